"""The near part of the static Green's function on a board: in space, and as its Fourier transform.

A charge on a face has images at the depths n t, with the weights c_0 = 1 - eta and c_n = (1 - eta^2)
eta^(n - 1), where eta = (eps - 1)/(eps + 1). The even ones act on the same face and the odd ones on the
other. Each is cut off as in Ewald's method::

    G(R) = sum c_n erfc(R_n/(2 sigma))/(4 pi R_n),      R_n^2 = R^2 + (n t)^2                     (6)

Three kernels go together everywhere: that of currents, which has eta = 0; that of charges; and the
derivative of the latter in eps, which gives the board's share of a mode's energy. Thick metal has
further images; see `.thickness`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, Integers, jit, kernel
from .geometry import Design
from .quadrature import Rules

CURRENT, CHARGE, CHARGE_BY_EPS = range(3)
KERNELS = 3
#: In sigmas: beyond it the near part is left out, at erfc(3) = 2e-5 of the whole.
RANGE = 6.0

#: In sigmas: an image that lies deeper is left to the harmonics.
DEEPEST = 7.0

_FAINTEST = 1e-8  # the weight of the last image
_CELLS_PER_FILAMENT = 48  # of the table; thin boards have more of both. Interpolation then errs by 1e-5


class Images(NamedTuple):
    """Point sources on the normal through a unit source, which stand for the layers.

    Attributes:
        face: 0 if an image acts on the source's own face, and 1 if on the other.
        depth: Its distance from the face that it acts on.
        beyond: The square of that, less the square of the source's own distance from that face.
        weights: By image and kernel.
    """

    face: Integers
    depth: Floats
    beyond: Floats
    weights: Floats


@kernel
def board_images(design: Design, rules: Rules) -> Images:
    """Eq. 5. Without a board there is nothing but the charge itself, on both faces."""
    eta, by_eps, t = (design.eps - 1.0) / (design.eps + 1.0), 2.0 / (design.eps + 1.0) ** 2, design.thickness
    fading = 3.0 + (math.log(_FAINTEST) / math.log(eta) if eta > 0.0 else 0.0)
    count = max(2, int(min(fading, 1.0 + DEEPEST * rules.sigma / t)))
    face, depth, beyond = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for n in range(count):
        face[n], depth[n], beyond[n] = n & 1, n * t, (n * n - (n & 1)) * t * t
    weights = np.zeros((count, KERNELS))
    weights[0, CURRENT] = weights[1, CURRENT] = 1.0
    weights[0, CHARGE], weights[0, CHARGE_BY_EPS] = 1.0 - eta, -by_eps
    power, power_by_eta = 1.0, 0.0
    for n in range(1, count):
        weights[n, CHARGE] = (1.0 - eta * eta) * power
        weights[n, CHARGE_BY_EPS] = by_eps * ((1.0 - eta * eta) * power_by_eta - 2.0 * eta * power)
        power, power_by_eta = power * eta, power_by_eta * eta + power
    return Images(face, depth, beyond, weights)


@kernel
def space_table(rules: Rules, images: Images, cut_off: bool) -> Floats:
    """D G(D) on the same face and on the other, at equal steps of sqrt(D). D is the distance in space.

    A row has the three kernels, and then their steps to the next row. The last row, at `RANGE`, is zero.
    Kernels that are short by themselves need not be ``cut_off``.
    """
    cells = _CELLS_PER_FILAMENT * rules.fine
    table = np.zeros((2, cells + 1, 2 * KERNELS))
    for i in range(cells):
        distance = RANGE * rules.sigma * (max(i, 1e-9) / cells) ** 2
        for n in range(len(images.face)):
            r = math.sqrt(distance * distance + images.beyond[n])
            share = math.erfc(0.5 * r / rules.sigma) if cut_off else 1.0
            value = share * distance / (4.0 * math.pi * r)  # Eq. 6
            for which in range(KERNELS):
                table[images.face[n], i, which] += images.weights[n, which] * value
    for face in range(2):
        for i in range(cells):
            for which in range(KERNELS):
                table[face, i, KERNELS + which] = table[face, i + 1, which] - table[face, i, which]
    return table


@kernel
def spectrum_series(rules: Rules, images: Images) -> Floats:
    """Chebyshev's series in kt^2, up to the reach, of the kernels' transforms for even and odd sources."""
    terms = 4 + int(4.0 * rules.reach * rules.sigma)  # what exp(-(kt sigma)^2) needs for 1e-8
    series = np.zeros((terms, 2, KERNELS))
    values = np.empty((2, KERNELS))
    for i in range(terms):
        x = math.cos((i + 0.5) * math.pi / terms)
        kt = rules.reach * math.sqrt(0.5 + 0.5 * x)
        values.fill(0.0)
        for n in range(len(images.face)):
            h = images.depth[n]
            low, high = 0.5 * h / rules.sigma - kt * rules.sigma, 0.5 * h / rules.sigma + kt * rules.sigma
            growing = math.exp(kt * h) * math.erfc(high) if high < 25.0 else 0.0  # past it, inf times 0
            each = (math.exp(-kt * h) * math.erfc(low) - growing) / (4.0 * kt)  # Eq. 7
            for which in range(KERNELS):
                values[0, which] += images.weights[n, which] * each
                values[1, which] += images.weights[n, which] * (-each if images.face[n] else each)
        now, before = 1.0, x
        for m in range(terms):
            for parity in range(2):
                for which in range(KERNELS):
                    series[m, parity, which] += (2.0 if m else 1.0) / terms * now * values[parity, which]
            now, before = 2.0 * x * now - before, now
    return series


@jit(forceinline=True)
def spectrum(series: Floats, share: float, out: Floats) -> None:
    """The transforms by parity and kernel, where kt is that share of the reach."""
    x = 2.0 * share * share - 1.0
    now, before = 1.0, x
    for m in range(len(series)):
        for parity in range(2):
            for which in range(KERNELS):
                out[parity, which] += now * series[m, parity, which]
        now, before = 2.0 * x * now - before, now
