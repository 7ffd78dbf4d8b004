"""What a picture shows, whatever its axes: at each point a number to colour by, or a flat swatch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...physics.propagation.verdict import LOCAL_REGIMES
from ...physics.record import Status
from ...sweeps.errors import InputError
from ...sweeps.spec.text import match
from ..caveats import accuracy_of, record_of
from ..query.rows import column_kinds
from ..query.select import select
from ..regions.expressions import with_expression
from ..regions.reductions import ERROR, find_name, is_averaged, look_up, reduce_dimensions
from ..regions.regions import (
    ALL_PLANES,
    REGIONS,
    available,
    check_dataset,
    region,
    within_limit,
)
from ..variables import classes, has_result, is_text, names, with_inputs

#: Names, in a subject's dataset, that no input or output can have.
VALUE, SWATCH = "<value>", "<swatch>"
#: The dimension along which a complex number is split, or S11 and S21 are joined.
PART = "part"
#: Subjects that show two outputs together.
S_PARAMETERS, CROSS_POLAR, RETRIEVED = "s_parameters", "cross_polar", "retrieved"
GROUPS = {
    S_PARAMETERS: ("s11", "s21"),
    CROSS_POLAR: ("s11_cross", "s21_cross"),
    RETRIEVED: ("eps_retrieved", "mu_retrieved"),
}
#: The least wave that each group in dB shows. Where symmetry forbids a cross-polar one, the rest is rounding.
IN_DECIBELS = {S_PARAMETERS: np.finfo(float).tiny, CROSS_POLAR: 1e-5}
#: The dimension that tells the retrieved eps from mu.
PARAMETER = "parameter"
#: The subject of a dataset from `isofrequency`, and the dimension that its contours run along.
ISOFREQUENCY, VERTEX = "isofrequency", "vertex"
#: The place along the path of a dataset from `band_diagram`.
PATH = "<path>"


class Swatch(NamedTuple):
    """A flat colour, and what it means."""

    label: str
    colour: str
    hatch: str = ""


_INSIDE, _OUTSIDE, NOTHING = "#4393c3", "#f6e8da", "#ffffff"
_TOO_LOSSY, _MAY_BE_USABLE = "#e2b0cf", "#f6e3ee"
_NO_RESULT = {
    Status.PENDING: Swatch("pending", "#f4f4f4", "...."),
    Status.INVALID: Swatch("invalid", "#9a9a9a"),
    Status.EXCLUDED: Swatch("excluded", "#d6d6d6"),
    Status.SINGULAR: Swatch("singular", "#000000"),
    Status.FAILED: Swatch("failed", "#cc3311", "xxxx"),
}
_CLASS_COLOURS = ("#88ccee", "#ddcc77", "#44aa99", "#aa4499", "#332288", "#cc6677", "#117733", "#882255")
_KNOWN_CLASSES = {
    "forward": Swatch("forward", _OUTSIDE),
    "backward": Swatch("backward", "#0072b2"),
    "evanescent": Swatch("evanescent", "#c6dbe6"),
    "staggered": Swatch("staggered", "#e69f00"),
    "complex": Swatch("complex", "#aa4499"),
    "elliptic": Swatch("elliptic contours", "#88ccee"),
    "open": Swatch("open contours", "#4477aa"),
    "zone_edge": Swatch("contour at the zone edge", "#f0e442"),
    "two_mode": Swatch("two modes", "#6f2c91"),
    "bragg": Swatch("Bragg scattering", "#44aa99"),
}
#: The outputs that are drawn beside one, as dashed curves.
_COMPANIONS = {
    "q": ("q_static", "q_dynamic", "q_effective"),
    "q_real": ("q_imag",),
    "frequency": ("frequency_static", "frequency_dynamic", "frequency_effective"),
}
#: Those that an approximation gives, beside which the output is the exact one.
LOCAL_MEDIA = (*_COMPANIONS["q"], *_COMPANIONS["frequency"])
_OUTLINED = ("double_negative", "backward", "below_cutoff", "ring_mode")
#: The outputs from which a region's measure, or a figure, takes its accuracy.
_MADE_OF = {
    "homogenization": ("error", "error_dynamic", "error_static"),
    "error": ("error_dynamic", "error_static"),
    **dict.fromkeys(("backward", "backward_width", "passband", "usable_bandwidth"), ("bandwidth",)),
}


@dataclass(frozen=True)
class Subject:
    """What is drawn.

    Attributes:
        ds: Holds `SWATCH` and, unless all is flat, `VALUE`, beside the source's variables. It may be lazy.
        name: The region or variable, as a user would ask for it.
        swatches: By the codes in `SWATCH`. Code 0 means that the value is shown.
        outlines: The booleans whose boundaries are drawn, each with its label.
        companions: Variables to draw beside the value, where it is a curve.
        pivot: The value at which the colours change hue, such as a tolerance.
        defaults: The labels at which dimensions are fixed, unless they are asked for.
        accuracy: The model's absolute error in the value, if it states one.
        members: The subjects that lie along `OUTPUT`, if it joins several.
        apart: Their units or sizes differ, so each has a scale of its own.
        also_read: Further variables that the picture needs.
    """

    ds: xr.Dataset
    name: str
    title: str
    swatches: Sequence[Swatch | None]
    outlines: Mapping[str, str] = field(default_factory=dict)
    companions: Sequence[str] = ()
    pivot: float | None = None
    defaults: Mapping[str, Sequence[str]] = field(default_factory=dict)
    accuracy: float = 0.0
    members: Sequence["Subject"] = ()
    apart: bool = False
    also_read: Sequence[str] = ()

    @property
    def drawn(self) -> list[str]:
        """The variables that a picture reads."""
        wanted = (SWATCH, VALUE, "status", "reason", ERROR, *self.outlines, *self.companions, *self.also_read)
        return [name for name in wanted if name in self.ds.data_vars]


def long_name(ds: xr.Dataset, name: str) -> str:
    return str(ds[name].attrs.get("long_name", name))


def outputs(ds: xr.Dataset) -> list[str]:
    """The names of the outputs, with the one that a user would plot first."""
    order = [*ds.attrs.get("outputs", "").split(), *map(str, ds.data_vars)]
    return [
        name for name in dict.fromkeys(order) if name in ds.data_vars and name not in ("reason", "status")
    ]


def groups(ds: xr.Dataset) -> list[str]:
    """Those of `GROUPS` that a dataset has the outputs for."""
    return [name for name, pair in GROUPS.items() if name not in ds and set(pair) <= set(ds.data_vars)]


def usual(ds: xr.Dataset, *, curves: bool) -> list[str]:
    """The subjects that a picture could have if none is named, the most telling first."""
    regions, names = available(ds), outputs(ds)
    if VERTEX in ds.dims:
        return [ISOFREQUENCY]
    if "region" in ds.attrs or "bandwidth" in names or {"error", "error_dynamic"} & set(names):
        return regions + ["stop_width"] * ("stop_width" in names) or names[:1]
    if "mode_class" in names and not curves:
        return ["mode_class"]
    return [name for name in groups(ds) if names[0] in GROUPS[name]] or names[:1] or ["status"]


def subject(
    ds: xr.Dataset,
    what: str,
    at: Mapping[str, Any],
    reduce: Mapping[str, str],
    tolerance: float | None = None,
    min_width: float | None = None,
) -> Subject:
    """The region or variable of that name, after the selection and the reductions."""
    one = _subject(ds, what, at, reduce, tolerance, min_width)
    if is_averaged(reduce):  # a yield or a spread has other errors
        return one
    return replace(one, accuracy=stated_accuracy(ds, one.name))


def stated_accuracy(ds: xr.Dataset, name: str) -> float:
    """That of an output, a figure or a region's measure, or 0 if the model states none."""
    return accuracy_of(ds, name, *_MADE_OF.get(name, ()))


