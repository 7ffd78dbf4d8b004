"""Ranges and samples: values that a spec describes instead of listing."""

import logging
import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ...physics.record import Input
from ..errors import InputError, about
from ..space.space import Variable
from . import caps
from .quantities import format_quantity
from .schema import Bounds, Normal, Range, Sample
from .values import checked, convert_each, is_bare

log = logging.getLogger("metasweep")

_LEAST_SHARE = 2.0**-31  # half a step of a Sobol sequence, whose 0 would be a draw at minus infinity
_EXACT_DECIMALS = 22  # 1e22 is the largest power of ten that a float holds, so up to it rounding is exact
_ROUNDING = 1e-14  # a value that is farther from its decimal was not meant to be one


def _ends(fields: Mapping[str, object], log: bool, record: Input | None) -> tuple[list[float], str]:
    if record is not None and record.options:
        raise InputError(f"an option has no range. List its labels: {list(record.options)}.")
    values, unit = convert_each(fields, record)
    for key, value in zip(list(fields)[:2], values, strict=False):
        with about(key):
            checked(np.array(value), record)
    if not math.isfinite(values[1] - values[0]):
        raise InputError("the range is too wide to work with.")
    if log and np.sign(values[0]) * np.sign(values[1]) <= 0:
        raise InputError("a log range cannot reach or cross zero. Move that end, or remove log.")
    return values, unit


def _variable(
    name: str, record: Input | None, dim: str, values: np.ndarray, unit: str, *, log: bool, typed: object
) -> Variable:
    long_name = record.long_name if record else name
    return Variable(name, unit, long_name, (dim,), checked(values, record), log=log, bare=is_bare(typed))


def range_variable(name: str, given: Range, record: Input | None) -> Variable:
    """The axis that a range describes. With a step, the stop is included if a step lands on it."""
    if (given.num is None) == (given.step is None):
        raise InputError("a range needs either num or step. Give one of the two.")
    if given.log and given.num is None:
        raise InputError("a log range has no constant step. Give num.")
    fields = {"start": given.start, "stop": given.stop} | ({} if given.num else {"step": given.step})
    (start, stop, *step), unit = _ends(fields, given.log, record)
    num = given.num
    if num is None:
        steps = (stop - start) / step[0] if step[0] else -1.0
        if steps < 0:
            raise InputError("the range is empty: its step never leads from start to stop. Change the step.")
        if steps >= caps.AXIS_LENGTH:
            raise InputError(
                f"the step gives more than the limit of {caps.AXIS_LENGTH:,} values. Enlarge it."
            )
        num = math.floor(steps + 1e-7) + 1
        if num == 1 and start != stop:
            raise InputError("the step is longer than the range. Check its unit: a bare number is SI.")
        stop = stop if abs(steps - (num - 1)) < 1e-7 else start + (num - 1) * step[0]
    elif start == stop and num > 1:
        raise InputError("the range is empty: start equals stop. Move one, or give a single value.")
    elif start != stop and num == 1:
        raise InputError("one value cannot reach from start to stop. Raise num, or give a single value.")
    values = np.geomspace(start, stop, num) if given.log else evenly_spaced(start, stop, num)
    if not step:
        return _variable(name, record, name, values, unit, log=given.log, typed=fields)
    values = _as_typed(values, start, step[0])
    return replace(
        _variable(name, record, name, values, unit, log=False, typed=fields), unrounded_ends=(start, stop)
    )


def evenly_spaced(start: float, stop: float, num: int) -> np.ndarray:
    values = np.linspace(start, stop, num)
    if min(start, stop) < 0 < max(start, stop):
        values[np.abs(values) < 1e-15 * abs(stop - start)] = 0.0  # q = 0 must be hit exactly
    return values


def _as_typed(values: np.ndarray, start: float, step: float) -> np.ndarray:
    """Each value as the float that its decimal gives, so that ``sel(r=0.7)`` finds it among steps of 0.1."""
    decimals = max(-int(Decimal(repr(float(number))).as_tuple().exponent) for number in (start, step))
    if not 0 < decimals <= _EXACT_DECIMALS:
        return values
    rounded = np.round(values, decimals)
    return rounded + 0.0 if np.abs(rounded - values).max() <= _ROUNDING * np.abs(values).max() else values


