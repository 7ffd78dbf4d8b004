"""The local uniaxial medium that stands in for a dipole lattice: qy^2 + qz^2 = (1 + chi) (k^2 - qx^2).

1 + chi is the axial permeability for rings, and the axial permittivity over the host's for wires. With the
macroscopic field split off, C = Creg - (k^2 - qx^2)/(V (k^2 - q^2)), the lattice obeys that same equation
with 1/chi = V (D - Creg(k, q)). A local medium holds Creg fixed. All in SI; k0 is k at the resonance.
"""

import numpy as np

from ..compiled import Floats, jit
from .bands import stack
from .ewald import Cell, constant, new_cell, reshape


@jit
def _regular_parts(cell: Cell, points: Floats, out: Floats) -> None:
    for m in range(out.size):
        unit = reshape(cell, points[0, m], points[1, m], points[2, m])
        out[m] = constant(cell, (points[3, m] * unit) ** 2, 0.0, 0.0, 0.0)[0] + 1


def regular_part(a: Floats, b: Floats, c: Floats, k: Floats | float) -> Floats:
    """V Creg(k, 0). At k = 0 it is V Cs, the static constant, which is 1/3 for a cube."""
    shape, points = stack(a, b, c, k)
    out = np.empty(points.shape[1])
    _regular_parts(new_cell(), points, out)
    return out.reshape(shape)


def inverse_susceptibility(
    a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats, *, dynamic: bool
) -> Floats:
    """1/chi: V (D - Creg(k, 0)) if ``dynamic``, and otherwise V (D - Cs).

    The second is Clausius and Mossotti's (Belov and Simovski 2005, homogenization, equation 6). The first
    puts 1 + chi = 0 at the lattice's true band edge.
    """
    return ((k0 / k) ** 2 - 1) * (a * b * c / strength) - regular_part(a, b, c, k if dynamic else 0.0)


def local_wavenumber(inverse_chi: Floats, k: Floats, cosine: Floats) -> Floats:
    """k sqrt((1 + chi)/(1 + chi cos^2 theta)) along a ray, and NaN where that is imaginary or infinite."""
    square = np.where(
        (cosine == 1) | np.isinf(inverse_chi), 1.0, (inverse_chi + 1) / (inverse_chi + cosine**2)
    )
    return k * np.sqrt(np.where((square >= 0) & (square < np.inf), square, np.nan))
