"""The dispersion function of wires in any direction that meets the ground.

In the notation of `.structure`, with z in units of 1/k0, the fields

    X = (Ex, Ey, -j wire potential)        Y = (-j eta0 Hy, j eta0 Hx, -j uz wire polarization)

obey X' = j A X + B Y and Y' = G X + j A^T Y, with real A, B and G (`_system`). The ground asks for X = 0. The
top face asks for the air's two conditions and for no current at the wires' ends, Y3 = 0 (Silveirinha,
Fernandes & Costa 2008). Only the `abc` theory has the third components; in the others they stand still.

A transfer matrix would lose every digit in a thick slab or among dense wires. Power is conserved, however, so
between the waves X + jY and X - jY a layer has a unitary scattering matrix. That of a thin layer is doubled
until it spans the slab, in a number of steps that is the logarithm of the thickness, and nothing can grow.

The determinant of the boundary conditions is then a product of factors det(1 - contraction), each with a
phase that is free of any ambiguity of 2 pi. The determinant is real, so their sum is a whole multiple of pi,
and that multiple is the count of modes below this frequency at this ky.
"""

import cmath
import math

import numpy as np

from ..numerics.compiled import Floats, jit
from .matrices import (
    IDENTITY,
    SERIES_NORM,
    block,
    cos_sin,
    inverse,
    log_det,
    minus,
    plus,
    symmetric_times,
    times,
    transpose,
)
from .structure import ABC, LOCAL, Slab, air, plane_waves, squares

_MOST_DOUBLINGS = 60


@jit
def tilted_form(slab: Slab, d: float, x: float) -> tuple[float, float]:
    """A real function without poles whose zeros are the modes, and the count of modes."""
    rates, s1, s2, trace = _system(slab, d, x)
    doublings = _thin(rates, d)
    if doublings > _MOST_DOUBLINGS:
        return math.nan, math.nan

    # The thin layer. Its scattering matrix is symmetric: so are the transmissions up and down, and the
    # reflection from below is the transpose of that from above.
    cos, sin = cos_sin(rates)
    lower = block(cos, sin, 3, 3)
    down = inverse(lower)
    reflection = times(block(cos, sin, 0, 3), down)
    up = minus(block(cos, sin, 0, 0), symmetric_times(reflection, block(cos, sin, 3, 0)))
    log = log_det(lower)

    for _ in range(doublings):
        loop = minus(IDENTITY, symmetric_times(transpose(reflection), reflection))
        echoes = inverse(loop)
        inward, outward = times(echoes, down), times(up, reflection)
        up = plus(symmetric_times(up, up), symmetric_times(times(outward, echoes), transpose(outward)))
        reflection = plus(reflection, times(outward, inward))
        down = symmetric_times(down, inward)
        log = 2.0 * log + log_det(loop)

    # The ground reflects with -1, and the top face with exp(-2j angle).
    loop = plus(IDENTITY, transpose(reflection))
    reflection = minus(reflection, times(up, times(inverse(loop), down)))
    top = air(slab, d, x)
    te = _log_near(complex(top.pe * s1, -top.re / s1), top.wave.phase - 0.5 * math.pi)
    tm = _log_near(complex(top.rm * s2, top.pm / s2), top.wave.phase + 0.5 * math.pi)
    face = ((cmath.exp(-2j * te.imag), 0j, 0j), (0j, cmath.exp(-2j * tm.imag), 0j), IDENTITY[2])
    log += log_det(loop) + log_det(minus(IDENTITY, times(face, reflection))) + te + tm

    count = np.rint((log.imag - trace * d) / math.pi)
    bo, be = plane_waves(slab, d, x)
    size = math.exp(log.real - _growth(bo, d) - _growth(be, d))
    return (size if count % 2.0 == 0.0 else -size), count


@jit
def _system(slab: Slab, d: float, x: float) -> tuple[Floats, float, float, float]:
    """The real matrix R of (X + jY, X - jY)' = j R (X + jY, X - jY), two scales, and the trace of A.

    Each X_i is multiplied, and each Y_i divided, by a scale s_i that makes B_ii and G_ii alike in size.
    """
    e, ux, uy, uz, kap2 = slab.e, slab.ux, slab.uy, slab.uz, (slab.density / d) ** 2
    n2, q2 = squares(slab, x)
    n = math.sqrt(n2)
    a, b, g = np.zeros((3, 3)), np.zeros((3, 3)), np.zeros((3, 3))
    if slab.theory == ABC:
        w = 0.0
        a[2, 0], a[2, 1], a[2, 2] = -ux / uz, -uy / uz, n * uy / uz
        b[1, 2] = b[2, 1] = -n / e
        b[2, 2], g[2, 2] = 1.0 / (kap2 * uz**2) - 1.0 / e, -e * kap2
        s3 = math.sqrt(math.sqrt(e * kap2) / math.sqrt(1.0 / (kap2 * uz**2) + 1.0 / e))
    else:
        # w = -chi/eps_zz, where chi is the wires' susceptibility along themselves
        w = kap2 / (e - kap2 * uz**2 if slab.theory == LOCAL else e * ux**2 + n2 * uz**2)
        a[1, 0], a[1, 1] = -n * w * uz * ux, -n * w * uz * uy
        s3 = 1.0
    over_ez = 1.0 / (e - kap2 * uz**2) if slab.theory == LOCAL else (1.0 + w * uz**2) / e
    b[0, 0], b[1, 1] = 1.0, 1.0 - n2 * over_ez
    g[0, 0], g[1, 1] = q2 - (e - 1.0) + e * w * ux**2, e * w * uy**2 - e
    g[0, 1] = g[1, 0] = e * w * ux * uy
    s1 = math.sqrt(math.sqrt(n2 + e + e * abs(w) * ux**2))
    s2 = math.sqrt(math.sqrt((e + e * abs(w) * uy**2) / (1.0 + n2 * abs(over_ez))))

    scales = (s1, s2, s3)
    rates = np.empty(36)
    for i in range(3):
        for j in range(3):
            ratio, both = scales[i] / scales[j], scales[i] * scales[j]
            aij, aji, bij, gij = a[i, j] * ratio, a[j, i] / ratio, b[i, j] * both, g[i, j] / both
            rates[6 * i + j] = 0.5 * (aij + aji + gij - bij)
            rates[6 * i + j + 3] = 0.5 * (aij - aji + gij + bij)
            rates[6 * i + j + 18] = 0.5 * (aij - aji - gij - bij)
            rates[6 * i + j + 21] = 0.5 * (aij + aji - gij + bij)
    return rates, s1, s2, a[1, 1] + a[2, 2]


@jit
def _thin(rates: Floats, d: float) -> int:
    """Multiply R by the thickness d / 2^k that is thin enough for a series, and return k."""
    norm = 0.0
    for i in range(6):
        row = 0.0
        for j in range(6):
            row += abs(rates[6 * i + j])
        norm = max(norm, row)
    doublings = 0
    while norm * d > SERIES_NORM and doublings <= _MOST_DOUBLINGS:
        d *= 0.5
        doublings += 1
    for i in range(36):
        rates[i] *= d
    return doublings


@jit
def _log_near(z: complex, phase: float) -> complex:
    """The logarithm of z whose imaginary part is nearest to ``phase``."""
    angle = math.atan2(z.imag, z.real)
    return complex(math.log(abs(z)), angle + math.tau * np.rint((phase - angle) / math.tau))


@jit
def _growth(b: float, d: float) -> float:
    """log(2 cosh) of a wave's decay across the slab."""
    decay = d * math.sqrt(max(-b, 0.0))
    return decay + math.log1p(math.exp(-2.0 * decay))
