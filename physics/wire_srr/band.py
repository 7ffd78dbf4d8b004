"""The lowest band of the wire and ring lattice, in the units of `.equation`.

At each phase q the band is the only root of F below the band of the wires alone. It is followed from q = 0
to pi, and cut at its turning points. They are found from the slope, which also shows a turn that lies
arbitrarily near either end. The unknown is the ring's detuning (k0/k)^2 - 1, which resolves a band however
narrow, and falls as the frequency rises.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, flatten, jit, kernel
from ..numerics.roots import bracket, narrow
from .equation import Cell, Harmonics, at_frequency, equation, impedance, top_wavenumber, u_slope
from .modes import dominant, is_staggered

# Crowded toward 0, where flat cells have their detail. The first stands in for 0 in the sign of mu.
_PHASES = np.r_[1e-4, np.pi * np.linspace(0.0, 1.0, 21)[1:] ** 1.5]
_INSIDE = 1.0 - 1e-7  # of the top wavenumber, at which terms of the equation are infinite


class Band(NamedTuple):
    """Host wavenumbers, NaN for a range that does not exist."""

    band_lower: Floats
    band_upper: Floats
    backward_lower: Floats
    backward_upper: Floats
    negative_lower: Floats
    negative_upper: Floats
    staggered_lower: Floats
    staggered_upper: Floats
    plasma_frequency: Floats


class _Point(NamedTuple):
    q: float
    detuning: float  # -inf if the band is above the model's range, NaN if the search failed
    fall: float  # positive where the frequency falls with q
    sign: float  # has the sign of eps and mu


def passband(exact: bool, a: Floats, b: Floats, radius: Floats, k0: Floats, strength: Floats) -> Band:
    """The band's ranges. ``band_upper`` is infinite if it leaves the model's range, and NaN on failure."""
    shape, flat = flatten(a, b, radius, k0, strength)
    return Band(*_solve(exact, *flat).reshape(9, *shape))


@jit
def _wavenumber(cell: Cell, detuning: float) -> float:
    return cell.k0 / math.sqrt(1.0 + detuning)


@jit
def _detuned(cell: Cell, detuning: float) -> Harmonics:
    return at_frequency(cell, min(_wavenumber(cell, detuning), top_wavenumber(cell) * _INSIDE), detuning)


@jit
def _width(cell: Cell) -> float:
    """The scale of the resonance in detuning."""
    return min(cell.strength / (cell.a * cell.b), 1.0)


@jit
def _below(at: Harmonics, u: float) -> float:
    """F, made negative everywhere above the band."""
    values = equation(at, u)
    return values.f.real if values.wires.real > 0.0 else -abs(values.f)


@jit
def _point(cell: Cell, q: float, guess: float, step: float) -> _Point:
    """The band at the phase q, from a guess of its detuning that is good to about ``step``."""
    u, top = math.cos(q), top_wavenumber(cell)
    least = (cell.k0 / (top * _INSIDE)) ** 2 - 1.0
    near = far = max(guess, least)
    at = _detuned(cell, near)
    f_near = f_far = _below(at, u)
    step = max(step, 1e-9 * (abs(near) + _width(cell)))
    for _ in range(200):
        if not f_near * f_far > 0.0:
            break
        if far == least and f_far > 0.0:
            # The wires' band ends at k = pi, so there the root is only too close to tell.
            return _Point(q, least if top == math.pi else -math.inf, -1.0, 1.0)
        near, f_near = far, f_far
        far = max(near - math.copysign(step, f_near), least)
        at = _detuned(cell, far)
        f_far = _below(at, u)
        step *= 4.0
    search = bracket(near, f_near, far, f_far, 1e-13 * min(abs(near) + _width(cell), 1.0 + near))
    while not search.done:
        at = _detuned(cell, search.x)
        search = narrow(search, _below(at, u))
    above, below = impedance(at, q)
    return _Point(q, search.x if search.x > 1e-8 - 1.0 else math.nan, u_slope(at, u), above * below)


@jit
def _crossing(cell: Cell, left: _Point, right: _Point, turning: np.bool_) -> _Point:
    """The point between two at which the band turns, or else at which eps and mu change sign."""
    ends = (left.fall, right.fall) if turning else (left.sign, right.sign)
    search = bracket(left.q, ends[0], right.q, ends[1], 1e-7 if turning else 1e-10)
    point = left if search.x == left.q else right
    while not search.done:
        rate = (right.detuning - left.detuning) / (right.q - left.q)
        change = rate * (search.x - point.q)
        point = _point(cell, search.x, point.detuning + change, 0.3 * abs(change))
        search = narrow(search, point.fall if turning else point.sign)
    return point


@jit
def _include(span: Floats, cell: Cell, left: _Point, right: _Point) -> None:
    """Widen a range to hold both points. A failed point makes its lower end negative."""
    for detuning in (left.detuning, right.detuning):
        k = -1.0 if math.isnan(detuning) else _wavenumber(cell, detuning)
        if not span[0] <= k:
            span[0] = k
        if not span[1] >= k:
            span[1] = k


@jit
def _add_piece(edges: Floats, cell: Cell, left: _Point, right: _Point, falling: bool) -> None:
    """Add a monotonic piece of the band to the first three ranges of `Band`."""
    _include(edges, cell, left, right)
    if not falling:
        return
    _include(edges[2:], cell, left, right)
    if left.sign < 0.0 or right.sign < 0.0:
        if left.sign > 0.0 or right.sign > 0.0:
            crossing = _crossing(cell, left, right, np.bool_(False))
            left, right = (left, crossing) if left.sign < 0.0 else (crossing, right)
        _include(edges[4:], cell, left, right)


@jit
def _stagger(cell: Cell, detuning: float) -> float:
    """Positive where the dominant mode is staggered, negative elsewhere, and smooth through the change.

    The staggered root either meets another and leaves the axis with it, or is overtaken by a rival.
    """
    q, rival, _ = dominant(_detuned(cell, detuning))
    lead = rival.imag - q.imag
    if is_staggered(q):
        return lead * lead if is_staggered(rival) else lead
    if math.isnan(lead):
        return math.nan
    return -min(lead if is_staggered(rival) else math.inf, 4.0 * (math.pi - q.real) ** 2)


@jit
def _staggered_end(cell: Cell, edge: float) -> float:
    """The detuning, beyond that of the band's edge, at which the dominant mode stops being staggered."""
    inside, f_inside, step = edge, math.inf, 0.1 * _width(cell)
    for _ in range(400):
        outside = inside + step
        f_outside = _stagger(cell, outside)
        if not f_outside > 0.0:
            break
        inside, f_inside, step = outside, f_outside, 2.0 * step
    search = bracket(inside, f_inside, outside, f_outside, 1e-11 * (abs(inside) + _width(cell)))
    while not search.done:
        search = narrow(search, _stagger(cell, search.x))
    return search.x


