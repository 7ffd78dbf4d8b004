"""Filling a store: keeping the workers busy from the backlog, and accounting for what comes back."""

import contextlib
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...cluster.pool import WorkerLostError
from ...physics.record import Status
from ..compute.counts import Tally, count, with_result
from ..compute.pieces import Piece
from ..compute.pilot import Pilot, Sample
from ..space.blocks import region_shape
from ..store.parts import remove_parts
from ..store.store import Store
from .backlog import Backlog
from .loop import Loop
from .piloting import refuse_hopeless
from .task import BlockTask, Receipt
from .watch import FAR_SLOWER, Watch, describe_point

_LOSSES_NAMED = 10  # as they happen; the store has them all


@dataclass
class Outcome:
    """What a run did. ``counts`` covers the blocks that it wrote; ``kept`` points were done before."""

    store: Store
    kept: int
    counts: Tally = field(default_factory=Tally)
    reused: int = 0
    first_failure: dict[str, Any] | None = None
    seconds: float = 0.0

    @property
    def failed(self) -> int:
        return count(self.counts, Status.FAILED)


class Filling:
    """The pilot's boxes that are still in flight become part of the run."""

    def __init__(self, backlog: Backlog, pilot: Pilot, loop: Loop, watch: Watch) -> None:
        self.backlog, self.pilot, self.loop, self.watch = backlog, pilot, loop, watch
        self.store, self.progress = backlog.store, watch.progress
        self.outcome = Outcome(self.store, kept=self.store.blocks.points(~backlog.todo))
        self._census_blocks = self.store.blocks.holding(pilot.census.points)
        self._credited: Counter[int] = Counter()  # the points of each unfinished block that count as done
        self._given_up, self._looked_back = 0, False

    def run(self) -> Outcome:
        backlog, pilot, loop = self.backlog, self.pilot, self.loop
        self.progress.start(self.outcome.kept, backlog.space.size, loop.pool.slots, self._still_to_compute)
        for sample in pilot.flying:
            backlog.hold(sample.region)
        self._keep(pilot.pieces)
        while len(backlog):
            loop.pool.expect(len(backlog))
            self._feed()
            if not loop.running:
                break
            for task, result in loop.ended():
                if isinstance(task, Sample):
                    piece = pilot.land(task, result)
                    self._keep([piece] if piece else [])
                    backlog.release(task.region)
                elif isinstance(result, WorkerLostError):
                    self._lose(task, result)
                else:
                    backlog.ended(task, result)
                    self._account(task, result)
                    self._judge(task, result)
        assert not len(backlog), "a run must never end with blocks left"
        pilot.close_probes()
        refuse_hopeless(pilot)
        remove_parts(self.store)
        return self.outcome

    def salvage(self) -> None:
        """After an interrupt, keep the pilot's boxes that ended while the pool was waited for."""
        for ticket, sample in self.loop.running.items():
            if isinstance(sample, Sample) and ticket.done() and not ticket.cancelled():
                with contextlib.suppress(Exception):
                    piece = self.pilot.land(sample, self.loop.pool.take(ticket))
                    self._keep([piece] if piece else [])

    def _feed(self) -> None:
        """If points fail before any has worked, look all over the space before going on."""
        pilot, loop = self.pilot, self.loop
        while loop.room and pilot.probing and (sample := pilot.next_sample(self.backlog.is_free)):
            self.backlog.hold(sample.region)
            loop.start(sample, sample)
        if not loop.running:
            refuse_hopeless(pilot)
        if loop.running and (pilot.probing or pilot.doubtful):
            return
        while loop.room and (task := self.backlog.next_task()):
            loop.start(task, task, task.fresh)

    def _keep(self, pieces: list[Piece]) -> None:
        for task, receipt in self.backlog.keep(pieces):
            self._account(task, receipt)

    def _lose(self, task: BlockTask, error: WorkerLostError) -> None:
        if (verdict := self.backlog.lost(task, error)) is not None:
            last, position, receipt = verdict
            self._given_up += 1
            if self._given_up <= _LOSSES_NAMED:
                self.progress.warn(f"The point {describe_point(last.space, position)} has failed: {error}.")
            self._account(last, receipt)
            self.pilot.hear(lost=1, error=str(error))
            self._look_back()

    def _judge(self, task: BlockTask, receipt: Receipt) -> None:
        raised = 0 if task.parts or task.retry else receipt.raised  # those have been counted before
        self.pilot.hear(worked=receipt.worked, raised=raised, error=receipt.error)
        self.watch.add(receipt.calls, receipt.seconds)
        self._look_back()

    def _look_back(self) -> None:
        """A model that worked in an earlier run is not hopeless, even if all that is left fails."""
        if self.pilot.probing and not self._looked_back:
            self._looked_back = True
            for number in np.flatnonzero(self.store.done()).tolist():
                if with_result(self.store.read("status", number)).any():
                    self.pilot.hear(worked=1)
                    return

    def _account(self, task: BlockTask, receipt: Receipt) -> None:
        if receipt.counts is None:
            self._credited[task.number] += receipt.settled
            self.progress.advance(receipt.settled, receipt.settled)
            return
        outcome, points = self.outcome, math.prod(region_shape(self.store.blocks.region(task.number)))
        outcome.counts += receipt.counts
        outcome.reused += receipt.reused
        outcome.first_failure = outcome.first_failure or receipt.first_failure
        points -= self._credited.pop(task.number, 0)
        self.progress.advance(points, points - count(receipt.counts, Status.EXCLUDED))

    def _still_to_compute(self, points: int) -> float | None:
        """How many of the points that are left need work, or None if some are far slower than the rest."""
        costs = self.backlog.costs.copy().values()
        if self.watch.overdue() or any(cost > FAR_SLOWER * self.watch.typical for cost in costs):
            return None
        inside = self.pilot.census.inside[self.backlog.todo[self._census_blocks]]
        return points * float(inside.mean() if inside.any() else 1.0)
