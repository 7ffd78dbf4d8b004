"""From what a user asks for to what a picture shows: its subject, its view and its scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Input, Status
from ...sweeps.errors import InputError, about
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.text import match
from ...sweeps.spec.values import convert
from ..query.select import check_ends
from ..regions.reductions import ERROR, find_name
from ..regions.regions import check_dataset
from ..variables import names, sweep_dims, with_figures
from .colouring import PART, PATH, S_PARAMETERS, SWATCH, VALUE, Subject, outputs, subject, usual
from .map_panel import Canvas
from .measured import with_measurement
from .scales import Ruler, Scale, assignment
from .views import View, choose_frame, choose_view, sweeps_frequency

#: In dB: about the range of a network analyser, and what is shown under the weaker curve's peak.
_FLOOR, _BELOW_PEAK = -80.0, 40.0


def compose(
    ds: xr.Dataset,
    what: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    at: Mapping[str, Any] | None = None,
    panels: str | Sequence[str] | None = None,
    reduce: Mapping[str, str] | None = None,
    tolerance: float | None = None,
    min_width: float | None = None,
    measured: Any = None,
) -> View:
    """Decide what a picture shows, and read it. `Pictures.map` describes the arguments."""
    check_dataset(ds)
    ds = with_figures(ds, filter(None, (x, y)))
    at, reduce = dict(at or {}), dict(reduce or {})
    panels = [panels] if isinstance(panels, str) else None if panels is None else list(panels)

    def build(name: str) -> Subject:
        return subject(ds, name, at, reduce, tolerance, min_width)

    if what is not None:
        choices = [what]
    elif y is not None and match(y, outputs(ds)) and not (x and match(x, outputs(ds))):
        choices = [y]
    elif tolerance is not None:
        choices = ["homogenization"]
    else:
        choices = usual(ds, curves=False)
        if choices == ["mode_class"] and (reduce or choose_frame(build("mode_class"), x, y).y is None):
            choices = ["backward"] if {"any", "all"} & set(reduce.values()) else usual(ds, curves=True)
    for name in choices:
        one = build(name)
        if measured is not None and sweeps_frequency(one.ds) and one.name in one.ds.data_vars:
            x, y = x or "frequency", y or one.name
        view = choose_view(one, x, y, panels)
        if (view.data[SWATCH] == 0).any():
            break
    view = view if measured is None else with_measurement(view, measured)
    return replace(view, notes=[*_selected(ds, view.subject.ds, at), *view.notes, *_error(view.data)])


def _error(data: xr.Dataset) -> list[str]:
    if ERROR not in data or data[ERROR].isnull().all():
        return []
    return [
        f"sampling error up to {format_quantity(data[ERROR].max().item(), data[ERROR].attrs['units'], 2)}"
    ]


def _selected(source: xr.Dataset, ds: xr.Dataset, at: Mapping[str, Any]) -> list[str]:
    """The inputs that were swept and are down to one value, and the ranges that a reduction was kept to."""
    asked = [find_name(ds, name) for name in at if match(name, names(ds))]
    gone = [dim for dim in sweep_dims(source) if dim in ds.coords and not ds[dim].ndim]
    shown = [name for name in asked if not ds[name].ndim] or gone
    shown += [dim for dim in gone if not any(dim in source[name].dims for name in shown if name in source)]
    notes = [assignment(ds[name], ds[name].values.item()) for name in dict.fromkeys(shown)]
    return notes + typed({name: value for name, value in at.items() if not match(name, names(ds))})


def typed(at: Mapping[str, Any]) -> list[str]:
    """A selection, much as it was typed."""

    def words(value: Any) -> str:
        if isinstance(value, slice):
            return ":".join("" if end is None else str(end) for end in (value.start, value.stop))
        return ", ".join(map(str, np.atleast_1d(value)))

    return [f"{name} = {words(value)}" for name, value in at.items()]


def _limits(given: Any, unit: str) -> tuple[float, float]:
    ends = given.split(":") if isinstance(given, str) else list(given) if np.iterable(given) else []
    with about("limits"):
        if len(ends) != 2:
            raise InputError("give the two ends, as in '4 GHz:6 GHz' or (0, 0.1).")
        check_ends(ends, unit)
        low, high = (float(convert(end, Input("", unit))[0]) for end in ends)
        if not -math.inf < low < high < math.inf:
            raise InputError("the first must be less than the second, and both finite.")
    return low, high


def _resonant_range(data: xr.Dataset) -> tuple[float, float] | None:
    """The frequencies around a band diagram's flat bands, which the light line would dwarf."""
    if "band" not in data.dims or "frequency_static" not in data:
        return None
    bands = data[VALUE].variable
    flat = bands.isel(band=0)
    low, high = float(flat.quantile(0.35)), float(np.fmax(flat.max(), bands.isel(band=slice(1, 2)).min()))
    return (max(0.0, 2 * low - high), 2 * high - low) if low < high else None


