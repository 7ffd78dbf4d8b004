"""Sizing a task's calls of a model: few enough points at a time to be watched, paused and timed."""

import math
import operator
import time
from collections.abc import Generator, Iterator
from typing import Any

from ...cluster.call_status import POSITION, STOP, CallStatus
from ..space.blocks import BLOCK_SECONDS
from .point_cost import PointCost
from .points import Points

#: A point that takes this many seconds is worth saving at once.
SLOW_POINT = 0.1
#: A call that is shorter than this many seconds loses too much to its fixed costs.
SHORT_CALL = 0.02


class CallSizer:
    """It pauses after ``seconds``, after a slow point if there is such a limit, and when it is told to stop.

    Attributes:
        per_call: The points to give a kernel at once, or None for all. It follows what the calls take.
        cost: Of the calls so far.
        latest: The seconds for each point of the latest call.
    """

    def __init__(
        self, call_status: CallStatus | None = None, per_call: int | None = None, seconds: float = math.inf
    ) -> None:
        self.call_status, self.per_call = call_status or CallStatus(), per_call
        self.cost, self.latest = PointCost(), 0.0
        self.paused = False
        self._deadline = time.perf_counter() + seconds
        self._slow = SLOW_POINT if math.isfinite(seconds) else math.inf
        self._began = 0.0

    def resume(self) -> bool:
        """Go on after a pause, if there is time for another point like the latest."""
        self.paused = self.call_status.stopped or time.perf_counter() + self.latest > self._deadline
        return not self.paused

    def batches(self, points: Points, least: int = 1) -> Iterator[Points]:
        """The points in order, in boxes of about `per_call`, but of no fewer than that."""
        if self.per_call is None or points.size <= 1.5 * max(self.per_call, least):
            yield points
            return
        axis = next(axis for axis, size in enumerate(points.shape) if size > 1)
        points, start, row = points.indexed(), 0, points.size // points.shape[axis]
        while start < points.shape[axis] and not self.paused:
            stop = start + max(1, max(self.per_call, least) // row)
            yield from self.batches(points.cut(axis, start, stop), least)
            start = stop

    def begin(self, points: Points) -> None:
        self.call_status.begin(0 if points.index is None else int(points.index.flat[0]), points.size)
        self._began = time.perf_counter()

    def end(self, count: int) -> None:
        """The call has settled that many points."""
        now = time.perf_counter()
        self.call_status.end()
        took = now - self._began
        self.cost.add(call := PointCost(count, took))
        self.latest = call.per_point
        if took > 2 * BLOCK_SECONDS:
            self.per_call = self.per_call and call.points_in(BLOCK_SECONDS)
        elif took < SHORT_CALL and self.per_call:
            self.per_call = max(self.per_call, 4 * count)
        self.paused = self.latest > self._slow or now > self._deadline or self.call_status.stopped

    def each(self, values: list[Any], positions: list[int]) -> Generator[Any, None, None]:
        """Hand out values for a function of one point, with their positions in the status, until a pause.

        For a trivial function this loop is much of a sweep's time, so it uses only local names.
        """
        fields, position, stop, clock = self.call_status.fields, POSITION, STOP, time.perf_counter
        slow, deadline, waiting = self._slow, self._deadline, iter(positions)
        self.call_status.begin(positions[0], 1)
        start = before = now = clock()
        for value, fields[position] in zip(values, waiting, strict=True):
            before = now
            yield value
            if (now := clock()) - before > slow or now > deadline or fields[stop]:
                self.paused = True
                break
        self.call_status.end()
        count = len(positions) - operator.length_hint(waiting)
        self.cost.add(PointCost(count, now - start))
        self.latest = now - before if now - before > slow else (now - start) / count
