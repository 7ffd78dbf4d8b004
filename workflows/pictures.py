import xarray as xr


class Pictures:
    _ds: xr.Dataset
