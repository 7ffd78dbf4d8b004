"""The contours of a map, and their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from .scales import Scale
from .style import SMALL, typeset

#: A step between neighbours of more than this share of the colour bar is a pole or a jump.
_STEEP = 0.2
_SHRED = 10  # points, about one for each cell that is crossed

# Room for a label, in shares of the panel. It is about a tenth long, and a thirtieth high.
_SHORTEST_LABELLED, _BETWEEN_LABELS, _HALF_A_LABEL, _HALF_A_LINE = 0.25, 0.12, 0.05, 0.017
_LINE_WEIGHT = 4  # so that a neighbouring contour decides a label's place only where it is close


def _without_shreds(path: Path, least: int) -> Path:
    """The pieces of a contour that have so many points. Shorter ones are what a cliff or the grid leaves."""
    if path.codes is None or not np.size(path.vertices):
        return path
    piece = np.cumsum(np.asarray(path.codes) == Path.MOVETO)
    kept = np.bincount(piece)[piece] >= least
    return Path(np.asarray(path.vertices)[kept], np.asarray(path.codes)[kept])


def draw_contours(ax: Axes, xs: np.ndarray, ys: np.ndarray, values: np.ma.MaskedArray, scale: Scale) -> None:
    """Thin lines at the ticks of the colour bar, but none across a pole or below the model's accuracy."""
    shade = np.clip(scale.norm(values).filled(np.nan), -0.5, 1.5)
    rough = np.zeros(values.shape, bool)
    for view, marks in ((shade, rough), (shade.T, rough.T)):
        steep = abs(np.diff(view, axis=0)) > _STEEP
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
    if (
        len(levels) < 3
        and high - low > 1e-3 * abs(high)
        and scale.pivot is None
        and not (scale.log and high > 10 * low)
    ):  # a panel of few colours
        levels = [
            one for one in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high) if low < one < high
        ]
    levels = [one for one in levels if scale.resolves(one)]
    if levels:
        light = scale.colours(scale.norm(np.array(levels)))[:, :3] @ [0.3, 0.59, 0.11]
        inks = [(0.1, 0.1, 0.1, 0.75) if value > 0.5 else (1, 1, 1, 0.85) for value in light]
        lines = ax.contour(xs, ys, smooth, levels, colors=inks, linewidths=0.45, linestyles="solid")
        least = min(_SHRED, min(values.shape) // 4)
        lines.set_paths([_without_shreds(path, least) for path in lines.get_paths()])
        lines.set_gid("levels")


def label_contours(ax: Axes) -> None:
    """Write each contour's value on it, where it is clear of the frame, other labels and other lines."""
    found: list[Any] = [item for item in ax.collections if item.get_gid() == "levels"]
    edges = [(ax.transData - ax.transAxes).transform(line.get_xydata()) for line in ax.lines]
    for lines in found:
        levels = [_pieces(ax, path) for path in lines.get_paths()]
        spots: list[np.ndarray] = []
        for pieces in levels:
            piece = max(pieces, key=lambda one: np.hypot(*np.diff(one, axis=0).T).sum(), default=None)
            if piece is None or np.hypot(*np.ptp(piece, axis=0)) < _SHORTEST_LABELLED:
                continue
            others = [one for level in levels if level is not pieces for one in level]
            room = np.minimum.reduce(
                [
                    np.minimum(piece, 1 - piece).min(axis=1) - _HALF_A_LABEL,
                    _distances(piece, [piece[[0, -1]]]) - _HALF_A_LABEL,
                    _distances(piece, [spot[None] for spot in spots]) - _BETWEEN_LABELS,
                    _distances(piece, edges) - _HALF_A_LABEL,
                    _LINE_WEIGHT * (_distances(piece, others) - _HALF_A_LINE),
                ]
            )
            if room.max() > 0:
                spots.append(piece[room.argmax()])
        if spots:
            places = (ax.transAxes - ax.transData).transform(spots)
            lines.clabel(fmt=_level, fontsize=SMALL - 1.5, manual=places, inline_spacing=2)


def _distances(points: np.ndarray, lines: Sequence[np.ndarray]) -> np.ndarray:
    """From each point to the nearest corner of the lines."""
    corners = np.concatenate([np.empty((0, 2)), *lines])
    corners = corners[np.isfinite(corners).all(axis=1)]
    return np.asarray(KDTree(corners).query(points)[0]) if len(corners) else np.full(len(points), np.inf)


def _level(value: float) -> str:
    return typeset(f"{value:g}").replace("-", "\u2212")


def _pieces(ax: Axes, path: Any) -> list[np.ndarray]:
    """The unbroken parts of a contour, in shares of the panel."""
    if not len(path.vertices):
        return []
    starts = np.flatnonzero(path.codes == path.MOVETO)
    return np.split((ax.transData - ax.transAxes).transform(path.vertices), starts[1:])
