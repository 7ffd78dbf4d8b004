"""A technical drawing: views side by side at one scale, each with its parts and its dimensions.

A point is the complex number right + j up, in m.
"""

import itertools
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path

from ...physics.drawing.views import View
from . import style

#: How each material looks, from the bottom of the picture to its top.
LOOKS: dict[str, dict[str, Any]] = {
    "host": {"facecolor": "#e8f1f8", "edgecolor": "none"},
    "board": {"facecolor": "#dfeedb", "edgecolor": "#7fa878"},
    "cell": {"facecolor": "none", "edgecolor": style.MUTED, "linestyle": (0, (4, 3))},
    "back": {"facecolor": "#8fb8de", "edgecolor": "#0072b2"},
    "wire": {"facecolor": "#b9b9b9", "edgecolor": "#555555"},
    "patch": {"facecolor": "#8fb8de", "edgecolor": "#0072b2"},
    "front": {"facecolor": "#e69f5c", "edgecolor": "#a84a00", "alpha": 0.85},
    "neighbour": {"facecolor": "#f4d6ba", "edgecolor": "none"},
    "metal": {"facecolor": "#e69f5c", "edgecolor": "#a84a00"},
    "mesh": {"facecolor": "none", "edgecolor": "#40260d", "linewidth": 0.2},
    "wall": {"facecolor": "#777777", "edgecolor": "none"},
    "ground": {"facecolor": "#777777", "edgecolor": "none"},
    "component": {"facecolor": style.INK, "edgecolor": "none"},
}
_NAMES = {
    "front": "metal on the front",
    "back": "metal on the back",
    "cell": "one cell",
    "neighbour": "metal of the next cells",
    "wall": "metal wall",
}

_INCHES = 2.9  # of the largest view
_LETTER = 0.062  # inches: the width of a letter of a label, with some to spare
_LINE = 0.2  # inches between labels, and between a part and its dimension


def draw_views(views: Sequence[View], title: str, footnote: str, pyplot: bool = False) -> Figure:
    corners = [view.bounds() for view in views]
    scale = _INCHES / max(
        max((high - low).real, (high - low).imag) for low, high in corners
    )  # inches a metre
    height = max(
        max((high - low).imag * scale for low, high in corners), *(_LINE * len(v.callouts) for v in views)
    )
    offsets, width = [], 0.0
    for view, (low, high) in zip(views, corners, strict=True):
        letters = max([len(text) for text, side, *_ in view.spans if side != "left"] + [len(view.title)])
        own = max((high - low).real * scale, _LETTER * letters)
        offsets.append(width + 2.5 * _LINE + own / 2 - scale * (low + high) / 2)
        width += (
            2.5 * _LINE + own + max((2 * _LINE + _LETTER * len(c[0]) for c in view.callouts), default=0.0)
        )
    width = max(width + _LINE, 5.0)
    lines = textwrap.wrap(footnote, int(width / _LETTER))
    top, bottom = height / 2 + 5 * _LINE, -height / 2 - 4.5 * _LINE - 0.15 * len(lines)
    figure, axes = style.new_figure(1, 1, (width, top - bottom), pyplot=pyplot)
    figure.set_layout_engine("none")
    ax = axes[0, 0]
    ax.set(position=(0, 0, 1, 1), xlim=(0, width), ylim=(bottom, top))
    ax.set_axis_off()
    for view, offset in zip(views, offsets, strict=True):
        _draw_view(ax, view, scale, offset, height / 2 + 2.6 * _LINE)
    _text(ax, complex(_LINE, top - _LINE), title, "left", "center", fontsize=style.LARGE)
    _text(ax, complex(_LINE, bottom + _LINE / 2), "\n".join(lines), "left", "bottom", color=style.MUTED)
    used = [look for look in LOOKS if any(look == own for view in views for own, _ in view.parts)]
    handles = [Patch(label=_NAMES.get(look, look), **_look(look)) for look in used]
    place = {
        "loc": "center left",
        "bbox_to_anchor": (_LINE / 2, -height / 2 - 3.2 * _LINE),
        "bbox_transform": ax.transData,
    }
    ax.legend(
        handles=handles,
        ncols=len(handles),
        frameon=False,
        fontsize=style.SMALL,
        columnspacing=1.2,
        handlelength=1.4,
        **place,
    )
    return figure  # type: ignore[no-any-return]


