"""Guided waves on a chain of resonant point dipoles (Belov & Simovski 2005, loaded waveguides, sec. II).

A mode solves D(k) = Re C(k, q) with k < q <= pi/a (eq. 7). Every bracket follows from the shape of C:

- Longitudinal: C falls with q, so a frequency has one mode or none, and the branch rises.
- Transverse: C falls from +infinity on the light line. For ka < 1.517 it then has one minimum and rises to
  the edge of the zone, so there is a forward mode before the minimum and may be a backward one after it.
- At a fixed q, k^2 (1 + strength C) grows with k unless the scatterers are `strong`, so there is one root.

The public functions take SI arrays that broadcast: the period ``a``, the host's wavenumber ``k``, its value
``k0`` at resonance, and ``strength``. The compiled ones work in units of the period, with m = q - k.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats, Integers, flatten, jit, kernel
from ..numerics.roots import bracket, narrow
from ..numerics.zone import principal_angle
from .chain_sums import imaginary_part, real_part, rise, slopes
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

# Bounds on Re C a^3 for guided waves. The greatest is not one for the transverse chain at k > q/2.
_GREATEST = 0.383
_LEAST_LONGITUDINAL = -0.55
_LEAST_TRANSVERSE = -0.192

# Up to these values of strength/a^3, a wavenumber has at most one frequency.
_STRONG_LONGITUDINAL = 1.5
_STRONG_TRANSVERSE = 5.0


class Band(NamedTuple):
    """Host wavenumbers in rad/m. The branch falls from ``upper`` to ``backward``, which is else NaN."""

    lower: Floats
    upper: Floats
    backward: Floats
    extreme: Booleans


def strong(a: Floats, strength: Floats, transverse: bool) -> Booleans:
    """Where the branch may fold over in frequency: an artefact of the Lorentz polarizability."""
    return strength / a**3 > (_STRONG_TRANSVERSE if transverse else _STRONG_LONGITUDINAL)


def interaction(a: Floats, k: Floats, q: Floats, transverse: bool) -> Interaction:
    """C, for any k and q. That of the transverse chain is singular on a light line |q + 2 pi n/a| = k."""
    shape, (ka, qa) = flatten(k * a, q * a)
    value, singular = np.empty(ka.size, complex), np.empty(ka.size, bool)
    _interaction(ka, qa, transverse, value, singular)
    value, singular = value.reshape(shape) / a**3, singular.reshape(shape)
    lost = np.maximum(k, abs(q)) * a > MAX_PHASE
    return Interaction(value, singular, lost | ~((np.isfinite(value) & (a < 1e100)) | singular))


def bands(a: Floats, k0: Floats, strength: Floats, q: Floats, transverse: bool) -> tuple[Floats, Booleans]:
    """The k of the guided wave at any q (NaN if there is none), and where the inputs are too extreme."""
    shape, flat = flatten(q * a, k0 * a, strength / a**3)
    ka, extreme = np.empty(flat[0].size), np.empty(flat[0].size, bool)
    _bands(flat[0], flat[1], flat[2], transverse, ka, extreme)
    return ka.reshape(shape) / a, extreme.reshape(shape)


def dispersion(a: Floats, k0: Floats, strength: Floats, k: Floats, transverse: bool, max_modes: int) -> Modes:
    """The guided waves at k."""
    shape, (ka, k0a, s) = flatten(k * a, k0 * a, strength / a**3)
    qa, velocity = np.full((2, ka.size, max_modes), np.nan)
    count, extreme = np.zeros(ka.size, np.int64), np.empty(ka.size, bool)
    _dispersion(ka, k0a, s, transverse, qa, velocity, count, extreme)
    q = qa.reshape(*shape, max_modes) / np.expand_dims(a, -1)
    return Modes(q, velocity.reshape(q.shape), count.reshape(shape), extreme.reshape(shape))


def passband(a: Floats, k0: Floats, strength: Floats, transverse: bool) -> Band:
    """The edges of the band of guided waves, NaN if there is none."""
    shape, (k0a, s) = flatten(k0 * a, strength / a**3)
    edges, extreme = np.full((3, s.size), np.nan), np.empty(s.size, bool)
    _passband(k0a, s, transverse, edges, extreme)
    lower, upper, backward = edges.reshape(3, *shape) / a
    return Band(lower, upper, backward, extreme.reshape(shape))


@kernel
def _interaction(ks: Floats, qs: Floats, transverse: bool, value: Complexes, singular: Booleans) -> None:
    for i in range(len(ks)):
        k, q = ks[i], abs(principal_angle(qs[i]))
        singular[i] = transverse and abs(q - abs(principal_angle(k))) <= 8.0 * EPS * max(k, abs(qs[i]))
        value[i] = complex(real_part(k, q - k, transverse), imaginary_part(k, q, transverse))


@kernel
def _bands(qs: Floats, k0s: Floats, ss: Floats, transverse: bool, ks: Floats, extreme: Booleans) -> None:
    for i in range(len(qs)):
        extreme[i] = not (moderate(k0s[i]) and moderate(ss[i]) and abs(qs[i]) <= MAX_PHASE)
        q = abs(principal_angle(qs[i]))
        if extreme[i]:
            ks[i] = math.nan
        elif q < 1e-100:
            ks[i] = q if transverse else math.nan
        else:
            ks[i] = _lowest_root(q, 1.0, k0s[i], ss[i], transverse)


@jit
def _excess(k: float, m: float, k0: float, s: float, transverse: bool) -> float:
    """(C - D) strength k^2/k0^2: it has no pole, is -1 at k = 0, and is 0 within rounding of a root."""
    return snap(((k - k0) * (k + k0) + k * k * s * real_part(k, m, transverse)) / (k0 * k0), 2.0 * EPS)


@jit
def _excess_at(t: float, top: float, lean: float, k0: float, s: float, transverse: bool) -> float:
    """`_excess` at t = ln(1 - k/top), which resolves both k = 0 and the light line."""
    return _excess(-top * math.expm1(t), lean * top * math.exp(t), k0, s, transverse)


@jit
def _lowest_root(top: float, lean: float, k0: float, s: float, transverse: bool) -> float:
    """The least k <= top on the branch: at q = top if ``lean`` is 1, on the light line if it is 0."""
    last = top * (1.0 - EPS)
    k = min(k0 / math.sqrt(1.0 + _GREATEST * s) * (1.0 - 8.0 * EPS), last)
    lo = math.log1p(-k / top)
    f_lo = _excess_at(lo, top, lean, k0, s, transverse)
    if f_lo > 0.0:  # by the transverse chain's logarithm
        k = 0.5 * k
        lo = math.log1p(-k / top)
        f_lo = _excess_at(lo, top, lean, k0, s, transverse)
    if s > (_STRONG_TRANSVERSE if transverse else _STRONG_LONGITUDINAL):
        step = 1.02  # there may be three roots: walk up to the first
    else:
        least = _LEAST_TRANSVERSE if transverse else _LEAST_LONGITUDINAL
        step = k0 / math.sqrt(1.0 + least * s) * (1.0 + 8.0 * EPS) / k
    while k < last:
        k = min(k * step, last)
        hi = math.log1p(-k / top)
        f_hi = _excess_at(hi, top, lean, k0, s, transverse)
        if f_hi >= 0.0:
            search = bracket(lo, f_lo, hi, f_hi, 0.0)
            while not search.done:
                search = narrow(search, _excess_at(search.x, top, lean, k0, s, transverse))
            return -top * math.expm1(search.x)
        lo, f_lo = hi, f_hi
    # The transverse branch is then on the light line to rounding. The longitudinal one ends there.
    return top if transverse or f_lo > -32.0 * EPS else math.nan


@jit
def _minimum(k: float) -> float:
    """The m at which the transverse chain's C is least, which may be the edge of the zone."""
    edge = math.pi - k
    at_edge = rise(k, edge)
    if not at_edge > 0.0:
        return edge
    near = 1e-3 * k  # the minimum is at m = k/(2 ln(1/k)) for small k
    search = bracket(math.log(near), rise(k, near), math.log(edge), at_edge, 0.0)
    while not search.done:
        search = narrow(search, snap(rise(k, math.exp(search.x)), 1e-9))
    return math.exp(search.x)


