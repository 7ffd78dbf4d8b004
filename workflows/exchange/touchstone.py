"""Reading a two-port Touchstone file, of version 1 or 2, as analysers and solvers write it.

scikit-rf turns the numbers into S-parameters, but never sees the file itself. Given a path, its `Network`
first tries to unpickle it, which runs whatever code it holds. Its parser also misreads some files in silence:
one-port data, falling frequencies, a missing option line. So the lines are checked here, and handed on in one
plain form.
"""

import io
import os
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from ...sweeps.errors import InputError, about
from ...sweeps.spec.text import decode, read_bytes, user_path

_MOST_BYTES = 200 * 2**20
_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|nan)", re.ASCII)
_NOISE_NUMBERS = 5  # on a line of noise parameters, which follow the S-parameters of an amplifier


class TwoPort(NamedTuple):
    """S-parameters as (frequency, 2, 2), at ascending frequencies in Hz."""

    name: str
    frequency: Floats
    s: Complexes


@dataclass
class _Content:
    """A file's settings, and the numbers of each frequency with the line on which they start."""

    unit: float = 0.0
    form: str = "ma"
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def matrix(self) -> str:
        return self.keywords.get("matrix format", "full")

    @property
    def width(self) -> int:
        return 9 if self.matrix == "full" else 7


def read_two_port(source: Any) -> TwoPort:
    """The S-parameters in a Touchstone file or a scikit-rf ``Network``, as they are: never renormalised."""
    if hasattr(source, "s") and hasattr(source, "f"):
        with about(name := str(source.name or "network")):
            _check_ports(source.s.shape[1])
            return _in_order(name, np.array(source.f, float), np.array(source.s, complex), None)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give the path of a Touchstone file, or a Network, not a {type(source).__name__}.")
    path = user_path(source)
    with about(source):
        content = read_bytes(path, _MOST_BYTES)
        if content[:1] == b"\x80":
            raise InputError("this is a Python pickle, which could run code. Save it as a Touchstone file.")
        if b"\0" not in content:  # comments go first, so that their code page does not matter
            content = re.sub(rb"![^\r\n]*", b"", content)
        named = re.fullmatch(r"\.s(\d+)p", path.suffix.lower())
        found = _scan(decode(content), int(named[1]) if named else 2)
        frequency, s = _parse(found)
        return _in_order(path.name, frequency, s, [line for line, _ in found.rows])


def _check_ports(count: int | str) -> None:
    if str(count) != "2":
        mend = "Measure or export both S11 and S21." if str(count) == "1" else "Export the sample's two only."
        raise InputError(
            f"it holds data of {count} port{'s' * (str(count) != '1')}, and 2 are needed. {mend}"
        )


def _scan(text: str, ports_by_name: int) -> _Content:
    found, section = _Content(), "network data"
    for number, whole in enumerate(text.lower().split("\n"), 1):
        line = whole.partition("!")[0].strip()
        with about(f"line {number}"):
            if keyword := _KEYWORD.fullmatch(line):
                section = " ".join(keyword[1].split())
                found.keywords[section] = keyword[2]
                _check_keyword(section, keyword[2])
            elif line.startswith("#"):
                if not found.unit:  # by the standard, only the first counts
                    found.unit, found.form = _options(line[1:])
            elif line and section == "network data":
                numbers = _numbers(line)
                if not found.unit:
                    raise InputError("data come before the option line. Add one, such as '# GHz S RI R 50'.")
                if _is_noise(found, numbers):
                    section = "noise data"
                else:
                    _add(found, number, numbers)
    if "version" not in found.keywords:
        _check_ports(ports_by_name)
    if not found.rows:
        lacks = found.keywords and "network data" not in found.keywords
        raise InputError("it has no [Network Data] line." if lacks else "it holds no S-parameters.")
    _check_rows(found)
    return found


def _check_keyword(name: str, value: str) -> None:
    if name == "number of ports":
        _check_ports(value)
    if name == "mixed-mode order":
        raise InputError("these are mixed-mode parameters. Export the S-parameters of the two ports.")
    allowed = {"matrix format": ("full", "lower", "upper"), "two-port data order": ("12_21", "21_12")}
    if name in allowed and value not in allowed[name]:
        raise InputError(f"[{name}] must be {' or '.join(allowed[name])}, not '{value:.20}'.")