def _decibel_range(data: xr.Dataset, shown: np.ndarray) -> tuple[float, float]:
    """From 0 dB down to an analyser's floor, or further if a whole curve would lie near that."""
    values = data[VALUE].where(data[SWATCH] == 0)
    peaks = values.fillna(-np.inf).max([dim for dim in values.dims if dim != PART]).values
    floor = min(_FLOOR, peaks[np.isfinite(peaks)].min(initial=0) - _BELOW_PEAK)
    return min(max(float(np.nanmin(shown)), floor), -1.0), max(float(np.nanmax(shown)), 0.0)


def canvas_for(view: View, log: bool | None = None, limits: Any = None) -> Canvas:
    data, frame, scale = view.data, view.frame, None
    if VALUE in data:
        shown = data[VALUE].variable.where(data[SWATCH].variable == 0).values.ravel()
        if frame.kind == "lines" and "q_imag" in view.subject.companions:
            shown = np.append(shown, data["q_imag"].values)
        if view.measured is not None:
            shown = np.append(shown, view.measured.values)
        curves = frame.kind == "lines" or frame.y == VALUE
        if log and (shown < 0).any():
            raise InputError(
                f"{view.subject.name} has negative values, which a logarithmic scale would hide."
            )
        if limits is not None:
            limits = _limits(limits, data[VALUE].attrs.get("units", "1"))
        elif "valid_range" in data[VALUE].attrs and not log:  # a yield
            limits, log = tuple(data[VALUE].attrs["valid_range"]), False
        elif frame.x == PATH and np.isfinite(shown).any():
            limits = _resonant_range(data)
        elif view.subject.name == S_PARAMETERS and np.isfinite(shown).any():
            limits = _decibel_range(data, shown)
        scale = Scale.of(data[VALUE], shown, view.subject.pivot, log, limits, curves=curves)
    elif limits is not None or log:
        raise InputError(f"{view.subject.name} has no scale of values for `limits` or `log` to set.")
    if frame.y == VALUE and scale is not None:
        return Canvas(view, Ruler.of(data[frame.x]), value_ruler(scale), scale)
    return Canvas(view, Ruler.of(data[frame.x]), Ruler.of(data[frame.y]) if frame.y else None, scale)


def value_ruler(scale: Scale) -> Ruler:
    return Ruler(VALUE, scale.label, scale.size, scale.unit, scale.log)


def describe(view: View) -> str:
    """What a picture shows, in the names that would ask for it."""
    axes = " and ".join(name for name in (view.frame.x, view.frame.y) if name not in (None, VALUE)).replace(
        PATH, "the path"
    )
    text = f"{view.subject.name} over {axes}"
    text += f", a curve for each {view.series}" if view.series else ""
    return text + (f", a panel for each {' and '.join(view.panels.values())}" if view.panels else "")


def unfinished(view: View) -> str | None:
    status = view.data["status"]
    count = int(((status == Status.PENDING) | (status == Status.FAILED)).sum())
    return f"{count:,} of the {status.size:,} points shown are pending or failed." if count else None
