"""The frequencies of a dipole lattice at a given wave vector, and the course of its first band along a line.

A mode solves V D = V Re C, with V D = (s0/s - 1)/fill: s0 is k^2 at the resonance, and fill is the strength
over the cell's volume. Units are those of `.ewald`. As s rises, D - C falls from +inf to -inf between any two
poles s = |q + G|^2, because each has the residue Ky^2 + Kz^2 >= 0. So the poles bracket the bands.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import Floats, Records, as_int, jit, kernel, records
from ..numerics.roots import bracket, narrow
from ..numerics.zone import fold
from ..scatterers.resonance import detuning
from .ewald import Cell, constant, harmonic, move, new_cell, reach, reshape, slope

#: With a strength up to this times the cube of the shortest period, there is one root between two poles.
#: Over period ratios up to 25 and the first four bands, D - C first fails to fall at 0.53, in the cube.
STRONG = 0.5

_OFF_POLE = 4e-15  # the relative distance from a pole at which its side is certain


class Resonance(NamedTuple):
    s0: float
    fill: float


class Branch(NamedTuple):
    """The range of s that a band covers along a line, and the range in which it falls (NaN if none)."""

    lower: float
    upper: float
    falling_lower: float
    falling_upper: float


@kernel
def load(cell: Cell, a: float, b: float, c: float, k0: float, strength: float) -> tuple[float, Resonance]:
    """Take a design in SI. Returns the unit of length and the resonance in that unit."""
    unit = reshape(cell, a, b, c)
    return unit, Resonance((k0 * unit) ** 2, strength / (a * b * c))


@kernel
def inverse_polarizability(resonance: Resonance, s: float) -> float:
    """V D."""
    return detuning(math.sqrt(s), math.sqrt(resonance.s0)) / resonance.fill


@jit
def root_between(
    cell: Cell, resonance: Resonance, q: tuple[float, float, float], lo: float, hi: float, guess: float
) -> float:
    """The s of the mode between two neighbouring poles, or NaN if it lies beyond the reach of the sums.

    A pole whose K lies along x has no residue. If the mode has passed it, the band is that light line.
    """
    s0, fill = resonance
    inner_lo, inner_hi = lo * (1 + _OFF_POLE), hi * (1 - _OFF_POLE)
    if inner_lo >= inner_hi:
        return hi

    # Near the resonance s (1 + fill V C) - s0 is almost straight, and Newton's method takes two steps.
    s, top = guess, min(inner_hi, 2 * max(s0, lo))
    for _ in range(6):
        if not inner_lo < s < top:
            break
        value, change = constant(cell, s, q[0], q[1], q[2])
        rise = 1 + fill * (value + s * change)
        step = (s * (1 + fill * value) - s0) / rise
        if rise > 0.0 and abs(step) < 1e-8 * min(s - lo, hi - s):
            return s - step
        s -= step

    # Otherwise bracket it, with the two poles multiplied out. The far end is moved out only as needed.
    limit = 2 * reach(cell)
    if lo >= limit:
        return math.nan
    s, left, f_left = inner_lo if lo > 0.0 else min(top, limit), 0.0, -s0
    search, bracketed = bracket(0.0, -1.0, 1.0, 1.0, 0.0), False
    while True:
        f = (s * (1 + fill * constant(cell, s, q[0], q[1], q[2])[0]) - s0) * (1 - lo / s) * (1 - s / hi)
        if bracketed:
            search = narrow(search, f)
        elif f >= 0.0 and s == inner_lo:
            return lo
        elif f >= 0.0:
            search, bracketed = bracket(left, f_left, s, f, 0.0), True
        elif s == inner_hi:
            return hi
        elif not 0.0 < s < limit:
            return math.nan
        else:
            left, f_left, s = s, f, min(inner_hi, limit, 4 * max(s, s0))
        if bracketed:
            if search.done:
                return search.x
            s = search.x


@jit
def first_band(cell: Cell, resonance: Resonance, q: tuple[float, float, float], guess: float) -> float:
    """The s of band 1, which lies below the light line."""
    return root_between(cell, resonance, q, 0.0, q[0] ** 2 + q[1] ** 2 + q[2] ** 2, guess)


@jit
def first_pole(cell: Cell, q: tuple[float, float, float]) -> float:
    """The least |q + G|^2 that has a residue, as qx varies. On the x axis that is not the light line."""
    across = q[1] ** 2 + q[2] ** 2
    return q[0] ** 2 + (across if across > 0.0 else 4 * min(cell.edge[1], cell.edge[2]) ** 2)


@jit
def axial_range(cell: Cell, resonance: Resonance, qy: float, qz: float) -> tuple[float, float]:
    """The s of the lowest wave that excites the dipoles, at qx = 0 and at the zone's edge.

    Summed plane by plane along x, every term of C falls with qx. So this branch always rises.
    """
    start, end = (0.0, qy, qz), (cell.edge[0], qy, qz)
    lower = root_between(cell, resonance, start, 0.0, first_pole(cell, start), resonance.s0)
    upper = root_between(cell, resonance, end, 0.0, first_pole(cell, end), lower)
    return lower, lower if upper < lower else upper


@jit
def next_sample(q: float, scale: float, edge: float) -> float:
    """The step along an axis that resolves C, whose singularities lie about max(q, scale) away or more."""
    step = min(0.4 * max(q, scale), edge / 6)
    return q + step if q + 1.2 * step < edge else edge


@jit
def _tilt(
    cell: Cell, resonance: Resonance, q: tuple[float, float, float], guess: float
) -> tuple[float, float]:
    """Band 1, and the slope of V C in qz there, which is positive where the band falls."""
    s = first_band(cell, resonance, q, guess)
    if math.isnan(s):
        return s, s
    move(cell, min(s, (q[0] ** 2 + q[1] ** 2 + q[2] ** 2) * (1 - _OFF_POLE)), q[0], q[1], q[2])
    return s, slope(cell, as_int(2))


@jit
def transverse_branch(cell: Cell, resonance: Resonance, qx: float, qy: float) -> Branch:
    """Band 1 as qz runs from 0 to the zone's edge. Its turning points are the roots of the slope of C."""
    edge, lost = cell.edge[2], Branch(math.nan, math.nan, math.nan, math.nan)
    start = first_band(cell, resonance, (qx, qy, 0.0), resonance.s0)
    end = first_band(cell, resonance, (qx, qy, edge), start)
    if math.isnan(start + end):
        return lost
    lower, upper = min(start, end), max(start, end)
    if upper < qx * qx:  # every plane wave in C then has the weight s - Kx^2 < 0
        return Branch(lower, upper, lower, upper)

    # The slope vanishes at both ends by symmetry, so it is taken just inside them.
    scale = min(max(math.hypot(qx, qy), math.sqrt(resonance.s0)), math.pi)
    q, last = 1e-3 * scale, edge * (1 - 3e-4)
    s, tilt = _tilt(cell, resonance, (qx, qy, q), start)
    fall_lo, fall_hi = (start, start) if tilt > 0.0 else (math.inf, -math.inf)
    while q < last:
        before, tilt_before = q, tilt
        q = min(next_sample(q, scale, edge), last)
        s, tilt = _tilt(cell, resonance, (qx, qy, q), s)
        if math.isnan(tilt + tilt_before):
            return lost
        if (tilt > 0.0) != (tilt_before > 0.0):
            search, turn = bracket(before, tilt_before, q, tilt, 1e-7 * q), s
            while not search.done:
                turn, trial = _tilt(cell, resonance, (qx, qy, search.x), turn)
                search = narrow(search, trial)
            turn = first_band(cell, resonance, (qx, qy, search.x), turn)
            if math.isnan(turn):
                return lost
            lower, upper = min(lower, turn), max(upper, turn)
            fall_lo, fall_hi = min(fall_lo, turn), max(fall_hi, turn)
    if tilt > 0.0:
        fall_lo, fall_hi = min(fall_lo, end), max(fall_hi, end)
    if fall_lo > fall_hi:
        return Branch(lower, upper, math.nan, math.nan)
    return Branch(lower, upper, fall_lo, fall_hi)


