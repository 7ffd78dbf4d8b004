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

from ..call_status import CallStatus
from ..executor import WorkerSetup
from ..messages import call_once, run_call
from ..processes.supervisor import Supervisor
from ..thread_limits import limit_threads

_LONG_CALL = 1.0  # seconds, after which the driver is told of a call
_IDLE_SECONDS = 300.0  # after which a run's processes go, in case its driver was killed


class Request(NamedTuple):
    """One try of a task, on its way to a worker. ``run`` is also the topic for the news of long calls."""

    run: str
    name: str
    setup: WorkerSetup
    task: bytes
    new_process: bool

    def packed(self) -> bytes:
        """Bytes on which `pickle.loads` runs the task, and returns its pickled `Reply`."""
        return pickle.dumps(_Call(_run_request, self))


class _Call:
    """A call that is made by unpickling it."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.parts


class _Supervisors:
    """This process's supervisor for each run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._supervisors: dict[str, Supervisor] = {}
        self._tasks: dict[str, int] = {}
        self._timers: dict[str, threading.Timer] = {}

    @contextlib.contextmanager
    def of(self, run: str, setup: WorkerSetup) -> Iterator[Supervisor]:
        with self._lock:
            if run in self._timers:
                self._timers.pop(run).cancel()
            if run not in self._supervisors:
                self._supervisors[run] = Supervisor(setup)
            supervisor, self._tasks[run] = self._supervisors[run], self._tasks.get(run, 0) + 1
        try:
            yield supervisor
        finally:
            with self._lock:
                self._tasks[run] -= 1
                if not self._tasks[run] and run in self._supervisors:
                    timer = self._timers[run] = threading.Timer(_IDLE_SECONDS, self.close, [run, True])
                    timer.daemon = True
                    timer.start()

    def close(self, run: str, if_idle: bool = False) -> None:
        with self._lock:
            if if_idle and self._tasks[run]:
                return
            if run in self._timers:
                self._timers.pop(run).cancel()
            supervisor = self._supervisors.pop(run, None)
        if supervisor is not None:
            supervisor.close()


supervisors = _Supervisors()
_checking = threading.Lock()


def close_soon(run: str) -> None:
    """End a run's processes, without holding up the worker's event loop."""
    threading.Thread(target=supervisors.close, args=[run]).start()


def _run_request(request: Request) -> bytes:
    setup = request.setup
    if setup.isolated:
        with supervisors.of(request.run, setup) as supervisor:
            return supervisor.run(request.task, request.new_process, _LongCallReporter(request))

    def check() -> object:
        with _checking:
            shared = call_once(setup.check)
            call_once(setup.warm_up)
            return shared

    with contextlib.ExitStack() as limits:
        limit_threads(limits)
        return run_call(request.task, check).pickled()


class _LongCallReporter:
    """Tells the driver when a task is in a long call, and when that has ended."""

    def __init__(self, request: Request) -> None:
        self.request, self.told = request, False

    def __call__(self, status: CallStatus) -> None:
        call = status.running_call()
        long = call is not None and call.seconds >= _LONG_CALL
        if long != self.told:
            self.told = long
            get_worker().log_event(
                self.request.run, [self.request.name, list(call) if call and long else None]
            )
