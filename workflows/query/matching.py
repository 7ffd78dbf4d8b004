"""The rows that meet a condition or, if none does, the clause that left no row and the values it met."""

import logging
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ...sweeps.spec.checking import Kind
from ...sweeps.spec.expression import Expression, compared
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.syntax import clauses
from ..variables import classes, own_unit
from .rows import Box, Rows, column_kinds

log = logging.getLogger("metasweep")

_MOST_LABELS = 8


def matching(rows: Rows, condition: Expression | None) -> Iterator[tuple[Box, np.ndarray]]:
    """Each box, with the positions in it that meet the condition. If there are none at all, it says why."""
    rows.warn_of_lost_units(condition)
    found = False
    for box in rows.boxes():
        inside = box.matching(condition)
        found = found or len(inside) > 0
        yield box, inside
    if condition is not None and not found:
        log.warning(_explain(rows, condition, rows.kinds))


def any_match(ds: xr.Dataset, where: str) -> bool:
    """Whether some row meets a condition, without a word if none does."""
    condition = Expression.condition(where, column_kinds(ds))
    return any(len(box.matching(condition)) for box in Rows(ds, condition.names).all_boxes())


def _explain(rows: Rows, condition: Expression, kinds: Mapping[str, Kind]) -> str:
    """A sentence or two, from one more pass over the rows."""
    parts = [Expression.condition(text, kinds) for text in clauses(condition.text)]
    counts = [0] * len(parts)
    seen = [{name: _Seen() for name in sorted(part.names)} for part in parts]
    sides = [_computed_sides(part, kinds) for part in parts]
    for box in rows.all_boxes():
        for place, part in enumerate(parts):
            if place == 0:
                left = np.broadcast_to(box.has_result() | _on_status(part), box.shape)
            counts[place] += len(inside := np.flatnonzero(left))
            if not len(inside):
                break
            for name, values in seen[place].items():
                values.add(box.take(box[name], inside), kinds[name])
            for side, values in sides[place]:
                values.add(box.key(side, inside), Kind("number"))
            left = left & box.truth(part)[0]
    if not counts[0]:
        return "Nothing matches, as no point has a result."
    place = max(place for place, count in enumerate(counts) if count)
    before = " and ".join(part.text for part in parts[:place])
    which = "of the dataset" if _on_status(parts[0]) else "that have a result"
    among = f"{counts[place]:,} row(s) " + (f"that meet '{before}'" if before else which)
    facts = [f"{name} {values.describe(rows, name)}" for name, values in seen[place].items()]
    facts += [f"the value compared {values.span(side.unit)}" for side, values in sides[place]]
    there = f" There, {'; '.join(facts)}." if facts else ""
    return f"Nothing matches: '{parts[place].text}' holds for none of the {among}.{there}"


def _on_status(clause: Expression) -> bool:
    return not clause.names.isdisjoint(("status", "reason"))


def _computed_sides(clause: Expression, kinds: Mapping[str, Kind]) -> list[tuple[Expression, "_Seen"]]:
    """What a comparison with a constant compares, if that is more than a variable."""
    sides = [side for side in compared(clause.text, kinds) if side.names]
    if len(sides) != 1 or sides[0].kind.type != "number" or sides[0].kind.complex or sides[0].kind.unit:
        return []
    return [(sides[0], _Seen())]


class _Seen:
    """The ends of a number's values, or the first few of a label's."""

    def __init__(self) -> None:
        self.low, self.high = np.inf, -np.inf
        self.labels: dict[object, None] = {}
        self.is_complex = False

    def add(self, values: np.ndarray, kind: Kind) -> None:
        if kind.type != "number":
            self.labels |= dict.fromkeys(values.tolist() if len(self.labels) <= _MOST_LABELS else ())
            return
        self.is_complex = kind.complex
        numbers = np.abs(values) if kind.complex else values.astype(np.float64)
        self.low = np.fmin.reduce(numbers, initial=self.low)
        self.high = np.fmax.reduce(numbers, initial=self.high)

    def span(self, unit: str) -> str:
        if self.low > self.high:
            return "has no value (NaN)"
        low, high = (format_quantity(end, unit) for end in (self.low, self.high))
        return (f"is {low}" if low == high else f"runs from {low} to {high}") + " in size" * self.is_complex

    def describe(self, rows: Rows, name: str) -> str:
        variable = rows.variable(name)
        if not self.labels:
            return self.span(own_unit(variable) or "1")
        coded = classes(variable)
        words = [coded[label] if coded else label for label in self.labels]  # type: ignore[call-overload]
        shown = [str(word).lower() if isinstance(word, bool) else f"{word!r:.40}" for word in words]
        return f"is {' or '.join(shown[:_MOST_LABELS])}" + " or others" * (len(shown) > _MOST_LABELS)
