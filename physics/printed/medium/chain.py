"""A row of cells along z, as the scattering matrix of one cell: Eqs. (19) to (22).

Cells couple through the bare boards' slow modes, which are summed in closed form, and through a near field
that reaches the next cell alone. The latter is what is left of X(q) at two real q. So the fast modes between
cells that touch are never summed, and the result holds for complex q.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev

from ...numerics.compiled import Booleans, Complexes, Floats, Integers
from ..geometry import GUIDE, LATTICE
from .algebra import Numbers, leading, side_by_side, transposed
from .board_modes import Modes, Section, modes, section
from .elements import degree_for
from .elimination import solved
from .matrix import board_eps, matrix
from .reduction import Reduced, bragg
from .strips import LOSSLESS, Loss, Strips, has_board
from .table import Table, tabulate

#: In nepers, from the metal to that two cells on. A mode that loses more reaches the next cell alone.
_SLOW = 10.0
_FASTEST = 60.0  # nepers a period. Faster modes take part in matching the ends, but do not reach the metal
_END = 8.0  # nepers from the outer ring to the end of the boards and back, for the last row
#: Times the Gauss nodes of a piece over the ring's size: the last ky. Faster rows slip between the nodes.
_RESOLVED = 2.6
#: The least board beyond the outer ring that has been checked, in periods.
LEAST_END = 0.05
_LINES = 20  # of constant z, which follow the fastest mode across a cell to 1e-4 of its peak
_MODE_ERROR = 2e-6  # of the last slow mode's profile. It leaves degree 9 in the air of a cubic cell
#: The phases at which X is sampled, and those that replace them where a mode of the boards is too near.
_PHASES = np.array([[0.25, 0.75], [0.2, 0.7]]) * math.pi
_NEAR_POLE = 1e-4  # rad
_FAINT = 5e-5  # the least coupling through a shape of the near field that is kept, where P is 1
_FROM_END = 0.02  # about the most that an end turns from a travelling wave into one fast mode


class Scattering(NamedTuple):
    """A two-port with many channels, by frequency. Port 1 is toward -z."""

    s11: Complexes
    s12: Complexes
    s21: Complexes
    s22: Complexes


def _between(left: Scattering, right: Scattering) -> tuple[Complexes, Complexes]:
    """What enters the right one, for waves that come in at port 1 of the pair, and at its port 2."""
    loop = np.eye(left.s22.shape[-1]) - left.s22 @ right.s11
    inside = solved(loop, left.s21, left.s22 @ right.s12)
    return inside[..., : left.s21.shape[-1]], inside[..., left.s21.shape[-1] :]


def cascade(left: Scattering, right: Scattering) -> Scattering:
    """Eq. (22): Redheffer's product."""
    (through, back), returning = _between(left, right), left.s12 @ right.s11
    return Scattering(
        left.s11 + returning @ through,
        left.s12 @ right.s12 + returning @ back,
        right.s21 @ through,
        right.s22 + right.s21 @ back,
    )


def doubled(row: Scattering) -> Scattering:
    """`cascade` of a row of cells with itself. Its S12 is the transpose of its S21."""
    through, back = _between(row, row)
    onward = row.s21 @ through
    return Scattering(
        row.s11 + row.s12 @ row.s11 @ through, transposed(onward), onward, row.s22 + row.s21 @ back
    )


class Parity(NamedTuple):
    """What a design fixes of the modes that are even, or odd, about the middle of the board.

    Attributes:
        shorts: Whether the tangential E vanishes at the middle of the board, and at the side of the cell.
        lines: By direction (toward +z, then -z), row and line: J_y and div J of each current in turn.
        slow, fast: By row and mode: those that are channels, and the others that reach the metal.
    """

    shorts: tuple[bool, bool]
    section: Section
    lines: Floats
    slow: Booleans
    fast: Booleans


