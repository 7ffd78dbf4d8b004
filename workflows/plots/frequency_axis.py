"""A picture against the relative frequency of a sweep in hertz, or the other way round.

The one that was not swept is an output, and differs from design to design. So the picture is laid out along
the swept one, and each design's values are then moved onto an even axis of the other.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...physics.propagation.relative_frequency import RELATIVE
from ...physics.record import Input, Status
from ...sweeps.errors import InputError, about
from ...sweeps.spec.text import match
from ...sweeps.spec.values import convert
from ..query.select import check_ends
from .colouring import NOTHING, SWATCH, VALUE, Swatch
from .views import View

_OTHER = {RELATIVE: "frequency", "frequency": RELATIVE}
_VALUES = 800  # along the new axis: as many as a map draws along any
_NOT_SWEPT = Swatch("not swept", NOTHING)


@dataclass(frozen=True)
class FrequencyAxis:
    """``shown`` is the output that was asked for as an axis, within ``ends``; ``swept`` stands in for it."""

    shown: str
    swept: str
    ends: tuple[float | None, float | None] = (None, None)

    @classmethod
    def asked(cls, ds: xr.Dataset, axes: list[str | None], at: dict[str, Any]) -> "FrequencyAxis | None":
        """If one of the axes is such an output. Its range is taken out of ``at``."""
        for shown in filter(None, (match(name, _OTHER) for name in axes if name)):
            swept = _OTHER[shown]
            if shown in ds.data_vars and swept in ds.coords and ds[swept].ndim == 1:
                key = next((key for key in at if match(key, [shown])), None)
                return cls(shown, swept, _ends(ds[shown], at.pop(key) if key else slice(None)))
        return None

    def stand_in(self, name: str | None) -> str | None:
        return self.swept if name and match(name, [self.shown]) else name

    def applied(self, view: View) -> View:
        """The view, whose data holds the output, along that."""
        data, x, y = view.data, view.frame.x, view.frame.y
        if self.shown not in data:
            raise InputError(f"{self.shown} differs between the designs that are reduced. Take {self.swept}.")
        frame = replace(
            view.frame, x=self.shown if x == self.swept else x, y=self.shown if y == self.swept else y
        )
        if frame.kind == "scatter":
            return replace(view, frame=frame)
        (dim,) = map(str, data[self.swept].dims)
        places = data[self.shown].variable
        low, high = (
            float(extreme) if end is None else end
            for end, extreme in zip(self.ends, (places.min(), places.max()), strict=True)
        )
        if not low < high:
            raise InputError(f"no result lies in that range of {self.shown}. Look at the sweep's `status`.")
        axis = np.linspace(low, high, _VALUES)
        moved = _moved(replace(view, data=data.drop_vars(self.shown)), dim, places, axis)
        moved = moved.assign_coords({self.shown: (dim, axis, places.attrs)})
        return replace(
            view,
            subject=replace(view.subject, swatches=[*view.subject.swatches, _NOT_SWEPT]),
            frame=frame,
            data=moved,
        )


def _ends(output: xr.DataArray, given: Any) -> tuple[float | None, float | None]:
    """Those of a slice or of a text such as "0.95:1.05". Either may be left out."""
    ends = (
        given.split(":")
        if isinstance(given, str)
        else [given.start, given.stop]
        if isinstance(given, slice)
        else []
    )
    with about(str(output.name)):
        if len(ends) != 2:
            raise InputError("it is an axis of the picture, so give it a range, LOW:HIGH.")
        record, ends = Input("", output.attrs["units"]), [None if end == "" else end for end in ends]
        check_ends(ends, record.unit)
        low, high = (None if end is None else float(convert(end, record)[0]) for end in ends)
    return low, high


def _moved(view: View, dim: str, places: xr.Variable, axis: np.ndarray) -> xr.Dataset:
    """Each point of the axis gets the nearest result, but the value runs evenly between two alike."""
    data = view.data.drop_vars([name for name, item in view.data.coords.items() if dim in item.dims])
    is_curve, unswept = view.frame.kind == "lines", len(view.subject.swatches)
    index = xr.apply_ufunc(
        _fractional_index,
        places,
        kwargs={"axis": axis},
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        vectorize=True,
    )
    inside, index = index.notnull(), index.fillna(0)

    def taken(name: Hashable, positions: xr.Variable) -> xr.Variable:
        item = data[name].variable
        own = {other: xr.Variable(other, np.arange(size)) for other, size in item.sizes.items()}
        return item.isel(own | {dim: positions.astype(int).clip(0, data.sizes[dim] - 1)})

    moved = {name: taken(name, index.round()) for name in data.data_vars if dim in data[name].dims}
    if VALUE in data:
        below = index.astype(int)
        before, first, second, after = (taken(VALUE, below + step) for step in (-1, 0, 1, 2))
        between = first + (second - first) * (index - below)
        at_pole = (first * second < 0) & (abs(first) > abs(before)) & (abs(second) > abs(after))
        alike = (taken(SWATCH, below) == taken(SWATCH, below + 1)) & np.isfinite(between) & ~at_pole
        moved[VALUE] = between.where(alike, moved[VALUE]).where(inside & ~(at_pole & is_curve))
        moved[VALUE].attrs = data[VALUE].attrs
    moved[SWATCH] = moved[SWATCH].where(inside, np.uint16(unswept))
    moved["status"] = moved["status"].where(inside, np.uint8(Status.EXCLUDED))
    return data.drop_dims(dim).assign(moved)


def _fractional_index(places: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Where each value of the axis lies among one design's places, or NaN beyond them."""
    known = np.flatnonzero(np.isfinite(places))
    if not len(known):
        return np.full(len(axis), np.nan)
    order = known[np.argsort(places[known])]
    return np.asarray(np.interp(axis, places[order], order, left=np.nan, right=np.nan))
