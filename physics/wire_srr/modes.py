"""The dominant mode of the wire and ring lattice at one frequency, in the units of `.equation`.

The exact equation has endlessly many roots, and the one with the least |Im q| may be complex or one of a
close pair, so no local search can be trusted to find it. Roots are found one at a time and divided out,
until the argument principle shows that none is left inside an ellipse |Im q| = constant round the best.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats, Integers, flatten, jit, kernel
from ..numerics.linear import reciprocal
from .equation import Cell, Harmonics, at_frequency, equation, impedance, is_lossy, lossy_equation, u_slope

CLASSES = ("forward", "backward", "evanescent", "staggered", "complex")
FORWARD, BACKWARD, EVANESCENT, STAGGERED, COMPLEX = range(1, 6)

_ATTEMPTS = 100
_NO_ROOT = complex(math.nan, math.nan)


class Modes(NamedTuple):
    """Each point's dominant mode. The last three are relative to the host, and NaN unless it propagates."""

    mode_class: Integers  # counts `CLASSES` from 1; 0 where the search failed
    q_real: Floats
    q_imag: Floats
    eps: Floats
    mu: Floats
    group_velocity: Floats


def dispersion(
    exact: bool, a: Floats, b: Floats, radius: Floats, strength: Floats, k: Floats, detuning: Floats
) -> Modes:
    """The mode with the least |Im q| and, among those, the least |Re q|. The arguments broadcast."""
    shape, flat = flatten(a, b, radius, strength, k, detuning)
    mode_class, *rest = _solve(exact, *flat).reshape(6, *shape)
    return Modes(mode_class.astype(np.int64), *rest)


@jit
def _deflated(at: Harmonics, known: Complexes, u: complex) -> complex:
    value = lossy_equation(at, u)
    for root in known:
        value *= (1.0 + abs(root.real)) * reciprocal(u - root)
    return value


@jit
def _seek(at: Harmonics, known: Complexes, u: complex) -> complex:
    """A new root, by steps from u to the nearer zero of the local parabola, which can leave the real axis."""
    for steps in range(30):
        size = 1.0 + abs(u)
        h = 1e-5 * size
        here, ahead, behind = (
            _deflated(at, known, u),
            _deflated(at, known, u + h),
            _deflated(at, known, u - h),
        )
        scale = 1.0 / (abs(ahead) + abs(behind))
        slope, bend = 0.5 * scale * (ahead - behind), scale * (ahead - 2.0 * here + behind)
        spread = cmath.sqrt(slope * slope - 2.0 * scale * here * bend)
        larger = slope + spread if (slope * spread.conjugate()).real > 0.0 else slope - spread
        step = 2.0 * h * scale * here * reciprocal(larger)
        u -= step
        tolerance = 1e-9 * size * (1 << max(steps - 18, 0))  # rounding blurs a double root
        if not abs(step) > tolerance:
            return complex(u.real, 0.0) if abs(u.imag) < tolerance and not is_lossy(at) else u
    return _NO_ROOT


@jit
def _count(at: Harmonics, known: Complexes, decay: float, longest_step: float) -> int:
    """The number of unknown roots with |Im q| < decay, or -1 if the phase cannot be followed.

    Without loss the equation is real on the real axis, so half of the ellipse gives half of the winding.
    """
    major, minor = math.cosh(decay), math.sinh(decay)
    s, step, winding, end = 0.0, longest_step, 0.0, 2.0 * math.pi if is_lossy(at) else math.pi
    last = _deflated(at, known, complex(major, 0.0))
    for _ in range(20_000):
        ahead = min(s + step, end)
        value = _deflated(at, known, complex(major * math.cos(ahead), minor * math.sin(ahead)))
        turn = value * last.conjugate()
        if turn.real > abs(turn.imag):
            s, step, last = ahead, min(2.0 * step, longest_step), value
            winding += math.atan(turn.imag / turn.real)
            if s == end:
                return round(winding / end)
        else:
            step *= 0.5
    return -1


