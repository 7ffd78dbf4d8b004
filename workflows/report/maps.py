"""The maps of a report as plain data for its script: for each, a cube of which a control picks a slice."""

import base64
import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Status
from ..plots.colouring import PART, S_PARAMETERS, SWATCH, VALUE, Subject, long_name
from ..plots.map_panel import Canvas, cell_edges, spread
from ..plots.ranges import canvas_for
from ..plots.scales import Ruler, Scale, assignment, show
from ..plots.tracing import trace
from ..plots.views import BRANCHES, Frame, View, needed, opening, share_out, thinned
from ..plots.wavenumbers import turning_points
from ..regions.reductions import read
from ..variables import has_result, is_text

#: A point takes 7 bytes, and a third more as text. On a curve it takes 8 more.
_BYTES_PER_POINT = {"grid": 28 / 3, "scatter": 28 / 3, "lines": 22}
#: The most slices of a line plot, as each is traced by itself.
_MOST_CURVES = 1000
#: The most points in one slice, and the number that a slice keeps before a control's steps give way.
_SLICE = {"grid": (120_000, 16_000), "lines": (5000, 1000), "scatter": (6000, 3000)}


def _packed(values: np.ndarray, dtype: str) -> str:
    with np.errstate(over="ignore", under="ignore"):
        return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def _numbers(values: np.ndarray) -> list[float | None]:
    return [float(f"{value:.9g}") if math.isfinite(value) else None for value in values.ravel().tolist()]


def _axis(ruler: Ruler, places: np.ndarray, cells: bool) -> dict[str, Any]:
    """Plotly reads a little HTML in labels, so they are escaped."""
    return {
        "title": html.escape(ruler.label, quote=False),
        "log": ruler.log,
        "ticks": [(place, html.escape(text, quote=False)) for place, text in ruler.ticks],
        "named": bool(ruler.steps),
        "places": _numbers(places),
        "edges": _numbers(cell_edges(places, ruler.log)) if cells else None,
    }


def _scale(scale: Scale) -> dict[str, Any]:
    colours = scale.colours(np.linspace(0, 1, 128), bytes=True)[:, :3]
    return {
        "title": html.escape(scale.label, quote=False),
        "log": scale.log,
        "low": float(scale.norm.vmin or 0),
        "high": float(scale.norm.vmax or 0),
        "levels": _numbers(scale.levels),
        "colours": [f"#{colour.tobytes().hex()}" for colour in colours],
        "pivot": scale.pivot,
        "accuracy": scale.accuracy,
        "counts": scale.whole,
        "fixed": scale.whole or scale.given,
    }


def _kept(subject: Subject, frame: Frame, controls: Sequence[str], room: float) -> dict[str, int]:
    """How many values each dimension keeps. Labels, such as the options, are thinned last."""
    ds, points = subject.ds, room / _BYTES_PER_POINT[frame.kind]
    own = [dim for dim in ds[SWATCH].dims if dim not in (*controls, *frame.dims)]
    points /= math.prod(ds.sizes[dim] for dim in own)
    labels = share_out({dim: ds.sizes[dim] for dim in controls if is_text(ds[dim])}, max(1, points / 100))
    points /= math.prod(labels.values())
    steps = {dim: min(ds.sizes[dim], 500) for dim in controls if dim not in labels}
    most, fair = _SLICE[frame.kind]
    count = math.prod(steps.values())
    one_slice = min(most, max(points / count, min(fair, points / min(count, 3 ** len(steps) * 3))))
    axes = share_out({dim: ds.sizes[dim] for dim in frame.dims}, max(one_slice, 4))
    slices = points / math.prod(axes.values())
    slices = min(slices, _MOST_CURVES / math.prod(labels.values())) if frame.kind == "lines" else slices
    return labels | axes | share_out(steps, max(1, slices))


