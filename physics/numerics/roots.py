"""Bracketed root finding and minimisation for compiled kernels.

numba cannot cache a function that takes another as an argument, so the caller keeps the loop::

    search = bracket(lo, f(lo), hi, f(hi), 0.0)
    while not search.done:
        search = narrow(search, f(search.x))
    root = search.x
"""

import math
from typing import NamedTuple

from .compiled import jit

_EPS = 2.220446049250313e-16
_GOLDEN = 0.3819660112501051
_MAX_STEPS = 300


class Bracket(NamedTuple):
    """A search for a root. ``x`` is the point to try next or, once ``done``, the root (NaN if none)."""

    x: float
    done: bool
    a: float  # the newest point
    fa: float
    b: float  # the other end of the bracket
    fb: float
    atol: float
    steps: int


@jit
def bracket(lo: float, f_lo: float, hi: float, f_hi: float, atol: float) -> Bracket:
    """Start a search between two points at which f differs in sign, to rounding or to ``atol``.

    The ends are never asked for again, so an end may be a pole, with its value given as an infinity.
    """
    if f_lo == 0.0 or f_hi == 0.0:
        return Bracket(lo if f_lo == 0.0 else hi, True, lo, f_lo, hi, f_hi, atol, 0)
    if not (f_lo < 0.0 < f_hi or f_hi < 0.0 < f_lo):
        return Bracket(math.nan, True, lo, f_lo, hi, f_hi, atol, 0)
    t = f_lo / (f_lo - f_hi)
    t = min(max(t, 0.01), 0.99) if 0.0 < t < 1.0 else 0.5
    return Bracket(lo + t * (hi - lo), False, lo, f_lo, hi, f_hi, atol, 0)


@jit
def narrow(search: Bracket, fx: float) -> Bracket:
    """Take f(search.x) and choose the next point (Chandrupatla 1997, Adv. Eng. Softw. 28, 145)."""
    a, fa, steps = search.x, fx, search.steps + 1
    if (fa > 0.0) == (search.fa > 0.0):
        b, fb, c, fc = search.b, search.fb, search.a, search.fa
    else:
        b, fb, c, fc = search.a, search.fa, search.b, search.fb
    if math.isnan(fa) or steps > _MAX_STEPS:
        return Bracket(math.nan, True, a, fa, b, fb, search.atol, steps)
    best = a if abs(fa) < abs(fb) else b
    least = (2.0 * _EPS * abs(best) + search.atol) / abs(b - a)
    if fa == 0.0 or not least < 0.5:
        return Bracket(best, True, a, fa, b, fb, search.atol, steps)
    xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
    t = 0.5
    if phi * phi < xi and (1.0 - phi) ** 2 < 1.0 - xi:  # inverse quadratic interpolation is safe
        t = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    t = min(max(t, least), 1.0 - least)
    return Bracket(a + t * (b - a), False, a, fa, b, fb, search.atol, steps)


class Valley(NamedTuple):
    """A search for a minimum. ``x`` is the point to try next; ``best`` and ``value`` are the least so far."""

    x: float
    done: bool
    best: float
    value: float
    lo: float
    hi: float
    second: float
    f_second: float
    third: float
    f_third: float
    step: float
    older_step: float
    atol: float


@jit
def valley(lo: float, x: float, fx: float, hi: float, atol: float) -> Valley:
    """Start a search for a minimum in [lo, hi] from a point x in it, to ``atol`` > 0 in x.

    Continue with ``search = descend(search, f(search.x))`` until ``search.done``.
    """
    return _propose(Valley(x, False, x, fx, lo, hi, x, fx, x, fx, 0.0, 0.0, atol))


@jit
def descend(search: Valley, fx: float) -> Valley:
    """Take f(search.x) and choose the next point (Brent 1973, chapter 5)."""
    u, _, x, f_x, lo, hi, w, f_w, v, f_v, step, older, atol = search
    if fx <= f_x:
        lo, hi = (x, hi) if u >= x else (lo, x)
        return _propose(Valley(u, False, u, fx, lo, hi, x, f_x, w, f_w, step, older, atol))
    lo, hi = (u, hi) if u < x else (lo, u)
    if fx <= f_w or w == x:
        v, f_v, w, f_w = w, f_w, u, fx
    elif fx <= f_v or v == x or v == w:  # noqa: SIM109
        v, f_v = u, fx
    return _propose(Valley(u, False, x, f_x, lo, hi, w, f_w, v, f_v, step, older, atol))


@jit
def _propose(search: Valley) -> Valley:
    _, _, x, f_x, lo, hi, w, f_w, v, f_v, step, older, atol = search
    middle, tol = 0.5 * (lo + hi), atol + 4.0 * _EPS * abs(x)
    if not abs(x - middle) > 2.0 * tol - 0.5 * (hi - lo):
        return Valley(x, True, x, f_x, lo, hi, w, f_w, v, f_v, step, older, atol)
    r, q = (x - w) * (f_x - f_v), (x - v) * (f_x - f_w)
    vertex = -((x - v) * q - (x - w) * r) / (2.0 * (q - r))
    if abs(older) > tol and abs(vertex) < 0.5 * abs(older) and lo < x + vertex < hi:
        older, step = step, vertex
        if min(x + step - lo, hi - x - step) < 2.0 * tol:
            step = math.copysign(tol, middle - x)
    else:
        older = lo - x if x >= middle else hi - x
        step = _GOLDEN * older
    u = x + (step if abs(step) >= tol else math.copysign(tol, step))
    return Valley(u, False, x, f_x, lo, hi, w, f_w, v, f_v, step, older, atol)
