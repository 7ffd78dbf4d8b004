"""The local medium that a lattice is for long waves: Eqs. (11) to (14).

The second derivative of eps(omega, q) will not do. If the ring has an electric dipole, the change of its
resonance with q puts a double pole there. So the first static mode stays an unknown, and its reactance d is
held at q = 0.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats
from .algebra import Numbers, eliminated, transposed
from .matrix import Table, tabulate
from .mean_field import Period, bordered
from .strips import Loss, Strips

X, Y, Z = range(3)
_STEP = 2e-3  # the phase across the longest period. Curvature errs by its square, and rounding by 1e-9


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


def steps(strips: Strips) -> Table:
    """At q = 0 and one step along each axis. A wire's currents hold for qy = 0, so there that step is 0."""
    design = strips.design
    step = _STEP / max(design.a, design.b, 1.0)
    return tabulate(strips, np.vstack([np.zeros(3), np.diag([step, 0.0 if design.wire else step, step])]))


def expansion(strips: Strips, across: Period, table: Table, k: Floats, loss: Loss) -> Expansion:
    """Eq. (13), from the table of `steps`."""
    ahead = eliminated(bordered(strips, across, table, k, loss), 1, strips.size)
    centre, behind = ahead[:, :1], transposed(ahead)  # S(-q) is the transpose of S(q)
    n = (table.q[-1, Z] / k)[:, None, None, None]
    slope, bend = (ahead - behind)[:, 1:] / (2 * n), (ahead + behind - 2 * centre)[:, 1:] / n**2
    # By frequency, the axis of the derivative, and the components.
    w_slope, r_slope, r_bend = slope[..., 1:, 0], slope[..., 1:, 1:], bend[..., 1:, 1:]
    m, alpha = np.zeros((2, len(k), 3), complex)
    alpha[:, Y:] = r_slope[:, Y:, Y, Z]
    if strips.design.wire:  # the wave along z alone
        m[:, X], chi = -w_slope[:, Z, Y], r_bend[:, Z, Y, Y] / 2
    else:
        for axis, first, second in ((X, Y, Z), (Y, Z, X), (Z, X, Y)):
            m[:, axis] = (w_slope[:, first, second] - w_slope[:, second, first]) / 2
        chi = (r_bend[:, Z, Y, Y] + r_bend[:, Y, Z, Z]) / 4
    return Expansion(centre[:, 0, 0, 0], centre[:, 0, 1:, 0], m, centre[:, 0, 1:, 1:], chi, alpha)


def tensors(parts: Expansion) -> Tensors:
    """Eq. (14)."""

    def over_d(first: Complexes, second: Complexes) -> Complexes:
        return first[:, :, None] * second[:, None] / parts.d[:, None, None]

    inverse_mu, coupling = np.eye(3) - over_d(parts.m, parts.m), over_d(parts.p, parts.m)
    inverse_mu[:, X, X] -= parts.chi
    coupling[:, :, X] += parts.alpha
    mu: Numbers = np.linalg.inv(inverse_mu)
    kappa = 1j * coupling @ mu
    return Tensors(parts.r - over_d(parts.p, parts.p) + kappa @ inverse_mu @ transposed(kappa), mu, kappa)


def wave_matrix(medium: Tensors, n: Floats) -> Complexes:
    """Eq. (12) less n^2 - n n, for n = q/k by frequency and point. Its null vectors are the waves."""
    eps, inverse_mu, kappa = medium.eps[:, None], np.linalg.inv(medium.mu)[:, None], medium.kappa[:, None]
    cross = np.cross(n[..., None, :], np.eye(3))  # its transpose takes E to n x E
    return eps - (kappa + 1j * cross) @ inverse_mu @ transposed(kappa - 1j * cross)
