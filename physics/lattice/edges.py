"""The band edges of a dipole lattice, and the frequency at which it canalizes.

After Belov and Simovski (2005, homogenization, sections V and VI). The extremes need not lie at points of
symmetry: at low frequency band 1 peaks on a ridge inside the zone, and near the Bragg frequency band 2 has a
trough there. Units are those of `.ewald`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, Records, jit, kernel, records
from ..numerics.roots import bracket, descend, narrow, valley
from .bands import (
    Resonance,
    axial_range,
    inverse_polarizability,
    load,
    next_sample,
    root_between,
    transverse_branch,
)
from .ewald import Cell, constant, new_cell

_MAX_SAMPLES = 300  # enough for an edge 1e40 times the scale

# Where band 2 is sampled in the plane qx = 0. A radius just inside each end tells whether it falls there.
_RADII = np.r_[0.0, 2e-3, np.arange(1, 8) / 8, 1 - 2e-3, 1.0]
_ANGLES = np.linspace(0.0, np.pi / 2, 5)


class Edges(NamedTuple):
    """Values of the host's wavenumber k, in rad/m."""

    edge_lower: Floats  # the least of band 1 on the boundary of the plane qx = 0
    stop_lower: Floats  # the greatest of band 1 in that plane
    stop_upper: Floats  # the least of band 2 in that plane
    axial_lower: Floats  # the longitudinal wave along x, at qx = 0
    axial_upper: Floats  # and at the zone's edge


@jit
def _spread(scale: float, edge: float, q: Floats) -> int:
    """Fill q with samples from 0 to the edge, and return their number.

    A function of q is even about both ends. One sample just inside each tells whether it peaks there.
    """
    q[0], q[1], count = 0.0, 1e-3 * scale, 2
    while q[count - 1] < edge and count < q.size - 1:
        q[count] = next_sample(q[count - 1], scale, edge)
        count += 1
    q[count - 1], q[count] = edge * (1 - 3e-4), edge
    return count + 1


@jit
def _summit(cell: Cell, resonance: Resonance, q: Floats, top: Floats) -> float:
    """The greatest s of band 1 in the plane qx = 0: the peak over qy of its peak over qz."""
    count = _spread(min(math.sqrt(resonance.s0), math.pi), cell.edge[1], q)
    best = 0.0
    for n in range(count):
        top[n] = transverse_branch(cell, resonance, 0.0, q[n]).upper
        if math.isnan(top[n]):
            return math.nan
        best = max(best, top[n])
    for n in range(1, count - 1):
        if top[n] >= max(top[n - 1], top[n + 1]) and top[n] > min(top[n - 1], top[n + 1]) * (1 + 1e-14):
            search = valley(q[n - 1], q[n], -top[n], q[n + 1], 1e-5 * q[n + 1])
            while not search.done:
                search = descend(search, -transverse_branch(cell, resonance, 0.0, search.x).upper)
            best = max(best, -search.value)
    return best


@jit
def _second_band(cell: Cell, resonance: Resonance, qy: float, qz: float, guess: float) -> float:
    """The s of band 2 in the plane qx = 0, which lies between the light line and the next pole."""
    ex, ey, ez = cell.edge[0], cell.edge[1], cell.edge[2]
    light = qy * qy + qz * qz
    pole = light + 4 * min(ex * ex, ey * (ey - qy), ez * (ez - qz))
    return root_between(cell, resonance, (0.0, qy, qz), light, pole, guess)


