"""Points a second of every model on one core, over its own starter spec, and of the costly options."""

import warnings
from collections.abc import Iterator
from typing import Any

import xarray as xr
from measure import Row, cpu_seconds, one_core

import metasweep as ms
from metasweep.sweeps.layout import coordinates
from metasweep.sweeps.spec.load import load_spec

# Changes to a starter spec, and the points a second that are aimed at.
VARIANTS: dict[str, list[tuple[dict[str, Any], int]]] = {
    "wires.bands": [({"theory": "transfer_matrix"}, 10_000)],
    "wire_srr.dispersion": [({"coupling": "plane_wave"}, 10_000), ({"coupling": "exact"}, 500)],
    "wire_srr.passband": [({"coupling": "plane_wave"}, 10_000), ({"coupling": "exact"}, 500)],
    "slab.dispersion": [({"theta": 0, "phi": 0}, 10_000), ({"theta": 0.6, "phi": 0.5}, 500)],
    "slab.cutoff": [({"theta": 0, "phi": 0}, 10_000), ({"theta": 0.6, "phi": 0.5}, 500)],
}


def rate(model: ms.Model, changes: dict[str, Any]) -> float:
    """Counting only the points that get a result. A fast model's figure is mostly the cost of a call."""
    space = load_spec({"model": model, "inputs": {**model.example, **changes}}).space
    inputs = {
        name: xr.DataArray(item.values, dims=item.dims)
        for name, item in coordinates(space).items()
        if item.attrs.get("role") == "input"
    }
    status = ms.evaluate(model, **inputs).status
    computed = int(status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY]).sum())
    return computed / cpu_seconds(lambda: ms.evaluate(model, **inputs), 2)


def rows() -> Iterator[Row]:
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)
        for name, model in ms.models().items():
            for changes, aim in VARIANTS.get(name, [({}, 0)]):
                found = rate(model, changes)
                label = ", ".join([f"`{name}`", *(f"{key} = {value}" for key, value in changes.items())])
                result = f"{float(f'{found:.2g}'):,.0f} points a second"
                yield Row(label, result, f"{aim:,}", found >= aim) if aim else Row(label, result)
