"""Choosing the branch of a slab's phase q L, which S-parameters give only up to whole turns.

The phase is followed along frequency, in stretches that end where it jumps or S21 sinks into the noise. One
number is then left for each stretch. The group delay bounds it, and `laws.py` scores what remains. A branch
that the user gives holds for its own stretch alone.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...physics.numerics.compiled import Booleans, Complexes, Floats, Integers
from .holder import Holder, in_blocks, spread, take
from .laws import PRICES, fit_laws
from .sample import DROWNED, TURN, Sample, medium, runs

_FEWEST = 5  # points in a stretch beside a jump: noise often passes for a smooth phase over fewer
_MOST_POINTS, _MOST_BRANCHES, _MOST_STRETCHES = 80, 1000, 40  # that are judged
FITS = 2.0  # a law holds if its misfit is within this many times the errors
#: By how much the best score must lead: if its law holds, and if none does, as in a periodic sample.
_LEAD, _LEAD_WITHOUT_LAW = 5.0, 12.0
_PRICE_OF_GAIN = 5.0  # for each radian
_NOTCH = 1.0  # nepers, by which a notch in S21 lies below both its sides


class Verdict(NamedTuple):
    """On one stretch: the turns to add to its phase, and the score, law and misfit that it then has."""

    turns: int
    sure: bool = False
    score: float = np.inf
    law: str = ""
    misfit: float = np.inf


class Branches(NamedTuple):
    """For each point, the turns to add to its principal phase and whether they are sure.

    Attributes:
        verdicts: On the stretches that were judged, each with its number of points.
        overruled: The indices of the given branches against which the data speak clearly, with the data's.
    """

    turns: Integers
    sure: Booleans
    verdicts: list[tuple[int, Verdict]]
    overruled: dict[int, int]


class _Errors(NamedTuple):
    impedance: Floats
    phase: Floats


@dataclass
class _Sweep:
    """The points that have a phase, with that phase followed from each to the next."""

    sample: Sample
    holder: Holder
    non_magnetic: bool
    phase: Complexes
    errors: _Errors

    def judge(self, points: Integers) -> Verdict:
        points = points[spread(len(points), _MOST_POINTS)]
        sample, phase = take(self.sample, points), self.phase[points]
        turns = _allowed(sample.frequency, phase, self.errors.phase[points])
        phases = phase + TURN * turns[:, None]
        fit = fit_laws(sample.frequency, medium(sample, self.holder, phases), phases, self.non_magnetic)
        best = fit.score.argmin()
        law, holds = list(PRICES)[fit.law[best]], fit.misfit[best] < FITS
        leads = np.delete(fit.score - fit.score[best], best)
        if not holds:
            # A periodic sample has gain in a Bragg gap, so passivity may confirm a branch but not choose it.
            gain = np.minimum(_gain(phases, sample.slab.impedance, self.errors.impedance[points]), TURN)
            leads += (
                _PRICE_OF_GAIN * np.delete(np.maximum(gain - gain[best], 0), best) * (gain[best] < np.pi / 2)
            )
        # Two resonances can mimic a wrong branch, so that law counts only if no other branch fits as well.
        tells = holds and (law != "two resonances" or (fit.misfit < FITS).sum() == 1)
        sure = leads.min(initial=np.inf) > (_LEAD if tells else _LEAD_WITHOUT_LAW)
        is_backward = phases.real.mean(axis=1) < 0
        # A backward wave is a discovery, and is not claimed while a forward one fits within the errors.
        sure &= not (is_backward[best] and (fit.misfit[~is_backward] < FITS).any())
        sure &= (law != "impossible" or not is_backward[best]) and (len(points) > 2 or self.non_magnetic)
        return Verdict(int(turns[best]), bool(sure), fit.score[best], law, fit.misfit[best])


def choose_branches(
    sample: Sample, holder: Holder, given: Mapping[int, int], non_magnetic: bool = False
) -> Branches:
    """For points that all have a phase. ``given`` sets the branch at some of them, by index."""
    wraps = np.r_[0, np.cumsum(-np.round(np.diff(sample.slab.phase.real) / TURN))].astype(np.int64)
    errors = in_blocks(lambda some: _Errors(*map(some.error, some.slopes())), sample)
    sweep = _Sweep(sample, holder, non_magnetic, sample.slab.phase + TURN * wraps, errors)
    found = Branches(wraps.copy(), np.zeros(len(wraps), bool), [], {})
    added = 0
    for stretch in _stretches(sweep):
        for points, verdict in stretch:
            if verdict:
                found.verdicts.append((len(points), verdict))
                added, found.sure[points] = verdict.turns, verdict.sure
            found.turns[points] += added
            chosen = sorted(index for index in given if points[0] <= index <= points[-1])
            for first, index in zip([points[0], *chosen[1:]], chosen, strict=False):
                if verdict and verdict.sure and given[index] != wraps[index] + verdict.turns:
                    found.overruled[index] = int(wraps[index] + verdict.turns)
                added, rest = given[index] - wraps[index], slice(first, points[-1] + 1)
                found.turns[rest], found.sure[rest] = wraps[rest] + added, True
            if not chosen and (len(points) > 2 or len(wraps) > 2):
                _check_steps(sweep, points, found)
        if stretch[1:]:
            _follow_through(slice(stretch[0][0][0], stretch[-1][0][-1] + 1), wraps, found)
    return found


def _follow_through(whole: slice, wraps: Integers, found: Branches) -> None:
    """Where the side of a notch cannot tell its branch, follow the phase from one that can, as a guess.

    A notch's floor is sure if that phase is right on both its sides.
    """
    added, sure = found.turns[whole] - wraps[whole], found.sure[whole]
    for start, stop in runs(~sure):
        has_left, has_right = start > 0, stop < len(sure)
        added[start:stop] = added[start - 1 if has_left else stop if has_right else 0]
        sure[start:stop] = has_left and has_right and stop - start < _FEWEST and added[start] == added[stop]
    found.turns[whole] = wraps[whole] + added


def _stretches(sweep: _Sweep) -> Iterator[list[tuple[Integers, Verdict | None]]]:
    """The runs along which the phase can be followed, each in the parts that are judged by themselves.

    A run is one part, unless no law holds across its notches. Short parts get no verdict.
    """
    parts = np.split(np.arange(len(sweep.phase)), np.flatnonzero(_jumps(sweep)) + 1)
    fewest = _FEWEST if parts[1:] else 1 if sweep.non_magnetic else 2
    fewest = max(fewest, min(sorted(map(len, parts))[-_MOST_STRETCHES:]))
    for points in parts:
        verdict = sweep.judge(points) if len(points) >= fewest else None
        sides = _between_notches(points, sweep.phase) if verdict and verdict.misfit > FITS else []
        judged = [(side, _judge_side(sweep, sides, place)) for place, side in enumerate(sides)]
        yield judged or [(points, verdict)]


def _judge_side(sweep: _Sweep, sides: list[Integers], place: int) -> Verdict | None:
    """Between two notches all is opaque, and only a law that holds can tell the branch."""
    if len(sides[place]) < _FEWEST:
        return None
    verdict = sweep.judge(sides[place])
    can_tell = place in (0, len(sides) - 1) or verdict.misfit < FITS
    return verdict._replace(sure=verdict.sure and can_tell)


def _jumps(sweep: _Sweep) -> Booleans:
    """The steps across which turns may be lost: in the noise, large and uneven, or a leap of the impedance.

    A leap moves the face's reflection by half the distance from an open to a reactive load, as a resonance
    between two frequencies does. It counts only away from half waves, where the impedance is mostly noise.
    """
    sample, step = sweep.sample, np.diff(sweep.phase)
    drowned = sample.errors.transmission > DROWNED * abs(sample.s21)
    bends = np.r_[0, abs(np.diff(step)), 0] if len(step) > 1 else np.full(len(step) + 1, np.inf)
    uneven = (abs(step) > np.pi / 2) & (np.maximum(bends[:-1], bends[1:]) > np.pi / 8)
    clear = np.minimum(sample.slab.contrast[:-1], sample.slab.contrast[1:]) > 0.5
    leaps = clear & (abs(np.diff(2 / (sample.slab.impedance + 1))) > 0.7)
    return uneven | leaps | (drowned[:-1] != drowned[1:])


def _between_notches(points: Integers, phase: Complexes) -> list[Integers]:
    """The parts between deep notches in S21 and, in turn, their floors; or nothing if there is no notch.

    A sample that is no uniform slab can gain a turn in one, and the floor may belong to either side.
    """
    from scipy.signal import find_peaks  # slow to load

    notches, _ = find_peaks(-phase.imag[points], prominence=_NOTCH, distance=_FEWEST + 3)
    notches = notches[(notches > _FEWEST) & (notches < len(points) - _FEWEST - 1)]
    return (
        np.split(points, (notches[:, None] + [-1, 2]).ravel()) if 0 < len(notches) < _MOST_STRETCHES else []
    )


def _gain(phases: Complexes, z: Complexes, error: Floats) -> Floats:
    """For each row of phases, nearly the largest positive imaginary part of eps or mu, in radians.

    In a stop band z is imaginary, so a wrong branch has a whole turn of it. A periodic sample's own is small.
    """
    angle = np.maximum(abs(np.angle(z)) - 3 * error, 0)
    return np.quantile(
        np.maximum(abs(phases.real) * np.sin(angle) + phases.imag * np.cos(angle), 0), 0.95, axis=1
    )


def _allowed(frequency: Floats, phase: Complexes, error: Floats) -> Integers:
    """The turns that may be added to a stretch.

    Where a passive medium is transparent, d(w eps)/dw >= |eps|, and so for mu. Its phase delay, of either
    sign, is then at most its group delay. So between two frequencies the phase at the lower is below f times
    the slope, and that at the upper is above minus that. Loss and errors loosen this.
    """
    count = len(phase)
    edges = np.unique(np.linspace(0, count - 1, 5).astype(int))
    pairs = [*pairwise(edges), *((0, step) for step in (1, 3, 9, count - 1) if 0 < step < count)]
    least, most = [-np.inf], [np.inf]
    for low, high in pairs:
        loss = phase.imag[low : high + 1]
        rise = abs(phase.real[high] - phase.real[low]) + 2 * np.ptp(loss) + 2 * (error[low] + error[high])
        bound = 1.3 * rise * frequency[low] / (frequency[high] - frequency[low]) + abs(loss).max() + 2
        least.append(np.ceil((-bound - phase.real[high]) / TURN))
        most.append(np.floor((bound - phase.real[low]) / TURN))
    lowest, highest = np.nanmax(least), np.nanmin(most)
    middle = -round(np.median(phase.real) / TURN)
    reach = _MOST_BRANCHES // 2 if count > 1 else 20
    if lowest > highest:  # the data are not those of a uniform slab
        lowest, highest = highest - 1, lowest + 1
    lowest, highest = np.clip([lowest, highest], middle - reach, middle + reach)
    return np.arange(int(lowest), int(highest) + 1)


def _check_steps(sweep: _Sweep, points: Integers, found: Branches) -> None:
    """Take the branches of mu = 1 if that fits each frequency, where the phase as followed does not.

    Whole turns between one frequency and the next leave no trace in the phase, but mu = 1 gives the phase
    from the impedance. A magnetic slab can look the same, so these branches are sure only if mu is known.
    """
    slab, frequency = take(sweep.sample.slab, points), sweep.sample.frequency[points]
    plain = sweep.holder.port(frequency).along * sweep.holder.thickness / slab.impedance
    clear = abs(plain) * sweep.errors.impedance[points] < 1
    if not clear.any() or clear.mean() < 0.5:
        return
    turns = np.round((plain - slab.phase).real / TURN)
    fits = abs(plain - slab.phase - TURN * turns) < 0.3
    others = (turns - found.turns[points])[clear & fits]
    if fits[clear].mean() > 0.8 and np.mean(others != 0) > 0.5 and (len(points) > 2 or sweep.non_magnetic):
        if np.ptp(others) == 0 and found.sure[points].all():
            return  # the scores have weighed that branch
        plain = frequency * np.interp(frequency, frequency[clear], (plain / frequency)[clear])
        found.turns[points] = np.round((plain - slab.phase).real / TURN)
        found.sure[points] = sweep.non_magnetic
        found.verdicts.append((len(points), Verdict(0, False, PRICES["non-magnetic"], "non-magnetic", 0.0)))
