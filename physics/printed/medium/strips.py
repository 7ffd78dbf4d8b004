"""The metal's currents, and all that their matrices hold apart from the harmonics.

This is the medium models' view of a `..cell`: its whole basis, or any combinations of it.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...constants import C0, MU0
from ...numerics.compiled import Booleans, Complexes, Floats, Integers
from .. import bloch
from ..cell import make_cell
from ..geometry import NO_BOARD, Design, metal_faces
from ..images import CHARGE, CURRENT
from ..inputs import LOSS_INPUTS
from ..loss import Metal, profile_resistance
from ..mesh import WIRE
from ..near import SHIFTS, Cell
from ..quadrature import GAUSS
from ..rules import rules_for
from .algebra import Numbers, adjoint, times, transposed

LOSS_NAMES = tuple(item.name for item in LOSS_INPUTS)
#: Times the corner of the zone: how far a wave vector may move a harmonic past the reach.
_BEYOND_REACH = 1.01


class Loss(NamedTuple):
    """The board's loss tangent, the metal, and the capacitor's resistance over eta0."""

    tangent: float = 0.0
    metal: Metal = Metal(math.inf)
    capacitor: float = 0.0

    @property
    def in_metal(self) -> bool:
        return self.capacitor > 0 or self.metal.conductance < math.inf

    @property
    def any(self) -> bool:
        return self.tangent > 0 or self.in_metal


LOSSLESS = Loss()


def loss_of(values: Mapping[str, Any]) -> Loss:
    """From one point's inputs. Without a board there is nothing to have a loss tangent."""
    given = {name: float(values[name] or 0.0) for name in LOSS_NAMES}
    metal = Metal(
        (given["conductivity"] or math.inf) * MU0 * C0 * values["c"], given["roughness"] / values["c"]
    )
    tangent = 0.0 if values["substrate_thickness"] is None else given["substrate_loss_tangent"]
    return Loss(tangent, metal, given["capacitor_resistance"] / (MU0 * C0))


def has_board(design: Design) -> bool:
    return design.thickness > NO_BOARD


def has_back(design: Design) -> bool:
    """Whether there is metal on the back of the board too."""
    return bool(metal_faces(design) == 2)


