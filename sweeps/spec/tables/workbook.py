"""The rows of a workbook's sheets. A number comes with the unit that its cell's format shows."""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from .. import caps
from ..text import choose, tidy
from ..units import Unit, is_usual, parse_unit
from .delimited import Row

_FORMAT_PART = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|General|[eE][-+]|(.)', re.S
)


@dataclass(frozen=True)
class Shown:
    """A cell's number, where its format adds a unit.

    Attributes:
        unit: What one of the stored number stands for. It is None under Excel's own percent format, which
            stores 5 % as 0.05 already.
    """

    number: float
    unit: Unit | None

    def __str__(self) -> str:
        return str(self.number)


def readings(content: bytes, wanted: str | None) -> dict[str, Iterator[Row]]:
    """The rows of each sheet, or of the one that is wanted."""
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
    return {name: _rows(sheets[name]) for name in names}


def cell_name(column: int, line: int) -> str:
    """As "C2", for a column that counts from 0."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{line}"


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut the table short
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = list(map(_cell, row))
        if any(cell != "" for cell in cells):
            yield number, cells


def _cell(cell: Any) -> Any:
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else re.sub(r"\s+", " ", tidy(str(cell.value))).strip()
    is_percent, unit = _format(cell.number_format or "")
    return Shown(cell.value, unit) if is_percent or unit else cell.value


@functools.lru_cache(maxsize=256)
def _format(code: str) -> tuple[bool, Unit | None]:
    """Whether a number format shows a percentage, and else the unit that it writes after the number."""
    pattern, words = "", ""
    for part in _FORMAT_PART.finditer(code):
        sign = part[4] or ""
        if sign == ";":  # what follows is for negative numbers
            break
        if sign and sign in "0#?.,%":
            pattern += sign
        else:
            words += part[1] or part[2] or part[3] or sign
    words = tidy(words).strip()
    if "%" in pattern or not is_usual(words):
        return "%" in pattern, None
    unit, thousands = parse_unit(words), len(pattern) - len(pattern.rstrip(","))  # 0.0,, shows millions
    return False, unit._replace(size=unit.size / 1000**thousands)
