"""Files and names as people save and type them."""

import codecs
import itertools
import logging
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from ..errors import InputError, suggest

log = logging.getLogger("metasweep")

_PIECE = 2**20
_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8 are read as Windows-1252, which shares the micro and degree signs with its kin.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_FULL_WIDTH = {0xFEE0 + code: code for code in range(33, 127)}
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), " ")


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as typed, in which ``~`` is the home folder."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        raise InputError(f"{path}: there is no such home folder. Write ~/ for your own.") from None


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file of at most ``most`` bytes."""
    try:
        with path.open("rb") as file:
            content = _at_most(file, most) if path.stat().st_size <= most else None
    except FileNotFoundError:
        others = [other.name for other in path.parent.glob(f"*{path.suffix}")][:20] if path.suffix else []
        hint = suggest(path.name, others, "files there") if others else "Check the path."
        raise InputError(f"there is no such file. {hint}") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    if content is None or len(content) > most:
        raise InputError(f"the file is larger than the limit of {most // 2**20} MB. Split it.")
    return content


def _at_most(file: IO[bytes], most: int) -> bytes:
    """Its content, or a little more than ``most`` bytes of it. One read would reserve them all."""
    pieces = iter(lambda: file.read(_PIECE), b"")
    return b"".join(itertools.islice(pieces, most // _PIECE + 1))


def decode(content: bytes, encoding: str | None = None) -> str:
    """Text in any Unicode encoding or a Windows code page, with plain spaces and line ends."""
    try:
        encoding = encoding or _unicode_encoding(content)
        text = content.decode(encoding) if encoding else content.decode(errors="surrogateescape")
    except LookupError:
        raise InputError(f"there is no text encoding '{encoding}'. Try one such as 'cp1251'.") from None
    except UnicodeError:
        raise InputError(f"this is not text in {encoding}. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError("this is not text. Save it as UTF-8 text.")
    if (
        text.isascii()
        and not any(sign in text for sign in "`\x1a")
        and "\r" not in (lines := text.replace("\r\n", "\n"))
    ):
        return lines  # at once, however long it is
    if re.search("[\udc80-\udcff]{3}", text):
        log.warning("Warning: a file's code page is unknown, so its labels may be garbled. Save it as UTF-8.")
    text = re.sub(r"\r+\n?", "\n", text.translate(_WESTERN))
    return re.sub(r"(?m)^```\w*$", "", tidy(text))  # a code fence, copied along with an example


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    if content[:200].count(0) > len(content[:200]) // 4:
        return "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    return None


def tidy(text: str) -> str:
    """The text without the invisible characters that copying and pasting leaves in it."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE | _SPACES))


def narrow(text: str) -> str:
    """The text with the full-width digits and brackets of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def fold(name: str) -> str:
    """A name or label without what does not count: letter case, and hyphens or spaces for underscores."""
    return re.sub(r"[\s\-\u2010-\u2014]+", "_", name.strip()).lower()


def match(name: str, choices: Iterable[str]) -> str | None:
    """The choice that a typed name stands for, if any. An exact match comes first."""
    choices = list(choices)
    return name if name in choices else {fold(choice): choice for choice in choices}.get(fold(name))


def choose(label: object, choices: Iterable[str], what: str = "options") -> str:
    """As `match`, but a label that is none of the choices is an error."""
    choices = list(choices)
    found = match(str(label), choices)
    if found is None:
        raise InputError(f"'{label}' is not one of the {what}. {suggest(str(label), choices, what)}")
    return found
