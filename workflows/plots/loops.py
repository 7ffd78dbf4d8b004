"""Drawing one panel of isofrequency contours."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...physics.record import Status
from .colouring import VERTEX
from .curves import BESIDE, series_of
from .map_panel import Canvas, spread
from .scales import assignment
from .style import COLOURS, INK
from .wavenumbers import PERIODS

_MEDIA = ("exact", "static", "dynamic")


def draw_loops(ax: Axes, panel: xr.Dataset, canvas: Canvas) -> None:
    """Isofrequency contours: a colour for each frequency, and a kind of line for each medium."""
    view, rulers = canvas.view, [canvas.x, *filter(None, [canvas.y])]
    media = np.atleast_1d(panel["medium"].values).tolist()
    for colour, one in zip(COLOURS, series_of(panel, view), strict=False):
        for medium in media:
            contour = one.sel(medium=medium) if "medium" in one.dims else one
            place = _MEDIA.index(medium)
            look: dict[str, Any] = {
                "linestyle": ("solid", *BESIDE)[place],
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
        period = PERIODS[ruler.name]
        if period in view.data.coords:
            edge = np.pi / float(view.data[period].min()) / ruler.size
            ax.set(**{limit: (-edge, edge)})
