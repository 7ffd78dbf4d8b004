"""Drawing one panel of a map or a scatter plot."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from ...physics.record import Status
from ..variables import has_result
from .colouring import SWATCH, VALUE, Swatch
from .scales import Ruler, Scale
from .style import INK, SMALL, literal, typeset
from .views import View

OUTSIDE_VALIDITY = "outside validity"

_DASHES = ("solid", "solid", (0, (4, 2)))
_HALO = [patheffects.withStroke(linewidth=2.0, foreground="white", alpha=0.6)]
_HATCH: dict[str, Any] = {"linewidth": 0.4, "colour": "#555555"}


@dataclass
class Canvas:
    """What the panels of a figure share. ``legend`` gathers a handle for each thing that was drawn."""

    view: View
    x: Ruler
    y: Ruler | None
    scale: Scale | None
    legend: dict[str, Any] = field(default_factory=dict)
    strips: int = 0  # how many lie under the curves of a line plot

    def swatches_in(self, codes: np.ndarray) -> list[tuple[int, Swatch]]:
        found = ((code, self.view.subject.swatches[code]) for code in np.unique(codes))
        return [(code, swatch) for code, swatch in found if swatch is not None]


def patch(colour: str, hatch: str = "") -> Patch:
    return Patch(
        facecolor=colour,
        edgecolor=_HATCH["colour"],
        linewidth=0.5,
        hatch=hatch,
        hatch_linewidth=_HATCH["linewidth"],
    )


def spread(panel: xr.Dataset, item: xr.DataArray | str, dims: Sequence[str]) -> np.ndarray:
    """A variable's values at every point of a panel, with these dimensions in this order."""
    variable = (panel[item] if isinstance(item, str) else item).variable.to_base_variable()
    return variable.set_dims({dim: panel.sizes[dim] for dim in dims}).values


def cell_edges(centres: np.ndarray, log: bool) -> np.ndarray:
    places = np.log(centres) if log else centres
    if len(places) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (places[1:] + places[:-1]) / 2
    edges = np.concatenate([[2 * places[0] - middles[0]], middles, [2 * places[-1] - middles[-1]]])
    return np.exp(edges) if log else edges


def axis_ends(ruler: Ruler | None, places: np.ndarray) -> tuple[float, float]:
    """The first and last of many points, or the outer edges of a few cells."""
    many = ruler and not ruler.steps and len(places) >= 20
    ends = places if many else cell_edges(places, bool(ruler and ruler.log))
    return ends[0], ends[-1]


