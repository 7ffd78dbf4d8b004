"""The dask worker of a cluster that we start. It has a thread for each core, and each watches a process."""

import asyncio
import contextlib
import math
import time
import uuid
from typing import Any

from distributed import Security, Worker, WorkerPlugin
from distributed.core import Status

CONFIG = {"distributed.worker.http.routes": [], "distributed.worker.profile.enabled": False}

JOIN_SECONDS = 120  # long enough for the next driver to start after a hand-over
_GRACE_SECONDS = 10.0


class Retirement(WorkerPlugin):
    """At a set time, take no new task, see those in hand through, and leave.

    dask's own lifetime drops the tasks in hand, so that a long one is started again without end.
    """

    def __init__(self, until: float) -> None:
        self.until = until

    def setup(self, worker: Any) -> None:
        self._task = asyncio.ensure_future(self._retire(worker))

    async def _retire(self, worker: Any) -> None:
        state = worker.state
        await asyncio.sleep(self.until - time.time())
        patience = time.monotonic() + _GRACE_SECONDS  # one that started late still does some work
        while worker.status == Status.init or (
            not (state.executed_count or state.executing_count) and time.monotonic() < patience
        ):
            await asyncio.sleep(0.05)
        if worker.status != Status.running:
            return
        worker.status = Status.closing_gracefully
        while state.executing_count:
            await asyncio.sleep(0.05)
        patience = time.monotonic() + _GRACE_SECONDS  # for the driver to fetch the last result
        while worker.data and time.monotonic() < patience:
            await asyncio.sleep(0.05)
        worker.periodic_callbacks["heartbeat"].stop()
        with contextlib.suppress(OSError):  # "expected" keeps blame off the tasks that it had not begun
            await worker.scheduler.unregister(
                address=worker.address, expected=True, close=False, stimulus_id=f"retire-{worker.id}"
            )
        await worker.close(reason="worker-lifetime-reached")


def new_worker(
    scheduler: str, security: Security, name: str, threads: int, host: str, until: float = math.inf
) -> Worker:
    """A worker, to be awaited under `CONFIG`."""
    return Worker(
        scheduler,
        name=f"{name}/{uuid.uuid4().hex[:8]}",  # a requeued job may be back before it is missed
        nthreads=threads,
        memory_limit=0,  # the queue keeps the limit; dask would pause a worker near it for ever
        security=security,
        protocol="tls",
        host=host,
        dashboard=False,
        dashboard_address="127.0.0.1:0",
        death_timeout=JOIN_SECONDS,
        plugins=(Retirement(until),) if math.isfinite(until) else (),
    )
