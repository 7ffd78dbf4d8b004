"""The variables of a sweep's dataset, with their types, fill values and attributes, in memory or on disk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.record import Input, Limit, Model, Output, Status
from .space import Space, Variable

RAISED = Limit("raised", Status.FAILED, "the model raised an error")
CRASHED = Limit("crashed", Status.FAILED, "the model's process ended")
TIMED_OUT = Limit("timed_out", Status.FAILED, "the model took longer than the timeout")

_DTYPES: dict[type, Any] = {float: np.float64, complex: np.complex128, int: np.int32, bool: np.bool_}
_DOMAINS = {"any": "a finite number", "positive": "greater than zero", "nonnegative": "zero or more"}


@dataclass(frozen=True)
class Field:
    """A variable with a value, or a small array of them, at every point."""

    name: str
    dtype: np.dtype
    attrs: dict[str, Any]
    extra: dict[str, int]  # its own dimensions, after those of the space

    @property
    def fill(self) -> Any:
        return fill_value(self.dtype)

    def empty(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full((*shape, *self.extra.values()), self.fill, self.dtype)


@dataclass(frozen=True)
class Coordinate:
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]


def fill_value(dtype: np.dtype) -> Any:
    """What stands where there is no result: NaN, false, 0, or the class `none`."""
    return {"f": np.nan, "c": complex(np.nan, np.nan), "b": False}.get(dtype.kind, 0)


def reasons(space: Space) -> list[Limit]:
    """All that can keep a point from being `ok`. The ``reason`` variable counts them from 1."""
    inputs = [
        Limit(f"bad_{item.name}", Status.INVALID, _outside_domain(item))
        for item in space.model.inputs
        if not item.options and item.dtype is not int
    ]
    known = {limit.name: limit for limit in (RAISED, *inputs, *space.model.limits, CRASHED, TIMED_OUT)}
    first = [known.pop(name, Limit(name, Status.INVALID, name)) for name in space.first_reasons]
    return [*first, *known.values()]


def _outside_domain(item: Input) -> str:
    if item.structure is not None:
        return f"a number in {item.name} is impossible, such as a width that is not greater than zero"
    return f"{item.name} is not {_DOMAINS[item.domain]}"


def _flags(labels: list[str]) -> dict[str, Any]:
    return {"flag_values": list(range(len(labels))), "flag_meanings": " ".join(labels)}


def _own_sizes(output: Output, space: Space) -> dict[str, int]:
    return {
        dim.name: len(dim.labels)
        or int(dim.size if isinstance(dim.size, int) else space.variables[dim.size].values)
        for dim in output.dims
    }


def output_attrs(output: Output) -> dict[str, Any]:
    attrs: dict[str, Any] = {"units": output.unit, "long_name": output.long_name or output.name}
    attrs |= {"comment": output.note} if output.note else {}
    attrs |= {"accuracy": output.accuracy} if output.accuracy else {}
    return attrs | (_flags(["none", *output.classes]) if output.classes else {})


def status_attrs(limits: Sequence[Limit]) -> dict[str, dict[str, Any]]:
    """The attributes of ``reason``, which counts those limits from 1, and of ``status``."""
    why = _flags(["none", *(limit.name for limit in limits)])
    why["flag_messages"] = ["", *(limit.message for limit in limits)]
    statuses = _flags([status.name.lower() for status in Status])
    return {
        "reason": {"units": "1", "long_name": "why the point is not ok", **why},
        "status": {"units": "1", "long_name": "status of the point", **statuses},
    }


def fields(space: Space) -> dict[str, Field]:
    """The model's outputs, then ``reason``, then ``status``: the order in which they are written."""
    found = {}
    for output in space.outputs:
        dtype = np.dtype(np.uint8 if output.classes else _DTYPES[output.dtype])
        found[output.name] = Field(output.name, dtype, output_attrs(output), _own_sizes(output, space))
    for name, attrs in status_attrs(reasons(space)).items():
        found[name] = Field(name, np.dtype(np.uint8), attrs, {})
    return found


def point_bytes(space: Space) -> int:
    """The size of one point's results, before compression."""
    return sum(field.dtype.itemsize * math.prod(field.extra.values()) for field in fields(space).values())


def input_attrs(item: Variable, model: Model) -> dict[str, Any]:
    record = model.input(item.name)
    attrs: dict[str, Any] = {"units": item.unit or "1", "long_name": item.long_name or item.name}
    attrs["role"] = "input" if record else "kept" if item.kept else "helper"
    attrs |= {"options": " ".join(record.options)} if record and record.options else {}
    attrs |= {"expr": item.expr.text} if item.expr else {}
    return attrs | ({"scale": "log"} if item.log else {})


def coordinates(space: Space, leave_out: tuple[str, ...] = ()) -> dict[str, Coordinate]:
    """Every input and helper over the dimensions that it depends on, and the outputs' own dimensions."""
    names = [name for name in space.variables if name not in leave_out]
    values = space.values(*names)
    found = {}
    for name in names:
        item = space.variables[name]
        array = values[name].reshape([space.sizes[dim] for dim in item.dims])
        found[name] = Coordinate(item.dims, array, input_attrs(item, space.model))
    for output in space.outputs:
        for dim, size in zip(output.dims, _own_sizes(output, space).values(), strict=True):
            labels = np.array(dim.labels) if dim.labels else np.arange(1, size + 1)
            found[dim.name] = Coordinate((dim.name,), labels, {"units": "1", "long_name": dim.name})
    return found


def dataset_attrs(space: Space) -> dict[str, Any]:
    model = space.model
    attrs = {"model": model.name, "model_revision": model.revision}
    attrs |= {"model_source": model.source} if model.source else {}
    attrs |= {name: structure.as_json() for name, structure in space.structures.items()}
    return attrs | {"outputs": " ".join(fields(space))} | ({"where": space.where.text} if space.where else {})
