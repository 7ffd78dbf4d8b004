"""Units: their dimension and their size in SI. pint knows the names; the text never reaches its parser."""

import functools
import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from ..errors import InputError, suggest

#: The exponents of the SI base units, in the order of `_BASES`.
Dimensions = tuple[Fraction, ...]

_BASES = {"kilogram": "kg", "meter": "m", "second": "s", "ampere": "A", "kelvin": "K", "mole": "mol"}
NO_DIMENSIONS: Dimensions = (Fraction(0),) * len(_BASES)

UNIT_NAME = r"(?:[A-Za-z\u00b5\u03bc\u039c\u03a9\u2126\u00c5]+(?:_[A-Za-z]+)*|[%\u00b0\u00ba])"
UNIT_POWER = r"(?:(?:\^|\*\*)(?:-?[0-9]{1,2}|\(-?[0-9]{1,2}\))(?![0-9.])|\u207b?[\u00b9\u00b2\u00b3])"
_FACTOR = re.compile(rf"\s*([*/\u00b7]?)\s*({UNIT_NAME})({UNIT_POWER}|-?[1-9])?")
_SUPERSCRIPTS = str.maketrans("\u207b\u00b9\u00b2\u00b3", "-123", "^*()")

# The units of this field, which are understood in any letter case.
_USUAL = "km m cm mm um nm pm in inch ft Hz kHz MHz GHz THz PHz mH uH nH pH pF fF ohm kohm deg rad"
_SPELLINGS = {name.lower(): name for name in _USUAL.split()} | {
    "mil": "thou",  # to pint, an artillery angle
    "mils": "thou",
    "degrees": "deg",
    "ohms": "ohm",
    "\u00b0": "deg",
    "\u00ba": "deg",
    "%": "percent",
}
_FIELD = re.compile(
    r"[pnu\u00b5\u03bcmkMG]?(?:m|s|ohm|Ohm|[\u03a9\u2126])|[pnu\u00b5\u03bcm][HF]|(?i:dB|cell|"
    r"(?:nano|micro|milli|centi)?met(?:er|re)s?|microns?|inches|degree|radians?|(?:kilo|mega|giga|tera)?hertz)"
)
# Right as SI, yet far more often a slip of the shift key.
_TREACHEROUS = {"Mm": "megametres", "Pm": "petametres", "mHz": "millihertz", "pHz": "picohertz"}

_NOUNS = {
    "1": "a pure number",
    "m": "a length",
    "m^2": "an area",
    "m^3": "a volume",
    "Hz": "a frequency",
    "rad/m": "a wavenumber",
    "m/s": "a speed",
    "H": "an inductance",
    "F": "a capacitance",
    "ohm": "an impedance",
    "ohm/m": "an impedance per length",
}


class Unit(NamedTuple):
    """``size`` is in SI. ``angle`` is the power of the radian, which has no dimension.

    A number of decibels stays as it is: ``decibel`` only keeps it from standing for a plain ratio.
    """

    size: float
    dimensions: Dimensions
    angle: int = 0
    decibel: bool = False


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=1024)
def _named(name: str) -> Unit:
    if name in _TREACHEROUS:
        meant = _SPELLINGS[name.lower()]
        raise InputError(f"'{name}' is {_TREACHEROUS[name]}. Write '{meant}' if that is what you mean.")
    if re.fullmatch("(?i)dB[a-z]?", name):  # to pint, "db" is an area
        raise InputError(f"'{name}' is not a multiple of an SI unit. Only plain dB is understood.")
    spelled = re.sub("^[\u00b5\u03bc\u039c]", "u", name).replace("\u2126", "\u03a9")
    spelled = re.sub("(?i)ohm", "ohm", spelled)  # before all is put in lower case, or MOhm would be milli
    registry = _registry()
    for candidate in (_SPELLINGS.get(spelled.lower(), spelled), spelled.lower()):
        if registry.parse_unit_name(candidate):
            break
    else:
        raise InputError(f"'{name}' is not a unit. {suggest(name, _USUAL.split(), 'usual units')}")
    try:
        zero, one = (registry.Quantity(x, registry.get_name(candidate)).to_base_units() for x in (0.0, 1.0))
        powers, scales = dict(one.unit_items()), zero.magnitude == 0
    except (TypeError, ValueError, AttributeError):  # what pint's own errors derive from
        powers, scales = {}, False
    angle = int(powers.pop("radian", 0))
    if not scales or not powers.keys() <= _BASES.keys():
        raise InputError(f"'{name}' is not a multiple of an SI unit. Convert the value to SI.")
    return Unit(float(one.magnitude), tuple(Fraction(powers.get(base, 0)) for base in _BASES), angle)


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """A product of named units with whole powers, such as ``mm^3``, ``rad/mm`` or ``1/m``."""
    if re.fullmatch(r"(?i)dB(\s*(/|per |a )\s*cell)?", text.strip()):
        return Unit(1.0, NO_DIMENSIONS, decibel=True)
    rest = re.sub(r"^1\s*(?=/|$)", "", text.strip())
    size, dimensions, angle, position = 1.0, NO_DIMENSIONS, 0, 0
    while position < len(rest):
        found = _FACTOR.match(rest, position)
        if found is None:
            raise InputError(f"'{text}' is not a unit. Write one such as mm, GHz, mm^3 or rad/m.")
        factor = _named(found[2])
        power = int((found[3] or "1").translate(_SUPERSCRIPTS)) * (-1 if found[1] == "/" else 1)
        if abs(math.log10(abs(size)) + math.log10(abs(factor.size)) * power) > 200 or abs(power) > 6:
            raise InputError(f"the unit '{text}' is too large or too small to work with.")
        size, angle, position = size * factor.size**power, angle + factor.angle * power, found.end()
        dimensions = combine(dimensions, factor.dimensions, power)
    return Unit(size, dimensions, angle)


