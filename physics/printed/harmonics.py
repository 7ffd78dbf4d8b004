"""The Fourier harmonics of the currents in the plane of the board, at one Bloch phase.

Along y a harmonic is a standing wave: cos(ky y + offset) in J_y and j sin(ky y + offset) in J_z. A guide has
those that fit its walls, and a lattice both kinds for each ky. Along z it is exp(j kz z) or, between the
walls of an axial guide, a standing wave too. Each has a TE part, across (ky, kz), and a TM part along it,
and each part is even or odd about the middle of the board. Lengths are in units of c.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..numerics.compiled import REORDER, Booleans, Complexes, Floats, Integers, jit
from ..numerics.lapack import PLAIN, TRANSPOSED, multiply
from .geometry import AXIAL_GUIDE, LATTICE, Design, has_stop_band
from .images import CHARGE, CURRENT, KERNELS, spectrum
from .near import Cell
from .quadrature import Rules
from .reduced import Currents, finished, node_currents, reduced_near

TE, TM = range(2)
#: The least kt, which stands in for 0. The waves that start from zero frequency lie near it.
LEAST_KT = 1e-6


class Space(NamedTuple):
    """A set of currents, with all that does not depend on the phase.

    Attributes:
        rows: The currents' coefficients; the first ``loops`` have no charge.
        standing: By component, node and harmonic along y: its factor there.
        weighted: By component, node, and harmonic along y and current: the product of the two.
    """

    rows: Floats
    loops: int
    near: Floats
    ky: Floats
    standing: Floats
    weighted: Floats


class Harmonics(NamedTuple):
    """Each row has an entry for each harmonic.

    Attributes:
        unit_y, unit_z: The unit vector along (ky, kz).
        exists: By harmonic and part: 1, or 0 if the walls forbid it.
        muted: The bare boards' wave with E across them is left out; see `.layers`.
        order_y, order_z: Its place in `Space.ky`, and among the kz.
        static: By harmonic, parity and kernel: the transform of the near part.
    """

    kt: Floats
    unit_y: Floats
    unit_z: Floats
    exists: Floats
    muted: Booleans
    order_y: Integers
    order_z: Integers
    static: Floats


class Wave(NamedTuple):
    """A set of currents at one wave vector.

    Attributes:
        phase: Of one period along the wave.
        phase_x: From a board to the one behind it, which is -qx a.
        loops: The currents without charge, which come first.
        still: The modes of zero frequency.
        amplitudes: By harmonic, part and parity in turn, and current.
        travelling: By component, order along z with real and imaginary part in turn, and node.
        near: By kernel.
    """

    phase: float
    phase_x: float
    loops: int
    still: int
    harmonics: Harmonics
    amplitudes: Complexes
    travelling: Floats
    near: Complexes


@jit(fastmath=REORDER)
def make_space(cell: Cell, currents: Currents) -> Space:
    design, rows = cell.design, finished(cell, currents)
    lattice, points = design.setting == LATTICE, cell.nodes.point.ravel()
    step = (2.0 if lattice else 1.0) * math.pi / design.b
    orders = int(cell.rules.reach / step) + 1
    kinds = 2 if lattice else 1
    ky, standing = np.empty(kinds * orders), np.empty((2, len(points), kinds * orders))
    for m in range(len(ky)):
        ky[m] = step * (m // kinds)
    for node in range(len(points)):
        wave, turn = (
            complex(1.0 / math.sqrt(design.b)),
            cmath.rect(1.0, step * (points[node].real + design.b / 2)),
        )
        for m in range(0, len(ky), kinds):
            standing[0, node, m], standing[1, node, m] = wave.real, wave.imag
            if lattice:
                standing[0, node, m + 1], standing[1, node, m + 1] = wave.imag, -wave.real
            wave *= turn if m else turn * math.sqrt(2.0)
    flows, size = node_currents(cell, rows), len(rows)
    weighted = np.empty((2, len(points), len(ky) * size))
    for part in range(2):
        for node in range(len(points)):
            for m in range(len(ky)):
                factor, start = standing[part, node, m], np.uint64(m * size)
                for n in range(size):
                    weighted[part, node, start + np.uint64(n)] = factor * flows[part, node, n]
    return Space(rows, currents.counts[0], reduced_near(cell, currents, rows), ky, standing, weighted)


@jit(fastmath=REORDER)
def _along_z(cell: Cell, phase: float) -> tuple[Floats, Floats]:
    """The wavenumbers kz, and `Wave.travelling`."""
    points, reach = cell.nodes.point.ravel(), cell.rules.reach
    axial = cell.design.setting == AXIAL_GUIDE
    step = math.pi if axial else 2.0 * math.pi
    first = 0.0 if axial else phase - step * math.floor((reach + phase) / step)
    kz = np.empty(int((reach - first) / step) + 1)
    for n in range(len(kz)):
        kz[n] = first + step * n
    table = np.empty((2, 2 * len(kz), len(points)))
    for node in range(len(points)):
        z = points[node].imag + (0.5 if axial else 0.0)
        wave, turn = cmath.rect(1.0, first * z), cmath.rect(1.0, step * z)
        for n in range(len(kz)):
            table[0, 2 * n, node], table[0, 2 * n + 1, node] = 0.0 if axial else wave.real, wave.imag
            table[1, 2 * n, node], table[1, 2 * n + 1, node] = wave.real, 0.0 if axial else wave.imag
            wave *= turn * math.sqrt(2.0) if axial and not n else turn
    return kz, table


@register_jitable
def plane_waves(design: Design, rules: Rules) -> int:
    """How many bands start from zero frequency: that with E along y, and a lattice's with E along x."""
    return int(has_stop_band(design)) + int(design.setting == LATTICE and rules.all_waves)


