"""Worker processes, each watched by the thread that gave it a task.

A model runs in the main thread of a process of its own. So it may set signal handlers or hold the GIL, and
when it crashes or hangs, the thread that watches knows at which point.
"""

import concurrent.futures
import contextlib
import os
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from multiprocessing.connection import Listener
from pathlib import Path
from typing import Any

from .. import thread_limits
from ..call_status import ENDED, EXIT_STATUS, CallStatus
from ..executor import ClusterError, WorkerLostError, WorkerSetup
from ..messages import CHECK_ONLY, Reply
from .fork_server import WorkerConfig, launch, open_call_status
from .system import describe_end, kill_with_programs, new_address, new_private_folder

#: On macOS, system libraries do not survive a fork.
FORK = sys.platform == "linux"

_POLL = 0.05  # seconds
_GRACE_SECONDS = 3.0  # at the end, for the tasks under way to keep what they have
_STARTS = 3  # a process may be killed from outside while it starts

#: Is shown a task's status again and again while it runs.
Watcher = Callable[[CallStatus], object]


def _ignore(status: CallStatus) -> None:
    pass


def import_paths(*folders: Path) -> tuple[str, ...]:
    """Those folders, and the ones that this process imports from beyond its installation."""
    homes = (sys.prefix, sys.base_prefix)
    paths = (Path(entry).absolute() for entry in sys.path)
    own = [path for path in paths if path.is_dir() and not any(map(path.is_relative_to, homes))]
    return tuple(map(str, (*folders, *own)))


def _accept(listener: Listener, alive: Callable[[], bool]) -> Any:
    """The connection of a new process. A listener has no timeout, so a thread waits in it."""
    accepted: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def wait() -> None:
        with contextlib.suppress(OSError, EOFError):
            accepted.set_result(listener.accept())

    threading.Thread(target=wait, name="metasweep-accept", daemon=True).start()
    while not concurrent.futures.wait([accepted], _POLL).done:
        if not alive():
            raise EOFError
    return accepted.result()


class _ForkServer:
    """This end of the program in `fork_server`."""

    def __init__(self, setup: WorkerSetup, single_threaded: bool) -> None:
        self.folder, self.key = new_private_folder(), os.urandom(32)
        self._lock, self._link = threading.Lock(), None
        self._listener = Listener(new_address(self.folder), authkey=self.key)
        paths = list(dict.fromkeys([*sys.path, *setup.paths]))
        config = WorkerConfig(self._listener.address, self.key, self.folder, paths, setup, FORK)
        self.process = launch(config, os.environ | (thread_limits.ENVIRONMENT if single_threaded else {}))

    def alive(self) -> bool:
        return self.process.poll() is None

    def ask(self, request: tuple[Any, str] | None) -> None:
        with self._lock:
            if self._link is None:
                with self._listener:
                    self._link = _accept(self._listener, self.alive)
            self._link.send(request)

    def close(self, used: bool) -> None:
        """One that was never ``used`` may still be compiling, and is not waited for."""
        if used:
            with contextlib.suppress(OSError, EOFError):
                self.ask(None)
        else:
            self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):  # its socket may have gone with the folder
            self._listener.close()
        shutil.rmtree(self.folder, ignore_errors=True)


