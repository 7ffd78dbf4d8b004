"""Filling a store: keeping the workers busy with its pending blocks, and accounting for what comes back."""

import contextlib
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...cluster.executor import WorkerLostError
from ...physics.record import Status
from ..compute.counts import Tally, count, with_result
from ..compute.pieces import Piece
from ..compute.timing_sample import TimingSample, TimingTask
from ..space.blocks import region_shape
from ..store.parts import remove_parts
from ..store.store import Store
from .block_task import BlockSummary, BlockTask
from .pending_blocks import PendingBlocks
from .slow_points import FAR_SLOWER, SlowPointMonitor, describe_point
from .task_window import TaskWindow
from .timing import refuse_hopeless, start_timing_task

_LOSSES_NAMED = 10  # as they happen; the store has them all


@dataclass
class Outcome:
    """What a run did.

    Attributes:
        kept: The points that were done before it. Some may lie in blocks that it has written again.
        counts: Of all the points in the blocks that it wrote.
    """

    store: Store
    kept: int
    counts: Tally = field(default_factory=Tally)
    reused: int = 0
    first_failure: dict[str, Any] | None = None
    seconds: float = 0.0

    @property
    def failed(self) -> int:
        return count(self.counts, Status.FAILED)


class StoreFiller:
    """The boxes of the timing sample that are still running become part of the run."""

    def __init__(
        self, pending: PendingBlocks, sample: TimingSample, window: TaskWindow, monitor: SlowPointMonitor
    ) -> None:
        self.pending, self.sample, self.window, self.monitor = pending, sample, window, monitor
        self.store, self.progress = pending.store, monitor.progress
        self.outcome = Outcome(self.store, kept=self.store.blocks.points(~pending.todo))
        self._where_blocks = self.store.blocks.holding(sample.where_sample.points)
        self._credited: Counter[int] = Counter()  # the points of each unfinished block that count as done
        self._given_up, self._earlier_runs_read = 0, False

    def run(self) -> Outcome:
        pending, sample, window = self.pending, self.sample, self.window
        self.progress.start(
            self.outcome.kept, pending.space.size, window.executor.slots, self._still_to_compute
        )
        for task in sample.running:
            pending.hold(task.region)
        self._keep(sample.pieces)
        while len(pending):
            window.executor.expect(len(pending))
            self._start_tasks()
            if not len(window):
                break
            for task, result in window.ended():
                if isinstance(task, TimingTask):
                    piece = sample.record(task, result)
                    self._keep([piece] if piece else [])
                    pending.release(task.region)
                elif isinstance(result, WorkerLostError):
                    self._handle_loss(task, result)
                else:
                    pending.ended(task, result)
                    self._account(task, result)
                    self._count_outcomes(task, result)
        assert not len(pending), "a run must never end with blocks left"
        sample.close_probes()
        refuse_hopeless(sample)
        remove_parts(self.store)
        return self.outcome

    def keep_uncollected(self) -> None:
        """After an interrupt, keep the timing sample's boxes that ended while the workers were waited for."""
        for task, result in self.window.uncollected():
            if isinstance(task, TimingTask):
                with contextlib.suppress(Exception):
                    piece = self.sample.record(task, result)
                    self._keep([piece] if piece else [])

    def _start_tasks(self) -> None:
        """If points fail before any has worked, look all over the space before going on."""
        sample, window = self.sample, self.window
        while window.room and sample.probing and (task := sample.next_task(self.pending.is_free)):
            self.pending.hold(task.region)
            start_timing_task(window, task)
        if not len(window):
            refuse_hopeless(sample)
        if len(window) and (sample.probing or sample.doubtful):
            return
        while window.room and (block := self.pending.next_task()):
            window.start(block, block.delayed(), block.new_process)

    def _keep(self, pieces: list[Piece]) -> None:
        for task, summary in self.pending.keep(pieces):
            self._account(task, summary)

    def _handle_loss(self, task: BlockTask, error: WorkerLostError) -> None:
        if (verdict := self.pending.lost(task, error)) is not None:
            last, position, summary = verdict
            self._given_up += 1
            if self._given_up <= _LOSSES_NAMED:
                self.progress.warn(f"The point {describe_point(last.space, position)} has failed: {error}.")
            self._account(last, summary)
            self.sample.count(lost=1, error=str(error))
            self._credit_earlier_runs()

    def _count_outcomes(self, task: BlockTask, summary: BlockSummary) -> None:
        raised = 0 if task.parts or task.retry else summary.raised  # those have been counted before
        self.sample.count(worked=summary.worked, raised=raised, error=summary.error)
        self.monitor.cost.add(summary.cost)
        self._credit_earlier_runs()

    def _credit_earlier_runs(self) -> None:
        """A model that worked in an earlier run is not hopeless, even if all that is left fails."""
        if self.sample.probing and not self._earlier_runs_read:
            self._earlier_runs_read = True
            for number in np.flatnonzero(self.store.done()).tolist():
                if with_result(self.store.read("status", number)).any():
                    self.sample.count(worked=1)
                    return

    def _account(self, task: BlockTask, summary: BlockSummary) -> None:
        if summary.counts is None:
            self._credited[task.number] += summary.settled
            self.progress.advance(summary.settled, summary.settled)
            return
        outcome, points = self.outcome, math.prod(region_shape(self.store.blocks.region(task.number)))
        outcome.counts += summary.counts
        outcome.reused += summary.reused
        outcome.kept += summary.kept
        outcome.first_failure = outcome.first_failure or summary.first_failure
        points -= self._credited.pop(task.number, 0)
        self.progress.advance(points, points - count(summary.counts, Status.EXCLUDED))

    def _still_to_compute(self, points: int) -> float | None:
        """How many of the points that are left need work, or None if some are far slower than the rest."""
        costs = self.pending.costs.copy().values()
        if self.monitor.overdue() or any(cost > FAR_SLOWER * self.monitor.cost.per_point for cost in costs):
            return None
        inside = self.sample.where_sample.inside[self.pending.todo[self._where_blocks]]
        return points * float(inside.mean() if inside.any() else 1.0)
