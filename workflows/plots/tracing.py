"""From samples to curves: which points are joined, and which are not.

Modes are stored in order of size, so a mode's number changes where another one appears. Points are
therefore joined to their nearest neighbours, around the turn where two branches meet, and never across a
pole or a jump.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

#: With fewer points than this, a steep step is no sign of a jump, and each point gets a marker.
MANY = 20
#: The least break that is shown, as a share of the range of the values. Rounding makes smaller ones.
_LEAST_POLE, _LEAST_JUMP = 0.005, 0.03
#: How far a pole or a turn may seem to lie, in steps. It lies within one, but the estimate is rough.
_REACH = 1.5


class Traced(NamedTuple):
    """Curves, as arrays (point, 2) of x and y.

    Attributes:
        sure, unsure: The lines within the model's validity, and those outside it.
        rows: The values by (branch, point).
        alone: Which of those no line reaches.
    """

    sure: list[np.ndarray]
    unsure: list[np.ndarray]
    rows: np.ndarray
    alone: np.ndarray


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each stretch that is true."""
    return np.flatnonzero(np.diff(np.concatenate([[0], mask, [0]]))).reshape(-1, 2)


def _shifted(values: np.ndarray, by: int) -> np.ndarray:
    """``values[..., i + by]`` at each i, and NaN past the ends."""
    edge = np.full((*values.shape[:-1], abs(by)), np.nan)
    joined = np.concatenate([values, edge] if by > 0 else [edge, values], axis=-1)
    return joined[..., by:] if by > 0 else joined[..., : values.shape[-1]]


