"""The maps of a report as plain data for its script: for each, a cube of which a control picks a slice."""

import base64
import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Status
from ..plots.colouring import IN_DECIBELS, PART, SWATCH, VALUE, Subject, long_name
from ..plots.map_panel import Canvas, cell_edges, spread
from ..plots.ranges import canvas_for
from ..plots.scales import Ruler, Scale, assignment, show
from ..plots.style import symbol
from ..plots.tracing import trace
from ..plots.views import BRANCHES, Frame, View, needed, opening
from ..plots.wavenumbers import turning_points
from ..regions.reductions import read
from ..variables import has_result

#: The bytes of a point's look, of a number, and of a point's share of a traced curve.
_LOOK, _NUMBER, _CURVE = 1, 4, 10
_AS_TEXT = 4 / 3  # base 64


@dataclass(frozen=True)
class Map:
    """One entry of the page's list of what to show.

    Attributes:
        sweep_frequency: In Hz, along dimensions of the sweep, if it has one.
    """

    subject: Subject
    frame: Frame
    label: str
    sweep_frequency: xr.Variable | None

    @property
    def branches(self) -> list[str]:
        """The dimensions that count the solutions at a point, all of which a line plot shows."""
        dims = self.subject.ds[SWATCH].dims if self.frame.kind == "lines" else ()
        return [dim for dim in BRANCHES if dim in dims and dim not in self.frame.dims]

    @property
    def series(self) -> list[str]:
        """The dimension that tells curves apart, if there is one."""
        together = self.frame.kind == "lines" and self.subject.name in IN_DECIBELS
        return [PART] * (together and PART not in self.frame.dims)

    @property
    def controls(self) -> list[str]:
        shown = (*self.frame.dims, *self.branches, *self.series)
        return [str(dim) for dim in self.subject.ds[SWATCH].dims if dim not in shown]

    @property
    def frequency(self) -> xr.Variable | None:
        """That of each point, for its reading, unless an axis, a control or the value gives it."""
        item, dims = self.sweep_frequency, self.subject.ds[SWATCH].dims
        if item is None or "frequency" in (self.frame.x, self.frame.y, self.subject.name, *self.controls):
            return None
        return item.isel({dim: 0 for dim in item.dims if dim not in dims})

    @property
    def bytes_per_point(self) -> float:
        ds, frequency = self.subject.ds, self.frequency
        numbers = (VALUE in ds) + (0 if frequency is None else frequency.size / ds[SWATCH].size)
        if self.frame.kind == "scatter":  # its places are text, which one slice holds for all
            numbers += 5 * math.prod(ds.sizes[dim] for dim in self.frame.dims) / ds[SWATCH].size
        return _AS_TEXT * (_LOOK + _NUMBER * numbers + _CURVE * (self.frame.kind == "lines"))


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


def _looks(data: xr.Dataset, outlines: Iterable[str], dims: Sequence[str]) -> dict[str, Any]:
    """The few combinations of swatch, bits and reason that occur, and which of them each point has."""
    # The order of the bits is the script's.
    flags = [spread(data, "status", dims) == Status.OUTSIDE_VALIDITY, spread(data, has_result(data), dims)]
    flags += [spread(data, name, dims) for name in outlines]
    codes, bits = spread(data, SWATCH, dims), np.packbits(flags, axis=0, bitorder="little")[0]
    reasons = spread(data, "reason", dims) if "reason" in data else np.zeros_like(bits)
    parts = [part.ravel().astype(int) for part in (codes, bits, reasons)]
    sizes = [part.max() + 1 for part in parts]
    looks, points = np.unique(np.ravel_multi_index(parts, sizes), return_inverse=True)
    return {
        "looks": np.transpose(np.unravel_index(looks, sizes)).tolist(),
        "points": _packed(points, "u1" if len(looks) <= 256 else "<u2"),
        "reasons": [*map(str, data["reason"].attrs.get("flag_messages", ()))] if "reason" in data else [],
    }


def _frequencies(
    item: xr.Variable, kept: Mapping[str, np.ndarray], sizes: Mapping[str, int]
) -> dict[str, Any]:
    """The frequency along its own dimensions, and for each of the cube's its size and whether it is one."""
    item = item.isel(kept, missing_dims="ignore").transpose(*sizes, missing_dims="ignore")
    return {
        "values": _packed(read(xr.DataArray(item)).values, "<f4"),
        "dims": [(size, dim in item.dims) for dim, size in sizes.items()],
    }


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


def map_data(one: Map, kept: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """One map, with the ``kept`` positions along its axes and controls."""
    subject, frame, kept = one.subject, one.frame, dict(kept)
    controls, series, branches = one.controls, one.series, one.branches
    ds = needed(subject, frame)
    fewer = {dim: positions for dim, positions in kept.items() if len(positions) < ds.sizes[dim]}
    left_out = [f"{len(fewer[dim]):,} of {ds.sizes[dim]:,} values of {symbol(dim)}" for dim in fewer]
    data = read(ds.isel(fewer))
    canvas = canvas_for(View(subject, frame, data))
    rulers = [canvas.x, *([canvas.y] if canvas.y and canvas.y.name != VALUE else [])]
    if frame.kind == "scatter":
        fixed = data.isel(dict.fromkeys(controls, 0))
        places = [ruler.place(spread(fixed, ruler.name, frame.dims)) for ruler in rulers]
    else:
        order = [np.argsort(ruler.place(data[ruler.name].values)) for ruler in rulers]
        data = data.isel(dict(zip(frame.dims, order, strict=True)))
        kept |= {dim: kept[dim][places] for dim, places in zip(frame.dims, order, strict=True)}
        places = [ruler.place(data[ruler.name].values) for ruler in rulers]
    axes = frame.dims if frame.kind == "scatter" else frame.dims[::-1]
    dims = [*controls, *series, *branches, *axes]
    values = spread(data, VALUE, dims) / canvas.scale.size if canvas.scale else None
    curves, starts = None, opening(data, controls)
    if frame.kind == "lines" and canvas.scale and not canvas.x.steps:
        curves = _curves(data, canvas, canvas.scale, dims, len(controls + series))
    frequency, sizes = one.frequency, {dim: data.sizes[dim] for dim in dims}
    return {
        "label": one.label,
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
                "kept": kept[dim].tolist(),
            }
            for dim in controls
        ],
        "axes": [{"name": dim, "kept": kept[dim].tolist()} for dim in axes],
        "series": [assignment(data[dim], label) for dim in series for label in data[dim].values],
        "curves": curves,
        "branch": " and ".join(branches),
        "branches": math.prod(data.sizes[dim] for dim in branches),
        "swatches": [swatch and swatch._asdict() for swatch in subject.swatches],
        "outlines": list(subject.outlines.values()),
        **_looks(data, subject.outlines, dims),
        "frequency": None if frequency is None else _frequencies(frequency, kept, sizes),
        "values": None if values is None else _packed(values, "<f4"),
        "thinned": " and ".join(left_out),
    }