def _options(line: str) -> tuple[float, str]:
    """The frequency unit and the number format. The words may come in any order, and any may be missing."""
    unit, form = _UNITS["ghz"], "ma"
    for word in line.split():
        if word in ("y", "z", "g", "h"):
            raise InputError(f"it holds {word.upper()}-parameters. Export S-parameters.")
        if word in _UNITS:
            unit = _UNITS[word]
        elif word in ("ri", "ma", "db"):
            form = word
        elif not re.fullmatch(r"s|r|r?\(?[-+.\d][-+.,\dej]*\)?", word):
            raise InputError(f"the option line has {word!r:.20}. It should read like '# GHz S RI R 50'.")
    return unit, form


def _numbers(line: str) -> list[str]:
    """The numbers of a line, which spaces separate. A decimal comma is taken for a point."""
    words = line.replace("\u2212", "-").split()
    if len(words) > 1 and "." not in line:
        words = [re.sub(r"(?<=\d),(?=\d)", ".", word) for word in words]
    for word in words:
        if not _NUMBER.fullmatch(word):
            mend = "Separate numbers by spaces" if re.search(r"\d[,;]", word) else "Start a comment with '!'"
            raise InputError(
                f"{word!r:.30} is not a number, so this is no Touchstone file as it stands. {mend}."
            )
    return words


def _is_noise(found: _Content, numbers: list[str]) -> bool:
    """In version 1, only a short line whose frequency starts again tells that noise parameters begin."""
    last = found.rows[-1][1] if found.rows and not found.keywords else []
    return len(last) == found.width and len(numbers) == _NOISE_NUMBERS and float(numbers[0]) <= float(last[0])


def _add(found: _Content, line: int, numbers: list[str]) -> None:
    """Start a frequency, or go on with one. Version 1 has no count of ports, but never splits a pair."""
    unfinished = bool(found.rows) and len(found.rows[-1][1]) < found.width
    more_ports = len(found.rows) == 1 or (bool(found.rows) and len(found.rows[0][1]) > found.width)
    if unfinished if found.keywords else (unfinished or more_ports) and len(numbers) % 2 == 0:
        found.rows[-1][1].extend(numbers)
    else:
        found.rows.append((line, numbers))


def _check_rows(found: _Content) -> None:
    sizes = {len(numbers) for _, numbers in found.rows}
    ports = np.sqrt((max(sizes) - 1) / 2)
    if len(sizes) == 1 and ports == round(ports) > 0 and not found.keywords:
        _check_ports(round(ports))
    for line, numbers in found.rows:
        if len(numbers) != found.width:
            raise InputError(
                f"line {line}: a frequency has {len(numbers)} numbers, and a two-port needs {found.width}. "
                "The file may be cut short or damaged."
            )
    stated = found.keywords.get("number of frequencies", str(len(found.rows)))
    if stated.lstrip("0") != str(len(found.rows)):
        raise InputError(
            f"it announces {stated:.20} frequencies and holds {len(found.rows)}. It may be cut short."
        )


def _parse(found: _Content) -> tuple[Floats, Complexes]:
    from skrf.io import Touchstone

    order = found.keywords.get("two-port data order", "21_12") if found.matrix == "full" else "12_21"
    head = [
        "[Version] 2.0",
        f"# Hz S {found.form} R 50",
        "[Number of Ports] 2",
        f"[Two-Port Data Order] {order}",
    ]
    body = (" ".join(numbers) for _, numbers in found.rows)
    plain = io.StringIO("\n".join([*head, f"[Matrix Format] {found.matrix}", "[Network Data]", *body]))
    plain.name = "plain.ts"
    with np.errstate(all="ignore"):
        frequency, s = Touchstone(plain).get_sparameter_arrays()
    return frequency * found.unit, s


def _in_order(name: str, frequency: Floats, s: Complexes, lines: list[int] | None) -> TwoPort:
    """A sweep may run down, and its segments may share an end. One that starts again is several sweeps."""
    if not len(frequency):
        raise InputError("it holds no S-parameters.")
    direction = -1 if frequency[-1] < frequency[0] and not (frequency[1] > frequency[0]) else 1
    with np.errstate(invalid="ignore"):
        steps = np.r_[1, direction * np.diff(frequency)]
    for wrong, cause in (
        (~((frequency >= 0) & (frequency < np.inf)), "the frequency is negative or not finite."),
        (steps < 0, "the frequencies turn back. Put one sweep in a file."),
    ):
        if wrong.any():
            raise InputError(f"line {lines[np.argmax(wrong)]}: {cause}" if lines else cause)
    return TwoPort(name, frequency[steps > 0][::direction], s[steps > 0][::direction])
