"""The lattice interaction constant on grids of q: the sums of `.ewald`, a row of qz at a time.

The factors of each qz are stored once, so that a point costs one product for each node of the integral and
one division for each term in K, in loops that run along the row and vectorise. A lone point is a row of one,
and no sum is reordered, so a point's value is the same to the last bit on a grid and off it.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import Floats, flatten, jit, kernel
from ..numerics.zone import fold
from .ewald import MAX_NODES, MAX_TERMS, Cell, axial_gap, move, new_cell, reshape

#: The greatest length of a row.
ROW = 136

_POLE = 1e11  # V C exceeds this only within rounding of a pole

Row: TypeAlias = Any  # a record of the type below
_ROW = np.dtype(
    [
        ("value", "f8", ROW),
        ("terms", "i8"),
        ("factor", "f8", MAX_NODES),
        ("theta", "f8", (MAX_NODES, ROW)),
        ("wave", "f8", (MAX_TERMS, 2, ROW)),  # Kz^2 and its weight
    ],
    align=True,
)


def new_row() -> Row:
    return np.zeros(1, _ROW)[0]


@jit
def store(row: Row, column: int, cell: Cell) -> None:
    """Keep the factors of the cell's present qz in a column of the row."""
    row.terms = min(int(cell.level * cell.period[2]) + 1, cell.level)
    for j in range(cell.nodes):
        row.theta[j, column] = cell.theta[2, j]
    for n in range(row.terms):
        listed = n < cell.terms[2]
        row.wave[n, 0, column] = cell.wave[2, n] ** 2 if listed else 1e30
        row.wave[n, 1, column] = cell.weight[2, n] if listed else 0.0


@jit
def sum_row(row: Row, length: int, cell: Cell) -> None:
    """Fill ``row.value`` with V Re C, at the cell's present s, qx and qy and at each stored qz."""
    for j in range(cell.nodes):
        row.factor[j] = cell.growth[j] * (cell.s * cell.theta[0, j] + cell.rate[0, j]) * cell.theta[1, j]
    own = cell.own[0]
    for p in range(length):
        row.value[p] = own
    for group in range(cell.nodes // 4):
        j = 4 * group
        f0, f1, f2, f3 = row.factor[j], row.factor[j + 1], row.factor[j + 2], row.factor[j + 3]
        for p in range(length):
            first = f0 * row.theta[j, p] + f1 * row.theta[j + 1, p]
            row.value[p] += first + (f2 * row.theta[j + 2, p] + f3 * row.theta[j + 3, p])

    cutoff = (cell.level * math.pi) ** 2 - cell.s
    for i in range(cell.terms[0]):
        along = axial_gap(cell, i)
        for j in range(cell.terms[1]):
            gap = along + cell.wave[1, j] ** 2
            share = along * cell.growth0 * cell.weight[0, i] * cell.weight[1, j]
            for n in range(row.terms):
                if gap + (n * cell.edge[2]) ** 2 > cutoff:
                    break
                for p in range(length):
                    row.value[p] -= share * row.wave[n, 1, p] / (gap + row.wave[n, 0, p])


@kernel
def _grids(
    cell: Cell,
    row: Row,
    a: Floats,
    b: Floats,
    c: Floats,
    k: Floats,
    qx: Floats,
    qy: Floats,
    qz: Floats,
    out: Floats,
) -> None:
    """Re C for each cell and k on its own grid of q: ``out[m, i, j, n]`` is at ``qx[m, i]`` and so on."""
    for m in range(a.size):
        unit = reshape(cell, a[m], b[m], c[m])
        s, density = (k[m] * unit) ** 2, 1 / (a[m] * b[m] * c[m])
        for start in range(0, qz.shape[1], ROW):
            length = min(ROW, qz.shape[1] - start)
            x, y, z = fold(qx[m, 0] * unit, cell.edge[0]), fold(qy[m, 0] * unit, cell.edge[1]), 0.0
            for p in range(length):
                z = fold(qz[m, start + p] * unit, cell.edge[2])
                move(cell, s, x, y, z)
                store(row, p, cell)
            for i in range(qx.shape[1]):
                x = fold(qx[m, i] * unit, cell.edge[0])
                for j in range(qy.shape[1]):
                    move(cell, s, x, fold(qy[m, j] * unit, cell.edge[1]), z)
                    sum_row(row, length, cell)
                    for p in range(length):
                        value = row.value[p]
                        out[m, i, j, np.uint64(start + p)] = value * density if abs(value) < _POLE else np.nan


def interaction(
    a: ArrayLike, b: ArrayLike, c: ArrayLike, k: ArrayLike, qx: ArrayLike, qy: ArrayLike, qz: ArrayLike
) -> Floats:
    """Re C in 1/m^3, for periods in m and wavenumbers in rad/m, which broadcast. It is NaN on a pole.

    An axis of the arrays along which only one component of q varies is treated as an axis of a grid.
    """
    shape = np.broadcast_shapes(*map(np.shape, (a, b, c, k, qx, qy, qz)))
    if 0 in shape:
        return np.empty(shape)
    arrays = [np.array(x, float, copy=None, ndmin=len(shape)) for x in (a, b, c, k, qx, qy, qz)]

    def group(axis: int) -> int:
        """1, 2 or 3 for an axis of qx, qy or qz alone, and otherwise 0."""
        varying = [index for index, array in enumerate(arrays) if array.shape[axis] > 1]
        return max(varying[0] - 3, 0) if len(varying) == 1 else 0

    order = sorted(range(len(shape)), key=group)

    def gather(array: Floats, own: int) -> Floats:
        wanted = [shape[axis] if group(axis) in (0, own) else 1 for axis in order]
        return flatten(np.broadcast_to(array.transpose(order), wanted))[1][0]

    a, b, c, k = (gather(array, 0) for array in arrays[:4])
    qx, qy, qz = (gather(array, own).reshape(k.size, -1) for own, array in enumerate(arrays[4:], 1))
    out = np.empty((k.size, qx.shape[1], qy.shape[1], qz.shape[1]))
    _grids(new_cell(), new_row(), a, b, c, k, qx, qy, qz, out)
    return out.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))
