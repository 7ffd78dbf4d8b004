"""The interaction constant of a chain of point dipoles (Belov & Simovski 2005, loaded waveguides, app. B).

Lengths are in units of the period. The sums B1 and B2 are polylogarithms on the unit circle. With the phases
p = q + k and m = q - k, their real parts are Clausen functions::

    longitudinal:  L = [Cl3(p) + Cl3(m) + k (Cl2(p) - Cl2(m))]/(2 pi)
    transverse:    T = k^2 S/(4 pi) - L/2,      S = -ln|4 sin(p/2) sin(m/2)|

The functions take k and m, not k and q, because a mode can lie closer to the light line than q resolves.
"""

import math

from ..numerics.compiled import jit
from ..numerics.special import clausen2, clausen3

_TWO_PI = 2 * math.pi


@jit
def real_part(k: float, m: float, transverse: bool) -> float:
    """Re C at q = k + m."""
    p = m + 2.0 * k
    longitudinal = (clausen3(p) + clausen3(m) + k * (clausen2(p) - clausen2(m))) / _TWO_PI
    if not transverse:
        return longitudinal
    wave = -math.log(abs(4.0 * math.sin(0.5 * p) * math.sin(0.5 * m)))
    return 0.5 * (k * k * wave / _TWO_PI - longitudinal)


@jit
def imaginary_part(k: float, q: float, transverse: bool) -> float:
    """Im C for |q| <= pi: k^3/(6 pi), less what each order |q + 2 pi n| < k radiates (eq. B6 and B7)."""
    if k < math.pi:
        radiated = (k * k + q * q) / 8.0 if transverse else (k - q) * (k + q) / 4.0
        return k**3 / (6.0 * math.pi) - (radiated if abs(q) < k else 0.0)
    # With many orders that difference cancels, so it is taken from its closed form in Bernoulli polynomials.
    longitudinal = wave = 0.0
    for phase in (k + q, k - q):
        x = phase % _TWO_PI - math.pi
        longitudinal += (k * (3.0 * x * x - math.pi**2) - x * (x * x - math.pi**2)) / (12.0 * _TWO_PI)
        wave += 0.5 * x
    return 0.5 * (k * k * wave / _TWO_PI - longitudinal) if transverse else longitudinal


@jit
def slopes(k: float, m: float, transverse: bool) -> tuple[float, float]:
    """The derivatives of Re C by k and by q, for a guided wave (0 < m <= pi - k)."""
    sine_p, sine_m = math.sin(0.5 * m + k), math.sin(0.5 * m)
    wave = -math.log(4.0 * sine_p * sine_m)
    by_q = _longitudinal_by_q(k, m, sine_p / sine_m)
    if not transverse:
        return k * wave / _TWO_PI, by_q
    scale = k / (4.0 * _TWO_PI * sine_p * sine_m)
    return 0.5 * k * wave / _TWO_PI + scale * k * math.sin(k), -scale * k * math.sin(k + m) - 0.5 * by_q


@jit
def rise(k: float, m: float) -> float:
    """A function with the sign of dT/dq that grows with q, nearly linearly in ln(m), and is not 0 at q = pi.

    dT/dq = (k^2 S' - 2 pi L')/(4 pi), where both S' and L' are negative; this is ln(2 pi L'/(k^2 S')).
    """
    if math.pi - k - m < 1e-5:  # both vanish at the edge of the zone: take the ratio of their derivatives
        bend = 1.0 + math.cos(k)
        return math.log((k * math.sin(k) + bend * math.log(2.0 * bend)) / (k * k))
    sine_p, sine_m = math.sin(0.5 * m + k), math.sin(0.5 * m)
    wave_by_q = -math.sin(k + m) / (2.0 * sine_p * sine_m)
    return math.log(_TWO_PI * _longitudinal_by_q(k, m, sine_p / sine_m) / (k * k * wave_by_q))


@jit
def _longitudinal_by_q(k: float, m: float, sine_ratio: float) -> float:
    return -(clausen2(m + 2.0 * k) + clausen2(m) + k * math.log(sine_ratio)) / _TWO_PI
