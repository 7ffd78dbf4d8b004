"""Where a lossless lattice of rings is a local medium: its regime, and the errors of its contours.

The matrix of `.condensed` is smooth over the whole zone. It is tabulated on a Chebyshev grid in each plane,
and handed to `.contours` beside the local medium's matrix.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.compiled import Complexes, Floats, Integers
from ...propagation.verdict import REGIMES
from . import contours
from .algebra import Numbers, double_curl, transposed
from .condensed import Condensed
from .interpolation import Rule
from .local import Expansion, LongWaves, wave_matrix
from .mean_field import Period
from .reduction import Reduced, mean_index
from .strips import LOSSLESS
from .table import tabulate

#: The regimes of which `.contours.compare` gives the signs, counted from 1. The first that applies holds.
_SIGNS = [REGIMES.index(name) + 1 for name in ("two_mode", "zone_edge", "open")]
_AXES = np.array([[0, 1], [0, 2], [1, 2]])  # of the planes xy, xz and yz
_EXACT_NODES, _LOCAL_NODES = 9, 3  # odd, so that q = 0 is one. The local matrix is a quadratic in q
_TOLERANCE = 2e-3  # of the last term of the series in k^2, in S. The error is about a tenth of it
_RULE = Rule(5, np.square, np.sqrt)


@cache
def _grid(nodes: int) -> Floats:
    """By plane and node: q over the zone's edge, on Chebyshev and Lobatto's grid."""
    x = np.sin(np.linspace(-math.pi / 2, math.pi / 2, nodes))
    x = (x - x[::-1]) / 2  # symmetric to the last bit
    return np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1).reshape(-1, 2) @ np.eye(3)[_AXES]


def _packed(matrix: Complexes) -> Floats:
    """The entries of Hermitian matrices as `.contours` takes them."""
    return (np.triu(matrix.real) + np.tril(transposed(matrix.imag), -1)).reshape(*matrix.shape[:-2], -1)


@cache
def _fit(nodes: int) -> Numbers:
    """From values along one axis of a `_grid` to Chebyshev's coefficients."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(nodes), nodes - 1))


def _series(values: Floats) -> Floats:
    """From entries by node of a `_grid` to those by two degrees."""
    nodes, stack = math.isqrt(values.shape[-2]), values.shape[:-2]
    fit = _fit(nodes)
    return fit @ (fit @ values.reshape(*stack, nodes, -1)).reshape(*stack, nodes, nodes, -1)


def _exact_series(q: Floats, index: Integers, condensed: Complexes) -> Floats:
    """The series of k^2 H of Eq. (10). ``index`` has the row of k^2 S for each plane's first half."""
    half = condensed[:, index]
    whole = np.concatenate([half, half[:, :, -2::-1].conj()], axis=2)  # at -q, S is the conjugate
    whole[..., -3:, -3:] -= double_curl(q)
    return _series(_packed(whole))


class Comparison(NamedTuple):
    """By frequency: the errors by plane, and the number of the regime in `REGIMES`, from 1."""

    errors: Floats
    regime: Integers


class Zone:
    """The exact and the local matrix of one design over three planes of its zone."""

    def __init__(self, reduced: Reduced, across: Period, long_waves: LongWaves) -> None:
        self.design = design = reduced.strips.design
        self.edge = math.pi / np.array([design.a, design.b, 1.0])
        q = _grid(_EXACT_NODES) * self.edge
        half = q[:, : _EXACT_NODES**2 // 2 + 1]  # the other nodes are these at -q
        distinct, index = np.unique(half.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
        table, finish = tabulate(reduced.strips, distinct), partial(_exact_series, q, index.reshape(3, -1))
        self.condensed = Condensed(reduced, across, table, LOSSLESS, finish, _RULE, _TOLERANCE)
        self.long_waves = long_waves

    def exact(self, k: Floats) -> Floats:
        """The series of k^2 H, by frequency and plane, within one range.

        At q = 0 it takes the local medium's own, finer, interpolation. The two then have the same band edge,
        and no frequency lies between theirs, where one would have a contour that the other lacks.
        """
        series, at_zero = self.condensed(k), chebyshev.chebvander(0.0, _EXACT_NODES - 1)[0]
        series[:, :, 0, 0] += _packed(self.long_waves.centre(k))[:, None] - at_zero @ (at_zero @ series)
        return series

    def local(self, medium: Expansion, k: Floats) -> Floats:
        """The series of the local medium's matrix, by frequency and plane."""
        n = (_grid(_LOCAL_NODES) * self.edge).reshape(-1, 3) / k[:, None, None]
        return _series(_packed(wave_matrix(medium, n)).reshape(len(k), 3, _LOCAL_NODES**2, -1))

    def edges(self, k: Floats) -> Floats:
        """By frequency, plane and axis, in units of k."""
        return self.edge[_AXES] / k[:, None, None]

    def compare(self, medium: Expansion, k: Floats) -> Comparison:
        """For frequencies below the Bragg frequency."""
        design, ranges = self.design, self.condensed.range_of(k)
        errors, signs = np.empty((len(k), 3)), np.empty((len(k), len(_SIGNS)), bool)
        local, index = self.local(medium, k), mean_index(design)
        skew_plane = int(design.split_on_z)  # that of x and the split's axis
        for number in np.unique(ranges):
            here = ranges == number
            found = errors[here], signs[here]
            contours.compare(self.exact(k[here]), local[here], self.edges(k[here]), index, skew_plane, *found)
            errors[here], signs[here] = found
        return Comparison(errors, np.select(list(signs.T), _SIGNS, REGIMES.index("elliptic") + 1))
