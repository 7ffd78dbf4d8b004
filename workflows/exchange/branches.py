"""Choosing the branch of a slab's phase q L, which S-parameters give only up to 2 pi n.

The phase is followed along frequency, in stretches that end wherever it jumps. One number is then left for
each stretch. The impedance does not depend on it, so a wrong one adds a term in 1/f to both eps and mu, and
gives them gain where the impedance is complex. The right one is taken to be that in which eps or mu is
steady, or else the only passive one.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from ...physics.numerics.compiled import Booleans, Complexes, Floats, Integers
from ...physics.propagation.retrieval import Slab

#: eps and mu at the points with those indices, if they have those phases.
Medium = Callable[[Integers, Complexes], tuple[Complexes, Complexes]]

_TURN = 2 * np.pi
_FEWEST = 5  # points in a stretch beside a jump: noise often passes for a smooth phase over fewer
_MOST_POINTS, _MOST_TURNS = 360, 500  # that a stretch is judged on
_PARTS = 12  # of a stretch, whose medians stand for it: they pass over noise and half-wave resonances
_LEAD = 4.0  # a branch is sure if every other misfits this many times as much,
_CLOSE = 0.3  # and its own misfit is below this, in radians
_ANGLE_ERROR = 0.05  # of a measured impedance, in radians, which must not count as gain


def follow(
    frequency: Floats, slab: Slab, medium: Medium, given: Mapping[int, int]
) -> tuple[Integers, Booleans]:
    """The n of each point, and whether it is sure. ``given`` sets n at some of the points, by index."""
    wraps = np.r_[0, np.cumsum(-np.round(np.diff(slab.phase.real) / _TURN))].astype(np.int64)
    phase = slab.phase + _TURN * wraps
    starts = [0, *(np.flatnonzero(_jumps(phase, slab)) + 1), len(phase)]
    turns, sure, offset = wraps.copy(), np.zeros(len(phase), bool), 0
    for start, stop in pairwise(starts):
        if chosen := sorted(index for index in given if start <= index < stop):
            for first, index in zip([start, *chosen[1:]], chosen, strict=True):
                offset = given[index] - wraps[index]
                turns[first:stop], sure[first:stop] = wraps[first:stop] + offset, True
            continue
        points = np.arange(start, stop)
        if len(points) < (_FEWEST if len(starts) > 2 else 2):
            turns[points] += offset
            continue
        offset, sure[points] = _choose(points, frequency, phase, slab.impedance, medium)
        turns[points] += offset
        sides = [] if sure[start] else _beside_notch(points, phase)
        apart = [_choose(side, frequency, phase, slab.impedance, medium) for side in sides]
        if any(settled for _, settled in apart):  # a better guess, but half a sweep proves too little
            for side, (offset, _) in zip(sides, apart, strict=True):
                turns[side] = wraps[side] + offset
    return turns, sure


def _jumps(phase: Complexes, slab: Slab) -> Booleans:
    """The steps across which turns may be lost: a large and uneven one, or a leap of the impedance.

    A leap moves the face's reflection by half the distance from an open to a reactive load, as a resonance
    between two frequencies does. It counts only away from half waves, where the impedance is mostly noise.
    """
    step = np.diff(phase)
    bends = np.r_[0, abs(np.diff(step)), 0] if len(step) > 1 else np.full(len(step) + 1, np.inf)
    uneven = (abs(step) > np.pi / 2) & (np.maximum(bends[:-1], bends[1:]) > np.pi / 8)
    clear = np.minimum(slab.contrast[:-1], slab.contrast[1:]) > 0.5
    return uneven | (clear & (abs(np.diff((slab.impedance - 1) / (slab.impedance + 1))) > 0.7))


def _beside_notch(points: Integers, phase: Complexes) -> list[Integers]:
    """The two sides of the deepest notch in S21, if any. A periodic sample can gain a turn round a zero."""
    deepest = int(np.argmin(phase.imag[points]))
    sides = np.split(points, [deepest])
    depth = phase.imag[points[deepest]]
    clear = all(len(side) >= _FEWEST and phase.imag[side].max() > depth + 1 for side in sides)
    return sides if clear else []


def _choose(
    points: Integers, frequency: Floats, phase: Complexes, z: Complexes, medium: Medium
) -> tuple[int, bool]:
    """The turns to add to a stretch. Its lowest octave is tried too, as a resonance may lie above that."""
    delay = np.median(abs(np.diff(phase.real[points]) / np.diff(np.log(frequency[points]))))
    reach = int(min(1.5 * delay / _TURN, _MOST_TURNS)) + 3  # a phase delay is seldom above the group delay
    offsets = np.arange(-reach, reach + 1) - round(np.median(phase.real[points]) / _TURN)

    def tried(some: Integers) -> tuple[Integers, Complexes]:
        some = some[:: -(-len(some) // _MOST_POINTS)]
        return some, phase[some] + _TURN * offsets[:, None]

    whole, phases = tried(points)
    eps, mu = medium(whole, phases)
    misfit, gain = _misfit(phases, (eps, mu)), _gain(phases, z[whole])
    # A steady index needs no impedance, which is the less accurate part of a measurement. It proves nothing
    # by itself, as a dispersive slab can mimic it, so it only objects and guesses.
    index = _LEAD * _misfit(phases, (np.sqrt(eps * mu),))
    tests = [misfit]
    if _FEWEST <= len(low := points[frequency[points] <= 2 * frequency[points[0]]]) < len(points):
        low, phases = tried(low)
        tests.append(_misfit(phases, medium(low, phases)))
    for test in (*tests, gain + _CLOSE / _LEAD):
        best, second = np.argsort(test)[:2]
        objection = gain[best] > gain.min() + 1 or (index.min() < test[best] and index.argmin() != best)
        if test[best] < _CLOSE and test[second] > _LEAD * test[best] and not objection:
            return int(offsets[best]), len(points) > 2
    return int(offsets[np.argmin(np.minimum(np.minimum(misfit, index), 1e3) + gain)]), False


def _median(values: Complexes) -> Complexes:
    return np.median(values.real, axis=-1) + 1j * np.median(values.imag, axis=-1)


def _misfit(phases: Complexes, parameters: tuple[Complexes, ...]) -> Floats:
    """For each row of phases, how far it is in radians from that of a slab with one constant parameter."""
    least = np.full(len(phases), np.inf)
    for values in parameters:
        steady = _median(values)
        parts = np.array_split(phases * (1 - steady[:, None] / values), min(_PARTS, values.shape[1]), axis=1)
        spread = np.sqrt(np.mean([abs(_median(part)) ** 2 for part in parts], axis=0))
        least = np.fmin(least, np.where(steady.real > 0, spread, np.inf))  # nothing is steadily negative
    return least


def _gain(phases: Complexes, z: Complexes) -> Floats:
    """For each row of phases, the mean of the positive imaginary part of eps or mu, in radians."""
    angle = np.maximum(abs(np.angle(z)) - _ANGLE_ERROR, 0)
    return np.maximum(abs(phases.real) * np.sin(angle) + phases.imag * np.cos(angle), 0).mean(axis=1)
