"""The loss of round wires of finite conductivity. All is SI, and fields go as exp(+jwt).

Equation numbers are those of "Metal loss" in docs/physics/wire-media.md.
"""

import numpy as np
from scipy import special

from ..constants import MU0
from ..numerics.compiled import Complexes, Floats
from . import plasma

#: From this |z| on, two terms of the series for I0/I1 are right to 4e-11. SciPy gives up from 1e9.
_THIN_SKIN = 1e5
#: In ln r, for the slope of kp. Its curvature then adds 1e-6, and the series' rounding 1e-5.
_STEP = 1e-3


def skin_depth(conductivity: Floats, frequency: Floats) -> Floats:
    return 1 / np.sqrt(np.pi * MU0 * frequency * conductivity)


def _surface_factor(depths: Floats) -> Complexes:
    """F of eq. L1, for a radius of so many skin depths. It tends to 1 + j, as on a flat surface."""
    z = (1 + 1j) * depths
    return (1 + 1j) * np.where(abs(z) < _THIN_SKIN, special.ive(0, z) / special.ive(1, z), 1 + 0.5 / z)


def internal_impedance(radius: Floats, conductivity: Floats, frequency: Floats) -> Complexes:
    """Z in ohm/m (eq. L1)."""
    depth = skin_depth(conductivity, frequency)
    return _surface_factor(radius / depth) / (2 * np.pi * radius * conductivity * depth)


def plasma_quality_factor(
    hexagonal: bool, a: Floats, b: Floats, radius: Floats, conductivity: Floats, frequency: Floats
) -> Floats:
    """Q of the mode at the plasma frequency, by Wheeler's rule (eq. L2)."""
    thicker = np.minimum(radius * np.exp(_STEP), 0.5 * np.minimum(a, b))  # at most touching
    high, low = (plasma.full_wave(hexagonal, a, b, r) for r in (thicker, thicker * np.exp(-2 * _STEP)))
    slope = np.log(high / low) / (2 * _STEP)  # S = d ln kp/d ln r
    depths = radius / skin_depth(conductivity, frequency)
    return depths / (slope * _surface_factor(depths).real)
