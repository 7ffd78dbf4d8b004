"""The least attenuated Bloch wave of a row of cells: Eqs. (26) and (27).

The waves are the eigenvalues exp(-j q c) of the cell's transfer pencil. Nearly all of them die within a cell,
and finding those would be most of a point's cost. So the pencil is turned into an operator with the
eigenvalues 1/(2 cos(q c) - 2), of which Arnoldi's method gives the few large ones in a few steps.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Booleans, Complexes, Floats
from .algebra import Numbers, adjoint, transposed
from .chain import Chain, Coupling, Scattering
from .elimination import solved

#: In nepers a cell. A faster decay is that of a mode which the near field stands for, or close to it.
OPAQUE = 6.0

#: Of Arnoldi's method, after which a frequency may be settled. Each eigenvalue is double, and while rounding
#: brings in its twin a few steps fail, so the first tries lie close together.
_STEPS = (7, 8, 11, 15, 20)
#: A short search has missed no wave if each eigenvalue above this share of the least that it could have is
#: found to that residual, and a smaller one has appeared.
_RIVAL, _FOUND = 0.3, 1e-3
_CONVERGED = 1e-7  # the residual of an eigenvalue, relative; past it all eigenvalues are found
_ROUNDING = 1e-4  # of cos(q c) - 1: a smaller imaginary part may be the interpolation's, in a narrow band
_EQUAL = 1e-6  # nepers: waves that differ by less are equally attenuated


def _resolvent(cell: Scattering) -> Complexes:
    """C of Eq. (26), whose eigenvalues are 1/(exp(-j q c) - 1). It acts on both directions."""
    size = cell.s11.shape[-1]
    pencil, one = np.empty((len(cell.s11), 2, size, 2, size), complex), np.eye(2 * size)
    pencil[:, 0, :, 0], pencil[:, 0, :, 1] = cell.s21 - one[:size, :size], cell.s22
    pencil[:, 1, :, 0], pencil[:, 1, :, 1] = -cell.s11, one[:size, :size] - cell.s12
    found = solved(pencil.reshape(-1, 2 * size, 2 * size), one)
    found[:, size:, size:] -= one[size:, size:]
    return found


class _Waves(NamedTuple):
    """Eigenvalues of C + C^2 by frequency, their vectors as columns, and their relative residuals."""

    values: Complexes
    vectors: Complexes
    residuals: Floats


class _Arnoldi:
    """Arnoldi's method for C + C^2 at many frequencies, which finds the eigenvalues that are large."""

    def __init__(self, resolvent: Complexes, start: Complexes) -> None:
        self.resolvent, self.steps, most = resolvent, 0, _STEPS[-1]
        self.basis = np.empty((len(resolvent), most + 1, len(start)), complex)
        self.projected = np.zeros((len(resolvent), most + 1, most), complex)
        vector = self._applied(start[:, None])[..., 0]
        self.basis[:, 0] = vector / np.linalg.norm(vector, axis=1, keepdims=True)

    def _applied(self, vector: Complexes) -> Complexes:
        return self.resolvent @ (vector + self.resolvent @ vector)

    def keep(self, chosen: Booleans) -> None:
        self.resolvent, self.basis, self.projected = (
            self.resolvent[chosen],
            self.basis[chosen],
            self.projected[chosen],
        )

    def after(self, steps: int) -> _Waves:
        """Go on until there are so many steps in all."""
        basis, projected = self.basis, self.projected
        for step in range(self.steps, steps):
            vector, before = self._applied(basis[:, step, :, None]), basis[:, : step + 1]
            for _ in range(2):  # once is not enough, as the eigenvalues span many decades
                overlap = (before @ vector.conj()).conj()
                vector = vector - transposed(before) @ overlap
                projected[:, : step + 1, step] += overlap[..., 0]
            length = np.linalg.norm(vector, axis=1) + 1e-300
            projected[:, step + 1, step], basis[:, step + 1] = length[:, 0], vector[..., 0] / length
        self.steps = steps
        values, vectors = np.linalg.eig(projected[:, :steps, :steps])
        residuals = abs(projected[:, steps, steps - 1, None] * vectors[:, -1] / values)
        return _Waves(values, transposed(basis[:, :steps]) @ vectors, residuals)


def _all_waves(resolvent: Complexes) -> _Waves:
    values, vectors = np.linalg.eig(resolvent)
    return _Waves(values + values**2, vectors, np.zeros(values.shape))


def _half_phase(values: Complexes) -> Complexes:
    """q c/2, up to its sign, from an eigenvalue 1/(2 cos(q c) - 2)."""
    return np.arcsin(np.sqrt(-0.25 / values))