def _subject(
    ds: xr.Dataset,
    what: str,
    at: Mapping[str, Any],
    reduce: Mapping[str, str],
    tolerance: float | None,
    min_width: float | None,
) -> Subject:
    check_dataset(ds)
    ds, kind = with_inputs(ds), match(what, REGIONS)
    if kind and (kind in available(ds) or not match(what, map(str, ds.variables))):
        found = region(ds, kind, tolerance=tolerance, min_width=min_width)
        if is_averaged(reduce):
            found = region(found, kind, at=at, reduce=reduce)
            return _number(found.assign({VALUE: found[REGIONS[kind].flag].variable}), kind)
        axes = {  # any real output may be asked for as an axis
            name: item.variable
            for name, item in ds.data_vars.items()
            if name not in found and item.dtype.kind == "f" and item.dims == found["status"].dims
        }
        found = region(found.assign(axes), kind, at=at, reduce=reduce)
        return _homogenization(found) if kind == "homogenization" else _band(found, kind)
    if what == ISOFREQUENCY and VERTEX in ds.dims:
        return _isofrequency(select(ds, **at), reduce)
    if group := match(what, groups(ds)):
        ds, what = _with_group(ds, group), group
    if _needs_computing(ds, what, reduce):
        ds, what = with_expression(ds, what)
    name = what if what in ds.data_vars else find_name(ds, what, [*available(ds), *groups(ds)])
    if "path" in ds.attrs and "point" in ds.dims:
        ds = ds.assign_coords({PATH: _path(ds)})
    if tolerance is not None or min_width is not None:
        key, meant = ("min_width", "passband") if tolerance is None else ("tolerance", "homogenization")
        raise InputError(f"{key} applies to a region, such as '{meant}', and {name} is a variable.")
    item = ds[name].variable
    if is_text(item):
        raise InputError(f"{name} is a label. Use it for panels or an axis, and map a number.")
    if item.dtype.kind == "c":
        ds = ds.assign_coords({PART: (PART, ["real", "imag", "abs"], {"long_name": PART})})
        item = xr.Variable.concat([item.real, item.imag, abs(item)], PART).transpose(..., PART)
        item.attrs = ds[name].attrs
    flag = item.dtype.kind == "b"
    item = item.copy(deep=False)
    item.attrs = {"long_name": name, **item.attrs}
    if reduce and classes(item):
        raise InputError(f"{name} is a class, which has no order to reduce by. Fix the dimension instead.")
    ds = select(ds.assign({VALUE: item.to_base_variable()}), **at)
    ds = reduce_dimensions(ds, reduce, VALUE if flag else None, None if flag else VALUE)
    return _classes(ds, name) if ds[VALUE].dtype.kind == "b" or classes(item) else _number(ds, name)


