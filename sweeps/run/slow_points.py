"""A thread that keeps the progress line current, and names a point that takes long."""

import math
import threading
import time
from typing import Any, Self

import numpy as np

from ...cluster.call_status import Call
from ..compute.point_cost import PointCost
from ..compute.where_sample import at_points
from ..space.space import Space
from .progress import Progress, duration
from .task_window import TaskWindow

#: A point that takes this many times the mean is out of the ordinary.
FAR_SLOWER = 10

_PERIOD = 0.5  # seconds
_OVERDUE_SECONDS = 0.4  # a busy machine can hold up any call for less than this
_FIRST_WORD, _FIRST_WARNING, _LONGEST_SILENCE = 10.0, 60.0, 900.0  # seconds into a call


def describe_point(space: Space, position: int) -> str:
    """By the inputs that vary, in SI."""
    names = [name for name, item in space.variables.items() if item.dims] or list(space.variables)
    values = at_points(space, np.array([position])).values(*names)
    return ", ".join(f"{name} = {values[name].item()}" for name in names)


class SlowPointMonitor:
    """It has a thread because the driver's own may be the one that calls the model."""

    def __init__(self, window: TaskWindow, progress: Progress) -> None:
        self.window, self.progress = window, progress
        #: Of the points that have needed the kernel so far.
        self.cost = PointCost()
        self._next_word: dict[tuple[Any, int], float] = {}
        self._last_word = -math.inf
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._monitor, name="metasweep-monitor", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: Any) -> None:
        self._ending.set()
        self._thread.join()

    def overdue(self) -> list[tuple[Any, Call]]:
        """The calls that take far longer than others did, with their tasks, the longest first."""
        late = [
            (task, call)
            for task, call in self.window.running_calls()
            if call.seconds > max(_OVERDUE_SECONDS, FAR_SLOWER * self.cost.per_point * call.points)
        ]
        return sorted(late, key=lambda item: -item[1].seconds)

    def _monitor(self) -> None:
        while not self._ending.wait(_PERIOD):
            self._name_the_slow()
            self.progress.refresh()

    def _name_the_slow(self) -> None:
        late = self.overdue()
        keys = [(task, call.position) for task, call in late]
        self._next_word = {key: self._next_word.get(key, _FIRST_WORD) for key in keys}
        due = [item for key, item in zip(keys, late, strict=True) if item[1].seconds >= self._next_word[key]]
        if not due or time.monotonic() - self._last_word < _FIRST_WORD:
            return
        for task, call in due:
            self._next_word[task, call.position] = call.seconds + min(3 * call.seconds, _LONGEST_SILENCE)
        (task, call), self._last_word = due[0], time.monotonic()
        own = bool(task.space.model.source)
        if not own and not self.cost:
            news = f"Waiting for {task.space.model.name}. Its first use compiles it, which can take minutes."
        else:
            what = "The point" if call.points == 1 else f"A call for {call.points:,} points from"
            news = f"{what} {describe_point(task.space, call.position)} has run for {duration(call.seconds)}"
            if len(late) > 1:
                news += f", and {len(late) - 1} more for long"
            if self.cost:
                news += f"; the mean is {duration(self.cost.per_point)}"
            news += ". --timeout fails a point that takes too long."
        (self.progress.warn if own and call.seconds >= _FIRST_WARNING else self.progress.tell)(news)
