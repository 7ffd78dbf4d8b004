"""How far a dipole lattice's isofrequency contours lie from those of a local medium.

Belov and Simovski (2005, homogenization, section V) judge homogenization by comparing contours by eye. Here
the comparison is a number. For a point q of one contour, take its distance to the other over max(|q|, k). The
error is the greatest such value, capped at 1, over the points of both contours in the inner half of the zone,
and in the yz plane over all points of the exact one. It is 0 if there is no such point, and 1 if the other
contour is absent. Contours are arcs, as in `.contours`, in units of k.
"""

import math

import numpy as np

from ..numerics.compiled import Floats, Integers, Records, as_int, jit, records
from .bands import inverse_polarizability, load
from .contours import MAX_ARCS, OFF_ROUND, Mesh, clip, local_arc, new_mesh, rule, trace
from .edges import Edges
from .ewald import Cell, new_cell
from .interaction import Row, new_row

REGIMES = ("elliptic", "zone_edge", "open", "two_mode", "bragg")
PLANES = ("xy", "xz", "yz")

_PITCH = 0.2  # of the mesh, over max(q, k)
_TOLERANCE = 0.01  # of the last step toward a crossing, over the mesh's side
_STRIDE = 0.15  # of the samples along an arc, likewise
_FLOOR = 1e-50


def regime(k: Floats, longest: Floats, edges: Edges) -> Integers:
    """The number of the regime in `REGIMES`, from 1. ``longest`` is the longest period."""
    tests = {
        "bragg": k * longest >= np.pi * (1 - 1e-15),
        "two_mode": (edges.axial_lower <= k) & (k <= edges.axial_upper),
        "zone_edge": (edges.edge_lower <= k) & (k <= edges.stop_lower),
        "open": (edges.stop_lower < k) & (k < edges.stop_upper),
    }
    return np.select(np.broadcast_arrays(*tests.values()), [REGIMES.index(name) + 1 for name in tests], 1)


@jit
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
    shift = (u * dv - v * du) / ((x * dv) ** 2 + (y * du) ** 2)
    f = (u * du + v * dv + shift * du * dv * (y * y - x * x)) / (du * du + dv * dv)
    f, lo, hi, square = f if 0.0 < f < 1.0 else 0.5, 0.0, 1.0, 0.0
    for _ in range(100):
        p, q = math.sqrt(u0 + f * du) + _FLOOR, math.sqrt(v0 + f * dv) + _FLOOR
        square, dp, dq = (p - x) ** 2 + (q - y) ** 2, du / p, dv / q
        slope = dp * (p - x) + dq * (q - y)
        step = 2 * slope / (dp * dp * x / p + dq * dq * y / q)
        if not slope * step > 2e-3 * square + 1e-20:
            break
        lo, hi = (lo, f) if slope > 0.0 else (f, hi)
        f = min(max(f - step, lo + (f - lo) / 16), hi - (hi - f) / 16)
    return square


@jit
def _gap(u: float, v: float, arcs: Floats, count: int, hint: int) -> tuple[float, int]:
    """The squared error of the point (sqrt(u), sqrt(v)), and the nearest arc. The hint is tried first."""
    x, y, size = math.sqrt(u), math.sqrt(v), max(u + v, 1.0)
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
    return least / size, nearest


@jit
def _stride(u: float, change: float, length: float) -> float:
    """The fraction of an arc over which sqrt(u) moves by ``length``, if u changes by that much in all."""
    root = math.sqrt(u)
    if change > 0.0:
        return length * (2 * root + length) / change
    return length * (2 * root - length) / abs(change) if root > length else math.inf


