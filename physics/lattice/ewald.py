"""The interaction constant C(k, q) of a lattice of dipoles along x, at one point, with its derivatives.

C is defined by Belov and Simovski (2005, homogenization, equation 14). With s = k^2 and K = q + G over the
reciprocal lattice, write 1/(K^2 - s) as the integral of exp((s - K^2) t) over t, and split it as Ewald does::

    V Re C = sum_K (s - Kx^2) exp((s - K^2) t0) / (K^2 - s)
           + integral from t1 to t0 of exp(s t) (s X + dX/dt) Y Z dt
           + V (4 pi t1)^(-3/2) sum_n (n - 1/2)/(n - 3/2) (s t1)^n / n!

X(t) is the sum of exp(-Kx^2 t) over one axis, a theta function, and Y and Z are alike. The integral is
Ewald's sum over the direct lattice for the split E = 1/(2 sqrt(t0)), and the series is his self term. Below
t1 no neighbour is felt. Done by Gauss's rule in ln t, the integral is a short sum of products with one factor
for the frequency and one for each axis. So it needs no error function, each factor is kept until its own
input changes, and the work grows only with the logarithm of the cell's aspect ratio.

Lengths are in units of the longest period, and q lies in the first octant of the first zone. The tables live
in a `Cell`, which is only a cache: what comes out depends on the last `reshape` and `move` alone.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ..numerics.compiled import REORDER, as_bool, as_int, jit
from ..numerics.special import vector_exp

#: The sums are good to about 1e-12 for period ratios up to this,
MAX_RATIO = 1000.0
#: and for this many wavelengths along the longest period and along the geometric mean of the three.
MAX_WAVES_LONGEST = 50.0
MAX_WAVES_MEAN = 5.0

MAX_NODES = 104
MAX_TERMS = 456  # per axis

_DECAY = 33.75  # exp(-K^2 t0) at the first K that is left out is exp(-_DECAY)
_LATE = 0.381  # past this t/period^2, three terms in K give a theta function; before it, seven neighbours
_TINY = 1e-140
_FUSE = {"contract"}

Cell: TypeAlias = Any  # a record of the type below
_CELL = np.dtype(
    [
        ("period", "f8", 3),
        ("edge", "f8", 3),  # of the zone
        ("level", "i8"),  # the sum over K stops at |K| = level pi; 0 when there are no tables
        ("t0", "f8"),
        ("t1", "f8"),
        ("nodes", "i8"),
        ("t", "f8", MAX_NODES + 8),
        ("dt", "f8", MAX_NODES + 8),
        ("spread", "f8", MAX_NODES + 8),  # 1/sqrt(4 pi t)
        ("neighbour", "f8", (3, MAX_NODES)),  # exp(-period^2/(4 t))
        ("early", "i8", 3),  # the number of nodes before _LATE
        ("s", "f8"),
        ("growth", "f8", MAX_NODES),  # exp(s t) dt
        ("growth0", "f8"),  # exp(s t0)
        ("own", "f8", 2),  # the self term and its derivative in s
        ("q", "f8", 3),
        ("theta", "f8", (4, MAX_NODES + 8)),  # X, Y, Z, and room for a derivative in q
        ("rate", "f8", (4, MAX_NODES + 8)),  # their derivatives in t
        ("terms", "i8", 3),
        ("wave", "f8", (3, MAX_TERMS)),  # the components of K, by size
        ("weight", "f8", (3, MAX_TERMS)),  # exp(-K^2 t0), doubled where K and -K are listed as one
    ],
    align=True,
)


def _gauss_rules() -> np.ndarray:
    """Nodes and weights on (0, 1), descending, for each multiple of eight nodes."""
    rules = np.zeros((MAX_NODES // 8 + 1, 2, MAX_NODES))
    for n in range(8, MAX_NODES + 1, 8):
        x, w = np.polynomial.legendre.leggauss(n)
        rules[n // 8, :, :n] = (1 - x) / 2, w / 2
    return rules


_RULES = _gauss_rules()
_SELF_SERIES = np.array([(n - 0.5) / (n - 1.5) / math.factorial(n) for n in range(24)])


def new_cell() -> Cell:
    return np.zeros(1, _CELL)[0]


@jit
def reshape(cell: Cell, a: float, b: float, c: float) -> float:
    """Take these periods, in any unit, and return the longest, which is the unit from now on."""
    unit = max(a, b, c)
    for axis, period in enumerate((a / unit, b / unit, c / unit)):
        if period != cell.period[axis]:
            cell.period[axis] = period
            cell.edge[axis] = math.pi / period
            cell.level = 0
    return unit


@jit
def reach(cell: Cell) -> float:
    """The greatest s for which the sums may be asked."""
    mean = (cell.period[0] * cell.period[1] * cell.period[2]) ** (1 / 3)
    return (2 * math.pi * min(MAX_WAVES_LONGEST, MAX_WAVES_MEAN / mean)) ** 2


@jit(forceinline=True)
def harmonic(q: float, edge: float, n: int) -> float:
    """The n-th smallest of q + 2 m edge. Its size lies between n edge and (n + 1) edge."""
    return q - (n + 1) * edge if n & 1 else q + n * edge


@jit(fastmath=_FUSE)
def _tabulate(cell: Cell, level: int) -> None:
    """Fill the tables that depend on the periods alone."""
    t0 = _DECAY / (level * math.pi) ** 2
    t1 = min(min(cell.period[0], cell.period[1], cell.period[2]) ** 2 / 136, 0.5 * t0)
    span = math.log(t0 / t1)
    rule = min(max(int(0.56 * span + 1.6), 2), MAX_NODES // 8)
    nodes = 8 * rule
    cell.level, cell.t0, cell.t1, cell.nodes, cell.s = level, t0, t1, nodes, -1.0
    least = 1 / math.sqrt(4 * math.pi * t0)
    for j in range(nodes):
        spread = least * vector_exp(0.5 * span * _RULES[rule, 0, j])
        t = 1 / (4 * math.pi * spread * spread)
        cell.spread[j], cell.t[j], cell.dt[j] = spread, t, t * span * _RULES[rule, 1, j]
    for axis in range(3):
        square = cell.period[axis] ** 2
        early = 0
        for j in range(nodes):
            cell.neighbour[axis, j] = vector_exp(-math.pi * square * cell.spread[j] ** 2)
            early += cell.t[j] <= _LATE * square
        cell.early[axis], cell.q[axis] = early, -1.0


@jit(fastmath=_FUSE)
def _excite(cell: Cell, s: float) -> None:
    """Fill the tables that depend on the frequency."""
    cell.s, cell.growth0 = s, vector_exp(s * cell.t0)
    for j in range(cell.nodes):
        cell.growth[j] = cell.dt[j] * vector_exp(s * cell.t[j])
    x, value, change = s * cell.t1, 0.0, 0.0
    for n in range(9 if x < 0.1 else _SELF_SERIES.size - 1, -1, -1):
        value, change = value * x + _SELF_SERIES[n], change * x + value
    width = 4 * math.pi * cell.t1
    scale = cell.period[0] * cell.period[1] * cell.period[2] / (width * math.sqrt(width))
    cell.own[0], cell.own[1] = scale * value, scale * change * cell.t1


@jit(fastmath=_FUSE)
def _theta(cell: Cell, axis: int, derive: bool) -> None:
    """Fill an axis's row of `theta` and `rate`, or the last row with their derivatives in q."""
    row = 3 if derive else axis
    period, q, edge = cell.period[axis], cell.q[axis], cell.edge[axis]

    # Early: period/sqrt(4 pi t) times the sum of g^(n^2) cos(n q period), with g from `neighbour`.
    twice = 2 * math.cos(q * period)
    c0, c1 = (0.0, -2 * period * math.sin(q * period)) if derive else (1.0, twice)
    c2 = twice * c1 - 2 * c0
    c3 = twice * c2 - c1
    c4 = twice * c3 - c2
    c5 = twice * c4 - c3
    c6 = twice * c5 - c4
    c7 = twice * c6 - c5
    if derive:
        c2, c3, c4, c5, c6, c7 = 2 * c2, 3 * c3, 4 * c4, 5 * c5, 6 * c6, 7 * c7
    early = cell.early[axis] & 255  # the mask shows the compiler that no index is negative
    for j in range((early + 7) & ~7):
        g, spread = cell.neighbour[axis, j], cell.spread[j]
        g2 = g * g
        g3 = g2 * g
        g5 = g3 * g2
        g7 = g5 * g2
        g9 = g7 * g2
        g11 = g9 * g2
        g13 = g11 * g2
        plain = c0 + g * (c1 + g3 * (c2 + g5 * (c3 + g7 * (c4 + g9 * (c5 + g11 * (c6 + g13 * c7))))))
        far = 16 * c4 + g9 * (25 * c5 + g11 * (36 * c6 + g13 * (49 * c7)))
        squares = g * (c1 + g3 * (4 * c2 + g5 * (9 * c3 + g7 * far)))
        half = 2 * math.pi * spread * spread  # 1/(2 t)
        cell.theta[row, j] = period * spread * plain
        cell.rate[row, j] = period * spread * half * (period * period * half * squares - plain)

    # Late: the sum over K itself. The loop runs on into the padding, so as to end on a whole vector.
    k0, k1, k2 = q, q - 2 * edge, q + 2 * edge
    for n in range((cell.nodes - early + 7) & 248):
        j = early + n
        t = cell.t[j]
        e0, e1, e2 = vector_exp(-k0 * k0 * t), vector_exp(-k1 * k1 * t), vector_exp(-k2 * k2 * t)
        first = k0 * e0 + k1 * e1 + k2 * e2
        second = k0 * k0 * e0 + k1 * k1 * e1 + k2 * k2 * e2
        third = k0 * k0 * k0 * e0 + k1 * k1 * k1 * e1 + k2 * k2 * k2 * e2
        cell.theta[row, j] = -2 * t * first if derive else e0 + e1 + e2
        cell.rate[row, j] = 2 * (t * third - first) if derive else -second


