"""The empty cell of a lattice or a guide, labelled with its own model's periods."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .views import Label, View

_WALL = 0.025  # of the cell: how thick a guide's walls are drawn


class Cell(NamedTuple):
    """The names of the periods along the scatterer's axis, upward and to the right, and which have walls."""

    along: str | None
    up: str | None
    right: str | None
    walls: tuple[str, ...] = ()


def framed(cell: Cell, values: Mapping[str, Any], label: Label, size: float) -> tuple[View, View]:
    """The empty cell from its face and from its side. Where nothing repeats, it is a little over ``size``."""
    views = View("along the axis"), View("from the side")
    for view, across in zip(views, (cell.right, cell.along), strict=True):
        width, height = (values[name] if name else 1.2 * size for name in (across, cell.up))
        thick = _WALL * max(width, height)
        if across or cell.up:
            view.box("cell", 0, width, height)
        for side in (-1, 1):
            if cell.up in cell.walls:
                view.box(
                    "wall", 0.5j * side * (height + thick), width + 2 * thick * (across in cell.walls), thick
                )
            if across in cell.walls:
                view.box("wall", 0.5 * side * (width + thick), thick, height)
        corner = -complex(width, height) / 2
        view.spans += [(label(across), "bottom", corner, corner + width)] if across else []
        view.spans += (
            [(label(cell.up), "left", corner, corner + 1j * height)] if cell.up and view is views[0] else []
        )
    return views
