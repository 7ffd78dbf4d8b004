"""What a sweep will take: blocks, files, bytes and time."""

import math
import statistics
from dataclasses import dataclass

from ...cluster.pool import Pool
from ...cluster.threads import ThreadPool, usable_cores
from ..compute.pilot import SLOW_SECONDS, Pilot
from ..space.blocks import BLOCK_SECONDS, Blocks
from ..space.layout import fields, point_bytes
from ..space.space import Space
from ..store.location import Location
from .loop import Loop
from .origin import Origin
from .piloting import refuse_hopeless, run_pilot
from .progress import amount
from .worker_checks import checked

# Rough figures for a local disk. They matter only where the model itself costs next to nothing.
_SECONDS_PER_BYTE = 3e-9
_SECONDS_PER_FILE = 2e-3
_BYTES_PER_FILE = 4096

_SCHEDULER_RATE = 40  # blocks a second: well within what benchmarks/scheduler.py finds
_BLOCKS_PER_WORKER = 4
# Slow points are saved one by one in any block. And if they only seemed slow, this many files do no harm.
_MOST_SLOW_BLOCKS = 10_000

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


def block_seconds(remote_workers: int) -> float:
    """How long a task should be, for a scheduler to feed that many workers."""
    return max(BLOCK_SECONDS, remote_workers / _SCHEDULER_RATE)


def plan_blocks(space: Space, seconds_per_point: float, remote_workers: int = 0) -> Blocks:
    """Blocks of that length, as far as each worker then gets several."""
    cost = seconds_per_point + _SECONDS_PER_BYTE * point_bytes(space)
    share = cost * space.size / (_BLOCKS_PER_WORKER * max(1, remote_workers))
    seconds = max(BLOCK_SECONDS, min(block_seconds(remote_workers), share))
    if cost >= SLOW_SECONDS:
        seconds = max(seconds, cost * (math.ceil(space.size / _MOST_SLOW_BLOCKS) + 0.5))
    return Blocks.for_cost(space, cost, seconds)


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


def estimate(space: Space, workers: int, pool: Pool | None = None, origin: Origin | None = None) -> Estimate:
    """Time a sample of the space on this machine, and scale it up. Only processes can be left in a call."""
    pool = pool or ThreadPool(sampling_workers(workers))
    pilot, loop = Pilot(space, places=_PLAN_PLACES), Loop(pool)
    with checked(pool, space, None, loop.tell, origin):
        run_pilot(pilot, loop, _PLAN_SECONDS)
        long = [call.seconds / call.points for _, call in loop.calls() if call.seconds > _PLAN_SECONDS / 2]
    refuse_hopeless(pilot)
    blocks = plan_blocks(space, pilot.typical)
    files, live = len(blocks) * len(fields(space)), pilot.census.live
    rates = pilot.rates() or [0.0] * (not long)
    open_ended = any(rate > max(rates, default=0.0) for rate in long)
    rates += long * open_ended
    mean = statistics.fmean(rates)
    doubt = 2 * statistics.stdev(rates) / math.sqrt(len(rates)) if len(rates) > 1 else mean / 2
    workers = min(workers, max(len(blocks), math.ceil(min(live, live * mean / BLOCK_SECONDS))))
    writing = space.size * point_bytes(space) * _SECONDS_PER_BYTE + files * _SECONDS_PER_FILE
    least, seconds, most = (
        max((live * rate + writing) / workers, rate)
        for rate in (max(mean - doubt, min(rates)), mean, mean + doubt)
    )
    size = bytes_at_most(space, space.size, len(blocks))
    if open_ended:
        return Estimate(blocks, files, size, seconds, least, None, workers, pilot.timed)
    return Estimate(blocks, files, size, seconds, least / _NOISE, most * _NOISE, workers, pilot.timed)
