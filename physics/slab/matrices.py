"""Small matrices for compiled code.

A complex 3-by-3 matrix is a tuple of rows, which needs no allocation. A real 6-by-6 one is 36 numbers, row by
row, so that the compiler knows its strides.
"""

import math

import numpy as np

from ..numerics.compiled import REORDER, Floats, jit

Row = tuple[complex, complex, complex]
Matrix = tuple[Row, Row, Row]

IDENTITY: Matrix = ((1 + 0j, 0j, 0j), (0j, 1 + 0j, 0j), (0j, 0j, 1 + 0j))

#: The largest norm for which `cos_sin` is exact to rounding.
SERIES_NORM = 0.5

_FUSE = {"contract"}


@jit(fastmath=REORDER, forceinline=True)
def _row_times(v: Row, m: Matrix) -> Row:
    return (
        v[0] * m[0][0] + v[1] * m[1][0] + v[2] * m[2][0],
        v[0] * m[0][1] + v[1] * m[1][1] + v[2] * m[2][1],
        v[0] * m[0][2] + v[1] * m[1][2] + v[2] * m[2][2],
    )


@jit(forceinline=True)
def times(a: Matrix, b: Matrix) -> Matrix:
    return _row_times(a[0], b), _row_times(a[1], b), _row_times(a[2], b)


@jit(forceinline=True)
def symmetric_times(a: Matrix, b: Matrix) -> Matrix:
    """A product that is known to be symmetric, for two thirds of the work."""
    first, second, third = _row_times(a[0], b), _row_times(a[1], b), _row_times(a[2], b)
    return first, (first[1], second[1], second[2]), (first[2], second[2], third[2])


@jit
def plus(a: Matrix, b: Matrix) -> Matrix:
    return (
        (a[0][0] + b[0][0], a[0][1] + b[0][1], a[0][2] + b[0][2]),
        (a[1][0] + b[1][0], a[1][1] + b[1][1], a[1][2] + b[1][2]),
        (a[2][0] + b[2][0], a[2][1] + b[2][1], a[2][2] + b[2][2]),
    )


@jit
def minus(a: Matrix, b: Matrix) -> Matrix:
    return (
        (a[0][0] - b[0][0], a[0][1] - b[0][1], a[0][2] - b[0][2]),
        (a[1][0] - b[1][0], a[1][1] - b[1][1], a[1][2] - b[1][2]),
        (a[2][0] - b[2][0], a[2][1] - b[2][1], a[2][2] - b[2][2]),
    )


@jit
def transpose(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@jit(fastmath=_FUSE)
def inverse(m: Matrix) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    first, second, third = e * i - f * h, f * g - d * i, d * h - e * g
    k = _reciprocal(a * first + b * second + c * third)
    return (
        (k * first, k * (c * h - b * i), k * (b * f - c * e)),
        (k * second, k * (a * i - c * g), k * (c * d - a * f)),
        (k * third, k * (b * g - a * h), k * (a * e - b * d)),
    )


@jit(fastmath=_FUSE)
def log_det(m: Matrix) -> complex:
    """log det m for m = 1 - (a contraction), on the branch that is continuous from the identity.

    The pivots of such a matrix stay in the right half plane, so their phases can simply be added.
    """
    (a, b, c), (d, e, f), (g, h, i) = m
    k = _reciprocal(a)
    e, f, h, i = e - d * k * b, f - d * k * c, h - g * k * b, i - g * k * c
    i -= h * _reciprocal(e) * f
    pair = complex(abs(a.real), a.imag) * complex(abs(e.real), e.imag)
    size = (pair.real**2 + pair.imag**2) * (i.real**2 + i.imag**2)
    return complex(0.5 * math.log(size), math.atan2(pair.imag, pair.real) + math.atan2(i.imag, abs(i.real)))


@jit
def _reciprocal(z: complex) -> complex:
    """1/z, and 0 for 0: numba's complex division raises there."""
    k = 1.0 / (z.real**2 + z.imag**2 + 1e-300)
    return complex(k * z.real, -k * z.imag)


@jit
def block(real: Floats, imag: Floats, i: int, j: int) -> Matrix:
    """The 3-by-3 block of real + j imag that starts at row i and column j."""
    k = 6 * i + j
    return _row(real, imag, k), _row(real, imag, k + 6), _row(real, imag, k + 12)


@jit
def _row(real: Floats, imag: Floats, k: int) -> Row:
    return complex(real[k], imag[k]), complex(real[k + 1], imag[k + 1]), complex(real[k + 2], imag[k + 2])


@jit(fastmath=REORDER)
def cos_sin(m: Floats) -> tuple[Floats, Floats]:
    """The cosine and the sine of a real 6-by-6 matrix of norm up to `SERIES_NORM`, by their series."""
    square = _product(m, m)
    cos, sinc = np.zeros(36), np.zeros(36)
    power, coefficient = square, 1.0
    for order in range(2, 14, 2):
        if order > 2:
            power = _product(power, square)
        coefficient /= -order * (order - 1.0)
        for i in range(36):
            cos[i] += coefficient * power[i]
            sinc[i] += coefficient / (order + 1.0) * power[i]
    for i in range(6):
        cos[7 * i] += 1.0
        sinc[7 * i] += 1.0
    return cos, _product(m, sinc)


@jit(fastmath=REORDER)
def _product(a: Floats, b: Floats) -> Floats:
    out = np.empty(36)
    for j in range(6):
        b0, b1, b2, b3, b4, b5 = b[j], b[j + 6], b[j + 12], b[j + 18], b[j + 24], b[j + 30]
        for row in range(6):
            i = 6 * row
            out[i + j] = (
                a[i] * b0 + a[i + 1] * b1 + a[i + 2] * b2 + a[i + 3] * b3 + a[i + 4] * b4 + a[i + 5] * b5
            )
    return out
