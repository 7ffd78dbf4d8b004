"""Warnings of bare numbers in expressions and selections that are far from the values which they meet."""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..space.space import Space
from .checking import Kind
from .derive import kinds_of
from .expression import Expression, bare_numbers
from .lost_units import MEANT, MOST_BARE, TURN, decades_outside
from .quantities import format_quantity, format_span

log = logging.getLogger("metasweep")

_FAR = 1.0  # decades outside the values; a nearer number may well be a loose bound
_FITS = 1.5  # decades outside them in another unit: half of the step from one prefix to the next
_LEAST_TELLING = 1e-4  # of the greatest result; a smaller one is on its way to zero


@dataclass
class Doubt:
    """A bare number, and the range of the sizes that it stands beside, so far as they have been seen.

    Attributes:
        unit: The SI unit of those values.
        size: The size in SI of the unit in which the number is read.
        computed: They are results, so that the least of them, such as the width of a band that closes,
            says nothing of their unit.
    """

    number: float
    unit: str
    size: float = 1.0
    computed: bool = False
    low: float = math.inf
    high: float = 0.0

    def see(self, values: np.ndarray) -> None:
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        self.low, self.high = min(self.low, sizes.min(initial=math.inf)), max(self.high, sizes.max(initial=0))

    def meant(self) -> str | None:
        """The unit in which the number fits those values, if it is far from them as it is read."""
        if not self.number or not math.isfinite(self.number):
            return None
        if self.unit == "rad":
            return "deg" if self.size == 1 and abs(self.number) > TURN >= self.high else None
        if not self.high or (self.unit == "Hz" and self.size == 1 and abs(self.number) >= MOST_BARE):
            return None
        low = max(self.low, _LEAST_TELLING * self.high) if self.computed else self.low
        sizes = MEANT.get(self.unit, {}) | {self.unit: 1.0}
        misses = {
            unit: decades_outside(abs(self.number) * size, low, self.high) for unit, size in sizes.items()
        }
        meant = min(misses, key=misses.__getitem__)
        as_read = decades_outside(abs(self.number) * self.size, low, self.high)
        return meant if as_read > _FAR and misses[meant] < min(as_read, _FITS) else None

    def warn(self, place: str, beside: str) -> None:
        if meant := self.meant():
            read = (
                f"{self.number:g} rad"
                if meant == "deg"
                else format_quantity(self.number * self.size, self.unit)
            )
            log.warning(
                f"Warning: {self.number:g} in '{place}' has no unit, so it is read as {read}, which is far "
                f"from {beside}. If {self.number:g} {meant} is meant, write that."
            )


def check_expression(
    expression: Expression, kinds: Mapping[str, Kind], parts: Iterable[Mapping[str, Any]]
) -> None:
    """Warn of bare numbers that are far from all the values they meet. ``parts`` are read as needed."""
    doubts = []
    for number, side in bare_numbers(expression.text, kinds):
        unit = "rad" if side.kind.unit == "rad" else side.unit
        doubts.append((Doubt(number, unit, side.kind.size, not side.kind.typed), side))
    doubts = [(doubt, side) for doubt, side in doubts if doubt.unit in (*MEANT, "rad")]
    for values in parts if doubts else ():
        for doubt, side in doubts:
            doubt.see(side(values))
        if all((doubt.high or not doubt.number) and not doubt.meant() for doubt, _ in doubts):
            return
    for doubt, side in {doubt.number: (doubt, side) for doubt, side in doubts if doubt.meant()}.values():
        span = format_span(doubt.low, doubt.high, doubt.unit, 3)
        name = min(side.names) if side.tree.op == "name" else "what it meets"
        doubt.warn(expression.text, f"{name} ({span})" if doubt.high else name)


def warn_of_bare_terms(space: Space) -> None:
    """Check the bare numbers in a space's expressions against the values that they meet."""
    terms = [term.expr for structure in space.structures.values() for term in structure.expressions]
    for expression in filter(None, [*(item.expr for item in space.variables.values()), *terms, space.where]):
        if expression.names and expression.tree.op != "name":
            check_expression(expression, kinds_of(space), _sample(space, expression))


def _sample(space: Space, expression: Expression) -> Iterable[Mapping[str, Any]]:
    yield space.thinned(*expression.names).values(*expression.names)
