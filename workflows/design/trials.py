"""The record of every design that the model has been run on, and their order of merit."""

import itertools
from collections.abc import Callable, Iterable

import numpy as np

from ...sweeps.compute.block import Results
from ...sweeps.compute.counts import with_result
from ...sweeps.space.space import Space
from .free_variables import Cube, rows_of
from .margins import middle_and_spread
from .target import Scores, Target

#: Runs the model on a batch, and yields the results piece by piece, in any order.
Compute = Callable[[Space], Iterable[tuple[slice, Results]]]

#: A design's energy is below this if it meets the condition, and above if not: asinh(1e308) is 710.
MISSED = 1000.0
_MOST_PAIRED = 50  # margins among which opposites are looked for
_HAIR = 1e-12  # the violation of a strict comparison whose two sides are equal


class SpentError(Exception):
    """The evaluations that were allowed are used up."""


class Trials:
    """Designs are known by their numbers, in the order of their first request. None is computed twice.

    Attributes:
        violation: 0 for a design that meets the condition. A part of it that fails adds less than 1 if it
            tells how far it is from holding, and 1 if it does not, as do a wrong status and a goal of NaN.
    """

    def __init__(self, cube: Cube, target: Target, compute: Compute, budget: int) -> None:
        self.cube, self.target, self.compute, self.budget = cube, target, compute, budget
        self.count, self.first_error = 0, ""
        self._numbers: dict[bytes, int] = {}
        self._columns: dict[str, np.ndarray] = {}
        self._scales, self._middle, self._spread = np.ones(target.gap_count), 0.0, 1.0
        #: For each margin, the most that it can be while its opposite is not negative, as in a narrow target.
        self.room = np.full(len(target.owners), np.inf)
        #: Hears of the designs that are computed and not yet recorded.
        self.on_piece: Callable[[int], None] = lambda more: None
        #: Sees the first batch that has a result.
        self.on_first_results: Callable[[Space, Results], None] | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        """For each design its "point", its "violation", its "margins", or a field of `Scores`."""
        return self._columns[name][: self.count]

    def results(self, numbers: np.ndarray) -> Results:
        """As much of them as `Target.kept` keeps."""
        arrays = {name[1:]: array[numbers] for name, array in self._columns.items() if name[0] == "."}
        return Results(arrays)

    def ask(self, points: np.ndarray) -> np.ndarray:
        """The numbers of the designs at these points, after running the model on those that are new."""
        points = self.cube.snapped(points)
        keys = [point.tobytes() for point in points]
        new = list({key: place for place, key in enumerate(keys) if key not in self._numbers}.values())
        room = self.budget - self.count
        for batch in self.cube.in_batches(points[new[:room]]) if new[:room] else ():
            self._run(batch)
        if len(new) > room:
            raise SpentError
        return np.array([self._numbers[key] for key in keys], np.intp)

    def _run(self, points: np.ndarray) -> None:
        """What has been computed is recorded, even if the batch is interrupted."""
        batch = self.cube.batch(points)
        results, is_done = Results.empty(batch), np.zeros(len(points), bool)
        try:
            for cut, piece in self.compute(batch):
                for name, array in piece.arrays.items():
                    results.arrays[name][cut] = array
                is_done[cut] = True
                self.first_error = self.first_error or next(iter(piece.errors.values()), "")
                self.on_piece(int(is_done.sum()))
        finally:
            if len(done := np.flatnonzero(is_done)):
                kept = Results({name: array[done] for name, array in results.arrays.items()})
                with np.errstate(all="ignore"):
                    self._record(points[done], kept, self.target.score(rows_of(batch, done), kept))
        if self.on_first_results and with_result(results.status).any():
            self.on_first_results(batch, results)
            self.on_first_results = None

    def _record(self, points: np.ndarray, results: Results, scores: Scores) -> None:
        start, stop = self.count, self.count + len(points)
        new = {"point": points, **scores._asdict(), **self._merit(scores)}
        new |= {f".{name}": array for name, array in self.target.kept(results).items()}
        for name, array in new.items():
            old = self._columns.get(name, array[:0])
            if len(old) < stop:
                self._columns[name] = np.concatenate([old, np.empty((stop, *array.shape[1:]), array.dtype)])
            self._columns[name][start:stop] = array
        self._numbers |= {point.tobytes(): number for number, point in enumerate(points, start)}
        self.count = stop

    def _merit(self, scores: Scores) -> dict[str, np.ndarray]:
        margins = self.target.to_margins(scores.gaps / self._scales)
        short = np.maximum(-margins, 0)
        # A flag weighs more than all the distances together, so that no relaxing of these lets it pass.
        distance = np.where(np.isfinite(short), short, 0).sum(axis=1)
        flags = np.isinf(short).sum(axis=1) + ~scores.allowed + np.isnan(scores.cost)
        violation = np.maximum(flags + distance / (1 + distance), _HAIR)
        meets = scores.holds.all(axis=1) & scores.allowed & ~np.isnan(scores.cost)
        return {"margins": margins, "violation": np.where(meets, 0.0, violation)}

    def set_scales(self) -> None:
        """Measure the goal and each gap by how much it varies over the designs so far."""
        if not self.count:
            return
        self._scales = np.array([middle_and_spread(column)[1] for column in self["gaps"].T])
        self._middle, self._spread = middle_and_spread(self["cost"])
        for name, array in self._merit(Scores(*map(self.__getitem__, Scores._fields))).items():
            self[name][...] = array
        margins = self["margins"]
        for pair in map(list, itertools.combinations(range(min(len(self.room), _MOST_PAIRED)), 2)):
            both = margins[:, pair][np.isfinite(margins[:, pair]).all(axis=1)]
            if len(both) > 1 and np.ptp(both.sum(axis=1)) < 1e-9 * np.ptp(both[:, 0]):
                self.room[pair] = np.minimum(self.room[pair], max(0.0, np.median(both.sum(axis=1))))

    def cost(self, numbers: np.ndarray | slice, column: str = "cost") -> np.ndarray:
        """The goal, or its "pieces", on a scale of about 1, in which even a pole is a modest number."""
        with np.errstate(over="ignore"):
            return np.arcsinh(np.clip((self[column][numbers] - self._middle) / self._spread, -1e300, 1e300))

    def energy(self, numbers: np.ndarray | slice = slice(None), slack: float = 0.0) -> np.ndarray:
        """The less the better: the goal where the violation is within ``slack``, and else the violation."""
        violation = self["violation"][numbers]
        return np.where(violation <= slack, self.cost(numbers), MISSED + violation)

    def best(self, numbers: np.ndarray | None = None) -> int:
        """The best design or, if none meets the condition, the nearest miss. Of equals, the first."""
        numbers = np.arange(self.count) if numbers is None else numbers
        nearest = numbers[self["violation"][numbers] == self["violation"][numbers].min()]
        return int(
            nearest[
                np.argmin(np.nan_to_num(self["cost"][nearest], nan=np.inf, posinf=np.inf, neginf=-np.inf))
            ]
        )
