"""A user's module of slow and misbehaving models, which a test steers through files beside it."""

import subprocess
import sys
import uuid

from cluster_kit import PATIENCE, as_in_a_terminal

from metasweep.cli.main import main

MODULE = '''
import ctypes, os, resource, signal, subprocess, sys, time
from pathlib import Path
import numpy as np
import metasweep as ms

HERE = Path({folder!r})
HOW = ("sysexit", "exit", "segv", "memory", "hang")
leaked = []

def note(xs):
    with (HERE / "calls").open("a") as calls:
        calls.write("".join(f"{{x:g}} {{os.getpid()}}\\n" for x in np.ravel(xs)))

def misbehave(how):
    if how == "sysexit": sys.exit()
    if how == "exit": os._exit(0)
    if how == "segv":
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.kill(os.getpid(), signal.SIGSEGV)
    if how == "memory": raise MemoryError("matrix too large")
    if (HERE / "program").exists():
        (HERE / "program").write_text(str(subprocess.Popen(["sleep", "600"]).pid))
    ctypes.PyDLL(None).sleep(3600)  # with the GIL held

@ms.model(inputs={{"how": HOW}}, outputs=["y"])
def bad(x, how, at=77.0, every=1e9):
    note(x)
    if x % every == at:
        misbehave(how)
    return 2 * x

@ms.model(inputs={{"how": HOW}}, outputs=["y"], vectorized=True)
def bad_arrays(x, how, at=77.0):
    if np.any(x == at):
        misbehave(how)
    return 2 * x

@ms.model(outputs=["y"])
def gated(x, low=0.0, high=1e9, free=0.0, seconds=0.0):
    """From low to high, the first free points are slow, and the others wait while the gate is shut."""
    if x > 0 and (HERE / "ctrl-c").exists():
        raise KeyboardInterrupt
    note(x)
    if low <= x < high:
        time.sleep(seconds if x < low + (free or high) else 0)
        while x >= low + free and (HERE / "shut").exists():
            time.sleep(0.02)
    return 2 * x

@ms.model(outputs=["y"])
def leaky(x):
    note(x)
    leaked.append(x)
    if len(leaked) > 7:
        raise MemoryError
    return 2 * x
'''


class Solvers:
    def __init__(self, folder):
        self.folder, self.store, self.name = folder, folder / "out.zarr", f"solvers_{uuid.uuid4().hex}"
        self.module = folder / f"{self.name}.py"
        self.module.write_text(MODULE.format(folder=str(folder)))
        self.gate, self.process = folder / "shut", None

    def spec(self, function, count, where="", **inputs):
        """Write the spec of x from 0 up to count."""
        lines = [f'model = "{self.name}:{function}"', f'where = "{where}"', "[inputs]"]
        lines += [f"x = {{ start = 0, stop = {count - 1}, step = 1 }}"]
        (self.folder / "s.toml").write_text("\n".join([*lines, *(f"{k} = {v!r}" for k, v in inputs.items())]))
        return self.folder / "s.toml"

    def arguments(self, *options):
        return ["run", str(self.folder / "s.toml"), "--out", str(self.store), *map(str, options)]

    def run(self, *options):
        return main(self.arguments(*options))

    def start(self, *options):
        script = "from metasweep.cli.main import main\nraise SystemExit(main())"
        with (self.folder / "output").open("w") as output:
            command = [sys.executable, "-c", script, *self.arguments(*options)]
            self.process = subprocess.Popen(
                command, stdout=output, stderr=output, preexec_fn=as_in_a_terminal
            )

    def output(self):
        return (self.folder / "output").read_text()

    def finish(self):
        self.gate.unlink(missing_ok=True)
        return self.process.wait(PATIENCE) if self.process else None

    def _noted(self):
        path = self.folder / "calls"
        return (
            [tuple(map(int, line.split())) for line in path.read_text().splitlines()] if path.exists() else []
        )

    def calls(self):
        return sorted(x for x, _ in self._noted())

    def pids(self, low=0):
        return {pid for x, pid in self._noted() if x >= low}

    def forget_calls(self):
        (self.folder / "calls").unlink()
