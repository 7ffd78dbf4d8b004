"""The real thing behind a point dipole: its drawing, and the printed rings that `confirm` solves."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import Any

import numpy as np

from ..device import DesignError, Device, Drawing, FullWaveModel, Inputs, SecondDirection, Values, Zone
from ..drawing.artwork import Artwork
from ..drawing.cell import Cell, framed
from ..drawing.views import Label, View
from ..printed.drawing import ring_artwork, ring_views
from ..printed.geometry import Design, design_of
from .loss_records import LOSSES, RINGS

_LOSS = ("conductivity", "metal_thickness", "substrate_loss_tangent", "max_attenuation")
_ASKED = ("frequency", "relative_frequency", "tolerance", "cells", "eps_feed")
_BY_GEOMETRY = (
    "Sweep real rings (scatterer = 'srr' or 'bc_srr'), or give the geometry to printed.passband directly."
)
#: The inputs of the printed models that a ring scatterer lacks, and what they are taken to be.
_LEFT_OPEN = {"shape": "circular rings", "split_width": "splits one strip wide", "split_axis": "splits on y"}
_OWN_SPLIT = (
    "Its rings have splits one strip wide, and narrower ones lower the resonance by up to 8 %. For your own "
    "split, use printed.passband, or `metasweep confirm --set split_width=...` on a passband sweep."
)
#: Point dipoles couple less than real rings across a guide, so their band is narrower, their wave slower,
#: and the same Q costs more in each cell. `benchmarks/dipoles.py --copper` measures the ratio.
LOSS_EXCESS = 2.6


def ring_inputs(values: Values) -> Inputs:
    """The ring and board of the ``printed`` models, from a ring scatterer's inputs."""
    kind = str(np.ravel(values["scatterer"])[0])
    if kind not in RINGS:
        why = "is a resonance without a shape" if kind == "lorentz" else "is not printed on a board"
        raise DesignError(f"scatterer = '{kind}' {why}, so it has no full-wave twin. {_BY_GEOMETRY}")
    radius, width, gap = (values[name] for name in ("ring_radius", "strip_width", "ring_gap"))
    found = {"ring": kind, "strip_width": width}
    found |= {
        name: values[name] for name in ("substrate_eps", "substrate_thickness", *_LOSS) if name in values
    }
    if kind == "srr":
        return found | {"ring_size": 2 * (radius + 2 * width + gap), "ring_gap": gap}
    return found | {"ring_size": 2 * radius + width, "substrate_thickness": gap}


def _assumed_of_rings(inputs: Values, set_by_user: Container[str]) -> list[str]:
    assumed = [text for name, text in _LEFT_OPEN.items() if name not in set_by_user]
    assumed += [] if "metal_thickness" in inputs else ["metal without thickness"]
    if "substrate_eps" not in inputs:
        return assumed
    if "substrate_thickness" not in inputs:
        raise DesignError(
            "the sweep took the board for endlessly thick, and a real one is not. Give its thickness: "
            "--set substrate_thickness=1.6mm (substrate_thickness=... in Python)."
        )
    return ["a centred board that spans the cell", *assumed]


def printed_rings(
    name: str, cell: Callable[[Values], Inputs], second_direction: SecondDirection | None = None
) -> FullWaveModel:
    """That printed model as a screen's full-wave one. ``cell`` gives all but the rings' inputs."""
    return FullWaveModel(
        name=name,
        inputs=lambda values: ring_inputs(values) | cell(values),
        assumed=_assumed_of_rings,
        fixed=("setting",),
        second_direction=second_direction,
    )


def printed_medium(name: str, cell: Callable[[Values], Inputs]) -> FullWaveModel:
    """Likewise for a model that is asked at a frequency. The inputs that both models have carry over."""

    def inputs(values: Values) -> Inputs:
        if np.any(values["eps_host"] != 1):
            raise DesignError(f"{name} has air between its boards. Confirm a sweep with eps_host = 1.")
        return ring_inputs(values) | cell(values) | {key: values[key] for key in _ASKED if key in values}

    def assumed(inputs: Values, set_by_user: Container[str]) -> list[str]:
        lossless = name != "printed.homogenization" and not {"conductivity", "substrate_loss_tangent"} & set(
            inputs
        )
        return _assumed_of_rings(inputs, set_by_user) + ["no loss"] * lossless

    return FullWaveModel(name=name, inputs=inputs, assumed=assumed, fixed=("setting",))


