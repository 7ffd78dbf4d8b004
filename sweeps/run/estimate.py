"""What a sweep will take: blocks, files, bytes and time."""

import math
import statistics
from dataclasses import dataclass

from ...cluster.executor import Executor
from ...cluster.threads import ThreadExecutor, usable_cores
from ..compute.timing_sample import TimingSample
from ..space.blocks import BLOCK_SECONDS, Blocks
from ..space.layout import fields, point_bytes
from ..space.space import Space
from ..store.location import Location
from .model_module import ModelModule
from .progress import amount
from .task_window import TaskWindow
from .timing import SECONDS_PER_BYTE, plan_blocks, refuse_hopeless, run_timing_sample
from .worker_checks import started

# Rough figures for a local disk. They matter only where the model itself costs next to nothing.
_SECONDS_PER_FILE = 2e-3
_BYTES_PER_FILE = 4096

_PLAN_SECONDS = 6.0
_PLAN_PLACES = 12
_NOISE = 1.5  # the factor by which the same work varies from one run to the next


@dataclass(frozen=True)
class Estimate:
    """``bytes`` is an upper bound: it counts on no compression.

    Attributes:
        least, most: The range of the time. There is no most if a call outlasted the sample.
        timed: The number of points in the sample.
    """

    blocks: Blocks
    files: int
    bytes: int
    seconds: float
    least: float
    most: float | None
    workers: int
    timed: int


def bytes_at_most(space: Space, points: int, blocks: int) -> int:
    return points * point_bytes(space) + blocks * len(fields(space)) * _BYTES_PER_FILE


def disk_warning(location: Location, needed: int) -> str | None:
    free = location.free_bytes()
    if needed <= free:
        return None
    return (
        f"Warning: the disk may be too small. The results take up to {amount(needed, 'B')}, "
        f"and {amount(free, 'B')} is free at {location}."
    )


def sampling_workers(workers: int) -> int:
    """More than the cores would slow each other down, and spoil the timing."""
    return min(workers, usable_cores(), _PLAN_PLACES)


def estimate(
    space: Space, workers: int, executor: Executor | None = None, model_module: ModelModule | None = None
) -> Estimate:
    """Time a sample of the space on this machine, and scale it up. Only processes can be left in a call."""
    executor = executor or ThreadExecutor(sampling_workers(workers))
    sample, window = TimingSample(space, places=_PLAN_PLACES), TaskWindow(executor)
    with started(executor, space, None, window.tell, model_module):
        run_timing_sample(sample, window, _PLAN_SECONDS)
        long = [
            call.seconds / call.points
            for _, call in window.running_calls()
            if call.seconds > _PLAN_SECONDS / 2
        ]
    refuse_hopeless(sample)
    blocks = plan_blocks(space, sample.typical)
    files, live = len(blocks) * len(fields(space)), sample.where_sample.live
    rates = sample.rates() or ([] if long else [0.0])
    open_ended = any(rate > max(rates, default=0.0) for rate in long)
    if open_ended:
        rates += long
    mean = statistics.fmean(rates)
    doubt = 2 * statistics.stdev(rates) / math.sqrt(len(rates)) if len(rates) > 1 else mean / 2
    workers = min(workers, max(len(blocks), math.ceil(min(live, live * mean / BLOCK_SECONDS))))
    writing = space.size * point_bytes(space) * SECONDS_PER_BYTE + files * _SECONDS_PER_FILE
    least, seconds, most = (
        max((live * rate + writing) / workers, rate)
        for rate in (max(mean - doubt, min(rates)), mean, mean + doubt)
    )
    size, timed = bytes_at_most(space, space.size, len(blocks)), int(sample.cost.points)
    if open_ended:
        return Estimate(blocks, files, size, seconds, least, None, workers, timed)
    return Estimate(blocks, files, size, seconds, least / _NOISE, most * _NOISE, workers, timed)
