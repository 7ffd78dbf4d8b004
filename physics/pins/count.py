"""How many bands of a bed of pins lie below a frequency, from the fields on the wall of the disc above a pin.

That wall is the cylinder between the pin's rim and the cover. For the modes whose Ez is even in y, the
unknowns on it are Ez = sum e_m cos(m phi) and Ephi = sum b_m sin(m phi), where each e_m holds the gap's u and
each b_m the gap's w (see `.layers`). The magnetic field is continuous across the wall where the matrix Q of

    sum_TM (k^2/K) A^T Lcos A - sum_TE T^T Lsin^-1 T / K,      A_m = y.e_m,      T_m = K f.b_m - (m/r) d.e_m

is singular. The sums run over the waves on both sides; y, d and f are a wave's trace, and L its admittance.
The number of bands below k is the number of negative eigenvalues of Q, plus the modes that the two sides
would have if the wall were metal, less a constant (Wittrick and Williams 1971). So no band is missed, however
close it lies to another.

The odd modes swap cos and sin. Only an open top needs them, and there the cover is a magnetic wall.
"""

import numpy as np

from ..numerics.compiled import Floats, Records, as_int, jit
from .lattice import COS, SIN, Symmetric, inner_admittance, invert, outer_admittance
from .layers import IN_ALL, IN_GAP, REGION, describe, tune
from .matrices import eliminate

# Q has a block of four rows for each of b_2, b_1, e_2, e_1 and e_0; odd modes have b_0 in place of e_0.
# Under a metal cover b has only three numbers, and its fourth row is that of the identity.
_B_ROWS = (4 * IN_GAP, IN_GAP, 0)
_E_ROWS = (4 * IN_GAP, 3 * IN_GAP, 2 * IN_GAP)
_UNKNOWNS = 5 * IN_GAP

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
    """The number of bands below k, and a size that vanishes at each band.

    The size only speeds a search. It is |det Q| without the power of k that it has at low frequency, and
    without the poles at K = 0, next to which the second band lies.
    """
    tune(cell.around, k)
    tune(cell.above, k)
    r, even = lattice.radius, not cell.odd
    ez_kind, hz_kind = (as_int(COS), as_int(SIN)) if even else (as_int(SIN), as_int(COS))
    for i in range(_UNKNOWNS):
        for j in range(_UNKNOWNS):
            cell.form[i, j] = 0.0
    for row in _B_ROWS[1:]:
        cell.form[row + IN_GAP - 1, row + IN_GAP - 1] = even

    tm, te = cell.above.tm, cell.above.te
    for i in range(tm.count):
        _add_tm(cell, tm, i, cell.top_face * k * k, inner_admittance(r, tm.square[i]))
    for i in range(te.count):
        _add_te(cell, te, i, cell.top_face, invert(inner_admittance(r, te.square[i]))[0], r)

    # The constant is the number of Q's negative eigenvalues at zero frequency.
    bands, size = (-9, k**-22) if even else (-8, k**-16)
    tm, te = cell.around.tm, cell.around.te
    for i in range(tm.count):
        admittance, poles = outer_admittance(lattice, ez_kind, tm.square[i])
        _add_tm(cell, tm, i, k * k, admittance)
        bands += poles
        size *= tm.square[i] / (1.0 + abs(tm.square[i] - k * k)) if even else 1.0
    for i in range(te.count):
        admittance, poles = outer_admittance(lattice, hz_kind, te.square[i])
        impedance, negative = invert(admittance)
        _add_te(cell, te, i, 1.0, impedance, r)
        bands += poles + negative + even if te.square[i] > 0.0 else 0

    negative, determinant = eliminate(cell.form, as_int(_UNKNOWNS))
    return bands + negative, abs(size * determinant)


@jit(fastmath={"contract"})
def _add_tm(cell: Records, waves: Records, i: int, weight: float, admittance: Symmetric) -> None:
    """Add weight A^T L A / K of wave i to Q."""
    y, first = _block(waves.trace, i, as_int(0)), int(cell.odd)
    weight /= waves.square[i]
    for m in range(first, 3):
        for n in range(first, m + 1):
            _add(cell, _E_ROWS[m], _E_ROWS[n], weight * _entry(admittance, m, n), y, y)


@jit(fastmath={"contract"})
def _add_te(cell: Records, waves: Records, i: int, weight: float, impedance: Symmetric, r: float) -> None:
    """Subtract weight T^T L^-1 T / K of wave i from Q."""
    d, f = _block(waves.trace, i, as_int(0)), _block(waves.trace, i, as_int(IN_GAP))
    square, first = waves.square[i], int(not cell.odd)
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
