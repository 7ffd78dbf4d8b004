"""Three regions of a design space, each as a lazy dataset: backward waves, passbands, homogenization."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...physics.quantities import fractional_width
from ...physics.record import Status
from ...sweeps.errors import InputError
from ...sweeps.spec.text import choose
from ..query.select import select
from ..variables import classes, has_result, sweep_dims
from .reductions import look_up, reduce_dimensions

#: The regimes of a lattice in which a local medium can describe it.
LOCAL_REGIMES = ("elliptic", "open")
#: The label, beside those of the planes, for all of them together.
ALL_PLANES = "all"

_MORE_MODES = "there are more modes than max_modes, so a backward one may be missing"


@dataclass(frozen=True)
class Region:
    """A kind of region.

    Attributes:
        flag: The boolean that is true inside it.
        measure: The number that tells how well, if the model gives one.
        falling: The smaller the measure, the better.
        needs: Sets of variables, any one of which is enough.
        threshold: The name of the argument that moves its boundary.
    """

    title: str
    flag: str
    measure: str
    falling: bool
    needs: tuple[tuple[str, ...], ...]
    threshold: str
    build: Callable[[xr.Dataset, float | None], xr.Dataset]


def _labelled(item: xr.DataArray, long_name: str) -> xr.DataArray:
    return item.drop_attrs(deep=False).assign_attrs(units="1", long_name=long_name)


def _keeping(ds: xr.Dataset, found: Mapping[str, xr.DataArray], *names: str) -> xr.Dataset:
    """The new variables and some of the old, with every input."""
    kept = {name: ds[name] for name in (*names, "reason", "status") if name in ds.data_vars}
    order = ds["status"].dims
    data = {
        name: item.variable.transpose(*order, ..., missing_dims="ignore")
        for name, item in {**found, **kept, **found}.items()
    }
    dims = {dim for item in data.values() for dim in item.dims}
    coords = {name: item.variable for name, item in ds.coords.items() if set(item.dims) <= dims}
    return xr.Dataset(data, coords, ds.attrs)


def _wide(inside: xr.DataArray, width: xr.DataArray, least: float | None, long_name: str) -> xr.DataArray:
    if least is None:
        return _labelled(inside, long_name)
    return _labelled(inside & (width >= least), f"{long_name} of width \u2265 {least:g}")


def _backward(ds: xr.Dataset, min_width: float | None) -> xr.Dataset:
    if "backward_lower" not in ds:
        return _backward_modes(ds, min_width)
    lower, upper = ds["backward_lower"], ds["backward_upper"]
    width = fractional_width(lower, upper)
    found = {
        "backward": _wide(ds["backward"], width, min_width, "backward wave"),
        "backward_width": _labelled(width, "fractional width of the backward band"),
        "propagates": _labelled(ds["band_lower"].notnull(), "a wave propagates"),
    }
    if "negative_lower" in ds:
        found["double_negative"] = _labelled(
            ds["negative_lower"].notnull(), "\u03b5 and \u03bc both negative"
        )
    return _keeping(ds, found, "backward_lower", "backward_upper")


def _backward_modes(ds: xr.Dataset, min_width: float | None) -> xr.Dataset:
    if min_width is not None:
        raise InputError("min_width needs band edges. Sweep this family's passband model, or leave it out.")
    velocity = ds["group_velocity"]
    modes = [dim for dim in velocity.dims if dim not in ds["status"].dims]
    backward = (velocity < 0).any(modes)
    found = {
        "backward": _labelled(backward, "backward wave"),
        "propagates": _labelled(velocity.notnull().any(modes), "a wave propagates"),
    }
    if "mode_count" in ds and "reason" in ds:
        sure = backward | (ds["mode_count"] <= velocity.notnull().sum(modes)) | (ds["status"] != Status.OK)
        why = ds["reason"].attrs
        code = len(why["flag_values"])
        found["reason"] = ds["reason"].where(sure, np.uint8(code))
        found["reason"].attrs = why | {
            "flag_values": [*why["flag_values"], code],
            "flag_meanings": f"{why['flag_meanings']} more_modes",
            "flag_messages": [*why["flag_messages"], _MORE_MODES],
        }
        found["status"] = ds["status"].where(sure, np.uint8(Status.OUTSIDE_VALIDITY))
        found["status"].attrs = ds["status"].attrs
    return _keeping(ds, found)


def _passband(ds: xr.Dataset, min_width: float | None) -> xr.Dataset:
    found = {"passband": _wide(ds["bandwidth"].notnull(), ds["bandwidth"], min_width, "passband")}
    return _keeping(ds, found, "bandwidth", "band_lower", "band_upper", "backward", "below_cutoff")


def _homogenization(ds: xr.Dataset, tolerance: float | None) -> xr.Dataset:
    if "mode_class" in ds:
        if tolerance is not None:
            raise InputError("this model judges homogenization by the kind of mode, with no tolerance.")
        return _keeping(ds, {"valid": ds["valid"], "regime": ds["mode_class"]})
    if tolerance is not None:
        attrs = {key: value for key, value in ds["tolerance"].attrs.items() if key not in ("expr", "scale")}
        if "tolerance" in ds.dims:  # no other output depends on it
            ds = ds.isel(tolerance=0, drop=True)
        ds = ds.assign_coords(tolerance=((), tolerance, attrs))
    if "error_dynamic" not in ds:
        valid = _labelled(ds["error"] <= ds["tolerance"], "homogenization holds")
        return _keeping(ds, {"valid": valid}, "error", "frequency")
    return _lattice_homogenization(ds)


def _lattice_homogenization(ds: xr.Dataset) -> xr.Dataset:
    media = ("dynamic", "static")
    planes = xr.Variable.concat([ds[f"error_{medium}"].variable for medium in media], "medium")
    worst = planes.max("plane", skipna=False).set_dims({**planes.sizes, "plane": 1})
    error = xr.Variable.concat([worst, planes], "plane").transpose(..., "medium", "plane")
    labels = {"medium": list(media), "plane": [ALL_PLANES, *ds["plane"].values.tolist()]}
    ds = ds.drop_dims("plane").assign_coords(
        {name: (name, values, {"units": "1", "long_name": name}) for name, values in labels.items()}
    )
    ds["error"] = error
    regimes = classes(ds["regime"])
    local = look_up(np.isin(regimes, LOCAL_REGIMES), ds["regime"])
    long_waves = ds["regime"] != regimes.index("bragg")
    allowed = local | (long_waves & (ds["plane"] != ALL_PLANES))
    valid = (ds["error"] <= ds["tolerance"]) & allowed & has_result(ds)
    found = {
        "valid": _labelled(valid, "homogenization holds"),
        "error": _labelled(ds["error"], "error of the isofrequency contour"),
    }
    return _keeping(ds, found, "regime", "chi_dynamic", "chi_static")


REGIONS = {
    "backward": Region(
        "Backward waves",
        "backward",
        "backward_width",
        False,
        (("backward", "backward_lower", "backward_upper", "band_lower"), ("group_velocity",)),
        "min_width",
        _backward,
    ),
    "passband": Region(
        "Passband width",
        "passband",
        "bandwidth",
        False,
        (("bandwidth", "band_lower"),),
        "min_width",
        _passband,
    ),
    "homogenization": Region(
        "Where homogenization holds",
        "valid",
        "error",
        True,
        (
            ("error_dynamic", "error_static", "regime", "tolerance"),
            ("error", "valid", "tolerance"),
            ("mode_class", "valid"),
        ),
        "tolerance",
        _homogenization,
    ),
}


def _lacks_planes(ds: xr.Dataset) -> bool:
    """Whether some of a lattice's planes were left out, so that its verdict cannot be rebuilt."""
    return "error_dynamic" in ds and ("plane" not in ds.dims or len(set(ds["plane"].values)) < 3)


