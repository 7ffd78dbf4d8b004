"""The work of a submitted job: run the sweep and, near the walltime, hand it on to a new job."""

import dataclasses
import time
from typing import Any

from ...cluster.batch import BatchPool
from ..errors import RunError
from ..store.format import is_ours
from ..store.location import locate
from ..store.store import Store
from .submission import Order, queue_errors, send
from .sweep import Outcome, sweep
from .task import Receipt

_IDLE_DRIVERS = 3


class _OutOfTimeError(Exception):
    pass


class _TimedPool(BatchPool):
    """It stops at the end of the driver's lifetime or, if no block has ended yet, at the last safe moment."""

    def __init__(self, order: Order, until: float) -> None:
        super().__init__(order.site, order.paths)
        job = order.site.profile.of_driver()
        self._until = until
        self._latest = until + max(0, job.last_moment - job.retires_after)

    def take(self, ticket: Any) -> Any:
        result = super().take(ticket)
        if isinstance(result, Receipt):
            self._latest = self._until
        return result

    def watch(self) -> None:
        super().watch()
        if time.time() > self._latest:
            raise _OutOfTimeError("" if self.workers else f" No worker was there: {self.why_no_workers()}.")


def drive(order: Order, until: float) -> Outcome | dict[str, str]:
    """The outcome of the sweep, or the record of the job that goes on with it."""
    before = _blocks_done(order)
    try:
        return sweep(order.spec, order.site.store, _TimedPool(order, until), order.options)
    except _OutOfTimeError as error:
        idle = 0 if _blocks_done(order) > before else order.idle_drivers + 1
        if idle >= _IDLE_DRIVERS:
            raise RunError(
                f"{idle} drivers in a row ran out of time before a block was done.{error} "
                "Give a longer walltime under [driver] in the profile, and submit again."
            ) from None
    with queue_errors():
        return send(order.site, dataclasses.replace(order, idle_drivers=idle).freeze())


def _blocks_done(order: Order) -> int:
    location = locate(order.site.store)
    try:
        return int(Store(location).done().sum()) if is_ours(location) else 0
    except OSError:  # damage is for the run to mend or to name
        return 0
