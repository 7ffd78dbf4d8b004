"""Laying a measurement over a model's curves."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...physics.propagation.records import power_values
from ...physics.record import Status
from ...sweeps.errors import InputError
from ...sweeps.spec.quantities import format_quantity
from ..exchange.measurement import read_measurement
from ..exchange.s_parameters import SParameters
from ..variables import has_result
from .colouring import PART, S_PARAMETERS, VALUE, groups, subject
from .scales import OUTPUT
from .several import joined
from .views import View

_POLARIZATION = "polarization"
#: The ports of a four-port file are front TE, front TM, back TE, back TM.
_POLARIZATIONS = ("te", "tm")


def with_measurement(view: View, source: Any) -> View:
    """The view with the same subject from a file, a ``Network``, or a dataset of `retrieve`."""
    if isinstance(source, xr.Dataset):
        ds, values = source, _values(view, source, is_file=False)
    else:
        data = read_measurement(source)
        shown = _polarizations(view, data)
        sets = [_dataset(data, _POLARIZATIONS.index(label)) for label in np.atleast_1d(shown)]
        ds, found = sets[0], [_values(view, one, is_file=True) for one in sets]
        values = xr.concat(found, xr.Variable(_POLARIZATION, shown)) if shown.ndim else found[0]
    ours, theirs = view.data["frequency"].values, values["frequency"].values
    inside = (theirs >= ours.min() * (1 - 1e-9)) & (theirs <= ours.max() * (1 + 1e-9))
    if not inside.any():
        spans = [
            " to ".join(format_quantity(end, "Hz", 4) for end in (f.min(), f.max())) for f in (theirs, ours)
        ]
        raise InputError(
            f"measured: it covers {spans[0]}, and the picture {spans[1]}. Sweep its frequencies."
        )
    label = f"measured: {ds.attrs['title']}" if "title" in ds.attrs else "measured"
    return replace(view, measured=values.isel(frequency=inside).rename(label))


def _values(view: View, ds: xr.Dataset, is_file: bool) -> xr.DataArray:
    """The view's subject in the measurement."""
    if "status" not in ds or ds["status"].dims != ("frequency",):
        raise InputError("measured: a dataset must lie along frequency alone, as that of `retrieve` does.")
    names = [one.name for one in view.subject.members] or [view.subject.name]
    name = next((name for name in names if name not in [*groups(ds), *ds.data_vars]), names[0])
    if name not in [*groups(ds), *ds.data_vars] or VALUE not in view.data:
        if name.endswith("retrieved") and is_file:
            raise InputError(f"measured: a file has no {name}. In Python, give the dataset of `ms.retrieve`.")
        raise InputError(
            f"measured: it has no {name}. It lies over the {S_PARAMETERS} of a .transmission model."
        )
    if view.frame.kind != "lines" or view.frame.x != "frequency":
        raise InputError(
            "measured: it lies over curves against frequency. Leave out x and y, and sweep frequency."
        )
    parts = [subject(ds, name, {}, {}) for name in names]
    values = (joined(parts) if parts[1:] else parts[0]).ds[VALUE]
    values = values.where(has_result(ds)).reset_coords(drop=True).compute()
    values = values.assign_coords({OUTPUT: view.data[OUTPUT].values}) if parts[1:] else values
    if PART in view.data.coords:
        values = values.sel({PART: view.data[PART].values})
    if is_file and values.isnull().all():
        raise InputError(f"measured: {ds.attrs['title']} lacks the S-parameters that this picture shows.")
    return values


def _polarizations(view: View, data: SParameters) -> np.ndarray:
    """Those of a four-port file that the picture shows: one, or an axis of them."""
    if data.ports not in (1, 2, 4):
        raise InputError(f"measured: {data.name} has {data.ports} ports. Export one, two or four.")
    shown = view.subject.ds.coords.get(_POLARIZATION)
    if data.ports < 4 or shown is None or not set(shown.values.flat) <= set(_POLARIZATIONS):
        return np.array(_POLARIZATIONS[0])
    if _POLARIZATION in view.data.dims:
        return view.data[_POLARIZATION].values
    if len(labels := np.unique(shown.values)) > 1:
        raise InputError(f"measured: choose one polarization, as with --at {_POLARIZATION}=te.")
    return np.array(labels[0])


def _dataset(data: SParameters, polarization: int) -> xr.Dataset:
    """With the names of a model's outputs, and NaN for what was not measured."""
    s = np.where(data.measured(), data.s, np.nan * 1j)
    modes = 2 if data.ports == 4 else 1
    sides = range(data.ports // modes)
    values = {"s21": np.full(len(s), np.nan * 1j)}
    for out in sides:
        for fed in sides:
            name, into = (
                f"s{out + 1}{fed + 1}",
                s[:, modes * out : modes * (out + 1), modes * fed + polarization],
            )
            values[name] = into[:, polarization]
            values |= {f"{name}_cross": into[:, 1 - polarization]} if modes > 1 else {}
    with np.errstate(all="ignore"):
        values |= power_values(values["s11"], values["s21"])
    # What leaves by a port that the file lacks counts as absorbed, as behind the ground of an absorber.
    leaving = (abs(data.s[:, :, polarization]) ** 2).sum(axis=1)
    values["absorption"] = np.where(np.isnan(values["s11"]), np.nan, 1 - leaving)
    values["reflection_phase"] = np.angle(values["s11"])
    values["status"] = np.full(len(s), Status.OK, np.uint8)
    variables = {name: ("frequency", value) for name, value in values.items()}
    return xr.Dataset(variables, {"frequency": data.frequency}, {"title": data.name})
