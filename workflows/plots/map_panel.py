"""Drawing one panel of a map or a scatter plot."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...physics.record import Status
from ..variables import has_result
from .colouring import SWATCH, VALUE, Swatch
from .contours import draw_contours
from .edges import edges
from .scales import Ruler, Scale
from .style import INK, SMALL, literal
from .tracing import MANY
from .views import View

OUTSIDE_VALIDITY = "outside validity"

_DASHES = ("solid", "solid", (0, (4, 2)), (0, (1, 1.5)))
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
    reach: tuple[float, float] = (np.inf, -np.inf)  # the least and greatest values at which they end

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
    many = ruler and not ruler.steps and len(places) >= MANY
    ends = places if many else cell_edges(places, bool(ruler and ruler.log))
    return ends[0], ends[-1]


def draw_grid(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    """A cell for each point, under hatching, contours and the outlines of regions."""
    rulers, dims = [canvas.x, *filter(None, [canvas.y])], canvas.view.frame.dims
    places = [ruler.place(panel[ruler.name].values) for ruler in rulers]
    panel = panel.isel({dim: np.argsort(along) for dim, along in zip(dims, places, strict=True)})
    xs, ys = np.sort(places[0]), np.sort(places[1]) if canvas.y else np.zeros(1)
    borders = cell_edges(xs, canvas.x.log), cell_edges(ys, bool(canvas.y and canvas.y.log))

    def read(item: xr.DataArray | str) -> np.ndarray:
        return spread(panel, item, dims[::-1]).reshape(len(ys), len(xs))

    codes, scale = read(SWATCH), canvas.scale
    cells: dict[str, Any] = {"rasterized": True, "linewidth": 0}
    if scale is not None and (codes == 0).any():
        values = np.ma.masked_where(codes != 0, scale.clip(read(VALUE)))
        ax.pcolormesh(*borders, values, cmap=scale.colours, norm=scale.norm, **cells)
        if all(not ruler.steps for ruler in rulers) and min(values.shape) >= 7 and not scale.whole:
            draw_contours(ax, xs, ys, values, scale)
    if swatches := canvas.swatches_in(codes):
        table = [one.colour if one else "none" for one in canvas.view.subject.swatches]
        flat = colors.ListedColormap(table)
        ax.pcolormesh(
            *borders, np.ma.masked_equal(codes, 0), cmap=flat, vmin=-0.5, vmax=flat.N - 0.5, **cells
        )
    for code, swatch in swatches:
        canvas.legend[swatch.label] = patch(swatch.colour, swatch.hatch)
        if swatch.hatch:
            _hatch(ax, borders, codes == code, swatch.hatch, _HATCH["colour"])
    if (doubtful := read("status") == Status.OUTSIDE_VALIDITY).any():
        canvas.legend[OUTSIDE_VALIDITY] = patch("white", "////")
        for colour, width in (("white", 1.1), (_HATCH["colour"], 0.4)):  # to show on dark and on light
            _hatch(ax, borders, doubtful, "////", colour, width)
    if codes.min() == codes.max() != 0:
        tag(ax, swatches[0][1].label, 0.5, "center")
    placed = not (scale and scale.pivot) or scale.resolves(scale.pivot)
    if placed and min(codes.shape) > 1 and not any(ruler.steps for ruler in rulers):
        margin = None
        if scale and scale.pivot:
            margin = np.where(codes == 0, np.log(scale.pivot / np.clip(read(VALUE), 1e-300, 1e300)), np.nan)
        _outlines(ax, xs, ys, read, read(has_result(panel)), margin, canvas)
    ax.set(xlim=axis_ends(canvas.x, xs), ylim=axis_ends(canvas.y, ys))


def _hatch(
    ax: Axes, borders: Sequence[np.ndarray], mask: np.ndarray, hatch: str, colour: str, width: float = 0.4
) -> None:
    """Hatch exactly the cells of the mask: with every edge given twice, a contour runs along the edges."""
    xs, ys = (np.repeat(along, 2)[1:-1] for along in borders)
    doubled = mask.repeat(2, axis=0).repeat(2, axis=1).astype(np.float32)
    area = ax.contourf(xs, ys, doubled, [0.5, 1.5], colors="none", hatches=[hatch])
    area.set(edgecolor=colour, linewidth=0, hatch_linewidth=width)


def _outlines(
    ax: Axes,
    xs: np.ndarray,
    ys: np.ndarray,
    read: Callable[[str], np.ndarray],
    known: np.ndarray,
    margin: np.ndarray | None,
    canvas: Canvas,
) -> None:
    """The edges of regions. The colours tell the inside of the first; ticks tell that of the others."""
    data, throughout = canvas.view.data, []
    logs = np.array([canvas.x.log, bool(canvas.y and canvas.y.log)])
    xs, ys = (np.log(along) if log else along for along, log in zip((xs, ys), logs, strict=True))
    for place, (name, label) in enumerate(canvas.view.subject.outlines.items()):
        inside = read(name)
        if not inside[known].any():
            continue
        if inside[known].all():
            throughout += [label] * bool(place and (has_result(data) & ~data[name]).any())
            continue
        look: dict[str, Any] = {"linewidth": 0.8 if place else 1.0, "linestyle": _DASHES[place], "color": INK}
        ticks = [patheffects.TickedStroke(spacing=7, angle=90, length=0.45)] if place else []
        lines = edges(xs, ys, inside, known, margin)
        if lines and not ticks:  # one artist is faster, but ticks cannot be drawn along a line with gaps
            lines = [np.concatenate([part for line in lines for part in (line, [[np.nan, np.nan]])][:-1])]
        for points in lines:
            points[:, logs] = np.exp(points[:, logs])
            ax.plot(*points.T, path_effects=[*ticks, *_HALO], scalex=False, scaley=False, **look)
        if label:
            text = f"{label} (ticked side)" if place else f"edge: {label}"
            canvas.legend[text] = Line2D([], [], path_effects=[*ticks, patheffects.Normal()], **look)
    if throughout:
        tag(ax, f"throughout: {', '.join(throughout)}", 0.03, "bottom")


def tag(ax: Axes, text: str, height: float, align: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "boxstyle": "round"}
    text = literal(textwrap.fill(text, 32))
    ax.text(0.5, height, text, transform=ax.transAxes, ha="center", va=align, size=SMALL, bbox=box)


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
