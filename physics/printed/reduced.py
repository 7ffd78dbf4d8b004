"""A few currents that stand for the hundreds of `.basis`, so that a search for modes costs next to nothing.

They start as the static responses of the strips to smooth fields, which hold the low resonances. The
residual of each mode that is found with them then adds what the neighbours and the retardation induce
(Davidson's method). A frequency's error is of the second order in what is still missing.

A current is either an exact loop, or has charge and no share in any loop. One with a little charge on a
large loop would resonate far too low.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, Integers, as_bool, as_int, jit, kernel
from ..numerics.lapack import PLAIN, TRANSPOSED, cholesky, cholesky_solve, multiply
from .images import CHARGE, CURRENT
from .mesh import WIRE
from .near import Cell

NOTHING_NEW = 1e-7  # the share of a current that must remain once those before it are taken out


class Currents(NamedTuple):
    """A growing set of currents, as rows of coefficients, with the factors that turn fields into them.

    Attributes:
        rows: The loops, and then the currents with charge; ``counts`` of each are in use.
        inductance, elastance: The Cholesky factors of L among the loops, and of P among the others.
    """

    rows: Floats
    counts: Integers
    inductance: Floats
    elastance: Floats
    lumped: float  # eps0/C
    sound: bool  # both matrices are positive definite, as they must be


@jit
def _block(matrix: Floats, start: int, stop: int) -> Floats:
    block = np.empty((stop - start, stop - start))
    for i in range(stop - start):
        for j in range(stop - start):
            block[i, j] = matrix[start + i, start + j]
    return block


@jit
def _without_loops(cell: Cell, currents: Currents, rows: Floats) -> None:
    """Set the loops' coefficients so that each row links no flux with any loop."""
    loops = cell.pieces.loops
    multiply(rows[:, loops:], PLAIN, cell.near[0, CURRENT, loops:, :loops], PLAIN, rows[:, :loops], -1.0, 0.0)
    cholesky_solve(currents.inductance, rows[:, :loops])


@jit
def _respond(cell: Cell, currents: Currents, fields: Floats) -> None:
    """Turn rows of fields into the static responses: the loops' own, and the charges' after those."""
    loops = cell.pieces.loops
    cholesky_solve(currents.inductance, fields[:, :loops])
    multiply(
        fields[:, :loops], PLAIN, cell.near[0, CURRENT, :loops, loops:], PLAIN, fields[:, loops:], -1.0, 1.0
    )
    cholesky_solve(currents.elastance, fields[:, loops:])


@jit(fastmath=REORDER)
def _append(currents: Currents, kind: int, row: Floats, start: int, stop: int) -> None:
    """Add what is new in that range of a row's coefficients, by Gram and Schmidt's method done twice."""
    count = currents.counts[kind]
    if count == currents.rows.shape[1]:
        return
    new, before, left = currents.rows[kind, count], 0.0, 0.0
    new.fill(0.0)
    for i in range(start, stop):
        new[i] = row[i]
        before += row[i] * row[i]
    for n in range(2 * count):
        old, overlap = currents.rows[kind, n % count], 0.0
        for i in range(len(new)):  # both are zero outside the range
            overlap += old[i] * new[i]
        for i in range(len(new)):
            new[i] -= overlap * old[i]
    for i in range(len(new)):
        left += new[i] * new[i]
    if left > NOTHING_NEW**2 * before:
        for i in range(len(new)):
            new[i] /= math.sqrt(left)
        currents.counts[kind] += 1


@jit
def add_responses(cell: Cell, currents: Currents, fields: Floats, with_loops: bool) -> None:
    """Add the currents that rows of fields induce. The fields are overwritten."""
    loops = cell.pieces.loops
    _respond(cell, currents, fields)
    for n in range(len(fields)):
        _append(currents, as_int(0), fields[n], as_int(0), loops if with_loops else 0)
        _append(currents, as_int(1), fields[n], loops, cell.pieces.functions)


