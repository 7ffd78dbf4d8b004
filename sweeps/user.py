"""Users' own models: the ``model`` decorator, and finding a model from what a spec names."""

import dataclasses
import importlib
import inspect
import sys
import types
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from .adapters import Adapter
from .catalog import find_model
from .compute import describe_error
from .errors import InputError, about, suggest
from .fingerprint import fingerprint
from .record import Dimension, Input, Model, Output
from .spec.derive import check_name
from .spec.units import parse_unit, si_name

#: The content of each module's file when a spec last named it.
_LOADED: weakref.WeakKeyDictionary[types.ModuleType, bytes] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class UserModel(Model):
    """The record of a decorated function, which can still be called as that function."""

    function: Any = field(default=None, repr=False)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    @property
    def __wrapped__(self) -> Any:
        return self.function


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
        vectorized: It takes arrays that broadcast against each other, instead of one point at a time.
        name: The model's name, by default the function's.
        revision: Raise it when results change for a reason outside the function's module.
    """

    def decorate(function: Callable[..., Any]) -> UserModel:
        title = name or getattr(function, "__name__", "model")
        with about(title):
            parameters = inspect.signature(function).parameters
            ins = _inputs(parameters, {item.name: item for item in _records(inputs, Input, "options")})
            outs = _records(outputs, Output, "classes")
            if not ins or not outs:
                raise InputError("a model needs at least one parameter and one output.")
            _check_records(ins, outs)
        by_position = all(item.kind is not item.KEYWORD_ONLY for item in parameters.values())
        kernel = Adapter(function, tuple(parameters), outs, vectorized, by_position)
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        source = fingerprint(function, fresh=True)
        return UserModel(
            title, summary, ins, outs, kernel, revision=revision, source=source, function=function
        )

    return decorate


def _records(declared: Any, kind: Any, labels: str) -> tuple[Any, ...]:
    def record(name: str, short: Any) -> Any:
        if isinstance(short, kind):
            return dataclasses.replace(short, name=name, long_name=short.long_name or name)
        if isinstance(short, str):
            return kind(name, short or "1", name)
        if isinstance(short, tuple | list):
            return kind(name, "" if kind is Input else "1", name, **{labels: tuple(map(str, short))})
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
            unit = parse_unit(item.unit or "1")
            if abs(unit.size - 1) > 1e-12:
                raise InputError(f"functions work in SI. Declare '{si_name(*unit[1:])}', not '{item.unit}'.")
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


def resolve_model(given: Any, folder: Path = Path()) -> Model:
    """A record from a model, a built-in one's name, or ``module:function`` (sought in ``folder`` first)."""
    if isinstance(given, str):
        if ":" not in given and given.endswith(".py"):
            raise InputError(f"'{given}' is a file. Name the function too: '{given}:function'.")
        given = _imported(given, folder) if ":" in given else find_model(given)
    if not isinstance(given, Model):
        mend = "Decorate it with @metasweep.model(...)." if callable(given) else "Give a model's name."
        raise InputError(f"{given!r:.80} is not a model. {mend}")
    if isinstance(given, UserModel):  # a constant may have been set again since the function was defined
        now = fingerprint(given.function, fresh=False)
        return dataclasses.replace(given, source=given.source[:16] + now)
    return given


def _current(module: types.ModuleType) -> types.ModuleType:
    """The module, run again if its file has been edited since, as happens beside a notebook."""
    file = Path(getattr(module, "__file__", None) or "")
    if file.suffix == ".py" and file.is_file():
        content = file.read_bytes()
        if _LOADED.get(module, content) != content:
            # From the text, as Python takes its bytecode for current after a quick edit of the same length.
            exec(compile(content, str(file), "exec", dont_inherit=True), vars(module))
        _LOADED[module] = content
    return module


def _imported(reference: str, folder: Path) -> Any:
    name, _, attribute = (part.strip() for part in reference.rpartition(":"))
    if name.endswith(".py"):
        folder, name = (folder / name).parent, Path(name).stem
    places = [str(folder.resolve()), str(Path.cwd())]
    sys.path[:0] = places
    importlib.invalidate_caches()
    try:
        module = _current(importlib.import_module(name))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"'{name}' cannot be imported ({describe_error(error)}). It is looked for beside the spec, "
            "in the working folder, and among the installed packages."
        ) from error
    finally:
        for place in places:
            sys.path.remove(place)
    origin = Path(getattr(module, "__file__", None) or "")
    beside = Path(places[0], f"{name}.py")
    if beside.is_file() and origin.resolve() != beside.resolve():
        raise InputError(f"another module '{name}' is loaded already, from {origin}. Rename {beside}.")
    if str(origin.parent) in places:
        cloudpickle.register_pickle_by_value(module)  # workers need not find the file
    if not hasattr(module, attribute):
        models = [key for key, value in vars(module).items() if isinstance(value, Model)]
        raise InputError(f"'{name}' has no '{attribute}'. {suggest(attribute, models, 'models in it')}")
    return getattr(module, attribute)
