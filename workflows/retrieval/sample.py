"""A slab's impedance and phase with their errors, and the eps and mu that follow on a given branch."""

from typing import Any, NamedTuple

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from ...physics.propagation.retrieval import Slab, invert, transverse_electric
from .errors import Errors
from .holder import Holder, TwoPort, in_blocks

TURN = 2 * np.pi
#: No file can prove itself better than this in S, across a slab of half a wave or more. A solver's mesh and
#: a slab's own edges leave errors that are smooth, and the same from both sides.
_LEAST_ERROR = 1e-3
#: S21 is lost in the noise once its error is this share of it: its phase may then be anything.
DROWNED = 1 / 3


class Sample(NamedTuple):
    """What is known at each frequency before a branch is chosen."""

    frequency: Floats
    s11: Complexes
    s21: Complexes
    slab: Slab
    errors: Errors

    @classmethod
    def of(cls, faces: TwoPort, errors: Errors) -> "Sample":
        slab = in_blocks(lambda some: invert(some.s11, some.s21), faces)
        return cls(faces.frequency, faces.s11, faces.s21, slab, errors)

    def slopes(self) -> tuple[Complexes, Complexes]:
        """The change of ln z and of the phase with S11, then with S21, along a first axis.

        With e, o = S11 +- S21, z^2 = (1 + e)(1 + o)/((1 - e)(1 - o)), and
        -tan^2(phase/2) = (1 - e)(1 + o)/((1 + e)(1 - o)): equations (1) and (2) of docs/theory/retrieval.md.
        """
        s11, s21 = self.s11, self.s21
        common = (1 - (s11 + s21) ** 2) * (1 - (s11 - s21) ** 2)
        of_z = np.array([2 * (1 - s11**2 - s21**2), 4 * s11 * s21]) / common
        return of_z, -np.sin(self.slab.phase) * of_z[::-1]

    def error(self, slopes: Complexes, errors: Errors | None = None) -> Floats:
        """That of a quantity with those slopes."""
        errors = errors or self.errors
        return np.hypot(abs(slopes[0]) * errors.reflection, abs(slopes[1]) * errors.transmission)


class Medium(NamedTuple):
    """eps and mu with their absolute errors, and the error of their product."""

    eps: Complexes
    mu: Complexes
    eps_error: Floats
    mu_error: Floats
    product_error: Floats


def with_least_error(errors: Errors, s21: Any, phase: Complexes) -> Errors:
    least = _LEAST_ERROR * np.minimum(abs(phase) / np.pi, 1)
    return errors.at_least(least, least * abs(s21))


def medium(sample: Sample, holder: Holder, phase: Complexes) -> Medium:
    """On the branch of that phase, which may have a first axis of several branches."""
    port, q = holder.port(sample.frequency), phase / holder.thickness
    eps, mu = transverse_electric(sample.slab.impedance, q, port, holder.axial_mu)
    of_z, of_phase = (slopes[:, None] if phase.ndim > 1 else slopes for slopes in sample.slopes())
    of_q = of_phase / phase
    of_mu = mu * (of_q + of_z)  # mu = z q/beta
    part = q**2 / (mu * port.vacuum**2)  # of eps, which is this and a term in the guide's width
    of_eps = 2 * part * of_q - (eps if holder.axial_mu is None else part) * (of_q + of_z)
    errors = with_least_error(sample.errors, sample.s21, phase)
    return Medium(eps, mu, *(sample.error(of, errors) for of in (of_eps, of_mu, of_eps * mu + of_mu * eps)))


def half_wave_errors(sample: Sample, holder: Holder, phase: Complexes) -> Floats:
    """The error in S11 that the spikes at half waves show, and zero away from them.

    There S11 vanishes whatever the impedance, so an error that both ports share throws eps one way and mu the
    other. A resonance moves only one of them.
    """
    found, reflecting = medium(sample, holder, phase), abs(1 - np.exp(-2j * phase))
    known = np.isfinite(found.eps * found.mu) & (sample.errors.transmission < DROWNED * abs(sample.s21))
    errors = np.zeros(len(phase))
    if not known.any():
        return errors
    clear = known & (reflecting >= min(1.0, 0.9 * reflecting[known].max()))
    eps, mu = (
        np.log(values / np.interp(sample.frequency, sample.frequency[clear], values[clear]))
        for values in (found.eps, found.mu)
    )
    shown = (abs(eps) + abs(mu) - abs(eps + mu)) / 2 / abs(sample.slopes()[0][0])
    near = known & ~clear & (abs(phase.real) > np.pi / 2)
    for start, stop in runs(near):
        inner = np.argsort(reflecting[start:stop])[: (stop - start + 2) // 3]
        if reflecting[start:stop].min() < 0.6:  # else the loss hides the half wave
            errors[start:stop] = np.median(shown[start:stop][inner])
    return errors


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and the stop of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
