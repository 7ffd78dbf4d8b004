"""A space's variables in a few words, with readable units."""

from typing import Any

import numpy as np

from ..space.space import Space, Variable
from .quantities import format_quantity

_SAMPLE = 100_000


def summarize(item: Variable | None, digits: int = 6) -> str:
    """A variable's values in a few words."""
    if item is None or item.expr is not None:
        return f"= {item.expr.text}" if item and item.expr else "not given"
    values = item.values.ravel()

    def show(value: Any) -> str:
        return format_quantity(value, item.unit, digits)

    if not item.dims or len(values) <= 4:
        return f"[{', '.join(map(show, values))}]" if item.dims else show(values[0])
    if item.dims == (item.name,) or values.dtype.kind != "f":
        return f"{len(values):,} values from {show(values[0])} to {show(values[-1])}" + ", log" * item.log
    return (
        f"{len(values):,} values between {show(values.min())} and {show(values.max())}" + ", log" * item.log
    )


def describe_variable(space: Space, name: str) -> str:
    """As `summarize`, and for a derived variable also its value, or its range over a sample of the space."""
    item = space.variables[name]
    if item.expr is None:
        return summarize(item)
    count = max(2, int(_SAMPLE ** (1 / max(1, len(item.dims)))))
    picks = {
        dim: np.linspace(0, size - 1, min(size, count if dim in item.dims else 1)).round().astype(int)
        for dim, size in space.sizes.items()
    }
    values = space.take(picks).values(name)[name]
    values = values[np.isfinite(values)]
    ends = (
        [format_quantity(end, item.unit) for end in (values.min(), values.max())]
        if values.size
        else ["no number"]
    )
    return f"{summarize(item)}  ({' to '.join(dict.fromkeys(ends))})"
