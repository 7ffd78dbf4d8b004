"""Every truncation of the method, and how `refinement` moves it. Lengths are in the solver's unit."""

import math
from dataclasses import dataclass

from .limits import BAD_REFINEMENT, FINEST, REFINEMENTS, BuildError

#: The metal is grown by this share of its rim. Constant charge in the rim acts like an edge that is drawn
#: back. This is the method's one fitted number: it cuts the error of the exact strip grating four times.
GROWTH = 0.1
#: The range of the static kernel, times the cut-off. Beyond it the window has made the kernel negligible.
REACH = 30.0
#: Snapshots are added until the last one changes no S-parameter by more than this.
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Rule:
    """At a refinement of 1, resonances are within 0.3 % of those of a converged mesh."""

    refinement: float = 1.0

    def __post_init__(self) -> None:
        if not REFINEMENTS[0] <= self.refinement <= REFINEMENTS[1]:
            raise BuildError(BAD_REFINEMENT, "refinement: it must be from {:g} to {:g}.".format(*REFINEMENTS))

    @property
    def sides_per_turn(self) -> int:
        """Of the polygon that stands for a circle."""
        return 4 * round(8 * self.refinement)

    @property
    def cutoff(self) -> float:
        """The harmonics up to this wavenumber are exact: 113 of them, unless the mesh is refined."""
        return 2 * math.pi * max(6.0, 4 + 2 * self.refinement)

    def sizes(self, wavelength: float, feature: float) -> "Sizes":
        """Those of a sheet with that shortest wavelength and that narrowest feature."""
        longest = min(1 / 7, wavelength / 10)  # (2)
        return Sizes(longest / self.refinement, max(FINEST, min(feature, 2 * longest)), self.refinement)


@dataclass(frozen=True)
class Sizes:
    """The sizes of one sheet's triangles: ``longest`` is that of any side."""

    longest: float
    feature: float
    refinement: float

    @property
    def rim(self) -> float:
        """The width of the outermost row."""
        return 0.15 * self.feature / self.refinement  # (2)

    @property
    def at_corner(self) -> float:
        """The side along a contour at a corner. It grows with the distance from there."""
        return 0.7 * self.feature / self.refinement  # (3)

    def next_row(self, depth: float) -> float:
        """The width of the row that starts at a depth. Contours lie at 1, 4, 16 ... rims."""
        return min(depth * (4 ** (1 / self.refinement) - 1), 0.9 * self.longest)
