"""Executors in this process. They open no port and need no ``__main__`` guard."""

import concurrent.futures
import contextlib
import logging
import queue
import sys
import threading
from collections.abc import Callable, Collection, Hashable
from typing import Any, NamedTuple

from dask.system import cpu_count

from .call_status import Call, CallStatus, reporting_to
from .executor import Executor, Future, Tell
from .thread_limits import limit_threads

log = logging.getLogger("metasweep")

_QUIET_SECONDS = 3.0  # of waiting for the tasks under way, before a word on it


def usable_cores() -> int:
    """The cores that this process may use, by its affinity and its control group."""
    return int(cpu_count())


class WorkItem(NamedTuple):
    call: Callable[[], Any]
    key: Hashable
    new_process: bool


class ThreadExecutor(Executor):
    """Unlike the standard library's, its threads are daemons: a call that hangs cannot keep Python alive."""

    def __init__(self, workers: int | None = None) -> None:
        super().__init__()
        self._size = workers or usable_cores()
        self._waiting: queue.SimpleQueue[tuple[Future, WorkItem] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._statuses: dict[Hashable, CallStatus] = {}
        self._stopping = False
        self._limits, self._modules = contextlib.ExitStack(), 0

    @property
    def slots(self) -> int:
        return self._size

    def running_calls(self) -> dict[Hashable, Call]:
        return {key: call for key, status in self._statuses.copy().items() if (call := status.running_call())}

    def after_wait(self, ended: Collection[Future], tell: Tell) -> None:
        self._limit_libraries()

    def _start(self, call: Callable[[], Any], key: Hashable, new_process: bool) -> Future:
        self._limit_libraries()
        future = Future()
        self._waiting.put((future, WorkItem(call, key, new_process)))
        if len(self._threads) < self.slots:
            thread = threading.Thread(target=self._serve, name="metasweep", daemon=True)
            thread.start()
            self._threads.append(thread)
        return future

    def _limit_libraries(self) -> None:
        """Again whenever the model may have loaded a library."""
        if self.slots > 1 and not self.remote and self._modules != len(sys.modules):
            self._modules = len(sys.modules)
            limit_threads(self._limits)

    def _serve(self) -> None:
        while waiting := self._waiting.get():
            future, item = waiting
            if self._stopping:
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._run_and_forget(item))
                except BaseException as error:
                    future.set_exception(error)
        self._waiting.put(None)  # for the next thread

    def _run_and_forget(self, item: WorkItem) -> Any:
        """Its status goes before its future ends, since the task may then be submitted again."""
        try:
            return self._run(item)
        finally:
            self._statuses.pop(item.key, None)

    def _run(self, item: WorkItem) -> Any:
        with reporting_to(self._follow(item.key, CallStatus())), contextlib.ExitStack() as limits:
            if self.slots > 1:
                limit_threads(limits)
            return item.call()

    def _follow(self, key: Hashable, status: CallStatus) -> CallStatus:
        self._statuses[key] = status
        if self._stopping:
            status.stop()
        return status

    def _stop(self) -> None:
        with self._limits:
            self._ask_tasks_to_stop()
            running = [future for future in list(self._unfinished) if future.running()]
            if late := concurrent.futures.wait(running, _QUIET_SECONDS).not_done:
                log.warning(
                    f"Waiting for {len(late)} call(s) of the model to end. Ctrl-C leaves without them."
                )
            self._join_threads()

    def _ask_tasks_to_stop(self) -> None:
        self._stopping = True
        for status in list(self._statuses.values()):
            status.stop()
        self._waiting.put(None)

    def _join_threads(self) -> None:
        for thread in self._threads:
            thread.join()


class CallingThreadExecutor(ThreadExecutor):
    """One task at a time, in the thread that submits it: some solvers work only in the main one."""

    def __init__(self) -> None:
        super().__init__(1)

    @property
    def window(self) -> int:
        return 1

    def _start(self, call: Callable[[], Any], key: Hashable, new_process: bool) -> Future:
        future = Future()
        try:
            future.set_result(self._run_and_forget(WorkItem(call, key, new_process)))
        except Exception as error:
            future.set_exception(error)
        return future
