"""Choosing a picture's axes, panels and fixed values, and reading just the points that it shows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import xarray as xr

from ...sweeps.errors import InputError
from ..regions.reductions import dimension_of, find_name, read
from ..variables import has_result, is_text
from .colouring import GROUPS, ISOFREQUENCY, PART, PATH, SWATCH, VALUE, VERTEX, Subject
from .scales import OUTPUT, assignment
from .style import symbol

#: The fewest values with which a number is taken for an axis, rather than for panels or curves.
_LONG = 7
_MOST_PANELS, _MOST_CURVES, _FEW = 12, 8, 6
#: The most values that are drawn along one axis, by the kind of picture.
_MOST_DRAWN = {"grid": 800, "lines": 20_000, "loops": 10**6}
_MOST_CELLS, _MOST_DOTS = 1_500_000, 40_000
#: The most values that are read to find a slice that shows some. It takes a few seconds.
_MOST_SEARCHED = 10**8
#: Dimensions that count the solutions at a point. A line plot shows them all.
BRANCHES = ("mode", "band")


@dataclass(frozen=True)
class Frame:
    """The axes of a picture: the variables along them, and the dimensions that they use up."""

    kind: Literal["grid", "lines", "scatter", "loops"]
    x: str
    y: str | None
    dims: tuple[str, ...]


@dataclass(frozen=True)
class View:
    """All that one figure shows.

    Attributes:
        data: In memory. Its dimensions are the frame's, the panels', the series and the branches.
        panels: The dimensions of rows and columns, each with the input that names its panels.
        series: The dimension that tells curves apart.
        notes: What was fixed, reduced or left out.
        fixed: The other inputs.
        measured: The subject's values in a measurement, along frequency. Its name is its label.
        right_axis: The second curve is divided by this, and has an axis of its own on the right.
    """

    subject: Subject
    frame: Frame
    data: xr.Dataset
    panels: Mapping[str, str] = field(default_factory=dict)
    series: str | None = None
    notes: list[str] = field(default_factory=list)
    fixed: Sequence[str] = ()
    measured: xr.DataArray | None = None
    right_axis: float = 1.0


def columns_of(ds: xr.Dataset, dim: str) -> list[str]:
    """The inputs that vary along a table's or a sample's dimension, with given numbers first."""
    if "role" in ds[dim].attrs or ds[dim].dtype.kind == "f":
        return []
    along = [name for name, item in ds.coords.items() if item.dims == (dim,) and "role" in item.attrs]
    along = [name for name in along if ds[name].attrs["role"] != "kept"]
    varied = [str(name) for name in along if (ds[name].values != ds[name].values[0]).any()]
    return sorted(varied, key=lambda name: (is_text(ds[name]), "expr" in ds[name].attrs))


def _is_number_line(ds: xr.Dataset, dim: str) -> bool:
    return ds[dim].dtype.kind in "fiu" and dim not in BRANCHES and not columns_of(ds, dim)


def long_dimensions(ds: xr.Dataset, dims: Sequence[str]) -> list[str]:
    return [dim for dim in dims if ds.sizes[dim] >= _LONG and _is_number_line(ds, dim)]


def _runs_along(ds: xr.Dataset, name: str) -> str | None:
    """The dimension whose values an input can stand for on an axis, as each has one of its own."""
    item = ds[name]
    if name in ds.data_vars or item.ndim != 1:
        return None
    return (
        str(item.dims[0])
        if name in ds.dims or (not columns_of(ds, str(item.dims[0])) and _distinct(item))
        else None
    )


def sweeps_frequency(ds: xr.Dataset) -> bool:
    """Whether the frequency can be the axis of a curve."""
    return "frequency" in ds.coords and ds["frequency"].size > 1 and _runs_along(ds, "frequency") is not None


def _distinct(item: xr.DataArray) -> bool:
    return len(np.unique(item.values)) == item.size and not item.isnull().any()


def choose_frame(subject: Subject, x: str | None, y: str | None, panels: Sequence[str] = ()) -> Frame:
    """The axes that were asked for, and sensible ones for the rest."""
    ds, flat = subject.ds, VALUE not in subject.ds
    x, y = (
        name if name is None or (name == subject.name and name == y) else find_name(ds, name)
        for name in (x, y)
    )
    if subject.name in GROUPS and x is None and sweeps_frequency(ds):
        taken = {*panels, *(ds[y].dims if y in ds.coords else ())}
        x = None if ds["frequency"].dims[0] in taken else "frequency"
    if subject.name == ISOFREQUENCY and VERTEX in ds.dims:
        across = [str(name) for name, item in ds.data_vars.items() if VERTEX in item.dims]
        if not {x, y} <= {None, *across}:
            raise InputError(f"the axes of these contours are {' and '.join(across)}.")
        across = across[::-1] if x == across[1] or y == across[0] else across
        return Frame(
            "loops",
            across[0],
            across[1],
            tuple(dim for dim in (VERTEX, "medium") if dim in ds.dims and dim not in panels),
        )
    free = [str(dim) for dim, size in ds[SWATCH].sizes.items() if size > 1 and dim not in panels]
    free = [dim for dim in free if dim != OUTPUT or not subject.members]
    if PATH in ds.coords and "point" in free and not flat and x is None and y in (None, subject.name):
        return Frame("lines", PATH, None, ("point",))
    curves = y == subject.name and (y in ds.data_vars or bool(subject.members)) and not flat
    given = [name for name in (x, None if curves else y) if name is not None]
    if x is not None and x == y:
        raise InputError(f"x and y are both {x}. Give two different variables.")
    for name in (*given, *panels):
        if extra := [str(dim) for dim in ds[name].dims if dim not in ds[SWATCH].dims]:
            mend = _swept(free) if name in extra else f"{name} does, so fix that dimension."
            raise InputError(f"{subject.name} does not vary along {extra[0]}. {mend}")
    for name in given:
        if name in ds.data_vars and ds[name].dtype.kind == "c":
            raise InputError(f"{name} is complex, so it makes no axis. Map it instead.")
        if all(ds.sizes[dim] == 1 for dim in ds[name].dims):
            raise InputError(f"{name} has one value only, so it makes no axis. {_swept(free)}")
        if ds[name].ndim == 1 and ds[name].dims[0] in panels and not columns_of(ds, str(ds[name].dims[0])):
            raise InputError(f"{name} cannot be both an axis and the panels.")
    if not free:
        raise InputError(
            "nothing is left to vary along an axis. Fix fewer inputs, or use `query` or `reduce`."
        )
    used = [_runs_along(ds, name) for name in given]
    lists = [
        dim for dim in free if len(columns_of(ds, dim)) and (ds.sizes[dim] > _MOST_CURVES or free == [dim])
    ]
    if None in used or len(set(used)) < len(used) or (lists and not given):
        return _scatter(ds, x, None if curves else y, free, lists, curves)

    others = [dim for dim in free if dim not in used and dim not in subject.defaults]
    numbers = sorted((dim for dim in others if _is_number_line(ds, dim)), key=lambda dim: -ds.sizes[dim])
    ranked = [*numbers, *(dim for dim in others if dim not in numbers)]
    chosen = ranked[:1] if not given or (x is None and not curves) else []
    if len(given) + len(chosen) == 1 and not curves:
        rest = [dim for dim in ranked if dim not in chosen]
        chosen += (long_dimensions(ds, rest) or (rest if flat else []))[:1]
    if not given and len(numbers) > 1 and chosen == numbers[:2]:
        chosen.sort(key=free.index)
    names = [*chosen, *given] if x is None else [*given, *chosen]
    names = names or free[:1]
    dims = tuple(dimension_of(ds, name) for name in names)
    if len(names) == 2:
        return Frame("grid", names[0], names[1], dims)
    return Frame("grid" if flat else "lines", names[0], None, dims)


def _swept(dims: Sequence[str]) -> str:
    return f"What varies: {', '.join(dims) or 'nothing'}."


def _scatter(
    ds: xr.Dataset, x: str | None, y: str | None, free: list[str], lists: list[str], curves: bool
) -> Frame:
    given = [name for name in (x, y) if name is not None]
    needed = {str(dim) for name in given for dim in ds[name].dims}
    along = [dim for dim in lists if dim in needed] or lists
    spare = columns_of(ds, along[0]) if along else long_dimensions(ds, free)
    spare = [name for name in spare if name not in given and not (given and is_text(ds[name]))]
    if x is None and not spare:
        raise InputError(f"give x as well as y. {_swept(free)}")
    x = x or spare.pop(0)
    y = y or (spare[0] if spare and not curves else None)
    needed = {str(dim) for name in (x, y) if name for dim in ds[name].dims}
    dims = tuple(dim for dim in free if dim in needed)
    if (
        y is None
        and len(dims) == 1
        and VALUE in ds
        and _distinct(ds[x])
        and len(columns_of(ds, dims[0])) == 1
    ):
        return Frame("lines", x, None, dims)
    return Frame("scatter", x, y or (VALUE if VALUE in ds else None), dims)


def evenly(size: int, most: int) -> np.ndarray | slice:
    """At most that many positions out of ``size``, with both ends."""
    if size <= most:
        return slice(None)
    return np.linspace(0, size - 1, most).round().astype(int) if most > 1 else np.array([size // 2])


def thinned(ds: xr.Dataset, most: Mapping[str, int]) -> tuple[xr.Dataset, list[str]]:
    """The dataset with at most so many values along each dimension, and a note for each that lost some."""
    cut = {dim: count for dim, count in most.items() if ds.sizes[dim] > count}
    notes = [f"{count:,} of {ds.sizes[dim]:,} values of {symbol(dim)}" for dim, count in cut.items()]
    return ds.isel({dim: evenly(ds.sizes[dim], count) for dim, count in cut.items()}), notes


def share_out(sizes: Mapping[str, int], budget: float) -> dict[str, int]:
    """How many values each dimension may keep for their product to fit. The short ones stay whole."""
    kept = {}
    for left, dim in zip(range(len(sizes), 0, -1), sorted(sizes, key=sizes.__getitem__), strict=True):
        kept[dim] = max(1, min(sizes[dim], int(budget ** (1 / left) + 1e-9)))
        budget /= kept[dim]
    return kept


def needed(subject: Subject, frame: Frame) -> xr.Dataset:
    """The subject's dataset without what the picture does not read. A table's rows get their numbers."""
    ds = subject.ds
    axes = [name for name in (frame.x, frame.y) if name is not None]
    ds = ds[list(dict.fromkeys([*subject.drawn, *(name for name in axes if name in ds.data_vars)]))]
    ds = ds.assign_coords({dim: ds[dim].variable for dim in ds.dims if dim not in ds.coords})
    return ds.drop_vars([name for name, item in ds.coords.items() if item.ndim > 1 and name not in axes])


def choose_view(subject: Subject, x: str | None, y: str | None, panels: Sequence[str] | None) -> View:
    """Lay the subject out. With ``panels`` None, short dimensions become panels; the rest are fixed."""
    asked = {dimension_of(subject.ds, name): find_name(subject.ds, name) for name in panels or ()}
    if len(asked) > 2:
        raise InputError(
            "panels take two dimensions at most, for rows and columns. Fix or reduce the others."
        )
    frame = choose_frame(subject, x, y, list(asked))
    ds, notes = needed(subject, frame), []
    for dim, labels in subject.defaults.items():
        if dim not in (*asked, *frame.dims) or dim == PART:
            ds = ds.sel({dim: list(labels)})
    rest = [str(dim) for dim in ds.dims if dim not in (*asked, *frame.dims)]
    if frame.kind == "lines":
        rest = [dim for dim in rest if dim not in BRANCHES]
    short = [
        dim
        for dim in rest
        if 1 < ds.sizes[dim] <= (_FEW if _is_number_line(ds, dim) else _MOST_PANELS) and dim != "mode"
    ]
    series = None
    if frame.kind == "lines":
        few = [dim for dim in short if ds.sizes[dim] <= _MOST_CURVES]
        series = next(iter(sorted(few, key=lambda dim: (dim != OUTPUT, dim == PART))), None)
    elif frame.kind == "loops":
        series = next(
            (dim for dim in sorted(rest, key=lambda dim: dim != "frequency") if ds.sizes[dim] > 1), None
        )
    most = {dim: _MOST_PANELS if len(asked) == 1 else _FEW for dim in asked}
    most = {dim: _FEW if ds.sizes[dim] > count else ds.sizes[dim] for dim, count in most.items()}
    for dim in sorted(short, key=lambda dim: dim != PART) if panels != [] else ():
        if dim != series and len(most) < 2 and math.prod(most.values()) * ds.sizes[dim] <= _MOST_PANELS:
            most[dim] = ds.sizes[dim]
    order = sorted(most, key=most.__getitem__) if len(asked) < 2 else list(most)
    laid_out = {dim: asked.get(dim, dim) for dim in order}
    count = math.prod(most.values())
    sizes = {dim: ds.sizes[dim] for dim in frame.dims}
    if frame.kind == "scatter":
        most |= share_out(sizes, _MOST_DOTS)
    else:
        sizes = {dim: min(size, _MOST_DRAWN[frame.kind]) for dim, size in sizes.items()}
        most |= share_out(sizes, _MOST_CELLS / count)
    ds, left_out = thinned(ds, most | ({series: _MOST_CURVES} if series else {}))
    fixed = [dim for dim in rest if dim != series and dim not in laid_out]
    data = _fix(ds, fixed)
    notes += [assignment(ds[dim], data[dim].item()) for dim in fixed]
    if frame.kind == "scatter":
        hidden = [name for dim in frame.dims for name in columns_of(ds, dim) or [dim]]
        hidden = [name for name in hidden if name not in (frame.x, frame.y) and "expr" not in ds[name].attrs]
        notes += [f"also varying: {', '.join(map(symbol, hidden))}"] if hidden else []
    notes += [subject.ds.attrs["reduced"]] if "reduced" in subject.ds.attrs else []
    notes += [f"showing {' and '.join(left_out)}"] if left_out else []
    return View(subject, frame, data, laid_out, series, notes)


def _fix(ds: xr.Dataset, dims: Sequence[str]) -> xr.Dataset:
    """Read the slice that `opening` picks. The middle one is read first, as it mostly is that."""
    data = read(ds.isel({dim: middle(ds, dim) for dim in dims}))
    if _fillings(data)[0].any() or all(ds.sizes[dim] == 1 for dim in dims):
        return data
    return read(ds.isel(opening(ds, dims)))


def _fillings(ds: xr.Dataset) -> list[xr.DataArray]:
    """What a slice should show: values or, failing those, results."""
    bare = ds.drop_vars(list(ds.coords))
    return [bare[SWATCH] == 0] * (VALUE in ds and ds[SWATCH].size <= _MOST_SEARCHED) + [has_result(bare)]


def opening(ds: xr.Dataset, dims: Sequence[str]) -> dict[str, int]:
    """The slice at the middle of the dimensions or, if that shows nothing, the nearest that shows most."""
    picks = {dim: middle(ds, dim) for dim in dims}
    swept = [dim for dim in dims if dim in ds["status"].dims and ds.sizes[dim] > 1]
    for filled in _fillings(ds) if swept else ():
        filled = filled.isel({dim: picks[dim] for dim in dims if dim not in swept}, missing_dims="ignore")
        if read(filled.isel(picks, missing_dims="ignore").any()):
            break
        found = {}
        for dim in swept:
            counts = read(filled.sum([other for other in filled.dims if other != dim])).values
            if not counts.any():
                break
            best = np.flatnonzero(counts == counts.max())
            found[dim] = int(best[np.argmin(abs(best - picks[dim]))])
            filled = filled.isel({dim: found[dim]})
        else:
            return picks | found
    return picks


def middle(ds: xr.Dataset, dim: str) -> int:
    """Where a dimension is fixed if nothing else is said: the middle of a range, or the first of a list."""
    return (ds.sizes[dim] - 1) // 2 if _is_number_line(ds, dim) else 0
