"""Cheap models and specs for testing the pipeline, importable by child processes too."""

import os
import time
from pathlib import Path

import numpy as np
import xarray as xr

import metasweep as ms


def note_calls(*arrays):
    """Append the points to the file in TOY_LOG, if that is set."""
    if path := os.environ.get("TOY_LOG"):
        rows = zip(*(array.ravel().tolist() for array in np.broadcast_arrays(*arrays)), strict=True)
        with Path(path).open("a") as log:
            log.write("".join(f"{x!r} {y!r}\n" for x, y in rows))
    time.sleep(float(os.environ.get("TOY_SLEEP", 0)))


def calls(log):
    return [tuple(map(float, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


@ms.model(
    inputs={"x": "m", "kind": ("plain", "double")},
    outputs=[
        ms.Output("wave", "Hz"),
        ms.Output("phase", dtype=complex),
        ms.Output("high", dtype=bool),
        ms.Output("side", classes=("left", "right")),
        ms.Output("powers", dims=(ms.Dimension("power", 3),)),
    ],
    vectorized=True,
)
def ripple(x, y, kind="plain"):
    """Every type of output."""
    note_calls(x, y)
    wave = np.sin(x + 10 * y) * (2 if kind == "double" else 1)
    return wave, np.exp(1j * wave), wave > 0, np.where(x < y, "left", "right"), wave[..., None] ** [1, 2, 3]


@ms.model(outputs={"total": "1"})
def fragile(x, y):
    """Raises where x is one of the numbers in TOY_FAIL, or everywhere if that is 'all'."""
    note_calls(x, y)
    broken = os.environ.get("TOY_FAIL", "").split()
    if "all" in broken or f"{x:g}" in broken:
        raise ValueError(f"no luck at {x:g}")
    return x + y


def spec(model=ripple, nx=12, ny=10, **inputs):
    axes = {"x": {"start": 1, "stop": nx, "num": nx}, "y": {"start": 1, "stop": ny, "num": ny}}
    return {"model": model, "inputs": axes | inputs}


def run(spec, out, **options):
    return ms.run(spec, out, **{"progress": False, **options})


def assert_same(got, expected):
    """Equal values and coordinates, whatever the attributes."""
    xr.testing.assert_equal(got.compute(), expected.compute())
