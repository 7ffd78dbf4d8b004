"""The one run loop: a bounded window of delayed tasks, in whichever pool."""

import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, cast

import dask

from ...cluster.pool import Pool, RemotePool, WorkerLostError

K = TypeVar("K")


class _Job:
    """A call that dask takes as it is, without searching its arguments for graphs or hashing them."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call

    def __call__(self) -> Any:
        return self.call()


def execute(
    pool: Pool,
    jobs: Iterable[tuple[K, Callable[[], Any]]],
    tell: Callable[[str], None] = lambda news: None,
    count: int | None = None,
) -> Iterator[tuple[K, Any]]:
    """Run (key, call) pairs, and yield (key, result) as they end. Jobs are drawn only as room opens.

    The result of a job that kept killing its workers is a `WorkerLostError`. The ``count`` of the jobs lets
    a pool that can grow choose its size.
    """
    if count is not None and pool.remote:
        cast(RemotePool, pool).expect(count)
    jobs = iter(jobs)
    running: dict[Any, K] = {}
    while True:
        for key, call in itertools.islice(jobs, max(0, pool.window - len(running))):
            name = f"metasweep-{uuid.uuid4().hex}"
            task = dask.delayed(_Job(call), name=f"{name}-call", traverse=False)(dask_key_name=name)
            running[pool.submit(task)] = key
        if not running:
            return
        for ticket in pool.wait(running, tell):
            try:
                result = pool.take(ticket)
            except WorkerLostError as error:
                result = error
            yield running.pop(ticket), result
