"""Artwork as DXF: closed outlines with true arcs, in millimetres."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...physics.drawing.outlines import Outline
from ..files import replacing

_COLOURS = {"FRONT": 1, "BACK": 5, "BOARD": 3}  # AutoCAD's red, blue and green


def write_dxf(path: str | Path, layers: Mapping[str, Sequence[Outline]], notes: Mapping[str, str]) -> None:
    """Write outlines in m by layer. A point y + jz goes to X = z, Y = y, with the least corner at the origin.

    ``notes`` become the drawing's custom properties.
    """
    import ezdxf
    from ezdxf import units, zoom

    document = ezdxf.new("R2010", units=units.MM)  # type: ignore[attr-defined]
    space = document.modelspace()
    everything = np.concatenate([outline.points for outlines in layers.values() for outline in outlines])
    origin = complex(everything.real.min(), everything.imag.min())
    for name, outlines in layers.items():
        document.layers.add(name, color=_COLOURS.get(name, 7))
        for outline in outlines:
            # Swapping the axes mirrors the plane, and so each arc turns the other way.
            points, bulges = 1e3 * (outline.points - origin), -np.tan(outline.turns / 4)
            corners = zip(points.imag, points.real, bulges, strict=True)
            space.add_lwpolyline(corners, format="xyb", close=True, dxfattribs={"layer": name})
    for key, text in notes.items():
        document.header.custom_vars.append(key, text)
    zoom.extents(space, 1.1)
    with replacing(path, ("dxf",)) as partial:
        document.saveas(partial)
