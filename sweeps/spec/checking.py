"""Checking the names, types and dimensions in an expression, and resolving its constants and labels."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ...physics.constants import C0, EPS0, MU0
from ..errors import InputError, suggest
from .evaluation import FUNCTIONS, REAL_ABS, evaluate, names_of
from .syntax import COMPARISONS, Node
from .text import choose
from .units import NO_DIMENSIONS, Dimensions, combine, describe, effective_unit, parse_unit

CONSTANTS = {"pi": (np.pi, "1"), "c0": (C0, "m/s"), "mu0": (MU0, "H/m"), "eps0": (EPS0, "F/m")}
TRUTHS = {"true": True, "false": False}
_REAL_ONLY = {"<", "<=", ">", ">=", "min", "max", "floor", "ceil", "atan2", "arctan2", "hypot"}
_MAKE_REAL = {"abs", "real", "imag", "angle"}


@dataclass(frozen=True)
class Kind:
    """What a name or an expression stands for.

    Attributes:
        dimensions: Of a number. None for one made of bare numbers, which is SI of whatever it meets.
        labels: Those that a label can take; none for free text.
        coded: Its values are positions in ``labels``, as in a class variable.
        typed: It is an input, so that a difference of rounding alone counts as none in a comparison.
        unit: Of a variable, as its attribute gives it.
        size: The SI size of the unit of a bare number beside it. It is 1 unless a user has put a variable
            into a unit of their own.
        decibels: It is a "level" in dB, or it holds a number that was "typed" in dB, and so must not meet
            a plain ratio.
        masked: It is a plain number in a dataset that xarray has masked, which makes a float of a flag.
    """

    type: Literal["number", "condition", "label"]
    dimensions: Dimensions | None = None
    labels: tuple[str, ...] = ()
    coded: bool = False
    complex: bool = False
    typed: bool = True
    unit: str = ""
    size: float = 1.0
    decibels: Literal["", "level", "typed"] = ""
    masked: bool = False

    @classmethod
    def of_number(
        cls, unit: str, long_name: str = "", *, complex: bool = False, typed: bool = True
    ) -> "Kind":
        """That of a variable in this unit. Without one that is understood, it has no known dimension."""
        kind = cls("number", complex=complex, typed=typed, unit=unit)
        try:
            found = parse_unit(effective_unit(unit, long_name))
        except InputError:
            return kind
        level: Any = "level" if found.decibel else ""
        return replace(kind, dimensions=found.dimensions, size=found.size, decibels=level) if unit else kind


def joins_alike(node: Node) -> bool:
    """Whether its operands must be of one dimension."""
    return node.op in (*COMPARISONS, "+", "-") or (
        node.op == "call" and node.value in ("min", "max", "hypot")
    )


def check(node: Node, kinds: Mapping[str, Kind]) -> tuple[Node, Kind]:
    """The node with constants and labels resolved, and its kind."""
    if node.op == "number":
        value, unit = node.value
        kind = Kind("number", unit and unit.dimensions, complex=isinstance(value, complex))
        return node._replace(value=(value, None)), replace(
            kind, decibels="typed" if unit and unit.decibel else ""
        )
    if node.op == "label":
        return node, Kind("label")
    if node.op == "name":
        return _check_name(node, kinds)
    operands, parts = zip(*(check(operand, kinds) for operand in node.operands), strict=True)
    node = node._replace(operands=operands)
    what = node.value if node.op == "call" else node.op.replace("negative", "-")
    types = {part.type for part in parts}
    if node.op in ("and", "or", "not"):
        if types != {"condition"}:
            mend = masked_mend(operands, parts)
            raise InputError(
                f"'{what}' works on conditions, such as 'x > 0', not on plain values. {mend}".strip()
            )
        return node, Kind("condition")
    if node.op in ("==", "!=") and types != {"number"}:
        if (numeral := _as_numerals(node, parts)) is not None:
            return numeral, Kind("condition")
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
    if alike := joins_alike(node):
        _check_alike(what, parts)
        node = _bare_in_own_unit(node, parts)
    if node.op in COMPARISONS:
        _common(what, parts)
        tolerant = typed or what in ("==", "!=")
        return node._replace(value="tolerant" if tolerant else None), Kind("condition")
    dimensions = _call(what, parts) if node.op == "call" else _arithmetic(node, what, parts)
    if node.op == "call" and FUNCTIONS[what][2] == "test":
        return node, Kind("condition")
    kind = Kind("number", dimensions, complex=is_complex and what not in _MAKE_REAL, typed=typed)
    node = node._replace(value=REAL_ABS) if what == "abs" and not is_complex else node
    if alike or what in ("-", "abs", "real", "imag", "conj"):
        return node, replace(kind, size=_shared_size(parts), decibels=max(part.decibels for part in parts))
    if node.op in ("*", "/"):
        return node, _product(kind, node.op, *parts)
    return node, replace(kind, decibels="level" if what in ("log10", "log", "ln") else "")


def masked_mend(nodes: Iterable[Node], kinds: Iterable[Kind]) -> str:
    """What to do about a number that stands for a condition, if it may have been one."""
    for node, kind in zip(nodes, kinds, strict=True):
        if kind.masked and node.op == "name":
            return (
                f"Masking a dataset, as xarray's `where` does, turns true and false into floats. Write "
                f"'{node.value} == 1', or leave the dataset whole and add status == 'ok' to the condition."
            )
    return ""


def _product(kind: Kind, op: str, left: Kind, right: Kind) -> Kind:
    decibels = "" if right.decibels and op == "/" else max(left.decibels, right.decibels)
    size = (
        left.size
        if right.dimensions is None
        else right.size
        if left.dimensions is None and op == "*"
        else 1.0
    )
    return replace(kind, size=size, decibels=decibels)


def _check_alike(what: str, parts: tuple[Kind, ...]) -> None:
    """Refuse what dimensions alone would let pass: decibels beside a ratio, or a unit that is not known."""
    known = [part for part in parts if part.dimensions is not None]
    if any(part.decibels == "typed" for part in parts) and not all(part.decibels for part in known):
        raise InputError(
            f"'{what}' mixes decibels with a value that is not in decibels. "
            "Take 20 * log10(abs(x)) of an amplitude, or leave out the dB."
        )
    for part in parts:
        if part.dimensions is None and part.unit and any(one.dimensions != NO_DIMENSIONS for one in known):
            raise InputError(f"the unit '{part.unit}' cannot be converted. Compare with a bare number.")


def _shared_size(parts: tuple[Kind, ...]) -> float:
    sizes = {part.size for part in parts if part.dimensions is not None}
    return sizes.pop() if len(sizes) == 1 else 1.0


def _bare_in_own_unit(node: Node, parts: tuple[Kind, ...]) -> Node:
    """Beside a variable that a user has put into millimetres, a bare number is millimetres too."""
    size, pairs = _shared_size(parts), zip(node.operands, parts, strict=True)
    return node._replace(
        operands=tuple(_times(one, size) if part.dimensions is None else one for one, part in pairs)
    )


def _times(node: Node, size: float) -> Node:
    return node if size == 1 else Node("*", (node, Node("number", value=(size, None))))


def _as_numerals(node: Node, parts: tuple[Kind, ...]) -> Node | None:
    """``order == 2`` for labels that are numerals, or ``lot == '7'`` for numbers. Otherwise None."""
    for side, other in ((0, parts[1]), (1, parts[0])):
        leaf, operands = node.operands[side], list(node.operands)
        if leaf.op == "number" and parts[side].type == "number" and not other.coded:
            label = next((one for one in other.labels if _numeral(one) == leaf.value[0]), None)
            operands[side] = Node("label", value=label)
            return None if label is None else node._replace(operands=tuple(operands))
        if leaf.op == "label" and other.dimensions == NO_DIMENSIONS and _numeral(leaf.value) is not None:
            operands[side] = Node("number", value=(_numeral(leaf.value), None))
            return node._replace(operands=tuple(operands))
    return None


def _numeral(label: str) -> float | None:
    try:
        return float(label)
    except ValueError:
        return None


def _check_name(node: Node, kinds: Mapping[str, Kind]) -> tuple[Node, Kind]:
    name = node.value
    if name in kinds:
        return _times(node, kinds[name].size), kinds[name]
    if name in TRUTHS:
        return Node("number", value=(TRUTHS[name], None)), Kind("condition")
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
    exponent: Any = np.nan if set(names_of(node.operands[1])) else evaluate(node.operands[1], {})
    if parts[1].complex or not abs(exponent) <= 12:
        raise InputError(f"{describe(left)} can be raised only to a fixed power of at most 12.")
    return combine(NO_DIMENSIONS, left, Fraction(float(exponent)).limit_denominator(1000))


def _call(name: str, parts: tuple[Kind, ...]) -> Dimensions | None:
    if name not in FUNCTIONS:
        raise InputError(f"there is no function '{name}'. {suggest(name, FUNCTIONS, 'functions')}")
    _, count, rule = FUNCTIONS[name]
    if len(parts) != count if count else len(parts) < 2:
        raise InputError(f"'{name}' takes {count or '2 or more'} argument(s), not {len(parts)}.")
    dimensions = _common(name, parts)
    if dimensions is None or rule == "same":
        return dimensions
    if rule == "pure" and dimensions != NO_DIMENSIONS:
        raise InputError(f"'{name}' needs a pure number, not {describe(dimensions)}. Divide by a unit value.")
    return combine(NO_DIMENSIONS, dimensions, Fraction(1, 2)) if rule == "root" else NO_DIMENSIONS