@jit
def _crossing(k: float, d: float, lo: float, f_lo: float, hi: float, f_hi: float, transverse: bool) -> float:
    """The m in [lo, hi] at which C = d, given C - d at the ends. A transverse search is in ln(m)."""
    if f_lo == 0.0 or f_hi == 0.0:
        return hi if f_hi == 0.0 else lo
    if transverse:
        lo, hi = math.log(lo), math.log(hi)
    search = bracket(lo, f_lo, hi, f_hi, 1e-14 if transverse else EPS * k)
    while not search.done:
        c = real_part(k, math.exp(search.x) if transverse else search.x, transverse)
        search = narrow(search, snap(c - d, EPS))
    return math.exp(search.x) if transverse else search.x


@jit
def _modes(k: float, d: float, noise: float, transverse: bool) -> tuple[float, float, float]:
    """The m of the forward and of the backward mode, NaN where there is none, and of the minimum of C."""
    edge = math.pi - k
    forward = backward = math.nan
    least = _LEAST_TRANSVERSE if transverse else _LEAST_LONGITUDINAL
    if edge <= CLOSED * math.pi or d + noise < least or (not transverse and d - noise > _GREATEST):
        return forward, backward, edge
    near = NEAREST * edge if transverse else 0.0
    f_near = snap(real_part(k, near, transverse) - d, noise)
    f_edge = snap(real_part(k, edge, transverse) - d, noise)
    bottom, f_bottom = edge, f_edge
    if transverse and f_edge >= 0.0:
        bottom = max(_minimum(k), near)
        if bottom < edge:
            f_bottom = snap(real_part(k, bottom, transverse) - d, noise)
    if f_near >= 0.0 >= f_bottom:
        forward = _crossing(k, d, near, f_near, bottom, f_bottom, transverse)
    if f_edge >= 0.0 > f_bottom:
        backward = _crossing(k, d, bottom, f_bottom, edge, f_edge, transverse)
    return forward, backward, bottom


