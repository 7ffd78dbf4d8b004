"""A table of designs: which column gives which input, and the variables that come of them."""

import contextlib
import functools
import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....physics.record import Model, Status
from ...errors import InputError, about
from ...space.space import Variable
from .. import caps
from ..schema import Table
from ..text import fold, match
from ..units import is_usual, parse_unit, require
from ..values import wanted_unit
from .column_units import take_spec_units, take_unit_columns, take_unit_row
from .columns import Column, holds_numbers, proven_decimal_mark, read_column
from .headings import Heading
from .kept_columns import choose_kept, is_listed, kept_variables
from .sheets import read_sheet, too_many_rows

log = logging.getLogger("metasweep")

_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|average|mean):?")
_STATUSES = {status.name.lower() for status in Status}


def read_table(
    path: Path, options: Table, model: Model, helpers: Collection[str], others: Mapping[str, Any]
) -> dict[str, Variable]:
    """The table's columns as variables along ``design``.

    Args:
        helpers: The names that expressions use.
        others: The spec's ``[inputs]``.
    """
    known = [*(item.name for item in model.inputs), *helpers]
    sheet = read_sheet(path, options, functools.cache(lambda cell: _names(cell, known, model) is not None))
    columns = [
        _column(cell, cells, known, model) for cell, cells in zip(sheet.header, sheet.columns, strict=True)
    ]
    lines = sheet.lines[1:] if sheet.lines and take_unit_row(columns) else sheet.lines
    if not 0 < len(lines) <= caps.AXIS_LENGTH:
        raise (
            too_many_rows()
            if lines
            else InputError("there is no design below the header. Add a row for each.")
        )
    _warn_of_summary(columns, lines[-1])
    if is_export := _is_export(columns, model):
        options = options.model_copy(update={"others": options.others or "keep"})
    columns = _with_complex_parts(columns)
    _set_aside(columns, model, options, others, is_export)
    take_unit_columns(columns)
    with about("units"):
        take_spec_units(columns, options.units)

    named = [column for column in columns if column.name]
    rest = choose_kept(
        [c for c in columns if not c.name], model, options, [*(str(c.name) for c in named), *others]
    )
    decimal = options.decimal or proven_decimal_mark(column for column in named if column.is_numeric)
    doubted = not decimal and proven_decimal_mark(c for c in rest if holds_numbers(c.cells)) == ","
    found: dict[str, Variable] = {}
    for column in named:
        with about(f"column '{column.heading.text}'"):
            is_kept = column.record is None and (bool(options.others) or is_listed(column, options.keep))
            variable = _variable(column, lines, "both" if doubted else decimal, is_export or is_kept)
            if found.setdefault(variable.name, variable) is not variable:
                raise InputError("there are two columns of that name. Remove one.")
    found |= kept_variables(rest, lines, model, options, decimal, [*found, *others])
    return _with_fixed(found, model)


def _names(cell: Any, known: Collection[str], model: Model) -> str | None:
    """The input or helper that a heading names. That of a ratio, such as ``b/a``, names none."""
    if not isinstance(cell, str):
        return None
    heading = Heading.of(cell)
    name = match(heading.name, known)
    if name and heading.form == "slash" and match(heading.unit, known) and not is_usual(heading.unit):
        return None
    whole = match(re.sub(r"_(real|imag)$", "", fold(heading.name)), known)
    record = model.input(whole or "")
    return name or (whole if record and record.dtype is complex else None)


def _column(cell: Any, cells: list[Any], known: Collection[str], model: Model) -> Column:
    heading, name = Heading.of(cell), _names(cell, known, model)
    record = model.input(name or "")
    if name and record is None and not holds_numbers(cells, any_unit=True):
        name = None  # a label, as in where = "name != 'spare'"
    return Column(heading, cells, name, record, heading.unit)


def _warn_of_summary(columns: list[Column], line: int) -> None:
    for column in columns:
        if (
            column.name is None
            and _SUMMARY.fullmatch(label := str(column.cells[-1]))
            and label not in column.cells[:-1]
        ):
            log.warning(f"Warning: line {line} of the table, '{label}', is read as a design.")


