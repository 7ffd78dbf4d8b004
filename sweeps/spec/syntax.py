"""The grammar of expressions: text to a tree. Nothing here is ever handed to Python's ``eval``."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from ..errors import InputError
from . import caps
from .quantities import scaled
from .text import match, tidy
from .units import UNIT_NAME, UNIT_POWER, parse_unit

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not")

_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
_NOT, _SIGN = 3, 7
_TYPESET = {"\u2212": "-", "\u00d7": "*", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}
_TYPESET |= {"\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"'}
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(?P<imaginary>j\b)?
    |(?P<name>[^\W\d]\w*)|(?P<label>'[^']*'|"[^"]*")|(?P<symbol>\*\*|[<>=!]=|\S))""",
    re.VERBOSE,
)
_UNIT = re.compile(rf"(\s*|/)({UNIT_NAME})({UNIT_POWER}|[23])?(\w*)")
_HINTS = {
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not'.",
    "~": "Write 'not'.",
    ".": "Attributes do not exist here; for a complex value use real(x) or imag(x).",
}


class Node(NamedTuple):
    """An operator or function with its operands, or a leaf: "number", "label" or "name".

    A number's value is ``(value in SI, its Unit or None)``.
    """

    op: str
    operands: tuple["Node", ...] = ()
    value: Any = None
    depth: int = 1


def parse(text: str, names: Collection[str]) -> Node:
    """The tree of an expression. ``names`` tells the variable in ``5 mm/a`` from the unit in ``5 rad/m``."""
    if len(text) > caps.EXPRESSION_LENGTH:
        raise InputError(f"the expression is longer than {caps.EXPRESSION_LENGTH} characters. Use helpers.")
    parser = _Parser(tidy(text).translate(str.maketrans(_TYPESET)), names)
    tree = parser.expression(0, 0)
    parser.expect("")
    return tree


def clauses(text: str) -> list[str]:
    """The parts of a condition that ``and`` joins at its top level, as they were typed."""
    text, depth, cuts = tidy(text).translate(str.maketrans(_TYPESET)), 0, [0]
    for token in _TOKEN.finditer(text):
        word = token[0].strip().lower()
        depth += (word == "(") - (word == ")")
        if word == "or" and not depth:
            return [text]
        if word == "and" and not depth:
            cuts += token.span()
    return [text[start:stop].strip() for start, stop in zip(cuts[::2], [*cuts[1::2], None], strict=True)]


def _too_deep() -> InputError:
    return InputError(
        f"the expression is nested more than {caps.EXPRESSION_DEPTH} deep, or chains that many terms. "
        "Group terms in brackets, or use helpers."
    )


def _joined(op: str, operands: list[Node]) -> Node:
    """A run of ``and`` or of ``or`` as a balanced tree, so that its length is no depth."""
    half = (len(operands) + 1) // 2
    return (
        _node(op, _joined(op, operands[:half]), _joined(op, operands[half:])) if operands[1:] else operands[0]
    )


def _node(op: str, *operands: Node, value: Any = None) -> Node:
    depth = 1 + max((operand.depth for operand in operands), default=0)
    if depth > caps.EXPRESSION_DEPTH:
        raise _too_deep()
    return Node(op, operands, value, depth)


class _Parser:
    """Precedence climbing, with Python's precedence and its chained comparisons."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names, self.position = text, names, 0

    def peek(self) -> str:
        token = _TOKEN.match(self.text, self.position)
        word = token[0].strip() if token else ""
        return word.lower() if word.lower() in KEYWORDS else {"^": "**", "=": "=="}.get(word, word)

    def take(self) -> re.Match[str]:
        token = _TOKEN.match(self.text, self.position)
        if token is None:
            raise InputError(f"'{self.text}' ends too early. A value or a closing bracket is missing.")
        self.position = token.end()
        return token

    def expect(self, word: str) -> None:
        if self.peek() != word:
            raise self.unexpected(self.take())
        if word:
            self.take()

    def unexpected(self, token: re.Match[str]) -> InputError:
        word = token[0].strip()
        hint = _HINTS.get(word, "An operator, a bracket or a quote may be missing before it.")
        return InputError(f"'{word}' is out of place in '{self.text}'. {hint}")

    def expression(self, least: int, nesting: int) -> Node:
        if nesting > caps.EXPRESSION_DEPTH:
            raise _too_deep()
        left, compared = self.operand(nesting), None
        while _BINDING.get(op := self.peek(), 0) > least:
            self.take()
            right = self.expression(_SIGN if op == "**" else _BINDING[op], nesting + 1)
            if op in ("and", "or"):
                run = [left, right]
                while self.peek() == op:
                    self.take()
                    run.append(self.expression(_BINDING[op], nesting + 1))
                left = _joined(op, run)
            elif op in COMPARISONS and compared is not None:
                if compared.depth > 1 and _has_comparison(compared):  # sharing it would double the work
                    raise InputError(f"'{self.text}' chains comparisons of conditions. Use 'and'.")
                left = _node("and", left, _node(op, compared, right))
            else:
                left = _node(op, left, right)
            compared = right if op in COMPARISONS else None
        return left

    def operand(self, nesting: int) -> Node:
        word, token = self.peek(), self.take()
        if token["number"]:
            return self.number(token)
        if token["label"]:
            return Node("label", value=token["label"][1:-1])
        if word in ("not", "-", "+"):
            inner = self.expression(_NOT if word == "not" else _SIGN, nesting + 1)
            return inner if word == "+" else _node("not" if word == "not" else "negative", inner)
        if word == "(":
            inner = self.expression(0, nesting + 1)
            self.expect(")")
            return inner
        if not token["name"] or word in KEYWORDS:
            raise self.unexpected(token)
        if self.peek() != "(":
            return Node("name", value=match(word, self.names) or word)
        arguments: list[Node] = []
        while not arguments or self.peek() == ",":
            self.take()
            arguments.append(self.expression(0, nesting + 1))
        self.expect(")")
        return _node("call", *arguments, value=word.lower())

    def number(self, token: re.Match[str]) -> Node:
        if re.match(",[0-9]", self.text[self.position : self.position + 2]):
            raise InputError(
                f"the comma after '{token['number']}' in '{self.text}' is ambiguous. "
                "Write decimals with a point, and put a space after a comma between arguments."
            )
        spelled = ""
        while (part := _UNIT.match(self.text, self.position)) and (part[1] == "/") == bool(spelled):
            word = part[0].strip().lstrip("/") if part[4] else part[2]
            if word.lower() in KEYWORDS or (spelled and (part[4] or match(word, self.names))):
                break
            if part[4] or word in self.names:
                raise InputError(
                    f"an operator is missing in '{self.text}'. Write {token['number']} * {word}."
                )
            spelled, self.position = spelled + part[0], part.end()
        unit = parse_unit(spelled) if spelled else None
        value = scaled(token["number"], unit)
        return Node("number", value=(complex(0.0, value) if token["imaginary"] else value, unit))


def _has_comparison(node: Node) -> bool:
    return node.op in COMPARISONS or any(map(_has_comparison, node.operands))
