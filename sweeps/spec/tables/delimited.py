"""The rows of a text table, read in each of the ways in which its cells may be separated."""

import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import caps

#: A line or row number, and the cells on it: stripped text, or a workbook's own numbers.
Row = tuple[int, list[Any]]
#: Whether a cell is the heading of an input, or of a helper that an expression uses.
IsKnown = Callable[[Any], bool]

PREAMBLE = 100  # rows in which the header is looked for
SPACES = " "

_NUMBER = re.compile(r"\(?[-+\u2212]?[.,]?\d")
_RULE = re.compile(r"[#%]?:?[-=_]{3,}[-=_+: ]*")
_WORD = re.compile(r'"[^"]*"|(?:\[[^\]]*\]|\([^()]*\)|\S)+')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_CST_PARAMETERS = re.compile(r"#\s*Parameters\s*=\s*\{(.*)\}\s*")
# What tells the curves of one result apart in CST's headings: "S2,1 (a=10)", or "S2,1 (3) [Magnitude]".
_CST_CURVE_PARAMETERS = re.compile(r" ?\([^()]*=[^()]*\)")
_CST_RUN_NUMBER = re.compile(r' \(\d+\)(?= \[|")')
_USUAL = re.compile(r"[cmun\u00b5]?m|[kMGT]?Hz|deg|[np][HF]")
_END = "\ufeff"  # a last line that no decoded text holds, and that an unclosed quote swallows
_UNEVEN = (
    "has not one cell for each heading. Where spaces separate cells, fill each, and quote a label's spaces."
)


def starts_number(cell: Any) -> bool:
    return not isinstance(cell, str) or _NUMBER.match(cell) is not None


def is_comment(cells: list[Any]) -> bool:
    """Whether a row is a comment or a ruled line. One that starts with #REF! or with #3 is data."""
    first = cells[0]
    if not isinstance(first, str) or first[:1].isalnum():
        return False
    if re.match(r"#(\s|#|$)|%", first):
        return True
    return all(_RULE.fullmatch(str(cell)) for cell in cells if cell != "")


def readings(text: str, is_known: IsKnown) -> dict[str, Iterator[Row]]:
    """By delimiter, in the order of preference. The comma comes late, as it may mark decimals."""
    if re.search(r'(?m)^#"', text[:100_000]) and _CST_PARAMETERS.search(text[:100_000]):
        text = _with_parameters(text, is_known)
    if re.search(r'(?m)^[#%]+ *"', text[:100_000]):  # the mark goes inside the quotes, where csv expects them
        text = re.sub(r'(?m)^([#%]+ *)"(?=[^"\n]*")', r'"\1', text)
    return {mark: _separated(text, mark) for mark in ";\t|,"} | {SPACES: _spaced(text, is_known)}


def has_too_many_rows(text: str, header_line: int) -> bool:
    """Whether the lines below the header that hold something are past the limit, without reading them."""
    if text.count("\n") - header_line < caps.AXIS_LENGTH:
        return False
    body = "\n" + text.split("\n", header_line)[-1]
    first = body[:1000].split()[:1]
    signs = np.frombuffer(body.encode().translate(None, b' \t,;|"'), np.uint8)
    starts = signs[1:][signs[:-1] == ord("\n")]
    count = len(starts) - sum(int(np.count_nonzero(starts == ord(sign))) for sign in "\n#%")
    return count > caps.AXIS_LENGTH + (not any(map(starts_number, first)))  # which may be a row of units


def _lines(text: str) -> Iterator[str]:
    """One at a time, with no second copy of the text."""
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


class Unreadable(str):
    """Stands for a row, and says why it cannot be read. That is an error only if its reading is chosen."""


def _separated(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(itertools.chain(_lines(text), [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 0
    with contextlib.suppress(csv.Error):  # a cell past its limit of length
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
            line = reader.line_num
    yield line + 1, [Unreadable("has a quote that is never closed, or a cell that is far too long.")]


def _spaced(text: str, is_known: IsKnown) -> Iterator[Row]:
    """Columns that spaces separate. A line is split only if it is a header, or stands below one."""
    lines = ((number, line.strip()) for number, line in enumerate(_lines(text), 1) if line.strip())
    head = list(itertools.islice(lines, PREAMBLE))
    width, seen = 0, {}
    for place, (number, line) in enumerate(itertools.chain(head, lines)):
        below = (other for _, other in head[place + 1 :] if not is_comment([other]))
        if line not in seen and not starts_number(line) and (header := _header(line, below, is_known)):
            seen[line], width = header, len(header)
        if line in seen or not width or is_comment([line]):
            yield number, seen.get(line, [line])
        else:
            yield number, _cells(line, width) or [Unreadable(_UNEVEN)]


def _words(line: str) -> list[str]:
    return [word.strip('"').strip() for word in _WORD.findall(line)]


def _cells(line: str, width: int) -> list[str] | None:
    ways = (_words(line), [cell.strip('"') for cell in _WIDE_GAP.split(line)], _with_units(_words(line)))
    return next((cells for cells in ways if len(cells) == width), None)


def _with_units(words: list[str]) -> list[str]:
    """The words, with each unit joined to what it follows: "a (mm)", "a / mm" or "10 mm"."""
    joined: list[str] = []
    for word in words:
        is_unit = word[:1] in "([/" or (joined and joined[-1][-1:].isdigit() and _USUAL.fullmatch(word))
        if joined and word and (is_unit or joined[-1].endswith("/")):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _header(line: str, below: Iterator[str], is_known: IsKnown) -> list[str] | None:
    """The line's headings, if it names an input and they match the first row of numbers below it."""
    bare = re.sub(r'^("?)[#%]*\s*', r"\1", line)
    ways = (
        [cell.strip('"') for cell in _WIDE_GAP.split(bare)],
        _with_units(_words(bare)),
        re.split(r"(?<=[\])])\s+(?![\[(])", bare),
    )
    ways_with_input = [cells for cells in ways if cells[1:] and any(map(is_known, cells))]
    rows = list(itertools.islice(below, 2)) if ways_with_input else []  # the first may give the units
    for cells in ways_with_input:
        found = [_cells(row, len(cells)) for row in rows]
        numbers = next((row for row in found if row and any(map(starts_number, row))), None)
        if numbers and found[0]:
            return cells
    return None


def _with_parameters(text: str, is_known: IsKnown) -> str:
    """CST's blocks, each under ``#Parameters = {a=10; b=8}``, as one table with a column for each parameter.

    A parameter that never changes is left out, unless it is an input. Every line keeps its number.
    """
    lines = text.split("\n")
    blocks = {}
    for number, line in enumerate(lines):
        if found := _CST_PARAMETERS.fullmatch(line):
            pairs = (part.partition("=") for part in found[1].split(";"))
            blocks[number] = {name.strip(): value.strip() for name, _, value in pairs}
    names = [
        name
        for name in dict.fromkeys(name for block in blocks.values() for name in block)
        if is_known(name) or len({block.get(name) for block in blocks.values()}) > 1
    ]
    values: list[str] = []
    for number, line in enumerate(lines):
        if number in blocks:
            values, lines[number] = [blocks[number].get(name, "") for name in names], ""
        elif line.startswith('#"'):
            heading = _CST_CURVE_PARAMETERS.sub("", line[1:].rstrip())
            heading = _CST_RUN_NUMBER.sub("", heading) if len(blocks) > 1 else heading
            lines[number] = "\t".join([heading, *names])
        elif line.strip() and not line.startswith("#"):
            lines[number] = "\t".join([*line.split(), *values])
    return "\n".join(lines)
