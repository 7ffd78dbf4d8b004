"""The maps of a report as plain data for its script: for each, a cube of which a control picks a slice."""

import base64
import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ...physics.record import Status
from ..plots.colouring import SWATCH, VALUE, Subject, long_name
from ..plots.composition import canvas_for
from ..plots.curves import jumps
from ..plots.map_panel import cell_edges, spread
from ..plots.scales import Ruler, Scale, show
from ..plots.views import BRANCHES, Frame, View, middle, needed, share_out, thinned
from ..regions.reductions import read
from ..variables import has_result, is_text

#: A point takes 7 bytes, and a third more as text.
_BYTES_PER_POINT = 28 / 3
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
    shares = np.linspace(0, 1, 128)
    return {
        "title": html.escape(scale.label, quote=False),
        "log": scale.log,
        "low": float(scale.norm.vmin or 0),
        "high": float(scale.norm.vmax or 0),
        "levels": _numbers(scale.levels),
        "colours": [(float(share), to_hex(scale.colours(share))) for share in shares],
        "clipped": scale.extend != "neither",
    }


def _kept(subject: Subject, frame: Frame, controls: Sequence[str], room: float) -> dict[str, int]:
    """How many values each dimension keeps. Labels, such as the options, are thinned last."""
    ds, points = subject.ds, room / _BYTES_PER_POINT
    own = [dim for dim in ds[SWATCH].dims if dim not in (*controls, *frame.dims)]
    points /= math.prod(ds.sizes[dim] for dim in own)
    labels = share_out({dim: ds.sizes[dim] for dim in controls if is_text(ds[dim])}, max(1, points / 100))
    points /= math.prod(labels.values())
    steps = {dim: min(ds.sizes[dim], 500) for dim in controls if dim not in labels}
    most, fair = _SLICE[frame.kind]
    count = math.prod(steps.values())
    one_slice = min(most, max(points / count, min(fair, points / min(count, 3 ** len(steps) * 3))))
    axes = share_out({dim: ds.sizes[dim] for dim in frame.dims}, max(one_slice, 4))
    return labels | axes | share_out(steps, max(1, points / math.prod(axes.values())))


def map_data(subject: Subject, frame: Frame, label: str, room: float) -> dict[str, Any]:
    """One map, thinned to take about ``room`` bytes at most."""
    ds = needed(subject, frame)
    branches = [
        dim for dim in BRANCHES if frame.kind == "lines" and dim in ds[SWATCH].dims and dim not in frame.dims
    ]
    controls = [str(dim) for dim in ds[SWATCH].dims if dim not in (*frame.dims, *branches)]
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
    dims = [*controls, *branches, *(frame.dims if frame.kind == "scatter" else frame.dims[::-1])]
    codes = spread(data, SWATCH, dims)
    values = spread(data, VALUE, dims) / canvas.scale.size if canvas.scale else None
    cut = np.zeros(codes.shape, bool)
    if frame.kind == "lines" and values is not None:
        cut[..., 1:] = jumps(places[0], values)
        if branches:  # a mode's number changes where another appears
            count = (codes == 0).sum(axis=-2, keepdims=True)
            cut[..., 1:] |= np.diff(count, axis=-1) != 0
    # The order of the bits is the script's.
    bits = [
        spread(data, "status", dims) == Status.OUTSIDE_VALIDITY,
        spread(data, has_result(data), dims),
        cut,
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
                "start": middle(data, dim),
            }
            for dim in controls
        ],
        "branch": " and ".join(branches),
        "branches": math.prod(data.sizes[dim] for dim in branches),
        "swatches": [swatch and swatch._asdict() for swatch in subject.swatches],
        "outlines": list(subject.outlines.values()),
        "codes": _packed(codes, "<u2"),
        "bits": _packed(np.packbits(bits, axis=0, bitorder="little"), "u1"),
        "values": None if values is None else _packed(values, "<f4"),
        "thinned": " and ".join(left_out),
    }
