"""Reading S-parameters from a solver's or an analyser's table: a row for each frequency.

The table reader finds the header and the cells. This module knows what the headings mean.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from ...physics.quantities import FREQUENCY
from ...sweeps.errors import InputError, about
from ...sweeps.spec.schema import Table
from ...sweeps.spec.tables.column_units import take_unit_row
from ...sweeps.spec.tables.columns import Column, proven_decimal_mark, read_column
from ...sweeps.spec.tables.headings import Heading
from ...sweeps.spec.tables.packed import PackedCells
from ...sweeps.spec.tables.sheets import NoHeader, read_sheet
from .s_parameters import Normalization, SParameters, ascending, from_polar, looks_cut, warn, warn_of_cut

_EXAMPLE = "Freq [GHz], re(S11), im(S11), re(S21), im(S21)"
# A port is 2, Port2 or Zmax, and may have a mode: FloquetPort2:1 in HFSS, Zmax(1) or 2(1) in CST.
_PORT = r"(?:[a-z_]*?(\d)|(zmin|zmax))(?::(\d)|\((\d)\))?"
_PARAMETER = re.compile(rf"s(?:\( ?{_PORT}, ?{_PORT} ?\)|_?{_PORT},{_PORT}|[_ ]?([1-9])_?([1-9]))(?!\d)")
#: The words for each part of a complex number. The first that a heading has counts: "Mag (dB)" is in dB.
_PARTS = {
    "other": {"u", "uncertainty", "std", "delay", "vswr", "swr"},
    "angle": {"ang", "cang", "angle", "arg", "phase", "pha", "deg", "degree", "degrees", "rad", "\u00b0"},
    "dB": {"db", "log", "logmag"},
    "real": {"re", "real"},
    "imaginary": {"im", "imag", "imaginary"},
    "magnitude": {"mag", "magnitude", "abs", "lin", "linear", "amplitude", "|"},
}
_LOWEST_BARE = 1e5  # Hz. A sweep that ends below this, with no unit, was surely written in MHz or GHz
_AT_ONCE = 2**14  # cells that are parsed together, which bounds the memory


class _Meaning(NamedTuple):
    """A column's S-parameter, by the (side, mode) of its ports, and which of `_PARTS` it is, or "complex"."""

    ports: tuple[tuple[int, int], ...]
    part: str
    words: frozenset[str]


class _Rows(NamedTuple):
    """Those of data: the place of the first, their lines, the decimal mark, and a column cut short."""

    start: int
    lines: list[int]
    decimal: str | None
    cut: Column | None


def read_s_table(path: Path) -> SParameters:
    """The S-parameters that the table has. The others are zero, as in a file from a one-path analyser."""
    try:
        sheet = read_sheet(path, Table(path=str(path)), functools.lru_cache(2**10)(_is_known), PackedCells)
    except NoHeader:
        raise NoHeader(
            "this is no Touchstone file, and no row names a frequency and S-parameters. Give a table a "
            f"header such as: {_EXAMPLE}"
        ) from None
    columns = [
        Column(Heading.of(cell), cells) for cell, cells in zip(sheet.header, sheet.columns, strict=True)
    ]
    frequencies = _frequency_column(columns)
    start = int(bool(sheet.lines) and _take_units(columns, frequencies))
    has_end = bool(sheet.lines) and str(columns[0].cells[-1]).upper() == "END"  # as Keysight ends a block
    lines = sheet.lines[start : len(sheet.lines) - has_end]
    cut = columns[-1] if lines and not has_end and _is_cut(path, columns[-1].cells[-20:]) else None
    if cut:
        warn_of_cut(path.name, lines[-1], cut.cells[-1])
    parts = _parts(columns)
    decimal = proven_decimal_mark(
        Column(column.heading, column.cells[start:_AT_ONCE])
        for column in (frequencies, *(column for named in parts.values() for column in named.values()))
    )
    rows = _Rows(start, lines, decimal, cut)
    frequency = _frequency(frequencies, rows)
    order = ascending(frequency, lines)
    if len(frequency[order]) <= len(frequency) / 2:
        raise InputError("each frequency has several rows. Put one design in a file.")

    modes = max(mode for ports in parts for _, mode in ports)
    count = modes * max(side for ports in parts for side, _ in ports)
    s = np.zeros((len(lines), count, count), complex)
    for ports, named in parts.items():
        row, column = ((side - 1) * modes + mode - 1 for side, mode in ports)
        s[:, row, column] = _parameter(named, rows, path.name)
    plane_waves = bool(re.search("(?i)floquet|zmin|zmax", " ".join(map(str, sheet.header))))
    return SParameters(path.name, frequency[order], s[order], Normalization(plane_waves=plane_waves))


