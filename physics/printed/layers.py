"""How the board and the air answer each harmonic, as two transmission lines along x.

A harmonic's current meets the admittance Y of half the board plus half the air. With
gamma^2 = kt^2 - eps k^2, a half layer of thickness l ends in an open for an even current, and
in a short for an odd one or at a wall::

    open:   Y_TE = gamma tanh(gamma l)     Y_TM = eps tanh(gamma l)/gamma                          (12)
    short:  Y_TE = gamma coth(gamma l)     Y_TM = eps coth(gamma l)/gamma

A Bloch phase from board to board mixes the two parities, so that Y is a 2 x 2 matrix. Thick metal adds a
layer to each face that it is on.

A lattice also carries a plane wave with E across the boards, which hardly touches the metal and crosses
every band. It is the zero of an odd TM admittance. To follow a band through the crossing, that one pole
of the weight is rounded off and left out of the count. Away from it nothing changes. What is left is
a ripple in the band, which `crossing_ripple` gives, so that it is not taken for a fast wave.
"""

import math
from typing import Any, NamedTuple

from numba.extending import register_jitable

from ..numerics.compiled import REORDER, Complexes, Floats, as_int, jit
from .geometry import GUIDE, PARALLEL_PLATE, Design, air_gap, metal_faces
from .harmonics import TE, TM, Wave
from .images import CHARGE, CHARGE_BY_EPS, CURRENT

#: The entries of a part's weight matrix, which is [[EVEN, j MIXED], [-j MIXED, ODD]].
EVEN, ODD, MIXED = range(3)
_LEAST_PHASE = 1e-12  # across a layer; at its cut-off the formulas are 0/0
_CROSSING = 0.25  # the half width in (q/k)^2 of the rounded pole; at q = 0 it changes its small term by 0.4 %
_RIPPLE = 4.0  # times that: the half width beyond which the pole's term belongs to the band's own course


class _Layer(NamedTuple):
    """Half of the board or of the air, as a harmonic sees it."""

    square: float  # gamma^2
    ratio: float  # tanh(gamma l)/gamma
    odd_quarters: int  # how many odd numbers of quarter waves it holds
    halves: int  # and how many half waves


class _Line(NamedTuple):
    """A layer's admittance to one part of an even and of an odd current, and their poles below k."""

    even: float
    odd: float
    even_poles: int
    odd_poles: int


class _Matrix(NamedTuple):
    """The diagonal and the determinant of the admittance of the board and the air together."""

    even: float
    odd: float
    determinant: float


@register_jitable
def metal_layer(part: int, kt: Any, k: Any, thickness: Any) -> Any:
    """Eq. 19: the admittance that metal of that thickness adds to its face."""
    return thickness * (kt * kt - k * k) if part == TE else thickness


@jit(forceinline=True)
def _layer(kt: float, k: float, eps: float, half: float) -> _Layer:
    square = kt * kt - eps * k * k
    x = max(math.sqrt(abs(square)) * half, _LEAST_PHASE)
    if square > 0.0:
        rest = math.expm1(-2.0 * x) if x < 0.5 else math.exp(-2.0 * x) - 1.0  # the latter is faster
        return _Layer((x / half) ** 2, -half * rest / ((2.0 + rest) * x), 0, 0)
    return _Layer(-((x / half) ** 2), half * math.tan(x) / x, int(x / math.pi + 0.5), int(x / math.pi))


@jit(fastmath=REORDER, forceinline=True)
def _line(layer: _Layer, eps: float, part: int) -> _Line:
    """Eq. 12. A shorted TM line has one pole more, at its cut-off."""
    square, ratio = layer.square, layer.ratio
    if part == TE:
        return _Line(square * ratio, 1.0 / ratio, layer.odd_quarters, layer.halves)
    odd_poles = layer.halves + 1 if square < 0.0 else layer.halves
    return _Line(eps * ratio, eps / (square * ratio), layer.odd_quarters, odd_poles)


@jit(forceinline=True)
def _between_walls(air: _Line, setting: int) -> _Line:
    """Electric walls across x short the air for both parities, and magnetic ones leave it open."""
    if setting == GUIDE:
        return _Line(air.odd, air.odd, air.odd_poles, air.odd_poles)
    if setting == PARALLEL_PLATE:
        return _Line(air.even, air.even, air.even_poles, air.even_poles)
    return air


@jit(forceinline=True)
def _admittance(board: _Line, air: _Line, cos: float, sin: float) -> _Matrix:
    """Eq. 13, from the cosine and the sine of half the phase between boards."""
    air_even = air.even * cos * cos + air.odd * sin * sin
    air_odd = air.even * sin * sin + air.odd * cos * cos
    even, odd = board.even + air_even, board.odd + air_odd
    if sin == 0.0:  # as a product, a zero of one parity leaves no rounding in the other's weight
        return _Matrix(even, odd, even * odd)
    determinant = board.even * board.odd + board.even * air_odd + board.odd * air_even + air.even * air.odd
    return _Matrix(even, odd, determinant)


