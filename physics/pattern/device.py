"""How a pattern is drawn: each sheet from the front, and the stack from the side. A point is x + jy, in m."""

import contextlib
import json
from collections.abc import Iterator

import numpy as np
import shapely

from ..device import DesignError, Device, Drawing, Values
from ..drawing.artwork import Artwork
from ..drawing.views import Label, View
from ..numerics.compiled import Complexes
from .artwork import board_artwork, stated_values
from .design import Design, Load, Sheet, read_design
from .lattice import parallelogram, repeated, wrapped
from .limits import BuildError, millimetres
from .meshing import mesh_design
from .metal import metal_within
from .outlines import as_complex, as_xy, outlines_of
from .rule import Rule

_AROUND = 0.18  # of the cell: how much of its neighbours is shown
_SHEET = 0.012  # of the cell: how thick a sheet is drawn from the side
_SMOOTH = 120  # sides of a circle
_AS_ON_A_DATA_SHEET = {
    "ohm": (1.0, "ohm"),
    "H": (1e-9, "nH"),
    "F": (1e-12, "pF"),
    "S/m": (1e6, "MS/m"),
    "m": (1e-6, "\u00b5m"),
}


@contextlib.contextmanager
def _told_to_the_user() -> Iterator[None]:
    try:
        yield
    except BuildError as error:
        raise DesignError(f"this design is invalid: {error}") from None


def _design(values: Values) -> Design:
    with _told_to_the_user():
        return read_design(
            *(values[key] for key in ("stack", "a", "b", "lattice_angle", "eps_front", "eps_back"))
        )


def artwork(values: Values, columns: int, rows: int) -> Artwork:
    return board_artwork(_design(values), columns, rows)


def views(values: Values, label: Label) -> list[View]:
    design = _design(values)
    faces = [_face(design, sheet, label, _SMOOTH) for sheet in design.sheets]
    return [*faces, _side(design)]


def mesh_views(values: Values, label: Label) -> list[View]:
    """With the triangles that the solver uses up to the ``frequency`` among the values."""
    design, faces = _design(values), []
    with _told_to_the_user():
        rule = Rule(values["refinement"])
        sheets = mesh_design(design, rule, values["frequency"])
    for meshed in sheets:
        faces.append(view := _face(design, meshed.sheet, label, rule.sides_per_turn))
        view.title += f", {meshed.unknowns:,} unknowns"
        view.area("mesh", as_complex(meshed.basis.triangles) * design.unit)
    return [*faces, _side(design)]


def _rings(area: shapely.Geometry, unit: float) -> list[Complexes]:
    parts = shapely.get_parts(shapely.orient_polygons(area))
    return [outline.points * unit for part in parts if part.area > 0 for outline in outlines_of(part)]


def _face(design: Design, sheet: Sheet, label: Label, sides_per_turn: int) -> View:
    view, unit = View(sheet.place.removeprefix("stack: ")), design.unit
    cell = parallelogram(design.vectors / unit)
    window = cell.envelope.buffer(_AROUND, join_style="mitre")
    metal = metal_within(sheet, window, design.lattice, unit, sides_per_turn)
    view.area("host", _rings(window, unit))
    view.area("cell", _rings(cell, unit))
    view.area("neighbour", _rings(metal - cell, unit))
    view.area("metal", _rings(metal & cell, unit))
    for load in sheet.loads:
        middle = (load.start + load.end) / 2
        for place in as_complex(repeated(wrapped(as_xy(np.array([middle])), design.vectors), design.vectors)):
            view.area(
                "component",
                _rings(shapely.Polygon(as_xy(load.corners - middle + place) / unit) & window, unit),
            )
        if "copy" not in load.place:
            shown = complex(*wrapped(as_xy(np.array(middle)), design.vectors))
            view.callouts.append((_circuit(load), shown, shown))
    first, second = as_complex(design.vectors)
    corner = -(first + second) / 2
    view.spans.append((label("a"), "bottom", corner, corner + first))
    if not second.real:
        view.spans.append((label("b"), "left", corner, corner + second))
    return view


def _side(design: Design) -> View:
    """The front is at the top. Each entry is named to the right."""
    view, layers = View("the stack, with its front on top"), design.layers
    width, levels = 0.6 * design.unit, -1j * layers.depths * design.unit
    for eps, top, bottom in zip(layers.eps[1:-1], levels, levels[1:], strict=False):
        view.box("board", (top + bottom) / 2, width, abs(bottom - top))
        loss = f", loss tangent {-eps.imag / eps.real:.4g}" if eps.imag else ""
        text = f"{millimetres(abs(bottom - top))}, eps {eps.real:.4g}{loss}"
        view.callouts.append((text, top + 0.45 * width, bottom + 0.45 * width))
    for sheet in design.sheets:
        level = levels[sheet.interface]
        view.box("metal", level, width, _SHEET * design.unit)
        film = " a square" * bool(sheet.surface.resistance or sheet.surface.reactance)
        made_of = ", ".join(
            "j " * (name == "reactance") + _quantity(value, unit)
            for name, value, unit in stated_values(sheet.surface)
        )
        text = f"{sheet.place.removeprefix('stack: ')}: {made_of + film or 'perfect metal'}"
        view.callouts.append((text, level + width / 2, level + width / 2))
    if layers.ground:
        view.box("ground", levels[-1] - 1j * _SHEET * design.unit, width, 2 * _SHEET * design.unit)
    return view


def _circuit(load: Load) -> str:
    parts = [_quantity(value, unit) for _, value, unit in stated_values(load.circuit)]
    return (" || " if load.circuit.parallel else " + ").join(parts)


def _quantity(value: float, unit: str) -> str:
    size, name = _AS_ON_A_DATA_SHEET[unit]
    return f"{value / size:.4g} {name}"


DEVICE = Device(
    drawing=Drawing(views=views, mesh_views=mesh_views, artwork=artwork, never_stated=("refinement",)),
    is_full_wave=True,
    is_opaque=lambda attrs: "ground" in json.loads(attrs.get("stack", "[{}]"))[-1],
)
