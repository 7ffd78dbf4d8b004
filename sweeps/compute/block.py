"""The one block function: a space in, every output and a status for each of its points out."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...physics.record import Limit, Status
from ..errors import ReturnError, describe_error
from ..space.layout import RAISED, Field, fields, reasons
from ..space.space import Space
from .call_sizer import CallSizer
from .points import Points

#: A kernel that catches errors point by point returns their messages (None elsewhere) under this key.
MESSAGES = "_messages"
#: A kernel whose ``one_by_one`` is true gets, under this key, the `CallSizer` and its points' positions.
#: It returns under the same key a mask of those that it did not get to.
SIZER = "_sizer"
_PENDING = "_pending"
_FLAGS = ("reason", "status")


@dataclass
class Results:
    """A block's arrays, and the message of each point that raised, by its flat position."""

    arrays: dict[str, np.ndarray]
    errors: dict[int, str] = field(default_factory=dict)

    @classmethod
    def empty(cls, space: Space) -> "Results":
        return cls({name: item.empty(space.shape) for name, item in fields(space).items()})

    @property
    def status(self) -> np.ndarray:
        return self.arrays["status"]

    def copy(self) -> "Results":
        return Results({name: array.copy() for name, array in self.arrays.items()}, dict(self.errors))


def compute(space: Space, results: Results | None = None, sizer: CallSizer | None = None) -> Results:
    """Compute the points that are `pending` in ``results`` (default: all), in place, or until a pause."""
    block = _Block(space, results, sizer or CallSizer())
    values = space.values()
    inputs = space.kernel_inputs(values)
    if space.where is not None:
        exclude(space, block.results, values)
    if results is not None or space.where is not None:
        inputs[_PENDING] = block.results.status == Status.PENDING
    whole = Points.of_block(inputs, space.shape, space.kernel_order())
    with np.errstate(all="ignore"):
        points = block.within_domains(whole.keep(whole.values.get(_PENDING, True)))
        for group in block.by_options(points, _one_at_a_time(space)):
            block.attempt(block.run, group)
    block.results.arrays = {name: block.array(name) for name in block.fields}
    return block.results


def _one_at_a_time(space: Space) -> list[str]:
    """The inputs of which a kernel gets one value in a call: options, and whole numbers that are swept."""
    by_point = not getattr(space.model.kernel, "vectorized", True)
    swept = {name for name, item in space.variables.items() if item.dims and not by_point}
    inputs = [item for item in space.model.inputs if not (item.inner and space.model.per_design)]
    return [item.name for item in inputs if item.options or (item.dtype is int and item.name in swept)]


def exclude(space: Space, results: Results, values: Mapping[str, np.ndarray]) -> None:
    """Mark the points outside the space's ``where``, whatever was known of them."""
    assert space.where is not None
    outside = np.broadcast_to(~space.where(values), space.shape)
    if results.status.any():
        for name, item in fields(space).items():
            results.arrays[name][outside] = item.fill
    results.status[outside] = Status.EXCLUDED


def give_up(space: Space, results: Results, position: int, limit: Limit, why: str) -> None:
    """Mark the point at a flat position as failed, for a cause that the model could not report itself."""
    results.status.flat[position], results.errors[position] = limit.status, why
    results.arrays["reason"].flat[position] = 1 + reasons(space).index(limit)


def describe_raised(error: BaseException) -> str:
    return (
        f"the model called sys.exit({error.code!r:.400})"
        if isinstance(error, SystemExit)
        else describe_error(error)
    )


@functools.lru_cache(maxsize=256)
def _parameters(function: Callable[..., Any]) -> tuple[str, ...] | None:
    """The names that a function asks for, or None if it takes them all."""
    parameters = inspect.signature(function).parameters.values()
    return None if any(p.kind is p.VAR_KEYWORD for p in parameters) else tuple(p.name for p in parameters)


