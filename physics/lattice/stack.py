"""S-parameters of N planes of dipoles along x, between two half spaces. See `.planes` for the units.

The planes lie at z_i = i + 1/2 in the host, which fills 0 < z < N. Outside, the permittivity is n2 times the
host's. A flat face does not mix harmonics, so each splits into a TE and a TM part, with a weight w and a
reflection rho from inside. With gf^2 = kappa^2 - n2 k^2, and s = -1 for magnetic dipoles, +1 for electric,

    w_TE = -gamma kx^2/(2 kappa^2),      w_TM = k^2 ky^2/(2 gamma kappa^2)      (swapped if electric)
    rho_TE = s (gamma - gf)/(gamma + gf),      rho_TM = s (gf - n2 gamma)/(gf + n2 gamma)

Summed over both parts of all harmonics, with e = exp(-gamma) and 1/L = 1 - (rho e^N)^2, the field at plane i
from the moment of plane j has gone straight, or been reflected an odd or an even number of times:

    V G_ij = sum w [e^l + L rho (e^(i + j + 1) + e^(2N - i - j - 1)) + L rho^2 (e^(2N - l) + e^(2N + l))]

for l = |i - j|. A plane's own term, e^0, is what the lattice's C leaves after the other planes. The first
harmonic is the ports' mode. It drives the moments m, and they radiate into it:

    v_i = L (e^z_i + rho e^(2N - z_i)),      (V d - V G) m = v
    S11 = s [-L rho (1 - e^2N) + (1 - rho^2) w sum v_i m_i]
    S21 = (1 - rho^2) [L e^N + w sum v_(N-1-i) m_i]

This is exact for point dipoles. The system is not split into its even and odd halves: S21 would then be their
difference, and lose its digits in a stop band.
"""

import cmath
import math

import numpy as np

from ..numerics.compiled import Complexes, Floats, Records, as_bool, as_int, jit, kernel, records
from ..numerics.linear import reciprocal, solve
from ..scatterers.resonance import lossy_detuning
from .bloch import Row, least_attenuated
from .ewald import Cell, new_cell
from .planes import Planes, anchor, no_planes, renew, weight

_DEPTH = 40.0  # a path that is exp(-_DEPTH) weaker than that of the ports' mode is left out
#: On the hollow guide's cut-off the sums are 0/0, so k keeps this share away. That holds S21 to 1e-7.
_OFF_CUTOFF = 1e-9


@jit
def _decay(square: float) -> complex:
    """The root that is positive, or j times positive."""
    return complex(math.sqrt(square), 0.0) if square >= 0.0 else complex(0.0, math.sqrt(-square))


@jit
def _reflections(square: float, k: float, n2: float, sign: float) -> tuple[complex, complex]:
    """rho_TE and rho_TM of a harmonic with that kappa^2."""
    inside, outside = _decay(square - k * k), _decay(square - n2 * k * k)
    return (
        sign * (inside - outside) * reciprocal(inside + outside),
        sign * (outside - n2 * inside) * reciprocal(outside + n2 * inside),
    )


@jit
def _paths(planes: Planes, k: float, u0: float, n2: float, sign: float, cells: int) -> Complexes:
    """Four sums for each power of e up to 2N: of w, L rho w, L rho^2 w and L rho^2 e^2N w.

    In place of the first's power 0 stands minus the share of V C(u0) that comes from other planes.
    """
    sums = np.zeros((2 * cells + 1, 4), np.complex128)
    slowest = _decay(planes.harmonics[0, 0] - k * k).real
    for n in range(len(planes.harmonics)):
        square, count, along = planes.harmonics[n, 0], planes.harmonics[n, 1], planes.harmonics[n, 2]
        gamma = _decay(square - k * k)
        e = cmath.exp(-gamma) if gamma.imag else complex(math.exp(-gamma.real), 0.0)
        straight = 0.5 * weight(planes, n, k) * reciprocal(gamma)
        sums[0, 0] -= 2.0 * straight * e * (u0 - e) * reciprocal(1.0 + e * e - 2.0 * e * u0)
        steps = int(min(2.0 * cells, _DEPTH / (gamma.real - slowest))) if n else 2 * cells
        odd = even = beyond = 0j
        if n2 != 1.0:
            there_and_back = cmath.exp(-2.0 * cells * gamma) if steps == 2 * cells else 0j
            te, tm = _reflections(square, k, n2, sign)
            first = -0.5 * gamma * (along / square)
            second = 0.5 * k * k * (count - along / square) * reciprocal(gamma)
            for w, rho in ((first, te), (second, tm)) if sign < 0.0 else ((second, te), (first, tm)):
                if w != 0.0:
                    once = w * rho * reciprocal(1.0 - rho * rho * there_and_back)
                    odd, even = odd + once, even + once * rho
            beyond = even * there_and_back
        sums[0, 3] += beyond
        power = e
        for i in range(1, steps + 1):
            sums[i, 0] += straight * power
            sums[i, 1] += odd * power
            sums[i, 2] += even * power
            sums[i, 3] += beyond * power
            power *= e
    return sums


