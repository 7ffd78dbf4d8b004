"""The work of a submitted job: run the sweep and, near the walltime, hand it on to a new job."""

import contextlib
import dataclasses
import json
import logging
import re
import socket
import time
from typing import Any

from ...cluster.batch import BatchPool
from ...cluster.pool import PoolError
from ..compute.pilot import Timing
from ..errors import RunError
from ..store.format import NOTES, is_ours
from ..store.location import locate
from ..store.parts import list_parts
from ..store.store import Store
from .fill import Outcome
from .loop import pool_errors
from .submission import MARK, Order, send, write_record
from .sweep import sweep
from .task import Receipt

log = logging.getLogger("metasweep")

_IDLE_DRIVERS = 3  # in a row without a result; one or two may be bad luck with the queue
_CLOSING_SECONDS = 5.0  # for the tasks under way, beyond twice the longest so far
_MARK_SECONDS = 5.0  # for a shared file system to catch up
_LONGEST_PAUSE = 60.0  # seconds between tries to queue the next driver


class _OutOfTimeError(Exception):
    pass


class _TimedPool(BatchPool):
    """It stops taking tasks at the end of the driver's lifetime, or once they could not end in time.

    It sees those under way through, unless they are far slower than others were. Before any task has ended,
    it goes on to the last safe moment.
    """

    def __init__(self, order: Order, until: float) -> None:
        super().__init__(order.site, order.paths)
        job = order.site.profile.of_driver()
        self.passed_on, self.waited = order.passed_on, order.waited
        self.had_workers = False
        self._until, self._latest = until, until + max(0, job.last_moment - job.retires_after)
        self._longest: float | None = None  # the seconds of the longest task that has ended
        self._closing = False

    def check(self) -> None:
        """`submit` has done so, and the queue may be down just now."""

    @property
    def window(self) -> int:
        return 0 if self._closing else super().window

    def take(self, ticket: Any) -> Any:
        result = super().take(ticket)
        if self.backlog is not None and isinstance(result, Receipt | Timing):  # there is a store to keep it
            self._longest = max(self._longest or 0.0, result.seconds)
        return result

    def expect(self, tasks: int) -> None:
        super().expect(tasks)
        if self._longest is not None and time.time() > min(self._until, self._latest - self._longest):
            self._latest = min(self._latest, time.time() + 2 * self._longest + _CLOSING_SECONDS)
            self._closing = True
        if self._closing and not self._flying:
            self._stop()

    def wait(self, *arguments: Any) -> Any:
        ended = super().wait(*arguments)
        self.had_workers |= bool(self.workers)
        if time.time() > self._latest and not ended:
            self._stop()
        return ended

    def _stop(self) -> None:
        self.handing_over = True
        raise _OutOfTimeError


def drive(order: Order, until: float) -> Outcome | dict[str, str]:
    """The outcome of the sweep, or the record of the job that goes on with it."""
    pool, record = _TimedPool(order, until), None
    try:
        _refuse_unshared(order)
        before = _progress(order)
        with contextlib.suppress(_OutOfTimeError):
            return sweep(order.spec, order.site.store, pool, order.options, order.origin)
        idle = 0 if _progress(order) != before else order.idle_drivers + pool.had_workers
        if idle >= _IDLE_DRIVERS:
            raise RunError(
                f"{idle} drivers in a row ran out of time before a point was done. "
                "Give a longer walltime under [driver] in the profile, and submit again."
            )
        order = dataclasses.replace(
            order, idle_drivers=idle, waited=pool.waited, passed_on=dict(pool.passed_on)
        )
        with pool_errors():
            record = _hand_over(order)
        return record
    finally:
        if record is None:  # there is no successor for the jobs that were kept for one
            order.site.ledger.cancel(list(pool.passed_on))


def _refuse_unshared(order: Order) -> None:
    """Otherwise the results would go to a folder of the same name on this node's own disk."""
    location, patience = locate(order.site.store), time.monotonic() + _MARK_SECONDS

    def is_marked() -> bool:  # listing the folders makes NFS look again
        is_there = NOTES in location.top() and MARK in location.keys(NOTES)
        return is_there and location.read(MARK) == json.dumps(order.token).encode()

    while order.token and not is_marked():
        if time.monotonic() > patience:
            raise RunError(
                f"the driver on {socket.gethostname()} does not see the store {location}, as `submit` did. "
                "It must be on a file system that all nodes share under the same path, or in S3."
            )
        time.sleep(0.5)


def _hand_over(order: Order) -> dict[str, str]:
    """Queue the next driver. If the queue is down or refuses, keep trying for ``max_wait``."""
    site, frozen, start, pause = order.site, order.freeze(), time.monotonic(), 1.0
    refused = False
    while True:
        try:
            # A queue under load may take a job and fail to say so.
            for number, entry in site.ledger.entries("driver").items() if refused else ():
                if stem := _stem_of_unconfirmed(order, entry.script):
                    return write_record(site, number, stem)
            return send(site, frozen)
        except PoolError as error:
            if time.monotonic() - start > site.profile.max_wait:
                raise PoolError(f"the next driver could not be queued: {error}. Submit again") from None
            if not refused:
                log.warning(f"The next driver cannot be queued now, and will be tried again: {error}")
        refused = True
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_PAUSE)


def _stem_of_unconfirmed(order: Order, script: str) -> str | None:
    """That of a driver's script, if it has an order and is not in the ledger."""
    found = re.search(r"(driver-[\w-]+)\.sh$", script)
    path = order.site.folder / (found[1] if found else "none")
    is_new = path.with_suffix(".order").exists() and not path.with_suffix(".job").exists()
    return path.name if is_new else None


def _progress(order: Order) -> tuple[int, set[str]]:
    """The number of blocks that are done, and the names of the parts of others."""
    location = locate(order.site.store)
    with contextlib.suppress(OSError):  # damage is for the run to mend or to name
        if is_ours(location):
            store = Store(location)
            return int(store.done().sum()), {name for names in list_parts(store).values() for name in names}
    return 0, set()
