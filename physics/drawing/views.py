"""One projection of a design, with its dimensions. A point is the complex number right + j up, in m.

A part's look is one of: host, board, cell, back, wire, patch, front, neighbour, metal, mesh, wall, ground,
component.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

#: An input's name to the text of its dimension: "a = 8 mm".
Label = Callable[[str], str]


@dataclass
class View:
    """One projection.

    Attributes:
        spans: Dimension lines outside the parts, each as its text, its side, and its two ends.
        callouts: Small sizes, each as its text and its two ends. The texts stand to the right.
    """

    title: str
    parts: list[tuple[str, np.ndarray]] = field(default_factory=list)
    spans: list[tuple[str, str, complex, complex]] = field(default_factory=list)
    callouts: list[tuple[str, complex, complex]] = field(default_factory=list)

    def polygon(self, look: str, points: Any) -> None:
        self.parts.append((look, np.asarray(points, complex)))

    def area(self, look: str, rings: Iterable[np.ndarray]) -> None:
        """Any number of polygons as one part, with NaN between them. A hole runs clockwise."""
        if points := [point for ring in rings for point in (*ring, np.nan)]:
            self.polygon(look, points[:-1])

    def box(self, look: str, centre: complex, width: float, height: float) -> None:
        self.polygon(
            look, centre + (width * np.array([-1, 1, 1, -1]) + 1j * height * np.array([-1, -1, 1, 1])) / 2
        )

    def disc(self, look: str, centre: complex, radius: float) -> None:
        self.polygon(look, centre + radius * np.exp(2j * np.pi * np.arange(90) / 90))

    def bounds(self) -> tuple[complex, complex]:
        points = np.concatenate([points for _, points in self.parts])
        points = points[~np.isnan(points)]
        return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
