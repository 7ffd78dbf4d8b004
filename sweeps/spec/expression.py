"""The one expression language of ``expr``, ``where`` and queries: checking and evaluating it."""

import functools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ...physics.constants import C0, EPS0, MU0
from ..errors import InputError, suggest
from .syntax import COMPARISONS, Node, parse
from .text import choose
from .units import NO_DIMENSIONS, Dimensions, combine, describe, parse_unit

CONSTANTS = {"pi": (np.pi, "1"), "c0": (C0, "m/s"), "mu0": (MU0, "H/m"), "eps0": (EPS0, "F/m")}
_TRUTHS = {"true": True, "false": False}
_ROUNDING = 1e-12

# What each function computes, how many arguments it takes (0: two or more), and its rule for dimensions.
_PURE = "exp log log10 log2 sin cos tan arcsin arccos arctan sinh cosh tanh floor ceil round"
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, str]] = {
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
_REAL_ONLY = {"<", "<=", ">", ">=", "min", "max", "floor", "ceil", "atan2", "arctan2", "hypot"}
_MAKE_REAL = {"abs", "real", "imag", "angle"}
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


@dataclass(frozen=True)
class Kind:
    """What a name or an expression stands for.

    Attributes:
        dimensions: Of a number. None for one made of bare numbers, which is SI of whatever it meets.
        labels: Those that a label can take; none for free text.
        coded: Its values are positions in ``labels``, as in a class variable.
        typed: It is an input, so that a difference of rounding alone counts as none in a comparison.
    """

    type: Literal["number", "condition", "label"]
    dimensions: Dimensions | None = None
    labels: tuple[str, ...] = ()
    coded: bool = False
    complex: bool = False
    typed: bool = True


@dataclass(frozen=True)
class Expression:
    """A checked expression. Call it with a mapping of SI arrays that broadcast against each other."""

    text: str
    tree: Node
    kind: Kind

    @classmethod
    def parse(cls, text: str, kinds: Mapping[str, Kind]) -> "Expression":
        """Parse the text, and check its names, types and dimensions against the variables' kinds."""
        tree, kind = _check(_parse(text, kinds), kinds)
        return cls(text, tree, kind)

    @classmethod
    def condition(cls, text: str, kinds: Mapping[str, Kind]) -> "Expression":
        """As `parse`, for an expression that must be true or false."""
        expression = cls.parse(text, kinds)
        if expression.kind.type != "condition":
            raise InputError(f"'{text}' is not a condition. Compare it with something, as in 'x > 0'.")
        return expression

    @property
    def names(self) -> frozenset[str]:
        """The variables that it uses."""
        return frozenset(_names(self.tree))

    def __call__(self, values: Mapping[str, Any]) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.asarray(_evaluate(self.tree, values))


def names_in(text: str, known: Collection[str]) -> set[str]:
    """The variables that the text uses, spelled as in ``known`` where they are in it."""
    return {name for name in _names(_parse(text, known)) if name in known or not _builtin(name)}


def _builtin(name: str) -> bool:
    return name in CONSTANTS or name in _TRUTHS


def _parse(text: str, names: Collection[str]) -> Node:
    return parse(text, [*CONSTANTS, *_TRUTHS, *names])


def _names(node: Node) -> Iterator[str]:
    if node.op == "name":
        yield node.value
    for operand in node.operands:
        yield from _names(operand)


def _evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    if node.op in ("number", "label"):
        return node.value[0] if node.op == "number" else node.value
    if node.op == "name":
        value = np.asarray(values[node.value])
        return value.astype(np.float64) if value.dtype.kind in "iu" else value
    operands = [_evaluate(operand, values) for operand in node.operands]
    if node.op == "call":
        return _FUNCTIONS[node.value][0](*operands)
    result = _OPERATORS[node.op](*operands)
    if node.value == "tolerant":
        close = np.isclose(operands[0], operands[1], rtol=_ROUNDING, atol=0.0)
        return result | close if node.op in ("<=", ">=", "==") else result & ~close
    return result


def _check(node: Node, kinds: Mapping[str, Kind]) -> tuple[Node, Kind]:
    """The node with constants and labels resolved, and its kind."""
    if node.op == "number":
        value, unit = node.value
        kind = Kind("number", unit and unit.dimensions, complex=isinstance(value, complex))
        return node._replace(value=(value, None)), kind
    if node.op == "label":
        return node, Kind("label")
    if node.op == "name":
        return _check_name(node, kinds)
    operands, parts = zip(*(_check(operand, kinds) for operand in node.operands), strict=True)
    node = node._replace(operands=operands)
    what = node.value if node.op == "call" else node.op.replace("negative", "-")
    types = {part.type for part in parts}
    if node.op in ("and", "or", "not"):
        if types != {"condition"}:
            raise InputError(f"'{what}' works on conditions, such as 'x > 0', not on plain values.")
        return node, Kind("condition")
    if node.op in ("==", "!=") and types != {"number"}:
        if len(types) > 1:
            raise InputError(
                f"'{what}' compares a {parts[0].type} with a {parts[1].type}. Labels take quotes."
            )
        return _resolve_labels(node, parts), Kind("condition")
    if types != {"number"}:
        raise InputError(f"'{what}' works on numbers, not on a {(types - {'number'}).pop()}.")
    is_complex, typed = any(part.complex for part in parts), all(part.typed for part in parts)
    if is_complex and what in _REAL_ONLY:
        raise InputError(f"'{what}' needs real numbers. Use real(x), imag(x) or abs(x).")
    if node.op in COMPARISONS:
        _common(what, parts)
        tolerant = typed or what in ("==", "!=")
        return node._replace(value="tolerant" if tolerant else None), Kind("condition")
    dimensions = _call(what, parts) if node.op == "call" else _arithmetic(node, what, parts)
    if node.op == "call" and _FUNCTIONS[what][2] == "test":
        return node, Kind("condition")
    return node, Kind("number", dimensions, complex=is_complex and what not in _MAKE_REAL, typed=typed)


def _check_name(node: Node, kinds: Mapping[str, Kind]) -> tuple[Node, Kind]:
    name = node.value
    if name in kinds:
        return node, kinds[name]
    if name in _TRUTHS:
        return Node("number", value=(_TRUTHS[name], None)), Kind("condition")
    if name in CONSTANTS:
        value, unit = CONSTANTS[name]
        dimensions = None if unit == "1" else parse_unit(unit).dimensions
        return Node("number", value=(value, None)), Kind("number", dimensions)
    if any(name.lower() in kind.labels for kind in kinds.values()):
        raise InputError(f"{name} is a label. Put it in quotes: '{name}'.")
    raise InputError(f"'{name}' is not defined. {suggest(name, [*kinds, *CONSTANTS], 'names')}")


def _resolve_labels(node: Node, parts: tuple[Kind, ...]) -> Node:
    operands = list(node.operands)
    for side, other in ((0, parts[1]), (1, parts[0])):
        if operands[side].op == "label" and other.labels:
            label = choose(operands[side].value, other.labels, "labels")
            coded = Node("number", value=(other.labels.index(label), None))
            operands[side] = coded if other.coded else Node("label", value=label)
        elif other.coded and (other.labels, True) != (parts[side].labels, parts[side].coded):
            raise InputError("a class can be compared only with one of its labels, in quotes.")
    return node._replace(operands=tuple(operands))


def _common(what: str, parts: tuple[Kind, ...]) -> Dimensions | None:
    found = list(dict.fromkeys(part.dimensions for part in parts if part.dimensions is not None))
    if len(found) > 1:
        raise InputError(f"'{what}' mixes {describe(found[0])} with {describe(found[1])}. Check the units.")
    return found[0] if found else None


def _arithmetic(node: Node, what: str, parts: tuple[Kind, ...]) -> Dimensions | None:
    if what in ("+", "-") or all(part.dimensions is None for part in parts):
        return _common(what, parts)
    left, right = (part.dimensions or NO_DIMENSIONS for part in parts)
    if what != "**":
        return combine(left, right, 1 if what == "*" else -1)
    if right != NO_DIMENSIONS:
        raise InputError(f"an exponent must be a pure number, not {describe(right)}.")
    if left == NO_DIMENSIONS:
        return left
    exponent: Any = (
        np.nan if set(_names(node.operands[1])) else Expression("", node.operands[1], parts[1])({})
    )
    if parts[1].complex or not abs(exponent) <= 12:
        raise InputError(f"{describe(left)} can be raised only to a fixed power of at most 12.")
    return combine(NO_DIMENSIONS, left, Fraction(float(exponent)).limit_denominator(1000))


def _call(name: str, parts: tuple[Kind, ...]) -> Dimensions | None:
    if name not in _FUNCTIONS:
        raise InputError(f"there is no function '{name}'. {suggest(name, _FUNCTIONS, 'functions')}")
    _, count, rule = _FUNCTIONS[name]
    if len(parts) != count if count else len(parts) < 2:
        raise InputError(f"'{name}' takes {count or '2 or more'} argument(s), not {len(parts)}.")
    dimensions = _common(name, parts)
    if dimensions is None or rule == "same":
        return dimensions
    if rule == "pure" and dimensions != NO_DIMENSIONS:
        raise InputError(f"'{name}' needs a pure number, not {describe(dimensions)}. Divide by a unit value.")
    return combine(NO_DIMENSIONS, dimensions, Fraction(1, 2)) if rule == "root" else NO_DIMENSIONS
