"""Incident waves, with all that the bare layers say about them.

S-matrices are [wave, out, in], in the order front TE, front TM, back TE, back TM.
"""

from dataclasses import dataclass

import numpy as np

from ..constants import C0, MU0
from ..numerics.compiled import Complexes, Floats, Integers
from .design import Design

#: The columns of an array of incident waves, which has a row for each.
FREQUENCY, INCIDENCE_ANGLE, AZIMUTH = 0, 1, 2

_ETA0 = MU0 * C0


def along_board(design: Design, rows: Floats) -> Floats:
    """kt[wave, xy], in the solver's unit: equation (1)."""
    size = design.wavenumber(rows[:, FREQUENCY]) * np.sqrt(design.layers.eps[0].real)
    towards = np.stack([np.cos(rows[:, AZIMUTH]), np.sin(rows[:, AZIMUTH])], axis=1)
    return (size * np.sin(rows[:, INCIDENCE_ANGLE]))[:, None] * np.where(abs(towards) < 1e-12, 0.0, towards)


@dataclass(frozen=True)
class Waves:
    """Some incident waves on one design. The first axis of each array is the wave.

    Attributes:
        bare: The S-matrix without the sheets.
        feed: [port, 2 sheet + xy]: sqrt(Y) z of (18) and (19), times the direction of the port's field.
        directions: [cosine or sine, harmonic] of kt + G. Where it has no direction, TE and TM are alike.
        impedances: [sheet, sheet, TE or TM, harmonic]: equation (11).
        lumped: The impedance of each sheet that is not perfect, and then that of each load.
        far_weights: [node], if the far harmonics are left out here, and are interpolated between nodes.
    """

    k: Floats
    kt: Floats
    bare: Complexes
    feed: Complexes
    directions: Floats
    impedances: Complexes
    lumped: Complexes
    far_weights: Floats

    def __len__(self) -> int:
        return len(self.k)

    def __getitem__(self, some: slice | Integers) -> "Waves":
        return Waves(*(array[some] for array in vars(self).values()))

    @property
    def charge_factors(self) -> Complexes:
        """Those of D, X and Y in equation (6)."""
        return np.column_stack([np.ones(len(self)), -1j * self.kt])


def incident_waves(design: Design, harmonics: Floats, rows: Floats) -> Waves:
    """``harmonics`` are the vectors G, with 0 first."""
    layers, frequency, kt = design.layers, rows[:, FREQUENCY], along_board(design, rows)
    k, q = design.wavenumber(frequency), np.hypot(*kt.T)
    z = layers.impedances(q[:, None], k, [0, len(layers.thickness), *design.interfaces])[..., 0]
    root = np.sqrt(layers.admittances(q, k)).transpose(2, 0, 1)
    direct = 2 * root[:, :, None] * z[:, :2, :2] * root[:, None] - np.eye(2)[:, :, None]  # (19)
    bare = np.einsum("nabp,pq->napbq", direct, np.eye(2)).reshape(-1, 4, 4)
    cos, sin = np.cos(rows[:, AZIMUTH]), np.sin(rows[:, AZIMUTH])
    feed = np.einsum("nsap,pxn->napsx", z[:, 2:, :2] * root[:, None], np.array([[-sin, cos], [cos, sin]]))
    feed = np.ascontiguousarray(feed).reshape(len(k), 4, 2 * len(design.sheets))

    vectors = kt[:, :, None] + harmonics.T.copy()
    lengths = np.sqrt(vectors[:, 0] ** 2 + vectors[:, 1] ** 2)
    directions = np.ascontiguousarray(vectors / np.where(lengths > 0, lengths, 1.0)[:, None])
    directions[:, 0][lengths == 0] = 1.0
    where: Integers | slice = slice(None)
    if not kt.any():  # many harmonics are then equally long
        distinct, where = np.unique(lengths[0], return_inverse=True)
        lengths = np.tile(distinct, (len(k), 1))
    impedances = np.ascontiguousarray(
        design.near_layers.impedances(lengths, k, design.interfaces)[..., where]
    )
    impedances[..., 0] = z[:, 2:, 2:]

    lumped = [sheet.surface.impedance(frequency) for sheet in design.sheets if not sheet.surface.is_perfect]
    lumped += [load.circuit.impedance(frequency) for sheet in design.sheets for load in sheet.loads]
    in_eta0 = np.reshape(lumped, (-1, len(k))).T / _ETA0
    return Waves(k, kt, bare, feed, directions, impedances, in_eta0, far_weights=np.empty((len(k), 0)))
