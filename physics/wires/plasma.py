"""The plasma wavenumber kp of a lattice of parallel, perfectly conducting round wires.

Every function takes the periods a and b and the wire's radius in m, with 2 radius < min(a, b), and gives kp
in rad/m. A hexagonal lattice has b = a, the distance between neighbours. Equation numbers are those of
Maslovski & Silveirinha 2009.
"""

import math

import numpy as np

from ..numerics.compiled import Floats
from . import lattice, series

_ROW_SPACING = math.sqrt(0.75)  # of a hexagonal lattice, in units of a


def cell_side(hexagonal: bool, a: Floats, b: Floats) -> Floats:
    """sqrt(A) in m, where A is the area for each wire."""
    return np.sqrt(a) * np.sqrt(b * (_ROW_SPACING if hexagonal else 1.0))


def quasistatic(hexagonal: bool, a: Floats, b: Floats, radius: Floats) -> Floats:
    """Eq. 14: kp^2 = 2 pi / (A ln(s^2 / (4 r (s - r)))). The paper has s = a = b; here s = sqrt(a b)."""
    ratio = 2.0 * radius / cell_side(False, a, b)
    log = np.log1p((1.0 - ratio) ** 2 / (ratio * (2.0 - ratio)))
    return np.sqrt(2.0 * np.pi / log) / cell_side(hexagonal, a, b)


def thin_wire(hexagonal: bool, a: Floats, b: Floats, radius: Floats) -> Floats:
    """Eq. 15: kp^2 = 2 pi / (A (ln(sqrt(A) / (2 pi r)) + F)), and NaN where that is not positive.

    F = -ln(x)/2 + pi x/6 + sum_m (coth(pi m x) - 1)/m with x = max(a/b, b/a) (Belov, Tretyakov & Viitanen
    2002). A hexagonal lattice has x = sqrt(3)/2, and tanh for coth at odd m.
    """
    x = _ROW_SPACING if hexagonal else np.maximum(a / b, b / a)
    nome = (-1.0 if hexagonal else 1.0) * np.exp(-2.0 * np.pi * x)
    shape = np.pi * x / 6.0 - np.log(x) / 2.0 + sum(2.0 / m * nome**m / (1.0 - nome**m) for m in range(1, 8))
    side = cell_side(hexagonal, a, b)
    log = np.log(side) - np.log(2.0 * np.pi * radius) + shape
    return np.sqrt(2.0 * np.pi / np.where(log > 0.0, log, np.nan)) / side


def full_wave(hexagonal: bool, a: Floats, b: Floats, radius: Floats) -> Floats:
    """The root of the lowest eigenvalue of -Laplacian(u) = kp^2 u, with u periodic and zero on the wires."""
    period = np.minimum(a, b)
    ratio = radius / period
    aspect = np.maximum(a, b) / period
    kp = np.asarray(series.interpolate(hexagonal, np.clip(ratio, series.THINNEST, 0.5), aspect) / period)
    thin = np.broadcast_to(ratio < series.THINNEST, kp.shape)
    if thin.any():
        a, b, radius = (np.broadcast_to(length, kp.shape)[thin] for length in (a, b, radius))
        kp[thin] = lattice.lowest_mode(hexagonal, a, b, radius, 0.0, 0.0)
    return kp


FORMULAS = {"full_wave": full_wave, "thin_wire": thin_wire, "quasistatic": quasistatic}
