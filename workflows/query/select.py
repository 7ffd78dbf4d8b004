"""Picking part of a dataset by the values of its inputs, typed as people type them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Input
from ...sweeps.errors import InputError, about, suggest
from ...sweeps.spec.bare_terms import Doubt
from ...sweeps.spec.quantities import format_quantity, parse_quantity
from ...sweeps.spec.text import choose, match
from ...sweeps.spec.units import effective_unit, parse_unit, si_unit_of
from ...sweeps.spec.values import convert, is_bare
from ...sweeps.store.stored import TOLERANCE
from ..variables import is_text, names, own_unit, with_inputs

_NEAR = 1e-5  # a value copied from a table or a message, with six digits, finds its point
_MOST_SEARCHED = 10**8
_MOST_SCATTERED = 10**6
# "5mm,8mm" or "5mm,c=8mm", but not a decimal comma.
_SEVERAL = re.compile(r"[-+.\d][^,;:]*[A-Za-z.][^,;:]*[,;] ?[-+.\d]|.*[,;] ?\w+ ?=")
# "8mm-9mm", "8..9 mm" or "8 to 9 mm", but not 1e-3 or the complex 4-2j.
_DASHED = re.compile(
    r"(?P<low>-?\d+(?:\.\d+)?(?![eE][-+\d]) ?[^\W\d]*?) ?(?:[-\u2013]|\.\.+|to) ?"
    r"(?P<high>\d+(?:\.\d+)?(?![\d.]*[ij]\b)(?P<unit> ?[^\W\d]*))"
)


def select(ds: xr.Dataset, /, **labels: Any) -> xr.Dataset:
    """The part of a dataset at which inputs have the given values. It is lazy if the dataset is.

    A name is that of an axis, a fixed or derived input, a table's column, or a dimension such as ``mode``.
    A value is a number in SI, a quantity ("8 mm") or a label in any letter case; it finds the nearest value
    that agrees to six digits. One value that matches once drops its dimension. A list keeps it, and so does
    a range, ``slice("6 mm", "8 mm")`` or ``"6 mm:8 mm"``, which includes both ends.

    The points at which an input that is derived from several axes has a value may not form a box. They then
    lie along a new dimension, ``design``.

    Raises:
        InputError: A name is unknown, or the dataset has no such value. The message lists the nearest.
    """
    wanted = {_proper(ds, name): value for name, value in labels.items()}
    if len(wanted) < len(labels):
        raise InputError(f"{', '.join(labels)}: one input is named twice, as letter case does not count.")
    if any(ds[name].chunks for name in wanted):
        ds = with_inputs(ds)
    # Positions come first, as other picks shift them. Then each pick narrows the search for the next.
    for name in sorted(wanted, key=lambda name: (name in ds.coords, ds[name].ndim)):
        with about(name):
            ds = _pick(ds, name, wanted[name])
    return ds


def parse_labels(texts: Iterable[str]) -> dict[str, Any]:
    """The arguments of `select` from texts such as "b=8 mm". A name that is repeated gets a list."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"'{text}' does not give an input a value. Write NAME=VALUE, as in b=8mm.")
        if _SEVERAL.match(value):
            raise InputError(f"'{text}' holds several values. Repeat the option: --at b=6mm --at b=8mm.")
        found.setdefault(name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


def check_ends(ends: Sequence[Any], unit: str) -> None:
    """Refuse a range such as "2:4 GHz", whose bare end would be read as SI."""
    typed = {end.strip(): parse_quantity(end) for end in ends if isinstance(end, str)}
    bare = [text for text, end in typed.items() if end.unit is None and end.value]
    if bare and unit not in ("1", "dB") and any(end.unit for end in typed.values()):
        raise InputError(f"'{bare[0]}' has no unit, and the other end has one. Give each end its unit.")


def _proper(ds: xr.Dataset, name: str) -> str:
    inputs = [other for other in names(ds) if other not in ds.data_vars]
    if (proper := match(name, inputs)) is not None:
        return proper
    if match(name, names(ds)):
        raise InputError(f"'{name}' is an output, and only inputs can be selected. Use a query for it.")
    raise InputError(f"the dataset has no input '{name}'. {suggest(name, inputs, 'inputs')}")


def _pick(ds: xr.Dataset, name: str, wanted: Any) -> xr.Dataset:
    variable = ds[name].variable
    if variable.size > _MOST_SEARCHED:
        raise InputError(
            f"it has {variable.size:,} values. Select one of {', '.join(map(str, variable.dims))} as well, "
            "or use a query."
        )
    if isinstance(wanted, str) and ":" in wanted and not is_text(variable):
        low, _, high = (part.strip() for part in wanted.partition(":"))
        wanted = slice(low or None, high or None)
    if isinstance(wanted, str) and (dashed := _DASHED.fullmatch(wanted.strip())) and not is_text(variable):
        low, high, unit = dashed["low"].strip(), dashed["high"].strip(), dashed["unit"]
        low += unit if low[-1].isdigit() else ""
        raise InputError(f"'{wanted}' is a range. Write it with a colon: '{low}:{high}'.")
    if isinstance(wanted, xr.DataArray):
        wanted = wanted.values
    single = not isinstance(wanted, slice) and np.ndim(getattr(wanted, "magnitude", wanted)) == 0
    if isinstance(wanted, slice):
        found = [np.flatnonzero(_within(variable, wanted))]
    else:
        found = [np.flatnonzero(_equal(variable, value)) for value in ([wanted] if single else wanted)]
    if not found:
        raise InputError("the list is empty. Give at least one value.")
    if not variable.ndim:
        return ds
    # A design keeps its number.
    ds = ds.assign_coords({dim: ds[dim].variable for dim in variable.dims if dim not in ds.coords})
    return _take(ds, variable, np.concatenate(found), single)


def _take(ds: xr.Dataset, variable: xr.Variable, flat: np.ndarray, single: bool) -> xr.Dataset:
    """The dataset at these flat positions of the variable."""
    flat = flat[np.sort(np.unique(flat, return_index=True)[1])]
    positions = dict(zip(variable.dims, np.unravel_index(flat, variable.shape), strict=True))
    sides = positions if variable.ndim == 1 else {dim: np.unique(at) for dim, at in positions.items()}
    if math.prod(map(len, sides.values())) == len(flat):
        return ds.isel({dim: at[0] if single and len(at) == 1 else _run(at) for dim, at in sides.items()})
    if len(flat) > _MOST_SCATTERED:
        raise InputError(f"it picks {len(flat):,} points that do not form a box. Use a query for them.")
    along = next((dim for dim in ("design", "sample") if dim in positions or dim not in names(ds)), "point")
    return ds.isel({dim: xr.Variable(along, at) for dim, at in positions.items()})


def _run(positions: np.ndarray) -> slice | np.ndarray:
    """Neighbouring positions as a slice, which keeps a store's chunks."""
    return slice(positions[0], positions[-1] + 1) if np.all(np.diff(positions) == 1) else positions


def _unit(variable: xr.Variable) -> tuple[str, float]:
    """The SI unit to which typed values convert, and the size in it of the variable's own."""
    try:
        unit = parse_unit(effective_unit(own_unit(variable) or "1", str(variable.attrs.get("long_name", ""))))
        return si_unit_of(unit), unit.size
    except InputError:
        return "1", 1.0


def _number(variable: xr.Variable, typed: Any) -> Any:
    """A typed value in the variable's own unit, which a bare number has already."""
    unit, size = _unit(variable)
    value = convert(typed, Input("", unit, dtype=complex if variable.dtype.kind == "c" else float))[0]
    if value.ndim or not np.isfinite(value):
        raise InputError("give one finite value, a flat list of them, or a slice.")
    return value.item() if size == 1 or is_bare(typed) else value.item() / size


def _show(variable: xr.Variable, value: Any) -> str:
    is_count = variable.dtype.kind in "iu"
    return format_quantity(value, own_unit(variable) or "1", 15 if is_count else 6)


def _greatest(values: Any, where: Any) -> float:
    return float(np.where(where & np.isfinite(values), values, -np.inf).max())


def _matches(variable: xr.Variable, value: Any) -> np.ndarray:
    """Where the variable has its nearest value to this one, if that is near enough to be meant."""
    values = variable.data
    if variable.dtype.kind not in "fc":
        return np.asarray(values == value)
    distance = abs(values - value)
    least = -_greatest(-distance, True)
    # A range through zero misses it by the rounding of its ends.
    rounding = TOLERANCE * abs(value) if value else 1e-15 * max(_greatest(abs(values), True), 0.0)
    return np.asarray((distance <= least + rounding) & (least <= _NEAR * abs(value) + rounding))


def _equal(variable: xr.Variable, typed: Any) -> np.ndarray:
    if is_text(variable):
        labels = np.asarray(variable.values, dtype=object)
        return np.asarray(labels == choose(typed, dict.fromkeys(labels.flat), "values in the dataset"))
    value = _number(variable, typed)
    if (found := _matches(variable, value)).any():
        return found
    if not variable.ndim:
        raise InputError(
            f"it is fixed at {_show(variable, variable.values.item())}, not {_show(variable, value)}."
        )
    raise InputError(f"there is no value {_show(variable, value)}. {_nearest(variable, value)}")


def _nearest(variable: xr.Variable, value: Any) -> str:
    values = variable.data
    if variable.dtype.kind == "c":
        distinct = np.unique(variable.values)
        near = list(distinct[np.argsort(abs(distinct - value))[:2]])
    else:
        near = [_greatest(values, values < value), -_greatest(-values, values > value)]
    shown = [_show(variable, one) for one in near if np.isfinite(one)]
    if not shown:
        return "It has no number anywhere."
    return f"The nearest {'is' if len(shown) == 1 else 'are'} {' and '.join(shown)}."


def _within(variable: xr.Variable, span: slice) -> np.ndarray:
    if is_text(variable) or variable.dtype.kind == "c":
        raise InputError("its values have no order, so a range means nothing. Give a list.")
    if span.step is not None:
        raise InputError("a range takes no step. To thin a dimension, use `isel`.")
    check_ends((span.start, span.stop), _unit(variable)[0])
    ends = [None if end is None else _number(variable, end) for end in (span.start, span.stop)]
    given = [end for end in ends if end is not None]
    low, high = sorted(-math.inf * (-1) ** i if end is None else end for i, end in enumerate(ends))
    found = np.asarray((variable.data >= low) & (variable.data <= high))
    for end in given:
        found = found | _matches(variable, end)
    if not found.any():
        shown = " to ".join(_show(variable, end) for end in (low, high))
        raise InputError(f"there is no value from {shown}. {_nearest(variable, given[0] if given else 0.0)}")
    for end in (end for end in (span.start, span.stop) if end is not None and is_bare(end)):
        doubt = Doubt(_number(variable, end), *_unit(variable))
        doubt.see(variable.values * doubt.size)
        doubt.warn(":".join(str(one or "") for one in (span.start, span.stop)), "the values in the dataset")
    return found
