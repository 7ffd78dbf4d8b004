"""The metal of a sheet as polygons, and the sizes of its features. Lengths are in the solver's unit."""

from typing import NamedTuple

import numpy as np
import shapely

from ..numerics.compiled import Floats
from .design import Sheet
from .lattice import parallelogram
from .limits import MOST_UNKNOWNS, NO_METAL, POINT_CONTACT, TOO_LARGE, BuildError, millimetres
from .outlines import CORNER, as_complex, as_xy
from .shapes import MITRE, Figure

#: Each shape is grown by this much, so that those which abut merge in spite of rounding.
OVERLAP = 1e-7
#: Edges that come nearer than this touch.
_TOUCHING = 100 * OVERLAP
#: Two edges face each other if the sine of the angle between one and the other's normal is above this.
_FACING = 0.8
#: Edges that near, and this many times as far apart along the outline, make a neck or a gap, and no corner.
_DETOUR = 8.0
_PAIRS_AT_ONCE = 2**18


class Metal(NamedTuple):
    """A sheet's metal in the 3 x 3 cells about the origin.

    Attributes:
        strip, gap: The narrowest of each between edges that face each other.
        pinch: The narrowest neck or gap at a vertex, as between two tips.
    """

    area: shapely.Geometry
    corners: Floats
    strip: float
    gap: float
    pinch: float


@np.errstate(all="ignore")  # GEOS divides by zero at some mitres, and recovers
def metal_within(
    sheet: Sheet, window: shapely.Polygon, lattice: Floats, unit: float, sides_per_turn: int
) -> shapely.Geometry:
    """The metal of the endless sheet in a window."""
    metal = window if sheet.fill else shapely.Polygon()
    for figure in sheet.figures:
        copies = figure_within(figure, window, lattice, unit, sides_per_turn)
        metal = metal - copies if figure.cut else metal | copies
    parts = shapely.get_parts(metal & window)
    return shapely.multipolygons(parts[shapely.area(parts) > 0]).simplify(10 * OVERLAP)


def figure_within(
    figure: Figure, window: shapely.Polygon, lattice: Floats, unit: float, sides_per_turn: int
) -> shapely.Geometry:
    """A figure in every cell that reaches into a window.

    It shrinks only after it has joined its neighbours, since a drawing's cut at the cell's side is no edge.
    """
    inward = max(0.0, -figure.offset / unit)
    area = figure._replace(offset=max(0.0, figure.offset)).area(sides_per_turn, unit).buffer(OVERLAP, **MITRE)
    if area.is_empty:
        return area
    if not inward:
        return _copies(area, window, lattice)
    return _copies(area, window.buffer(2 * inward, **MITRE), lattice).buffer(-inward, **MITRE)


def _copies(area: shapely.Geometry, window: shapely.Polygon, lattice: Floats) -> shapely.Geometry:
    """The union of those copies of an area that may reach into a window."""
    own, wanted = (shapely.get_coordinates(item) @ np.linalg.inv(lattice) for item in (area, window))
    first = np.ceil(wanted.min(axis=0) - own.max(axis=0))
    last = np.floor(wanted.max(axis=0) - own.min(axis=0))
    shifts = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1].reshape(2, -1).T @ lattice
    moves = np.repeat(shifts, len(own), axis=0)
    copies = shapely.transform(np.full(len(shifts), area), lambda points: points + moves)
    are_apart = np.ptp(own, axis=0).max() < 1
    return shapely.multipolygons(shapely.get_parts(copies)) if are_apart else shapely.union_all(copies)


