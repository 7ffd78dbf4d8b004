"""The radial waves between the ground and the cover: how each varies along z, and how fast it spreads.

Lengths are in periods, and equation numbers are those of docs/theory/pins.md. Ez is a sum of the functions u
of eq. 1, and the transverse E a sum of their integrals w. K is a wave's radial wavenumber squared, and Me is
M with the weight eps.

The space around a pin has all the functions, and the disc above it those of the gap, which come first.
"""

import math

import numpy as np

from ..numerics.compiled import Floats, Records, jit
from .matrices import cholesky, diagonalize, divide

# Eq. 1. The power -1/3 is the field at a right-angled metal edge.
_GAP_POWERS = (0.0, -1.0 / 3.0, 1.0, 2.0)
_PIN_POWERS = (0.0, -1.0 / 3.0, 1.0, 2.0, 3.0, 4.0)

#: The number of u in the gap, and in both layers. There is one w fewer, unless the cover is magnetic.
IN_GAP = len(_GAP_POWERS)
IN_ALL = IN_GAP + len(_PIN_POWERS)

_SQUARE = (np.float64, (IN_ALL, IN_ALL))
_COLUMN = (np.float64, (IN_ALL,))


def _waves(traces: int) -> np.dtype:
    """The TM or the TE waves of a region: the eigenvectors of k^2 mass - stiffness, in orthonormal terms."""
    rows = (np.float64, (IN_ALL, traces))
    fields = [("count", np.int64), ("mass", _SQUARE), ("stiffness", _SQUARE), ("basis_trace", rows)]
    return np.dtype([*fields, ("square", _COLUMN), ("trace", rows)], align=True)


#: Each wave has its K in ``square``, and in ``trace`` its field on the wall of the disc above the pin:
#: y for a TM wave, and d and then f for a TE wave (eq. 6).
REGION = np.dtype(
    [
        ("tm", _waves(IN_GAP)),
        ("te", _waves(2 * IN_GAP)),
        ("k", np.float64),  # at which the waves were last found
        ("uniform", np.bool_),  # all air, so that k only shifts each K
        ("resonances", _COLUMN),  # the k at which a TM and a TE wave both have K = 0
        ("factor", _SQUARE),
        ("work", _SQUARE),
        ("scratch", _COLUMN),
    ],
    align=True,
)


def _layer(powers: tuple[float, ...]) -> tuple[Floats, Floats]:
    """int u dw/ds ds and int w w ds over one layer, for w = the integrals of u[1:], then s, then 1 - s."""
    p = np.array(powers)
    u = np.linalg.inv(np.linalg.cholesky(1.0 / (p[:, None] + p + 1.0)))  # a row of coefficients for each
    w = np.zeros((len(p) + 1, len(p) + 1))  # likewise, for the powers 0 and p + 1
    w[:-1, 1:] = np.roll(u / (p + 1.0), -1, axis=0)
    w[-1, :2] = 1.0, -1.0
    slope = np.roll(np.eye(len(p)), -1, axis=1)
    q = np.append(0.0, p + 1.0)
    return np.column_stack([slope, -slope[:, -1]]), w @ (1.0 / (q[:, None] + q + 1.0)) @ w.T


def _integrals(magnetic: bool) -> Floats:
    """The gap's and the pin layer's share of D, and then of M (eq. 2), for layers of unit thickness."""
    in_gap, in_pins = IN_GAP if magnetic else IN_GAP - 1, len(_PIN_POWERS) - 1
    hat = in_gap + in_pins
    shares = np.zeros((4, IN_ALL, IN_ALL))
    for layer, powers, first_u, first_w, count in (
        (0, _GAP_POWERS, 0, 0, in_gap),
        (1, _PIN_POWERS, IN_GAP, in_gap, in_pins),
    ):
        slope, overlap = _layer(powers)
        own, places = [*range(count), -1], [*range(first_w, first_w + count), hat]
        shares[layer, first_u : first_u + len(powers)][:, places] = slope[:, own]
        shares[2 + layer][np.ix_(places, places)] = overlap[np.ix_(own, own)]
    return shares


_INTEGRALS = np.array([_integrals(False), _integrals(True)])
_GAP_D, _PINS_D, _GAP_M, _PINS_M = range(4)  # the matrices that `_integrals` stacks


