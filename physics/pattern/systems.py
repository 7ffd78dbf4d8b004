"""The moment method's equations for all currents of one symmetry class."""

import numpy as np
from scipy import sparse

from ..numerics.compiled import Complexes, Floats, Integers
from .board import Board, TestedRows
from .currents import Currents, Spectra
from .matrices import add_exact_harmonics, current_spectra, static_matrix
from .symmetry import SymmetryClass
from .waves import Waves


def coupling(spectra: Spectra, size: int, waves: Waves) -> Complexes:
    """[wave, current, port]. Twice it drives the currents in (18), and minus it receives them in (19)."""
    means = np.zeros((size, 2 * len(spectra.first)), complex)
    for sheet, (own, rows) in enumerate(spectra.by_sheet()):
        means[own, 2 * sheet : 2 * sheet + 2] = rows[:, :, 0].real
    return means @ waves.feed.swapaxes(1, 2)


class FullSystem:
    """All the currents of one symmetry class. Its waves have the board's ``harmonics``, each so many times.

    Attributes:
        currents: On all triangles. ``fields`` is their sparse matrix.
        tested: The same on the tested rows, with their weights. ``tests`` is their sparse matrix, transposed.
        lumped: The matrix by which each of a wave's lumped impedances enters (7).
    """

    def __init__(
        self, board: Board, members: SymmetryClass, rows: TestedRows, harmonics: Integers, counts: Floats
    ) -> None:
        self.size, self.rows, self.areas = members.size, rows, board.areas
        function = board.functions.owner
        is_member = members.sign[function] != 0
        function, triangle = function[is_member], board.functions.triangle[is_member]
        values = board.functions.values[is_member] * members.sign[function, None]
        owner, weight = members.current[function], rows.weight[triangle]
        self.currents = Currents.collect(owner, triangle, values, self.size)
        kept = weight > 0
        weighted = values[kept] * weight[kept, None]
        self.tested = Currents.collect(owner[kept], rows.row[triangle[kept]], weighted, self.size)
        self.fields, self.tests = (
            self.currents.fields(len(rows.row)),
            self.tested.fields(len(rows.triangles)).T,
        )

        vectors, transforms = board.harmonics.vectors[harmonics], board.transforms.take(harmonics, axis=2)
        spectra = current_spectra(self.currents, transforms, vectors)
        spectra *= np.sqrt(counts)
        starts = np.append(0, np.maximum.accumulate((members.current + 1) * (members.sign != 0)))[
            board.starts
        ]
        self.spectra = Spectra(spectra, starts, starts[:-1])

        self.lumped = [
            (self.fields.T @ sparse.diags_array(weights.ravel()) @ self.fields).tocoo()
            for weights in board.surfaces.values()
        ]
        for load in board.loads:
            at = [members.current[load]] if members.sign[load] else []
            self.lumped.append(sparse.coo_array((np.ones(len(at)), (at, at)), (self.size, self.size)))

    def currents_of(self, waves: Waves) -> Complexes:
        """[wave, current, port], each wave from a factorization of its own."""
        drive = 2 * coupling(self.spectra, self.size, waves)  # (18)
        return np.array([np.linalg.solve(self._matrix(waves[n : n + 1]), own) for n, own in enumerate(drive)])

    def solve(self, waves: Waves) -> Complexes:
        """What these currents add to S: equation (19)."""
        return -coupling(self.spectra, self.size, waves).swapaxes(1, 2) @ self.currents_of(waves)

    def _matrix(self, wave: Waves) -> Complexes:
        """Z of one wave: equation (7)."""
        matrix, jk = np.empty((self.size, self.size), complex), complex(0, wave.k[0])
        parts = matrix.view(float).reshape(self.size, self.size, 2)
        static_matrix(self.tested, self.currents, self.rows.static, wave.kt[0], 1 / jk, jk, parts)
        add_exact_harmonics(self.spectra, wave.directions, wave.impedances, matrix[None])
        for impedance, item in zip(wave.lumped[0], self.lumped, strict=True):
            matrix[item.row, item.col] += impedance * item.data
        return matrix
