"""How the board and the air answer each harmonic, as two transmission lines along x.

A harmonic's current meets the admittance Y of half the board plus half the air. With
gamma^2 = kt^2 - eps k^2, a half layer of thickness l ends in an open for an even current, and
in a short for an odd one or at a wall::

    open:   Y_TE = gamma tanh(gamma l)     Y_TM = eps tanh(gamma l)/gamma
    short:  Y_TE = gamma coth(gamma l)     Y_TM = eps coth(gamma l)/gamma

In an axial guide the Bloch phase across the air mixes the two parities, and Y is a 2 x 2 matrix.

A lattice also carries a plane wave with E across the boards, which hardly touches the metal and crosses
every band. It is the zero of an odd TM admittance. To follow a band through the crossing, that one pole
of the weight is rounded off and left out of the count. Away from it nothing changes.
"""

import math

from ..numerics.compiled import REORDER, Floats, jit
from .geometry import AXIAL_GUIDE, GUIDE, Design
from .harmonics import HAS_TE, KT, MUTED, TE, TM, Wave
from .images import CHARGE, CHARGE_BY_EPS, CURRENT

#: The entries of a part's weight matrix, which is [[EVEN, j MIXED], [-j MIXED, ODD]].
EVEN, ODD, MIXED = range(3)
_LEAST_PHASE = 1e-12  # across a layer; at its cut-off the formulas are 0/0
_CROSSING = 0.25  # the half width in (q/k)^2 of the rounded pole; at q = 0 it changes its small term by 0.4 %


@jit(forceinline=True)
def _layer(kt: float, k: float, eps: float, half: float) -> tuple[float, float, int, int]:
    """gamma^2, tanh(gamma l)/gamma, and the poles below k of an open layer and of a shorted TE one."""
    square = kt * kt - eps * k * k
    x = max(math.sqrt(abs(square)) * half, _LEAST_PHASE)
    if square > 0.0:
        rest = math.expm1(-2.0 * x) if x < 0.5 else math.exp(-2.0 * x) - 1.0  # the latter is faster
        return (x / half) ** 2, -half * rest / ((2.0 + rest) * x), 0, 0
    return -((x / half) ** 2), half * math.tan(x) / x, int(x / math.pi + 0.5), int(x / math.pi)


@jit(fastmath=REORDER, _nrt=False)
def weigh(design: Design, wave: Wave, k: float, more_eps: float, weights: Floats) -> int:
    """Fill in each harmonic's weights, less the near part, and count the bare boards' modes below k.

    The weights are k^2/(2 Y) for TE and -1/(2 Y) for TM. ``more_eps`` is a small change of the board.
    """
    eps, walls = design.eps + more_eps, design.setting == GUIDE
    turn = 0.5 * wave.phase if design.setting == AXIAL_GUIDE else 0.0
    cos, sin = math.cos(turn), math.sin(turn)
    harmonics, static, bare = wave.harmonics, wave.static, 0
    for h in range(len(harmonics)):
        kt = harmonics[h, KT]
        square, ratio, opens, shorts = _layer(kt, k, eps, 0.5 * design.thickness)
        air_square, air_ratio, air_opens, air_shorts = _layer(kt, k, 1.0, 0.5 * (design.a - design.thickness))
        for part in (TE, TM):
            if part == TE:
                even, odd, air_even, air_odd = (
                    square * ratio,
                    1.0 / ratio,
                    air_square * air_ratio,
                    1.0 / air_ratio,
                )
            else:
                even, odd, air_even, air_odd = (
                    eps * ratio,
                    eps / (square * ratio),
                    air_ratio,
                    1.0 / (air_square * air_ratio),
                )
                shorts, air_shorts = shorts + (square < 0.0), air_shorts + (air_square < 0.0)
            air_even = air_odd if walls else air_even
            first = air_even * cos * cos + air_odd * sin * sin
            second = air_even * sin * sin + air_odd * cos * cos
            determinant = even * odd + even * second + odd * first + air_even * air_odd
            negative = 1 if determinant < 0.0 else 2 * (even + first < 0.0)
            poles = opens + shorts + air_shorts + (air_shorts if walls else air_opens)
            exists = harmonics[h, HAS_TE + part]
            bare += (poles + (negative if part == TE else -negative)) * int(exists)
            scale = (0.5 * k * k if part == TE else -0.5) * exists / (determinant if determinant else 1e-300)
            weights[h, part, EVEN], weights[h, part, ODD] = scale * (odd + second), scale * (even + first)
            weights[h, part, MIXED] = scale * (air_even - air_odd) * cos * sin
            if part == TM and harmonics[h, MUTED]:
                bare -= shorts + air_shorts > (odd + air_odd < 0.0)
                if not opens + air_opens:  # the first zero lies before either layer's first resonance
                    both, width = 1.0 / odd + 1.0 / air_odd, _CROSSING * k * k * 0.5 * design.a
                    weights[h, TM, ODD] = 0.5 * (both**3 / (both**4 + width**4) / odd - 1.0) / odd
            for parity in range(2):
                charge = static[h, parity, CHARGE] + more_eps * static[h, parity, CHARGE_BY_EPS]
                near = k * k * static[h, parity, CURRENT] - (kt * kt * charge if part == TM else 0.0)
                weights[h, part, parity] -= 0.5 * exists * near
    return bare
