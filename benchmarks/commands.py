"""Wall times as a user meets them: start-up, the demo, two workers against one, and the plan's estimate."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr
from measure import SHARED_CORES, Row

import metasweep as ms
from metasweep.sweeps.run.estimate import estimate
from metasweep.sweeps.spec.load import load_spec

GUIDES = {
    "model": "waveguide.passband",
    "inputs": {
        "b": {"start": "5 mm", "stop": "20 mm", "num": 1000},
        "c": {"start": "5 mm", "stop": "20 mm", "num": 2000},
        "a": "10 mm",
        "loading": "electric_transverse",  # the dearest: its band can turn, and must be searched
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
    first, *later = (
        command("demo", "--out", f"{folder}/{name}", METASWEEP_CACHE_DIR=f"{folder}/cache") for name in "1234"
    )
    again = min(later)
    result = f"{first:.0f} s while compiling, then {again:.1f} s"
    yield Row("`metasweep demo`", result, "20 s warm", again < 20)


def timed_run(spec: dict[str, Any], out: str, **options: Any) -> tuple[float, xr.Dataset]:
    start = time.perf_counter()
    ds = ms.run(spec, out, progress=False, **options)
    return time.perf_counter() - start, ds[["bandwidth", "backward", "status"]]


def scaling(folder: str) -> Iterator[Row]:
    planned = estimate(load_spec(GUIDES).space, 2).seconds
    single = {**GUIDES, "inputs": {**GUIDES["inputs"], "b": "10 mm", "c": "10 mm"}}
    for name, options in (("threads", {}), ("processes", {"cluster": "local"})):
        trials = [
            timed_run(GUIDES, f"{folder}/{name}{n}", workers=n, overwrite=True, **options) for n in (1, 2) * 3
        ]
        xr.testing.assert_equal(trials[-2][1], trials[-1][1])
        one, two = (min(seconds for seconds, _ in trials[start::2]) for start in (0, 1))
        idle = [timed_run(single, f"{folder}/{name}{n}-idle", workers=n, **options)[0] for n in (1, 2)]
        gain = (one - idle[0]) / (two - idle[1])
        steady = f"{gain:.2f} x without the {idle[1]:.1f} s of start-up"
        result = f"{one:.1f} s and {two:.1f} s: {one / two:.2f} x, or {steady}"
        work = f"2 x 10⁶ guides on one and on two {name}"
        yield Row(work, result, "1.7 x", gain >= 1.7, slower=gain < SHARED_CORES)
        if name == "threads":
            ratio = planned / two
            yield Row(
                "`plan`'s estimate for them", f"{ratio:.2f} x the time taken", "0.5 to 2 x", 0.5 <= ratio <= 2
            )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from start_up(folder)
        yield from scaling(folder)
