"""Reducing a dimension (any, all, min, max) without claiming more than the points' statuses allow.

Points without a result that never will have one (`invalid`, `excluded`, `singular`) are no designs, and are
passed over. Points that are `pending` or `failed` could hold anything: where one of them could change the
answer, the reduced point takes its status and has no result. An answer that rests on points outside the
model's validity is `outside_validity`.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np
import xarray as xr

from ...cluster.threads import usable_cores
from ...physics.record import Status
from ...sweeps.errors import InputError, suggest
from ...sweeps.spec.text import choose, match
from ..variables import has_result, names

Lazy = TypeVar("Lazy", xr.Dataset, xr.DataArray)

WAYS = ("any", "all", "min", "max")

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
    return lazy.compute(num_workers=min(4, usable_cores()))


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
        measure: A real number. With a flag, `any` gives its best value and `all` its worst.
        falling: The smaller the measure, the better.
    """
    steps = [(dimension_of(ds, name), choose(way, WAYS, "reductions")) for name, way in ways.items()]
    if len(dict(steps)) < len(steps):
        raise InputError(f"{' and '.join(ways)} name the same dimension twice. Reduce it once.")
    for way, group in groupby(steps, lambda step: step[1]):
        dims = [dim for dim, _ in group]
        if flag is None and way in ("any", "all"):
            raise InputError(f"'{way}' is for a yes or no. Reduce a number with min or max.")
        best = way in ("any", "min" if falling else "max")
        said = [*filter(None, [ds.attrs.get("reduced")]), f"{way} over {' and '.join(dims)}"]
        ds = _reduce(ds, dims, flag, measure, best, best != falling).assign_attrs(
            reduced=", then ".join(said)
        )
    return ds


def _reduce(
    ds: xr.Dataset, dims: Sequence[str], flag: str | None, measure: str | None, some: bool, greatest: bool
) -> xr.Dataset:
    bare = ds.drop_vars(list(ds.coords))
    own = bare["status"].variable
    bare["status"] = own.set_dims({dim: ds.sizes[str(dim)] for dim in (*own.dims, *dims)})
    known, sound = has_result(bare), bare["status"] == Status.OK
    worst = look_up(_RANKED, look_up(_RANK, bare["status"]).max(dims))
    whole = (worst == Status.OK) | (worst == Status.OUTSIDE_VALIDITY)
    sign = 1.0 if greatest else -1.0

    def extreme(among: xr.DataArray) -> xr.DataArray:
        among = among & bare[measure].notnull()
        top = (sign * bare[measure]).where(among, -np.inf).max(dims, skipna=False)
        return (sign * top).where(whole & among.any(dims))

    found = {}
    if flag is None:
        found[measure] = value = extreme(known)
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
    data = {name: xr.Variable(item.dims, item.data, ds[name].attrs) for name, item in found.items()}
    coords = {name: item.variable for name, item in ds.coords.items() if not set(item.dims) & set(dims)}
    return xr.Dataset(data, coords, ds.attrs | {"outputs": " ".join(map(str, data))})
