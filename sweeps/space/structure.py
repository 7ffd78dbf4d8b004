"""An input that is lists and tables, each of whose numbers is fixed or follows the variables of a space."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.structure import Number

if TYPE_CHECKING:
    from ..spec.expression import Expression


@dataclass(frozen=True)
class Term:
    """One number: an SI ``value``, or the ``text`` of an expression, which is ``expr`` once it is checked.

    Attributes:
        bare: The value was typed without a unit.
    """

    place: str
    form: Number
    value: float = math.nan
    text: str = ""
    expr: "Expression | None" = None
    bare: bool = False

    def allows(self, value: Any) -> Any:
        """Where values are within its form's domain."""
        least = {"any": True, "positive": value > 0, "nonnegative": value >= 0}[self.form.domain]
        is_whole = np.isclose(value, np.round(value), rtol=0, atol=1e-9) if self.form.whole else True
        return np.isfinite(value) & least & is_whole


@dataclass(frozen=True)
class Structure:
    """A structure as it was read. A place is how a message names a part: "stack: entry 2: thickness".

    Attributes:
        tree: Lists and dicts. Each number is a `Term`, for which ``parts`` has the latest.
        parts: By place, each number, and a word for each flag and table.
    """

    tree: Any = field(repr=False)
    parts: Mapping[str, Term | str] = field(repr=False)

    @property
    def expressions(self) -> list[Term]:
        return [part for part in self.parts.values() if isinstance(part, Term) and part.text]

    @property
    def names(self) -> set[str]:
        """The variables that it follows."""
        return {name for term in self.expressions if term.expr for name in term.expr.names}

    def filled(self, number: Callable[[Term], Any]) -> Any:
        """Plain lists and dicts, with what a function makes of each number."""

        def fill(node: Any) -> Any:
            if isinstance(node, Term):
                return number(node)
            if isinstance(node, dict):
                return {key: fill(item) for key, item in node.items()}
            return [fill(item) for item in node] if isinstance(node, list) else node

        return fill(self.tree)

    def as_json(self) -> str:
        """With SI numbers and the expressions' text. A spec takes it as it is."""
        return json.dumps(self.filled(lambda term: term.text or term.value), separators=(",", ":"))

    def designs(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The structure of each design, as an array of objects. It is None where a number is impossible."""
        terms = [term for term in self.expressions if term.expr]
        arrays = np.broadcast_arrays(np.zeros(()), *(term.expr(values) for term in terms if term.expr))[1:]
        found = np.full(arrays[0].shape if arrays else (), None, object)
        is_allowed = np.ones(found.shape, bool)
        for term, array in zip(terms, arrays, strict=True):
            is_allowed &= term.allows(array)
        for index in np.ndindex(found.shape):
            if is_allowed[index]:
                own = {
                    term.place: float(np.round(array[index]) if term.form.whole else array[index])
                    for term, array in zip(terms, arrays, strict=True)
                }
                found[index] = self.filled(lambda term: own.get(term.place, term.value))  # noqa: B023
        return found

    def by_place(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Each part's values. Two structures are the same wherever all of these are."""

        def of(part: Term | str) -> Any:
            return part if isinstance(part, str) else part.expr(values) if part.expr else part.value

        return {place: np.asarray(of(part)) for place, part in self.parts.items()}
