"""The program that starts worker processes, reports their ends, and ends them when their owner is gone.

It loads the libraries and kernels once, and forks, so that a worker starts or is replaced in milliseconds.
It runs none of the user's code and has no thread, which makes forking safe. multiprocessing's own fork server
would need a ``__main__`` guard in the user's script, and would leave a worker behind that hangs.
"""

import contextlib
import gc
import mmap
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any, NamedTuple

from .board import BYTES, ENDED, EXIT_STATUS, Board, showing
from .pool import Setup, WorkerLostError

COMMAND = (sys.executable, "-P", "-m", f"{__package__}.nursery")

_POLL = 0.02  # seconds
_EXIT_SECONDS = 5.0  # for idle workers to run their exit handlers and close their files


class Order(NamedTuple):
    """What a process reads from its standard input. With a ``board``, which is a file, it is a worker."""

    address: Any
    key: bytes
    folder: str
    paths: list[str]
    setup: Setup
    fork: bool
    board: str = ""


def open_board(path: str | Path) -> Board:
    with Path(path).open("r+b") as file:
        return Board(mmap.mmap(file.fileno(), BYTES))


def kill_family(pid: int) -> None:
    """End a worker and the programs that its model has started."""
    with contextlib.suppress(OSError):
        os.killpg(pid, signal.SIGKILL) if os.name == "posix" else os.kill(pid, signal.SIGTERM)


def launch(order: Order, environment: dict[str, str] | None = None) -> subprocess.Popen[bytes]:
    """In a session of its own, Ctrl-C reaches only the driver, which then ends the workers."""
    process = subprocess.Popen(COMMAND, stdin=subprocess.PIPE, env=environment, start_new_session=True)
    assert process.stdin is not None
    with contextlib.suppress(BrokenPipeError), process.stdin as pipe:  # its exit status will tell
        pipe.write(pickle.dumps(tuple(order)))
    return process


class _Forked(NamedTuple):
    pid: int

    def poll(self) -> int | None:
        pid, status = os.waitpid(self.pid, os.WNOHANG)
        return os.waitstatus_to_exitcode(status) if pid else None


def _reap(workers: dict[Any, Board]) -> None:
    for worker, board in list(workers.items()):
        if (status := worker.poll()) is not None:
            kill_family(worker.pid)
            board.slots[EXIT_STATUS], board.slots[ENDED] = status, 1
            del workers[worker]


def _nurse(order: Order) -> Order:
    """Start workers on request. This returns only in a forked one, with its order."""
    workers: dict[Any, Board] = {}
    with contextlib.suppress(EOFError, OSError), Client(order.address, authkey=order.key) as owner:
        gc.disable()  # imports make no garbage, and looking for it takes a quarter of their time
        from .reports import call_once

        with contextlib.suppress(Exception):  # the check, or the first task, meets the same and reports it
            call_once(order.setup.warm_up)
        gc.freeze()  # or each worker's collector would touch, and so copy, all that has been loaded
        gc.enable()
        while True:
            _reap(workers)
            if not owner.poll(_POLL):
                continue
            if (request := owner.recv()) is None:
                break
            own = order._replace(address=request[0], board=request[1])
            board = open_board(own.board)
            sys.stdout.flush()
            if not order.fork:
                workers[launch(own)] = board
            elif pid := os.fork():
                workers[_Forked(pid)] = board
            else:
                os.setsid()
                return own
        patience = time.monotonic() + _EXIT_SECONDS
        while workers and time.monotonic() < patience:
            time.sleep(_POLL / 4)
            _reap(workers)
    for worker in workers:
        kill_family(worker.pid)
    shutil.rmtree(order.folder, ignore_errors=True)
    os._exit(0)  # there is nothing to save, and unloading the libraries takes time


def _work(order: Order) -> None:
    """Run tasks in the main thread, until the owner hangs up or memory runs out."""
    from .reports import Report, call_once, run_task

    board = open_board(order.board)
    with contextlib.suppress(EOFError, OSError), Client(order.address, authkey=order.key) as owner:
        owner.send(os.getpid())
        while True:
            task, board.renewable = owner.recv()
            with showing(board):
                report = run_task(task, lambda: call_once(order.setup.check))
            if isinstance(report.error, MemoryError):
                why = f"it ran out of memory (MemoryError: {report.error})"
                owner.send((Report(error=WorkerLostError(why, "crash", board.look())).pickled(), False))
                return
            board.end()
            with contextlib.suppress(OSError, ValueError):  # a model may print, and may have closed it
                sys.stdout.flush()
            owner.send((report.pickled(), True))


def main() -> None:
    order = Order(*pickle.load(sys.stdin.buffer))
    sys.path[:] = order.paths
    _work(order if order.board else _nurse(order))


if __name__ == "__main__":
    main()
