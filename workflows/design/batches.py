"""Running a model on batch after batch, on every core, in pieces short enough for Ctrl-C to lose little."""

import contextlib
import functools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from ...cluster.pool import Pool, PoolError, WorkerLostError
from ...cluster.threads import usable_cores
from ...sweeps.compute.block import Results, compute
from ...sweeps.errors import InputError, RunError
from ...sweeps.run.choose_pool import ClusterSource, choose_pool
from ...sweeps.run.loop import execute
from ...sweeps.run.origin import Origin
from ...sweeps.run.progress import Progress
from ...sweeps.run.worker_checks import checked, pickle_with
from ...sweeps.space.space import Space
from ...sweeps.spec.load import Spec
from .freedoms import DIM

_PIECE_SECONDS = 0.25
_WORTH_A_POOL = 0.01  # seconds of a batch; a shorter one is done before the pool has handed it out
_WORTH_PROCESSES = 10.0  # seconds of a whole search; they take about two to start
_PIECES_A_WORKER = 2


@dataclass
class _Piece:
    results: Results
    seconds: float
    busy: float


def _timed(space: Space) -> _Piece:
    start, busy = time.perf_counter(), time.thread_time()
    results = compute(space, Results.empty(space))
    return _Piece(results, time.perf_counter() - start, time.thread_time() - busy)


class Batches(contextlib.ExitStack):
    """Threads do the work, but a user's function of one point that keeps Python busy moves to processes."""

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
        self._pool: Pool | None = None
        self._cost: float | None = None
        self._busy, self._tried = 0.0, 0

    def _choose(self, apart: bool) -> Pool:
        return choose_pool(self.spec, ".", workers=self.workers, apart=apart)

    def __call__(self, batch: Space) -> Iterator[tuple[slice, Results]]:
        start = 0
        while start < batch.size and self._is_learning():
            count = (
                1 if self._cost is None else max(1, min(4 * self._tried, int(_PIECE_SECONDS / self._cost)))
            )
            cut = slice(start, start := min(start + count, batch.size))
            yield cut, self._learn(_timed(batch.take({DIM: cut})))
        if start == batch.size:
            return
        left, cost = batch.size - start, self._cost or 0.0
        if left * cost < _WORTH_A_POOL and self.cluster != "local":
            yield slice(start, None), self._learn(_timed(batch.take({DIM: slice(start, batch.size)})))
            return
        try:
            pool = self._pool or self._start()
            size = math.ceil(
                left / pool.capacity / (_PIECES_A_WORKER if left * cost > 10 * _WORTH_A_POOL else 1)
            )
            size = max(1, min(size, int(_PIECE_SECONDS / cost) if cost else 1))
            cuts = (slice(first, min(first + size, batch.size)) for first in range(start, batch.size, size))
            for cut, piece in execute(
                pool, ((cut, functools.partial(_timed, batch.take({DIM: cut}))) for cut in cuts)
            ):
                if isinstance(piece, WorkerLostError):
                    raise RunError(f"{batch.model.name} ended its process ({piece}). Narrow the bounds.")
                yield cut, self._learn(piece)
        except PoolError as error:
            raise RunError(f"{str(error).rstrip('.')}.") from error

    def _is_learning(self) -> bool:
        """The first designs run here, to tell their cost: many if they are quick, two if they are slow."""
        if self.cluster == "local" or self._pool is not None:
            return False
        return self._tried < 2 or (self._tried < 64 and self._tried * (self._cost or 0.0) < _PIECE_SECONDS)

    def _learn(self, piece: _Piece) -> Results:
        """A few quick points show only the fixed cost of a call, and so do not raise the estimate."""
        count = piece.results.status.size
        cost = max(piece.seconds / count, 1e-9)
        if self._cost is None or cost < self._cost or piece.seconds > _WORTH_A_POOL:
            self._cost, self._busy = cost, piece.busy / count
        self._tried += count
        return piece.results

    def _start(self) -> Pool:
        space, origin = self.spec.space, Origin.of(self.spec.document.model)
        apart = self.cluster == "local" or (self.cluster is None and self._holds_python(origin))
        pool = self._choose(apart)
        self.enter_context(checked(pool, space, None, self.progress.tell, origin if apart else None))
        self._pool = pool
        return pool

    def _holds_python(self, origin: Origin | None) -> bool:
        """Whether threads would take turns, and processes can be had. A function that waits needs none."""
        model = self.spec.space.model
        by_point = not getattr(model.kernel, "vectorized", True)
        if (
            not by_point
            or self._busy * self.budget < _WORTH_PROCESSES
            or (self.workers or usable_cores()) == 1
        ):
            return False
        with contextlib.suppress(InputError):
            return origin is not None or bool(pickle_with(model, model))
        return False