class Chain(NamedTuple):
    """What a design fixes of a row of its cells.

    Attributes:
        lengths, degrees: Of the layers of half the cross-section.
        ky, row: Each row is a standing wave along y, with the wavenumber ``ky[row]``.
        z: The lines, ascending, and symmetric about the middle of the cell.
        crosswise: Which slow mode is the plane wave with E across the boards.
        tables: At each pair of `_PHASES`.
        measure, field: By direction. The near field that enters a cell toward +z, or toward -z, has a few
            shapes that matter. Tested by the currents it is about ``field @ measure.T`` times itself.
    """

    strips: Strips
    lengths: list[float]
    degrees: list[int]
    ky: Floats
    row: Integers
    z: Floats
    parities: list[Parity]
    crosswise: Booleans
    tables: list[Table]
    measure: list[Floats]
    field: list[Floats]


def _rows(strips: Strips, slow: float, margin: float | None) -> tuple[Numbers, Integers, Floats]:
    """The ky, each row's place among them, and for J_y and div J, by row and node, its factor along y."""
    design, lattice = strips.design, strips.design.setting == LATTICE
    step = (2 if lattice else 1) * math.pi / design.b
    last = math.hypot(slow, bragg(design, False))
    if margin is not None:
        gap = max(1 - design.size + 2 * margin, LEAST_END)
        last = max(slow, step, min(_END / gap, _RESOLVED * strips.cell.rules.nodes / design.size))
    ky = step * np.arange(int(last / step + 1e-9) + 1)
    phase = np.outer(ky[1:], strips.point.real + design.b / 2)
    cos, sin = math.sqrt(2) * np.cos(phase), math.sqrt(2) * np.sin(phase)
    one, row = np.ones((1, len(strips.point))), np.arange(len(ky))
    if lattice:  # a lattice has each wave shifted by a quarter too. At ky = 0 they are TE and TM
        for_y, for_charge, row = np.vstack([one, cos, sin]), np.vstack([-one, sin, -cos]), np.r_[row, row[1:]]
    else:
        for_y, for_charge = np.vstack([one, cos]), np.vstack([0 * one, sin])
    return ky, row, np.array([for_y, for_charge])


def chain(reduced: Reduced, margin: float | None = None) -> Chain:
    """With a ``margin`` of board beyond the outer cells, it has the rows that a sample's ends need."""
    strips, design, z = reduced.strips, reduced.strips.design, reduced.strips.point.imag
    slow = _SLOW / (2 - np.ptp(z))
    ky, row, along_y = _rows(strips, slow, margin)
    half, nodes = abs(z).max(), chebyshev.chebpts1(_LINES)
    # Lagrange's polynomials move the currents onto the lines, which saves most of the exponentials.
    spread = np.linalg.solve(
        chebyshev.chebvander(nodes, _LINES - 1).T, chebyshev.chebvander(z / half, _LINES - 1).T
    )
    board = has_board(design)
    lengths = [design.thickness / 2, (design.a - design.thickness) / 2] if board else [design.a / 2]
    degrees = [degree_for(slow * length, _MODE_ERROR) for length in lengths]

    parities, crosswise = [], []
    for odd in (False, True) if board else (False,):  # without a board, the metal lies in the odd modes' node
        shorts = odd, odd if design.setting == LATTICE else design.setting == GUIDE
        inner, sign = section(lengths, degrees, board, *shorts), np.where(strips.back & odd, -1.0, 1.0)
        parts = [
            (factor[:, None] * spread * sign) @ values
            for factor, values in zip(along_y, strips.values[::2], strict=True)
        ]
        lines = np.concatenate(parts, axis=-1)
        # The sets are fixed at one frequency, so that all frequencies have matrices of one size.
        rate = (
            modes(inner, design.eps, design.b, np.array([reduced.highest / math.sqrt(math.e)]), ky)
            .gamma[0, row]
            .real
        )
        uniform_tm = np.zeros(rate.shape, bool)
        uniform_tm[0, len(inner.on_face) :] = True
        exists = ~uniform_tm | (design.setting == LATTICE)  # between walls across y nothing is TM with ky = 0
        is_slow = exists & (rate < slow)
        fast = exists & ~is_slow & (rate < _FASTEST)
        parities.append(Parity(shorts, inner, np.array([lines, lines[:, ::-1]]), is_slow, fast))
        crosswise.append((uniform_tm & (rate < 1e-6))[is_slow])
    tables = [tabulate(strips, np.outer(pair, [0.0, 0.0, 1.0]), through_zero=False) for pair in _PHASES]
    whole = [np.eye(strips.size)] * 2
    cells = Chain(
        strips,
        lengths,
        degrees,
        ky,
        row,
        half * nodes,
        parities,
        np.concatenate(crosswise),
        tables,
        whole,
        whole,
    )
    return _with_few_shapes(cells, reduced, margin)


