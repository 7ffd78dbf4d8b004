"""A rectangular metal guide, a by b, with one scatterer on its axis in every period c.

The images in the walls make a lattice, and the guide's modes are the lattice's along one line in its zone
(Belov and Simovski 2005, Phys. Rev. E 72, 036618, equations 10 to 13):

=====================  ==============  ===============
loading                lattice cell    lattice q
=====================  ==============  ===============
magnetic_transverse    a, b, c         (pi/a, 0, q)
magnetic_longitudinal  c, a, b         (q, 0, 0)
electric_transverse    a, b, c         (0, pi/b, q)
electric_longitudinal  c, a, b         (q, pi/a, pi/b)
=====================  ==============  ===============

Lengths are in m, wavenumbers in rad/m and the strength in m^3. k0 is the host's wavenumber at the resonance.
"""

import math
from typing import NamedTuple

import numpy as np

from ..lattice.bands import axial_range, first_pole, load, root_between, transverse_branch
from ..lattice.ewald import Cell, new_cell
from ..lattice.medium import inverse_susceptibility
from ..lattice.modes import Modes, modes_on_line
from ..numerics.compiled import Floats, Records, kernel, records
from ..numerics.zone import fold


class Loading(NamedTuple):
    longitudinal: bool  # the dipoles lie along the guide
    origin: tuple[float, float, float]  # the lattice's q at q = 0, in units of the zone's edges

    def cell(self, a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats, Floats]:
        """The periods of the lattice of images, with the one along the dipoles first."""
        return (c, a, b) if self.longitudinal else (a, b, c)

    @property
    def planes(self) -> tuple[float, float, bool]:
        """The images in one cross-section: their phases along x and y over pi, and whether they are axial."""
        sx, sy = self.origin[1:] if self.longitudinal else self.origin[:2]
        return sx, sy, self.longitudinal

    @property
    def direction(self) -> tuple[float, float, float]:
        return (1.0, 0.0, 0.0) if self.longitudinal else (0.0, 0.0, 1.0)


LOADINGS = {
    "magnetic_transverse": Loading(False, (1.0, 0.0, 0.0)),
    "magnetic_longitudinal": Loading(True, (0.0, 0.0, 0.0)),
    "electric_transverse": Loading(False, (0.0, 1.0, 0.0)),
    "electric_longitudinal": Loading(True, (0.0, 1.0, 1.0)),
}


@kernel
def _bands(cell: Cell, points: Records, longitudinal: bool, origin: tuple[float, ...], out: Floats) -> None:
    for m in range(out.size):
        point = points[m]
        unit, resonance = load(cell, point.a, point.b, point.c, point.k0, point.strength)
        qx, qy, qz = origin[0] * cell.edge[0], origin[1] * cell.edge[1], origin[2] * cell.edge[2]
        along = fold(point.q * unit, cell.edge[0 if longitudinal else 2])
        q = (along, qy, qz) if longitudinal else (qx, qy, along)
        pole = first_pole(cell, q) if longitudinal else qx * qx + qy * qy + along * along
        out[m] = math.sqrt(root_between(cell, resonance, q, 0.0, pole, resonance.s0)) / unit


def band(
    loading: Loading, a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, q: Floats
) -> Floats:
    """The host's wavenumber k in the lowest band. That is never the light line: the guide has no TEM wave."""
    a, b, c = loading.cell(a, b, c)
    shape, points = records(a=a, b=b, c=c, k0=k0, strength=strength, q=q)
    out = np.empty(len(points))
    _bands(new_cell(), points, loading.longitudinal, loading.origin, out)
    return out.reshape(shape)


@kernel
def _passbands(
    cell: Cell, points: Records, longitudinal: bool, origin: tuple[float, ...], out: Floats
) -> None:
    for m in range(len(points)):
        point = points[m]
        unit, resonance = load(cell, point.a, point.b, point.c, point.k0, point.strength)
        qx, qy, qz = origin[0] * cell.edge[0], origin[1] * cell.edge[1], origin[2] * cell.edge[2]
        if longitudinal:
            lower, upper = axial_range(cell, resonance, qy, qz)
            falling_lower = falling_upper = math.nan
        else:
            lower, upper, falling_lower, falling_upper = transverse_branch(cell, resonance, qx, qy)
        for n, s in enumerate((lower, upper, falling_lower, falling_upper)):
            out[n, m] = math.sqrt(s) / unit


def passband(loading: Loading, a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats) -> Floats:
    """Along a first axis: the least and greatest k of the lowest band, then of its falling part or NaN."""
    a, b, c = loading.cell(a, b, c)
    shape, points = records(a=a, b=b, c=c, k0=k0, strength=strength)
    out = np.empty((4, len(points)))
    _passbands(new_cell(), points, loading.longitudinal, loading.origin, out)
    return out.reshape(4, *shape)


def modes(
    loading: Loading, a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats, size: int
) -> Modes:
    """The modes with 0 <= q <= pi/c that excite the scatterers, in any band."""
    return modes_on_line(*loading.cell(a, b, c), k0, strength, k, loading.origin, loading.direction, size)


def speeds(loading: str, **point: Floats) -> Floats:
    """dk/dq of the first few of those modes, padded with NaN."""
    return modes(LOADINGS[loading], **point, size=4).speed


def effective_wavenumber(
    loading: Loading, a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats
) -> Floats:
    """q in a guide filled with the Clausius-Mossotti medium (equations 17, 20 and 21), or NaN if imaginary.

    That medium does not act on the longitudinal magnetic loading's wave, which so has none.
    """
    cell = loading.cell(a, b, c)
    qx, qy, qz = (share * np.pi / period for share, period in zip(loading.origin, cell, strict=True))
    mu = 1 + 1 / inverse_susceptibility(*cell, k0, strength, k, dynamic=False)
    square = k**2 - (qy**2 + qz**2) / mu if loading.longitudinal else mu * (k**2 - qx**2) - qy**2
    return np.sqrt(np.where((square >= 0) & (square < np.inf) & any(loading.origin), square, np.nan))
