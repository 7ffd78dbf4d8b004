"""A board as DXF: closed outlines with true arcs, in millimetres."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...sweeps.errors import about
from ...sweeps.spec.text import choose
from ..files import replacing
from .board import Board

_COLOURS = {"FRONT": 1, "BACK": 5, "BOARD": 3}  # AutoCAD's red, blue and green
_BETWEEN_BOARDS = 2e-3  # m, for a router's bit
#: KiCad draws an outline of the default weight 0.2 mm wide, which would close a split.
_NO_WIDTH = 0


def write_dxf(path: str | Path, board: Board, notes: Mapping[str, str], only: str | None = None) -> None:
    """Write all layers, or ``only`` that one. ``notes`` become the drawing's custom properties."""
    import ezdxf
    from ezdxf import units, zoom

    layers = {
        name: [one for piece in pieces for one in piece.contours] for name, pieces in board.layers.items()
    }
    layers["BOARD"] = [board.outline]
    with about("layer"):
        names = list(layers) if only is None else [choose(only, layers, "layers")]
    shifts = (board.size.real + _BETWEEN_BOARDS) * np.arange(board.artwork.copies)
    document = ezdxf.new("R2010", units=units.MM)  # type: ignore[attr-defined]
    space = document.modelspace()
    for name in names:
        document.layers.add(name, color=_COLOURS.get(name, 7), lineweight=_NO_WIDTH)
        for contour in (one.shifted(shift) for shift in shifts for one in layers[name]):
            points, bulges = 1e3 * contour.points, np.tan(contour.turns / 4)
            space.add_lwpolyline(
                zip(points.real, points.imag, bulges, strict=True),
                format="xyb",
                close=True,
                dxfattribs={"layer": name, "lineweight": _NO_WIDTH},
            )
    for key, text in notes.items():
        document.header.custom_vars.append(key, text)
    origin = 0 - 1e3 * board.origin  # a pattern's `dxf` shape reads it, and so lies where it did
    document.header.custom_vars.append("design_origin", f"{origin.real:.12g}, {origin.imag:.12g}")
    zoom.extents(space, 1.1)
    with replacing(path, ("dxf",)) as partial:
        document.saveas(partial)