@jit
def _ray_trough(
    cell: Cell, resonance: Resonance, centre: float, radius: float, angle: float, values: Floats
) -> float:
    """The least s of band 2 from q = 0, where it is ``centre``, out to a radius at an angle from y."""
    qy, qz = radius * math.cos(angle), radius * math.sin(angle)
    least = values[0] = centre
    for n in range(1, _RADII.size):
        values[n] = _second_band(cell, resonance, _RADII[n] * qy, _RADII[n] * qz, values[n - 1])
        least = min(least, values[n])
    for n in range(1, _RADII.size - 1):
        lower, higher = min(values[n - 1], values[n + 1]), max(values[n - 1], values[n + 1])
        if values[n] <= lower and values[n] < higher * (1 - 1e-14):
            search = valley(_RADII[n - 1], _RADII[n], values[n], _RADII[n + 1], 1e-6)
            while not search.done:
                s = _second_band(cell, resonance, search.x * qy, search.x * qz, search.value)
                search = descend(search, s)
            least = min(least, search.value)
    return least


@jit
def _trough(cell: Cell, resonance: Resonance, centre: float, values: Floats) -> float:
    """The least s of band 2 in the plane qx = 0, given its value at q = 0.

    It lies above the light line, and meets it at the zone's nearest face. So only a disc needs searching.
    """
    if math.isnan(centre):
        return centre
    bound = min(centre, min(cell.edge[1], cell.edge[2]) ** 2)
    least, at, radius = bound, 0, math.sqrt(bound)
    for n in range(_ANGLES.size):
        s = _ray_trough(cell, resonance, centre, radius, _ANGLES[n], values)
        least, at = (s, n) if s < least else (least, at)
    if least > bound * (1 - 1e-14):
        return bound
    search = valley(_ANGLES[max(at - 1, 0)], _ANGLES[at], least, _ANGLES[min(at + 1, _ANGLES.size - 1)], 1e-4)
    while not search.done:
        search = descend(search, _ray_trough(cell, resonance, centre, radius, search.x, values))
    return search.value


@jit
def _repeats(points: Records, m: int, out: Floats) -> bool:
    """If a design is the same as the one before it, copy that one's results."""
    now, last = points[m], points[max(m - 1, 0)]
    if m == 0 or (now.a, now.b, now.c, now.k0, now.strength) != (
        last.a,
        last.b,
        last.c,
        last.k0,
        last.strength,
    ):
        return False
    for n in range(out.shape[0]):
        out[n, m] = out[n, m - 1]
    return True


@kernel
def _edges(cell: Cell, points: Records, q: Floats, values: Floats, out: Floats) -> None:
    for m in range(len(points)):
        if _repeats(points, m, out):
            continue
        # Branches run along z, so the boundary that runs along y is that of the cell with b and c swapped.
        least, unit, resonance = math.inf, 1.0, Resonance(1.0, 1.0)
        point = points[m]
        for b, c in ((point.c, point.b), (point.b, point.c)):
            unit, resonance = load(cell, point.a, b, c, point.k0, point.strength)
            lower = transverse_branch(cell, resonance, 0.0, cell.edge[1]).lower
            least = lower if lower < least or math.isnan(lower) else least
        summit = _summit(cell, resonance, q, values)
        lower, upper = axial_range(cell, resonance, 0.0, 0.0)
        centre = min(lower, 4 * cell.edge[0] ** 2)  # the light line of G along x is a band too
        second = _trough(cell, resonance, centre, values)
        for n, s in enumerate((least, summit, second, lower, upper)):
            out[n, m] = math.sqrt(s) / unit


def edges(a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats) -> Edges:
    """The band edges of each design, in SI. An edge beyond the reach of the sums is NaN."""
    shape, points = records(a=a, b=b, c=c, k0=k0, strength=strength)
    out = np.empty((5, len(points)))
    _edges(new_cell(), points, np.empty(_MAX_SAMPLES), np.empty(_MAX_SAMPLES), out)
    return Edges(*out.reshape(5, *shape))