@jit(fastmath=REORDER)
def _choose_harmonics(cell: Cell, ky: Floats, kz: Floats) -> Harmonics:
    """Those within the reach. In a lattice each ky comes twice: as a cosine in J_y, and as a sine."""
    axial, lattice = cell.design.setting == AXIAL_GUIDE, cell.design.setting == LATTICE
    room, h = len(ky) * len(kz), 0
    kt, unit_y, unit_z = np.empty(room), np.empty(room), np.empty(room)
    exists, muted, static = np.ones((room, 2)), np.zeros(room, np.bool_), np.zeros((room, 2, KERNELS))
    order_y, order_z = np.empty(room, np.int64), np.empty(room, np.int64)
    for m in range(len(ky)):
        for n in range(len(kz)):
            length = math.sqrt(ky[m] ** 2 + kz[n] ** 2)
            if length > cell.rules.reach or (axial and length == 0.0):
                continue
            kt[h], order_y[h], order_z[h] = max(length, LEAST_KT), m, n
            unit_y[h], unit_z[h] = (ky[m] / length, kz[n] / length) if length > 0.0 else (0.0, 1.0)
            if m == 0 or (axial and n == 0):  # a uniform current from wall to wall, or from cell to cell
                exists[h, TM] = 0.0
            if lattice and m == 1:  # the sine of ky = 0, which has J_z alone
                exists[h, TE], muted[h] = 0.0, not cell.rules.all_waves
            spectrum(cell.series, length / cell.rules.reach, static[h])
            h += 1
    return Harmonics(
        kt[:h], unit_y[:h], unit_z[:h], exists[:h], muted[:h], order_y[:h], order_z[:h], static[:h]
    )


@jit(fastmath=REORDER)
def make_wave(cell: Cell, space: Space, phase: float) -> Wave:
    """The phase is that of one period along the wave, from 0 to pi."""
    (kz, travelling), ky, size = _along_z(cell, phase), space.ky, len(space.rows)
    nodes = travelling.shape[2]
    front = nodes
    for p in range(len(cell.pieces.back)):
        if cell.pieces.back[p]:
            front -= cell.nodes.point.shape[1]
    sums = np.empty((2, 2, 2 * len(kz), len(ky) * size))  # Eq. 10, by face and component
    for face in range(2):
        own = slice(front, nodes) if face else slice(0, front)
        for part in range(2):
            multiply(
                travelling[part, :, own], PLAIN, space.weighted[part, own], PLAIN, sums[face, part], 1.0, 0.0
            )

    harmonics = _choose_harmonics(cell, ky, kz)
    amplitudes = np.empty((4 * len(harmonics.kt), size), np.complex128)
    for h in range(len(harmonics.kt)):
        y, z, m, n = harmonics.unit_y[h], harmonics.unit_z[h], harmonics.order_y[h], harmonics.order_z[h]
        for i in range(size):
            at = np.uint64(m * size + i)
            for parity in range(2):
                sign = 1.0 - 2.0 * parity
                along_y = complex(
                    sums[0, 0, 2 * n, at] + sign * sums[1, 0, 2 * n, at],
                    sums[0, 0, 2 * n + 1, at] + sign * sums[1, 0, 2 * n + 1, at],
                )
                along_z = complex(
                    -sums[0, 1, 2 * n + 1, at] - sign * sums[1, 1, 2 * n + 1, at],
                    sums[0, 1, 2 * n, at] + sign * sums[1, 1, 2 * n, at],
                )
                amplitudes[4 * h + 2 * TE + parity, i] = z * along_y - y * along_z  # Eq. 11
                # A loop has no TM part. What the quadrature leaves would swamp it at low frequency.
                amplitudes[4 * h + 2 * TM + parity, i] = y * along_y + z * along_z if i >= space.loops else 0j

    near, ahead = np.empty((KERNELS, size, size), np.complex128), cmath.rect(1.0, -phase)
    for kernel in range(KERNELS):
        for i in range(size):
            for j in range(size):
                neighbours = (
                    ahead * space.near[1, kernel, i, j] + ahead.conjugate() * space.near[1, kernel, j, i]
                )
                near[kernel, i, j] = space.near[0, kernel, i, j] + neighbours
    still = plane_waves(cell.design, cell.rules) if phase == 0.0 else 0
    phase_x = phase if cell.design.setting == AXIAL_GUIDE else 0.0
    return Wave(phase, phase_x, space.loops, still, harmonics, amplitudes, travelling, near)


