"""What the clusters that we start have in common: a scheduler in this process, behind throw-away keys."""

import contextlib
import dataclasses
import logging
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Scheduler, SchedulerPlugin, SpecCluster

from ..executor import ClusterError, WorkerSetup
from ..processes.supervisor import import_paths
from .client import ClientExecutor
from .tls_keys import new_keys, read_keys

LOOPBACK = "127.0.0.1"


class _WorkerNames(SchedulerPlugin):
    """The names of the workers that have ever joined, and of those that are there now. A job has one."""

    def __init__(self) -> None:
        self.joined: set[str] = set()
        self.present: dict[str, Any] = {}

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.present[worker] = scheduler.workers[worker]
        self.joined.add(_name(self.present[worker]))

    def remove_worker(self, scheduler: Scheduler, worker: str, **details: Any) -> None:
        self.present.pop(worker, None)

    def names(self, busy: bool = False) -> set[str]:
        """Of those that are there or, if ``busy``, have a task."""
        return {_name(state) for state in list(self.present.values()) if state.processing or not busy}


def _name(state: Any) -> str:
    """Without the part that tells the starts of a requeued job apart."""
    return str(state.name).partition("/")[0]


class OwnSchedulerExecutor(ClientExecutor):
    """``paths`` are further folders in which workers look for the user's modules."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        super().__init__()
        self.worker_names = _WorkerNames()
        self.setup = WorkerSetup(paths=import_paths(*paths))

    def prepare(self, setup: WorkerSetup, shared: object) -> None:
        super().prepare(dataclasses.replace(setup, paths=self.setup.paths, isolated=True), shared)

    def leave(self) -> None:
        """The workers end with the run."""

    def start_scheduler(
        self,
        stack: contextlib.ExitStack,
        hosts: Sequence[str],
        folder: Path | None = None,
        routes: Sequence[str] = (),
    ) -> None:
        """Listen on some addresses of this host. The keys go into ``folder``; web pages stay on loopback."""
        stack.enter_context(_tidy_on_signals())
        self.keys = stack.enter_context(new_keys(folder))
        security = read_keys(self.keys)
        options = {
            "host": list(hosts),
            "port": 0,
            "protocol": "tls",
            "security": security,
            "dashboard": False,
            "dashboard_address": f"{LOOPBACK}:0",
            "allowed_failures": 0,  # the executor does the retrying
            "plugins": [self.worker_names],
        }
        config = {
            "distributed.scheduler.http.routes": list(routes),
            "distributed.scheduler.idle-timeout": None,
            "distributed.scheduler.no-workers-timeout": None,
            "distributed.worker.profile.enabled": False,
        }
        try:
            with dask.config.set(config):
                cluster = SpecCluster(
                    scheduler={"cls": Scheduler, "options": options},
                    security=security,
                    silence_logs=logging.CRITICAL,
                )
        except RuntimeError as error:
            raise ClusterError(
                f"a scheduler cannot start on {hosts[0]}: {error.__cause__ or error}"
            ) from None
        stack.callback(cluster.close)
        self.client = Client(cluster, set_as_default=False)
        stack.callback(self.client.close)
        self.scheduler = cluster.scheduler
        self.addresses: list[str] = [listener.contact_address for listener in self.scheduler.listeners]


@contextlib.contextmanager
def _tidy_on_signals() -> Iterator[None]:
    """Take a kill or a lost terminal as Ctrl-C, where it would end the process and leave the workers."""
    with contextlib.ExitStack() as stack:
        if os.name == "posix" and threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGHUP):
                if signal.getsignal(number) == signal.SIG_DFL:
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
