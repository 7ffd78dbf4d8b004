"""A whole figure: its panels, their axes and the colour bar."""

import itertools
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable

from ...sweeps.errors import InputError
from . import style
from .captions import annotate, furnish
from .colouring import SWATCH, VALUE
from .contours import label_contours
from .curves import draw_curves
from .loops import draw_loops
from .map_panel import Canvas, draw_grid, draw_scatter
from .ranges import canvas_for, value_ruler
from .scales import OUTPUT, Ruler, assignment, log_locator
from .several import apart
from .style import literal
from .views import View
from .wavenumbers import has_wavenumbers, is_dispersion, is_wavenumber, over_period

_DRAW = {"grid": draw_grid, "lines": draw_curves, "scatter": draw_scatter, "loops": draw_loops}
_BAR_LETTERS = 34  # along a colour bar, for each row of panels
_POWER = re.compile(r"\.?0*e")


def draw(
    view: View,
    ax: Any = None,
    *,
    log: bool | None = None,
    limits: Any = None,
    period: str | None = None,
    title: str | None = None,
    pyplot: bool = False,
) -> np.ndarray:
    """Draw on the given axes, one for each panel, or on a new figure. Returns the axes."""
    canvases, legend = _canvases(view, log, limits, period)
    sizes = [view.data.sizes[dim] for dim in view.panels]
    count = math.prod(sizes)
    if ax is None:
        axes = _new_axes(view, sizes, pyplot)
    else:
        axes = np.atleast_1d(np.asarray(ax, dtype=object))
        if axes.size != count or not all(isinstance(one, Axes) for one in axes.flat):
            mend = f" for {' and '.join(view.panels)}. Give as many, or fix that with `at`" if sizes else ""
            raise InputError(f"ax: this picture takes {count} matplotlib axes{mend}.")
    used: list[Axes] = list(axes.flat[:count])
    widest = sum(
        max(len(assignment(view.data[name], value)) for value in view.data[name].values)
        for name in view.panels.values()
    )
    owned: list[list[Axes]] = [[] for _ in canvases]
    for one, picks in zip(used, itertools.product(*map(range, sizes)), strict=True):
        at = dict(zip(view.panels, picks, strict=True))
        parts = [
            assignment(view.data[name], view.data[name][at[dim]].item()) for dim, name in view.panels.items()
        ]
        number = 0
        if view.subject.apart:
            number, at[OUTPUT] = at[OUTPUT], 0
        owned[number].append(one)
        _draw_panel(one, canvases[number].view.data.isel(at), canvases[number])
        if parts:
            heading = ("\n" if len(parts) > 1 and widest > 26 else ", ").join(parts)
            one.set_title(literal(heading), fontsize=style.NORMAL, pad=4)
    for canvas, own in zip(canvases, owned, strict=True):
        coloured = view.frame.kind != "lines" and view.frame.y != VALUE
        if coloured and canvas.scale and (canvas.view.data[SWATCH] == 0).any():
            _colour_bar(own, canvas)
    if ax is None:
        furnish(axes, count, view, legend, title)
    else:
        annotate(used, view, legend, title)
    for one in used:
        label_contours(one)
        if view.right_axis != 1:
            _add_right_axis(one, canvases[0])
    return axes if ax is not None else np.array(used, dtype=object).reshape(sizes or 1)


def _canvases(
    view: View, log: bool | None, limits: Any, period: str | None
) -> tuple[list[Canvas], dict[str, Any]]:
    """One for each scale of values, and the legend that they share."""
    views = apart(view)
    if limits is not None and len(views) > 1:
        raise InputError(f"limits: {view.subject.name} have different units. Draw each by itself.")
    if period is not None:
        if not any(map(has_wavenumbers, views)):
            raise InputError("period: the picture shows no wavenumber, so there is nothing to scale.")
        views = [over_period(one, period) for one in views]
    legend: dict[str, Any] = {}
    return [replace(canvas_for(one, log, limits), legend=legend) for one in views], legend


