"""The designs that meet a condition: all of them, the best few, or a Pareto front.

One pass reads only the variables that the question uses, and keeps the positions of the rows that are still
in the running. The other columns are then read for those rows alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...sweeps.errors import InputError, about
from ...sweeps.spec.checking import Kind
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.values import is_integer
from ..caveats import model_notes
from .frame import Table
from .matching import matching
from .pareto import beaten, on_front
from .rows import Box, Rows, column_kinds

_MOST_CELLS = 10**8  # of a result, which is held in memory
_MERGE_AT = 2**22  # rows that may wait for their front to be worked out
_LEADING_ROWS = 10  # of a ranking: those from which a user would choose
_SIEVE = 1024  # rows that each box adds to the sieve at most


def query(
    ds: xr.Dataset,
    where: str | None = None,
    *,
    sort: str | None = None,
    top: int | None = None,
    ascending: bool = False,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    columns: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The points that have a result and meet a condition, as a table in SI. Memory does not limit the store.

    An output with a dimension of its own, such as ``q`` along ``mode``, gives the columns ``q_1``, ``q_2``,
    and so on. If an expression uses ``q`` or ``mode`` itself, there is instead a row for each mode.

    Args:
        where: A condition on inputs and outputs: "backward and band_lower < 6 GHz". One that asks about
            ``status`` or ``reason`` can also find points that have no result.
        sort: A variable or an expression. The largest comes first and NaN last; ties keep the sweep's order.
        top: The most rows to return.
        ascending: Put the smallest first.
        maximize, minimize: Goals, as variables or expressions. Only the Pareto front is kept: the rows that
            no other row beats in one goal without being worse in another. It is sorted by the first goal.
        columns: Those to return. The default is all, and one for each expression in ``sort`` and the goals.

    Returns:
        A frame whose ``attrs`` hold the ``units`` by column, the number of ``matches`` before ``top`` was
        applied, the number of ``points`` of each status in the dataset, and any ``notes``, such as that a
        leading row is outside the model's validity.

    Warns:
        PointWarning: Some points are pending or failed, so the answer may yet change.
    """
    if top is not None and not (is_integer(top) and top >= 1):
        raise InputError(f"top must be a whole number, 1 or more, not {top!r}.")
    known = column_kinds(ds)
    condition = parse_condition(where, known)
    goals = [Key.parse("maximize", text, known, -1) for text in listed(maximize)]
    goals += [Key.parse("minimize", text, known, 1) for text in listed(minimize)]
    if ascending and sort is None:
        raise InputError("ascending needs something to sort by. Give sort as well.")
    order = [] if sort is None else [Key.parse("sort", sort, known, 1 if ascending else -1)]
    keys = order + goals
    expressions = [*filter(None, [condition]), *(key.expression for key in keys)]
    rows = Rows(ds, {name for expression in expressions for name in expression.names})
    with about("columns"):
        names = rows.names(None if columns is None else listed(columns))

    search = _Search(keys, len(goals), top, most=_MOST_CELLS // max(1, len(names)))
    rows.warn_of_lost_units(*(key.expression for key in keys))
    for box, inside in matching(rows, condition):
        search.add(box, inside)
    flat, costs = search.result()

    frame, units = rows.frame(flat, names), rows.units(names)
    for key, cost in zip(keys, costs.T, strict=True) if columns is None else ():
        if key.name not in frame:
            place = names.index("status") + len(frame.columns) - len(names)
            frame.insert(place, key.name, cost * key.sign)
            units |= rows.units([key.name]) if key.name in rows.columns else {key.name: key.unit}
    rows.warn_if_unfinished()
    frame = Table(frame)
    frame.attrs = {"units": units, "matches": search.matches, "points": rows.points}
    asks_status = condition is not None and not condition.names.isdisjoint(("status", "reason"))
    doubt = _validity_note(rows, flat[:_LEADING_ROWS]) if keys and not asks_status else None
    if notes := [line for line in (doubt, *model_notes(ds.attrs, ds.coords)) if line]:
        frame.attrs["notes"] = notes
    return frame


def _validity_note(rows: Rows, leading: np.ndarray) -> str | None:
    """A model is often at its most hopeful where it no longer holds, so such designs tend to rank first."""
    found = rows.frame(leading, [name for name in ("status", "reason") if name in rows.columns])
    doubtful = np.flatnonzero(found["status"] == "outside_validity")
    if not len(doubtful):
        return None
    numbers = ", ".join(str(row + 1) for row in doubtful)
    note = f"Row {numbers} is" if len(doubtful) == 1 else f"Rows {numbers} are"
    note += " outside the model's validity, and may be wrong"
    if "reason" in found and (messages := rows.variable("reason").attrs.get("flag_messages")) is not None:
        note += f" (row {doubtful[0] + 1}: {messages[found['reason'].cat.codes[doubtful[0]]]})"
    return f"{note}. To leave such rows out, add status == 'ok' to the condition."


def parse_condition(where: str | None, known: dict[str, Kind]) -> Expression | None:
    if where is None:
        return None
    with about("where"):
        return Expression.condition(as_text(where), known)


def as_text(given: object) -> str:
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"give an expression as text, such as 'bandwidth', not {given!r:.40}.")
    return given.strip()


