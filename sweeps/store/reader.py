"""Opening a store as a lazy dataset, in which damage raises and unfinished blocks read as pending."""

import uuid
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from ..errors import DamageError
from ..space.blocks import region_shape
from ..space.layout import fill_value
from .format import CLAIM
from .location import Location, StorePath, locate
from .store import Store

_BOOKKEEPING = ("checksum", "coordinates", "coordinate_order", "block_coordinates")


class _Chunks:
    """Reads one array's chunks for dask. ``claim`` is the store's, as it was on opening."""

    def __init__(self, store: Store, name: str, done: np.ndarray, claim: bytes | None) -> None:
        self.store, self.name, self.done, self.claim = store, name, done, claim

    def read(self, number: int) -> np.ndarray:
        try:
            return self.store.read(self.name, number)
        finally:  # another sweep's chunks pass their checksums too
            if self.store.location.read(CLAIM) != self.claim:
                raise DamageError(
                    f"{self.store.location} was replaced or removed after this dataset was opened. Open it "
                    "again. To keep a dataset while its store is overwritten, call its load() first."
                )

    def __call__(self, block_id: tuple[int, ...] = ()) -> np.ndarray:
        blocks = self.store.blocks
        number = blocks.number(block_id[: len(blocks.grid)])
        if self.done[number]:
            return self.read(number)
        array = self.store.array(self.name)
        shape = (*region_shape(blocks.region(number)), *array.shape[len(blocks.grid) :])
        return np.full(shape, fill_value(array.dtype), array.dtype)


def open(store: StorePath | Location) -> xr.Dataset:
    """A store as a lazy dataset, whether its run is finished, under way or broken off.

    It shows the blocks that were done when it was opened; the others are `pending`. No model is imported.

    Raises:
        InputError: There is no store at that path.
        DamageError: Its metadata is damaged or, once values are read, a chunk is missing or damaged, or
            the store has been overwritten.
    """
    location = locate(store)
    claim, source = location.read(CLAIM), Store(location)
    done = source.done()

    def lazy(name: str) -> tuple[Any, ...]:
        array = source.array(name)
        data = dask.array.map_blocks(
            _Chunks(source, name, done, claim),
            name=f"open-{name}-{uuid.uuid4().hex}",
            chunks=dask.array.core.normalize_chunks(array.chunks, array.shape),
            dtype=array.dtype,
            meta=np.empty((0,) * len(array.shape), array.dtype),
        )
        return source.dims_of(name), data, dict(source.metadata[name]["attributes"])

    coords = {name: (item.dims, item.values, item.attrs) for name, item in source.coordinates().items()}
    coords |= {name: lazy(name) for name in source.blockwise if name not in source.outputs}
    attrs = {key: value for key, value in source.attrs.items() if key not in _BOOKKEEPING}
    ds = xr.Dataset({name: lazy(name) for name in source.outputs}, coords, attrs)
    ds.encoding["source"] = str(source.location)
    return ds
