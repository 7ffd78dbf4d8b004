"""The least attenuated Bloch wave along a row of planes, with or without loss. See `.planes` for the units.

The equation V d = V C(u) has a root for each pole of C. Far from the resonance the best is not the band's
own, so none is followed from a guess. All roots of a model with the first few poles are found at once, and
those that may be the best are polished on the whole sum. The unknown is y = u - 1, and the equation is

    V (d - C(u0)) = (y - y0) sum w/(P - y),       P = p - 1,   w = r/(p - u0)
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..numerics.compiled import REORDER, Booleans, Complexes, Floats, Records, as_bool, jit, kernel, records
from ..numerics.linear import reciprocal
from ..propagation.phase import is_real, signed_phase
from ..propagation.usable_band import usable_band
from ..scatterers.resonance import lossy_detuning
from .ewald import Cell, new_cell
from .planes import Planes, anchor, no_planes, renew, weight

_FURTHEST = 280.0  # past this gamma, p^2 would overflow; the pole lies e^90 times beyond the first
_MODEL_REACH = 10.0  # the model ends at a pole this many times further out than the second
_RIVAL = 1.3  # a model's root may be the best if its |u - 1| + |u + 1| is within this factor of the least
_NO_ROOT = complex(math.nan, math.nan)


class Row(NamedTuple):
    """A design in the units of `.planes`: its cell, the resonance's k, the strength over V, and 1/Q."""

    a: Floats
    b: Floats
    k0: Floats
    fill: Floats
    loss: Floats

    @classmethod
    def of(cls, a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, loss: Floats) -> "Row":
        """From SI, with the wave along c."""
        return cls(a / c, b / c, k0 * c, strength / (a * b * c), loss)


@jit
def _poles(planes: Planes, k: float, y0: float) -> tuple[Floats, Floats]:
    """Each P, ascending, and its w."""
    size = len(planes.harmonics)
    poles, weights = np.empty(size), np.empty(size)
    for n in range(size):
        square = planes.harmonics[n, 0] - k * k
        half = 0.5 * math.sqrt(abs(square))
        if square > _FURTHEST**2:
            return poles[:n], weights[:n]
        if square > 1.0:
            growth = math.exp(half)
            odd, even = 0.5 * (growth - 1.0 / growth), 0.5 * (growth + 1.0 / growth)
        else:
            odd, even = (
                (math.sinh(half), math.cosh(half)) if square > 0.0 else (math.sin(half), math.cos(half))
            )
        poles[n] = math.copysign(2.0 * odd * odd, square)
        weights[n] = 0.5 * weight(planes, n, k) * (odd * even / half if half else 1.0) / (poles[n] - y0)
    return poles, weights


@jit(fastmath=REORDER)
def _sums(poles: Floats, weights: Floats, y0: float, y: complex) -> tuple[complex, complex]:
    """The equation's right side and its derivative, in real arithmetic, which vectorises."""
    value = value_imag = slope = slope_imag = 0.0
    for n in range(len(poles)):
        gap = poles[n] - y.real
        size = 1.0 / (gap * gap + y.imag * y.imag)
        real, imag = gap * size, y.imag * size
        value, value_imag = value + weights[n] * real, value_imag + weights[n] * imag
        residue = weights[n] * (poles[n] - y0)
        slope += residue * (real * real - imag * imag)
        slope_imag += residue * 2.0 * real * imag
    return (y - y0) * complex(value, value_imag), complex(slope, slope_imag)


@jit
def _scale(poles: Floats, y: complex) -> float:
    """The size against which a root's error counts."""
    return abs(y.real) + abs(y.imag) + min(abs(poles[0]), 1.0)


@jit
def _converge(
    poles: Floats,
    weights: Floats,
    y0: float,
    gap: complex,
    roots: Complexes,
    moving: Booleans,
    tolerance: float,
) -> bool:
    """Aberth's iteration of the moving roots, with as many poles multiplied out as there are roots."""
    for sweep in range(100):
        settled = True
        for i in range(len(roots)):
            if not moving[i]:
                continue
            y, pull = roots[i], 0j
            for n in range(len(roots)):
                pull += reciprocal(y - poles[n]) - (reciprocal(y - roots[n]) if n != i else 0j)
            value, slope = _sums(poles, weights, y0, y)
            step = (gap - value) * reciprocal((gap - value) * pull - slope)
            if cmath.isfinite(step):  # or else it lies on a pole without a residue, and so is the root
                roots[i] = y - step
            blur = 1 + max(sweep - 40, 0) ** 2  # rounding blurs a double root
            moving[i] = abs(step.real) + abs(step.imag) > tolerance * blur * _scale(poles, y)
            settled &= not moving[i]
        if settled:
            return True
    return False


