"""The default pool: threads of this process. It opens no port and needs no ``__main__`` guard."""

import concurrent.futures
from collections.abc import Callable, Collection
from typing import Any

from dask.delayed import Delayed
from dask.system import cpu_count


def usable_cores() -> int:
    """The cores that this process may use, by its affinity and its control group."""
    return int(cpu_count())


class ThreadPool:
    remote = False

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()
        self.window = 2 * self.workers
        self._executor = concurrent.futures.ThreadPoolExecutor(self.workers, "metasweep")

    def __enter__(self) -> "ThreadPool":
        return self

    def __exit__(self, *error: Any) -> None:
        self._executor.shutdown(cancel_futures=True)  # blocks under way are finished and kept

    def submit(self, task: Delayed) -> concurrent.futures.Future[Any]:
        return self._executor.submit(task.compute, scheduler="synchronous", optimize_graph=False)

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        return concurrent.futures.wait(tickets, return_when=concurrent.futures.FIRST_COMPLETED).done

    def take(self, ticket: Any) -> Any:
        return ticket.result()
