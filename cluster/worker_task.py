"""What happens on a worker round each task: its checks, a cap on threads, and a process apart for a suspect.

Tasks and results travel as bytes. So a scheduler needs neither metasweep nor the user's code, and an error
that dask itself reports is never the task's own.
"""

import contextlib
import functools
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import ThreadpoolController

from .pool import WorkerLostError

_TRIES_APART = 2


class Report(NamedTuple):
    """How a task ended. ``seconds`` leaves out the checks."""

    value: Any = None
    error: Exception | None = None
    seconds: float = 0.0


class _Call:
    """A call that is made by unpickling it."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.parts


def pack(checks: tuple[bytes, ...], task: bytes, apart: bool = False) -> bytes:
    """Bytes on which `pickle.loads` runs a pickled call, and returns its pickled `Report`."""
    return pickle.dumps(_Call(_attend_apart if apart else _attend, checks, task))


_checking = threading.Lock()


@functools.lru_cache(maxsize=64)
def _pass(check: bytes) -> None:
    pickle.loads(check)()


class _ThreadCap:
    """One BLAS and OpenMP thread while any task runs. A borrowed worker gets its own settings back."""

    def __init__(self) -> None:
        self._lock, self._tasks, self._modules = threading.Lock(), 0, 0

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._tasks:
                if self._modules != len(sys.modules):  # the search is slow, and only imports add libraries
                    self._libraries, self._modules = ThreadpoolController(), len(sys.modules)
                self._limits = self._libraries.limit(limits=1)
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._limits.restore_original_limits()


_one_thread = _ThreadCap()


def _attend(checks: tuple[bytes, ...], task: bytes) -> bytes:
    try:
        with _checking:
            for check in checks:
                _pass(check)
        call, start = pickle.loads(task), time.monotonic()
        with _one_thread():
            report = Report(call(), seconds=time.monotonic() - start)
    except Exception as error:
        error.add_note(f"On {socket.gethostname()}:\n{traceback.format_exc()}")
        report = Report(error=error)
    return bytes(cloudpickle.dumps(report))


def _attend_apart(checks: tuple[bytes, ...], task: bytes) -> bytes:
    """As `_attend`, in a child process. If that dies, the task is to blame, and its neighbours are not."""
    for _ in range(_TRIES_APART):
        child = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            input=pickle.dumps((sys.path, checks, task)),
            stdout=subprocess.PIPE,
        )
        if child.returncode == 0 and child.stdout:
            return child.stdout
    code = child.returncode
    how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
    hint = "; it may have run out of memory" * (code == -9)
    return pickle.dumps(Report(error=WorkerLostError(f"it kills the process that runs it ({how}{hint})")))


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # a model may print
        sys.path[:], checks, task = pickle.load(sys.stdin.buffer)
        answer.write(_attend(checks, task))
