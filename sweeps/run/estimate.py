"""What a sweep will take: blocks, files, bytes and time."""

from dataclasses import dataclass

from ..compute.pilot import Pilot, run_pilot
from ..errors import RunError
from ..own_models.adapters import Adapter
from ..space.blocks import BLOCK_SECONDS, Blocks
from ..space.layout import fields, point_bytes
from ..space.space import Space
from ..store.location import Location
from .progress import amount

# Rough figures for a local disk. They matter only where the model itself costs next to nothing.
_SECONDS_PER_BYTE = 3e-9
_SECONDS_PER_FILE = 2e-3
_BYTES_PER_FILE = 4096

_SCHEDULER_RATE = 40  # blocks a second: well within what benchmarks/scheduler.py finds
_BLOCKS_PER_WORKER = 4


@dataclass(frozen=True)
class Estimate:
    """``bytes`` is an upper bound: it counts on no compression."""

    blocks: Blocks
    files: int
    bytes: int
    seconds: float
    workers: int


def _point_seconds(space: Space, pilot: Pilot) -> float:
    """To compute one point and write it."""
    return pilot.seconds_per_point + _SECONDS_PER_BYTE * point_bytes(space)


def plan_blocks(space: Space, pilot: Pilot, remote_workers: int = 0) -> Blocks:
    """Blocks to suit the cost that the pilot found, and long enough for a scheduler to feed its workers."""
    refuse_hopeless(space, pilot)
    cost = _point_seconds(space, pilot)
    share = cost * space.size / (_BLOCKS_PER_WORKER * max(1, remote_workers))
    return Blocks.for_cost(space, cost, max(BLOCK_SECONDS, min(remote_workers / _SCHEDULER_RATE, share)))


def refuse_hopeless(space: Space, pilot: Pilot) -> None:
    if pilot.hopeless:
        raise RunError(
            f"{space.model.name} failed at all {pilot.failed:,} points that were tried across the space, "
            f"so the run stops here. The first error: {pilot.error or 'a search did not converge'}"
        )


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


def estimate(space: Space, workers: int) -> Estimate:
    """Time a sample of the space on this machine, and scale it up."""
    pilot = run_pilot(space)
    blocks = plan_blocks(space, pilot)
    files = len(blocks) * len(fields(space))
    kernel = space.model.kernel
    workers = 1 if isinstance(kernel, Adapter) and not kernel.vectorized else min(workers, len(blocks))
    seconds = (space.size * _point_seconds(space, pilot) + files * _SECONDS_PER_FILE) / workers
    return Estimate(blocks, files, bytes_at_most(space, space.size, len(blocks)), seconds, workers)
