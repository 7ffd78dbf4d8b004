"""Ohmic and dielectric loss of a scatterer, as its share of 1/Q at the resonance. The shares add.

Q is unloaded: it leaves out radiation, which cancels in a lattice. All is SI, and the arguments are named as
in `.circuits`. Roughness, plating and solder are left out.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..constants import MU0
from ..numerics.compiled import Floats
from ..quantities import edge_cutoff, host_wavenumber
from ..wires.loss import skin_depth
from .circuits import Resonance, wire_capacitance


@register_jitable(error_model="numpy")
def wire_resistance(depths: Any) -> Any:
    """A round wire's resistance per length over omega mu0, from its radius in skin depths.

    It joins the limits of direct current and of a thin skin, and is within 1.2 % of the Bessel functions.
    """
    inverse = 1.0 / depths
    return (0.25 * inverse + ((0.75 * inverse) ** 6 + 0.5**6) ** (1 / 6)) * inverse / (2.0 * np.pi)


def ring_metal(
    kind: str, radius: Floats, w: Floats, d: Floats, ring: Resonance, conductivity: Floats, thickness: Floats
) -> Floats:
    """Of a pair of rings of that mean radius: 1/Q = strength delta K/(3 pi w R^3), with the skin depth delta.

    Each ring's current falls linearly to its split, so the pair has two thirds of one ring's resistance. K is
    a strip's resistance over that of two evenly loaded skins. Its constants are fitted to 200 axisymmetric
    finite-element solutions for each kind of ring, with 0.05 <= thickness/delta <= 100.
    """
    delta = skin_depth(conductivity, ring.f0)
    x = thickness / delta
    edge = edge_cutoff(thickness, delta)
    wide, close, thick, u = w / (w + edge), w / (w + d), x**2 / (x**2 + 4), w / radius
    if kind == "srr":
        proximity = 2.24 * wide * u * close**2 - 0.27 * u + 0.107 * thick * np.log1p(w / d)
    else:
        proximity = wide * u * close * (2.76 - 1.8 * close) + 0.4 * thick * close**2
    thin_metal = (1 + (2 / x) ** 4) ** 0.25
    crowding = 1 + np.log1p((w / edge) ** 2) / np.pi**2
    return ring.strength / radius**3 * delta / (3 * np.pi * w) * thin_metal * crowding * np.exp(proximity)


def board(filling: Floats, eps: Floats, loss_tangent: Floats) -> Floats:
    """The loss tangent times the board's share of the electric energy; eps_eff = 1 + (eps - 1) filling."""
    return loss_tangent * eps * filling / (1 + (eps - 1) * filling)


def wire_metal(l: Floats, a: Floats, f0: Floats, eps: Floats, conductivity: Floats) -> Floats:
    """omega C R of a loaded wire. Its current is nearly triangular, so that two thirds of l count in R."""
    kl = host_wavenumber(f0, eps) * l
    resistance = 2 / 3 * (1 + 0.13 * kl**2) * wire_resistance(a / skin_depth(conductivity, f0))
    return kl**2 * wire_capacitance(l, a) * resistance


def inductor(l: Floats, a: Floats, f0: Floats, eps: Floats, inductance: Floats, quality: Floats) -> Floats:
    """omega^2 L C/QL: the load's own loss, times its share of the magnetic energy."""
    return host_wavenumber(f0, eps) ** 2 * l * wire_capacitance(l, a) * inductance / (MU0 * quality)