def is_usual(text: str) -> bool:
    """Whether it is a unit of this field. pint has one for most short words, such as the L of gain(L)."""
    names = re.findall(UNIT_NAME, re.sub(r"^[kM]?S/m$", "m", text))
    if not names or not all(_FIELD.fullmatch(name) or name.lower() in _SPELLINGS for name in names):
        return False
    try:
        parse_unit(text)
    except InputError:
        return False
    return True


def combine(left: Dimensions, right: Dimensions, power: Fraction | int) -> Dimensions:
    """The dimensions of left * right**power."""
    return tuple(x + y * power for x, y in zip(left, right, strict=True))


def si_name(dimensions: Dimensions, angle: int = 0) -> str:
    """The SI unit with these dimensions."""
    if any(power.denominator != 1 or abs(power) > 6 for power in dimensions):
        raise InputError("its dimension has a fractional or very high power. Divide by a reference value.")
    if angle == 1 and dimensions in (NO_DIMENSIONS, parse_unit("Hz").dimensions):
        return "rad" if dimensions == NO_DIMENSIONS else "rad/s"
    return next((name for name in _NOUNS if parse_unit(name).dimensions == dimensions), _spelled(dimensions))


def si_unit_of(unit: Unit) -> str:
    """The unit in which a value that was typed in this one is kept."""
    return "dB" if unit.decibel else si_name(unit.dimensions, unit.angle)


def effective_unit(unit: str, long_name: str) -> str:
    """A variable's unit, which is "dB" for a pure number whose long name says so."""
    return "dB" if unit == "1" and re.search(r"\bdB\b", long_name) else unit


def unit_text(units: Any) -> str:
    """A ``units`` attribute as text. It may be a unit of pint's, or a number such as 1."""
    return f"{units:~C}" if hasattr(units, "dimensionality") else str(units)


def _spelled(dimensions: Dimensions) -> str:
    powers = zip(_BASES.values(), dimensions, strict=True)
    return " ".join(base if power == 1 else f"{base}^{power}" for base, power in powers if power)


def describe(dimensions: Dimensions) -> str:
    """What a quantity of these dimensions is, for a message: "a length"."""
    known = _NOUNS | {"S/m": "a conductivity"}  # not among the units that stores give to helpers
    nouns = (noun for name, noun in known.items() if parse_unit(name).dimensions == dimensions)
    return next(nouns, f"a quantity in {_spelled(dimensions)}")


def require(given: Unit, wanted: str, text: str) -> None:
    """Refuse a value, typed as ``text``, whose unit does not convert to the SI unit ``wanted``."""
    target = parse_unit(wanted)
    if given.decibel and not target.decibel:
        raise InputError(f"'{text}' is in decibels, not a multiple of an SI unit. Give the plain value.")
    if target.decibel and not given.decibel and given != Unit(1.0, NO_DIMENSIONS):
        raise InputError(f"'{text}' is not in decibels. Give it in dB, or as a bare number.")
    if given.dimensions != target.dimensions:
        noun = "an angle" if wanted == "rad" else describe(target.dimensions)
        mend = "Leave the unit out." if wanted == "1" else f"Give it in a unit that converts to {wanted}."
        raise InputError(f"'{text}' is {describe(given.dimensions)}, but {noun} is needed. {mend}")
    if given.angle != target.angle and given.dimensions == parse_unit("Hz").dimensions:
        raise InputError(f"'{text}' differs from {wanted} by a factor of 2 pi. Give it in {wanted}.")
    if given.angle and wanted == "1":
        raise InputError(f"'{text}' is an angle, but a pure number is needed. Leave the unit out.")
