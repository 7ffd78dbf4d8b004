"""`pattern.transmission` through `evaluate`, beside the same method in array-wise NumPy.

Every call that is timed has a geometry that no earlier call had.
"""

import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from measure import HERE, Row, child, one_core, peak_megabytes

import metasweep as ms

MODEL = "pattern.transmission"
MM = 1e-3
FR4 = {"eps": 4.4, "loss_tangent": 0.02, "thickness": 0.8 * MM}
OUTPUTS = ("s11", "s11_cross", "s21", "s21_cross")  # the first column of the S-matrix
EQUAL_TO = 1e-3  # the tolerance of each side's snapshots
BAR_MEGABYTES = 300
#: A ratio of two times varies by up to this factor from run to run. A row near its bar has that leeway.
LEEWAY = 1.4

Inputs = dict[str, Any]


def decade(top: float, a: float, *stack: Inputs) -> Inputs:
    frequency = np.linspace(top / 10, top, 201)
    return {"a": a, "stack": list(stack), "frequency": frequency, "incidence_angle": np.radians(29)}


def shape(name: str, **keys: Any) -> Inputs:
    return {"shape": name, **keys}


def cross(scale: float) -> Inputs:
    metal = shape("cross", size=6.9 * MM * scale, width=0.625 * MM)
    return decade(20e9, 10 * MM, {"shapes": [metal]}, {"eps": 2.0, "thickness": 3 * MM})


def jerusalem_cross(scale: float) -> Inputs:
    metal = shape("jerusalem_cross", size=9.2 * MM * scale, width=0.6 * MM, cap=4 * MM)
    return decade(15e9, 10 * MM, {"shapes": [metal]}, FR4)


def slot_rings(scale: float) -> Inputs:
    slots = [
        shape("split_ring", radius=radius * MM * scale, width=0.3 * MM, gap=0.3 * MM, rotate=turn, cut=True)
        for radius, turn in ((4.95, -np.pi / 2), (4.4, np.pi / 2), (3.85, -np.pi / 2))
    ]
    board = {"eps": 10.2, "loss_tangent": 0.0023, "thickness": 0.13 * MM}
    return decade(14e9, 10.8 * MM, {"fill": True, "shapes": slots}, board)


def slot_filter(scale: float) -> Inputs:
    slot = shape("cross", size=8 * MM * scale, width=1.4 * MM, cut=True)
    sheet = {"fill": True, "shapes": [slot, shape("cross", size=slot["size"] - 0.46 * MM, width=0.94 * MM)]}
    cover = {"eps": 1.3, "thickness": 11 * MM}
    return decade(20e9, 8.61 * MM, cover, sheet, {"eps": 1.9, "thickness": 6 * MM}, sheet, cover)


def absorber(scale: float) -> Inputs:
    rubber = {"eps": 2.9, "loss_tangent": 0.1, "thickness": 4 * MM}
    disc = {"shapes": [shape("circle", radius=9 * MM * scale)], "resistance": 400.0}
    patch = {"shapes": [shape("rectangle", size=[19 * MM * scale] * 2)], "resistance": 120.0}
    foam = {"eps": 1.05, "loss_tangent": 0.02, "thickness": 6 * MM}
    return decade(20e9, 20 * MM, rubber, disc, rubber, patch, foam, {"ground": True})


def timed(call: Callable[..., Any], *arguments: Any, **inputs: Any) -> tuple[Any, float]:
    start = time.process_time()
    return call(*arguments, **inputs), time.process_time() - start


def beside_numpy(name: str, cell: Callable[[float], Inputs], ours: int, theirs: int, bar: float) -> Row:
    """The medians of that many geometries. NumPy solves the first of them, each right after the product."""
    sys.path.append(str(HERE.parent / "tests" / "support"))
    from plain_pattern import scattering  # not in the process whose memory is measured

    own_times, plain_times = [], []
    for number in range(ours):
        inputs = cell(1 - 0.002 * number)
        ds, seconds = timed(ms.evaluate, MODEL, **inputs)
        own_times.append(seconds)
        if number < theirs:
            s, seconds = timed(scattering, **inputs)
            plain_times.append(seconds)
            np.testing.assert_allclose([ds[key] for key in OUTPUTS], s[:, :, 0].T, rtol=0, atol=EQUAL_TO)
    own, plain = statistics.median(own_times), statistics.median(plain_times)
    result = f"{own * 1e3:.0f} ms: {plain / own:.1f} x NumPy's {plain * 1e3:,.0f} ms"
    work = f"`{MODEL}`, {name}, 201 frequencies"
    return Row(work, result, f"{bar:g} x", plain / own >= bar, plain / own < bar / LEEWAY)


def capacitors() -> Row:
    """The phase of a reflectarray's element against its varactor, and against the size of its patch."""
    load = {"start": ["side / 2", 0], "end": ["a - side / 2", 0], "width": MM, "capacitance": "varactor"}
    stack = [{"shapes": [shape("rectangle", size="side")], "loads": [load]}, FR4, {"ground": True}]
    inputs, count = {"stack": stack, "a": 10 * MM, "frequency": 5e9}, 200
    shared = timed(ms.evaluate, MODEL, side=9 * MM, varactor=np.geomspace(1e-13, 2e-12, count), **inputs)[1]
    apart = timed(ms.evaluate, MODEL, side=np.linspace(8.9, 9.1, count) * MM, varactor=5e-13, **inputs)[1]
    shared, apart = shared / count * 1e3, apart / count * 1e3
    result = f"{shared:.1f} ms a point, against {apart:.1f} ms with a geometry of its own"
    work = f"`{MODEL}`, many capacitors on one patch, at one frequency"
    return Row(work, result, "less", shared < apart)


def two_threads(name: str, cell: Callable[[float], Inputs], designs: int) -> Row:
    """The cell's side is swept, so that each design has a mesh of its own."""
    inputs = cell(1.0)

    def wall(start: float) -> float:
        began = time.perf_counter()
        ms.evaluate(MODEL, **inputs | {"a": inputs["a"] * np.linspace(start, start + 0.02, designs)})
        return time.perf_counter() - began

    with one_core():
        one = min(wall(start) for start in (1.001, 1.002))
    gain = one / min(wall(start) for start in (1.003, 1.004))
    return Row(f"`{MODEL}`, {designs} {name} on two threads", f"{gain:.2f} x one")


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", ms.PointWarning)  # the absorber has grating lobes
    with one_core():
        ms.evaluate(MODEL, **slot_filter(0.9))  # it loads all that the others need
        yield beside_numpy("a cross", cross, 15, 15, 2)
        yield beside_numpy("a Jerusalem cross", jerusalem_cross, 15, 15, 2)
        yield beside_numpy("three slot rings", slot_rings, 3, 1, 5)
        yield beside_numpy("a two-sheet slot filter", slot_filter, 3, 1, 5)
        yield beside_numpy("a two-sheet absorber", absorber, 3, 1, 5)
        yield capacitors()
    yield two_threads("Jerusalem crosses", jerusalem_cross, 24)
    yield two_threads("slot filters", slot_filter, 4)
    peak = child("pattern.py", 1.0)
    work = "A new process that sweeps the Jerusalem cross"
    yield Row(
        work,
        f"{peak:.0f} MB at its peak",
        f"{BAR_MEGABYTES} MB",
        peak <= BAR_MEGABYTES,
        peak > 1.05 * BAR_MEGABYTES,
    )


if __name__ == "__main__":
    ms.evaluate(MODEL, **jerusalem_cross(json.load(sys.stdin)))
    print(peak_megabytes())
