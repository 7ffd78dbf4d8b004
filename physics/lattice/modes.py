"""Every mode of a dipole lattice on a straight line in the first zone, at a given frequency.

The modes are the roots of H(x) = V (D - Re C) along q = origin + x direction. H is analytic but for its poles
|q + G| = k, whose places on the line, real or complex, are known in closed form. The real ones cut the line
into stretches, so none is taken for a root. Within a stretch the step is a fraction of the distance to the
nearest poles, which resolves H; two roots within one step are found from the extreme that lies between them.
Units are those of `.ewald`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.compiled import Booleans, Floats, Integers, Records, as_bool, as_int, jit, kernel, records
from ..numerics.roots import bracket, narrow
from .bands import Resonance, inverse_polarizability, load
from .ewald import Cell, constant, harmonic, new_cell, slope

_MAX_POLES = 65536  # more than the most that the limits of `.ewald` allow
_ROUNDING = 1e-14  # of a squared wavenumber, relative: some fifty roundings of a double
_SUM_ERROR = 1e-12  # of V C, as `.ewald` gives it
_LAST_DIGIT = 1e-15  # a relative step that still moves a double
_LEVEL = 1e-12  # mirror-image light lines have slopes that cancel to this

# The step along the line. H is analytic in a circle up to the nearest pole, and smooth well inside it.
_STRIDE = 0.4  # of that circle's radius
_LONE_POLE = 0.01  # nearer to one pole than sqrt(this) of the way to the next, steps shrink no further
_FEWEST_STEPS = 6  # H is periodic, so even far from all poles its harmonics need resolving
_JUST_INSIDE = 1e-3  # of a step: where the slope is taken beside an end, at which symmetry makes it zero
_OFF_PINCH = 1e-5  # of k: how near the search goes to a double pole, beside which H is only rounding

# A cubic through two samples is monotonic if the sum of their slopes is under 3 times the chord's.
_EVEN_SLOPES = 2.5  # with a margin, since H is no cubic
_MOST_HALVINGS = 6  # of a step with uneven slopes; within 1/64 of a step, H is as good as a parabola

# A count of modes is one of these when there is no answer.
_LOST, _FLAT = -1, -2
_LINE_END = -1  # in place of a pole's index

_MODE = np.dtype([("q", np.float64), ("speed", np.float64)])  # x along the line, and dk/dx
_POLE = np.dtype(
    [
        ("at", np.float64),  # the real part of its x
        ("height", np.float64),  # the square of the imaginary part
        ("start", np.float64),  # for a real pole, the span in which rounding hides a point's side of it
        ("stop", np.float64),
        ("speed", np.float64),  # and the slope of its light line, d|q + G|/dx
    ]
)


class Modes(NamedTuple):
    """Wavenumbers in rad/m, ascending along a last axis and padded with NaN, and dk/dq for each."""

    q: Floats
    speed: Floats
    number: Integers
    flat: Booleans  # the band is narrower than rounding, so the frequency does not fix q
    lost: Booleans  # a search failed


class _Line(NamedTuple):
    """The points q = origin + x direction, for x from ``begin`` to ``end``, at s = k^2."""

    origin: tuple[float, float, float]
    direction: tuple[float, float, float]
    begin: float
    end: float
    s: float
    resonance: Resonance


@jit
def _sample(cell: Cell, line: _Line, x: float, sloped: bool) -> tuple[float, float, float]:
    """H, its derivative in x if ``sloped``, and its derivative in s."""
    origin, direction, _, _, s, resonance = line
    qx = min(origin[0] + x * direction[0], cell.edge[0])
    qy = min(origin[1] + x * direction[1], cell.edge[1])
    qz = min(origin[2] + x * direction[2], cell.edge[2])
    value, change = constant(cell, s, qx, qy, qz)
    tilt = 0.0
    if sloped:
        for axis in range(3):
            tilt -= direction[axis] * slope(cell, axis)
    return inverse_polarizability(resonance, s) - value, tilt, -resonance.s0 / s / s / resonance.fill - change


@jit
def _find_poles(cell: Cell, line: _Line, poles: Records) -> int:
    """List the poles near the line, ordered by where their span starts, and return their number."""
    (nx, ny, nz), k = line.direction, math.sqrt(line.s)
    radius = k + math.pi  # farther poles lie over a zone edge away from every point of the line
    count = 0
    # Along an axis on which the line stays at 0 or at the edge, K and -K are one pole.
    for i in range(0, int(radius / cell.edge[0]) + 1, 1 if nx else 2):
        for j in range(0, int(radius / cell.edge[1]) + 1, 1 if ny else 2):
            spare = radius**2 - (i * cell.edge[0]) ** 2 - (j * cell.edge[1]) ** 2
            for n in range(0, int(math.sqrt(spare) / cell.edge[2]) + 1 if spare >= 0 else 0, 1 if nz else 2):
                x = harmonic(line.origin[0], cell.edge[0], i)
                y = harmonic(line.origin[1], cell.edge[1], j)
                z = harmonic(line.origin[2], cell.edge[2], n)
                if y == 0.0 and z == 0.0 and ny == 0.0 and nz == 0.0:
                    continue  # no residue
                centre = -(x * nx + y * ny + z * nz)
                gap = (x + centre * nx) ** 2 + (y + centre * ny) ** 2 + (z + centre * nz) ** 2 - line.s
                blur = _ROUNDING * k * (k + math.sqrt(x * x + y * y + z * z))
                half = math.sqrt(-gap) if gap < -blur else 0.0
                inner, outer = math.sqrt(max(-gap - blur, 0.0)), math.sqrt(max(blur - gap, 0.0))
                for side in (-1.0, 1.0):
                    start = centre - outer if side < 0 else centre + inner
                    stop = centre - inner if side < 0 else centre + outer
                    start, at = start if gap < blur else math.inf, min(count, _MAX_POLES - 1)
                    while at > 0 and poles[at - 1].start > start:
                        poles[at] = poles[at - 1]
                        at -= 1
                    pole = poles[at]
                    pole.at, pole.height = centre + side * half, max(gap, 0.0)
                    pole.start, pole.stop, pole.speed = start, stop, side * half / k
                    count = min(count + 1, _MAX_POLES)
    return count


@jit
def _step(line: _Line, poles: Records, count: int, x: float) -> float:
    """A step over which H has at most one extreme. Next to a lone pole H is a + b x + c/x, which has one."""
    nearest = second = max(math.pi, x - math.sqrt(line.s)) ** 2
    for n in range(count):
        square = (x - poles[n].at) ** 2 + poles[n].height
        nearest, second = min(nearest, square), min(second, max(nearest, square))
    return min(
        max(_STRIDE * math.sqrt(max(nearest, _LONE_POLE * second)), _LAST_DIGIT * x), line.end / _FEWEST_STEPS
    )


@jit
def _speed(line: _Line, by_x: float, by_s: float) -> float:
    """dk/dx on a branch, from the derivatives of H."""
    return -by_x / (2 * math.sqrt(line.s) * by_s) + 0.0  # adding zero turns -0 into 0


@jit
def _record(out: Records, found: int, x: float, speed: float) -> int:
    """Add a mode to ``out``, whose last entry is a place for those that are only counted."""
    mode = out[min(found, len(out) - 1)]
    mode.q, mode.speed = x, speed
    return found + 1 if found >= 0 and math.isfinite(x + speed) else _LOST


@jit
def _solve(
    cell: Cell, line: _Line, x0: float, h0: float, x1: float, h1: float, lo: float, hi: float
) -> tuple[float, float]:
    """The root between x0 and x1, and dk/dx there. Poles just outside lo and hi are multiplied out."""
    search = bracket(x0, h0 * (x0 - lo) * (hi - x0), x1, h1 * (x1 - lo) * (hi - x1), 0.0)
    while True:
        x = search.x
        if math.isnan(x):
            return x, x
        h, by_x, by_s = _sample(cell, line, x, search.done)
        if search.done:
            return x, _speed(line, by_x, by_s)
        search = narrow(search, h * (x - lo) * (hi - x))


@jit
def _stretch(
    cell: Cell, line: _Line, poles: Records, count: int, left: int, right: int, out: Records, found: int
) -> int:
    """Add the modes between two poles, or the line's ends where the index is `_LINE_END`."""
    start = poles[left].stop if left >= 0 else line.begin
    stop = poles[right].start if right >= 0 else line.end
    lo = poles[left].at if left >= 0 else -line.end
    hi = poles[right].at if right >= 0 else 2 * line.end
    x = start  # where H is h and its slope d
    x1, h1, d1 = start, 0.0, 0.0  # the same at the sample before
    flat = left < 0 and right < 0  # H is zero, to rounding, all along the line
    halvings = 0  # of the present step
    while True:
        h, d, by_s = _sample(cell, line, x, as_bool(True))
        if math.isnan(h + d):
            return _LOST
        noise = _ROUNDING * abs(line.s * by_s)
        flat = flat and abs(h) < 2 * noise + _SUM_ERROR
        at_end = (x == start and left < 0) or (x == stop and right < 0)
        at_pole = not (at_end or start < x < stop)
        if abs(h) < noise and not at_pole:
            h = 0.0  # so that a band edge gives one mode, whichever way it was rounded

        # Two extremes could hide where the slopes agree with each other but not with the chord.
        by_pole = at_pole or (x1 == start and left >= 0)
        uneven = d1 * d > 0.0 and not by_pole and not 0.0 < (d1 + d) * (x - x1) / (h - h1) < _EVEN_SLOPES
        near_zero = h * h1 <= 0.0 or min(abs(h), abs(h1)) < 0.5 * abs(d1 + d) * (x - x1)
        if uneven and near_zero and halvings < _MOST_HALVINGS:
            x, halvings = 0.5 * (x1 + x), halvings + 1
            continue

        # H comes toward zero and turns back. If it crosses on the way, that is a pair of roots.
        if h1 * h > 0.0 and h1 * d1 < 0.0 < h * d:
            search = bracket(x1, d1, x, d, 0.0)
            while not search.done:
                middle = search.x
                h_middle, d_middle, _ = _sample(cell, line, middle, as_bool(True))
                search = narrow(search, d_middle)
                if h_middle * h < 0.0:
                    root, speed = _solve(cell, line, x1, h1, middle, h_middle, lo, hi)
                    found, x1, h1 = _record(out, found, root, speed), middle, h_middle
                    break
        if h1 * h < 0.0:
            root, speed = _solve(cell, line, x1, h1, x, h, lo, hi)
            found = _record(out, found, root, speed)
        repeated = h1 == 0.0 and x > start
        if h == 0.0 and not at_pole and (at_end or not repeated):
            found = _record(out, found - 1 if repeated and found > 0 else found, x, _speed(line, d, by_s))

        # H is +inf on the inner side of a light line and -inf on the outer. If it has the other sign at
        # the pole's span, the residue is tiny and a root lies on the light line, to rounding.
        if x == start and left >= 0 and (h > 0.0) != (poles[left].speed < 0.0):
            found = _record(out, found, start, poles[left].speed)
        if x == stop and right >= 0 and (h > 0.0) != (poles[right].speed > 0.0):
            found = _record(out, found, stop, poles[right].speed)
        if x == stop:
            return _FLAT if flat else found

        # The slope may vanish at an end of the line by symmetry, so it is also taken just inside.
        x1, h1, d1, halvings = x, h, d, 0
        step = _step(line, poles, count, x)
        inside = _JUST_INSIDE * step
        if at_end:
            x = min(x + inside, stop)
        elif x + step < stop - 2 * inside:
            x += step
        else:
            x = stop - inside if right < 0 and stop - x > 2 * inside else stop
        x = x if x > x1 else stop


