"""The interaction constant of a rectangular grid of point dipoles that point along x, by Ewald's method.

It equals C2 + C3 of Belov & Simovski 2005 (homogenization, eq. A19 and A22), but has no special directions.
Lengths are scaled so that the cell a x b has unit area. With the split E and h = k/(2 E)::

    C = j k^3/(6 pi) + sum over K = q + G of (k^2 - Kx^2) erfc(g/(2 E))/(2 g),      g^2 = K^2 - k^2
        + E^3/pi^1.5 sum over R of cos(q.R) sum over n of h^2n/n! [(2n - 1) I(n - 1) + 2 (E Rx)^2 I(n - 2)]

where I(n) is the integral of t^-2n exp(-(E R t)^2) over t > 1, and at R = 0 its continuation 1/(2n - 1).
The bracket depends on the cell alone, and its sum over n on the cell and k. Both are tabulated, which makes a
term in R far cheaper than one in K, so E is smaller than the sqrt(pi) that would balance their numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, jit
from .guided import EPS

_ROOT_PI = math.sqrt(math.pi)
_REACH = math.sqrt(35.0)  # both sums end where their Gaussian falls to exp(-_REACH^2)
_POWERS = 25  # of h^2 <= 2.25


class Sums(NamedTuple):
    """Tables for one cell, one split and the k of `set_frequency`. Sites are of one quadrant, y fastest."""

    a: float
    split: float
    rows: int
    moments: Floats  # [n, site]: the bracket, times the site's multiplicity and E^3/pi^1.5
    table: Floats  # [0, site]: the sum over n; [1, site]: its derivative by k
    phases: Floats  # scratch: cos(qy y) and its derivative by qy


@jit
def choose_split(k: float) -> float:
    """At least k/3, or digits cancel; and from a ladder, so that nearby k share their tables."""
    split = 0.8
    while 3.0 * split < k:
        split *= 1.25
    return split


@jit
def tabulate(a: float, split: float) -> Sums:
    """The tables of the cell a x 1/a."""
    step_x, step_y = split * a, split / a
    rows, columns = int(_REACH / step_x) + 1, int(_REACH / step_y) + 1
    sites = rows * columns
    moments, work = np.empty((_POWERS, sites)), np.zeros((5, sites))
    for i in range(rows):
        for j in range(columns):
            site, x2 = i * columns + j, (i * step_x) ** 2
            z = x2 + (j * step_y) ** 2
            weight = (2.0 if i else 1.0) * (2.0 if j else 1.0) * (split / _ROOT_PI) ** 3
            if site == 0:
                work[2, 0], work[3, 0] = weight, -weight / 3.0
            elif z < _REACH**2:
                gauss = weight * math.exp(-z)
                zeroth = weight * _ROOT_PI * math.erfc(math.sqrt(z)) / (2.0 * math.sqrt(z))
                first = (gauss + zeroth) / (2.0 * z)
                work[0, site], work[1, site], work[2, site] = 2.0 * x2, 2.0 * z, gauss
                work[3, site], work[4, site] = first, (gauss + 3.0 * first) / (2.0 * z)
    for n in range(_POWERS):
        # (2n - 1) I(n) = exp(-z) - 2 z I(n - 1). It loses digits only where h^2n/n! makes them worthless.
        inverse = 1.0 / (2 * n - 1)
        for site in range(sites):
            last = work[3, site]
            moments[n, site] = (2 * n - 1) * last + work[0, site] * work[4, site]
            work[3, site], work[4, site] = (work[2, site] - work[1, site] * last) * inverse, last
    return Sums(a, split, rows, moments, np.empty((2, sites)), np.empty((2, columns)))


@jit(fastmath=REORDER)
def set_frequency(sums: Sums, k: float) -> None:
    """Fill the table for a k of at most three times the split."""
    moments, table = sums.moments, sums.table
    h = 0.5 * k / sums.split
    for site in range(table.shape[1]):
        table[0, site], table[1, site] = moments[0, site], 0.0
    power = 1.0
    for n in range(1, _POWERS):
        slope = power * h / sums.split
        power *= h * h / n
        for site in range(table.shape[1]):
            table[0, site] += power * moments[n, site]
            table[1, site] += slope * moments[n, site]
        if power < EPS:
            break


@jit(fastmath=REORDER)
def _over_sites(sums: Sums, qx: float, qy: float) -> tuple[float, float, float, float]:
    """The sum over R, and its derivatives by qx, qy and k."""
    a, table, phases = sums.a, sums.table, sums.phases
    columns = phases.shape[1]
    turn, phase = complex(math.cos(qy / a), math.sin(qy / a)), 1.0 + 0.0j
    for j in range(columns):
        phases[0, j], phases[1, j] = phase.real, -j * phase.imag
        phase *= turn
    turn, phase = complex(math.cos(qx * a), math.sin(qx * a)), 1.0 + 0.0j
    value = by_x = by_y = by_k = 0.0
    site = np.uint64(0)
    for i in range(sums.rows):
        row = row_by_y = row_by_k = 0.0
        for j in range(columns):
            row += table[0, site] * phases[0, j]
            row_by_y += table[0, site] * phases[1, j]
            row_by_k += table[1, site] * phases[0, j]
            site += np.uint64(1)
        value += row * phase.real
        by_x -= row * i * phase.imag
        by_y += row_by_y * phase.real
        by_k += row_by_k * phase.real
        phase *= turn
    return value, by_x * a, by_y / a, by_k


@jit
def _span(centre: float, step: float, radius2: float) -> tuple[int, int]:
    """The range of the n for which (centre + n step)^2 <= radius2."""
    radius = math.sqrt(max(radius2, 0.0))
    return math.ceil((-radius - centre) / step), math.floor((radius - centre) / step) + 1


@jit
def constant(sums: Sums, k: float, qx: float, qy: float, blur: float) -> complex:
    """C for a q in the first zone; NaN where it is singular.

    An order K with |K^2 - k^2| <= ``blur`` is on its light line. C is infinite there, unless K is along the
    dipoles, which do not radiate that way.
    """
    step_x, step_y, scale = 2.0 * math.pi / sums.a, 2.0 * math.pi * sums.a, 0.5 / sums.split
    radius2 = k * k + (_REACH / scale) ** 2
    real, imaginary = _over_sites(sums, qx, qy)[0], k**3 / (6.0 * math.pi)
    first_x, end_x = _span(qx, step_x, radius2)
    for i in range(first_x, end_x):
        kx = qx + i * step_x
        numerator = (k - kx) * (k + kx)
        first_y, end_y = _span(qy, step_y, radius2 - kx * kx)
        for j in range(first_y, end_y):
            ky2 = (qy + j * step_y) ** 2
            g2 = ky2 - numerator
            g = math.sqrt(abs(g2))
            if abs(g2) <= blur:
                if ky2 > blur:
                    return complex(math.nan, math.nan)
            elif g2 > 0.0:
                real += numerator * math.erfc(g * scale) / (2.0 * g)
            else:
                real -= numerator * scale * _erfi_ratio(-g2 * scale * scale) / 2.0
                imaginary -= numerator / (2.0 * g)
    return complex(real, imaginary)


@jit
def _erfi_ratio(y2: float) -> float:
    """erfi(y)/y for y^2 <= 2.25."""
    total = term = 1.0
    for n in range(1, _POWERS):
        term *= y2 / n
        total += term / (2 * n + 1)
        if term < EPS:
            break
    return 2.0 / _ROOT_PI * total


@jit
def guided(sums: Sums, k: float, decay: float, ux: float, uy: float) -> tuple[float, float, float]:
    """Re C and its derivatives by q and by k, for a surface wave along the unit vector u in the first zone.

    The wave is given by its ``decay`` away from the grid, sqrt(q^2 - k^2), which resolves the light line.
    """
    step_x, step_y, scale = 2.0 * math.pi / sums.a, 2.0 * math.pi * sums.a, 0.5 / sums.split
    radius2 = k * k + (_REACH / scale) ** 2
    q = math.sqrt(k * k + decay * decay)
    qx, qy = q * ux, q * uy
    value, by_x, by_y, by_k = _over_sites(sums, qx, qy)
    by_q = by_x * ux + by_y * uy
    first_x, end_x = _span(qx, step_x, radius2)
    for i in range(first_x, end_x):
        kx = qx + i * step_x
        row_g2 = decay * decay + max(i * step_x * (kx + qx), 0.0)
        first_y, end_y = _span(qy, step_y, radius2 - kx * kx)
        for j in range(first_y, end_y):
            ky = qy + j * step_y
            g2 = row_g2 + max(j * step_y * (ky + qy), 0.0)
            g, numerator = math.sqrt(g2), ky * ky - g2
            term = math.erfc(g * scale) / (2.0 * g)
            by_g2 = -numerator * (term + scale / _ROOT_PI * math.exp(-g2 * scale * scale)) / (2.0 * g2)
            value += numerator * term
            by_q += 2.0 * (by_g2 * (kx * ux + ky * uy) - term * kx * ux)
            by_k += 2.0 * k * (term - by_g2)
    return value, by_q, by_k