def _look(name: str) -> dict[str, Any]:
    return {"linewidth": 0.6, **LOOKS[name]}


def _patch(corners: np.ndarray, **look: Any) -> Patch:
    """One polygon, or several with a row of NaN between them."""
    breaks = np.flatnonzero(np.isnan(corners[:, 0]))
    if not len(breaks):
        return Polygon(corners, **look)
    rings = [corners[start + 1 : end] for start, end in itertools.pairwise([-1, *breaks, len(corners)])]
    return PathPatch(
        Path.make_compound_path(*(Path([*ring, ring[0]], closed=True) for ring in rings)), **look
    )


def _text(ax: Axes, at: complex, text: str, across: str, up: str, **look: Any) -> None:
    look = {"fontsize": style.SMALL, "color": style.INK, **look}
    ax.text(at.real, at.imag, style.literal(style.typeset(text)), ha=across, va=up, **look)


def _line(ax: Axes, *points: complex, **look: Any) -> None:
    ax.plot(np.real(points), np.imag(points), **{"color": style.INK, "linewidth": 0.5, "zorder": 20, **look})


def _measure(ax: Axes, start: complex, end: complex) -> None:
    """A line with a tick across each end, or a dot where there is no length."""
    if start == end:
        _line(ax, start, marker=".", markersize=3)
        return
    tick = 0.03j * (end - start) / abs(end - start)
    for points in ((start, end), (start - tick, start + tick), (end - tick, end + tick)):
        _line(ax, *points, linewidth=0.8)


def _draw_view(ax: Axes, view: View, scale: float, offset: complex, heading: float) -> None:
    def placed(point: Any) -> Any:
        return point * scale + offset

    low, high = map(placed, view.bounds())
    for look, points in view.parts:
        corners = np.column_stack([placed(points).real, placed(points).imag])
        ax.add_patch(_patch(corners, zorder=list(LOOKS).index(look), **_look(look)))
        if look == "back":  # its hidden edges
            ax.add_patch(
                Polygon(
                    corners,
                    fill=False,
                    edgecolor=LOOKS[look]["edgecolor"],
                    linewidth=0.6,
                    linestyle=(0, (2, 2)),
                    zorder=len(LOOKS),
                )
            )
    _text(
        ax,
        complex((low + high).real / 2, heading),
        view.title,
        "center",
        "center",
        fontsize=style.NORMAL,
        color=style.MUTED,
    )
    for text, side, *given in view.spans:
        ends = [placed(end) for end in given]
        level = {"left": low.real - _LINE, "bottom": low.imag - _LINE, "top": high.imag + _LINE}[side]
        start, end = (
            complex(level, end.imag) if side == "left" else complex(end.real, level) for end in ends
        )
        _measure(ax, start, end)
        for inside, outside in zip(ends, (start, end), strict=True):
            _line(ax, inside, outside, color=style.MUTED, linewidth=0.3)
        if side == "left":
            _text(ax, (start + end) / 2 - 0.04, text, "right", "center", rotation=90)
        else:
            _text(
                ax,
                (start + end) / 2 + (0.04j if side == "top" else -0.05j),
                text,
                "center",
                "bottom" if side == "top" else "top",
            )
    callouts = sorted(view.callouts, key=lambda callout: -(callout[1] + callout[2]).imag)
    levels = np.array([placed((start + end) / 2).imag for _, start, end in callouts])
    for n in range(1, len(levels)):  # apart, and then together about their places
        levels[n] = min(levels[n], levels[n - 1] - _LINE)
    for (text, start, end), level in zip(
        callouts, levels + max(0.0, low.imag - levels.min(initial=np.inf)), strict=True
    ):
        _measure(ax, placed(start), placed(end))
        knee = complex(high.real + _LINE / 2, level)
        _line(ax, placed((start + end) / 2), knee, knee + _LINE / 2, color=style.MUTED, linewidth=0.4)
        _text(ax, knee + 0.7 * _LINE, text, "left", "center")
