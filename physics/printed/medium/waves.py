"""The least attenuated Bloch wave of a row of cells: Eqs. (25) and (26).

The waves are the eigenvalues exp(-j q c) of the cell's transfer pencil. Nearly all of them die within a cell,
and finding those would be most of a point's cost. So the pencil is turned into an operator with the
eigenvalues 1/(2 cos(q c) - 2), of which Arnoldi's method gives the few large ones in a dozen steps.
"""

import numpy as np

from ...numerics.compiled import Booleans, Complexes, Floats
from .algebra import Numbers, adjoint, side_by_side, transposed
from .chain import Chain, Coupling, Scattering

#: In nepers a cell. A faster decay is that of a mode which the near field stands for, or close to it.
OPAQUE = 6.0

_STEPS = 14
_CONVERGED = 1e-7  # the residual of an eigenvalue, relative; past it all eigenvalues are found
_ROUNDING = 1e-4  # of cos(q c) - 1: a smaller imaginary part may be the interpolation's, in a narrow band
_EQUAL = 1e-6  # nepers: waves that differ by less are equally attenuated


def _resolvent(cell: Scattering) -> Complexes:
    """C of Eq. (25), whose eigenvalues are 1/(exp(-j q c) - 1). It acts on both directions."""
    one = np.broadcast_to(np.eye(cell.s11.shape[-1]), cell.s11.shape)
    before = np.concatenate([side_by_side(cell.s21, 0 * one), side_by_side(-cell.s11, one)], axis=1)
    after = np.concatenate([side_by_side(one, -cell.s22), side_by_side(0 * one, cell.s12)], axis=1)
    return np.linalg.solve(before - after, after)


def _arnoldi(resolvent: Complexes, start: Complexes) -> tuple[Complexes, Complexes, Floats]:
    """The large eigenvalues of C + C^2, their vectors as columns, and their relative residuals."""

    def apply(vector: Complexes) -> Complexes:
        return resolvent @ (vector + resolvent @ vector)

    steps = min(_STEPS, len(start) // 2)
    basis = np.zeros((len(resolvent), steps + 1, len(start)), complex)
    projected = np.zeros((len(resolvent), steps + 1, steps), complex)
    vector = apply(start[:, None])[..., 0]
    basis[:, 0] = vector / np.linalg.norm(vector, axis=1, keepdims=True)
    for step in range(steps):
        vector, before = apply(basis[:, step, :, None]), basis[:, : step + 1]
        for _ in range(2):  # once is not enough, as the eigenvalues span many decades
            overlap = (before @ vector.conj()).conj()
            vector = vector - transposed(before) @ overlap
            projected[:, : step + 1, step] += overlap[..., 0]
        length = np.linalg.norm(vector, axis=1) + 1e-300
        projected[:, step + 1, step], basis[:, step + 1] = length[:, 0], vector[..., 0] / length
    values, vectors = np.linalg.eig(np.nan_to_num(projected[:, :steps]))
    residuals = abs(projected[:, -1, -1:] * vectors[:, -1] / values)
    return values, transposed(basis[:, :steps]) @ vectors, residuals


def _half_phase(values: Complexes) -> Complexes:
    """q c/2, up to its sign, from an eigenvalue 1/(2 cos(q c) - 2)."""
    return np.arcsin(np.sqrt(-0.25 / values))


def _least_attenuated(
    values: Complexes, vectors: Complexes, passed: Complexes, crosswise: Booleans
) -> np.ndarray:
    """Its place among the values, leaving out the wave with E across the boards. Of equals, the shortest."""
    count, both_ways = passed.shape[1], np.split(abs(vectors) ** 2, 2, axis=1)
    amplitude = (both_ways[0] + both_ways[1])[:, :count] * abs(passed[..., None]) ** 2
    is_crosswise = amplitude[:, crosswise].sum(axis=1) > 0.5 * amplitude.sum(axis=1)
    half = _half_phase(values)
    attenuation = np.where(is_crosswise | np.isnan(half), np.inf, 2 * abs(half.imag))
    equal = attenuation <= attenuation.min(axis=1, keepdims=True) + _EQUAL
    return np.where(equal, abs(half.real), -1.0).argmax(axis=1)


def _is_forward(cells: Chain, coupling: Coupling, turn: Floats) -> Booleans:
    """Eq. (26): whether the lossless wave with the phase +turn across a cell carries power toward +z."""
    zeta, p = np.exp(1j * turn)[:, None, None], coupling.passed[..., None]
    onward, back = coupling.onward, coupling.back
    ahead = cells.field[0] @ coupling.ahead @ cells.field[1].T
    ahead, behind = zeta * ahead, transposed(ahead) / zeta
    from_left, from_right = zeta / (1 - p * zeta) * back, onward / (zeta - p)
    matrix = (
        coupling.own + ahead + behind + transposed(onward) @ from_left + transposed(back) @ from_right
    )  # (20)
    slope = ahead - behind + transposed(onward) @ (from_left / (1 - p * zeta))
    slope -= transposed(back) @ (from_right * zeta / (zeta - p))
    u = _null_vector(matrix)
    return ~((adjoint(u) @ slope @ u)[:, 0, 0].imag < 0)  # NaN is a wave of the bare boards


def _null_vector(matrix: Complexes) -> Numbers:
    """By a step of inverse iteration. The shift keeps a matrix that is singular to the last bit solvable."""
    size = matrix.shape[-1]
    return np.linalg.solve(matrix + 1e-14j * np.eye(size), _any_vector(size)[:, None])


def _any_vector(size: int) -> Complexes:
    """One that has a share in every eigenvector."""
    return np.exp(1j * np.arange(size) ** 2.0)


def bloch_phase(cells: Chain, coupling: Coupling, cell: Scattering, lossy: bool) -> Complexes:
    """q c by frequency, for the wave that decays or carries power toward +z. ``cell`` follows another."""
    resolvent, each = _resolvent(cell), np.arange(len(cell.s11))
    size, crosswise = cell.s11.shape[-1], cells.crosswise
    start = _any_vector(2 * size)
    start[np.flatnonzero(crosswise)] = start[size + np.flatnonzero(crosswise)] = 0.0
    values, vectors, residuals = _arnoldi(resolvent, start)
    best = _least_attenuated(values, vectors, coupling.passed, crosswise)
    value = values[each, best]
    for i in np.flatnonzero((residuals[each, best] > _CONVERGED) & np.isfinite(resolvent).all(axis=(1, 2))):
        values, vectors = np.linalg.eig(resolvent[i, None])
        values += values**2
        value[i] = values[0, _least_attenuated(values, vectors, coupling.passed[i, None], crosswise)[0]]

    is_real = abs(value.imag) <= _ROUNDING * abs(value)
    half = _half_phase(value if lossy else np.where(is_real, value.real + 0j, value))
    turn, attenuation = 2 * abs(half.real), 2 * abs(half.imag)
    # With loss, the wave that decays toward +z is forward if Im cos(q c) > 0. Without it, a wave that decays
    # has a twin with the opposite Re q. Where one travels, and any loss is too small to tell, its power does.
    forward = value.imag < 0 if lossy else np.ones(len(value), bool)
    if (travels := is_real & (value.real <= -0.25)).any():
        forward[travels] = _is_forward(cells, Coupling(*(part[travels] for part in coupling)), turn[travels])
    return np.where(forward, turn, 0.0 - turn) - 1j * attenuation
