"""A place where tasks run: a ``concurrent.futures`` executor that also tells its size and its state."""

import abc
import concurrent.futures
import functools
import uuid
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from .call_status import Call

if TYPE_CHECKING:
    from dask.delayed import Delayed

Future = concurrent.futures.Future[Any]
#: Shows a line of news to the user.
Tell = Callable[[str], None]

#: The longest wait for a task, in seconds, before `Executor.after_wait` is due. Ctrl-C is heeded as often.
TICK = 0.25


class WorkerLostError(Exception):
    """A task did not end, through what it did. The other tasks can go on.

    Attributes:
        cause: Its process died or ran out of memory, was ended for a call's time, or whole jobs were lost.
        call: The call of the model that it was in, if that is known.
    """

    def __init__(
        self, message: str, cause: Literal["crash", "timeout", "jobs"] = "crash", call: Call | None = None
    ) -> None:
        super().__init__(message)
        self.cause, self.call = cause, call


class ClusterError(Exception):
    """The workers cannot start or go on. The message says why, in a user's terms."""


@dataclass(frozen=True)
class WorkerSetup:
    """What another process does before its first task.

    Attributes:
        warm_up: A pickled call that only saves time. It is made once, in the parent of the worker processes.
        check: A pickled call that raises if the process is unfit. Tasks get its result in place of the
            executor's shared object, which thus keeps its state from task to task.
        paths: Further folders to import from.
        timeout: The seconds after which a call is ended.
        isolated: Whether tasks need a process of their own, even on a borrowed worker.
    """

    warm_up: bytes = field(default=b"", repr=False)
    check: bytes = field(default=b"", repr=False)
    paths: tuple[str, ...] = ()
    timeout: float | None = None
    isolated: bool = True


def compute_task(task: "Delayed") -> Any:
    """In this thread. ``task.compute()`` would import dask.distributed, which doubles a worker's start."""
    from dask.local import get_sync

    return get_sync(task.dask, task.key)


class Executor(concurrent.futures.Executor, abc.ABC):
    """Entering its context starts the workers. Leaving it cancels what waits, and ends all that was started.

    It also serves as a scheduler for dask: ``dask.compute(tasks, scheduler=executor)``.
    """

    #: Whether tasks run in other processes, which may have other versions and see other files.
    remote = False
    #: Whether they may run on other machines, one of which can die while the run goes on.
    on_other_hosts = False

    def __init__(self) -> None:
        self._unfinished: set[Future] = set()

    @property
    @abc.abstractmethod
    def slots(self) -> int:
        """How many tasks it runs at once now."""

    @property
    def capacity(self) -> int:
        """How many tasks it runs at once, at its largest."""
        return self.slots

    @property
    def window(self) -> int:
        """How many tasks to keep submitted now. With two for each slot, no worker waits for its next."""
        return 2 * self.slots

    @property
    def _max_workers(self) -> int:
        """The name under which dask asks an executor for its size."""
        return self.slots

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        call = functools.partial(function, *arguments, **keywords)
        return self._track(self._start(call, f"metasweep-{uuid.uuid4().hex}", new_process=False))

    def submit_task(self, task: "Delayed", new_process: bool = False) -> Future:
        """Start a delayed task, under its own key. It gets a new process if it asks, and if there are any."""
        return self._track(self._start(functools.partial(compute_task, task), task.key, new_process))

    @abc.abstractmethod
    def running_calls(self) -> dict[Hashable, Call]:
        """The calls of a model that are under way, by task key. Any thread may ask; short ones are missed."""

    def after_wait(self, ended: Collection[Future], tell: Tell) -> None:
        """Whoever waits for tasks calls this each `TICK`. It explains a long wait, and ends a futile one."""

    def expect(self, tasks: int) -> None:
        """Learn how many tasks are still to end, to ask for a fitting number of workers."""

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers. The tasks are seen through first, if there is a ``wait`` and no cancelling."""
        try:
            if wait and not cancel_futures:
                concurrent.futures.wait(list(self._unfinished))
            for future in list(self._unfinished):
                future.cancel()
        finally:
            self._stop()

    def __exit__(self, *error: Any) -> None:
        self.shutdown(cancel_futures=True)

    def _track(self, future: Future) -> Future:
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    @abc.abstractmethod
    def _start(self, call: Callable[[], Any], key: Hashable, new_process: bool) -> Future: ...

    @abc.abstractmethod
    def _stop(self) -> None:
        """End the workers. Tasks under way end after their present call, and keep what they have."""


class RemoteExecutor(Executor):
    """An executor whose tasks run in other processes."""

    remote = True

    @abc.abstractmethod
    def prepare(self, setup: WorkerSetup, shared: object) -> None:
        """Learn, before the start, what each process is to do first."""

    @abc.abstractmethod
    def check_workers(self, tell: Tell) -> None:
        """Have the present workers make their check now. Later ones do before their first task."""
