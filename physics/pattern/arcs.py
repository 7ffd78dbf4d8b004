"""Finding the arcs in an outline that follows its curves with many short sides.

Every vertex becomes a node of the mesh: a ring drawn with 130 sides has 1,024 unknowns, and with arcs 288.
"""

import itertools
import math

import numpy as np

from ..numerics.compiled import Complexes
from .outlines import Outline

#: Sides that turn by less than this may follow a curve. The solver's own circles turn by a little more.
_GENTLE = math.radians(11)
_FEWEST_SIDES = 3  # of an arc, since any two lie on one
#: How far an arc may stray from its points: a share of the outline's mean radius, and of its own length.
_OF_RADIUS, _OF_LENGTH = 1e-3, 5e-3


def with_arcs(outline: Outline) -> Outline:
    """The outline with arcs for its runs of short sides."""
    points, turns = outline
    steps = np.roll(points, -1) - points
    bends, lengths = np.angle(steps / np.roll(steps, 1)), abs(steps)
    # A run ends at a corner, at an arc, and where a long side begins.
    stretch = lengths / np.roll(lengths, 1)
    ends = (
        (abs(bends) > _GENTLE) | (turns != 0) | (np.roll(turns, 1) != 0) | (stretch > 3) | (stretch < 1 / 3)
    )
    tolerance = _OF_RADIUS * lengths.sum() / (2 * np.pi)
    if not ends.any():
        centre, radius = _circle_through(points)
        if abs(abs(points - centre) - radius).max() < tolerance:
            return Outline.circle(radius, centre)
        for part in (points.real, points.imag):  # so that a symmetric curve gets symmetric arcs
            ends[[part.argmin(), part.argmax()]] = True
    starts = np.flatnonzero(ends)
    found: list[tuple[complex, float]] = []
    for start, end in itertools.pairwise([*starts, starts[0] + len(points)]):
        run = points[np.arange(start, end + 1) % len(points)]
        found += _fitted(run, tolerance) if len(run) > 2 else [(points[start], turns[start])]
    return Outline(np.array([point for point, _ in found]), np.array([turn for _, turn in found], float))


def _circle_through(points: Complexes) -> tuple[complex, float]:
    """The centre and the radius that fit best."""
    mean = points.mean()
    offsets = points - mean
    terms = np.column_stack([2 * offsets.real, 2 * offsets.imag, np.ones(len(points))])
    x, y, rest = np.linalg.lstsq(terms, abs(offsets) ** 2)[0]
    return mean + complex(x, y), math.sqrt(rest + x * x + y * y)


def _fitted(run: Complexes, tolerance: float) -> list[tuple[complex, float]]:
    """The start and the turn of each arc that follows an open run. It is halved until one does."""
    start, inner, end = run[0], run[1:-1], run[-1]
    if len(run) <= _FEWEST_SIDES:
        return [(point, 0.0) for point in run[:-1]]
    # From each point of an arc, the way to its end bends by half the arc's turn from the way from its start.
    halves = np.angle((end - inner) / (inner - start))
    half, length = float(np.median(halves)), abs(np.diff(run)).sum()
    strays = abs(np.sin(halves - half)) * abs(end - inner) * abs(inner - start)
    allowed = min(tolerance, _OF_LENGTH * length)
    if strays.max() <= allowed * abs(end - start) and abs(halves - half).max() < np.pi / 2:
        return [(start, 2 * half if abs(half) > 1e-9 else 0.0)]
    middle = len(run) // 2
    return _fitted(run[: middle + 1], tolerance) + _fitted(run[middle:], tolerance)