def _needs_computing(ds: xr.Dataset, what: str, reduce: Mapping[str, str]) -> bool:
    """Whether it is an expression, a column such as q_1, or a flag that a yield needs false at rejects."""
    if variable := match(what, names(ds)):
        return is_averaged(reduce) and ds[variable].dtype == bool
    return not what.strip().isidentifier() or match(what, column_kinds(ds)) is not None


def _with_group(ds: xr.Dataset, name: str) -> xr.Dataset:
    """The dataset with a variable of that name, which joins the group's outputs along a new dimension."""
    pair = [ds[output].variable for output in GROUPS[name]]
    if name in IN_DECIBELS:
        model = record_of(ds)
        is_opaque = model and model.device and model.device.is_opaque(ds.attrs)
        dim, labels = PART, ["S11"] if is_opaque else ["S11", "S21"]
        pair = [20 * np.log10(abs(item).clip(min=IN_DECIBELS[name])) for item in pair[: len(labels)]]
        words = "cross-polar " * (name == CROSS_POLAR) + " and ".join(f"|{one}|" for one in labels) + " (dB)"
    else:
        dim, labels, words = PARAMETER, ["eps", "mu"], "retrieved \u03b5 and \u03bc"
    joined = xr.Variable.concat(pair, dim).transpose(..., dim)
    joined.attrs = {"units": "1", "long_name": words}
    return ds.assign_coords({dim: (dim, labels, {"long_name": dim})}).assign({name: joined})


def _isofrequency(ds: xr.Dataset, reduce: Mapping[str, str]) -> Subject:
    if reduce:
        raise InputError("contours cannot be reduced. Fix the dimension, or make panels of it.")
    ds, swatches = _finish(ds, [])
    return Subject(ds, ISOFREQUENCY, "Isofrequency contours", swatches)