def _is_crosswise(waves: _Waves, resolvent: Complexes, passed: Complexes, crosswise: Booleans) -> Booleans:
    """Which of them are the wave with E across the boards.

    A vector is any mixture of the waves at q and -q, whose amplitudes interfere. C + 1/2 has opposite
    eigenvalues for the two, and so parts them.
    """
    if not crosswise.any():
        return np.zeros(waves.values.shape, bool)
    count, size = passed.shape[1], resolvent.shape[-1] // 2
    slow = np.r_[:count, size : size + count]
    mixed = waves.vectors[:, slow]
    squares = abs(resolvent[:, slow] @ waves.vectors + mixed / 2) ** 2
    squares += abs(waves.values[:, None] + 0.25) * abs(mixed) ** 2
    amplitude = (squares[:, :count] + squares[:, count:]) * abs(passed[..., None]) ** 2
    return amplitude[:, crosswise].sum(axis=1) > 0.5 * amplitude.sum(axis=1)


def _least_attenuated(waves: _Waves, left_out: Booleans) -> tuple[Complexes, Booleans]:
    """Its eigenvalue, and of equals the shortest's; and whether it and all its rivals have been found."""
    half, each = _half_phase(waves.values), np.arange(len(left_out))
    attenuation = np.where(left_out | np.isnan(half), np.inf, 2 * abs(half.imag))
    least = attenuation.min(axis=1, keepdims=True)
    best = np.where(attenuation <= least + _EQUAL, abs(half.real), -1.0).argmax(axis=1)
    # A wave that is less attenuated has an eigenvalue of at least 1/(2 cosh + 2).
    is_rival = abs(waves.values) * (2 * np.cosh(least) + 2) > _RIVAL
    complete = ~is_rival.all(axis=1) & ~(is_rival & (waves.residuals > _FOUND)).any(axis=1)
    return waves.values[each, best], complete & (waves.residuals[each, best] <= _CONVERGED)


def _eigenvalue(cell: Scattering, passed: Complexes, crosswise: Booleans) -> Complexes:
    """Of the least attenuated wave. Each frequency takes the shortest search that settles it."""
    resolvent, size = _resolvent(cell), cell.s11.shape[-1]
    start = _any_vector(2 * size)
    start[np.flatnonzero(crosswise)] = start[size + np.flatnonzero(crosswise)] = 0.0
    value = np.full(len(resolvent), complex(np.nan, np.nan))
    unsettled = np.flatnonzero(np.isfinite(resolvent.sum(axis=(1, 2))))
    search = _Arnoldi(resolvent if len(unsettled) == len(value) else resolvent[unsettled], start)
    for steps in [*(steps for steps in _STEPS if steps < len(start)), None]:
        if not len(unsettled):
            break
        waves = search.after(steps) if steps else _all_waves(search.resolvent)
        left_out = _is_crosswise(waves, search.resolvent, passed[unsettled], crosswise)
        value[unsettled], settled = _least_attenuated(waves, left_out)
        unsettled = unsettled[~settled]
        search.keep(~settled)
    return value


def _is_forward(cells: Chain, coupling: Coupling, turn: Floats) -> Booleans:
    """Eq. (27): whether the lossless wave with the phase +turn across a cell carries power toward +z."""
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
    return solved(matrix + 1e-14j * np.eye(size), _any_vector(size)[:, None])


def _any_vector(size: int) -> Complexes:
    """One that has a share in every eigenvector."""
    return np.exp(1j * np.arange(size) ** 2.0)


def bloch_phase(cells: Chain, coupling: Coupling, cell: Scattering, lossy: bool) -> Complexes:
    """q c by frequency, for the wave that decays or carries power toward +z. ``cell`` follows another."""
    value = _eigenvalue(cell, coupling.passed, cells.crosswise)
    is_real = abs(value.imag) <= _ROUNDING * abs(value)
    half = _half_phase(value if lossy else np.where(is_real, value.real + 0j, value))
    turn, attenuation = 2 * abs(half.real), 2 * abs(half.imag)
    # With loss, the wave that decays toward +z is forward if Im cos(q c) > 0. Without it, a wave that decays
    # has a twin with the opposite Re q. Where one travels, and any loss is too small to tell, its power does.
    forward = value.imag < 0 if lossy else np.ones(len(value), bool)
    if (travels := is_real & (value.real <= -0.25)).any():
        forward[travels] = _is_forward(cells, Coupling(*(part[travels] for part in coupling)), turn[travels])
    return np.where(forward, turn, 0.0 - turn) - 1j * attenuation
