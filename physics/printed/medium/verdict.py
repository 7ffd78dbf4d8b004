"""Where a lossless lattice of rings is a local medium: its regime, and the errors of its contours.

The matrix S of `.mean_field` is smooth over the whole zone. With all currents eliminated but the static modes
that lie near the frequency, it is 4 x 4 or little more. That is tabulated on a Chebyshev grid in each plane,
interpolated in frequency, and handed to `.contours` beside the local medium's matrix.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.compiled import Complexes, Floats, Integers
from ...propagation.verdict import REGIMES
from . import contours
from .algebra import double_curl, eliminated, transposed
from .interpolation import Interpolant, Rule
from .local import Tensors, wave_matrix
from .matrix import Table, tabulate
from .mean_field import Period, bordered
from .reduction import FAR_MODE, Reduced, mean_index
from .strips import LOSSLESS

#: Of the Bragg wavenumber. Above it a pole nears the corners of the grid, and the errors are less sure.
NEAR_BRAGG = 0.8

#: The regimes of which `.contours.compare` gives the signs, counted from 1. The first that applies holds.
_SIGNS = [REGIMES.index(name) + 1 for name in ("two_mode", "zone_edge", "open")]
_AXES = np.array([[0, 1], [0, 2], [1, 2]])  # of the planes xy, xz and yz
_EXACT_NODES, _LOCAL_NODES = 9, 3  # odd, so that q = 0 is one. The local matrix is a quadratic in q
#: The frequencies are cut into ranges. The first ends so many times above the resonance; from there each
#: lower one is half of the last, and each higher one this factor greater.
_ABOVE = 1.3
_TOLERANCE = 2e-3  # of the last term of the series in k^2, in S. The error is about a tenth of it
_WAVE_VECTORS = 4  # at a time, so that their harmonics stay in the processor's cache
_RULE = Rule(5, np.square, np.sqrt)


def _grid(nodes: int) -> Floats:
    """By plane and node: q over the zone's edge, on Chebyshev and Lobatto's grid."""
    x = np.sin(np.linspace(-math.pi / 2, math.pi / 2, nodes))
    x = (x - x[::-1]) / 2  # symmetric to the last bit
    return np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1).reshape(-1, 2) @ np.eye(3)[_AXES]


def _packed(matrix: Complexes) -> Floats:
    """The entries of Hermitian matrices as `.contours` takes them."""
    return (np.triu(matrix.real) + np.tril(transposed(matrix.imag), -1)).reshape(*matrix.shape[:-2], -1)


def _series(values: Floats) -> Floats:
    """From entries by node of a `_grid` to those by two degrees."""
    nodes, stack = math.isqrt(values.shape[-2]), values.shape[:-2]
    fit = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(nodes), nodes - 1))
    return fit @ (fit @ values.reshape(*stack, nodes, -1)).reshape(*stack, nodes, nodes, -1)


class Comparison(NamedTuple):
    """By frequency: the errors by plane, and the number of the regime in `REGIMES`, from 1."""

    errors: Floats
    regime: Integers


class Zone:
    """The exact and the local matrix of one design over three planes of its zone."""

    def __init__(self, reduced: Reduced, across: Period) -> None:
        design = reduced.strips.design
        self.reduced, self.across, self.edge = reduced, across, math.pi / np.array([design.a, design.b, 1.0])
        self.q = _grid(_EXACT_NODES) * self.edge
        # The second half of a plane's nodes is the first at -q, where S is the conjugate.
        half = self.q[:, : _EXACT_NODES**2 // 2 + 1]
        distinct, self.index = np.unique(half.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
        self.table: Table = tabulate(reduced.strips, distinct)
        self.near_bragg = NEAR_BRAGG * reduced.highest
        self.anchor = min(_ABOVE * reduced.resonance, self.near_bragg)
        self.ranges: dict[int, Interpolant] = {}

    def _condensed(self, modes: int, k: Floats) -> Floats:
        """The series of k^2 S, among so many static modes and the mean field. It has no pole at k = 0."""
        strips, parts = self.reduced.strips, []
        for start in range(0, len(self.table.q), _WAVE_VECTORS):
            table = self.table.rows(slice(start, start + _WAVE_VECTORS))
            parts.append(eliminated(bordered(strips, self.across, table, k, LOSSLESS), modes, strips.size))
        half = (k[:, None, None, None] ** 2 * np.concatenate(parts, axis=1))[:, self.index.reshape(3, -1)]
        return _series(_packed(np.concatenate([half, half[:, :, -2::-1].conj()], axis=2)))

    def _modes_below(self, k: float) -> int:
        return max(1, int((self.reduced.static < FAR_MODE * k).sum()))

    def range_of(self, k: Floats) -> np.ndarray:
        """A number that frequencies share if `exact` can take them together."""
        above = np.log(k / self.anchor)
        number = np.ceil(above / np.where(above > 0, math.log(_ABOVE), math.log(2)))
        return np.where(k > self.near_bragg, np.inf, number)

    def exact(self, k: Floats) -> Floats:
        """The series of k^2 H of Eq. (10), by frequency and plane, within one range."""
        number = self.range_of(k[:1])[0]
        if math.isinf(number):
            series = self._condensed(self._modes_below(self.near_bragg / NEAR_BRAGG), k)
        else:
            if number not in self.ranges:
                ratio = _ABOVE if number > 0 else 2.0
                low, high = (
                    self.anchor * ratio ** (number - 1),
                    min(self.anchor * ratio**number, self.near_bragg),
                )
                function = partial(self._condensed, self._modes_below(high))
                self.ranges[number] = Interpolant(function, (low, high), _RULE, _TOLERANCE * low**2)
            series = self.ranges[number](k)
        size = math.isqrt(series.shape[-1])
        curl = np.zeros((*self.q.shape[:2], size, size), complex)
        curl[..., -3:, -3:] = double_curl(self.q)
        return series - _series(_packed(curl))

    def local(self, medium: Tensors, k: Floats) -> Floats:
        """The series of the local medium's matrix, by frequency and plane."""
        n = (_grid(_LOCAL_NODES) * self.edge).reshape(-1, 3) / k[:, None, None]
        return _series(_packed(wave_matrix(medium, n)).reshape(len(k), 3, _LOCAL_NODES**2, -1))

    def edges(self, k: Floats) -> Floats:
        """By frequency, plane and axis, in units of k."""
        return self.edge[_AXES] / k[:, None, None]

    def compare(self, medium: Tensors, k: Floats) -> Comparison:
        """For frequencies below the Bragg frequency."""
        design, ranges = self.reduced.strips.design, self.range_of(k)
        errors, signs = np.empty((len(k), 3)), np.empty((len(k), len(_SIGNS)), bool)
        local, index = self.local(medium, k), mean_index(design)
        skew_plane = int(design.split_on_z)  # that of x and the split's axis
        for number in np.unique(ranges):
            here = ranges == number
            found = errors[here], signs[here]
            contours.compare(self.exact(k[here]), local[here], self.edges(k[here]), index, skew_plane, *found)
            errors[here], signs[here] = found
        return Comparison(errors, np.select(list(signs.T), _SIGNS, REGIMES.index("elliptic") + 1))
