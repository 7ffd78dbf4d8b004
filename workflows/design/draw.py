"""One design of a dataset as a dimensioned picture, or as artwork for a board house or a solver."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...physics.record import Model, Status
from ...sweeps.errors import InputError
from ...sweeps.space.structure import Structure
from ...sweeps.spec.expression import Kind
from ...sweeps.spec.find_model import find_model
from ...sweeps.spec.load import SpecSource
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.structures import checked, names_in_structures, read_structures
from ...sweeps.spec.values import is_integer
from ..files import check_target
from ..query.query import query
from ..variables import in_si

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = ("png", "svg", "pdf", "dxf")
_MOST_CELLS = 10_000


def draw(
    ds: xr.Dataset,
    path: str | Path | None = None,
    where: str | None = None,
    *,
    sort: str | None = None,
    ascending: bool = False,
    cells: int | Sequence[int] = 1,
    mesh: bool = False,
    **inputs: Any,
) -> "Figure | None":
    """Draw one design's cell with its dimensions, or write its metal as DXF.

    Args:
        path: A .png, .svg, .pdf or .dxf file. Without it, the picture is a new pyplot figure.
        where, sort, ascending: As for `query`, whose first row is drawn. A dataset of one design needs none.
        cells: For DXF: how many cells along the wave, or those and the number of rows.
        mesh: For a picture of a pattern: show its triangles, as they are for the dataset's highest frequency.
        inputs: As for `confirm`: what a dipole model leaves open of its rings, such as ``split_axis="z"``.

    Returns:
        The figure, or None for DXF.
    """
    from ..plots import style
    from ..plots.drawing import draw_views
    from .shape import Shape

    is_dxf = path is not None and check_target(path, _ENDINGS).suffix.lower() == ".dxf"
    counts = _counts(cells)
    if counts != (1, 1) and not is_dxf:
        raise InputError("cells counts those of a DXF file. A picture shows one.")
    if mesh and is_dxf:
        raise InputError("a mesh is shown in a picture. Give a .png, .svg or .pdf file.")
    if ds.attrs.get("model_source") or "model" not in ds.attrs:
        raise InputError("only the built-in models have a geometry to draw.")
    model = find_model(ds.attrs["model"])
    known = [str(name) for name in ds.coords]
    structures = read_structures(model, ds.attrs, known, Path())
    followed = names_in_structures(structures, known)
    helpers = {name: ds[name].attrs["units"] for name in known if name in followed and not model.input(name)}
    values = _one_design(ds, model, [*filter(followed.__contains__, known)], where, sort, ascending)
    shape = Shape(model, {**values, **_filled(structures, values)}, inputs, helpers)
    shown: set[str] = set()

    def label(name: str) -> str:
        shown.add(name)
        value, unit = shape.values[name], shape.unit(name)
        return f"{name} = {value if isinstance(value, str) else format_quantity(value, unit, 4)}"

    if is_dxf:
        from ..exchange.dxf import write_dxf

        notes = {name: _exact(value, shape.unit(name)) for name, value in shape.plain_values.items()}
        write_dxf(
            path or "",
            shape.layers(*counts),
            {"model": model.name, **notes, "cells": "{} x {}".format(*counts)},
        )
        return None
    views = shape.mesh_views(label, _greatest_inner(ds, model)) if mesh else shape.views(label)
    rest = [label(name) for name in shape.plain_values if name not in shown and shape.matters(name)]
    footnote = ", ".join(rest) + (f". Assumed: {', '.join(shape.assumed)}." if shape.assumed else "")
    figure = draw_views(views, str(ds.attrs.get("title") or model.name), footnote, pyplot=path is None)
    if path is not None:
        style.save(figure, path)
    return figure


def unsolved(spec: SpecSource) -> xr.Dataset:
    """A spec's designs as `draw` takes them. Nothing is computed: all count as `ok`."""
    from ...sweeps.run.graph import lazy

    ds = lazy(spec)

    def everywhere(name: str, value: int) -> xr.DataArray:
        return ds[name].copy(data=np.broadcast_to(np.uint8(value), ds[name].shape))

    return xr.Dataset(
        {"status": everywhere("status", Status.OK), "reason": everywhere("reason", 0)}, attrs=ds.attrs
    )


