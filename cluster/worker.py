"""The program of a worker job, or of local workers: one-thread dask workers, restarted if they die."""

import argparse
import asyncio
import contextlib
import functools
import logging
import math
import sys
import time
from pathlib import Path
from typing import Any

import dask
from distributed import Nanny, Worker, WorkerPlugin
from distributed.comm import get_address_host
from distributed.core import Status
from distributed.utils import get_ip, get_ip_interface

from .keys import read_keys

_THREAD_CAPS = ("OMP", "MKL", "OPENBLAS", "BLIS", "NUMBA", "NUMEXPR")
_CONFIG = {
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.worker.daemon": False,  # a model may start processes
}
_JOIN_SECONDS = 120
_GRACE_SECONDS = 10.0


class Retirement(WorkerPlugin):
    """At a set time, take no new task, see the one in hand through, and leave.

    dask's own lifetime drops the task in hand, so that a long one is started again without end.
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


async def serve(options: argparse.Namespace) -> None:
    security = read_keys(options.keys)
    # Without an interface, the one that leads to the scheduler.
    host = (
        get_ip_interface(options.interface)
        if options.interface
        else get_ip(get_address_host(options.scheduler))
    )

    async def keep(number: int) -> None:
        nanny = await Nanny(
            options.scheduler,
            name=f"{options.name}/{number}",
            nthreads=1,
            memory_limit=0,  # the queue keeps the limit; dask would pause a worker near it for ever
            security=security,
            protocol="tls",
            host=host,
            worker_class=functools.partial(Worker, host=host),  # or the worker listens on every address
            dashboard=False,
            dashboard_address="127.0.0.1:0",
            death_timeout=_JOIN_SECONDS,
            silence_logs=logging.CRITICAL if options.quiet else None,
            env={f"{name}_NUM_THREADS": "1" for name in _THREAD_CAPS} | {"VECLIB_MAXIMUM_THREADS": "1"},
            plugins=[Retirement(options.until)] if math.isfinite(options.until) else [],
        )
        await nanny.finished()

    ends = await asyncio.gather(*map(keep, range(options.processes)), return_exceptions=True)
    for error in filter(None, ends):
        raise error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheduler")
    parser.add_argument("--keys", type=Path, required=True)
    parser.add_argument("--name", required=True)
    parser.add_argument("--processes", type=int, required=True)
    parser.add_argument("--interface")
    parser.add_argument("--until", type=float, default=math.inf, help="when to retire, as a Unix time")
    parser.add_argument("--quiet", action="store_true")
    options = parser.parse_args()
    # This program usually ends by a signal. multiprocessing's tracker then clears up, and need not say so.
    sys.warnoptions.append("ignore::UserWarning:multiprocessing.resource_tracker")
    try:
        with dask.config.set(_CONFIG):
            asyncio.run(serve(options))
    except (OSError, ValueError, RuntimeError) as error:
        cause = error.__cause__ or error
        sys.exit(f"A worker could not join {options.scheduler}: {type(cause).__name__}: {cause}")


if __name__ == "__main__":
    main()
