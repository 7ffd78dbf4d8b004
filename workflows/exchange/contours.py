"""Contours with true arcs as shapely's polygons, and back.

shapely merges, cuts and offsets only straight sides. So each arc becomes many chords, and afterwards those
chords that still follow a known circle become one arc of it again.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...physics.drawing.artwork import Contour, Region

_CHORD = 2 * np.pi / 256  # rad; a chord then strays by 0.2 um from a circle of 3 mm
_STRAY = 2 * (1 - math.cos(_CHORD / 2))  # of the radius: twice as far as a chord strays
_SIMPLIFIED = 0.02  # of an offset: twice as much as shapely smooths an edge before it moves it
_TANGENT = 0.05  # rad; edges that meet at less have no crossing that rounding leaves in place
_SAME = 1e-10  # m; circles and points that differ by less are one


class Circles(NamedTuple):
    """Those that an edge may follow. ``reach`` is how far its chords may lie from each."""

    centres: np.ndarray
    radii: np.ndarray
    reach: np.ndarray


def centres_of(contour: Contour) -> np.ndarray:
    """The centre of each arc, and NaN for a straight side."""
    chords = np.roll(contour.points, -1) - contour.points
    slopes = np.tan(np.where(contour.turns == 0, np.nan, contour.turns / 2))
    return np.asarray(contour.points + chords / 2 * (1 + 1j * (1 / slopes)))


def corners_of(ring: shapely.LinearRing) -> np.ndarray:
    return np.asarray(shapely.get_coordinates(ring)[:-1] @ [1, 1j])


def as_ring(contour: Contour) -> shapely.LinearRing:
    counts = np.maximum(1, np.ceil(abs(contour.turns) / _CHORD - 1e-9)).astype(int)
    centres = np.where(contour.turns == 0, contour.points, centres_of(contour))
    side = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]
    points = centres[side] + (contour.points - centres)[side] * np.exp(1j * contour.turns[side] * shares)
    return shapely.LinearRing(np.column_stack([points.real, points.imag]))


def as_polygon(contours: Sequence[Contour]) -> shapely.Polygon:
    return shapely.Polygon(as_ring(contours[0]), [as_ring(hole) for hole in contours[1:]])


def circles_of(regions: Sequence[Region], polygons: Sequence[shapely.Polygon], etch: float) -> Circles:
    """The circles of the regions' arcs, after their own offsets and then that of all the copper."""
    rows = [np.empty((0, 4))]
    for region, polygon in zip(regions, polygons, strict=True):
        growth = region.offset + (-etch if region.cut else etch)
        for place, (contour, ring) in enumerate(
            zip(region.contours, shapely.get_rings(polygon), strict=True)
        ):
            is_arc, centres = contour.turns != 0, centres_of(contour)
            outward = np.sign(contour.turns) * (1 if ring.is_ccw == (place == 0) else -1)
            drawn = abs(contour.points - centres)
            radii = drawn + outward * growth
            moved = abs(region.offset) + abs(etch)
            # At a corner, an offset carries an arc on along its tangent, which leaves the circle.
            reach = (_STRAY + np.minimum(moved / drawn, 0.1) ** 2) * np.maximum(
                drawn, radii
            ) + _SIMPLIFIED * moved
            rows.append(np.column_stack([centres.real, centres.imag, radii, reach])[is_arc & (radii > 0)])
    table = np.concatenate(rows)
    x, y, radii, reach = table[np.unique(np.round(table[:, :3] / _SAME), axis=0, return_index=True)[1]].T
    return Circles(x + 1j * y, radii, reach)


def with_arcs(area: shapely.Geometry, circles: Circles) -> list[Region]:
    """The separate pieces of an area."""
    size = circles.radii + circles.reach
    x, y = circles.centres.real, circles.centres.imag
    tree = shapely.STRtree(shapely.box(x - size, y - size, x + size, y + size))
    return [
        Region([_contour(corners_of(ring), circles, tree) for ring in shapely.get_rings(piece)])
        for piece in shapely.get_parts(shapely.simplify(area, _SAME))
        if not piece.is_empty
    ]


def _followed(points: np.ndarray, circles: Circles, tree: shapely.STRtree) -> np.ndarray:
    """For each side, the position of the circle that it follows most closely, or -1."""
    ends = np.roll(points, -1)
    sides, near = tree.query(shapely.points(points.real, points.imag))
    probes = np.array([points, (points + ends) / 2, ends])[:, sides]
    stray = abs(abs(probes - circles.centres[near]) - circles.radii[near]).max(axis=0) / circles.reach[near]
    found, order = np.full(len(points), -1), np.argsort(-stray)
    order = order[stray[order] < 1]
    found[sides[order]] = near[order]  # the closest comes last, and stays
    return found


def _contour(points: np.ndarray, circles: Circles, tree: shapely.STRtree) -> Contour:
    followed, count = _followed(points, circles, tree), len(points)
    starts = np.flatnonzero((followed < 0) | (followed != np.roll(followed, 1)))
    if not len(starts):
        centre, radius = circles.centres[followed[0]], circles.radii[followed[0]]
        turn = math.copysign(np.pi, np.angle((points[1] - centre) / (points[0] - centre)))
        return Contour(centre + radius * np.array([1, -1]), np.full(2, turn))
    exact = points.copy()
    exact[starts] = [_crossing(points, followed, circles, int(start)) for start in starts]
    corners, turns = [], []
    for start, stop in itertools.pairwise([*starts, starts[0] + count]):
        corners.append(exact[start])
        if followed[start] < 0:
            turns.append(0.0)
            continue
        centre, radius = circles.centres[followed[start]], circles.radii[followed[start]]
        spokes = exact[np.arange(start, stop + 1) % count] - centre
        turn = np.angle(spokes[1:] / spokes[:-1]).sum()
        if abs(turn) > np.pi:  # the ends of a nearly whole circle would not tell its centre well
            corners.append(centre + radius * np.exp(1j * (np.angle(spokes[0]) + turn / 2)))
            turns += [turn / 2] * 2
        else:
            turns.append(turn)
    return Contour(np.array(corners), np.array(turns))


def _crossing(points: np.ndarray, followed: np.ndarray, circles: Circles, corner: int) -> complex:
    """Where the two edges at a corner truly meet, by Newton's method from where their chords do."""
    point = complex(points[corner])
    if followed[corner] < 0 and followed[corner - 1] < 0:
        return point

    def normal_and_distance(side: int) -> tuple[complex, float]:
        if (circle := followed[side]) < 0:
            along = points[(side + 1) % len(points)] - points[side]
            return 1j * along / abs(along), 0.0  # it is on the line, and moves along it
        spoke = point - circles.centres[circle]
        return spoke / abs(spoke), abs(spoke) - circles.radii[circle]

    for _ in range(3):
        (first, to_first), (second, to_second) = normal_and_distance(corner - 1), normal_and_distance(corner)
        if abs(sine := (first.conjugate() * second).imag) < _TANGENT:
            break
        point += 1j * (to_first * second - to_second * first) / sine
    return point
