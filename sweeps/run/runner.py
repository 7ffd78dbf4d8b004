"""One run of a sweep: admit it to its store, plan the blocks, and do those that are missing."""

import contextlib
import errno
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...cluster.executor import ClusterError, Executor, Tell
from ..compute.timing_sample import TimingSample
from ..errors import DamageError, InputError, RunError
from ..space.blocks import Blocks
from ..space.space import Space
from ..spec.load import Spec
from ..store.admit import resumable
from ..store.create import add_reasons, create_store, erase_store, points_per_call
from ..store.format import is_ours
from ..store.health import remove_leftovers, reopen_broken_blocks
from ..store.location import Location, StorePath, flushing, locate
from ..store.lock import hold
from ..store.store import Store
from ..store.stored import fit_to_store
from .estimate import bytes_at_most, disk_warning
from .fill_store import Outcome, StoreFiller
from .model_module import ModelModule
from .options import Options, check_request
from .pending_blocks import PendingBlocks
from .progress import Progress
from .reuse import Reuse
from .slow_points import SlowPointMonitor
from .task_window import TaskWindow
from .timing import block_seconds, places_for, plan_blocks, refuse_hopeless, run_timing_sample
from .worker_checks import started

#: With no more designs than this, a model that solves whole designs gets a block for each. Timing a sample
#: would solve a good share of them twice.
_FEW_DESIGNS = 256


def run_sweep(
    spec: Spec, out: StorePath, executor: Executor, options: Options, model_module: ModelModule | None = None
) -> Outcome:
    """Run or resume a sweep. The executor is started only if there is work for it.

    ``model_module`` is for a spec that another process has loaded.
    """
    location, start = locate(out), time.monotonic()
    if executor.on_other_hosts:
        location = flushing(location)
    with resumable_errors(location, options.overwrite):
        reuse = check_request(spec, location, options)
        if options.timeout is not None and not executor.remote:
            raise InputError(
                "timeout needs worker processes, as a thread cannot be ended. Leave out 'threads'."
            )
        with hold(location), Progress(options.progress) as progress:
            model_module = model_module or (ModelModule.of(spec.document.model) if executor.remote else None)
            outcome = Runner(spec, location, executor, options, reuse, progress, model_module).complete()
    outcome.seconds = time.monotonic() - start
    return outcome


@contextlib.contextmanager
def resumable_errors(location: Location, overwriting: bool = False) -> Iterator[None]:
    """Give the trouble of the disk, or of the workers, as a `RunError` that says how to go on."""
    try:
        yield
    except DamageError:
        raise
    except (OSError, ClusterError) as error:
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = f"there is no room left at {location} ({error})" if full else str(error).rstrip(".")
        again = "run the same command again" + (", without --overwrite" if overwriting else "")
        raise RunError(f"{cause}. Finished blocks are kept; mend this and {again}.") from error


def space_to_store(space: Space, store: Store | None, reuse: Reuse | None, warn: Tell) -> Space:
    """Leave out the outputs that the model gained after the store to resume, or to reuse, was begun."""
    lacking = reuse.lacking if reuse else ()
    space = fit_to_store(space, store) if store else replace(space, left_out=lacking)
    if reuse and (needed := [name for name in lacking if name not in space.left_out]):
        raise InputError(
            f"{reuse.location} cannot be reused: it lacks {', '.join(needed)}. Run without --reuse."
        )
    if (source := store or reuse) and space.left_out:
        warn(
            f"Note: the results will lack {', '.join(space.left_out)}, as {source.location} does. "
            "For all outputs, run into a new path without --reuse."
        )
    return space


@dataclass
class Runner:
    """Opens or makes the store, starts the workers, and has a `StoreFiller` do the missing blocks."""

    spec: Spec
    location: Location
    executor: Executor
    options: Options
    reuse: Reuse | None
    progress: Progress
    model_module: ModelModule | None

    def complete(self) -> Outcome:
        store = None if self.options.overwrite else resumable(self.location, self.spec)
        space = space_to_store(self.spec.space, store, self.reuse, self.progress.warn)
        self.spec = replace(self.spec, space=space)
        if store is not None:
            reopen_broken_blocks(store, self.progress.warn)
            if store.is_complete():
                return Outcome(store, kept=space.size)
        remove_leftovers(self.location)
        store = store and add_reasons(store, space)
        tell = self.progress.tell
        window = TaskWindow(self.executor, tell)
        with (
            contextlib.ExitStack() as afterwards,
            started(self.executor, space, self.location, tell, self.model_module, self.options.timeout),
            SlowPointMonitor(window, self.progress) as monitor,
        ):
            self.progress.restart_clock()
            sample = TimingSample(space, self.reuse, places_for(self.executor.slots))
            store = store or self.create_store(sample, window)
            sample.close_places()
            if not space.model.source:  # its sample is dropped, and may have waited for the compiler
                self.progress.restart_clock()
            monitor.cost.add(sample.cost)
            filler = StoreFiller(self.pending_blocks(store), sample, window, monitor)
            afterwards.callback(filler.keep_uncollected)
            outcome = filler.run()
        if self.reuse is not None and not outcome.reused and not outcome.kept:
            self.progress.warn(f"Warning: no point of this sweep is in {self.reuse.location}.")
        return outcome

    @property
    def remote_workers(self) -> int:
        return self.executor.capacity if self.executor.remote else 0

    def create_store(self, sample: TimingSample, window: TaskWindow) -> Store:
        space, per_call = self.spec.space, None
        if self.options.block_size is not None:
            blocks = Blocks.of_size(space, self.options.block_size, cut_designs=True)
        elif space.model.per_design and space.size <= _FEW_DESIGNS * space.design_points:
            blocks = Blocks.of_size(space, space.design_points)
        else:
            run_timing_sample(sample, window)
            refuse_hopeless(sample)
            blocks, per_call = plan_blocks(space, sample.typical, self.remote_workers), sample.per_call
        if self.options.overwrite and is_ours(self.location):
            erase_store(self.location)
        return create_store(self.location, self.spec, blocks, per_call)

    def pending_blocks(self, store: Store) -> PendingBlocks:
        space, per_call = self.spec.space, points_per_call(self.location)
        seconds = block_seconds(self.remote_workers)
        pending = PendingBlocks(store, space, self.reuse, per_call, seconds, self.executor.capacity)
        needed = bytes_at_most(space, store.blocks.points(pending.todo), len(pending))
        if warning := disk_warning(self.location, needed):
            self.progress.warn(warning)
        return pending
