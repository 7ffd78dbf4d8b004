"""Users' own models: the ``model`` decorator."""

import dataclasses
import hashlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.record import Dimension, Input, Model, Output
from ..errors import InputError, about, suggest
from ..spec.derive import check_name
from ..spec.units import parse_unit, si_unit_of
from .adapters import Adapter
from .as_declared import AsDeclared
from .digest import code_digest


@dataclass(frozen=True, repr=False)
class UserModel(Model):
    """The record of a decorated function, which can still be called as that function."""

    function: Any = None

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    @property
    def __wrapped__(self) -> Any:
        return self.function

    def current(self) -> Model:
        """A constant may have been set again since the function was defined."""
        return dataclasses.replace(self, source=self.source[:16] + code_digest(self.function, fresh=False))


def model(
    *,
    outputs: Mapping[str, Any] | Iterable[Output],
    inputs: Mapping[str, Any] | Iterable[Input] = (),
    vectorized: bool = False,
    name: str | None = None,
    revision: int = 1,
) -> Callable[[Callable[..., Any]], UserModel]:
    """Make a function a model, to be evaluated, swept, resumed and mapped like a built-in one.

    Args:
        outputs: What it returns, as one value, a tuple in this order, or a dict. Each name maps to an SI
            unit, to ``complex``, ``int`` or ``bool``, or to a tuple of class labels. For more, such as a
            dimension of its own, give a list of `Output` records.
        inputs: The same for its parameters, where a tuple of labels makes an option, or a list of `Input`
            records. A parameter that is left out is a pure number. Defaults come from the signature.
            An ``int`` input is a count, which can be an axis. A pure number whose default or annotation is
            an ``int`` comes as one wherever it is whole.
        vectorized: It takes arrays that broadcast against each other, instead of one point at a time.
        name: The model's name, by default the function's.
        revision: Raise it when results change for a reason outside the function's module.
    """

    def decorate(function: Callable[..., Any]) -> UserModel:
        title = name or getattr(function, "__name__", "model")
        with about(title):
            parameters = inspect.signature(function).parameters
            declared = {item.name: item for item in _records(inputs, Input)}
            options = {name: _by_label(item.options) for name, item in declared.items() if _has_values(item)}
            declared |= {
                key: dataclasses.replace(declared[key], options=tuple(options[key])) for key in options
            }
            ins = _inputs(parameters, declared)
            outs = _records(outputs, Output)
            if not ins or not outs:
                raise InputError("a model needs at least one parameter and one output.")
            _check_records(ins, outs)
        by_position = all(item.kind is not item.KEYWORD_ONLY for item in parameters.values())
        kernel = Adapter(function, tuple(parameters), outs, vectorized, by_position)
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        source = code_digest(function, fresh=True)
        if options:  # stores from when the function got them as text must not be resumed
            source = hashlib.sha256(f"{source} values".encode()).hexdigest()[:16]
        floats = (
            [key for key, short in inputs.items() if short is float] if isinstance(inputs, Mapping) else []
        )
        whole = tuple(i.name for i in ins if i.name not in floats and _looks_whole(i, parameters[i.name]))
        prepare = AsDeclared(options, whole, vectorized) if options or whole else None
        return UserModel(
            title,
            summary,
            ins,
            outs,
            kernel,
            prepare=prepare,
            revision=revision,
            source=source,
            function=function,
        )

    return decorate


def _has_values(item: Input) -> bool:
    """Whether some of its options are not text, such as the orders 1 and 2."""
    return not all(isinstance(option, str) for option in item.options)


def _by_label(options: Iterable[Any]) -> dict[str, Any]:
    if any(np.ndim(option) for option in options):
        raise InputError("an option is a word or a number, not a list.")
    return {str(option): option for option in options}


def _looks_whole(item: Input, parameter: inspect.Parameter) -> bool:
    if item.unit != "1" or item.dtype is not float or parameter.annotation in (float, "float"):
        return False
    return parameter.annotation in (int, "int") or isinstance(parameter.default, int)


