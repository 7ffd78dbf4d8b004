"""Evaluating a model in memory."""

import functools
import math
from typing import Any

import xarray as xr

from ...cluster.threads import ThreadPool, usable_cores
from ...physics.record import Model
from ..compute.block import Results, compute
from ..compute.counts import tally, warn_of
from ..compute.pilot import paste, run_pilot
from ..errors import InputError
from ..space.blocks import Blocks
from ..space.layout import coordinates, dataset_attrs, fields, point_bytes
from ..space.space import Space
from ..spec import caps
from ..spec.arguments import space_of_arguments
from ..spec.find_model import resolve_model
from .loop import execute

_FEW_POINTS = 2048
_WORTH_A_PILOT = 2**15
_BLOCK_SECONDS = 0.1


def evaluate(model: str | Model, /, **inputs: Any) -> xr.Dataset:
    """A model's outputs for the given inputs, as a dataset in memory.

    A number is SI, and a string is a quantity ("8 mm") or an option. A 1-D sequence, or a range such as
    ``{"start": "1 mm", "stop": "2 mm", "num": 11}``, becomes a dimension of that name. DataArrays broadcast
    by their dimensions, so those that share one are zipped.

    A point that is impossible or singular gets its ``status`` and NaN, with one `PointWarning` for all.

    Raises:
        InputError: For an unknown or missing input, a wrong unit, or a value such as a negative length.
    """
    space, labels = space_of_arguments(resolve_model(model), inputs)
    if space.size * point_bytes(space) > caps.MEMORY_BYTES:
        raise InputError(f"{space.size:,} points are too many to hold in memory. Sweep them with `run`.")
    results = compute_in_memory(space)
    ds = as_dataset(space, results)
    warn_of(
        tally(results.arrays), ds["reason"].attrs["flag_messages"], next(iter(results.errors.values()), None)
    )
    return (
        ds.assign_coords({name: item for name, item in labels.items() if name not in ds.coords})
        if labels
        else ds
    )


def as_dataset(space: Space, results: Results) -> xr.Dataset:
    data = {
        name: ((*space.sizes, *f.extra), results.arrays[name], f.attrs) for name, f in fields(space).items()
    }
    coords = {name: (item.dims, item.values, item.attrs) for name, item in coordinates(space).items()}
    return xr.Dataset(data, coords, dataset_attrs(space))


def compute_in_memory(space: Space) -> Results:
    """All of a space. A built-in model runs on every core; a user's function stays in the calling thread."""
    if space.model.source:
        return compute(
            space, Results.empty(space)
        )  # so that the dataset never holds the function's own arrays
    if space.size <= _FEW_POINTS:
        return compute(space)
    if space.size > _WORTH_A_PILOT:
        blocks = Blocks.for_cost(
            space, run_pilot(space, seconds=0.001, places=2).seconds_per_point, _BLOCK_SECONDS
        )
    else:
        blocks = Blocks.of_size(space, max(_FEW_POINTS, math.ceil(space.size / usable_cores())))
    if len(blocks) == 1:
        return compute(space)
    results, whole = Results.empty(space), Blocks(space.shape, space.shape).region(0)
    regions = map(blocks.region, range(len(blocks)))
    with ThreadPool() as pool:
        for piece in execute(
            pool, ((region, functools.partial(compute, space.part(region))) for region in regions)
        ):
            paste(results, whole, [piece])
    return results
