"""A table's column as SI values. Its unit may stand in its header, a row, a column, each cell or the spec."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....physics.record import Input
from ...errors import InputError
from ..numerals import NUMERAL, decimal_mark
from ..quantities import Quantity, parse_quantity, scaled
from ..units import Unit, is_usual, parse_unit, require
from ..values import checked, choose_option, from_quantities, wanted_unit
from .delimited import starts_number
from .headings import Heading
from .workbook import Shown

_PLAIN = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?")
_NO_VALUE = re.compile(r"(?i)|-+|\u2014|nan|n/?a|none|null|#[a-z/0]+[!?]?|[-+]?inf(inity)?")
_UNIT_AFTER = re.compile(rf"\(?[-+\u2212]? ?{NUMERAL}(?:[ij]| ?[-+] ?{NUMERAL}[ij])?\)? ?\[?(.*?)\]?")
_PERCENT = 0.01


@dataclass
class Column:
    """The cells under one heading.

    Attributes:
        name: The input or helper that it gives, if any.
        unit: That of its bare numbers, as it was typed.
        row_units: In place of ``unit``, one for each row.
    """

    heading: Heading
    cells: list[Any]
    name: str | None = None
    record: Input | None = None
    unit: str = ""
    row_units: Sequence[str] = ()

    @property
    def is_numeric(self) -> bool:
        """Whether it gives an input or a helper that is a number."""
        return self.name is not None and not (self.record and self.record.options)


def has_no_value(cell: Any) -> bool:
    """Whether it is empty, or a mark such as NaN or #N/A."""
    return isinstance(cell, str) and not starts_number(cell) and _NO_VALUE.fullmatch(cell) is not None


def holds_numbers(cells: Iterable[Any], any_unit: bool = False) -> bool:
    """Whether most of the cells that have a value are quantities, which "3M tape" and "4350B" are not."""

    def is_quantity(cell: Any) -> bool:
        found = _UNIT_AFTER.fullmatch(cell[:200]) if isinstance(cell, str) else None
        if found is None or not found[1] or is_usual(found[1]):
            return found is not None or not isinstance(cell, str)
        with contextlib.suppress(InputError):
            return any_unit and parse_unit(found[1]) is not None
        return False

    votes = [is_quantity(cell) for cell in set(cells) if not has_no_value(cell)]
    return 2 * sum(votes) > len(votes)


def proven_decimal_mark(columns: Iterable[Column]) -> str | None:
    """The decimal mark that the cells prove, "both" if they disagree."""
    cells = {cell for column in columns for cell in column.cells if isinstance(cell, str)}
    if not any("," in cell for cell in cells):
        return None
    marks = {decimal_mark(numeral) for cell in cells for numeral in re.findall(NUMERAL, cell[:200])} - {None}
    return marks.pop() if len(marks) == 1 else "both" if marks else None


def read_column(
    column: Column, lines: Sequence[int], decimal: str | None, *, gaps: bool = False
) -> tuple[np.ndarray, str, bool]:
    """The values, their SI unit, and whether all were bare. With ``gaps``, a cell may have no value."""
    record = column.record
    if column.unit and record and not record.options:
        require(parse_unit(column.unit), wanted_unit(record), column.unit)
    keys: list[Any] = (
        list(zip(column.cells, column.row_units, strict=True)) if column.row_units else column.cells
    )
    parsed: dict[Any, Any] = {}
    for line, key in zip(lines, keys, strict=True):
        if key not in parsed:
            cell, unit = key if column.row_units else (key, column.unit)
            try:
                parsed[key] = (
                    _gap(cell) if gaps and has_no_value(cell) else _cell(cell, unit, record, decimal)
                )
            except InputError as error:
                settle = ' Or set decimal = "," or "." in [table].' * ("decimals or thousands" in str(error))
                error.args = (f"line {line}: {error}{settle}",)
                raise
    places = {key: place for place, key in enumerate(parsed)}
    index = np.fromiter(map(places.__getitem__, keys), np.intp, len(keys))
    if record and record.options:
        return np.array(list(parsed.values()), dtype=str)[index], "", False
    distinct = list(parsed.values())
    typed = [f"{key[0]} {key[1]}" if column.row_units else f"{key} {column.unit}".strip() for key in parsed]
    values, si = from_quantities(distinct, typed, record, (len(distinct),))
    return values[index], si, all(quantity.unit is None for quantity in distinct)


def _gap(cell: str) -> Quantity:
    return Quantity(float(cell) if "inf" in cell.lower() else math.nan, None)


def _cell(cell: Any, unit: str, record: Input | None, decimal: str | None) -> Any:
    if cell == "":
        raise InputError("the cell is empty, or a formula that was never calculated. Fill it in.")
    if record and record.options:
        return choose_option(str(cell), record)
    implied = parse_unit(unit) if unit else None
    if isinstance(cell, Shown):
        quantity = _shown(cell, implied, unit)
    elif not isinstance(cell, str) or (decimal in (None, ".") and _PLAIN.fullmatch(cell)):
        quantity = Quantity(scaled(str(cell), implied), implied)
    else:
        quantity = parse_quantity(cell, decimal, implied, in_table=True)
    if record and quantity.unit and quantity.unit is not implied:
        require(quantity.unit, wanted_unit(record), str(cell))
    if quantity.value.real < 0 or quantity.value.imag or (record and record.dtype is int):
        checked(np.array(quantity.value), record)
    return quantity


def _shown(cell: Shown, implied: Unit | None, unit: str) -> Quantity:
    """The value that the sheet shows."""
    if cell.unit is None:  # 0.05 shown as 5%, which a heading in percent does not divide again
        implied = None if implied and implied.size == _PERCENT and not any(implied.dimensions) else implied
        return Quantity(scaled(str(cell), implied), implied)
    if implied and not (implied[1:] == cell.unit[1:] and math.isclose(implied.size, cell.unit.size)):
        raise InputError(f"its format shows another unit than the column's, {unit}. Make them agree.")
    return Quantity(scaled(str(cell), cell.unit), cell.unit)
