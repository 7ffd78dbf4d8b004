"""Closed outlines of straight sides and true arcs. A point is x + jy."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from ..numerics.compiled import Complexes, Floats

#: A turn of more than this many radians is a corner. A polygon that stands for a curve turns by less.
CORNER = math.radians(25)


class Outline(NamedTuple):
    """``turns`` has the angle of the arc from each point to the next: anticlockwise, and 0 if straight."""

    points: Complexes
    turns: Floats

    @classmethod
    def straight(cls, points: Iterable[complex]) -> "Outline":
        corners = np.array(list(points), complex)
        return cls(corners, np.zeros(len(corners)))

    @classmethod
    def circle(cls, radius: float, centre: complex = 0j) -> "Outline":
        return cls(centre + radius * np.array([1, 1j, -1, -1j]), np.full(4, np.pi / 2))

    def moved(self, factor: complex, shift: complex = 0j) -> "Outline":
        """Turned and scaled about the origin, then shifted."""
        return Outline(self.points * factor + shift, self.turns)

    def centres(self) -> Complexes:
        """The centre of each arc, and NaN for a straight side."""
        chords = np.roll(self.points, -1) - self.points
        slopes = np.tan(np.where(self.turns == 0, np.nan, self.turns / 2))
        return self.points + chords / 2 * (1 + 1j * (1 / slopes))

    def polygon(self, sides_per_turn: int) -> shapely.Polygon:
        """With chords for arcs. They lie halfway between those of equal area and of equal length."""
        if not self.turns.any():
            return shapely.Polygon(as_xy(self.points))
        counts = np.maximum(1, np.ceil(abs(self.turns) * sides_per_turn / (2 * np.pi) - 1e-6)).astype(int)
        steps = self.turns / counts
        centres = np.where(self.turns == 0, self.points, self.centres())
        radii, stretch = self.points - centres, steps**2 / 16
        # A point between two arcs moves out with them, unless it is a corner.
        leaving, arriving = radii * stretch, np.roll(radii * np.exp(1j * self.turns) * stretch, 1)
        alike = leaving * arriving.conj()
        smooth = alike.real > math.cos(CORNER) * abs(alike)
        starts = self.points + np.where(smooth, (leaving + arriving) / 2, 0)
        corners = []
        for side, count in enumerate(counts):
            along = np.exp(1j * steps[side] * np.arange(1, count))
            corners += [starts[side], *(centres[side] + radii[side] * (1 + stretch[side]) * along)]
        return shapely.Polygon(as_xy(np.array(corners)))


def as_xy(points: Complexes) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def as_complex(xy: Floats) -> Complexes:
    return xy[..., 0] + 1j * xy[..., 1]


def outlines_of(polygon: shapely.Polygon) -> list[Outline]:
    """A polygon's outer edge, and then those of its holes."""
    rings = shapely.get_rings(polygon)
    return [Outline.straight(as_complex(shapely.get_coordinates(ring)[:-1])) for ring in rings]