def draw_grid(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    """A cell for each point, under hatching, contours and the outlines of regions."""
    rulers, dims = [canvas.x, *filter(None, [canvas.y])], canvas.view.frame.dims
    places = [ruler.place(panel[ruler.name].values) for ruler in rulers]
    panel = panel.isel({dim: np.argsort(along) for dim, along in zip(dims, places, strict=True)})
    xs, ys = np.sort(places[0]), np.sort(places[1]) if canvas.y else np.zeros(1)
    edges = cell_edges(xs, canvas.x.log), cell_edges(ys, bool(canvas.y and canvas.y.log))

    def read(item: xr.DataArray | str) -> np.ndarray:
        return spread(panel, item, dims[::-1]).reshape(len(ys), len(xs))

    codes, scale = read(SWATCH), canvas.scale
    cells: dict[str, Any] = {"rasterized": True, "linewidth": 0}
    if scale is not None and (codes == 0).any():
        values = np.ma.masked_where(codes != 0, scale.clip(read(VALUE)))
        ax.pcolormesh(*edges, values, cmap=scale.colours, norm=scale.norm, **cells)
        if all(not ruler.steps for ruler in rulers) and min(values.shape) >= 7 and not scale.whole:
            _contours(ax, xs, ys, values, scale)
    if swatches := canvas.swatches_in(codes):
        table = [one.colour if one else "none" for one in canvas.view.subject.swatches]
        flat = colors.ListedColormap(table)
        ax.pcolormesh(*edges, np.ma.masked_equal(codes, 0), cmap=flat, vmin=-0.5, vmax=flat.N - 0.5, **cells)
    for code, swatch in swatches:
        canvas.legend[swatch.label] = patch(swatch.colour, swatch.hatch)
        if swatch.hatch:
            _hatch(ax, edges, codes == code, swatch.hatch, _HATCH["colour"])
    if (doubtful := read("status") == Status.OUTSIDE_VALIDITY).any():
        canvas.legend[OUTSIDE_VALIDITY] = patch("white", "////")
        for colour, width in (("white", 1.1), (_HATCH["colour"], 0.4)):  # to show on dark and on light
            _hatch(ax, edges, doubtful, "////", colour, width)
    if codes.min() == codes.max() != 0:
        tag(ax, swatches[0][1].label, 0.5, "center")
    if min(codes.shape) > 1 and not any(ruler.steps for ruler in rulers):
        nearness = None
        if scale and scale.pivot:
            error = np.maximum(np.nan_to_num(read(VALUE), nan=1.0), 1e-300)
            nearness = np.where(codes == 0, np.clip(abs(np.log(error / scale.pivot)), 1e-6, 1.0), 0.3)
        _outlines(ax, xs, ys, read, read(has_result(panel)), nearness, canvas)
    ax.set(xlim=axis_ends(canvas.x, xs), ylim=axis_ends(canvas.y, ys))


def _hatch(
    ax: Axes, edges: Sequence[np.ndarray], mask: np.ndarray, hatch: str, colour: str, width: float = 0.4
) -> None:
    """Hatch exactly the cells of the mask: with every edge given twice, a contour runs along the edges."""
    xs, ys = (np.repeat(along, 2)[1:-1] for along in edges)
    doubled = mask.repeat(2, axis=0).repeat(2, axis=1).astype(np.float32)
    area = ax.contourf(xs, ys, doubled, [0.5, 1.5], colors="none", hatches=[hatch])
    area.set(edgecolor=colour, linewidth=0, hatch_linewidth=width)


def _outlines(
    ax: Axes,
    xs: np.ndarray,
    ys: np.ndarray,
    read: Callable[[str], np.ndarray],
    known: np.ndarray,
    nearness: np.ndarray | None,
    canvas: Canvas,
) -> None:
    """The edges of regions. The colours tell the inside of the first; ticks tell that of the others.

    A line passes between every two neighbours that disagree. ``nearness`` tells where; without it, the
    smoothest place is taken. No line runs beside a point without a result, as the edge is not known there.
    """
    data, throughout = canvas.view.data, []
    for place, (name, label) in enumerate(canvas.view.subject.outlines.items()):
        inside = read(name)
        if not inside[known].any():
            continue
        if inside[known].all():
            throughout += [label] * bool(place and (has_result(data) & ~data[name]).any())
            continue
        side = np.where(inside, 1.0, -1.0)
        smooth = np.maximum(side * gaussian_filter(side * known, 1.3, mode="nearest"), 0.02)
        field = np.ma.masked_where(~known, side * (smooth if nearness is None else nearness))
        look: dict[str, Any] = {"linewidth": 0.8 if place else 1.0, "linestyle": _DASHES[place], "color": INK}
        ticks = [patheffects.TickedStroke(spacing=7, angle=90, length=0.45)] if place else []
        lines = contour_generator(xs, ys, field, corner_mask=False, line_type="ChunkCombinedNan").lines(0.0)
        if (points := lines[0][0]) is not None:
            ax.plot(*np.transpose(points), path_effects=[*ticks, *_HALO], scalex=False, scaley=False, **look)
        if label:
            text = f"{label} (ticked side)" if place else f"edge: {label}"
            canvas.legend[text] = Line2D([], [], path_effects=[*ticks, patheffects.Normal()], **look)
    if throughout:
        tag(ax, f"throughout: {', '.join(throughout)}", 0.03, "bottom")


def tag(ax: Axes, text: str, height: float, align: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "boxstyle": "round"}
    text = literal(textwrap.fill(text, 32))
    ax.text(0.5, height, text, transform=ax.transAxes, ha="center", va=align, size=SMALL, bbox=box)


def _contours(ax: Axes, xs: np.ndarray, ys: np.ndarray, values: np.ma.MaskedArray, scale: Scale) -> None:
    """Thin lines at the ticks of the colour bar. None is drawn across a pole or a jump."""
    shade = np.clip(scale.norm(values).filled(np.nan), -0.5, 1.5)
    rough = np.zeros(values.shape, bool)
    for view, marks in ((shade, rough), (shade.T, rough.T)):
        steep = abs(np.diff(view, axis=0)) > 0.2
        marks[1:] |= steep
        marks[:-1] |= steep
    smooth = np.ma.masked_where(rough, values)
    if not smooth.count():
        return
    low, high = max(smooth.min(), scale.low), min(smooth.max(), scale.high)
    levels = [
        one
        for one in scale.levels
        if smooth.min() < one < smooth.max() and not np.isclose(one, scale.pivot or np.nan)
    ]
    if len(levels) < 2 and high - low > 1e-3 * abs(high) and not scale.pivot:  # a panel of nearly one colour
        levels = [
            one for one in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high) if low < one < high
        ]
    if levels:
        light = scale.colours(scale.norm(np.array(levels)))[:, :3] @ [0.3, 0.59, 0.11]
        inks = [(0.1, 0.1, 0.1, 0.75) if value > 0.5 else (1, 1, 1, 0.85) for value in light]
        lines = ax.contour(xs, ys, smooth, levels, colors=inks, linewidths=0.45, linestyles="solid")
        lines.set_gid("levels")