@jit
def _meeting(poles: Records, count: int, x: float) -> float:
    """The mean slope of the light lines that pass through x, or NaN if none does."""
    total = lines = 0.0
    for n in range(count):
        if poles[n].start <= x * (1 + _LAST_DIGIT) and poles[n].stop >= x * (1 - _LAST_DIGIT):
            total, lines = total + poles[n].speed, lines + 1
    return total / lines if abs(total) > _LEVEL or lines == 0 else 0.0


@kernel
def _lines(cell: Cell, points: Records, poles: Records, out: Records, number: Integers) -> None:
    for m in range(number.size):
        point = points[m]
        unit, resonance = load(cell, point.a, point.b, point.c, point.k0, point.strength)
        origin = (point.x0 * cell.edge[0], point.y0 * cell.edge[1], point.z0 * cell.edge[2])
        nx, ny, nz = point.nx, point.ny, point.nz
        end = min(cell.edge[0] / nx, cell.edge[1] / ny, cell.edge[2] / nz)
        k = point.k * unit
        count = _find_poles(cell, _Line(origin, (nx, ny, nz), 0.0, end, k * k, resonance), poles)

        # A light line through an end of the line meets its mirror image there, and pinches a band between
        # them. That is one mode. The poles cancel beside it and leave only rounding, so the search keeps off.
        first, final = _meeting(poles, count, 0.0), _meeting(poles, count, end)
        margin = _OFF_PINCH * min(k, end)
        covered = 0.0 if math.isnan(first) else margin
        stop = end if math.isnan(final) else end - margin
        line = _Line(origin, (nx, ny, nz), covered, stop, k * k, resonance)
        found, left = as_int(0), as_int(_LINE_END)
        if not math.isnan(first):
            found = _record(out[m], found, 0.0, first)
        for n in range(count + 1):
            last = n == count or poles[n].start >= stop
            if (stop if last else poles[n].start) > covered:
                found = _stretch(cell, line, poles, count, left, _LINE_END if last else n, out[m], found)
            if last or found < 0:
                break
            if poles[n].stop > covered:
                left, covered = n, poles[n].stop
        number[m] = found if math.isnan(final) or found < 0 else _record(out[m], found, end, final)
        for n in range(out.shape[1]):
            out[m, n].q /= unit


