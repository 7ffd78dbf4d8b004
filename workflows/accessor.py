"""``ds.metasweep``: the workflows as methods of a dataset."""

import xarray as xr

from .pictures import Pictures


@xr.register_dataset_accessor("metasweep")
class Accessor(Pictures):
    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds
