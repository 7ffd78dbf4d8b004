"""Progress on standard error: a bar in a terminal or a notebook, and occasional plain lines in a log."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rich import progress
from rich.console import Console

log = logging.getLogger("metasweep")

_FIRST_LINE, _LONGEST_PAUSE = 5.0, 60.0  # seconds
_WORTH_TELLING = 5.0  # seconds; with less left, one slow point could outweigh all the rest
_RECENT_SHARE, _RECENT_STEPS = 0.25, 100  # the last part of a run, whose rate counts if it is the lower


def duration(seconds: float) -> str:
    for limit, size, unit in ((90, 1, "s"), (5400, 60, "min"), (172_800, 3600, "h")):
        if seconds < limit:
            return f"{seconds / size:.2g} {unit}"
    return f"{seconds / 86400:,.0f} days"


def amount(number: float, unit: str = "") -> str:
    """A count or a size in few digits: "1.2 M", "340 kB"."""
    prefixes = ["", "k", "M", "G", "T", "P"]
    while number >= 999.5 and len(prefixes) > 1:
        number, prefixes = number / 1000, prefixes[1:]
    return f"{number:.3g} {prefixes[0]}{unit}".rstrip()


class Progress:
    def __init__(self, shown: bool = True) -> None:
        self.console = Console(stderr=True, quiet=not shown, markup=False, highlight=False, emoji=False)
        self._bar: progress.Progress | None = None
        self._outlook: Callable[[int], float | None] | None = None
        self._lock, self._started = threading.Lock(), time.monotonic()

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: Any) -> None:
        if self._bar is not None:
            self._bar.stop()

    def tell(self, news: str) -> None:
        self.console.print(news, soft_wrap=True)

    def warn(self, news: str) -> None:
        """As `tell`, but shown even when progress is not."""
        log.warning(news)

    def restart_clock(self) -> None:
        self._started = time.monotonic()

    def start(self, done: int, total: int, workers: int, outlook: Callable[[int], float | None]) -> None:
        """``outlook`` tells how many of the points left need work, or None if no time can be told."""
        self._done, self._total, self._computed, self._workers = done, total, 0, workers
        self._steps, self._next_line, self._shown = deque([(0.0, 0)]), _FIRST_LINE, done
        if not self.console.quiet and (self.console.is_interactive or self.console.is_jupyter):
            columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                *columns, console=self.console, transient=True, refresh_per_second=4
            )
            self._task = self._bar.add_task("", total=total, completed=done)
            self._bar.start()
        self._outlook = outlook

    def advance(self, points: int, computed: int) -> None:
        """Of the ``points`` that are newly done, those that were excluded are not ``computed``."""
        with self._lock:
            self._done, self._computed = min(self._done + points, self._total), self._computed + computed
            elapsed, steps = time.monotonic() - self._started, self._steps
            if computed > 0:
                steps.append((elapsed, self._computed))
            while len(steps) > _RECENT_STEPS and steps[1][0] < (1 - _RECENT_SHARE) * elapsed:
                steps.popleft()
        self.refresh()

    def refresh(self) -> None:
        """Show the present state, if it is time to. Any thread may call this."""
        with self._lock:
            if self._outlook is None or self.console.quiet:
                return
            elapsed = time.monotonic() - self._started
            if self._bar is not None:
                self._bar.update(self._task, completed=self._done, description=self._line(elapsed))
            elif elapsed >= self._next_line and self._done > self._shown:
                self._next_line, self._shown = elapsed + min(elapsed, _LONGEST_PAUSE), self._done
                self.tell(f"{time.strftime('%H:%M:%S')} {self._line(elapsed)}")

    def _line(self, elapsed: float) -> str:
        line = f"{100 * self._done // self._total}% of {self._total:,} points"
        since, before = self._steps[0]
        rate = min(
            self._computed / max(elapsed, 1e-9), (self._computed - before) / max(elapsed - since, 1e-9)
        )
        if rate <= 0 or self._computed < self._workers or self._outlook is None:  # too early to tell
            return line
        line += f", {amount(rate)} a second" if rate >= 1 else f", one every {duration(1 / rate)}"
        if (left := self._outlook(self._total - self._done)) is None:
            return f"{line}; some points are far slower than others, so the end cannot be told"
        return f"{line}, at this rate {duration(left / rate)} left" if left / rate > _WORTH_TELLING else line