@dataclass(frozen=True)
class Strips:
    """A set of currents.

    Attributes:
        reach: The greatest wavenumber of a harmonic at q = 0.
        values: J_y, J_z and div J times the nodes' weights, by node and current. A whole basis is sparse.
        near: By shift of `..near.SHIFTS`, kernel and two currents.
        through_capacitor: By current.
        lumped: eps0/C.
    """

    cell: Cell
    reach: float
    values: list[Any]
    near: Numbers
    through_capacitor: Numbers
    lumped: float

    @property
    def design(self) -> Design:
        return self.cell.design

    @property
    def size(self) -> int:
        return self.near.shape[-1]

    @property
    def point(self) -> Complexes:
        """By node: y + jz."""
        return self.cell.nodes.point.ravel()

    @property
    def strip(self) -> Integers:
        """By node."""
        return np.repeat(self.cell.pieces.strip, self.cell.nodes.point.shape[1])

    @property
    def back(self) -> Booleans:
        """By node."""
        return np.repeat(self.cell.pieces.back == 1, self.cell.nodes.point.shape[1])

    def faces(self) -> list[slice]:
        """The nodes on the front and, if there are any, those on the back."""
        front = int((~self.back).sum())
        return [slice(front), slice(front, None)] if has_back(self.design) else [slice(front)]

    def within(self, basis: Numbers, products: Numbers | None = None) -> "Strips":
        """The currents that the columns of a matrix make of these. ``products`` are `near` times them."""
        return replace(
            self,
            cell=self.cell._replace(near=np.zeros((0, 0, 0, 0))),  # which would keep many megabytes alive
            values=[values @ basis for values in self.values],
            near=adjoint(basis) @ (times(self.near, basis) if products is None else products),
            through_capacitor=self.through_capacitor @ basis,
        )

    def tied(self, phase_y: float) -> tuple[Any, int]:
        """Of the whole basis: the combinations whose wire runs on into the next cell, and their loops."""
        if not self.cell.rules.cells_apart:
            return scipy.sparse.eye_array(self.size, format="csr"), self.cell.pieces.loops
        columns, loops = bloch.tied_basis(self.cell, phase_y)
        return (columns if phase_y else columns.real), loops

    def _phases(self, q: Floats) -> Complexes:
        """By row of q: a row with the factor of each shift but the first."""
        along_y, along_z = np.array(SHIFTS[1 : len(self.near)]).T
        return np.exp(-1j * (q[:, 1:2] * self.design.b * along_y + q[:, 2:] * along_z))[:, None]

    def _capacitor(self) -> Numbers:
        return np.outer(self.through_capacitor.conj(), self.through_capacitor)

    def lumped_elastance(self) -> Numbers:
        """The capacitor's part of P."""
        return self.lumped * self._capacitor()

    def near_at(self, q: Floats) -> Complexes:
        """Eq. (3), by row of q, kernel and two currents."""
        ahead = (self._phases(q) @ self.near[1:].reshape(len(self.near) - 1, -1)).reshape(
            -1, *self.near.shape[1:]
        )
        return self.near[0] + ahead + adjoint(ahead)

    def near_times(self, columns: Numbers, products: Numbers, q: Floats) -> Iterator[Complexes]:
        """Of the whole basis: L and P of Eq. (3) times some currents, for each row of q in turn."""
        behind = times(transposed(self.near[1:, : CHARGE + 1]), columns)
        terms = np.concatenate([products[:, : CHARGE + 1], behind])
        terms[0, CHARGE] += self.lumped * np.outer(self.through_capacitor, self.through_capacitor @ columns)
        for phases in self._phases(q)[:, 0]:
            factors = np.concatenate([[1.0], phases, phases.conj()])[:, None]
            yield times(terms.reshape(len(terms), -1).T, factors).reshape(terms.shape[1:])

    def static_near(self, phase_y: float) -> tuple[Numbers, Numbers]:
        """Of the whole basis: L and P of Eq. (3), at qz = 0."""
        if phase_y:
            near = bloch.near_at(self.cell, phase_y, 0.0)
        else:
            ahead = self.near[1:, : CHARGE + 1].sum(axis=0)
            near = self.near[0, : CHARGE + 1] + ahead + transposed(ahead)
        return near[CURRENT], near[CHARGE] + self.lumped_elastance()

    def resistance(self, loss: Loss, k: Floats) -> Numbers:
        """R/eta0 of Eq. (2), by frequency. It is the form of `..loss.dissipation`."""
        found = np.zeros((len(k), 1, 1)) + loss.capacitor * self._capacitor()
        if loss.metal.conductance == math.inf:
            return found
        nodes, along = self.cell.nodes, self.cell.rules.nodes
        filaments, on_wire = len(nodes.u), self.cell.pieces.strip == WIRE
        fit = 2 * np.cos(np.outer(np.arange(filaments), np.arccos(nodes.u)))
        fit[0] /= 2
        scale = math.pi * np.sqrt(nodes.area * np.tile(GAUSS[along, 1, :along], filaments))
        flows = np.array(self.values[:2]).reshape(2, *scale.shape, -1) / scale[..., None]
        # By Chebyshev's profile across a strip; component, piece, and node along it; and current.
        profiles = np.tensordot(fit, flows.reshape(2, len(scale), filaments, along, -1), (1, 2))
        for wire in set(on_wire.tolist()):
            own = profiles[:, :, on_wire == wire].reshape(filaments, -1)
            forms = np.array([profile_resistance(self.cell, loss.metal, one, wire) for one in k.tolist()])
            found = found + adjoint(own.reshape(-1, self.size)) @ (forms @ own).reshape(len(k), -1, self.size)
        return found


def whole_basis(design: Design, lumped: float, cells_apart: bool) -> Strips:
    """Unless the ``cells_apart`` along y are kept so, the currents hold for qy = 0."""
    rules = rules_for(design, cells_apart=cells_apart)
    corner = _BEYOND_REACH * math.pi * math.hypot(1 / design.b, 1.0)
    cell = make_cell(design, rules._replace(reach=rules.reach + corner))
    through_capacitor = (np.arange(cell.pieces.functions) == cell.pieces.capacitor).astype(float)
    return Strips(cell, rules.reach, list(bloch.node_basis(cell)), cell.near, through_capacitor, lumped)
