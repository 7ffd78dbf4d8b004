"""Worker processes on this machine. They are a program of their own, so a script needs no main guard."""

import contextlib
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import psutil

from .owned import LOOPBACK, OwnedPool
from .pool import PoolError
from .scripts import worker_command
from .threads import usable_cores


class LocalPool(OwnedPool):
    max_wait = 600.0

    def __init__(self, processes: int | None = None, paths: Iterable[Path] = ()) -> None:
        super().__init__(paths)
        self.processes = processes or usable_cores()

    def start(self, stack: contextlib.ExitStack) -> None:
        self.start_scheduler(stack, LOOPBACK, dashboard=True)
        command = worker_command(sys.executable, self.address, self.keys, "local", self.processes)
        # In a session of its own, Ctrl-C reaches only the driver, which then ends the workers.
        self._program = subprocess.Popen(
            [*command, "--quiet"], stdin=subprocess.DEVNULL, start_new_session=True
        )
        stack.callback(self._stop)
        self.news.put(f"{self.processes} worker process(es); dask's dashboard: {self.client.dashboard_link}")

    def watch(self) -> None:
        super().watch()
        if (status := self._program.poll()) is not None:
            raise PoolError(f"the worker processes ended early, with exit status {status}")

    def why_no_workers(self) -> str:
        return "the processes are starting"

    def _stop(self) -> None:
        family: list[psutil.Process] = []
        if self._program.poll() is None:
            with contextlib.suppress(psutil.Error):
                parent = psutil.Process(self._program.pid)
                parent.suspend()  # or it would restart them
                family = parent.children(recursive=True)
        for process in family:
            with contextlib.suppress(psutil.Error):
                # multiprocessing's tracker outlives this signal, to clear away what the others leave.
                process.terminate() if "resource_tracker" in " ".join(process.cmdline()) else process.kill()
        self._program.kill()
        self._program.wait()
