"""`pattern.transmission` through `evaluate`, on one core, beside a full solve at each frequency."""

import functools
import json
import sys
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
from measure import Row, child, cpu_seconds, one_core, peak_megabytes

import metasweep as ms
from metasweep.physics.pattern import board, scattering

FREQUENCIES = np.linspace(1.5e9, 15e9, 201)
COMPARED = slice(None, None, 25)  # with the highest, so that the mesh is the same
BAR_SECONDS, BAR_MEGABYTES = 0.15, 300

FR4 = {"eps": 4.4, "loss_tangent": 0.02, "thickness": "0.8 mm"}
JERUSALEM = [
    {"shapes": [{"shape": "jerusalem_cross", "size": "9.2 mm", "width": "0.6 mm", "cap": "4 mm"}]},
    FR4,
]
RING = {"shape": "split_ring", "width": "0.6 mm", "gap": "0.4 mm"}
RINGS = [{"shapes": [RING | {"radius": "4 mm"}, RING | {"radius": "3.1 mm", "rotate": "180 deg"}]}, FR4]
CELLS = {
    "a Jerusalem cross, face on": (JERUSALEM, "0 deg"),
    "a Jerusalem cross, at 29°": (JERUSALEM, "29 deg"),
    "two split rings, at 29°": (RINGS, "29 deg"),
}


def sweep(stack: Any, angle: str, frequency: np.ndarray = FREQUENCIES) -> np.ndarray:
    inputs = {"stack": stack, "a": "10 mm", "frequency": frequency, "incidence_angle": angle}
    return ms.evaluate("pattern.transmission", **inputs).s21.values


def plain(stack: Any, angle: str) -> tuple[np.ndarray, float]:
    """S21 at the compared frequencies without snapshots or symmetry, and the seconds for all at that rate."""
    with (
        mock.patch.object(scattering, "_FEWEST_TO_REDUCE", np.inf),
        mock.patch.object(board, "find_mirrors", return_value=[]),
    ):
        one = cpu_seconds(lambda: sweep(stack, angle, FREQUENCIES[-1:]), 1)
        start = time.process_time()
        found = sweep(stack, angle, FREQUENCIES[COMPARED])
        each = (time.process_time() - start - one) / (len(found) - 1)
    return found, one + each * (len(FREQUENCIES) - 1)


def rows() -> Iterator[Row]:
    with one_core():
        for name, (stack, angle) in CELLS.items():
            expected, theirs = plain(stack, angle)
            np.testing.assert_allclose(sweep(stack, angle)[COMPARED], expected, atol=1e-4)
            seconds = cpu_seconds(functools.partial(sweep, stack, angle))
            work = f"`pattern.transmission`, {name}, 201 frequencies"
            result = f"{seconds * 1e3:.0f} ms: {theirs / seconds:.0f} x a full solve at each"
            bar = (f"{BAR_SECONDS * 1e3:g} ms", seconds <= BAR_SECONDS) if stack is JERUSALEM else ()
            yield Row(work, result, *bar)
        peak = child("pattern.py", [JERUSALEM, "29 deg"])
        work = "A new process that sweeps the Jerusalem cross"
        yield Row(work, f"{peak:.0f} MB at its peak", f"{BAR_MEGABYTES} MB", peak <= BAR_MEGABYTES)


if __name__ == "__main__":
    sweep(*json.load(sys.stdin))
    print(peak_megabytes())
