"""How many bands of a bed of pins lie below a frequency, from the fields on the wall of the disc above a pin.

That wall is the cylinder between the pin's rim and the cover. The magnetic field is continuous across it
where the matrix Q is singular, and Q's negative eigenvalues count the bands. So none is missed, however
close it lies to another. Equation numbers are those of docs/theory/pins.md.

Even modes have Ez = sum e_m cos(m phi) and Ephi = sum b_m sin(m phi). Odd modes swap cos and sin. Only an
open top needs them, and there the cover is a magnetic wall.
"""

import numpy as np

from ..numerics.compiled import Floats, Records, as_int, jit
from .lattice import COS, SIN, Symmetric, inner_admittance, invert, outer_admittance
from .layers import IN_ALL, IN_GAP, REGION, describe, set_frequency
from .matrices import eliminate

# Q has a block of four rows for each of b_2, b_1, e_2, e_1 and e_0; odd modes have b_0 in place of e_0.
# Under a metal cover b has only three numbers, and its fourth row is that of the identity.
_B_ROWS = (4 * IN_GAP, IN_GAP, 0)
_E_ROWS = (4 * IN_GAP, 3 * IN_GAP, 2 * IN_GAP)
_UNKNOWNS = 5 * IN_GAP

_HARMONICS = 3  # m = 0, 1, 2, of which the sines lack the first
#: N0, the static fields on the wall (eq. 15): one for each w of the gap and each harmonic of Ez.
_STATIC_EVEN, _STATIC_ODD = (IN_GAP - 1) * _HARMONICS, IN_GAP * (_HARMONICS - 1)

CELL = np.dtype(
    [
        ("around", REGION),
        ("above", REGION),
        ("odd", np.bool_),
        ("top_face", np.float64),  # the weight of the disc's share of Q: 1 for a round pin
        ("form", np.float64, (_UNKNOWNS, _UNKNOWNS)),  # Q, on and above the diagonal
    ],
    align=True,
)

Block = tuple[float, float, float, float]


@jit
def set_cell(cell: Records, height: float, gap: float, eps: float, top_face: float, odd: bool) -> None:
    describe(cell.around, as_int(IN_ALL), height, gap, eps, odd)
    describe(cell.above, as_int(IN_GAP), height, gap, eps, odd)
    cell.odd, cell.top_face = odd, top_face


@jit
def count_bands(cell: Records, lattice: Records, k: float) -> tuple[int, float]:
    """The number of bands below k (eq. 14), and a size that vanishes at each band (eq. 16)."""
    set_frequency(cell.around, k)
    set_frequency(cell.above, k)
    _clear(cell)
    _add_disc(cell, lattice.radius, k)
    walled_modes = _add_surroundings(cell, lattice, k)
    negative, determinant = eliminate(cell.form, as_int(_UNKNOWNS))
    if cell.odd:
        return negative - _STATIC_ODD + walled_modes, abs(determinant) / k ** (2 * _STATIC_ODD)
    size = abs(determinant) / k ** (2 * (_STATIC_EVEN + 2))
    for square in cell.around.tm.square[: cell.around.tm.count]:
        size *= abs(square) / (1.0 + abs(square - k * k))
    return negative - _STATIC_EVEN + walled_modes, size


@jit
def _clear(cell: Records) -> None:
    for i in range(_UNKNOWNS):
        for j in range(_UNKNOWNS):
            cell.form[i, j] = 0.0
    if not cell.odd:
        for row in _B_ROWS[1:]:
            cell.form[row + IN_GAP - 1, row + IN_GAP - 1] = 1.0


@jit
def _add_disc(cell: Records, r: float, k: float) -> None:
    """Add the waves above the pin to Q (eq. 13), with the weight of eq. 20."""
    tm, te = cell.above.tm, cell.above.te
    for i in range(tm.count):
        _add_tm(cell, tm, i, cell.top_face * k * k, inner_admittance(r, tm.square[i]))
    for i in range(te.count):
        _add_te(cell, te, i, cell.top_face, invert(inner_admittance(r, te.square[i]))[0], r)


@jit
def _add_surroundings(cell: Records, lattice: Records, k: float) -> int:
    """Add the waves around the pin to Q (eq. 13). Returns their modes below k if the wall were metal."""
    ez_kind, hz_kind = (as_int(SIN), as_int(COS)) if cell.odd else (as_int(COS), as_int(SIN))
    uniform_wave = 0 if cell.odd else 1
    tm, te, modes = cell.around.tm, cell.around.te, 0
    for i in range(tm.count):
        admittance, poles = outer_admittance(lattice, ez_kind, tm.square[i])
        _add_tm(cell, tm, i, k * k, admittance)
        modes += poles  # eq. 14, first sum
    for i in range(te.count):
        admittance, poles = outer_admittance(lattice, hz_kind, te.square[i])
        impedance, negative = invert(admittance)
        _add_te(cell, te, i, 1.0, impedance, lattice.radius)
        if te.square[i] > 0.0:
            modes += poles + negative + uniform_wave  # eq. 14, second sum
    return modes


@jit(fastmath={"contract"})
def _add_tm(cell: Records, waves: Records, i: int, weight: float, admittance: Symmetric) -> None:
    """Add weight A^T L A / K of wave i to Q (eqs. 12 and 13)."""
    y = _block(waves.trace, i, as_int(0))
    first = 1 if cell.odd else 0  # the least m of Ez
    weight /= waves.square[i]
    for m in range(first, 3):
        for n in range(first, m + 1):
            _add(cell, _E_ROWS[m], _E_ROWS[n], weight * _entry(admittance, m, n), y, y)


@jit(fastmath={"contract"})
def _add_te(cell: Records, waves: Records, i: int, weight: float, impedance: Symmetric, r: float) -> None:
    """Subtract weight T^T L^-1 T / K of wave i from Q (eqs. 12 and 13), multiplied out in b and e."""
    d, f = _block(waves.trace, i, as_int(0)), _block(waves.trace, i, as_int(IN_GAP))
    square = waves.square[i]
    first = 0 if cell.odd else 1  # the least m of Ephi
    over_r, over_square = 1.0 / r, 1.0 / square
    for m in range(first, 3):
        for n in range(first, 3):
            z = weight * _entry(impedance, m, n)
            if n <= m:
                _add(cell, _B_ROWS[m], _B_ROWS[n], -z * square, f, f)
            if 0 < n <= m:
                _add(cell, _E_ROWS[m], _E_ROWS[n], -z * (m * over_r) * (n * over_r) * over_square, d, d)
            if n > 0 and m > 0:
                _add(cell, _B_ROWS[m], _E_ROWS[n], z * n * over_r, f, d)
            elif n > 0:  # b_0 comes after the e
                _add(cell, _E_ROWS[n], _B_ROWS[m], z * n * over_r, d, f)


@jit
def _block(trace: Floats, i: int, start: int) -> Block:
    return trace[i, start], trace[i, start + 1], trace[i, start + 2], trace[i, start + 3]


@jit
def _entry(a: Symmetric, m: int, n: int) -> float:
    return ((a.m00, a.m01, a.m02), (a.m01, a.m11, a.m12), (a.m02, a.m12, a.m22))[m][n]


@jit(fastmath={"contract"})
def _add(cell: Records, row: int, column: int, weight: float, left: Block, right: Block) -> None:
    """Add weight left right^T to one block of Q."""
    if weight != 0.0:
        for i in range(IN_GAP):
            for j in range(IN_GAP):
                cell.form[row + i, column + j] += weight * left[i] * right[j]
