"""The one run loop: a bounded window of delayed tasks in an executor.

A run does not hand dask all of its tasks at once. A static graph cannot split a block that turns out slow or
that crashes, and dask's time to optimize a graph grows with the square of the number of delayed objects.
"""

import contextlib
import itertools
import queue
import uuid
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

import dask
from dask.delayed import Delayed

from ...cluster.call_status import Call
from ...cluster.executor import TICK, ClusterError, Executor, Future, Tell, WorkerLostError
from ..errors import RunError

Label = TypeVar("Label")


def task_name(what: str) -> str:
    """The first part of some tasks' keys. A dashboard groups them under ``what``, without the token."""
    return f"{what}-{uuid.uuid4().hex}"


def as_delayed(call: Callable[[], Any], key: tuple[Any, ...]) -> Delayed:
    """A call as a task. dask neither hashes it nor searches it for graphs, which can outlast the call."""
    return dask.delayed(call.__call__, name=f"call-{key[0]}", traverse=False)(dask_key_name=key)  # type: ignore[operator]


class TaskWindow:
    """The tasks that are submitted and not yet collected, each with a label of the caller's."""

    def __init__(self, executor: Executor, tell: Tell = lambda news: None) -> None:
        self.executor, self.tell = executor, tell
        self._labels: dict[Hashable, Any] = {}
        self._keys: dict[Future, Hashable] = {}
        self._ended: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def __len__(self) -> int:
        return len(self._keys)

    @property
    def room(self) -> int:
        return max(0, self.executor.window - len(self))

    def start(self, label: Any, task: Delayed, new_process: bool = False) -> None:
        self._labels[task.key] = label  # first, since an executor may run the task before it returns
        future = self.executor.submit_task(task, new_process)
        self._keys[future] = task.key
        future.add_done_callback(self._ended.put)

    def ended(self) -> Iterator[tuple[Any, Any]]:
        """After a short wait, the label and result of each task that has ended, or its `WorkerLostError`."""
        futures = []
        with contextlib.suppress(queue.Empty):
            futures.append(self._ended.get(timeout=TICK))
            while True:
                futures.append(self._ended.get_nowait())
        self.executor.after_wait(futures, self.tell)
        for future in futures:
            try:
                result = future.result()
            except WorkerLostError as error:
                result = error
            yield self._labels.pop(self._keys.pop(future)), result

    def uncollected(self) -> Iterator[tuple[Any, Any]]:
        """The label and result of each task that ended well after the last wait, as after an interrupt."""
        for future, key in self._keys.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                yield self._labels[key], future.result()

    def running_calls(self) -> list[tuple[Any, Call]]:
        """The calls of the model that are under way, with their tasks' labels. Any thread may ask."""
        labels = self._labels.copy()
        return [(labels[key], call) for key, call in self.executor.running_calls().items() if key in labels]


def run_calls(
    executor: Executor, what: str, calls: Iterable[tuple[Label, Callable[[], Any]]]
) -> Iterator[tuple[Label, Any]]:
    """Run labelled calls, and yield them as `TaskWindow.ended` does. They are drawn only as room opens."""
    window, name, numbered = TaskWindow(executor), task_name(what), enumerate(calls)
    while True:
        for number, (label, call) in itertools.islice(numbered, window.room):
            window.start(label, as_delayed(call, (name, number)))
        if not len(window):
            return
        yield from window.ended()


@contextlib.contextmanager
def cluster_errors() -> Iterator[None]:
    """Give the trouble of the workers or of a queue as the error that users catch."""
    try:
        yield
    except ClusterError as error:
        raise RunError(f"{str(error).rstrip('.')}.") from None
