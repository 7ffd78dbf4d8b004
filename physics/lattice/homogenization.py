"""How far a dipole lattice's isofrequency contours lie from those of a local medium.

Belov and Simovski (2005, homogenization, section V) judge homogenization by comparing contours by eye. Here
the comparison is a number. For a point q of one contour, take its distance to the other over max(|q|, k). The
error is the greatest such value, capped at 1, over the points of both contours in the window that
`..propagation.verdict` sets. It is 1 if the other contour is absent. Contours are arcs, as in `.contours`, in
units of k.
"""

import math

import numpy as np

from ..numerics.compiled import Booleans, Floats, Integers, Records, as_int, jit, kernel, records
from ..propagation.verdict import INNER_HALF, REGIMES, window_along_x
from .bands import inverse_polarizability, load
from .contours import MAX_ARCS, OFF_ROUND, Mesh, clip, local_arc, new_mesh, rule, trace
from .edges import Edges
from .ewald import Cell, new_cell
from .interaction import Row, new_row

_NOTHING_COMPARED = -1.0  # in place of an error; NaN stands for a contour that could not be traced
_PITCH = 0.2  # of the mesh, over max(q, k)
_TOLERANCE = 0.01  # of the last step toward a crossing, over the mesh's side
_STRIDE = 0.15  # of the samples along an arc, likewise
_FLOOR = 1e-50  # keeps a coordinate that is 0 from dividing
# A peak is left when it cannot raise the error by this share plus this amount: a sixth and a twentieth of
# the stated accuracy.
_GAIN, _LEAST_GAIN = 0.005, 1e-4


def regime(k: Floats, longest: Floats, edges: Edges) -> Integers:
    """The number of the regime in `REGIMES`, from 1. ``longest`` is the longest period."""
    tests = {
        "bragg": k * longest >= np.pi * (1 - 1e-15),
        "two_mode": (edges.axial_lower <= k) & (k <= edges.axial_upper),
        "zone_edge": (edges.edge_lower <= k) & (k <= edges.stop_lower),
        "open": (edges.stop_lower < k) & (k < edges.stop_upper),
    }
    return np.select(np.broadcast_arrays(*tests.values()), [REGIMES.index(name) + 1 for name in tests], 1)


@jit(fastmath={"contract"})
def _distance(x: float, y: float, u0: float, v0: float, u1: float, v1: float) -> float:
    """The squared distance from (x, y) to an arc.

    With (sqrt(u), sqrt(v)) a fraction f along the arc, it is linear in f less two square roots, so convex.
    """
    du, dv = u1 - u0, v1 - v0
    for u, v, outward in ((u0, v0, -1.0), (u1, v1, 1.0)):
        p, q = math.sqrt(u) + _FLOOR, math.sqrt(v) + _FLOOR
        if outward * (du * (p - x) * q + dv * (q - y) * p) <= 0.0:
            return (p - x) ** 2 + (q - y) ** 2

    # Start from the foot of the normal to first order, and go on by Newton's method.
    u, v = x * x - u0, y * y - v0
    normal, aside = (x * dv) ** 2 + (y * du) ** 2, (u * dv - v * du) * du * dv * (y * y - x * x)
    f = ((u * du + v * dv) * normal + aside) / ((du * du + dv * dv) * normal)
    f, lo, hi, square = f if 0.0 < f < 1.0 else 0.5, 0.0, 1.0, 0.0
    for _ in range(100):
        p, q = math.sqrt(u0 + f * du) + _FLOOR, math.sqrt(v0 + f * dv) + _FLOOR
        square = (p - x) ** 2 + (q - y) ** 2
        # Its derivatives in f are slope/(p q) and bend/(2 (p q)^3). The first pass is mostly the last.
        slope, bend = du * (p - x) * q + dv * (q - y) * p, du * du * x * q**3 + dv * dv * y * p**3
        if not 2 * slope * slope * p * q > (2e-3 * square + 1e-20) * bend:
            break
        step = 2 * slope * (p * q) ** 2 / bend
        lo, hi = (lo, f) if slope > 0.0 else (f, hi)
        f = min(max(f - step, lo + (f - lo) / 16), hi - (hi - f) / 16)
    return square