def modes_on_line(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    k0: ArrayLike,
    strength: ArrayLike,
    k: ArrayLike,
    origin: tuple[float, float, float],
    direction: tuple[ArrayLike, ArrayLike, ArrayLike],
    size: int,
) -> Modes:
    """The first ``size`` modes from ``origin`` to the zone's boundary. All in SI.

    Args:
        origin: For each axis 0, or 1 for the zone's edge, along which the line must then stay.
        direction: A unit vector with no negative component.
    """
    (x0, y0, z0), (nx, ny, nz) = origin, direction
    shape, points = records(
        a=a, b=b, c=c, k0=k0, strength=strength, k=k, x0=x0, y0=y0, z0=z0, nx=nx, ny=ny, nz=nz
    )
    out, number = np.full((len(points), size + 1), np.nan, _MODE), np.empty(len(points), np.int64)
    _lines(new_cell(), points, np.empty(_MAX_POLES, _POLE), out, number)
    q, speed = (out[name][:, :size].reshape(*shape, size) for name in ("q", "speed"))
    number = number.reshape(shape)
    return Modes(q, speed, np.maximum(number, 0), number == _FLAT, number == _LOST)


def ray(theta: Floats, phi: Floats) -> tuple[Floats, Floats, Floats]:
    """The unit vector at theta from x and phi from y toward z, mirrored into the first octant.

    A multiple of pi/2 gives an exact zero, so that a ray along an axis or in a plane is truly there.
    """

    def exact(value: Floats, angle: Floats) -> Floats:
        rounding = 4e-16 * np.minimum(np.abs(angle), 100)  # two last digits of an angle of sensible size
        return np.where(np.abs(value) < rounding, 0.0, np.abs(value))

    across = exact(np.sin(theta), theta)
    return exact(np.cos(theta), theta), across * exact(np.cos(phi), phi), across * exact(np.sin(phi), phi)
