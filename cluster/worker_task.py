"""What a dask worker does with a task: it hands it to a process of its own, and watches that.

So the worker itself stays responsive, whatever the model does. On a borrowed worker, a built-in model runs in
the task's thread, unless it has a timeout or a worker was lost under it.
"""

import contextlib
import pickle
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from distributed import get_worker

from .board import Board
from .crew import Crew
from .pool import Setup
from .reports import call_once, run_task
from .thread_caps import cap_threads

_LONG_CALL = 1.0  # seconds, after which the driver is told of a call
_IDLE_SECONDS = 300.0  # after which a run's processes go, in case its driver was killed


class Parcel(NamedTuple):
    """A task on its way. ``run`` names the run, and the topic on which it hears of long calls."""

    run: str
    key: str
    setup: Setup
    task: bytes
    fresh: bool

    def packed(self) -> bytes:
        """Bytes on which `pickle.loads` runs the task, and returns its pickled `Report`."""
        return pickle.dumps(_Call(_attend, self))


class _Call:
    """A call that is made by unpickling it."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.parts


class _Crews:
    """This process's crew for each run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._crews: dict[str, Crew] = {}
        self._tasks: dict[str, int] = {}
        self._timers: dict[str, threading.Timer] = {}

    @contextlib.contextmanager
    def of(self, run: str, setup: Setup) -> Iterator[Crew]:
        with self._lock:
            if run in self._timers:
                self._timers.pop(run).cancel()
            if run not in self._crews:
                self._crews[run] = Crew(setup)
            crew, self._tasks[run] = self._crews[run], self._tasks.get(run, 0) + 1
        try:
            yield crew
        finally:
            with self._lock:
                self._tasks[run] -= 1
                if not self._tasks[run] and run in self._crews:
                    timer = self._timers[run] = threading.Timer(_IDLE_SECONDS, self.dismiss, [run, True])
                    timer.daemon = True
                    timer.start()

    def dismiss(self, run: str, if_idle: bool = False) -> None:
        with self._lock:
            if if_idle and self._tasks[run]:
                return
            if run in self._timers:
                self._timers.pop(run).cancel()
            crew = self._crews.pop(run, None)
        if crew is not None:
            crew.close()


crews = _Crews()
_checking = threading.Lock()


def dismiss_soon(run: str) -> None:
    """End a run's processes, without holding up the worker's event loop."""
    threading.Thread(target=crews.dismiss, args=[run]).start()


def _attend(parcel: Parcel) -> bytes:
    setup = parcel.setup
    if setup.apart:
        with crews.of(parcel.run, setup) as crew:
            return crew.run(parcel.task, parcel.fresh, _Informer(parcel))

    def check() -> object:
        with _checking:
            shared = call_once(setup.check)
            call_once(setup.warm_up)
            return shared

    with contextlib.ExitStack() as caps:
        cap_threads(caps)
        return run_task(parcel.task, check).pickled()


class _Informer:
    """Tells the driver when a task is in a long call, and when that has ended."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel, self.told = parcel, False

    def __call__(self, board: Board) -> None:
        call = board.look()
        long = call is not None and call.seconds >= _LONG_CALL
        if long != self.told:
            self.told = long
            get_worker().log_event(self.parcel.run, [self.parcel.key, list(call) if call and long else None])
