"""Worker processes on this machine, without a scheduler. A script needs no ``__main__`` guard."""

import dataclasses
import functools
import pickle
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from ..executor import RemoteExecutor, Tell, WorkerSetup
from ..messages import CHECK_ONLY, pickle_call
from ..threads import ThreadExecutor, WorkItem
from .supervisor import Supervisor, import_paths


class ProcessExecutor(ThreadExecutor, RemoteExecutor):
    """Each of its threads hands a task to a process, and watches it.

    ``paths`` are further folders in which workers look for the user's modules.
    """

    def __init__(self, workers: int | None = None, paths: Iterable[Path] = ()) -> None:
        super().__init__(workers)
        self._paths = import_paths(*paths)
        self.prepare(WorkerSetup(), None)

    def prepare(self, setup: WorkerSetup, shared: object) -> None:
        self._setup, self._shared = dataclasses.replace(setup, paths=self._paths), shared

    def __enter__(self) -> Self:
        self._supervisor = Supervisor(self._setup, single_threaded=self.slots > 1)
        return self

    def check_workers(self, tell: Tell) -> None:
        pickle.loads(self._supervisor.run(CHECK_ONLY)).result()

    def _run(self, item: WorkItem) -> Any:
        watch = functools.partial(self._follow, item.key)
        reply = self._supervisor.run(pickle_call(item.call, self._shared), item.new_process, watch)
        return pickle.loads(reply).result()

    def _stop(self) -> None:
        self._ask_tasks_to_stop()
        self._supervisor.close()
        self._join_threads()
