"""Tasks and their results, as they travel between processes.

They travel as bytes. So a scheduler needs neither metasweep nor the user's code, only the process that calls
a model loads it, and an error that dask itself reports is never the task's own.
"""

import functools
import io
import pickle
import socket
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

#: A task that only makes its process do its check.
CHECK_ONLY = pickle.dumps(bool)


class Reply(NamedTuple):
    """How a task ended. ``seconds`` leaves out the check."""

    value: Any = None
    error: Exception | None = None
    seconds: float = 0.0

    def result(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value

    def pickled(self) -> bytes:
        return bytes(cloudpickle.dumps(self))


def pickle_call(call: Callable[[], Any], shared: object) -> bytes:
    """A pickled call, with a mark in place of the shared object."""

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            return "shared" if value is shared and shared is not None else None

    file = io.BytesIO()
    Pickler(file).dump(call)
    return file.getvalue()


class _Unpickler(pickle.Unpickler):
    shared: object = None

    def persistent_load(self, mark: Any) -> object:
        return self.shared


def run_call(task: bytes, check: Callable[[], object]) -> Reply:
    """Make a pickled call, after the check that gives its shared object."""
    try:
        unpickler = _Unpickler(io.BytesIO(task))
        unpickler.shared = check()
        call, start = unpickler.load(), time.monotonic()
        return Reply(call(), seconds=time.monotonic() - start)
    except Exception as error:
        error.add_note(f"On {socket.gethostname()}:\n{traceback.format_exc()}")
        return Reply(error=error)


@functools.lru_cache(maxsize=8)
def call_once(pickled: bytes) -> object:
    """The result of a pickled call of a `WorkerSetup`, which may be empty."""
    return pickle.loads(pickled)() if pickled else None