@jit
def _farthest(arcs: Floats, count: int, u_max: float, v_max: float, other: Floats, others: int) -> float:
    """The greatest squared error of the arcs' points within the bounds, against the other contour."""
    worst, hint = 0.0, as_int(0)
    for n in range(count):
        u0, v0, u1, v1 = arcs[n, 0], arcs[n, 1], arcs[n, 2], arcs[n, 3]
        first, last = clip(u0, v0, u1, v1, u_max, v_max)
        if first >= last:
            continue
        du, dv = u1 - u0, v1 - v0
        arc = (u0, v0, du, dv)
        # Walk along the arc, and close in on each peak that three samples show.
        f, f1, f2, e1, e2 = first, first, first, math.inf, math.inf
        while True:
            u, v = max(u0 + f * du, 0.0), max(v0 + f * dv, 0.0)
            e, hint = _gap(u, v, other, others, hint)
            worst = max(worst, e)
            if worst >= 1.0:
                return 1.0
            # The local contour is one long arc, so a peak may also lie in its first or last stride.
            if e1 > max(e, e2) or (count == 1 and f1 == first < f and e1 > e):
                worst = max(worst, _climb(arc, f2, f1, e1, f, other, others, hint))
            if f == last:
                if count == 1 and e > e1:
                    worst = max(worst, _climb(arc, f1, f, e, f, other, others, hint))
                break
            length = _STRIDE * math.sqrt(max(u + v, 1.0))
            f1, f2, e1, e2 = f, f1, e, e1
            f = min(f + min(_stride(u, du, length), _stride(v, dv, length)), last)
            f = f if f > f1 else last
    return worst


@jit
def _climb(
    arc: tuple[float, float, float, float],
    lo: float,
    peak: float,
    top: float,
    hi: float,
    other: Floats,
    others: int,
    hint: int,
) -> float:
    """The height of the peak between the fractions lo and hi of an arc, given as its start and its extent."""
    u0, v0, du, dv = arc
    for _ in range(8):
        f = 0.5 * (peak + (lo if peak - lo > hi - peak else hi))
        e, hint = _gap(max(u0 + f * du, 0.0), max(v0 + f * dv, 0.0), other, others, hint)
        if e > top:
            lo, hi = (lo, peak) if f < peak else (peak, hi)
            peak, top = f, e
        else:
            lo, hi = (f, hi) if f < peak else (lo, f)
    return top


@jit
def _errors(
    cell: Cell,
    swapped: Cell,
    row: Row,
    mesh: Mesh,
    points: Records,
    exact: Floats,
    local: Floats,
    out: Floats,
) -> None:
    for m in range(len(points)):
        point = points[m]
        a, b, c, k0, strength = point.a, point.b, point.c, point.k0, point.strength
        for plane in range(3):
            if plane == 1 and b == c:
                out[0, m, 1], out[1, m, 1] = out[0, m, 0], out[1, m, 0]
                continue
            own, axis = cell if plane else swapped, plane // 2
            unit, resonance = load(own, a, b if plane else c, c if plane else b, k0, strength)
            square = (point.k * unit) ** 2
            s, target = square * OFF_ROUND, inverse_polarizability(resonance, square)
            rule(mesh, own, s, axis, _PITCH)
            arcs = trace(mesh, own, row, s, target, axis, _TOLERANCE, exact)
            u_max, v_max = own.edge[axis] ** 2 / s, own.edge[2] ** 2 / s
            share = 1.0 if axis else 0.25
            for medium, inverse_chi in enumerate((point.first, point.second)):
                lines = local_arc(1 + 1 / inverse_chi, axis, u_max, v_max, local)
                outward = _farthest(exact, arcs, share * u_max, share * v_max, local, lines)
                inward = _farthest(local, lines, u_max / 4, v_max / 4, exact, arcs)
                out[medium, m, plane] = math.sqrt(max(outward, inward)) if arcs >= 0 else math.nan


def contour_errors(
    a: Floats,
    b: Floats,
    c: Floats,
    k0: Floats,
    strength: Floats,
    k: Floats,
    inverse_chi: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """The errors of two local media, each given by 1/chi, with `PLANES` along a last axis. All in SI."""
    shape, points = records(
        a=a, b=b, c=c, k0=k0, strength=strength, k=k, first=inverse_chi[0], second=inverse_chi[1]
    )
    out = np.empty((2, len(points), 3))
    _errors(
        new_cell(), new_cell(), new_row(), new_mesh(), points, np.empty((MAX_ARCS, 4)), np.empty((1, 4)), out
    )
    return out[0].reshape(*shape, 3), out[1].reshape(*shape, 3)
