"""The lattice kernels through `evaluate`, on one core, beside plain NumPy Ewald sums and treams."""

import functools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from measure import HERE, NOISE, Row, cpu_seconds, one_core, peer

import metasweep as ms
from metasweep.physics.constants import C0

sys.path.append(str(HERE.parent / "tests" / "support"))
from plain_lattice import batched_ewald, cell_of, ewald

HZ = C0 / (2 * np.pi)  # the frequency of k = 1 rad/m; lengths are in units of a = 1 m
RESONATOR = {"scatterer": "lorentz", "f0": HZ}


@functools.cache
def unit() -> float:
    """N: the CPU time of a lone plain Ewald sum, with its tables. It lets a bar hold on any machine."""
    draws = np.random.default_rng(0).uniform(0, np.pi, (200, 3))
    return cpu_seconds(lambda: [ewald(1, 1, 1, 1, *q) for q in draws]) / len(draws)


def timed(model: str, **inputs: Any) -> tuple[float, xr.Dataset]:
    """CPU seconds for each point, and the result."""
    ds = ms.evaluate(model, **inputs)
    assert (ds.status == ms.Status.OK).all()
    return cpu_seconds(lambda: ms.evaluate(model, **inputs), 3) / ds.status.size, ds


def drawn(ds: xr.Dataset, count: int) -> Iterator[xr.Dataset]:
    rng = np.random.default_rng(1)
    return (ds.isel({dim: rng.integers(size) for dim, size in ds.status.sizes.items()}) for _ in range(count))


def beside_peers(ds: xr.Dataset, with_treams: bool = True) -> float:
    """Check sampled points against both peers, and return the seconds that treams takes for one."""
    sample = list(drawn(ds, 100))
    points = [[*map(float, (p.a, p.b, p.c, p.frequency / HZ, p.qx, p.qy, p.qz))] for p in sample]
    ours = [float(p.interaction) for p in sample]
    np.testing.assert_allclose(ours, [ewald(*point) for point in points], rtol=1e-10, atol=1e-10)
    if not with_treams:
        return np.nan
    theirs = peer({"points": points})
    np.testing.assert_allclose(ours, theirs["values"], rtol=1e-8, atol=1e-8)
    return float(theirs["seconds"])


def grid(b: float, c: float) -> tuple[float, xr.Dataset]:
    share = np.linspace(0.01, 0.99, 100) * np.pi
    cell = {"a": 1, "b": b, "c": c, "frequency": HZ / max(1, b, c)}
    return timed("lattice.interaction", **cell, qx=share, qy=share / b, qz=share / c)


def plain_grid(ds: xr.Dataset) -> float:
    """NumPy's CPU seconds a point on a slice of the cube's grid, at the best of several batch sizes."""
    part = ds.interaction.isel(qx=37)
    q = np.stack(np.broadcast_arrays(part.qx.values, part.qy.values[:, None], part.qz.values), -1)

    def call(batch: int) -> np.ndarray:
        return batched_ewald(1, 1, 1, 1, q.reshape(-1, 3), batch)

    np.testing.assert_allclose(call(64), part.values.ravel(), rtol=1e-10, atol=1e-10)
    return min(cpu_seconds(functools.partial(call, batch), 3) for batch in (16, 64, 256)) / part.size


