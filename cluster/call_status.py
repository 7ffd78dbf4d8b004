"""A few numbers through which a task shows the call that it is in, and is asked to stop.

They lie in shared memory, so they can be read while the task holds the GIL, and after it has crashed.
"""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

#: The fields. The last two are written by the parent of a process that has ended.
SERIAL, POSITION, COUNT, STOP, ENDED, EXIT_STATUS = range(6)
BYTES = 6 * 8

_LONGEST_GAP = 2.0  # seconds between two looks; the rest of a longer one is taken as a suspended job


class Call(NamedTuple):
    """A call of a model for ``points`` points, the first at a flat ``position`` in the task's box."""

    position: int
    points: int
    seconds: float


class CallStatus:
    """The task writes it, and its executor reads it. ``memory`` is where, if another process is to see it."""

    def __init__(self, memory: Any = None) -> None:
        self.fields = memoryview(bytearray(BYTES) if memory is None else memory).cast("q")
        #: Whether the task can be tried again in a new process, if this one runs out of memory.
        self.can_retry = False
        self._seen = (0, 0), 0.0, 0.0

    def begin(self, position: int, points: int) -> None:
        self.fields[SERIAL] += 1
        self.fields[POSITION], self.fields[COUNT] = position, points

    def end(self) -> None:
        self.fields[COUNT] = 0

    def stop(self) -> None:
        self.fields[STOP] = 1

    @property
    def stopped(self) -> bool:
        return bool(self.fields[STOP])

    def running_call(self) -> Call | None:
        """The call under way. Its time counts from the first look at it, so that a task needs no clock."""
        serial, position, points = self.fields[:STOP].tolist()
        now, (call, looked, seconds) = time.monotonic(), self._seen
        seconds = seconds + min(now - looked, _LONGEST_GAP) if call == (serial, position) else 0.0
        self._seen = (serial, position), now, seconds
        return Call(position, points, seconds) if points else None


_thread = threading.local()


def current_call_status() -> CallStatus:
    """That of the task in this thread. Outside an executor, it is one that nobody looks at."""
    return getattr(_thread, "status", None) or CallStatus()


@contextlib.contextmanager
def reporting_to(status: CallStatus) -> Iterator[None]:
    """Make a status the current one, for a task."""
    before, _thread.status = getattr(_thread, "status", None), status
    try:
        yield
    finally:
        _thread.status = before
