"""A set of currents: their values on triangles, and their spectra."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..numerics.compiled import Complexes, Floats, Integers

#: What a current has on a triangle: D, X and Y of equation (5).
DIVERGENCE, X, Y = 0, 1, 2
#: The static matrices between triangles: the real part of P, L, and with loss the imaginary part of P.
SCALAR, VECTOR, SCALAR_LOSS = 0, 1, 2


class Currents(NamedTuple):
    """Current n has the entries from ``starts[n]`` up to ``starts[n + 1]``: a triangle, and D, X, Y on it."""

    starts: Integers
    triangle: Integers
    values: Floats

    @classmethod
    def collect(cls, owner: Integers, triangle: Integers, values: Floats, count: int) -> "Currents":
        """From entries in any order, each with the number of its current."""
        order = np.argsort(owner, kind="stable")
        starts = np.searchsorted(owner[order], np.arange(count + 1))
        return cls(starts.astype(np.int64), triangle[order].astype(np.int64), values[order])

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def owner(self) -> Integers:
        """The current of each entry."""
        return np.repeat(np.arange(self.size), np.diff(self.starts))

    def sums(self, values: Floats) -> Floats:
        """For each current, the sum of a number over its entries."""
        return np.bincount(self.owner, values, self.size).astype(float)

    def fields(self, triangles: int) -> sparse.csc_array:
        """The matrix that takes currents to D, X and Y, in the rows 3 t, 3 t + 1 and 3 t + 2."""
        rows = (3 * self.triangle[:, None] + np.arange(3)).ravel()
        return sparse.csc_array((self.values.ravel(), rows, 3 * self.starts), (3 * triangles, self.size))

    def field(self, which: int, triangles: int) -> sparse.csc_array:
        """One of D, X and Y."""
        return sparse.csc_array((self.values[:, which], self.triangle, self.starts), (triangles, self.size))


class Spectra(NamedTuple):
    """F[row, x or y, harmonic] of equation (8). Sheet s has the rows from ``starts[s]`` to ``starts[s + 1]``.

    They are those of the currents from ``first[s]`` on. A snapshot has a row in every sheet.
    """

    values: Complexes
    starts: Integers
    first: Integers

    def by_sheet(self) -> list[tuple[slice, Complexes]]:
        """Which currents lie on each sheet, and their rows."""
        bounds = zip(self.first.tolist(), self.starts.tolist(), self.starts[1:].tolist(), strict=False)
        return [(slice(first, first + end - start), self.values[start:end]) for first, start, end in bounds]