def label_contours(ax: Axes) -> None:
    """Write each contour's value on it."""
    found: list[Any] = [item for item in ax.collections if item.get_gid() == "levels"]
    for lines in found:
        spots: list[np.ndarray] = []
        for path in lines.get_paths():
            pieces = [ax.transAxes.inverted().transform(piece) for piece in _pieces(ax, path)]
            piece = max(pieces, key=lambda one: np.hypot(*np.diff(one, axis=0).T).sum(), default=None)
            if piece is None or np.hypot(*np.ptp(piece, axis=0)) < 0.25:
                continue
            room = np.minimum(piece, 1 - piece).min(axis=1) - 0.05
            for spot in spots:
                room = np.minimum(room, np.hypot(*(piece - spot).T) - 0.12)
            ends = np.minimum(np.hypot(*(piece - piece[0]).T), np.hypot(*(piece - piece[-1]).T))
            room = np.minimum(room, ends - 0.05)
            if room.max() > 0:
                spots.append(piece[room.argmax()])
        if spots:
            places = (ax.transAxes - ax.transData).transform(spots)
            lines.clabel(fmt=_level, fontsize=SMALL - 1.5, manual=places, inline_spacing=2)


def _level(value: float) -> str:
    digits, _, power = f"{value:g}".partition("e")
    digits = digits.replace("-", "\u2212")
    return typeset(f"{digits}\u00d710^{int(power)}").removeprefix("1\u00d7") if power else digits


def _pieces(ax: Axes, path: Any) -> list[np.ndarray]:
    if not len(path.vertices):
        return []
    starts = np.flatnonzero(path.codes == path.MOVETO)
    return np.split(ax.transData.transform(path.vertices), starts[1:])


def draw_scatter(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    """A dot for each point, or a triangle outside the model's validity."""
    dims, scale = canvas.view.frame.dims, canvas.scale

    def read(item: str) -> np.ndarray:
        return spread(panel, item, dims).ravel()

    codes, doubtful = read(SWATCH), read("status") == Status.OUTSIDE_VALIDITY
    xs = canvas.x.place(read(canvas.x.name))
    ys = canvas.y.place(read(canvas.y.name)) if canvas.y else np.zeros(len(xs))
    placed = np.isfinite(xs) & np.isfinite(ys)
    if any(ruler and ruler.name in panel.data_vars for ruler in (canvas.x, canvas.y)):
        placed &= spread(panel, has_result(panel), dims).ravel()
    area = float(np.clip(14_000 / max(1, len(xs)), 2.5, 32))
    rim = 0.3 if area > 6 else 0.12
    for marker, among in (("o", placed & ~doubtful), ("^", placed & doubtful)):
        look: dict[str, Any] = {"s": area, "marker": marker, "rasterized": len(xs) > 5000}
        for code, swatch in canvas.swatches_in(codes[among]):
            here = among & (codes == code)
            own: dict[str, Any] = {**look, "marker": "X" if swatch.hatch else marker}
            ax.scatter(
                xs[here],
                ys[here],
                c=swatch.colour,
                edgecolors=_HATCH["colour"],
                linewidths=rim,
                **own,
            )
            canvas.legend[swatch.label] = _dot("X" if swatch.hatch else "o", swatch.colour)
        if scale is not None and (here := among & (codes == 0)).any():
            shades = scale.clip(read(VALUE)[here])
            edge = {"linewidths": rim * (scale.pivot is not None), "edgecolors": _HATCH["colour"]}
            ax.scatter(
                xs[here], ys[here], c=shades, cmap=scale.colours, norm=scale.norm, zorder=2, **look | edge
            )
    if (placed & doubtful).any():
        canvas.legend[OUTSIDE_VALIDITY] = _dot("^", "white")


def _dot(marker: str, colour: str) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, ms=5.5, mfc=colour, mec=_HATCH["colour"], mew=0.5)
