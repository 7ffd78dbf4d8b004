"""An approximate inverse of a symmetry class's matrix, for all waves from one real factorization."""

import numpy as np
from scipy import sparse

from ..numerics.compiled import Complexes, Floats
from ..numerics.products import real_product
from .cholesky import Cholesky
from .currents import DIVERGENCE, SCALAR, SCALAR_LOSS, VECTOR, X, Y
from .design import Design
from .matrices import static_matrix
from .systems import FullSystem
from .waves import Waves

#: The Laplacian of an island is singular. This much of a mass term spreads any net charge evenly over it.
_MASS = 1e-6
_ROWS_AT_ONCE = 192  # of a symmetric product, of which only the part from the diagonal on is made


class Preconditioner:
    """Equations (22) to (24). It raises `LinAlgError` if the matrix is not positive definite.

    On small scales, a loop of current meets only inductance and resistance, and any other current only
    capacitance. At the imaginary wavenumber -j kappa all are positive, so one Cholesky factor serves both,
    and a wave only scales each part.
    """

    def __init__(self, design: Design, full: FullSystem, harmonics: Floats, reference: Waves) -> None:
        """``reference`` is the one wave whose wavenumber is kappa."""
        from scipy.sparse.linalg import splu  # a small cell is spared its memory

        self.kappa, rows, tested = float(reference.k[0]), full.rows, full.tested
        self.factor = Cholesky(_static_matrix(design, full, harmonics, reference))

        # The divergence has the right inverse that spreads a current most evenly.
        area, weight = full.areas[rows.triangles], rows.weight[rows.triangles]
        self.divergence, self.x, self.y = (tested.field(part, len(area)) for part in (DIVERGENCE, X, Y))
        squares = (tested.values[:, X:] ** 2).sum(axis=1) / weight[tested.triangle]
        self.spread = sparse.diags_array(1 / tested.sums(squares * area[tested.triangle])) @ self.divergence.T
        laplacian = self.divergence @ self.spread + sparse.diags_array(_MASS / area)
        self.laplacian = splu(laplacian.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

        # What each triangle does to itself gives a cheap measure of a current's energy.
        own = abs(rows.static[:, np.arange(len(area)), rows.triangles])
        self.inductance = tested.sums(squares * own[VECTOR, tested.triangle])
        self.elastance = own[SCALAR] / weight
        surfaces = sum(not sheet.surface.is_perfect for sheet in design.sheets)
        self.resistance = np.reshape([item.diagonal() for item in full.lumped[:surfaces]], (-1, full.size))
        self.diagonal = self.kappa * self.inductance + abs(reference.lumped[0, :surfaces]) @ self.resistance
        self.sheets = [own for own, values in full.spectra.by_sheet() if len(values)]

    def energy(self, currents: Floats) -> Floats:
        """A sparse matrix like the factored one, times some columns."""
        charges = self.elastance[:, None] / self.kappa * (self.divergence @ currents)
        return np.asarray(self.diagonal[:, None] * currents + self.divergence.T @ charges)

    def __call__(self, waves: Waves, residuals: Complexes) -> Complexes:
        """The currents [part, current, wave, column] that would about cancel some residuals.

        The first part is loops, and the second carries charge.
        """
        shape = residuals.shape
        residual, (k_x, k_y) = residuals.reshape(len(residuals), -1), np.repeat(waves.kt.T, shape[2], axis=1)
        oblique = [(part, field) for part, field in ((k_x, self.x), (k_y, self.y)) if part.any()]

        potential = self._solve_laplacian(real_product(self.spread.T, residual))
        on_charges = real_product(self.divergence.T, potential)
        on_loops = residual - on_charges
        for part, field in oblique:
            on_loops -= real_product(field.T, 1j * part * potential)  # (23)
        on_loops = (on_loops.reshape(shape) * self._loop_factors(waves)[:, :, None]).reshape(residual.shape)
        on_charges *= np.repeat(1j * waves.k / self.kappa, shape[2])

        both = self.factor.solve(np.hstack([on_loops, on_charges]).view(float)).view(complex)
        loops, charges = (part.copy() for part in np.hsplit(both, 2))
        stray = real_product(self.divergence, loops)
        for part, field in oblique:
            stray -= 1j * part * real_product(field, loops)  # (6)
        loops -= real_product(self.spread, self._solve_laplacian(stray))  # (24)
        return np.array([loops, charges]).reshape(2, *shape)

    def _solve_laplacian(self, columns: Complexes) -> Complexes:
        return np.ascontiguousarray(self.laplacian.solve(columns.view(float))).view(complex)

    def _loop_factors(self, waves: Waves) -> Complexes:
        """[current, wave]: the impedance of a sheet's loops in the factored matrix, over that for a wave."""
        factors = np.empty((len(self.diagonal), len(waves)), complex)
        for own in self.sheets:
            inductance = np.mean(self.inductance[own] / self.diagonal[own])
            resistance = np.mean(self.resistance[:, own] / self.diagonal[own], axis=1)
            factors[own] = 1 / (1j * waves.k * inductance + waves.lumped[:, : len(resistance)] @ resistance)
        return factors


def _static_matrix(design: Design, full: FullSystem, harmonics: Floats, reference: Waves) -> Floats:
    """The upper triangle of equation (22): Z face on at k = -j kappa, without the layers' loss."""
    kappa, matrix = float(reference.k[0]), np.zeros((full.size, full.size))
    lossless, factors = full.rows.static[:SCALAR_LOSS], (complex(1 / kappa), complex(kappa))
    static_matrix(full.tested, full.currents, lossless, np.zeros(2), *factors, matrix[:, :, None])
    for impedance, item in zip(reference.lumped[0], full.lumped, strict=True):
        matrix[item.row, item.col] += abs(impedance) * item.data

    # Of G and -G one stands for both, unless the class's mirrors have seen to that already.
    is_whole = np.round(harmonics, 6).min(axis=0) < 0
    counts = 1 + np.sign(np.round(harmonics @ (is_whole * [1, np.sqrt(np.pi)]), 6))  # no G is across that
    vectors, chosen = harmonics[counts > 0], np.flatnonzero(counts)
    angle = np.arctan2(vectors[:, 1], vectors[:, 0])
    cos, sin = np.cos(angle), np.sin(angle)
    q, k = np.hypot(*vectors.T)[None], np.array([-1j * kappa])
    z = design.near_layers.impedances(q, k, design.interfaces)[0].real
    z = np.repeat((z * counts[chosen]).reshape(len(z), len(z), -1), 2, axis=-1)
    x, y = full.spectra.values[:, :, chosen].swapaxes(0, 1)
    modes = np.ascontiguousarray(np.hstack([cos * y - sin * x, cos * x + sin * y])).view(float)
    sheet = np.digitize(np.arange(full.size), full.spectra.starts[1:])
    for own_z, (own, _) in zip(z, full.spectra.by_sheet(), strict=True):
        field = modes * own_z[sheet]
        for start in range(own.start, own.stop, _ROWS_AT_ONCE):
            rows = slice(start, min(start + _ROWS_AT_ONCE, own.stop))
            matrix[rows, start:] += modes[rows] @ field[start:].T
    return matrix
