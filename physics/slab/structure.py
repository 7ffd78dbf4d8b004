"""The slab in dimensionless numbers, and the plane waves in its two layers.

Metal at z = 0, wire medium up to z = h, then air, open or closed by metal. Fields go as exp(+jwt - j ky y).
With k0 = w/c, every module of this package writes

    d = k0 h        kap = kp/k0        e = the host's permittivity        n = ky/k0        q^2 = n^2 - 1

and b = (kz/k0)^2 for a plane wave. A mode is searched for in a variable x, which is q over an open slab,
where modes crowd against the light line, and n under a cover. Either way a mode starts at x = 0.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import Floats, flatten, jit

THEORIES = ("abc", "nonlocal", "local")
ABC, NONLOCAL, LOCAL = range(3)

#: Wires along an axis leave the two polarizations apart, and their modes may cross. Other wires couple them.
TM, TE, COUPLED = range(3)

_NEGLIGIBLE_COMPONENT = 1e-12
_NEGLIGIBLE_DENSITY = 1e-50


class Slab(NamedTuple):
    """One design."""

    e: float
    density: float  # kp h
    gap: float  # the air under the cover, over h; 0 when open
    ux: float
    uy: float
    uz: float
    theory: int


def direction(theta: ArrayLike, phi: ArrayLike, density: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The wires' unit vector (sin theta sin phi, sin theta cos phi, cos theta), without its signs.

    Mirror symmetry and reciprocity make the modes independent of the signs. A slab without wires
    (``density`` = kp h = 0) is given wires along x, for which every theory is the plain slab's.
    """
    parts = np.sin(theta) * np.sin(phi), np.sin(theta) * np.cos(phi), np.cos(theta)
    ux, uy, uz = (np.where(np.abs(part) < _NEGLIGIBLE_COMPONENT, 0.0, np.abs(part)) for part in parts)
    plain = np.less(density, _NEGLIGIBLE_DENSITY)
    return np.where(plain, 1.0, ux), np.where(plain, 0.0, uy), np.where(plain, 0.0, uz)


def tabulate(
    thickness: Floats,
    kp: Floats,
    eps_host: Floats,
    theta: Floats,
    phi: Floats,
    cover_gap: Floats | None,
    *others: ArrayLike,
) -> tuple[tuple[int, ...], Floats, list[Floats]]:
    """The points' shape, a row of `Slab`'s numbers for each point, and the other arrays flattened alike."""
    density = kp * thickness
    gap = 0.0 if cover_gap is None else cover_gap / thickness
    shape, columns = flatten(eps_host, density, gap, *direction(theta, phi, density), *others)
    return shape, np.stack(columns[:6], axis=1), columns[6:]


@jit
def design(table: Floats, i: int, theory: int) -> Slab:
    """Row i of `tabulate`'s table."""
    return Slab(table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5], theory)


@jit
def is_tilted(slab: Slab) -> bool:
    return slab.uz > 0.0 and slab.ux + slab.uy > 0.0


@jit
def has_pins(slab: Slab) -> bool:
    """Whether the wires' TEM wave runs between the ground and the top face."""
    return slab.theory == ABC and slab.uz > 0.0


@jit
def polarizations(slab: Slab) -> tuple[int, int]:
    """The range of `TM`, `TE` and `COUPLED` that are solved, each on its own."""
    coupled = is_tilted(slab) or slab.ux * slab.uy > 0.0
    return (COUPLED, COUPLED + 1) if coupled else (TM, TE + 1)


@jit
def squares(slab: Slab, x: float) -> tuple[float, float]:
    """n^2 and q^2 at the search variable x."""
    return (x * x, (x - 1.0) * (x + 1.0)) if slab.gap > 0.0 else (1.0 + x * x, x * x)


@jit
def variable(slab: Slab, n: float) -> float:
    """The search variable x at the slow-wave factor n; 0 for a wave too fast to be guided."""
    return n if slab.gap > 0.0 else math.sqrt(max(n - 1.0, 0.0)) * math.sqrt(n + 1.0)


@jit
def plane_waves(slab: Slab, d: float, x: float) -> tuple[float, float]:
    """b of the ordinary wave, e - n^2, and of the extraordinary wave.

    In the nonlocal medium the latter is e - n^2 - kap^2. In the local one it follows from
    e k^2 - kap^2 (k.u)^2 = e (e - kap^2), and is the square of half the difference of the two roots kz.
    """
    e, kap2 = slab.e, (slab.density / d) ** 2
    n2, q2 = squares(slab, x)
    bo = (e - 1.0) - q2
    if slab.theory != LOCAL:
        return bo, bo - kap2
    if slab.uz == 0.0:
        return bo, bo - kap2 * (slab.ux**2 + bo * slab.uy**2 / e)
    ez = e - kap2 * slab.uz**2
    if slab.ux + slab.uy == 0.0:
        return bo, e - n2 * e / ez
    return bo, e * (e - kap2 - n2 * (1.0 - kap2 * slab.uy**2 / ez)) / ez


class Layer(NamedTuple):
    """A standing wave across a layer. Where b < 0, c and s are divided by cosh, so nothing overflows."""

    c: float  # cos(d sqrt b)
    s: float  # sin(d sqrt b) / sqrt b
    phase: float  # the real part of d sqrt b


@jit
def layer(b: float, d: float) -> Layer:
    root = math.sqrt(abs(b))
    if b > 0.0:
        return Layer(math.cos(d * root), math.sin(d * root) / root, d * root)
    return Layer(1.0, math.tanh(d * root) / root if b < 0.0 else d, 0.0)


class Air(NamedTuple):
    """What the air asks at the top face: pe Ex' + re Ex = 0 for TE waves, rm Hx + pm Hx' = 0 for TM."""

    pe: float
    re: float
    pm: float
    rm: float
    wave: Layer


@jit
def air(slab: Slab, d: float, x: float) -> Air:
    """(1, q, 1, q) when open; (sinh(qt)/q, cosh qt, cosh qt, q sinh qt) under a cover at t = k0 gap."""
    if slab.gap == 0.0:
        return Air(1.0, x, 1.0, x, Layer(1.0, 1.0, 0.0))
    q2 = squares(slab, x)[1]
    wave = layer(-q2, d * slab.gap)
    return Air(wave.s, wave.c, wave.c, q2 * wave.s, wave)