def _frozen(value: Any) -> Any:
    """A read-only view, since an input may be an axis of the sweep, or be needed for a second attempt."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


class _Block:
    """An output's array is made when it is first needed, so that a kernel's own can serve without a copy."""

    def __init__(self, space: Space, results: Results | None, sizer: CallSizer) -> None:
        self.sizer, self.one_by_one = sizer, getattr(space.model.kernel, "one_by_one", False)
        self.model, self.shape, self.fields = space.model, space.shape, fields(space)
        self.design_points = space.design_points
        self.results = results or Results({name: self.fields[name].empty(self.shape) for name in _FLAGS})
        self.limits = {limit.name: limit for limit in reasons(space)}
        self.codes = {name: code for code, name in enumerate(self.limits, 1)}

    def array(self, name: str) -> np.ndarray:
        if name not in self.results.arrays:
            self.results.arrays[name] = self.fields[name].empty(self.shape)
        return self.results.arrays[name]

    def put(self, points: Points, item: Field, value: Any) -> None:
        arrays = self.results.arrays
        if (
            item.name not in arrays
            and points.is_block
            and type(value) is np.ndarray
            and (value.dtype, value.shape) == (item.dtype, (*self.shape, *item.extra.values()))
            and value.flags.carray
            and not any(np.may_share_memory(value, other) for other in arrays.values())
        ):
            arrays[item.name] = value
        else:
            points.put(self.array(item.name), value)

    def mark(self, points: Points, limit: Limit, mask: Any = None) -> None:
        points.put(self.results.status, limit.status, mask)
        points.put(self.results.arrays["reason"], self.codes[limit.name], mask)

    def drop(self, points: Points, limit: Limit, mask: Any) -> Points | None:
        if mask is False or not np.any(mask):
            return points
        self.mark(points, limit, mask)
        return points.keep(np.logical_not(mask))

    def within_domains(self, points: Points | None) -> Points | None:
        for item in self.model.inputs:
            if points is None or item.options or item.name not in points.values:
                continue
            value = points.values[item.name]
            if item.structure is not None:
                points = self.drop(points, self.limits[f"bad_{item.name}"], np.equal(value, np.array(None)))
                continue
            if item.dtype is int:
                points = points if value.ndim else points.plus({item.name: int(value)})
                continue
            good = np.isfinite(value)
            if item.domain != "any":
                good &= value > 0 if item.domain == "positive" else value >= 0
            typed = value.astype(item.dtype, copy=False)
            points = self.drop(points.plus({item.name: typed}), self.limits[f"bad_{item.name}"], ~good)
        return points

    def by_options(self, points: Points | None, names: list[str]) -> Iterator[Points]:
        """Groups of points in which each of these inputs has one value."""
        if points is None or not names:
            yield from filter(None, [points])
        elif (labels := points.values.get(names[0])) is None:
            yield from self.by_options(points, names[1:])
        else:
            for label in set(labels.ravel().tolist()):
                group = points.keep(labels == label)
                yield from self.by_options(group and group.plus({names[0]: label}), names[1:])

    def attempt(self, step: Callable[[Points], None], points: Points) -> None:
        """Take a step. If it raises, halve the points until those at fault stand alone."""
        if self.sizer.paused:
            return
        try:
            step(points)
        except (KeyboardInterrupt, ReturnError):
            raise
        except BaseException as error:
            if isinstance(error, MemoryError) and self.sizer.call_status.can_retry:
                raise  # it may be a leak, and no fault of these points
            message = describe_raised(error)
        else:
            return
        if points.size > 1:
            self.sizer.call_status.end()
            for half in points.halves():
                self.attempt(step, half)
        else:
            self.mark(points, RAISED)
            self.results.errors[points.positions().item()] = message
            if step == self.solve:
                self.sizer.end(1)

    def call(self, function: Callable[..., Any], points: Points) -> Any:
        names = _parameters(function)
        if names is None:
            names = (*(item.name for item in self.model.inputs), *points.values)
        found = function(**{name: _frozen(points.values.get(name)) for name in names if name != _PENDING})
        return found._asdict() if hasattr(found, "_asdict") else found

    def run(self, given: Points) -> None:
        points: Points | None = (
            given.plus(self.call(self.model.prepare, given)) if self.model.prepare else given
        )
        for limit in self.model.limits:
            if points is not None and limit.status != Status.OUTSIDE_VALIDITY:
                points = self.drop(points, limit, self.mask(limit, points))
        if points is not None:
            for batch in [points] if self.one_by_one else self.sizer.batches(points, self.design_points):
                self.attempt(self.solve, batch)

    def solve(self, points: Points) -> None:
        self.sizer.begin(points)
        if self.one_by_one:
            found = self.call(self.model.kernel, points.plus({SIZER: (self.sizer, points.positions())}))
        else:
            found = self.call(self.model.kernel, points)
            self.sizer.end(points.size)
        masks = {limit: found.get(limit.name, False) for limit in self.model.limits}
        for limit in masks:
            if limit.status == Status.OUTSIDE_VALIDITY:
                masks[limit] = np.logical_or(masks[limit], self.mask(limit, points))
        if MESSAGES in found:
            messages = np.broadcast_to(found[MESSAGES], points.shape)
            masks[RAISED] = raised = messages.astype(bool)
            self.results.errors |= zip(points.positions()[raised].tolist(), messages[raised], strict=True)
        self.store(points, {**points.values, **found}, masks)
        for item in self.fields.values() if SIZER in found else ():
            points.put(self.results.arrays[item.name], item.fill, found[SIZER])

    def mask(self, limit: Limit, points: Points) -> Any:
        return self.call(limit.when, points) if limit.when else points.values.get(limit.name, False)

    def store(self, points: Points, found: Mapping[str, Any], masks: dict[Limit, Any]) -> None:
        outputs = [item for name, item in self.fields.items() if name not in _FLAGS]
        for item in outputs:
            try:
                self.put(points, item, found[item.name])
            except (KeyError, ValueError, TypeError) as error:
                shape = (*points.shape, *item.extra.values())
                raise ReturnError(
                    f"{self.model.name} must return '{item.name}' as {item.dtype} values that broadcast to "
                    f"the shape {shape} ({describe_error(error)})."
                ) from None
        points.put(self.results.status, Status.OK)
        # Written from the least to the most telling, so that the latter stays.
        for limit in sorted(masks, key=lambda limit: limit.status == Status.OUTSIDE_VALIDITY)[::-1]:
            if masks[limit] is not False and np.any(masks[limit]):
                self.mark(points, limit, masks[limit])
                for item in outputs if limit.status != Status.OUTSIDE_VALIDITY else ():
                    points.put(self.results.arrays[item.name], item.fill, masks[limit])
