"""What a radial wave meets outside a pin: the admittance of the lattice, seen from the pin's rim.

Lengths are in periods. A wave with the radial wavenumber squared K is known on the rim, of radius r, by its
harmonics m = 0, 1, 2. The Bloch vectors (kx, 0) and (pi, pi) have a mirror line along x, so those of the kind
cos(m phi) and those of the kind sin(m phi) stay apart. The admittance L takes a wave's harmonics to those of
its slope toward the pin. It follows from the rim's Green matrix G, a sum over the Bloch vector plus the
reciprocal lattice. Equation numbers are those of docs/theory/pins.md.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, Records, jit
from .bessel import LARGEST_ARGUMENT, Triple, decaying_slopes, plane_wave_parts, regular_slopes

COS, SIN = range(2)

_UNSEEN = 6.5  # a wave that falls by exp(-6.5) between two pins does not see the lattice
_LEAST_DECAY = 10.0
_REACH = 3.0  # the sum ends at this many times that decay rate
_MOST_DECAY = LARGEST_ARGUMENT / (0.5 * _REACH)  # reached at r = 0.45, which bounds the cost as pins touch
_ROWS = int(_REACH * _MOST_DECAY / math.tau) + 1
_MOST_TERMS = (2 * _ROWS + 1) * (_ROWS + 1)

LATTICE = np.dtype(
    [
        ("radius", np.float64),
        ("decay", np.float64),  # p, with P = p^2, 2 p^2 and 3 p^2
        ("alone", np.float64, (3, 3)),  # the diagonal of G at each P
        ("count", np.int64),  # of the q with qy >= 0; the others are their mirror images
        ("on_axis", np.int64),  # of those with qy = 0, which come first and have no sin kind
        ("square", np.float64, (_MOST_TERMS,)),  # q^2
        ("products", np.float64, (2, 6, _MOST_TERMS)),  # v v^T / prod(q^2 + P) of each kind, as a Symmetric
    ],
    align=True,
)


class Symmetric(NamedTuple):
    """A matrix between harmonics. The sin kind has no m = 0: that row is positive, and couples to nothing."""

    m00: float
    m01: float
    m02: float
    m11: float
    m12: float
    m22: float


@jit
def diagonal(entries: Triple, scale: float) -> Symmetric:
    return Symmetric(scale * entries[0], 0.0, 0.0, scale * entries[1], 0.0, scale * entries[2])


@jit
def invert(a: Symmetric) -> tuple[Symmetric, int]:
    """The inverse and the number of negative eigenvalues, by elimination from m = 2 down."""
    over2 = 1.0 / a.m22
    l02, l12 = a.m02 * over2, a.m12 * over2
    pivot1, rest = a.m11 - l12 * a.m12, a.m01 - l02 * a.m12
    over1 = 1.0 / pivot1
    l01 = rest * over1
    pivot0 = a.m00 - l02 * a.m02 - l01 * rest
    over0, far = 1.0 / pivot0, l01 * l12 - l02
    inverse = Symmetric(
        over0,
        -l01 * over0,
        far * over0,
        over1 + l01 * l01 * over0,
        -l12 * over1 - l01 * far * over0,
        over2 + l12 * l12 * over1 + far * far * over0,
    )
    return inverse, (pivot0 < 0.0) + (pivot1 < 0.0) + (a.m22 < 0.0)


@jit
def set_radius(lattice: Records, radius: float) -> None:
    lattice.radius = radius
    lattice.decay = min(max(_UNSEEN / (1.0 - 2.0 * radius), _LEAST_DECAY), _MOST_DECAY)
    for i in range(3):
        x = math.sqrt(i + 1.0) * lattice.decay * radius
        inward, outward = regular_slopes(-x * x), decaying_slopes(x)
        for m in range(3):
            lattice.alone[i, m] = radius / (inward[m] + outward[m])  # r Im Km of eq. 9, by their Wronskian


@jit
def set_bloch_vector(lattice: Records, kx: float, ky: float) -> None:
    """Tabulate the terms of G (eqs. 8 and 9), for 0 <= kx <= pi and a ky of 0 or pi."""
    r, p2, reach = lattice.radius, lattice.decay**2, _REACH * lattice.decay
    count = lattice.on_axis = 0
    for row in range(int((reach - ky) / math.tau) + 1):
        qy = ky + math.tau * row
        width = math.sqrt(reach**2 - qy**2)
        for column in range(-int((width + kx) / math.tau), math.floor((width - kx) / math.tau) + 1):
            qx = kx + math.tau * column
            q2, x, y = qx * qx + qy * qy, qx * r, qy * r
            j0, j1, j2 = plane_wave_parts(math.sqrt(q2) * r)
            weight = math.tau * r * (2.0 if qy else 1.0) / ((q2 + p2) * (q2 + 2.0 * p2) * (q2 + 3.0 * p2))
            j1, j2 = math.sqrt(2.0) * j1, math.sqrt(2.0) * j2
            cosines, sines = (j0, j1 * x, j2 * (x * x - y * y)), (0.0, j1 * y, j2 * 2.0 * x * y)
            for kind, (v0, v1, v2) in enumerate((cosines, sines)):
                for i, product in enumerate((v0 * v0, v0 * v1, v0 * v2, v1 * v1, v1 * v2, v2 * v2)):
                    lattice.products[kind, i, count] = weight * product
            lattice.square[count] = q2
            count += 1
        if qy == 0.0:
            lattice.on_axis = count
    lattice.count = count


@jit(fastmath=REORDER)
def _sum(lattice: Records, kind: int, square: float) -> tuple[Symmetric, int]:
    """The tabulated terms over q^2 - K, and the number of q with q^2 < K."""
    terms: Floats = lattice.products
    g00 = g01 = g02 = g11 = g12 = g22 = 0.0
    below, first = 0, lattice.on_axis if kind == SIN else 0
    for i in range(np.uint64(first), np.uint64(lattice.count)):  # unsigned, or the loop is not vectorised
        pole = 1.0 / (lattice.square[i] - square)
        below += pole < 0.0
        g00 += pole * terms[kind, 0, i]
        g01 += pole * terms[kind, 1, i]
        g02 += pole * terms[kind, 2, i]
        g11 += pole * terms[kind, 3, i]
        g12 += pole * terms[kind, 4, i]
        g22 += pole * terms[kind, 5, i]
    return Symmetric(g00, g01, g02, g11, g12, g22), below


@jit
def inner_admittance(radius: float, square: float) -> Symmetric:
    """Lin: the outward slope of each harmonic of a wave that is regular on the axis (eq. 7)."""
    return diagonal(regular_slopes(square * radius**2), 1.0 / radius)


@jit
def outer_admittance(lattice: Records, kind: int, square: float) -> tuple[Symmetric, int]:
    """L (eq. 10), and the number of its poles below K (eq. 11)."""
    r, p2 = lattice.radius, lattice.decay**2
    if square < -p2:
        return diagonal(decaying_slopes(math.sqrt(-square) * r), 1.0 / r), 0
    rest, below = _sum(lattice, kind, square)
    a, b, c = square / p2 + 1.0, square / p2 + 2.0, square / p2 + 3.0
    scale, alone = a * b * c * p2**3, lattice.alone
    w0, w1, w2 = 0.5 * b * c, -a * c, 0.5 * a * b  # Lagrange's weights for the three P
    green = Symmetric(  # eq. 9
        scale * rest.m00 + w0 * alone[0, 0] + w1 * alone[1, 0] + w2 * alone[2, 0] if kind == COS else 1.0,
        scale * rest.m01,
        scale * rest.m02,
        scale * rest.m11 + w0 * alone[0, 1] + w1 * alone[1, 1] + w2 * alone[2, 1],
        scale * rest.m12,
        scale * rest.m22 + w0 * alone[0, 2] + w1 * alone[1, 2] + w2 * alone[2, 2],
    )
    both, negative = invert(green)
    inner = inner_admittance(r, square)
    outer = Symmetric(  # eq. 10
        both.m00 - inner.m00 if kind == COS else 1.0,
        both.m01,
        both.m02,
        both.m11 - inner.m11,
        both.m12,
        both.m22 - inner.m22,
    )
    return outer, below - negative  # eq. 11
