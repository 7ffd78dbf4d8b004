"""A user's function as a kernel: called once for a block, or once for each point."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.record import Output
from ..compute.block import MESSAGES, SIZER, describe_raised
from ..compute.call_sizer import CallSizer
from ..errors import ReturnError


@dataclass(frozen=True, eq=False)
class Adapter:
    """``by_position`` is false for a function with keyword-only parameters, which is slower to call."""

    function: Callable[..., Any]
    inputs: tuple[str, ...]
    outputs: tuple[Output, ...]
    vectorized: bool
    by_position: bool

    @property
    def one_by_one(self) -> bool:
        return not self.vectorized

    def __call__(self, **values: Any) -> dict[str, Any]:
        arguments = {name: values[name] for name in self.inputs}
        shape = np.broadcast_shapes(*map(np.shape, arguments.values()))
        if self.vectorized:
            parts = zip(self.outputs, self._unpack(self.function(**arguments)), strict=True)
            return {item.name: _aligned(_typed(part, item), item, shape) for item, part in parts}
        size = math.prod(shape)
        rows, messages = self._each(arguments, shape, *values[SIZER])
        found: dict[str, Any] = {}
        if (reached := len(rows) + len(messages)) < size:
            found[SIZER] = np.arange(size).reshape(shape) >= reached
        if messages:
            found[MESSAGES] = np.full(shape, None)
            found[MESSAGES].flat[list(messages)] = list(messages.values())
        columns = self._columns(rows) if rows else [[] for _ in self.outputs]
        for item, column in zip(self.outputs, columns, strict=True):
            own = tuple(len(dim.labels) or values.get(str(dim.size), dim.size) for dim in item.dims)
            array = _typed(_stack(column, item, own), item)
            if len(rows) < size:  # a place for each point that raised, or was not reached
                array, returned = np.zeros((size, *own), array.dtype), array.reshape(len(rows), *own)
                array[np.delete(np.arange(reached), list(messages))] = returned
            found[item.name] = array.reshape((*shape, *own))
        return found

    def _each(
        self, arguments: dict[str, Any], shape: tuple[int, ...], sizer: CallSizer, positions: np.ndarray
    ) -> tuple[list[Any], dict[int, str]]:
        """What the function returned where it did, and what it raised at the other points, until a pause."""
        # Made Python objects before they are broadcast, so that an axis value is converted only once.
        first, *others = (
            np.broadcast_to(np.asarray(value).astype(object), shape).ravel().tolist()
            for value in arguments.values()
        )
        # Along an axis that feeds no input, one call serves all points.
        distinct = positions[tuple(map(slice, (1,) * (positions.ndim - len(shape)) + shape))]
        turns = sizer.each(first, distinct.ravel().tolist())
        calls = map(self.function if self.by_position else self._by_keyword, turns, *others)
        rows: list[Any] = []
        messages: dict[int, str] = {}
        while inspect.getgeneratorstate(turns) != inspect.GEN_CLOSED:
            try:
                rows.extend(calls)  # keeps what came before an error, and `calls` goes on after it
                if inspect.getgeneratorstate(turns) != inspect.GEN_CLOSED:
                    raise RuntimeError("the function raised StopIteration")
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                if isinstance(error, MemoryError) and sizer.call_status.can_retry:
                    raise
                messages[len(rows) + len(messages)] = describe_raised(error)
        return rows, messages

    def _by_keyword(self, *values: Any) -> Any:
        return self.function(**dict(zip(self.inputs, values, strict=True)))

    def _columns(self, rows: list[Any]) -> list[Any]:
        if len(self.outputs) == 1 and not isinstance(rows[0], Mapping):
            return [rows]
        return list(zip(*map(self._unpack, rows), strict=True))

    def _unpack(self, returned: Any) -> Any:
        if type(returned) in (tuple, list) and len(returned) == len(self.outputs) > 1:
            return returned
        names = [item.name for item in self.outputs]
        returned = returned._asdict() if hasattr(returned, "_asdict") else returned
        if isinstance(returned, Mapping) and all(name in returned for name in names):
            return [returned[name] for name in names]
        if len(names) == 1 and not isinstance(returned, Mapping):
            return [returned]
        raise ReturnError(
            f"the function must return {', '.join(names)} as a tuple or a dict, not {returned!r:.80}."
        )


def _aligned(array: np.ndarray, output: Output, shape: tuple[int, ...]) -> np.ndarray:
    """Refuse an array that has lost dimensions, since it could broadcast along the wrong ones."""
    leading = array.shape[: max(0, array.ndim - len(output.dims))]
    if len(leading) < len(shape) and math.prod(leading) > 1:
        raise ReturnError(
            f"'{output.name}' has the shape {array.shape}, for inputs that broadcast to the shape {shape}. "
            "Keep their dimensions, with the output's own after them, or leave out vectorized=True."
        )
    return array


def _stack(column: Any, output: Output, own: tuple[int, ...]) -> Any:
    """One array of every point's value. Lists along one dimension may differ in length, and get NaN."""
    try:
        if len(output.dims) == 1 and output.dtype in (float, complex) and not output.classes:
            column = [[*row, *[np.nan] * (own[0] - len(row))] for row in column]
        array = np.array(column)
    except (ValueError, TypeError):
        raise ReturnError(
            f"'{output.name}' must be plain values of the shape {own} at every point, as its dims say."
        ) from None
    if len(array) and array.shape[1:] != own:
        raise ReturnError(
            f"'{output.name}' has the shape {array.shape[1:]} at a point, not {own}. Check its dims."
        )
    return array


def _typed(values: Any, output: Output) -> np.ndarray:
    """The values in the output's type. What would be cut or rounded on the way is refused."""
    if hasattr(values, "magnitude"):
        raise ReturnError(f"'{output.name}' came with a unit. Return plain numbers in SI.")
    array = np.where(values.mask, np.nan, values.data) if np.ma.is_masked(values) else np.asarray(values)
    if output.classes:
        array = array.astype(str) if array.dtype.kind in "biuf" else array  # classes declared as (1, 2)
        codes = np.zeros(array.shape, np.uint8)
        for code, label in enumerate(output.classes, 1):
            codes[array == label] = code
        if len(strays := array[(codes == 0) & (array != "none")]):
            raise ReturnError(
                f"'{output.name}' must be one of {output.classes}, but was {strays.tolist()[0]!r}."
            )
        return codes
    if array.dtype.kind not in "biufc":
        raise ReturnError(
            f"'{output.name}' must be numbers, but was {array.ravel().tolist()[:3]}. Use NaN for none."
        )
    if output.dtype in (int, bool):
        if np.any(array != array.real.astype(np.int32 if output.dtype is int else np.bool_)):
            raise ReturnError(
                f"'{output.name}' has values that do not fit its dtype, {output.dtype.__name__}."
            )
    elif array.dtype.kind == "c" and output.dtype is not complex and np.any(np.abs(array.imag) > 0):
        raise ReturnError(
            f"'{output.name}' came out complex. Declare it with dtype=complex, or take its real part."
        )
    return array if output.dtype is complex else array.real