@kernel
def smooth_fields(cell: Cell, shapes: int) -> Floats:
    """Fields along each strip that vary as the cosines of its length, tested by every function."""
    pieces, nodes, along = cell.pieces, cell.nodes, cell.rules.nodes
    own, lengths = pieces.function.shape[1], np.zeros(WIRE + 1)
    for p in range(len(pieces.strip)):
        lengths[pieces.strip[p]] += 2.0 * abs(nodes.slope[p, 0])
    fields, passed = np.zeros(((WIRE + 1) * shapes, pieces.functions)), np.zeros(WIRE + 1)
    for p in range(len(pieces.strip)):
        strip, length = pieces.strip[p], 2.0 * abs(nodes.slope[p, 0])
        for node in range(nodes.point.shape[1]):
            x = math.cos(math.pi * (passed[strip] + length * (node % along + 0.5) / along) / lengths[strip])
            flow = complex(nodes.current[p, node, own - 1], nodes.current[p, node, 2 * own - 1])
            flow /= math.sqrt(flow.real**2 + flow.imag**2)
            now, before = 1.0, x
            for shape in range(shapes):
                for f in range(own):
                    if pieces.function[p, f] >= 0:
                        value = (
                            flow.real * nodes.current[p, node, f]
                            + flow.imag * nodes.current[p, node, own + f]
                        )
                        fields[strip * shapes + shape, pieces.function[p, f]] += now * value
                now, before = 2.0 * x * now - before, now
        passed[strip] += length
    return fields


@jit
def first_currents(cell: Cell, lumped: float, shapes: int, room: int) -> Currents:
    """So many currents on each strip, with room for more of each kind. No shapes means the whole basis."""
    pieces = cell.pieces
    loops, size = pieces.loops, pieces.functions
    inductance = _block(cell.near[0, CURRENT], as_int(0), loops)
    elastance = _block(cell.near[0, CHARGE], loops, size)
    if pieces.capacitor >= 0:
        elastance[pieces.capacitor - loops, pieces.capacitor - loops] += lumped
    sound = cholesky(inductance) and cholesky(elastance)
    rows = np.zeros((2, (WIRE + 1) * shapes + room if shapes else size, size))
    currents = Currents(rows, np.zeros(2, np.int64), inductance, elastance, lumped, sound)
    if not shapes:
        for i in range(size):
            kind = int(i >= loops)
            rows[kind, currents.counts[kind], i] = 1.0
            currents.counts[kind] += 1
    elif sound:
        fields = smooth_fields(cell, shapes)
        _respond(cell, currents, fields)
        _append(currents, as_int(0), fields[WIRE * shapes], as_int(0), loops)  # the wire's own current
        # A step of inverse iteration: the fields of these currents are nearer to those of resonances.
        _without_loops(cell, currents, fields)
        again = np.empty_like(fields)
        multiply(fields, PLAIN, cell.near[0, CURRENT], PLAIN, again, 1.0, 0.0)
        add_responses(cell, currents, again, as_bool(False))
    return currents


@jit
def finished(cell: Cell, currents: Currents) -> Floats:
    """The currents that are in use, loops first, as the rows of one matrix."""
    loops = currents.counts[0]
    rows = np.empty((loops + currents.counts[1], cell.pieces.functions))
    for n in range(len(rows)):
        for i in range(rows.shape[1]):
            rows[n, i] = currents.rows[0, n, i] if n < loops else currents.rows[1, n - loops, i]
    _without_loops(cell, currents, rows[loops:])
    return rows


@jit
def reduced_near(cell: Cell, currents: Currents, rows: Floats) -> Floats:
    """`Cell.near` among those rows, with the capacitor."""
    size, capacitor = len(rows), cell.pieces.capacitor
    near = np.empty((2, cell.near.shape[1], size, size))
    for shift in range(2):
        for which in range(near.shape[1]):
            start = 0 if which == CURRENT else cell.pieces.loops
            half = np.empty((size, rows.shape[1] - start))
            multiply(rows[:, start:], PLAIN, cell.near[shift, which, start:, start:], PLAIN, half, 1.0, 0.0)
            multiply(half, PLAIN, rows[:, start:], TRANSPOSED, near[shift, which], 1.0, 0.0)
    if capacitor >= 0:
        for i in range(size):
            for j in range(size):
                near[0, CHARGE, i, j] += currents.lumped * rows[i, capacitor] * rows[j, capacitor]
    return near


@jit
def node_currents(cell: Cell, rows: Floats) -> Floats:
    """By component, node and row: the current times the node's weight."""
    index, size = cell.pieces.function, cell.nodes.point.shape[1]
    own = index.shape[1]
    found, local = np.empty((2, len(index) * size, len(rows))), np.empty((own, len(rows)))
    for p in range(len(index)):
        for f in range(own):
            for n in range(len(rows)):
                local[f, n] = rows[n, index[p, f]] if index[p, f] >= 0 else 0.0
        for part in range(2):
            basis = cell.nodes.current[p, :, part * own : (part + 1) * own]
            multiply(basis, PLAIN, local, PLAIN, found[part, p * size : (p + 1) * size], 1.0, 0.0)
    return found
