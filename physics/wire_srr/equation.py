"""The dispersion equation of a lattice of wires and rings, re-derived from Simovski, Belov & He 2003.

Wires of radius r0 run along x, with periods b along y and c along z. Midway between two wires of a plane,
every a along x, is a magnetic dipole along y. The wave runs along z with E along x. Lengths are in units of
c and wavenumbers in units of 1/c. With u = cos q and D = cos k - u, the modes are the zeros of

    F = (X Y + (1 - u^2) Z^2) D + (Y - X) sin k + cos k + u + 2 (1 - u^2) Z.

X is the wires' reactance, Y that of the rings, and Z their coupling by evanescent fields. The code keeps
x = X/k and y = k Y, which stay finite as k -> 0.

In the paper's model the planes interact through the plane wave alone, and a = b:

    x = (b/pi) ln(b/(2 pi r0)),  y = 2 a b Re(1/alpha) - k (cos(s)/s - sin s)/2,  s = k a/1.438,  Z = 0.

The exact model adds every harmonic kx = 2 pi m/a, ky = 2 pi n/b, which decays as g^2 = kx^2 + ky^2 - k^2.
With Q = 1/(cosh g - u) and R = (u - exp(-g)) Q, and sums over all integers but (m, n) = (0, 0),

    x = (b/pi) (ln(b/(2 pi r0)) + tail(k b/(2 pi))) + sum_n R_0n/g_0n,      Z = sum_n (-1)^n Q_0n,
    y = 2 a b (Re(1/alpha) - Cg) - sum_mn (k^2 - ky^2) R/g - 2 (1 - u^2) sum_m>0 (k/g_m0)^2 T_m^2/W_m,
    T_m = sum_n (-1)^n Q_mn,      W_m = (b/pi) (K0(g_m0 r0) + 2 sum_n>0 K0(g_m0 b n)) + sum_n R_mn/g_mn.

Cg is the interaction constant of one plane of dipoles, and the last sum in y comes from the wire currents
that vary along x. All this needs k < pi, k max(a, b) < 2 pi and 2 pi r0 < min(b, 1).

Loss adds an imaginary part to x and to y, in each of which F is linear.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.compiled import REORDER, Floats, jit
from ..numerics.linear import Number, reciprocal
from ..numerics.special import bessel_k0, clausen2, clausen3

#: The greatest ratio of two periods for the exact model, whose harmonics grow in number as its square.
MAX_ASPECT = 30.0

_TWO_PI = 2.0 * math.pi
_DEPTH = 30.0  # terms below exp(-_DEPTH) are left out
_ORDERS = np.arange(12.0, 0.0, -1.0)
_TAIL = special.binom(2 * _ORDERS, _ORDERS) / 4**_ORDERS * special.zeta(2 * _ORDERS + 1, 4)


class Cell(NamedTuple):
    """A design. The ring has Re(1/alpha) = detuning/strength, where detuning = (k0/k)^2 - 1."""

    a: float
    b: float
    radius: float
    k0: float
    strength: float
    exact: bool


class Harmonics(NamedTuple):
    """All of the equation at one frequency that does not depend on u."""

    k: float
    cos: float
    sinc: float
    x: float  # within one plane
    y: float
    # A column for each m, n >= 0, n fastest: cosh g, exp(-g), w/g, k^2 - ky^2, w (-1)^n; w = 2, or 1 if n = 0
    terms: Floats
    rows: Floats  # for each m: the end of its terms, W_m within one plane, (k/g_m0)^2 or 0 if negligible
    first: float  # g_01
    reach: float  # `Values.entire` has no pole while |Im q| is below this
    x_loss: float  # the imaginary parts of x and y, which only `lossy_equation` includes
    y_loss: float


class Values(NamedTuple):
    """The equation at one u. The fields are real where u is."""

    f: complex
    entire: complex  # F, scaled, and times factors that cancel its nearest poles
    wires: complex  # (X D + sin k)/k, which is zero on the bands of the wires alone
    x: complex
    z: complex
    rings: complex  # dF/dx, as `wires` is dF/dy
    clearing: complex  # `entire` over F


@jit
def top_wavenumber(cell: Cell) -> float:
    """Where the model ends: at the first Bragg resonance along z, or the first grating lobe of a plane."""
    return min(math.pi, _TWO_PI / max(cell.a, cell.b))


@jit
def _tail(square: float) -> float:
    """tail(x), the sum of 1/sqrt(n^2 - x^2) - 1/n over n >= 1, for -1 <= x^2 < 1."""
    far = 0.0
    for coefficient in _TAIL:
        far = (far + coefficient) * square
    near = 1.0 / math.sqrt(1.0 - square) + 1.0 / math.sqrt(4.0 - square) + 1.0 / math.sqrt(9.0 - square)
    return near - 11.0 / 6.0 + far


@jit
def _bessel_row(x: float) -> float:
    """The sum of K0(n x) over n >= 1; by Poisson's formula where it converges slowly."""
    if x < _TWO_PI:
        return 0.5 * (
            math.pi / x + math.log(0.5 * x / _TWO_PI) + np.euler_gamma + _tail(-((x / _TWO_PI) ** 2))
        )
    total = 0.0
    for n in range(1, 6):
        if n * x < _DEPTH:
            total += bessel_k0(n * x)
    return total