@jit
def dominant(at: Harmonics) -> tuple[complex, complex, complex]:
    """The q of the dominant mode, or NaN if it cannot be established, and of the next best that was met.

    Both parts of q are positive. A rival that is nearly as good is always met. Last comes the best root u.
    """
    best = rival = root = complex(0.0, math.inf)
    if len(at.rows) == 0:  # with the plane wave alone, F is linear in u
        u = complex(-equation(at, 0.0).f.real / (1.0 - at.x * at.y), 0.0)
        if is_lossy(at):
            x, y = complex(at.x, at.x_loss), complex(at.y, at.y_loss)
            u = ((x * y + 1.0) * at.cos + (y - at.k**2 * x) * at.sinc) * reciprocal(x * y - 1.0)
        q = cmath.acos(u)
        return complex(q.real, abs(q.imag)), rival, u

    known = np.empty(2 * _ATTEMPTS, np.complex128)
    found, start = 0, complex(0.1, 0.0)
    outermost = 0.5 * (at.first + at.reach)
    margin = min(0.3, 0.25 * outermost)
    for attempt in range(1, _ATTEMPTS + 1):
        u = _seek(at, known[:found], start)
        if cmath.isfinite(u):
            known[found], known[found + 1] = u, u.conjugate()
            found += 2 if u.imag and not is_lossy(at) else 1
            q = cmath.acos(u)
            q = complex(q.real, abs(q.imag))
            if q.imag < best.imag or (q.imag == best.imag and q.real < best.real):
                best, rival, root = q, best, u
            elif q.imag < rival.imag:
                rival = q
        decay = min(best.imag + margin, outermost)
        if _count(at, known[:found], decay, margin) == 0:
            return best if best.imag < outermost else _NO_ROOT, rival, root
        # Start elsewhere in the ellipse, by a sequence that fills it evenly.
        start = cmath.cos(complex(math.pi * (attempt * 0.7548777 % 1.0), decay * (attempt * 0.5698403 % 1.0)))
    return _NO_ROOT, rival, root


@jit
def is_staggered(q: complex) -> bool:
    return q.real == math.pi and q.imag > 0.0


@jit
def _k_slope(cell: Cell, at: Harmonics, detuning: float, u: float) -> float:
    """dF/dk. The ring's resonance, which can be sharp, is differentiated exactly."""
    k = at.k
    h = 1e-5 * min(k, 2.0 * math.pi / max(cell.a, cell.b) - k)
    change = (
        equation(at_frequency(cell, k + h, detuning), u).f
        - equation(at_frequency(cell, k - h, detuning), u).f
    )
    ring = -4.0 * cell.a * cell.b * (1.0 + detuning) / (k * cell.strength) * equation(at, u).wires
    return change.real / (2.0 * h) + ring.real


@kernel
def _solve(
    exact: bool, a: Floats, b: Floats, radius: Floats, strength: Floats, k: Floats, detuning: Floats
) -> Floats:
    out = np.full((6, k.size), math.nan)
    for i in range(k.size):
        cell = Cell(a[i], b[i], radius[i], k[i] * math.sqrt(1.0 + detuning[i]), strength[i], exact)
        at = at_frequency(cell, k[i], detuning[i])
        q = dominant(at)[0]
        out[1, i], out[2, i] = q.real, q.imag
        if math.isnan(q.imag):
            out[0, i] = 0
        elif q.imag > 0.0:
            out[0, i] = EVANESCENT if q.real == 0.0 else STAGGERED if is_staggered(q) else COMPLEX
        else:
            u, index = math.cos(q.real), q.real / k[i]
            k_by_u = -u_slope(at, u) / _k_slope(cell, at, detuning[i], u)
            above, below = impedance(at, max(q.real, 1e-8))  # cos q cannot tell a smaller q from zero
            out[0, i] = BACKWARD if k_by_u > 0.0 else FORWARD
            out[4, i] = max(q.real, 1e-8) / k[i] * above / below
            out[3, i] = index**2 / out[4, i]
            out[5, i] = -math.sin(q.real) * k_by_u
    return out
