"""The course of the lowest band across the zone. Lengths are in units of c.

The band is sampled as s = k^2 against u = cos(phase). That is a straight line while only neighbours couple,
and has no turning point that symmetry forces. Samples are added wherever its slope changes fast.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, as_int, jit
from .geometry import LATTICE
from .harmonics import Space, make_space, make_wave
from .loss import Metal, dissipation
from .modes import FINE, ROUGH, Mode, energy, find_mode, improve
from .near import Cell
from .reduced import first_currents, node_currents

#: The rows of a table of samples. DAMPING is 1/Q, and IN_BOARD and ON_METAL are those of `.modes.Energy`.
PHASE, U, S, SLOPE, DAMPING, IN_BOARD, ON_METAL = range(7)
_ROWS = 7

_FINEST = math.pi / 32  # a turn that is nearer to an end passes it by under 1e-5 of the band's width
_MOST_SAMPLES = 48  # the finest grid, and a few turning points
#: Neighbouring slopes may differ by this factor. A Moebius curve, which a band is near a cut-off, and a
#: parabola that turns at an end of the zone, both exceed the first; attenuation needs the slope to 1 %.
_EVEN, _EVEN_WITH_LOSS = 2.0, 1.3
_RESOLVED = 2e-6  # of s: what the reduced basis and the last harmonic leave of noise along a band
_SHALLOW = 2e-4  # of s. A lesser fall is within the error of the basis, unless the band is about as narrow


class Loss(NamedTuple):
    wanted: bool
    tangent: float
    metal: Metal


@jit
def first_guess(cell: Cell) -> float:
    """A k of the order of a ring's resonance."""
    return 0.5 / (cell.design.size * math.sqrt(cell.design.eps))


@jit
def space_for(cell: Cell, lumped: float, phases: Floats, modes: int) -> tuple[Space, bool]:
    """The currents for the lowest modes at those phases, and whether the near part is sound."""
    shapes = cell.rules.shapes + 2 * (modes - 1) if cell.rules.shapes else 0
    currents = first_currents(cell, lumped, shapes, 2 * modes * len(phases))
    space, k = make_space(cell, currents), first_guess(cell)
    if not (currents.sound and shapes and len(space.rows)):
        return space, currents.sound
    for phase in phases:
        wave = make_wave(cell, space, phase)
        for number in range(1, modes + 1):
            mode = find_mode(cell.design, space, wave, number, k, ROUGH)
            improve(cell, currents, space, wave, mode)
            k = mode.k * (1.0 + ROUGH)  # not the root itself, where the count is at the mercy of rounding
    return make_space(cell, currents), True


@jit(inline="always")
def _metal_damping(cell: Cell, space: Space, mode: Mode, metal: Metal, stored: float) -> float:
    parts = np.zeros((2, space.rows.shape[1]))
    for n in range(len(space.rows)):
        for i in range(parts.shape[1]):
            parts[0, i] += mode.vector[n].real * space.rows[n, i]
            parts[1, i] += mode.vector[n].imag * space.rows[n, i]
    return 2.0 * dissipation(cell, node_currents(cell, parts), metal, mode.k) / stored


@jit
def _sample(
    cell: Cell, space: Space, loss: Loss, phase: float, guess: float, table: Floats, count: int
) -> int:
    """Solve at a phase, and put the sample in its place among the others. Returns their new number."""
    at = count
    while at and table[PHASE, at - 1] > phase:
        for row in range(_ROWS):
            table[row, at] = table[row, at - 1]
        at -= 1
    wave = make_wave(cell, space, phase)
    mode = find_mode(cell.design, space, wave, as_int(1), guess, FINE)
    table[PHASE, at], table[U, at], table[S, at] = phase, math.cos(phase), mode.k * mode.k
    if math.isfinite(mode.k) and (loss.wanted or not 0.0 < phase < math.pi):
        stored, table[IN_BOARD, at], table[ON_METAL, at] = energy(cell.design, space, wave, mode)
        table[DAMPING, at] = table[IN_BOARD, at] * loss.tangent
        if loss.metal.conductance < math.inf and not mode.bare:
            table[DAMPING, at] += _metal_damping(cell, space, mode, loss.metal, stored)
    return count + 1


@jit
def _chord(table: Floats, i: int) -> float:
    return float((table[S, i + 1] - table[S, i]) / (table[U, i + 1] - table[U, i]))


@jit
def _parabola(table: Floats, middle: int, u: float) -> tuple[float, float, float]:
    """The value, the slope and the second derivative at u of the parabola through three samples."""
    left, centre = table[U, middle - 1], table[U, middle]
    first = _chord(table, middle - 1)
    bend = (_chord(table, middle) - first) / (table[U, middle + 1] - left)
    value = table[S, middle - 1] + (u - left) * (first + bend * (u - centre))
    return value, first + bend * (2.0 * u - left - centre), 2.0 * bend


