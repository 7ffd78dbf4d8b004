"""A whole figure: its panels, axes, colour bar, legend and title."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import offset_copy

from ...physics.record import Status
from ...sweeps.errors import InputError
from . import style
from .colouring import PATH, SWATCH, VALUE
from .composition import canvas_for, value_ruler
from .curves import draw_curves, draw_loops, is_dispersion
from .map_panel import OUTSIDE_VALIDITY, Canvas, draw_grid, draw_scatter, label_contours
from .scales import Ruler, assignment, log_locator
from .style import literal
from .views import Frame, View

_DRAW = {"grid": draw_grid, "lines": draw_curves, "scatter": draw_scatter, "loops": draw_loops}
_EXPLAINED = {
    "invalid": Status.INVALID,
    "singular": Status.SINGULAR,
    OUTSIDE_VALIDITY: Status.OUTSIDE_VALIDITY,
}


def draw(
    view: View,
    ax: Any = None,
    *,
    log: bool | None = None,
    limits: Any = None,
    title: str | None = None,
    pyplot: bool = False,
) -> np.ndarray:
    """Draw on the given axes, one for each panel, or on a new figure. Returns the axes."""
    canvas = canvas_for(view, log, limits)
    sizes = [view.data.sizes[dim] for dim in view.panels]
    count = math.prod(sizes)
    if ax is None:
        axes = _new_axes(view.frame, sizes, pyplot)
    else:
        axes = np.atleast_1d(np.asarray(ax, dtype=object))
        if axes.size != count or not all(isinstance(one, Axes) for one in axes.flat):
            mend = f" for {' and '.join(view.panels)}. Give as many, or fix that with `at`" if sizes else ""
            raise InputError(f"ax: this picture takes {count} matplotlib axes{mend}.")
    used: list[Axes] = list(axes.flat[:count])
    rulers = [
        canvas.x,
        value_ruler(canvas.scale) if view.frame.kind == "lines" and canvas.scale else canvas.y,
    ]
    rulers = rulers[::-1] if view.frame.kind == "lines" and is_dispersion(view) else rulers
    widest = sum(
        max(len(assignment(view.data[name], value)) for value in view.data[name].values)
        for name in view.panels.values()
    )
    for one, picks in zip(used, itertools.product(*map(range, sizes)), strict=True):
        panel = view.data.isel(dict(zip(view.panels, picks, strict=True)))
        one.set(
            **{f"{key}scale": "log" for key, ruler in zip("xy", rulers, strict=True) if ruler and ruler.log}
        )
        _DRAW[view.frame.kind](one, panel, canvas)
        _rule(one.xaxis, rulers[0])
        _rule(one.yaxis, rulers[1])
        if view.frame.kind in ("grid", "loops") and _is_wave_plane(canvas, one):
            one.set_aspect("equal")
        if view.panels:
            parts = [assignment(view.data[name], panel[name].item()) for name in view.panels.values()]
            heading = ("\n" if len(parts) > 1 and widest > 26 else ", ").join(parts)
            one.set_title(literal(heading), fontsize=style.NORMAL, pad=4)
    if (
        view.frame.kind != "lines"
        and canvas.scale
        and view.frame.y != VALUE
        and (view.data[SWATCH] == 0).any()
    ):
        _colour_bar(used, canvas)
    if ax is None:
        _furnish(axes, count, canvas, title)
    else:
        _annotate(used, canvas, title)
    for one in used:
        label_contours(one)
    return axes if ax is not None else np.array(used, dtype=object).reshape(sizes or 1)


def _new_axes(frame: Frame, sizes: Sequence[int], pyplot: bool) -> np.ndarray:
    count = math.prod(sizes)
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
    size = (columns * width + 1.4, rows * height + 1.1 + 0.2 * (height < 1))
    return style.new_figure(rows, columns, size, pyplot=pyplot, sharex=True, sharey=True)[1]


def _is_wave_plane(canvas: Canvas, ax: Axes) -> bool:
    """Isofrequency contours keep their shape only with equal scales."""
    if canvas.y is None or not canvas.x.unit == canvas.y.unit == "rad/m" or canvas.x.log or canvas.y.log:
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
        formatter = ticker.ScalarFormatter(useOffset=bool(high - low < 1e-5 * abs(high)), useMathText=True)
        formatter.set_powerlimits((-4, 5))
        axis.set_major_formatter(formatter)
        return
    axis.set_major_locator(log_locator(low, high))
    axis.set_minor_formatter(ticker.NullFormatter())
    if low > 5e-5 and high < 1e6:
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    else:
        axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))


def _colour_bar(axes: list[Axes], canvas: Canvas) -> None:
    scale, figure = canvas.scale, axes[0].figure
    assert scale is not None
    rows = len({round(one.get_position().y0, 3) for one in axes})
    where: dict[str, Any] = {"ax": axes, "pad": 0.02, "aspect": 22 * rows**0.7}
    if axes[-1].get_aspect() == 1 and len(axes) == 1:
        where = {"cax": axes[-1].inset_axes((1.04, 0, 0.045, 1))}
    bar = figure.colorbar(ScalarMappable(scale.norm, scale.colours), extend=scale.extend, **where)
    style.dress(bar.ax)
    bar.set_label(literal(scale.label))
    _number_ticks(bar.ax.yaxis, scale.log)
    bar.ax.yaxis.set_major_locator(ticker.FixedLocator(scale.levels.tolist()))
    bar.ax.yaxis.set_offset_position("left")
    if scale.pivot:
        bar.ax.axhline(scale.pivot, color=style.INK, linewidth=1.1)


def _legend(canvas: Canvas, width: int) -> tuple[list[Any], list[str]]:
    """Handles and labels. A status that has one cause in the picture is given with it."""
    data, labels = canvas.view.data, []
    for label in canvas.legend:
        if label in _EXPLAINED and "reason" in data and canvas.view.subject.name != "reason":
            causes = np.unique(data["reason"].values[(data["status"] == _EXPLAINED[label]).values])
            if len(causes) == 1 and causes[0]:
                label += f": {data['reason'].attrs['flag_messages'][causes[0]]}"
        labels.append(literal(textwrap.fill(label, width)))
    order = np.argsort([len(label) > 45 for label in labels], kind="stable")
    handles = list(canvas.legend.values())
    return [handles[i] for i in order], [labels[i] for i in order]


def _usual_title(canvas: Canvas) -> str:
    view = canvas.view
    units = [
        view.data[name].attrs.get("units")
        for name in (VALUE, view.frame.x, view.frame.y)
        if name in view.data.variables
    ]
    if "title" in view.data.attrs:
        return str(view.data.attrs["title"])
    if view.frame.x == PATH and units[0] == "Hz":
        return "Band diagram"
    if view.subject.name in ("frequency", "q", "q_real") and units in (["Hz", "rad/m"], ["rad/m", "Hz"]):
        return "Dispersion"
    if view.subject.name == "frequency" and units == ["Hz", "rad/m", "rad/m"]:
        return "Isofrequency contours"
    return view.subject.title


def _furnish(axes: np.ndarray, count: int, canvas: Canvas, title: str | None) -> None:
    """The title and legend of a figure of our own, with one label for each shared axis."""
    view, figure, columns = canvas.view, axes.flat[0].figure, axes.shape[1]
    for number, one in enumerate(axes.flat):
        if number >= count:
            one.remove()
        elif number + columns >= count:
            one.xaxis.set_tick_params(labelbottom=True)
        else:
            one.set_xlabel("")
        if number % columns:
            one.set_ylabel("")
    width, height = figure.get_size_inches()
    room = int(width * 15.5)  # letters in a line of small type
    extra = 0.0
    if canvas.legend:
        handles, labels = _legend(canvas, room - 10)
        for across in range(len(labels), 0, -1):
            stacks = np.array_split([max(map(len, label.split("\n"))) + 7 for label in labels], across)
            if sum(stack.max() for stack in stacks) <= room - 1:
                break
        look = {"fontsize": style.SMALL, "frameon": False, "handlelength": 1.9, "columnspacing": 1.6}
        figure.legend(handles, labels, loc="outside lower center", ncols=across, **look)
        extra += 0.17 * (math.ceil(len(labels) / across) + sum(label.count("\n") for label in labels) - 1)
    source = [str(view.data.attrs["model"])] if title is None and "model" in view.data.attrs else []
    title = _usual_title(canvas) if title is None else title
    heading = textwrap.wrap(title, int(room * 0.68), max_lines=3)
    notes = textwrap.wrap("; ".join([*source, *view.notes]), room)
    top = 0.21 * len(heading) + 0.16 * len(notes) + 0.06 * bool(heading or notes)
    height += extra + top - 0.27
    figure.set_size_inches(width, height)
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - top / height), w_pad=0.06, h_pad=0.05)
    for lines, drop, size, colour in (
        (heading, 0.09, style.LARGE, style.INK),
        (notes, 0.1 + 0.21 * len(heading), style.SMALL, style.MUTED),
    ):
        text = literal("\n".join(lines))
        figure.text(0.5, 1 - drop / height, text, ha="center", va="top", fontsize=size, color=colour)


def _annotate(axes: list[Axes], canvas: Canvas, title: str | None) -> None:
    """On a caller's axes, the notes and the legend stay with those axes."""
    lines = [literal(title or ""), literal("; ".join(canvas.view.notes)), axes[0].get_title()]
    axes[0].set_title("\n".join(filter(None, lines)), fontsize=style.NORMAL)
    if canvas.legend:
        place: dict[str, Any] = {"loc": "upper right", "framealpha": 0.9}
        if (
            figure := axes[-1].get_figure(root=True)
        ) and figure.get_layout_engine():  # it makes room underneath
            under = offset_copy(axes[-1].transAxes, figure, y=-32, units="points")
            place = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, 0),
                "bbox_transform": under,
                "frameon": False,
                "ncols": 2,
            }
        axes[-1].legend(*_legend(canvas, 32), fontsize=style.SMALL, **place)
