"""Resonant scatterers: from a geometry to the resonance f0 and the strength of a point dipole.

Near resonance, Re(1/alpha) = (f0^2/f^2 - 1)/strength, with m = alpha H for a ring and p = eps alpha E for
a wire. Conductors are perfect and infinitely thin. Lengths are in m, f0 in Hz and strength in m^3, and
``eps`` is the relative permittivity around the conductors. The ``_paper`` circuits are those of the source
papers, which miss the resonance by up to ten times; the others are fitted to full-wave results.

These are closed forms that are evaluated once per scatterer, so they broadcast instead of looping. A
geometry for which a formula has no meaning gives a result that is not a positive, finite number.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ellipkm1

from ..constants import EPS0, MU0
from ..numerics.compiled import Floats
from ..quantities import host_frequency


class Resonance(NamedTuple):
    f0: Floats
    strength: Floats


def srr_mean_radius(r: Floats, w: Floats, d: Floats) -> Floats:
    """The radius of the middle of the slot between two edge-coupled rings."""
    return r + w + d / 2


def srr(r: Floats, w: Floats, d: Floats, eps: Floats) -> Resonance:
    """Edge-coupled rings: inner radius r of the inner ring, strip width w, gap d from edge to edge."""
    radius = srr_mean_radius(r, w, d)
    u, v, c = w / radius, d / radius, _coplanar_capacitance(w, d)
    (f0, strength), x = _ring_circuit(radius, u, c, eps)
    return Resonance(
        f0 * np.exp(0.605 * u - 0.265 * v - 4.64 * u * x + 0.032 / c),
        strength * np.exp(-0.68 * u**2 + 1.225 * v**2 + 1.573 * x + 1.829 * u * x),
    )


def bc_srr(r: Floats, w: Floats, d: Floats, eps: Floats) -> Resonance:
    """Broadside-coupled rings: mean radius r, strip width w, distance d between their planes."""
    u, v, c = w / r, d / r, _broadside_capacitance(w, d)
    (f0, strength), x = _ring_circuit(r, u, c, eps)
    return Resonance(
        f0 * np.exp(0.198 * u + 0.12 * u**2 - 0.15 * np.sqrt(u * v) + 0.013 / c),
        strength * np.exp(-0.619 * u**2 + 1.422 * x - 2.744 * u * x + 0.931 * v * x),
    )


def loaded_wire(l: Floats, a: Floats, inductance: Floats, eps: Floats) -> Resonance:
    """A wire of half length l and radius a, with an inductance (H) at its centre.

    A short dipole of capacitance C = 0.97 pi eps l/(ln(l/a) - 1), in series with the load and with the
    inductance that makes the unloaded wire resonate at kl = pi/2. The factors 0.97 and 0.18 are fitted.
    """
    c = wire_capacitance(l, a)
    kl = 1 / np.sqrt(inductance * c / (MU0 * l) + (2 / np.pi) ** 2)
    return Resonance(host_frequency(kl / l, eps), l**3 * c * (1 + 0.18 * kl**2))


def wire_capacitance(l: Floats, a: Floats) -> Floats:
    """C/(eps l) of a short dipole of half length l and radius a."""
    return 0.97 * np.pi / (np.log(l / a) - 1)


def srr_paper(r: Floats, w: Floats, d: Floats, eps: Floats) -> Resonance:
    """`srr` as in Belov & Simovski 2005, eq. A1. It has no capacitance for d >= 2 w."""
    xi = (w + d) / (2 * r)
    inductance = _loop_inductance(w / r) + (1 - xi) * np.log(4 / xi) - 2 + xi
    kr = 1 / np.sqrt(inductance * np.arccosh(2 * w / d) / np.pi)
    return Resonance(host_frequency(kr / r, eps), np.pi**2 * r**3 / inductance)


def bc_srr_paper(r: Floats, w: Floats, d: Floats, eps: Floats) -> Resonance:
    """`bc_srr` as in Simovski, Belov & He 2003: a parallel-plate capacitance, with no fringing."""
    xi = d / (2 * r)
    inductance = _loop_inductance(w / r) + (1 + 0.75 * xi**2) * np.log(4 / xi) - 2
    kr = 1 / np.sqrt(inductance * np.pi * w / (2 * d))
    return Resonance(host_frequency(kr / r, eps), 2 * np.pi**2 * r**3 / inductance)


def loaded_wire_paper(l: Floats, a: Floats, inductance: Floats, eps: Floats) -> Resonance:
    """`loaded_wire` as in Belov & Simovski 2005, eq. A4 and A5: the wire has no inductance of its own."""
    c = np.pi / np.log(2 * l / a)
    return Resonance(1 / (2 * np.pi * np.sqrt(inductance * c * l * EPS0 * eps)), l**3 * c)


def srr_permittivity(w: Floats, d: Floats, eps: Floats, thickness: Floats | None) -> Floats:
    """What edge-coupled rings see on one face of a board in air; a thickness of None is a half space.

    eps_eff = 1 + (eps - 1)/2 Q(k1)/Q(k), with k1 = tanh(pi d/(4 t))/tanh(pi (d + 2 w)/(4 t)).
    """
    if thickness is None:
        return (eps + 1) / 2
    inner, outer = np.pi * d / (4 * thickness), np.pi * (d + 2 * w) / (4 * thickness)
    k1 = np.tanh(inner) / np.tanh(outer)
    # On a thin film k1 rounds to 1, so 1 - k1 is formed from exponentials, and kept as a logarithm.
    rest = -2 * np.expm1(-np.pi * w / thickness) / ((1 + np.exp(-2 * inner)) * -np.expm1(-2 * outer))
    filling = _elliptic_ratio(k1, np.log(rest * (1 + k1)) - 2 * inner) / _coplanar_capacitance(w, d)
    return 1 + (eps - 1) / 2 * filling


def bc_srr_permittivity(w: Floats, d: Floats, eps: Floats) -> Floats:
    """What broadside-coupled rings see on the two faces of a board of thickness d in air."""
    return (eps + 1) / 2 + (eps - 1) / (2 * np.sqrt(1 + 5 * d / w))


def _loop_inductance(u: Floats) -> Floats:
    """L/(mu0 R) of a flat ring of width u R."""
    return np.log(32 / u) - 2


def _ring_circuit(radius: Floats, u: Floats, c: Floats, eps: Floats) -> tuple[Resonance, Floats]:
    """Marques' circuit, which the fits correct: one ring's inductance, and a capacitance pi R eps c/2.

    Also gives its (k0 R)^2, on which the fits depend.
    """
    inductance = _loop_inductance(u)
    x = 2 / (np.pi * c * inductance)
    return Resonance(host_frequency(np.sqrt(x) / radius, eps), np.pi**2 * radius**3 / inductance), x


def _elliptic_ratio(k: Floats, log_complement: Floats) -> Floats:
    """Q(k) = K(k')/K(k), given also ln(k'^2) = ln(1 - k^2)."""
    quarter = np.where(log_complement < -40, np.log(4) - log_complement / 2, ellipkm1(np.exp(log_complement)))
    return ellipkm1(k**2) / quarter


def _coplanar_capacitance(w: Floats, d: Floats) -> Floats:
    """Capacitance per length, over eps, of two strips side by side: Q(d/(d + 2 w))."""
    k = d / (d + 2 * w)
    return _elliptic_ratio(k, np.log(2 * w / (d + 2 * w) * (1 + k)))


def _broadside_capacitance(w: Floats, d: Floats) -> Floats:
    """Capacitance per length, over eps, of two strips face to face (Hammerstad and Jensen's microstrip)."""
    q = 2 * w / d
    shape = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / q) ** 0.7528))
    return np.pi / np.log(shape / q + np.sqrt(1 + 4 / q**2))
