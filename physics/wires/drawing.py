"""The views of wire media and of beds of pins."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..device import Device, Drawing
from ..drawing.views import Label, View

_ROWS = 3  # of wires that are shown each way
_PLATE = 0.08  # of a period: how thick the ground, the cover and a patch are drawn


def _radius(values: Mapping[str, Any]) -> float:
    return float(values["pin_width"] / 2 if "pin_width" in values else values["wire_radius"])


def from_above(values: Mapping[str, Any], label: Label) -> View:
    view, a, radius = View("from above"), values["a"], _radius(values)
    hexagonal = values.get("cell") == "hexagonal"
    b = a * np.sqrt(3) / 2 if hexagonal else values.get("b", a)
    centres = np.array(
        [[complex((m + 0.5 * hexagonal * (n % 2)) * a, n * b) for m in range(_ROWS)] for n in range(_ROWS)]
    )
    view.box("host", centres.mean(), (_ROWS + 0.5 * hexagonal) * a, _ROWS * b)
    for centre in centres.flat:
        if "patch_gap" in values:
            view.box("patch", centre, a - values["patch_gap"], a - values["patch_gap"])
        if "pin_width" in values:
            view.box("metal", centre, 2 * radius, 2 * radius)
        else:
            view.disc("metal", centre, radius)
    for n in range(_ROWS) if values.get("structure") == "mesh" else ():
        view.box("metal", centres[n].mean(), _ROWS * a, 2 * radius)
        view.box("metal", centres[:, n].mean(), 2 * radius, _ROWS * b)
    view.spans.append((label("a"), "bottom", centres[0, 0], centres[0, 1]))
    view.spans += (
        [(label("b"), "left", centres[0, 0], centres[1, 0])] if "b" in values and not hexagonal else []
    )
    last = centres[-1, -1]
    if "pin_width" in values:
        view.callouts.append((label("pin_width"), last - radius, last + radius))
    else:
        view.callouts.append((label("wire_radius"), last, last + radius))
    if "patch_gap" in values:
        middle = centres[1, -2:].mean()
        view.callouts.append(
            (label("patch_gap"), middle - values["patch_gap"] / 2, middle + values["patch_gap"] / 2)
        )
    return view


def wire_views(values: Mapping[str, Any], label: Label) -> list[View]:
    """Endless wires, from the side too if they carry patches."""
    if "patch_gap" not in values:
        return [from_above(values, label)]
    side, a, spacing = View("from the side"), values["a"], values["patch_spacing"]
    for m in range(_ROWS):
        side.box("metal", complex(m * a, spacing / 2), 2 * _radius(values), 2 * spacing)
        for n in range(2):
            side.box("patch", complex(m * a, n * spacing), a - values["patch_gap"], _PLATE * a / 2)
    side.spans.append((label("patch_spacing"), "left", 0j, 1j * spacing))
    return [from_above(values, label), side]


def bed_views(values: Mapping[str, Any], label: Label) -> list[View]:
    """Pins on a ground, seen in the plane in which they lean. A medium given by kp shows no pins."""
    side, height, tilt = View("from the side"), values["thickness"], values.get("theta", 0.0)
    a = values.get("a", height / 2)
    flat = abs(np.cos(tilt)) < 0.2  # wires that lean further are drawn as lying
    lean = 0.0 if flat else height * np.tan(tilt)
    pitch = a if flat else a / abs(np.cos(tilt))
    width, middle, plate = (
        _ROWS * pitch + abs(lean),
        (pitch * (_ROWS - 1) + lean) / 2,
        _PLATE * max(a, height / 3),
    )
    side.box("host", complex(middle, height / 2), width, height)
    side.box("wall", complex(middle, -plate / 2), width, plate)
    for m in range(max(1, round(height / a)) if flat else _ROWS) if "a" in values else ():
        if flat:
            side.box(
                "metal",
                complex(middle, (m + 0.5) * height / max(1, round(height / a))),
                width,
                2 * _radius(values),
            )
        else:
            half, tip = _radius(values) * pitch / a, complex(lean, height)
            side.polygon("metal", m * pitch + np.array([-half, half, tip + half, tip - half]))
    left, right = middle - width / 2, middle + width / 2 - a / 4
    side.spans.append((label("thickness"), "left", left + 0j, complex(left, height)))
    if tilt and "a" in values:
        centre = complex((_ROWS - 1) * pitch + lean / 2, height / 2)
        side.callouts.append((label("theta"), centre, centre))
    if "cover_gap" in values:
        top = height + values["cover_gap"]
        side.box("wall", complex(middle, top + plate / 2), width, plate)
        side.callouts.append((label("cover_gap"), complex(right, height), complex(right, top)))
    return [from_above(values, label), side] if "a" in values and not tilt else [side]


DEVICE = Device(drawing=Drawing(views=wire_views, never_stated=("formula", "theory")))
