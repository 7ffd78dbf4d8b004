"""A lattice, or a guide's lattice of images, as a row of planes of dipoles that couple by their harmonics.

A plane has the periods a and b, and repeats along z. Lengths are in units of that period c, and wavenumbers
in units of 1/c. The harmonics are kx = (2m + sx) pi/a and ky = (2n + sy) pi/b for all integers, and decay
as gamma^2 = kappa^2 - k^2, with kappa^2 = kx^2 + ky^2. With u = cos q and the cell's volume V,

    V C(u) = V C(u0) + sum r [1/(p - u) - 1/(p - u0)],      p = cosh gamma,   r = W sinh(gamma)/(2 gamma)

W is k^2 - kx^2 for dipoles along x, and kappa^2 for dipoles along z. Both p and r are real and regular, also
through a cut-off. So one real Ewald sum, at u0, continues C to every complex q. All this needs k < pi and
k max(a, b) < 2 pi.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, jit
from .ewald import Cell, constant, harmonic, reshape

#: The greatest ratio of two periods. The harmonics grow in number as its square.
MAX_ASPECT = 30.0

_DEPTH = 32.0  # a root can lie as far out as the second pole, so the table ends exp(-_DEPTH) past that one
_SAME = 1e-12  # harmonics whose kappa^2 differ by less than this share are one


class Planes(NamedTuple):
    """A design, with all that does not depend on the frequency."""

    a: float
    b: float
    sx: float  # from 0 to 1
    sy: float
    axial: bool  # the dipoles lie along z
    harmonics: Floats  # a row for each kappa, ascending: kappa^2, how many have it, and their sum of kx^2


@jit
def _side(share: float, edge: float, n: int) -> tuple[float, float]:
    """The n-th smallest kx^2 or ky^2, and how many harmonics have it."""
    paired = share == 0.0 or share == 1.0
    wave = harmonic(share * edge, edge, 2 * n if paired else n)
    return wave * wave, 2.0 if paired and wave != 0.0 else 1.0


@jit
def new_planes(a: float, b: float, sx: float, sy: float, axial: bool) -> Planes:
    """List the harmonics in order, by merging the rows of equal kx, each of which ascends."""
    ex, ey = math.pi / a, math.pi / b
    reach = math.hypot(sx * ex, sy * ey) + 4.0 * min(ex, ey) + _DEPTH
    rows = int(reach / (ex if 0.0 < sx < 1.0 else 2.0 * ex)) + 1
    table = np.empty((rows * (int(reach / (ey if 0.0 < sy < 1.0 else 2.0 * ey)) + 1), 3))
    taken, heads = np.zeros(rows, np.int64), np.empty(rows)
    for m in range(rows):
        heads[m] = _side(sx, ex, m)[0] + _side(sy, ey, taken[m])[0]
    size, last = 0, reach**2
    while True:
        m = int(np.argmin(heads))
        square = heads[m]
        if not square < last:
            return Planes(a, b, sx, sy, axial, table[:size])
        along, count = _side(sx, ex, m)
        count *= _side(sy, ey, taken[m])[1]
        taken[m] += 1
        heads[m] = along + _side(sy, ey, taken[m])[0]
        if size and square - table[size - 1, 0] <= _SAME * square:
            table[size - 1, 1] += count
            table[size - 1, 2] += count * along
        elif square > 0.0 or not axial:  # a plane wave along the dipoles does not meet them
            table[size, 0], table[size, 1], table[size, 2] = square, count, count * along
            size += 1
            if size == 2:
                last = min(last, (math.sqrt(square) + _DEPTH) ** 2)


@jit
def renew(planes: Planes, a: float, b: float, sx: float, sy: float) -> Planes:
    """Planes for the next point, which are those of the last if only the scatterer or frequency differs."""
    if a == planes.a and b == planes.b and sx == planes.sx and sy == planes.sy:
        return planes
    return new_planes(a, b, sx, sy, planes.axial)


@jit
def no_planes(axial: bool) -> Planes:
    """What `renew` starts from."""
    return Planes(math.nan, math.nan, math.nan, math.nan, axial, np.empty((0, 3)))


@jit(forceinline=True)
def weight(planes: Planes, n: int, k: float) -> float:
    """The sum of W over the harmonics of one kappa."""
    square, count, along = planes.harmonics[n, 0], planes.harmonics[n, 1], planes.harmonics[n, 2]
    return count * square if planes.axial else count * k * k - along


@jit
def anchor(cell: Cell, planes: Planes, k: float) -> tuple[float, float]:
    """u0, which is the end of the zone that lies further from the first pole, and V C there."""
    sz = 1.0 if k * k - planes.harmonics[0, 0] < (0.5 * math.pi) ** 2 else 0.0
    if planes.axial:
        unit, shares = reshape(cell, 1.0, planes.a, planes.b), (sz, planes.sx, planes.sy)
    else:
        unit, shares = reshape(cell, planes.a, planes.b, 1.0), (planes.sx, planes.sy, sz)
    qx, qy, qz = shares[0] * cell.edge[0], shares[1] * cell.edge[1], shares[2] * cell.edge[2]
    return 1.0 - 2.0 * sz, constant(cell, (k * unit) ** 2, qx, qy, qz)[0]
