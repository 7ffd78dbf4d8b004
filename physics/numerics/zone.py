"""Folding a phase or a wavenumber into the first Brillouin zone."""

import math

from .compiled import jit

PI_REST = 1.2246467991473532e-16  # pi - math.pi


@jit
def principal_angle(x: float) -> float:
    """x less the nearest multiple of 2 pi."""
    if abs(x) <= math.pi:
        return x
    if abs(x) < 3.0 * math.pi:
        return (x - math.copysign(2.0 * math.pi, x)) - math.copysign(2.0 * PI_REST, x)
    return math.atan2(math.sin(x), math.cos(x))


@jit
def fold(q: float, edge: float) -> float:
    """The equivalent of q between 0 and the zone's edge. Within rounding of either, it is that exactly."""
    q = abs(q)
    rounding = 1e-15 * q
    if q > edge:
        q = abs(principal_angle(q * (math.pi / edge))) * (edge / math.pi)
    return 0.0 if q < rounding else edge if q > edge - rounding else q
