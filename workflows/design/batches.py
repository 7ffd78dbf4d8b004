"""Running a model on batch after batch, on every core, in pieces short enough for Ctrl-C to lose little."""

import contextlib
import functools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from ...cluster.executor import Executor, WorkerLostError
from ...cluster.threads import usable_cores
from ...sweeps.compute.block import Results, compute, give_up
from ...sweeps.compute.point_cost import TELLING_POINTS, PointCost
from ...sweeps.errors import InputError
from ...sweeps.run.choose_executor import ClusterSource, choose_executor
from ...sweeps.run.model_module import ModelModule
from ...sweeps.run.progress import Progress
from ...sweeps.run.task_window import cluster_errors, run_calls
from ...sweeps.run.worker_checks import pickle_with, started
from ...sweeps.space.layout import CRASHED
from ...sweeps.space.space import Space
from ...sweeps.spec.load import Spec
from .free_variables import rows_of

_PIECE_SECONDS = 0.25  # the most work that Ctrl-C waits for
_WORTH_WORKERS = 0.01  # seconds of a batch; a shorter one is done before an executor has handed it out
_WORTH_PROCESSES = 10.0  # seconds of a whole search; they take about two to start
_PIECES_A_WORKER = 2  # so that the workers end together although designs differ in cost
_MEMORY = 0.8  # the weight that earlier pieces keep in the cost, which drifts as the search moves on


@dataclass
class _Piece:
    results: Results
    cost: PointCost
    cpu_cost: PointCost


def _timed(space: Space) -> _Piece:
    start, cpu_start = time.perf_counter(), time.thread_time()
    results = compute(space, Results.empty(space))
    seconds, cpu_seconds = time.perf_counter() - start, time.thread_time() - cpu_start
    return _Piece(results, PointCost(space.size, seconds), PointCost(space.size, cpu_seconds))


class Batches(contextlib.ExitStack):
    """Threads do the work, but a user's function of one point that keeps Python busy moves to processes.

    A batch is cut along its first dimension only, so that the points of a design share their work.

    Args:
        budget: The most points of the whole search.
    """

    def __init__(
        self, spec: Spec, budget: int, workers: int | None, cluster: ClusterSource | None, progress: Progress
    ) -> None:
        super().__init__()
        if cluster not in (None, "threads", "local"):
            raise InputError(
                "cluster: a search has short batches, so it runs here. Give 'threads' or 'local'."
            )
        self.spec, self.budget, self.progress = spec, budget, progress
        self.workers, self.cluster = workers, cluster
        self._choose(cluster == "local")  # a wrong number of workers is refused at once
        self._executor: Executor | None = None
        self._tried = self._calls = 0
        self._cost, self._cpu_cost = PointCost(memory=_MEMORY), PointCost(memory=_MEMORY)

    @property
    def seconds_per_point(self) -> float:
        return self._cost.per_point

    def _choose(self, isolated: bool) -> Executor:
        return choose_executor(self.spec, ".", workers=self.workers, isolated=isolated)

    def __call__(self, batch: Space) -> Iterator[tuple[slice, Results]]:
        start, rows, width = 0, batch.shape[0], math.prod(batch.shape[1:])
        while start < rows and (points := self._count_here((rows - start) * width)):
            cut = slice(start, start := start + max(1, points // width))
            yield cut, self._learn(_timed(rows_of(batch, cut)))
        with cluster_errors():
            if left := rows - start:
                executor = self._executor or self._start()
                is_long = left * width > self._cost.points_in(10 * _WORTH_WORKERS)
                pieces = executor.capacity * (_PIECES_A_WORKER if is_long else 1)
                size = min(math.ceil(left / pieces), max(1, self._cost.points_in(_PIECE_SECONDS) // width))
                yield from self._in_executor(executor, batch, slice(start, rows), size)

    def whole(self, batch: Space) -> Results:
        results = Results.empty(batch)
        for cut, piece in self(batch):
            for name, array in piece.arrays.items():
                results.arrays[name][cut] = array
        return results

    def _in_executor(
        self, executor: Executor, batch: Space, part: slice, size: int
    ) -> Iterator[tuple[slice, Results]]:
        """If a piece ends its process, its designs are tried one by one, and the one at fault is `failed`."""
        cuts = (slice(first, min(first + size, part.stop)) for first in range(part.start, part.stop, size))
        lost = []
        calls = ((cut, functools.partial(_timed, rows_of(batch, cut))) for cut in cuts)
        for cut, piece in run_calls(executor, batch.model.name, calls):
            if not isinstance(piece, WorkerLostError):
                yield cut, self._learn(piece)
            elif size > 1:
                lost.append(cut)
            else:
                results = Results.empty(space := rows_of(batch, cut))
                for position in range(space.size):
                    give_up(space, results, position, CRASHED, str(piece))
                yield cut, results
        for cut in lost:
            yield from self._in_executor(executor, batch, cut, 1)

    def _count_here(self, left: int) -> int:
        """How many points to run in this thread: the first, to tell their cost, and a quick batch."""
        if self.cluster == "local":
            return 0
        if self._executor is None and self._calls < 2:  # the very first may load or compile, and is not timed
            return 1
        if self._executor is None and self._tried < min(TELLING_POINTS, self._cost.points_in(_PIECE_SECONDS)):
            return min(left, self._tried)
        is_quick = left * self._cost.per_point < _WORTH_WORKERS and not (
            self._executor and self._executor.remote
        )
        return left if is_quick else 0

    def _learn(self, piece: _Piece) -> Results:
        if self._tried:
            self._cost.add(piece.cost)
            self._cpu_cost.add(piece.cpu_cost)
        self._calls += 1
        self._tried += piece.results.status.size
        return piece.results

    def _start(self) -> Executor:
        space, model_module = self.spec.space, ModelModule.of(self.spec.document.model)
        isolated = self.cluster == "local" or (self.cluster is None and self._holds_python(model_module))
        executor = self._choose(isolated)
        self.enter_context(
            started(executor, space, None, self.progress.tell, model_module if isolated else None)
        )
        self._executor = executor
        return executor

    def _holds_python(self, model_module: ModelModule | None) -> bool:
        """Whether threads would take turns, and processes can be had. A function that waits needs none."""
        model = self.spec.space.model
        if getattr(model.kernel, "vectorized", True) or (self.workers or usable_cores()) == 1:
            return False
        if self._cpu_cost.per_point * self.budget < _WORTH_PROCESSES:
            return False
        with contextlib.suppress(InputError):
            return model_module is not None or bool(pickle_with(model, model))
        return False
