"""The metal's loss, and what a mode's Q leaves of its band. Lengths are in units of c.

Loss is a small perturbation of the lossless mode. A flat strip's current is infinite at its edges, so the
integral of |J|^2 is cut off at a distance that the metal's thickness sets. That formula takes the
profile of a flat strip, so the thick strip's is first turned into the flat one's; see `.thickness`.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, as_bool, jit, kernel
from ..numerics.lapack import PLAIN, TRANSPOSED, multiply
from ..quantities import edge_cutoff
from .geometry import BC_SRR
from .mesh import WIRE
from .near import Cell
from .quadrature import GAUSS, MOST_NODES

_DECIBELS = 20.0 / math.log(10.0)  # in a neper
_STEPS = 16  # between two samples of a band, at which the attenuation is interpolated


class Metal(NamedTuple):
    conductance: float  # the conductivity times the impedance of free space times c; infinite if perfect
    roughness: float = 0.0  # rms


@jit
def _transformed(matrix: Floats, change: Floats) -> Floats:
    """change^T matrix change."""
    half, whole = np.empty_like(matrix), np.empty_like(matrix)
    multiply(matrix, PLAIN, change, PLAIN, half, 1.0, 0.0)
    multiply(change, TRANSPOSED, half, PLAIN, whole, 1.0, 0.0)
    return whole


@kernel
def profile_resistance(cell: Cell, metal: Metal, k: float, wire: bool) -> Floats:
    """Over the impedance of free space: the loss of the currents T_m/sqrt(1 - u^2), as a matrix in m.

    A sheet of thickness t has the resistance Re(g coth(g t/2))/(2 sigma) to its own current, with
    g = (1 + j)/delta, and 2 Re(g tanh(g t/2))/sigma to a field along it. The latter comes from the twin of
    a broadside ring.
    """
    width, count = cell.design.wire if wire else cell.design.width, len(cell.nodes.u)
    depth = math.sqrt(2.0 / (k * metal.conductance))
    g = complex(1.0, 1.0) / depth
    ratio = cmath.tanh(0.5 * g * min(cell.design.metal, 80.0 * depth))  # by then it is 1
    rough = 1.0 + 2.0 / math.pi * math.atan(1.4 * (metal.roughness / depth) ** 2)  # Eq. 27
    own = rough * (g / ratio).real / (2.0 * metal.conductance)  # Eq. 24
    facing = rough * (g * ratio).real / (2.0 * metal.conductance)
    edge = edge_cutoff(cell.design.metal, depth)
    whole = 0.5 * (math.pi**2 + math.log1p((width / edge) ** 2))  # the integral of 1/(1 - u^2), cut off
    matrix, field = np.zeros((count, count)), np.zeros(count)
    for i in range(MOST_NODES):
        u, weight = GAUSS[MOST_NODES, 0, i], GAUSS[MOST_NODES, 1, i]
        if cell.design.ring == BC_SRR and not wire:
            z = complex(u, 2.0 * cell.design.thickness / width)
            root = cmath.sqrt(z - 1.0) * cmath.sqrt(z + 1.0)
            term = 1.0 / root
            for m in range(count):  # each profile, smoothed by Poisson's kernel across the board
                field[m], term = -term.imag, term * (z - root)
        for m in range(count):
            for n in range(m & 1, count, 2):
                product = math.cos(m * math.acos(u)) * math.cos(n * math.acos(u))
                matrix[m, n] += weight * (  # Eq. 25
                    own * (0.5 * whole + (product - 1.0) / (1.0 - u * u)) + facing * field[m] * field[n]
                )
    return _transformed(matrix, cell.flat_profiles[1 if wire else 0])


@jit
def dissipation(cell: Cell, flows: Floats, metal: Metal, k: float) -> float:
    """v^H R v over the impedance of free space, from `.reduced.node_currents` of v's two parts."""
    nodes, along = cell.nodes, cell.rules.nodes
    count, size = len(nodes.u), nodes.point.shape[1]
    total, profile = 0.0, np.empty(count)
    resistance, chebyshev = profile_resistance(cell, metal, k, as_bool(False)), np.empty((count, count))
    for m in range(count):
        for i in range(count):
            chebyshev[m, i] = (2.0 if m else 1.0) * math.cos(m * math.acos(nodes.u[i]))
    for p in range(len(cell.pieces.strip)):
        if cell.pieces.strip[p] == WIRE and cell.pieces.strip[p - 1] != WIRE:
            resistance = profile_resistance(cell, metal, k, as_bool(True))
        for j in range(along):
            for part in range(4):  # y and z, real and imaginary
                profile.fill(0.0)
                for i in range(count):
                    node = i * along + j
                    value = flows[part // 2, p * size + node, part % 2] / math.sqrt(nodes.area[p, node])
                    for m in range(count):
                        profile[m] += chebyshev[m, i] * value
                for m in range(count):
                    for n in range(count):
                        total += profile[m] * resistance[m, n] * profile[n] / GAUSS[along, 1, j]
    return total / math.pi**2


@jit
def usable_band(
    u: Floats, s: Floats, slope: Floats, damping: Floats, most: float
) -> tuple[float, float, float]:
    """The least attenuation in dB a cell, and the least and greatest k^2 at which it is within ``most``.

    The band is given by samples of u = cos(phase), s = k^2, ds/du and 1/Q. Loss turns s into s (1 - j/Q),
    which moves u by -j s/(Q ds/du). While that is small, the attenuation is omega c/(2 Q v_g) in nepers;
    unlike that formula, it stays finite at the edges.
    """
    least, lower, upper = math.inf, math.inf, -math.inf
    last_s = last_loss = math.nan
    for step in range((len(u) - 1) * _STEPS + 1):
        i = min(step // _STEPS, len(u) - 2)
        start, end = math.acos(u[i]), math.acos(u[i + 1])
        here, span = math.cos(start + (end - start) * (step / _STEPS - i)), u[i + 1] - u[i]
        t, chord = (here - u[i]) / span, (s[i + 1] - s[i]) / span
        # Hermite's cubic, as its departure from the chord.
        first, second = slope[i] - chord, slope[i + 1] - chord
        value = s[i] + span * t * (chord + (1.0 - t) * (first * (1.0 - t) - second * t))
        rate = chord + first * (1.0 - t) * (1.0 - 3.0 * t) + second * t * (3.0 * t - 2.0)
        shift = value * (damping[i] + t * (damping[i + 1] - damping[i])) / max(abs(rate), 1e-100)
        focal = 0.5 * (math.hypot(here - 1.0, shift) + math.hypot(here + 1.0, shift))
        loss = _DECIBELS * math.acosh(max(focal, 1.0))  # Eq. 29
        least = min(least, loss)
        if step and (loss <= most) != (last_loss <= most):
            crossing = last_s + (value - last_s) * (most - last_loss) / (loss - last_loss)
            lower, upper = min(lower, crossing), max(upper, crossing)
        if loss <= most:
            lower, upper = min(lower, value), max(upper, value)
        last_s, last_loss = value, loss
    return (least, lower, upper) if lower <= upper else (least, math.nan, math.nan)