@jit(fastmath=_FUSE)
def _place(cell: Cell, axis: int, q: float) -> None:
    """Fill the tables that depend on one component of q."""
    cell.q[axis] = q
    _theta(cell, axis, as_bool(False))
    edge = cell.edge[axis]
    paired = q == 0.0 or q == edge
    terms = 0
    while terms < MAX_TERMS:
        wave = harmonic(q, edge, 2 * terms if paired else terms)
        if not abs(wave) < cell.level * math.pi:
            break
        cell.wave[axis, terms] = wave
        copies = 2.0 if paired and wave != 0.0 else 1.0
        cell.weight[axis, terms] = vector_exp(-wave * wave * cell.t0) * copies
        terms += 1
    cell.terms[axis] = terms


@jit
def move(cell: Cell, s: float, qx: float, qy: float, qz: float) -> None:
    """Go to the point (s, q). Only the tables whose input has changed are filled again."""
    if s != cell.s or cell.level == 0:
        # Stopping at |K| >= 3 k keeps exp(s t0), and with it the loss of digits, below 43.
        level = 3 if s <= math.pi**2 else int(min(MAX_TERMS - 1, 3 / math.pi * math.sqrt(s))) + 1
        if level != cell.level:
            _tabulate(cell, level)
        _excite(cell, s)
    for axis, q in enumerate((qx, qy, qz)):
        if q != cell.q[axis]:
            _place(cell, axis, q)