@jit(forceinline=True)
def _bare_modes(board: _Line, air: _Line, admittance: _Matrix, part: int) -> int:
    """Eq. 15: one part's zeros of det Y below k, from its poles and the negative eigenvalues of Y."""
    poles = board.even_poles + board.odd_poles + air.even_poles + air.odd_poles
    negative = 1 if admittance.determinant < 0.0 else 2 if admittance.even < 0.0 else 0
    return poles + negative if part == TE else poles - negative


@jit(fastmath=REORDER, forceinline=True)
def _rounded_pole(design: Design, board: _Line, air: _Line, k: float) -> tuple[float, float]:
    """The term of an odd TM part's -1/(2 Y) that has the pole, rounded off; and the way to it in widths."""
    both, width = 1.0 / board.odd + 1.0 / air.odd, _CROSSING * k * k * 0.5 * design.a
    return 0.5 * both**3 / (both**4 + width**4) / board.odd**2, both / width


@jit(_nrt=False)
def _cover_one_face(weights: Floats, scale: float, layer: float, part: int) -> int:
    """Eq. 20: put a layer on the one face that has metal. Returns the change in the bare boards' modes."""
    impedance = 0.5 * (weights[EVEN] + weights[ODD]) / scale
    weights[EVEN] = weights[ODD] = scale * impedance / (1.0 + layer * impedance)
    weights[MIXED] = 0.0
    if 1.0 + layer * impedance >= 0.0:
        return 0
    more_negative = 1 if layer < 0.0 else -1
    return more_negative if part == TE else -more_negative


@jit(fastmath=REORDER, _nrt=False)
def harmonic_weights(design: Design, wave: Wave, k: float, more_eps: float, weights: Floats) -> int:
    """Fill in each harmonic's weights, less the near part, and count the bare boards' modes below k.

    The weights are k^2/(2 Y) for TE and -1/(2 Y) for TM. ``more_eps`` is a small change of the board.
    """
    eps, half_air = design.eps + more_eps, 0.5 * air_gap(design)
    layers = metal_faces(design) if design.metal > 0.0 else 0
    cos, sin = math.cos(0.5 * wave.phase_x), math.sin(0.5 * wave.phase_x)
    harmonics, static, bare = wave.harmonics, wave.harmonics.static, 0
    for h in range(len(harmonics.kt)):
        kt = harmonics.kt[h]
        in_board, in_air = _layer(kt, k, eps, 0.5 * design.thickness), _layer(kt, k, 1.0, half_air)
        for part in (TE, TM):
            own, exists = weights[h, part], harmonics.exists[h, part]
            if not exists:
                own[EVEN] = own[ODD] = own[MIXED] = 0.0
                continue
            board, air = _line(in_board, eps, part), _between_walls(_line(in_air, 1.0, part), design.setting)
            layer = metal_layer(part, kt, k, design.metal)
            if layers == 2:
                board = _Line(board.even + layer, board.odd + layer, board.even_poles, board.odd_poles)
            admittance = _admittance(board, air, cos, sin)
            bare += _bare_modes(board, air, admittance, part)

            factor = 0.5 * k * k if part == TE else -0.5
            scale = factor * exists / (admittance.determinant if admittance.determinant else 1e-300)
            own[EVEN], own[ODD] = scale * admittance.odd, scale * admittance.even  # Eq. 14
            own[MIXED] = scale * (air.even - air.odd) * cos * sin
            if part == TM and harmonics.muted[h]:
                if board.odd_poles + air.odd_poles > (1 if board.odd + air.odd < 0.0 else 0):
                    bare -= 1
                if board.even_poles + air.even_poles == 0:  # the first zero lies before any resonance
                    own[ODD] = _rounded_pole(design, board, air, k)[0] - 0.5 / board.odd
            if layers == 1:
                bare += _cover_one_face(own, factor, layer, part)

            for parity in range(2):
                charge = static[h, parity, CHARGE] + more_eps * static[h, parity, CHARGE_BY_EPS]
                near = k * k * static[h, parity, CURRENT] - (kt * kt * charge if part == TM else 0.0)
                own[parity] -= 0.5 * exists * near  # Eq. 14
    return bare


@jit(_nrt=False)
def crossing_ripple(design: Design, wave: Wave, k: float, amplitudes: Complexes) -> float:
    """The part of v^H X v that comes from close to the rounded pole, given the amplitudes F v."""
    total, part = 0.0, as_int(TM)
    for h in range(len(wave.harmonics.kt)):
        if wave.harmonics.muted[h]:
            board = _line(
                _layer(wave.harmonics.kt[h], k, design.eps, 0.5 * design.thickness), design.eps, part
            )
            air = _line(_layer(wave.harmonics.kt[h], k, 1.0, 0.5 * air_gap(design)), 1.0, part)
            if board.even_poles + air.even_poles == 0:
                pole, widths = _rounded_pole(design, board, air, k)
                odd = amplitudes[4 * h + 2 * part + ODD]
                total += pole * (odd.real**2 + odd.imag**2) / (1.0 + (widths / _RIPPLE) ** 2)
    return total
