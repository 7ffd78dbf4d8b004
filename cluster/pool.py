"""What the run loop needs of a place where tasks run."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

from .board import Call

if TYPE_CHECKING:
    from dask.delayed import Delayed

#: The longest that `Pool.wait` blocks, in seconds.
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


class PoolError(Exception):
    """The workers cannot start or go on. The message says why, in a user's terms."""


@dataclass(frozen=True)
class Setup:
    """What another process does before its first task.

    Attributes:
        warm_up: A pickled call that only saves time. It is made once, in the parent of the worker processes.
        check: A pickled call that raises if the process is unfit. Tasks get its result in place of the
            pool's shared object, which thus keeps its state from task to task.
        paths: Further folders to import from.
        timeout: The seconds after which a call is ended.
        apart: Whether tasks need a process of their own, even on a borrowed worker.
    """

    warm_up: bytes = field(default=b"", repr=False)
    check: bytes = field(default=b"", repr=False)
    paths: tuple[str, ...] = ()
    timeout: float | None = None
    apart: bool = True


class Pool(Protocol):
    """Workers. Entering the context starts them, and leaving it ends all that was started."""

    @property
    def window(self) -> int:
        """How many tasks to keep in flight now."""

    @property
    def slots(self) -> int:
        """How many tasks it runs at once now."""

    @property
    def capacity(self) -> int:
        """How many tasks it runs at once, at its largest."""

    @property
    def remote(self) -> bool:
        """Whether tasks run in other processes, which may have other versions and see other files."""

    def __enter__(self) -> Any: ...

    def __exit__(self, *error: Any) -> None: ...

    def submit(self, task: "Delayed", fresh: bool = False) -> Any:
        """Start a task, and return a future as its ticket. A ``fresh`` one gets a new process, if it can."""

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        """The tasks that have ended, as soon as there are any or after a `TICK`. ``tell`` explains a wait."""

    def take(self, ticket: Any) -> Any:
        """The result of a task that has ended, which is then forgotten. Raises what the task raised."""

    def calls(self) -> dict[Any, Call]:
        """The calls of a model that are under way, by ticket. Any thread may ask; short ones are missed."""

    def expect(self, tasks: int) -> None:
        """Learn how many tasks are still to end, to ask for a fitting number of workers."""


class RemotePool(Pool, Protocol):
    """A pool that is `remote`."""

    def prepare(self, setup: Setup, shared: object) -> None:
        """Learn, before the start, what each process is to do first."""

    def vet(self, tell: Callable[[str], None]) -> None:
        """Have the present workers make their check now. Later ones do before their first task."""
