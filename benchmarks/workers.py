"""Wall times of slow points on many workers, and of starting worker processes."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from commands import GUIDES, timed_run
from measure import Row

import metasweep as ms

MODEL = """
import time
import metasweep as ms

@ms.model(outputs=["y"])
def sleeping(x, low, high, seconds):
    time.sleep(seconds if low <= x < high else 0.001)
    return 2 * x
"""
PLACES = {"processes": [], "threads": ["--cluster", "threads"], "a local cluster": ["--cluster", "local"]}


def sleep_through(
    folder: Path, count: int, first: int, slow: range, seconds: float, options: list[str]
) -> float:
    """The time of `metasweep run` on 20 workers, for x from ``first`` up to ``count``."""
    inputs = f"x = {{ start = 0, stop = {count - 1}, step = 1 }}\nlow = {slow.start}\nhigh = {slow.stop}"
    head = f'model = "sleepers:sleeping"\nwhere = "x >= {first}"'
    (folder / "s.toml").write_text(f"{head}\n[inputs]\n{inputs}\nseconds = {seconds}")
    command = [Path(sys.executable).with_name("metasweep"), "run", "s.toml", "-o", "s.zarr", "--overwrite"]
    start = time.perf_counter()
    subprocess.run([*command, "--workers", "20", *options], cwd=folder, check=True, capture_output=True)
    taken = time.perf_counter() - start
    np.testing.assert_array_equal(ms.open(folder / "s.zarr").y[first:], 2 * np.arange(first, count))
    return taken


def slow_points(folder: Path) -> Iterator[Row]:
    (folder / "sleepers.py").write_text(MODEL)
    for place, options in PLACES.items():
        start_up = min(sleep_through(folder, 20, 0, range(0), 0, options) for _ in range(2))
        taken = sleep_through(folder, 200, 100, range(200), 2, options)
        ratio = (taken - start_up) / 10
        result = f"{taken:.1f} s: {ratio:.2f} x the ideal 10 s, after {start_up:.1f} s of start-up"
        yield Row(
            f"200 points of 2 s, the first half excluded, on 20 workers: {place}",
            result,
            "1.5 x",
            ratio <= 1.5,
        )
        if not options:
            taken = sleep_through(folder, 4000, 0, range(2000, 2100), 1, options)
            result = f"{taken - start_up:.1f} s after start-up; the ideal is 5.2 s"
            yield Row("4,000 points of 1 ms, but for 100 in a row of 1 s, on 20 workers", result)


def starting(folder: Path) -> Iterator[Row]:
    """A whole run of one point of a compiled model, from a Python that has metasweep loaded."""
    single = {**GUIDES, "inputs": {**GUIDES["inputs"], "b": "10 mm", "c": "10 mm"}}
    options = {"cluster": "local", "workers": 2, "overwrite": True}
    seconds = min(timed_run(single, str(folder / "one.zarr"), **options)[0] for _ in range(4))
    yield Row("Starting local worker processes", f"{seconds:.1f} s", "3 s", seconds <= 3)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from starting(Path(folder))
        yield from slow_points(Path(folder))
