"""The complex wave of lossy wires and rings, and the usable part of their band, in the units of `.equation`.

The rings' loss adds j 2 a b k0/(k Q strength) to y. The wires' resistance R1 adds -j 2 b R1/(omega mu0) to x.
It is left out of the currents that vary along the wires, which are far weaker.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..numerics.compiled import Complexes, Floats, Records, jit, kernel, records
from ..numerics.linear import reciprocal
from ..propagation.phase import is_real, signed_phase
from ..propagation.usable_band import usable_band
from ..scatterers.loss import wire_resistance
from ..scatterers.resonance import detuning
from .band import Band
from .equation import Cell, Harmonics, at_frequency, equation, is_lossy, mode_impedance, u_slope, with_loss
from .modes import dominant

_LEAST_PHASE = 1e-8  # cos q cannot tell a smaller q from zero


class Lattice(NamedTuple):
    """A design: the numbers of `Cell`, the rings' 1/Q, and the wires' radius in skin depths at k = 1."""

    a: Floats
    b: Floats
    radius: Floats
    k0: Floats
    strength: Floats
    loss: Floats
    depths: Floats


@jit
def lossy_at_frequency(exact: bool, point: Records, k: float) -> Harmonics:
    """The equation of a record of `Lattice`, at the host's wavenumber k."""
    at = at_frequency(
        Cell(point.a, point.b, point.radius, point.k0, point.strength, exact), k, detuning(k, point.k0)
    )
    rings = 2.0 * point.a * point.b * point.loss * point.k0 / (k * point.strength)
    return with_loss(at, -2.0 * point.b * wire_resistance(point.depths * math.sqrt(k)), rings)


@jit
def bloch_phase(at: Harmonics) -> complex:
    """q of the dominant mode, with the sign of `signed_phase`, or NaN."""
    q, _, u = dominant(at)
    if not cmath.isfinite(q):
        return complex(math.nan, math.nan)
    forward = u.imag > 0.0 or not is_lossy(at)
    if is_real(u, is_lossy(at), 1.0 + abs(u)):  # the rings' loss would move u by -j (dF/dy)/(dF/du)
        forward = not equation(at, u.real).wires.real * u_slope(at, u.real) > 0.0
    return signed_phase(u - 1.0, forward)


@kernel
def _waves(exact: bool, points: Records, out: Complexes) -> None:
    for m in range(len(points)):
        at = lossy_at_frequency(exact, points[m], points[m].k)
        out[0, m] = q = bloch_phase(at)
        if not abs(q) > _LEAST_PHASE:
            q = complex(_LEAST_PHASE, 0.0)
        values = equation(at, cmath.cos(q))
        above, below = mode_impedance(at.k, q, values.x + 1j * at.x_loss, values.z)
        out[1, m] = q / at.k * above * reciprocal(below)


def waves(exact: bool, lattice: Lattice, k: Floats) -> Complexes:
    """The dominant mode's q and mu, along a first axis."""
    shape, points = records(**lattice._asdict(), k=k)
    out = np.empty((2, len(points)), complex)
    _waves(exact, points, out)
    return out.reshape(2, *shape)


@register_jitable(error_model="numpy")
def _wave(design: tuple[bool, Records], k: float) -> complex:
    return bloch_phase(lossy_at_frequency(design[0], design[1], k))


@kernel
def _usable(exact: bool, points: Records, out: Floats) -> None:
    for m in range(len(points)):
        point = points[m]
        if not math.isnan(point.lower):
            edges = (point.lower, point.upper)
            usable_band(_wave, (exact, point), edges, edges, point.turns != 0.0, point.limit, out[m])


def usable(exact: bool, lattice: Lattice, band: Band, limit: Floats) -> Floats:
    """The results of `usable_band` for the backward band, or NaN, along a first axis."""
    lower = np.where(np.isfinite(band.band_upper), band.backward_lower, np.nan)
    one_way = (band.backward_lower == band.band_lower) & (band.backward_upper == band.band_upper)
    shape, points = records(
        **lattice._asdict(), lower=lower, upper=band.backward_upper, turns=~one_way, limit=limit
    )
    out = np.full((len(points), 5), np.nan)
    _usable(exact, points, out)
    return out.T.reshape(5, *shape)