@jit
def describe(region: Records, count: int, height: float, gap: float, eps: float, magnetic: bool) -> None:
    """Set up the region that has the first ``count`` u: `IN_GAP` above a pin, or `IN_ALL` around it."""
    tm, te = region.tm, region.te
    shares = _INTEGRALS[int(magnetic)]
    tm.count, te.count = count, count if magnetic else count - 1
    region.uniform = eps == 1.0 or count == IN_GAP

    _orthonormal_slopes(region, shares, height, gap, eps)
    _describe_tm(region, eps)
    if not region.uniform:
        _gram(region.work, count, te.count, te.stiffness)
        diagonalize(te.stiffness, te.count, region.resonances, tm.trace, region.scratch)  # eq. 5
        _orthonormal_slopes(region, shares, height, gap, 1.0)
    _describe_te(region, shares, height, gap, eps)

    if region.uniform:
        _solve(region, 0.0)
    else:
        region.k = math.nan
    for i in range(te.count):
        region.resonances[i] = math.sqrt(-te.square[i] if region.uniform else region.resonances[i])


@jit
def _describe_tm(region: Records, eps: float) -> None:
    """Eq. 3 for E^(-1/2) Y, from the slopes that are orthonormal in Me."""
    tm, slope = region.tm, region.work
    for i in range(tm.count):
        for j in range(tm.count):
            eps_i, eps_j = 1.0 if i < IN_GAP else eps, 1.0 if j < IN_GAP else eps
            total = 0.0
            for l in range(region.te.count):
                total += slope[i, l] * slope[j, l]
            tm.stiffness[i, j] = total * math.sqrt(eps_i * eps_j)
            tm.mass[i, j] = eps_i if i == j else 0.0
        for j in range(IN_GAP):
            tm.basis_trace[i, j] = 1.0 if i == j else 0.0  # y of eq. 6


@jit
def _describe_te(region: Records, shares: Floats, height: float, gap: float, eps: float) -> None:
    """Eq. 4 for L^T S, from the factor L of M and the slopes that are orthonormal in M."""
    te, factor, slope = region.te, region.factor, region.work
    _gram(slope, region.tm.count, te.count, te.stiffness)
    for i in range(te.count):
        for j in range(IN_GAP):
            te.basis_trace[i, j] = slope[j, i]  # d of eq. 6
            te.basis_trace[i, IN_GAP + j] = factor[j, i] if j < te.count else 0.0  # f
        for j in range(te.count):
            te.mass[i, j] = gap * shares[_GAP_M, i, j] + eps * height * shares[_PINS_M, i, j]  # Me
    if not region.uniform:  # L^-1 Me L^-T; a uniform region is solved at k = 0 only, and needs none
        divide(te.mass, te.count, factor, te.count)
        for i in range(te.count):
            for j in range(i):
                te.mass[i, j], te.mass[j, i] = te.mass[j, i], te.mass[i, j]
        divide(te.mass, te.count, factor, te.count)


@jit
def _orthonormal_slopes(region: Records, shares: Floats, height: float, gap: float, eps: float) -> None:
    """Put the Cholesky factor L of Me in ``factor``, and D L^-T in ``work``."""
    over_gap, over_height = 1.0 / math.sqrt(gap), 1.0 / math.sqrt(height)
    for i in range(region.tm.count):
        for j in range(region.te.count):
            region.work[i, j] = over_gap * shares[_GAP_D, i, j] - over_height * shares[_PINS_D, i, j]
            region.factor[i, j] = gap * shares[_GAP_M, i, j] + eps * height * shares[_PINS_M, i, j]
    cholesky(region.factor, region.te.count)
    divide(region.work, region.tm.count, region.factor, region.te.count)


@jit
def _gram(a: Floats, rows: int, columns: int, product: Floats) -> None:
    """a^T a."""
    for i in range(columns):
        for j in range(i + 1):
            total = 0.0
            for l in range(rows):
                total += a[l, i] * a[l, j]
            product[i, j] = product[j, i] = total


@jit
def set_frequency(region: Records, k: float) -> None:
    """Find the region's waves at the vacuum wavenumber k (eqs. 3 and 4)."""
    if region.uniform:
        for i in range(IN_ALL):
            region.tm.square[i] += k * k - region.k**2
            region.te.square[i] += k * k - region.k**2
        region.k = k
    elif k != region.k:
        _solve(region, k)


@jit
def _solve(region: Records, k: float) -> None:
    _solve_waves(region.tm, k, region.work, region.scratch)
    _solve_waves(region.te, k, region.work, region.scratch)
    region.k = k


@jit
def _solve_waves(waves: Records, k: float, work: Floats, scratch: Floats) -> None:
    for i in range(waves.count):
        for j in range(waves.count):
            work[i, j] = k * k * waves.mass[i, j] - waves.stiffness[i, j]
        for j in range(waves.trace.shape[1]):
            waves.trace[i, j] = waves.basis_trace[i, j]
    diagonalize(work, waves.count, waves.square, waves.trace, scratch)
