"""From S-parameters at a slab's faces to its values, their errors, and the limits that they meet."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...physics.numerics.compiled import Booleans, Complexes, Floats
from .branches import Branches, choose_branches
from .errors import Errors, estimate_errors
from .holder import Holder, TwoPort, in_blocks, spread, take
from .non_magnetic import from_both, from_one
from .offsets import explaining_shift
from .sample import DROWNED, TURN, Medium, Sample, half_wave_errors, medium, with_least_error

#: The largest uncertainty of eps or mu, as a share of its size, with which a frequency is ok.
TOLERANCE = 0.1
#: Errors in S that a fair calibration stays within: of the power balance, and between the two directions.
_GAIN, ASYMMETRY = 0.03, 0.1
_MOST_POINTS = 20_000  # among which half waves are looked at

#: The branches that the user set, by their index among those frequencies.
Given = Callable[[Floats], Mapping[int, int]]


class Solution(NamedTuple):
    """The outputs and the limits' masks, by name; and by frequency, the branches that the data would take."""

    values: dict[str, Any]
    masks: dict[str, Booleans]
    overruled: dict[float, int]


class _Phase(NamedTuple):
    value: Complexes


def follow(
    faces: TwoPort, holder: Holder, errors: Errors, given: Given = lambda _: {}, non_magnetic: bool = False
) -> tuple[Sample, Branches]:
    """The sample and its branches at all frequencies, of which those that have no phase are left out."""
    sample = Sample.of(faces, errors)
    usable = np.flatnonzero(np.isfinite(sample.slab.phase + np.log(sample.slab.impedance)))
    turns, sure = np.zeros(len(faces.frequency), np.int64), np.ones(len(faces.frequency), bool)
    if not usable.size:
        return sample, Branches(turns, sure, [], {})
    known = take(sample, slice(usable[0], usable[-1] + 1) if np.ptp(usable) < len(usable) else usable)
    found = choose_branches(known, holder, given(known.frequency), non_magnetic)
    turns[usable], sure[usable] = found.turns, found.sure
    return sample, Branches(turns, sure, found.verdicts, {usable[at]: n for at, n in found.overruled.items()})


def file_errors(faces: TwoPort, holder: Holder, misplaced: float = 0.0) -> Errors:
    """Those that the file shows, and those of offsets whose mean is uncertain by ``misplaced``.

    A sample that is seen to be shifted shows that the offsets are no better than that shift.
    """
    errors = estimate_errors(faces)
    misplaced = max(misplaced, abs(explaining_shift(faces, holder)) / np.sqrt(2))
    if not misplaced:
        return errors
    angle = np.minimum(2 * holder.port(faces.frequency).along * misplaced, 0.9 * DROWNED)  # and no noise
    return errors.at_least(angle * abs(faces.s11), angle * abs(faces.s21))


def solve(faces: TwoPort, holder: Holder, errors: Errors, given: Given, non_magnetic: bool) -> Solution:
    """From S11 and S21."""
    sample, branches = follow(faces, holder, errors, given, non_magnetic)
    phase, impedance = sample.slab.phase + TURN * branches.turns, sample.slab.impedance
    some = spread(len(phase), _MOST_POINTS)
    shown = half_wave_errors(take(sample, some), holder, phase[some])
    sample = sample._replace(
        errors=errors.at_least(np.interp(faces.frequency, faces.frequency[some], shown), 0)
    )
    found = in_blocks(lambda some, phase: medium(some, holder, phase.value), sample, _Phase(phase))
    masks = {"ambiguous_branch": ~branches.sure}
    if non_magnetic:
        masks["magnetic"] = _is_magnetic(faces.frequency, found)
        eps, error = from_both(faces, errors, holder, _with_gaps_filled(faces.frequency, phase))
        found, phase, impedance = _dielectric(faces.frequency, holder, eps, error)
    else:
        errors = sample.errors
    del sample
    is_flat = abs(np.sin(phase)) < 0.7  # within an eighth of a wave of a whole number of half waves
    solution = _solution(faces, holder, found, phase, impedance, errors, masks)
    masks["half_wave"] = masks["uncertain"] & is_flat & ~masks["thin_sample"] & (not non_magnetic)
    masks["uncertain"] &= ~masks["half_wave"]
    masks["bad_data"] |= ~np.isfinite(faces.s11)
    masks["gain"] = abs(faces.s11) ** 2 + abs(faces.s21) ** 2 > 1 + _GAIN
    masks["asymmetric"] = asymmetry(faces) > ASYMMETRY
    return solution._replace(overruled={faces.frequency[at]: n for at, n in branches.overruled.items()})