def _path(ds: xr.Dataset) -> xr.Variable:
    """The distance along a path through the zone or, if the periods vary, the count of steps."""
    places = ds["distance"].values if ds["distance"].ndim == 1 else np.arange(ds.sizes["point"], dtype=float)
    named = [
        (place, name.replace("G", "\u0393"))
        for place, name in zip(places, ds["label"].values, strict=True)
        if name
    ]
    return xr.Variable("point", places, {"long_name": "wave vector", "path": named})


def _finish(ds: xr.Dataset, rules: Sequence[tuple[Any, Swatch]]) -> tuple[xr.Dataset, list[Swatch | None]]:
    """Give a point without a result the swatch of its status, and others that of the first true rule."""
    swatches = [None, *(swatch for _, swatch in rules), *_NO_RESULT.values()]
    by_status = np.zeros(len(Status), np.uint16)
    by_status[list(_NO_RESULT)] = np.arange(len(_NO_RESULT)) + len(rules) + 1
    codes = look_up(by_status, ds["status"].reset_coords(drop=True)).variable
    for code, (holds, _) in enumerate(rules, 1):
        codes = codes.where((codes != 0) | ~holds.variable, np.uint16(code))
    if VALUE in ds:
        codes, value = (
            item.set_dims({**codes.sizes, **ds[VALUE].sizes}) for item in (codes, ds[VALUE].variable)
        )
        ds = ds.assign({VALUE: value})
    return ds.assign({SWATCH: codes.to_base_variable().drop_encoding()}), swatches


def _sentence(text: str) -> str:
    """With a capital, unless it starts with a symbol."""
    return text[:1].upper() + text[1:] if " " in text or (len(text) > 4 and "_" not in text) else text


def _number(ds: xr.Dataset, name: str) -> Subject:
    label = str(ds[VALUE].attrs.get("long_name", name))
    plain = "model_source" in ds.attrs or "error" in label
    nothing = "no value" if plain else "no band" if "band" in label else "no mode"
    ds, swatches = _finish(ds, [(ds[VALUE].isnull(), Swatch(nothing, NOTHING))])
    ds[VALUE].attrs = {**ds[VALUE].attrs, "long_name": label}
    companions = [other for other in _COMPANIONS.get(name, ()) if other in ds.data_vars]
    defaults = {PART: ["real", "imag"]} if ds.sizes.get(PART) == 3 else {}
    return Subject(ds, name, _sentence(label), swatches, companions=companions, defaults=defaults)


def _class_swatch(labels: Sequence[str], code: int) -> Swatch:
    if set(labels[1:]) <= set(_KNOWN_CLASSES) and code:
        return _KNOWN_CLASSES[labels[code]]
    turn, place = divmod(code - 1, len(_CLASS_COLOURS))
    hatch = ("", "++", "oo", "||", "--")[turn % 5]
    return Swatch(labels[code], _CLASS_COLOURS[place], hatch) if code else Swatch(labels[0], NOTHING)


def _classes(ds: xr.Dataset, name: str) -> Subject:
    item, label = ds[VALUE], str(ds[VALUE].attrs.get("long_name", name))
    ds = ds.drop_vars(VALUE)
    if item.dtype.kind == "b":
        ds, swatches = _finish(
            ds, [(item, Swatch(f"{label}: yes", _INSIDE)), (~item, Swatch(f"{label}: no", _OUTSIDE))]
        )
        ds["<inside>"] = item.variable
        return Subject(ds, name, _sentence(label), swatches, {"<inside>": ""})
    if name == "status":
        ds, swatches = _finish(ds, [(has_result(ds), Swatch("computed", _CLASS_COLOURS[0]))])
    elif name == "reason":
        messages = ["ok", *item.attrs["flag_messages"][1:]]
        ds, swatches = _finish(ds, [(has_result(ds), Swatch("ok", _OUTSIDE))])
        codes = ds[SWATCH].variable.where(item.variable == 0, item.variable + np.uint16(len(swatches) - 1))
        ds = ds.assign({SWATCH: codes})
        swatches += [_class_swatch(messages, code) for code in range(1, len(messages))]
    else:
        labels = classes(item)
        ds, swatches = _finish(ds, [(item == i, _class_swatch(labels, i)) for i in range(len(labels))])
    return Subject(ds, name, _sentence(label), swatches)


