"""A query's result as cells for people to read."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from ...sweeps.spec.expression import names_in
from ...sweeps.spec.quantities import format_quantity

_GAP = 2  # between columns


def format_cell(value: object, unit: str) -> str:
    """A value in a readable unit, "5.98 GHz". A missing one is a dash, and text cannot steer a terminal."""
    if isinstance(value, str):
        return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in value)
    if pd.isna(value):
        return "-"
    if isinstance(value, bool | np.bool_ | int | np.integer):
        return str(value).lower()
    return format_quantity(value, unit)


def readable(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The cells of each column."""
    units = frame.attrs["units"]
    return {
        name: [format_cell(cell, units.get(name, "1")) for cell in frame[name].tolist()] for name in frame
    }


def telling(
    cells: dict[str, list[str]], ds: xr.Dataset, question: Iterable[str], width: float
) -> tuple[dict[str, list[str]], list[str]]:
    """The columns that tell the rows apart and fit the width, and the names of those that did not fit.

    Axes, the status and what the expressions in ``question`` use are always kept. Next come outputs, then
    derived inputs. Fixed inputs are left out.
    """
    asked = {name for text in question for name in (text.strip(), *names_in(text, cells))}
    given = {name for name, item in ds.coords.items() if item.ndim and "expr" not in item.attrs}
    kept = {name for name in cells if name in {"status", *asked, *given, *ds.dims}}
    others = [name for name in cells if name not in kept and not (name in ds.coords and ds[name].ndim == 0)]
    others = [name for name in others if name != "reason" or set(cells[name]) != {"none"}]

    def size(name: str) -> int:
        return max(map(len, [name, *cells[name]])) + _GAP

    room, dropped = width + _GAP - sum(map(size, kept)), []
    for name in sorted(others, key=lambda name: name in ds.coords):
        if size(name) <= room:
            kept.add(name)
            room -= size(name)
        else:
            dropped.append(name)
    return {name: column for name, column in cells.items() if name in kept}, dropped
