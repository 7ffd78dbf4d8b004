"""The near part of the static Green's function on a board: in space, and as its Fourier transform.

A charge on a face has images at the depths n t, with the weights c_0 = 1 - eta and c_n = (1 - eta^2)
eta^(n - 1), where eta = (eps - 1)/(eps + 1). The even ones act on the same face and the odd ones on the
other. Each is cut off as in Ewald's method::

    G(R) = sum c_n erfc(R_n/(2 sigma))/(4 pi R_n),      R_n^2 = R^2 + (n t)^2

Three kernels go together everywhere: that of currents, which has eta = 0; that of charges; and the
derivative of the latter in eps, which gives the board's share of a mode's energy.
"""

import math

import numpy as np

from ..numerics.compiled import Floats, jit
from .geometry import Design
from .rules import Rules

CURRENT, CHARGE, CHARGE_BY_EPS = range(3)
KERNELS = 3
#: In sigmas: beyond it the near part is left out, at erfc(3) = 2e-5 of the whole.
RANGE = 6.0

_DEEPEST = 7.0  # sigmas
_FAINTEST = 1e-8  # the weight of the last image
_CELLS_PER_FILAMENT = 48  # of the table; thin boards have more of both. Interpolation then errs by 1e-5


@jit
def image_weights(design: Design, rules: Rules) -> Floats:
    """c_n of each kernel. Without a board there is nothing but the charge itself, on both faces."""
    eta, by_eps = (design.eps - 1.0) / (design.eps + 1.0), 2.0 / (design.eps + 1.0) ** 2
    fading = 3.0 + (math.log(_FAINTEST) / math.log(eta) if eta > 0.0 else 0.0)
    count = max(2, int(min(fading, 1.0 + _DEEPEST * rules.sigma / design.thickness)))
    weights = np.zeros((count, KERNELS))
    weights[0, CURRENT] = weights[1, CURRENT] = 1.0
    weights[0, CHARGE], weights[0, CHARGE_BY_EPS] = 1.0 - eta, -by_eps
    power, power_by_eta = 1.0, 0.0
    for n in range(1, count):
        weights[n, CHARGE] = (1.0 - eta * eta) * power
        weights[n, CHARGE_BY_EPS] = by_eps * ((1.0 - eta * eta) * power_by_eta - 2.0 * eta * power)
        power, power_by_eta = power * eta, power_by_eta * eta + power
    return weights


@jit
def space_table(design: Design, rules: Rules, weights: Floats) -> Floats:
    """D G(D) on the same face and on the other, at equal steps of sqrt(D). D is the distance in space.

    A row has the three kernels, and then their steps to the next row. The last row, at `RANGE`, is zero.
    """
    cells, t = _CELLS_PER_FILAMENT * rules.fine, design.thickness
    table = np.zeros((2, cells + 1, 2 * KERNELS))
    for i in range(cells):
        distance = RANGE * rules.sigma * (max(i, 1e-9) / cells) ** 2
        for n in range(len(weights)):
            face = n & 1
            r = math.sqrt(distance * distance + (n * n - face) * t * t)
            value = math.erfc(0.5 * r / rules.sigma) * distance / (4.0 * math.pi * r)
            for kernel in range(KERNELS):
                table[face, i, kernel] += weights[n, kernel] * value
    for face in range(2):
        for i in range(cells):
            for kernel in range(KERNELS):
                table[face, i, KERNELS + kernel] = table[face, i + 1, kernel] - table[face, i, kernel]
    return table


@jit
def spectrum_series(design: Design, rules: Rules, weights: Floats) -> Floats:
    """Chebyshev's series in kt^2, up to the reach, of the kernels' transforms for even and odd sources::

    sum (+-1)^n c_n [exp(-kt h) erfc(h/(2 sigma) - kt sigma) - exp(kt h) erfc(h/(2 sigma) + kt sigma)]/(4 kt)
    """
    terms = 4 + int(4.0 * rules.reach * rules.sigma)  # what exp(-(kt sigma)^2) needs for 1e-8
    series = np.zeros((terms, 2, KERNELS))
    values = np.empty((2, KERNELS))
    for i in range(terms):
        x = math.cos((i + 0.5) * math.pi / terms)
        kt = rules.reach * math.sqrt(0.5 + 0.5 * x)
        values.fill(0.0)
        for n in range(len(weights)):
            h = n * design.thickness
            low, high = 0.5 * h / rules.sigma - kt * rules.sigma, 0.5 * h / rules.sigma + kt * rules.sigma
            growing = math.exp(kt * h) * math.erfc(high) if high < 25.0 else 0.0  # past it, inf times 0
            each = (math.exp(-kt * h) * math.erfc(low) - growing) / (4.0 * kt)
            for kernel in range(KERNELS):
                values[0, kernel] += weights[n, kernel] * each
                values[1, kernel] += weights[n, kernel] * (-each if n & 1 else each)
        now, before = 1.0, x
        for m in range(terms):
            for parity in range(2):
                for kernel in range(KERNELS):
                    series[m, parity, kernel] += (2.0 if m else 1.0) / terms * now * values[parity, kernel]
            now, before = 2.0 * x * now - before, now
    return series


@jit(forceinline=True)
def spectrum(series: Floats, share: float, out: Floats) -> None:
    """The transforms by parity and kernel, where kt is that share of the reach."""
    x = 2.0 * share * share - 1.0
    now, before = 1.0, x
    for m in range(len(series)):
        for parity in range(2):
            for kernel in range(KERNELS):
                out[parity, kernel] += now * series[m, parity, kernel]
        now, before = 2.0 * x * now - before, now
