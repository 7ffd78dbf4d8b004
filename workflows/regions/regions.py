"""Three regions of a design space, each as a lazy dataset: backward waves, passbands, homogenization."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...physics.propagation.verdict import LOCAL_REGIMES
from ...physics.quantities import fractional_width
from ...physics.record import Status
from ...sweeps.errors import InputError
from ...sweeps.spec.text import choose
from ..caveats import loss_excess, record_of
from ..query.select import select
from ..variables import classes, has_result, in_si, sweep_dims
from .reductions import is_averaged, look_up, reduce_dimensions

#: The regimes of a lattice in which a local medium can describe it.
#: The label, beside those of the planes, for all of them together.
ALL_PLANES = "all"

_MORE_MODES = "there are more modes than max_modes, so a backward one may be missing"
_LOSS_UNKNOWN = "the model gives no attenuation for this band, so it may be usable"
_LOSS_FIGURES = ("least_attenuation", "quality_factor")

Edges = tuple[xr.DataArray, xr.DataArray]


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


def _doubted(ds: xr.Dataset, doubtful: xr.DataArray, name: str, message: str) -> dict[str, xr.DataArray]:
    """``status`` and ``reason``, in which the doubtful points that were `ok` are outside validity."""
    if "reason" not in ds:
        return {}
    sure, why = ~doubtful | (ds["status"] != Status.OK), ds["reason"].attrs
    code = len(why["flag_values"])
    found = {
        "reason": ds["reason"].where(sure, np.uint8(code)),
        "status": ds["status"].where(sure, np.uint8(Status.OUTSIDE_VALIDITY)),
    }
    found["reason"].attrs = why | {
        "flag_values": [*why["flag_values"], code],
        "flag_meanings": f"{why['flag_meanings']} {name}",
        "flag_messages": [*why["flag_messages"], message],
    }
    found["status"].attrs = ds["status"].attrs
    return found


def _is_lossy(ds: xr.Dataset) -> bool:
    return "usable_lower" in ds and "usable_upper" in ds


def within_limit(region: xr.Dataset) -> str:
    """The words that qualify a region of a lossy sweep, after a space; for any other, none."""
    if "too_lossy" not in region:
        return ""
    limit = region.coords.get("max_attenuation")
    return " within max_attenuation" if limit is None or limit.ndim else f" within {limit.item():g} dB a cell"


def _overlap(lower: xr.DataArray, upper: xr.DataArray, ds: xr.Dataset, name: str) -> Edges:
    """The part of a range that lies within the dataset's range of that name, or NaN."""
    lower, upper = lower.clip(min=ds[f"{name}_lower"]), upper.clip(max=ds[f"{name}_upper"])
    return lower.where(lower <= upper), upper.where(lower <= upper)


def _backward_edges(ds: xr.Dataset) -> Edges:
    """With loss, those of the usable part. A model whose bands can turn tells that part itself."""
    if "usable_backward_lower" in ds:
        return ds["usable_backward_lower"], ds["usable_backward_upper"]
    edges = ds["backward_lower"], ds["backward_upper"]
    return _overlap(*edges, ds, "usable") if _is_lossy(ds) else edges


def _loss_variables(
    ds: xr.Dataset, prefix: str, edges: Edges, exists: xr.DataArray, what: str
) -> dict[str, xr.DataArray]:
    """The usable edges under the lossless ones' names, and where the band exists and is too lossy."""
    found = {
        f"{prefix}_{side}": _labelled(edge, f"{side} edge of the usable {what}").assign_attrs(units="Hz")
        for side, edge in zip(("lower", "upper"), edges, strict=True)
    }
    unknown = (
        exists & ds["least_attenuation"].isnull() if "least_attenuation" in ds else xr.zeros_like(exists)
    )
    found["too_lossy"] = _labelled(exists & edges[0].isnull() & ~unknown, f"{what} exists, but is too lossy")
    if (excess := loss_excess(ds)) > 1 and "least_attenuation" in ds and "max_attenuation" in ds.coords:
        near = found["too_lossy"] & (ds["least_attenuation"] <= excess * ds["max_attenuation"])
        found["may_be_usable"] = _labelled(near, f"{what} is too lossy by less than the screen's error")
    return found | _doubted(ds, unknown, "loss_unknown", _LOSS_UNKNOWN)


