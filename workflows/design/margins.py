"""How far a condition is from holding: a margin for each of its parts, which is negative where that fails."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...sweeps.spec.checking import Kind
from ...sweeps.spec.evaluation import REAL_ABS
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.syntax import Node

_ORDERS = {"<": False, "<=": False, ">": True, ">=": True}


@dataclass(frozen=True)
class Gap:
    """A leaf of a condition: a difference that must not be negative or, with ``is_flag``, a yes or no.

    Nothing tells how near a flag or a comparison with NaN is to changing, so their gaps are infinite.
    """

    expression: Expression
    is_flag: bool = False
    holds_if_nan: bool = False

    def __call__(self, values: Mapping[str, Any]) -> np.ndarray:
        value = self.expression(values)
        if self.is_flag:
            return np.where(value, np.inf, -np.inf)
        return np.where(np.isnan(value), np.inf if self.holds_if_nan else -np.inf, value)


@dataclass(frozen=True)
class _Group:
    """Its parts are positions among the gaps, or groups. It needs all of them, or any one."""

    needs_all: bool
    parts: tuple["_Group | int", ...]


class Margins:
    """The margins of several clauses, all of which must hold. Each is as smooth as the condition allows.

    Attributes:
        owners: For each margin, the position of its clause.
    """

    def __init__(self, clauses: Sequence[Expression]) -> None:
        self.gaps: list[Gap] = []
        found = [
            (place, part) for place, one in enumerate(clauses) for part in _all(self._of(one.tree, False))
        ]
        self.owners = [place for place, _ in found]
        self._parts = [part for _, part in found]

    def __call__(self, gaps: np.ndarray) -> np.ndarray:
        """From a column for each gap, all on one scale, a column for each margin."""

        def value(part: _Group | int) -> np.ndarray:
            if isinstance(part, int):
                return gaps[:, part]
            return functools.reduce(np.minimum if part.needs_all else np.maximum, map(value, part.parts))

        return np.array([value(part) for part in self._parts]).reshape(len(self._parts), len(gaps)).T

    def _of(self, node: Node, negated: bool) -> _Group | int:
        if node.op == "not":
            return self._of(node.operands[0], not negated)
        if node.op in ("and", "or"):
            return _Group(
                (node.op == "and") != negated, tuple(self._of(one, negated) for one in node.operands)
            )
        if node.op in _ORDERS:
            small, large = node.operands[::-1] if _ORDERS[node.op] != negated else node.operands
            return self._ordered(small, large, negated)
        if node.op == ("!=" if negated else "==") and node.value == "tolerant":
            left, right = node.operands
            return _Group(True, (self._ordered(left, right, False), self._ordered(right, left, False)))
        return self._add(
            Gap(Expression("", Node("not", (node,)) if negated else node, Kind("condition")), True)
        )

    def _ordered(self, small: Node, large: Node, negated: bool) -> _Group | int:
        """``small <= large``. The corners of abs, max and min become margins of their own."""
        if small.op == "call" and small.value == "max":
            return _Group(True, tuple(self._ordered(one, large, negated) for one in small.operands))
        if large.op == "call" and large.value == "min":
            return _Group(True, tuple(self._ordered(small, one, negated) for one in large.operands))
        if small.op == "call" and small.value == REAL_ABS:
            ends = small.operands[0], Node("negative", small.operands)
            return _Group(True, tuple(self._ordered(end, large, negated) for end in ends))
        return self._add(Gap(Expression("", Node("-", (large, small)), Kind("number")), holds_if_nan=negated))

    def _add(self, gap: Gap) -> int:
        self.gaps.append(gap)
        return len(self.gaps) - 1


def _all(part: _Group | int) -> list[_Group | int]:
    if isinstance(part, int) or not part.needs_all:
        return [part]
    return [one for inner in part.parts for one in _all(inner)]


def middle_and_spread(values: np.ndarray) -> tuple[float, float]:
    """The median of the finite values, and the range of all but their outliers. That is never 0."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 1.0
    low, middle, high = np.quantile(finite, [0.1, 0.5, 0.9])
    return float(middle), float((high - low) or np.ptp(finite) or abs(middle) or 1.0)
