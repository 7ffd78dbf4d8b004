"""One run of a sweep: admit it to its store, plan the blocks, and do those that are missing."""

import errno
import functools
import math
import numbers
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from ...cluster.pool import Pool, PoolError, RemotePool, WorkerLostError
from ...physics.record import Status
from ..compute.counts import Tally, count
from ..compute.pilot import Pilot, probe, run_pilot
from ..errors import DamageError, InputError, RunError
from ..space.blocks import Blocks, region_shape
from ..spec.load import Spec
from ..store.admit import refuse_foreign, resumable
from ..store.create import add_reasons, create_store, erase_store
from ..store.format import is_ours
from ..store.health import remove_partial_files
from ..store.location import Location, StorePath, locate
from ..store.lock import hold
from ..store.store import Store
from ..store.stored import fit_to_store
from .estimate import bytes_at_most, disk_warning, plan_blocks, refuse_hopeless
from .loop import execute
from .progress import Progress
from .reuse import Reuse
from .task import BlockTask, Receipt
from .worker_checks import check_workers

_BLOCKS_WITHOUT_PILOT = 256


@dataclass(frozen=True)
class Options:
    """See `run` for each."""

    reuse: StorePath | None = None
    overwrite: bool = False
    block_size: int | None = None
    progress: bool = True


@dataclass
class Outcome:
    """What a run did. ``counts`` covers the blocks that it wrote; ``kept`` points were done before."""

    store: Store
    kept: int
    counts: Tally = field(default_factory=Tally)
    reused: int = 0
    first_failure: dict[str, Any] | None = None
    seconds: float = 0.0

    @property
    def failed(self) -> int:
        return count(self.counts, Status.FAILED)

    def add(self, receipt: Receipt) -> None:
        self.counts += receipt.counts
        self.reused += receipt.reused
        self.first_failure = self.first_failure or receipt.first_failure


def check_request(spec: Spec, location: Location, options: Options) -> Reuse | None:
    """Refuse what can be refused without touching the store, and open the one to reuse."""
    if not isinstance(size := options.block_size, numbers.Real | None) or (size is not None and size < 1):
        raise InputError(f"block_size: {size!r} is not a number of points. Give 1 or more.")
    refuse_foreign(location)
    reuse = None if options.reuse is None else Reuse.of(options.reuse, spec.space)
    if reuse is not None and reuse.location == location:
        raise InputError(f"{location} cannot be reused into itself. Give the new sweep another path.")
    return reuse


def sweep(spec: Spec, out: StorePath, pool: Pool, options: Options) -> Outcome:
    """Run or resume a sweep. The pool is started only if there is work for it."""
    location, start = locate(out), time.monotonic()
    try:
        reuse = check_request(spec, location, options)
        with hold(location), Progress(options.progress) as progress:
            outcome = _Run(spec, location, pool, options, reuse, progress).complete()
    except DamageError:
        raise
    except (OSError, PoolError) as error:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = f"there is no room left at {location} ({error})" if full else str(error).rstrip(".")
        raise RunError(
            f"{cause}. Finished blocks are kept; mend this and run the same command again"
            f"{', without --overwrite' * options.overwrite}."
        ) from error
    outcome.seconds = time.monotonic() - start
    return outcome


