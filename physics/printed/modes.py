"""The modes at one wave vector: null vectors of the Hermitian matrix X(k) = k^2 L - P + F^H W(k) F (Eq. 3).

X is omega eps0 times the reactance; F has the amplitudes of `.harmonics`, and W the weights of `.layers`.
By Foster's theorem X/k rises between its poles, which are the modes of the bare boards. So the number of
modes below k is exactly (Wittrick and Williams 1971, Q. J. Mech. Appl. Math. 24, 263)::

    N(k) = the bare boards' modes + the positive eigenvalues of X - the loops                       (16)

The count brackets each mode, so that none is missed, and Newton's method closes in on it. A small step of
that method proves nothing, as a mixture of two modes can have v^H X v = 0 anywhere between them. So a root
is accepted only when the count has been taken close to it on both sides.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Complexes, Floats, as_bool, jit
from ..numerics.lapack import add_adjoint_product, factor_hermitian, solve_hermitian
from .geometry import Design
from .harmonics import Space, Wave, residual
from .images import CHARGE, CHARGE_BY_EPS, CURRENT
from .layers import EVEN, MIXED, ODD, crossing_ripple, harmonic_weights
from .near import Cell
from .reduced import Currents, add_responses

#: Times a mode's k: the guess for the next. At the root itself the count is at the mercy of rounding.
JUST_ABOVE = 1.01

#: The last step of Newton's method, relative. It leaves about its square in k, but as much in the mode's
#: current. `improve` needs that current: on a wire its residual is hundreds of times its error.
_TOLERANCE = 1e-5
_STEP = 1e-8  # relative, of a difference in k or eps: it balances rounding against curvature
_NEAR_POLE = 1e-5  # a mode this near one of the bare boards' is bisected
_ON_POLE = 1e-9  # and this near, it is taken for that one, as rounding hides its current
_SHORT_STEP = 1e-11  # in place of `_STEP` between those two distances
_LEAST_ON_METAL = (
    1e-3  # of a mode's energy. One that hugs a pole has about its distance, `_NEAR_POLE` at most
)
_BISECTED = 1e-11  # the relative width of the last bracket
_WIDEN = 1.5  # of a search that has no bracket yet
_MOST_STEPS = 400
_OUTER = (
    0.3  # of the reach: the harmonics that `Energy.outermost` fades in. It is over the step between two kz
)
_STATIC = 1e-9  # a k far below the least kt


class Mode(NamedTuple):
    """k is NaN if the search failed. ``bare`` means that the mode ignores the metal, and has no vector."""

    k: float
    vector: Complexes
    bare: bool


@jit
def _room_for_weights(wave: Wave) -> Floats:
    return np.empty((len(wave.harmonics.kt), 2, 3))


@jit(fastmath=REORDER)
def _apply(weights: Floats, amplitudes: Complexes, out: Complexes) -> None:
    """out = W amplitudes."""
    for h in range(len(weights)):
        for part in range(2):
            row, even, odd, mixed = (
                4 * h + 2 * part,
                weights[h, part, EVEN],
                weights[h, part, ODD],
                weights[h, part, MIXED],
            )
            for i in range(out.shape[1]):
                x, y = amplitudes[row, i], amplitudes[row + 1, i]
                out[row, i] = complex(even * x.real - mixed * y.imag, even * x.imag + mixed * y.real)
                out[row + 1, i] = complex(odd * y.real + mixed * x.imag, odd * y.imag - mixed * x.real)


@jit(fastmath=REORDER)
def _times(matrix: Complexes, vector: Complexes) -> Complexes:
    product = np.empty(len(matrix), np.complex128)
    for row in range(len(matrix)):
        real = imag = 0.0
        for i in range(len(vector)):
            real += matrix[row, i].real * vector[i].real - matrix[row, i].imag * vector[i].imag
            imag += matrix[row, i].real * vector[i].imag + matrix[row, i].imag * vector[i].real
        product[row] = complex(real, imag)
    return product


@jit(fastmath=REORDER)
def _dot(first: Complexes, second: Complexes) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i].real * second[i].real + first[i].imag * second[i].imag
    return total


class _Form(NamedTuple):
    """What v^H X v needs of a vector v."""

    amplitudes: Complexes
    magnetic: float
    electric: float


@jit
def _form(wave: Wave, vector: Complexes) -> _Form:
    magnetic, electric = _times(wave.near[CURRENT], vector), _times(wave.near[CHARGE], vector)
    return _Form(_times(wave.amplitudes, vector), _dot(vector, magnetic), _dot(vector, electric))


@jit(fastmath=REORDER, _nrt=False)
def _value(form: _Form, k: float, weights: Floats) -> float:
    total = k * k * form.magnetic - form.electric
    for h in range(len(weights)):
        for part in range(2):
            x, y = form.amplitudes[4 * h + 2 * part], form.amplitudes[4 * h + 2 * part + 1]
            total += weights[h, part, EVEN] * (x.real**2 + x.imag**2) + weights[h, part, ODD] * (
                y.real**2 + y.imag**2
            )
            total += 2.0 * weights[h, part, MIXED] * (x.imag * y.real - x.real * y.imag)
    return total


@jit
def _reactance(design: Design, wave: Wave, form: _Form, k: float, more_eps: float) -> float:
    """v^H X v, but for the change of the near part with eps."""
    weights = _room_for_weights(wave)
    harmonic_weights(design, wave, k, more_eps, weights)
    return _value(form, k, weights)


@jit
def count_modes(
    design: Design, wave: Wave, k: float, weights: Floats, matrix: Complexes, pivots: np.ndarray
) -> int:
    """N(k), above zero. The last three arguments are left with W and the factors of X."""
    weighted = np.empty_like(wave.amplitudes)
    bare = harmonic_weights(design, wave, k, 0.0, weights)
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = k * k * wave.near[CURRENT, i, j] - wave.near[CHARGE, i, j]
    _apply(weights, wave.amplitudes, weighted)
    add_adjoint_product(wave.amplitudes, weighted, matrix)
    return bare + factor_hermitian(matrix, pivots) - wave.loops - wave.still  # Eq. 16


@jit
def _any_current(size: int) -> Complexes:
    """One that has a share in every mode."""
    vector = np.empty(size, np.complex128)
    for i in range(size):
        vector[i] = cmath.rect(1.0, float(i * i))
    return vector


@jit
def _inverse_iteration(wave: Wave, factors: Complexes, pivots: np.ndarray, vector: Complexes) -> Complexes:
    """Two steps toward the current of the mode that is nearest to the k at which X was factored."""
    for _ in range(2):
        vector = _times(wave.near[CURRENT], vector)
        solve_hermitian(factors, pivots, vector)
        norm = 1.0 / math.sqrt(_dot(vector, vector))
        for i in range(len(vector)):
            vector[i] *= norm
    return vector


@jit
def _newton_step(design: Design, wave: Wave, vector: Complexes, k: float, weights: Floats) -> float:
    """Eq. 17: the relative change of k that makes v^H X v zero. X is nearly linear in k^2."""
    form = _form(wave, vector)
    value = _value(form, k, weights)
    rise = (_reactance(design, wave, form, k * (1.0 + _STEP), 0.0) - value) / _STEP
    return math.sqrt(1.0 - 2.0 * value / rise) - 1.0


@jit
def _pole_within(design: Design, wave: Wave, k: float, distance: float, weights: Floats) -> bool:
    """Whether the bare boards have a mode within that relative distance of k."""
    below = harmonic_weights(design, wave, k * (1.0 - distance), 0.0, weights)
    return below != harmonic_weights(design, wave, k * (1.0 + distance), 0.0, weights)


@jit
def _bisected_mode(design: Design, wave: Wave, k: float, factors: Complexes, pivots: np.ndarray) -> Mode:
    """The mode at which X was factored. It mostly hugs a pole, but a ring's mode may just be crossing one."""
    vector, weights = _any_current(len(factors)), _room_for_weights(wave)
    if not len(vector) or _pole_within(design, wave, k, _ON_POLE, weights):
        return Mode(k, vector, True)
    vector = _inverse_iteration(wave, factors, pivots, vector)
    if not _pole_within(design, wave, k, _NEAR_POLE, weights):
        return Mode(k, vector, False)
    form = _form(wave, vector)
    rise = _reactance(design, wave, form, k * (1.0 + _SHORT_STEP), 0.0) - _reactance(
        design, wave, form, k, 0.0
    )
    on_metal = (k * k * form.magnetic + form.electric) * _SHORT_STEP / abs(rise)
    return Mode(k, vector, not on_metal > _LEAST_ON_METAL)