@jit
def _lowest_poles(cell: Cell, q: tuple[float, float, float], poles: Floats) -> None:
    """Fill ``poles`` with the least values of |q + G|^2, ascending and with repeats."""
    size = poles.size
    for n in range(size):
        poles[n] = math.inf
    for i in range(size):
        for j in range(size // (i + 1)):
            pair = harmonic(q[0], cell.edge[0], i) ** 2 + harmonic(q[1], cell.edge[1], j) ** 2
            for n in range(size // ((i + 1) * (j + 1))):
                pole, at = pair + harmonic(q[2], cell.edge[2], n) ** 2, size - 1
                if pole >= poles[at]:
                    break
                while at > 0 and poles[at - 1] > pole:
                    poles[at] = poles[at - 1]
                    at -= 1
                poles[at] = pole


@kernel
def _bands(cell: Cell, points: Records, poles: Floats, out: Floats) -> None:
    for m in range(len(points)):
        point = points[m]
        unit, resonance = load(cell, point.a, point.b, point.c, point.k0, point.strength)
        q = (
            fold(point.qx * unit, cell.edge[0]),
            fold(point.qy * unit, cell.edge[1]),
            fold(point.qz * unit, cell.edge[2]),
        )
        _lowest_poles(cell, q, poles)
        for n in range(poles.size):
            s = root_between(cell, resonance, q, poles[n - 1] if n else 0.0, poles[n], resonance.s0)
            out[m, n] = math.sqrt(s) / unit


def lowest_bands(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    k0: ArrayLike,
    strength: ArrayLike,
    q: tuple[ArrayLike, ArrayLike, ArrayLike],
    count: int,
) -> Floats:
    """The host's wavenumber k in the lowest ``count`` bands, along a last axis. All in SI.

    Band 1 lies below the first pole, and band n between poles n - 1 and n. Where those coincide, it is the
    light line itself. A band beyond the reach of the sums is NaN.
    """
    shape, points = records(a=a, b=b, c=c, k0=k0, strength=strength, qx=q[0], qy=q[1], qz=q[2])
    out = np.empty((len(points), count))
    _bands(new_cell(), points, np.empty(count), out)
    return out.reshape(*shape, count)
