"""Warnings of inputs that seem to have lost their unit. A bare number is always read as SI."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...physics.constants import C0, EPS0, MU0
from ..space.space import Space, Variable
from ..space.structure import Term
from .quantities import format_quantity
from .repeats import warn_once

#: For each SI unit, those that people leave out, with their sizes. The most usual comes first.
MEANT = {
    "m": {"mm": 1e-3, "um": 1e-6, "nm": 1e-9},
    "m^2": {"mm^2": 1e-6, "um^2": 1e-12},
    "m^3": {"mm^3": 1e-9, "um^3": 1e-18},
    "Hz": {"GHz": 1e9, "MHz": 1e6, "THz": 1e12},
    "H": {"nH": 1e-9, "pH": 1e-12, "uH": 1e-6},
    "F": {"pF": 1e-12, "fF": 1e-15, "nF": 1e-9},
    "s": {"ns": 1e-9, "ps": 1e-12},
}
#: The size of a thing that has such a value is (factor * value) ** power. So unlike values can be compared.
_AS_LENGTH = {"m": (1, 1), "m^2": (1, 1 / 2), "m^3": (1, 1 / 3), "H": (1 / MU0, 1), "F": (1 / EPS0, 1)}

MOST_BARE = 1e5  # from here on a number has lost no unit: nobody writes 100 GHz in MHz, or 100 mm in um
_LEAST_GIGAHERTZ = 0.01  # a lower frequency is meant as the static limit
_LEAST_MILLIMETRES = 0.1  # below this a number looks like metres, as 0.008 does
TURN = 2.01 * math.pi  # a whole turn, even if it was typed as 6.3
_USUAL_LEAD = 0.75  # decades by which a rarer unit must fit better than the usual one, to be suggested
_USUAL_SIZE = 0.01  # m, of a microwave cell


class _Given(NamedTuple):
    """An input, with the greatest and the median size of its own values."""

    item: Variable
    top: float
    usual: float

    @property
    def is_bare(self) -> bool:
        return self.item.bare if self.item.expr is None else self.item.expr.kind.dimensions is None


def warn_of_lost_units(space: Space, *, in_spec: bool) -> None:
    """Check a space's bare inputs against its other inputs."""
    # An input that defaults to another shares that one's values, and is no second witness.
    own: dict[int, Variable] = {}
    for item in space.variables.values():
        own.setdefault(id(item if item.expr else item.values), item)
    items = [*own.values(), *_fixed_numbers(space)]
    given = list(filter(None, (_sized(item) for item in items if item.unit in (*MEANT, "rad"))))
    for item, top, _ in (one for one in given if one.is_bare):
        if item.unit == "rad" and top > TURN:
            mend = f'For degrees, write "{top:g} deg".'
            warn_once(item.name, f"Warning: {item.name} = {top:g} is in radians. {mend}")
    if any(one.is_bare for one in given):
        _Scales(given, not space.model.source, in_spec).warn()


def _fixed_numbers(space: Space) -> list[Variable]:
    """Those of its structures, each named by its place. Of the numbers of one shape, the largest."""
    largest: dict[tuple[Any, ...], Term] = {}
    for structure in space.structures.values():
        for term in structure.parts.values():
            if isinstance(term, Term) and not term.text:
                kind = (*term.place.split(": ")[:3], term.form, term.bare)
                largest[kind] = max(largest.get(kind, term), term, key=lambda one: abs(one.value))
    return [
        Variable(term.place, term.form.unit, "", values=np.array(term.value), bare=term.bare)
        for term in largest.values()
    ]


