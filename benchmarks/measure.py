"""Clocks, child processes and the rows of the result table."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).parent
PEERS = HERE.parent / ".venv-peers"
#: xyzpy imports matplotlib, and MKL has NGSolve's fastest sparse solver.
PEER_PACKAGES = ("treams==0.4.7", "xyzpy==1.3.5", "matplotlib", "ngsolve==6.2.2608", "mkl==2026.2.2")


#: The same work varies by up to this factor from one run to the next on a shared machine.
NOISE = 2.0
#: There the gain of a second core varies from 1.6 to 2. Below this, the work has ceased to divide.
SHARED_CORES = 1.4


class Row(NamedTuple):
    """To miss its bar is to have become slower. A row that is known to miss it, or to sit on it, says
    by ``slower`` whether it has.
    """

    work: str
    result: str
    bar: str = ""
    met: bool | None = None
    slower: bool | None = None

    @property
    def missed(self) -> bool:
        return self.met is not None and not self.met

    @property
    def fails(self) -> bool:
        return self.missed if self.slower is None else bool(self.slower)


def cpu_seconds(call: Callable[[], Any], repeats: int = 5) -> float:
    """The least CPU time of several calls, after one that may compile or load."""
    call()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def peak_megabytes() -> float:
    """Not getrusage's, which starts from the parent's peak."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def child(script: str, request: Any, python: str | Path = sys.executable) -> Any:
    """Hand JSON to one of these scripts in a new process, and return the JSON on its last line."""
    done = subprocess.run(
        [python, HERE / script], input=json.dumps(request), stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def peer(request: Any, script: str = "peers.py") -> Any:
    """As `child`, in the peers' own environment. It is made on first use, and renewed if its list changes."""
    ready, wanted = PEERS / "ready", "\n".join(PEER_PACKAGES)
    if not ready.exists() or ready.read_text() != wanted:
        if not (PEERS / "bin/pip").exists():
            python = os.environ.get("PEERS_PYTHON", "python3.12")  # treams 0.4.7 needs 3.12
            subprocess.run([python, "-m", "venv", PEERS], check=True)
        subprocess.run([PEERS / "bin/python", "-m", "pip", "install", "--quiet", *PEER_PACKAGES], check=True)
        ready.write_text(wanted)
    return child(script, request, PEERS / "bin/python")
