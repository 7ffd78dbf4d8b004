"""The progress of a search, whose length is not known beforehand."""

import time

from ...sweeps.run.progress import Progress, duration
from ...sweeps.spec.quantities import format_quantity
from .batches import Batches
from .trials import Trials

_REFRESH, _FIRST_LINE, _LONGEST_PAUSE = 0.25, 5.0, 60.0  # seconds


class Reporter:
    """A line that is rewritten in a terminal or a notebook, and repeated now and then in a log."""

    def __init__(self, trials: Trials, batches: Batches, progress: Progress) -> None:
        self.batches = batches
        self.trials, self.console, self.budget = trials, progress.console, trials.budget
        is_live = not self.console.quiet and (self.console.is_interactive or self.console.is_jupyter)
        self.status = self.console.status("Searching") if is_live else None
        self.start = time.monotonic()
        self.due = 0.0 if is_live else _FIRST_LINE

    def __enter__(self) -> "Reporter":
        if self.status:
            self.status.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self.status:
            self.status.stop()

    def __call__(self, more: int) -> None:
        """``more`` designs are computed, and not yet among the trials."""
        if self.console.quiet or (elapsed := time.monotonic() - self.start) < self.due:
            return
        trials, goal = self.trials, self.trials.target.goal
        line = f"{trials.count + more:,} of at most {self.budget:,} evaluations in {duration(elapsed)}"
        if trials.cube.reduced:
            points = trials.cube.points_per_design
            line += f", each of {points:,} points"
            if seconds := points * self.batches.seconds_per_point:
                line += f" and {format_quantity(seconds, 's', 2)} on a core"
        if trials.count:
            best = trials.best()
            value = format_quantity(trials["value"][best], goal.unit)
            line += "; none meets the condition yet" if trials["violation"][best] else f"; best {value}"
        self.due = elapsed + (_REFRESH if self.status else min(elapsed, _LONGEST_PAUSE))
        if self.status:
            self.status.update(line)
        else:
            self.console.print(line, soft_wrap=True)
