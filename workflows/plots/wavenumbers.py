"""What a picture knows of wavenumbers: their scale as q a/pi, the zone's edge, and the light line."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ...physics.constants import C0
from ...sweeps.errors import InputError, about
from ..caveats import record_of
from ..regions.reductions import find_name
from .colouring import PART, VALUE
from .scales import SHOWN_AS
from .views import View

#: The period along each component of a wave vector.
PERIODS = {"qx": "a", "qy": "b", "qz": "c"}
#: Where the period varies, each wavenumber is multiplied by this: its period over the least one.
_STRETCH = "<stretch>"


def is_wavenumber(data: xr.Dataset, name: str | None) -> bool:
    return name in data.variables and data[name].attrs.get("units") == "rad/m"


def is_dispersion(view: View) -> bool:
    """Whether wavenumbers are drawn against frequency, which by custom then runs upward."""
    against = view.data[view.frame.x].attrs.get("units")
    return view.frame.kind == "lines" and is_wavenumber(view.data, VALUE) and against == "Hz"


def has_wavenumbers(view: View) -> bool:
    return any(is_wavenumber(view.data, name) for name in (VALUE, view.frame.x, view.frame.y))


def over_period(view: View, period: str) -> View:
    """The view with its wavenumbers shown as q period / pi."""
    with about("period"):
        period = find_name(view.subject.ds, period)
        if view.subject.ds[period].attrs.get("units") != "m":
            raise InputError(f"{period} is no length. Give the input that is the period, such as a.")
        if period not in view.data.coords or not (view.data[period] > 0).all():
            raise InputError(f"{period} must be a positive input that varies along one dimension at most.")
    data, length = view.data.copy(), view.data[period].variable
    least, varies = float(length.min()), bool(length.min() < length.max())
    for name in (VALUE, *view.subject.companions, view.frame.x, view.frame.y):
        if not is_wavenumber(data, name) or SHOWN_AS in data[name].attrs:
            continue
        item = data[name].variable
        if varies and name in data.coords:
            raise InputError(
                f"period: {period} varies, so {name} makes no axis as {name} {period}/pi. Fix it."
            )
        letter = name if name in PERIODS else view.subject.name if view.subject.name in PERIODS else "q"
        attrs = item.attrs | {SHOWN_AS: (np.pi / least, f"{letter} {period}/\u03c0")}
        item = item * (length / least) if varies else item
        data[name] = (item.dims, item.values, attrs)
    return replace(view, data=data.assign_coords({_STRETCH: length / least}) if varies else data)


def _stretch(panel: xr.Dataset) -> float:
    """NaN if it has no one value."""
    return _scalar(panel, _STRETCH) if _STRETCH in panel.coords else 1.0


def _scalar(panel: xr.Dataset, name: str) -> float:
    return float(panel[name]) if name in panel.coords and not panel[name].ndim else np.nan


def turning_points(curve: xr.Dataset, view: View) -> list[float]:
    """The wavenumbers at which a lossless branch turns by symmetry, in rad/m.

    They are the zone's edge along an axis and, unless the light cone covers it, its centre.
    """
    model = record_of(curve)
    zone = model.device.zone if model and model.device else None
    if zone is None or view.subject.name != "q" or "mode" not in curve.dims:
        return []
    cosines = zone.periods({str(name): item.item() for name, item in curve.coords.items() if not item.ndim})
    edges = [np.pi / _scalar(curve, name) for name, cosine in cosines.items() if abs(cosine) > 1 - 1e-12]
    centre = [0.0] if zone.turns_at_centre else []
    return centre + [edge for edge in np.multiply(edges, _stretch(curve)).tolist() if np.isfinite(edge)]


def light_line(panel: xr.Dataset, view: View) -> np.ndarray | None:
    """The value that light in the host has at each point, where frequency stands against a wavenumber."""
    per_hertz = 2 * np.pi * np.sqrt(_scalar(panel, "eps_host")) / C0
    if np.isnan(per_hertz) or "model_source" in panel.attrs:
        return None
    imaginary = PART in panel.coords and (panel[PART] == "imag").all()
    if is_dispersion(view) and view.subject.name in ("q", "q_real") and not imaginary:
        return panel[view.frame.x].values * per_hertz * _stretch(panel)
    parts = [panel[name] for name in ("q", *PERIODS) if name in panel.coords]
    if view.subject.name == "frequency" and {dim for q in parts for dim in q.dims} == {*view.frame.dims}:
        return np.sqrt(sum(q.values**2 for q in parts)) / per_hertz
    return None