@jit(forceinline=True, _nrt=False)
def _gap(u: float, v: float, arcs: Floats, count: int, hint: int) -> tuple[float, int]:
    """The error of the point (sqrt(u), sqrt(v)), and the nearest arc. The hint is tried first."""
    x, y, size = math.sqrt(u), math.sqrt(v), max(u + v, 1.0)
    if count == 1:
        square = _distance(x, y, arcs[0, 0], arcs[0, 1], arcs[0, 2], arcs[0, 3])
        return math.sqrt(square / size) if square < size else 1.0, hint
    least, nearest, n = size, hint, hint
    u_lo, u_hi, v_lo, v_hi = -math.inf, math.inf, -math.inf, math.inf
    for _ in range(count):
        u0, v0, u1, v1 = arcs[n, 0], arcs[n, 1], arcs[n, 2], arcs[n, 3]
        if max(u0, u1) >= u_lo and min(u0, u1) <= u_hi and max(v0, v1) >= v_lo and min(v0, v1) <= v_hi:
            square = _distance(x, y, u0, v0, u1, v1)
            if square < least:
                least, nearest = square, n
            radius = math.sqrt(least)
            u_lo, u_hi = max(x - radius, 0.0) ** 2, (x + radius) ** 2
            v_lo, v_hi = max(y - radius, 0.0) ** 2, (y + radius) ** 2
        n = n + 1 if n + 1 < count else 0
    return math.sqrt(least / size), nearest


@jit(forceinline=True)
def _stride(u: float, change: float, length: float) -> float:
    """The fraction of an arc over which sqrt(u) moves by ``length``, if u changes by that much in all."""
    root = math.sqrt(u)
    if change > 0.0:
        return length * (2 * root + length) / change
    return length * (2 * root - length) / abs(change) if root > length else math.inf


@jit(_nrt=False)
def _farthest(
    arcs: Floats, count: int, u_max: float, v_max: float, other: Floats, others: int, worst: float
) -> float:
    """The greatest of ``worst`` and the errors of the arcs' points within the bounds."""
    hint = as_int(0)
    start = end = (-1.0, -1.0, 0.0)  # u, v and the error at the ends of the arc before, which most arcs share
    for n in range(count):
        u0, v0, u1, v1 = arcs[n, 0], arcs[n, 1], arcs[n, 2], arcs[n, 3]
        first, last = clip(u0, v0, u1, v1, u_max, v_max)
        if first >= last:
            continue
        du, dv = u1 - u0, v1 - v0
        arc, known = (u0, v0, du, dv), (start, end)
        # Walk along the arc, and close in on each peak that three samples show.
        f, f1, f2, e1, e2 = first, first, first, math.inf, math.inf
        while True:
            u, v = (u1, v1) if f == 1.0 else (max(u0 + f * du, 0.0), max(v0 + f * dv, 0.0))
            if u == known[0][0] and v == known[0][1]:
                e = known[0][2]
            elif u == known[1][0] and v == known[1][1]:
                e = known[1][2]
            else:
                e, hint = _gap(u, v, other, others, hint)
            start, end = (u, v, e) if f == first else start, (u, v, e)
            worst = max(worst, e)
            if worst >= 1.0:
                return 1.0
            # The local contour is one long arc, so a peak may also lie in its first or last stride.
            if e1 > max(e, e2) or (count == 1 and f1 == first < f and e1 > e):
                worst = _climb(arc, (f2, f1, f), (e2, e1, e), other, others, hint, worst)
            if f == last:
                if count == 1 and e > e1:
                    worst = _climb(arc, (f1, f, f), (e1, e, e), other, others, hint, worst)
                break
            length = _STRIDE * math.sqrt(max(u + v, 1.0))
            f1, f2, e1, e2 = f, f1, e, e1
            f = min(f + min(_stride(u, du, length), _stride(v, dv, length)), last)
            f = f if f > f1 else last
    return worst


@jit(_nrt=False)
def _climb(
    arc: tuple[float, float, float, float],
    places: tuple[float, float, float],
    errors: tuple[float, float, float],
    other: Floats,
    others: int,
    hint: int,
    worst: float,
) -> float:
    """The greater of ``worst`` and a peak of the error along an arc, which is its start and its extent.

    ``places`` are the fractions of the arc before, at and after the highest sample. At an end, two are one.
    """
    u0, v0, du, dv = arc
    (lo, peak, hi), (e_lo, top, e_hi) = places, errors
    for _ in range(8):
        inside, enough = lo < peak < hi, worst * (1 + _GAIN) + _LEAST_GAIN
        if inside:  # a concave peak lies under each chord's extension
            rise = max((top - e_lo) * (hi - peak) / (peak - lo), (top - e_hi) * (peak - lo) / (hi - peak))
            if top + rise < enough:
                break
        f = 0.5 * (peak + (lo if peak - lo > hi - peak else hi))
        e, hint = _gap(max(u0 + f * du, 0.0), max(v0 + f * dv, 0.0), other, others, hint)
        if e > top:
            lo, e_lo, hi, e_hi = (lo, e_lo, peak, top) if f < peak else (peak, top, hi, e_hi)
            peak, top, worst = f, e, max(worst, e)
        elif not inside and 2 * e - (e_lo if f < peak else e_hi) < enough:  # likewise, toward the end
            break
        else:
            lo, e_lo, hi, e_hi = (f, e, hi, e_hi) if f < peak else (lo, e_lo, f, e)
    return worst


