"""Units that a table states apart from its header: in the row below it, in a column, or in the spec."""

import contextlib
import re
from collections.abc import Mapping, Sequence

from ...errors import InputError, about, suggest
from ..text import match
from ..units import is_usual, parse_unit, require
from ..values import wanted_unit
from .columns import Column
from .headings import as_name


def take_unit_row(columns: Sequence[Column]) -> bool:
    """Use the first row as units, and remove it, if the inputs have nothing there but units that agree."""
    below = [str(column.cells[0]).strip("[]()- ") for column in columns]
    pairs = [
        (column.unit, new) for column, new in zip(columns, below, strict=True) if column.is_numeric and new
    ]
    try:
        agree = all(parse_unit(new) == parse_unit(old or new) for old, new in pairs)
    except InputError:
        return False
    dashes = {str(column.cells[0]) for column in columns if column.is_numeric} in ({"-"}, {"[-]"}, {"[]"})
    if not agree or (all(new == "1" for _, new in pairs) and not dashes):
        return False
    for column, new in zip(columns, below, strict=True):
        column.unit = column.unit or (new if column.is_numeric or is_usual(new) else "")
        del column.cells[0]
    return True


def _fits(unit: str, column: Column) -> bool:
    """Whether the input could be in that unit. A pure number takes none by its dimension alone."""
    if column.record is None or not column.is_numeric or wanted_unit(column.record) == "1":
        return False
    with contextlib.suppress(InputError):
        require(parse_unit(unit), wanted_unit(column.record), unit)
        return column.record.unit != "rad" or parse_unit(unit).angle == 1
    return False


def take_unit_columns(columns: Sequence[Column]) -> None:
    """Give the units in a column ``unit`` to the inputs that they fit, and those in ``a_unit`` to ``a``.

    Of several columns ``unit``, each belongs to the one on its left.
    """
    owners = {
        place: found[1] or ""
        for place, column in enumerate(columns)
        if column.name is None
        and (found := re.fullmatch(r"(?:(.+)_)?units?\d*", as_name(column.heading.name)))
    }
    for place, owner in owners.items():
        source = columns[place]
        units = [str(cell).strip("[]() ") for cell in source.cells]
        stated = [unit for unit in dict.fromkeys(units) if is_usual(unit)]
        targets = [column for column in columns if owner and as_name(column.heading.name) == owner]
        if not targets and (owner or list(owners.values()).count("") == 1):
            targets = [column for column in columns if any(_fits(unit, column) for unit in stated)]
            targets = [column for column in targets if not column.unit] or targets
        if not targets and not owner and place:
            left = columns[place - 1]
            targets = [left] if left.record is None or list(owners.values()).count("") > 1 else []
        for target in targets if stated else ():
            with about(f"column '{source.heading.text}'"):
                _give(target, units)


def _give(target: Column, units: list[str]) -> None:
    for unit in filter(None, dict.fromkeys(units)):
        if target.record and target.is_numeric:
            require(parse_unit(unit), wanted_unit(target.record), unit)
        if target.name and target.unit and parse_unit(unit) != parse_unit(target.unit):
            raise InputError(
                f"it says {unit}, but '{target.heading.text}' says {target.unit}. Make them agree."
            )
    if not target.unit and not (target.record and target.record.options):
        target.row_units = units


def take_spec_units(columns: Sequence[Column], units: Sequence[str] | Mapping[str, str]) -> None:
    """A table of units names its columns. A list, such as a solver's project units, goes by dimension."""
    if not isinstance(units, Mapping):
        for place, unit in enumerate(units):
            if any(parse_unit(unit)[1:] == parse_unit(other)[1:] for other in units[:place]):
                raise InputError(
                    f"'{unit}' is the second unit of its kind. Name the columns: {{ a = \"mm\" }}."
                )
            for column in columns:
                column.unit = (
                    unit if not (column.unit or column.row_units) and _fits(unit, column) else column.unit
                )
        return
    known = {words: column for column in columns for words in (column.heading.text, column.heading.name)}
    for name, unit in units.items():
        if (found := match(name, known)) is None:
            raise InputError(f"there is no column '{name}'. {suggest(name, known, 'columns')}")
        column = known[found]
        stated = {
            *filter(None, column.row_units),
            column.unit if column.name or is_usual(column.unit) else "",
        }
        with about(name):
            if other := next((one for one in stated if one and parse_unit(one) != parse_unit(unit)), None):
                raise InputError(f"the table says {other}, not {unit}. Make them agree.")
        column.unit, column.row_units = unit, ()
