"""The isofrequency contours of a medium in a plane of wave vectors, and the distance between two: Eq. (16).

The waves are where a Hermitian matrix H(q) is singular. Two polarizations may coincide, so its determinant
need not change sign there; the number of its positive eigenvalues does. That count is found on a mesh, and
bisected along each side across which it changes. Wave vectors are in units of k.

H comes as a *series*: its Chebyshev coefficients in both components of q over the zone, by two degrees and
entry. The entries are those of a real matrix with Re H on and above the diagonal, and Im H^T below it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import REORDER, Booleans, Floats, Integers, as_bool, as_int, jit, kernel
from ...propagation.verdict import INNER_HALF, window_along_x

#: Of the mesh, in asinh(q/k). Chords then leave under 0.003 of a contour's radius.
PITCH = 0.12
_BISECTIONS = 9  # which leave 1e-4 of max(|q|, k)
_ALONG_X = 300  # points at which the waves along x are counted
_ON_RIM = 1 + 1e-9  # keeps a point that lies on a window's rim inside it
_FAR = 100.0  # times the zone's edge: as far as the local medium's waves are counted


class _Contour(NamedTuple):
    """The waves in a plane.

    Attributes:
        counts: At the mesh's nodes.
        segments: As rows (u0, v0, u1, v1), in the order of their levels.
        levels: The count on each one's higher side. Each wave has a level of its own.
    """

    counts: Integers
    segments: Floats
    levels: Integers


@jit(fastmath=REORDER, _nrt=False)
def _sum_series(series: Floats, x: float, out: Floats) -> None:
    """The sum over a first axis of T_n(x) times the coefficients."""
    now, before = x, 1.0
    for i in range(len(out)):
        out[i] = series[0, i]
    for n in range(1, len(series)):
        for i in range(len(out)):
            out[i] += now * series[n, i]
        now, before = 2.0 * x * now - before, now


@jit(fastmath=REORDER, _nrt=False)
def _count(line: Floats, x: float, h: Floats) -> int:
    """The positive eigenvalues of H at a point of a line, which are as many as its positive pivots."""
    _sum_series(line, x, h)
    size, count = int(math.sqrt(len(h)) + 0.5), 0
    for p in range(size):
        pivot = h[p * size + p]
        count += pivot > 0.0
        inverse = 1.0 / pivot if pivot else -1e150
        for i in range(p + 1, size):
            real, imag = h[p * size + i] * inverse, h[i * size + p] * inverse
            h[i * size + i] -= real * h[p * size + i] + imag * h[i * size + p]
            for j in range(i + 1, size):
                h[i * size + j] -= real * h[p * size + j] + imag * h[j * size + p]
                h[j * size + i] -= real * h[j * size + p] - imag * h[p * size + j]
    return count


@jit
def _lines(series: Floats, axis: int, others: Floats) -> Floats:
    """The series along one axis, at each of those values of the other, in units of the zone's edge."""
    order, entries = series.shape[1:]
    lines = np.empty((len(others), order, entries))
    for i in range(len(others)):
        if axis == 0:
            for n in range(order):
                _sum_series(series[n], others[i], lines[i, n])
        else:
            _sum_series(series.reshape(order, -1), others[i], lines[i].reshape(-1))
    return lines


@jit
def _mesh_line(edge: float, pitch: float, both_signs: bool) -> Floats:
    """Points up to the zone's edge, in units of that edge."""
    steps = math.ceil(math.asinh(edge) / pitch)
    points = np.empty(2 * steps + 1 if both_signs else steps + 1)
    for i in range(len(points)):
        points[i] = math.sinh((i + 1 + steps - len(points)) / steps * math.asinh(edge)) / edge
    return points


@jit(_nrt=False)
def _crossings(lines: Floats, points: Floats, above: Booleans, level: int, h: Floats, out: Floats) -> None:
    """Where the count reaches a level, by line and side. ``above`` tells that of each node."""
    for line in range(len(lines)):
        for i in range(len(points) - 1):
            if above[line, i] != above[line, i + 1]:
                start, end = points[i], points[i + 1]
                for _ in range(_BISECTIONS):
                    middle = 0.5 * (start + end)
                    if (_count(lines[line], middle, h) >= level) == above[line, i]:
                        start = middle
                    else:
                        end = middle
                out[line, i] = 0.5 * (start + end)


