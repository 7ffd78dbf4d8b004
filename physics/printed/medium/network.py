"""A row of cells with its loss and its feeds, at any frequency.

The coupling of the cells and the matching of the ends are most of a point's cost. They hold no resonance, and
are smooth between the cut-offs of the boards and the feeds, so they are interpolated. The resonances come
from solving with them, which is done at each frequency.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...numerics.compiled import Complexes, Floats
from . import sample
from .chain import Chain, Coupling, Scattering, board_fields, couple
from .interpolation import Interpolant, Rule, by_parts
from .reduction import bragg
from .strips import Loss

#: In ln k, where the powers of k that the modes' scales and the skin effect bring are smooth.
_RULE = Rule(10, np.log, np.exp)
_RATIO = 1.7  # of the ends of a range. One of them has the resonance in its middle
_TOLERANCE = 3e-7  # of the last term, where the parts are about 1. The error is some thirty times less


class Parts(NamedTuple):
    """By frequency. ``ends`` are the sample's two, each from its feed to the channels; a lattice has none."""

    coupling: Coupling
    ends: list[Scattering]


class Network:
    def __init__(self, cells: Chain, resonance: float, loss: Loss, ends: sample.Ends | None = None) -> None:
        self.cells, self.loss, self.ends = cells, loss, ends
        self.top = bragg(cells.strips.design, False)
        self.anchor = min(math.sqrt(_RATIO) * resonance, self.top)
        self.cutoffs = [k for k in self._cutoffs() if k > 1e-3 * self.top]  # the others are plane waves
        self.ranges: dict[int, Interpolant] = {}
        self.shapes: list[tuple[int, ...]] = []

    def _cutoffs(self) -> list[float]:
        """The k at which a mode of the feeds starts to travel, or one of the boards has lambda = 0."""
        found, eps = [], self.cells.strips.design.eps
        for parity in self.cells.parities:
            inner = parity.section
            mass = np.eye(len(inner.in_board)) + (eps - 1) * inner.in_board
            found += list(
                np.sqrt(abs(scipy.linalg.eigvalsh(inner.derivative.T @ inner.derivative, mass)[:2]))
            )
        for feed in self.ends.feeds if self.ends else ():
            assert self.ends is not None
            found += list(np.hypot.outer(self.cells.ky, feed.kx).ravel() / math.sqrt(self.ends.eps))
        return [k for k in found if k < 2 * self.top]

    def _computed(self, k: Floats) -> Floats:
        """The real and imaginary parts of all arrays, in one row for each k."""
        fields = board_fields(self.cells, k, self.loss)
        arrays: list[Complexes] = list(couple(self.cells, fields, k, self.loss))
        for end in sample.end_matrices(self.cells, self.ends, fields, k) if self.ends else ():
            arrays += end
        self.shapes = [array.shape[1:] for array in arrays]
        rows = np.concatenate([array.reshape(len(k), -1) for array in arrays], axis=1)
        rows[fields.at_cutoff(k)] = np.nan
        return rows.view(float)

    def _in_range(self, number: int, k: Floats) -> Floats:
        if number not in self.ranges:
            ends = self.anchor * _RATIO ** (number - 1), min(self.anchor * _RATIO**number, self.top)
            tolerance = _TOLERANCE * max(1.0, 0.1 / ends[0])  # a long wave's parts grow as 1/k
            self.ranges[number] = Interpolant(self._computed, ends, _RULE, tolerance, self.cutoffs)
        return self.ranges[number](k)

    def __call__(self, k: Floats) -> Parts:
        """Below the Bragg wavenumber. All is NaN where a mode is at its cut-off."""
        numbers = np.ceil(np.log(k / self.anchor) / math.log(_RATIO)).astype(int)
        rows = by_parts(k, numbers, self._in_range).view(complex)
        pieces = np.split(rows, np.cumsum([math.prod(shape) for shape in self.shapes])[:-1], axis=1)
        arrays = [piece.reshape(len(k), *shape) for piece, shape in zip(pieces, self.shapes, strict=True)]
        count, each = len(Coupling._fields), len(Scattering._fields)
        ends = [Scattering(*arrays[start : start + each]) for start in range(count, len(arrays), each)]
        return Parts(Coupling(*arrays[:count]), ends)