@jit
def least_attenuated(planes: Planes, k: float, u0: float, gap: complex) -> complex:
    """The phase q of the best root for gap = V (d - C(u0)), or NaN. A tie goes to the least |Re q|."""
    y0, lossy = u0 - 1.0, gap.imag != 0.0
    poles, weights = _poles(planes, k, y0)
    size = min(3, len(poles))
    while size < len(poles) and poles[size - 1] + 1.0 < _MODEL_REACH * (poles[1] + 1.0):
        size += 1

    model, roots, moving = weights[:size].copy(), np.empty(size, np.complex128), np.empty(size, np.bool_)
    for n in range(size, len(poles)):  # the last pole stands in for the rest, exactly so at u = 0
        model[-1] += weights[n] * (poles[size - 1] + 1.0) / (poles[n] + 1.0)
    for n in range(size):
        spacing = poles[n] - poles[n - 1] if n else 1.0 + abs(poles[0] + 1.0)
        roots[n], moving[n] = poles[n] - (0.5 - 0.3j) * spacing, True
    _converge(poles[:size], model, y0, gap, roots, moving, 1e-3)

    least = math.inf
    for y in roots:
        least = min(least, abs(y) + abs(y + 2.0))
    for n in range(size):
        moving[n] = abs(roots[n]) + abs(roots[n] + 2.0) <= _RIVAL * least
    rivals, best = moving.copy(), _NO_ROOT
    if not _converge(poles, weights, y0, gap, roots, moving, 1e-8):
        return best

    for n in range(size):
        if not rivals[n]:
            continue
        root = complex(roots[n])
        forward = root.imag > 0.0 or not lossy
        if is_real(root, lossy, _scale(poles, root)):  # loss would move it by j/(dC/du)
            forward = not _sums(poles, weights, y0, complex(root.real, 1e-100))[1].real < 0.0
            root = root if lossy else complex(root.real, 0.0)
        q = signed_phase(root, forward)
        if not (q.imag < best.imag or (q.imag == best.imag and abs(q.real) >= abs(best.real))):
            best = q
    return best


@register_jitable(error_model="numpy")
def _wave(design: tuple[Cell, Planes, Records], k: float) -> complex:
    cell, planes, point = design
    u0, interaction = anchor(cell, planes, k)
    return least_attenuated(
        planes, k, u0, lossy_detuning(k, point.k0, point.loss) * (1.0 / point.fill) - interaction
    )


@kernel
def _phases(cell: Cell, points: Records, sx: float, sy: float, axial: bool, out: Complexes) -> None:
    planes = no_planes(axial)
    for m in range(len(points)):
        point = points[m]
        planes = renew(planes, point.a, point.b, sx, sy)
        out[m] = _wave((cell, planes, point), point.k)


def phase(row: Row, k: Floats, sx: float, sy: float, axial: bool) -> Complexes:
    """q, with the sign of `signed_phase`, at the host's wavenumber k. It is NaN where the search failed."""
    shape, points = records(**row._asdict(), k=k)
    out = np.empty(len(points), complex)
    _phases(new_cell(), points, sx, sy, axial, out)
    return out.reshape(shape)


@kernel
def _usable(cell: Cell, points: Records, sx: float, sy: float, axial: bool, out: Floats) -> None:
    planes = no_planes(axial)
    for m in range(len(points)):
        point = points[m]
        if not math.isnan(point.lower):
            planes = renew(planes, point.a, point.b, sx, sy)
            edges, falling = (point.lower, point.upper), (point.falling_lower, point.falling_upper)
            one_way = axial or point.upper < sx * math.pi / point.a  # every W then has the same sign
            usable_band(
                _wave, (cell, planes, point), edges, falling, as_bool(not one_way), point.limit, out[m]
            )


def usable(row: Row, band: Sequence[Floats], limit: Floats, sx: float, sy: float, axial: bool) -> Floats:
    """The results of `usable_band` along a first axis, or NaN for a band that is NaN.

    ``band`` holds the least and greatest k of the lossless band, then of its falling part.
    """
    edges = dict(zip(("lower", "upper", "falling_lower", "falling_upper"), band, strict=True))
    shape, points = records(**row._asdict(), **edges, limit=limit)
    out = np.full((len(points), 5), np.nan)
    _usable(new_cell(), points, sx, sy, axial, out)
    return out.T.reshape(5, *shape)