def solve_one(faces: TwoPort, holder: Holder, errors: Errors, given: Given, backing: str | None) -> Solution:
    """With mu = 1, from S11 in front of a backing, or else from S21 alone."""
    measured = faces.s11 if backing else faces.s21
    usable = np.flatnonzero(np.isfinite(measured) & (holder.port(faces.frequency).along > 0))
    eps, error = np.full(len(measured), np.nan * 1j), np.full(len(measured), np.nan)
    sure = np.ones(len(measured), bool)
    if usable.size:
        known = take(faces, usable)
        (eps[usable], error[usable]), sure[usable] = from_one(
            known, take(errors, usable), holder, backing, given(known.frequency)
        )
    masks = {"ambiguous_branch": ~sure, "gain": abs(measured) ** 2 > 1 + _GAIN}
    solution = _solution(faces, holder, *_dielectric(faces.frequency, holder, eps, error), errors, masks)
    masks["bad_data"] |= ~np.isfinite(measured)
    return solution


def asymmetry(faces: TwoPort) -> Floats:
    """The larger of the differences between the two directions, as far as they were measured."""
    pairs = ((faces.s11, faces.s22), (faces.s21, faces.s12))
    sizes = [abs(one - other) for one, other in pairs if one is not None and other is not None]
    return np.fmax.reduce([np.zeros(len(faces.frequency)), *sizes])


def _dielectric(frequency: Floats, holder: Holder, eps: Complexes, error: Floats) -> tuple[Medium, Any, Any]:
    """The medium with mu = 1, its phase and its impedance."""
    q = holder.wavenumber(frequency, eps)
    found = Medium(eps, np.ones_like(eps), error, np.zeros_like(error), error)
    return found, q * holder.thickness, holder.port(frequency).along / q


def _with_gaps_filled(frequency: Floats, phase: Complexes) -> Complexes:
    """A lossless slab of exactly whole half waves has no impedance, but has an eps."""
    known = np.isfinite(phase)
    return np.interp(frequency, frequency[known], phase[known]) if known.any() else phase


def _is_magnetic(frequency: Floats, found: Medium) -> Booleans:
    """Where mu is clearly not 1. Where it cannot be told, the nearest frequencies at which it can decide."""
    clear = found.mu_error < TOLERANCE * np.maximum(abs(found.mu), 1)
    if not clear.any():
        return clear
    excess = abs(found.mu[clear] - 1) - 3 * found.mu_error[clear]
    return np.interp(frequency, frequency[clear], excess) > TOLERANCE


def _solution(
    faces: TwoPort,
    holder: Holder,
    found: Medium,
    phase: Complexes,
    impedance: Complexes,
    errors: Errors,
    masks: dict[str, Booleans],
) -> Solution:
    """With the one rule: a frequency is doubtful if eps or mu is uncertain by more than `TOLERANCE`."""
    missing = np.broadcast_to(np.nan * 1j, phase.shape)
    s11, s21 = (missing if s is None else s for s in (faces.s11, faces.s21))
    errors = with_least_error(errors, s21, phase)
    # The slopes hold for small errors. As those near S21 itself, its phase and all that follows are lost.
    left = 1 - np.nan_to_num(errors.transmission / abs(s21)) / DROWNED
    eps_error, mu_error = (np.where(left > 0, error / left, np.inf) for error in found[2:4])
    doubtful = ~((eps_error < TOLERANCE * abs(found.eps)) & (mu_error < TOLERANCE * abs(found.mu)))
    masks["feed_cut_off"] = ~(holder.port(faces.frequency).along > 0)
    masks["bad_data"] = (~np.isfinite(s21) | (s21 == 0)) & (faces.s21 is not None)
    masks["no_impedance"] = ~np.isfinite(found.eps + found.mu)
    masks["noise_floor"] = doubtful & (left < 0.7) & (abs(s21) < 0.1)
    masks["thin_sample"] = doubtful & (abs(phase) < np.pi / 2) & ~masks["noise_floor"]
    masks["uncertain"] = doubtful & ~masks["noise_floor"] & ~masks["thin_sample"]
    masks["ambiguous_branch"] &= ~masks["noise_floor"]
    values = {
        "eps_retrieved": found.eps,
        "mu_retrieved": found.mu,
        "q_retrieved": phase / holder.thickness,
        "impedance": impedance,
        "branch": np.nan_to_num(np.round(phase.real / TURN), posinf=0, neginf=0).astype(np.int64),
        "s21": s21,
        "s11": s11,
        "eps_uncertainty": eps_error,
        "mu_uncertainty": mu_error,
        "s21_uncertainty": np.where(np.isfinite(s21), errors.transmission, np.nan),
        "s11_uncertainty": np.where(np.isfinite(s11), errors.reflection, np.nan),
    }
    return Solution(values, masks, {})
