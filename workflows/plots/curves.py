"""Drawing one panel of curves: a line plot, a dispersion curve, a band diagram or isofrequency contours.

Modes are stored in order of size, so a mode's number changes where another one appears. Points are
therefore joined to their nearest neighbours, and never across a pole or a jump.
"""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy.optimize import linear_sum_assignment

from ...physics.constants import C0
from ...physics.record import Status
from .colouring import NOTHING, PART, PATH, SWATCH, VALUE, VERTEX, long_name
from .map_panel import OUTSIDE_VALIDITY, Canvas, axis_ends, cell_edges, patch, spread, tag
from .scales import assignment
from .style import COLOURS, INK, MUTED
from .views import BRANCHES, View

_BESIDE = ((0, (4, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2, 2)))
_DOTTED = (0, (1, 1.2))
_STRIP = 0.03  # of the height of the axes
_MEDIA = ("exact", "static", "dynamic")
_PERIODS = {"qx": "a", "qy": "b", "qz": "c"}
_WAVE_VECTOR = ("q", "qx", "qy", "qz")


def is_dispersion(view: View) -> bool:
    """Whether wavenumbers are drawn against frequency, which by custom then runs upward."""
    units = (view.data[name].attrs.get("units") for name in (VALUE, view.frame.x))
    return view.frame.kind == "lines" and tuple(units) == ("rad/m", "Hz")


