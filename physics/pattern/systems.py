"""The moment method's equations for some of a board's currents: a symmetry class, or snapshots of one."""

import abc
import functools
import itertools

import numpy as np
from scipy import sparse

from ..constants import C0, MU0
from ..numerics.compiled import Complexes, Floats
from .board import Board
from .waves import Waves

_ETA0 = MU0 * C0


class System(abc.ABC):
    """Equations (7), (18) and (19), for many waves at once.

    Attributes:
        spectra: For each sheet, F[x or y, harmonic, current] of the currents that lie on it.
        columns: Which of all the currents those are.
    """

    size: int
    spectra: list[Complexes]
    columns: list[slice]

    @abc.abstractmethod
    def static_terms(self, waves: Waves) -> Complexes:
        """All of Z[point] but the exact harmonics."""

    def matrix(self, waves: Waves) -> Complexes:
        """Z[point]: equation (7)."""
        cos, sin = (part[:, :, None] for part in waves.directions)
        # [point, TE and then TM of each harmonic, current]
        rows = [np.concatenate([cos * y - sin * x, cos * x + sin * y], axis=1) for x, y in self.spectra]
        z = waves.impedances.reshape(*waves.impedances.shape[:3], -1, 1)
        matrix = self.static_terms(waves)
        for i, own in enumerate(self.columns):
            if len(rows) == 1:
                field = z[:, 0, 0] * rows[0]
            else:
                field = np.zeros((len(waves), z.shape[3], self.size), complex)
                for j, other in enumerate(self.columns):
                    field[:, :, other] += z[:, i, j] * rows[j]
            matrix[:, own] += rows[i].conj().swapaxes(1, 2) @ field
        return matrix

    def ports(self, waves: Waves) -> tuple[Complexes, Complexes]:
        """What the ports drive, as [point, current, port], and receive, as [point, port, current]."""
        drive, receive = np.zeros((2, len(waves), 4, self.size), complex)
        for sheet, (spectrum, own) in enumerate(zip(self.spectra, self.columns, strict=True)):
            specular = (waves.polarizations @ spectrum[:, 0].real)[:, None]
            coupling = (waves.feed[:, sheet, :, :, None] * specular).reshape(len(waves), 4, -1)
            drive[:, :, own] += 2 * coupling  # (18)
            receive[:, :, own] -= coupling  # (19)
        return drive.swapaxes(1, 2), receive


class FullSystem(System):
    """All the currents of one symmetry class, which are the columns of ``members``.

    ``spectra`` is F of all the board's currents, at the harmonics of the waves that it will get.
    """

    def __init__(self, board: Board, members: sparse.csr_array, spectra: Complexes) -> None:
        self.board, self.size = board, members.shape[1]
        self.divergence, self.x, self.y = (field @ members for field in (board.divergence, board.x, board.y))
        by_column = members.tocsc()
        sheet_of_column = np.digitize(by_column.indices[by_column.indptr[:-1]], board.starts[1:])
        starts = np.searchsorted(sheet_of_column, np.arange(len(board.starts)))
        self.columns = [slice(start, end) for start, end in itertools.pairwise(starts)]
        spectra = np.stack([part @ members for part in spectra])
        self.spectra = [np.ascontiguousarray(spectra[:, :, own]) for own in self.columns]
        self.inductance = sum(field.T @ (field.T @ board.vector).T for field in (self.x, self.y))
        self.lumped = [(members.T @ item.matrix @ members).tocoo() for item in board.lumped]

    def _elastance(self, kt: Floats) -> Complexes:
        charge = self.divergence
        for part, field in zip(kt, (self.x, self.y), strict=True):
            charge = charge - 1j * part * field if part else charge  # (6)
        return np.asarray(charge.conj().T @ (charge.T @ self.board.scalar).T)

    @functools.cached_property
    def _elastance_face_on(self) -> Complexes:
        return np.asarray(self.divergence.T @ (self.divergence.T @ self.board.scalar).T)

    def static_terms(self, waves: Waves) -> Complexes:
        terms = np.empty((len(waves), self.size, self.size), complex)
        for term, k, kt in zip(terms, waves.k, waves.kt, strict=True):
            np.multiply(self._elastance(kt) if kt.any() else self._elastance_face_on, 1 / (1j * k), out=term)
            term.imag += k * self.inductance
        for item, matrix in zip(self.board.lumped, self.lumped, strict=True):
            terms[:, matrix.row, matrix.col] += item.impedance(waves.frequency)[:, None] / _ETA0 * matrix.data
        return terms

    def solve(self, waves: Waves) -> tuple[Complexes, Complexes]:
        """What these currents add to S, and the currents as [point, current, port]."""
        drive, receive = self.ports(waves)
        currents = np.asarray(np.linalg.solve(self.matrix(waves), drive), complex)
        return receive @ currents, currents


class ReducedSystem(System):
    """A full system on the span of some real, orthonormal currents: equation (21).

    Attributes:
        earlier: The number of those currents before the last snapshot was added.
    """

    def __init__(self, full: FullSystem, span: Floats, earlier: int) -> None:
        self.lumped, self.size, self.earlier = full.board.lumped, span.shape[1], earlier
        self.columns = [slice(None)] * len(full.columns)
        self.spectra = [
            spectrum @ span[own] for spectrum, own in zip(full.spectra, full.columns, strict=True)
        ]
        fields = np.hstack([field @ span for field in (full.divergence, full.x, full.y)])
        products = (fields.T @ full.board.scalar @ fields).reshape(3, self.size, 3, self.size).swapaxes(1, 2)
        others = np.array([span.T @ (matrix @ span) for matrix in (full.inductance, *full.lumped)])
        self.terms = np.concatenate([products.reshape(9, -1), others.reshape(len(others), -1)], dtype=complex)

    def static_terms(self, waves: Waves) -> Complexes:
        charge = np.column_stack([np.ones(len(waves)), -1j * waves.kt])  # the factors of D, X and Y in (6)
        products = (charge.conj()[:, :, None] * charge[:, None]).reshape(-1, 9) / (1j * waves.k[:, None])
        lumped = [item.impedance(waves.frequency) / _ETA0 for item in self.lumped]
        factors = np.column_stack([products, 1j * waves.k, *lumped])
        # A product for each point, so that its rounding does not depend on the other points.
        return (factors[:, None] @ self.terms).reshape(-1, self.size, self.size)

    def solve(self, waves: Waves) -> tuple[Complexes, Complexes]:
        """What these currents add to S, and what they did before the last snapshot."""
        (drive, receive), matrix = self.ports(waves), self.matrix(waves)
        now, before = (
            receive[:, :, :size] @ np.linalg.solve(matrix[:, :size, :size], drive[:, :size])
            for size in (self.size, self.earlier)
        )
        return now, before
