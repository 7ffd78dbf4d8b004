"""One run of a sweep: admit it to its store, plan the blocks, and do those that are missing."""

import contextlib
import errno
import numbers
import time
from dataclasses import dataclass, replace
from datetime import timedelta

from ...cluster.pool import Pool, PoolError
from ...cluster.profile import to_seconds
from ..compute.pilot import Pilot
from ..errors import DamageError, InputError, RunError
from ..space.blocks import Blocks
from ..spec.load import Spec
from ..store.admit import refuse_foreign, resumable
from ..store.create import add_reasons, create_store, erase_store, read_claim
from ..store.format import is_ours
from ..store.health import remove_partial_files
from ..store.location import Location, StorePath, locate
from ..store.lock import hold
from ..store.store import Store
from ..store.stored import fit_to_store
from .backlog import Backlog
from .estimate import block_seconds, bytes_at_most, disk_warning, plan_blocks
from .fill import Filling, Outcome
from .loop import Loop
from .origin import Origin
from .piloting import places_for, refuse_hopeless, run_pilot
from .progress import Progress
from .reuse import Reuse
from .watch import Watch
from .worker_checks import checked

#: Seconds, or a length of time with its unit.
Timeout = float | str | timedelta


@dataclass(frozen=True)
class Options:
    """See `run` for each."""

    reuse: StorePath | None = None
    overwrite: bool = False
    block_size: int | None = None
    progress: bool = True
    timeout: float | None = None


def read_timeout(given: Timeout | None) -> float | None:
    """In seconds."""
    if given is None:
        return None
    try:
        seconds = given.total_seconds() if isinstance(given, timedelta) else float(given)
    except (ValueError, TypeError):
        seconds = to_seconds(given)
    if isinstance(given, bool) or not seconds > 0:
        raise InputError(
            f'timeout: {given!r} is not a length of time. Give seconds, or one such as "10 min".'
        )
    return seconds


def check_request(spec: Spec, location: Location, options: Options) -> Reuse | None:
    """Refuse what can be refused without touching the store, and open the one to reuse."""
    if not isinstance(size := options.block_size, numbers.Real | None) or (size is not None and size < 1):
        raise InputError(f"block_size: {size!r} is not a number of points. Give 1 or more.")
    refuse_foreign(location)
    reuse = None if options.reuse is None else Reuse.of(options.reuse, spec.space)
    if reuse is not None and reuse.location == location:
        raise InputError(f"{location} cannot be reused into itself. Give the new sweep another path.")
    return reuse


def sweep(spec: Spec, out: StorePath, pool: Pool, options: Options, origin: Origin | None = None) -> Outcome:
    """Run or resume a sweep. The pool is started only if there is work for it.

    ``origin`` is the model's, for a spec that another process has loaded.
    """
    location, start = locate(out), time.monotonic()
    try:
        reuse = check_request(spec, location, options)
        if options.timeout is not None and not pool.remote:
            raise InputError(
                "timeout needs worker processes, as a thread cannot be ended. Leave out 'threads'."
            )
        with hold(location), Progress(options.progress) as progress:
            origin = origin or (Origin.of(spec.document.model) if pool.remote else None)
            outcome = _Run(spec, location, pool, options, reuse, progress, origin).complete()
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
    origin: Origin | None

    def complete(self) -> Outcome:
        store = None if self.options.overwrite else resumable(self.location, self.spec)
        self.take_layout(store)
        if store is not None and store.done().all() and not store.failed_blocks():
            return Outcome(store, self.spec.space.size)
        remove_partial_files(self.location)
        store = store and add_reasons(store, self.spec.space)
        space, tell = self.spec.space, self.progress.tell
        loop = Loop(self.pool, tell)
        with (
            contextlib.ExitStack() as afterwards,
            checked(self.pool, space, self.location, tell, self.origin, self.options.timeout),
            Watch(loop, self.progress) as watch,
        ):
            self.progress.restart_clock()
            pilot = Pilot(space, self.reuse, places_for(self.pool.slots))
            store = store or self.create(pilot, loop)
            pilot.close_places()
            watch.add(pilot.timed, pilot.spent)
            filling = Filling(self.backlog(store), pilot, loop, watch)
            afterwards.callback(filling.salvage)
            outcome = filling.run()
        if self.reuse is not None and not outcome.reused and not outcome.kept:
            self.progress.warn(f"Warning: no point of this sweep is in {self.reuse.location}.")
        return outcome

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

    @property
    def remote_workers(self) -> int:
        return self.pool.capacity if self.pool.remote else 0

    def create(self, pilot: Pilot, loop: Loop) -> Store:
        space, per_call = self.spec.space, None
        if self.options.block_size is not None:
            blocks = Blocks.of_size(space, self.options.block_size)
        else:
            run_pilot(pilot, loop)
            refuse_hopeless(pilot)
            blocks, per_call = plan_blocks(space, pilot.typical, self.remote_workers), pilot.per_call
        if self.options.overwrite and is_ours(self.location):
            erase_store(self.location)
        return create_store(self.location, self.spec, blocks, per_call)

    def backlog(self, store: Store) -> Backlog:
        space, per_call = self.spec.space, (read_claim(self.location) or {}).get("points_per_call")
        seconds = block_seconds(self.remote_workers)
        backlog = Backlog(store, space, self.reuse, per_call, seconds, self.pool.capacity)
        needed = bytes_at_most(space, store.blocks.points(backlog.todo), len(backlog))
        if warning := disk_warning(self.location, needed):
            self.progress.warn(warning)
        return backlog
