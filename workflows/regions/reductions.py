"""Reducing a dimension (any, all, min, max, mean, std) without claiming more than the points' statuses allow.

Points without a result that never will have one (`invalid`, `excluded`, `singular`) are no designs, and are
passed over. Points that are `pending` or `failed` could hold anything: where one of them could change the
answer, the reduced point takes its status and has no result. An answer that rests on points outside the
model's validity is `outside_validity`.

The mean of a yes or no is a yield, and there a point that is `invalid` or `singular` counts as a no.
"""

import math
import sys
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, TypeVar

import dask.threaded
import numpy as np
import xarray as xr

from ...cluster.threads import usable_cores
from ...physics.record import Status
from ...sweeps.compute.counts import with_result
from ...sweeps.errors import InputError, suggest
from ...sweeps.spec.text import choose, match
from ..variables import has_result, names

Lazy = TypeVar("Lazy", xr.Dataset, xr.DataArray)

WAYS = ("any", "all", "min", "max", "mean", "std")
#: The standard error of a mean or a std over the dimension of a sample.
ERROR, _SAMPLE = "sampling_error", "sample"

#: A point's status by how much it counts: a reduced point that is not settled takes the last one present.
_RANKED = np.array(
    [
        Status.EXCLUDED,
        Status.INVALID,
        Status.SINGULAR,
        Status.OK,
        Status.OUTSIDE_VALIDITY,
        Status.FAILED,
        Status.PENDING,
    ],
    np.uint8,
)
_RANK = np.argsort(_RANKED).astype(np.uint8)


def find_name(ds: xr.Dataset, name: str, others: Sequence[str] = ()) -> str:
    """The variable or dimension that a typed name stands for. An error offers the ``others`` too."""
    known = [key for key in names(ds) if key.isidentifier()]
    if found := match(str(name), known):
        return found
    raise InputError(f"there is no '{name}' here. {suggest(name, [*others, *known], 'names')}")


def dimension_of(ds: xr.Dataset, name: str) -> str:
    """The dimension of that name, or the one that a derived input of that name runs along."""
    item = ds[find_name(ds, name)]
    if item.name in ds.data_vars:
        raise InputError(f"{item.name} is an output. Give a dimension: {', '.join(map(str, ds.dims))}.")
    if item.ndim != 1:
        cause = f"varies along {' and '.join(map(str, item.dims))}" if item.ndim else "has one value only"
        raise InputError(f"{item.name} {cause}. Give a dimension: {', '.join(map(str, ds.dims))}.")
    return str(item.dims[0])


def read(lazy: Lazy) -> Lazy:
    """Compute with a few threads only: each holds several blocks, and memory must not grow with the cores."""
    # Left to choose, dask imports `distributed` to look for a client, which takes a quarter of a second.
    chosen = "distributed" in sys.modules or dask.config.get("scheduler", None)
    return lazy.compute(num_workers=min(4, usable_cores()), scheduler=None if chosen else dask.threaded.get)


def look_up(table: np.ndarray, codes: xr.DataArray) -> xr.DataArray:
    """``table[codes]``, lazily."""
    return xr.apply_ufunc(table.take, codes, dask="parallelized", output_dtypes=[table.dtype])


def reduce_dimensions(
    ds: xr.Dataset, ways: Mapping[str, str], flag: str | None, measure: str | None, *, falling: bool = False
) -> xr.Dataset:
    """The flag, the measure and the status, reduced in the order given. Other outputs are left out.

    Args:
        ways: For each dimension, one of `WAYS`.
        flag: The boolean whose answer the status describes. Without one, it describes the measure's.
        measure: A real number. With a flag, `any` gives its best value and `all` its worst, and after a
            mean it is left out.
        falling: The smaller the measure, the better.
    """
    steps = [(dimension_of(ds, name), choose(way, WAYS, "reductions")) for name, way in ways.items()]
    if len(dict(steps)) < len(steps):
        raise InputError(f"{' and '.join(ways)} name the same dimension twice. Reduce it once.")
    for way, group in groupby(steps, lambda step: step[1]):
        dims = [dim for dim, _ in group]
        if flag is None and way in ("any", "all"):
            raise InputError(f"'{way}' is for a yes or no. Reduce a number with min or max, or mean or std.")
        if flag is not None and way == "std":
            raise InputError("'std' is for a number. The mean of a yes or no is its yield.")
        best = way in ("any", "min" if falling else "max")
        said = [*filter(None, [ds.attrs.get("reduced")]), f"{way} over {' and '.join(dims)}"]
        if way in ("mean", "std"):
            flag, measure, falling = None, flag or measure, False
            found = _moment(ds, dims, str(measure), way)
        else:
            found = _reduce(ds, dims, flag, measure, best, best != falling)
        data = {name: xr.Variable(item.dims, item.data, item.attrs) for name, item in found.items()}
        coords = {name: item.variable for name, item in ds.coords.items() if not set(item.dims) & set(dims)}
        ds = xr.Dataset(
            data, coords, ds.attrs | {"outputs": " ".join(map(str, data)), "reduced": ", then ".join(said)}
        )
    return ds


