"""The edge of a region that is known only at the points of a grid.

It passes between every two neighbours that disagree; call each such pair a gate. The line that is drawn is
a string pulled taut through the gates. No line through them changes its sense of bending less often, so it
adds no wave to a smooth edge, as smoothing the staircase would.
"""

from itertools import pairwise

import numpy as np
from contourpy import contour_generator

#: The share of a gate, at each end, that the string keeps clear of, so that it touches no point.
_CLEAR = 0.02
#: The gates around one point. So small a loop would only blot out the point's colour.
_LEAST_LOOP = 4


def edges(
    xs: np.ndarray, ys: np.ndarray, inside: np.ndarray, known: np.ndarray, margin: np.ndarray | None = None
) -> list[np.ndarray]:
    """Lines (point, 2) with the inside on their left. None runs beside a point that is not known.

    Args:
        xs, ys: Ascending, as they are spaced in the picture. The other arrays are (y, x).
        margin: A smooth number that is positive inside, or NaN. Where it changes by less than 1 across a
            gate, its zero places the line.
    """
    field = np.ma.masked_where(~known, np.where(inside, 1.0, -1.0))
    found = []
    for line in map(
        np.asarray, contour_generator(z=field, corner_mask=False, line_type="Separate").lines(0.0)
    ):
        low, high = np.floor(line).astype(int), np.ceil(line).astype(int)
        flipped = inside[low[:, 1], low[:, 0]][:, None]
        gate = np.where(flipped, low, high), np.where(flipped, high, low)
        inner, outer = (xs[end[:, 0]] + 1j * ys[end[:, 1]] for end in gate)
        shares = np.tile([[_CLEAR], [1 - _CLEAR]], len(inner))
        if margin is not None:
            within, without = (margin[end[:, 1], end[:, 0]] for end in gate)
            exact = (within >= 0) & (without < 0) & (within - without < 1)
            shares[:, exact] = within[exact] / (within - without)[exact]
        left, right = inner + shares * (outer - inner)
        if not (line[0] == line[-1]).all():
            points = _open_string(left, right)
        elif len(line) > _LEAST_LOOP + 1:
            points = _closed_string(left[:-1], right[:-1])
        else:
            continue
        found.append(np.stack([points.real, points.imag], axis=-1))
    return found


def _cross(first: complex, second: complex) -> float:
    """Positive if the second direction lies to the left of the first."""
    return first.real * second.imag - first.imag * second.real


def _taut(left: np.ndarray, right: np.ndarray) -> tuple[list[int], list[complex]]:
    """The gates and points at which a string bends, from the middle of the first gate to that of the last.

    This is the funnel algorithm: the view from the last bend narrows gate by gate, until one of its sides
    would cross the other. The string bends around that other.
    """
    sides = [left.tolist(), right.tolist()]
    for end in (0, -1):
        sides[0][end] = sides[1][end] = (sides[0][end] + sides[1][end]) / 2
    gates, bends, last = [0], [sides[0][0]], len(left) - 1
    tips, gate = [1, 1], 2
    while gate <= last:
        for side, sign in ((0, 1), (1, -1)):
            ahead, own, other = (
                point - bends[-1]
                for point in (sides[side][gate], sides[side][tips[side]], sides[1 - side][tips[1 - side]])
            )
            if sign * _cross(own, ahead) > 0:
                continue
            if sign * _cross(other, ahead) >= 0 or tips[1 - side] == gate:
                tips[side] = gate
                continue
            gates.append(tips[1 - side])
            bends.append(other + bends[-1])
            gate = gates[-1] + 1
            tips = [gate, gate]
            break
        gate += 1
    return [*gates, last], [*bends, sides[0][last]]


def _turning(bends: list[complex]) -> float:
    steps = np.diff(bends)
    return float(abs(np.angle(steps[1:] * steps[:-1].conj())).sum())


def _open_string(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """An end that is held in the middle of its gate may bend for nothing. It then goes on straight."""
    best = _taut(left, right)[1]
    for end, inward in ((0, 1), (-1, -1)):
        start, width = left[end], right[end] - left[end]
        for near, far in pairwise(best[::inward][1:4]):
            if across := _cross(near - far, width):
                moved = left.copy(), right.copy()
                moved[0][end] = moved[1][end] = (
                    start + np.clip(_cross(near - far, near - start) / across, 0, 1) * width
                )
                if _turning(bends := _taut(*moved)[1]) < _turning(best):
                    best, (left, right) = bends, moved
    return np.array(best)


def _closed_string(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The middle one of three laps, which does not feel where the string is held."""
    gates, bends = _taut(np.tile(left, 3), np.tile(right, 3))
    lap = [bend for gate, bend in zip(gates, bends, strict=True) if gate // len(left) == 1]
    return np.array([*lap, *lap[:1]])
