"""Wall times as a user meets them: start-up, the demo, two workers against one, and the plan's estimate."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from measure import Row

import metasweep as ms
from metasweep.sweeps.estimate import estimate
from metasweep.sweeps.spec.load import load_spec

GUIDES = {
    "model": "waveguide.passband",
    "inputs": {
        "b": {"start": "5 mm", "stop": "20 mm", "num": 1000},
        "c": {"start": "5 mm", "stop": "20 mm", "num": 1000},
        "a": "10 mm",
        "loading": "magnetic_transverse",
        "scatterer": "lorentz",
        "f0": "5 GHz",
        "strength": "50 mm^3",
    },
}


def command(*words: str, **environment: str) -> float:
    start = time.perf_counter()
    script = Path(sys.executable).with_name("metasweep")
    subprocess.run([script, *words], env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


def start_up(folder: str) -> Iterator[Row]:
    seconds = min(command("--help") for _ in range(5))
    yield Row("`metasweep --help`", f"{seconds:.2f} s", "0.3 s", seconds < 0.3)
    first, again = (
        command("demo", "--out", f"{folder}/{name}", METASWEEP_CACHE_DIR=f"{folder}/cache") for name in "12"
    )
    result = f"{first:.0f} s while compiling, then {again:.0f} s"
    yield Row("`metasweep demo`", result, "60 s; 15 s", first < 60 and again < 15)


def scaling(folder: str) -> Iterator[Row]:
    planned = estimate(load_spec(GUIDES).space, 2).seconds
    for name, options in (("threads", {}), ("processes", {"cluster": "local"})):
        seconds, results = [], []
        for workers in (1, 2):
            start = time.perf_counter()
            results.append(
                ms.run(GUIDES, f"{folder}/{name}{workers}", workers=workers, progress=False, **options)
            )
            seconds.append(time.perf_counter() - start)
        xr.testing.assert_equal(*results)
        gain = seconds[0] / seconds[1]
        result = f"{seconds[0]:.1f} s and {seconds[1]:.1f} s: {gain:.2f} x"
        yield Row(f"10⁶ guides on one and two {name}, start-up included", result, "1.7 x", gain >= 1.7)
        if name == "threads":
            ratio = planned / seconds[1]
            yield Row(
                "`plan`'s estimate for them", f"{ratio:.2f} x the time taken", "0.5 to 2 x", 0.5 <= ratio <= 2
            )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from start_up(folder)
        yield from scaling(folder)
