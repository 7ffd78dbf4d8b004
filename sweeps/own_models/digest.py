"""A digest of what a user's function computes, so that a store never mixes two versions of it."""

import ast
import contextlib
import dataclasses
import dis
import enum
import functools
import hashlib
import inspect
import textwrap
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_CHANGING_METHODS = "append extend insert add update setdefault pop popitem remove discard clear sort fill"


def code_digest(function: Callable[..., Any], fresh: bool) -> str:
    """A digest of its code, of the functions and classes of its module that it uses, and of their constants.

    Comments and layout do not count. What it may change as it runs, such as a cache or a counter, counts
    only while the function is ``fresh``.
    """
    walk = _Walk(_module_of(function), fresh)
    text = walk.describe(function)
    if walk.changed and not fresh:
        text = _Walk(walk.module, fresh, left_out=walk.changed).describe(function)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _module_of(function: Any) -> str | None:
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _module_of(function.func)
    return getattr(function, "__module__", None)


@dataclasses.dataclass
class _Walk:
    """Describes a value and all that it leads to. The sets hold ids; ``changed`` is what code writes into."""

    module: str | None
    fresh: bool
    left_out: set[int] = dataclasses.field(default_factory=set)
    changed: set[int] = dataclasses.field(default_factory=set)
    seen: dict[int, Any] = dataclasses.field(default_factory=dict)

    def describe(self, value: Any) -> str:
        value = inspect.unwrap(value) if callable(value) else value
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "O":
            return "" if id(value) in self.left_out else hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, int | float | complex | str | range | enum.Enum):
            return repr(value)
        if isinstance(value, tuple):
            return repr([self.describe(item) for item in value])
        if id(value) in self.seen or id(value) in self.left_out:
            return ""
        self.seen[id(value)] = value  # kept alive, so that no other value gets its id
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self.describe, value)))
        if isinstance(value, list | dict):
            return self.describe(tuple(value.items() if isinstance(value, dict) else value))
        if isinstance(value, functools.partial):
            return self.describe((value.func, value.args, value.keywords))
        if isinstance(value, types.MethodType):
            return self.describe((value.__func__, value.__self__))
        if isinstance(value, property):
            return self.describe(value.fget)
        if isinstance(value, types.FunctionType) and value.__module__ == self.module:
            return self.function(value)
        if isinstance(value, type) and value.__module__ == self.module:
            return self.describe(
                (*value.__bases__, *_members(value, "__init__", "__post_init__", "__call__"))
            )
        if isinstance(value, type | np.ufunc) or inspect.isroutine(value):
            return str(getattr(value, "__name__", ""))
        is_own = type(value).__module__ == self.module
        if is_own or isinstance(value, types.SimpleNamespace):
            holds_settings = not is_own or dataclasses.is_dataclass(value)
            return self.describe((type(value), *(_members(value) if holds_settings or self.fresh else ())))
        return ""

    def function(self, function: types.FunctionType) -> str:
        references, changed = dict(_references(function)), _changed_names(function.__code__)
        defaults = (function.__defaults__, *sorted((function.__kwdefaults__ or {}).items()))
        held = references | _defaults(function)
        self.changed |= {id(held[name]) for name in changed & held.keys()}
        return "\n".join([_code(function), self.describe(defaults), *map(self.describe, references.values())])


def _members(owner: Any, *special: str) -> list[tuple[str, Any]]:
    """The attributes of a class or an object, without those that Python itself adds."""
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    members = {item.name: getattr(owner, item.name, None) for item in fields} | {
        **getattr(owner, "__dict__", {})
    }
    return sorted(item for item in members.items() if not item[0].startswith("__") or item[0] in special)


def _defaults(function: types.FunctionType) -> dict[str, Any]:
    code = function.__code__
    last_first = zip(
        code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False
    )
    return dict(last_first) | (function.__kwdefaults__ or {})


def _changed_names(code: types.CodeType) -> set[str]:
    """The names that stand first in ``name[key] = ...``, ``name.key = ...`` or ``name.append(...)``."""
    placed = [
        (i, (i.positions.lineno, i.positions.col_offset))
        for i in _instructions(code)
        if i.positions and i.positions.col_offset is not None
    ]
    writes = {
        start
        for i, start in placed
        if i.opname in ("STORE_SUBSCR", "STORE_SLICE", "STORE_ATTR", "DELETE_SUBSCR")
        or (i.opname in ("LOAD_METHOD", "LOAD_ATTR") and i.argval in _CHANGING_METHODS.split())
    }
    loads = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")
    # From Python 3.13 one instruction may handle two locals, and then only its line tells where they stand.
    lines = {line for line, _ in writes}
    pairs = [i.argval for i, (line, _) in placed if line in lines and i.opname.count("_FAST") == 2]
    singles = (i.argval for i, start in placed if start in writes and i.opname.startswith(loads))
    return set(singles).union(*pairs)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, types.CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction


def _code(function: types.FunctionType) -> str:
    with contextlib.suppress(OSError, SyntaxError):
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        if isinstance(tree, ast.FunctionDef):
            tree.decorator_list = []
            if ast.get_docstring(tree) is not None:
                del tree.body[0]
            return ast.unparse(tree)
    # A lambda, or a function typed at the prompt. Sets are sorted, as their order differs between processes.
    steps = [
        (i.opname, sorted(map(repr, i.argval)) if isinstance(i.argval, frozenset) else i.argval)
        for i in _instructions(function.__code__)
    ]
    return repr(steps)


def _references(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """The global and enclosed names and values that it reads and never assigns."""
    instructions = list(_instructions(function.__code__))
    assigned = {i.argval for i in instructions if i.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for name in sorted({i.argval for i in instructions if i.opname == "LOAD_GLOBAL"} - assigned):
        yield name, function.__globals__.get(name)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet bound
            yield name, None if name in assigned else cell.cell_contents
