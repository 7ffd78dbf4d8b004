"""Quantities as text: "8 mm" to SI, and back."""

import cmath
import decimal
import math
import re
from typing import NamedTuple

from ..errors import InputError
from . import caps
from .numerals import NUMERAL, may_be_list, plain
from .repeats import warn_once
from .text import narrow, tidy
from .units import Unit, parse_unit, require

_IMAGINARY = r"[jiJ](?![A-Za-z])"
_QUANTITY = re.compile(
    rf"\(?(?P<sign>[+-]?) ?(?P<first>{NUMERAL})"
    rf"(?:(?P<alone>{_IMAGINARY})| ?(?P<between>[+-]) ?(?P<second>{NUMERAL}){_IMAGINARY})?\)? ?(?P<unit>.*)"
)
_J_FIRST = re.compile(
    rf"(?:^|(?<=[-+(])|(?<=[-+] ))[ji] ?\*? ?({NUMERAL})"
)  # as engineers write it: 4 - j0.1
_LIST = 'Give a list, such as ["1 mm", "2 mm"], or a range: { start, stop, num }.'
_EXACT = decimal.Context(prec=60, traps=[])

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "\u00b5", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
# For each unit that reads better with a prefix: the least and greatest prefix, and the prefix's power.
_PREFIXED = {
    "m": (-9, 0, 1),
    "m^2": (-9, 0, 2),
    "m^3": (-9, 0, 3),
    "Hz": (0, 12, 1),
    "H": (-12, 0, 1),
    "F": (-15, 0, 1),
    "s": (-15, 0, 1),
}


class Quantity(NamedTuple):
    """A value in SI, and the unit that it was typed in (None for a bare number)."""

    value: float | complex
    unit: Unit | None


def scaled(numeral: str, unit: Unit | None) -> float:
    """A plain numeral in SI, rounded once, so that 0.3 mm, 300 um and 3e-4 are the same float."""
    size = 1.0 if unit is None else unit.size
    if size == 1:
        return float(numeral)
    short = f"{size:.12g}"
    if abs(float(short) - size) > 1e-15 * abs(size):
        return float(numeral) * size
    return float(_EXACT.multiply(_EXACT.create_decimal(numeral), decimal.Decimal(short)))


def _parts(text: str) -> re.Match[str]:
    """The signs, numerals and unit of a quantity."""
    if len(text) > caps.QUANTITY_LENGTH:
        raise InputError(f"'{text[:20]}...' is longer than a quantity may be ({caps.QUANTITY_LENGTH}).")
    words = re.sub("[\u2212\u2013]", "-", " ".join(narrow(tidy(text)).split()))
    found = _QUANTITY.fullmatch(_J_FIRST.sub(r"\1j", words))
    if found is None:
        raise InputError(f"'{text}' is not a number or a quantity. Write one such as 0.5 or \"8 mm\".")
    return found


def has_unit(text: str) -> bool:
    return bool(_parts(text)["unit"])


def parse_quantity(
    text: str, decimal_mark: str | None = None, implied: Unit | None = None, *, in_table: bool = False
) -> Quantity:
    """A real or complex number and its unit. ``implied`` is the unit of a number that has none."""
    found = _parts(text)
    if re.match(r"[:;,]|.*[;,] ?[-+.\d]", found["unit"]):
        raise InputError(f"'{text}' is more than one value. {_LIST}")
    if may_be_list(found["first"], in_table):
        _warn_of_list(text, found["first"], decimal_mark)
    if re.search(r"(^|[ -])[.\d]", found["unit"]) and not re.search(r"^1 ?/|[\^*]|\w-\d$", found["unit"]):
        raise InputError(f"'{found['unit']}' is not a unit, so '{text}' seems more than one value. {_LIST}")
    if in_table and found[0].startswith("(") and not (found["alone"] or found["second"] or found["sign"]):
        raise InputError(
            f"'{text}' is negative to a spreadsheet. Write it with a minus sign, or without brackets."
        )
    unit = parse_unit(re.sub(r"^\[(.+)\]$", r"\1", found["unit"])) if found["unit"] else implied  # 8[mm]
    value: float | complex = scaled(found["sign"] + plain(found["first"], decimal_mark), unit)
    if found["alone"]:
        value = complex(0.0, value.real)
    elif found["second"]:
        value = complex(value.real, scaled(found["between"] + plain(found["second"], decimal_mark), unit))
    if not cmath.isfinite(value):
        raise InputError(f"'{text}' is too large to work with.")
    return Quantity(value, unit)


def _warn_of_list(text: str, numeral: str, decimal_mark: str | None) -> None:
    """A numeral that may be a list is read as one number with grouped digits, if it can be one."""
    try:
        number = plain(numeral, decimal_mark).removesuffix(".0")
    except InputError:
        raise InputError(f"'{text}' is more than one value. {_LIST}") from None
    warn_once(
        ("list", text),
        f"Warning: '{text}' is read as the one number {number}. To silence this, write it without "
        'separators. For several values, give a list, such as ["1 mm", "2 mm"].',
    )


def to_si(text: str, unit: str) -> float | complex:
    """The value of a quantity that must convert to the SI ``unit``. A bare number is SI already."""
    value, given = parse_quantity(text)
    if given is not None:
        require(given, unit, text)
    return value


def display_unit(unit: str, magnitude: float) -> tuple[float, str]:
    """The unit in which people would read values of this size: its size in SI, and its name."""
    if unit == "rad":
        return math.pi / 180, "deg"
    if unit not in _PREFIXED or not 0 < abs(magnitude) < math.inf:
        return 1.0, "" if unit == "1" else unit
    least, greatest, power = _PREFIXED[unit]
    decades = math.log10(abs(magnitude)) / power + (1.0 if unit.startswith("m") else 0.0)  # 0.5 mm
    exponent = min(max(3 * math.floor(decades / 3 + 1e-9), least), greatest)
    if unit == "m" and exponent < 0 and abs(magnitude) < 10.0**exponent and exponent != -3:
        exponent = max(exponent - 3, least)  # but 500 nm
    return 10.0 ** (exponent * power), _PREFIXES[exponent] + unit


def format_quantity(value: object, unit: str, digits: int = 6) -> str:
    """A value in a readable unit, "5.98 GHz". A label stays as it is."""
    if isinstance(value, str):
        return value
    number = complex(value)  # type: ignore[call-overload]
    size, name = display_unit(unit, abs(number))
    return f"{(number if number.imag else number.real) / size:.{digits}g} {name}".rstrip()


def format_span(low: float, high: float, unit: str, digits: int = 6) -> str:
    """A range, "4 GHz to 6 GHz", or one value if its ends read the same."""
    return " to ".join(dict.fromkeys(format_quantity(end, unit, digits) for end in (low, high)))
