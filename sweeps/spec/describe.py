"""A space's variables in a few words, with readable units."""

from typing import Any

import numpy as np

from ..space.space import Space, Variable
from .quantities import format_quantity

_LONGEST_LABEL = 40


def summarize(item: Variable | None, digits: int = 6) -> str:
    """A variable's values in a few words."""
    if item is None or item.expr is not None:
        return f"= {item.expr.text}" if item and item.expr else "not given"
    values = item.values.ravel()

    def show(value: Any) -> str:
        text = format_quantity(value, item.unit, digits)
        return text if len(text) <= _LONGEST_LABEL or item.unit else f"{text[:_LONGEST_LABEL]}..."

    if not item.dims or len(values) <= 4:
        return f"[{', '.join(map(show, values))}]" if item.dims else show(values[0])
    if item.dims == (item.name,) or values.dtype.kind != "f":
        return f"{len(values):,} values from {show(values[0])} to {show(values[-1])}" + ", log" * item.log
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return f"{len(values):,} values between {show(low)} and {show(high)}" + ", log" * item.log


def describe_variable(space: Space, name: str) -> str:
    """As `summarize`, and for a derived variable also its value, or its range over a sample of the space."""
    item = space.variables[name]
    if item.expr is None:
        return summarize(item)
    values = space.thinned(name).values(name)[name]
    values = values[np.isfinite(values)]
    ends = (
        [format_quantity(end, item.unit) for end in (values.min(), values.max())]
        if values.size
        else ["no number"]
    )
    return f"{summarize(item)}  ({' to '.join(dict.fromkeys(ends))})"
