"""The form of an input that is a structure: lists and tables of numbers, such as the layers of a board.

A family describes the form with these classes, and a spec is checked against it. Every number may be typed
as a quantity or as an expression. A kernel gets plain lists and dicts of SI numbers, one set for each design,
without the keys that were left out or that have their default.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias


class StructureError(ValueError):
    """A structure that cannot be built. The message names the entry, the key and the mend."""


@dataclass(frozen=True)
class Number:
    """A real number in an SI unit."""

    unit: str = "1"
    domain: Literal["any", "positive", "nonnegative"] = "any"
    default: float | None = None
    whole: bool = False


@dataclass(frozen=True)
class Flag:
    """True or false. It is false unless it is given."""


@dataclass(frozen=True)
class Text:
    """Text that is taken as it is."""


@dataclass(frozen=True)
class UnitName:
    """The name of a unit that converts to the SI unit ``of``. It is read as its size."""

    of: str


@dataclass(frozen=True)
class File:
    """A path from the spec's folder. Its table's ``load`` must read it."""


@dataclass(frozen=True)
class Pair:
    """``[x, y]``. With ``one_for_both``, a single number stands for both."""

    item: Number
    one_for_both: bool = False


@dataclass(frozen=True)
class ListOf:
    """A list. Messages call its items by the ``noun``, and count them from 1."""

    item: "Form"
    noun: str
    least: int = 0


@dataclass(frozen=True)
class Table:
    """A table of keys.

    Attributes:
        load: Given the table as it was read, returns it with the content of its `File` in place of the keys
            that name it. So a store holds all that it was computed from. It raises `StructureError`.
    """

    name: str
    keys: Mapping[str, "Form"]
    required: tuple[str, ...] = ()
    load: Callable[[dict[str, Any]], dict[str, Any]] | None = None


@dataclass(frozen=True)
class OneOf:
    """One of several tables. The key ``tag`` gives its name; without a tag, its keys tell which it is."""

    tables: tuple[Table, ...]
    tag: str = ""


Form: TypeAlias = Number | Flag | Text | UnitName | File | Pair | ListOf | Table | OneOf