def _printed_design(cell: Cell, values: Values) -> Design:
    """Where nothing repeats, the board is a little larger than the ring."""
    rings = ring_inputs(values)
    periods = {
        key: values[name] if name else 1.2 * rings["ring_size"]
        for key, name in zip("abc", cell[:3], strict=True)
    }
    plain = {"setting": "lattice", "shape": "circle", "split_axis": "y", "substrate_eps": 1.0}
    return design_of(plain | {"split_width": rings["strip_width"]} | periods | rings)


def scatterer_views(cell: Cell, values: Values, label: Label) -> list[View]:
    """The cell with its ring, its loaded wire, or a dot for a resonance without a shape."""
    if values.get("scatterer") in RINGS:
        return ring_views(_printed_design(cell, values), cell, values, label)
    if "scatterer" not in values or not ("half_length" in values or any(cell[:3])):
        raise DesignError("these designs have no shape to draw.")
    periods = [values[name] for name in cell[:3] if name]
    length = 2 * values["half_length"] if "half_length" in values else 0.08 * min(periods, default=1.0)
    face, side = framed(cell, values, label, max(length, 0.5 * min(periods, default=0.0)))
    if "half_length" in values:
        radius = values["wire_radius"]
        face.disc("metal", 0, radius)
        face.callouts.append((label("wire_radius"), 0j, radius + 0j))
        side.box("metal", 0, length, 2 * radius)
        side.box("component", 0, length / 21, max(3 * radius, length / 30))
        side.spans.append((label("half_length"), "top", 0j, length / 2 + 0j))
        side.callouts.append((label("inductance"), -1j * radius, -1j * radius))
    else:
        face.disc("component", 0, length / 2)
        side.polygon(
            "component", length * np.array([-2 - 0.2j, 1 - 0.2j, 1 - 0.6j, 2, 1 + 0.6j, 1 + 0.2j, -2 + 0.2j])
        )
        face.callouts += [(label(name), 0j, 0j) for name in ("f0", "strength")]
    return [face, side]


def scatterer_device(
    cell: Callable[[Values], Cell],
    *,
    zone: Zone | None = None,
    on_boards: bool = False,
    views: Callable[[Cell, Values, Label], list[View]] = scatterer_views,
    no_full_wave: str = "Check a design with printed.passband.",
) -> Device:
    """For a family whose cell holds one scatterer. Its rings have artwork if they are ``on_boards``."""

    def artwork(values: Values, columns: int, rows: int) -> Artwork | None:
        if values.get("scatterer") not in RINGS:
            return None
        return ring_artwork(_printed_design(cell(values), values), cell(values), values, columns, rows)

    drawing = Drawing(
        views=lambda values, label: views(cell(values), values, label),
        artwork=artwork if on_boards else None,
        assumed=_assumed_in_drawing,
        never_stated=("circuit", "coupling"),
    )
    return Device(
        drawing=drawing,
        zone=zone,
        screen_note=_screen_note,
        loss_excess=LOSS_EXCESS,
        left_out={"split_width": _OWN_SPLIT},
        no_full_wave=no_full_wave,
    )


def _assumed_in_drawing(values: Values) -> list[str]:
    return ["splits one strip wide, at the top and the bottom"] if values.get("scatterer") in RINGS else []


def _screen_note(names: Container[Any]) -> str:
    if "ring_radius" not in names:
        return ""
    lossy = any(name in names for name in LOSSES)
    loss = f", which can make their attenuation up to {LOSS_EXCESS:g} times too high" if lossy else ""
    return f"These results take each ring for a point dipole{loss}, so they are a screen"


#: A scatterer that stands alone has no neighbours for which it would be a point.
ALONE = replace(
    scatterer_device(lambda values: Cell(None, None, None)), screen_note=lambda names: "", no_full_wave=""
)
