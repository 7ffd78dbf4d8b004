"""Worker processes on this machine, without a scheduler. A script needs no ``__main__`` guard."""

import dataclasses
import functools
import pickle
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

from dask.delayed import Delayed

from .crew import Crew, import_paths
from .pool import Setup
from .reports import NOTHING, pickle_task
from .threads import ThreadPool, Ticket


class ProcessPool(ThreadPool):
    """``paths`` are further folders in which workers look for the user's modules."""

    remote = True

    def __init__(self, workers: int | None = None, paths: Iterable[Path] = ()) -> None:
        super().__init__(workers)
        self._paths = import_paths(*paths)
        self.prepare(Setup(), None)

    def prepare(self, setup: Setup, shared: object) -> None:
        self._setup, self._shared = dataclasses.replace(setup, paths=self._paths), shared

    def __enter__(self) -> Self:
        self._crew = Crew(self._setup, capped=self.slots > 1)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stop()
        self._crew.close()
        for thread in self._threads:
            thread.join()

    def vet(self, tell: Callable[[str], None]) -> None:
        pickle.loads(self._crew.run(NOTHING, False, id)).result()

    def _run(self, ticket: Ticket, task: Delayed, fresh: bool) -> Any:
        report = self._crew.run(pickle_task(task, self._shared), fresh, functools.partial(self._show, ticket))
        return pickle.loads(report).result()
