"""A cheap model with every kind of output and every status, and stores of it, for testing queries."""

import dataclasses
import shutil

import numpy as np

import metasweep as ms
from metasweep.physics.record import Limit


@ms.model(
    inputs={"a": "m", "b": "m", "kind": ("plain", "double")},
    outputs=[
        ms.Output("tone", "Hz"),
        ms.Output("gain"),
        ms.Output("high", dtype=bool),
        ms.Output("count", dtype=int),
        ms.Output("phase", "m^3", dtype=complex),
        ms.Output("side", classes=("left", "right")),
        ms.Output("q", "rad/m", dims=(ms.Dimension("mode", 2),)),
    ],
    vectorized=True,
)
def _mixed(a, b, kind="plain"):
    """It has ties in `count`, and gaps in `gain` and in the second mode."""
    wave = np.sin(900 * a + 2300 * b) * (2 if kind == "double" else 1)
    q = np.stack([wave, np.where(wave > 0.3, 2 * wave, np.nan)], axis=-1)
    gain = np.where(wave < -0.7, np.nan, np.cos(1700 * a - 500 * b))
    side = np.where(a < b, "left", "right")
    return 6e9 + 1e8 * wave, gain, wave > 0, np.round(2 * wave).astype(int), np.exp(1j * wave) / 3, side, q


def limited(model, *limits):
    return dataclasses.replace(model, limits=limits)


mixed = limited(
    _mixed,
    Limit("crowded", ms.Status.INVALID, "b is too large", lambda b: b > 15.5e-3),
    Limit("small", ms.Status.OUTSIDE_VALIDITY, "a is small", lambda a: a < 5.5e-3),
)

SPEC = {
    "model": mixed,
    "where": "ratio < 1.9 or a > 5 mm",
    "inputs": {
        "kind": ["plain", "double"],
        "a": {"start": "4 mm", "stop": "10 mm", "num": 7},
        "ratio": {"start": 0.1, "stop": 2, "num": 20},
        "b": {"expr": "ratio * a"},
    },
}


def make_store(path, spec=SPEC, block_size=70):
    return ms.run(spec, path, block_size=block_size, progress=False, workers=1)


def part_done(source, path):
    """A copy of a store in which some blocks are still to be done."""
    shutil.copytree(source, path)
    for chunk in sorted(item for item in (path / "status" / "c").rglob("*") if item.is_file())[1::3]:
        chunk.unlink()
    return ms.open(path)