def available(ds: xr.Dataset) -> list[str]:
    """The regions that a dataset has the outputs for."""
    if "region" in ds.attrs:
        return [ds.attrs["region"]]
    return [
        name
        for name, kind in REGIONS.items()
        if any(all(key in ds.variables for key in keys) for keys in kind.needs)
        and not (name == "homogenization" and _lacks_planes(ds))
    ]


def check_dataset(ds: xr.Dataset) -> None:
    sweep_dims(ds)
    if not all(ds.sizes.values()):
        raise InputError("the dataset holds no points. Widen the selection.")


def region(
    ds: xr.Dataset,
    name: str,
    *,
    at: Mapping[str, Any] | None = None,
    reduce: Mapping[str, str] | None = None,
    tolerance: float | None = None,
    min_width: float | None = None,
) -> xr.Dataset:
    """A region as a lazy dataset; `Pictures.region` describes the arguments."""
    check_dataset(ds)
    name = choose(name, REGIONS, "regions")
    kind, thresholds = REGIONS[name], {"tolerance": tolerance, "min_width": min_width}
    if name == "homogenization" and _lacks_planes(ds):
        raise InputError("homogenization needs all three planes. Choose one in the region, not before it.")
    if name not in available(ds):
        others = f"It has: {', '.join(available(ds))}." if available(ds) else "Map one of its variables."
        raise InputError(f"{ds.attrs.get('model', 'this dataset')} has no outputs for '{name}'. {others}")
    for key, value in thresholds.items():
        if value is not None and key != kind.threshold:
            raise InputError(f"{key} does not apply to '{name}', which takes {kind.threshold}.")
        if value is not None and not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
            raise InputError(f"{key}: give a positive fraction, such as 0.05, not {value!r}.")
        if value is not None and key == "min_width" and value >= 2:
            raise InputError(
                f"min_width: no fractional width reaches 2. For {value:g} %, give {value / 100:g}."
            )
        if value is not None and "region" in ds.attrs:
            raise InputError(f"{key}: this region is drawn already. Give it to the sweep's own dataset.")
    if "region" not in ds.attrs:
        ds = kind.build(ds, thresholds[kind.threshold])
        ds = ds.assign_attrs(region=name, outputs=" ".join(map(str, ds.data_vars)))
    measure = kind.measure if kind.measure in ds else None
    return reduce_dimensions(select(ds, **(at or {})), reduce or {}, kind.flag, measure, falling=kind.falling)