@jit
def _stray(cell: Cell, resonance: Resonance, s: float, qy: float) -> float:
    """qx/k - 1 on band 1's contour in the xy plane, with qx at 0 or the edge where the contour has left.

    Outside the light circle D - C rises with qx, so there is one root at most.
    """
    if qy == 0.0:
        return 0.0
    target, k = inverse_polarizability(resonance, s), math.sqrt(s)
    lo, f_lo, hi = math.sqrt(max(s - qy * qy, 0.0)), -qy * qy, cell.edge[0]
    if qy > k * (1 + 1e-12):
        f_lo = (qy * qy - s) * (target - constant(cell, s, 0.0, qy, 0.0)[0])
    f_hi = (hi * hi + qy * qy - s) * (target - constant(cell, s, hi, qy, 0.0)[0])
    if f_lo >= 0.0 or f_hi <= 0.0:
        return -1.0 if f_lo >= 0.0 else hi / k - 1
    search = bracket(lo * lo, f_lo, hi * hi, f_hi, 1e-11 * s)
    while not search.done:
        f = (search.x + qy * qy - s) * (target - constant(cell, s, math.sqrt(search.x), qy, 0.0)[0])
        search = narrow(search, f if math.isfinite(f) else -qy * qy)
    return math.sqrt(search.x) / k - 1


@jit
def _strays(cell: Cell, resonance: Resonance, s: float, q: Floats, values: Floats) -> tuple[float, float]:
    """How far the contour strays below qx = k and above it, over k."""
    count = _spread(math.sqrt(s), cell.edge[1], q)
    for n in range(count):
        values[n] = _stray(cell, resonance, s, q[n])
    below = above = 0.0
    for sign in (-1.0, 1.0):
        at = 0
        for n in range(count):
            at = n if sign * values[n] > sign * values[at] else at
        most = sign * values[at]
        if 0 < at < count - 1 and values[at] != values[at + 1]:
            search = valley(q[at - 1], q[at], -most, q[at + 1], 1e-4 * q[at + 1])
            while not search.done:
                search = descend(search, -sign * _stray(cell, resonance, s, search.x))
            most = -search.value
        below, above = (most, above) if sign < 0 else (below, most)
    return below, above


@kernel
def _canalization(cell: Cell, points: Records, q: Floats, values: Floats, out: Floats) -> None:
    for m in range(len(points)):
        if _repeats(points, m, out):
            continue
        point = points[m]
        unit, resonance = load(cell, point.a, point.b, point.c, point.k0, point.strength)
        lo, top = (point.edge_lower * unit) ** 2 * (1 - 1e-9), (point.axial_lower * unit) ** 2
        hi = min(top, math.pi**2) * (1 - 1e-9)
        best = flatness = math.nan
        if lo < hi:
            # At lo the contour ends on the y axis. As k rises it swings over, and is flattest on the way,
            # where it strays as far to either side, unless the zone's edge cuts it short.
            below, above = _strays(cell, resonance, hi, q, values)
            if top < math.pi**2:
                best, flatness = hi, max(below, above)
            search = bracket(lo, -1.0, hi, above - below, 1e-11 * lo)
            while not search.done:
                below, above = _strays(cell, resonance, search.x, q, values)
                search = narrow(search, above - below)
            if not (math.isnan(search.x) or max(below, above) > flatness):
                best, flatness = search.x, max(below, above)
        if flatness > 1 - 1e-6:
            best, flatness = math.nan, 1.0
        out[0, m], out[1, m] = math.sqrt(best) / unit, flatness


def canalization(
    a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, found: Edges
) -> tuple[Floats, Floats]:
    """The k at which the greatest |qx - k|/k on the contour in the xy plane is least, and that value.

    Any contour that meets the y axis has the value 1; if none does better, k is NaN. Both are NaN if the
    contour does not flatten before k max(a, b, c) reaches pi.
    """
    shape, points = records(
        a=a, b=b, c=c, k0=k0, strength=strength, edge_lower=found.edge_lower, axial_lower=found.axial_lower
    )
    out = np.empty((2, len(points)))
    _canalization(new_cell(), points, np.empty(_MAX_SAMPLES), np.empty(_MAX_SAMPLES), out)
    return out[0].reshape(shape), out[1].reshape(shape)
