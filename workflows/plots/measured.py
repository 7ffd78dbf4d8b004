"""Laying a measurement over a model's curves."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...physics.propagation.records import power_values
from ...physics.record import Status
from ...sweeps.errors import InputError
from ...sweeps.spec.quantities import format_quantity
from ..exchange.touchstone import read_two_port
from ..variables import has_result
from .colouring import PART, S_PARAMETERS, VALUE, groups, subject
from .scales import OUTPUT
from .several import joined
from .views import View


def with_measurement(view: View, source: Any) -> View:
    """The view with the same subject from a Touchstone file, a ``Network``, or a dataset of `retrieve`."""
    ds, name = source if isinstance(source, xr.Dataset) else _dataset(source), view.subject.name
    if "status" not in ds or ds["status"].dims != ("frequency",):
        raise InputError("measured: a dataset must lie along frequency alone, as that of `retrieve` does.")
    names = [one.name for one in view.subject.members] or [name]
    name = next((name for name in names if name not in [*groups(ds), *ds.data_vars]), names[0])
    if name not in [*groups(ds), *ds.data_vars] or VALUE not in view.data:
        if name.endswith("retrieved") and ds is not source:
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


def _dataset(source: Any) -> xr.Dataset:
    data = read_two_port(source)
    with np.errstate(all="ignore"):
        values = power_values(data.s[:, 0, 0], data.s[:, 1, 0])
    values["status"] = np.full(len(data.frequency), Status.OK, np.uint8)
    variables = {name: ("frequency", value) for name, value in values.items()}
    return xr.Dataset(variables, {"frequency": data.frequency}, {"title": data.name})
