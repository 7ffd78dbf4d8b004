"""Pools in this process. They open no port and need no ``__main__`` guard."""

import concurrent.futures
import contextlib
import logging
import queue
import sys
import threading
from collections.abc import Callable, Collection
from typing import Any, Self

from dask.delayed import Delayed
from dask.local import get_sync
from dask.system import cpu_count

from .board import Board, Call, showing
from .pool import TICK
from .thread_caps import cap_threads

log = logging.getLogger("metasweep")

Ticket = concurrent.futures.Future[Any]

_QUIET_SECONDS = 3.0  # of waiting for the tasks under way, before a word on it


def usable_cores() -> int:
    """The cores that this process may use, by its affinity and its control group."""
    return int(cpu_count())


def compute_task(task: Delayed) -> Any:
    """In this thread. ``compute`` would import dask.distributed, which doubles a worker's start."""
    return get_sync(task.dask, task.key)


class ThreadPool:
    """Its threads are daemons, so that a call that never ends cannot keep the program from ending."""

    remote = False

    def __init__(self, workers: int | None = None) -> None:
        self.slots = self.capacity = workers or usable_cores()
        self.window = 2 * self.slots
        self._waiting: queue.SimpleQueue[tuple[Ticket, Delayed, bool] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._boards: dict[Ticket, Board] = {}
        self._stopping = False
        self._caps, self._modules = contextlib.ExitStack(), 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        """Tasks under way end after their present call, and keep what they have."""
        with self._caps:
            self._stop()
            self._join()

    def _join(self) -> None:
        _, late = concurrent.futures.wait(list(self._boards), _QUIET_SECONDS)
        if late:
            log.warning(f"Waiting for {len(late)} call(s) of the model to end. Ctrl-C leaves without them.")
        for thread in self._threads:
            thread.join()

    def _stop(self) -> None:
        self._stopping = True
        for board in list(self._boards.values()):
            board.stop()
        self._waiting.put(None)

    def submit(self, task: Delayed, fresh: bool = False) -> Ticket:
        self._cap()
        ticket = Ticket()
        self._waiting.put((ticket, task, fresh))
        if len(self._threads) < self.slots:
            thread = threading.Thread(target=self._serve, name="metasweep", daemon=True)
            thread.start()
            self._threads.append(thread)
        return ticket

    def _cap(self) -> None:
        """Again whenever the model may have loaded a library."""
        if self.slots > 1 and not self.remote and self._modules != len(sys.modules):
            self._modules = len(sys.modules)
            cap_threads(self._caps)

    def _serve(self) -> None:
        while (order := self._waiting.get()) and not self._stopping:
            ticket = order[0]
            try:
                ticket.set_result(self._run(*order))
            except BaseException as error:
                ticket.set_exception(error)
            finally:
                self._boards.pop(ticket, None)
        self._waiting.put(None)  # for the next thread

    def _show(self, ticket: Ticket, board: Board) -> Board:
        self._boards[ticket] = board
        if self._stopping:
            board.stop()
        return board

    def _run(self, ticket: Ticket, task: Delayed, fresh: bool) -> Any:
        with showing(self._show(ticket, Board())), contextlib.ExitStack() as caps:
            if self.slots > 1:
                cap_threads(caps)
            return compute_task(task)

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        self._cap()
        return concurrent.futures.wait(tickets, TICK, concurrent.futures.FIRST_COMPLETED).done

    def take(self, ticket: Any) -> Any:
        return ticket.result()

    def calls(self) -> dict[Any, Call]:
        return {ticket: call for ticket, board in self._boards.copy().items() if (call := board.look())}

    def expect(self, tasks: int) -> None:
        pass


class CallingThread(ThreadPool):
    """One task at a time, in the thread that waits for it: some solvers work only in the main one."""

    def __init__(self) -> None:
        super().__init__(1)
        self.window = 1

    def submit(self, task: Delayed, fresh: bool = False) -> Ticket:
        ticket = Ticket()
        self._waiting.put((ticket, task, fresh))
        return ticket

    def wait(self, tickets: Collection[Any], tell: Callable[[str], None]) -> Collection[Any]:
        order = self._waiting.get_nowait()
        assert order is not None
        try:
            order[0].set_result(self._run(*order))
        finally:
            self._boards.clear()
        return [order[0]]
