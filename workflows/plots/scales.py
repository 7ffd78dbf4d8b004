"""How numbers are placed along an axis or a colour bar, and what they are called there."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import colors, ticker

from ...sweeps.spec.quantities import display_unit, format_quantity
from ...sweeps.spec.units import effective_unit
from ..variables import classes, is_text
from .style import symbol, typeset

_LABELS = {
    ("medium", "dynamic"): "dynamic medium",
    ("medium", "static"): "Clausius-Mossotti (static)",
    ("medium", "exact"): "lattice (exact)",
    ("plane", "all"): "all planes",
    ("part", "real"): "real part",
    ("part", "imag"): "imaginary part",
    ("part", "abs"): "magnitude",
    ("part", "S11"): "|S11|",
    ("part", "S21"): "|S21|",
    ("parameter", "eps"): "permittivity \u03b5",
    ("parameter", "mu"): "permeability \u03bc",
}
#: An attribute that shows a variable as a pure number: the size that counts as 1, and that number's symbol.
SHOWN_AS = "shown_as"
#: The dimension along which several outputs lie.
OUTPUT = "output"
_SPREAD = 12.0  # the ratio of large to small values past which a scale is logarithmic
_DECADES = 2  # that a colour bar spans, unless many values lie lower
_CURVE_DECADES = 5  # below a tolerance, that the axis of a curve spans at most


def show(item: xr.DataArray, value: Any, digits: int = 4) -> str:
    """One value of a variable, with its unit."""
    if is_text(item):
        return str(value)
    if labels := classes(item):
        return labels[int(value)]
    if item.dtype.kind in "biu":
        return str(value)
    unit = effective_unit(item.attrs.get("units", "1"), str(item.attrs.get("long_name", "")))
    return typeset(format_quantity(value, unit, digits))


def assignment(item: xr.DataArray, value: Any) -> str:
    """As in "c = 8 mm". An option's label speaks for itself."""
    name, text = str(item.name), show(item, value)
    if (name, text) in _LABELS:
        return _LABELS[name, text]
    if name == OUTPUT and "role" not in item.attrs:
        return text
    return text.replace("_", " ") if "options" in item.attrs else f"{symbol(name)} = {text}"


def _unit(item: xr.DataArray, magnitude: float, log: bool) -> tuple[float, str]:
    """The unit's size and name. On a linear scale it takes in a power of ten that would crowd the ticks."""
    if SHOWN_AS in item.attrs:
        return item.attrs[SHOWN_AS][0], ""
    size, unit = display_unit(item.attrs.get("units", "1"), magnitude)
    if magnitude and not log and item.dtype.kind == "f" and not 1e-3 <= magnitude / size < 1e5:
        power = max(-300, 3 * math.floor(math.log10(magnitude / size) / 3 + 0.34))
        size, unit = (
            size * 10.0**power,
            f"10^{power} {unit.removeprefix('1') if unit[:2] == '1/' else unit}".strip(),
        )
    return size, typeset(unit)


