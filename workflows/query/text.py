"""A query's result as cells for people to read."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from ...sweeps.spec.expression import names_in
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.units import effective_unit

_GAP = 2  # between columns
_MISSING = "-"
_CHIEF_OUTPUTS = 4  # such as a band's width, its edges and its direction
_MOST_COLUMNS = 10  # about what a line of 120 characters holds, and an eye takes in


def format_cell(value: object, unit: str) -> str:
    """A value in a readable unit, "5.98 GHz". A missing one is a dash, and text cannot steer a terminal."""
    if isinstance(value, str):
        return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in value)
    if pd.isna(value):
        return _MISSING
    if isinstance(value, bool | np.bool_ | int | np.integer):
        return str(value).lower()
    return format_quantity(value, unit)


def readable(frame: pd.DataFrame, ds: xr.Dataset) -> dict[str, list[str]]:
    """The cells of each column. The dataset tells which pure numbers are decibels, also in ``x_full``."""
    cells = {}
    for name in frame:
        variable = ds.variables.get(name, ds.variables.get(name.removesuffix("_full")))
        long_name = "" if variable is None else str(variable.attrs.get("long_name", ""))
        unit = effective_unit(frame.attrs["units"].get(name, "1"), long_name)
        cells[name] = [format_cell(cell, unit) for cell in frame[name].tolist()]
    return cells


def telling(
    cells: dict[str, list[str]], ds: xr.Dataset, question: Iterable[str], width: float
) -> tuple[dict[str, list[str]], list[str]]:
    """The columns that matter most and fit the width, and the names of the others that have any value.

    Axes, the status and what the expressions in ``question`` use are always kept. Next come the model's
    first outputs, which are its chief ones, then derived inputs, then other outputs.
    Fixed inputs are left out.
    """
    asked = {name for text in question for name in (text.strip(), *names_in(text, cells))}
    given = {name for name, item in ds.coords.items() if item.ndim and "expr" not in item.attrs}
    kept = {name for name in cells if name in {"status", *asked, *given, *ds.dims}}
    others = [name for name in cells if name not in kept and not set(cells[name]) <= {_MISSING}]
    derived = [name for name in others if name in ds.coords and ds[name].ndim]
    outputs = [name for name in others if name not in ds.coords and name != "reason"]
    reason = ["reason"] if "reason" in others and set(cells["reason"]) != {"none"} else []
    chief = [*reason, *outputs[:_CHIEF_OUTPUTS]]

    def size(name: str) -> int:
        return max(map(len, [name, *cells[name]])) + _GAP

    room, dropped = width + _GAP - sum(map(size, kept)), []
    for name in [*chief, *derived, *outputs[_CHIEF_OUTPUTS:]]:
        if size(name) <= room and (name in chief or len(kept) < _MOST_COLUMNS):
            kept.add(name)
            room -= size(name)
        else:
            dropped.append(name)
    return {name: column for name, column in cells.items() if name in kept}, dropped
