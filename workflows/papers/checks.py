"""What the five papers' modules share: a figure, a published statement, and how its verdict follows."""

import decimal
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...physics.constants import C0
from ..plots import style
from ..variables import has_result

#: The period, or the slab's thickness, where a paper gives only ratios.
LENGTH = 0.01
#: The frequency at which the wavenumber times `LENGTH` is 1.
UNIT_FREQUENCY = C0 / (2 * np.pi * LENGTH)
#: The scatterer of both of Belov and Simovski's papers.
RESONATOR: dict[str, Any] = {"scatterer": "lorentz", "f0": UNIT_FREQUENCY, "strength": 0.1 * LENGTH**3}
CUBE: dict[str, Any] = {"a": LENGTH, "b": LENGTH, "c": LENGTH}

LIGHT_LINE: dict[str, Any] = {"color": style.MUTED, "linewidth": 0.8, "linestyle": ":", "label": "light line"}

_NUMBER = r"-?[0-9.]+(?:e-?[0-9]+)?"
_STATEMENT = re.compile(rf"(?P<bound>[<>] )?(?P<first>{_NUMBER})(?: (?P<join>to|\+-) (?P<second>{_NUMBER}))?")


def holds(statement: str, value: float | str) -> bool:
    """Whether a value bears a statement out.

    A statement is a word, a bound ("< 10"), a range with rounded ends ("1.5 to 2.0"), a number with a
    tolerance ("3 +- 0.5"), or a number alone, whose tolerance is one unit of its last digit.
    """
    found = _STATEMENT.fullmatch(statement)
    if found is None or isinstance(value, str):
        return statement == value
    first = float(found["first"])
    if found["bound"]:
        return value < first if found["bound"] == "< " else value > first
    if found["join"] == "to":
        low, high = (
            first - _last_digit(found["first"]) / 2,
            float(found["second"]) + _last_digit(found["second"]) / 2,
        )
        return low <= value <= high
    return abs(value - first) <= (float(found["second"]) if found["join"] else _last_digit(found["first"]))


def _last_digit(number: str) -> float:
    return 10.0 ** int(decimal.Decimal(number).as_tuple().exponent)


class Known(NamedTuple):
    """A known departure from a paper: the value that an independent calculation gives, and the cause."""

    value: str
    cause: str


@dataclass(frozen=True)
class Check:
    """A statement of a paper, as `holds` reads it, beside what the models give.

    Attributes:
        ours: None for what the models do not compute; ``note`` then says why.
        erratum: The paper is wrong here. That verdict is given only if the models give the known value.
        unexplained: The same, where it is not known why the paper has another value.
        fitted: An input that the paper does not give was fitted to its results.
    """

    quantity: str
    published: str
    ours: float | str | None
    note: str = ""
    erratum: Known | None = None
    unexplained: Known | None = None
    fitted: bool = False

    def judge(self) -> tuple[str, str]:
        """The verdict, and the note that goes with it."""
        if self.ours is None:
            return "not reproduced", self.note
        if holds(self.published, self.ours):
            return "agrees", self.note
        for verdict, known in (("erratum", self.erratum), ("not reproduced", self.unexplained)):
            if known and holds(known.value, self.ours):
                return verdict, known.cause
        return "differs", "this is neither the published value nor a known correction"


class Plate(NamedTuple):
    """A figure: ``draw`` gets its axes, one argument for each, and yields its checks."""

    number: int
    title: str
    draw: Callable[..., Iterable[Check]]
    rows: int = 1
    columns: int = 1


class Paper(NamedTuple):
    citation: str
    plates: tuple[Plate, ...]


def zero(x: Any, y: Any) -> float:
    """The first x at which y, which is smooth, changes sign. NaN if it never does."""
    x, y = np.asarray(x), np.asarray(y)
    for i in np.flatnonzero(y[:-1] * y[1:] <= 0)[:1]:
        return float(x[i] + (x[i + 1] - x[i]) * y[i] / (y[i] - y[i + 1]))
    return math.nan


def trend(values: Any, axis: int = -1) -> str:
    """Whether the values that exist all rise, or all fall, along an axis."""
    steps = np.diff(np.asarray(values), axis=axis)
    signs = set(np.sign(steps[np.isfinite(steps)]).tolist())
    return "rises" if signs == {1} else "falls" if signs == {-1} else "neither"


def either(point: Any, flag: str, yes: str, no: str) -> str:
    """A word for a true-or-false output at one point of a dataset."""
    return (yes if point[flag] else no) if has_result(point) else "no result"


def legend(ax: Any, **options: Any) -> None:
    """A legend with one entry for each label."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    look = {
        "fontsize": style.SMALL,
        "title_fontsize": style.NORMAL,
        "framealpha": 0.9,
        "edgecolor": "none",
    } | options
    ax.legend(entries.values(), entries.keys(), **look)