def _sized(item: Variable) -> _Given | None:
    """None for one that follows other variables, or has no size."""
    if item.kept or (item.expr is not None and item.expr.names):
        return None
    sizes = np.abs(np.ravel(item.values if item.expr is None else item.expr({})))
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    if not len(sizes):
        return None
    some = np.sort(sizes[:: 1 + len(sizes) // 1000])
    return _Given(item, float(sizes.max()), float(some[len(some) // 2]))


class _Scales:
    """How large a design is, by the inputs that leave no doubt."""

    def __init__(self, given: Sequence[_Given], built_in: bool, in_spec: bool) -> None:
        self.built_in, self.in_spec = built_in, in_spec
        self.sized = [one for one in given if one.item.unit in _AS_LENGTH]
        typed = [one for one in self.sized if not one.is_bare]
        typed = [one for one in typed if one.item.unit[0] == "m"] or typed
        self.typed = [_length(one.item.unit, one.top) for one in typed]
        hertz = [one for one in given if one.item.unit == "Hz"]
        self.low = [one for one in hertz if one.is_bare and one.top < MOST_BARE]
        sure = [one for one in hertz if not one.is_bare or one.top >= MOST_BARE]
        self.frequency = min((one.usual for one in sure), default=None)
        self.has_no_unit = all(one.is_bare for one in given)

    def warn(self) -> None:
        if self.has_no_unit and not self.in_spec and any(map(_is_one_metre, self.sized)):
            return  # a normalised design, which may be taken to any limit
        large = [one for one in self.sized if one.is_bare and _LEAST_MILLIMETRES <= one.top < MOST_BARE]
        size = self._cell_size()
        as_read = max((_length(one.item.unit, one.top) for one in self.sized), default=None)
        low = [
            one for one in self.low if one.top >= _LEAST_GIGAHERTZ and self._too_low(one.top, size or as_read)
        ]
        lost = any(self._too_large(one, len(large), bool(low)) for one in large)
        for one in large if lost else ():
            factor, power = _AS_LENGTH[one.item.unit]
            self._warn(one, (size or _USUAL_SIZE) ** (1 / power) / factor)
        size = size or (None if lost else as_read)
        for one in low:
            self._warn(one, self.frequency or C0 / (size or _USUAL_SIZE) / 10)

    def _cell_size(self) -> float | None:
        """Twice the largest of the sure lengths or, without any, a tenth of the wavelength."""
        if self.typed:
            return 2 * max(self.typed)
        return _length("m", C0 / self.frequency / 10) if self.frequency else None

    def _too_large(self, one: _Given, doubtful: int, frequency_is_lost: bool) -> bool:
        item, top, usual = one
        if item.unit[0] != "m":  # henries and farads are a million times too large, if at all
            beside = max(self.typed, default=math.inf)
            return (self.built_in and not self.has_no_unit) or _length(item.unit, top) > 1e5 * beside
        if self.frequency and not 0.5 < (waves := _length(item.unit, usual) * self.frequency / C0) < 10:
            return waves > 1  # a cell is smaller than its wavelength, and even a slab is not ten
        if not self.typed:  # a program may well work in metres
            least = 1 if self._is_column(item) or frequency_is_lost else 5 if self.in_spec else math.inf
            return self.built_in and top >= least
        # A period may well be a thousand times a thin wire's radius, but not a hundred times all the rest.
        ratio = _length(item.unit, top) / max(self.typed)
        return ratio > 3000 or (top >= 1 and ratio > 100) or (ratio > 30 and doubtful < len(self.typed))

    def _too_low(self, top: float, size: float | None) -> bool:
        if self.frequency is not None:
            return self.frequency > 1e4 * top
        return self.built_in if size is None else size * top / C0 < 1e-5

    def _is_column(self, item: Variable) -> bool:
        return self.in_spec and item.dims == ("design",)

    def _warn(self, one: _Given, expected: float) -> None:
        item, top, _ = one
        power, expected = _AS_LENGTH.get(item.unit, (1, 1))[1], min(max(expected, 1e-300), 1e300)
        misses = {
            unit: power * decades_outside(top * size, expected, expected)
            for unit, size in MEANT[item.unit].items()
        }
        misses[next(iter(misses))] -= _USUAL_LEAD
        meant = min(misses, key=misses.__getitem__)
        mend = f'write "{top:g} {meant}"'
        if self._is_column(item):
            key = f'units = {{ {item.name} = "{meant}" }}'
            mend = f"write {item.name} [{meant}] in the header, or {key} in [table]"
        read = format_quantity(top, item.unit)
        warn_once(
            item.name,
            f"Warning: {item.name} = {top:g} has no unit, so it is read as {read}. "
            f"If {top:g} {meant} is meant, {mend}.",
        )


def _is_one_metre(one: _Given) -> bool:
    return one.item.unit == "m" and one.top == one.usual == 1


def _length(unit: str, value: float) -> float:
    """Within bounds that keep its cube a float."""
    factor, power = _AS_LENGTH[unit]
    return min(max(float((factor * value) ** power), 1e-30), 1e30)


def decades_outside(value: float, low: float, high: float) -> float:
    """How far a positive value lies outside a range."""
    value, low, high = (math.log10(x) if x else -math.inf for x in (value, low, high))
    return max(low - value, value - high, 0.0)
