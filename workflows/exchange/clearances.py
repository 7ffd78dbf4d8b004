"""The narrowest strip and gap of a layer of copper, which decide whether a board house can etch it.

A strip or a gap is narrowest either between two sides that face each other, or at a corner that points at
something. The tip of a wedge is neither.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from .contours import corners_of

_FACING = 0.95  # the cosine within which two sides are parallel
_CORNER = math.radians(5)  # a bend of less is that between two chords of an arc
_TOUCHING = 1e-8  # m
_ROUNDING = 1e-6  # of a direction


class Clearances(NamedTuple):
    """In m. Each is infinite if the copper has none."""

    strip: float = math.inf
    gap: float = math.inf


class _Sides(NamedTuple):
    """What is measured is on their left. ``before`` is the direction of the side that leads to each."""

    starts: np.ndarray
    ends: np.ndarray
    before: np.ndarray

    @property
    def along(self) -> np.ndarray:
        return np.asarray((self.ends - self.starts) / abs(self.ends - self.starts))


def clearances(copper: shapely.Geometry, edge: shapely.Polygon) -> Clearances:
    """Where ``edge`` cuts the copper off is no side of it."""
    pieces = shapely.orient_polygons(shapely.get_parts(shapely.simplify(copper, _TOUCHING)))
    rings = [corners_of(ring) for ring in shapely.get_rings(pieces)]
    if not rings:
        return Clearances()
    strips, gaps = _sides(rings, edge), _sides([ring[::-1] for ring in rings], edge)
    bare = shapely.get_parts(edge.buffer(-_TOUCHING) - copper)
    return Clearances(
        min(_between_sides(strips, edge.length), _at_corners(strips), _between_pieces(bare)),
        min(_between_sides(gaps, edge.length), _at_corners(gaps), _between_pieces(pieces)),
    )


def _between_pieces(pieces: np.ndarray) -> float:
    """This is exact where two curves pass each other, which the middles of their chords may miss."""
    pieces = pieces[~shapely.is_empty(pieces)]
    distances = shapely.STRtree(pieces).query_nearest(pieces, exclusive=True, return_distance=True)[1]
    return float(distances.min(initial=math.inf))


def _sides(rings: list[np.ndarray], edge: shapely.Polygon) -> _Sides:
    previous, starts, ends = (np.concatenate([np.roll(ring, n) for ring in rings]) for n in (1, 0, -1))

    def is_cut(points: np.ndarray) -> np.ndarray:
        return np.asarray(shapely.dwithin(edge.exterior, shapely.points(points.real, points.imag), _TOUCHING))

    before = np.where(is_cut(starts), np.nan, (starts - previous) / abs(starts - previous))
    kept = ~is_cut((starts + ends) / 2)
    return _Sides(starts[kept], ends[kept], before[kept])


def _lines(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    points = np.column_stack([starts, ends])
    return np.asarray(shapely.linestrings(points.real, points.imag))


def _between_sides(sides: _Sides, reach: float) -> float:
    """The shortest way from the middle of a side, at a right angle, to one that faces it."""
    if not len(sides.starts):
        return math.inf
    starts, along, middles = sides.starts, sides.along, (sides.starts + sides.ends) / 2
    rays = _lines(middles, middles + 1j * reach * along)
    ray, hit = shapely.STRtree(_lines(starts, sides.ends)).query(rays, "intersects")
    ray, hit = ray[ray != hit], hit[ray != hit]
    with np.errstate(all="ignore"):
        ways = abs(((starts[hit] - middles[ray]) / along[hit]).imag / (along[ray] / along[hit]).real)
    order = np.lexsort([ways, ray])
    first = order[np.unique(ray[order], return_index=True)[1]]
    faces = (along[ray[first]] / along[hit[first]]).real < -_FACING
    return float(ways[first][faces].min(initial=math.inf))


def _at_corners(sides: _Sides) -> float:
    """The shortest way from a corner that juts out to the nearest point of a side, if that lies before it."""
    along, lengths, least = sides.along, abs(sides.ends - sides.starts), math.inf
    with np.errstate(invalid="ignore"):
        for corner in np.flatnonzero(np.angle(along / sides.before) < -_CORNER):
            seen = (sides.starts[corner] - sides.starts) / along  # from each side, which then runs along x
            ways = (np.clip(seen.real, 0, lengths) - seen) * along
            ahead, behind = (ways / sides.before[corner]).real, (ways / along[corner]).real
            slack = _ROUNDING * abs(ways)
            is_before = (seen.imag > _TOUCHING) & (ahead > -slack) & (behind < slack)
            least = min(least, float(abs(ways)[is_before].min(initial=math.inf)))
    return least
