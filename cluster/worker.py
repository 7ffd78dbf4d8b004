"""The program of a worker job: a dask worker with a thread for each core. Each thread watches a process."""

import argparse
import asyncio
import contextlib
import math
import os
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import dask
from distributed import Security, Worker, WorkerPlugin
from distributed.core import Status
from distributed.utils import get_ip_interface

from .contact import find_driver
from .keys import read_keys

CONFIG = {"distributed.worker.http.routes": [], "distributed.worker.profile.enabled": False}

_JOIN_SECONDS = 120  # long enough for the next driver to start after a hand-over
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
        death_timeout=_JOIN_SECONDS,
        plugins=(Retirement(until),) if math.isfinite(until) else (),
    )


async def serve(options: argparse.Namespace) -> None:
    patience = time.monotonic() + _JOIN_SECONDS  # the next driver may be about to start
    while True:
        try:
            address, host, keys = find_driver(options.folder)
            security = read_keys(keys)
            break
        except OSError:
            if time.monotonic() > patience:
                raise
            time.sleep(0.5)
    host = get_ip_interface(options.interface) if options.interface else host
    worker = await new_worker(address, security, options.name, options.processes, host, options.until)
    await worker.finished()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the driver has left its address and the keys")
    parser.add_argument("--name", required=True)
    parser.add_argument("--processes", type=int, required=True)
    parser.add_argument("--interface")
    parser.add_argument("--until", type=float, default=math.inf, help="when to retire, as a Unix time")
    options = parser.parse_args()
    try:
        with dask.config.set(CONFIG):
            asyncio.run(serve(options))
    except (OSError, ValueError, RuntimeError) as error:
        cause = error.__cause__ or error
        sys.exit(f"This job could not join its driver: {type(cause).__name__}: {cause}")
    sys.stderr.flush()
    os._exit(0)  # Python would wait for a thread whose process hangs; the nursery ends such processes


if __name__ == "__main__":
    main()