@jit
def _plane_constant(a: float, b: float, k: float) -> float:
    """Cg: the dipole's own line along y, and the other lines of its plane."""
    total = (clausen3(k * b) + k * b * clausen2(k * b)) / (math.pi * b**3)
    for n in range(1, 2 + int(_DEPTH * b / (_TWO_PI * a))):
        square = (_TWO_PI * n / b) ** 2 - k * k
        total -= 2.0 / (math.pi * b) * square * _bessel_row(math.sqrt(square) * a)
    lines = math.log(0.5 * k * a / _TWO_PI) + np.euler_gamma + _tail((k * a / _TWO_PI) ** 2)
    return total + k * k / (_TWO_PI * b) * lines


@jit
def at_frequency(cell: Cell, k: float, detuning: float) -> Harmonics:
    """The equation at the host wavenumber k."""
    a, b = cell.a, cell.b
    x = b / math.pi * math.log(b / (_TWO_PI * cell.radius))
    y = 2.0 * a * b * detuning / cell.strength
    cos, sinc = math.cos(k), math.sin(k) / k
    if not cell.exact:
        s = k * a / 1.438
        nothing = np.empty((0, 0))
        y -= 0.5 * k * (math.cos(s) / s - math.sin(s))
        return Harmonics(k, cos, sinc, x, y, nothing, nothing, math.inf, math.inf, 0.0, 0.0)

    step_x, step_y = _TWO_PI / a, _TWO_PI / b
    cut = step_y + _DEPTH  # a term is about u exp(-g), and |u| may reach exp(g_01)
    rows = np.zeros((1 + int(cut / step_x), 3))
    terms = np.empty((5, len(rows) * (2 + int(cut / step_y))))
    i = np.uint64(0)  # unsigned, so that no index is tested for being negative
    for m in range(len(rows)):
        across = (m * step_x) ** 2 - k * k
        for n in range(0 if m else 1, 1 + int(math.sqrt(max(cut**2 - (m * step_x) ** 2, 0.0)) / step_y)):
            g = math.sqrt(across + (n * step_y) ** 2)
            decay, weight = math.exp(-g), 2.0 if n else 1.0
            terms[0, i] = 0.5 * (decay + 1.0 / decay)
            terms[1, i] = decay
            terms[2, i] = weight / g
            terms[3, i] = k * k - (n * step_y) ** 2
            terms[4, i] = -weight if n & 1 else weight
            i += np.uint64(1)
        rows[m, 0] = i
        if 0.0 < m * step_x < cut - 0.5 * _DEPTH:  # T_m comes squared
            g = math.sqrt(across)
            rows[m, 1] = b / math.pi * (bessel_k0(g * cell.radius) + 2.0 * _bessel_row(g * b))
            rows[m, 2] = k * k / across
    x += b / math.pi * _tail((k / step_y) ** 2)
    y -= 2.0 * a * b * _plane_constant(a, b, k)
    first = math.sqrt(step_y**2 - k * k)
    reach = min(math.sqrt(first**2 + min(step_x**2, 3.0 * step_y**2)), first + 4.0)
    return Harmonics(k, cos, sinc, x, y, terms, rows, first, reach, 0.0, 0.0)


@jit
def with_loss(at: Harmonics, x_loss: float, y_loss: float) -> Harmonics:
    return Harmonics(at.k, at.cos, at.sinc, at.x, at.y, at.terms, at.rows, at.first, at.reach, x_loss, y_loss)


@jit
def is_lossy(at: Harmonics) -> bool:
    return at.x_loss != 0.0 or at.y_loss != 0.0