@dataclass
class _Run:
    spec: Spec
    location: Location
    pool: Pool
    options: Options
    reuse: Reuse | None
    progress: Progress
    pilot: Pilot = field(default_factory=Pilot)

    def complete(self) -> Outcome:
        store = None if self.options.overwrite else resumable(self.location, self.spec)
        self.take_layout(store)
        if store is not None and store.done().all() and not store.failed_blocks():
            return Outcome(store, self.spec.space.size)
        remove_partial_files(self.location)
        store = store and add_reasons(store, self.spec.space)
        with self.pool, check_workers(self.pool, self.spec.space, self.location, self.progress.tell):
            return self.fill(store or self.create())

    def take_layout(self, store: Store | None) -> None:
        """Leave out the outputs that the model gained after the store to resume, or to reuse, was begun."""
        lacking = self.reuse.lacking if self.reuse else ()
        space = fit_to_store(self.spec.space, store) if store else replace(self.spec.space, left_out=lacking)
        source = store or self.reuse
        if self.reuse and (needed := [name for name in lacking if name not in space.left_out]):
            raise InputError(
                f"{self.reuse.location} cannot be reused: it lacks {', '.join(needed)}. Run without --reuse."
            )
        if source and space.left_out:
            self.progress.warn(
                f"Note: the results will lack {', '.join(space.left_out)}, as {source.location} does. "
                "For all outputs, run into a new path without --reuse."
            )
        self.spec = replace(self.spec, space=space)

    def once(self, call: Any) -> Any:
        return next(execute(self.pool, [(None, call)], self.progress.tell))[1]

    def create(self) -> Store:
        space = self.spec.space
        if self.options.block_size is not None:
            blocks = Blocks.of_size(space, self.options.block_size)
        elif isinstance(pilot := self.once(functools.partial(run_pilot, space, self.reuse)), WorkerLostError):
            blocks = Blocks.for_cost(space, _BLOCKS_WITHOUT_PILOT / space.size, seconds=1.0)
        else:
            blocks = plan_blocks(
                space, pilot, cast(RemotePool, self.pool).capacity if self.pool.remote else 0
            )
            # A built-in kernel is faster on whole blocks, and nobody counts its calls.
            self.pilot = pilot if space.model.source else Pilot(worked=pilot.worked)
        if self.options.overwrite and is_ours(self.location):
            erase_store(self.location)
        return create_store(self.location, self.spec, blocks)

    def fill(self, store: Store) -> Outcome:
        space, blocks = self.spec.space, store.blocks
        todo, retry = ~store.done(), set(store.failed_blocks())
        todo[list(retry)] = True
        outcome = Outcome(store, kept=blocks.points(~todo))
        needed = bytes_at_most(space, space.size - outcome.kept, int(todo.sum()))
        if warning := disk_warning(self.location, needed):
            self.progress.warn(warning)

        def tasks() -> Iterator[tuple[BlockTask, BlockTask]]:
            for number in map(int, np.flatnonzero(todo)):
                region = blocks.region(number)
                known = self.pilot.pieces_in(region), self.reuse, number in retry
                task = BlockTask(self.location, store.identity, number, space.part(region), *known)
                yield task, task

        self.progress.start(outcome.kept, space.size)
        for task, receipt in execute(self.pool, tasks(), self.progress.tell, int(todo.sum())):
            if isinstance(receipt, WorkerLostError):
                self.progress.warn(
                    f"Block {task.number} ({_where(store, task.number)}) is marked failed: {receipt}"
                )
                receipt = task(give_up=f"block {task.number}: {receipt}")
            elif not task.retry:
                self.stop_if_hopeless(receipt)
            outcome.add(receipt)
            self.progress.advance(math.prod(region_shape(blocks.region(task.number))))
        if self.reuse is not None and not outcome.reused and not outcome.kept:
            self.progress.warn(f"Warning: no point of this sweep is in {self.reuse.location}.")
        return outcome

    def stop_if_hopeless(self, receipt: Receipt) -> None:
        """If a block fails before any point has worked, look all over the space before going on."""
        self.pilot.worked += count(receipt.counts, Status.OK, Status.OUTSIDE_VALIDITY)
        if not self.pilot.worked and count(receipt.counts, Status.FAILED):
            found = self.once(functools.partial(probe, self.spec.space, self.reuse))
            if not isinstance(found, WorkerLostError):
                refuse_hopeless(self.spec.space, found)
            self.pilot.worked = 1


def _where(store: Store, number: int) -> str:
    cuts = zip(store.dims, store.blocks.region(number), strict=True)
    return ", ".join(f"{dim} {cut.start} to {cut.stop - 1}" for dim, cut in cuts) or "the only point"
