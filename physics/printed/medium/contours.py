"""The isofrequency contours of a medium in a plane of wave vectors, and the distance between two: Eq. (16).

The waves are where a Hermitian matrix H(q) is singular. Two polarizations may coincide, so its determinant
need not change sign there; the number of its positive eigenvalues does. That count is found on a mesh, and
bisected along each side across which it changes. Wave vectors are in units of k.

H comes as a *series*: its Chebyshev coefficients in both components of q over the zone, by two degrees and
entry. The entries are those of a real matrix with Re H on and above the diagonal, and Im H^T below it. The
number of degrees is a multiple of 3.

This is most of the cost of a frequency. So each stage runs over all its points at once, in a loop that
vectorises; tests/support/plain_medium.py has the same steps in their plain form.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import REORDER, Booleans, Floats, Integers, as_bool, as_int, jit, kernel
from ...numerics.lapack import PLAIN, TRANSPOSED, multiply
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


class _Crossings(NamedTuple):
    """Where the count reaches a level along a side: ``places[start[axis, i, j] + level]``.

    That side runs along the axis from the mesh's node (i, j).
    """

    places: Floats
    start: Integers


@jit(fastmath=REORDER, _nrt=False)
def _fill_polynomials(x: Floats, out: Floats) -> None:
    """T_n(x), by n and point."""
    for i in range(len(x)):
        out[0, i], out[1, i] = 1.0, x[i]
    for n in range(2, len(out)):
        for i in range(len(x)):
            out[n, i] = 2.0 * x[i] * out[n - 1, i] - out[n - 2, i]


@jit(_nrt=False)
def _sum_first_axis(series: Floats, polynomials: Floats, out: Floats) -> None:
    """``out`` has a row for each column of the series, and a column for each point."""
    multiply(series, TRANSPOSED, polynomials, PLAIN, out, 1.0, 0.0)


@jit
def _lines(series: Floats, axis: int, others: Floats) -> Floats:
    """The series along one axis, by degree, entry and value of the other, in units of the zone's edge."""
    order, entries = series.shape[1:]
    lines, polynomials = np.empty((order, entries, len(others))), np.empty((order, len(others)))
    _fill_polynomials(others, polynomials)
    if axis == 0:
        for n in range(order):
            _sum_first_axis(series[n], polynomials, lines[n])
    else:
        _sum_first_axis(series.reshape(order, -1), polynomials, lines.reshape(order * entries, -1))
    return lines


@jit(fastmath=REORDER, _nrt=False)
def _count(h: Floats, counts: Integers) -> None:
    """The positive eigenvalues of H, which are as many as its positive pivots. H is by entry and point."""
    size, points = int(math.sqrt(len(h)) + 0.5), h.shape[1]
    for n in range(points):
        counts[n] = 0
    for p in range(size):
        inverse = h[p * size + p]
        for n in range(points):
            counts[n] += inverse[n] > 0.0
            inverse[n] = 1.0 / (inverse[n] if inverse[n] else -1e-150)
        for i in range(p + 1, size):
            real, imag, own = h[p * size + i], h[i * size + p], h[i * size + i]
            for n in range(points):
                own[n] -= (real[n] * real[n] + imag[n] * imag[n]) * inverse[n]
            for j in range(i + 1, size):
                x, y, upper, lower = h[p * size + j], h[j * size + p], h[i * size + j], h[j * size + i]
                for n in range(points):
                    upper[n] -= (real[n] * x[n] + imag[n] * y[n]) * inverse[n]
                    lower[n] -= (real[n] * y[n] - imag[n] * x[n]) * inverse[n]


@jit
def _counts_on(lines: Floats, points: Floats) -> Integers:
    """By line and point."""
    order, entries, count = lines.shape
    h, polynomials = np.empty((entries * count, len(points))), np.empty((order, len(points)))
    counts = np.empty(count * len(points), np.int64)
    _fill_polynomials(points, polynomials)
    _sum_first_axis(lines.reshape(order, -1), polynomials, h)
    _count(h.reshape(entries, -1), counts)
    return counts.reshape(count, -1)


@jit
def _mesh_line(edge: float, pitch: float, both_signs: bool) -> Floats:
    """Points up to the zone's edge, in units of that edge."""
    steps = math.ceil(math.asinh(edge) / pitch)
    points = np.empty(2 * steps + 1 if both_signs else steps + 1)
    for i in range(len(points)):
        points[i] = math.sinh((i + 1 + steps - len(points)) / steps * math.asinh(edge)) / edge
    return points


@jit(fastmath=REORDER, _nrt=False)
def _sum_own_lines(lines: Floats, t: Floats, h: Floats) -> None:
    """H by entry and point, where each point has a line of its own. ``t`` has the polynomials there."""
    for entry in range(len(h)):
        for n in range(0, len(lines), 3):
            a, b, c = lines[n, entry], lines[n + 1, entry], lines[n + 2, entry]
            for i in range(h.shape[1]):
                before = h[entry, i] if n else 0.0
                h[entry, i] = before + t[n, i] * a[i] + t[n + 1, i] * b[i] + t[n + 2, i] * c[i]


@jit(fastmath=REORDER)
def _bisect(lines: Floats, middle: Floats, step: Floats, levels: Integers) -> None:
    """Move each middle of a side to where the count reaches a level. Each has a line of its own.

    ``step`` starts as a quarter of the side, toward its lower count.
    """
    order, entries, points = lines.shape
    h, t, counts = np.empty((entries, points)), np.empty((order, points)), np.empty(points, np.int64)
    for _ in range(_BISECTIONS):
        _fill_polynomials(middle, t)
        _sum_own_lines(lines, t, h)
        _count(h, counts)
        for i in range(len(middle)):
            middle[i] += step[i] if counts[i] >= levels[i] else -step[i]
            step[i] *= 0.5