@kernel
def _dispersion(
    ks: Floats,
    k0s: Floats,
    ss: Floats,
    transverse: bool,
    qs: Floats,
    velocities: Floats,
    count: Integers,
    extreme: Booleans,
) -> None:
    for i in range(len(ks)):
        k = ks[i]
        extreme[i] = not (moderate(k) and moderate(k0s[i]) and moderate(ss[i]))
        if extreme[i]:
            continue
        d, d_by_k, noise = inverse_polarizability(k, k0s[i], ss[i])
        forward, backward, bottom = _modes(k, d, noise, transverse)
        for m in (forward, backward):
            if math.isnan(m):
                continue
            if count[i] < qs.shape[1]:
                if m == bottom or m == math.pi - k:
                    velocity = 0.0
                elif m == 0.0:  # both slopes diverge on the light line, with the ratio -1
                    velocity = 1.0
                else:
                    by_k, by_q = slopes(k, m, transverse)
                    velocity = by_q / (d_by_k - by_k)
                qs[i, count[i]], velocities[i, count[i]] = min(k + m, math.pi), velocity
            count[i] += 1


@jit
def _summit(edge: float, k0: float, s: float, transverse: bool) -> float:
    """The k at which the transverse branch turns, where D meets the minimum of C. It ends at k = ``edge``."""
    f_edge = _excess(edge, _minimum(edge), k0, s, transverse)
    if f_edge >= 0.0:
        return edge
    top = 0.5 * math.pi
    if s <= _STRONG_TRANSVERSE:
        top = min(top, k0 / math.sqrt(1.0 + _LEAST_TRANSVERSE * s) * (1.0 + 8.0 * EPS))
    search = bracket(edge, f_edge, top, _excess(top, _minimum(top), k0, s, transverse), 0.0)
    while not search.done:
        search = narrow(search, _excess(search.x, _minimum(search.x), k0, s, transverse))
    return search.x


@kernel
def _passband(k0s: Floats, ss: Floats, transverse: bool, edges: Floats, extreme: Booleans) -> None:
    for i in range(len(ss)):
        k0, s = k0s[i], ss[i]
        extreme[i] = not (moderate(k0) and moderate(s))
        if extreme[i]:
            continue
        edge = _lowest_root(math.pi, 1.0, k0, s, transverse)
        if not transverse:
            edges[0, i], edges[1, i] = _lowest_root(math.pi, 0.0, k0, s, transverse), edge
        elif edge < 0.5 * math.pi and rise(edge, math.pi - edge) > 0.0:
            edges[0, i], edges[1, i], edges[2, i] = 0.0, _summit(edge, k0, s, transverse), edge
        else:
            edges[0, i], edges[1, i] = 0.0, edge
