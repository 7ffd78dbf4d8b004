"""A goal that is reduced over some axes, and a condition that must hold all along them.

A descent needs smooth functions. A worst case has a kink wherever another point becomes the worst, so the
descent gets the worst of each stretch of the axes apart. A yield is a staircase, and flat where all draws
pass or fail, so the descent gets the smooth score of `smooth_yield` instead.
"""

from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.compute.block import Results
from ...sweeps.compute.counts import with_result
from ...sweeps.errors import InputError, about
from ...sweeps.space.space import Space
from ..regions.reductions import ERROR, reduce_dimensions
from .margins import Margins, middle_and_spread
from .reduced_axes import SAMPLE, ReducedAxes
from .smooth_yield import in_widths, mean_score
from .target import Scores, Target

_STRETCHES = 24  # enough that the peaks of a band, or the worst few draws, seldom share one
_REDUCE: dict[str, Any] = {"all": np.min, "min": np.min, "any": np.max, "max": np.max, "mean": np.mean}


class ReducedTarget(Target):
    """Its `Scores` have a row for each design, whose gaps are the least margins of each stretch."""

    def __init__(
        self, space: Space, maximize: str | None, minimize: str | None, where: str | None, axes: ReducedAxes
    ) -> None:
        super().__init__(space, maximize, minimize, where)
        self.axes, self.dims = axes, list(space.sizes)[1:]
        self.is_yes_or_no = self.goal.expression.kind.type == "condition"
        self.is_yield = self.is_yes_or_no and "mean" in axes.ways.values()
        with about("reduce"):
            self._check_ways(space)
        self._aims = Margins([self.goal.expression] if self.is_yes_or_no else [])
        self._scales = {margins: np.full(len(margins.gaps), np.nan) for margins in (self.margins, self._aims)}
        stretches = min(_STRETCHES, space.size // space.shape[0])
        self._counts = [
            stretches if self._varies(space, self.clauses[owner].names, *self.dims) else 1
            for owner in self.margins.owners
        ]
        self.owners = np.repeat(self.margins.owners, self._counts).tolist()
        self.gap_count = len(self.owners)

    def _varies(self, space: Space, names: frozenset[str], *dims: str) -> bool:
        return any(
            name not in space.variables or set(dims) & set(space.variables[name].dims) for name in names
        )

    def _check_ways(self, space: Space) -> None:
        is_number = not self.is_yes_or_no
        for dim, way in self.axes.ways.items():
            if way == "std" and self.is_yes_or_no:
                raise InputError("'std' is for a number. The mean of a yes or no is its yield.")
            if way == "std" and space.sizes[dim] < 2:
                raise InputError(f"'std' needs two values or more along {dim}.")
            # A goal such as a size is the same all along, and then only the condition is meant.
            is_moot = way == "all" and not self._varies(space, self.goal.expression.names, dim)
            if is_number and way in ("any", "all") and not is_moot:
                raise InputError(
                    f"'{way}' is for a yes or no. The worst value of a number is {dim}={self.worst_way}."
                )
            is_number |= way == "mean"

    def to_margins(self, gaps: np.ndarray) -> np.ndarray:
        return gaps

    def allows(self, status: np.ndarray) -> np.ndarray:
        """For each design, whether all its points count. In a yield, one that cannot exist is a reject."""
        status = status.reshape(len(status), -1)
        return np.asarray(self._counted(status).all(axis=1) & with_result(status).any(axis=1))

    def _counted(self, status: np.ndarray) -> np.ndarray:
        is_reject = (status == Status.INVALID) | (status == Status.SINGULAR)
        return self.allows_point(status) | (is_reject & self.is_yield & (self.verb == "maximize"))

    def kept(self, results: Results) -> dict[str, np.ndarray]:
        """The status and reason of the point that tells most, as all results would not fit into memory."""
        status = results.status.reshape(len(results.status), -1)
        rank = np.select([status == Status.FAILED, ~self._counted(status), with_result(status)], [3, 2, 1])
        at = np.arange(len(status)), rank.argmax(axis=1)
        return {name: results.arrays[name].reshape(status.shape)[at] for name in ("reason", "status")}

    def score(self, space: Space, results: Results) -> Scores:
        points, count = self.score_points(space, results), space.shape[0]
        sign = float(self.goal.sign)
        merit = self._goal_at_points(space, points)
        value = self._reduced(merit, self._plain)
        if self.is_yes_or_no:
            pieces = sign * self._steering(space, results)
            pieces[pieces == np.inf] = np.nan  # no draw passes, and none tells how far it is from passing
        else:
            pieces = sign * self._reduced(merit, self._plain, keep_worst=True)
        margins = self.margins(points.gaps / self._scale(self.margins, points.gaps))
        columns = margins.reshape(count, space.size // count, len(self._counts)).transpose(2, 0, 1)
        gaps = [-_greatest(-column, n) for column, n in zip(columns, self._counts, strict=True)]
        return Scores(
            cost=pieces.max(axis=1),
            value=value[:, 0],
            pieces=_greatest(pieces, _STRETCHES),
            gaps=np.concatenate([np.empty((count, 0)), *gaps], axis=1),
            holds=np.asarray(points.holds.reshape(count, space.size // count, -1).all(axis=1)),
            allowed=self.allows(results.status),
            place=np.zeros(count, np.intp),
        )

    def on_draws(self, space: Space, results: Results) -> tuple[float, float, float]:
        """Of one design: the goal as a map reduces it, its sampling error, and the share of the draws that
        meet the condition."""
        points, dims = self.score_points(space, results), list(space.sizes)
        goal = self._goal_at_points(space, points)
        ds = xr.Dataset(
            {
                "goal": (dims, goal.astype(bool) if self.is_yes_or_no else goal),
                "status": (dims, np.full(space.shape, Status.OK, np.uint8)),
            }
        )
        flag, measure = ("goal", None) if self.is_yes_or_no else (None, "goal")
        ways = {dim: "min" if way == "all" else way for dim, way in self.axes.ways.items()}
        found = reduce_dimensions(ds, ways, flag, measure)
        holds = np.moveaxis(np.reshape(points.holds.all(axis=1), space.shape), dims.index(SAMPLE), 0)
        share = holds.reshape(len(holds), -1).all(axis=1).mean()
        return found["goal"].item(), found[ERROR].item() if ERROR in found else np.nan, float(share)

    def _goal_at_points(self, space: Space, points: Scores) -> np.ndarray:
        """A point without a result is a no."""
        return (np.nan_to_num(points.value) if self.is_yes_or_no else points.value).reshape(space.shape)

    def _reduced(self, values: np.ndarray, step: Any, keep_worst: bool = False) -> np.ndarray:
        """A row for each design. With ``keep_worst``, a last reduction to the worst is left undone."""
        steps = list(self.axes.ways.items())
        while keep_worst and steps and _REDUCE.get(steps[-1][1]) is _REDUCE[self.worst_way]:
            steps.pop()
        for dim, way in steps:
            values = np.expand_dims(step(values, way, 1 + self.dims.index(dim)), 1 + self.dims.index(dim))
        return values.reshape(len(values), -1)

    def _plain(self, values: np.ndarray, way: str, axis: int) -> np.ndarray:
        """A map passes over NaN. A search would learn to hide its worst points there, so only a best may."""
        if way == "std":
            return np.asarray(values.std(axis=axis, ddof=1))
        if way in ("min", "max") and way != self.worst_way:
            return np.asarray((np.fmin if way == "min" else np.fmax).reduce(values, axis=axis))
        return np.asarray(_REDUCE[way](values, axis=axis))

    def _steering(self, space: Space, results: Results) -> np.ndarray:
        """For a goal that is a yes or no, a smooth score that rises with it. Its pieces are columns."""
        gaps = self.gaps_of(self._aims, space, results)
        scales = self._scale(self._aims, gaps)
        gaps = gaps.reshape(*space.shape, *gaps.shape[1:]) / scales
        if mean := next((dim for dim, way in self.axes.ways.items() if way == "mean"), None):
            gaps = in_widths(gaps, 1 + self.dims.index(mean), is_drawn=mean == SAMPLE)
        least = self._aims(gaps.reshape(-1, len(scales))).min(axis=1)
        best_mode = least.reshape(*space.shape, -1).max(axis=-1)

        def step(scores: np.ndarray, way: str, axis: int) -> Any:
            return mean_score(scores, axis) if way == "mean" else _REDUCE[way](scores, axis=axis)

        return self._reduced(best_mode, step, keep_worst=True)

    def _scale(self, margins: Margins, gaps: np.ndarray) -> np.ndarray:
        """How much each gap varied when it first had values. An ``or`` compares gaps of different units."""
        scales = self._scales[margins]
        for place in np.flatnonzero(np.isnan(scales)):
            if np.isfinite(column := gaps[..., place]).any():
                scales[place] = middle_and_spread(column)[1]
        return np.nan_to_num(scales, nan=1.0)


def _greatest(rows: np.ndarray, count: int) -> np.ndarray:
    """The greatest value in each of that many stretches of a row."""
    starts = np.linspace(0, rows.shape[1], min(count, rows.shape[1]), endpoint=False).astype(int)
    return np.maximum.reduceat(rows, starts, axis=1)
