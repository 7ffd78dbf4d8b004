"""Evaluating a model in memory."""

from typing import Any

import xarray as xr

from .catalog import find_model
from .compute import compute
from .layout import coordinates, dataset_attrs, fields
from .record import Model
from .spec.arguments import space_of_arguments
from .tally import tally, warn_of


def evaluate(model: str | Model, /, **inputs: Any) -> xr.Dataset:
    space, labels = space_of_arguments(model if isinstance(model, Model) else find_model(model), inputs)
    results = compute(space)
    layout = fields(space)
    warn_of(
        tally(results.arrays),
        layout["reason"].attrs["flag_messages"],
        next(iter(results.errors.values()), None),
    )
    data = {
        name: ((*space.sizes, *item.extra), results.arrays[name], item.attrs) for name, item in layout.items()
    }
    coords = {name: (item.dims, item.values, item.attrs) for name, item in coordinates(space).items()}
    return xr.Dataset(data, {**labels, **coords}, dataset_attrs(space))