@jit
def find_mode(design: Design, wave: Wave, number: int, guess: float) -> Mode:
    """The mode of that number, counted from 1, with a guess of its k.

    The count is below that number at ``lo`` and has reached it at ``hi``. A result lies between the two,
    and they are then at most about twice the tolerance apart.
    """
    size, weights = wave.amplitudes.shape[1], _room_for_weights(wave)
    matrix, pivots = np.empty((size, size), np.complex128), np.empty(size, np.int32)
    vector, k, lo, hi = np.zeros(size, np.complex128), guess, 0.0, math.inf
    newton, last_step = size > 0, math.inf
    root = math.nan  # where Newton's method has ended, while the count on its far side is still to be taken
    for _ in range(_MOST_STEPS):
        count = count_modes(design, wave, k, weights, matrix, pivots)
        lo, hi = (lo, k) if count >= number else (k, hi)
        if lo <= root <= hi:
            return Mode(root, vector, False)
        if hi - lo < _BISECTED * lo:
            return _bisected_mode(design, wave, 0.5 * (lo + hi), matrix, pivots)
        step = math.nan
        if newton and math.isnan(root) and number - 1 <= count <= number:
            if last_step == math.inf:
                vector = _any_current(size)
            vector = _inverse_iteration(wave, matrix, pivots, vector)
            step = _newton_step(design, wave, vector, k, weights)
        root = math.nan
        # A step must lead where the count says that the mode is, and be shorter than the one before.
        if (step > 0.0) == (count < number) and lo <= k * (1.0 + step) <= hi and abs(step) < 0.5 * last_step:
            if abs(step) < _TOLERANCE:
                clear = max(_NEAR_POLE, min(1e3 * abs(step), 1e-3))  # a pole bends X over its distance
                if not _pole_within(design, wave, k, clear, weights):
                    root = k * (1.0 + step)
                    k = root * (1.0 + _TOLERANCE if count < number else 1.0 - _TOLERANCE)
                    if not lo < k < hi:  # an earlier count lies nearer still
                        return Mode(root, vector, False)
                    continue
                newton = clear > _NEAR_POLE
            k, last_step = k * (1.0 + min(step, _WIDEN - 1.0)), abs(step)
        else:
            k = lo * _WIDEN if hi == math.inf else hi / _WIDEN if lo == 0.0 else 0.5 * (lo + hi)
            last_step = math.inf
    return Mode(math.nan, vector, True)