def segments(lines: shapely.Geometry) -> Floats:
    """The straight pieces of some lines, as [piece, end, xy]."""
    points, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def draw_metal(sheet: Sheet, lattice: Floats, unit: float, sides_per_turn: int) -> Metal:
    """It raises `BuildError`."""
    area = metal_within(sheet, parallelogram(lattice, 3), lattice, unit, sides_per_turn)
    if area.is_empty:
        raise BuildError(NO_METAL, "the sheet has no metal. Check what is cut, and fill.")
    edges = _Edges(area, lattice)
    if np.count_nonzero(edges.cells_out <= 0.5) > MOST_UNKNOWNS / 3:  # each vertex brings three at least
        count = np.count_nonzero(edges.cells_out <= 0.5)
        raise BuildError(TOO_LARGE, f"the metal has {count:,} corners in a cell. Simplify its shapes.")
    pinch, where = edges.narrowest_pinch()
    if pinch < _TOUCHING:
        mend = "Overlap it there, or leave a gap."
        raise BuildError(POINT_CONTACT, f"the metal touches only at {millimetres(where * unit)}. {mend}")
    is_corner = (abs(edges.turn) > CORNER) & (edges.cells_out < 1.49)  # not those of the window
    return Metal(area, as_xy(edges.start[is_corner]), *edges.narrowest_facing(), pinch)


class _Edges:
    """The straight edges of some metal, each with the metal on its left. A point is x + jy."""

    def __init__(self, area: shapely.Geometry, lattice: Floats) -> None:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        is_edge = ring[:-1] == ring[1:]
        self.ring = ring[:-1][is_edge]
        self.start, self.step = as_complex(points)[:-1][is_edge], np.diff(as_complex(points))[is_edge]
        self.along = np.cumsum(abs(self.step)) - abs(self.step)
        self.perimeter = np.bincount(self.ring, abs(self.step))[self.ring]
        before = np.arange(len(self.ring)) - 1
        firsts = np.flatnonzero(np.diff(self.ring, prepend=-1))
        before[firsts] = np.append(firsts[1:], len(self.ring)) - 1
        self.turn = np.angle(self.step / self.step[before])
        self._inverse = np.linalg.inv(lattice)
        self.cells_out = self._cells_out(self.start)

    def _cells_out(self, points: np.ndarray) -> Floats:
        return abs(as_xy(points) @ self._inverse).max(axis=1)

    def _batches(self, chosen: np.ndarray) -> list[np.ndarray]:
        """The positions where a mask holds, as columns that are short enough to pair with every edge."""
        positions = np.flatnonzero(chosen)[:, None]
        return np.array_split(positions, 1 + len(positions) * len(self.start) // _PAIRS_AT_ONCE)

    def narrowest_facing(self) -> tuple[float, float]:
        """The narrowest strip and gap, seen along the normal from the middle of each edge of one cell."""
        middle, outward = self.start + self.step / 2, -1j * self.step / abs(self.step)
        strip = gap = np.inf
        # An endless edge has its middle anywhere in the window, but not on the window's own edge.
        is_endless = (self.cells_out > 1.49) & (self._cells_out(middle) < 1.2)
        for own in self._batches((self._cells_out(middle) < 0.61) | is_endless):
            # In the frame of each edge, its normal is the real axis.
            start, step = (self.start - middle[own]) / outward[own], self.step / outward[own]
            facing = -step.imag > _FACING * abs(step)
            hit = facing & (start.imag >= -1e-9) & (start.imag + step.imag <= 1e-9)
            distance = start.real[hit] - start.imag[hit] * step.real[hit] / step.imag[hit]
            gap = distance[distance > _TOUCHING].min(initial=gap)
            strip = (-distance[distance < -_TOUCHING]).min(initial=strip)
        return float(strip), float(gap)

    def narrowest_pinch(self) -> tuple[float, complex]:
        """The least distance from a vertex to an edge that is far along the outline, and that vertex."""
        least, where = np.inf, 0j
        for own in self._batches(self.cells_out < 0.51):
            offset = self.start[own] - self.start
            share = np.clip((offset / self.step).real, 0, 1)
            distance = abs(offset - share * self.step)
            apart = abs(self.along + share * abs(self.step) - self.along[own])
            apart = np.where(self.ring == self.ring[own], np.minimum(apart, self.perimeter - apart), np.inf)
            distance[apart <= _DETOUR * distance + _TOUCHING] = np.inf
            if distance.min(initial=np.inf) < least:
                least, where = distance.min(), self.start[own[distance.min(axis=1).argmin(), 0]]
        return float(least), complex(where)