@jit
def _crossings(lines: tuple[Floats, Floats], mesh: tuple[Floats, Floats], counts: Integers) -> _Crossings:
    """Along each side of the mesh across which the count changes. ``lines`` run along u, and along v."""
    (rows, columns), total = counts.shape, 0
    start = np.empty((2, rows, columns), np.int64)
    sides = np.empty((2 * counts.size, 3), np.int64)
    changing = 0
    for axis in range(2):
        for i in range(rows - 1 + axis):
            for j in range(columns - axis):
                here, there = counts[i, j], counts[i + 1 - axis, j + axis]
                if here != there:
                    sides[changing, 0], sides[changing, 1], sides[changing, 2] = axis, i, j
                    start[axis, i, j] = total - min(here, there) - 1
                    total, changing = total + abs(here - there), changing + 1
    room, (order, entries) = (total + 7) // 8 * 8, lines[0].shape[:2]  # whole vectors
    own, middle, step = np.zeros((order, entries, room)), np.zeros(room), np.zeros(room)
    levels, found = np.zeros(room, np.int64), 0
    for side in range(changing):
        axis, i, j = sides[side, 0], sides[side, 1], sides[side, 2]
        here, there, series, points = counts[i, j], counts[i + 1 - axis, j + axis], lines[axis], mesh[axis]
        line, node = (i, j) if axis else (j, i)
        for level in range(min(here, there) + 1, max(here, there) + 1):
            middle[found], levels[found] = 0.5 * (points[node] + points[node + 1]), level
            step[found] = (0.25 if here > there else -0.25) * (points[node + 1] - points[node])
            for n in range(order):
                for entry in range(entries):
                    own[n, entry, np.uint64(found)] = series[n, entry, np.uint64(line)]
            found += 1
    _bisect(own, middle, step, levels)
    return _Crossings(middle, start)


@jit
def _trace(series: Floats, edges: Floats, pitch: float, two_quadrants: bool) -> _Contour:
    """By marching squares."""
    u, v = _mesh_line(edges[0], pitch, two_quadrants), _mesh_line(edges[1], pitch, as_bool(False))
    lines = _lines(series, as_int(0), v), _lines(series, as_int(1), u)
    counts = _counts_on(lines[1], v)
    places, start = _crossings(lines, (u, v), counts)
    points, levels, found = np.empty((2 * len(places), 2)), np.empty(len(places), np.int64), 0
    least, _, most = _extreme_counts(counts)
    for level in range(least + 1, most + 1):
        for i in range(len(u) - 1):
            for j in range(len(v) - 1):
                around = counts[i, j], counts[i + 1, j], counts[i + 1, j + 1], counts[i, j + 1]
                if not min(around) < level <= max(around):
                    continue
                above = around[0] >= level, around[1] >= level, around[2] >= level, around[3] >= level
                # Go round the square and join the crossings in pairs. With four, the centre says how.
                first = 0
                if above[0] == above[2] != above[1] == above[3]:
                    line = _lines(series, as_int(1), np.full(1, 0.5 * (u[i] + u[i + 1])))
                    first = int(
                        (_counts_on(line, np.full(1, 0.5 * (v[j] + v[j + 1])))[0, 0] >= level) != above[0]
                    )
                for turn in range(first, first + 4):
                    side = turn % 4
                    if above[side] != above[(side + 1) % 4]:
                        axis, row, column = side % 2, i + (side == 1), j + (side == 2)
                        place = places[start[axis, row, column] + level]
                        points[found, 0] = (u[row] if axis else place) * edges[0]
                        points[found, 1] = (place if axis else v[column]) * edges[1]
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
            for step in range(len(others)):  # outward from the last that was near, which mostly settles it
                i = start + (step + 1) // 2 if step % 2 else start - step // 2
                i += len(others) if i < 0 else -len(others) if i >= len(others) else 0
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
    points, rise = np.full(_ALONG_X + beyond, _FAR), math.exp(math.asinh(edge) / (_ALONG_X - 1))
    power = 1.0
    for i in range(_ALONG_X):  # evenly in asinh(q/k)
        points[i], power = (power - 1.0 / power) / (2.0 * edge), power * rise
    counts, changes = _counts_on(_lines(series, as_int(0), np.zeros(1)), points), 0
    for i in range(1, len(points)):
        changes += abs(counts[0, i] - counts[0, i - 1])
    return changes


@jit(_nrt=False)
def _extreme_counts(counts: Integers) -> tuple[int, int, int]:
    """The least count in a quadrant, the greatest on the zone's boundary, and the greatest of all."""
    least, on_boundary, most = counts[0, 0], 0, 0
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            least, most = min(least, counts[i, j]), max(most, counts[i, j])
            if i == counts.shape[0] - 1 or j == counts.shape[1] - 1:
                on_boundary = max(on_boundary, counts[i, j])
    return least, on_boundary, most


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
        least, on_boundary, _ = _extreme_counts(true.counts)  # in the last plane, where qx = 0
        waves = _waves_along_first_axis(exact[n, 0], edges[n, 0, 0], as_bool(False))
        signs[n, 0] = waves > _waves_along_first_axis(local[n, 0], edges[n, 0, 0], as_bool(True))
        signs[n, 1] = least < on_boundary
        signs[n, 2] = _is_open(true)


@kernel
def segments(series: Floats, edges: Floats, pitch: float) -> Floats:
    """A contour where the second component is positive, as rows (u0, v0, u1, v1)."""
    return _trace(series, edges, pitch, as_bool(True)).segments
