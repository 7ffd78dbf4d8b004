"""Progress on standard error: a bar in a terminal or a notebook, and occasional plain lines in a log."""

import logging
import time
from typing import Any

from rich import progress
from rich.console import Console

log = logging.getLogger("metasweep")

_FIRST_LINE, _LONGEST_PAUSE = 5.0, 60.0  # seconds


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

    def start(self, done: int, total: int) -> None:
        self._done = self._done_before = done
        self._total, self._started, self._next_line = total, time.monotonic(), _FIRST_LINE
        if not self.console.quiet and (self.console.is_interactive or self.console.is_jupyter):
            columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                *columns, console=self.console, transient=True, refresh_per_second=4
            )
            self._task = self._bar.add_task(self._line(), total=total, completed=done)
            self._bar.start()

    def advance(self, points: int) -> None:
        self._done += points
        if self._bar is not None:
            self._bar.update(self._task, completed=self._done, description=self._line())
        elif (elapsed := time.monotonic() - self._started) >= self._next_line:
            self._next_line = elapsed + min(elapsed, _LONGEST_PAUSE)
            self.tell(f"{time.strftime('%H:%M:%S')} {self._line()}")

    def _line(self) -> str:
        line = f"{100 * self._done // self._total}% of {self._total:,} points"
        rate = (self._done - self._done_before) / max(time.monotonic() - self._started, 1e-9)
        return (
            f"{line}, {amount(rate)} a second, {duration((self._total - self._done) / rate)} left"
            if rate
            else line
        )
