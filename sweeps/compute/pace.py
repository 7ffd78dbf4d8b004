"""The pace of a task: it calls a model for few enough points at a time to be watched, paused and timed."""

import math
import operator
import time
from collections.abc import Generator, Iterator
from typing import Any

from ...cluster.board import POSITION, STOP, Board
from ..space.blocks import BLOCK_SECONDS
from .points import Points

#: A point that takes this many seconds is worth saving at once.
SLOW_POINT = 0.1
#: A call that is shorter than this many seconds loses too much to its fixed costs.
SHORT_CALL = 0.02


class Pace:
    """It pauses after ``seconds``, after a slow point if there is such a limit, and when the board says stop.

    Attributes:
        per_call: The points to give a kernel at once, or None for all. It follows what the calls take.
        points, seconds: Of the calls so far.
        latest: The seconds for each point of the latest call.
    """

    def __init__(
        self, board: Board | None = None, per_call: int | None = None, seconds: float = math.inf
    ) -> None:
        self.board, self.per_call = board or Board(), per_call
        self.points, self.seconds, self.latest = 0, 0.0, 0.0
        self.paused = False
        self._deadline = time.perf_counter() + seconds
        self._slow = SLOW_POINT if math.isfinite(seconds) else math.inf
        self._began = 0.0

    def resume(self) -> bool:
        """Go on after a pause, if there is time for another point like the latest."""
        self.paused = self.board.stopped or time.perf_counter() + self.latest > self._deadline
        return not self.paused

    def batches(self, points: Points) -> Iterator[Points]:
        """The points in order, in boxes of about `per_call`."""
        if self.per_call is None or points.size <= 1.5 * self.per_call:
            yield points
            return
        axis = next(axis for axis, size in enumerate(points.shape) if size > 1)
        points, start, row = points.indexed(), 0, points.size // points.shape[axis]
        while start < points.shape[axis] and not self.paused:
            stop = start + max(1, self.per_call // row)
            yield from self.batches(points.cut(axis, start, stop))
            start = stop

    def begin(self, points: Points) -> None:
        self.board.begin(0 if points.index is None else int(points.index.flat[0]), points.size)
        self._began = time.perf_counter()

    def end(self, count: int) -> None:
        """The call has settled that many points."""
        now = time.perf_counter()
        self.board.end()
        took = now - self._began
        self.points, self.seconds, self.latest = self.points + count, self.seconds + took, took / count
        if took > 2 * BLOCK_SECONDS:
            self.per_call = self.per_call and max(1, int(BLOCK_SECONDS / self.latest))
        elif took < SHORT_CALL and self.per_call:
            self.per_call = max(self.per_call, 4 * count)
        self.paused = self.latest > self._slow or now > self._deadline or self.board.stopped

    def each(self, values: list[Any], positions: list[int]) -> Generator[Any, None, None]:
        """Hand out values for a function of one point, with their positions on the board, until a pause.

        For a trivial function this loop is much of a sweep's time, so it uses only local names.
        """
        slots, position, stop, clock = self.board.slots, POSITION, STOP, time.perf_counter
        slow, deadline, waiting = self._slow, self._deadline, iter(positions)
        self.board.begin(positions[0], 1)
        start = before = now = clock()
        for value, slots[position] in zip(values, waiting, strict=True):
            before = now
            yield value
            if (now := clock()) - before > slow or now > deadline or slots[stop]:
                self.paused = True
                break
        self.board.end()
        count = len(positions) - operator.length_hint(waiting)
        self.points, self.seconds = self.points + count, self.seconds + now - start
        self.latest = now - before if now - before > slow else (now - start) / count
