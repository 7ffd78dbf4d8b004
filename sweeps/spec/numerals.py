"""Numbers as people write them: decimal commas, grouped digits, typeset minus signs."""

import re

from ..errors import InputError

_DIGITS = r"(?:[0-9]+(?:[.,'\u2019][0-9]+| [0-9]{3}(?![0-9]))*[.]?|[.,][0-9]+)"
#: A number without its sign, in any of the forms that `plain` reads.
NUMERAL = rf"{_DIGITS}(?:[eE][+-]?[0-9]+)?"

_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # a thousand or one, by the writer's country
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'\u2019 ])[0-9]{3}(?:\1[0-9]{3})*")


def decimal_mark(numeral: str) -> str | None:
    """The decimal mark that a numeral proves its writer to use, if it proves one."""
    digits = numeral.lower().partition("e")[0]
    marks = re.findall("[.,]", digits)
    if not marks or _EITHER.fullmatch(numeral):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def plain(numeral: str, decimal: str | None = None) -> str:
    """A `NUMERAL` as Python writes it.

    ``decimal`` is the mark of the file that it comes from, or "both", for one that could be read two ways.
    """
    mark = decimal_mark(numeral) or decimal
    if _EITHER.fullmatch(numeral) and (mark == "both" or (mark is None and "," in numeral)):
        whole, fraction = re.split("[.,]", numeral)
        raise InputError(
            f"the {'comma' if ',' in numeral else 'point'} in '{numeral}' could mark decimals or thousands. "
            f"Write {whole}.{fraction}{'0' * (mark == 'both')} or {whole}{fraction}."
        )
    digits, e, exponent = numeral.lower().partition("e")
    whole, _, fraction = digits.partition(mark or ".")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdigit():
        raise InputError(f"'{numeral}' is not a number. Write one such as 1234.5.")
    return f"{whole or 0}.{fraction or 0}{e}{exponent}"