def _backward(ds: xr.Dataset, min_width: float | None) -> xr.Dataset:
    if "backward_lower" not in ds:
        return _backward_modes(ds, min_width)
    edges, lossy = _backward_edges(ds), _is_lossy(ds)
    width, usable = fractional_width(*edges), "usable " * lossy
    found = {
        "backward": _wide(
            edges[0].notnull() if lossy else ds["backward"], width, min_width, f"{usable}backward wave"
        ),
        "backward_width": _labelled(width, f"fractional width of the {usable}backward band"),
        "propagates": _labelled(ds["band_lower"].notnull(), "a wave propagates"),
    }
    if "negative_lower" in ds:
        negative = _overlap(*edges, ds, "negative")[0] if lossy else ds["negative_lower"]
        found["double_negative"] = _labelled(negative.notnull(), "\u03b5 and \u03bc both negative")
    found |= _loss_variables(ds, "backward", edges, ds["backward"], "backward band") if lossy else {}
    return _keeping(ds, found, "backward_lower", "backward_upper", "ring_mode", *_LOSS_FIGURES)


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
    if "mode_count" in ds:
        hidden = ~backward & (ds["mode_count"] > velocity.notnull().sum(modes))
        found |= _doubted(ds, hidden, "more_modes", _MORE_MODES)
    return _keeping(ds, found)


def _passband(ds: xr.Dataset, min_width: float | None) -> xr.Dataset:
    exists = ds["bandwidth"].notnull()
    found = {"passband": _wide(exists, ds["bandwidth"], min_width, "passband")}
    if _is_lossy(ds):
        edges = ds["usable_lower"], ds["usable_upper"]
        width = fractional_width(*edges)
        found = {
            "passband": _wide(width.notnull(), width, min_width, "usable passband"),
            "bandwidth": _labelled(width, "usable fractional bandwidth"),
            "propagates": _labelled(exists, "a wave propagates"),
            **_loss_variables(ds, "band", edges, exists, "passband"),
        }
        if "backward_lower" in ds:
            found["backward"] = _labelled(_backward_edges(ds)[0].notnull(), "usable backward wave")
    return _keeping(
        ds,
        found,
        "bandwidth",
        "band_lower",
        "band_upper",
        "backward",
        "below_cutoff",
        "ring_mode",
        *_LOSS_FIGURES,
    )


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
    media = [medium for medium in ("dynamic", "static") if f"error_{medium}" in ds]
    planes = xr.Variable.concat([ds[f"error_{medium}"].variable for medium in media], "medium")
    worst = planes.max("plane", skipna=False).set_dims({**planes.sizes, "plane": 1})
    error = xr.Variable.concat([worst, planes], "plane").transpose(..., "medium", "plane")
    labels = {"medium": media, "plane": [ALL_PLANES, *ds["plane"].values.tolist()]}
    ds = ds.drop_dims("plane").assign_coords(
        {name: (name, values, {"units": "1", "long_name": name}) for name, values in labels.items()}
    )
    ds["error"] = error
    if len(media) == 1:  # real rings have no Clausius-Mossotti medium
        ds = ds.squeeze("medium")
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
            ("error_dynamic", "regime", "tolerance"),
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


def _has_stop_band_only(ds: xr.Dataset) -> bool:
    """Whether it is of printed lattices or plates without a wire, whose passband outputs are all NaN."""
    printed = "stop_width" in ds and "setting" in ds.coords and record_of(ds) is not None
    unwired = printed and "wire_width" not in ds.coords
    return unwired and bool(ds["setting"].isin(["lattice", "parallel_plate"]).all())


def available(ds: xr.Dataset) -> list[str]:
    """The regions that a dataset has the outputs for."""
    if "region" in ds.attrs:
        return [ds.attrs["region"]]
    if _has_stop_band_only(ds):
        return []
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
        others = (
            "A lattice without a wire has a stop band: use stop_width." if _has_stop_band_only(ds) else others
        )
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
        edges = [key for key in ds.data_vars if str(key).endswith(("_lower", "_upper"))]
        ds = kind.build(in_si(ds, edges), thresholds[kind.threshold])
        ds = ds.assign_attrs(region=name, outputs=" ".join(map(str, ds.data_vars)))
    measure = kind.measure if kind.measure in ds else None
    ds = select(ds, **(at or {}))
    reduced = reduce_dimensions(ds, reduce or {}, kind.flag, measure, falling=kind.falling)
    if is_averaged(reduce):  # a yield is a number, and no region
        return reduced.drop_attrs(deep=False).assign_attrs(
            {k: v for k, v in reduced.attrs.items() if k != "region"}
        )
    for cause in ("too_lossy", "may_be_usable"):  # it is the cause where the answer would be yes without it
        if reduce and cause in ds:
            lenient = ds.assign({kind.flag: ds[kind.flag] | ds[cause]})
            exists = reduce_dimensions(lenient, reduce, kind.flag, None)[kind.flag]
            reduced[cause] = (exists & ~reduced[kind.flag] & has_result(reduced)).variable
            reduced[cause].attrs = ds[cause].attrs
    return reduced