def interaction() -> Iterator[Row]:
    seconds, ds = grid(1, 1)
    plain = plain_grid(ds)
    beside_peers(ds, with_treams=False)
    yield Row(
        "`lattice.interaction`, 100³ grid of q",
        f"{seconds * 1e9:.0f} ns a point: {plain / seconds:,.0f} x NumPy's {plain * 1e6:.1f} µs",
        "50 x",
        plain / seconds >= 50,
    )
    ratios = []
    for b, c in ((1, 5), (5, 5), (1, 0.2), (0.2, 0.2)):  # the long and the short side across and along
        other, ds = grid(b, c)
        beside_peers(ds, with_treams=False)  # its default split loses digits in long cells
        ratios.append(other / seconds)
    yield Row(
        "The same in the worst of four 1 : 5 cells", f"{max(ratios):.2f} x the cube", "2 x", max(ratios) <= 2
    )

    rng = np.random.default_rng(2)
    ranges = {"b": (0.7, 1.4), "c": (0.7, 1.4), "frequency": (0.3 * HZ, 1.5 * HZ)}
    ranges |= dict.fromkeys(("qx", "qy", "qz"), (0, 2.2))
    own = {name: xr.DataArray(rng.uniform(*ends, 200_000), dims="point") for name, ends in ranges.items()}
    seconds, ds = timed("lattice.interaction", a=1, **own)
    treams = beside_peers(ds)
    ratio, others = treams / seconds, f"NumPy takes {unit() * 1e3:.2f} ms, and treams {treams * 1e3:.1f} ms"
    result = f"{seconds * 1e6:.2f} µs a point; {others}"
    yield Row(
        "The same, every point with its own cell and frequency", result, "1,000 x treams", ratio >= 1000
    )


def passband() -> Iterator[Row]:
    sides = np.linspace(0.5, 2, 100)
    for loading in ms.models()["waveguide.passband"].input("loading").options:
        seconds, ds = timed(
            "waveguide.passband", loading=loading, a=1, b=sides, c=sides, strength=0.05, **RESONATOR
        )
        for point in drawn(ds, 5):  # the band's end solves the plain equation, and lies within the edges
            cell = {name: float(point[name]) for name in "abc"}
            edge = ms.evaluate(
                "waveguide.bands", loading=loading, **cell, strength=0.05, q=np.pi / cell["c"], **RESONATOR
            )
            periods, q, axis = cell_of(loading, *cell.values())
            k, q = float(edge.frequency) / HZ, np.add(q, np.eye(3)[axis] * np.pi / cell["c"])
            np.testing.assert_allclose((1 / k**2 - 1) / 0.05, ewald(*periods, k, *q), rtol=1e-8, atol=1e-8)
            assert point.band_lower * (1 - 1e-12) <= edge.frequency <= point.band_upper * (1 + 1e-12)
        result = f"{seconds * 1e6:.1f} µs a design"
        yield Row(f"`waveguide.passband`, 100 x 100 cells, `{loading}`", result, "N/2", seconds <= unit() / 2)


def homogenization() -> Iterator[Row]:
    side = xr.DataArray(np.linspace(0.6, 1.6, 20), dims="cell")
    frequency = xr.DataArray(np.linspace(0.9, 1.15, 200) * HZ, dims="step")
    fixed = {"a": 1, "strength": 0.1, **RESONATOR}
    seconds, ds = timed("lattice.homogenization", b=side, c=side, frequency=frequency, **fixed)
    for point in drawn(ds, 20):  # at q = 0, Creg = C + 1/V
        b, k = float(point.b), float(point.frequency) / HZ
        inverse = b * b * ((1 / k**2 - 1) / 0.1 - ewald(1, b, b, k, 0, 0, 0)) - 1
        np.testing.assert_allclose(1 / point.chi_dynamic, inverse, rtol=1e-8, atol=1e-9)
    result = f"{seconds * 1e6:.0f} µs a point"
    work, bar = "`lattice.homogenization`, 20 cells x 200 frequencies", unit() / 14
    usual = unit() / 8  # it misses its bar, so this is what it must not fall behind
    yield Row(work, result, "N/14", seconds <= bar, slower=seconds > NOISE * usual)
    turned, other = timed("lattice.homogenization", frequency=frequency, b=side, c=side, **fixed)
    xr.testing.assert_allclose(other.transpose(*ds.dims), ds)
    yield Row("The same with the axes in the other order", f"{turned / seconds:.2f} x the time")


def rows() -> Iterator[Row]:
    with one_core():
        yield from interaction()
        yield from passband()
        yield from homogenization()
