"""The rulers of a view, and the range of values that it shows."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Input
from ...sweeps.errors import InputError, about
from ...sweeps.spec.values import convert
from ..query.select import check_ends
from .colouring import IN_DECIBELS, PART, PATH, SWATCH, VALUE
from .map_panel import Canvas
from .scales import SHOWN_AS, Ruler, Scale
from .views import View

#: In dB: about the range of a network analyser, and what is shown under the weaker curve's peak.
_FLOOR, _BELOW_PEAK = -80.0, 40.0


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
    if "band" not in data.dims or "frequency_dynamic" not in data:
        return None
    bands = data[VALUE].variable
    flat = bands.isel(band=0)
    low, starts = float(flat.quantile(0.35)), bands.min([dim for dim in bands.dims if dim != "band"]).values
    # Real rings have a second wave that starts from zero frequency.
    high = float(np.fmax(flat.max(), next((start for start in starts if start > low), np.nan)))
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
        if limits is not None and SHOWN_AS in data[VALUE].attrs:
            limits = [end * data[VALUE].attrs[SHOWN_AS][0] for end in _limits(limits, "1")]
        elif limits is not None:
            limits = _limits(limits, data[VALUE].attrs.get("units", "1"))
        elif "valid_range" in data[VALUE].attrs and not log:  # a yield
            limits, log = tuple(data[VALUE].attrs["valid_range"]), False
        elif frame.x == PATH and np.isfinite(shown).any():
            limits = _resonant_range(data)
        elif view.subject.name in IN_DECIBELS and np.isfinite(shown).any():
            limits = _decibel_range(data, shown)
        scale = Scale.of(
            data[VALUE], shown, view.subject.pivot, log, limits, curves=curves, accuracy=view.subject.accuracy
        )
    elif limits is not None or log:
        raise InputError(f"{view.subject.name} has no scale of values for `limits` or `log` to set.")
    if frame.y == VALUE and scale is not None:
        return Canvas(view, Ruler.of(data[frame.x]), value_ruler(scale), scale)
    return Canvas(view, Ruler.of(data[frame.x]), Ruler.of(data[frame.y]) if frame.y else None, scale)


def value_ruler(scale: Scale) -> Ruler:
    return Ruler(VALUE, scale.label, scale.size, scale.unit, scale.log)