@jit(forceinline=True)
def axial_gap(cell: Cell, i: int) -> float:
    """Kx^2 - s. It is never 0, so that a term with K along x has its limit on the light line."""
    gap = cell.wave[0, i] ** 2 - cell.s
    return gap if gap != 0.0 else _TINY


@jit(fastmath=REORDER)
def _integral(cell: Cell, x: int, y: int, z: int) -> tuple[float, float]:
    """The integral over t, from those rows of `theta`, and its derivative in s."""
    value = change = 0.0
    for j in range(cell.nodes):
        across = cell.growth[j] * cell.theta[y, j] * cell.theta[z, j]
        term = across * (cell.s * cell.theta[x, j] + cell.rate[x, j])
        value += term
        change += term * cell.t[j] + across * cell.theta[x, j]
    return value, change


@jit
def _sums(cell: Cell, axis: int) -> tuple[float, float]:
    """With axis = -1, V Re C and its derivative in s. Otherwise its derivative along that axis, and 0."""
    cutoff = (cell.level * math.pi) ** 2 - cell.s
    value = change = 0.0
    for i in range(cell.terms[0]):
        along = axial_gap(cell, i)
        for j in range(cell.terms[1]):
            pair = cell.weight[0, i] * cell.weight[1, j]
            for n in range(cell.terms[2]):
                across = cell.wave[1, j] ** 2 + cell.wave[2, n] ** 2
                if along + across > cutoff:
                    break
                inverse = 1 / (along + across)
                share = pair * cell.weight[2, n] * inverse
                by_s = share * (across * inverse - cell.t0 * along)
                if axis < 0:
                    value -= share * along
                    change += by_s
                elif axis == 0:
                    value -= 2 * cell.wave[0, i] * by_s
                else:
                    value += 2 * cell.wave[axis, j if axis == 1 else n] * (share - by_s)
    smooth, rise = _integral(cell, 3 if axis == 0 else 0, 3 if axis == 1 else 1, 3 if axis == 2 else 2)
    if axis >= 0:
        return cell.growth0 * value + smooth, 0.0
    return cell.growth0 * value + smooth + cell.own[0], cell.growth0 * change + rise + cell.own[1]


