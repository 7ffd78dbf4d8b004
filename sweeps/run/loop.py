"""The one run loop: a bounded window of delayed tasks, in whichever pool."""

import contextlib
import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import dask

from ...cluster.board import Call
from ...cluster.pool import Pool, PoolError, WorkerLostError
from ..errors import RunError

K = TypeVar("K")


class _Job:
    """A call that dask takes as it is, without searching its arguments for graphs or hashing them."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call

    def __call__(self) -> Any:
        return self.call()


class Loop:
    """The tasks in flight in a pool, each under a key of the caller's."""

    def __init__(self, pool: Pool, tell: Callable[[str], None] = lambda news: None) -> None:
        self.pool, self.tell = pool, tell
        self.running: dict[Any, Any] = {}

    @property
    def room(self) -> int:
        return max(0, self.pool.window - len(self.running))

    def start(self, key: Any, call: Callable[[], Any], fresh: bool = False) -> None:
        name = f"metasweep-{uuid.uuid4().hex}"
        task = dask.delayed(_Job(call), name=f"{name}-call", traverse=False)(dask_key_name=name)
        self.running[self.pool.submit(task, fresh)] = key

    def ended(self) -> Iterator[tuple[Any, Any]]:
        """After a short wait, the key and result of each task that has ended, or its `WorkerLostError`."""
        for ticket in self.pool.wait(self.running, self.tell):
            try:
                result = self.pool.take(ticket)
            except WorkerLostError as error:
                result = error
            yield self.running.pop(ticket), result

    def calls(self) -> list[tuple[Any, Call]]:
        """The calls of the model that are under way, with their tasks' keys. Any thread may ask."""
        running = self.running.copy()
        return [(running[ticket], call) for ticket, call in self.pool.calls().items() if ticket in running]


def execute(pool: Pool, jobs: Iterable[tuple[K, Callable[[], Any]]]) -> Iterator[tuple[K, Any]]:
    """Run (key, call) pairs, and yield them as `Loop.ended` does. Jobs are drawn only as room opens."""
    loop, jobs = Loop(pool), iter(jobs)
    while True:
        for key, call in itertools.islice(jobs, loop.room):
            loop.start(key, call)
        if not loop.running:
            return
        yield from loop.ended()


@contextlib.contextmanager
def pool_errors() -> Iterator[None]:
    """Give the trouble of a pool or a queue as the error that users catch."""
    try:
        yield
    except PoolError as error:
        raise RunError(f"{str(error).rstrip('.')}.") from None
