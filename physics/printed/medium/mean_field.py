"""The mean electric field of a lattice that a current exp(-j q.r) drives, and so eps(omega, q).

Only the fundamental harmonic has a mean. It is taken out of X, and solved across x in polynomials, of which
the constants stay as unknowns: Eqs. (8) to (10). What is left has no pole on the light line.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats
from ..geometry import Design
from .algebra import adjoint, double_curl
from .elements import degree_for, elements
from .elimination import eliminated
from .matrix import EVEN, ODD, board_eps, matrix
from .strips import Loss, Strips, has_back, has_board
from .table import Table

_FIELD_ERROR = 2e-4  # at the corner of the zone; eps errs by about its square


class Period(NamedTuple):
    """The matrices of periodic vector polynomials across x.

    Their first unknowns are the sources, by component y or z and face with metal in turn. Then come the three
    constants, and then the polynomials that have no mean.

    Attributes:
        stiffness: By i, j and two unknowns: the part of <curl* . curl> that goes with q_i q_j; q_0 = 1.
        in_board: The mean of p* . p over the board.
        rest: That over the air, bordered by the polynomials' values on the faces.
    """

    stiffness: Complexes
    in_board: Floats
    rest: Floats


def period(design: Design) -> Period:
    lengths = [design.thickness, design.a - design.thickness] if has_board(design) else [design.a]
    fastest = math.pi * math.hypot(1 / design.a, 1 / design.b, 1.0)
    found = elements(lengths, [degree_for(fastest * length, _FIELD_ERROR) for length in lengths])
    weight = found.weight / design.a
    # The first and the last hat are the back face. Their sum is what the others lack of a constant.
    own = np.delete(np.arange(found.value.shape[1]), [0, len(lengths)])
    mean = weight @ found.value[:, own]
    along, slope = found.value[:, own] - mean, found.slope[:, own]
    front, back = (own == 1) - mean, -mean
    across = (np.eye(len(weight)) - weight)[:, 1:]  # E_x may jump, so each node's value is free

    size = 3 + across.shape[1] + 2 * len(own)
    field, by_x = np.zeros((2, 3, len(weight), size))
    on_faces = np.zeros((3, 2, size))
    for axis in range(3):
        field[axis, :, axis] = on_faces[axis, :, axis] = 1.0
    field[0, :, 3 : size - 2 * len(own)] = across
    for axis, start in ((1, size - 2 * len(own)), (2, size - len(own))):
        here = slice(start, start + len(own))
        field[axis, :, here], by_x[axis, :, here], on_faces[axis, :, here] = along, slope, (front, back)

    units, root = np.eye(3), np.sqrt(weight)[:, None]
    curls = [np.cross(units[0], by_x, axis=0), *(np.cross(-1j * unit, field, axis=0) for unit in units)]
    curl = (np.array(curls) * root).reshape(4, -1, size)
    in_board = (found.layer == 0)[:, None] & has_board(design)
    board, air = ((field * root * mask).reshape(-1, size) for mask in (in_board, ~in_board))
    faces = on_faces[1:, : 1 + has_back(design)].reshape(-1, size)
    border = len(faces), 0
    rest = np.block([[np.zeros((len(faces), len(faces))), faces], [faces.T, air.T @ air]])
    curl, board = np.pad(curl, ((0, 0), (0, 0), border)), np.pad(board, ((0, 0), border))
    return Period(adjoint(curl)[:, None] @ curl, board.T @ board, rest)


def bordered(strips: Strips, across: Period, table: Table, k: Floats, loss: Loss) -> Complexes:
    """Eq. (10): S by frequency and wave vector. Its unknowns are the currents, and then the mean E."""
    design, count, size = strips.design, strips.size, len(across.rest)
    faces = 2 * table.mean.shape[2]
    factors = np.column_stack([np.ones(len(table.q)), table.q])
    products = (factors[:, :, None] * factors[:, None]).reshape(-1, 1, 16)
    stiffness = (products @ across.stiffness.reshape(16, -1).view(float)).reshape(-1, size, 2 * size)
    inner = (stiffness * -(k[:, None, None, None] ** -2)).view(complex)
    inner += board_eps(design, loss) * across.in_board + across.rest  # (9)
    inner = eliminated(inner, faces + 3, size)

    place = np.array([0.0, -design.thickness])[: faces // 2, None]  # x is counted from the front
    source = (
        table.mean[table.place] * np.exp(1j * table.q[:, 0, None, None, None] * place) / math.sqrt(design.a)
    )
    source = source.reshape(-1, faces, count)
    driven = inner[..., :faces] @ source
    found = np.empty((*inner.shape[:2], count + 3, count + 3), complex)
    own = adjoint(source) @ driven[..., :faces, :]
    np.add(matrix(strips, table, k, loss, without=(EVEN, ODD)), own, out=found[..., :count, :count])
    found[..., :count, count:] = adjoint(source) @ inner[..., :faces, faces:]
    found[..., count:, :count] = driven[..., faces:, :]
    found[..., count:, count:] = inner[..., faces:, faces:] + double_curl(table.q / k[:, None, None])
    return found


def permittivity(strips: Strips, across: Period, table: Table, k: Floats, loss: Loss) -> Complexes:
    """Eq. (10): the tensor eps(omega, q), by frequency and wave vector."""
    return eliminated(bordered(strips, across, table, k, loss), 0, strips.size)