@jit
def _trace(series: Floats, edges: Floats, pitch: float, two_quadrants: bool) -> _Contour:
    """By marching squares."""
    u, v = _mesh_line(edges[0], pitch, two_quadrants), _mesh_line(edges[1], pitch, as_bool(False))
    along_u, along_v = _lines(series, as_int(0), v), _lines(series, as_int(1), u)
    h, counts = np.empty(series.shape[2]), np.empty((len(u), len(v)), np.int64)
    least, most = len(h), 0
    for i in range(len(u)):
        for j in range(len(v)):
            counts[i, j] = _count(along_v[i], v[j], h)
            least, most = min(least, counts[i, j]), max(most, counts[i, j])
    at_u, at_v = np.empty((len(v), len(u))), np.empty((len(u), len(v)))
    above, turned = np.empty((len(u), len(v)), np.bool_), np.empty((len(v), len(u)), np.bool_)
    points, found = np.empty((4 * counts.size * (most - least), 2)), 0
    levels = np.empty(len(points) // 2, np.int64)
    for level in range(least + 1, most + 1):
        for i in range(len(u)):
            for j in range(len(v)):
                above[i, j] = turned[j, i] = counts[i, j] >= level
        _crossings(along_u, u, turned, level, h, at_u)
        _crossings(along_v, v, above, level, h, at_v)
        for i in range(len(u) - 1):
            for j in range(len(v) - 1):
                corners = above[i, j], above[i + 1, j], above[i + 1, j + 1], above[i, j + 1]
                # Go round the square and join the crossings in pairs. With four, the centre says how.
                first = 0
                if corners[0] == corners[2] != corners[1] == corners[3]:
                    line = _lines(series, as_int(1), np.full(1, 0.5 * (u[i] + u[i + 1])))[0]
                    first = int((_count(line, 0.5 * (v[j] + v[j + 1]), h) >= level) != corners[0])
                us = at_u[j, i], u[i + 1], at_u[j + 1, i], u[i]
                vs = v[j], at_v[i + 1, j], v[j + 1], at_v[i, j]
                for side in range(first, first + 4):
                    if corners[side % 4] != corners[(side + 1) % 4]:
                        points[found, 0], points[found, 1] = us[side % 4] * edges[0], vs[side % 4] * edges[1]
                        levels[found // 2], found = level, found + 1
    return _Contour(counts, points[:found].reshape(found // 2, 4), levels[: found // 2])


@jit(_nrt=False)
def _clip_axis(start: float, end: float, bound: float, first: float, last: float) -> tuple[float, float]:
    """The shares of a segment between which one coordinate is within +-bound too; reversed if nowhere."""
    if start == end:
        return (first, last) if abs(start) <= bound else (1.0, 0.0)
    one, other = (-bound - start) / (end - start), (bound - start) / (end - start)
    return max(first, min(one, other)), min(last, max(one, other))


@jit(_nrt=False)
def _clip(segments: Floats, n: int, u_most: float, v_most: float) -> tuple[float, float]:
    """The shares of a segment between which it lies within the bounds; reversed if nowhere."""
    first, last = _clip_axis(segments[n, 0], segments[n, 2], u_most * _ON_RIM, 0.0, 1.0)
    return _clip_axis(segments[n, 1], segments[n, 3], v_most * _ON_RIM, first, last)


@jit(_nrt=False)
def _waves_within(contour: _Contour, u_most: float, v_most: float) -> int:
    """How many waves have a part of their contour within the bounds."""
    waves, latest = 0, -1
    for n in range(len(contour.levels)):
        first, last = _clip(contour.segments, n, u_most, v_most)
        if first <= last and contour.levels[n] != latest:
            waves, latest = waves + 1, contour.levels[n]
    return waves


@jit(fastmath=REORDER, _nrt=False)
def _farthest(segments: Floats, others: Floats, u_most: float, v_most: float) -> float:
    """Eq. (16) for the ends of the segments, clipped to those bounds."""
    worst, nearest = 0.0, 0  # worst is a square
    for n in range(len(segments)):
        u0, v0, u1, v1 = segments[n, 0], segments[n, 1], segments[n, 2], segments[n, 3]
        first, last = _clip(segments, n, u_most, v_most)
        if first > last:
            continue
        for share in (first, last):
            u, v = u0 + share * (u1 - u0), v0 + share * (v1 - v0)
            size = least = max(u * u + v * v, 1.0)
            start = nearest
            for step in range(len(others)):  # from the last one that was near, which mostly settles it
                i = (start + step) % len(others)
                du, dv = others[i, 2] - others[i, 0], others[i, 3] - others[i, 1]
                x, y = u - others[i, 0], v - others[i, 1]
                foot = min(max((x * du + y * dv) / (du * du + dv * dv + 1e-300), 0.0), 1.0)
                square = (x - foot * du) ** 2 + (y - foot * dv) ** 2
                if square < least:
                    least, nearest = square, i
                    if least <= worst * size:
                        break
            worst = max(worst, least / size)
    return math.sqrt(worst)


@jit
def _waves_along_first_axis(series: Floats, edge: float, beyond: bool) -> int:
    """How often the count changes from q = 0 to the zone's edge, or far ``beyond`` it too."""
    line, h = _lines(series, as_int(0), np.zeros(1))[0], np.empty(series.shape[2])
    before, changes = _count(line, 0.0, h), 0
    for i in range(1, _ALONG_X + beyond):
        x = math.sinh(i / (_ALONG_X - 1) * math.asinh(edge)) / edge if i < _ALONG_X else _FAR
        count = _count(line, x, h)
        before, changes = count, changes + abs(count - before)
    return changes


@jit(_nrt=False)
def _extreme_counts(counts: Integers) -> tuple[int, int]:
    """The least count in a quadrant, and the greatest on the zone's boundary."""
    least, on_boundary = counts[0, 0], 0
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            least = min(least, counts[i, j])
            if i == counts.shape[0] - 1 or j == counts.shape[1] - 1:
                on_boundary = max(on_boundary, counts[i, j])
    return least, on_boundary


@jit(_nrt=False)
def _is_open(contour: _Contour) -> bool:
    """Whether the plane qx = 0 lacks one of the two waves that lie below at q = 0: it is a stop band."""
    return bool(_extreme_counts(contour.counts)[0] > contour.counts[0, 0] - 2)


@jit(_nrt=False)
def _error(true: _Contour, model: _Contour, edges: Floats, index: float, across_x: bool) -> float:
    """By the rule of `...propagation.verdict`. ``index`` is that of the bare boards.

    The wave that hardly meets the rings always agrees, so it alone is no comparison.
    """
    u_inner, v_inner = INNER_HALF * edges[0], INNER_HALF * edges[1]
    if across_x:
        if _is_open(true) and not _is_open(model):
            return 1.0
        outward = _farthest(true.segments, model.segments, edges[0], edges[1])
        return max(outward, _farthest(model.segments, true.segments, u_inner, v_inner))
    inside = max(_waves_within(true, u_inner, v_inner), _waves_within(model, u_inner, v_inner))
    if inside < (2 if index > u_inner else 1):  # the rings' wave starts on the x axis, at about that index
        return math.nan
    u_most = window_along_x(1.0 / edges[0]) * edges[0]
    outward = _farthest(true.segments, model.segments, u_most, v_inner)
    return max(outward, _farthest(model.segments, true.segments, u_most, v_inner))


@kernel
def compare(
    exact: Floats,
    local: Floats,
    edges: Floats,
    index: float,
    skew_plane: int,
    errors: Floats,
    signs: Booleans,
) -> None:
    """Fill in, by frequency, the error in each plane, and the signs of the regimes two_mode, zone_edge, open.

    The series and the zone's ``edges`` are by frequency and plane: xy, xz and yz. The ``skew_plane`` has no
    mirror line, so two of its quadrants are traced.
    """
    for n in range(len(exact)):
        for plane in range(3):
            true = _trace(exact[n, plane], edges[n, plane], PITCH, plane == skew_plane)
            model = _trace(local[n, plane], edges[n, plane], PITCH, plane == skew_plane)
            errors[n, plane] = _error(true, model, edges[n, plane], index, plane == 2)
        least, on_boundary = _extreme_counts(true.counts)  # in the last plane, where qx = 0
        waves = _waves_along_first_axis(exact[n, 0], edges[n, 0, 0], as_bool(False))
        signs[n, 0] = waves > _waves_along_first_axis(local[n, 0], edges[n, 0, 0], as_bool(True))
        signs[n, 1] = least < on_boundary
        signs[n, 2] = _is_open(true)


@kernel
def segments(series: Floats, edges: Floats, pitch: float) -> Floats:
    """A contour where the second component is positive, as rows (u0, v0, u1, v1)."""
    return _trace(series, edges, pitch, as_bool(True)).segments