@jit
def _scatter(
    planes: Planes, k: float, u0: float, gap: complex, n2: float, sign: float, cells: int
) -> tuple[complex, complex]:
    """S11 and S21, for gap = V (d - C(u0))."""
    sums = _paths(planes, k, u0, n2, sign, cells)
    gamma, rho = _decay(planes.harmonics[0, 0] - k * k), _reflections(planes.harmonics[0, 0], k, n2, sign)[0]
    through, e = cmath.exp(-cells * gamma), cmath.exp(-gamma)
    loop = reciprocal(1.0 - (rho * through) * (rho * through))
    drive, power = np.zeros(cells, np.complex128), loop * cmath.exp(-0.5 * gamma)
    for i in range(cells):
        drive[i] += power
        drive[cells - 1 - i] += rho * through * power
        power *= e

    system = np.empty((cells, cells + 1), np.complex128)
    for i in range(cells):
        for j in range(cells):
            apart, mirrored = abs(i - j), i + j + 1
            odd = sums[mirrored, 1] + sums[2 * cells - mirrored, 1]
            system[i, j] = -(sums[apart, 0] + odd + sums[2 * cells - apart, 2] + sums[apart, 3])
        system[i, i] += gap
        system[i, cells] = drive[i]
    solve(system)

    back = on = 0j
    for i in range(cells):
        back += drive[i] * system[i, cells]
        on += drive[cells - 1 - i] * system[i, cells]
    w, passed = 0.5 * weight(planes, as_int(0), k) * reciprocal(gamma), 1.0 - rho * rho
    return sign * (passed * w * back - loop * rho * (1.0 - through * through)), passed * (
        loop * through + w * on
    )


@kernel
def _samples(cell: Cell, points: Records, sign: float, out: Complexes) -> None:
    planes = no_planes(as_bool(False))
    for m in range(len(points)):
        point = points[m]
        planes = renew(planes, point.a, point.b, point.sx, point.sy)
        k, inverse = point.k, lossy_detuning(point.k, point.k0, point.loss) * (1.0 / point.fill)
        cutoff = math.sqrt(planes.harmonics[0, 0])
        if abs(k - cutoff) < _OFF_CUTOFF * k:
            k = cutoff * (1.0 + _OFF_CUTOFF)
        u0, interaction = anchor(cell, planes, k)
        gap = inverse - interaction
        out[0, m], out[1, m] = _scatter(planes, k, u0, gap, point.n2, sign, round(point.cells))
        out[2, m] = least_attenuated(planes, k, u0, gap)


def transmission(
    row: Row,
    k: Floats,
    cells: Floats,
    sx: Floats | float,
    sy: Floats | float,
    n2: Floats | float,
    magnetic: bool,
) -> Complexes:
    """S11, S21 and the Bloch wave's phase q, along a first axis. With n2 other than 1 the ports are TE."""
    shape, points = records(**row._asdict(), k=k, cells=cells, sx=sx, sy=sy, n2=n2)
    out = np.empty((3, len(points)), complex)
    _samples(new_cell(), points, -1.0 if magnetic else 1.0, out)
    return out.reshape(3, *shape)
