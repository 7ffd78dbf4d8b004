"""Every zero of a dispersion function along a line of the (frequency, slow-wave factor) plane.

A scan for changes of sign misses close pairs, so three things decide where the function is sampled.

1. No plane wave's phase across its layer turns by more than a radian between two samples.
2. An interval across which the count of modes changes by more than one is halved. That parts any number of
   modes that run the same way, however close they are.
3. A forward and a backward mode cancel in the count. But once the known zeros are divided out, such a pair
   puts a sharp bend into the logarithm of the function, and intervals are halved until no bend is left.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, Records, jit
from ..numerics.roots import bracket, narrow
from .closed_forms import closed_form
from .structure import COUPLED, LOCAL, TE, Slab, has_pins, is_tilted, plane_waves, squares
from .tilted import tilted_form

_SAMPLE = np.dtype(
    [
        ("at", np.float64),  # the place on the line
        ("value", np.float64),  # of the dispersion function
        ("count", np.float64),  # of modes
        ("root", np.float64),  # the zero between this sample and the one before it
    ]
)
MOST_SAMPLES = 200_000  # a few for each radian of the thickest slab that is not refused as overmoded
#: The relative precision of a zero that is a result: some fifty roundings of a double.
FINE = 1e-14

_TURN = 1.0  # radians a step; a standing wave has a zero every pi, so each gets about three samples
_STRIDE = 0.5  # the longest step, of the distance from the origin, where the function varies as a power
_GROWTH = 2.0  # of a step over the one before, since `_bend` needs neighbours of like size
_SHRINK = 0.7  # of a step that turns too far; more gently than by half, so as to waste few samples
_BEND = 1.0  # a hidden pair gives 2 or more
_NARROWEST_PAIR = 1e-7  # the square root of `FINE`: rounding hides whether a closer pair is real
_END_STEP = 1e-3  # of a step: a short one at each end gives the slope there
_OPAQUE = 12.0  # nepers across the slab, past which its faces do not see each other (1e-10 there and back)
_NEAR_ORIGIN = 0.5  # x has no scale of its own below about this, and may start at 0


class Line(NamedTuple):
    """Where to search: over x at a fixed d, or over d at a fixed x."""

    slab: Slab
    polarization: int
    over_frequency: bool
    fixed: float


@jit
def workspace() -> Records:
    return np.empty(MOST_SAMPLES, _SAMPLE)


@jit
def probe(line: Line, at: float) -> tuple[float, float]:
    """The dispersion function and the count of modes at one point of a line."""
    d, x = (at, line.fixed) if line.over_frequency else (line.fixed, at)
    if is_tilted(line.slab):
        return tilted_form(line.slab, d, x)
    return closed_form(line.slab, line.polarization, d, x)


@jit
def zeros(
    line: Line,
    lo: float,
    hi: float,
    reach: float,
    last: float,
    wanted: int,
    precision: float,
    samples: Records,
) -> Floats:
    """The zeros between lo and hi, ascending and each as often as it counts; one NaN if the search fails.

    The search ends before hi if it has passed ``reach`` with the count at ``last``, or has found ``wanted``
    zeros. Each is found to the relative ``precision``.
    """
    # Three stages follow each other along the table. Each can ask for a sample, which sets them back.
    size = 0  # the rows in use
    solved = 0  # up to this row, every interval has its zero (rule 2)
    smooth = 0  # up to this row, no bend is left (rule 3)
    ended = not lo < hi  # the table reaches as far as it needs to (rule 1)
    step = 0.0  # the latest by which it was extended
    at, row = lo, 0  # the sample that is asked for, or NaN, and the row that it goes into
    passed, passed_at = 0.0, lo  # that many zeros lie below this point
    while True:
        if not math.isnan(at):
            value, count = probe(line, at)
            if size == len(samples) or not math.isfinite(value):
                return np.full(1, math.nan)
            samples[size].root = math.nan
            for i in range(size, row, -1):
                samples[i] = samples[i - 1]
            samples[row].at, samples[row].value, samples[row].count = at, value, count
            size += 1
            solved = max(row - 1, 0)
            smooth = max(min(smooth, row - 2), 0)
            at = math.nan

        if solved < size - 1:  # halve the next interval, or find its one zero
            row = solved + 1
            left, right = samples[row - 1].at, samples[row].at
            jump = abs(samples[row].count - samples[row - 1].count)
            if jump > 1.0 and right - left > FINE * right:
                at = 0.5 * (left + right)
                continue
            if jump > 1.0:
                samples[row].root = right
            elif jump == 1.0 and not left <= samples[row].root <= right:
                search = bracket(left, samples[row - 1].value, right, samples[row].value, precision * left)
                while not search.done:
                    search = narrow(search, probe(line, search.x)[0])
                if math.isnan(search.x):
                    return np.full(1, math.nan)
                samples[row].root = search.x
            solved = row
        elif smooth < size - (2 if ended else 3):  # at a bend, halve the longer of its two intervals
            i = smooth + 1
            row = i if 2.0 * samples[i].at > samples[i - 1].at + samples[i + 1].at else i + 1
            left, right = samples[row - 1].at, samples[row].at
            if right - left > _NARROWEST_PAIR * _span(line, right) and abs(_bend(samples, i, size)) > _BEND:
                at = 0.5 * (left + right)
            else:
                smooth = i
        elif ended:
            return _collect(samples, size)
        else:  # extend the table
            left = samples[size - 1].at
            passed += _tally(samples, passed_at, smooth)
            passed_at = samples[smooth].at
            ended = left >= hi or (left >= reach and samples[size - 1].count == last) or passed >= wanted
            if not ended:
                step = _step(line, left, hi, _GROWTH * step if size > 1 else math.inf)
                row, at = size, left + (_END_STEP * step if size == 1 else step)
                if at >= hi:
                    at = hi - _END_STEP * (hi - left) if hi - left > 2.0 * _END_STEP * step else hi


@jit
def _tally(samples: Records, start: float, k: int) -> float:
    """The number of zeros between the sample at ``start`` and that in row k."""
    total = 0.0
    while samples[k].at > start:
        total += abs(samples[k].count - samples[k - 1].count)
        k -= 1
    return total


@jit
def _span(line: Line, at: float) -> float:
    """The scale on which the function varies where no wave oscillates."""
    return at if line.over_frequency else at + _NEAR_ORIGIN


@jit
def _step(line: Line, at: float, hi: float, longest: float) -> float:
    step = min(longest, _STRIDE * _span(line, at))
    while step > FINE * _span(line, at) and turn(line, at, min(at + step, hi)) > _TURN:
        step *= _SHRINK
    return step


@jit
def turn(line: Line, lo: float, hi: float) -> float:
    """By how much, in all, the plane waves' phases across their layers change from lo to hi."""
    before, after = _phases(line, lo), _phases(line, hi)
    total = 0.0
    for i in range(len(before)):
        total += abs(after[i] - before[i])
    return total


