"""Runs of a toy sweep in child processes, for tests that kill, starve or race them."""

import errno
import itertools
import multiprocessing
import os
import resource
import signal
import sys

import toys

from metasweep.cli.main import main

SPEC = 'model = "toys:ripple"\n[inputs]\nx = { start = 1, stop = 8, num = 8 }\ny = [1, 2, 3, 4, 5, 6]\n'

_CONTEXT = multiprocessing.get_context("forkserver")  # imports once, and then starts each child at once
_CONTEXT.set_forkserver_preload(["metasweep.workflows.datasets", "metasweep.cli.main", "pint", "dask.array"])


def start(folder, fate=None, after=0, sleep=0.0):
    """Start `metasweep run` on folder/s.zarr, and return once it is about to begin."""
    folder.mkdir(exist_ok=True)
    (folder / "s.toml").write_text(SPEC)
    ready = _CONTEXT.Event()
    process = _CONTEXT.Process(target=_live, args=(folder, fate, after, sleep, ready))
    process.start()
    assert ready.wait(120)
    return process


def arguments(folder):
    return ["run", str(folder / "s.toml"), "--out", str(folder / "s.zarr"), "--block-size", "6", "-q"]


def _live(folder, fate, after, sleep, ready):
    os.environ.update(TOY_SLEEP=str(sleep))
    os.environ.pop("TOY_LOG", None)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.stderr = (folder / f"{os.getpid()}.err").open("w", buffering=1)
    toys.ms.evaluate(toys.ripple, x="1 m", y=1)
    steps = itertools.count(1)

    def watch(event, args):
        if event in ("os.rename", "os.link") and next(steps) >= after:
            if fate == "killed":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if fate == "size limit":
        resource.setrlimit(resource.RLIMIT_FSIZE, (after, after))
    elif fate:
        sys.addaudithook(watch)
    ready.set()
    sys.exit(main([*arguments(folder), "--workers", "2", "--cluster", "threads"]))


def errors(folder):
    return "".join(path.read_text() for path in folder.glob("*.err"))
