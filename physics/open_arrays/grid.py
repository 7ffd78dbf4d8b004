"""Surface waves on a grid of resonant point dipoles (Belov & Simovski 2005, homogenization, app. A).

A mode solves D(k) = Re C(k, q) on a ray in the first zone, between the light line and the zone's edge. There
C has no pole but that on the light line, 1/g with the decay g = sqrt(q^2 - k^2), so the search is for the
zeros of g (C - D), which is analytic in g. It can have several extremes. The range is therefore halved until
the function and its derivative show that each piece is either monotonic or clear of zero.

The public functions take SI arrays that broadcast: the periods ``a`` (along the dipoles) and ``b``, the
host's wavenumber ``k``, its value ``k0`` at resonance, and ``strength``. The compiled ones take a cell of
unit area.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats, Integers, flatten, jit, kernel
from ..numerics.roots import bracket, narrow
from ..numerics.zone import principal_angle
from .grid_sums import Sums, choose_split, constant, guided, set_frequency, tabulate
from .guided import (
    CLOSED,
    EPS,
    MAX_PHASE,
    NEAREST,
    Interaction,
    Modes,
    inverse_polarizability,
    moderate,
    snap,
)

#: The sums grow with the ratio of the periods and with k sqrt(a b). Past these, inputs count as extreme.
MAX_RATIO = 1e4
MAX_SIZE = 300.0

_MAX_DEPTH = 64
_MAX_HALVINGS = 1000


class _Ray(NamedTuple):
    k: float
    ux: float
    uy: float
    d: float
    d_by_k: float


def interaction(a: Floats, b: Floats, k: Floats, qx: Floats, qy: Floats) -> Interaction:
    """C, for any k and q. It is singular on a light line |q + G| = k, except along the dipoles."""
    unit = np.sqrt(a) * np.sqrt(b)
    shape, flat = flatten(np.sqrt(a / b), k * unit, qx * a, qy * b)
    value, extreme = np.zeros(flat[0].size, complex), np.empty(flat[0].size, bool)
    _interaction(flat[0], flat[1], flat[2], flat[3], value, extreme)
    singular = np.isnan(value).reshape(shape)
    value = value.reshape(shape) / unit**3
    return Interaction(
        value, singular, extreme.reshape(shape) | ~((np.isfinite(value) & (unit < 1e100)) | singular)
    )


def dispersion(
    a: Floats, b: Floats, k0: Floats, strength: Floats, k: Floats, phi: Floats, max_modes: int
) -> Modes:
    """The surface waves at k whose wave vector makes the angle phi with the dipoles."""
    unit = np.sqrt(a) * np.sqrt(b)
    ray = abs(np.cos(phi)), abs(np.sin(phi))
    shape, (side, ks, ux, uy, k0s, s) = flatten(np.sqrt(a / b), k * unit, *ray, k0 * unit, strength / unit**3)
    q, velocity = np.full((2, s.size, max_modes), np.nan)
    count, extreme = np.zeros(s.size, np.int64), np.empty(s.size, bool)
    _dispersion(side, ks, ux, uy, k0s, s, q, velocity, count, extreme)
    q = q.reshape(*shape, max_modes) / np.expand_dims(unit, -1)
    return Modes(q, velocity.reshape(q.shape), count.reshape(shape), extreme.reshape(shape))


@jit
def _elongated(a: float) -> bool:
    return not max(a, 1.0 / a) ** 2 <= MAX_RATIO * 1.001


@jit
def _retune(sums: Sums, a: float, k: float) -> Sums:
    split = choose_split(k)
    if a != sums.a or split != sums.split:
        sums = tabulate(a, split)
    set_frequency(sums, k)
    return sums


@kernel
def _interaction(
    sides: Floats, ks: Floats, xs: Floats, ys: Floats, value: Complexes, extreme: Booleans
) -> None:
    sums, tuned = tabulate(1.0, choose_split(0.0)), math.nan
    for i in range(len(ks)):
        a, k = sides[i], ks[i]
        extreme[i] = _elongated(a) or not (
            1e-100 <= k <= MAX_SIZE and max(abs(xs[i]), abs(ys[i])) <= MAX_PHASE
        )
        if extreme[i]:
            continue
        if a != sums.a or k != tuned:
            sums, tuned = _retune(sums, a, k), k
        blur = 16.0 * EPS * k * max(k, abs(xs[i]) / a, abs(ys[i]) * a)
        value[i] = constant(sums, k, abs(principal_angle(xs[i])) / a, abs(principal_angle(ys[i])) * a, blur)


@kernel
def _dispersion(
    sides: Floats,
    ks: Floats,
    uxs: Floats,
    uys: Floats,
    k0s: Floats,
    ss: Floats,
    qs: Floats,
    velocities: Floats,
    count: Integers,
    extreme: Booleans,
) -> None:
    sums, tuned = tabulate(1.0, choose_split(0.0)), math.nan
    nodes = np.empty((_MAX_DEPTH, 4))
    for i in range(len(ks)):
        a, k = sides[i], ks[i]
        extreme[i] = _elongated(a) or not (moderate(k) and moderate(k0s[i]) and moderate(ss[i]))
        edge = math.pi / max(uxs[i] * a, uys[i] / a)
        if extreme[i] or not edge - k > CLOSED * edge:
            continue
        if a != sums.a or k != tuned:
            sums, tuned = _retune(sums, a, k), k
        d, d_by_k, noise = inverse_polarizability(k, k0s[i], ss[i])
        noise += 1e-13 * max(a, 1.0 / a) ** 3
        count[i] = _search(sums, _Ray(k, uxs[i], uys[i], d, d_by_k), edge, noise, nodes, qs[i], velocities[i])


@jit
def _probe(sums: Sums, ray: _Ray, g: float) -> tuple[float, float, float]:
    """g (C - D), its derivative by g, and the group velocity that a mode there has."""
    c, by_q, by_k = guided(sums, ray.k, g, ray.ux, ray.uy)
    return g * (c - ray.d), c - ray.d + g * g * by_q / math.sqrt(ray.k**2 + g * g), by_q / (ray.d_by_k - by_k)


@jit
def _settled(f0: float, rise0: float, f1: float, rise1: float, error: float, noise: float) -> bool:
    """Whether the signs of f at the ends of a piece tell how many zeros it has. A rise is slope x width.

    The cubic through the ends, and its slope, lie within the range of their Bezier control points.
    """
    c0, c1 = f0 + rise0 / 3.0, f1 - rise1 / 3.0
    least, most = min(min(f0, c0), min(c1, f1)), max(max(f0, c0), max(c1, f1))
    if least > error or most < -error or most - least + error < noise:
        return True
    steps = (c0 - f0, c1 - c0, f1 - c1)
    return min(steps) > error or max(steps) < -error


@jit
def _search(
    sums: Sums, ray: _Ray, edge: float, noise: float, nodes: Floats, qs: Floats, velocities: Floats
) -> int:
    """Store the modes on one ray and return their number, or -1.

    ``nodes`` is a stack of the right ends of the pieces to come: g, f, df/dg, and whether it is settled.
    """
    k, nearest = ray.k, NEAREST * (edge - ray.k)
    last = math.sqrt((edge - k) * (edge + k))
    f, slope, _ = _probe(sums, ray, last)
    if snap(f, noise * last) == 0.0:  # a mode on the edge of the zone
        ray, f, slope = _Ray(k, ray.ux, ray.uy, ray.d + f / last, ray.d_by_k), 0.0, slope - f / last
    nodes[0, 0], nodes[0, 1], nodes[0, 2], nodes[0, 3] = last, f, slope, 0.0
    lo = math.sqrt(nearest * (nearest + 2.0 * k))
    f_lo, slope_lo, _ = _probe(sums, ray, lo)
    # The other orders' light lines are branch points: one at g >= sqrt(2) last, and, in a long cell, some
    # as near to g = 0 as `gap`. A piece is judged only if it is short beside its distance from them.
    gap = last * math.pi * min(sums.a, 1.0 / sums.a) / edge
    top = count = halvings = 0
    while top >= 0:
        hi, f_hi, slope_hi = nodes[top, 0], nodes[top, 1], nodes[top, 2]
        if nodes[top, 3]:
            if f_lo < 0.0 <= f_hi or f_lo > 0.0 >= f_hi:
                if count < len(qs):
                    g, velocities[count] = _polish(sums, ray, lo, f_lo, hi, f_hi)
                    qs[count] = min(math.sqrt(k * k + g * g), edge)
                    if math.isnan(g):
                        return -1
                count += 1
            lo, f_lo, slope_lo, top = hi, f_hi, slope_hi, top - 1
            continue
        halvings += 1
        if top + 1 == len(nodes) or halvings > _MAX_HALVINGS:
            return -1
        half = 0.5 * (hi - lo)
        f, slope, _ = _probe(sums, ray, lo + half)
        left = right = False
        if half <= 0.26 * last and 2.0 * half <= 1.01 * max(lo, gap):
            # How far the cubic on the whole piece misses the middle: some 16 times the error on each half.
            r_lo, r, r_hi = slope_lo * half, slope * half, slope_hi * half
            error = abs(0.5 * (f_lo + f_hi) + 0.25 * (r_lo - r_hi) - f)
            error += abs(0.75 * (f_hi - f_lo) - 0.25 * (r_lo + r_hi) - r)
            left = _settled(f_lo, r_lo, f, r, error, noise * hi)
            right = _settled(f, r, f_hi, r_hi, error, noise * hi)
        nodes[top, 3] = right
        top += 1
        nodes[top, 0], nodes[top, 1], nodes[top, 2], nodes[top, 3] = lo + half, f, slope, left
    return count


@jit
def _polish(sums: Sums, ray: _Ray, lo: float, f_lo: float, hi: float, f_hi: float) -> tuple[float, float]:
    """The g of the one mode in (lo, hi], and its group velocity."""
    search = bracket(lo, f_lo, hi, f_hi, 0.0)
    while not math.isnan(search.x):
        f, slope, velocity = _probe(sums, ray, search.x)
        if search.done or abs(f) <= 1e-13 * search.x * abs(slope):
            return search.x, velocity
        search = narrow(search, f)
    return math.nan, math.nan