def _band(ds: xr.Dataset, name: str) -> Subject:
    kind = REGIONS[name]
    inside, label = ds[kind.flag], long_name(ds, kind.flag)
    rules: list[tuple[Any, Swatch]] = []
    if "propagates" in ds:
        rules += [(~ds["propagates"], Swatch("no band" if kind.measure in ds else "no mode", NOTHING))]
    if "may_be_usable" in ds:
        rules += [(ds["may_be_usable"], Swatch("too lossy, but within the screen's error", _MAY_BE_USABLE))]
    if lossy := "too_lossy" in ds:
        rules += [(ds["too_lossy"], Swatch(f"exists, but too lossy: not{within_limit(ds)}", _TOO_LOSSY))]
    if kind.measure not in ds:
        rules += [(inside, Swatch(label, _INSIDE))]
    else:
        ds = ds.assign({VALUE: ds[kind.measure].variable})
        rules += [(inside & ds[VALUE].isnull(), Swatch(f"{label}, width not known yet", _INSIDE))]
    if "reduced" in ds.attrs:
        rules += [(~inside, Swatch(f"no {label}", _OUTSIDE))]
    elif name == "backward":
        no_width = ds[VALUE].isnull() if VALUE in ds else ~inside
        rules += [(no_width, Swatch("forward wave only", _OUTSIDE))]
    else:
        rules += [
            (ds[VALUE].isnull(), Swatch("loss not known", _OUTSIDE) if lossy else Swatch("no band", NOTHING))
        ]
    rules += [(~inside, Swatch("narrower than asked", "#e3c9b0"))]
    others = [other for other in _OUTLINED if other in ds.data_vars]
    outlines = {flag: long_name(ds, flag) for flag in (kind.flag, *others)}
    ds, swatches = _finish(ds, rules)
    return Subject(ds, name, kind.title + within_limit(ds), swatches, outlines)


def _homogenization(ds: xr.Dataset) -> Subject:
    name, valid = "homogenization", ds["valid"]
    title, label = REGIONS[name].title, long_name(ds, "valid")
    regimes = classes(ds["regime"]) if "regime" in ds else ()
    if "error" not in ds:
        rules = [(valid, Swatch(label, _INSIDE))]
        rules += [(ds["regime"] == i, _class_swatch(regimes, i)) for i in range(len(regimes))]
        rules = [
            (holds, Swatch("wave too short", "#009e73") if one.label in ("forward", "backward") else one)
            for holds, one in rules
        ]
        ds, swatches = _finish(ds, [*rules, (~valid, Swatch("it fails", _OUTSIDE))])
        return Subject(ds, name, title, swatches, {"valid": ""})
    ds = ds.assign({VALUE: ds["error"].variable})
    tolerance = ds["tolerance"] if "tolerance" in ds.coords else None
    pivot = float(tolerance) if tolerance is not None and not tolerance.ndim else None
    together = ds["plane"] == ALL_PLANES if "plane" in ds.coords else True
    rules = [
        ((ds["regime"] == code) & (together | (regime == "bragg")), _KNOWN_CLASSES[regime])
        for code, regime in enumerate(regimes)
        if code and regime not in LOCAL_REGIMES
    ]
    if not regimes and tolerance is not None:
        rules += [(~valid & (ds[VALUE] <= tolerance), Swatch("not a local medium", _CLASS_COLOURS[3]))]
    rules += [(ds[VALUE].isnull() & valid, Swatch("it holds, error not known yet", _INSIDE))]
    why = "nothing to compare" if regimes else "error not known yet"  # a reduction drops the regime
    rules += [(ds[VALUE].isnull(), Swatch(f"it fails, {why}", _OUTSIDE))]
    ds, swatches = _finish(ds, rules)
    label += f" (error \u2264 {pivot:g})" if pivot else ""
    defaults = {"plane": [ALL_PLANES]} if ds.sizes.get("plane") == 4 else {}
    return Subject(ds, name, title, swatches, {"valid": label}, pivot=pivot, defaults=defaults)