def _with_few_shapes(cells: Chain, reduced: Reduced, margin: float | None) -> Chain:
    """Keep the shapes of the near field that act on the usual currents, from a neighbour or from an end.

    A shape is one of the loops alone, or of the currents with charge. A mixed one would lend a loop a little
    charge, which outweighs its inductance at low frequencies.
    """
    # No round number, so that no round design has a cut-off there.
    k = np.array([1 / math.pi, math.pi / 4]) * reduced.top
    boards, usual, shapes = board_fields(cells, k, LOSSLESS), reduced.usual, []
    coupling = couple(cells, boards, k, LOSSLESS)
    for way, near in enumerate((coupling.ahead, transposed(coupling.ahead))):
        fields = [*(near @ usual)]
        for parity, found, tested in zip(cells.parities, *boards, strict=True):
            if margin is not None:
                weight = _FROM_END * np.exp(-margin * found.gamma[:, cells.row][:, parity.fast].real)
                fields += [*transposed(tested[way][:, parity.fast] * weight[..., None])]
        columns = usual.T @ np.hstack(fields)
        charged, loops = np.split(np.hstack([columns.real, columns.imag]), [len(reduced.static)])
        shapes.append(scipy.linalg.block_diag(leading(charged, _FAINT)[0], leading(loops, _FAINT)[0]))
    field = [np.linalg.solve(usual.T, shape) for shape in shapes]
    return cells._replace(measure=[usual @ shape for shape in shapes], field=field)


class BoardFields(NamedTuple):
    """By parity: the bare boards' modes, and T of Eq. (19) by direction, frequency, row, mode and current."""

    modes: list[Modes]
    tested: list[Complexes]

    def at_cutoff(self, k: Floats) -> Booleans:
        """Where a mode has Gamma = 0 or lambda = 0 to rounding, and so no finite scale."""
        least = [
            np.minimum(abs(m.across).min(axis=1), (abs(m.gamma) ** 2).min(axis=(1, 2))) for m in self.modes
        ]
        return np.min(least, axis=0) < 1e-10 * k**2


class Coupling(NamedTuple):
    """How the cells of a chain act on each other, by frequency.

    Attributes:
        passed: p of the slow modes.
        onward, back: Their T toward +z and toward -z, by mode and current.
        own, ahead: X_0 of Eq. (20), and X_1 between the shapes of the near field. X_-1 is its transpose.
    """

    passed: Complexes
    onward: Complexes
    back: Complexes
    own: Complexes
    ahead: Numbers


def _tested(cells: Chain, parity: Parity, found: Modes) -> Complexes:
    """Eq. (19). The part of a mode that is a gradient acts on the charge, so that a loop feels none of it."""
    reaches = (parity.slow | parity.fast)[: len(cells.ky)]
    fading = np.zeros((*found.gamma.shape, _LINES), complex)
    fading[:, reaches] = np.exp(-found.gamma[:, reaches, None] * (0.5 + cells.z))
    # Real lines take half the work, if the real and imaginary parts are columns side by side.
    columns = np.ascontiguousarray(transposed(fading[:, cells.row])).view(float)
    sums = transposed((transposed(parity.lines)[:, None] @ columns).view(complex))
    along_y, charge = np.split(sums, 2, axis=-1)
    for_y, for_charge = found.on_face[:, :, cells.row, :, None]
    return for_y * along_y + for_charge * charge