def jumps(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """Which steps along the last axis cross a pole or a discontinuity, rather than follow a curve."""
    with np.errstate(all="ignore"):
        rise = np.diff(ys, axis=-1)
        slope = rise / np.diff(xs)
        padded = np.pad(slope, [*[(0, 0)] * (ys.ndim - 1), (2, 2)], constant_values=np.nan)
        before, after = padded[..., 1:-3], padded[..., 3:-1]
        beside = np.fmax(abs(before), abs(after))
        finite = np.where(np.isfinite(ys), ys, np.nan)
        span = np.fmax.reduce(finite, axis=-1, keepdims=True) - np.fmin.reduce(finite, axis=-1, keepdims=True)
        pole = (slope * before < 0) & (slope * after < 0) & (abs(slope) > beside)
        pole &= ~(before / padded[..., :-4] < 1) & ~(after / padded[..., 4:] < 1)  # it steepens on both sides
        around = np.fmax(beside, np.fmax(abs(padded[..., :-4]), abs(padded[..., 4:])))
        step = (abs(slope) > 8 * around) & np.isfinite(before + after)
        return ((pole | step) & (abs(rise) > 0.03 * span)) & (len(xs) >= 20)


def link(values: np.ndarray) -> np.ndarray:
    """Rearrange values (point, mode) into rows (curve, point), so that each row follows one branch."""
    curves = np.full((2 * values.shape[1], len(values)), np.nan)
    rows = np.zeros(0, int)
    for point, all_modes in enumerate(values):
        now = all_modes[~np.isnan(all_modes)]
        if len(now) != len(rows):
            last = curves[rows, point - 1]
            old, new = linear_sum_assignment(np.subtract.outer(last, now) ** 2)
            taken, rows = rows, np.setdiff1d(np.arange(len(curves)), rows)[: len(now)]
            rows[new] = taken[old]
        curves[rows, point] = now
    return curves


def _series(panel: xr.Dataset, view: View) -> list[xr.Dataset]:
    return [panel.isel({view.series: i}) for i in range(panel.sizes[view.series])] if view.series else [panel]


def draw_loops(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    """Isofrequency contours: a colour for each frequency, and a kind of line for each medium."""
    view, rulers = canvas.view, [canvas.x, *filter(None, [canvas.y])]
    media = np.atleast_1d(panel["medium"].values).tolist()
    for colour, one in zip(COLOURS, _series(panel, view), strict=False):
        for medium in media:
            contour = one.sel(medium=medium) if "medium" in one.dims else one
            place = _MEDIA.index(medium)
            look: dict[str, Any] = {
                "linestyle": ("solid", *_BESIDE)[place],
                "linewidth": 1.0 if place else 1.5,
            }
            own = colour if view.series else COLOURS[place]
            ax.plot(
                *(ruler.place(spread(contour, ruler.name, [VERTEX])) for ruler in rulers), color=own, **look
            )
            canvas.legend[assignment(one["medium"], medium)] = Line2D(
                [], [], color=INK if view.series else own, **look
            )
        status = Status(one["status"].item())
        words = [assignment(panel[view.series], one[view.series].item())] if view.series else []
        words += [status.name.lower().replace("_", " ")] * (status != Status.OK)
        if words:
            canvas.legend[": ".join(words)] = Line2D([], [], color=colour, linewidth=1.5)
    for ruler, limit in zip(rulers, ("xlim", "ylim"), strict=True):
        period = _PERIODS[ruler.name]
        if period in view.data.coords:
            edge = np.pi / float(view.data[period].min()) / ruler.size
            ax.set(**{limit: (-edge, edge)})


def draw_curves(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    view, scale = canvas.view, canvas.scale
    assert scale is not None
    (dim,), upright = view.frame.dims, is_dispersion(view)
    panel = panel.isel({dim: np.argsort(canvas.x.place(panel[canvas.x.name].values))})
    xs = canvas.x.place(panel[canvas.x.name].values)
    branches = [name for name in BRANCHES if name in panel.dims and name not in (dim, view.series)]

    def trace(ys: np.ndarray, doubtful: np.ndarray, dashes: Any, **look: Any) -> None:
        for row in link(ys) if ys.shape[1] > 1 else ys.T:
            joined = np.isfinite(np.diff(row)) & ~jumps(xs, row) & (not canvas.x.steps)
            points = np.stack([row, xs] if upright else [xs, row], axis=-1)
            unsure = doubtful[1:] | doubtful[:-1]
            for steps, style in ((joined & ~unsure, dashes), (joined & unsure, _DOTTED)):
                if runs := [points[start : stop + 1] for start, stop in _runs(steps)]:
                    ax.add_collection(LineCollection(runs, linestyles=[style], zorder=3, **look))
            alone = np.isfinite(row) & (~(np.r_[False, joined] | np.r_[joined, False]) | (len(xs) < 20))
            for among, face in ((alone & ~doubtful, look["color"]), (alone & doubtful, "white")):
                if among.any():
                    size = 4.0 if len(xs) < 20 else 1.8
                    ax.plot(*points[among].T, "o", ms=size, mew=0.8, color=look["color"], mfc=face, zorder=3)

    def read(one: xr.Dataset, name: str) -> np.ndarray:
        return spread(one, name, [dim, *branches]).reshape(len(xs), -1)

    gaps = {}
    for colour, one in zip(COLOURS, _series(panel, view), strict=False):
        codes, doubtful = read(one, SWATCH), read(one, "status")[:, 0] == Status.OUTSIDE_VALIDITY
        values = np.where(codes == 0, scale.clip(read(one, VALUE)), np.nan)
        trace(values, doubtful, "solid", color=colour, linewidth=1.5)
        gaps[colour] = gap = codes.min(axis=1)
        others = [name for name in view.subject.companions if one[name].notnull().any()]
        label = (
            assignment(panel[view.series], one[view.series].item()) if view.series else long_name(one, VALUE)
        )
        if gap.min() == gap.max() != 0:  # there is no curve, and one cause
            cause = canvas.swatches_in(gap)[0][1].label
            if view.series and not view.panels:
                label += f": {cause}"
                del gaps[colour]
            elif not view.series:
                tag(ax, cause, 0.5, "center")
        if view.series or others:
            canvas.legend[label] = Line2D([], [], color=colour, linewidth=1.5)
        for name, dashes, own in zip(others, _BESIDE, COLOURS[1:], strict=False):
            beside = scale.clip(one[name].variable.transpose(dim, ...).values.reshape(len(xs), -1))
            trace(beside, doubtful, dashes, color=colour if view.series else own, linewidth=1.0)
            key = Line2D([], [], color=INK if view.series else own, linewidth=1.0, linestyle=dashes)
            canvas.legend[long_name(one, name)] = key
        if (doubtful & (gap == 0)).any():
            canvas.legend[OUTSIDE_VALIDITY] = Line2D([], [], color=MUTED, linewidth=1.5, linestyle=_DOTTED)
    _draw_measured(ax, panel, canvas, upright)
    canvas.strips = max(canvas.strips, _shade(ax, canvas, xs, gaps, upright))
    _limits(ax, canvas, xs, upright)
    _guides(ax, panel, canvas, xs, upright)


def _draw_measured(ax: Axes, panel: xr.Dataset, canvas: Canvas, upright: bool) -> None:
    """A broad, pale line behind the model's: in its colour if it belongs to one curve, and else grey."""
    view, scale = canvas.view, canvas.scale
    if view.measured is None or scale is None:
        return
    own = view.series in view.measured.dims
    look: dict[str, Any] = {"linewidth": 3.5, "alpha": 0.35, "zorder": 2.5}
    xs = canvas.x.place(view.measured["frequency"].values)
    look |= {"marker": "o", "markersize": 4} if len(xs) < 20 else {}
    for colour, one in zip(COLOURS, _series(panel, view) if own else [panel], strict=False):
        at = {dim: one[dim].item() for dim in view.measured.dims if dim != "frequency"}
        ys = scale.clip(view.measured.sel(at).values)
        ax.plot(*((ys, xs) if upright else (xs, ys)), color=colour if own else INK, **look)
    canvas.legend[str(view.measured.name)] = Line2D([], [], color=INK, **look)


def _shade(ax: Axes, canvas: Canvas, xs: np.ndarray, gaps: dict[str, np.ndarray], upright: bool) -> int:
    """Show why curves are missing: behind them if they all agree, else in a strip with each one's colour.

    Returns the number of strips. Where there is simply no mode, nothing is shown.
    """
    edges, alike = cell_edges(xs, canvas.x.log), len({codes.tobytes() for codes in gaps.values()}) == 1
    span, strips = ax.axhspan if upright else ax.axvspan, 0
    for colour, codes in list(gaps.items())[: 1 if alike else None]:
        across = (0.0, 1.0) if alike else (_STRIP * (strips + 0.25), _STRIP * (strips + 1))
        causes = [(code, one) for code, one in canvas.swatches_in(codes) if one.colour != NOTHING]
        strips += bool(causes) and not alike
        for code, swatch in causes:
            canvas.legend[swatch.label] = key = patch(swatch.colour, swatch.hatch)
            key.set_facecolor((swatch.colour, 0.55 if alike else 1.0))
            for start, stop in _runs(codes == code):
                area = span(edges[start], edges[stop], *across, zorder=0.6)
                area.set(facecolor=key.get_facecolor(), hatch=swatch.hatch, hatch_linewidth=0.4)
                area.set(edgecolor=MUTED if alike else colour, linewidth=0 if alike else 0.9)
    return strips


def _runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each stretch that is true."""
    return np.flatnonzero(np.diff(np.r_[0, mask, 0])).reshape(-1, 2)


def _limits(ax: Axes, canvas: Canvas, xs: np.ndarray, upright: bool) -> None:
    scale = canvas.scale
    assert scale is not None
    along, across = (ax.set_ylim, ax.set_xlim) if upright else (ax.set_xlim, ax.set_ylim)
    along(*axis_ends(canvas.x, xs))
    low, high = np.log([scale.low, scale.high]) if scale.log else (scale.low, scale.high)
    margin = 0.04 * (high - low) or 0.5
    low, high = 0.0 if 0 < low < 2 * margin and not scale.log else low - margin, high + margin
    low -= (high - low) * (1 / (1 - _STRIP * canvas.strips) - 1)
    across(*(np.exp([low, high]) if scale.log else (low, high)))
    ax.grid(color="#e6e6e6", linewidth=0.5)
    ax.set_axisbelow(True)
    if canvas.x.name == PATH:
        ax.grid(axis="x", color="#b0b0b0")


def _is_imaginary(panel: xr.Dataset) -> bool:
    return PART in panel.coords and bool((panel[PART] == "imag").all())


def _guides(ax: Axes, panel: xr.Dataset, canvas: Canvas, xs: np.ndarray, upright: bool) -> None:
    """The tolerance, and the host's light line where frequency stands against a wavenumber."""
    scale, view = canvas.scale, canvas.view
    assert scale is not None
    thin: dict[str, Any] = {"color": MUTED, "linewidth": 0.7, "zorder": 2}
    if scale.pivot:
        canvas.legend[f"tolerance, {scale.pivot:g}"] = ax.axhline(scale.pivot, linestyle=_BESIDE[0], **thin)
    if "eps_host" not in panel.coords or panel["eps_host"].ndim or "model_source" in panel.attrs:
        return
    per_hertz = 2 * np.pi * np.sqrt(panel["eps_host"].item()) / C0
    parts = [panel[name] for name in _WAVE_VECTOR if name in panel.coords]
    if upright and view.subject.name in ("q", "q_real") and not _is_imaginary(panel):
        light = xs * canvas.x.size * per_hertz / scale.size
    elif (
        view.subject.name == "frequency"
        and parts
        and {dim for q in parts for dim in q.dims} == {*view.frame.dims}
    ):
        light = np.sqrt(sum(q.values**2 for q in parts)) / per_hertz / scale.size
    else:
        return
    if ((light >= scale.low) & (light <= scale.high)).any() or light.min() < scale.low < light.max():
        points = (light, xs) if upright else (xs, light)
        (canvas.legend["light line"],) = ax.plot(*points, **thin, scalex=False, scaley=False)
