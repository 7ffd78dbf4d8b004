"""The eps of a slab that is known to have mu = 1.

One unknown needs no impedance, so nothing is upset at half waves. With S11 and S21 it is a least-squares fit.
One of them alone is enough too, but its equation has many roots.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...physics.numerics.compiled import Booleans, Complexes, Floats
from .errors import Errors
from .holder import Holder, TwoPort, in_blocks, spread, take
from .sample import TURN, with_least_error

#: What may stand behind a sample that is measured from one side, and its reflection.
BACKINGS = {"metal": -1.0, "matched": 0.0}

_STEPS = 30  # of Gauss and Newton, at most
_LONGEST_STEP = 0.3  # radians of phase, which keeps a step within its own root's valley
_MOST_INDEX, _MOST_TRIALS, _MOST_POINTS = 20.0, 4000, 40  # of the scan for a steady eps
_LOSS_TANGENTS = np.array([0.003, 0.03, 0.1, 0.3, 1.0])
_LEAD = 3.0  # a root is sure if the next misfits this many times as much,
_NEAR = 0.7  # and within these radians of the steady eps that found it

#: The measured S-parameters, along a first axis, of a slab at those frequencies and with that eps.
Model = Callable[[Floats, Complexes], Complexes]


class Dielectric(NamedTuple):
    eps: Complexes
    error: Floats


class _Start(NamedTuple):
    eps: Complexes
    phase: Complexes


def from_both(faces: TwoPort, errors: Errors, holder: Holder, phase: Complexes) -> Dielectric:
    """From S11 and S21, near that phase. The mean of both directions cancels a shift of the sample."""

    def fit(faces: TwoPort, errors: Errors, start: _Start) -> Dielectric:
        measured = np.array([_mean(faces.s11, faces.s22), _mean(faces.s21, faces.s12)])
        sizes = np.array(with_least_error(errors, faces.s21, start.phase))
        return _fit(
            lambda f, eps: np.array(holder.slab(f, eps)), holder, faces.frequency, measured, sizes, start.eps
        )

    port = holder.port(faces.frequency)
    eps = ((phase / holder.thickness) ** 2 + port.across**2) / port.vacuum**2
    return in_blocks(fit, faces, errors, _Start(eps, phase))


def _mean(forward: Complexes, backward: Complexes | None) -> Complexes:
    return forward if backward is None else np.where(np.isfinite(backward), (forward + backward) / 2, forward)


def from_one(
    faces: TwoPort, errors: Errors, holder: Holder, backing: str | None, given: Mapping[int, int]
) -> tuple[Dielectric, Booleans]:
    """From S11 in front of a backing, or else from S21; and where the root is sure.

    The steady eps that fits the whole sweep best picks the root at each frequency.
    """

    def model(frequency: Floats, eps: Complexes) -> Complexes:
        s11, s21 = holder.slab(frequency, eps)
        if backing is None:
            return s21[None]
        behind = BACKINGS[backing] * np.exp(-2j * holder.port(frequency).along * holder.offsets[1])
        return (s11 + s21**2 * behind / (1 - s11 * behind))[None]

    def measured(faces: TwoPort) -> Complexes:
        return faces.s11 if backing else faces.s21

    def fit(faces: TwoPort, errors: Errors, start: _Start) -> Dielectric:
        sizes = with_least_error(errors, measured(faces), start.phase)[0 if backing else 1]
        return _fit(model, holder, faces.frequency, measured(faces)[None], sizes[None], start.eps)

    some = spread(len(faces.frequency), _MOST_POINTS)
    roots, misfits = _steady_roots(model, holder, faces.frequency[some], measured(take(faces, some)))
    for index, turns in given.items():
        phases = holder.wavenumber(faces.frequency[index], roots) * holder.thickness
        misfits = np.where(np.round(phases.real / TURN) == turns, misfits, misfits + 1e3)
    best, *others = np.argsort(misfits)
    least = max(misfits[best], np.median(errors[0 if backing else 1]), 1e-4)
    sure = misfits[best] < 1e3 and (not others or misfits[others[0]] > _LEAD * least)
    start = np.full(len(faces.frequency), roots[best])
    phase = holder.wavenumber(faces.frequency, start) * holder.thickness
    found = in_blocks(fit, faces, errors, _Start(start, phase))
    return found, sure & (
        abs(holder.wavenumber(faces.frequency, found.eps) * holder.thickness - phase) < _NEAR
    )


def _steady_roots(
    model: Model, holder: Holder, frequency: Floats, measured: Complexes
) -> tuple[Complexes, Floats]:
    """The distinct steady permittivities that fit best, and their rms misfits."""
    from scipy.signal import find_peaks  # slow to load

    def misfit(eps: Complexes) -> Floats:
        return np.nan_to_num(
            np.sqrt(np.mean(abs(model(frequency, eps[..., None])[0] - measured) ** 2, -1)), nan=9
        )

    length = holder.port(frequency[-1]).vacuum * holder.thickness
    index = np.linspace(0.9, _MOST_INDEX, int(np.clip(20 * _MOST_INDEX * length, 200, _MOST_TRIALS)))
    trials = index[:, None] ** 2 * (1 - 1j * _LOSS_TANGENTS)
    scan = misfit(trials)
    valleys = find_peaks(np.r_[-99, -scan.min(axis=1), -99])[0] - 1
    valleys = valleys[np.argsort(scan.min(axis=1)[valleys])[:12]]
    roots = trials[valleys, scan[valleys].argmin(axis=1)]
    for _ in range(_STEPS):
        values, slopes = _with_slopes(model, frequency, roots[:, None])
        step = (slopes.conj() * (measured - values))[0].sum(axis=1) / (abs(slopes[0]) ** 2).sum(axis=1)
        roots = roots + _shortened(step, holder, frequency[-1], roots)
    misfits = misfit(roots) + 9 * (roots.imag > 0.05 * abs(roots))  # a root with gain is none
    order = np.argsort(misfits)
    phases = holder.wavenumber(frequency[-1], roots[order]) * holder.thickness
    is_new = ~np.tril(abs(phases[:, None] - phases) < 0.05, -1).any(axis=1)
    return roots[order][is_new], misfits[order][is_new]


def _fit(
    model: Model, holder: Holder, frequency: Floats, measured: Complexes, errors: Floats, eps: Complexes
) -> Dielectric:
    """By Gauss and Newton at each frequency. A misfit beyond the errors shows them to be that much larger."""
    for _ in range(_STEPS):
        values, slopes = _with_slopes(model, frequency, eps)
        misfits, slopes = (measured - values) / errors, slopes / errors
        weight = (abs(slopes) ** 2).sum(axis=0)
        step = _shortened((slopes.conj() * misfits).sum(axis=0) / weight, holder, frequency, eps)
        eps = eps + step
        if not (abs(step) > 1e-11 * abs(eps)).any():
            break
    return Dielectric(eps, np.maximum(np.linalg.norm(misfits, axis=0), 1) / np.sqrt(weight))


def _with_slopes(model: Model, frequency: Floats, eps: Complexes) -> tuple[Complexes, Complexes]:
    values, step = model(frequency, eps), 1e-7 * (abs(eps) + 1)
    return values, (model(frequency, eps + step) - values) / step


def _shortened(step: Complexes, holder: Holder, frequency: Floats, eps: Complexes) -> Complexes:
    length = holder.port(frequency).vacuum * holder.thickness
    phase = np.maximum(abs(holder.wavenumber(frequency, eps)) * holder.thickness, _LONGEST_STEP)
    moved = abs(step) * length**2 / (2 * phase)
    return np.nan_to_num(step * np.minimum(1, _LONGEST_STEP / moved))