@jit
def induced_fields(design: Design, wave: Wave, k: float, vector: Complexes) -> Complexes:
    """W F v: the field of a current in each row of `Wave.amplitudes`."""
    weights, induced = _room_for_weights(wave), np.empty((len(wave.amplitudes), 1), np.complex128)
    harmonic_weights(design, wave, k, 0.0, weights)
    _apply(weights, _times(wave.amplitudes, vector).reshape(-1, 1), induced)
    return induced.ravel()


@jit(inline="always")
def improve(cell: Cell, currents: Currents, space: Space, wave: Wave, mode: Mode) -> None:
    """Add the currents that a mode lacks."""
    if mode.bare:
        return
    # At the ends of the zone a mode is real but for a factor, and its one part is enough.
    vector, square = mode.vector.copy(), 0j
    for i in range(len(vector)):
        square += vector[i] * vector[i]
    turn = cmath.rect(1.0, -0.5 * cmath.phase(square))
    for i in range(len(vector)):
        vector[i] *= turn
    induced, fields = induced_fields(cell.design, wave, mode.k, vector), np.empty((2, cell.pieces.functions))
    residual(cell, space, wave, mode.k, vector, induced, currents.lumped, fields)
    add_responses(cell, currents, fields[: 2 if 0.0 < wave.phase < math.pi else 1], as_bool(True))


