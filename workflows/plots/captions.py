"""The words around a figure: its title, its notes, its fixed inputs and its legend."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from ...physics.record import Status
from . import style
from .colouring import PATH, VALUE
from .map_panel import OUTSIDE_VALIDITY
from .style import literal
from .views import View

_EXPLAINED = {
    "invalid": Status.INVALID,
    "singular": Status.SINGULAR,
    OUTSIDE_VALIDITY: Status.OUTSIDE_VALIDITY,
}
_LETTERS = 15.5  # in an inch of small type
_TINY = style.SMALL - 1


def _lines(items: Sequence[str], room: int) -> list[str]:
    """The items, parted by commas, in as few lines as fit, and those of like length. None is split."""
    text = ", ".join(item.replace(" ", "\0") for item in items)

    def wrapped(width: int) -> list[str]:
        return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)

    count = len(wrapped(room))
    width = (
        next(
            width for width in range(len(text) // (count or 1) or 1, room + 2) if len(wrapped(width)) <= count
        )
        if count > 1
        else room
    )
    return [line.replace("\0", " ") for line in wrapped(width)]


def _legend(view: View, legend: dict[str, Any], width: int) -> tuple[list[Any], list[str]]:
    """Handles and labels. A status that has one cause in the picture is given with it."""
    data, labels = view.data, []
    for label in legend:
        if label in _EXPLAINED and "reason" in data and view.subject.name != "reason":
            causes = np.unique(data["reason"].values[(data["status"] == _EXPLAINED[label]).values])
            if len(causes) == 1 and causes[0]:
                label += f": {data['reason'].attrs['flag_messages'][causes[0]]}"
        labels.append(literal(textwrap.fill(label, width)))
    order = np.argsort([len(label) > 45 for label in labels], kind="stable")
    handles = list(legend.values())
    return [handles[i] for i in order], [labels[i] for i in order]


def _usual_title(view: View) -> str:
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


def furnish(axes: np.ndarray, count: int, view: View, legend: dict[str, Any], title: str | None) -> None:
    """The title and legend of a figure of our own, with one label for each shared axis."""
    figure, columns = axes.flat[0].figure, axes.shape[1]
    for number, one in enumerate(axes.flat):
        if number >= count:
            one.remove()
        elif number + columns >= count or view.subject.apart:
            one.xaxis.set_tick_params(labelbottom=True)
        else:
            one.set_xlabel("")
        if number % columns and not view.subject.apart:
            one.set_ylabel("")
    width, height = figure.get_size_inches()
    room = int(width * _LETTERS)
    extra = 0.0
    if legend:
        handles, labels = _legend(view, legend, room - 10)
        for across in range(len(labels), 0, -1):
            stacks = np.array_split([max(map(len, label.split("\n"))) + 7 for label in labels], across)
            if sum(stack.max() for stack in stacks) <= room - 1:
                break
        look = {"fontsize": style.SMALL, "frameon": False, "handlelength": 1.9, "columnspacing": 1.6}
        figure.legend(handles, labels, loc="outside lower center", ncols=across, **look)
        extra += 0.17 * (math.ceil(len(labels) / across) + sum(label.count("\n") for label in labels) - 1)
    source = [str(view.data.attrs["model"])] if title != "" and "model" in view.data.attrs else []
    fixed = _lines(view.fixed, int(room * style.SMALL / _TINY) - 4) if title != "" else []
    title = _usual_title(view) if title is None else title
    heading = textwrap.wrap(title, int(room * 0.68), max_lines=3)
    notes = textwrap.wrap("; ".join([*source, *view.notes]), room)
    top = (
        0.21 * len(heading)
        + 0.16 * len(notes)
        + 0.14 * len(fixed)
        + 0.04 * bool(fixed and view.panels)
        + 0.06 * bool(heading or notes)
    )
    height += extra + top - 0.27
    figure.set_size_inches(width, height)
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - top / height), w_pad=0.06, h_pad=0.05)
    for lines, drop, size, colour in (
        (heading, 0.09, style.LARGE, style.INK),
        (notes, 0.1 + 0.21 * len(heading), style.SMALL, style.MUTED),
        (fixed, 0.1 + 0.21 * len(heading) + 0.16 * len(notes), _TINY, style.MUTED),
    ):
        text = literal("\n".join(lines))
        figure.text(0.5, 1 - drop / height, text, ha="center", va="top", fontsize=size, color=colour)


def annotate(axes: list[Axes], view: View, legend: dict[str, Any], title: str | None) -> None:
    """On a caller's axes, the notes and the legend stay with those axes."""
    lines = [literal(title or ""), literal("; ".join(view.notes)), axes[0].get_title()]
    inches = axes[0].get_position().width * axes[0].figure.bbox.width / axes[0].figure.dpi
    fixed = _lines(view.fixed, max(20, int(inches * _LETTERS))) if title != "" else []
    pad = 6 + 1.25 * _TINY * len(fixed)
    axes[0].set_title("\n".join(filter(None, lines)), fontsize=style.NORMAL, pad=pad)
    if fixed:
        look: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": _TINY, "color": style.MUTED}
        axes[0].annotate(
            literal("\n".join(fixed)), (0.5, 1), (0, 3), "axes fraction", "offset points", **look
        )
    if legend:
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
        axes[-1].legend(*_legend(view, legend, 32), fontsize=style.SMALL, **place)
