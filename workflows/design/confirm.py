"""Recomputing the best designs of a screen by full wave, and ranking them again."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...physics.device import SecondDirection
from ...physics.record import Model, Status
from ...sweeps.errors import InputError, PointWarning
from ...sweeps.run.evaluate import evaluate
from ...sweeps.spec.expression import names_in
from ..caveats import loss_excess
from ..query.frame import Table
from ..query.query import listed, parse_condition, query
from ..query.rows import Rows, column_kinds
from ..regions.reductions import read
from ..variables import classes, figures, own_unit, unit_size, with_figures
from .full_wave import FullWaveDesigns, find_full_wave, full_wave_designs

_MOST_UNASKED = 1000  # designs, which take seconds; more need `top`
_DIM, _ROW = "design", "screen_rank"


def confirm(
    ds: xr.Dataset,
    where: str | None = None,
    *,
    sort: str | None = None,
    top: int | None = None,
    ascending: bool = False,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    **inputs: Any,
) -> pd.DataFrame:
    """The designs of a query, recomputed with their real geometry and ranked by that answer.

    It serves rings in ``lattice.homogenization`` and in the ``.passband``, ``.propagation`` and
    ``.transmission`` models of ``waveguide`` and ``lattice``, and upright pins in ``slab.cutoff``.

    Args:
        where, sort, top, ascending, maximize, minimize: As for `query`, which picks the designs.
        inputs: Inputs of the full-wave model in place of those assumed, such as ``split_axis="z"``.

    Returns:
        The query's columns, and each output ``x`` of the full-wave model as ``x_full``. Where both have a
        number, ``x_difference`` is x_full/x - 1, or NaN if x is 0. ``confirmed`` tells whether the full-wave
        answer is `ok` and still meets ``where``. The ``attrs`` name that ``model``, list what was
        ``assumed``, and hold any ``notes``.

    Raises:
        InputError: The designs have no full-wave twin. The message says why, and what to use.
    """
    model, full_wave = find_full_wave(ds)
    _refuse_rescaled(ds, model)
    ds = with_figures(ds, figures(ds))
    asked: dict[str, Any] = {"ascending": ascending, "maximize": maximize, "minimize": minimize}
    screen = query(ds, where, sort=sort, top=top or _MOST_UNASKED, **asked)
    if screen.attrs["matches"] > _MOST_UNASKED and top is None:
        raise InputError(
            f"{screen.attrs['matches']:,} designs match. Confirm the best few, with sort and top "
            "(--sort bandwidth --top 20)."
        )
    given = [str(name) for name, item in ds.coords.items() if item.attrs.get("role") == "input"]
    notes = _passed_over(ds, where, sort, *listed(maximize), *listed(minimize))
    if not len(screen):
        return _table(screen, screen.attrs | {"notes": notes, "model": "", "assumed": []})
    values = {name: _column(screen[name], ds[name].ndim == 0) for name in given}
    designs = full_wave_designs(model, full_wave, values, inputs)
    full = _solve(designs, len(screen), values.get("eps_host", 1.0), full_wave.second_direction)

    # Expressions now read the full-wave outputs, and the screen's inputs and other outputs.
    own = {
        name: (_DIM, screen[name].to_numpy(_dtype(ds[name]), na_value=np.nan), ds[name].attrs)
        for name in _kept(ds, screen, full)
    }
    merged = full.reset_coords(drop=True).assign(own).assign_coords({_ROW: (_DIM, np.arange(len(screen)))})
    key, rising = (sort, ascending) if sort else _usual_order(ds, full, listed(maximize), listed(minimize))
    lacking = [
        name
        for text in ("true" if key == _ROW else key, where or "true")
        for name in names_in(text, column_kinds(ds))
        if name not in column_kinds(merged)
    ]
    if lacking:
        raise InputError(f"{full_wave.name} has no '{lacking[0]}'. Ask about outputs that both models have.")
    order = _everything(merged, sort=key, ascending=rising, columns=[_ROW])[_ROW]
    frame, units = _side_by_side(screen, full, ds)
    meets = _meets(merged.assign(_screen_flags(ds, screen)), where)
    frame["confirmed"] = meets & (full["status"].values == Status.OK)
    about = {"notes": notes, "units": units, "model": full_wave.name, "assumed": designs.assumed}
    return _table(frame.iloc[order].reset_index(drop=True), screen.attrs | about)


def _passed_over(ds: xr.Dataset, *question: str | None) -> list[str]:
    """A note on the designs that a question about the usable band loses to the screen's error."""
    excess = loss_excess(ds)
    if excess == 1 or not {"usable_bandwidth", "least_attenuation", "max_attenuation"} <= set(ds.variables):
        return []
    condition = f"least_attenuation <= {excess:g} * max_attenuation"
    asked = {name for text in question if text for name in names_in(text, column_kinds(ds))}
    if any(condition in (text or "") for text in question) or not any(
        name.startswith("usable_") for name in asked
    ):
        return []
    near = (ds["usable_bandwidth"] == 0) & (ds["least_attenuation"] <= excess * ds["max_attenuation"])
    if not (count := int(read(near.sum()))):
        return []
    return [
        f"{count:,} design(s) are too lossy by less than the screen's error, and may be usable. "
        f'To include them: --where "{condition}"'
    ]


