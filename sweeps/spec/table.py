"""A table of designs: one column for each input, with units in the header or in the cells."""

import contextlib
import difflib
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.record import Input, Model
from ..errors import InputError, about
from ..space.space import Variable
from .binding import unknown_input
from .numerals import NUMERAL, decimal_mark
from .other_models import is_missing_effect
from .quantities import Quantity, parse_quantity, scaled
from .schema import Table
from .sheets import Row, read_rows
from .text import choose, fold, match
from .units import Unit, parse_unit, require
from .values import checked, from_quantities, wanted_unit

_HEADER = re.compile(r"#?\s*(?P<name>.*?)\s*(?:\[(?P<square>.*)\]|\((?P<round>.*)\)|/(?P<slash>.*))?", re.S)
_IDENTIFIERS = ("", "id", "no", "nr", "design", "name", "label", "note", "notes", "comment", "comments")


def read_table(path: Path, options: Table, model: Model, helpers: Collection[str]) -> dict[str, Variable]:
    """The table's columns as variables along ``design``. ``helpers`` are the names that expressions use."""
    known = [*(item.name for item in model.inputs), *helpers]
    (_, header), *rows = read_rows(
        path, options, lambda cells: sum(match(_split(cell)[0], known) is not None for cell in cells)
    )
    header = header[: max(i for i, cell in enumerate(header) if cell != "") + 1]
    rows = [(line, cells) for line, cells in rows if cells[: len(header)] != header and not _remark(cells)]
    names, units = map(list, zip(*map(_split, header), strict=True))
    proper = [match(name, known) for name in names]
    # A helper with no number in its column is a label, as in where = "name != 'spare'".
    proper = [
        name
        if name is None or model.input(name) or _has_numbers(row[i] for _, row in rows if len(row) > i)
        else None
        for i, name in enumerate(proper)
    ]
    numeric = [i for i, name in enumerate(proper) if name and not ((r := model.input(name)) and r.options)]
    if rows and (below := _unit_row(rows[0][1], units, numeric)):
        units, rows = below, rows[1:]
    if not rows:
        raise InputError("there is no design below the header. Add a row for each.")
    for line, cells in rows:
        if any(cell != "" for cell in cells[len(header) :]):
            raise InputError(
                f"line {line} has more cells than the header has names. "
                "If its commas mark decimals, separate the cells with semicolons."
            )
        cells += [""] * (len(header) - len(cells))

    decimal = options.decimal or _decimal_mark(rows, numeric)
    columns: dict[str, Variable] = {}
    for i, name in enumerate(proper):
        by_line = {line: row[i] for line, row in rows}
        with about(f"column '{header[i]}'"):
            if name is None:
                column = _note(names[i], by_line, model, options.keep)
            else:
                record = model.input(name)
                values, unit = _column(by_line, units[i], record, decimal)
                column = Variable(name, unit, record.long_name if record else name, ("design",), values)
            if column is not None and columns.setdefault(column.name, column) is not column:
                raise InputError("there are two columns of that name. Remove one.")
    return columns


def _split(cell: Any) -> tuple[str, str]:
    """A header cell's name and unit."""
    found = _HEADER.fullmatch(str(cell)[:200])
    assert found is not None
    unit = (found["square"] or found["round"] or found["slash"] or "").strip()
    return found["name"], "" if unit == "-" else unit


def _remark(cells: list[Any]) -> bool:
    """Whether a row is a comment. One that starts with a spreadsheet's #REF! or with #3 is data."""
    return re.match(r"#(\s|#|$)", str(cells[0])) is not None


def _unit_row(cells: list[Any], above: list[str], numeric: list[int]) -> list[str] | None:
    """The columns' units, if those of numbers hold nothing but units here, which agree with the header's."""
    padded = enumerate([*cells, *[""] * len(above)])
    below = [str(cell).strip("[]()- ") if i in numeric else "" for i, cell in padded]
    pairs = list(zip(above, below, strict=False))
    with contextlib.suppress(InputError):
        agree = [parse_unit(new) == parse_unit(old or new) for old, new in pairs if new]
        if all(agree) and any(new not in ("", "1") for _, new in pairs):
            return [old or new for old, new in pairs]
    return None


def _has_numbers(cells: Iterable[Any]) -> bool:
    return any(re.match(r"\(?[-+\u2212]?[.,]?\d", str(cell)) for cell in cells)


def _decimal_mark(rows: list[Row], columns: list[int]) -> str | None:
    """The decimal mark that the table's cells prove, "both" if they disagree."""
    cells = {cells[i] for _, cells in rows for i in columns if isinstance(cells[i], str)}
    if not any("," in cell for cell in cells):
        return None
    marks = {decimal_mark(numeral) for cell in cells for numeral in re.findall(NUMERAL, cell[:200])} - {None}
    return marks.pop() if len(marks) == 1 else "both" if marks else None


def _column(
    cells: dict[int, Any], unit: str, record: Input | None, decimal: str | None
) -> tuple[np.ndarray, str]:
    implied = parse_unit(unit) if unit else None
    if implied and record and not record.options:
        require(implied, wanted_unit(record), unit)
    parsed: dict[Any, Any] = {}
    for line, cell in cells.items():
        if cell not in parsed:
            try:
                parsed[cell] = _cell(cell, implied, record, decimal)
            except InputError as error:
                settle = (
                    ' Or set decimal = "," or "." in [table].'
                    if "decimals or thousands" in str(error)
                    else ""
                )
                error.args = (f"line {line}: {error}{settle}",)
                raise
    found = [parsed[cell] for cell in cells.values()]
    if record and record.options:
        return np.array(found, dtype=str), ""
    return from_quantities(found, list(cells.values()), record, (len(found),))


def _cell(cell: Any, implied: Unit | None, record: Input | None, decimal: str | None) -> Any:
    if cell == "":
        raise InputError("the cell is empty, or a formula that was never calculated. Fill it in.")
    if record and record.options:
        return choose(cell, record.options)
    if isinstance(cell, str):
        quantity = parse_quantity(cell, decimal, implied)
    else:
        quantity = Quantity(scaled(repr(cell), implied), implied)
    if record and quantity.unit is not implied and quantity.unit:
        require(quantity.unit, wanted_unit(record), cell)
    if quantity.value.real < 0 or quantity.value.imag:
        checked(np.array(quantity.value), record)
    return quantity


def _note(name: str, cells: dict[int, Any], model: Model, keep: list[str]) -> Variable | None:
    """A column that no input takes, as labels. One that may be a mistyped input is refused."""
    texts = [str(cell) for cell in cells.values()]
    key = re.sub(r"\W", "", fold(name)).strip("_")
    if is_missing_effect(key, model):
        raise unknown_input(key, model)
    if key not in _IDENTIFIERS and match(name, keep) is None:
        inputs = [item.name for item in model.inputs]
        if _has_numbers(texts) or difflib.get_close_matches(key, inputs, cutoff=0.75):
            error = unknown_input(name, model, ", and no expression uses it")
            raise InputError(f'{error} To keep it as a label, add keep = ["{name}"] to [table].')
    if not any(texts):
        return None
    taken = ["", "design", "sample", "status", "reason", *model.output_names]
    key = f"table_{key or 'row'}" if key in taken or key[0].isdigit() else key
    return Variable(key, "", name or key, ("design",), np.array(texts, dtype=str))