@jit(fastmath=REORDER)
def residual(
    cell: Cell,
    space: Space,
    wave: Wave,
    k: float,
    mode: Complexes,
    fields: Complexes,
    lumped: float,
    out: Floats,
) -> None:
    """The field that a mode leaves on the metal, tested by the whole basis: its real and imaginary rows.

    ``fields`` has the mode's field in each row of `Wave.amplitudes`.
    """
    pieces, size = cell.pieces, cell.pieces.functions
    current, ahead = np.zeros((2, size)), cmath.rect(1.0, -wave.phase)
    for n in range(len(mode)):
        for i in range(size):
            current[0, i] += mode[n].real * space.rows[n, i]
            current[1, i] += mode[n].imag * space.rows[n, i]
    total = np.zeros(size, np.complex128)
    for kernel, scale, start in ((CURRENT, k * k, 0), (CHARGE, -1.0, pieces.loops)):
        for term in range(3):  # the cell's own sources, those ahead, and those behind
            product, factor = np.empty((2, size - start)), (1.0 + 0j, ahead, ahead.conjugate())[term] * scale
            matrix = cell.near[min(term, 1), kernel, start:, start:]
            multiply(current[:, start:], PLAIN, matrix, TRANSPOSED if term == 1 else PLAIN, product, 1.0, 0.0)
            for i in range(start, size):
                total[i] += factor * complex(product[0, i - start], product[1, i - start])
    if pieces.capacitor >= 0:
        total[pieces.capacitor] -= lumped * complex(
            current[0, pieces.capacitor], current[1, pieces.capacitor]
        )

    # The steps of `make_wave`, transposed and in reverse.
    sums = np.zeros((2, 2, wave.travelling.shape[1], len(space.ky)))
    harmonics = wave.harmonics
    for h in range(len(harmonics.kt)):
        y, z, m, n = harmonics.unit_y[h], harmonics.unit_z[h], harmonics.order_y[h], harmonics.order_z[h]
        for face in range(2):
            te = fields[4 * h + 2 * TE] + (1 - 2 * face) * fields[4 * h + 2 * TE + 1]
            tm = fields[4 * h + 2 * TM] + (1 - 2 * face) * fields[4 * h + 2 * TM + 1]
            for part, value in enumerate((z * te + y * tm, -1j * (z * tm - y * te))):
                sums[face, part, 2 * n, m], sums[face, part, 2 * n + 1, m] = value.real, value.imag
    own, nodes = pieces.function.shape[1], cell.nodes.point.shape[1]
    for p in range(len(pieces.function)):
        for part in range(2):
            table = sums[pieces.back[p], part]
            for i in range(nodes):
                node, field = p * nodes + i, 0j
                for n in range(0, len(table), 2):
                    real = imag = 0.0
                    for m in range(len(space.ky)):
                        real += space.standing[part, node, m] * table[n, m]
                        imag += space.standing[part, node, m] * table[n + 1, m]
                    field += complex(real, imag) * complex(
                        wave.travelling[part, n, node], -wave.travelling[part, n + 1, node]
                    )
                for f in range(own):
                    if pieces.function[p, f] >= 0:
                        total[pieces.function[p, f]] += field * cell.nodes.current[p, i, part * own + f]
    for i in range(size):
        out[0, i], out[1, i] = total[i].real, total[i].imag