def _bounds(given: Bounds, record: Input | None) -> tuple[list[float], str]:
    (low, high), unit = _ends({"min": given.min, "max": given.max}, given.log, record)
    if not low < high:
        raise InputError("the range is empty: min must be below max.")
    return [low, high], unit


def ends_variable(name: str, given: Bounds | Normal, record: Input | None) -> Variable:
    """An input of an optimization, with two values along ``sample``: its ends, or else its quartiles."""
    if isinstance(given, Normal):
        return _normal(name, given, record, np.array([0.25, 0.75]))
    ends, unit = _bounds(given, record)
    return _variable(
        name, record, "sample", np.array(ends), unit, log=given.log, typed=[given.min, given.max]
    )


def _uniform(name: str, given: Bounds, record: Input | None, shares: np.ndarray) -> Variable:
    (low, high), unit = _bounds(given, record)
    is_whole = record is not None and record.dtype is int
    high += is_whole  # so that the greatest is drawn as often as the others
    values = low * (high / low) ** shares if given.log else low + (high - low) * shares
    values = np.minimum(np.floor(values), high - 1) if is_whole else values
    return _variable(name, record, "sample", values, unit, log=given.log, typed=[given.min, given.max])


def _normal(name: str, given: Normal, record: Input | None, shares: np.ndarray) -> Variable:
    """A draw that is impossible, such as a negative width, is kept: its point is `invalid`, and a reject."""
    if record is not None and (record.options or record.dtype is int):
        raise InputError("only a real number can have a mean and a std. List the values.")
    percent = isinstance(given.std, str) and given.std.strip().endswith("%")
    if percent and not (isinstance(given.mean, str) and given.mean.strip().endswith("%")):
        (mean,), unit = convert_each({"mean": given.mean}, record)
        if not mean and unit != "1":
            raise InputError("a std in % is a share of the mean, which is zero. Give it in the mean's unit.")
        (share,), _ = convert_each({"std": given.std}, None)
        std = (abs(mean) or 1.0) * share  # 0 +- 2 % is a relative error
    else:
        (mean, std), unit = convert_each({"mean": given.mean, "std": given.std}, record)
    with about("mean"):
        checked(np.array(mean), record)
    if not std > 0:
        raise InputError("std must be greater than zero. For no scatter, give the value alone.")
    if record is not None and record.domain != "any" and std > mean:
        log.warning(
            f"Warning: the std of {name}, {format_quantity(std, unit)}, exceeds its mean, so that many draws "
            "are negative. Check its unit."
        )
    values, typed = normal_values(mean, std, shares), given.mean if percent else [given.mean, given.std]
    record = record and replace(record, domain="any")
    variable = _variable(name, record, "sample", values, unit, log=False, typed=typed)
    return replace(variable, normal=(float(mean), float(std)))


def normal_values(mean: float, std: float, shares: np.ndarray) -> np.ndarray:
    """The values below which those shares of a normal distribution lie."""
    from scipy.special import ndtri

    return np.asarray(mean + std * ndtri(np.clip(shares, _LEAST_SHARE, 1 - _LEAST_SHARE)))


def sample_shares(sample: Sample, names: Collection[str]) -> dict[str, np.ndarray]:
    """Draws between 0 and 1 for each name. More Sobol or random draws extend fewer of the same seed."""
    from scipy.stats import qmc

    rng = np.random.default_rng(sample.seed)
    if sample.method == "random":
        draws = rng.random((sample.num, len(names)))
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # any count is the user's to choose
            engine = qmc.Sobol if sample.method == "sobol" else qmc.LatinHypercube
            draws = engine(len(names), rng=rng).random(sample.num)
    return dict(zip(sorted(names), draws.T, strict=True))  # sorted: the order of lines is free


def sample_variables(
    sample: Sample, drawn: Mapping[str, tuple[Bounds | Normal, Input | None]]
) -> dict[str, Variable]:
    found = {}
    for name, shares in sample_shares(sample, drawn).items():
        given, record = drawn[name]
        with about(name):
            found[name] = (
                _normal(name, given, record, shares)
                if isinstance(given, Normal)
                else _uniform(name, given, record, shares)
            )
    return found
