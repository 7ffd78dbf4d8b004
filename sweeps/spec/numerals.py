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


def may_be_list(numeral: str, in_table: bool) -> bool:
    """Whether it may well be several numbers, as 100,200,300 and "50 100" may, but not 1,000,000 or "2 450".

    A table's cell holds one value, and a spreadsheet groups digits by itself, so there it takes round steps.
    """
    grouped = _GROUPED.match(numeral)
    if grouped is None or (grouped[1] == "," and numeral[grouped.end() :].startswith(",")):
        return numeral.count(",") > 1
    groups = grouped[0].split(grouped[1])
    is_decimal = grouped[1] == "," and len(groups) == 2 and "." not in numeral
    if grouped[1] not in ", " or is_decimal or any(group.startswith("0") for group in groups):
        return False
    if in_table:
        values = list(map(int, groups))
        rising = values == sorted(set(values)) and all(value % 5 == 0 for value in values)
        return len(groups) > 2 and rising and grouped[0] == numeral
    return len(groups) > 2 or len(groups[0]) > 1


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