def _curves(
    data: xr.Dataset, canvas: Canvas, scale: Scale, dims: Sequence[str], outer: int
) -> dict[str, Any]:
    """The lines of each curve, as (fractional index, value) with NaN between them, and where each starts.

    A curve has two entries: its lines within the model's validity, and those outside it. ``dims`` are
    ``outer`` that tell curves apart, then the branches, and then the axis.
    """
    xs, shape = canvas.x.place(data[canvas.x.name].values), [data.sizes[dim] for dim in dims[:outer]]
    values, codes, status, known = (
        spread(data, item, dims).reshape(*shape, -1, len(xs))
        for item in (VALUE, SWATCH, "status", has_result(data))
    )
    values = np.where(codes != 0, np.nan, np.where(np.isinf(values), values, scale.clip(values)))
    entries, gap = [], np.full((1, 2), np.nan)
    for at in np.ndindex(*shape):
        one = data.isel(dict(zip(dims, at, strict=False))) if "mode" in dims[outer:] else None
        mirrors = [place / scale.size for place in turning_points(one, canvas.view)] if one else []
        doubtful = status[at][0] == Status.OUTSIDE_VALIDITY
        for lines in trace(xs, values[at].T, known[at][0], doubtful, mirrors=mirrors)[:2]:
            entries.append(np.concatenate([gap, *(part for line in lines for part in (line, gap))])[1:])
    points = np.concatenate(entries)
    points[:, 0] = np.interp(points[:, 0], xs, np.arange(len(xs)))
    return {"lines": _packed(points, "<f4"), "starts": _packed(np.cumsum([0, *map(len, entries)]), "<u4")}


def map_data(subject: Subject, frame: Frame, label: str, room: float) -> dict[str, Any]:
    """One map, thinned to take about ``room`` bytes at most."""
    ds = needed(subject, frame)
    branches = [
        dim for dim in BRANCHES if frame.kind == "lines" and dim in ds[SWATCH].dims and dim not in frame.dims
    ]
    series = [PART] * (frame.kind == "lines" and subject.name == S_PARAMETERS and PART not in frame.dims)
    controls = [str(dim) for dim in ds[SWATCH].dims if dim not in (*frame.dims, *branches, *series)]
    ds, left_out = thinned(ds, _kept(subject, frame, controls, room))
    data = read(ds)
    canvas = canvas_for(View(subject, frame, data))
    rulers = [canvas.x, *([canvas.y] if canvas.y and canvas.y.name != VALUE else [])]
    if frame.kind == "scatter":
        fixed = data.isel(dict.fromkeys(controls, 0))
        places = [ruler.place(spread(fixed, ruler.name, frame.dims)) for ruler in rulers]
    else:
        order = [np.argsort(ruler.place(data[ruler.name].values)) for ruler in rulers]
        data = data.isel(dict(zip(frame.dims, order, strict=True)))
        places = [ruler.place(data[ruler.name].values) for ruler in rulers]
    dims = [*controls, *series, *branches, *(frame.dims if frame.kind == "scatter" else frame.dims[::-1])]
    codes = spread(data, SWATCH, dims)
    values = spread(data, VALUE, dims) / canvas.scale.size if canvas.scale else None
    curves, starts = None, opening(data, controls)
    if frame.kind == "lines" and canvas.scale and not canvas.x.steps:
        curves = _curves(data, canvas, canvas.scale, dims, len(controls + series))
    # The order of the bits is the script's.
    bits = [
        spread(data, "status", dims) == Status.OUTSIDE_VALIDITY,
        spread(data, has_result(data), dims),
    ]
    bits += [spread(data, name, dims) for name in subject.outlines]
    return {
        "label": label,
        "kind": frame.kind,
        "x": _axis(rulers[0], places[0], frame.kind != "scatter"),
        "y": _axis(rulers[1], places[1], frame.kind == "grid") if len(rulers) > 1 else None,
        "scale": canvas.scale and _scale(canvas.scale),
        "controls": [
            {
                "name": dim,
                "title": Ruler.of(data[dim]).label.partition(" (")[0] or long_name(data, dim),
                "steps": [show(data[dim], value) for value in data[dim].values.tolist()],
                "numbers": _numbers(data[dim].values) if data[dim].dtype.kind in "fiu" else None,
                "start": starts[dim],
            }
            for dim in controls
        ],
        "series": [assignment(data[dim], label) for dim in series for label in data[dim].values],
        "curves": curves,
        "branch": " and ".join(branches),
        "branches": math.prod(data.sizes[dim] for dim in branches),
        "swatches": [swatch and swatch._asdict() for swatch in subject.swatches],
        "outlines": list(subject.outlines.values()),
        "codes": _packed(codes, "<u2"),
        "bits": _packed(np.packbits(bits, axis=0, bitorder="little"), "u1"),
        "values": None if values is None else _packed(values, "<f4"),
        "thinned": " and ".join(left_out),
    }
