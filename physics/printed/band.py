"""The course of the lowest band across the zone. Lengths are in units of c.

The band is sampled as s = k^2 against u = cos(phase). That is a straight line while only neighbours couple,
and has no turning point that symmetry forces. Samples are added wherever its slope changes fast.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, as_int, jit
from .geometry import LATTICE, Design, has_stop_band
from .harmonics import Space, make_space, make_wave
from .loss import Metal, dissipation
from .modes import JUST_ABOVE, Mode, energy, find_mode, improve
from .near import Cell
from .reduced import first_currents, node_currents

_FINEST = math.pi / 32  # a turn that is nearer to an end passes it by under 1e-5 of the band's width
_MOST_SAMPLES = 48  # the finest grid, and a few turning points
#: Neighbouring slopes may differ by this factor. A Moebius curve, which a band is near a cut-off, and a
#: parabola that turns at an end of the zone, both exceed the first; attenuation needs the slope to 1 %.
_EVEN, _EVEN_WITH_LOSS = 2.0, 1.3
_RESOLVED = 2e-6  # of s: what the reduced basis and the last harmonic leave of noise along a band
_STEEP = 2e-3  # of s. If samples near an end differ by more, the attenuation gets them four times as close
_FELT = 5e-4  # of the band's width. Lesser steps from the outermost harmonics change no slope by a per cent
_SHALLOW = 2e-4  # of s. A lesser fall is within the error of the basis, unless the band is about as narrow


class Loss(NamedTuple):
    wanted: bool  # all along the band; else only at its ends
    tangent: float
    metal: Metal
    resistance: float  # in series with the capacitor, over the impedance of free space


class Samples(NamedTuple):
    """Points of a band, ascending in phase. The last four rows are those of `.modes.Energy`."""

    phase: Floats
    u: Floats
    s: Floats
    damping: Floats  # 1/Q
    in_board: Floats
    on_metal: Floats
    ripple: Floats
    outermost: Floats


@jit
def _rows_of(table: Floats, count: int) -> Samples:
    return Samples(
        table[0, :count],
        table[1, :count],
        table[2, :count],
        table[3, :count],
        table[4, :count],
        table[5, :count],
        table[6, :count],
        table[7, :count],
    )


@jit
def first_guess(design: Design) -> float:
    """A k of the order of a ring's resonance."""
    return 0.5 / (design.size * math.sqrt(design.eps))


@jit
def space_for(cell: Cell, lumped: float, phases: Floats, modes: int) -> tuple[Space, bool]:
    """The currents for the lowest modes at those phases, and whether the near part is sound."""
    shapes = cell.rules.shapes + 2 * (modes - 1) if cell.rules.shapes else 0
    currents = first_currents(cell, lumped, shapes, 2 * modes * len(phases))
    space, k = make_space(cell, currents), first_guess(cell.design)
    if not (currents.sound and shapes and len(space.rows)):
        return space, currents.sound
    for phase in phases:
        wave = make_wave(cell, space, phase)
        for number in range(1, modes + 1):
            mode = find_mode(cell.design, wave, number, k)
            improve(cell, currents, space, wave, mode)
            k = mode.k * JUST_ABOVE
    return make_space(cell, currents), True


@jit(inline="always")
def _resistance(cell: Cell, space: Space, mode: Mode, loss: Loss) -> float:
    """v^H R v of the metal and the capacitor, over the impedance of free space."""
    parts = np.zeros((2, space.rows.shape[1]))
    for n in range(len(space.rows)):
        for i in range(parts.shape[1]):
            parts[0, i] += mode.vector[n].real * space.rows[n, i]
            parts[1, i] += mode.vector[n].imag * space.rows[n, i]
    total, capacitor = 0.0, cell.pieces.capacitor
    if capacitor >= 0:
        total += loss.resistance * (parts[0, capacitor] ** 2 + parts[1, capacitor] ** 2)
    if loss.metal.conductance < math.inf:
        total += dissipation(cell, node_currents(cell, parts), loss.metal, mode.k)
    return total


@jit
def ripple_may_fall(cell: Cell, samples: Samples, count: int) -> bool:
    """Whether a lattice with wires has a rising band, in which a ripple could pass for a backward wave."""
    return bool(
        cell.design.setting == LATTICE and cell.design.wire > 0.0 and samples.s[0] < samples.s[count - 1]
    )


@jit
def _sample(
    cell: Cell, space: Space, loss: Loss, phase: float, guess: float, samples: Samples, count: int
) -> int:
    """Solve at a phase, and put the sample in its place among the others. Returns their new number."""
    at = count
    while at and samples.phase[at - 1] > phase:
        for row in samples:
            row[at] = row[at - 1]
        at -= 1
    wave = make_wave(cell, space, phase)
    mode = find_mode(cell.design, wave, as_int(1), guess)
    samples.phase[at], samples.u[at], samples.s[at] = phase, math.cos(phase), mode.k * mode.k
    if math.isfinite(mode.k) and (
        loss.wanted or not 0.0 < phase < math.pi or ripple_may_fall(cell, samples, count + 1)
    ):
        found = energy(cell.design, wave, mode, cell.rules.reach)
        samples.in_board[at], samples.on_metal[at] = found.in_board, found.on_metal
        samples.ripple[at], samples.outermost[at] = found.ripple, found.outermost
        samples.damping[at] = samples.in_board[at] * loss.tangent
        if not mode.bare and (loss.metal.conductance < math.inf or loss.resistance > 0.0):
            samples.damping[at] += 2.0 * _resistance(cell, space, mode, loss) / found.stored  # Eq. 28
    return count + 1


