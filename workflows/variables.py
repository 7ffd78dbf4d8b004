"""What a dataset's variables are: their kinds in expressions, their units, and where they hold a result."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..physics.quantities import fractional_width
from ..sweeps.compute import counts
from ..sweeps.errors import InputError
from ..sweeps.spec.checking import Kind
from ..sweeps.spec.expression import Expression
from ..sweeps.spec.text import match
from ..sweeps.spec.units import parse_unit, si_unit_of, unit_text

WITH_RESULT = counts.WITH_RESULT

_PLAIN_UNITS = ("", "1", "m", "Hz")  # known to be SI without pint, which takes most of a second to load


class Figure(NamedTuple):
    """A number that follows from a band's two edges. No store holds it, and every expression can use it."""

    edges: tuple[str, str]
    formula: Callable[[Any, Any], Any]
    unit: str
    long_name: str


_FIGURES = {
    "backward_width": Figure(
        ("backward_lower", "backward_upper"), fractional_width, "1", "fractional width of the backward band"
    ),
    "band_centre": Figure(
        ("band_lower", "band_upper"), lambda lower, upper: (lower + upper) / 2, "Hz", "centre of the band"
    ),
}


def figures(ds: xr.Dataset) -> dict[str, Figure]:
    """Those whose edges the dataset has in hertz. A variable of the same name comes first."""
    return {
        name: figure
        for name, figure in _FIGURES.items()
        if name not in ds.variables
        and all(edge in ds.data_vars and own_unit(ds.variables[edge]) == "Hz" for edge in figure.edges)
    }


def with_figures(ds: xr.Dataset, wanted: Iterable[str]) -> xr.Dataset:
    """The dataset with those of the names that are `figures` as variables, lazy if it is."""
    known = figures(ds)
    meant = {match(name, [*names(ds), *known]) for name in wanted}
    for name, figure in ((name, figure) for name, figure in known.items() if name in meant):
        value = figure.formula(*(ds.variables[edge] for edge in figure.edges))
        ds = ds.assign(
            {name: (value.dims, value.data, {"units": figure.unit, "long_name": figure.long_name})}
        )
    return ds


def sweep_dims(ds: xr.Dataset) -> tuple[str, ...]:
    """The dimensions of the sweep, without those that outputs add, such as ``mode``."""
    if "status" not in ds:
        raise InputError(
            "the dataset has no `status`, so its results cannot be told from gaps. Keep that variable."
        )
    return tuple(map(str, ds["status"].dims))


def has_result(ds: xr.Dataset) -> xr.DataArray:
    """Where the status is `ok` or `outside_validity`. It is lazy if the dataset is."""
    sweep_dims(ds)
    return counts.with_result(ds["status"]).rename("has_result")


def names(ds: xr.Dataset) -> list[str]:
    """Those of all variables, and of dimensions such as ``design`` that only count from 0."""
    return [str(name) for name in dict.fromkeys([*ds.variables, *ds.dims])]


def is_text(variable: xr.Variable | xr.DataArray) -> bool:
    return variable.dtype.kind in "OTU"


def classes(variable: xr.Variable | xr.DataArray) -> tuple[str, ...]:
    """The labels for which a class variable's values 0, 1, ... stand. Other variables have none."""
    return tuple(variable.attrs.get("flag_meanings", "").split())


def own_unit(variable: xr.Variable | xr.DataArray) -> str:
    """The unit that its attribute gives, or nothing. It is SI unless a user has changed it."""
    return unit_text(variable.attrs.get("units") or "")


def unit_size(variable: xr.Variable | xr.DataArray) -> float:
    """The size in SI of its unit. It is 1 unless a user has put it into another, such as mm."""
    if variable.dtype.kind not in "iufc" or own_unit(variable) in _PLAIN_UNITS:
        return 1.0
    size = Kind.of_number(own_unit(variable)).size
    return 1.0 if math.isclose(size, 1.0) else size


def in_si(ds: xr.Dataset, wanted: Iterable[Hashable]) -> xr.Dataset:
    """The dataset with those variables back in SI, for code that reads their values. It stays lazy."""
    for name in wanted:
        item = ds.variables[name]
        if (size := unit_size(item)) != 1:
            attrs = item.attrs | {"units": si_unit_of(parse_unit(own_unit(item)))}
            changed = {name: (item.dims, item.data * size, attrs)}
            ds = ds.assign_coords(changed) if name in ds.coords else ds.assign(changed)
    return ds


def kinds(ds: xr.Dataset) -> dict[str, Kind]:
    """What each name stands for in an `Expression`, which takes the variables' values in their own units."""
    found = {name: _kind(ds[name].variable, name not in ds.data_vars) for name in names(ds)}
    if "status" in ds and ds["status"].dtype.kind == "f":  # only masking does that
        plain = [name for name in map(str, ds.data_vars) if found[name].unit == "1"]
        found |= {name: replace(found[name], masked=True) for name in plain}
    return found


def _kind(variable: xr.Variable, typed: bool) -> Kind:
    if labels := classes(variable):
        return Kind("label", labels=labels, coded=True)
    if variable.dtype.kind == "b":
        return Kind("condition")
    if is_text(variable):
        options = variable.attrs.get("options", "").split()
        return Kind("label", labels=tuple(options or dict.fromkeys(map(str, variable.values.flat))))
    long_name = str(variable.attrs.get("long_name", ""))
    return Kind.of_number(own_unit(variable), long_name, complex=variable.dtype.kind == "c", typed=typed)


def with_inputs(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with each large derived input computed from its expression, and still lazy.

    A store writes such an input block by block, over all dimensions, so it is missing at pending points.
    """
    stored = [name for name, item in ds.coords.items() if item.chunks and "expr" in item.attrs]
    if not stored:
        return ds
    known, chunks = kinds(ds), ds["status"].variable.chunksizes

    def derive(name: Hashable) -> xr.Variable:
        item = ds[name].variable
        if name not in stored:
            return item.to_base_variable().chunk({dim: chunks.get(dim, -1) for dim in item.dims})
        expression = Expression.parse(item.attrs["expr"], known)
        used = sorted(expression.names)

        def compute(*values: Any) -> np.ndarray:
            return expression(dict(zip(used, values, strict=True)))

        found = xr.apply_ufunc(compute, *map(derive, used), dask="parallelized", output_dtypes=[item.dtype])
        found.attrs = item.attrs
        return found.transpose(*(dim for dim in item.dims if dim in found.dims))

    return ds.assign_coords({name: derive(name) for name in stored})
