"""A sweep that a test can hold, slow down or poison, and ways to wait on it without fixed sleeps."""

import contextlib
import ipaddress
import signal
import subprocess
import sys
import time
import uuid

import psutil
import pytest
import xarray as xr

import metasweep as ms
from metasweep.cli.main import main

PATIENCE = 240  # seconds; only a failing test waits this long
AWKWARD = """it's a "folder" $(touch oops) `y` 100%j; é"""

MODEL = """
import math, os, signal, time
from pathlib import Path
import metasweep as ms

HERE = Path({folder!r})

@ms.model(outputs=["total"])
def steered(x, y):
    if y == 1:  # once in each block
        job = os.environ.get("SLURM_JOB_ID") or os.environ.get("JOB_ID", 0)
        (HERE / "calls" / f"{{x:g}} {{os.getpid()}} {{job}}").touch()
        while x > 2 and (HERE / "hold").exists():
            time.sleep(0.05)
        if (HERE / "slow").exists():
            time.sleep(float((HERE / "slow").read_text() or 0))
        if x == 2 and (HERE / "poison").exists():
            os.kill(os.getpid(), signal.SIGKILL)
    return math.sin(x) + y / 7
"""

BUILT_IN = {
    "model": "wires.plasma",
    "inputs": {
        "a": {"start": "5 mm", "stop": "20 mm", "num": 12},
        "b": {"start": "5 mm", "stop": "20 mm", "num": 5},
        "wire_radius": "0.1 mm",
    },
}


def until(condition, what):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"waited in vain for {what}")
        time.sleep(0.1)
    return value


def assert_same(found, expected):
    xr.testing.assert_equal(found.load(), expected.load())


def listening(process):
    """The addresses on which a process and its descendants listen."""
    found = []
    for member in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [link.laddr for link in member.net_connections("tcp") if link.status == "LISTEN"]
    return found


def is_loopback(host):
    return ipaddress.ip_address(host).is_loopback


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def as_in_a_terminal():
    for number in (signal.SIGINT, signal.SIGHUP):  # tests in the background, or under nohup, ignore these
        signal.signal(number, signal.SIG_DFL)


class Sweep:
    """Eight blocks of three points. With the switch "hold", the first two end and the others wait."""

    block_size = 3

    def __init__(self, folder):
        self.folder, self.spec, self.store = folder, folder / "sweep.toml", folder / "out.zarr"
        self.module = folder / f"steered_{uuid.uuid4().hex}.py"
        (folder / "calls").mkdir(parents=True)
        self.module.write_text(MODEL.format(folder=str(folder)), encoding="utf-8")
        self.spec.write_text(
            f'model = "{self.module.stem}:steered"\n[inputs]\nx = [1, 2, 3, 4, 5, 6, 7, 8]\ny = [1, 2, 3]\n'
        )
        self.clean = ms.run(self.spec, folder / "clean.zarr", progress=False).load()
        self.forget_calls()
        self.processes, self.prefix = [], []

    def switch(self, name, value=""):
        """Set a switch of the model, or with None clear it."""
        (self.folder / name).unlink() if value is None else (self.folder / name).write_text(str(value))

    def calls(self):
        """The (x, process, job) of each block that was begun."""
        return sorted(tuple(map(int, path.name.split())) for path in (self.folder / "calls").iterdir())

    def forget_calls(self):
        for path in (self.folder / "calls").iterdir():
            path.unlink()

    def held(self):
        """Wait until a worker is in a held block, and return its (process, job)."""

        def find():
            for process in self.processes:
                assert process.poll() is None, self.output()
            return [call[1:] for call in self.calls() if call[0] > 2]

        return until(find, "a block to be held")[0]

    def done(self):
        return len(list(self.store.glob("status/c/*/0")))

    def arguments(self, command, *options):
        blocks = ["--block-size", str(self.block_size)] * bool(self.block_size)
        return [command, str(self.spec), "--out", str(self.store), *blocks, *map(str, options)]

    def call(self, command, *options):
        return main(self.arguments(command, *options))

    def command(self, arguments, constants=()):
        """``constants`` shortens the waits of the product, by their full names below ``metasweep``."""
        lines = [
            f"import metasweep.{name.rpartition('.')[0]}; metasweep.{name} = {value}"
            for name, value in dict(constants).items()
        ]
        script = "\n".join([*lines, "from metasweep.cli.main import main", "raise SystemExit(main())"])
        return [*self.prefix, sys.executable, "-P", "-c", script, *map(str, arguments)]

    def ask(self, *arguments):
        """The exit status and all output of a command, in a process of its own."""
        done = subprocess.run(self.command(arguments), capture_output=True, text=True, timeout=PATIENCE)
        return done.returncode, done.stdout + done.stderr

    def run_from_cache(self, spec):
        """A local run with the machine code that workers load. One that compiles it may round otherwise."""
        for _ in ("may compile", "loads"):
            status, output = self.ask("run", spec, "--out", self.folder / "local.zarr", "--overwrite")
            assert status == 0, output
        return ms.open(self.folder / "local.zarr")

    def start(self, *options, constants=()):
        """`metasweep run` in a process of its own."""
        with (self.folder / "output").open("w") as output:
            command = self.command(self.arguments("run", *options), constants)
            process = subprocess.Popen(command, stdout=output, stderr=output, preexec_fn=as_in_a_terminal)
        self.processes.append(process)
        return self.processes[-1]

    def finish(self):
        return self.processes.pop().wait(PATIENCE)

    def output(self):
        return (self.folder / "output").read_text()

    def assert_clean(self):
        assert_same(ms.open(self.store), self.clean)
        if not self.prefix:  # the probe of a driver that was killed on another host has to stay
            assert not list(self.store.glob("_sweep/probe*"))

    def close(self):
        (self.folder / "hold").unlink(missing_ok=True)
        for process in self.processes:
            process.terminate()
            process.wait(PATIENCE)


def write_profile(folder, /, driver="", **keys):
    """A profile for the test's queue. Values are TOML."""
    keys = {
        "system": '"slurm"',
        "cores": 1,
        "memory": '"1 GB"',
        "walltime": '"20 min"',
        "interface": '"lo"',
        "folder": '"jobs"',
    } | keys
    lines = [f"{key} = {value}" for key, value in keys.items() if value is not None]
    (folder / "site.toml").write_text("\n".join([*lines, "[driver]", driver]), encoding="utf-8")
    return folder / "site.toml"