def listed(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


@dataclass(frozen=True)
class Key:
    """What rows are ranked by. Its value times ``sign`` is a cost, which is the better the less it is."""

    expression: Expression
    sign: int

    @classmethod
    def parse(cls, role: str, text: object, known: dict[str, Kind], sign: int) -> "Key":
        with about(role):
            expression = Expression.parse(as_text(text), known)
            if expression.kind.type == "label":
                raise InputError(f"'{text}' is a label, and labels have no order. Give a number.")
            if expression.kind.complex:
                raise InputError(f"'{text}' is complex, so it has no order. Use real(x), imag(x) or abs(x).")
        return cls(expression, sign)

    @property
    def name(self) -> str:
        return self.expression.variable or self.expression.text

    @property
    def unit(self) -> str:
        return self.expression.unit


def _some(rows: np.ndarray) -> np.ndarray:
    return rows[:: max(1, math.ceil(len(rows) / _SIEVE))]


class _Search:
    """The rows in the running: their flat positions, and their costs by each key. The goals come last.

    A front is worked out once, unless memory asks for it sooner. Until then a sieve, which is the front of a
    few of the rows seen, cuts most of the others at a cost that does not grow with the front.
    """

    def __init__(self, keys: list[Key], goals: int, top: int | None, most: int) -> None:
        self.keys, self.goals, self.top, self.most = keys, goals, top, most
        self.flat = [np.empty(0, np.intp)]
        self.costs = [np.empty((0, len(keys)))]
        self.matches = 0
        self.sieve = np.empty((0, goals))
        self.merge_at = min(_MERGE_AT, most)

    def add(self, box: Box, inside: np.ndarray) -> None:
        if not len(inside):
            return
        costs = np.empty((len(inside), len(self.keys)))
        for column, key in enumerate(self.keys):
            costs[:, column] = box.key(key.expression, inside) * key.sign
        self.matches += len(inside)
        hopeful = self._hopeful(costs)
        self.flat.append(box.flat(inside[hopeful]))
        self.costs.append(costs[hopeful])
        if sum(map(len, self.flat)) > self.merge_at if self.goals else self.top:
            self._merge()
            self.merge_at = max(self.merge_at, 2 * len(self.flat[0]))  # so that all merges cost as two
        if not self.goals:
            self._check_size()

    def _merge(self) -> None:
        """Keep only the front, or the top rows."""
        flat, costs = np.concatenate(self.flat), np.concatenate(self.costs)
        kept = on_front(costs[:, -self.goals :]) if self.goals else self._ranked(flat, costs)
        self.flat, self.costs = [flat[kept]], [costs[kept]]
        self._check_size()

    def _check_size(self) -> None:
        if sum(map(len, self.flat)) > self.most:
            raise InputError(
                f"more than {self.most:,} rows match, which is too many to hold in memory. Narrow the "
                "condition, ask for the top rows or fewer columns, or export the rows to a file."
            )

    def _hopeful(self, costs: np.ndarray) -> np.ndarray | slice:
        """A quick cut of a box's rows, which leaves all that can be in the result."""
        if self.goals:
            goals = costs[:, -self.goals :]
            complete = np.flatnonzero(~np.isnan(goals).any(axis=1))
            for _ in range(2):  # the second sample is of the rows that the first round left
                pool = np.concatenate([_some(self.sieve), sample := goals[_some(complete)]])
                self.sieve = pool[kept := on_front(pool)]
                if np.count_nonzero(kept[len(pool) - len(sample) :]) > len(sample) / 2:
                    break  # it would let most rows through
                complete = complete[~beaten(goals[complete], self.sieve)]
            return complete
        if self.top is None or len(costs) <= self.top or not self.keys:
            return slice(self.top)
        cost = costs[:, 0]
        last = np.partition(cost, self.top - 1)[self.top - 1]
        tied = np.isnan(cost) if np.isnan(last) else cost == last
        better = ~tied if np.isnan(last) else cost < last
        return np.concatenate([np.flatnonzero(better), np.flatnonzero(tied)[: self.top]])

    def _ranked(self, flat: np.ndarray, costs: np.ndarray) -> np.ndarray:
        return np.lexsort([flat, *costs.T[:1]])[: self.top]

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        if self.goals:
            self._merge()
        flat, costs = np.concatenate(self.flat), np.concatenate(self.costs)
        self.matches = len(flat) if self.goals else self.matches
        order = self._ranked(flat, costs)
        return flat[order], costs[order]
