"""Small operations on stacks of matrices, which lie along the last two axes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.products import real_product

#: Real where a design has no loss and the formula keeps it so; otherwise complex.
Numbers = NDArray[Any]


def transposed(matrix: Numbers) -> Numbers:
    return np.swapaxes(matrix, -1, -2)


def adjoint(matrix: Numbers) -> Numbers:
    return transposed(matrix).conj()


def side_by_side(*matrices: Numbers) -> Numbers:
    """The matrices' columns in turn. The stacks broadcast to the largest of them."""
    rows = max((matrix.shape[:-1] for matrix in matrices), key=lambda shape: (len(shape), shape))
    found = np.empty((*rows, sum(matrix.shape[-1] for matrix in matrices)), np.result_type(*matrices))
    start = 0
    for matrix in matrices:
        found[..., start : start + matrix.shape[-1]] = matrix
        start += matrix.shape[-1]
    return found


def leading(columns: Numbers, least: float) -> tuple[Numbers, Numbers]:
    """The orthonormal directions of the columns whose singular values exceed the least, and those values.

    They come from a Gram matrix, which is fast, and holds down to 1e-7 of the greatest.
    """
    wide = columns.shape[1] > len(columns)
    square, vectors = np.linalg.eigh(columns @ adjoint(columns) if wide else adjoint(columns) @ columns)
    size, vectors = np.sqrt(square[square > least**2]), vectors[:, square > least**2]
    return vectors if wide else columns @ (vectors / size), size


def times(matrices: Any, columns: Numbers) -> Numbers:
    """The product. Real matrices, dense or sparse, act on both parts of complex columns, in half the work."""
    if np.iscomplexobj(columns) and not np.iscomplexobj(matrices):
        return real_product(matrices, columns)
    found: Numbers = matrices @ columns
    return found


def double_curl(n: Numbers) -> Numbers:
    """n^2 - n n, which takes E to -n x (n x E), for vectors along a last axis."""
    return (n * n).sum(axis=-1)[..., None, None] * np.eye(3) - n[..., :, None] * n[..., None, :]
