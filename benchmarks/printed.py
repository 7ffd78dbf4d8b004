"""The printed models through `evaluate`, beside the same method in array-wise NumPy."""

import functools
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import HERE, SHARED_CORES, Row, cpu_seconds, one_core

import metasweep as ms

sys.path.append(str(HERE.parent / "tests" / "support"))
from plain_printed import Cell

MM = 1e-3
DESIGNS = 200
GUIDE = {"setting": "guide", "a": 8 * MM, "b": 8 * MM, "c": 8 * MM, "strip_width": 0.4 * MM}
GUIDE |= {
    "substrate_eps": 2.2,
    "substrate_thickness": 0.5 * MM,
    "ring_size": np.linspace(4, 6.4, DESIGNS) * MM,
}
SMITH = {"setting": "lattice", "a": 2.5 * MM, "b": 2.5 * MM, "c": 2.5 * MM, "ring": "srr", "shape": "square"}
SMITH |= {
    "substrate_eps": 4.4,
    "substrate_thickness": 0.25 * MM,
    "strip_width": 0.2 * MM,
    "ring_gap": 0.15 * MM,
}
SMITH |= {"split_width": 0.3 * MM, "wire_width": 0.14 * MM, "ring_size": np.linspace(2, 2.2, DESIGNS) * MM}
THICK = {"metal_thickness": 35e-6}
LOSS = THICK | {"conductivity": 5.8e7, "substrate_loss_tangent": 0.002}


def each(model: str, inputs: dict[str, Any]) -> float:
    """CPU seconds a point."""
    call = functools.partial(ms.evaluate, model, **inputs)
    ds = call()
    assert (ds.status == ms.Status.OK).all()
    return cpu_seconds(call, 3) / ds.status.size


def beside_numpy(work: str, inputs: dict[str, Any], bar: float) -> Row:
    """The plain version finds only the two ends of the zone: no cut-off, board filling or turn."""
    one = inputs | {"ring_size": inputs["ring_size"][DESIGNS // 2]}

    def plain() -> list[float]:
        cell = Cell(**one)
        return sorted([cell.frequency(0.0, 1 + ("wire_width" in one)), cell.frequency(np.pi / one["c"])])

    ds = ms.evaluate("printed.passband", **one)
    np.testing.assert_allclose(
        [ds.band_lower, ds.band_upper], plain(), rtol=1e-3
    )  # the quadratures differ, within the error of either
    ours, theirs = each("printed.passband", inputs), cpu_seconds(plain, 3)
    result = f"{ours * 1e3:.1f} ms a design: {theirs / ours:.0f} x NumPy's {theirs * 1e3:.0f} ms"
    return Row(f"`printed.passband`, {work}", result, f"{bar * 1e3:g} ms", ours <= bar)


def thick_metal(work: str, inputs: dict[str, Any]) -> Row:
    """Beside flat metal, in turn, on a tenth of the designs."""
    inputs = inputs | {"ring_size": inputs["ring_size"][::10]}
    pairs = [[each("printed.passband", inputs | metal) for metal in ({}, THICK)] for _ in range(3)]
    flat, thick = np.min(pairs, axis=0)
    result = f"{thick * 1e3:.1f} ms a design: {thick / flat:.2f} x flat metal's {flat * 1e3:.1f} ms"
    name = f"`printed.passband`, {work} of 35 µm copper"
    return Row(name, result, "2 x", thick <= 2 * flat, slower=thick > 2.5 * flat)


def shared_near_part(work: str, model: str, one: dict[str, Any], many: dict[str, Any]) -> Row:
    apart, together = each(model, one), each(model, one | {"ring_size": 6 * MM} | many)
    result = f"{together * 1e3:.2f} ms a point, against {apart * 1e3:.1f} ms with a geometry of its own"
    return Row(f"`{model}`, {work} for one geometry", result, "less", together < apart)


def two_threads(inputs: dict[str, Any]) -> Row:
    def wall() -> float:
        start = time.perf_counter()
        ms.evaluate("printed.passband", **inputs | {"strip_width": np.linspace(0.3, 0.5, 5) * MM})
        return time.perf_counter() - start

    with one_core():
        one = min(wall() for _ in range(3))
    gain = one / min(wall() for _ in range(3))
    work = "`printed.passband`, 1,000 designs on two threads"
    return Row(work, f"{gain:.2f} x one", "1.8 x", gain >= 1.8, slower=gain < SHARED_CORES)


def rows() -> Iterator[Row]:
    broadside, edge_coupled = GUIDE | {"ring": "bc_srr"}, GUIDE | {"ring": "srr", "ring_gap": 0.2 * MM}
    with one_core():
        yield beside_numpy("broadside rings in a guide", broadside, 0.02)
        yield beside_numpy("edge-coupled rings in a guide", edge_coupled, 0.02)
        yield beside_numpy("square rings and a wire in a lattice", SMITH, 0.06)
        yield thick_metal("the broadside rings", broadside)
        yield thick_metal("the edge-coupled rings", edge_coupled)
        yield thick_metal("the square rings and wire", SMITH)
        lossy = each("printed.passband", broadside | LOSS)
        yield Row(
            "`printed.passband`, the broadside rings of that copper, with loss",
            f"{lossy * 1e3:.1f} ms a design",
        )
        capacitors = {"capacitance": np.geomspace(1e-13, 2e-12, DESIGNS)}
        yield shared_near_part(
            "many capacitors",
            "printed.passband",
            GUIDE | {"ring": "single", "capacitance": 5e-13},
            capacitors,
        )
        wavenumbers = {"q": np.linspace(0, 390, DESIGNS)}
        yield shared_near_part(
            "many q", "printed.bands", broadside | {"q": 200.0, "max_modes": 1}, wavenumbers
        )
        lattice = broadside | {"setting": "lattice", "qx": 100.0, "qy": 50.0, "q": 200.0, "max_modes": 2}
        oblique = each("printed.bands", lattice | {"ring_size": 6 * MM, "q": np.linspace(0, 390, 50)})
        yield Row("`printed.bands`, many oblique wave vectors, two modes", f"{oblique * 1e3:.1f} ms a point")
    yield two_threads(broadside)
