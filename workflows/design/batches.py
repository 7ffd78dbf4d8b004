"""Running a model on batch after batch, on every core, in pieces short enough for Ctrl-C to lose little."""

import contextlib
import functools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

from ...cluster.pool import Pool, WorkerLostError
from ...cluster.threads import usable_cores
from ...sweeps.compute.block import Results, compute, give_up
from ...sweeps.errors import InputError
from ...sweeps.run.choose_pool import ClusterSource, choose_pool
from ...sweeps.run.loop import execute, pool_errors
from ...sweeps.run.origin import Origin
from ...sweeps.run.progress import Progress
from ...sweeps.run.worker_checks import checked, pickle_with
from ...sweeps.space.layout import CRASHED
from ...sweeps.space.space import Space
from ...sweeps.spec.load import Spec
from .freedoms import DIM

_PIECE_SECONDS = 0.25  # the most work that Ctrl-C waits for
_WORTH_A_POOL = 0.01  # seconds of a batch; a shorter one is done before the pool has handed it out
_WORTH_PROCESSES = 10.0  # seconds of a whole search; they take about two to start
_PIECES_A_WORKER = 2  # so that the workers end together although designs differ in cost
_TELLING = 64  # quick designs that show their own cost, and not that of a call
_MEMORY = 0.8  # the weight that the earlier pieces keep in that cost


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
        self._tried, self._designs, self._seconds, self._busy = 0, 0.0, 0.0, 0.0

    def _choose(self, apart: bool) -> Pool:
        return choose_pool(self.spec, ".", workers=self.workers, apart=apart)

    def __call__(self, batch: Space) -> Iterator[tuple[slice, Results]]:
        start = 0
        while start < batch.size and (count := self._count_here(batch.size - start)):
            cut = slice(start, start := start + count)
            yield cut, self._learn(_timed(batch.take({DIM: cut})))
        with pool_errors():
            if left := batch.size - start:
                pool = self._pool or self._start()
                pieces = pool.capacity * (_PIECES_A_WORKER if left * self._cost > 10 * _WORTH_A_POOL else 1)
                size = max(1, min(math.ceil(left / pieces), int(_PIECE_SECONDS / self._cost)))
                yield from self._in_pool(pool, batch, slice(start, batch.size), size)

    def _in_pool(self, pool: Pool, batch: Space, part: slice, size: int) -> Iterator[tuple[slice, Results]]:
        """If a piece ends its process, its designs are tried one by one, and the one at fault is `failed`."""
        cuts = (slice(first, min(first + size, part.stop)) for first in range(part.start, part.stop, size))
        lost = []
        for cut, piece in execute(
            pool, ((cut, functools.partial(_timed, batch.take({DIM: cut}))) for cut in cuts)
        ):
            if not isinstance(piece, WorkerLostError):
                yield cut, self._learn(piece)
            elif size > 1:
                lost.append(cut)
            else:
                results = Results.empty(space := batch.take({DIM: cut}))
                give_up(space, results, 0, CRASHED, str(piece))
                yield cut, results
        for cut in lost:
            yield from self._in_pool(pool, batch, cut, 1)

    def _count_here(self, left: int) -> int:
        """How many designs to run in this thread: the first, to tell their cost, and a quick batch."""
        if self.cluster == "local":
            return 0
        if self._pool is None and self._tried < 2:  # the very first may load or compile, and is not timed
            return 1
        if self._pool is None and self._tried < _TELLING and self._tried * self._cost < _PIECE_SECONDS:
            return min(left, self._tried)
        is_quick = left * self._cost < _WORTH_A_POOL and not (self._pool and self._pool.remote)
        return left if is_quick else 0

    @property
    def _cost(self) -> float:
        """The seconds for a design, of late."""
        return max(self._seconds / self._designs, 1e-9) if self._designs else _PIECE_SECONDS

    def _learn(self, piece: _Piece) -> Results:
        count = piece.results.status.size
        if self._tried:
            self._designs = _MEMORY * self._designs + count
            self._seconds = _MEMORY * self._seconds + piece.seconds
            self._busy = _MEMORY * self._busy + piece.busy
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
        if getattr(model.kernel, "vectorized", True) or (self.workers or usable_cores()) == 1:
            return False
        if self._busy * self.budget < _WORTH_PROCESSES * self._designs:
            return False
        with contextlib.suppress(InputError):
            return origin is not None or bool(pickle_with(model, model))
        return False
