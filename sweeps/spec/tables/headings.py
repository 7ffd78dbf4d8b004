"""A table's header cell as a name and a unit, in the ways that people and solvers write them."""

import re
from typing import Any, NamedTuple

from ..text import fold, narrow

_LONGEST = 200  # characters; it bounds the time that the patterns take on a cell of prose
_MARKS = re.compile(r"[#%]*\s*\$?")  # a comment's, and that of a project variable in HFSS
_HEADING = re.compile(
    r"(?P<name>.*?)\s*(?:\[(?P<square>[^\[\]]*)\]|\((?P<round>(?:[^()]|\^\(-?\d\))*)\)"
    r"|/\s*\(?(?P<slash>[^,;|\t()\[\]]*)\)?)?",
    re.S,
)
_STEM = re.compile(r"#?\s*(.*?)\s*(?:\[.*\]|\(.*\)|/.*)?", re.S)


class Heading(NamedTuple):
    """``a [mm]``, ``a (mm)``, ``a / mm``, ``% a (in mm)`` and ``$a [mm]`` have the name a and the unit mm.

    Attributes:
        text: The cell as it stands.
        form: How the unit is set off: "square", "round", "slash", or nothing.
    """

    text: str
    name: str
    unit: str
    form: str

    @classmethod
    def of(cls, cell: Any) -> "Heading":
        text = narrow(str(cell)[:_LONGEST])
        found = _HEADING.fullmatch(_unmarked(text))
        assert found is not None
        form = next((form for form in ("square", "round", "slash") if found[form] is not None), "")
        unit = re.sub(r"^in\s+(?=[^\W\d]|[%\u00b0])", "", found[form].strip()) if form else ""
        return cls(text, found["name"], "" if unit == "-" else unit, form)

    @property
    def whole(self) -> str:
        """The name with what only looked like a unit, as in ``mag(S11)``."""
        return _unmarked(self.text)

    @property
    def stem(self) -> str:
        """What stands before its first bracket: ``dB`` of ``dB(S(2,1)) []``."""
        found = _STEM.fullmatch(self.text)
        assert found is not None
        return found[1]


def _unmarked(text: str) -> str:
    """A spreadsheet that has opened CST's ``#"a / mm"`` keeps those quotes as part of the cell."""
    return _MARKS.sub("", text, count=1).strip('" ')


def as_name(words: str) -> str:
    """The words as the name of a variable."""
    return re.sub(r"\W", "", fold(words)).strip("_")


def as_long_name(words: str) -> str:
    """As `as_name`, with an underscore for each run of signs, so that S(1,12) and S(11,2) stay apart."""
    return re.sub(r"[\W_]+", "_", words.lower()).strip("_")
