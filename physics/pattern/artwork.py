"""A pattern's board, as it is ordered: each shape in every cell, with its true arcs."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from ..drawing.artwork import Artwork, Contour, Copper, Laminate, Part, Region
from ..numerics.compiled import Complexes, Floats
from .design import Circuit, Design, Load, Sheet, Surface
from .lattice import orders_within
from .metal import OVERLAP, figure_within
from .outlines import Outline, as_complex, as_xy, outlines_of
from .shapes import Figure

_SIDES_PER_TURN = 720  # where arcs cannot be kept: a chord then strays by 1e-5 of its radius
_UNITS = {
    "resistance": "ohm",
    "reactance": "ohm",
    "inductance": "H",
    "capacitance": "F",
    "conductivity": "S/m",
    "metal_thickness": "m",
}


def board_artwork(design: Design, columns: int, rows: int) -> Artwork:
    """A rectangle of that many cells. The first has its centre at the origin."""
    cell = complex(*np.diag(design.vectors))
    low = -cell / 2
    high = low + complex(columns * cell.real, rows * cell.imag)
    edge, layers = Contour.box(low, high), design.layers
    back = len(layers.thickness)
    sheets = {sheet.interface: sheet for sheet in design.sheets}
    inner = itertools.count(1)
    stack: list[Copper | Laminate] = []
    for interface in range(back + 1):
        is_ground = layers.ground and interface == back
        if is_ground or interface in sheets:
            name = "FRONT" if interface == 0 else "BACK" if interface == back else f"INNER{next(inner)}"
            stack.append(
                Copper(name, [Region([edge])])
                if is_ground
                else _copper(name, sheets[interface], edge, design)
            )
        if interface < back:
            eps = layers.eps[interface + 1]
            stack.append(
                Laminate(layers.thickness[interface] * design.unit, eps.real, abs(eps.imag) / eps.real)
            )
    return Artwork(stack, edge)


def stated_values(record: Circuit | Surface) -> list[tuple[str, float, str]]:
    """The name, value and unit of what is given in a `Circuit` or a `Surface`."""
    values: dict[str, Any] = record._asdict()
    defaults = record._field_defaults
    return [
        (key, value, _UNITS[key]) for key, value in values.items() if key in _UNITS and value != defaults[key]
    ]


def _copper(name: str, sheet: Sheet, edge: Contour, design: Design) -> Copper:
    regions = [Region([edge])] if sheet.fill else []
    for figure in sheet.figures:
        if figure.offset < 0 and _joins_its_neighbours(figure, design):
            regions += _shrunk_together(figure, edge, design)
            continue
        own = list(_with_holes(figure))
        reach = abs(shapely.get_coordinates(figure.area(_SIDES_PER_TURN, 1.0))).max(initial=0.0)
        for shift in _shifts(edge.points, reach, design.vectors):
            regions += [
                Region([Contour(*outline).shifted(shift) for outline in area], figure.cut, figure.offset)
                for area in own
            ]
    parts = [part for load in sheet.loads for part in _parts(load, edge.points, design)]
    return Copper(name, regions, stated_values(sheet.surface), parts)


def _joins_its_neighbours(figure: Figure, design: Design) -> bool:
    area = figure._replace(offset=0.0).area(_SIDES_PER_TURN, design.unit)
    shifts = orders_within(
        design.lattice, np.hypot(*np.ptp(np.reshape(area.bounds, (2, 2)), axis=0)) + OVERLAP
    )
    copies = [affinity.translate(area, *shift) for shift in shifts[1:] @ design.lattice]
    return bool(shapely.dwithin(area, np.array(copies, object), 2 * OVERLAP).any())


def _shrunk_together(figure: Figure, edge: Contour, design: Design) -> Iterator[Region]:
    """As the solver has it. A region's own offset would open a slit along each side of a cell."""
    window = shapely.Polygon(as_xy(edge.points) / design.unit)
    joined = figure_within(figure, window, design.lattice, design.unit, _SIDES_PER_TURN)
    for part in shapely.get_parts(joined):
        if not part.is_empty:
            yield Region([Contour(*outline.moved(design.unit)) for outline in outlines_of(part)], figure.cut)


def _shifts(corners: Complexes, reach: float, vectors: Floats) -> Complexes:
    """The points of the lattice that lie within reach of a box, along x and along y."""
    low, high = as_xy(corners).min(axis=0) - reach, as_xy(corners).max(axis=0) + reach
    orders = np.array(list(itertools.product(*zip(low, high, strict=True)))) @ np.linalg.inv(vectors)
    first, last = np.floor(orders.min(axis=0)), np.ceil(orders.max(axis=0))
    points = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1].reshape(2, -1).T @ vectors
    return as_complex(points[((points >= low) & (points <= high)).all(axis=1)])


def _with_holes(figure: Figure) -> Iterator[Sequence[Outline]]:
    """Each area of a figure as its outer outline and then its holes, which the even-odd rule leaves open."""
    for region in figure.regions:
        polygons = np.array([outline.polygon(_SIDES_PER_TURN).buffer(0) for outline in region])
        if shapely.overlaps(polygons[:, None], polygons).any():  # then no outline is an edge all round
            crossed = Figure([region], False, 0.0).area(_SIDES_PER_TURN, 1.0)
            yield from map(outlines_of, shapely.get_parts(crossed))
            continue
        contains = shapely.contains(polygons[:, None], polygons) & ~np.eye(len(region), dtype=bool)
        depths = contains.sum(axis=0)
        for outer in np.flatnonzero(depths % 2 == 0):
            holes = np.flatnonzero(contains[outer] & (depths == depths[outer] + 1))
            yield [region[n] for n in (outer, *holes)]


def _parts(load: Load, corners: Complexes, design: Design) -> Iterator[Part]:
    """The copies of a load that have both ends on the board."""
    low, high = as_xy(corners).min(axis=0), as_xy(corners).max(axis=0)
    for shift in _shifts(corners, abs(load.start), design.vectors):
        ends = np.array([load.start, load.end]) + shift
        if ((as_xy(ends) > low) & (as_xy(ends) < high)).all():
            yield Part(ends[0], ends[1], stated_values(load.circuit), load.circuit.parallel)
