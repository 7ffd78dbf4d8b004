"""The modes of a lattice at a wave vector that does not lie along z. Lengths are in units of c.

The search is that of `.modes`, among a few currents that are chosen as in `.reduced`. Here they are complex,
as no mirror along y is left to make them real.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..numerics.compiled import Complexes, Floats
from .bloch import near_at, near_spectrum, tied_basis, transforms
from .geometry import air_gap
from .harmonics import LEAST_KT, Harmonics, Wave
from .images import CHARGE, CURRENT
from .kernels import LONG_WAVE, modes_of
from .near import Cell
from .reduced import NOTHING_NEW, smooth_fields


class Phases(NamedTuple):
    """qx a, qy b and qz c, each from -pi to pi."""

    x: float
    y: float
    z: float


def _phase_across_air(cell: Cell, phase: float) -> float:
    """Eq. 32. A wave crosses the layers of thick metal in no time, and so must be given less phase."""
    layers = 1.0 - (air_gap(cell.design) + cell.design.thickness) / cell.design.a
    rest = phase * (1.0 - layers)
    square = math.sin(0.5 * rest) ** 2 + 0.25 * layers * phase * math.sin(rest)
    return math.copysign(2.0 * math.asin(math.sqrt(min(square, 1.0))), phase)


def _whole_wave(cell: Cell, lumped: float, phases: Phases, basis: Any, loops: int) -> Wave:
    """The wave among all the functions of a `.bloch.tied_basis`."""
    reach, b = cell.rules.reach, cell.design.b
    most = math.ceil(reach * max(b, 1.0) / (2.0 * math.pi)) + 1
    turns = 2.0 * math.pi * np.arange(-most, most + 1)
    ky, kz = np.meshgrid((phases.y + turns) / b, phases.z + turns)
    kt = np.hypot(ky, kz)
    ky, kz, kt = (values[kt <= reach] for values in (ky, kz, kt))
    uniform = kt == 0.0
    kt[uniform] = LEAST_KT
    unit_y, unit_z = ky / kt, np.where(uniform, 1.0, kz / kt)

    along_y, along_z, charge = transforms(cell, ky, kz)
    te = unit_z[:, None] * along_y - unit_y[:, None] * along_z  # Eq. 11
    tm = np.where(uniform[:, None], along_z, 1j * charge / kt[:, None])  # so that a loop has none at all
    parts = np.stack([te[0] + te[1], te[0] - te[1], tm[0] + tm[1], tm[0] - tm[1]], axis=1)
    amplitudes = parts.reshape(4 * len(kt), -1) @ basis

    near = near_at(cell, phases.y, phases.z)
    if (capacitor := cell.pieces.capacitor) >= 0:
        near[CHARGE, capacitor, capacitor] += lumped
    if cell.design.wire:
        near = np.array([basis.conj().T @ matrix @ basis for matrix in near])
    no_order, static = np.zeros(len(kt), np.int64), near_spectrum(cell, kt)
    harmonics = Harmonics(kt, unit_y, unit_z, np.ones((len(kt), 2)), no_order > 0, no_order, no_order, static)
    phase_x = -_phase_across_air(cell, phases.x)
    return Wave(phases.z, phase_x, loops, 0, harmonics, amplitudes, np.empty((0, 0, 0)), near)


class _Currents:
    """A growing set of loops and of currents with charge, as orthonormal columns; see `.reduced.Currents`.

    ``line`` tells that the first function with charge is the wire's own current. At a small phase it is
    nearly a loop, and would swamp any response. So it is kept as a current of its own.
    """

    def __init__(self, whole: Wave, line: bool) -> None:
        self.whole, self.loops, self.charged = whole, slice(whole.loops), slice(whole.loops + line, None)
        self.inductance = linalg.cho_factor(whole.near[CURRENT, self.loops, self.loops], check_finite=False)
        self.elastance = linalg.cho_factor(whole.near[CHARGE, self.charged, self.charged], check_finite=False)
        self.linkage = whole.near[CURRENT, self.loops, self.charged]
        self.line = np.eye(whole.near.shape[1], int(line), -whole.loops)
        self.kept = [np.empty((size, 0), complex) for size in self.linkage.shape]

    def responses(self, fields: Complexes) -> tuple[Complexes, Complexes]:
        """The static responses to columns of fields: the loops' own, and the charges' after those."""
        loops = linalg.cho_solve(self.inductance, fields[self.loops], check_finite=False)
        rest = fields[self.charged] - self.linkage.conj().T @ loops
        return loops, linalg.cho_solve(self.elastance, rest, check_finite=False)

    def without_flux(self, charges: Complexes) -> Complexes:
        """Those currents with charge, plus the loops that make them link no flux with any loop."""
        loops = -linalg.cho_solve(self.inductance, self.linkage @ charges, check_finite=False)
        return np.concatenate([loops, np.zeros((self.line.shape[1], charges.shape[1])), charges])

    def add(self, fields: Complexes) -> None:
        for kind, new in enumerate(self.responses(fields)):
            sizes = np.linalg.norm(new, axis=0)
            both = np.concatenate([self.kept[kind], new[:, sizes > 0.0] / sizes[sizes > 0.0]], axis=1)
            self.kept[kind] = linalg.orth(both, NOTHING_NEW)

    def wave(self) -> tuple[Wave, Complexes]:
        """The wave among these currents, and their columns."""
        loops, charges = self.kept
        padded = np.concatenate([loops, np.zeros((len(self.line) - len(loops), loops.shape[1]))])
        columns = np.concatenate([padded, self.line, self.without_flux(charges)], axis=1)
        near = columns.conj().T @ (self.whole.near @ columns)
        amplitudes = self.whole.amplitudes @ columns
        return self.whole._replace(loops=loops.shape[1], amplitudes=amplitudes, near=near), columns


def _lowest_modes(cell: Cell, lumped: float, phases: Phases, count: int) -> Floats:
    basis, loops = tied_basis(cell, phases.y)
    whole = _whole_wave(cell, lumped, phases, basis, loops)
    if not cell.rules.shapes:
        whole = whole._replace(amplitudes=np.ascontiguousarray(whole.amplitudes))
        return modes_of(cell.design, whole, count)[0]
    try:
        currents = _Currents(whole, line=cell.design.wire > 0.0 and phases.y != 0.0)
    except linalg.LinAlgError:  # L or P is not positive definite: the rules do not resolve the metal
        return np.full(count, np.inf)
    inductance, elastance = whole.near[CURRENT], whole.near[CHARGE]
    fields = basis.conj().T @ smooth_fields(cell, cell.rules.shapes + 2 * (count - 1)).T
    nearer = inductance @ currents.without_flux(currents.responses(fields)[1])  # by inverse iteration
    currents.add(np.concatenate([fields, nearer, elastance @ currents.line], axis=1))

    wave, columns = currents.wave()
    k, vectors, induced = modes_of(cell.design, wave, count)
    modes = columns @ vectors.T
    residuals = np.nan_to_num(k) ** 2 * (inductance @ modes) - elastance @ modes  # Eq. 3
    currents.add(residuals + (induced.conj() @ whole.amplitudes).conj().T)
    return modes_of(cell.design, currents.wave()[0], count)[0]


def oblique_modes(cell: Cell, lumped: float, phases: Phases, count: int) -> Floats:
    """The k of so many lowest modes: NaN if lost, infinite if unresolved. The phases are not all 0."""
    stretch = max(LONG_WAVE / math.hypot(*phases), 1.0)
    k = _lowest_modes(cell, lumped, Phases(*(stretch * phase for phase in phases)), count)
    # Two bands start from zero frequency. Wires stop one, but carry one along them if it has a phase there.
    k[: 1 if cell.design.wire > 0.0 and phases.y == 0.0 else 2] /= stretch
    return k
