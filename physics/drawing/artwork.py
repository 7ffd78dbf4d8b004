"""What a family gives for a board house: the copper of each layer, the board's edge, and what it is made of.

A point is the complex number x + jy, in m, and every layer is seen from the front.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats


class Contour(NamedTuple):
    """A closed edge. From each point to the next it is an arc of that angle, anticlockwise, or straight."""

    points: Complexes
    turns: Floats

    @classmethod
    def box(cls, low: complex, high: complex) -> "Contour":
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
        return cls(np.array(corners), np.zeros(4))

    def shifted(self, shift: complex) -> "Contour":
        return Contour(self.points + shift, self.turns)


class Region(NamedTuple):
    """An area: its outer contour, and then those of its holes.

    Attributes:
        cut: It is taken away from the regions before it.
        offset: Its edges lie this much farther out than its contours, and keep their sharp corners.
    """

    contours: Sequence[Contour]
    cut: bool = False
    offset: float = 0.0


class Part(NamedTuple):
    """A component across a gap, from one edge to the other. ``values`` are (name, SI value, unit)."""

    start: complex
    end: complex
    values: Sequence[tuple[str, float, str]]
    parallel: bool = False


class Copper(NamedTuple):
    """One layer. Its regions may overlap, and reach past the board's edge, where they are cut off.

    Attributes:
        name: FRONT, BACK, or INNER1, INNER2 and so on from the front.
        values: What it is made of, as in `Part`. It is empty for a perfect conductor.
    """

    name: str
    regions: Sequence[Region]
    values: Sequence[tuple[str, float, str]] = ()
    parts: Sequence[Part] = ()


class Laminate(NamedTuple):
    thickness: float
    eps: float
    loss_tangent: float = 0.0


class Artwork(NamedTuple):
    """A board of so many cells.

    Attributes:
        stack: From the front to the back.
        edge: Of the cells together.
        copies: How many such boards the cells take, if each stands alone.
        remarks: Sentences for whoever orders or mounts it.
        not_etched: If it is not made by etching, and so has no Gerber files, a sentence that says so.
    """

    stack: Sequence[Copper | Laminate]
    edge: Contour
    copies: int = 1
    remarks: Sequence[str] = ()
    not_etched: str = ""