@jit(fastmath=REORDER, forceinline=True)
def _row_sums(terms: Floats, start: int, end: int, u: Number) -> tuple[Number, Number, Number]:
    """The sums over n of R/g, (k^2 - ky^2) R/g and (-1)^n Q, in real arithmetic, which vectorises."""
    real, square = u.real, u.imag * u.imag
    w = dipoles = t = w_imag = dipoles_imag = t_imag = 0.0  # the imaginary parts are divided by that of u
    for i in range(np.uint64(start), np.uint64(end)):
        cosh, decay = terms[0, i], terms[1, i]
        gap = cosh - real
        size = 1.0 / (gap * gap + square)  # |Q|^2
        share = size * terms[2, i]
        r, r_imag = ((real - decay) * gap - square) * share, (cosh - decay) * share
        w, w_imag = w + r, w_imag + r_imag
        dipoles, dipoles_imag = dipoles + terms[3, i] * r, dipoles_imag + terms[3, i] * r_imag
        t, t_imag = t + terms[4, i] * size * gap, t_imag + terms[4, i] * size
    imag = u - real
    return w + imag * w_imag, dipoles + imag * dipoles_imag, t + imag * t_imag


@jit
def equation(at: Harmonics, u: Number) -> Values:
    """The equation at a real or complex u = cos q."""
    terms, rows = at.terms, at.rows
    zero, sin2 = 0.0 * u, (1.0 - u) * (1.0 + u)
    dx = dy = z = zero  # what the other planes add
    clearing = 1.0 / (1.0 + abs(at.y)) + zero
    start = 0
    for m in range(len(rows)):
        end = int(rows[m, 0])
        w, dipoles, t = _row_sums(terms, start, end, u)
        if m == 0:
            dx, dy, z = w, -dipoles, t
            clearing *= 1.0 - u * (1.0 / terms[0, 0])
        else:
            dy -= 2.0 * dipoles
        if rows[m, 2] > 0.0:
            w += rows[m, 1]
            dy -= 2.0 * rows[m, 2] * sin2 * t * t * reciprocal(w)
            if terms[2, start] * at.reach > 1.0:  # F has a pole where W_m is zero, and none where Q_m0 has
                clearing *= w * (1.0 - u * (1.0 / terms[0, start])) * (1.0 / rows[m, 1])
        start = end
    x, y, d = at.x + dx, at.y + dy, at.cos - u
    # X Y - 1 cancels where the root is far out. Taken in this order, its rounding does not vary with u.
    excess = (at.x * at.y - 1.0) + (at.x * dy + dx * y)
    f = excess * d + sin2 * z * (z * d + 2.0) + (y - at.k**2 * x) * at.sinc + 2.0 * at.cos
    return Values(f, f * clearing, x * d + at.sinc, x, z, y * d - at.k**2 * at.sinc, clearing)


@jit
def lossy_equation(at: Harmonics, u: complex) -> complex:
    """`Values.entire`, with the loss."""
    values = equation(at, u)
    if not is_lossy(at):
        return values.entire
    change = 1j * (at.y_loss * values.wires + at.x_loss * values.rings) - at.x_loss * at.y_loss * (at.cos - u)
    return values.entire + change * values.clearing


@jit
def u_slope(at: Harmonics, u: float) -> float:
    """dF/du at a real u, by a complex step."""
    return equation(at, complex(u, 1e-30)).f.imag * 1e30


@jit
def _cot_excess(x: Number) -> Number:
    """x cot x - 1."""
    return -x * x / 3.0 * (1.0 + x * x / 15.0) if abs(x) < 5e-3 else x / np.tan(x) - 1.0


@jit
def mode_impedance(k: float, q: Number, x: Number, z: Number) -> tuple[Number, Number]:
    """The numerator and the denominator of mu/n for a mode, where n = q/k, from its x and Z.

    The cell-averaged fields give mu/n = (n + rho)/(1 + n rho), with rho = -sin q (1 + Z D)/(X D + sin k).
    Both parts vanish with D at q = k, so D is divided out here.
    """
    x, z = k * x, np.sin(q) * z
    half_difference, half_sum = _cot_excess(0.5 * (q - k)), _cot_excess(0.5 * (q + k))
    return q * x - k * z + half_difference - half_sum, k * x - q * z - half_difference - half_sum - 2.0


@jit
def impedance(at: Harmonics, q: float) -> tuple[float, float]:
    """`mode_impedance` of a lossless mode with real q."""
    values = equation(at, math.cos(q))
    return mode_impedance(at.k, q, values.x.real, values.z.real)
