"""How wrong a file's S-parameters are, from what should agree in it.

A slab is the same from both sides, gives no power, and has no structure from one frequency to the next. What
a file has of these is its error. All errors are root mean squares of a complex difference.
"""

from typing import Any, NamedTuple

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from ...physics.propagation.retrieval import invert
from .holder import TwoPort, spread

#: A calibration leaves errors that are smooth, and may be alike at both ports, where no difference shows
#: them. They are taken to be 100 times the trace noise, so computed data have none. That is capped at -44 dB,
#: as after a good calibration, or at -40 dB where there is no S22 to vouch for it.
_RESIDUE_OVER_NOISE, _GOOD_RESIDUE, _UNCHECKED_RESIDUE = 100.0, 0.006, 0.01
_FULL_RESIDUE = 10e9  # Hz. Below this those caps fall as the root of the frequency, as connectors' errors do
_ALIKE = 3.0  # times the difference between the ports, which is the least that is assumed, up to those caps
_TRACKING = 1.5  # the relative error of S21 over the error of S11: cables that move spoil its phase the more
_ROUNDING = 1e-6  # errors below this are those of a file's digits
_PARTS = 16  # of a sweep, in each of which the errors are taken to be of one size
_ELSEWHERE = 0.6  # the share of the worst part's error that the others are taken to have
_NEIGHBOURS = 9  # over which the noise in S21 is judged
_MOST_POINTS = 500  # at which the noise is sampled


class Errors(NamedTuple):
    """Of S11 and of S21, at each frequency."""

    reflection: Floats
    transmission: Floats

    def at_least(self, reflection: Floats | float, transmission: Floats | float) -> "Errors":
        return Errors(np.fmax(self.reflection, reflection), np.fmax(self.transmission, transmission))


