"""The local medium that a lattice is for long waves: Eqs. (11) to (14).

The second derivative of eps(omega, q) will not do. If the ring has an electric dipole, the change of its
resonance with q puts a double pole there. So the first static mode stays an unknown, and its reactance d is
held at q = 0.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats
from .algebra import Numbers, double_curl, transposed
from .condensed import Condensed
from .elimination import eliminated
from .interpolation import Rule, by_parts
from .mean_field import Period
from .reduction import Reduced
from .strips import Loss
from .table import tabulate

X, Y, Z = range(3)
_STEP = 2e-3  # the phase across the longest period. Curvature errs by its square, and rounding by 1e-9
#: In k itself, which keeps both the skin effect's root at k = 0 and the next resonance far from a range.
_RULE = Rule(12, np.positive, np.positive)
_TOLERANCE = 2e-8  # of the last term, in S
#: The local waves have a pole at d = 0, and nearer to it than this its rounding would hide all other terms.
#: That is a shift of the frequency by half as much.
_LEAST_REACTANCE = 1e-8


class Expansion(NamedTuple):
    """The terms of Eq. (13), by frequency. They have no pole at the first resonance, where d passes 0."""

    d: Complexes
    p: Complexes
    m: Complexes
    r: Complexes
    chi: Complexes
    alpha: Complexes


class Tensors(NamedTuple):
    """Of Eq. (11), by frequency."""

    eps: Complexes
    mu: Complexes
    kappa: Complexes


class LongWaves:
    """One design with its loss, at q = 0 and one step along each axis."""

    def __init__(self, reduced: Reduced, across: Period, loss: Loss) -> None:
        design = reduced.strips.design
        self.wire, self.step = bool(design.wire), _STEP / max(design.a, design.b, 1.0)
        steps = np.diag([self.step, 0.0 if self.wire else self.step, self.step])  # a wire's hold for qy = 0
        table = tabulate(reduced.strips, np.vstack([np.zeros(3), steps]))
        self.condensed = Condensed(reduced, across, table, loss, _as_reals, _RULE, _TOLERANCE)

    def centre(self, k: Floats) -> Complexes:
        """k^2 S at q = 0, within one range."""
        return self.condensed(k).view(complex)[:, 0]

    def _first_mode(self, _: float, k: Floats) -> Complexes:
        """S among the first static mode and the mean field, within one range."""
        found = self.condensed(k).view(complex) / k[:, None, None, None] ** 2
        return eliminated(found, 1, found.shape[-1] - 3)

    def expansion(self, k: Floats) -> Expansion:
        ahead = by_parts(k, self.condensed.range_of(k), self._first_mode)
        return _expansion(ahead, self.step / k, self.wire)


def _as_reals(matrices: Complexes) -> Floats:
    return matrices.view(float)


def _expansion(ahead: Complexes, step: Floats, wire: bool) -> Expansion:
    """Eq. (13), from S by frequency and step. The ``step`` is in n."""
    centre, behind = ahead[:, :1], transposed(ahead)  # S(-q) is the transpose of S(q)
    n = step[:, None, None, None]
    slope, bend = (ahead - behind)[:, 1:] / (2 * n), (ahead + behind - 2 * centre)[:, 1:] / n**2
    # By frequency, the axis of the derivative, and the components.
    w_slope, r_slope, r_bend = slope[..., 1:, 0], slope[..., 1:, 1:], bend[..., 1:, 1:]
    m, alpha = np.zeros((2, len(n), 3), complex)
    alpha[:, Y:] = r_slope[:, Y:, Y, Z]
    if wire:  # the wave along z alone
        m[:, X], chi = -w_slope[:, Z, Y], r_bend[:, Z, Y, Y] / 2
    else:
        for axis, first, second in ((X, Y, Z), (Y, Z, X), (Z, X, Y)):
            m[:, axis] = (w_slope[:, first, second] - w_slope[:, second, first]) / 2
        chi = (r_bend[:, Z, Y, Y] + r_bend[:, Y, Z, Z]) / 4
    return Expansion(centre[:, 0, 0, 0], centre[:, 0, 1:, 0], m, centre[:, 0, 1:, 1:], chi, alpha)


def tensors(parts: Expansion) -> Tensors:
    """Eq. (14), with mu inverted by hand. As it stands, its terms are infinite at f0, where d = 0."""
    background = np.ones(parts.m.shape, complex)  # the diagonal of mu without the first mode
    background[:, X] = 1 / (1 - parts.chi)
    moment = background * parts.m
    reactance = parts.d - (moment * parts.m).sum(axis=1)
    response = moment / reactance[:, None]
    mu: Numbers = background[:, None] * np.eye(3) + _outer(moment, response)
    coupling = _outer(parts.alpha, mu[:, X]) + _outer(parts.p, response)
    induced = parts.p / reactance[:, None] + parts.alpha * response[:, X, None]
    eps = parts.r - _outer(induced, parts.p) - _outer(coupling[:, :, X], parts.alpha)
    return Tensors(eps, mu, 1j * coupling)


def _outer(first: Numbers, second: Numbers) -> Numbers:
    return first[..., :, None] * second[..., None, :]


def wave_matrix(parts: Expansion, n: Floats) -> Complexes:
    """Eq. (12) less n^2 - n n, for n = q/k by frequency and point. Its null vectors are the waves."""
    d, p, m, r, chi, alpha = (part[:, None] for part in parts)
    d = np.where(abs(d) < _LEAST_REACTANCE, np.where(d.real > 0, _LEAST_REACTANCE, -_LEAST_REACTANCE), d)
    across, magnetic = np.cross(n, [1.0, 0.0, 0.0]), np.cross(n, m)
    found = r - double_curl(n) - _outer(p + magnetic, (p - magnetic) / d[..., None])
    return found + _outer(alpha + chi[..., None] * across, across) - _outer(across, alpha)
