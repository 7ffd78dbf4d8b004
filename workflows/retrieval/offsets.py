"""Finding a sample's place between the reference planes.

A slab reflects alike from both sides, so the phase between S11 and S22 gives the difference of the offsets.
Their sum is the holder's length less the thickness. Where that is not known, it is the one that makes the
sample a plain slab: one with mu = 1, or with a steady eps or mu.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from ...physics.propagation.retrieval import invert, transverse_electric
from .errors import estimate_errors
from .holder import Holder, TwoPort, slab_parameters, spread, take
from .laws import LEAST_EPS
from .sample import TURN, runs

_MOST_POINTS, _MOST_TRIALS = 64, 3000
_STEPS_A_WAVE = (
    24  # of the scan: each turns S by half a radian, which no valley of the misfit is narrower than
)
_VALLEYS = 4  # of the scan that are refined
_EXPLAINED = 0.8  # the share of the asymmetry's power that a shift must remove, to be taken for its cause
_NO_FIT = 0.04  # in S: a misfit above this, and above five times the errors, means that no plain slab fits


class Place(NamedTuple):
    """Fitted offsets, the error of their mean (m), and whether a plain slab fits there at all."""

    offsets: tuple[float, float]
    error: float = 0.0
    fits: bool = True


def shift(faces: TwoPort, holder: Holder) -> float:
    """How much farther from port 1 the sample lies than the offsets say: S11 S22* is turned by -4 beta d."""
    product, beta = faces.s11 * faces.s22.conj(), holder.port(faces.frequency).along
    known = np.flatnonzero(np.isfinite(product))
    known = known[spread(len(known), 2000)]
    product, beta, found = product[known], beta[known], 0.0
    if not len(known):
        return found
    # The slope of the phase has no ambiguity, and is sharpened over ever wider steps.
    for lag in (lag for lag in (1, 4, 16, 64, 256) if lag <= len(beta) / 2):
        left = product * np.exp(4j * beta * found)
        turned, apart = left[lag:] * left[:-lag].conj(), beta[lag:] - beta[:-lag]
        found -= np.sum(abs(turned) * np.angle(turned) * apart) / (
            4 * np.sum(abs(turned) * apart**2) + 1e-300
        )
    # The phase itself is sharper still, but repeats every quarter wave. No shift at all is tried too.
    trials = np.r_[np.linspace(-1, 1, 33) * np.pi / (2 * beta.max()) + np.array([[found], [0.0]])].ravel()
    found = trials[
        np.argmax((product * np.exp(4j * beta * trials[:, None])).real.sum(axis=1) - 1e-9 * abs(trials))
    ]
    for _ in range(3):
        left = product * np.exp(4j * beta * found)
        found -= np.sum(left.imag * beta) / (4 * np.sum(abs(left) * beta**2) + 1e-300)
    return float(found)


def explaining_shift(faces: TwoPort, holder: Holder) -> float:
    """The shift, if it is what makes S11 and S22 differ, or else zero."""
    if faces.s11 is None or faces.s22 is None or len(faces.frequency) < 3:
        return 0.0
    faces = take(faces, spread(len(faces.frequency), 2000))
    found = shift(faces, holder)
    line = np.exp(2j * holder.port(faces.frequency).along * found)
    before, after = (np.nansum(abs(faces.s11 * one - faces.s22 / one) ** 2) for one in (1, line))
    return found if after < (1 - _EXPLAINED) * before else 0.0


def fit_place(data: TwoPort, holder: Holder, length: float | None, non_magnetic: bool) -> Place:
    """From S11 and S21 at the reference planes; and from S22, or the ``length`` between those, or both."""
    holder = replace(holder, offsets=(0.0, 0.0))
    data = take(data, spread(len(data.frequency), 2000))
    planes = holder.at_faces(data)
    known = np.isfinite(planes.s11 + planes.s21) & (planes.s21 != 0) & (holder.port(data.frequency).along > 0)
    if not known.any():
        return Place((0.0, 0.0), fits=False)
    data, planes = take(data, known), take(planes, known)
    beta = holder.port(data.frequency).along
    wave = TURN / beta.max()
    if length is not None:
        half = (length - holder.thickness) / 2
        if data.s22 is not None:
            moved = shift(planes, holder)
            return Place((half + moved, half - moved))
        start, way, reach = (
            np.array([half, half]),
            np.array([1, -1]),
            (-abs(half) - wave / 8, abs(half) + wave / 8),
        )
    else:
        moved = shift(planes, holder)
        delay = (
            np.median(abs(np.angle(planes.s21[1:] / planes.s21[:-1]) / np.diff(beta))) if beta[1:].size else 0
        )
        start, way = np.array([moved, -moved]), np.ones(2)
        reach = (-holder.thickness / 2 - wave / 8, delay / 2 + wave / 4)
    holder = replace(holder, offsets=tuple(start))
    faces = holder.at_faces(data)
    # Until it is known which way the sample lies, S11 alone would seem to give power.
    errors = estimate_errors(faces._replace(s11=None) if faces.s22 is None else faces)
    faces = take(faces, _followed(abs(faces.s21) > 10 * errors.transmission))
    step, error, fits = _best_step(
        faces, holder, way, reach, float(np.median(errors.reflection)), non_magnetic
    )
    return Place(tuple(start + way * step), error, fits)


def _followed(clear: np.ndarray) -> np.ndarray:
    """Points from the longest run in which S21 is clear of the noise."""
    edges = runs(clear)
    start, stop = edges[np.argmax(edges[:, 1] - edges[:, 0])] if len(edges) else (0, len(clear))
    return np.arange(start, stop)[spread(stop - start, _MOST_POINTS)]


def _best_step(
    faces: TwoPort, holder: Holder, way: Floats, reach: tuple[float, float], error: float, non_magnetic: bool
) -> tuple[float, float, bool]:
    """How far the offsets move along ``way``, within ``reach``; its error; and whether a slab fits."""
    wave = float(TURN / holder.port(faces.frequency[-1]).along)
    spacing = min(wave / _STEPS_A_WAVE, (reach[1] - reach[0]) / 40)
    trials = np.linspace(*reach, int(min((reach[1] - reach[0]) / spacing, _MOST_TRIALS)) + 2)

    def misfit_if(non_magnetic: bool) -> Callable[[Floats], Floats]:
        return lambda steps: np.concatenate(
            [
                _misfit(faces, holder, some[:, None] * way, non_magnetic)
                for some in np.array_split(steps, len(steps) // 200 + 1)
            ]
        )

    misfit = misfit_if(True)
    steps, least = _valleys(misfit, trials)
    step, at_step = steps[0], least[0]
    if not non_magnetic:
        misfit = misfit_if(False)
        steps, least = _valleys(misfit, trials)
        if at_step > max(1.5 * least[0], error):  # else mu = 1 fits too, and fixes the place more sharply
            step, at_step = steps[0], least[0]
    # Every place that fits within the errors could be the true one.
    around = np.geomspace(1e-4, 8, 40) * spacing
    others = np.r_[steps, steps[0] - around, steps[0] + around]
    possible = others[misfit(others) <= np.hypot(least[0], max(error, least[0]) / 2)]
    return float(step), float(abs(possible - step).max(initial=0)), bool(at_step < max(5 * error, _NO_FIT))


def _valleys(misfit: Callable[[Floats], Floats], trials: Floats) -> tuple[Floats, Floats]:
    """The floors of the deepest valleys, and the misfits there, from the least."""
    from scipy.signal import find_peaks  # slow to load

    scan = misfit(trials)
    deepest = find_peaks(np.r_[-np.inf, -scan, -np.inf])[0] - 1
    steps, width = trials[deepest[np.argsort(scan[deepest])[:_VALLEYS]]], trials[1] - trials[0]
    for _ in range(8):
        near = steps[:, None] + width * np.linspace(-1, 1, 9)
        values = misfit(near.ravel()).reshape(near.shape)
        steps, width = near[np.arange(len(near)), values.argmin(axis=1)], width / 4
    order = np.argsort(values.min(axis=1))
    return steps[order], values.min(axis=1)[order]


def _misfit(faces: TwoPort, holder: Holder, moves: Floats, non_magnetic: bool) -> Floats:
    """For each pair of further offsets, how far S is from that of the nearest plain slab of its phase."""
    port = holder.port(faces.frequency)
    one, two = np.exp(1j * port.along * moves.T[..., None])
    s11, s21 = faces.s11 * one**2, faces.s21 * one * two
    slab = invert(s11, s21)
    phase = np.unwrap(slab.phase.real) + 1j * slab.phase.imag
    empty = port.along * holder.thickness
    # The branches that mu = 1 and the group delay suggest; and, for a dispersive slab, the lowest.
    guesses = [np.median((empty / slab.impedance - phase).real, axis=1) / TURN]
    if not non_magnetic:
        delay = (phase[:, -1] - phase[:, 0]).real * faces.frequency[0] / max(np.ptp(faces.frequency), 1.0)
        by_delay = (delay - phase[:, 0].real) / TURN
        guesses += [by_delay, by_delay - 1, np.zeros(len(phase))]
    phase = phase + TURN * np.round(guesses)[..., None]
    impedances = [empty / phase]
    if not non_magnetic:
        q, weights = phase / holder.thickness, slab.contrast**4
        eps, mu = (
            (weights * values).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
            for values in transverse_electric(slab.impedance, q, port, holder.axial_mu)
        )
        eps, mu = _at_least(eps, LEAST_EPS), _at_least(mu, LEAST_EPS)
        if holder.axial_mu is None:
            from_eps = (q**2 + port.across**2) / (eps * port.vacuum**2)
        else:
            from_eps = q**2 / (eps * port.vacuum**2 - port.across**2 / holder.axial_mu)
        impedances += [mu * empty / phase, from_eps * empty / phase]
    plain11, plain21 = slab_parameters(np.array(impedances), phase)
    misfits = np.hypot(abs(plain11 - s11), abs(plain21 - s21)).mean(axis=-1)
    return np.nan_to_num(misfits, nan=9.0).min(axis=(0, 1))


def _at_least(values: Complexes, least: float) -> Complexes:
    return np.maximum(values.real, least) + 1j * values.imag