def _is_known(cell: Any) -> bool:
    return isinstance(cell, str) and cell[:1] != "!" and (_is_frequency(cell) or _meaning(cell) is not None)


def _is_frequency(text: str) -> bool:
    return _frequency_unit(text) is not None


def _frequency_unit(text: str) -> str | None:
    """That in the heading of a frequency, which may be none at all. None for any other heading."""
    heading = Heading.of(text)
    found = re.fullmatch(r"(?i)(?:f|freq\.?|frequency)(?:[ _]+(?:in )?([kmgt]?hz))?", heading.name)
    return None if found is None else heading.unit or found[1] or ""


def _meaning(text: str) -> _Meaning | None:
    text = re.sub(r"s-parameter, (\d\d)[- ]component", r"s\1", Heading.of(text).whole.lower())  # COMSOL
    if len(found := list(_PARAMETER.finditer(text))) != 1:
        return None
    before, after = text[: found[0].start()], text[found[0].end() :]
    glued = re.search(r"[a-z]*$", before)
    if glued and glued[0] and not any(glued[0] in words for words in _PARTS.values()):
        return None  # as in "loss21", and unlike "dBS21"
    groups = found[0].groups()
    if groups[-1]:
        ports = [(int(side), 1) for side in groups[-2:]]
    else:
        named = [groups[start : start + 4] for start in range(0, 16, 4) if any(groups[start : start + 4])]
        ports = [(int(side or 1 + (end == "zmax")), int(a or b or 1)) for side, end, a, b in named]
    words = frozenset(re.findall(r"[a-z]+|[|\u00b0]", f"{before} {after}"))
    part = next((part for part, names in _PARTS.items() if names & words), "complex")
    return None if part == "other" or min(map(min, ports)) < 1 else _Meaning(tuple(ports), part, words)


def _frequency_column(columns: Sequence[Column]) -> Column:
    found = [column for column in columns if _is_frequency(column.heading.text)]
    if not found or any(column.cells[:_AT_ONCE] != found[0].cells[:_AT_ONCE] for column in found):
        raise InputError(f"it needs one column of frequencies, in a header such as: {_EXAMPLE}")
    column = found[0]
    column.name, column.record = "frequency", replace(FREQUENCY, domain="any")  # a sweep may start at 0 Hz
    column.unit = _frequency_unit(column.heading.text) or ""
    return column


def _take_units(columns: Sequence[Column], frequencies: Column) -> bool:
    """Whether the first row gives units. Those of the S-parameters then join their headings."""
    first = [column.cells[0] for column in columns]
    heads = [replace(column, cells=[cell]) for column, cell in zip(columns, first, strict=True)]
    if not take_unit_row(heads):
        return False
    for column, head, unit in zip(columns, heads, first, strict=True):
        if column is frequencies:
            column.unit = head.unit
        else:
            column.heading = Heading.of(f"{column.heading.text} {unit}")
    return True


def _is_cut(path: Path, cells: Sequence[Any]) -> bool:
    last = [cell for cell in cells if re.fullmatch(r"[-+]?\d+[.,]?\d*([eE][-+]?\d+)?", str(cell))]
    if not last or last[-1] is not cells[-1] or not isinstance(last[-1], str):
        return False
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 200))
        is_open = file.read().replace(b"\0", b"").endswith(last[-1].encode())
    return is_open and looks_cut(last[-1], last[:-1])