@jit
def constant(cell: Cell, s: float, qx: float, qy: float, qz: float) -> tuple[float, float]:
    """Move to a point, and return V Re C and its derivative in s. At q = 0 that is the limit for k > 0."""
    move(cell, s, qx, qy, qz)
    return _sums(cell, as_int(-1))


@jit
def slope(cell: Cell, axis: int) -> float:
    """The derivative of V Re C in one component of q, at the present point.

    Where the lattice planes across that axis are far apart, it is exponentially small, and the Ewald sum
    would leave only rounding. It is then summed over the planes' evanescent waves, of decay constant g::

        -L^2 sin(q L) sum W e (1 - e^2) / (g (1 - 2 e cos(q L) + e^2)^2),    e = exp(-g L)

    with W = Ky^2 + Kz^2 for the x axis and s - Kx^2 for the others.
    """
    period, q = cell.period[axis], cell.q[axis]
    if q == 0.0 or q == cell.edge[axis]:
        return 0.0
    u, v = (1 if axis == 0 else 0), (1 if axis == 2 else 2)
    nearest = cell.q[u] ** 2 + cell.q[v] ** 2
    if axis == 0 and nearest == 0.0:
        nearest = 4 * min(cell.edge[1], cell.edge[2]) ** 2
    if not (nearest - cell.s) * period**2 > 64.0:
        _theta(cell, axis, as_bool(True))
        return _sums(cell, axis)[0]

    slowest = math.sqrt(nearest - cell.s)
    last = (slowest + 36 / period) ** 2 + cell.s
    lift = max(slowest * period - 600, 0.0)  # keeps the sign where the size would underflow
    cosine, total = math.cos(q * period), 0.0
    for i in range(int(math.sqrt(last) / cell.edge[u]) + 1):
        first = harmonic(cell.q[u], cell.edge[u], i) ** 2
        for j in range(int(math.sqrt(max(last - first, 0.0)) / cell.edge[v]) + 1):
            square = first + harmonic(cell.q[v], cell.edge[v], j) ** 2
            if 0.0 < square < last:
                g = math.sqrt(square - cell.s)
                e = math.exp(lift - g * period)
                strength = square if axis == 0 else cell.s - first
                total += strength * e * (1 - e * e) / (g * (1 - 2 * e * cosine + e * e) ** 2)
    return -(period**2) * math.sin(q * period) * total
