"""A few numbers through which a task shows the call that it is in, and is asked to stop.

They lie in shared memory, so they can be read while the task holds the GIL, and after it has crashed.
"""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

#: The slots. The last two are written by the parent of a process that has ended.
SERIAL, POSITION, COUNT, STOP, ENDED, EXIT_STATUS = range(6)
BYTES = 6 * 8

_LONGEST_GAP = 2.0  # seconds between two looks; the rest of a longer one is taken as a suspended job


class Call(NamedTuple):
    """A call of a model for ``points`` points, the first at a flat ``position`` in the task's box."""

    position: int
    points: int
    seconds: float


class Board:
    def __init__(self, memory: Any = None) -> None:
        self.slots = memoryview(bytearray(BYTES) if memory is None else memory).cast("q")
        #: Whether the task can be tried again in a new process, if this one runs out of memory.
        self.renewable = False
        self._seen = (0, 0), 0.0, 0.0

    def begin(self, position: int, points: int) -> None:
        self.slots[SERIAL] += 1
        self.slots[POSITION], self.slots[COUNT] = position, points

    def end(self) -> None:
        self.slots[COUNT] = 0

    def stop(self) -> None:
        self.slots[STOP] = 1

    @property
    def stopped(self) -> bool:
        return bool(self.slots[STOP])

    def look(self) -> Call | None:
        """The call under way. Its time counts from the first look at it, so that a task needs no clock."""
        serial, position, points = self.slots[:STOP].tolist()
        now, (call, looked, seconds) = time.monotonic(), self._seen
        seconds = seconds + min(now - looked, _LONGEST_GAP) if call == (serial, position) else 0.0
        self._seen = (serial, position), now, seconds
        return Call(position, points, seconds) if points else None


_thread = threading.local()


def current_board() -> Board:
    """That of the task in this thread. Outside a pool, it is one that nobody looks at."""
    return getattr(_thread, "board", None) or Board()


@contextlib.contextmanager
def showing(board: Board) -> Iterator[None]:
    """Make a board the current one, for a task."""
    before, _thread.board = getattr(_thread, "board", None), board
    try:
        yield
    finally:
        _thread.board = before
