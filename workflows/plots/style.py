"""The look that all pictures share: colours, labels with units, figures and files.

Nothing here changes matplotlib's global settings. The colours are those of Okabe and Ito and of Paul Tol,
which stay apart under the common kinds of colour blindness.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...sweeps.errors import InputError
from ..files import replacing

INK = "#1a1a1a"
MUTED = "#5f6368"
#: For curves, in this order.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#777777")
FORMATS = ("png", "svg", "pdf")
SMALL, NORMAL, LARGE = 8.0, 9.0, 11.0  # type sizes, in points
DPI = 200
_LEAST_DPI, _MOST_DPI = 30, 1200  # type cannot be drawn below, and journals ask for no more

#: Control characters but the line break, and what is no character. Fonts lack them, and XML forbids most.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_POWERS = str.maketrans("-0123456789", "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079")


def literal(text: str) -> str:
    """Text that matplotlib shows as it is, rather than as mathematics, and that any format can hold."""
    return _UNPRINTABLE.sub(" ", text).replace("$", r"\$")


def symbol(name: str) -> str:
    """A variable's name as it is printed: ``b_over_a`` is b/a."""
    return re.sub(r"(?<=\w)_over_(?=\w)", "/", name)


def _times_ten(number: re.Match[str]) -> str:
    return f"{number[1]}\u00d710^{int(number[2])}".removeprefix("1\u00d7")


def typeset(text: str) -> str:
    """Numbers and units with raised powers and the degree sign."""
    text = re.sub(r"(?<=\d) deg\b", "\u00b0", text)
    text = re.sub(r"(?<![\w.])([\d.]+)e([-+]\d+)\b", _times_ten, text)
    return re.sub(r"\^(-?\d+)", lambda power: power[1].translate(_POWERS), text)


def new_figure(
    rows: int, columns: int, size: Sequence[float], *, pyplot: bool = False, **options: Any
) -> Any:
    """A figure, ``size`` inches large, and a 2-D array of its axes. Only with ``pyplot`` can it be shown."""
    make: Any = Figure
    if pyplot:
        from matplotlib.pyplot import figure as make
    figure = make(figsize=tuple(size), layout="constrained", facecolor="white")
    axes: np.ndarray = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        dress(ax)
    return figure, axes


def dress(ax: Axes) -> None:
    """Thin rules and small type."""
    ax.tick_params(labelsize=SMALL, width=0.6, length=3, color=INK)
    ax.tick_params(which="minor", width=0.4, length=1.8)
    for spine in ax.spines.values():
        spine.set(linewidth=0.6, edgecolor=INK)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(NORMAL)
        axis.get_offset_text().set_fontsize(SMALL)
    ax.title.set_fontsize(NORMAL)


def check_dpi(dpi: int) -> None:
    if not _LEAST_DPI <= dpi <= _MOST_DPI:
        raise InputError(f"dpi: give from {_LEAST_DPI} to {_MOST_DPI} dots an inch, not {dpi}.")


def save(figure: Figure, path: str | Path, dpi: int = DPI) -> None:
    """Write a figure in the format that the path's ending names, with text that stays text."""
    settings: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "metasweep"}
    with replacing(path, FORMATS) as partial, mpl.rc_context(settings):
        figure.savefig(partial, format=Path(path).suffix[1:].lower(), dpi=dpi)
