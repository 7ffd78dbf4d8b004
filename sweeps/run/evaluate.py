"""Evaluating a model in memory."""

import functools
import math
import sys
import time
from typing import Any

import xarray as xr

from ...cluster.board import current_board
from ...cluster.threads import ThreadPool, usable_cores
from ...physics.record import Model
from ..compute.block import Results, compute
from ..compute.counts import tally, warn_of
from ..compute.pace import Pace
from ..compute.pieces import paste
from ..compute.pilot import LEAST_COST, Pilot
from ..errors import InputError
from ..space.blocks import Blocks, largest_block
from ..space.layout import coordinates, dataset_attrs, fields, point_bytes
from ..space.space import Space
from ..spec import caps
from ..spec.arguments import space_of_arguments
from ..spec.find_model import resolve_model
from ..spec.repeats import called_from
from .loop import execute

_FEW_POINTS = 8  # one call, if their cost is not known: even the dearest model is soon done with them
_WORTH_A_PILOT = 2**15  # points; for more, a cost from an earlier call is not to be relied on
_WORTH_THREADS = 0.02  # seconds
_BLOCK_SECONDS = 0.1
_SHARES_A_CORE = 4  # if the cost is not known
_MOST_BLOCKS_A_CORE = 256  # in case few points need the kernel
# A smaller call shows its fixed cost rather than that of its points, unless these are slow.
_TELLING_POINTS, _TELLING_SECONDS = 64, 1e-3

#: The seconds for a point in the latest call of each kind.
_costs: dict[tuple[Any, ...], float] = {}


def evaluate(model: str | Model, /, **inputs: Any) -> xr.Dataset:
    """A model's outputs for the given inputs, as a dataset in memory.

    A number is SI, and a string is a quantity ("8 mm") or an option. A 1-D sequence, or a range such as
    ``{"start": "1 mm", "stop": "2 mm", "num": 11}``, becomes a dimension of that name. DataArrays broadcast
    by their dimensions, so those that share one are zipped.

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
    kind = _kind(space)
    cost = _costs.get(kind) if space.size <= _WORTH_A_PILOT else None
    if cost is None and space.size > _FEW_POINTS:
        cost = _try_out(space)
    if space.size <= (_FEW_POINTS if cost is None else max(1, _WORTH_THREADS / cost)):
        results, points, seconds = _timed(space, Pace())
    else:
        results, points, seconds = _on_all_cores(space, cost)
    if points:
        found = max(seconds / points, LEAST_COST)
        if points >= _TELLING_POINTS or found > _TELLING_SECONDS or found < _costs.get(kind, 0.0):
            _costs[kind] = found
    return results


def _kind(space: Space) -> tuple[Any, ...]:
    """What decides a point's cost, as far as can be told at a glance: the inputs given, and the options."""
    options = [space.variables.get(item.name) for item in space.model.inputs if item.options]
    labels = (frozenset(item.values.flat) for item in options if item and item.expr is None)
    return space.model.name, *space.variables, *labels


def _try_out(space: Space) -> float | None:
    """The seconds for a point that needs the kernel, unless none that was tried did."""
    pilot = Pilot(space, places=2 if space.size > _WORTH_A_PILOT else 1, seconds=0.001)
    while sample := pilot.next_sample():
        pilot.land(sample, sample())
        if pilot.probing:
            break
    return pilot.kernel_cost


def _timed(space: Space, pace: Pace) -> tuple[Results, int, float]:
    """The results, the number of points that needed the kernel, and their seconds."""
    start = time.thread_time()
    results = compute(space, None, pace)
    return results, pace.points, min(pace.seconds, time.thread_time() - start)


def _in_thread(space: Space, per_call: int | None) -> tuple[Results, int, float]:
    return _timed(space, Pace(current_board(), per_call))


def _on_all_cores(space: Space, cost: float | None) -> tuple[Results, int, float]:
    """In short blocks and calls, so that the cores end together and Ctrl-C is soon heeded."""
    share = math.ceil(space.size / usable_cores())
    if cost is None:
        per_call, size = 1, math.ceil(share / _SHARES_A_CORE)
    else:
        per_call = max(1, int(_BLOCK_SECONDS / cost))
        size = max(min(share, per_call), int(_WORTH_THREADS / 2 / cost), share // _MOST_BLOCKS_A_CORE)
    blocks = Blocks.of_size(space, min(size, largest_block(space)))
    results, whole = Results.empty(space), Blocks(space.shape, space.shape).region(0)
    points, seconds = 0, 0.0
    regions = map(blocks.region, range(len(blocks)))
    jobs = ((region, functools.partial(_in_thread, space.part(region), per_call)) for region in regions)
    with ThreadPool() as pool:
        for region, (found, solved, spent) in execute(pool, jobs):
            paste(results, whole, [(region, found)])
            points, seconds = points + solved, seconds + spent
    return results, points, seconds
