"""What the searches for the guided waves of a chain and of a grid share. Lengths are in any one unit."""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Booleans, Floats, Integers, jit
from ..scatterers.resonance import detuning

EPS = float(np.finfo(float).eps)

#: A mode that hugs the light line is listed while q - k exceeds this part of (q at the zone's edge) - k.
NEAREST = 1e-9

#: Where k is within this fraction of the zone's edge, or past it, nothing is guided.
CLOSED = 1e-12

#: Phases per period beyond this have lost too many digits to be folded into the first zone.
MAX_PHASE = 1e9


class Interaction(NamedTuple):
    """``value`` in 1/m^3; it means nothing where it is ``singular`` or the inputs are ``extreme``."""

    value: np.ndarray
    singular: Booleans
    extreme: Booleans


class Modes(NamedTuple):
    """Wavenumbers in rad/m, ascending, and group velocities over the host's speed of light, padded with NaN.

    ``total`` is the number of modes, kept or not, and -1 where the search failed.
    """

    q: Floats
    velocity: Floats
    total: Integers
    extreme: Booleans


@jit
def moderate(x: float) -> bool:
    """Whether a dimensionless input is such that no product in a search can overflow or underflow."""
    return 1e-30 <= x <= 1e30


@jit
def inverse_polarizability(k: float, k0: float, strength: float) -> tuple[float, float, float]:
    """D = Re(1/alpha) = (k0^2/k^2 - 1)/strength, dD/dk, and how far rounding can move D - C.

    A difference below the last counts as zero at a band edge, so that the edge's own frequency has its mode.
    """
    ratio = k0 / k
    scale = ratio * ratio / strength
    return detuning(k, k0) / strength, -2.0 * scale / k, 32.0 * EPS * (scale + 1.0)


@jit
def snap(difference: float, noise: float) -> float:
    return 0.0 if abs(difference) <= noise else difference