class _Worker:
    """This end of a worker process."""

    def __init__(self, fork_server: _ForkServer) -> None:
        path = str(Path(fork_server.folder, uuid.uuid4().hex))
        self.fork_server, self.status = fork_server, open_call_status(path)
        with Listener(new_address(fork_server.folder), authkey=fork_server.key) as listener:
            fork_server.ask((listener.address, path))
            self.link = _accept(listener, self.alive)
        self.pid = self.link.recv()

    def alive(self) -> bool:
        return not self.status.fields[ENDED] and self.fork_server.alive()

    def kill(self) -> None:
        if not self.status.fields[ENDED]:
            kill_with_programs(self.pid)

    def run(self, task: bytes, can_retry: bool, timeout: float | None, watch: Watcher) -> tuple[bytes, bool]:
        """The task's pickled `Reply`, and whether this process can take another."""
        with contextlib.suppress(OSError, EOFError):
            self.link.send((task, can_retry))
            watch(self.status)
            while not self.link.poll(_POLL):
                watch(self.status)
                call = self.status.running_call()
                if timeout is not None and call and call.seconds > timeout:
                    self.kill()
                    raise WorkerLostError(
                        f"it took longer than the timeout of {timeout:g} s", "timeout", call
                    )
                if not self.alive() and not self.link.poll():  # a program that it started may hold the link
                    raise EOFError
            return self.link.recv()  # type: ignore[no-any-return]
        raise WorkerLostError(self._how_it_ended(), "crash", self.status.running_call())

    def _how_it_ended(self) -> str:
        patience = time.monotonic() + _GRACE_SECONDS
        while self.alive() and time.monotonic() < patience:
            time.sleep(_POLL / 10)
        self.kill()
        if not self.status.fields[ENDED]:
            return "its process was lost"
        return describe_end(self.status.fields[EXIT_STATUS])


class Supervisor:
    """As many processes as threads ask for at once. If ``single_threaded``, so are their libraries."""

    def __init__(self, setup: WorkerSetup, single_threaded: bool = True) -> None:
        self.setup, self._single_threaded = setup, single_threaded
        self._fork_server = _ForkServer(setup, single_threaded)
        self._change = threading.Condition()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._used = self._closed = False

    def run(self, task: bytes, new_process: bool = False, watch: Watcher = _ignore) -> bytes:
        """Run a pickled call, and return its pickled `Reply`. ``watch`` is shown its status as it runs."""
        try:
            worker = self._take(new_process)
            with self._in_use(worker):
                reply, is_fit = worker.run(task, not new_process, self.setup.timeout, watch)
                if not is_fit or new_process:  # a suspect may have left it in any state
                    worker.link.close()
            return reply
        except (WorkerLostError, ClusterError) as error:
            return Reply(error=error).pickled()

    @contextlib.contextmanager
    def _in_use(self, worker: _Worker, then_idle: bool = True) -> Iterator[None]:
        with self._change:
            self._busy.add(worker)
            if self._closed:
                worker.kill()
        try:
            yield
        except BaseException:
            worker.link.close()
            raise
        finally:
            with self._change:
                self._busy.remove(worker)
                if then_idle and not worker.link.closed:
                    self._idle.append(worker)
                self._change.notify_all()

    def _take(self, new_process: bool) -> _Worker:
        with self._change:
            worker = self._idle.pop() if self._idle else None
        if worker is not None and worker.alive() and not new_process:
            return worker
        if worker is not None:
            worker.link.close()
        for _ in range(_STARTS):
            with self._change:
                if self._closed:
                    raise ClusterError("the run has ended")
                if not self._fork_server.alive():
                    self._fork_server.close(used=False)
                    self._fork_server = _ForkServer(self.setup, self._single_threaded)
            try:
                return self._start()
            except (OSError, EOFError) as error:
                why = str(error) or "it ended at once"
            except WorkerLostError as error:
                why = str(error)
        raise ClusterError(f"a worker process cannot start and load the model: {why}")

    def _start(self) -> _Worker:
        """A new process, once it has made its check. If that fails, each of its tasks reports it."""
        worker, self._used = _Worker(self._fork_server), True
        with self._in_use(worker, then_idle=False):
            worker.run(CHECK_ONLY, can_retry=False, timeout=None, watch=_ignore)
        return worker

    def close(self) -> None:
        """Tasks under way get a moment to end their present call and keep what they have."""
        try:
            with self._change:
                self._closed = True
                for worker in self._busy:
                    worker.status.stop()
                self._change.wait_for(lambda: not self._busy, _GRACE_SECONDS)
        finally:
            with self._change:
                for worker in self._busy:
                    worker.kill()
                while self._idle:
                    self._idle.pop().link.close()
            self._fork_server.close(self._used)
