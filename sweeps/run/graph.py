"""A sweep as plain dask collections, for a user's own scheduler and graphs."""

import functools
import logging
import math
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from ..compute.block import Results, compute
from ..space.blocks import Blocks, largest_block
from ..space.layout import Field, coordinates, fields, input_attrs
from ..space.space import Space
from ..spec.load import SpecSource, load_spec
from ..store.admit import refuse_device_names, refuse_foreign, resumable
from ..store.create import add_reasons, create_store, large_coordinates, points_per_call, spec_attrs
from ..store.health import remove_leftovers, reopen_broken_blocks
from ..store.location import StorePath, flushing, locate
from ..store.lock import hold
from .options import check_block_size
from .pending_blocks import PendingBlocks
from .runner import resumable_errors, space_to_store
from .task_window import task_name

log = logging.getLogger("metasweep")

# Nothing is timed here, so blocks are sized by count: enough for some dozens of workers to end together,
# and few enough for dask to optimize their graph at once.
_BLOCKS = 128
# A kernel sets a design up once for all its frequencies in a block. Beyond this many, that saves little more.
_POINTS_KEPT_TOGETHER = 256


def lazy(spec: SpecSource, block_size: int | None = None) -> xr.Dataset:
    """A sweep as a dask-backed dataset. There is no store, and nothing is computed until it is asked for.

    A selection computes only the blocks that it touches, on dask's current scheduler. Every use computes
    them again, so call ``persist()`` on a dataset that you will use twice.

    Args:
        spec: The path of a TOML spec, or the same as a dict.
        block_size: The most points in a block, which is a chunk and a task. By default, a sweep has about
            128 blocks, and more if they would exceed 16 MB.

    Raises:
        InputError: The spec is wrong.
    """
    check_block_size(block_size)
    loaded = load_spec(spec)
    space = loaded.space
    blocks, name = _blocks(space, block_size), task_name(space.model.name)
    chunks = dask.array.core.normalize_chunks(blocks.block_shape, space.shape)
    # One object for each block, which holds all of its outputs: the model runs once, whichever are wanted.
    results = dask.array.map_blocks(
        functools.partial(_compute_block, space, blocks),
        name=name,
        chunks=tuple((1,) * count for count in blocks.grid),
        meta=_meta(len(chunks), object),
    )

    def output(field: Field) -> tuple[Any, ...]:
        axes = len(chunks) + len(field.extra)
        array = results.map_blocks(
            functools.partial(_pick_output, field.name),
            name=f"{field.name}-{name}",
            chunks=(*chunks, *field.extra.values()),
            new_axis=list(range(len(chunks), axes)) or None,
            meta=_meta(axes, field.dtype),
        )
        return (*space.sizes, *field.extra), array, field.attrs

    def derived(variable: str, dtype: np.dtype) -> tuple[Any, ...]:
        array = dask.array.map_blocks(
            functools.partial(_derive_block, space, blocks, variable, dtype),
            name=f"{variable}-{name}",
            chunks=chunks,
            meta=_meta(len(chunks), dtype),
        )
        return tuple(space.sizes), array, input_attrs(space.variables[variable], space.model)

    large = large_coordinates(space)
    coords = {
        key: (item.dims, item.values, item.attrs) for key, item in coordinates(space, tuple(large)).items()
    }
    coords |= {variable: derived(variable, dtype) for variable, dtype in large.items()}
    return xr.Dataset(
        {key: output(field) for key, field in fields(space).items()}, coords, spec_attrs(loaded)
    )


def tasks(spec: SpecSource, out: StorePath, block_size: int | None = None) -> list[Delayed]:
    """Make or open a sweep's store, and return a ``dask.delayed`` for each block that it lacks.

    A task computes its block and writes it to the store. It is safe to repeat, and its key is the model's
    name and the block's number. A block that is cut short, or has `failed` points, counts as lacking. `open`
    reads the store at any time, and `run` finishes it.

    Args:
        spec: The path of a TOML spec, or the same as a dict.
        out: A folder, or an ``s3://`` address. Every worker must see it under that name.
        block_size: The most points in a block of a new store. The default is that of `lazy`.

    Raises:
        InputError: The spec is wrong, or ``out`` holds something else. Nothing was changed.
        RunError: A run is using the store, or it cannot be written.
    """
    check_block_size(block_size)
    loaded, location = load_spec(spec), flushing(locate(out))  # the tasks may run on any host
    with resumable_errors(location):
        refuse_foreign(location)
        refuse_device_names(location, loaded.space)
        with hold(location):
            store = resumable(location, loaded)
            space = space_to_store(loaded.space, store, None, log.warning)
            if store is None:
                store = create_store(location, loaded, _blocks(space, block_size))
            else:
                reopen_broken_blocks(store, log.warning)
                if store.is_complete():
                    return []
                remove_leftovers(location)
            store = add_reasons(store, space)
            pending = PendingBlocks(store, space, None, points_per_call(location), math.inf, workers=1)
    return [task.delayed() for task in iter(pending.next_task, None)]


def _blocks(space: Space, block_size: int | None) -> Blocks:
    if block_size is not None:
        return Blocks.of_size(space, block_size, cut_designs=True)
    inner = [
        space.variables[item.name]
        for item in space.model.inputs
        if item.inner and item.name in space.variables
    ]
    a_design = math.prod(space.sizes[dim] for dim in {dim for item in inner for dim in item.dims})
    points = max(space.size / _BLOCKS, min(a_design, _POINTS_KEPT_TOGETHER))
    return Blocks.of_size(space, min(math.ceil(points), largest_block(space)))


def _meta(axes: int, dtype: Any) -> np.ndarray:
    """What dask needs to know of an array, or else it would call the model to find out."""
    return np.empty((0,) * axes, dtype)


def _compute_block(space: Space, blocks: Blocks, block_id: tuple[int, ...] = ()) -> np.ndarray:
    part = space.part(blocks.region(blocks.number(block_id)))
    holder = np.empty((1,) * len(block_id), object)
    holder.flat[0] = compute(part, Results.empty(part))
    return holder


def _pick_output(name: str, holder: np.ndarray) -> np.ndarray:
    results: Results = holder.flat[0]
    return results.arrays[name]


def _derive_block(
    space: Space, blocks: Blocks, name: str, dtype: np.dtype, block_id: tuple[int, ...] = ()
) -> np.ndarray:
    part = space.part(blocks.region(blocks.number(block_id)))
    return np.broadcast_to(part.values(name)[name], part.shape).astype(dtype)