def middle_design(ds: xr.Dataset) -> xr.Dataset:
    """The middle of each dimension along which the design changes."""
    model = find_model(ds.attrs["model"])
    inner = [item.name for item in model.inputs if item.inner and item.name in ds.dims]
    stated = model.device.drawing.always_stated if model.device and model.device.drawing else ()
    return ds.isel({dim: size // 2 for dim, size in ds.sizes.items() if dim not in inner or dim in stated})


def _filled(structures: Mapping[str, Structure], values: Mapping[str, Any]) -> dict[str, Any]:
    """Each structure with the numbers of one design."""
    kinds = dict.fromkeys(values, Kind("number"))  # their dimensions were checked when the sweep was made
    found = {name: checked(item, kinds).designs(values).item() for name, item in structures.items()}
    for name in (name for name, filled in found.items() if filled is None):
        raise InputError(
            f"this design is invalid: a number in {name} is impossible, such as a negative width."
        )
    return found


def _greatest_inner(ds: xr.Dataset, model: Model) -> dict[str, float]:
    names = [item.name for item in model.inputs if item.inner and not item.options and item.name in ds.coords]
    return {name: float(in_si(ds, [name])[name].max()) for name in names}


def _exact(value: Any, unit: str) -> str:
    return value if isinstance(value, str) else format_quantity(value, unit, 10)


def _counts(cells: Any) -> tuple[int, int]:
    counts = (*cells, 1)[:2] if isinstance(cells, tuple | list) and len(cells) in (1, 2) else (cells, 1)
    if not all(is_integer(n) and n >= 1 for n in counts) or math.prod(counts) > _MOST_CELLS:
        raise InputError(f"cells is one or two whole numbers, for 1 to {_MOST_CELLS:,} cells, not {cells!r}.")
    return counts[0], counts[1]


def _one_design(
    ds: xr.Dataset, model: Model, followed: list[str], where: str | None, sort: str | None, ascending: bool
) -> Mapping[str, Any]:
    """The inputs of the chosen design, without those of its wave, such as the frequency.

    ``followed`` are the variables that its structures follow.
    """
    stated = model.device.drawing.always_stated if model.device and model.device.drawing else ()
    names = [
        item.name
        for item in model.inputs
        if item.name in ds.coords and (not item.inner or item.name in stated)
    ]
    names = list(dict.fromkeys([*names, *followed]))
    dims = {str(dim) for name in names for dim in ds[name].dims if ds.sizes[dim] > 1}
    if dims and where is None and sort is None:
        count = math.prod(ds.sizes[dim] for dim in dims)
        raise InputError(
            f"there are {count:,} designs, along {', '.join(sorted(dims))}. Choose one by its inputs "
            "(--at, or select), or by a query (--where, --sort)."
        )
    rows = query(
        ds,
        where or (None if dims else "status != 'invalid'"),
        sort=sort,
        ascending=ascending,
        top=1,
        columns=[*names, "status", "reason"],
    )
    if len(rows) and rows["status"][0] != Status.INVALID.name.lower():
        design = xr.Dataset({name: ((), rows[name][0], ds[name].attrs) for name in names})
        return {str(name): item.item() for name, item in in_si(design, names).items()}
    if not len(rows) and (where or dims):
        raise InputError("no design meets the condition and has a result.")
    reason = ds["reason"].attrs
    code = (
        reason["flag_meanings"].split().index(rows["reason"][0])
        if len(rows)
        else int(ds["reason"].values.flat[0])
    )
    raise InputError(f"this design is invalid: {reason['flag_messages'][code]}.")
