"""What the run loop needs of a place where tasks run."""

from collections.abc import Callable, Collection
from typing import Any, Protocol

from dask.delayed import Delayed


class WorkerLostError(Exception):
    """A task kept killing the workers that ran it. The other tasks can go on."""


class PoolError(Exception):
    """The workers cannot start or go on. The message says why, in a user's terms."""


class Pool(Protocol):
    """Workers. Entering the context starts them, and leaving it ends all that was started."""

    @property
    def window(self) -> int:
        """How many tasks to keep in flight now."""

    @property
    def remote(self) -> bool:
        """Whether tasks run in other processes, which may have other versions and see other files."""

    def __enter__(self) -> Any: ...

    def __exit__(self, *error: Any) -> None: ...

    def submit(self, task: Delayed) -> Any:
        """Start a task, and return a hashable ticket for it."""

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        """Block until tasks have ended or the window has grown, and return the tasks that have ended.

        ``tell`` explains a long wait.
        """

    def take(self, ticket: Any) -> Any:
        """The result of a task that has ended, which is then forgotten. Raises what the task raised."""


class RemotePool(Pool, Protocol):
    """A pool that is `remote`."""

    @property
    def capacity(self) -> int:
        """How many tasks it runs at once, at its largest."""

    def vet(self, check: Callable[[], None], tell: Callable[[str], None]) -> None:
        """Have the present workers make a check now, and later ones before their first task."""

    def expect(self, tasks: int) -> None:
        """Learn how many tasks are to come, to ask for a fitting number of workers."""