def _draw_panel(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    kind = canvas.view.frame.kind
    rulers = [canvas.x, value_ruler(canvas.scale) if kind == "lines" and canvas.scale else canvas.y]
    rulers = rulers[::-1] if is_dispersion(canvas.view) else rulers
    ax.set(**{f"{key}scale": "log" for key, ruler in zip("xy", rulers, strict=True) if ruler and ruler.log})
    _DRAW[kind](ax, panel, canvas)
    _rule(ax.xaxis, rulers[0])
    _rule(ax.yaxis, rulers[1])
    if kind in ("grid", "loops") and _is_wave_plane(canvas, ax):
        ax.set_aspect("equal")


def _add_right_axis(panel: Axes, canvas: Canvas) -> None:
    """Each of a panel's two axes takes its curve's name and colour."""
    view, scale, ratio = canvas.view, canvas.scale, canvas.view.right_axis
    assert scale is not None and view.series is not None
    conversions: Any = (lambda left: left * ratio, lambda right: right / ratio)
    right: Any = panel.secondary_yaxis("right", conversions)
    style.dress(right)
    panel.tick_params(labelleft=True)
    for side, value, colour in zip(
        (panel, right), view.data[view.series].values, style.COLOURS, strict=False
    ):
        label = assignment(view.data[view.series], value) + (f" ({scale.unit})" if scale.unit else "")
        side.tick_params(axis="y", labelcolor=colour)
        side.set_ylabel(literal(label), color=colour, fontsize=style.NORMAL)


def _new_axes(view: View, sizes: Sequence[int], pyplot: bool) -> np.ndarray:
    count, frame, shared = math.prod(sizes), view.frame, not view.subject.apart
    columns = (
        sizes[1]
        if len(sizes) == 2
        else count
        if count <= 3
        else 2
        if count == 4
        else 3 + (count in (7, 8) or count > 9)
    )
    rows = math.ceil(count / columns)
    width, height = (4.3, 3.4) if count == 1 else (2.9, 2.5) if columns <= 2 else (2.3, 2.2)
    height = 0.6 if frame.y is None and frame.kind != "lines" else height
    width += 0.0 if shared and view.right_axis == 1 else 0.6  # for labels of its own
    size = (columns * width + 1.4, rows * height + 1.1 + 0.2 * (height < 1))
    return style.new_figure(rows, columns, size, pyplot=pyplot, sharex=shared, sharey=shared)[1]


def _is_wave_plane(canvas: Canvas, ax: Axes) -> bool:
    """Isofrequency contours keep their shape only with equal scales."""
    if not all(
        one and is_wavenumber(canvas.view.data, one.name) and not one.log for one in (canvas.x, canvas.y)
    ):
        return False
    return bool(0.4 < np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim()) < 2.5)


def _rule(axis: Axis, ruler: Ruler | None) -> None:
    if ruler is None:
        axis.set_ticks([])
        return
    axis.set_label_text(literal(ruler.label))
    if ruler.ticks:
        places, labels = zip(*ruler.ticks[:: math.ceil(len(ruler.ticks) / 24)], strict=True)
        crowded = isinstance(axis, XAxis) and sum(map(len, labels)) > 40
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        axis.set_ticks(places, [*map(literal, labels)], **slant)
    else:
        _number_ticks(axis, ruler.log)


def _number_ticks(axis: Axis, log: bool) -> None:
    low, high = sorted(axis.get_view_interval())
    if not log:
        narrow, size = bool(high - low < 1e-5 * abs(high)), max(abs(low), abs(high))
        # Mathematics is slow to set, so it is kept for axes with an offset or a power of ten.
        formatter = ticker.ScalarFormatter(
            useOffset=narrow, useMathText=bool(narrow or not 2e-3 < size < 1e5)
        )
        formatter.set_powerlimits((-4, 5))
        axis.set_major_formatter(formatter)
        return
    axis.set_major_locator(log_locator(low, high))
    axis.set_minor_formatter(ticker.NullFormatter())
    if low > 5e-5 and high < 1e6:
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    else:
        axis.set_major_formatter(lambda value, _: style.typeset(_POWER.sub("e", f"{value:.5e}")))


def _colour_bar(axes: list[Axes], canvas: Canvas) -> None:
    scale, figure = canvas.scale, axes[0].figure
    assert scale is not None
    rows = len({round(one.get_position().y0, 3) for one in axes})
    where: dict[str, Any] = {"ax": axes, "pad": 0.02, "aspect": 22 * rows**0.7}
    if axes[-1].get_aspect() == 1 and len(axes) == 1:
        where = {"cax": axes[-1].inset_axes((1.04, 0, 0.045, 1))}
    bar = figure.colorbar(ScalarMappable(scale.norm, scale.colours), extend=scale.extend, **where)
    style.dress(bar.ax)
    bar.set_label(literal(textwrap.fill(scale.label, int(_BAR_LETTERS * (1.4 if len(axes) == 1 else rows)))))
    _number_ticks(bar.ax.yaxis, scale.log)
    bar.ax.yaxis.set_major_locator(ticker.FixedLocator(scale.levels.tolist()))
    bar.ax.yaxis.set_offset_position("left")
    if scale.pivot:
        bar.ax.axhline(scale.pivot, color=style.INK, linewidth=1.1)
