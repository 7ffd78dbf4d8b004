"""Drawing one panel of curves: a line plot, a dispersion curve or a band diagram."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ...physics.record import Status
from ..variables import WITH_RESULT
from .colouring import LOCAL_MEDIA, NOTHING, PATH, SWATCH, VALUE, long_name
from .map_panel import OUTSIDE_VALIDITY, Canvas, axis_ends, cell_edges, patch, spread, tag
from .scales import Scale, assignment
from .style import COLOURS, INK, MUTED
from .tracing import MANY, Traced, jumps, runs, trace
from .views import BRANCHES, View
from .wavenumbers import is_dispersion, light_line, turning_points

#: The dashes of curves that stand beside the main one.
BESIDE = ((0, (4, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2, 2)))
PAST_THE_AXIS = "past the end of the axis"

_DOTTED = (0, (1, 1.2))
_STRIP = 0.03  # of the height of the axes
_ARROWS = 28  # along the whole axis, if a curve is off the scale throughout
_NOTICED = 0.1  # the share of the axis from which a blank, or a hidden stretch of a curve, is pointed out
_WIDTH, _THIN = 1.5, 1.0  # points


class _Curve(NamedTuple):
    traced: Traced
    colour: str
    dashes: Any = "solid"

    @property
    def main(self) -> bool:
        return self.dashes == "solid"


def series_of(panel: xr.Dataset, view: View) -> list[xr.Dataset]:
    return [panel.isel({view.series: i}) for i in range(panel.sizes[view.series])] if view.series else [panel]


def _spread(one: xr.Dataset, name: str, dim: str) -> np.ndarray:
    """A variable by (point, mode)."""
    branches = [other for other in BRANCHES if other in one[name].dims and other != dim]
    return spread(one, name, [dim, *branches]).reshape(one.sizes[dim], -1)


def _trace_curve(one: xr.Dataset, name: str, xs: np.ndarray, canvas: Canvas, scale: Scale) -> Traced:
    """The value, or a companion, of one curve whose points are in the order of ``xs``."""
    view = canvas.view
    (dim,) = view.frame.dims
    values, status = _spread(one, name, dim), _spread(one, "status", dim)[:, 0]
    values = np.where(np.isinf(values), values, scale.clip(values))
    values = np.where(_spread(one, SWATCH, dim) == 0, values, np.nan) if name == VALUE else values
    doubtful = status == Status.OUTSIDE_VALIDITY
    if canvas.x.steps:
        return Traced([], [], values.T, ~np.isnan(values.T))
    mirrors = [place / scale.size for place in turning_points(one, view) if name == VALUE or not place]
    return trace(
        xs, values, np.isin(status, WITH_RESULT), doubtful, span=scale.high - scale.low, mirrors=mirrors
    )


def draw_curves(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    view, scale = canvas.view, canvas.scale
    assert scale is not None
    (dim,), upright = view.frame.dims, is_dispersion(view)
    panel = panel.isel({dim: np.argsort(canvas.x.place(panel[canvas.x.name].values))})
    xs = canvas.x.place(panel[canvas.x.name].values)
    curves, gaps, remarks = [], {}, dict[str, Any]()
    for colour, one in zip(COLOURS, series_of(panel, view), strict=False):
        doubtful = _spread(one, "status", dim)[:, 0] == Status.OUTSIDE_VALIDITY
        curves += [(_Curve(_trace_curve(one, VALUE, xs, canvas, scale), colour), doubtful)]
        gaps[colour] = gap = _spread(one, SWATCH, dim).min(axis=1)
        others = [name for name in view.subject.companions if one[name].notnull().any()]
        own = long_name(one, VALUE) + ", exact" * (not set(others).isdisjoint(LOCAL_MEDIA))
        label = assignment(panel[view.series], one[view.series].item()) if view.series else own
        if gap.min() == gap.max() != 0:  # there is no curve, and one cause
            cause = canvas.swatches_in(gap)[0][1].label
            if view.series and not view.panels:
                label += f": {cause}"
                del gaps[colour]
            elif not view.series:
                tag(ax, cause, 0.5, "center")
        if view.series:
            canvas.legend[label] = Line2D([], [], color=colour, linewidth=_WIDTH)
        if others:
            canvas.legend[own] = Line2D([], [], color=INK if view.series else colour, linewidth=_WIDTH)
        for name, dashes, spare in zip(others, BESIDE, COLOURS[1:], strict=False):
            traced = _trace_curve(one, name, xs, canvas, scale)
            curves += [(_Curve(traced, colour if view.series else spare, dashes), doubtful)]
            key = Line2D([], [], color=INK if view.series else spare, linewidth=_THIN, linestyle=dashes)
            canvas.legend[long_name(one, name)] = key
        for code, swatch in canvas.swatches_in(gap) if gap.min() == 0 and not upright else ():
            if swatch.colour == NOTHING and (gap == code).mean() > _NOTICED:
                remarks[f"blank: {swatch.label}"] = patch(NOTHING)
        if (doubtful & (gap == 0)).any():
            remarks[OUTSIDE_VALIDITY] = Line2D([], [], color=MUTED, linewidth=_WIDTH, linestyle=_DOTTED)
    canvas.legend |= remarks
    for place, (curve, doubtful) in enumerate(curves):
        _draw_hidden(ax, curve, [later for later, _ in curves[place + 1 :]], xs, scale, upright)
        _draw_curve(ax, curve, xs, doubtful, upright)
    _draw_measured(ax, panel, canvas, upright)
    canvas.strips = max(canvas.strips, _shade(ax, canvas, xs, gaps, upright))
    if scale.extend == "neither" and not scale.given:  # an arc to the zone's edge goes past the last value
        ends = [line[-1, 1] for curve, _ in curves if curve.main for line in curve.traced.sure]
        canvas.reach = min([canvas.reach[0], *ends]), max([canvas.reach[1], *ends])
    _limits(ax, canvas, xs, upright)
    _mark_off_scale(ax, [curve for curve, _ in curves], xs, canvas, upright)
    _guides(ax, panel, canvas, xs, upright)


def _draw_hidden(
    ax: Axes, curve: _Curve, later: list[_Curve], xs: np.ndarray, scale: Scale, upright: bool
) -> None:
    """Widen a curve where later ones lie on it. That tails meet at zero is plain enough without."""
    rows, over = curve.traced.rows, [one.traced.rows for one in later if one.main]
    if not (curve.main and over and len(rows)):
        return
    covers = sum((abs(scale.share(one)[:, None] - scale.share(rows)) < 0.003).any(axis=0) for one in over)
    tail = (abs(rows) < 0.01 * (scale.high - scale.low)) & (not scale.log)
    hidden = (covers > 0) & (~tail | tail.all(axis=1, keepdims=True))
    for row, marked, count in zip(rows, hidden, np.asarray(covers), strict=True):
        steps = marked[1:] & marked[:-1] & ~jumps(xs, scale.share(row), 1.0)
        for start, stop in runs(steps) if steps.mean() > _NOTICED else ():
            if stop - start > 1:  # a single step is where two curves cross
                points = (xs[start : stop + 1], row[start : stop + 1])[:: -1 if upright else 1]
                ax.plot(
                    *points,
                    color=curve.colour,
                    linewidth=_WIDTH * (1 + 1.3 * count[start:stop].max()),
                    zorder=2.9,
                    solid_capstyle="butt",
                    gid="hidden",
                )


def _draw_curve(ax: Axes, curve: _Curve, xs: np.ndarray, doubtful: np.ndarray, upright: bool) -> None:
    width = _WIDTH if curve.main else _THIN
    order, traced = slice(None, None, -1 if upright else 1), curve.traced
    look: dict[str, Any] = {"color": curve.colour, "zorder": 3}
    for lines, dashes in ((traced.sure, curve.dashes), (traced.unsure, _DOTTED)):
        if lines:
            ends = "round" if dashes == "solid" else "butt"
            placed = [line[:, order] for line in lines]
            ax.add_collection(
                LineCollection(placed, linestyles=[dashes], linewidth=width, capstyle=ends, **look)
            )
    few = len(xs) < MANY
    marked = np.isfinite(traced.rows) & (traced.alone | few)
    for among, face in ((marked & ~doubtful, curve.colour), (marked & doubtful, "white")):
        if among.any():
            points = np.broadcast_to(xs, among.shape)[among], traced.rows[among]
            ax.plot(*points[order], "o", ms=(2.5 if few else 0.3) + width, mew=0.8, mfc=face, **look)


def _mark_off_scale(ax: Axes, curves: list[_Curve], xs: np.ndarray, canvas: Canvas, upright: bool) -> None:
    """Arrowheads along the frame where a curve has left the picture, so that a blank means no value.

    A branch that runs out in plain sight, beside another that stays, needs none.
    """
    low, high = ax.get_xlim() if upright else ax.get_ylim()
    along = np.log(xs) if canvas.x.log else xs
    frame = ax.get_yaxis_transform() if upright else ax.get_xaxis_transform()
    for number, curve in enumerate(curves):
        rows = curve.traced.rows
        seen = (rows >= low) & (rows <= high)
        lost = ~seen.any(axis=1, keepdims=True) & (canvas.x.name != PATH) | ~seen.any(axis=0) & curve.main
        slots = np.floor(_ARROWS * (along - along[0]) / (np.ptp(along) or 1) + number / len(curves))
        for past, edge, markers in ((rows < low, 0.012, "v<"), (rows > high, 0.988, "^>")):
            places = np.flatnonzero((past & lost).any(axis=0))
            places = places[np.unique(slots[places], return_index=True)[1]]
            if len(places):
                points = (xs[places], np.full(len(places), edge))[:: -1 if upright else 1]
                look: dict[str, Any] = {"marker": markers[upright], "linestyle": "", "ms": 4, "mew": 0}
                ax.plot(
                    *points, color=curve.colour, transform=frame, zorder=4, scalex=False, scaley=False, **look
                )
                canvas.legend.setdefault(PAST_THE_AXIS, Line2D([], [], color=MUTED, **look))


def _draw_measured(ax: Axes, panel: xr.Dataset, canvas: Canvas, upright: bool) -> None:
    """A broad, pale line behind the model's: in its colour if it belongs to one curve, and else grey."""
    view, scale = canvas.view, canvas.scale
    if view.measured is None or scale is None:
        return
    own = view.series in view.measured.dims
    look: dict[str, Any] = {"linewidth": 3.5, "alpha": 0.35, "zorder": 2.5}
    xs = canvas.x.place(view.measured["frequency"].values)
    look |= {"marker": "o", "markersize": 4} if len(xs) < MANY else {}
    for colour, one in zip(COLOURS, series_of(panel, view) if own else [panel], strict=False):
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
            for start, stop in runs(codes == code):
                area = span(edges[start], edges[stop], *across, zorder=0.6)
                area.set(facecolor=key.get_facecolor(), hatch=swatch.hatch, hatch_linewidth=0.4)
                area.set(edgecolor=MUTED if alike else colour, linewidth=0 if alike else 0.9)
    return strips