class Energy(NamedTuple):
    stored: float  # v^H (dX/dk) v, which is in proportion to the energy; 0 if the mode is bare
    in_board: float  # the board's share of the electric energy: -2 dln k/dln eps
    on_metal: float  # the share that is in the static field of the metal's charges
    ripple: float  # what `.layers.crossing_ripple` adds to k^2
    outermost: float  # and what the harmonics next to the reach add, which come and go with the phase


@jit
def _outermost(design: Design, wave: Wave, form: _Form, k: float, reach: float) -> float:
    """The part of v^H X v that would be lost if the harmonics faded out smoothly toward the reach."""
    weights = _room_for_weights(wave)
    harmonic_weights(design, wave, k, 0.0, weights)
    for h in range(len(weights)):
        x = max(1.0 + (wave.harmonics.kt[h] / reach - 1.0) / _OUTER, 0.0)
        for part in range(2):
            for entry in (EVEN, ODD, MIXED):
                weights[h, part, entry] *= x * x * (3.0 - 2.0 * x)
    return _value(_Form(form.amplitudes, 0.0, 0.0), k, weights)


@jit
def energy(design: Design, wave: Wave, mode: Mode, reach: float) -> Energy:
    k, weights = mode.k, _room_for_weights(wave)
    if mode.bare:
        number = harmonic_weights(design, wave, k * (1.0 + _NEAR_POLE), 0.0, weights)
        before = _bare_mode(design, wave, number, k, 0.0)
        after = _bare_mode(design, wave, number, k, _NEAR_POLE * design.eps)
        return Energy(0.0, 2.0 * (before / after - 1.0) / _NEAR_POLE, 0.0, 0.0, 0.0)
    form, step = _form(wave, mode.vector), _STEP
    if _pole_within(design, wave, k, _NEAR_POLE, weights):
        step = _SHORT_STEP
    value = _reactance(design, wave, form, k, 0.0)
    by_k = (_reactance(design, wave, form, k * (1.0 + step), 0.0) - value) / step
    near_by_eps = _dot(mode.vector, _times(wave.near[CHARGE_BY_EPS], mode.vector))
    by_eps = (_reactance(design, wave, form, k, step * design.eps) - value) / step - design.eps * near_by_eps
    static = -_reactance(design, wave, form, _STATIC, 0.0)
    ripple = -2.0 * k * k * crossing_ripple(design, wave, k, form.amplitudes) / by_k
    outermost = -2.0 * k * k * _outermost(design, wave, form, k, reach) / by_k
    return Energy(by_k / k, 2.0 * by_eps / by_k, 2.0 * static / by_k, ripple, outermost)  # Eq. 18


@jit
def _bare_mode(design: Design, wave: Wave, number: int, k: float, more_eps: float) -> float:
    """The k of the bare boards' mode of that number, which lies close to k."""
    weights = _room_for_weights(wave)
    lo, hi = k * (1.0 - 3.0 * _NEAR_POLE), k * (1.0 + 3.0 * _NEAR_POLE)
    while hi - lo > _BISECTED * k:
        middle = 0.5 * (lo + hi)
        lo, hi = (
            (lo, middle)
            if harmonic_weights(design, wave, middle, more_eps, weights) >= number
            else (middle, hi)
        )
    return 0.5 * (lo + hi)
