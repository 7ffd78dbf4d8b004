"""Points a second of every model on one core, over its own starter spec, and of the costly options."""

import functools
import warnings
from collections.abc import Iterator
from typing import Any

import xarray as xr
from measure import Row, cpu_seconds, one_core

import metasweep as ms
from metasweep.sweeps.space.layout import coordinates
from metasweep.sweeps.spec.load import load_spec

# Changes to a starter spec, and the points a second that are aimed at.
VARIANTS: dict[str, list[tuple[dict[str, Any], int]]] = {
    "wires.bands": [({"theory": "transfer_matrix"}, 10_000)],
    "wire_srr.dispersion": [({"coupling": "plane_wave"}, 10_000), ({"coupling": "exact"}, 500)],
    "wire_srr.passband": [({"coupling": "plane_wave"}, 10_000), ({"coupling": "exact"}, 500)],
    "slab.dispersion": [({"theta": 0, "phi": 0}, 10_000), ({"theta": 0.6, "phi": 0.5}, 500)],
    "slab.cutoff": [({"theta": 0, "phi": 0}, 10_000), ({"theta": 0.6, "phi": 0.5}, 500)],
}


def finer(given: Any, factor: int) -> Any:
    """A range with that many times the values. Any other input stays as it is."""
    return {**given, "num": given["num"] * factor} if isinstance(given, dict) and "num" in given else given


def rate(model: ms.Model, changes: dict[str, Any]) -> float:
    """Of the points that get a result, with the ranges made finer until the cost of a call is lost."""
    structures = {item.name: model.example[item.name] for item in model.inputs if item.structure}
    for factor in (2**n for n in range(12)):
        spec = {name: finer(given, factor) for name, given in {**model.example, **changes}.items()}
        space = load_spec({"model": model, "inputs": spec}).space
        inputs = {
            name: xr.DataArray(item.values, dims=item.dims)
            for name, item in coordinates(space).items()
            if item.attrs.get("role") in (("input", "helper") if structures else ("input",))
        }
        call = functools.partial(ms.evaluate, model, **inputs, **structures)
        if (seconds := cpu_seconds(call, 2)) > 0.15:
            break
    return int(call().status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY]).sum()) / seconds


def rows() -> Iterator[Row]:
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)
        for name, model in ms.models().items():
            for changes, aim in VARIANTS.get(name, [({}, 0)]):
                found = rate(model, changes)
                label = ", ".join([f"`{name}`", *(f"{key} = {value}" for key, value in changes.items())])
                result = f"{float(f'{found:.2g}'):,.0f} points a second"
                yield Row(label, result, f"{aim:,}", found >= aim) if aim else Row(label, result)
