"""The narrowest strip and gap of a layer of copper, which decide whether a board house can etch it."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from .contours import corners_of

_FACING = 0.95  # the cosine within which two edges are parallel. A wedge of over 18 degrees is a corner
_PIECES = 200  # into which an edge as long as the board is cut, each of which looks across
_TOUCHING = 1e-8  # m


class Clearances(NamedTuple):
    """In m. Each is infinite if the copper has none."""

    strip: float = math.inf
    gap: float = math.inf


def clearances(copper: shapely.Geometry, edge: shapely.Polygon) -> Clearances:
    """Between edges that face each other, or separate ones. Where ``edge`` cuts the copper off is no edge."""
    pieces = [piece for piece in shapely.get_parts(copper) if not piece.is_empty]
    if not pieces:
        return Clearances()
    left, bottom, right, top = edge.bounds
    size = math.hypot(right - left, top - bottom)
    oriented = shapely.segmentize(shapely.orient_polygons(pieces), size / _PIECES)  # copper is on the left
    rings = [corners_of(ring) for ring in shapely.get_rings(oriented)]
    starts, ends = np.concatenate(rings), np.concatenate([np.roll(ring, -1) for ring in rings])
    middles = (starts + ends) / 2
    is_edge = ~shapely.dwithin(edge.exterior, shapely.points(middles.real, middles.imag), _TOUCHING)
    is_edge &= abs(ends - starts) > _TOUCHING
    strip, gap = (_across(starts[is_edge], ends[is_edge], way * size) for way in (1j, -1j))
    necks = (_least_distance(_inner_parts(shapely.get_rings(piece), edge)) for piece in pieces)
    return Clearances(min(strip, *necks), min(gap, _least_distance(np.array(pieces))))


def _inner_parts(rings: np.ndarray, edge: shapely.Polygon) -> np.ndarray:
    if len(rings) < 2:
        return rings
    return np.asarray(shapely.difference(rings, edge.exterior.buffer(_TOUCHING)))


def _least_distance(shapes: np.ndarray) -> float:
    shapes = shapes[~shapely.is_empty(shapes)]
    distances = shapely.STRtree(shapes).query_nearest(shapes, exclusive=True, return_distance=True)[1]
    return float(distances.min(initial=math.inf))


def _lines(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    points = np.column_stack([starts, ends])
    return np.asarray(shapely.linestrings(points.real, points.imag))


def _across(starts: np.ndarray, ends: np.ndarray, look: complex) -> float:
    """The shortest way from the middle of a side to one that faces it. ``look`` turns a side into its ray."""
    if not len(starts):
        return math.inf
    along, middles = (ends - starts) / abs(ends - starts), (starts + ends) / 2
    rays = _lines(middles, middles + look * along)
    ray, hit = shapely.STRtree(_lines(starts, ends)).query(rays, "intersects")
    ray, hit = ray[ray != hit], hit[ray != hit]
    with np.errstate(all="ignore"):
        ways = abs(((starts[hit] - middles[ray]) / along[hit]).imag / (along[ray] / along[hit]).real)
    order = np.lexsort([ways, ray])
    first = order[np.unique(ray[order], return_index=True)[1]]
    faces = (along[ray[first]] / along[hit[first]]).real < -_FACING
    return float(ways[first][faces].min(initial=math.inf))
