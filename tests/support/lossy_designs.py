"""Seeded random lossy cells, with a = 1 m, at frequencies in and far from their bands."""

import numpy as np
import xarray as xr
from reference import quietly

HERTZ = 299792458 / (2 * np.pi)  # per rad/m


def designs(seed, count, *, flat=0.3, lossy=True, wires=False):
    """Inputs as arrays. Every fifth cross-section is square, so that harmonics coincide or nearly do."""
    rng = np.random.default_rng(seed)
    b, c = np.exp(rng.uniform(-0.6, 0.6, count)), np.exp(rng.uniform(np.log(flat), np.log(6 * flat), count))
    b[::5], b[::10] = 1, 1 + 1e-7
    top = np.pi / np.maximum(np.maximum(1, b), c)
    k0 = top * rng.uniform(0.05, 0.8, count)
    strength = 10 ** rng.uniform(-2.5, -0.8, count) * np.minimum(np.minimum(1, b), c) ** 3
    near = k0 * (1 + strength / b / c * rng.normal(0, 0.4, count))
    k = np.where(rng.random(count) < 0.7, near, top * rng.uniform(0.02, 0.99, count))
    found = {
        "a": np.ones(count),
        "b": b,
        "c": c,
        "f0": k0 * HERTZ,
        "strength": strength,
        "frequency": k * HERTZ,
    }
    found |= {"quality_factor": 10 ** rng.uniform(1, 5, count)} if lossy else {}
    return found | ({"wire_radius": np.minimum(b, c) * 10 ** rng.uniform(-3, -1.2, count)} if wires else {})


def evaluate(model, arrays, **fixed):
    """The model at each of the designs, along the dimension ``p``."""
    inputs = {name: xr.DataArray(values, dims="p") for name, values in arrays.items()}
    return quietly(model, **{"scatterer": "lorentz"} | inputs | fixed)