@jit
def _phases(line: Line, at: float) -> tuple[float, float, float, float, float]:
    """The phases of the ordinary, extraordinary, TEM and air waves, and the shift from a tilt along y."""
    slab = line.slab
    d, x = (at, line.fixed) if line.over_frequency else (line.fixed, at)
    bo, be = plane_waves(slab, d, x)
    n2, q2 = squares(slab, x)
    if line.polarization != COUPLED:
        bo, be = (be if (line.polarization == TE) == (slab.ux > 0.0) else bo), 0.0
    tem, slope = 0.0, 0.0
    if has_pins(slab) and line.polarization != TE:
        tem, slope = d * math.sqrt(slab.e) / slab.uz, slab.uy / slab.uz
    elif slab.theory == LOCAL and slab.uy * slab.uz > 0.0:
        slope = slab.uy * slab.uz / (slab.e * (d / slab.density) ** 2 - slab.uz**2)
    shift = slope * math.sqrt(min(n2 * d * d, slab.e * d * d + _OPAQUE**2))
    ordinary, extra = d * math.sqrt(max(bo, 0.0)), d * math.sqrt(max(be, 0.0))
    return ordinary, extra, tem, d * slab.gap * math.sqrt(max(-q2, 0.0)), shift


@jit
def _bend(samples: Records, i: int, size: int) -> float:
    """The second difference at sample i of log |function / its known zeros nearby|."""
    left, middle, right = samples[i - 1].at, samples[i].at, samples[i + 1].at
    before, after = samples[i].value / samples[i - 1].value, samples[i + 1].value / samples[i].value
    for k in range(max(i - 2, 1), min(i + 4, size)):
        root = samples[k].root
        for _ in range(int(abs(samples[k].count - samples[k - 1].count))):
            before *= (left - root) / (middle - root)
            after *= (middle - root) / (right - root)
    slopes = math.log(abs(after)) / (right - middle) - math.log(abs(before)) / (middle - left)
    return 0.5 * (right - left) * slopes


@jit
def _collect(samples: Records, size: int) -> Floats:
    total = 0
    for k in range(1, size):
        total += int(abs(samples[k].count - samples[k - 1].count))
    roots, found = np.empty(total), 0
    for k in range(1, size):
        for _ in range(int(abs(samples[k].count - samples[k - 1].count))):
            roots[found] = samples[k].root
            found += 1
    return roots


@jit
def failed(roots: Floats) -> bool:
    return len(roots) > 0 and math.isnan(roots[0])


@jit
def keep_least(row: Floats, value: float) -> None:
    """Put a value into an ascending row that is padded with NaN, dropping the largest if it is full."""
    for i in range(len(row)):
        if not row[i] <= value:
            row[i], value = value, row[i]
            if math.isnan(value):
                return
