"""A Cholesky factor that is made and used by matrix products alone.

SciPy's own routines hold the interpreter's lock, so that a second thread would gain nothing.
"""

import numpy as np

from ..numerics.compiled import Floats

_BLOCK = 96  # rows; the products run at full speed, and inverting the diagonal blocks costs little


class Cholesky:
    """U of A = U^T U, in single precision, which is twice as fast. U has only the root of A's condition.

    It reads and overwrites the upper triangle of A, and raises `LinAlgError` unless A is positive definite.
    """

    def __init__(self, matrix: Floats) -> None:
        #: For each block of rows: those rows, the inverse of its diagonal block, and its part to the right.
        self._blocks: list[tuple[slice, np.ndarray, np.ndarray]] = []
        for start in range(0, len(matrix), _BLOCK):
            rows = slice(start, min(start + _BLOCK, len(matrix)))
            matrix[rows, start:] -= matrix[:start, rows].T @ matrix[:start, start:]
            inverse = np.linalg.inv(np.linalg.cholesky(matrix[rows, rows], upper=True))
            matrix[rows, rows.stop :] = right = inverse.T @ matrix[rows, rows.stop :]
            self._blocks.append((rows, inverse.astype(np.float32), right.astype(np.float32)))

    def solve(self, columns: Floats) -> Floats:
        found = columns.astype(np.float32)
        for rows, inverse, right in self._blocks:
            found[rows] = inverse.T @ found[rows]
            found[rows.stop :] -= right.T @ found[rows]
        for rows, inverse, right in reversed(self._blocks):
            found[rows] = inverse @ (found[rows] - right @ found[rows.stop :])
        return found.astype(float)
