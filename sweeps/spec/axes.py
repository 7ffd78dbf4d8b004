"""Ranges and samples: values that a spec describes instead of listing."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from ...physics.record import Input
from ..errors import InputError, about
from ..space.space import Variable
from . import caps
from .schema import Bounds, Range, Sample
from .values import checked, convert_each, is_bare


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
    values = np.geomspace(start, stop, num) if given.log else np.linspace(start, stop, num)
    if not given.log and min(start, stop) < 0 < max(start, stop):
        values[np.abs(values) < 1e-15 * abs(stop - start)] = 0.0  # q = 0 must be hit exactly
    return _variable(name, record, name, values, unit, log=given.log, typed=fields)


def sample_variables(
    sample: Sample, bounds: Mapping[str, tuple[Bounds, Input | None]]
) -> dict[str, Variable]:
    """The draws of each name. More Sobol or random draws extend fewer of the same seed."""
    from scipy.stats import qmc

    ends = {}
    for name, (given, record) in bounds.items():
        with about(name):
            ends[name] = _ends({"min": given.min, "max": given.max}, given.log, record)
            if not ends[name][0][0] < ends[name][0][1]:
                raise InputError("the range is empty: min must be below max.")
    rng = np.random.default_rng(sample.seed)
    if sample.method == "random":
        draws = rng.random((sample.num, len(bounds)))
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # any count is the user's to choose
            engine = qmc.Sobol if sample.method == "sobol" else qmc.LatinHypercube
            draws = engine(len(bounds), rng=rng).random(sample.num)
    found = {}
    for name, share in zip(sorted(bounds), draws.T, strict=True):  # sorted: the order of lines is free
        (low, high), unit = ends[name]
        given, record = bounds[name]
        is_whole = record is not None and record.dtype is int
        high += is_whole  # so that the greatest is drawn as often as the others
        values = low * (high / low) ** share if given.log else low + (high - low) * share
        values = np.minimum(np.floor(values), high - 1) if is_whole else values
        found[name] = _variable(
            name, record, "sample", values, unit, log=given.log, typed=[given.min, given.max]
        )
    return found
