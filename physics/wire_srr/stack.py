"""S-parameters of N planes of wires and rings at normal incidence, in the units of `.equation`.

The planes lie at z_i = i + 1/2, and the ports' reference planes at 0 and N. The unknowns are each plane's
mean current I and its rings' moment M. Planes l = |i - j| apart couple by the harmonics of `.equation`, now
with the plane wave g_00 = j k among them:

    W^m_ij = sum_n exp(-g l)/g,      T^m_ij = sign(i - j) sum_n (-1)^n exp(-g l)
    Y_ij = -sum_mn (k^2 - ky^2) exp(-g l)/g + 2 sum_m>0 (k/g_m0)^2 [T^m (W^m)^-1 T^m]_ij

On the diagonal, the terms within one plane stand in for the evanescent sums. With v_i = exp(-j k z_i),

    W^0 I + T^0 M = v/(j k),      T^0 I + Y M = v
    S11 = -sum v_i (I_i - j k M_i),      S21 = exp(-j k N) - sum v_(N-1-i) (I_i + j k M_i)
"""

import cmath

import numpy as np

from ..numerics.compiled import Complexes, Floats, Records, jit, kernel, records
from ..numerics.linear import solve
from .equation import Harmonics
from .lossy import Lattice, bloch_phase, lossy_at_frequency

_NEGLIGIBLE = 1e-18


@jit
def _evanescent_sums(at: Harmonics, m: int, cells: int) -> Floats:
    """For each l > 0, the sums over n in W^m, in -Y and in T^m, without the plane wave."""
    sums, terms = np.zeros((cells, 3)), at.terms
    for i in range(int(at.rows[m - 1, 0]) if m else 0, int(at.rows[m, 0])):
        power = terms[1, i]
        for l in range(1, cells):
            sums[l, 0] += terms[2, i] * power
            sums[l, 1] += terms[2, i] * terms[3, i] * power
            sums[l, 2] += terms[4, i] * power
            power *= terms[1, i]
            if power < _NEGLIGIBLE:
                break
    return sums


@jit
def _add_varying_current(rings: Complexes, sums: Floats, own: float, factor: float) -> None:
    """Add factor T W^-1 T, for one m > 0."""
    cells = len(sums)
    system = np.empty((cells, 2 * cells))
    for i in range(cells):
        for j in range(cells):
            system[i, j] = sums[abs(i - j), 0] if i != j else own
            system[i, cells + j] = sums[i - j, 2] if i > j else -sums[j - i, 2]
    solve(system)
    for i in range(cells):
        for l in range(cells):
            coupling = factor * (sums[i - l, 2] if i > l else -sums[l - i, 2])
            for j in range(cells if abs(coupling) > _NEGLIGIBLE else 0):
                rings[i, j] += coupling * system[l, cells + j]


@jit
def _scatter(at: Harmonics, cells: int) -> tuple[complex, complex]:
    k, wave = at.k, np.empty(cells, np.complex128)
    for l in range(cells):
        wave[l] = cmath.exp(-1j * k * l)
    system, half = np.empty((2 * cells, 2 * cells + 1), np.complex128), cmath.exp(-0.5j * k)
    for i in range(cells):
        for j in range(cells):
            system[i, j] = wave[abs(i - j)] * (-1j / k)
            system[i, cells + j] = system[cells + i, j] = ((i > j) - (i < j)) * wave[abs(i - j)]
            system[cells + i, cells + j] = wave[abs(i - j)] * (1j * k)
        system[i, i] += complex(at.x, at.x_loss)
        system[cells + i, cells + i] += complex(at.y, at.y_loss)
        system[i, -1], system[cells + i, -1] = half * wave[i] * (-1j / k), half * wave[i]

    for m in range(len(at.rows)):
        sums = _evanescent_sums(at, m, cells)
        for i in range(cells):
            for j in range(cells):
                l = abs(i - j)
                system[cells + i, cells + j] -= sums[l, 1] * (2.0 if m else 1.0)  # m and -m
                if m == 0:
                    system[i, j] += sums[l, 0]
                    system[i, cells + j] += sums[l, 2] if i > j else -sums[l, 2]
                    system[cells + i, j] = system[i, cells + j]
        if at.rows[m, 2] > 0.0:
            _add_varying_current(system[cells:, cells:], sums, at.rows[m, 1], 2.0 * at.rows[m, 2])
    solve(system)

    back = on = 0j
    for i in range(cells):
        current, moment = system[i, -1], 1j * k * system[cells + i, -1]
        back += half * wave[i] * (current - moment)
        on += half * wave[cells - 1 - i] * (current + moment)
    return -back, cmath.exp(-1j * k * cells) - on


@kernel
def _samples(exact: bool, points: Records, out: Complexes) -> None:
    for m in range(len(points)):
        at = lossy_at_frequency(exact, points[m], points[m].k)
        out[0, m], out[1, m] = _scatter(at, round(points[m].cells))
        out[2, m] = bloch_phase(at)


def transmission(exact: bool, lattice: Lattice, k: Floats, cells: Floats) -> Complexes:
    """S11, S21 and the Bloch wave's phase q, along a first axis."""
    # With cells last, numba would take these records for a subtype of those of `lossy.waves`, and warn.
    shape, points = records(cells=cells, **lattice._asdict(), k=k)
    out = np.empty((3, len(points)), complex)
    _samples(exact, points, out)
    return out.reshape(3, *shape)
