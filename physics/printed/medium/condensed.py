"""The matrix S of `.mean_field` among few unknowns, interpolated in frequency.

With all currents eliminated but the static modes that lie near the frequency, S is 4 x 4 or little more, and
k^2 S has no pole nearby. The local medium and the verdict both start from it.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...numerics.compiled import Complexes, Floats
from .elimination import eliminated
from .interpolation import Interpolant, Rule
from .mean_field import Period, bordered
from .reduction import FAR_MODE, Reduced
from .strips import Loss
from .table import Table

#: Of the Bragg wavenumber. Above it a pole nears the corners of the zone, and nothing is interpolated.
NEAR_BRAGG = 0.8

#: The frequencies are cut into ranges. The first ends so many times above the resonance; from there each
#: lower one is half of the last, and each higher one this factor greater.
_ABOVE = 1.3
_MATRICES = 40  # at a time, so that they stay in the processor's cache


class Condensed:
    """``finish`` of k^2 S, which it gets by frequency and wave vector of the table.

    ``finish`` must be linear, but for a constant. The ``tolerance`` is that of a series' last term, in S.
    """

    def __init__(
        self,
        reduced: Reduced,
        across: Period,
        table: Table,
        loss: Loss,
        finish: Callable[[Complexes], Floats],
        rule: Rule,
        tolerance: float,
    ) -> None:
        # Not bound to this object, which would then outlive its design until the next garbage collection.
        self.computed = partial(_computed, reduced, across, table, loss, finish)
        self.highest, self.rule, self.tolerance = reduced.highest, rule, tolerance
        self.near_bragg = NEAR_BRAGG * reduced.highest
        self.anchor = min(_ABOVE * reduced.resonance, self.near_bragg)
        self.ranges: dict[float, Interpolant] = {}

    def range_of(self, k: Floats) -> Floats:
        """A number that frequencies share if one call can take them together."""
        above = np.log(k / self.anchor)
        number = np.ceil(above / np.where(above > 0, math.log(_ABOVE), math.log(2)))
        return np.where(k > self.near_bragg, np.inf, number)

    def __call__(self, k: Floats) -> Floats:
        """For frequencies within one range."""
        number = self.range_of(k[:1]).item()
        if math.isinf(number):
            return self.computed(self.highest, k)
        if number not in self.ranges:
            ratio = _ABOVE if number > 0 else 2.0
            low, high = self.anchor * ratio ** (number - 1), min(self.anchor * ratio**number, self.near_bragg)
            function = partial(self.computed, high)
            self.ranges[number] = Interpolant(function, (low, high), self.rule, self.tolerance * low**2)
        return self.ranges[number](k)


def _computed(
    reduced: Reduced,
    across: Period,
    table: Table,
    loss: Loss,
    finish: Callable[[Complexes], Floats],
    top: float,
    k: Floats,
) -> Floats:
    """The static modes that stay are those that are near the k ``top``."""
    modes, strips, parts = max(1, int((reduced.static < FAR_MODE * top).sum())), reduced.strips, []
    step = max(1, _MATRICES // len(k))
    for start in range(0, len(table.q), step):
        whole = bordered(strips, across, table.rows(slice(start, start + step)), k, loss)
        parts.append(eliminated(whole, modes, strips.size))
    return finish(np.concatenate(parts, axis=1) * k[:, None, None, None] ** 2)