def _pole_behind(xs: np.ndarray, ys: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """For each step: whether the three points on one side of it point to a pole in it, and whether any do.

    They fix c + r / (x - x0). The pole x0 must lie in the step, and the step's far end beyond c.
    """
    ends = (slice(1, None), slice(-1))[::side]
    (x1, far_x), (y1, far_y) = ([item[..., end] for end in ends] for item in (xs, ys))
    x2, x3, y2, y3 = (_shifted(item, by * side) for item in (x1, y1) for by in (1, 2))
    ratio = (y2 - y1) / (x2 - x1) * (x3 - x2) / (y3 - y2)
    pole = x1 - (x3 - x1) / (ratio - 1)
    level = (y1 * (x1 - pole) - y2 * (x2 - pole)) / (x1 - x2)
    inside = (ratio > 1) & (abs(pole - x1) < _REACH * abs(far_x - x1))
    return inside & ((y1 - level) * (far_y - level) < 0), np.isfinite(y1 + y2 + y3)


def jumps(xs: np.ndarray, ys: np.ndarray, span: float | None = None) -> np.ndarray:
    """Which steps along the last axis cross a pole or a discontinuity, rather than follow a curve.

    ``span`` is the range that is shown, which by default is that of the values.
    """
    with np.errstate(all="ignore"):
        rise = np.diff(ys, axis=-1)
        slope = rise / np.diff(xs)
        earlier, before, after, later = (_shifted(slope, by) for by in (-2, -1, 1, 2))
        greatest = abs(rise) > np.fmax(abs(_shifted(rise, -1)), abs(_shifted(rise, 1)))
        against = ~(slope * before >= 0) & ~(slope * after >= 0) & greatest
        (left, has_left), (right, has_right) = (_pole_behind(xs, ys, side) for side in (-1, 1))
        pole, step = left | right, np.zeros(rise.shape, bool)
        if len(xs) >= MANY:
            flanked = np.isfinite(before + after)
            pole |= flanked & ~(before / earlier < 1) & ~(after / later < 1)  # it steepens on both sides
            pole |= ~has_left & ~has_right & (ys[..., 1:] * ys[..., :-1] < 0)
            step = flanked & (abs(slope) > 8 * np.fmax.reduce(np.abs([earlier, before, after, later])))
        if span is None:
            finite = np.where(np.isfinite(ys), ys, np.nan)
            span = np.fmax.reduce(finite, axis=None) - np.fmin.reduce(finite, axis=None)
        return against & pole & (abs(rise) > _LEAST_POLE * span) | step & (abs(rise) > _LEAST_JUMP * span)


def _pairs(last: np.ndarray, now: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of the modes that go on from one point to the next. Of equally many, one is new."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and maps do without it

    cost = np.subtract.outer(last, now) ** 2
    if len(last) == len(now):
        cost = np.pad(cost, (0, 1))
        cost[-1, -1] = np.inf
    old, new = linear_sum_assignment(cost)
    real = (old < len(last)) & (new < len(now))
    return old[real], new[real]


def link(values: np.ndarray, breaks: np.ndarray | None = None) -> np.ndarray:
    """Rearrange values (point, mode) into rows (branch, point), so that each row follows one branch.

    ``breaks`` marks the steps in which one mode may end and another begin.
    """
    packed = np.take_along_axis(values, np.argsort(np.isnan(values), axis=1, kind="stable"), axis=1)
    counts = (~np.isnan(packed)).sum(axis=1)
    changes = np.diff(counts) != 0
    changes |= False if breaks is None else breaks & (counts[1:] > 1)
    curves = np.full((2 * values.shape[1], len(values)), np.nan)
    rows = np.zeros(0, int)
    for start, stop in pairwise([0, *np.flatnonzero(changes) + 1, len(values)]):
        now = packed[start:stop, : counts[start]]
        taken, rows = rows, np.setdiff1d(np.arange(len(curves)), rows)[: counts[start]]
        if len(taken) and len(rows):
            old, new = _pairs(curves[taken, start - 1], now[0])
            rows[new] = taken[old]
        curves[rows, start:stop] = now.T
    return curves


def _turn(xs: np.ndarray, ends: np.ndarray, earlier: np.ndarray) -> np.ndarray | None:
    """The arc in which two branches meet, if they are about to.

    ``xs`` holds the point before their last, their last, and the first without them. Near a turn x is a
    parabola in y. Each branch that has a point before its last tells where the apex is.
    """
    middle, half = ends.mean(), np.ptp(ends) / 2
    known = ~np.isnan(earlier)
    outward = (earlier - middle)[known] * np.sign(ends - middle)[known]
    if not half or not known.any() or (outward <= half).any():
        return None
    steps = (half**2 / (outward**2 - half**2)).min() * (xs[1] - xs[0]) / (xs[2] - xs[1])
    if steps > _REACH:
        return None
    along = np.linspace(-1, 1, 17)
    return np.stack(
        [xs[1] + min(steps, 1) * (xs[2] - xs[1]) * (1 - along**2), np.interp(along, (-1, 1), ends)], axis=-1
    )


def _turns(
    xs: np.ndarray, rows: np.ndarray, known: np.ndarray, mirrors: Sequence[float]
) -> Iterator[tuple[list[int], int, np.ndarray]]:
    """The arcs that close branches which end as the index grows, each with its rows and its point."""
    exists = ~np.isnan(rows)
    ending = exists[:, :-1] & ~exists[:, 1:] & known[1:]
    for point in (np.flatnonzero(ending[:, 1:].any(axis=0)) + 1).tolist():
        order = [row for row in np.argsort(rows[:, point]) if exists[row, point]]
        around, closed = xs[point - 1 : point + 2], set()
        for pair in map(list, pairwise(order)):
            free = ending[pair, point].all() and pair[0] not in closed
            if free and (arc := _turn(around, rows[pair, point], rows[pair, point - 1])) is not None:
                closed |= set(pair)
                yield pair, point, arc
        for mirror in mirrors:
            row = min(order, key=lambda row: abs(rows[row, point] - mirror))
            last, earlier = rows[row, point], rows[row, point - 1]
            if ending[row, point] and row not in closed:
                arc = _turn(around, np.array([last, 2 * mirror - last]), np.array([earlier, np.nan]))
                if arc is not None:
                    yield [row], point, arc[: len(arc) // 2 + 1]


def trace(
    xs: np.ndarray,
    values: np.ndarray,
    known: np.ndarray,
    doubtful: np.ndarray,
    *,
    span: float | None = None,
    mirrors: Sequence[float] = (),
) -> Traced:
    """Join the values (point, mode) at ascending ``xs``.

    Args:
        known: The points that have a result, at which NaN therefore means that there is no such mode.
        doubtful: Those outside the model's validity.
        span: As for `jumps`.
        mirrors: Values about which the curves are symmetric, such as a zone's edge. A branch turns there.
    """
    known = known & ~np.isinf(values).any(axis=1)
    values = np.where(np.isinf(values), np.nan, values)
    rows = link(values, jumps(xs, values.T, span).max(axis=0)) if values.shape[1] > 1 else values.T
    rows = rows[~np.isnan(rows).all(axis=1)]
    lines: tuple[list[np.ndarray], list[np.ndarray]] = ([], [])
    reached = np.zeros(rows.shape, bool)
    if len(rows):
        joined, unsure = np.isfinite(np.diff(rows)) & ~jumps(xs, rows, span), doubtful[1:] | doubtful[:-1]
        reached[:, 1:] |= joined
        reached[:, :-1] |= joined
        for row, steps in zip(rows, joined, strict=True):
            points = np.stack([xs, row], axis=-1)
            for found, among in zip(lines, (steps & ~unsure, steps & unsure), strict=True):
                found += [points[start : stop + 1] for start, stop in runs(among)]
        for way in (slice(None), slice(None, None, -1)):
            for pair, point, arc in _turns(xs[way], rows[:, way], known[way], mirrors):
                lines[int(doubtful[way][point])].append(arc)
                reached[:, way][pair, point] = True
    return Traced(*lines, rows, ~np.isnan(rows) & ~reached)
