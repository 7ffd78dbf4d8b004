"""A table's header and the cells below it, from text or from a workbook."""

import itertools
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from .. import caps
from ..schema import Table
from ..text import decode, read_bytes
from ..units import is_usual
from . import delimited, workbook
from .delimited import PREAMBLE, IsKnown, Row, Unreadable, is_comment, starts_number

log = logging.getLogger("metasweep")

_ONE_BLOCK = "Put all designs under one header, or each block into a file of its own."


class NoHeader(InputError):
    """No row names a column that is wanted."""


@dataclass
class Sheet:
    """``columns`` has the cells for each heading, and ``lines`` the line that each row is on."""

    header: list[Any]
    lines: list[int]
    columns: list[Any]


def read_sheet(path: Path, options: Table, is_known: IsKnown, column: Callable[[], Any] = list) -> Sheet:
    """The header is the row that names the most inputs. Empty rows and comments are left out.

    ``column`` makes the sequence to which a column's cells are appended.
    """
    content = read_bytes(path, caps.TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or protected Excel file. Save it as .xlsx or CSV.")
    text = None if content.startswith(b"PK\x03\x04") else decode(content, options.encoding)
    readings = (
        workbook.readings(content, options.sheet) if text is None else delimited.readings(text, is_known)
    )
    heads = {key: list(itertools.islice(rows, PREAMBLE)) for key, rows in readings.items()}
    scores = {key: _scores(head, is_known) or [0] for key, head in heads.items()}
    best = max(scores, key=lambda key: max(scores[key]))
    if max(scores[best]) == 0:
        raise NoHeader(_why_no_header(text or "", is_known))
    if text is None and len(rivals := [key for key in scores if max(scores[key])]) > 1:
        raise InputError(f'several sheets hold inputs ({", ".join(rivals)}). Choose one: sheet = "{best}".')
    place = _header_place(heads[best], scores[best])
    if text is not None and len(heads[best][place][1]) == 1:  # "a/mm s21/dB" is more than a and its unit
        spaced = heads[delimited.SPACES]
        again = [i for i, (line, cells) in enumerate(spaced) if line == heads[best][place][0] and cells[1:]]
        best, place = (delimited.SPACES, again[0]) if again else (best, place)
    line, header = heads[best][place]
    _check_preamble(heads[best][:place], line, is_known)
    if text is not None and delimited.has_too_many_rows(text, line):
        raise too_many_rows()
    rows = itertools.chain(heads[best][place + 1 :], readings[best])
    return _below(header, rows, is_known, column, in_workbook=text is None)


def _scores(head: list[Row], is_known: IsKnown) -> list[int]:
    """The inputs that each row names. A design names none, even if it has labels such as A and B."""
    scores: list[int] = []
    above: list[int] = []
    for _, cells in head:
        named = [i for i, cell in enumerate(cells) if is_known(cell)]
        is_design = any(starts_number(cells[i]) for i in above if i < len(cells))
        scores.append(0 if is_design else len(named))
        above = named if scores[-1] == max(scores) > 0 else above
    return scores


def too_many_rows() -> InputError:
    return InputError(f"it has more than the limit of {caps.AXIS_LENGTH:,} rows. Split it.")


def _why_no_header(text: str, is_known: IsKnown) -> str:
    for number, line in enumerate(text[:10_000].split("\n")[:PREAMBLE], 1):
        words = line.split()
        if is_comment([line]) and words[1:] and any(map(is_known, words)):
            return (
                f"no row names an input of the model. If line {number} is the header, give it one name for "
                "each cell of the row below, and separate names and cells in the same way."
            )
    return "no row names an input of the model. Add a header such as: a [mm], b [mm]"


def _header_place(head: list[Row], scores: list[int]) -> int:
    """The first of the best rows, unless it is a comment that only announces the next."""
    place = scores.index(max(scores))
    while is_comment(head[place][1]) and scores[place + 1 : place + 2] == [scores[place]]:
        if is_comment(head[place + 1][1]):
            break
        place += 1
    return place


def _check_preamble(above: list[Row], header_line: int, is_known: IsKnown) -> None:
    """What stands above the header is passed over, so it must not be designs."""
    for place, (line, cells) in enumerate(above):
        named = [i for i, cell in enumerate(cells) if is_known(cell)]
        below = (row for _, row in above[place + 1 :] if not is_comment(row))
        if named and any(all(i < len(row) and starts_number(row[i]) for i in named) for row in below):
            raise InputError(
                f"lines {line} to {above[-1][0]} hold a header and designs, and line {header_line} is a "
                f"second header, which differs from the first. {_ONE_BLOCK}"
            )
    numbers = [line for line, cells in above if all(starts_number(cell) for cell in cells if cell != "")]
    if len(numbers) > 1:
        log.warning(
            f"Warning: lines {numbers[0]} to {numbers[-1]} of the table hold numbers above its header, which "
            f"is on line {header_line}. They are not read."
        )


def _below(
    header: list[Any],
    rows: Iterator[Row],
    is_known: IsKnown,
    new_column: Callable[[], Any],
    in_workbook: bool,
) -> Sheet:
    header = header[: max(i for i, cell in enumerate(header) if cell != "") + 1]
    width, named = len(header), [i for i, cell in enumerate(header) if is_known(cell)]
    commented = str(header[0]).startswith("%")
    sheet, aside, below_header = Sheet(header, [], [new_column() for _ in header]), None, False
    for line, cells in rows:
        if isinstance(cells[0], Unreadable):
            raise InputError(f"line {line} {cells[0]}")
        if cells[:width] == header or _is_remark(cells, named, commented):
            below_header = below_header or cells[:width] == header
            continue
        if beyond := [(i, cell) for i, cell in enumerate(cells[width:], width) if cell != ""]:
            if not in_workbook:
                raise _too_many_cells(line, cells, beyond[0][1], is_known)
            aside = aside or (workbook.cell_name(beyond[0][0], line), beyond[0][1])
            if all(cell == "" for cell in cells[:width]):
                continue
        cells = cells[:width] + [""] * (width - len(cells))
        if not starts_number(cells[named[0]]) and sheet.lines and _is_header(cells, named, is_known):
            raise _second_header(line)
        if below_header:
            below_header = False
            if _repeats_units(cells, sheet):
                continue
        sheet.lines.append(line)
        for column, cell in zip(sheet.columns, cells, strict=True):
            column.append(cell)
        if len(sheet.lines) > caps.AXIS_LENGTH + 1:  # one more may be a row of units
            raise too_many_rows()
    if aside:
        log.warning(
            f"Warning: cell {aside[0]} ('{aside[1]!s:.40}') has no heading, so its column is not read."
        )
    return sheet


def _is_remark(cells: list[Any], named: list[int], commented: bool) -> bool:
    """A label may start with a percent sign, unless that marks the header as a comment too."""
    if str(cells[0]).startswith("%"):
        return commented or not all(i < len(cells) and starts_number(cells[i]) for i in named)
    return is_comment(cells)


def _repeats_units(cells: list[Any], sheet: Sheet) -> bool:
    """Whether it is the first row again, and that is one of units, as where two exports are joined."""
    first = [column[0] for column in sheet.columns if column]
    units = (cell.strip("[]() ") for cell in cells)
    return cells == first and not any(map(starts_number, cells)) and any(map(is_usual, units))


def _is_header(cells: list[Any], named: list[int], is_known: IsKnown) -> bool:
    """Whether a row has no number, and names inputs wherever the header does."""
    filled = [re.split(r"[,;|\t]", str(cells[i]))[0] for i in named if cells[i] != ""]
    return not any(map(starts_number, cells)) and bool(filled) and all(map(is_known, filled))


def _second_header(line: int) -> InputError:
    return InputError(f"line {line} is a second header, which differs from the first. {_ONE_BLOCK}")


def _too_many_cells(line: int, cells: list[Any], extra: Any, is_known: IsKnown) -> InputError:
    if any(map(is_known, cells)) and not any(map(starts_number, cells)):
        return _second_header(line)
    mend = (
        "If its commas mark decimals, separate the cells with semicolons."
        if starts_number(extra)
        else "Give that column a heading, or put a label that holds a comma in quotes."
    )
    return InputError(f"line {line} has more cells than the header has names: '{extra:.40}' has none. {mend}")
