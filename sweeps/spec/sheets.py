"""The cells of a CSV file or a workbook, from the header row down."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import caps
from .schema import Table
from .text import choose, decode, read_bytes, tidy

#: A line or row number, and the cells on it: stripped text, or a workbook's own numbers.
Row = tuple[int, list[Any]]

_PREAMBLE = 100  # rows in which the header is looked for


def read_rows(path: Path, options: Table, score: Callable[[list[Any]], int]) -> list[Row]:
    """The header and the rows below it that are not empty. The header is the row that scores highest."""
    content = read_bytes(path, caps.TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or protected Excel file. Save it as .xlsx or CSV.")
    readings = _sheets(content, options.sheet) if content.startswith(b"PK\x03\x04") else None
    if readings is None:
        text = decode(content, options.encoding)
        # With one column no delimiter scores higher, and the comma must come last: it may mark decimals.
        readings = {delimiter: _lines(text, delimiter) for delimiter in ";\t|,"}
    heads = {key: list(itertools.islice(rows, _PREAMBLE)) for key, rows in readings.items()}
    scores = {key: [score(cells) for _, cells in head] or [0] for key, head in heads.items()}
    best = max(scores, key=lambda key: max(scores[key]))
    if max(scores[best]) == 0:
        raise InputError("no row names an input of the model. Add a header such as: a [mm], b [mm]")
    if content.startswith(b"PK") and len(rivals := [key for key in scores if max(scores[key])]) > 1:
        raise InputError(f'several sheets hold inputs ({", ".join(rivals)}). Choose one: sheet = "{best}".')
    rows = itertools.chain(heads[best][scores[best].index(max(scores[best])) :], readings[best])
    found = list(itertools.islice(rows, caps.AXIS_LENGTH + 2))
    if len(found) > caps.AXIS_LENGTH + 1:
        raise InputError(f"it has more than the limit of {caps.AXIS_LENGTH:,} rows. Split it.")
    return found


def _lines(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Check its quotes.") from None


def _sheets(content: bytes, wanted: str | None) -> dict[str, Iterator[Row]]:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > 8 * caps.TABLE_BYTES:
            raise InputError("the workbook unpacks to more than the limit of 2 GB. Save the sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as a workbook ({error}). Save it again as .xlsx or CSV.") from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    names = [choose(wanted, sheets, "sheets")] if wanted else sheets
    return {name: _cells(sheets[name]) for name in names}


def _cells(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut the table short
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [
            cell if type(cell) in (int, float) else re.sub(r"\s+", " ", tidy(str(cell))).strip()
            for cell in ("" if cell is None else cell for cell in row)
        ]
        if any(cell != "" for cell in cells):
            yield number, cells
