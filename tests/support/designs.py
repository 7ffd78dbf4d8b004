"""Seeded random designs, as inputs that run along one dimension."""

import numpy as np
import xarray as xr


def zipped(**columns):
    return {name: xr.DataArray(values, dims="design") for name, values in columns.items()}


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def pin_beds(seed, count, covered, heights, radii):
    """Beds of round pins with a period of 1 m. Half are in air, and the rest in hosts of up to 12."""
    rng = np.random.default_rng(seed)
    height, host = log_uniform(rng, *heights, count), log_uniform(rng, 1, 12, count)
    beds = {"thickness": height, "wire_radius": log_uniform(rng, *radii, count)}
    beds["eps_host"] = np.where(rng.random(count) < 0.5, 1.0, host)
    if covered:
        beds["cover_gap"] = height * log_uniform(rng, 0.005, 1, count)
    return {"a": 1.0, **zipped(**beds)}
