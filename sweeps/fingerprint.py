"""A digest of what a user's function computes, so that a store never mixes two versions of it."""

import ast
import contextlib
import dis
import hashlib
import inspect
import textwrap
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def fingerprint(function: Callable[..., Any], containers: bool) -> str:
    """A digest of its code, of the functions of its module that it calls, and of the constants they read.

    Comments and layout do not count. Lists and dicts count only with ``containers``, since a function may
    fill them as it runs.
    """
    module = getattr(function, "__module__", None)
    seen: set[int] = set()

    def describe(value: Any) -> str:
        value = inspect.unwrap(value) if callable(value) else value
        if isinstance(value, types.FunctionType | list | dict):
            if id(value) in seen:
                return ""
            seen.add(id(value))
        if isinstance(value, types.FunctionType) and value.__module__ == module:
            defaults = (value.__defaults__, *sorted((value.__kwdefaults__ or {}).items()))
            return "\n".join([_code(value), describe(defaults), *map(describe, _references(value))])
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "O":
            return hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple) or (containers and isinstance(value, list | dict)):
            return repr([describe(item) for item in (value.items() if isinstance(value, dict) else value)])
        return repr(value) if isinstance(value, int | float | complex | str) else ""

    return hashlib.sha256(describe(function).encode()).hexdigest()[:16]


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


def _references(function: types.FunctionType) -> Iterator[Any]:
    """The global and enclosed values that it reads and never assigns."""
    instructions = list(_instructions(function.__code__))
    assigned = {i.argval for i in instructions if i.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for name in sorted({i.argval for i in instructions if i.opname == "LOAD_GLOBAL"} - assigned):
        yield function.__globals__.get(name)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet bound
            yield None if name in assigned else cell.cell_contents