def _usual_order(
    ds: xr.Dataset, full: xr.Dataset, maximize: list[str], minimize: list[str]
) -> tuple[str, bool]:
    """The key of the rows, and whether it rises: the first goal, or else the first output that both have.

    Of answers at a frequency none is the best, so they keep the screen's order.
    """
    if maximize or minimize:
        return [*maximize, *minimize][0], not maximize
    if "frequency" in full.variables:
        return _ROW, True
    return str(next(name for name in ds.data_vars if name in full)), False


def _refuse_rescaled(ds: xr.Dataset, record: Model) -> None:
    """Full wave is in SI, and one condition must mean the same for its outputs and for the screen's."""
    for name, item in ds.variables.items():
        if (record.input(str(name)) or name in record.output_names) and unit_size(item) != 1:
            raise InputError(
                f"{name} has been put into {own_unit(item)}. Use the dataset as it was computed, in SI."
            )


def _table(frame: pd.DataFrame, attrs: dict[Any, Any]) -> Table:
    table = Table(frame)
    table.attrs = attrs
    return table


def _column(column: pd.Series, fixed: bool) -> Any:
    values = np.array(column.tolist())
    return values[0].item() if fixed else values


def _dtype(variable: xr.DataArray) -> Any:
    return object if variable.dtype.kind in "OTU" else float


def _kept(ds: xr.Dataset, screen: pd.DataFrame, full: xr.Dataset) -> list[str]:
    """The screen's inputs, and its numbers that the full-wave model does not give."""
    numbers = [name for name, item in ds.data_vars.items() if item.dtype.kind == "f" and name not in full]
    return [str(name) for name in (*ds.coords, *numbers) if name in screen and name != _DIM]


def _everything(ds: xr.Dataset, **options: Any) -> pd.DataFrame:
    """Every row, with or without a result. Each shows its status, so no warning is needed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PointWarning)
        return query(ds, "status != 'pending'", **options)


def _screen_flags(ds: xr.Dataset, screen: pd.DataFrame) -> dict[str, Any]:
    """The screen's status and reason, by which a condition may pick the designs that it could not judge."""
    flags = {}
    for name in {"status", "reason"} & set(screen.columns):
        codes = [classes(ds[name]).index(label) for label in screen[name]]
        flags[name] = (_DIM, np.array(codes, ds[name].dtype), ds[name].attrs)
    return flags


def _meets(ds: xr.Dataset, where: str | None) -> np.ndarray:
    condition = parse_condition(where, column_kinds(ds))
    boxes = Rows(ds, condition.names if condition else ()).boxes()
    meets = np.concatenate([box.flat(box.matching(condition)) for box in boxes])
    return np.isin(np.arange(ds.sizes[_DIM]), meets)


def _solve(designs: FullWaveDesigns, count: int, host: Any, second: SecondDirection | None) -> xr.Dataset:
    """The full-wave outputs along `_DIM`. For a model without a host, a uniform one scales the frequency."""
    model, inputs = designs.model, dict(designs.inputs)
    index = 1.0 if model.input("eps_host") else np.sqrt(host)
    if "conductivity" in inputs:  # this keeps the skin depth
        inputs["conductivity"] = inputs["conductivity"] / index
    full = _evaluate(model, inputs, count)
    if second and (turned := second.inputs(inputs)):
        full = _combined(second, full, _evaluate(model, turned, count))
    scaled = {
        name: item.copy(data=item.values / index)
        for name, item in full.data_vars.items()
        if item.attrs["units"] == "Hz"
    }
    return with_figures(full.assign(scaled), figures(full))


def _evaluate(model: Model, inputs: Mapping[str, Any], count: int) -> xr.Dataset:
    # One input lies along the designs in any case, so that a single design has that dimension too.
    first_length = next(item.name for item in model.inputs if item.unit == "m" and item.name in inputs)
    along = {
        name: xr.DataArray(np.broadcast_to(value, count), dims=_DIM)
        if np.ndim(value) or name == first_length
        else value
        for name, value in inputs.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PointWarning)  # each row shows its status
        return evaluate(model, **along)


def _combined(direction: SecondDirection, first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """The outputs for both directions, with the worse of the two statuses."""
    arrays = ({str(name): item.values for name, item in ds.data_vars.items()} for ds in (first, second))
    found = direction.combine(*arrays)
    worse = (second["status"] > first["status"]).values
    found |= {name: np.where(worse, second[name], first[name]) for name in ("status", "reason")}
    return first.assign({name: first[name].copy(data=value) for name, value in found.items()})


def _side_by_side(
    screen: pd.DataFrame, full: xr.Dataset, ds: xr.Dataset
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each of the screen's columns with its full-wave ones next to it, and then that model's own."""
    answer = _everything(full)
    columns: dict[str, Any] = {}
    units, full_units = dict(screen.attrs["units"]), answer.attrs["units"]
    for name in dict.fromkeys([*screen.columns, *answer.columns]):
        is_output = name in answer and name not in (*full.coords, _DIM)  # one with planes has a column each
        if name in screen:
            columns[name] = screen[name]
        elif name in full.coords and name != _DIM:
            columns[name], units[name] = answer[name], full_units.get(name, "1")
        if is_output and (name in ds.data_vars or answer[name].notna().any()):
            columns[f"{name}_full"], units[f"{name}_full"] = answer[name], full_units.get(name, "1")
            if name in screen and answer[name].dtype.kind == "f":
                columns[f"{name}_difference"] = answer[name] / screen[name].where(screen[name] != 0) - 1
                units[f"{name}_difference"] = "1"
    return pd.DataFrame(columns), {
        name: unit for name, unit in units.items() if name in columns and columns[name].dtype.kind in "fc"
    }