def _limits(ax: Axes, canvas: Canvas, xs: np.ndarray, upright: bool) -> None:
    scale = canvas.scale
    assert scale is not None
    along, across = (ax.set_ylim, ax.set_xlim) if upright else (ax.set_xlim, ax.set_ylim)
    along(*axis_ends(canvas.x, xs))
    low, high = min(scale.low, canvas.reach[0]), max(scale.high, canvas.reach[1])
    low, high = np.log([scale.low, high]) if scale.log else (low, high)
    margin = 0.04 * (high - low) or 0.5
    low, high = (
        0.0 if (0 < low < 2 * margin or (upright and not low)) and not scale.log else low - margin,
        high + margin,
    )
    low -= (high - low) * (1 / (1 - _STRIP * canvas.strips) - 1)
    across(*(np.exp([low, high]) if scale.log else (low, high)))
    ax.grid(color="#e6e6e6", linewidth=0.5)
    ax.set_axisbelow(True)
    if canvas.x.name == PATH:
        ax.grid(axis="x", color="#b0b0b0")


def _guides(ax: Axes, panel: xr.Dataset, canvas: Canvas, xs: np.ndarray, upright: bool) -> None:
    """The tolerance, the model's accuracy, and the host's light line."""
    scale = canvas.scale
    assert scale is not None
    thin: dict[str, Any] = {"color": MUTED, "linewidth": 0.7, "zorder": 2}
    if scale.pivot:
        canvas.legend[f"tolerance, {scale.pivot:g}"] = ax.axhline(scale.pivot, linestyle=BESIDE[0], **thin)
    if scale.log and not scale.resolves(scale.low):
        label = f"below the model's accuracy, {scale.accuracy:g} {scale.unit}".strip()
        span = ax.axvspan if upright else ax.axhspan
        canvas.legend[label] = span(scale.low / 1e3, scale.accuracy, color="#e3ecf3", linewidth=0, zorder=0.4)
    if (light := light_line(panel, canvas.view)) is None:
        return
    light = light / scale.size
    if ((light >= scale.low) & (light <= scale.high)).any() or light.min() < scale.low < light.max():
        points = (light, xs) if upright else (xs, light)
        (canvas.legend["light line"],) = ax.plot(*points, **thin, scalex=False, scaley=False)
