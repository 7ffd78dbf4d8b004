"""Evaluating a model in memory."""

import functools
import math
import sys
import time
from typing import Any

import xarray as xr

from ...cluster.call_status import current_call_status
from ...cluster.threads import ThreadExecutor, usable_cores
from ...physics.record import Model
from ..compute.block import Results, compute
from ..compute.call_sizer import CallSizer
from ..compute.counts import tally, warn_of, with_result
from ..compute.pieces import paste
from ..compute.point_cost import PointCost, recall_cost, remember_cost
from ..compute.timing_sample import sample_cost
from ..errors import InputError
from ..space.blocks import Blocks, largest_block
from ..space.layout import coordinates, dataset_attrs, fields, point_bytes
from ..space.space import Space
from ..spec import caps
from ..spec.arguments import space_of_arguments
from ..spec.check_designs import check_designs
from ..spec.find_model import resolve_model
from ..spec.repeats import called_from
from .task_window import run_calls

_FEW_POINTS = 8  # one call, if their cost is not known: even the dearest model is soon done with them
_WORTH_A_SAMPLE = 2**15  # points; for more, a cost from an earlier call is not to be relied on
_WORTH_THREADS = 0.02  # seconds
_BLOCK_SECONDS = 0.1
_SHARES_A_CORE = 4  # if the cost is not known
_MOST_BLOCKS_A_CORE = 256  # in case few points need the kernel


def evaluate(model: str | Model, /, **inputs: Any) -> xr.Dataset:
    """A model's outputs for the given inputs, as a dataset in memory.

    A number is SI, and a string is a quantity ("8 mm") or an option. A 1-D sequence, or a range such as
    ``{"start": "1 mm", "stop": "2 mm", "num": 11}``, becomes a dimension of that name. DataArrays broadcast
    by their dimensions, so those that share one are zipped. A structure, such as ``stack``, is lists and
    dicts, and the names in its expressions are further arguments.

    A point that is impossible or singular gets its ``status`` and NaN, with one `PointWarning` for all.

    Raises:
        InputError: For an unknown or missing input, a wrong unit, or a value such as a negative length.
    """
    record = resolve_model(model)
    with called_from(sys._getframe(1), (record.name, *inputs)):
        space, labels = space_of_arguments(record, inputs)
    if space.size * point_bytes(space) > caps.MEMORY_BYTES:
        raise InputError(f"{space.size:,} points are too many to hold in memory. Sweep them with `run`.")
    results = compute_in_memory(space)
    if not with_result(results.status).any():
        check_designs(space)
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
    if space.model.source:  # with arrays of ours, so that the dataset never holds the function's own
        return compute(space, Results.empty(space))
    if (
        space.model.per_design
    ):  # one design tells little of the next, and timing it would be to solve it twice
        is_one = space.size == space.design_points
        return compute(space) if is_one else _on_all_cores(space, PointCost())[0]
    cost = recall_cost(space) if space.size <= _WORTH_A_SAMPLE else PointCost()
    if not cost and space.size > _FEW_POINTS:
        cost = sample_cost(space, places=2 if space.size > _WORTH_A_SAMPLE else 1)
    if space.size <= (cost.points_in(_WORTH_THREADS) if cost else _FEW_POINTS):
        results, measured = _timed(space, CallSizer())
    else:
        results, measured = _on_all_cores(space, cost)
    remember_cost(space, measured)
    return results


def _timed(space: Space, sizer: CallSizer) -> tuple[Results, PointCost]:
    """The results, and the cost of the points that needed the kernel, less any wait for a core."""
    start = time.thread_time()
    results = compute(space, None, sizer)
    return results, PointCost(sizer.cost.points, min(sizer.cost.seconds, time.thread_time() - start))


def _in_thread(space: Space, per_call: int) -> tuple[Results, PointCost]:
    return _timed(space, CallSizer(current_call_status(), per_call))


def _on_all_cores(space: Space, cost: PointCost) -> tuple[Results, PointCost]:
    """In short blocks and calls, so that the cores end together and Ctrl-C is soon heeded."""
    share, per_call = math.ceil(space.size / usable_cores()), cost.points_in(_BLOCK_SECONDS)
    if cost:
        size = max(min(share, per_call), cost.points_in(_WORTH_THREADS / 2), share // _MOST_BLOCKS_A_CORE)
    else:
        size = math.ceil(share / _SHARES_A_CORE)
    blocks = Blocks.of_size(space, min(size, largest_block(space)))
    results, whole, measured = Results.empty(space), Blocks(space.shape, space.shape).region(0), PointCost()
    regions = map(blocks.region, range(len(blocks)))
    calls = ((region, functools.partial(_in_thread, space.part(region), per_call)) for region in regions)
    with ThreadExecutor() as executor:
        for region, (found, its_cost) in run_calls(executor, space.model.name, calls):
            paste(results, whole, [(region, found)])
            measured.add(its_cost)
    return results, measured
