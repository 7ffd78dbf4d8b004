"""Complex roots, usable bands and S-parameters through `evaluate`, on one core, beside plain NumPy."""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from measure import HERE, NOISE, Row, cpu_seconds, one_core

import metasweep as ms

sys.path.append(str(HERE.parent / "tests" / "support"))
from plain_planes import C0, Guide, inverse_polarizability

HZ = C0 / (2 * np.pi)  # the frequency of k = 1 rad/m; lengths are in units of a = 1 m
CUBE = {"a": 1, "b": 1, "c": 1, "scatterer": "lorentz", "f0": HZ, "strength": 0.1, "quality_factor": 300}
GUIDE, WIRES = {"loading": "magnetic_transverse"}, {"wire_radius": 0.02}
SWEEP = np.linspace(0.95, 1.1, 20_000) * HZ  # the band, and the stop bands on both sides


def timed(model: str, **inputs: Any) -> tuple[float, xr.Dataset]:
    """Microseconds of CPU for each point, and the result."""
    ds = ms.evaluate(model, **CUBE | inputs)
    assert ds.status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY]).all()
    return cpu_seconds(lambda: ms.evaluate(model, **CUBE | inputs)) / ds.status.size * 1e6, ds


def beside_plain(ds: xr.Dataset) -> float:
    """Check some of a guide's points against the plain methods, and return their microseconds for one."""
    some = ds.isel(frequency=slice(None, None, 1000))

    def plain(k: float) -> complex:
        guide, d = Guide(GUIDE["loading"], 1, 1, 1, k, depth=24), inverse_polarizability(1, 0.1, 300, k)
        return guide.scattering([d] * 10, 15)[1, 0] if "s21" in ds else guide.least_attenuation(d)

    wavenumbers = some.frequency.values / HZ
    np.testing.assert_allclose(some.get("s21", -some.q.imag), [*map(plain, wavenumbers)], rtol=1e-5)
    return cpu_seconds(lambda: [*map(plain, wavenumbers)], 2) / len(wavenumbers) * 1e6


def rows() -> Iterator[Row]:
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)
        for work, model, inputs, bar in (
            ("a complex root in a cube", "waveguide.propagation", GUIDE, 10),
            ("ten cells", "waveguide.transmission", GUIDE | {"cells": 10, "eps_feed": 15}, 20),
        ):
            time, ds = timed(model, **inputs, frequency=SWEEP)
            result = f"{time:.1f} µs: {beside_plain(ds) / time:,.0f} x plain NumPy"
            yield Row(f"`{model}`, {work}", result, f"{bar} µs", time < bar)
        for work, model, inputs, bar in (
            ("a cube", "lattice.propagation", {}, 10),
            ("c = a/4", "lattice.propagation", {"c": 0.25, "strength": 0.005}, 0),
            ("ten cells", "lattice.transmission", {"cells": 10}, 20),
            ("ten cells at 30°", "lattice.transmission", {"cells": 10, "incidence_angle": "30 deg"}, 20),
            ("50 cells", "lattice.transmission", {"cells": 50, "frequency": SWEEP[::10]}, 0),
            ("200 cells", "lattice.transmission", {"cells": 200, "frequency": SWEEP[::500]}, 0),
            ("a cube", "wire_srr.propagation", WIRES, 10),
            ("ten cells", "wire_srr.transmission", WIRES | {"cells": 10}, 20),
        ):
            time, _ = timed(model, **{"frequency": SWEEP} | inputs)
            result = f"{time:,.{1 if time < 100 else 0}f} µs"
            yield Row(
                f"`{model}`, {work}", result, *((f"{bar} µs", time < bar, time > NOISE * bar) if bar else ())
            )
        for model, inputs, count in (("waveguide.passband", GUIDE, 4000), ("wire_srr.passband", WIRES, 400)):
            time, _ = timed(model, **inputs, b=np.linspace(0.8, 1.2, count), quality_factor=1000)
            yield Row(f"`{model}` with loss", f"{time:,.0f} µs a design")
