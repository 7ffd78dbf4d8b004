"""The work of a submitted job: run the sweep and, near the walltime, hand it on to a new job."""

import contextlib
import dataclasses
import json
import logging
import re
import socket
import time
from collections.abc import Collection

from dask.delayed import Delayed

from ...cluster.batch.scaler import BatchExecutor
from ...cluster.executor import ClusterError, Future, Tell
from ..errors import RunError
from ..store.format import NOTES, is_ours
from ..store.location import locate
from ..store.parts import list_parts
from ..store.store import Store
from .block_task import BlockSummary
from .fill_store import Outcome
from .runner import run_sweep
from .submit import MARK, SubmittedRun, remove_saved_environments, send, write_record
from .task_window import cluster_errors

log = logging.getLogger("metasweep")

_IDLE_DRIVERS = 3  # in a row without a result; one or two may be bad luck with the queue
_CLOSING_SECONDS = 5.0  # for the tasks under way, beyond twice the longest so far
_MARK_SECONDS = 5.0  # for a shared file system to catch up
_LONGEST_PAUSE = 60.0  # seconds between tries to queue the next driver


class _OutOfTimeError(Exception):
    pass


class _TimeLimitedExecutor(BatchExecutor):
    """It stops taking tasks at the end of the driver's lifetime, or once they could not end in time.

    It sees those under way through, unless they are far slower than others were. Before any task has ended,
    it goes on to the last safe moment.
    """

    def __init__(self, run: SubmittedRun, until: float) -> None:
        super().__init__(run.site, run.paths)
        job = run.site.profile.of_driver()
        self.passed_on, self.waited = run.passed_on, run.waited
        self.had_workers = False
        self._until, self._latest = until, until + max(0, job.last_moment - job.retires_after)
        self._longest: float | None = None  # the seconds of the longest task that has ended
        self._closing = False
        self._uncollected: set[Future] = set()

    def check_profile(self) -> None:
        """`submit` has done so, and the queue may be down just now."""

    @property
    def window(self) -> int:
        return 0 if self._closing else super().window

    def submit_task(self, task: Delayed, new_process: bool = False) -> Future:
        future = super().submit_task(task, new_process)
        self._uncollected.add(future)
        return future

    def expect(self, tasks: int) -> None:
        super().expect(tasks)
        if self._longest is not None and time.time() > min(self._until, self._latest - self._longest):
            self._latest = min(self._latest, time.time() + 2 * self._longest + _CLOSING_SECONDS)
            self._closing = True
        if self._closing and not self._uncollected:
            self._give_way()

    def after_wait(self, ended: Collection[Future], tell: Tell) -> None:
        super().after_wait(ended, tell)
        self._uncollected.difference_update(ended)
        self.had_workers |= bool(self.workers)
        if self.tasks_left is not None:  # there is a store, which keeps what has ended
            for result in (future.result() for future in ended if future.exception() is None):
                seconds = result.cost.seconds if isinstance(result, BlockSummary) else result.seconds
                self._longest = max(self._longest or 0.0, seconds)
        if time.time() > self._latest and not ended:
            self._give_way()

    def _give_way(self) -> None:
        self.handing_over = True
        raise _OutOfTimeError


def drive(run: SubmittedRun, until: float) -> Outcome | dict[str, str]:
    """The outcome of the sweep, or the record of the job that goes on with it."""
    try:
        ending = _run_or_hand_over(run, until)
    except Exception:  # not a signal, after which the queue may start this same job again
        remove_saved_environments(run.site)
        raise
    if isinstance(ending, Outcome):
        remove_saved_environments(run.site)
    return ending


def _run_or_hand_over(run: SubmittedRun, until: float) -> Outcome | dict[str, str]:
    executor, record = _TimeLimitedExecutor(run, until), None
    try:
        _refuse_unshared(run)
        before = _progress(run)
        with contextlib.suppress(_OutOfTimeError):
            return run_sweep(run.spec, run.site.store, executor, run.options, run.model_module)
        idle = 0 if _progress(run) != before else run.idle_drivers + executor.had_workers
        if idle >= _IDLE_DRIVERS:
            raise RunError(
                f"{idle} drivers in a row ran out of time before a point was done. "
                "Give a longer walltime under [driver] in the profile, and submit again."
            )
        run = dataclasses.replace(
            run, idle_drivers=idle, waited=executor.waited, passed_on=dict(executor.passed_on)
        )
        with cluster_errors():
            record = _hand_over(run)
        return record
    finally:
        if record is None:  # there is no successor for the jobs that were kept for one
            run.site.records.cancel(list(executor.passed_on))


def _refuse_unshared(run: SubmittedRun) -> None:
    """Otherwise the results would go to a folder of the same name on this node's own disk."""
    location, patience = locate(run.site.store), time.monotonic() + _MARK_SECONDS

    def is_marked() -> bool:  # listing the folders makes NFS look again
        is_there = NOTES in location.top() and MARK in location.keys(NOTES)
        return is_there and location.read(MARK) == json.dumps(run.token).encode()

    while run.token and not is_marked():
        if time.monotonic() > patience:
            raise RunError(
                f"the driver on {socket.gethostname()} does not see the store {location}, as `submit` did. "
                "It must be on a file system that all nodes share under the same path, or in S3."
            )
        time.sleep(0.5)


def _hand_over(run: SubmittedRun) -> dict[str, str]:
    """Queue the next driver. If the queue is down or refuses, keep trying for ``max_wait``."""
    site, frozen, start, pause = run.site, run.freeze(), time.monotonic(), 1.0
    refused = False
    while True:
        try:
            # A queue under load may take a job and fail to say so.
            for number, entry in site.records.entries("driver").items() if refused else ():
                if stem := _stem_of_unconfirmed(run, entry.script):
                    return write_record(site, number, stem)
            return send(site, frozen)
        except ClusterError as error:
            if time.monotonic() - start > site.profile.max_wait:
                raise ClusterError(f"the next driver could not be queued: {error}. Submit again") from None
            if not refused:
                log.warning(f"The next driver cannot be queued now, and will be tried again: {error}")
        refused = True
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_PAUSE)


def _stem_of_unconfirmed(run: SubmittedRun, script: str) -> str | None:
    """That of a driver's script, if it has its frozen run and no record yet."""
    found = re.search(r"(driver-[\w-]+)\.sh$", script)
    path = run.site.folder / (found[1] if found else "none")
    is_new = path.with_suffix(".order").exists() and not path.with_suffix(".job").exists()
    return path.name if is_new else None


def _progress(run: SubmittedRun) -> tuple[int, set[str]]:
    """The number of blocks that are done, and the names of the parts of others."""
    location = locate(run.site.store)
    with contextlib.suppress(OSError):  # damage is for the run to mend or to name
        if is_ours(location):
            store = Store(location)
            return int(store.done().sum()), {name for names in list_parts(store).values() for name in names}
    return 0, set()
