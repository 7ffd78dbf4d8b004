"""Reading back what a picture shows."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.text import Text

CUBE = {"a": 0.01, "b": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": "4.77 GHz", "strength": 1e-7}


def words(ax):
    return "\n".join(text.get_text() for text in np.ravel(ax)[0].figure.findobj(Text))


def marks(ax, kind):
    return [item for item in ax.collections if isinstance(item, kind)]


def on_own_axis(ax, values):
    """The values of a second curve as they read on the right axis, if it has one."""
    ax.figure.canvas.draw()
    return values * (ax.child_axes[0].get_ylim()[1] / ax.get_ylim()[1] if ax.child_axes else 1)


def curves(ax):
    """The lines of each curve, as arrays (point, 2)."""
    return [item.get_segments() for item in marks(ax, LineCollection)]


def pieces(lines):
    """How many connected pieces the lines form."""
    groups = []
    for line in lines:
        own = {tuple(end) for end in np.round(line[[0, -1]], 9)}
        groups = [one for one in groups if not one & own] + [own.union(*(one for one in groups if one & own))]
    return len(groups)
