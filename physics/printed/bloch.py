"""A lattice's matrices at any wave vector, over the whole basis. Lengths are in units of c.

Fields vary as exp(j omega t - j q.r). The cell must have been made with `Rules.cells_apart`, so that its
wire has half a hat at each end.
"""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csr_array

from ..numerics.compiled import Complexes, Floats
from .basis import FALLING, RISING
from .mesh import WIRE
from .near import SHIFTS, Cell


def tied_basis(cell: Cell, phase_y: float) -> tuple[Any, int]:
    """Eq. 30: the functions that run on into the next cell, as sparse columns; and how many are loops.

    The loops come first. If the phase is not 0, the next is the wire's own current, which then has charge.
    """
    pieces, rules = cell.pieces, cell.rules
    rows, loops = np.arange(pieces.functions), pieces.loops
    wire = pieces.function[pieces.strip == WIRE]
    if not len(wire):
        return csr_array((np.ones(len(rows), complex), (rows, rows))), loops
    hats = pieces.charged + (rules.along + 1) * np.arange(rules.across - 1)
    uniform = wire[0, -1]
    lower, upper = np.append(wire[0, hats + FALLING], uniform), wire[-1, np.append(hats, 0) + RISING]
    kept, loops = np.setdiff1d(rows, upper), loops - len(hats)
    if phase_y != 0.0:
        loops -= 1
        kept = np.insert(kept[kept != uniform], loops, uniform)
    column = np.empty_like(rows)
    column[kept] = np.arange(len(kept))
    column[upper] = column[lower]
    values = np.ones(len(rows), complex)
    values[upper] = np.exp(-1j * phase_y)
    values[upper[-1]] = np.expm1(-1j * phase_y)  # the uniform current is 1 at that end already
    return csr_array((values, (rows, column))), loops


def near_at(cell: Cell, phase_y: float, phase_z: float) -> Complexes:
    """Eq. 31: the near part by kernel and two functions, with the phases qy b and qz c between cells."""
    phases, others = np.array(SHIFTS[1:]) @ (phase_y, phase_z), cell.near[1:]
    even, odd = np.tensordot(np.cos(phases), others, 1), np.tensordot(np.sin(phases), others, 1)
    near = np.empty(even.shape, complex)
    near.real, near.imag = cell.near[0] + even + even.swapaxes(1, 2), odd.swapaxes(1, 2) - odd
    return near


def node_basis(cell: Cell) -> tuple[Any, Any, Any]:
    """J_y, J_z and div J times each node's weight, as sparse matrices by node and function."""
    index, nodes = cell.pieces.function, cell.nodes
    own, shape = index.shape[1], (nodes.point.size, cell.pieces.functions)
    columns = np.repeat(index, nodes.point.shape[1], axis=0)
    used = columns >= 0
    starts, current = np.append(0, np.cumsum(used.sum(axis=1))), nodes.current.reshape(shape[0], -1)
    along_y, along_z, charge = (
        csr_array((values[used], columns[used], starts), shape=shape)
        for values in (current[:, :own], current[:, own:], np.tile(nodes.charge, (len(index), 1)))
    )
    return along_y, along_z, charge


def transforms(cell: Cell, ky: Floats, kz: Floats) -> Complexes:
    """Eq. 10: the integrals of J_y, J_z and div J times exp(j ky y + j kz z)/sqrt(b).

    They are given by those three, by face (the front first), by harmonic and by function.
    """
    point, pieces = cell.nodes.point.ravel(), cell.pieces

    def along(k: Floats, place: Floats) -> Complexes:
        distinct, where = np.unique(k, return_inverse=True)
        return np.asarray(np.exp(1j * np.outer(place, distinct))[:, where])

    waves = np.ascontiguousarray(along(ky, point.real) * along(kz, point.imag) / np.sqrt(cell.design.b))
    both = np.array([(basis.T @ waves.view(float)).view(complex).T for basis in node_basis(cell)])
    on_back = np.isin(np.arange(pieces.functions), pieces.function[pieces.back == 1])
    return np.stack([np.where(on_back, 0.0, both), np.where(on_back, both, 0.0)], axis=1)


def near_spectrum(cell: Cell, kt: Floats) -> Floats:
    """Eq. 7, by harmonic, parity and kernel: the transform of the near part, for kt within the reach."""
    values = chebyshev.chebval(2.0 * (kt / cell.rules.reach) ** 2 - 1.0, cell.series)
    return np.ascontiguousarray(np.moveaxis(values, -1, 0))