@jit
def _plasma(cell: Cell) -> float:
    """The wires' own band at q = 0. It does not depend on a, so the rings' grating lobe is no bound."""
    wires = Cell(cell.b, cell.b, cell.radius, 1.0, 1.0, cell.exact)
    search = bracket(0.0, 1.0, top_wavenumber(wires), -math.inf, 1e-14)
    while not search.done:
        search = narrow(search, equation(at_frequency(wires, search.x, 0.0), 1.0).wires.real)
    return search.x


@jit
def _trace(cell: Cell, edges: Floats) -> None:
    """Fill in the fields of `Band`."""
    edges[8] = _plasma(cell)
    # At q = 0, F is zero at the plasma frequency even if the band lies lower, so the search starts below it.
    guess = max((cell.k0 / (0.999 * edges[8])) ** 2 - 1.0, -0.5 * _width(cell))
    left = _point(cell, 0.0, guess, 0.3 * _width(cell))
    rate = 0.0  # of the detuning with u
    for q in _PHASES[:: 1 if cell.exact else 4]:  # the plane-wave band never turns
        shift = math.cos(q) - math.cos(left.q)
        right = left
        if math.isfinite(left.detuning):
            right = _point(cell, q, left.detuning + rate * shift, 0.3 * abs(rate * shift))
        if not math.isfinite(right.detuning):
            edges[1] = -right.detuning
            return
        rate = (right.detuning - left.detuning) / shift
        if left.q == 0.0:
            left = _Point(0.0, left.detuning, left.fall, right.sign)
        if (left.fall > 0.0) != (right.fall > 0.0):
            turn = _crossing(cell, left, right, np.bool_(True))
            _add_piece(edges, cell, left, turn, left.fall > 0.0)
            left = turn
        _add_piece(edges, cell, left, right, right.fall > 0.0)
        left = right
    edge = _wavenumber(cell, left.detuning)
    if left.fall > 0.0 and edge <= edges[0] * (1.0 + 1e-12):  # or a forward wave would hide the stop band
        _include(edges[6:], cell, left, _Point(math.pi, _staggered_end(cell, left.detuning), 0.0, 0.0))
    if edges[0] < 0.0 or edges[4] < 0.0 or edges[6] < 0.0:
        edges[1] = math.nan


@kernel
def _solve(exact: bool, a: Floats, b: Floats, radius: Floats, k0: Floats, strength: Floats) -> Floats:
    out = np.full((9, a.size), math.nan)
    for i in range(a.size):
        _trace(Cell(a[i], b[i], radius[i], k0[i], strength[i], exact), out[:, i])
    return out