def estimate_errors(faces: TwoPort) -> Errors:
    """From S-parameters at the slab's faces."""
    from scipy.ndimage import median_filter  # slow to load

    frequency, (noise, floor) = faces.frequency, _noise(faces)
    apart = _difference(faces.s11, faces.s22, noise)
    shown = np.full(len(frequency), noise) if apart is None else _envelope(frequency, np.abs(apart))
    cap = _UNCHECKED_RESIDUE if apart is None else _GOOD_RESIDUE
    unseen = np.minimum(
        cap * np.sqrt(np.minimum(frequency / _FULL_RESIDUE, 1)),
        np.maximum(_RESIDUE_OVER_NOISE * noise, _ALIKE * shown),
    )
    residue = np.fmax(shown, unseen)
    s11, s21 = (0.0 if s is None else s for s in (faces.s11, faces.s21))
    # Waves that meet the slab from both sides, in phase or opposed, come back as S11 + S21 and S11 - S21.
    residue = np.fmax(residue, _envelope(frequency, np.maximum(abs(s11 + s21), abs(s11 - s21)) - 1))
    if (apart := _difference(faces.s21, faces.s12, floor)) is not None:
        sizes = np.nan_to_num(abs(apart))
        weakest = np.argsort(abs(s21))[: max(len(sizes) // 20, _NEIGHBOURS)]
        floor = np.maximum(
            np.maximum(sizes, np.median(sizes[weakest])),
            1.2 * median_filter(sizes, _NEIGHBOURS, mode="mirror"),
        )  # 1.2: to the rms
    # What spoils S11 spoils S21 in proportion, and alike in both directions, so S12 cannot show it.
    # So does what leaks round the sample, which is taken to be as many dB again below the error in S11.
    leakage = np.where(residue > _ROUNDING, residue, 0)
    return Errors(residue, np.fmax(floor, residue * np.maximum(_TRACKING * abs(s21), leakage)))


def _difference(one: Complexes | None, other: Complexes | None, noise: float) -> Complexes | None:
    """The error in each of two values that should agree, unless one is missing or a copy of the other."""
    if one is None or other is None:
        return None
    apart = (one - other) / np.sqrt(2)
    known = abs(apart[np.isfinite(apart)])
    return apart if known.size and np.quantile(known, 0.75) > 1e-3 * noise + 1e-14 else None


def _envelope(frequency: Floats, sizes: Floats) -> Floats:
    """The sizes, or the level around them where that is higher: a difference can be zero by chance."""
    from scipy.ndimage import maximum_filter1d  # slow to load

    count = min(_PARTS, -(-len(sizes) // 3))
    levels = np.array([np.median(part) for part in np.array_split(np.nan_to_num(sizes), count)])
    middles = np.array([np.median(part) for part in np.array_split(frequency, count)])
    # The worst part counts everywhere, though less at lower frequencies.
    worst = _ELSEWHERE * levels.max() * np.minimum(middles / middles[levels.argmax()], 1)
    levels = np.fmax(maximum_filter1d(levels, 5, mode="nearest"), worst)
    return np.fmax(sizes, np.interp(frequency, middles, levels))


def _noise(faces: TwoPort) -> tuple[float, float]:
    """That of the whole file, and that of S21 where it is weakest."""
    if len(faces.frequency) < 7:
        return (0.0 if faces.s22 is not None else _UNCHECKED_RESIDUE / _RESIDUE_OVER_NOISE), 0.0
    found = _roughness(faces, 4)
    if len(faces.frequency) < 15:
        return found
    # Noise is as rough to any order. A coarse sweep's curvature is not, and only a computation copies S11.
    finer = _roughness(faces, 8)
    is_copy = (
        faces.s11 is not None
        and faces.s22 is not None
        and _difference(faces.s11, faces.s22, found[0]) is None
    )
    return (0.0, 0.0) if is_copy and finer[0] < found[0] / 3 else min(found, finer)


def _roughness(faces: TwoPort, order: int) -> tuple[float, float]:
    """As `_noise`, from the differences of that order."""
    half = order // 2
    middles = np.arange(half, len(faces.frequency) - half)
    near = middles[spread(len(middles), _MOST_POINTS), None] + np.arange(-half, half + 1)
    weights = _difference_weights(faces.frequency[near])

    def rough(values: Any) -> Floats:
        return abs((weights * values).sum(axis=1))

    s11, s21 = (None if s is None else s[near] for s in (faces.s11, faces.s21))
    if s11 is None or s21 is None:
        level = _level(rough(s21 if s11 is None else s11))
        return level, level
    # A thick slab's S-parameters curl between frequencies, where its face's reflection and its phase do not.
    slab = invert(s11, s21)
    face, phase = (
        (slab.impedance - 1) / (slab.impedance + 1),
        np.unwrap(slab.phase.real) + 1j * slab.phase.imag,
    )
    in_s11 = min(_level(rough(s11)), _level(rough(face) * abs(s11 / face)[:, half]))
    in_s21 = rough(phase) * abs(s21[:, half])
    weakest = np.argsort(abs(s21[:, half]))[: max(len(near) // 10, 5)]
    floor = min(_level(rough(s21)), _level(in_s21), _level(rough(s21)[weakest]))
    return (in_s11 if np.isfinite(in_s11) else 0.0), (floor if np.isfinite(floor) else 0.0)


def _difference_weights(frequency: Floats) -> Floats:
    """For each row of frequencies, the weights that cancel the most powers of f, and keep noise's size."""
    x = (frequency - frequency[:, :1]) / np.ptp(frequency, axis=1, keepdims=True)
    weights = 1 / (x[:, :, None] - x[:, None, :] + np.eye(x.shape[1])).prod(axis=2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _level(sizes: Floats) -> float:
    """The rms of complex noise from its lower quartile, which a slab's resonances do not reach."""
    known = sizes[np.isfinite(sizes)]
    return float(np.quantile(known, 0.25) / np.sqrt(np.log(4 / 3))) if known.size else np.inf
