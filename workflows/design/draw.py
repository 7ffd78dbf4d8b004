"""One design of a dataset as a dimensioned picture, or as artwork for a board house or a solver."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...physics.record import Model, Status
from ...sweeps.errors import InputError
from ...sweeps.space.layout import coordinates
from ...sweeps.space.space import Space
from ...sweeps.space.structure import Structure
from ...sweeps.spec.checking import Kind
from ...sweeps.spec.find_model import find_model
from ...sweeps.spec.load import SpecSource, load_spec
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.structures import checked, names_in_structures, read_structures
from ...sweeps.spec.values import is_integer
from ..caveats import caveats
from ..files import check_target
from ..query.query import query
from ..variables import in_si
from .reduced_axes import SAMPLE, nominal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES, _BOARDS = ("png", "svg", "pdf"), ("zip", "dxf")
_MOST_CELLS = 10_000


def draw(
    ds: xr.Dataset,
    path: str | Path | None = None,
    where: str | None = None,
    *,
    sort: str | None = None,
    ascending: bool = False,
    cells: int | Sequence[int] = 1,
    etch: Any = 0,
    margin: Any = 0,
    layer: str | None = None,
    mesh: bool = False,
    **inputs: Any,
) -> "Figure | None":
    """Draw one design's cell with its dimensions, or write its board as Gerber files or DXF.

    Args:
        path: A picture (.png, .svg, .pdf), a Gerber archive (.zip) or a .dxf file. Without it, the picture
            is a new pyplot figure.
        where, sort, ascending: As for `query`, whose first row is drawn. A dataset of one design needs none.
        cells: For a board: how many cells along the wave, or those and the number of rows.
        etch: For a board: how far every edge of the copper is moved outward, such as ``"20 um"``.
        margin: For a board: the bare laminate around the cells. Of two lengths, the first is along x.
        layer: For DXF: the one layer to write, such as ``"front"``.
        mesh: For a picture of a pattern: show its triangles, as they are for the dataset's highest frequency.
        inputs: As for `confirm`: what a dipole model leaves open of its rings, such as ``split_axis="z"``.

    Returns:
        The figure, or None for a board.
    """
    from ..plots import style
    from ..plots.drawing import draw_views
    from .shape import Shape

    target = None if path is None else check_target(path, (*_PICTURES, *_BOARDS))
    ending, counts = target.suffix[1:].lower() if target else "", _counts(cells)
    for name, is_given in {"cells": counts != (1, 1), "etch": etch != 0, "margin": margin != 0}.items():
        if np.any(is_given) and ending not in _BOARDS:
            raise InputError(f"{name} is for a .zip or a DXF file. A picture shows one finished cell.")
    if layer is not None and ending != "dxf":
        raise InputError("layer is for a DXF file. An archive has a file for each, and a picture shows all.")
    if mesh and ending in _BOARDS:
        raise InputError("a mesh is shown in a picture. Give a .png, .svg or .pdf file.")
    if ds.attrs.get("model_source") or "model" not in ds.attrs:
        raise InputError("only the built-in models have a geometry to draw.")
    model = find_model(ds.attrs["model"])
    known = [str(name) for name in ds.coords]
    structures = read_structures(model, ds.attrs, known, Path())
    followed = names_in_structures(structures, known)
    helpers = {name: ds[name].attrs["units"] for name in known if name in followed and not model.input(name)}
    further = [*filter(followed.__contains__, known)]
    further += _fixed_inner(ds, model) if ending in _BOARDS else []
    values = _one_design(ds, model, further, where, sort, ascending)
    shape = Shape(model, {**values, **_filled(structures, values)}, inputs, helpers)
    shown: set[str] = set()

    def label(name: str) -> str:
        shown.add(name)
        value, unit = shape.values[name], shape.unit(name)
        return f"{name} = {value if isinstance(value, str) else format_quantity(value, unit, 4)}"

    title = str(ds.attrs.get("title") or model.name)
    assumed = f"Assumed: {', '.join(shape.assumed)}." if shape.assumed else ""
    if target and ending in _BOARDS:
        from .board_files import write_board

        write_board(
            target,
            shape,
            counts,
            etch=etch,
            margin=margin,
            layer=layer,
            title=title,
            design={name: _exact(value, shape.unit(name)) for name, value in shape.plain_values.items()},
            remarks=[*filter(None, [assumed]), *caveats(ds)],
        )
        return None
    views = shape.mesh_views(label, _greatest_inner(ds, model)) if mesh else shape.views(label)
    rest = [label(name) for name in shape.plain_values if name not in shown and shape.matters(name)]
    footnote = ", ".join(rest) + f". {assumed}" * bool(assumed)
    figure = draw_views(views, title, footnote, pyplot=path is None)
    if path is not None:
        style.save(figure, path)
    return figure


def unsolved(spec: SpecSource) -> xr.Dataset:
    """A spec's designs as `draw` takes them. Nothing is computed: all count as `ok`."""
    from ...sweeps.run.graph import lazy

    ds = lazy(spec)
    if SAMPLE in ds.dims:
        ds = _without_tolerances(ds, load_spec(spec).space)

    def everywhere(name: str, value: int) -> xr.DataArray:
        return ds[name].copy(data=np.broadcast_to(np.uint8(value), ds[name].shape))

    return xr.Dataset(
        {"status": everywhere("status", Status.OK), "reason": everywhere("reason", 0)}, attrs=ds.attrs
    )


def _without_tolerances(ds: xr.Dataset, space: Space) -> xr.Dataset:
    """A sample of tolerances is one design, whose board is ordered with each input at its mean."""
    if not all(item.normal or item.expr for item in space.variables.values() if SAMPLE in item.dims):
        return ds
    drawn = {name: item for name, item in coordinates(nominal(space)).items() if SAMPLE in ds[name].dims}
    return ds.isel({SAMPLE: 0}).assign_coords(
        {name: (item.dims, item.values, item.attrs) for name, item in drawn.items()}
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


def _fixed_inner(ds: xr.Dataset, model: Model) -> list[str]:
    """Inputs that change no shape, but may tell what a board is made of, such as a loss tangent."""
    return [
        item.name
        for item in model.inputs
        if item.inner and item.name in ds.coords and ds[item.name].size == 1
    ]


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
    ds: xr.Dataset, model: Model, further: list[str], where: str | None, sort: str | None, ascending: bool
) -> Mapping[str, Any]:
    """The inputs of the chosen design, without those of its wave, such as the frequency.

    ``further`` variables are wanted too, such as those that its structures follow.
    """
    stated = model.device.drawing.always_stated if model.device and model.device.drawing else ()
    names = [
        item.name
        for item in model.inputs
        if item.name in ds.coords and (not item.inner or item.name in stated)
    ]
    names = list(dict.fromkeys([*names, *further]))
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
