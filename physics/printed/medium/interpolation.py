"""A costly function of the frequency, interpolated over a range that the design alone fixes.

So a sweep pays for a few frequencies, and a point's value is the same whichever others are asked for.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.compiled import Floats
from .algebra import Numbers

_HALVINGS = 2  # of a range that will not do. A pole or a branch point is then near


class Rule(NamedTuple):
    """Chebyshev's series of so many terms, in the variable ``of(k)``, whose inverse is ``back``."""

    terms: int
    of: Callable[[Any], Any]
    back: Callable[[Any], Any]


@cache
def _nodes(terms: int, more: bool) -> tuple[Floats, Numbers]:
    """Chebyshev's nodes, and perhaps those between them after; and the matrix from values to coefficients."""
    x = np.cos(math.pi / terms * np.concatenate([np.arange(terms) + 0.5, np.arange(1, terms if more else 1)]))
    return x, np.linalg.inv(chebyshev.chebvander(x, len(x) - 1))


class Interpolant:
    """A function from an array of k to real arrays by k, between two values of k.

    If the last term of its series passes the ``tolerance``, the nodes are doubled if that promises to do.
    Otherwise the range is halved, and in the end the function itself is called. A range that has one of the
    ``singular`` k within half its width is not even tried.
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        ends: tuple[float, float],
        rule: Rule,
        tolerance: float,
        singular: Sequence[float] = (),
        halvings: int = _HALVINGS,
    ) -> None:
        self.function, self.ends, self.rule, self.tolerance = function, ends, rule, tolerance
        self.singular, self.halvings = singular, halvings
        low, high = rule.of(ends[0]), rule.of(ends[1])
        self.middle, self.half = (high + low) / 2, (high - low) / 2
        self.halves: dict[bool, Interpolant] = {}
        self.series: Floats | None = None
        if not any(abs(rule.of(k) - self.middle) < 2 * self.half for k in singular):
            self.series = self._fitted()

    def _fitted(self) -> Floats | None:
        terms = self.rule.terms
        x, fit = _nodes(terms, more=False)
        values = self.function(self.rule.back(self.middle + self.half * x))
        series = np.tensordot(fit, values, 1)
        before, last = abs(series[-3]).max(), abs(series[-1]).max()
        if last <= self.tolerance:
            return series
        tolerance = self.tolerance / terms  # the further nodes leave so much more at the ends
        if not last * min(last / before, 1.0) ** ((terms - 1) / 2) <= tolerance:  # if they go on falling so
            return None
        x, fit = _nodes(terms, more=True)
        further = self.function(self.rule.back(self.middle + self.half * x[terms:]))
        series = np.tensordot(fit, np.concatenate([values, further]), 1)
        return series if abs(series[-1]).max() <= tolerance else None

    def _half(self, upper: bool) -> "Interpolant":
        if upper not in self.halves:
            middle = self.rule.back(self.middle)
            ends = (middle, self.ends[1]) if upper else (self.ends[0], middle)
            self.halves[upper] = Interpolant(
                self.function, ends, self.rule, self.tolerance, self.singular, self.halvings - 1
            )
        return self.halves[upper]

    def __call__(self, k: Floats) -> Floats:
        x = (self.rule.of(k) - self.middle) / self.half
        if self.series is not None:
            terms = len(self.series)
            factors = np.ascontiguousarray(chebyshev.chebvander(x, terms - 1))[:, None]
            return (factors @ self.series.reshape(terms, -1)).reshape(len(k), *self.series.shape[1:])
        if not self.halvings:
            return self.function(k)
        return by_parts(k, x >= 0, lambda upper, some: self._half(upper)(some))


def by_parts(k: Floats, labels: np.ndarray, function: Callable[[Any, Floats], Numbers]) -> Numbers:
    """A function of a label and of the k that have it, put together in the order of k."""
    parts = [function(label, k[labels == label]) for label in np.unique(labels).tolist()]
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts)[np.argsort(np.argsort(labels, kind="stable"))]
