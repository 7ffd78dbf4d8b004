"""The lowest TM mode of a lattice of thin wires, at any wave vector (Belov, Tretyakov & Viitanen 2002).

Rows of wires run along y with period 1, lie h apart, and are each shifted by o along y. With K = k^2 - qz^2
and g_m^2 = (qy + 2 pi m)^2 - K, the field vanishes on a wire of radius r where

    ln(1/(2 pi r))/pi + sum_m [sinh(g_m h) / (g_m (cosh(g_m h) - cos(qx h - 2 pi m o))) - 1/(2 pi |m|)] = 0,

and the term m = 0 has no 1/|m|. The left side rises with K between its poles K = |q + G|^2, where G is a
vector of the reciprocal lattice. So the lowest root lies between the two lowest poles.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.compiled import Floats, flatten, jit, kernel
from ..numerics.roots import bracket, narrow
from ..numerics.zone import principal_angle

_TERMS = 20
_HARMONIC_SUM = sum(1.0 / m for m in range(1, _TERMS + 1)) / math.pi
_TAIL_3, _TAIL_5 = (float(special.zeta(n, _TERMS + 1)) / (2.0 * math.pi) ** n for n in (3, 5))


def lowest_mode(
    hexagonal: bool, a: Floats, b: Floats, radius: Floats, qx: ArrayLike, qy: ArrayLike
) -> Floats:
    """sqrt(k^2 - qz^2) of the lowest mode in rad/m, for lengths in m and a wave vector in rad/m.

    A hexagonal lattice has b = a, and nearest neighbours along y.
    """
    period = np.minimum(a, b)  # the sum converges fastest over the denser rows
    height = math.sqrt(0.75) if hexagonal else np.maximum(a, b) / period
    turned = np.logical_and(a < b, not hexagonal)
    across, along = np.where(turned, qy, qx) * period, np.where(turned, qx, qy) * period
    shape, (log, h, qx, qy) = flatten(np.log(period) - np.log(2.0 * np.pi * radius), height, across, along)
    return np.sqrt(_solve(log, h, 0.5 if hexagonal else 0.0, qx, qy)).reshape(shape) / period


@jit
def _field(big_k: float, log: float, h: float, shift: float, phase: float, qy: float) -> float:
    """The left side of the equation, with phase = qx h. Far terms are summed by their expansion in 1/m."""
    total = log / math.pi - _HARMONIC_SUM + _TAIL_3 * (2.0 * qy**2 + big_k)
    total += _TAIL_5 * (2.0 * qy**4 + 6.0 * qy**2 * big_k + 0.75 * big_k**2)
    for m in range(-_TERMS, _TERMS + 1):
        square = (qy + 2.0 * math.pi * m) ** 2 - big_k
        g, half = math.sqrt(abs(square)), 0.5 * phase - math.pi * m * shift
        x = 0.5 * g * h
        if square <= 0.0:
            total += (math.sin(2.0 * x) / g if g else h) / (2.0 * math.sin(half + x) * math.sin(half - x))
        elif x < 19.0:
            total += math.sinh(2.0 * x) / (2.0 * g * (math.sinh(x) ** 2 + math.sin(half) ** 2))
        else:
            total += 1.0 / g
    return total


@kernel
def _solve(log: Floats, h: Floats, shift: float, qx: Floats, qy: Floats) -> Floats:
    roots = np.empty(log.size)
    for i in range(log.size):
        along = principal_angle(qy[i])
        phase = principal_angle(qx[i] * h[i] + (qy[i] - along) * shift)
        lo = hi = math.inf
        for m in range(-1, 2):
            for n in range(-1, 2):
                across = (principal_angle(phase - 2.0 * math.pi * m * shift) + 2.0 * math.pi * n) / h[i]
                pole = across**2 + (along + 2.0 * math.pi * m) ** 2
                lo, hi = min(lo, pole), min(hi, max(lo, pole))
        if hi - lo <= 1e-13 * hi:  # of two plane waves that meet, one sum has its nodes on the wires
            roots[i] = lo
            continue
        search = bracket(lo, -math.inf, hi, math.inf, 0.0)
        while not search.done:
            search = narrow(search, _field(search.x, log[i], h[i], shift, phase, along))
        roots[i] = search.x
    return roots
