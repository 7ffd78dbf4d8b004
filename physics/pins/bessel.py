"""The Bessel functions of orders 0, 1 and 2 that a cylinder needs, in forms that cannot overflow."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ..numerics.compiled import Floats, jit
from ..numerics.special import bessel_k0, bessel_k1

#: `plane_wave_parts` is tabulated up to this argument.
LARGEST_ARGUMENT = 100.0
#: `regular_slopes` is tabulated up to this x. It stays below 1.84, where J1' = 0 and a disc resonates.
LARGEST_DISC = 1.8

Triple = tuple[float, float, float]

_OFFSET = LARGEST_DISC**2 + 1.01  # keeps t = 1/sqrt(offset - x^2) below 1
_J_PIECES, _RATIO_PIECES = 4, 64  # for each unit of the argument; eight terms then give 1e-12


def _pieces(function: Callable[[Floats], Floats], count: int, width: float) -> Floats:
    """Polynomials in -1 < u < 1 that interpolate a function on that many equal pieces, from 0 up."""
    nodes = chebyshev.chebpts1(8)
    values = function((np.arange(count) + (nodes[:, None] + 1.0) / 2.0) * width)
    return np.linalg.solve(np.vander(nodes, increasing=True), values).T.astype(float, order="C")


def _ratio(t: Floats) -> Floats:
    """t x J3(x)/J2(x) at x^2 = offset - 1/t^2. It tends to -1 as x runs up the imaginary axis."""
    x = np.sqrt(_OFFSET - t**-2.0 + 0j)
    return t * (x * special.jve(3, x) / special.jve(2, x)).real


_J1 = _pieces(lambda x: special.j1(x) / x, int(LARGEST_ARGUMENT * _J_PIECES), 1.0 / _J_PIECES)
_J2 = _pieces(lambda x: special.jv(2, x) / x**2, len(_J1), 1.0 / _J_PIECES)
_RATIO = _pieces(_ratio, _RATIO_PIECES, 1.0 / _RATIO_PIECES)


@jit(fastmath={"contract"})
def _look_up(table: Floats, position: float) -> float:
    """The interpolated function, at a position that is counted in pieces."""
    i = int(position) if position < len(table) else len(table) - 1
    u = 2.0 * (position - i) - 1.0
    even = odd = 0.0
    for j in (6, 4, 2, 0):
        even, odd = even * (u * u) + table[i, j], odd * (u * u) + table[i, j + 1]
    return even + u * odd


@jit
def plane_wave_parts(x: float) -> Triple:
    """Jm(x)/x^m."""
    first, second = _look_up(_J1, x * _J_PIECES), _look_up(_J2, x * _J_PIECES)
    return 2.0 * first - x * x * second, first, second


@jit
def regular_slopes(square: float) -> Triple:
    """x Jm'(x)/Jm(x) at x^2 = square. Where that is negative, it is the same ratio of Im at |x|."""
    root = math.sqrt(_OFFSET - square)
    second = root * _look_up(_RATIO, _RATIO_PIECES / root)
    first = square / (4.0 - second)
    return -square / (2.0 - first), 1.0 - first, 2.0 - second


@jit
def decaying_slopes(x: float) -> Triple:
    """-x Km'(x)/Km(x)."""
    # Km underflows from 700 on, where the asymptotic series is good to 1e-9.
    zeroth = x * bessel_k1(x) / bessel_k0(x) if x < 600.0 else x + 0.5 - 0.125 / x
    first = 1.0 + x * x / zeroth
    return zeroth, first, 2.0 + x * x / (first + 1.0)
