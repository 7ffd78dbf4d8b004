"""The printed medium models beside the same method in array-wise NumPy, and a map of real cells.

Each call through `evaluate` has a new geometry, and so pays its set-up.
"""

import itertools
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from measure import HERE, NOISE, Row, child, cpu_seconds, one_core

import metasweep as ms

sys.path.append(str(HERE.parent / "tests" / "support"))
import plain_medium
import plain_medium_sample

MM = 1e-3
SWEEP = np.linspace(0.75, 1.25, 100)  # over f0
RINGS = {"a": 8 * MM, "b": 8 * MM, "c": 8 * MM, "ring_size": 5.6 * MM, "strip_width": 0.5 * MM}
RINGS |= {"substrate_eps": 3.55, "substrate_thickness": 0.8 * MM}
BROADSIDE, EDGE_COUPLED = RINGS | {"ring": "bc_srr"}, RINGS | {"ring": "srr", "ring_gap": 0.2 * MM}
SMITH = {"a": 2.5 * MM, "b": 2.5 * MM, "c": 2.5 * MM, "ring": "srr", "shape": "square", "ring_size": 2.2 * MM}
SMITH |= {"strip_width": 0.2 * MM, "ring_gap": 0.15 * MM, "split_width": 0.3 * MM, "wire_width": 0.14 * MM}
SMITH |= {"substrate_eps": 4.4, "substrate_thickness": 0.25 * MM, "substrate_loss_tangent": 0.02}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 35e-6, "substrate_loss_tangent": 0.002}
SLAB = SMITH | {"setting": "lattice"}
FILLED_GUIDE = EDGE_COUPLED | {"setting": "guide", "eps_feed": 40.0, "substrate_loss_tangent": 0.002}
COPPER_GUIDE = BROADSIDE | COPPER | {"setting": "guide", "feed_width": 58 * MM}
TEN = {"cells": 10}
CALLS = itertools.count()


def sweep(model: str, inputs: dict[str, Any], frequencies: np.ndarray = SWEEP) -> xr.Dataset:
    smaller = {"ring_size": inputs["ring_size"] * (1 - 1e-9 * next(CALLS))}  # so that nothing is kept
    return ms.evaluate(model, **inputs | smaller, relative_frequency=frequencies)


def timed(model: str, inputs: dict[str, Any]) -> tuple[float, str]:
    assert sweep(model, inputs).status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY]).all()
    whole, alone = (cpu_seconds(lambda f=f: sweep(model, inputs, f)) for f in (SWEEP, SWEEP[50:51]))
    return whole, f"{whole * 1e3:.0f} ms; {alone * 1e3:.0f} ms for one frequency"


def alone(model: str, work: str, inputs: dict[str, Any]) -> Row:
    return Row(f"`{model}`, {work}", timed(model, inputs)[1])


def beside(model: str, work: str, inputs: dict[str, Any], plain: float, bar: float) -> Row:
    """``plain`` is NumPy's time. A bar that is met by a small margin may be missed by noise."""
    ours, text = timed(model, inputs)
    result = f"{text}: {plain / ours:.0f} x NumPy's {plain:.2f} s"
    return Row(f"`{model}`, {work}", result, f"{bar:g} x", plain / ours >= bar, plain / ours < bar / NOISE)


def verdict(work: str, inputs: dict[str, Any]) -> Row:
    """The two quadratures differ by up to 3e-4 of f0, which tells most beside the edge of a band."""
    ds, (f0, regime, errors, _) = (
        sweep("printed.homogenization", inputs),
        plain_medium.homogenization(SWEEP, **inputs),
    )
    np.testing.assert_allclose(ds.f0, f0, rtol=1e-3)
    np.testing.assert_array_equal(np.array(ds.regime.flag_meanings.split())[ds.regime.values], regime)
    np.testing.assert_allclose(ds.error_dynamic, errors, atol=0.01)
    plain = cpu_seconds(lambda: plain_medium.homogenization(SWEEP, **inputs), 1)
    return beside("printed.homogenization", work, inputs, plain, 20)


def sample(work: str, inputs: dict[str, Any]) -> Row:
    """The plain version finds S11 and S21 alone: no S22, converted power, complex wave or retrieval."""
    ds, (f0, s11, s21) = (
        sweep("printed.transmission", inputs),
        plain_medium_sample.transmission(SWEEP, **inputs),
    )
    np.testing.assert_allclose(ds.f0, f0, rtol=1e-3)
    np.testing.assert_allclose([ds.s11, ds.s21], [s11, s21], atol=0.01)
    plain = cpu_seconds(lambda: plain_medium_sample.transmission(SWEEP, **inputs), 2)
    return beside("printed.transmission", work, inputs, plain, 8)


def mapped(cells: int, cores: int) -> dict[str, float]:
    start = time.perf_counter()
    found = child("medium_map.py", {"cells": cells, "frequencies": 200, "cores": cores})
    return found | {"with start": time.perf_counter() - start}


def maps() -> Iterator[Row]:
    """Wall times."""
    one, two = (
        min((mapped(50, cores) for _ in range(2)), key=lambda run: run["seconds"]) for cores in (1, 2)
    )
    assert one["valid"] == two["valid"]
    seconds, peak, gain = two["with start"], two["megabytes"], one["seconds"] / two["seconds"]
    result = f"{seconds:.1f} s with Python's start, {two['seconds']:.1f} s without; {peak:.0f} MB"
    yield Row("A map of 50 cells by 200 frequencies", result, "20 s, 500 MB", seconds < 20 and peak < 500)
    yield Row("The same on two threads", f"{gain:.2f} x one", "1.8 x", gain >= 1.8, gain < 1.2)
    large = mapped(500, 2)
    result = f"{large['seconds']:.0f} s; {large['megabytes']:.0f} MB"
    yield Row("A map of 500 cells", result, "1.1 x the memory", large["megabytes"] < 1.1 * peak)


def rows() -> Iterator[Row]:
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)  # ten cells are opaque far from their band
        yield verdict("broadside rings", BROADSIDE)
        yield verdict("edge-coupled rings", EDGE_COUPLED)
        yield sample("ten of Smith's cells", SLAB | TEN)
        yield sample("ten edge-coupled rings in a guide with filled feeds", FILLED_GUIDE | TEN)
        yield alone(
            "printed.transmission", "ten rings of 35 µm copper between wide feeds", COPPER_GUIDE | TEN
        )
        yield alone("printed.propagation", "Smith's cell", SLAB)
        yield alone("printed.medium", "Smith's cell", SMITH)
        yield alone("printed.permittivity", "broadside rings, one q", BROADSIDE | {"qy": 100.0, "qz": 200.0})
    yield from maps()
