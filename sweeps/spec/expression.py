"""The one expression language of ``expr``, ``where`` and queries.

`.syntax` parses a text, `.checking` checks its tree, and `.evaluation` computes its value.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .checking import CONSTANTS, TRUTHS, Kind, check, joins_alike, masked_mend
from .evaluation import evaluate, names_of
from .syntax import COMPARISONS, Node, parse
from .units import si_name


@dataclass(frozen=True)
class Expression:
    """A checked expression. Call it with a mapping of arrays that broadcast; its value is SI."""

    text: str
    tree: Node
    kind: Kind

    @classmethod
    def parse(cls, text: str, kinds: Mapping[str, Kind]) -> "Expression":
        """Parse the text, and check its names, types and dimensions against the variables' kinds."""
        tree, kind = check(_parse(text, kinds), kinds)
        return cls(text, tree, kind)

    @classmethod
    def condition(cls, text: str, kinds: Mapping[str, Kind]) -> "Expression":
        """As `parse`, for an expression that must be true or false."""
        expression = cls.parse(text, kinds)
        if expression.kind.type != "condition":
            mend = (
                masked_mend([expression.tree], [expression.kind])
                or "Compare it with something, as in 'x > 0'."
            )
            raise InputError(f"'{text}' is not a condition. {mend}")
        return expression

    @property
    def names(self) -> frozenset[str]:
        """The variables that it uses."""
        return frozenset(names_of(self.tree))

    @property
    def variable(self) -> str | None:
        """The name of the variable, if the expression is no more than that."""
        alone = len(self.names) == 1 and self.text.strip("() ").isidentifier()
        return min(self.names) if alone else None

    @property
    def unit(self) -> str:
        """The unit of its value: "1" if it has none, and "SI" for one with a fractional power."""
        try:
            return si_name(self.kind.dimensions) if self.kind.dimensions else "1"
        except InputError:
            return "SI"

    def __call__(self, values: Mapping[str, Any]) -> np.ndarray:
        return evaluate(self.tree, values)


def names_in(text: str, known: Collection[str]) -> set[str]:
    """The variables that the text uses, spelled as in ``known`` where they are in it."""
    return {name for name in names_of(_parse(text, known)) if name in known or not _builtin(name)}


def compared(text: str, kinds: Mapping[str, Kind]) -> list[Expression]:
    """The two sides of a checked expression that is one comparison. Any other has none."""
    tree = _parse(text, kinds)
    return [Expression("", *check(side, kinds)) for side in tree.operands if tree.op in COMPARISONS]


def bare_numbers(text: str, kinds: Mapping[str, Kind]) -> Iterator[tuple[float, Expression]]:
    """Each number of a checked expression that takes its unit from another value, with that value."""

    def walk(node: Node) -> Iterator[tuple[float, Expression]]:
        if joins_alike(node):
            sides = [Expression("", *check(operand, kinds)) for operand in node.operands]
            numbers = [side for side in sides if side.kind.type == "number"]
            beside = next((side for side in numbers if side.kind.dimensions is not None), None)
            for side in numbers:
                if beside and side.kind.dimensions is None and not (side.names or side.kind.complex):
                    yield float(side({})), beside
        for operand in node.operands:
            yield from walk(operand)

    return walk(_parse(text, kinds))


def _builtin(name: str) -> bool:
    return name in CONSTANTS or name in TRUTHS


def _parse(text: str, names: Collection[str]) -> Node:
    return parse(text, [*CONSTANTS, *TRUTHS, *names])
