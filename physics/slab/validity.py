"""Where a slab of real wires departs from the medium that stands for it."""

from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Floats
from ..wires.limits import long_period

#: How much longer than they are the wires may seem. The fit's scatter then keeps the true share below 0.1.
_MOST_LENGTHENING = 0.088
#: Wires that are given by kp alone are taken to be this thin, in periods, which gives this kp a.
_THIN_RADIUS, _THIN_KP = 0.01, 1.371
_LEAST_KP = 1.0  # kp times the longer period is above this for wires thicker than 0.0005 periods


def lengthening(radius: Floats | float, gap: Floats | float, eps_host: Floats) -> Floats:
    """The length that the capacitance of a pin's tip adds to the pin, with every length in periods.

    The medium has no such capacitance, so its lower stop band edge is too high by this over the pin's length.
    The first term is the top face's capacitance to the cover over the pin's own for each length. The second
    is the fringe's, fitted to `pins.stopband`.
    """
    face = (-np.log(radius) - 0.3) * radius**2 / (2.0 * gap * eps_host)
    return face + 0.19 * radius**0.3 * (0.73 + 1.0 / eps_host) * (1.0 + np.log1p(0.03 / gap))


def loaded_tips(
    thickness: Floats,
    kp: Floats,
    a: Floats | None,
    b: Floats | None,
    wire_radius: Floats | None,
    uz: Floats,
    eps_host: Floats,
    cover_gap: Floats | None,
    theory: str,
) -> Any:
    """Where the tips put the wires' resonance about 10 % or more below the medium's."""
    if a is None or b is None or wire_radius is None:
        period = _THIN_KP / kp
        wire_radius = _THIN_RADIUS * period
    else:
        period = np.maximum(a, b)
    gap = np.inf if cover_gap is None else cover_gap / period
    added = period * lengthening(wire_radius / period, gap, eps_host)
    return (added * uz > _MOST_LENGTHENING * thickness) & (uz > 0.0) & (theory == "abc")


def short_wave(ky: Floats, kp: Floats, a: Floats | None, b: Floats | None) -> Booleans:
    """Where a wave varies too fast along the slab for the wires to act as a medium."""
    return (kp > 0.0) & (ky > (kp if a is None or b is None else np.minimum(kp, np.pi / np.maximum(a, b))))


def high_frequency(k0: Floats, eps_host: Floats, kp: Floats, a: Floats | None, b: Floats | None) -> Any:
    """Where a period is over half a wavelength in the host, or must be, to judge by kp."""
    periods = (_LEAST_KP / kp,) if a is None else (a, b)
    return (kp > 0.0) & long_period(k0 * np.sqrt(eps_host), *periods)
