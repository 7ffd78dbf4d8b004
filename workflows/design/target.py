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
from .margins import Margins
from .reduced_axes import DIM, SAMPLE


class Scores(NamedTuple):
    """A row for each design.

    Attributes:
        cost: The goal, with the sign that makes less better. NaN if there is no result, or it has no value.
            For a yield it is a smooth score, which tells apart designs whose yields are equal.
        value: The goal itself.
        pieces: Columns whose greatest is the cost. Each is smoother than that.
        gaps: A column for each of `Margins.gaps`, in its own unit.
        holds: A column for each clause.
        allowed: Its status is one that the answer may have.
        place: Where along the outputs' own dimensions, such as ``mode``, all this was found.
    """

    cost: np.ndarray
    value: np.ndarray
    pieces: np.ndarray
    gaps: np.ndarray
    holds: np.ndarray
    allowed: np.ndarray
    place: np.ndarray


class Target:
    """The spec's own ``where`` counts among its ``clauses``.

    Attributes:
        owners: For each margin of a design, the position of its clause.
        worst_way: The reduction that gives the goal's worst value.
    """

    def __init__(self, space: Space, maximize: str | None, minimize: str | None, where: str | None) -> None:
        """``space`` is any batch of the designs."""
        if (maximize is None) == (minimize is None):
            raise InputError(
                "give one goal: maximize or minimize. For several, query a sweep's Pareto front."
            )
        layout = as_dataset(space, Results.empty(space))
        self.kinds = {name: kind for name, kind in column_kinds(layout).items() if name not in (DIM, SAMPLE)}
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
        self.owners, self.gap_count = self.margins.owners, len(self.margins.gaps)
        self.worst_way = "min" if self.verb == "maximize" else "max"
        self.any_result = bool(self.condition and self.condition.names & {"status", "reason"})
        self.rows = Rows(
            layout, {name for one in (self.goal.expression, *self.clauses) for name in one.names}
        )
        self._labels = {dim: layout[dim].values for dim in self.rows.dims[len(space.sizes) :]}

    def values(self, space: Space, results: Results) -> Mapping[str, Any]:
        """Every name's values, over the designs and the own dimensions that the expressions run along."""
        inputs = {
            name: array.reshape([space.sizes[dim] for dim in space.variables[name].dims])
            for name, array in space.values().items()
        }
        return _Columns(self.rows, {**self._labels, **inputs, **results.arrays})

    def to_margins(self, gaps: np.ndarray) -> np.ndarray:
        return self.margins(gaps)

    def allows_point(self, status: np.ndarray) -> np.ndarray:
        return np.asarray(with_result(status) if self.any_result else status == Status.OK)

    def allows(self, status: np.ndarray) -> np.ndarray:
        """For each design of a batch, whether the answer may have its status."""
        return self.allows_point(status)

    def kept(self, results: Results) -> dict[str, np.ndarray]:
        """What the trials keep of each design's results."""
        return results.arrays

    def score(self, space: Space, results: Results) -> Scores:
        return self.score_points(space, results)

    def score_points(self, space: Space, results: Results) -> Scores:
        """With a row for each point of the space."""
        values = self.values(space, results)
        known = self.by_point(space, with_result(values["status"]))
        goal = np.where(known, self.by_point(space, self.goal.expression(values)), np.nan)
        cost, gaps = goal * float(self.goal.sign), self.gaps_of(self.margins, space, results)
        holds = [self._where_known(space, values, one, one(values), False) for one in self.clauses]
        held = _stacked(holds, known, bool)
        # Of a point's modes, the one counts that meets the condition best, and then the goal.
        short = -np.minimum(gaps, 0).sum(axis=-1) * ~held.all(axis=-1)
        place = np.lexsort([cost, short, (~held).sum(axis=-1), np.isnan(cost)])[:, 0]
        at, allowed = (np.arange(space.size), place), self.allows_point(results.status).ravel()
        return Scores(cost[at], goal[at], cost[at][:, None], gaps[at], held[at], allowed, place)

    def gaps_of(self, margins: Margins, space: Space, results: Results) -> np.ndarray:
        """By point, place and gap."""
        values = self.values(space, results)
        gaps = [
            self._where_known(space, values, gap.expression, gap(values), -np.inf) for gap in margins.gaps
        ]
        return _stacked(gaps, self.by_point(space, 0.0), float)

    def by_point(self, space: Space, array: Any) -> np.ndarray:
        """Values with a row for each point, and a column for each place along the outputs' own dimensions."""
        shape = (*space.shape, *self.rows.shape[len(space.shape) :])
        return np.broadcast_to(array, shape).reshape(space.size, -1)

    def _where_known(
        self, space: Space, values: Mapping[str, Any], expression: Expression, array: Any, otherwise: Any
    ) -> np.ndarray:
        if self.rows.uses_outputs(expression.names):
            array = np.where(with_result(values["status"]), array, otherwise)
        return self.by_point(space, array)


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
