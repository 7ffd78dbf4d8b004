"""Gauss's elimination with partial pivoting, for stacks of small complex matrices.

With 10 to 60 unknowns LAPACK spends most of its time on calls and copies, and takes three times as long.
A matrix is solved by itself, so its result does not depend on the stack. A singular one gives NaN.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...numerics.compiled import Complexes, jit, kernel
from .algebra import Numbers, side_by_side

_LANES = 4  # complex numbers in the widest registers, and in a line of the processor's cache


def _generate_subtraction(context: Any, builder: Any, signature: Any, values: Any) -> None:
    work, target, source, factor = values
    data = context.make_array(signature.args[0])(context, builder, work).data
    lanes = range(2 * _LANES)
    vector, order = ir.VectorType(ir.DoubleType(), len(lanes)), ir.VectorType(ir.IntType(32), len(lanes))
    here, there = (builder.bitcast(builder.gep(data, [i]), vector.as_pointer()) for i in (target, source))
    real, imag = cgutils.unpack_tuple(builder, factor, 2)
    straight = crossed = vector(ir.Undefined)
    for lane in lanes:
        place = ir.IntType(32)(lane)
        straight = builder.insert_element(straight, real, place)
        crossed = builder.insert_element(crossed, imag if lane % 2 else builder.fneg(imag), place)
    row, found, fused = builder.load(there, align=8), builder.load(here, align=8), ("contract",)
    swapped = builder.shuffle_vector(row, row, order([lane ^ 1 for lane in lanes]))
    for first, second in ((straight, row), (crossed, swapped)):
        found = builder.fsub(found, builder.fmul(first, second, flags=fused), flags=fused)
    builder.store(found, here, align=8)


def _type_subtraction(context: Any, work: Any, target: Any, source: Any, factor: Any) -> Any:
    return types.void(work, target, source, factor), _generate_subtraction


#: ``work[target + i] -= factor * work[source + i]`` for each i below `_LANES`. It is written in vector
#: instructions, as those that the compiler finds only pay for much longer rows.
_subtract: Any = intrinsic(_type_subtraction)


@jit(_nrt=False, fastmath={"contract"})
def _triangulate(work: Complexes, width: int, rows: int, count: int) -> None:
    """Eliminate the first so many unknowns, by their own equations. Each pivot gives way to its inverse."""
    for p in range(count):
        best, largest = p, 0.0
        for i in range(p, count):
            entry = work[np.uint64(i * width + p)]
            if abs(entry.real) + abs(entry.imag) > largest:
                best, largest = i, abs(entry.real) + abs(entry.imag)
        for j in range(p, width if best != p else p):
            one, other = np.uint64(p * width + j), np.uint64(best * width + j)
            work[one], work[other] = work[other], work[one]
        inverse = work[p * width + p].conjugate() * (1.0 / largest)
        inverse *= 1.0 / ((inverse.real**2 + inverse.imag**2) * largest)
        for i in range(p + 1, rows):
            factor = work[np.uint64(i * width + p)] * inverse
            for j in range((p + 1) // _LANES * _LANES, width, _LANES):
                _subtract(work, i * width + j, p * width + j, factor)
        work[p * width + p] = inverse


@kernel
def _eliminate(stack: Complexes, order: np.ndarray, count: int, out: Complexes) -> None:
    """``order`` has the columns to be eliminated first, and serves for the rows too.

    If there are more rows than that ``count``, what is left of them is given; otherwise the solutions.
    """
    rows, columns = stack.shape[1:]
    # The columns that stay start at a whole number of lanes, and so does each row.
    kept = (count + _LANES - 1) // _LANES * _LANES
    width = (kept + columns - count + _LANES - 1) // _LANES * _LANES
    room = np.empty(rows * width + _LANES, np.complex128)
    work = room[(_LANES - np.int64(room.ctypes.data) // 16 % _LANES) % _LANES :]
    for n in range(len(stack)):
        for i in range(rows * width):
            work[i] = 0.0
        for i in range(rows):
            row = np.uint64(order[i])
            for j in range(columns):
                place = np.uint64(i * width + (j if j < count else j - count + kept))
                work[place] = stack[n, row, np.uint64(order[j])]
        _triangulate(work, width, rows, count)
        for i in range(rows - 1, -1 if rows == count else count - 1, -1):
            scale = work[i * width + i] if rows == count else 1.0 + 0.0j
            for j in range(columns - count):
                out[n, i - rows + out.shape[1], j] = work[np.uint64(i * width + kept + j)] * scale
            for above in range(i if rows == count else 0):
                factor = work[np.uint64(above * width + i)] * scale
                for j in range(kept, width, _LANES):
                    _subtract(work, above * width + j, i * width + j, factor)


def _run(matrix: Numbers, order: Numbers, count: int, rows: int) -> Complexes:
    stack, shape = matrix.shape[:-2], (rows, matrix.shape[-1] - count)
    out = np.empty((math.prod(stack), *shape), complex)
    _eliminate(
        np.require(matrix, complex, ["C", "W"]).reshape(len(out), *matrix.shape[-2:]), order, count, out
    )
    return out.reshape(*stack, *shape)


def eliminated(matrix: Numbers, start: int, stop: int) -> Complexes:
    """Schur's complement: the matrix of the other unknowns, once those from start to stop are solved for."""
    order = np.arange(matrix.shape[-1])
    order = np.concatenate([order[start:stop], order[:start], order[stop:]])
    return _run(matrix, order, stop - start, len(order) - (stop - start))


def solved(matrix: Numbers, *sides: Numbers) -> Complexes:
    """The inverse of the matrix times the sides, which stand side by side."""
    whole = side_by_side(matrix, *sides)
    return _run(whole, np.arange(whole.shape[-1]), matrix.shape[-1], matrix.shape[-1])
