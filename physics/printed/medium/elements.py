"""Polynomials on the layers across x, in which the fields of the bare boards are expanded."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...numerics.compiled import Floats, Integers
from .algebra import Numbers

_LEAST_DEGREE, _MOST_DEGREE = 2, 64


class Elements(NamedTuple):
    """Continuous functions on a row of layers, at Gauss's nodes.

    The first functions are the hats, one for each face of a layer in turn. The others vanish on all faces.

    Attributes:
        weight, layer: By node.
        value, slope: By node and function.
        loose: By node and function: Legendre's polynomials on each layer, one degree lower, which may jump.
    """

    weight: Floats
    layer: Integers
    value: Floats
    slope: Floats
    loose: Floats


def degree_for(phase: float, error: float) -> int:
    """The degree that follows a wave with that phase or decay across a layer, to that relative error.

    On an interval, the Chebyshev coefficient of degree p + 1 of exp(j phase x) is about
    2 (phase/4)^(p + 1)/(p + 1)!. An eigenvalue's error is of the order of its square.
    """
    degree = _LEAST_DEGREE
    while degree < _MOST_DEGREE and 2 * (phase / 4) ** (degree + 1) / math.factorial(degree + 1) > error:
        degree += 1
    return degree


@cache
def _gauss(degree: int) -> tuple[Floats, Floats, Numbers]:
    """Nodes and weights that integrate products of that degree, and Legendre's polynomials there."""
    s, weight = legendre.leggauss(degree + 1)
    return s, weight, legendre.legvander(s, degree)


def elements(lengths: Sequence[float], degrees: Sequence[int]) -> Elements:
    nodes, hats = sum(degrees) + len(degrees), len(degrees) + 1
    weight, layer = np.empty(nodes), np.empty(nodes, np.int64)
    value, slope = np.zeros((2, nodes, sum(degrees) + 1))
    loose, before = np.zeros((nodes, sum(degrees))), 0
    for i, (length, degree) in enumerate(zip(lengths, degrees, strict=True)):
        s, gauss_weight, polynomial = _gauss(degree)
        here = slice(before + i, before + i + degree + 1)
        inner = slice(hats + before - i, hats + before - i + degree - 1)
        weight[here], layer[here] = gauss_weight * length / 2, i
        value[here, i], value[here, i + 1] = (1 - s) / 2, (1 + s) / 2
        slope[here, i], slope[here, i + 1] = -1 / length, 1 / length
        value[here, inner] = (polynomial[:, 2:] - polynomial[:, :-2]) / (2 * np.arange(1, degree) + 1)
        slope[here, inner] = polynomial[:, 1:-1] * 2 / length
        loose[here, before : before + degree] = polynomial[:, :-1]
        before += degree
    return Elements(weight, layer, value, slope, loose)
