"""What is left of a run: which task comes next, and what follows from each that ends or is lost.

A block is one task, as a rule. If that runs out of time, its other points are shared out among several
tasks, which save parts, and a last one ends the block. If it is lost, the point at fault is set apart so too.
"""

import itertools
import math
import uuid
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...cluster.executor import WorkerLostError
from ..compute.block import Results
from ..compute.pieces import Piece, Prefill, paste
from ..errors import RunError
from ..space.layout import CRASHED, TIMED_OUT
from ..space.space import Region, Space
from ..store.parts import list_parts, remove_parts
from ..store.store import Store
from .block_task import BlockSummary, BlockTask

_PATIENCE = 3  # a task may take this many times as long as a block should
_SUSPECT_SHARES = 4  # of the points of a lost task, if the one at fault is not known


@dataclass
class _OpenBlock:
    """A block under way. ``busy`` counts the tasks, and the timing sample's boxes, that it waits for."""

    parts: list[str] = field(default_factory=list)
    busy: int = 0
    due: bool = False


class PendingBlocks:
    """``seconds`` is how long a block should take, and ``workers`` how many could share one.

    Attributes:
        todo: A mask of the blocks that are not written yet.
        costs: For each share that waits or runs, the seconds that a point of it is thought to take.
    """

    def __init__(
        self,
        store: Store,
        space: Space,
        reuse: Prefill | None,
        per_call: int | None,
        seconds: float,
        workers: int,
    ) -> None:
        self.store, self.space, self.reuse, self.per_call = store, space, reuse, per_call
        self.seconds, self.workers = seconds, workers
        done, self._retry = store.done(), set(store.failed_blocks())
        self.todo = ~done
        # Failed points come last: one that runs into its timeout again must not hold up the new ones.
        self._order = itertools.chain(
            map(int, np.flatnonzero(~done)), sorted(n for n in self._retry if done[n])
        )
        self.todo[list(self._retry)] = True
        self.costs: dict[BlockTask, float] = {}
        self._left, self._begun = int(self.todo.sum()), ~self.todo
        self._ready: deque[BlockTask] = deque()
        run = uuid.uuid4().hex[:12]
        self._names = (f"{run}-{count}" for count in itertools.count())
        self._open: dict[int, _OpenBlock] = {}
        for number, names in list_parts(store).items():
            if self.todo[number]:
                self._open[number] = _OpenBlock(names)
            else:
                remove_parts(store, number)

    def __len__(self) -> int:
        """About how many tasks are still to end."""
        return self._left + len(self.costs)

    def next_task(self) -> BlockTask | None:
        """One that can start now, if there is any."""
        if not self._ready:
            for number in self._order:
                if self.todo[number]:
                    self._block(number).due = True
                    self._finish_if_idle(number)
                if self._ready:
                    break
        return self._ready.popleft() if self._ready else None

    def _block(self, number: int) -> _OpenBlock:
        return self._open.setdefault(number, _OpenBlock())

    def _whole(self, number: int) -> BlockTask:
        store, space = self.store, self.space.part(self.store.blocks.region(number))
        task = BlockTask(store.location, store.identity, number, space, next(self._names), reuse=self.reuse)
        parts, seconds = tuple(self._block(number).parts), _PATIENCE * self.seconds
        return replace(
            task, parts=parts, retry=number in self._retry, per_call=self.per_call, seconds=seconds
        )

    def _queue(self, task: BlockTask) -> None:
        self._block(task.number).busy += 1
        self._begun[task.number] = True
        self._ready.append(task)

    def _finish_if_idle(self, number: int) -> None:
        if self.todo[number] and (block := self._block(number)).due and not block.busy:
            self._queue(self._whole(number))

    def _share(
        self, task: BlockTask, positions: np.ndarray, count: int, cost: float = 0.0, **changes: object
    ) -> None:
        for share in np.array_split(positions, min(count, len(positions))) if len(positions) else ():
            child = replace(task, part=next(self._names), parts=(), share=share, new_process=False)
            child = replace(child, **changes)  # type: ignore[arg-type]
            self.costs[child] = cost
            self._queue(child)

    def _note(self, task: BlockTask, summary: BlockSummary) -> None:
        if summary.counts is not None:
            self.todo[task.number], self._left = False, self._left - 1
            del self._open[task.number]
        elif summary.settled:
            self._block(task.number).parts.append(task.part)

    def _release(self, number: int) -> None:
        if self.todo[number]:
            self._block(number).busy -= 1
            self._finish_if_idle(number)

    def ended(self, task: BlockTask, summary: BlockSummary) -> None:
        self.costs.pop(task, None)
        self._note(task, summary)
        # Few shares, in case the latest point was a rare slow one. They are shared again if it was not.
        count = min(math.ceil(len(summary.left) * summary.latest / self.seconds) or 1, 2 * self.workers)
        for share in _whole_designs(task.space, summary.left, count):
            self._share(task, share, 1, summary.latest, per_call=summary.per_call)
        self._release(task.number)

    def lost(self, task: BlockTask, error: WorkerLostError) -> tuple[BlockTask, int, BlockSummary] | None:
        """Go on without a task. If a point is given up, return its task, its position and its summary.

        A crash may have come from a leak or from outside, so the point gets a last try in a new process.
        """
        self.costs.pop(task, None)
        self._block(task.number).parts.append(task.part)
        left, call, verdict = task.unfinished(), error.call, None
        if call is None and (error.cause == "crash" or not len(left)):  # not in the model
            if task.new_process:
                raise RunError(f"block {task.number} cannot be done: {error}. Try a smaller --block-size.")
            self._queue(replace(task, new_process=True))
        elif call is not None and call.points == 1 and call.position in left:
            verdict = self._isolate_point(task, error, left, int(np.flatnonzero(left == call.position)[0]))
        elif len(left) == 1:
            verdict = self._isolate_point(task, error, left, 0)
        else:
            self._share(task, left, _SUSPECT_SHARES)
        self._release(task.number)
        return verdict

    def _isolate_point(
        self, task: BlockTask, error: WorkerLostError, left: np.ndarray, place: int
    ) -> tuple[BlockTask, int, BlockSummary] | None:
        before, point, after = np.split(left, [place, place + 1])
        self._share(task, before, 1)
        self._share(task, after, 1)
        if error.cause == "crash" and not (task.new_process and len(left) == 1):
            self._share(task, point, 1, new_process=True)
            return None
        last = replace(task, part=next(self._names), share=point)
        limit = TIMED_OUT if error.cause == "timeout" else CRASHED
        summary = last.give_up(int(point[0]), limit, str(error))
        self._note(last, summary)
        return last, int(point[0]), summary

    def is_free(self, region: Region) -> bool:
        """Whether the timing sample may take a box, because no task has begun on its blocks."""
        return not self._begun[self.store.blocks.touching(region)].any()

    def hold(self, region: Region) -> None:
        """Keep back the blocks in which the timing sample is computing."""
        for number in self.store.blocks.touching(region):
            self._block(number).busy += 1

    def release(self, region: Region) -> None:
        for number in self.store.blocks.touching(region):
            self._release(number)

    def keep(self, pieces: list[Piece]) -> Iterator[tuple[BlockTask, BlockSummary]]:
        """Store what the timing sample has computed, at once: the workers may be busy for a long time."""
        blocks = self.store.blocks
        for number in sorted({number for region, _ in pieces for number in blocks.touching(region)}):
            if self.todo[number]:
                task = self._whole(number)
                results = paste(Results.empty(task.space), blocks.region(number), pieces)
                summary = task.keep(results)
                self._note(task, summary)
                yield task, summary


def _whole_designs(space: Space, positions: np.ndarray, count: int) -> list[np.ndarray]:
    """Positions in up to that many shares, none of which has to set up another's design again."""
    if not space.shared_dims or not len(positions):
        return np.array_split(positions, count)
    index = zip(space.sizes, np.unravel_index(positions, space.shape), strict=True)
    designs = np.ravel_multi_index([i * (dim not in space.shared_dims) for dim, i in index], space.shape)
    return [positions[np.isin(designs, own)] for own in np.array_split(np.unique(designs), count)]
