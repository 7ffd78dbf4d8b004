"""Special functions of one real number that compiled kernels can call and cache, good to rounding."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from .compiled import Floats, jit
from .zone import PI_REST, principal_angle

ZETA3 = float(special.zeta(3))

_LN2 = math.log(2.0)

# Clausen functions: series in x^2 about 0 and about pi, which both gain a factor 9 a term at the seam.
_SEAM = 2 * math.pi / 3
_N = np.arange(1.0, 17.0)
_CL2_AT_0 = special.zeta(2 * _N) / (_N * (2 * _N + 1) * (2 * np.pi) ** (2 * _N))
_CL2_AT_PI = _CL2_AT_0 * (4**_N - 1)
_CL3_AT_0 = _CL2_AT_0 / (2 * _N + 2)
_CL3_AT_PI = _CL2_AT_PI / (2 * _N + 2)

# Bessel functions below 1: the ascending series in x^2/4 (Abramowitz and Stegun 9.6.11).
_M = np.arange(10.0)
_I0 = 1 / special.factorial(_M) ** 2
_I1 = _I0 / (_M + 1)
_K0_REST = _I0 * special.digamma(_M + 1)
_K1_REST = _I1 * (special.digamma(_M + 1) + special.digamma(_M + 2)) / 2

_PIECES = 16


def _tail(scaled: Callable[[Floats], Floats]) -> Floats:
    """Polynomials on equal pieces of 0 < 1/x <= 1 that interpolate sqrt(x) exp(x) K(x)."""
    nodes = chebyshev.chebpts1(12)
    x = _PIECES / (np.arange(_PIECES) + (nodes[:, None] + 1) / 2)
    values = np.sqrt(x) * scaled(x)
    table = np.linalg.solve(np.vander(nodes, increasing=True), values - values[0]).T.copy()
    table[:, 0] += values[0]
    return table


_K0_TAIL = _tail(special.k0e)
_K1_TAIL = _tail(special.k1e)


@jit(fastmath={"contract"})
def _polynomial(coefficients: Floats, x: float) -> float:
    """An even number of coefficients, constant first. Odd and even terms make two chains that overlap."""
    even = odd = 0.0
    for i in range(len(coefficients) - 2, -1, -2):
        even = even * (x * x) + coefficients[i]
        odd = odd * (x * x) + coefficients[i + 1]
    return even + x * odd


@jit(forceinline=True, fastmath={"contract"})
def vector_exp(x: float) -> float:
    """exp(max(x, -52)) to rounding, for x < 700. Unlike the C library's, it vectorises."""
    x = x if x > -52.0 else -52.0  # so that its 13th power is no denormal, which would be slow
    shifted = x * 1.4426950408889634 + 6755399441055744.0  # leaves round(x/ln 2) in the last bits
    r = x - (shifted - 6755399441055744.0) * 0.6931471805599453
    r2 = r * r
    even = 1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600)))
    odd = 1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800)))
    series = 1.0 + (r + r2 * (0.5 + r2 * (1 / 24 + r2 * even) + r * (1 / 6 + r2 * odd)))
    return series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@jit
def clausen2(x: float) -> float:
    """Cl2(x), the sum of sin(n x)/n^2 over n >= 1."""
    x = principal_angle(x)
    if x == 0.0:
        return x
    if abs(x) < _SEAM:
        return x * (1.0 - math.log(abs(x)) + x * x * _polynomial(_CL2_AT_0, x * x))
    y = math.copysign(math.pi, x) - x + math.copysign(PI_REST, x)
    return y * (_LN2 - y * y * _polynomial(_CL2_AT_PI, y * y))


@jit
def clausen3(x: float) -> float:
    """Cl3(x), the sum of cos(n x)/n^3 over n >= 1."""
    x = abs(principal_angle(x))
    if x == 0.0:
        return ZETA3
    if x < _SEAM:
        return ZETA3 + x * x * (0.5 * math.log(x) - 0.75 - x * x * _polynomial(_CL3_AT_0, x * x))
    y = math.pi - x
    return -0.75 * ZETA3 + y * y * (0.5 * _LN2 - y * y * _polynomial(_CL3_AT_PI, y * y))


@jit
def _decay(table: Floats, x: float) -> float:
    """K(x) for x > 1, from its `_tail`."""
    inverse = 1.0 / x
    piece = min(int(_PIECES * inverse), _PIECES - 1)
    scaled = _polynomial(table[piece], 2.0 * (_PIECES * inverse - piece) - 1.0)
    return scaled * math.sqrt(inverse) * math.exp(-x)


@jit
def bessel_k0(x: float) -> float:
    """The modified Bessel function K0(x): infinite at 0, NaN below."""
    if x > 1.0:
        return _decay(_K0_TAIL, x)
    t = 0.25 * x * x
    return _polynomial(_K0_REST, t) - (math.log(x) - _LN2) * _polynomial(_I0, t)


@jit
def bessel_k1(x: float) -> float:
    """The modified Bessel function K1(x) = -K0'(x): infinite at 0, NaN below."""
    if x > 1.0:
        return _decay(_K1_TAIL, x)
    if x == 0.0:
        return math.inf
    t = 0.25 * x * x
    return 1.0 / x + 0.5 * x * ((math.log(x) - _LN2) * _polynomial(_I1, t) - _polynomial(_K1_REST, t))
