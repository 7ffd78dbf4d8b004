"""Symmetric matrices of 20 rows or fewer, on which LAPACK's eigensolver takes twice as long as these loops.

Each function works in place, on the leading n rows and columns of its arrays.
"""

import math

from ..numerics.compiled import Floats, jit

_ROUNDING = 1.2e-16
_MOST_SHIFTS = 30  # for one eigenvalue; two are typical, and only NaN uses them up


@jit(fastmath={"contract"})
def cholesky(a: Floats, n: int) -> None:
    """Replace a positive definite matrix by the lower triangular L with L L^T = a."""
    for i in range(n):
        for j in range(i + 1):
            rest = a[i, j]
            for l in range(j):
                rest -= a[i, l] * a[j, l]
            a[j, i] = 0.0
            a[i, j] = math.sqrt(rest) if i == j else rest / a[j, j]


@jit(fastmath={"contract"})
def divide(rows: Floats, count: int, factor: Floats, n: int) -> None:
    """Multiply the first ``count`` rows from the right by L^-T, where L is a `cholesky` factor."""
    for j in range(n):
        inverse = 1.0 / factor[j, j]
        for i in range(count):
            rest = rows[i, j]
            for l in range(j):
                rest -= rows[i, l] * factor[j, l]
            rows[i, j] = rest * inverse


@jit(fastmath={"contract"})
def eliminate(a: Floats, n: int) -> tuple[int, float]:
    """The number of negative eigenvalues and the determinant, from the pivots of the upper triangle."""
    negative, determinant = 0, 1.0
    for i in range(n):
        negative += a[i, i] < 0.0
        determinant *= a[i, i]
        inverse = 1.0 / a[i, i]
        for j in range(i + 1, n):
            share = a[i, j] * inverse
            for l in range(j, n):
                a[j, l] -= share * a[i, l]
    return negative, determinant


@jit(fastmath={"contract"})
def diagonalize(a: Floats, n: int, values: Floats, rows: Floats, scratch: Floats) -> None:
    """Find the eigenvalues, in no order, and replace ``rows`` by Z^T rows, where Z holds the eigenvectors.

    The method is the QL algorithm with implicit shifts (Golub and Van Loan, Matrix Computations, section
    8.3). It destroys ``a``, and needs n numbers of scratch.
    """
    beside = scratch
    _tridiagonalize(a, n, rows, scratch)
    for i in range(n):
        values[i], beside[i] = a[i, i], a[i, i + 1] if i + 1 < n else 0.0
    for first in range(n - 1):
        for _ in range(_MOST_SHIFTS):
            last = first
            while abs(beside[last]) > _ROUNDING * (abs(values[last]) + abs(values[min(last + 1, n - 1)])):
                last += 1
            if last == first:
                break
            half = (values[first + 1] - values[first]) / (2.0 * beside[first])
            shift = values[first] - beside[first] / (half + math.copysign(math.sqrt(half**2 + 1.0), half))
            lead, sin, cos, moved = values[last] - shift, 1.0, 1.0, 0.0
            for i in range(last - 1, first - 1, -1):  # each rotation chases the bulge one row up
                bulge, kept = sin * beside[i], cos * beside[i]
                norm = math.sqrt(bulge * bulge + lead * lead)
                beside[i + 1], sin, cos = norm, bulge / norm, lead / norm
                below = values[i + 1] - moved
                turn = (values[i] - below) * sin + 2.0 * cos * kept
                moved, lead = sin * turn, cos * turn - kept
                values[i + 1] = below + moved
                for j in range(rows.shape[1]):
                    upper, lower = rows[i, j], rows[i + 1, j]
                    rows[i, j], rows[i + 1, j] = cos * upper - sin * lower, sin * upper + cos * lower
            values[first] -= moved
            beside[first], beside[last] = lead, 0.0


@jit(fastmath={"contract"})
def _tridiagonalize(a: Floats, n: int, rows: Floats, image: Floats) -> None:
    """Householder's reflections, which ``rows`` undergoes too. Column i is left holding the i-th normal."""
    for i in range(n - 2):
        square = 0.0
        for j in range(i + 1, n):
            square += a[j, i] ** 2
        if square == 0.0:
            continue
        length = math.copysign(math.sqrt(square), a[i + 1, i])
        a[i, i + 1] = -length
        a[i + 1, i] += length
        scale, along = 1.0 / (length * a[i + 1, i]), 0.0
        for j in range(i + 1, n):
            total = 0.0
            for l in range(i + 1, n):
                total += a[j, l] * a[l, i]
            image[j] = scale * total
            along += 0.5 * scale * image[j] * a[j, i]
        for j in range(i + 1, n):
            image[j] -= along * a[j, i]
        for j in range(i + 1, n):
            for l in range(i + 1, j + 1):
                a[l, j] = a[j, l] = a[j, l] - a[j, i] * image[l] - image[j] * a[l, i]
        for l in range(rows.shape[1]):
            total = 0.0
            for j in range(i + 1, n):
                total += a[j, i] * rows[j, l]
            for j in range(i + 1, n):
                rows[j, l] -= scale * total * a[j, i]
