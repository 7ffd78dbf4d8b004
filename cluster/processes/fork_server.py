"""The program that starts worker processes, reports their ends, and ends them when their owner is gone.

It loads the libraries and kernels once, and forks, so that a worker starts or is replaced in milliseconds.
It runs none of the user's code and has no thread, which makes forking safe. multiprocessing's own fork server
would need a ``__main__`` guard in the user's script, and would leave a worker behind that hangs.
"""

import contextlib
import gc
import os
import pickle
import shutil
import subprocess
import sys
import time
from multiprocessing.connection import Client
from typing import Any, NamedTuple

from ..call_status import BYTES, ENDED, EXIT_STATUS, CallStatus, reporting_to
from ..executor import WorkerLostError, WorkerSetup
from .system import SHIELDED_FROM_CTRL_C, kill_with_programs, prepare_for_crash, shared_memory

COMMAND = (sys.executable, "-P", "-m", f"{__package__}.fork_server")

_POLL = 0.02  # seconds
_EXIT_SECONDS = 5.0  # for idle workers to run their exit handlers and close their files


class WorkerConfig(NamedTuple):
    """What a process reads from its standard input. With a ``status_file``, it is a worker."""

    address: Any
    key: bytes
    folder: str
    paths: list[str]
    setup: WorkerSetup
    fork: bool
    status_file: str = ""


def open_call_status(path: str) -> CallStatus:
    return CallStatus(shared_memory(path, BYTES))


def launch(config: WorkerConfig, environment: dict[str, str] | None = None) -> subprocess.Popen[bytes]:
    process = subprocess.Popen(COMMAND, stdin=subprocess.PIPE, env=environment, **SHIELDED_FROM_CTRL_C)
    assert process.stdin is not None
    # If it has ended already, its exit status will tell. The error is EPIPE or, on Windows, EINVAL.
    with contextlib.suppress(OSError), process.stdin as pipe:
        pipe.write(pickle.dumps(tuple(config)))
    return process


class _Forked(NamedTuple):
    pid: int

    def poll(self) -> int | None:
        pid, status = os.waitpid(self.pid, os.WNOHANG)
        return os.waitstatus_to_exitcode(status) if pid else None


def _reap(workers: dict[Any, CallStatus]) -> None:
    for worker, status in list(workers.items()):
        if (exit_status := worker.poll()) is not None:
            kill_with_programs(worker.pid)
            status.fields[EXIT_STATUS], status.fields[ENDED] = exit_status, 1
            del workers[worker]


def _serve_forks(config: WorkerConfig) -> WorkerConfig:
    """Start workers on request. This returns only in a forked one, with its configuration."""
    workers: dict[Any, CallStatus] = {}
    with contextlib.suppress(EOFError, OSError), Client(config.address, authkey=config.key) as owner:
        gc.disable()  # imports make no garbage, and looking for it takes a quarter of their time
        from ..messages import call_once

        with contextlib.suppress(Exception):  # the check, or the first task, meets the same and reports it
            call_once(config.setup.warm_up)
        gc.freeze()  # or each worker's collector would touch, and so copy, all that has been loaded
        gc.enable()
        while True:
            _reap(workers)
            if not owner.poll(_POLL):
                continue
            if (request := owner.recv()) is None:
                break
            own = config._replace(address=request[0], status_file=request[1])
            status = open_call_status(own.status_file)
            sys.stdout.flush()
            if not config.fork:
                workers[launch(own)] = status
            elif pid := os.fork():
                workers[_Forked(pid)] = status
            else:
                os.setsid()
                return own
        patience = time.monotonic() + _EXIT_SECONDS
        while workers and time.monotonic() < patience:
            time.sleep(_POLL / 4)
            _reap(workers)
    for worker in workers:
        kill_with_programs(worker.pid)
    shutil.rmtree(config.folder, ignore_errors=True)
    os._exit(0)  # there is nothing to save, and unloading the libraries takes time


def _work(config: WorkerConfig) -> None:
    """Run tasks in the main thread, until the owner hangs up or memory runs out."""
    from ..messages import Reply, call_once, run_call

    prepare_for_crash()
    status = open_call_status(config.status_file)
    with contextlib.suppress(EOFError, OSError), Client(config.address, authkey=config.key) as owner:
        owner.send(os.getpid())
        while True:
            task, status.can_retry = owner.recv()
            with reporting_to(status):
                reply = run_call(task, lambda: call_once(config.setup.check))
            if isinstance(reply.error, MemoryError):
                why = f"it ran out of memory (MemoryError: {reply.error})"
                lost = WorkerLostError(why, "crash", status.running_call())
                owner.send((Reply(error=lost).pickled(), False))
                return
            status.end()
            with contextlib.suppress(OSError, ValueError):  # a model may print, and may have closed it
                sys.stdout.flush()
            owner.send((reply.pickled(), True))


def main() -> None:
    config = WorkerConfig(*pickle.load(sys.stdin.buffer))
    sys.path[:] = config.paths
    _work(config if config.status_file else _serve_forks(config))


if __name__ == "__main__":
    main()