@dataclass(frozen=True)
class Ruler:
    """An axis.

    Attributes:
        name: Its variable in the dataset.
        size: That of its unit, in SI.
        steps: The values that stand at 0, 1, 2 ..., where it is no number line.
        ticks: The label at each position, in place of numbers.
    """

    name: str
    label: str
    size: float = 1.0
    unit: str = ""
    log: bool = False
    steps: tuple[Any, ...] = ()
    ticks: tuple[tuple[float, str], ...] = ()

    @classmethod
    def of(cls, item: xr.DataArray) -> "Ruler":
        name, values = str(item.name), item.values
        words = str(item.attrs.get("long_name", name))
        spelled = name in words.split() or "_" in symbol(name) or len(name) > 5
        label = symbol(words) if spelled else f"{words}, {symbol(name)}"
        label = f"{words}, {item.attrs[SHOWN_AS][1]}" if SHOWN_AS in item.attrs else label
        counts = item.dtype.kind in "iu" and "role" not in item.attrs and np.ptp(values) < 12
        if is_text(item) or classes(item) or item.dtype.kind in "bc" or counts:
            steps = tuple(dict.fromkeys((np.unique(values) if counts else values).ravel().tolist()))
            return cls(name, label, steps=steps, ticks=tuple(enumerate(show(item, step) for step in steps)))
        if "path" in item.attrs:
            return cls(name, words, ticks=tuple(item.attrs["path"]))
        finite = values[np.isfinite(values)]
        log = (
            finite.size > 1 and finite.min() > 0 and (item.attrs.get("scale") == "log" or _geometric(values))
        )
        size, unit = _unit(item, np.abs(finite).max(initial=0), log)
        return cls(name, f"{label} ({unit})" if unit else label, size, unit, bool(log))

    def place(self, values: np.ndarray) -> np.ndarray:
        if not self.steps:
            return values / self.size
        order = {step: float(position) for position, step in enumerate(self.steps)}
        return np.array([order[value] for value in values.ravel().tolist()]).reshape(values.shape)


def _geometric(values: np.ndarray) -> bool:
    """Whether an axis that was given as an array, or derived, was made in equal ratios."""
    if values.ndim != 1 or len(values) < 4:
        return False
    steps = np.diff(np.log(values.astype(float)))
    return bool(abs(steps.sum()) > np.log(3) and np.allclose(steps, steps[0], rtol=1e-3, atol=0))


@dataclass(frozen=True)
class Scale:
    """The range of the numbers that are shown, in the unit that they are shown in.

    Attributes:
        extend: The ends past which there are values, as a colour bar takes it.
        pivot: Where the hue changes, if it does.
        whole: The numbers are counts.
        accuracy: Values below it are within the model's error.
        given: The ends were given, rather than taken from the values.
    """

    label: str
    size: float
    unit: str
    low: float
    high: float
    log: bool
    extend: str
    pivot: float | None
    whole: bool
    accuracy: float = 0.0
    given: bool = False

    @classmethod
    def of(
        cls,
        item: xr.DataArray,
        values: np.ndarray,
        pivot: float | None,
        log: bool | None,
        limits: tuple[float, float] | None,
        *,
        curves: bool,
        accuracy: float = 0.0,
    ) -> "Scale":
        """A scale for the values. A pole, or a width that closes, does not take it over."""
        finite = values[np.isfinite(values)].astype(float)
        whole = item.dtype.kind in "iu"
        low, high, log = _range(finite if finite.size else np.ones(1), pivot, log, curves, whole)
        if log and not curves and low < accuracy < min(high / 2, pivot or high):
            low = accuracy
        if limits is not None:
            low, high = limits
            log, pivot = log and low > 0, 0.0 if low < 0 < high and not curves else pivot
        elif low < 0 < high and not curves and not whole and min(-low, high) > 0.02 * max(-low, high):
            pivot, high = 0.0, max(-low, high)
            low = -high
        if pivot is not None and not low < pivot < high:
            pivot = None
        size, unit = _unit(item, max(abs(low), abs(high)), log)
        past = (values < low).any() + 2 * (values > high).any()
        label = str(item.attrs.get("long_name", "")) + (f" ({unit})" if unit else "")
        label += f", {item.attrs[SHOWN_AS][1]}" if SHOWN_AS in item.attrs else ""
        extend = ("neither", "min", "max", "both")[past]
        return cls(
            label,
            size,
            unit,
            low / size,
            high / size,
            log,
            extend,
            pivot,
            whole,
            accuracy / size,
            limits is not None,
        )

    def resolves(self, value: float) -> bool:
        """Whether the model can tell a value from zero. Zero itself parts the signs."""
        return abs(value) >= self.accuracy * (1 - 1e-9) or (value == 0 and self.low < -self.accuracy)

    def share(self, values: np.ndarray) -> np.ndarray:
        """From 0 at the low end to 1 at the high one."""
        if self.log:
            return np.log(values / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low or 1)

    def clip(self, values: np.ndarray) -> np.ndarray:
        """Values in the scale's unit. Those far past its ends, such as 0 and infinity, become drawable."""
        span = 1e3 * (self.high - self.low or 1)
        least, most = (self.low / 1e6, self.high * 1e6) if self.log else (self.low - span, self.high + span)
        return np.clip(values / self.size, least, most)

    @property
    def norm(self) -> colors.Normalize:
        if self.whole and not self.log:
            return colors.Normalize(self.low - 0.5, self.high + 0.5)
        return (colors.LogNorm if self.log else colors.Normalize)(self.low, self.high)

    @functools.cached_property
    def colours(self) -> colors.Colormap:
        """Darker for more, or blue below the pivot and red above. None is white, which means no mode."""
        if self.pivot is None:
            plain = colors.ListedColormap(mpl.colormaps["YlGnBu"](np.linspace(0.2, 1, 256)))
            counted = self.whole and not self.log
            return plain.resampled(min(256, round(self.high - self.low) + 1)) if counted else plain
        turn = float(self.norm(self.pivot))
        gap = 0.0 if self.pivot == 0 else 0.07
        places = np.linspace(0, 1, 256)
        below, above = (
            np.interp(places, [0, turn], [0.06, 0.5 - gap]),
            np.interp(places, [turn, 1], [0.5 + gap, 0.86 if gap else 0.94]),
        )
        shades = mpl.colormaps["RdBu_r"](np.where(places < turn, below, above))
        return colors.ListedColormap(shades * [0.96, 0.96, 0.96, 1.0])

    @property
    def locator(self) -> ticker.Locator:
        if not self.log:
            return ticker.MaxNLocator(7, integer=self.whole, steps=[1, 2, 2.5, 5, 10])
        return log_locator(self.low, self.high)

    @property
    def levels(self) -> np.ndarray:
        """Round values inside the range."""
        ticks = np.asarray(self.locator.tick_values(self.low, self.high))
        return ticks[
            (ticks >= self.low * (1 - 1e-9 * self.log)) & (ticks <= self.high * (1 + 1e-9 * self.log))
        ]