@jit
def _uneven(table: Floats, count: int, even: float) -> float:
    """The phase at which the band most needs another sample, or NaN."""
    for i in range(1, count - 1):
        before, after = _chord(table, i - 1), _chord(table, i)
        rise = max(abs(table[S, i] - table[S, i - 1]), abs(table[S, i + 1] - table[S, i]))
        if not 1.0 / even < before / after < even and rise > _RESOLVED * table[S, i]:
            left, here, right = table[PHASE, i - 1], table[PHASE, i], table[PHASE, i + 1]
            if max(here - left, right - here) > 1.5 * _FINEST:
                return float(0.5 * (here + (left if here - left > right - here else right)))
    return math.nan


@jit
def _guess(table: Floats, count: int, phase: float) -> float:
    """A k from the parabola through the nearest samples, kept between the two neighbours."""
    after = 1
    while table[PHASE, after] < phase:
        after += 1
    first, second = table[S, after - 1], table[S, after]
    if count > 2:
        value = _parabola(table, min(after, count - 2), math.cos(phase))[0]
    else:
        value = first + _chord(table, as_int(0)) * (math.cos(phase) - 1.0)
    return math.sqrt(min(max(value, 0.9 * min(first, second)), 1.1 * max(first, second)))


@jit(inline="always")
def trace_band(cell: Cell, space: Space, loss: Loss) -> tuple[Floats, float]:
    """The table of samples, ascending in phase, with one at each turning point; and k^2 at q = 0.

    The latter is the first sample's, but in a lattice without a wire, whose lowest band starts from 0.
    """
    table = np.zeros((_ROWS, _MOST_SAMPLES))
    count = _sample(cell, space, loss, math.pi, first_guess(cell), table, as_int(0))
    count = _sample(cell, space, loss, 0.0, (1.0 + ROUGH) * math.sqrt(table[S, 0]), table, count)
    centre = table[S, 0]
    if cell.design.setting == LATTICE and cell.design.wire == 0.0:
        table[S, 0] = 0.0
    phase, turns = 0.5 * math.pi, as_int(0)
    while math.isfinite(phase) and count < _MOST_SAMPLES:
        guess = _guess(table, count, phase)
        if not guess > 0.0:
            break
        count = _sample(cell, space, loss, phase, guess, table, count)
        phase = (0.25 if count == 3 else 0.75) * math.pi
        if count >= 5:
            phase = math.nan if turns else _uneven(table, count, _EVEN_WITH_LOSS if loss.wanted else _EVEN)
        if math.isnan(phase):
            phase = _turning_point(table, count, turns)
            turns += 1
    for i in range(count if count > 2 else 0):
        table[SLOPE, i] = _parabola(table, min(max(i, 1), count - 2), table[U, i])[1]
    return table[:, :count], centre


@jit
def _turning_point(table: Floats, count: int, passed: int) -> float:
    """The phase of the vertex of the next extreme, after so many, or NaN."""
    for i in range(1, count - 1):
        before, after = table[S, i] - table[S, i - 1], table[S, i + 1] - table[S, i]
        if before * after < 0.0 and max(abs(before), abs(after)) > _RESOLVED * table[S, i]:
            if not passed:
                _, slope, bend = _parabola(table, i, table[U, i])
                phase = math.acos(table[U, i] - slope / bend)
                # A sample too near the last would make their chord mere noise.
                return phase if abs(phase - table[PHASE, i]) > 0.01 * _FINEST else phase + 0.02 * _FINEST
            passed -= 1
    return math.nan


@jit
def band_edges(s: Floats) -> tuple[float, float, float, float]:
    """The least and the greatest of the samples, and the same of the part that falls, or NaN."""
    lower, upper = math.inf, -math.inf
    for value in s:
        if math.isnan(value):
            return value, value, value, value
        lower, upper = min(lower, value), max(upper, value)
    least_fall = max(_RESOLVED * upper, min(_SHALLOW * upper, 0.01 * (upper - lower)))
    falling_lower, falling_upper, peak = math.inf, -math.inf, s[0]
    for i in range(1, len(s)):
        if s[i] >= s[i - 1]:
            peak = s[i]
        elif peak - s[i] > least_fall:
            falling_lower, falling_upper = min(falling_lower, s[i]), max(falling_upper, peak)
    if falling_lower > falling_upper:
        return lower, upper, math.nan, math.nan
    return lower, upper, falling_lower, falling_upper
