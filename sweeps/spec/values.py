"""One input's typed values as an SI array, checked against the input's record."""

import contextlib
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics.record import Input
from ..errors import InputError, NotRealError, about
from .quantities import Quantity, format_quantity, has_unit, parse_quantity, scaled
from .repeats import warn_once
from .text import choose, fold
from .units import describe, effective_unit, parse_unit, require, si_unit_of, unit_text

_MOST_WHOLE = 2**53  # up to here a float holds every whole number


def convert(given: Any, record: Input | None) -> tuple[np.ndarray, str]:
    """A value, or an array of them, in SI and with its unit. A helper has no record; its unit is inferred."""
    if hasattr(given, "dims") and hasattr(given, "attrs"):
        return _convert_labelled(given, record)
    if np.ma.is_masked(given):
        raise InputError("some of its values are masked. Leave them out.")
    if hasattr(given, "magnitude") and hasattr(given, "units"):  # a pint quantity, of any registry
        base = given.to_base_units()
        unit = _unit([parse_quantity(f"1 {base.units:~C}")], [f"{given.units}"], record)
        return convert(base.magnitude, record)[0], unit
    array = given if isinstance(given, np.ndarray) else np.array(given, dtype=object)
    if record is not None and record.options:
        labels = {label: choose_option(label, record) for label in dict.fromkeys(map(str, array.flat))}
        return np.array([labels[str(label)] for label in array.flat], dtype=str).reshape(array.shape), ""
    if array.dtype.kind in "iufc":
        return checked(array, record), record.unit if record else "1"
    items = list(array.flat)
    return from_quantities([_quantity(item) for item in items], items, record, array.shape)


def convert_one(given: Any, record: Input) -> Any:
    """As `convert`, for an argument that takes one value. It is a plain number or label."""
    with about(record.name):
        value = convert(given, record)[0]
        if value.ndim:
            raise InputError("give one value.")
    return value.item()


def is_integer(given: Any) -> bool:
    """Whether an argument is an ``int`` of Python's or NumPy's. True is not one."""
    return isinstance(given, numbers.Integral) and not isinstance(given, bool)


def choose_option(label: str, record: Input) -> str:
    """The option that a label stands for. Where options are numerals, 2.0 finds 2."""
    for option in record.options if label not in record.options else ():
        with contextlib.suppress(ValueError):
            if float(option) == float(label):
                return option
    return choose(label, record.options)


def is_bare(given: Any) -> bool:
    """Whether values that `convert` has accepted, or the fields of a range, were all typed without a unit."""
    if hasattr(given, "dims") and hasattr(given, "attrs"):
        return not given.attrs.get("units") and is_bare(given.data)
    if hasattr(given, "magnitude"):
        return False
    if isinstance(given, range | numbers.Number) or (
        isinstance(given, np.ndarray) and given.dtype.kind in "iufc"
    ):
        return True
    if isinstance(given, str):
        return not has_unit(given)
    items = given.values() if isinstance(given, Mapping) else np.array(given, dtype=object).flat
    return all(map(is_bare, items))


def _convert_labelled(array: Any, record: Input | None) -> tuple[np.ndarray, str]:
    """A DataArray, by its ``units`` attribute if it has one."""
    units = unit_text(array.attrs.get("units") or "")
    if hasattr(array.data, "magnitude"):
        return convert(array.data, record)
    if not units or (record and units == record.unit) or array.dtype.kind not in "iufc":
        return convert(array.values, record)
    with about("its attribute 'units' (which arithmetic can leave stale)"):
        unit = parse_unit(units)
        wanted = _unit([Quantity(1.0, unit)], [units], record)
    return convert(array.values * scaled("1", unit), record)[0], wanted


def from_quantities(
    quantities: list[Quantity], typed: list[Any], record: Input | None, shape: tuple[int, ...]
) -> tuple[np.ndarray, str]:
    """As `convert`, for values that are parsed already. ``typed`` holds them as they were written."""
    unit = _unit(quantities, typed, record)
    return checked(np.array([quantity.value for quantity in quantities]).reshape(shape), record), unit


def _quantity(item: Any) -> Quantity:
    if isinstance(item, str):
        return parse_quantity(item)
    if isinstance(item, np.ndarray) and item.ndim == 0:
        return _quantity(item.item())
    if hasattr(item, "dims") and hasattr(item, "attrs") and item.ndim == 0:
        value, unit = _convert_labelled(item, None)
        return Quantity(value.item(), None if unit == "1" else parse_unit(unit))
    if hasattr(item, "magnitude"):
        return parse_quantity(f"{item.magnitude} {item.units:~C}")
    if is_complex_table(item):
        parts = {fold(key): _quantity(part) for key, part in item.items()}
        if parts["re"].unit != parts["im"].unit and parts["re"].value and parts["im"].value:
            raise InputError("give re and im in the same unit.")
        return Quantity(parts["re"].value + 1j * parts["im"].value, parts["re"].unit or parts["im"].unit)
    if isinstance(item, bool | np.bool_) or not isinstance(item, numbers.Number):
        raise InputError(f'{item!r:.60} is not a number or a quantity. Write one such as 0.5 or "8 mm".')
    try:
        kind: Any = complex if isinstance(item, complex | np.complexfloating) else float
        return Quantity(kind(item), None)
    except OverflowError:
        raise InputError("the number is too large to work with.") from None


