"""Complex division and small linear systems for compiled kernels, where a call of LAPACK costs too much."""

from typing import Any, TypeVar

import numpy as np

from .compiled import jit

Number = TypeVar("Number", float, complex)


@jit
def reciprocal(z: Number) -> Number:
    """1/z. Unlike numba's complex division, it has no branches and does not raise at zero."""
    return z.conjugate() * (1.0 / (z.real * z.real + z.imag * z.imag))


@jit(fastmath={"contract"})
def solve(system: Any) -> None:
    """Gauss's elimination with partial pivoting, in place, of a real or complex square matrix.

    The columns to its right are the right-hand sides, and become the solutions. A singular matrix gives NaN.
    """
    size, width = system.shape
    for i in range(size):
        pivot, largest = i, 0.0
        for row in range(i, size):
            entry = system[row, i]
            if abs(entry.real) + abs(entry.imag) > largest:
                pivot, largest = row, abs(entry.real) + abs(entry.imag)
        scale = reciprocal(system[pivot, i])
        for j in range(np.uint64(i), np.uint64(width)):  # unsigned, so that the loops vectorise
            system[pivot, j], system[i, j] = system[i, j], system[pivot, j] * scale
        for row in range(i + 1, size):
            factor = system[row, i]
            for j in range(np.uint64(i + 1), np.uint64(width)):
                system[row, j] -= factor * system[i, j]
    for i in range(size - 1, 0, -1):
        for row in range(i):
            factor = system[row, i]
            for j in range(np.uint64(size), np.uint64(width)):
                system[row, j] -= factor * system[i, j]
