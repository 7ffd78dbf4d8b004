"""Reading a TOML file, with a hint for each of the usual slips."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import caps
from .text import decode, read_bytes

_HINTS = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'Replace the curly quotes with straight ones (").'),
    (r'"[^"]*\\', "Write a path with forward slashes, or put it in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true or false in lower case."),
    (r"=\s*-?\d+,\d+\s*($|#|,|})", 'Write a decimal point, or put the number in quotes: "0,8".'),
    (r"[=\[,]\s*-?\.\d", "Write a zero before the decimal point."),
    (r"[=\[,]\s*-?[\d.,]+(?![eE][-+]?\d)\s*[^\W\d]", 'Put a quantity in quotes: "8 mm".'),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put text in quotes, and an expression in { expr = "..." }.'),
    (r"^\s*\w+\s*:", "Write '=' between a key and its value."),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, caps.SPEC_BYTES))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply.") from None
    except ValueError as error:
        problem = str(error)
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", problem)
    line = (lines[int(found[1]) - 1] if found else text.strip().rpartition("\n")[2]).strip()[:200]
    hint = next(
        (hint for pattern, hint in _HINTS if re.search(pattern, line)), "Check its quotes and brackets."
    )
    if re.search("overwrite|twice|Duplicate", problem):
        hint = "The key is given twice; remove one."
    raise InputError(f"not valid TOML: {problem}, in `{line}`. {hint}")