def _parts(columns: Sequence[Column]) -> dict[tuple[tuple[int, int], ...], dict[str, Column]]:
    """For each S-parameter, its columns by the part that they give."""
    parts: dict[tuple[tuple[int, int], ...], dict[str, Column]] = {}
    for column in columns:
        if meaning := _meaning(column.heading.text):
            other = parts.setdefault(meaning.ports, {}).setdefault(meaning.part, column)
            if other is not column and (meaning.part != "angle" or _angle_unit(other) == _angle_unit(column)):
                raise InputError(
                    f"the columns '{other.heading.text}' and '{column.heading.text}' give the same thing. "
                    "Keep one design, and name each part, as in re(S21) and im(S21)."
                )
    if not parts:
        raise InputError(f"no column names an S-parameter. Give it a header such as: {_EXAMPLE}")
    return parts


def _frequency(column: Column, rows: _Rows) -> Floats:
    with about(f"column '{column.heading.text}'"):
        # Analysers write HZ or mhz, and none measures in millihertz.
        known = {name.lower(): name for name in ("Hz", "kHz", "MHz", "GHz", "THz")}
        column.unit = known.get(column.unit.lower(), column.unit)
        values, bare = _numbers(column, rows)
        if bare and 0 < values.max(initial=0) < _LOWEST_BARE:
            raise InputError(f"it has no unit. Add that to its heading, as in '{column.heading.name} [GHz]'.")
    return values


def _numbers(column: Column, rows: _Rows) -> tuple[np.ndarray, bool]:
    """The values, and whether none has a unit. Only an S-parameter may have gaps."""
    values, bare = [np.empty(0)], True
    for first in range(0, len(rows.lines), _AT_ONCE):
        some, start = rows.lines[first : first + _AT_ONCE], rows.start + first
        part = replace(column, cells=column.cells[start : start + len(some)])
        try:
            found, _, is_bare = read_column(part, some, rows.decimal, gaps=column.record is None)
        except InputError as error:  # here there is no spec in which to set the decimal mark
            raise InputError(str(error).partition(" Or set decimal")[0]) from None
        values.append(found)
        bare &= is_bare
    if column is rows.cut:
        values[-1][-1] = np.nan
    return np.concatenate(values), bare


def _parameter(named: dict[str, Column], rows: _Rows, name: str) -> Complexes:
    """One S-parameter, from its real and imaginary parts, its size and angle, or complex cells."""

    def read(part: str) -> np.ndarray:
        with about(f"column '{named[part].heading.text}'"):
            return _numbers(named[part], rows)[0]

    size = next((part for part in ("magnitude", "dB") if part in named), None)
    if {"real", "imaginary"} <= named.keys():
        with np.errstate(invalid="ignore"):  # an infinite part
            return read("real") + 1j * read("imaginary")
    if size and "angle" in named:
        sizes = read(size)
        if size == "magnitude" and (sizes < 0).any():
            raise InputError(
                f"column '{named[size].heading.text}' is negative. If it is in dB, add [dB] to its heading."
            )
        return from_polar(sizes, _degrees(read("angle"), named["angle"], name), size == "dB")
    if "complex" in named and np.iscomplexobj(values := read("complex")):
        return values
    raise InputError(
        f"column '{next(iter(named.values())).heading.text}' is only half of a complex number. Export the "
        "real and imaginary parts, or the magnitude and the phase, and name them as in re(S21) and im(S21)."
    )


def _angle_unit(column: Column) -> str:
    meaning = _meaning(column.heading.text)
    words = meaning.words if meaning else frozenset()
    if words & {"rad", "radian", "radians"}:
        return "rad"
    return "deg" if words & {"deg", "degree", "degrees", "\u00b0"} else ""


def _degrees(angles: Floats, column: Column, name: str) -> Floats:
    if unit := _angle_unit(column):
        return np.degrees(angles) if unit == "rad" else angles
    mend = "Add [deg] or [rad] to its heading."
    if not 2 * np.pi < np.fmax.reduce(abs(angles)) <= 360:
        raise InputError(f"column '{column.heading.text}' could be in degrees or radians. {mend}")
    warn(name, f"column '{column.heading.text}' has no unit, and is read in degrees. {mend}")
    return angles