def _is_export(columns: list[Column], model: Model) -> bool:
    """Whether `export` wrote it, so that its other columns are results and no mistyped inputs."""
    by_name = {column.heading.name: column for column in columns}
    if "status" not in by_name or not {"reason", *model.output_names} & by_name.keys():
        return False
    if not set(by_name["status"].cells) <= _STATUSES:
        return False
    for column in columns:  # without the quote that kept a label from being run as a formula
        if any(isinstance(cell, str) and cell[:1] == "'" for cell in column.cells):
            column.cells = [re.sub(r"^'(?=\s*[=+\-@])", "", str(cell)) for cell in column.cells]
    return True


def _with_complex_parts(columns: list[Column]) -> list[Column]:
    """The columns, with ``x_real`` and ``x_imag`` of a complex input as one."""
    joined, parts = [], {fold(column.heading.name): column for column in columns}
    for column in columns:
        own = fold(column.heading.name)
        if column.name is None or own == fold(column.name):
            joined.append(column)
            continue
        real, imag = (parts.get(fold(f"{column.name}_{part}")) for part in ("real", "imag"))
        if real is None or imag is None or real.unit != imag.unit:
            raise InputError(
                f"{column.name} needs both {column.name}_real and {column.name}_imag, in one unit."
            )
        if column is real:
            signed = (re.sub(r"^(?![-+\u2212])", "+", str(cell)) for cell in imag.cells)
            cells = [
                f"{one}{other}j" if one != "" else "" for one, other in zip(real.cells, signed, strict=True)
            ]
            joined.append(replace(column, cells=cells))
    return joined


def _set_aside(
    columns: list[Column], model: Model, options: Table, others: Mapping[str, Any], is_export: bool
) -> None:
    """Take its input from a column that is a result, although it has an input's name."""
    firsts = {column.name: column.cells[0] for column in columns if column.name}
    # Of two ways to give one thing, the spec's is the input, or else the first: an export has inputs first.
    chosen = next((name for name in (*others, *firsts) if model.is_either_or(name)), None)
    for column in columns:
        if column.name is None:
            continue
        may_keep = is_export or is_listed(column, options.keep)
        if model.is_either_or(column.name):
            is_result = column.name != chosen
        else:
            is_result = column.name in model.output_names and _is_ruled_out(
                column, model, firsts | dict(others)
            )
        is_replaced = is_export and column.name in others
        if is_replaced or (may_keep and (is_result or not _has_its_unit(column))):
            column.name, column.record = None, None
        elif column.name in others:
            raise InputError(
                f"'{column.name}' is both a column and a key of [inputs]. Remove one of the two."
            )


def _is_ruled_out(column: Column, model: Model, given: Mapping[str, Any]) -> bool:
    """Whether the other inputs leave no room for this one, as a ring's sizes leave none for ``f0``."""
    if column.record is None:
        return False
    if column.record.only_with and (choice := given.get(column.record.only_with[0])) is not None:
        return match(str(choice), column.record.only_with[1]) is None
    return any(item.instead_of == column.name and item.name in given for item in model.inputs)


def _has_its_unit(column: Column) -> bool:
    with contextlib.suppress(InputError):
        if column.unit and column.is_numeric:
            unit = parse_unit(column.unit)
            if column.record:
                require(unit, wanted_unit(column.record), column.unit)
        return True
    return False


def _variable(column: Column, lines: list[int], decimal: str | None, lenient: bool) -> Variable:
    """``lenient`` lets through gaps and impossible values, which make their points `invalid`."""
    record, name = column.record, str(column.name)
    if lenient and record and record.dtype is not int:
        column = replace(column, record=replace(record, domain="any"))
    values, unit, bare = read_column(column, lines, decimal, gaps=lenient and column.is_numeric)
    return Variable(name, unit, record.long_name if record else name, ("design",), values, bare=bare)


def _with_fixed(found: dict[str, Variable], model: Model) -> dict[str, Variable]:
    """An input that cannot be swept may have a column, if that has one value throughout."""
    for name, item in found.items():
        record = model.input(name)
        if (
            record
            and model.is_fixed(record)
            and any(other.dims for other in found.values() if other is not item)
        ):
            if len(distinct := np.unique(item.values)) > 1:
                raise InputError(
                    f"{name} is both {distinct[0]} and {distinct[1]}. Run one sweep for each value."
                )
            found[name] = replace(item, dims=(), values=distinct.reshape(()))
    return found
