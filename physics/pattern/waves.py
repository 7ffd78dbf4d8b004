"""Incident waves, with all that the bare layers say about them.

S-matrices are [point, out, in], in the order front TE, front TM, back TE, back TM.
"""

import functools

import numpy as np

from ..numerics.compiled import Complexes, Floats
from .design import Design

#: The columns of an array of incident waves, which has a row for each.
FREQUENCY, INCIDENCE_ANGLE, AZIMUTH = 0, 1, 2


def along_board(design: Design, rows: Floats) -> Floats:
    """kt[point, xy], in the solver's unit: equation (1)."""
    size = design.wavenumber(rows[:, FREQUENCY]) * np.sqrt(design.layers.eps[0].real)
    towards = np.stack([np.cos(rows[:, AZIMUTH]), np.sin(rows[:, AZIMUTH])], axis=1)
    return (size * np.sin(rows[:, INCIDENCE_ANGLE]))[:, None] * np.where(abs(towards) < 1e-12, 0.0, towards)


class Waves:
    """Some incident waves on one design. ``harmonics`` are the vectors G, with 0 first.

    Attributes:
        bare: The S-matrix without the sheets.
        feed: [point, sheet, front or back, TE or TM]: the factor sqrt(Y) z of (18) and (19).
        polarizations: [point, TE or TM, xy]: the direction of the incident field along the board.
    """

    def __init__(self, design: Design, harmonics: Floats, rows: Floats) -> None:
        self.design, self.harmonics, layers = design, harmonics, design.layers
        self.frequency, self.kt = rows[:, FREQUENCY], along_board(design, rows)
        self.k = design.wavenumber(self.frequency)
        cos, sin = np.cos(rows[:, AZIMUTH]), np.sin(rows[:, AZIMUTH])
        self.polarizations = np.array([[-sin, cos], [cos, sin]]).transpose(2, 0, 1)

        q = np.hypot(*self.kt.T)
        z = layers.impedances(q, self.k, [0, len(layers.thickness), *design.interfaces])
        root = np.sqrt(layers.lines(q, self.k)[1][[0, -1]] * np.stack([1 / (1j * self.k), 1j * self.k]))
        direct = 2 * root[:, None] * z[:2, :2] * root - np.eye(2)[:, :, None, None]  # (19)
        self.bare = np.einsum("abpn,pq->napbq", direct, np.eye(2)).reshape(-1, 4, 4)
        self._specular = z[2:, 2:]
        self.feed = np.moveaxis(z[2:, :2] * root, -1, 0)

    def __len__(self) -> int:
        return len(self.k)

    @functools.cached_property
    def _vectors(self) -> Floats:
        """kt + G as [point, harmonic, xy]. Face on, all points share one row."""
        return self.kt[: None if self.kt.any() else 1, None] + self.harmonics

    @functools.cached_property
    def directions(self) -> tuple[Floats, Floats]:
        """The cosine and the sine of each harmonic's direction. Where it has none, TE and TM are alike."""
        x, y = np.moveaxis(self._vectors, -1, 0)
        q = np.hypot(x, y)
        divisor = np.where(q > 0, q, 1.0)
        return np.where(q > 0, x / divisor, 1.0), y / divisor

    @functools.cached_property
    def impedances(self) -> Complexes:
        """[point, sheet, sheet, TE or TM, harmonic]."""
        q, where = np.hypot(*np.moveaxis(self._vectors, -1, 0)), None
        if not self.kt.any():  # many harmonics are then equally long
            q, where = np.unique(q[0], return_inverse=True)
        z = self.design.near_layers.impedances(np.atleast_2d(q), self.k[:, None], self.design.interfaces)
        z = z if where is None else z[..., where]
        z[..., 0] = self._specular
        return np.moveaxis(z, 3, 0)
