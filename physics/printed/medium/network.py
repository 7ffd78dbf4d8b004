"""A row of cells with its loss and its feeds, at any frequency.

The coupling of the cells and the apertures of the ends are most of a point's cost. They hold no resonance,
and are smooth between the cut-offs of the boards, so they are interpolated. The resonances, and the cut-offs
of the feeds, come from solving with them, which is done at each frequency.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...numerics.compiled import Complexes, Floats, Integers
from . import feeds
from .chain import Chain, Coupling, Scattering, board_fields, couple
from .interpolation import Interpolant, Rule
from .reduction import bragg
from .strips import Loss

#: In ln k, where the powers of k that the modes' scales and the skin effect bring are smooth.
_RULE = Rule(11, np.log, np.exp)
_RATIO = 2.0  # of the ends of a range
_ABOVE = 1.35  # times the resonance: where one range ends, so that it holds a sweep of 30 % to either side
_TOLERANCE = 3e-7  # of the last term, where the parts are about 1. The error is some ten times less
_FAR_CUTOFF = 1.5  # times the end of a range: a feed's mode that starts later is smooth enough within it
_MOST_MATCHED = 64  # ports. With more, a frequency costs as much as one that is not interpolated


class Parts(NamedTuple):
    """By frequency. ``ends`` are the sample's two, each from its feed to the channels; a lattice has none."""

    coupling: Coupling
    ends: list[Scattering]


def _board_cutoffs(cells: Chain) -> list[float]:
    """The k at which the first modes of the boards have lambda = 0."""
    found, eps = [], cells.strips.design.eps
    for parity in cells.parities:
        inner = parity.section
        mass = np.eye(len(inner.in_board)) + (eps - 1) * inner.in_board
        found += list(np.sqrt(abs(scipy.linalg.eigvalsh(inner.derivative.T @ inner.derivative, mass)[:2])))
    return found


class _Exact:
    """The parts at any k as rows of real numbers, with the ends as apertures to those ports."""

    def __init__(self, cells: Chain, loss: Loss, ends: feeds.Ends | None, ports: list[feeds.Ports]) -> None:
        self.cells, self.loss, self.ends, self.ports = cells, loss, ends, ports
        self.shapes: list[tuple[int, ...]] = []

    def __call__(self, k: Floats) -> Floats:
        fields = board_fields(self.cells, k, self.loss)
        arrays: list[Complexes] = list(couple(self.cells, fields, k, self.loss))
        for end in feeds.apertures(self.cells, self.ends, self.ports, fields, k) if self.ends else ():
            arrays += end
        self.shapes = [array.shape[1:] for array in arrays]
        rows = np.concatenate([array.reshape(len(k), -1) for array in arrays], axis=1)
        rows[fields.at_cutoff(k)] = np.nan
        return rows.view(float)

    def parts(self, rows: Floats, k: Floats) -> Parts:
        pieces = np.split(
            rows.view(complex), np.cumsum([math.prod(shape) for shape in self.shapes])[:-1], axis=1
        )
        arrays = [piece.reshape(len(k), *shape) for piece, shape in zip(pieces, self.shapes, strict=True)]
        count, each = len(Coupling._fields), len(Scattering._fields)
        ends = [Scattering(*arrays[start : start + each]) for start in range(count, len(arrays), each)]
        return Parts(
            Coupling(*arrays[:count]),
            feeds.fed(self.cells, self.ends, self.ports, ends, k) if self.ends else [],
        )


class Network:
    def __init__(self, cells: Chain, resonance: float, loss: Loss, ends: feeds.Ends | None = None) -> None:
        self.cells, self.loss, self.ends = cells, loss, ends
        self.top = bragg(cells.strips.design, False)
        self.anchor = min(_ABOVE * resonance, self.top)
        self.cutoffs = [k for k in _board_cutoffs(cells) if k > 1e-3 * self.top]  # the others are plane waves
        self.ranges: dict[int, tuple[_Exact, Interpolant]] = {}

    def range_of(self, k: Floats) -> Integers:
        """A number that frequencies share if one call can take them together."""
        return np.ceil(np.log(k / self.anchor) / math.log(_RATIO)).astype(int)

    def _range(self, number: int) -> tuple[_Exact, Interpolant]:
        low, high = self.anchor * _RATIO ** (number - 1), min(self.anchor * _RATIO**number, self.top)
        ports, cutoffs = [], self.cutoffs
        if self.ends:
            ports = feeds.ports(self.cells, self.ends, high, _FAR_CUTOFF * high)
            if sum(own.matched.sum() for own in ports) > _MOST_MATCHED:
                ports = feeds.ports(self.cells, self.ends, high, 0.0)
                cutoffs = cutoffs + [k for feed in self.ends.feeds for k in feed.cutoff[feed.exists] if k > 0]
        exact = _Exact(self.cells, self.loss, self.ends, ports)
        tolerance = _TOLERANCE * max(1.0, 0.1 / low)  # a long wave's parts grow as 1/k
        return exact, Interpolant(exact, (low, high), _RULE, tolerance, cutoffs)

    def __call__(self, k: Floats) -> Parts:
        """Within one range, below the Bragg wavenumber. All is NaN where a mode is at its cut-off."""
        number = self.range_of(k[:1]).item()
        if number not in self.ranges:
            self.ranges[number] = self._range(number)
        exact, interpolated = self.ranges[number]
        return exact.parts(interpolated(k), k)
