"""An axis each for eps and mu where their sizes differ, as beside a resonance or below a plasma frequency."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from .colouring import PARAMETER, RETRIEVED, SWATCH, VALUE
from .scales import OUTPUT
from .views import View

_TYPICAL = 0.98  # the quantile of a curve's magnitudes that is its size, which leaves out a pole's tip
_DIFFERENT = 4  # the ratio of sizes from which the smaller curve keeps too little of the axis to be read
_ROUND_FACTORS = (1, 2, 5, 10)  # so that the ticks of both axes lie on the same lines


def pair_dimension(view: View) -> str | None:
    """The dimension that tells eps from mu, if they are what the picture shows."""
    kinds = sorted("".join(re.findall(r"\b(eps|mu)", one.name)[:1]) for one in view.subject.members)
    dim = PARAMETER if view.subject.name == RETRIEVED else OUTPUT if kinds == ["eps", "mu"] else None
    return dim if dim and view.data.sizes.get(dim) == 2 and not view.subject.apart else None


def size_ratio(view: View, dim: str) -> float:
    """The size of the second over that of the first, as a round number. It is 1 if they can share an axis."""
    values = abs(view.data[VALUE].variable.where(view.data[SWATCH].variable == 0))
    each = [values.isel({dim: place}).values for place in range(2)]
    if not all((one[np.isfinite(one)] > 0).any() for one in each):
        return 1.0
    first, second = (float(np.quantile(one[np.isfinite(one)], _TYPICAL)) for one in each)
    if not min(first, second) > 0 or (ratio := max(first, second) / min(first, second)) < _DIFFERENT:
        return 1.0
    decade = 10.0 ** np.floor(np.log10(ratio))
    factor = max(decade * step for step in _ROUND_FACTORS if decade * step <= ratio)
    return float(factor if second > first else 1 / factor)


def with_right_axis(view: View, dim: str, ratio: float) -> View:
    """Curves in which the second is divided by the ratio, to be read on the right. The zeros stay level."""
    divisor = xr.Variable(dim, [1.0, ratio])
    value = view.data[VALUE].variable
    data = view.data.assign({VALUE: (value.dims, (value / divisor).values, value.attrs)})
    measured = view.measured
    if measured is not None:
        measured = measured.sel({dim: data[dim].values})
        measured = measured.copy(data=(measured.variable / divisor).values)
    return replace(view, data=data, measured=measured, right_axis=ratio)
