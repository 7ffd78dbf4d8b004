"""Reading a Touchstone file, of version 1 or 2, as analysers and solvers write it.

scikit-rf is not used. Given a path, its `Network` first tries to unpickle it, which runs whatever code it
holds. Its parser misreads some files in silence (one-port data, falling frequencies, a missing option line),
and needs many times a file's size in memory.
"""

import contextlib
import math
import re
from array import array
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from ...sweeps.errors import InputError, about
from ...sweeps.spec.text import decode, read_bytes
from .s_parameters import (
    MOST_BYTES,
    USUAL_REFERENCE,
    Normalization,
    SParameters,
    ascending,
    from_polar,
    looks_cut,
    warn,
    warn_of_cut,
)

_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_KEYWORDS = {
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "begin information",
    "end information",
    "network data",
    "noise data",
    "end",
}
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|nan)", re.ASCII)
_NOISE_NUMBERS = 5  # on a line of noise parameters, which follow the S-parameters of an amplifier
_HEAD = 2**16  # bytes in which a solver's comments are looked for
_PIECE = 2**20  # characters that are split into lines at once


@dataclass
class _Content:
    """A file's settings, and all its numbers in one row.

    Attributes:
        starts: For each frequency, the place of its first number; and ``lines``, the line that this is on.
        endings: The last word of each of the last lines of data.
        passed_over: For each keyword that is not known, its line.
    """

    ports: int
    unit: float = 0.0
    form: str = "ma"
    reference: list[float] = field(default_factory=list)
    keywords: dict[str, str] = field(default_factory=dict)
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    starts: "array[int]" = field(default_factory=lambda: array("q"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    endings: deque[str] = field(default_factory=lambda: deque(maxlen=20))
    last_line: int = 0
    passed_over: dict[str, int] = field(default_factory=dict)

    @property
    def matrix(self) -> str:
        return self.keywords.get("matrix format", "full")

    @property
    def width(self) -> int:
        """The numbers of one frequency."""
        return 1 + (2 * self.ports**2 if self.matrix == "full" else self.ports * (self.ports + 1))


def ports_by_name(path: Path) -> int | None:
    named = re.fullmatch(r"\.s([1-9]\d{0,2})p", path.suffix.lower())
    return int(named[1]) if named else None


def read_touchstone(path: Path) -> SParameters:
    """The file's S-parameters as they are: never renormalised."""
    content = read_bytes(path, MOST_BYTES)
    if content[:1] == b"\x80":
        raise InputError("this is a Python pickle, which could run code. Save it as a Touchstone file.")
    head = content[:_HEAD].replace(b"\0", b"").decode("ascii", "ignore").lower()
    if b"\0" not in content:  # comments go first, so that their code page does not matter
        content = re.sub(rb"![^\r\n]+", b"!", content)
    text = decode(content)
    del content
    found = _scan(text, ports_by_name(path))
    ends_in_data = found.last_line == text.count("\n") + 1 and text[-40:].lower().endswith(found.endings[-1])
    del text
    if ends_in_data and looks_cut(found.endings[-1], list(found.endings)[:-1]):
        found.numbers[-1] = math.nan
        warn_of_cut(path.name, found.last_line, found.endings[-1])
    for keyword, line in found.passed_over.items():
        warn(
            path.name,
            f"line {line}: the keyword [{keyword:.40}] is unknown, and is passed over with the lines under "
            "it. If it changes what the numbers mean, the result is wrong: export as Touchstone 1 or 2.0.",
        )
    table = np.frombuffer(found.numbers).reshape(-1, found.width)
    order = ascending(frequency := table[:, 0] * found.unit, found.lines)
    normalization = _normalization(head, found)
    return SParameters(path.name, frequency[order], _matrices(table[:, 1:], found)[order], normalization)


def _lines(text: str) -> Iterator[str]:
    """In lower case, and with no second copy of the whole text."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _PIECE)
        stop = len(text) if stop < 0 else stop
        yield from text[start:stop].lower().split("\n")
        start = stop + 1


def _scan(text: str, named_ports: int | None) -> _Content:
    found, section = _Content(named_ports or 2), "network data"
    for number, whole in enumerate(_lines(text), 1):
        if not (line := whole.partition("!")[0].strip()):
            continue
        try:
            if line[0] == "[" and (keyword := _KEYWORD.fullmatch(line)):
                section = _take_keyword(found, " ".join(keyword[1].split()), keyword[2], number)
            elif line[0] == "#":
                if not found.unit:  # by the standard, only the first counts
                    _take_options(found, line[1:])
            elif section == "reference":
                found.reference += _impedances(line)
            elif section == "network data" and not _take_numbers(found, line, number):
                section = "noise data"
        except InputError:
            with about(f"line {number}"):  # entered only here, as it would double the time of a long file
                raise
    if not found.starts:
        lacks = found.keywords and "network data" not in found.keywords
        raise InputError("it has no [Network Data] line." if lacks else "it holds no S-parameters.")
    _check_rows(found, named_ports)
    return found


def _take_keyword(found: _Content, name: str, value: str, line: int) -> str:
    """Note the keyword, and give the section that it opens."""
    if name == "mixed-mode order":
        raise InputError("these are mixed-mode parameters. Export the S-parameters of the single ports.")
    allowed = {"matrix format": ("full", "lower", "upper"), "two-port data order": ("12_21", "21_12")}
    if name in allowed and value not in allowed[name]:
        raise InputError(f"[{name}] must be {' or '.join(allowed[name])}, not '{value:.20}'.")
    if name == "number of ports":
        if not re.fullmatch(r"[1-9][0-9]{0,2}", value):
            raise InputError(f"[{name}] must be a whole number, not '{value:.20}'.")
        found.ports = int(value)
    if name == "reference":
        found.reference = _impedances(value)
    is_information = "begin information" in found.keywords and "end information" not in found.keywords
    if name not in _KEYWORDS and not is_information and len(found.passed_over) < 5:
        found.passed_over.setdefault(name, line)
    found.keywords[name] = value
    return name


def _take_options(found: _Content, line: str) -> None:
    """The frequency unit, the number format and the reference. They may come in any order, or be missing."""
    found.unit = _UNITS["ghz"]
    for word in line.split():
        if word in ("y", "z", "g", "h"):
            raise InputError(f"it holds {word.upper()}-parameters. Export S-parameters.")
        if word in _UNITS:
            found.unit = _UNITS[word]
        elif word in ("ri", "ma", "db"):
            found.form = word
        elif not re.fullmatch(r"s|r|r?\(?[-+.\d][-+.,\dej]*\)?", word):
            raise InputError(f"the option line has {word!r:.20}. It should read like '# GHz S RI R 50'.")
    found.reference = found.reference or _impedances(line)


def _impedances(line: str) -> list[float]:
    """The real parts of the numbers among the words."""
    values = []
    for word in line.split():
        with contextlib.suppress(ValueError):
            values.append(complex(word.removeprefix("r").replace(",", ".")).real)
    return values


def _take_numbers(found: _Content, line: str, number: int) -> bool:
    """Start a frequency or go on with one. False if noise parameters begin here."""
    words = line.split()
    values = _values(words, line)
    if not found.unit:
        raise InputError("data come before the option line. Add one, such as '# GHz S RI R 50'.")
    held = len(found.numbers) - found.starts[-1] if found.starts else 0
    if found.keywords:
        goes_on = 0 < held < found.width
    else:
        # Version 1 has no count of ports, but never splits a pair, so only a frequency makes a line odd.
        # Only a short line whose frequency starts again tells that noise parameters begin.
        if len(values) == _NOISE_NUMBERS and held == 9 and values[0] <= found.numbers[found.starts[-1]]:
            return False
        goes_on = held > 0 and len(values) % 2 == 0
        if goes_on and len(found.starts) > 1:
            goes_on = held < max(found.starts[1], found.width)
    if not goes_on:
        found.starts.append(len(found.numbers))
        found.lines.append(number)
    found.numbers.extend(values)
    found.endings.append(words[-1])
    found.last_line = number
    return True


def _values(words: list[str], line: str) -> list[float]:
    """The numbers of a line, which spaces separate. A decimal comma is taken for a point."""
    if line.isascii() and "_" not in line:  # Python would read 1_0, and the digits of any script
        try:
            return list(map(float, words))
        except ValueError:
            pass
    words = [word.replace("\u2212", "-") for word in words]
    if len(words) > 1 and "." not in line:
        words = [re.sub(r"(?<=\d),(?=\d)", ".", word) for word in words]
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(f"{word!r:.30} is not a number, so {_why_no_number(word, line)}.")
    return list(map(float, words))


def _why_no_number(word: str, line: str) -> str:
    if re.fullmatch(r"[-+]|[-+]?[\d.]+e[-+]?", word):
        return "the file may be cut short or damaged"
    if re.search(r"freq.*s\W?\d", line):
        mend = "If it is a table, end its name in .csv or .txt"
    else:
        mend = "Separate numbers by spaces" if re.search(r"\d[,;]", word) else "Start a comment with '!'"
    return f"this is no Touchstone file as it stands. {mend}"


def _check_rows(found: _Content, named_ports: int | None) -> None:
    sizes = np.diff(found.starts, append=len(found.numbers))
    if "number of ports" not in found.keywords and found.matrix == "full":
        ports = math.sqrt((sizes[0] - 1) / 2)
        is_square = ports == round(ports) > 0
        if is_square and named_ports is None:
            found.ports = round(ports)
        elif is_square and ports != named_ports and len(sizes) > 1 and (sizes == sizes[0]).all():
            raise InputError(
                f"it holds data of {ports:.0f} port{'s' * (ports > 1)}, and its name says {named_ports}. "
                f"End the name in .s{ports:.0f}p."
            )
    if (wrong := np.flatnonzero(sizes != found.width)).size:
        raise InputError(
            f"line {found.lines[wrong[0]]}: a frequency has {sizes[wrong[0]]} numbers, and a "
            f"{found.ports}-port needs {found.width}. The file may be cut short or damaged."
        )
    stated = found.keywords.get("number of frequencies", str(len(sizes)))
    if stated.lstrip("0") != str(len(sizes)):
        raise InputError(
            f"it announces {stated:.20} frequencies and holds {len(sizes)}. It may be cut short."
        )


def _matrices(pairs: Floats, found: _Content) -> Complexes:
    """Matrices run row by row, except that a two-port's usually runs by columns."""
    rows, columns = np.indices((found.ports, found.ports)).reshape(2, -1)
    if found.matrix != "full":
        kept = rows >= columns if found.matrix == "lower" else rows <= columns
        rows, columns = rows[kept], columns[kept]
    elif found.ports == 2 and found.keywords.get("two-port data order") != "12_21":
        rows, columns = columns, rows
    s = np.empty((len(pairs), found.ports, found.ports), complex)
    for place, (row, column) in enumerate(zip(rows, columns, strict=True)):
        first, second = pairs[:, 2 * place], pairs[:, 2 * place + 1]
        if found.form == "ri":
            s[:, row, column].real, s[:, row, column].imag = first, second
        else:
            s[:, row, column] = from_polar(first, second, found.form == "db")
        if found.matrix != "full":
            s[:, column, row] = s[:, row, column]
    return s


def _normalization(head: str, found: _Content) -> Normalization:
    """From the reference, and from the comments in which HFSS and CST describe their ports."""
    stated = found.reference if len(found.reference) == found.ports else found.reference[:1]
    reference = np.array(stated or [USUAL_REFERENCE])
    # HFSS lists the impedances that S refers to under each frequency, the real part of port 1's first.
    listed = [
        value for line in re.findall(r"! *port impedance(.*)", head)[:2] for value in _impedances(line)[:1]
    ]
    modal = (
        bool(re.search("not renormali[sz]ed|written by metasweep", head))
        or not (reference > 0).all()  # CST's mark for no renormalising
        or not np.allclose(listed, reference[0], rtol=1e-4)
    )
    solver = "CST" if re.search(r"generated by cst\b", head) else ""
    solver = "HFSS" if listed or "exported from hfss" in head else solver
    return Normalization(reference, modal, solver, bool(re.search(r"floquet|\bzm(in|ax)\b", head)))