def _near_blocks(
    cells: Chain, table: Table, k: Floats, loss: Loss, passed: Complexes, slow: Complexes
) -> tuple[Complexes, Complexes]:
    """X_0 and X_1 of Eq. (20), by least squares on the table's two phases and their negatives."""
    zeta = np.exp(1j * table.q[:, 2])[:, None, None]
    p, (onward, back) = passed[:, None, :, None], slow[:, :, None]
    carried = transposed(onward) @ (zeta / (1 - p * zeta) * back) + transposed(back) @ (onward / (zeta - p))
    rest = matrix(cells.strips, table, k, loss) - carried
    samples = [rest[:, 0], rest[:, 1], transposed(rest[:, 0]), transposed(rest[:, 1])]
    fit = np.linalg.pinv(np.concatenate([zeta, 1 / zeta]).reshape(4, 1) ** np.array([0, 1, -1]))
    own, ahead = (
        np.sum([w * sample for w, sample in zip(row, samples, strict=True)], axis=0) for row in fit[:2]
    )
    return own, ahead


def board_fields(cells: Chain, k: Floats, loss: Loss) -> BoardFields:
    design = cells.strips.design
    found = [
        modes(parity.section, board_eps(design, loss), design.b, k, cells.ky) for parity in cells.parities
    ]
    return BoardFields(found, [_tested(cells, *pair) for pair in zip(cells.parities, found, strict=True)])


def couple(cells: Chain, fields: BoardFields, k: Floats, loss: Loss) -> Coupling:
    gamma, tested = [], []
    for parity, found, all_tested in zip(cells.parities, *fields, strict=True):
        gamma.append(found.gamma[:, cells.row][:, parity.slow])
        tested.append(all_tested[:, :, parity.slow])
    passed, slow = np.exp(-np.concatenate(gamma, axis=1)), np.concatenate(tested, axis=2)
    own, ahead = np.empty((2, len(k), slow.shape[-1], slow.shape[-1]), complex)
    # Beside a pole, X and the sum over the slow modes would cancel to few digits.
    near_pole = (abs(passed[..., None] - np.exp(-1j * _PHASES[0])) < _NEAR_POLE).any(axis=(1, 2))
    for table, chosen in zip(cells.tables, (~near_pole, near_pole), strict=True):
        if chosen.any():
            own[chosen], ahead[chosen] = _near_blocks(
                cells, table, k[chosen], loss, passed[chosen], slow[:, chosen]
            )
    return Coupling(passed, slow[0], slow[1], own, cells.measure[0].T @ ahead @ cells.measure[1])


def cell_matrices(cells: Chain, coupling: Coupling) -> tuple[Scattering, Scattering]:
    """Eq. (21): the scattering matrix of a first cell, and of one that follows another.

    The channels are the slow modes, and then the shapes of the near field. A cell gives out how its currents
    weigh each shape. The first takes in the field itself, and one that follows what its neighbour gave out.
    """
    count = coupling.passed.shape[1]
    onward = side_by_side(transposed(coupling.onward), cells.field[0])
    back = side_by_side(transposed(coupling.back), cells.field[1])
    currents = solved(-coupling.own, onward, back)
    from_left, from_right = currents[..., : onward.shape[-1]], currents[..., onward.shape[-1] :]
    through = transposed(back) @ from_left
    through[:, range(count), range(count)] += coupling.passed
    first = Scattering(
        transposed(onward) @ from_left, transposed(through), through, transposed(back) @ from_right
    )

    def after_neighbour(block: Numbers) -> Numbers:
        return side_by_side(block[..., :count], block[..., count:] @ coupling.ahead)

    through = after_neighbour(first.s21)
    reflected = after_neighbour(transposed(after_neighbour(first.s11)))
    return first, Scattering(reflected, transposed(through), through, first.s22)
