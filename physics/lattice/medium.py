"""The local uniaxial medium that stands in for a dipole lattice: qy^2 + qz^2 = (1 + chi) (k^2 - qx^2).

1 + chi is the axial permeability for rings, and the axial permittivity over the host's for wires. With the
macroscopic field split off, C = Creg - (k^2 - qx^2)/(V (k^2 - q^2)), the lattice obeys that same equation
with 1/chi = V (D - Creg(k, q)). A local medium holds Creg fixed. All in SI; k0 is k at the resonance.
"""

import numpy as np

from ..numerics.compiled import Floats, Records, kernel, records
from ..scatterers.resonance import detuning
from .ewald import Cell, constant, new_cell, reshape


@kernel
def _regular_parts(cell: Cell, points: Records, out: Floats) -> None:
    for m in range(out.size):
        point = points[m]
        unit = reshape(cell, point.a, point.b, point.c)
        out[m] = constant(cell, (point.k * unit) ** 2, 0.0, 0.0, 0.0)[0] + 1


def regular_part(a: Floats, b: Floats, c: Floats, k: Floats | float) -> Floats:
    """V Creg(k, 0). At k = 0 it is V Cs, the static constant, which is 1/3 for a cube."""
    shape, points = records(a=a, b=b, c=c, k=k)
    out = np.empty(len(points))
    _regular_parts(new_cell(), points, out)
    return out.reshape(shape)


def inverse_susceptibility(
    a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats, *, dynamic: bool
) -> Floats:
    """1/chi: V (D - Creg(k, 0)) if ``dynamic``, and otherwise V (D - Cs).

    The second is Clausius and Mossotti's (Belov and Simovski 2005, homogenization, equation 6). The first
    puts 1 + chi = 0 at the lattice's true band edge.
    """
    return detuning(k, k0) * (a * b * c / strength) - regular_part(a, b, c, k if dynamic else 0.0)


def local_wavenumber(inverse_chi: Floats, k: Floats, cosine: Floats) -> Floats:
    """k sqrt((1 + chi)/(1 + chi cos^2 theta)) along a ray, and NaN where that is imaginary or infinite."""
    square = np.where(
        (cosine == 1) | np.isinf(inverse_chi), 1.0, (inverse_chi + 1) / (inverse_chi + cosine**2)
    )
    return k * np.sqrt(np.where((square >= 0) & (square < np.inf), square, np.nan))


def local_bands(
    a: Floats,
    b: Floats,
    c: Floats,
    k0: Floats,
    strength: Floats,
    along: Floats,
    across: Floats,
    *,
    dynamic: bool,
) -> Floats:
    """The k of the local medium's two bands, along a last axis, at qx^2 = along and qy^2 + qz^2 = across.

    With Creg fixed the equation is a quadratic in k^2. The dynamic Creg is found by iteration, and has no
    band where k max(a, b, c) >= pi.
    """
    a, b, c, k0, strength, along, across = (x[..., None] for x in (a, b, c, k0, strength, along, across))
    fill, bragg = strength / (a * b * c), np.pi / np.maximum(np.maximum(a, b), c)
    k = np.zeros(2)
    for _ in range(100):
        pole = 1 + fill * regular_part(a, b, c, np.fmin(k, bragg))
        zero = pole - fill
        half = (k0**2 + zero * along + pole * across) / 2
        product = k0**2 * (along + across)
        larger = half + np.sqrt(np.maximum(half**2 - zero * product, 0))
        k, before = np.sqrt(np.where([True, False], product / larger, larger / zero)), k
        moving = np.abs(k - before) > 1e-13 * k
        if not (dynamic and moving.any()):
            break
    return np.where(moving | (k >= bragg), np.nan, k) if dynamic else k
