"""An expression as a variable of a dataset, to be mapped or reduced. The mean of a condition is a yield."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...sweeps.compute.counts import with_result
from ...sweeps.errors import InputError, about
from ...sweeps.spec.expression import Expression
from ..query.query import as_text
from ..query.rows import Rows, column_kinds, truth
from ..query.select import select
from ..variables import with_figures, with_inputs
from .reductions import reduce_dimensions


def with_expression(ds: xr.Dataset, text: str) -> tuple[xr.Dataset, str]:
    """The dataset with the expression's values as a variable, lazy if it is, and that variable's name.

    As in a query, a condition is false at a point that has no result, unless it asks about the status.
    """
    expression = Expression.parse(as_text(text), column_kinds(ds))
    if expression.kind.type == "label" or not expression.names:
        what = "a label" if expression.names else "a constant"
        raise InputError(f"'{text}' is {what}. Give a number that varies, or a condition.")
    ds = with_figures(with_inputs(ds), expression.names)
    rows, used = Rows(ds, expression.names), sorted({*expression.names, "status"})
    rows.warn_of_lost_units(expression)
    is_condition = expression.kind.type == "condition"
    outputs = {name for name in used if rows.uses_outputs([name])}

    def compute(*arrays: np.ndarray) -> np.ndarray:
        values = dict(zip(used, arrays, strict=True))
        shape = np.broadcast_shapes(*(np.shape(array) for array in arrays))
        if is_condition:
            return np.broadcast_to(truth(expression, values, outputs)[0], shape)
        known = with_result(values["status"]) | (not outputs)
        return np.broadcast_to(np.where(known, expression(values), np.nan), shape)

    dtype = bool if is_condition else complex if expression.kind.complex else float
    parts = [rows.variable(name).isel(rows.columns[name].at) for name in used]
    found = xr.apply_ufunc(compute, *parts, dask="parallelized", output_dtypes=[dtype]).transpose(*rows.dims)
    name = expression.variable or expression.text
    long_name = ds[name].attrs.get("long_name", name) if name in ds.variables else name
    unit = "dB" if expression.kind.decibels and expression.kind.unit == "dB" else expression.unit
    found.attrs = {"units": unit, "long_name": long_name}
    name = f"({name})" if name in ds.coords or name in ds.dims else name
    return ds.assign({name: found}), name


def reduce(
    ds: xr.Dataset, what: str, ways: Mapping[str, str], *, at: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """An expression over the dimensions that are left after some are reduced. It is lazy if the dataset is.

    ``ds.metasweep.reduce("band_lower < 2.45 GHz < band_upper", {"sample": "mean"})`` is a yield.

    Args:
        what: A variable, or an expression as in `query`.
        ways: For a dimension, in order: "any", "all" or "mean" of a condition, or "min", "max", "mean" or
            "std" of a number. In the mean of a condition, a design that cannot be built is a reject.
        at: Values or ranges of inputs, as `select` takes them.

    Returns:
        ``status``, and ``yield`` for the mean of a condition, or else ``value``. After a mean or a std over
        ``sample``, ``sampling_error`` is its standard error.
    """
    if not isinstance(ways, Mapping) or not ways:
        raise InputError("give a reduction for at least one dimension, such as {'sample': 'mean'}.")
    with about("what"):
        ds, name = with_expression(ds, what)
        if ds[name].dtype.kind == "c":
            raise InputError(f"'{what}' is complex. Reduce real(x), imag(x) or abs(x).")
    flag = ds[name].dtype.kind == "b"
    found = reduce_dimensions(select(ds, **(at or {})), ways, name if flag else None, None if flag else name)
    found = found.rename({name: _free("yield" if flag and found[name].dtype.kind == "f" else "value", found)})
    attrs = {key: value for key, value in found.attrs.items() if key != "region"}
    return found.drop_attrs(deep=False).assign_attrs(attrs, outputs=" ".join(map(str, found.data_vars)))


def _free(name: str, ds: xr.Dataset) -> str:
    return _free(f"{name}_", ds) if name in ds.coords else name
