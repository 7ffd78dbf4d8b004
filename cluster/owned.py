"""What the clusters that we start have in common: a scheduler in this process, behind throw-away keys."""

import contextlib
import functools
import logging
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Scheduler, SchedulerPlugin, SpecCluster

from .client import ClientPool
from .keys import new_keys, read_keys
from .pool import PoolError

LOOPBACK = "127.0.0.1"

_DASHBOARD_ROUTES = [f"distributed.http.{name}" for name in ("scheduler.info", "health", "statics")]


class _Register(SchedulerPlugin):
    """Which groups of workers have ever joined, and which of them have a worker now."""

    def __init__(self) -> None:
        self.joined: set[str] = set()
        self.present: dict[str, Any] = {}

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.present[worker] = scheduler.workers[worker]
        self.joined.add(_group(self.present[worker]))

    def remove_worker(self, scheduler: Scheduler, worker: str, **details: Any) -> None:
        self.present.pop(worker, None)

    def groups(self, busy: bool = False) -> set[str]:
        """Those with a worker or, if ``busy``, with a task."""
        return {_group(state) for state in list(self.present.values()) if state.processing or not busy}


def _group(state: Any) -> str:
    return str(state.name).rpartition("/")[0]


class OwnedPool(ClientPool):
    """``paths`` are further folders in which workers look for the user's modules."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        super().__init__()
        self.register = _Register()
        self._checks = (pickle.dumps(functools.partial(_extend_path, [*map(str, paths), *_own_paths()])),)

    def start_scheduler(
        self, stack: contextlib.ExitStack, host: str, folder: Path | None = None, dashboard: bool = False
    ) -> None:
        """Listen on a host's address. The keys go into ``folder``, and the dashboard is on loopback."""
        stack.enter_context(_tidy_on_signals())
        self.keys = stack.enter_context(new_keys(folder))
        security = read_keys(self.keys)
        options = {
            "host": host,
            "port": 0,
            "protocol": "tls",
            "security": security,
            "dashboard": dashboard,
            "dashboard_address": f"{LOOPBACK}:0",
            "allowed_failures": 0,  # the pool does the retrying
            "plugins": [self.register],
        }
        config = {
            "distributed.scheduler.http.routes": [*_DASHBOARD_ROUTES] if dashboard else [],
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
            raise PoolError(f"a scheduler cannot start on {host}: {error.__cause__ or error}") from None
        stack.callback(cluster.close)
        self.client = Client(cluster, set_as_default=False)
        stack.callback(self.client.close)
        self.address: str = cluster.scheduler_address


def _own_paths() -> list[str]:
    """The folders that this process imports from, beyond those of its installation."""
    homes = (sys.prefix, sys.base_prefix)
    paths = (Path(entry).absolute() for entry in sys.path)
    return [str(path) for path in paths if path.is_dir() and not any(map(path.is_relative_to, homes))]


def _extend_path(paths: list[str]) -> None:
    sys.path += [path for path in dict.fromkeys(paths) if path not in sys.path]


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