def is_complex_table(item: Any) -> bool:
    """Whether it is a complex number as TOML must write one: ``{ re = ..., im = ... }``."""
    return isinstance(item, Mapping) and sorted(fold(str(key)) for key in item) == ["im", "re"]


def wanted_unit(record: Input) -> str:
    return effective_unit(record.unit, record.long_name)


def _unit(quantities: list[Quantity], typed: list[Any], record: Input | None) -> str:
    wanted = wanted_unit(record) if record else None
    for unit, text in {q.unit: text for q, text in zip(quantities, typed, strict=True) if q.unit}.items():
        wanted = wanted or si_unit_of(unit)
        require(unit, wanted, str(text))
    _warn_of_lost_unit(quantities, typed, wanted or "1", record.name if record else "")
    return record.unit if record else wanted or "1"


def _warn_of_lost_unit(quantities: list[Quantity], typed: list[Any], wanted: str, name: str) -> None:
    """A bare number is SI. Warn if it would lie much nearer to its neighbour in that one's unit."""
    bare = [abs(q.value) for q in quantities if q.unit is None and 0 < abs(q.value) < math.inf]
    pairs = zip(quantities, typed, strict=True) if bare else ()
    (value, unit), text = next(
        ((q, text) for q, text in pairs if q.unit and q.value), (Quantity(0, None), "")
    )
    for number in dict.fromkeys([max(bare), min(bare)]) if unit else ():
        assert unit is not None
        apart = math.log10(number) - math.log10(abs(value))
        if abs(apart + math.log10(abs(unit.size))) + 1 < abs(apart):
            warn_once(
                name,
                f"Warning: {number:g}, beside '{text}', has no unit, so it is read as "
                f"{format_quantity(number, wanted)}. If {format_quantity(number * unit.size, wanted)} is "
                "meant, give each value its unit.",
            )
            return


def checked(values: np.ndarray, record: Input | None) -> np.ndarray:
    """SI numbers in the input's type. Values outside its domain are refused, except for zeros and NaN."""
    if record is None or record.dtype is complex:
        return values.astype(np.complex128 if record or values.dtype.kind == "c" else np.float64)
    if values.dtype.kind == "c" and np.any(values.imag != 0):
        raise not_real(record, values[values.imag != 0].flat[0])
    values = values.real.astype(np.float64)
    if record.dtype is int:
        return _whole(values, record)
    if record.domain != "any" and np.any(values < 0):
        raise outside_domain(values[values < 0].flat[0], record)
    return values


def _whole(values: np.ndarray, record: Input) -> np.ndarray:
    whole = np.round(values)
    least = {"any": -_MOST_WHOLE, "nonnegative": 0, "positive": 1}[record.domain]
    exact = np.isclose(values, whole, rtol=1e-14, atol=1e-9)  # a range may miss by rounding
    if len(odd := values[~(exact & (whole >= least) & (whole <= _MOST_WHOLE))]):
        bound = "" if record.domain == "any" else f", {least} or more"
        raise InputError(f"it must be a whole number{bound}, not {odd[0]:g}.")
    return np.asarray(whole, np.int64)


def not_real(record: Input, value: complex | None = None, message: str = "it must be real.") -> NotRealError:
    error = NotRealError(message)
    error.name, error.value = record.name, value
    return error


def outside_domain(value: Any, record: Input) -> InputError:
    noun = describe(parse_unit(record.unit).dimensions).replace("a pure number", "it")
    mend = {"any": "finite", "positive": "greater than zero", "nonnegative": "zero or more"}[record.domain]
    return InputError(f"{format_quantity(value, record.unit)} is impossible: {noun} must be {mend}.")


def convert_each(fields: Mapping[str, Any], record: Input | None) -> tuple[list[float], str]:
    """Real, finite values that share a unit, such as the ends of a range. A step may be negative."""
    quantities = []
    for key, item in fields.items():
        with about(key):
            quantities.append(_quantity(item))
            value = quantities[-1].value
            if isinstance(value, complex) and record and record.dtype is not complex:
                raise not_real(record, value)
            if isinstance(value, complex) or not np.isfinite(value):
                raise InputError("it must be a real, finite number.")
    return [quantity.value.real for quantity in quantities], _unit(quantities, list(fields.values()), record)