@jit(_nrt=False)
def _enters(arcs: Floats, count: int, u_max: float, v_max: float) -> bool:
    """Whether any of the arcs lies partly within the bounds."""
    for n in range(count):
        first, last = clip(arcs[n, 0], arcs[n, 1], arcs[n, 2], arcs[n, 3], u_max, v_max)
        if first < last:
            return True
    return False


@jit(_nrt=False)
def _plane(
    cell: Cell, row: Row, mesh: Mesh, point: Records, plane: int, exact: Floats, local: Floats
) -> tuple[float, float]:
    """The errors of both media in one of the planes xy, xz and yz."""
    b, c = (point.b, point.c) if plane else (point.c, point.b)
    unit, resonance = load(cell, point.a, b, c, point.k0, point.strength)
    square, axis = (point.k * unit) ** 2, plane // 2
    s, target = square * OFF_ROUND, inverse_polarizability(resonance, square)
    rule(mesh, cell, s, axis, _PITCH)
    arcs = trace(mesh, cell, row, s, target, axis, _TOLERANCE, exact)
    if arcs < 0:
        return math.nan, math.nan
    u_max, v_max = cell.edge[axis] ** 2 / s, cell.edge[2] ** 2 / s
    across_dipoles = axis == 1  # the yz plane
    u_inner, v_inner = INNER_HALF**2 * u_max, INNER_HALF**2 * v_max
    u_window = u_inner if across_dipoles else window_along_x(1.0 / math.sqrt(u_max)) ** 2 * u_max
    u_exact, v_exact = (u_max, v_max) if across_dipoles else (u_window, v_inner)
    compared = across_dipoles or _enters(exact, arcs, u_inner, v_inner)
    before = error = 0.0
    for inverse_chi in (point.first, point.second):
        before, lines = error, local_arc(1 + 1 / inverse_chi, axis, u_max, v_max, local)
        if across_dipoles and arcs == 0:
            error = 1.0 if lines else 0.0
        elif compared or _enters(local, lines, u_inner, v_inner):
            outward = _farthest(exact, arcs, u_exact, v_exact, local, lines, 0.0)
            error = _farthest(local, lines, u_window, v_inner, exact, arcs, outward)
        else:
            error = _NOTHING_COMPARED
    return before, error


@kernel
def _errors(
    own: tuple[Cell, Row, Mesh],
    swapped: tuple[Cell, Row, Mesh],
    points: Records,
    exact: Floats,
    local: Floats,
    out: Floats,
) -> None:
    """The xy plane is the xz plane of the cell with b and c swapped, which has tables of its own."""
    for m in range(len(points)):
        point = points[m]
        for plane in range(2, -1, -1):
            if plane == 0 and point.b == point.c:
                out[0, m, 0], out[1, m, 0] = out[0, m, 1], out[1, m, 1]
            else:
                cell, row, mesh = own if plane else swapped
                out[0, m, plane], out[1, m, plane] = _plane(cell, row, mesh, point, plane, exact, local)


def contour_errors(
    a: Floats,
    b: Floats,
    c: Floats,
    k0: Floats,
    strength: Floats,
    k: Floats,
    inverse_chi: tuple[Floats, Floats],
) -> tuple[Floats, Floats, Booleans]:
    """The errors of two local media, each given by 1/chi, with the planes along a last axis. All in SI.

    An error is NaN where there is nothing to compare. Last comes where a contour could not be traced.
    """
    shape, points = records(
        a=a, b=b, c=c, k0=k0, strength=strength, k=k, first=inverse_chi[0], second=inverse_chi[1]
    )
    out = np.empty((2, len(points), 3))
    own, swapped = ((new_cell(), new_row(), new_mesh()) for _ in range(2))
    _errors(own, swapped, points, np.empty((MAX_ARCS, 4)), np.empty((1, 4)), out)
    lost = np.reshape(np.isnan(out).any(axis=(0, 2)), shape)
    first, second = np.where(out == _NOTHING_COMPARED, np.nan, out).reshape(2, *shape, 3)
    return first, second, lost
