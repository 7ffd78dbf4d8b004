"""What is asked of a design, a goal and a condition, and how a batch of results measures up to it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...physics.record import Status
from ...sweeps.compute.block import Results
from ...sweeps.compute.counts import with_result
from ...sweeps.errors import InputError, about
from ...sweeps.run.evaluate import as_dataset
from ...sweeps.space.space import Space
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.syntax import clauses
from ..query.query import Key, parse_condition
from ..query.rows import Rows, column_kinds
from .free_variables import DIM
from .margins import Margins


class Scores(NamedTuple):
    """A row for each design.

    Attributes:
        cost: The goal, with the sign that makes less better. NaN if there is no result, or it has no value.
        gaps: A column for each of `Margins.gaps`, in its own unit.
        holds: A column for each clause.
        allowed: Its status is one that the answer may have.
        place: Where along the outputs' own dimensions, such as ``mode``, all this was found.
    """

    cost: np.ndarray
    gaps: np.ndarray
    holds: np.ndarray
    allowed: np.ndarray
    place: np.ndarray


class Target:
    """The spec's own ``where`` counts among its ``clauses``."""

    def __init__(self, space: Space, maximize: str | None, minimize: str | None, where: str | None) -> None:
        """``space`` is any batch of the designs."""
        if (maximize is None) == (minimize is None):
            raise InputError(
                "give one goal: maximize or minimize. For several, query a sweep's Pareto front."
            )
        layout = as_dataset(space, Results.empty(space))
        self.kinds = {name: kind for name, kind in column_kinds(layout).items() if name != DIM}
        self.verb = "maximize" if minimize is None else "minimize"
        self.goal = Key.parse(
            self.verb, minimize if maximize is None else maximize, self.kinds, -1 if minimize is None else 1
        )
        with about(self.verb):
            if not any(
                layout[name].ndim if name in layout.coords else True for name in self.goal.expression.names
            ):
                raise InputError(f"'{self.goal.name}' is the same for all designs. Give one that varies.")
        self.condition = parse_condition(where, self.kinds)
        texts = [text for one in (self.condition, space.where) if one for text in clauses(one.text)]
        self.clauses = [Expression.condition(text, self.kinds) for text in texts]
        self.margins = Margins(self.clauses)
        self.any_result = bool(self.condition and self.condition.names & {"status", "reason"})
        self.rows = Rows(
            layout, {name for one in (self.goal.expression, *self.clauses) for name in one.names}
        )
        self._labels = {dim: layout[dim].values for dim in self.rows.dims[1:]}

    def values(self, space: Space, results: Results) -> Mapping[str, Any]:
        """Every name's values, over the designs and the own dimensions that the expressions run along."""
        return _Columns(self.rows, {**self._labels, **space.values(), **results.arrays})

    def score(self, space: Space, results: Results) -> Scores:
        values, shape = self.values(space, results), (space.size, *self.rows.shape[1:])

        def rows(array: Any) -> np.ndarray:
            return np.broadcast_to(array, shape).reshape(space.size, -1)

        known = rows(with_result(values["status"]))

        def where_known(expression: Expression, array: Any, otherwise: Any) -> np.ndarray:
            return (
                np.where(known, rows(array), otherwise)
                if self.rows.uses_outputs(expression.names)
                else rows(array)
            )

        cost = np.where(known, rows(self.goal.expression(values)) * float(self.goal.sign), np.nan)
        gaps = _stacked(
            [where_known(gap.expression, gap(values), -np.inf) for gap in self.margins.gaps], cost, float
        )
        holds = _stacked([where_known(clause, clause(values), False) for clause in self.clauses], cost, bool)
        # Of a design's modes, the one counts that meets the condition best, and then the goal.
        short = -np.minimum(gaps, 0).sum(axis=-1) * ~holds.all(axis=-1)
        place = np.lexsort([cost, short, (~holds).sum(axis=-1), np.isnan(cost)])[:, 0]
        at = np.arange(space.size), place
        allowed = known[:, 0] if self.any_result else results.status == Status.OK
        return Scores(cost[at], gaps[at], holds[at], allowed, place)


def _stacked(columns: list[np.ndarray], like: np.ndarray, dtype: type) -> np.ndarray:
    return np.stack(columns, axis=-1) if columns else np.empty((*like.shape, 0), dtype)


class _Columns(dict[str, np.ndarray]):
    """What a query's `Box` is for a dataset, for plain arrays: a search has no time to label each batch."""

    def __init__(self, rows: Rows, arrays: Mapping[str, np.ndarray]) -> None:
        self.rows, self.arrays = rows, arrays

    def __missing__(self, name: str) -> np.ndarray:
        if figure := self.rows.figures.get(name):
            return self.setdefault(name, figure.formula(*(self[edge] for edge in figure.edges)))
        column, dims = self.rows.columns[name], self.rows.variable(name).dims
        array = self.arrays[column.source][tuple(column.at.get(str(dim), slice(None)) for dim in dims)]
        left = [dim for dim in dims if dim not in column.at]
        array = np.transpose(array, [left.index(dim) for dim in self.rows.dims if dim in left])
        sizes = iter(array.shape)
        return self.setdefault(
            name, array.reshape([next(sizes) if dim in left else 1 for dim in self.rows.dims])
        )