def log_locator(low: float, high: float) -> ticker.Locator:
    decades = abs(np.log10(high / low))
    if decades < 0.8:
        return ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    return ticker.LogLocator(
        subs=(1, 2, 5) if decades < 2.1 else (1, 3) if decades < 3.1 else (1,), numticks=9
    )


def _range(
    values: np.ndarray, pivot: float | None, log: bool | None, curves: bool, whole: bool
) -> tuple[float, float, bool]:
    positive = values[values > 0]
    log = True if log is None and pivot else log
    if log is None and not whole and values.min() >= 0 and positive.size > values.size / 2:
        few, many = np.quantile(positive, [0.2, 0.9 if curves else 0.99])
        log = many > _SPREAD * few * (8 if curves else 1)
    if log and positive.size:
        low, high = float(positive.min()), float(positive.max())
        if pivot is not None and curves:
            return min(max(low, pivot / 10**_CURVE_DECADES), pivot / 10), max(high, pivot * 3), True
        if pivot is not None:
            return pivot / 100, max(min(high, pivot * 10), pivot * 3), True
        few, many = np.quantile(positive, [0.01, 0.99])
        low, high = few if low < few / 3 else low, many if high > many * 3 else high
        if not curves:
            low = max(low, min(high / 10**_DECADES, np.quantile(positive, 0.15)))
        return (low, high, True) if high > low * (1 + 1e-9) else (low / 2, high * 2, True)
    low, high = float(values.min()), float(values.max())
    few, many = np.quantile(values, [0.02, 0.98])
    reach = (many - few) * (3.0 if curves else 1.0)
    if reach > 0 and not whole and len(values) >= 50:
        margin = reach / 3 if curves else 0.0
        low, high = few - margin if low < few - reach else low, many + margin if high > many + reach else high
    if high - low <= 1e-12 * abs(high) and not whole:
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    return low, high, False