def _records(declared: Any, kind: Any) -> tuple[Any, ...]:
    def record(name: str, short: Any) -> Any:
        if isinstance(short, kind):
            return dataclasses.replace(short, name=name, long_name=short.long_name or name)
        if isinstance(short, str):
            return kind(name, short or "1", name)
        if isinstance(short, tuple | list):
            if kind is Input:
                return Input(name, "", name, options=tuple(short))
            return Output(name, "1", name, classes=tuple(map(str, short)))
        if short in (float, complex, int, bool):
            return kind(name, "1", name, dtype=short)
        raise InputError(
            f"{name}: declare it by a unit, a type, labels or an {kind.__name__}, not {short!r}."
        )

    if isinstance(declared, Mapping):
        return tuple(record(name, short) for name, short in declared.items())
    items = list(declared) if isinstance(declared, Iterable) and not isinstance(declared, str) else [declared]
    if not all(isinstance(item, str | kind) for item in items):
        what = kind.__name__
        raise InputError(f"give {what.lower()}s as a dict such as {{'size': 'm'}}, or as {what} records.")
    return tuple(record(item, "1") if isinstance(item, str) else record(item.name, item) for item in items)


def _inputs(parameters: Mapping[str, inspect.Parameter], declared: dict[str, Input]) -> tuple[Input, ...]:
    for name in declared.keys() - parameters.keys():
        raise InputError(f"'{name}' is not one of its parameters. {suggest(name, parameters, 'parameters')}")
    found = []
    for name, parameter in parameters.items():
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            raise InputError(f"'{parameter}' cannot be an input. Use plain, named parameters.")
        item = declared.get(name, Input(name, "1", name))
        if item.dtype is bool or (isinstance(parameter.default, bool) and not item.options):
            raise InputError(f"{name}: an input cannot be a bool. Make it an option, such as ('on', 'off').")
        if parameter.default is not parameter.empty and item.default is None:
            item = dataclasses.replace(item, default=parameter.default, optional=parameter.default is None)
        found.append(dataclasses.replace(item, unit="") if item.options else item)
    return tuple(found)


def _check_records(inputs: tuple[Input, ...], outputs: tuple[Output, ...]) -> None:
    for output in outputs:
        if not isinstance(output.dims, tuple | list) or not all(
            isinstance(d, Dimension) for d in output.dims
        ):
            raise InputError(f"{output.name}: give dims as a tuple, such as (Dimension('mode', 3),).")
    dims = [dim for item in outputs for dim in item.dims]
    dims = [dim for position, dim in enumerate(dims) if dim not in dims[:position]]
    records: list[Input | Output] = [*inputs, *outputs]
    names = [item.name for item in records] + [dim.name for dim in dims]
    for position, name in enumerate(names):
        check_name(name, names[:position])
    for item in records:
        with about(item.name):
            if item.dtype not in (float, complex, int, bool):
                raise InputError(f"its dtype is float, complex, int or bool, not {item.dtype!r}.")
            optional = [given.name for given in inputs if given.optional]
            if isinstance(item.only_if, str) or not set(item.only_if) <= set(optional):
                raise InputError(f"only_if is a tuple of inputs that default to None, not {item.only_if!r}.")
            unit = parse_unit(item.unit or "1")
            if abs(unit.size - 1) > 1e-12:
                raise InputError(f"functions work in SI. Declare '{si_unit_of(unit)}', not '{item.unit}'.")
    for given in inputs:
        if given.domain not in ("any", "positive", "nonnegative"):
            raise InputError(f"{given.name}: its domain is 'any', 'positive' or 'nonnegative'.")
        if not _are_words(given.options):
            raise InputError(f"{given.name}: options are a tuple of single words. Write _ for a space.")
    for output in outputs:
        if len(output.classes) > 255 or not _are_words(output.classes) or "none" in output.classes:
            raise InputError(f"{output.name}: classes are at most 255 single words, and 'none' is built in.")
    for dim in dims:
        sizes = [item.name for item in inputs if item.dtype is int]
        if not dim.labels and not (dim.size > 0 if isinstance(dim.size, int) else dim.size in sizes):
            raise InputError(
                f"{dim.name}: a dimension needs labels, a size, or the name of an int input. "
                "Give labels by keyword, and a size as an int."
            )


def _are_words(labels: Any) -> bool:
    return not isinstance(labels, str) and all(str(label).split() == [label] for label in labels)
