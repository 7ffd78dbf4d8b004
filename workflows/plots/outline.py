"""A refined boundary as a curve on a map, and in files."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...sweeps.errors import InputError
from ..exchange.export import FORMATS, check_export, export
from ..files import check_target
from ..query.query import parse_condition
from ..query.rows import column_kinds
from ..regions.reductions import find_name
from ..regions.refine import DIM, sides
from ..regions.regions import REGIONS, available
from ..variables import has_result, sweep_dims
from . import figure, style
from .composition import compose
from .ranges import canvas_for
from .scales import Ruler

_LOOK: dict[str, Any] = {"color": style.COLOURS[1], "linewidth": 1.6, "markersize": 3.5, "zorder": 5}


def outline(
    boundary: xr.Dataset, ax: Axes | None, x: str | None, y: str | None, look: dict[str, Any]
) -> Axes:
    """Draw a boundary; `Accessor.outline` describes the arguments."""
    if "boundary" not in boundary.attrs:
        raise InputError("only a boundary has an outline. Make one with `refine`, and draw that.")
    swept = [str(name) for name, item in boundary.coords.items() if "range" in item.attrs]
    given = [name and find_name(boundary, name) for name in (x, y)]
    spare = [name for name in dict.fromkeys([*boundary.attrs["along"].split(), *swept]) if name not in given]
    if ax is not None and y is None and x is None and spare[1:] and _has_label(ax, boundary[spare[1]]):
        spare[:2] = spare[1::-1]
    names = [name or (spare.pop(0) if spare else None) for name in given]
    rulers = [_ruler(boundary[name]) if name else None for name in names]
    if ax is None:
        ax = style.new_figure(1, 1, (4.8, 3.8), pyplot=True)[1][0, 0]
        ax.set_title(style.literal(f"Boundary of {boundary.attrs['boundary']}"), fontsize=style.NORMAL)
        ax.yaxis.set_visible(rulers[1] is not None)
    for key, ruler in zip("xy", rulers, strict=True):
        if ruler and not ax.has_data():
            ax.set(
                **{f"{key}label": style.literal(ruler.label), f"{key}scale": "log" if ruler.log else "linear"}
            )
    assert rulers[0] is not None
    _trace(ax, boundary, rulers[0], rulers[1], look)
    return ax


def _ruler(item: xr.DataArray) -> Ruler:
    """The axis that a map of the whole sweep has for this variable."""
    ends = item.attrs.get("range")
    return Ruler.of(item if ends is None else xr.DataArray(ends, name=item.name, attrs=item.attrs))


def _has_label(ax: Axes, item: xr.DataArray) -> bool:
    """Whether this variable is along x. Of panels that share the axis, only some are labelled."""
    label = style.literal(_ruler(item).label)
    return any(other.get_xlabel() == label for other in ax.get_shared_x_axes().get_siblings(ax))


def _trace(ax: Axes, boundary: xr.Dataset, x: Ruler, y: Ruler | None, look: dict[str, Any]) -> None:
    halo = [patheffects.withStroke(linewidth=3.0, foreground="white")]
    look = {**_LOOK, "path_effects": halo, **normalize_kwargs(look, Line2D)}
    curve = np.atleast_1d(boundary["curve"].values)
    starts = np.flatnonzero(np.diff(curve)) + 1

    def places(ruler: Ruler) -> np.ndarray:
        values = ruler.place(np.broadcast_to(boundary[ruler.name].values, curve.shape))
        return np.insert(values, starts, np.nan)

    if y is None:
        ends = np.tile([0.0, 1.0, np.nan], len(places(x)))
        ax.plot(np.repeat(places(x), 3), ends, transform=ax.get_xaxis_transform(), **look)
        return
    alone = np.insert(np.bincount(curve)[curve] == 1, starts, False)
    marks: dict[str, Any] = {"marker": "o", "markevery": alone.tolist()} if alone.any() else {}
    ax.plot(places(x), places(y), **(marks | look))


def _with_region(ds: xr.Dataset, text: str) -> tuple[xr.Dataset, str]:
    """The dataset with the region as something that can be mapped, and its name there."""
    for name in available(ds):
        if REGIONS[name].flag == text:
            return ds, name
    ds = ds.assign_coords({dim: ds[dim].variable for dim in sweep_dims(ds) if dim not in ds.coords})
    condition = parse_condition(text, column_kinds(ds))
    assert condition is not None
    template = has_result(ds).reset_coords(drop=True)

    def inside(part: xr.Dataset) -> xr.DataArray:
        return has_result(part).reset_coords(drop=True).copy(data=sides(part, condition) > 0)

    found = xr.map_blocks(inside, ds, template=template if template.chunks else None)
    return ds.assign(inside_=(found.dims, found.data, {"long_name": text})), "inside_"


def picture(boundary: xr.Dataset, ds: xr.Dataset) -> Figure:
    """The map of the dataset that a boundary came from, with the boundary on each of its panels."""
    ds, what = _with_region(ds, boundary.attrs["boundary"])
    x, y = [*boundary.attrs["along"].split(), None][:2]
    # A lattice's `valid` is the verdict on the dynamic medium, so its boundary is not the static one's.
    at = {"medium": "dynamic"} if what == "homogenization" and "error_static" in ds else {}
    view = compose(ds, what, x=x, y=y, at=at)
    if view.series:  # each curve has its own boundary, so it gets its own panel
        view = compose(ds, what, x=x, y=y, at=at, panels=[view.series, *view.panels][:2])
    said = f"line: the refined boundary of {boundary.attrs['boundary']}"
    view = replace(view, subject=replace(view.subject, outlines={}), notes=[*view.notes, said])
    axes, canvas = figure.draw(view), canvas_for(view)
    across = canvas.y if view.frame.kind == "grid" else None
    others = [dim for dim in sweep_dims(ds) if dim not in view.frame.dims and dim != view.series]
    places = itertools.product(*(range(view.data.sizes[dim]) for dim in view.panels))
    for ax, place in zip(axes.flat, places, strict=True):
        panel, here = (
            view.data.isel(dict(zip(view.panels, place, strict=True))),
            np.ones(boundary.sizes[DIM], bool),
        )
        for dim in others:
            here &= boundary[dim].values == panel[dim].values
        ax.set_autoscale_on(False)
        _trace(ax, boundary.isel({DIM: here}), canvas.x, across, {})
    return axes.flat[0].figure


def check_outputs(paths: Iterable[str | Path], overwrite: bool) -> None:
    """Refuse, before any work is done, files that `save` could not or should not write."""
    for path in paths:
        if check_target(path, [*FORMATS, *style.FORMATS]).suffix[1:].lower() in FORMATS:
            check_export(path, overwrite)


def save(boundary: xr.Dataset, ds: xr.Dataset, path: str | Path) -> None:
    """Write a boundary as a table or as a picture, by the path's ending."""
    if Path(path).suffix[1:].lower() in FORMATS:
        export(boundary, path, overwrite=True)
    else:
        style.save(picture(boundary, ds), path)
