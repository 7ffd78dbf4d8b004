"""Timing a sample of a sweep on its workers, within a budget, and sizing its blocks from that."""

import math
import time

from ..compute.timing_sample import SLOW_SECONDS, TimingSample, TimingTask
from ..errors import RunError
from ..space.blocks import BLOCK_SECONDS, Blocks
from ..space.layout import point_bytes
from ..space.space import Space
from .task_window import TaskWindow, as_delayed, task_name

#: The seconds after which a run makes its store, whatever the sample has found.
BUDGET = 2.0

_FEWEST_PLACES, _MOST_PLACES = 8, 64
_PROBING_SECONDS = 10.0  # the budget while every point fails: it is better to stop before there is a store

#: A rough figure for writing to a local disk. It matters only where the model costs next to nothing.
SECONDS_PER_BYTE = 3e-9
_SCHEDULER_RATE = 40  # blocks a second: well within what benchmarks/scheduler.py finds
_BLOCKS_PER_WORKER = 4
# Slow points are saved one by one in any block. And if they only seemed slow, this many files do no harm.
_MOST_SLOW_BLOCKS = 10_000


def places_for(workers: int) -> int:
    """One for each worker, within what the driver can store by itself in a moment."""
    return min(max(_FEWEST_PLACES, workers), _MOST_PLACES)


def start_timing_task(window: TaskWindow, task: TimingTask) -> None:
    window.start(task, as_delayed(task, (task_name("timing"), 0)))


def run_timing_sample(sample: TimingSample, window: TaskWindow, budget: float = BUDGET) -> None:
    """Go on until the sample is complete, or for ``budget`` seconds from the first call of a user's function.

    Boxes may still be in flight then. Those of a built-in model are short but for compiling, which any task
    would have to wait for.
    """
    began = math.inf
    while True:
        spent = time.monotonic() - began if sample.space.model.source else 0.0
        if spent > (max(budget, _PROBING_SECONDS) if sample.probing else budget):
            return
        while len(window) < window.executor.slots and (task := sample.next_task()):
            start_timing_task(window, task)
        if not len(window):
            return
        for task, found in window.ended():
            sample.record(task, found)
            began = min(began, time.monotonic() - getattr(found, "seconds", 0.0))
        began = min([began, *(time.monotonic() - call.seconds for _, call in window.running_calls())])


def refuse_hopeless(sample: TimingSample) -> None:
    if sample.hopeless:
        raise RunError(
            f"{sample.space.model.name} failed at all {sample.raised + sample.lost:,} points that were tried "
            "across the space, so the run stops here. "
            f"The first error: {sample.error or 'a search did not converge'}"
        )


def block_seconds(remote_workers: int) -> float:
    """How long a task should be, for a scheduler to feed that many workers."""
    return max(BLOCK_SECONDS, remote_workers / _SCHEDULER_RATE)


def plan_blocks(space: Space, seconds_per_point: float, remote_workers: int = 0) -> Blocks:
    """Blocks of that length, as far as each worker then gets several."""
    cost = seconds_per_point + SECONDS_PER_BYTE * point_bytes(space)
    share = cost * space.size / (_BLOCKS_PER_WORKER * max(1, remote_workers))
    seconds = max(BLOCK_SECONDS, min(block_seconds(remote_workers), share))
    if cost >= SLOW_SECONDS:
        seconds = max(seconds, cost * (math.ceil(space.size / _MOST_SLOW_BLOCKS) + 0.5))
    return Blocks.for_cost(space, cost, seconds)