@jit
def _chord(samples: Samples, i: int) -> float:
    return float((samples.s[i + 1] - samples.s[i]) / (samples.u[i + 1] - samples.u[i]))


@jit
def _parabola(samples: Samples, middle: int, u: float) -> tuple[float, float, float]:
    """The value, the slope and the second derivative at u of the parabola through three samples."""
    left, centre = samples.u[middle - 1], samples.u[middle]
    first = _chord(samples, middle - 1)
    bend = (_chord(samples, middle) - first) / (samples.u[middle + 1] - left)
    value = samples.s[middle - 1] + (u - left) * (first + bend * (u - centre))
    return value, first + bend * (2.0 * u - left - centre), 2.0 * bend


@jit
def _uneven(samples: Samples, count: int, lossy: bool) -> float:
    """The phase at which the band most needs another sample, or NaN."""
    even = _EVEN_WITH_LOSS if lossy else _EVEN
    for i in range(1, count - 1):
        before, after = _chord(samples, i - 1), _chord(samples, i)
        rise = max(abs(samples.s[i] - samples.s[i - 1]), abs(samples.s[i + 1] - samples.s[i]))
        if not 1.0 / even < before / after < even and rise > _RESOLVED * samples.s[i]:
            left, here, right = samples.phase[i - 1], samples.phase[i], samples.phase[i + 1]
            steep_end = min(here, math.pi - here) < 2.5 * _FINEST and rise > _STEEP * samples.s[i]
            finest = 0.25 * _FINEST if lossy and steep_end else _FINEST
            if max(here - left, right - here) > 1.5 * finest:
                return float(0.5 * (here + (left if here - left > right - here else right)))
    return math.nan


@jit
def _guess(samples: Samples, count: int, phase: float) -> float:
    """A k from the parabola through the nearest samples, kept between the two neighbours."""
    after = 1
    while samples.phase[after] < phase:
        after += 1
    first, second = samples.s[after - 1], samples.s[after]
    if count > 2:
        value = _parabola(samples, min(after, count - 2), math.cos(phase))[0]
    else:
        value = first + _chord(samples, as_int(0)) * (math.cos(phase) - 1.0)
    return math.sqrt(min(max(value, 0.9 * min(first, second)), 1.1 * max(first, second)))


@jit(inline="always")
def trace_band(cell: Cell, space: Space, loss: Loss) -> tuple[Samples, float]:
    """Samples of the lowest band, with one at each turning point; and the lowest k^2 above 0 at q = 0.

    The latter is the first sample's, unless the lowest band starts from 0.
    """
    table = np.zeros((8, _MOST_SAMPLES))
    samples = _rows_of(table, as_int(_MOST_SAMPLES))
    count = _sample(cell, space, loss, math.pi, first_guess(cell.design), samples, as_int(0))
    count = _sample(cell, space, loss, 0.0, JUST_ABOVE * math.sqrt(samples.s[0]), samples, count)
    centre = samples.s[0]
    if has_stop_band(cell.design):
        samples.s[0] = 0.0
    phase, turns = 0.5 * math.pi, as_int(0)
    while math.isfinite(phase) and count < _MOST_SAMPLES:
        guess = _guess(samples, count, phase)
        if not guess > 0.0:
            break
        count = _sample(cell, space, loss, phase, guess, samples, count)
        phase = (0.25 if count == 3 else 0.75) * math.pi
        if count >= 5:
            phase = math.nan if turns else _uneven(samples, count, loss.wanted)
        if math.isnan(phase):
            phase = _turning_point(samples, count, turns)
            turns += 1
    return _rows_of(table, count), centre


@jit
def _spread(values: Floats) -> float:
    least = greatest = values[0]
    for value in values:
        least, greatest = min(least, value), max(greatest, value)
    return float(greatest - least)


@jit
def _take_out(samples: Samples, part: Floats, share: float) -> None:
    """Take that share of a part out of s, but for a straight line that leaves the band's ends in place."""
    for i in range(1, len(part) - 1):
        samples.s[i] -= share * (part[i] - (part[-1] + (part[0] - part[-1]) * 0.5 * (1.0 + samples.u[i])))


@jit
def smooth(samples: Samples) -> None:
    """Rid s of the solver's own ripples and steps, which would pass for a fast wave or a backward one."""
    felt = _spread(samples.outermost) / (_FELT * _spread(samples.s))
    _take_out(samples, samples.ripple, 1.0)
    if felt > 1.0:  # only in a very narrow band
        _take_out(samples, samples.outermost, min(felt - 1.0, 1.0))


@jit
def slopes(samples: Samples) -> Floats:
    """ds/du at each sample."""
    count = len(samples.s)
    slope = np.zeros(count)
    if count > 2:
        for i in range(count):
            slope[i] = _parabola(samples, min(max(i, 1), count - 2), samples.u[i])[1]
    return slope


@jit
def _turning_point(samples: Samples, count: int, passed: int) -> float:
    """The phase of the vertex of the next extreme, after so many, or NaN."""
    for i in range(1, count - 1):
        before, after = samples.s[i] - samples.s[i - 1], samples.s[i + 1] - samples.s[i]
        if before * after < 0.0 and max(abs(before), abs(after)) > _RESOLVED * samples.s[i]:
            if not passed:
                _, slope, bend = _parabola(samples, i, samples.u[i])
                phase = math.acos(samples.u[i] - slope / bend)
                # A sample too near the last would make their chord mere noise.
                return phase if abs(phase - samples.phase[i]) > 0.01 * _FINEST else phase + 0.02 * _FINEST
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