def is_averaged(ways: Mapping[str, str] | None) -> bool:
    """Whether these reductions make a number of a yes or no."""
    return any(match(str(way), ("mean", "std")) for way in (ways or {}).values())


def _bare(ds: xr.Dataset, dims: Sequence[str]) -> tuple[xr.Dataset, xr.DataArray]:
    """The dataset without coordinates and with a status along all the dimensions, and the worst status."""
    bare = ds.drop_vars(list(ds.coords))
    own = bare["status"].variable
    bare["status"] = own.set_dims({dim: ds.sizes[str(dim)] for dim in (*own.dims, *dims)})
    return bare, look_up(_RANKED, look_up(_RANK, bare["status"]).max(dims))


def _moment(ds: xr.Dataset, dims: Sequence[str], name: str, way: str) -> dict[Any, xr.DataArray]:
    """The mean or std of the values that exist, or the share of the designs for which a flag holds."""
    bare, worst = _bare(ds, dims)
    values, status = xr.broadcast(bare[name], bare["status"])
    is_yield, attrs = values.dtype.kind == "b", ds[name].attrs
    counted = status != Status.EXCLUDED if is_yield else has_result(bare) & values.notnull()
    settled = (worst != Status.PENDING) & (worst != Status.FAILED)
    count = counted.sum(dims).where(settled & counted.any(dims))
    value = mean = values.where(counted, 0).sum(dims, skipna=False) / count
    draws = count / math.prod(ds.sizes[dim] for dim in dims if dim != _SAMPLE)
    if is_yield:  # Wilson's interval, which does not claim certainty where every draw agrees
        error = (mean * (1 - mean) / draws + 1 / (4 * draws**2)) ** 0.5 / (1 + 1 / draws)
        worst = worst.where((worst != Status.INVALID) & (worst != Status.SINGULAR), np.uint8(Status.OK))
        attrs = {
            "units": "1",
            "long_name": f"yield of {attrs.get('long_name', name)}",
            "valid_range": [0.0, 1.0],
        }
    else:
        squares = ((values.where(counted, mean) - mean) ** 2).sum(dims, skipna=False)
        std = (squares / (count - 1).where(count > 1)) ** 0.5
        value, error = (mean, std / draws**0.5) if way == "mean" else (std, std / (2 * draws) ** 0.5)
        attrs = attrs | {"long_name": f"{way} of {attrs.get('long_name', name)}"}
        attrs = attrs if way == "mean" else {key: item for key, item in attrs.items() if key != "valid_range"}
    found = {name: value.drop_attrs().assign_attrs(attrs)}
    if _SAMPLE in dims:
        found[ERROR] = error.drop_attrs().assign_attrs(
            units=attrs.get("units", "1"), long_name="sampling error"
        )
    elif ERROR in bare and way == "mean":  # the same draws serve every point, so their errors do not cancel
        found[ERROR] = (bare[ERROR].where(counted, 0).sum(dims) / count).assign_attrs(ds[ERROR].attrs)
    return found | {"status": worst.assign_attrs(ds["status"].attrs)}


def _reduce(
    ds: xr.Dataset, dims: Sequence[str], flag: str | None, measure: str | None, some: bool, greatest: bool
) -> dict[Any, xr.DataArray]:
    bare, worst = _bare(ds, dims)
    known, sound = has_result(bare), bare["status"] == Status.OK
    whole = with_result(worst)
    sign = 1.0 if greatest else -1.0

    def extreme(among: xr.DataArray) -> xr.DataArray:
        among = among & bare[measure].notnull()
        top = (sign * bare[measure]).where(among, -np.inf).max(dims, skipna=False)
        return (sign * top).where(whole & among.any(dims))

    found = {}
    if flag is None:
        found[measure] = value = extreme(known)
        if ERROR in bare and measure != ERROR:  # that of the point which gives the extreme
            found[ERROR] = (
                bare[ERROR].where(bare[measure] == value, -1.0).max(dims, skipna=False).where(value.notnull())
            )
        found["status"] = worst.where(extreme(sound) != value, np.uint8(Status.OK))
    else:
        settles = bare[flag] == some
        settled = (settles & known).any(dims)
        found[flag] = settled if some else whole & ~settled
        if measure and some:
            unknown = (known & settles & bare[measure].isnull()).any(dims)  # after an earlier reduction
            found[measure] = extreme(known & settles).where(settled, extreme(known)).where(~unknown)
        elif measure:
            found[measure] = extreme(known).where(~(known & bare[measure].isnull()).any(dims))
        status = worst.where(~settled, np.uint8(Status.OUTSIDE_VALIDITY))
        found["status"] = status.where(~(settles & sound).any(dims), np.uint8(Status.OK))
    return {name: item.drop_attrs().assign_attrs(ds[name].attrs) for name, item in found.items()}
