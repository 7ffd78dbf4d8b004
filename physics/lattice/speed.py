"""Group speeds of a lattice's lossless waves, over that of light in the host. All in SI."""

import math

import numpy as np

from ..numerics.compiled import Floats, Records, kernel, records
from ..numerics.zone import fold
from .bands import inverse_polarizability, load
from .ewald import Cell, constant, new_cell, slope
from .modes import modes_on_line

_OFF_ROOT = 1e-9  # of s: far more than the searches leave, and so no root of D - C
_MOST_MODES = 4  # that are looked at along a line


@kernel
def _speeds(cell: Cell, points: Records, out: Floats) -> None:
    for m in range(out.size):
        point = points[m]
        out[m] = math.nan
        if not (point.k > 0.0 and math.isfinite(point.qx + point.qy + point.qz)):
            continue
        unit, resonance = load(cell, point.a, point.b, point.c, point.k0, point.strength)
        s = (point.k * unit) ** 2
        qx, qy = fold(point.qx * unit, cell.edge[0]), fold(point.qy * unit, cell.edge[1])
        value, change = constant(cell, s, qx, qy, fold(point.qz * unit, cell.edge[2]))
        by_s = resonance.s0 / s / s / resonance.fill + change
        if abs(inverse_polarizability(resonance, s) - value) < _OFF_ROOT * abs(s * by_s):
            square = 0.0
            for axis in range(3):
                square += (slope(cell, axis) / by_s) ** 2
            out[m] = math.sqrt(square / (4 * s))


def group_speed(**point: Floats) -> Floats:
    """|dk/dq| of the mode at k, qx, qy and qz, in the design a, b, c, k0 and strength.

    It has a last axis of length 1, and is NaN for a band that is a light line and leaves the dipoles at rest.
    """
    shape, points = records(**point)
    out = np.empty(len(points))
    _speeds(new_cell(), points, out)
    return out.reshape(*shape, 1)


def axis_speeds(
    axes: str, a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats
) -> Floats:
    """Of the waves at k along some of the axes x, y and z, on a last axis and padded with NaN."""
    rays = [(float(axis == "x"), float(axis == "y"), float(axis == "z")) for axis in axes]
    found = [modes_on_line(a, b, c, k0, strength, k, (0.0, 0.0, 0.0), ray, _MOST_MODES) for ray in rays]
    return np.concatenate([modes.speed for modes in found], axis=-1)
