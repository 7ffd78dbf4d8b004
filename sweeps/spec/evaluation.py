"""The functions and operators of expressions, and the value of a tree that `.checking` has passed."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from .syntax import Node

_ROUNDING = 1e-12  # values that differ by less than this share are equal
#: In a checked tree, the name of ``abs`` where its argument is known to be real.
REAL_ABS = "real abs"

# What each function computes, how many arguments it takes (0: two or more), and its rule for dimensions.
_PURE = "exp log log10 log2 sin cos tan arcsin arccos arctan sinh cosh tanh floor ceil round"
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, str]] = {
    **{name: (getattr(np, name), 1, "pure") for name in _PURE.split()},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1, "pure") for name in ("sin", "cos", "tan")},
    **{name: (getattr(np, name), 1, "same") for name in ("abs", "real", "imag", "conj")},
    **{name: (getattr(np, name), 1, "test") for name in ("isnan", "isfinite")},
    **{name: (getattr(np, name), 1, "ratio") for name in ("angle", "sign")},
    "ln": (np.log, 1, "pure"),
    "sqrt": (np.sqrt, 1, "root"),
    "atan2": (np.arctan2, 2, "ratio"),
    "arctan2": (np.arctan2, 2, "ratio"),
    "hypot": (np.hypot, 2, "same"),
    "min": (lambda *x: functools.reduce(np.minimum, x), 0, "same"),
    "max": (lambda *x: functools.reduce(np.maximum, x), 0, "same"),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negative": np.negative,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def names_of(node: Node) -> Iterator[str]:
    if node.op == "name":
        yield node.value
    for operand in node.operands:
        yield from names_of(operand)


def evaluate(tree: Node, values: Mapping[str, Any]) -> np.ndarray:
    """Its value in SI, for arrays that broadcast. What cannot be computed is NaN, without a warning."""
    with np.errstate(all="ignore"):
        return np.asarray(_value(tree, values))


def _value(node: Node, values: Mapping[str, Any]) -> Any:
    if node.op in ("number", "label"):
        return node.value[0] if node.op == "number" else node.value
    if node.op == "name":
        value = np.asarray(values[node.value])
        return value.astype(np.float64) if value.dtype.kind in "iu" else value
    operands = [_value(operand, values) for operand in node.operands]
    if node.op == "call":
        return np.abs(*operands) if node.value == REAL_ABS else FUNCTIONS[node.value][0](*operands)
    result = _OPERATORS[node.op](*operands)
    if node.value == "tolerant":
        close = np.isclose(operands[0], operands[1], rtol=_ROUNDING, atol=0.0)
        return result | close if node.op in ("<=", ">=", "==") else result & ~close
    return result
