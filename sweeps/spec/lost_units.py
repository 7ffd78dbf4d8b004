"""Warnings of numbers that seem to have lost their unit. A bare number is always read as SI."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...physics.constants import C0, EPS0, MU0
from ..space.space import Space, Variable
from .derive import kinds_of
from .expression import Expression, Kind, bare_numbers
from .quantities import format_quantity
from .repeats import warn_once

log = logging.getLogger("metasweep")

#: For each SI unit, those that people leave out, with their sizes. The most usual comes first.
_MEANT = {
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

_MOST_BARE = 1e5  # from here on a number has lost no unit: nobody writes 100 GHz in MHz, or 100 mm in um
_LEAST_GIGAHERTZ = 0.01  # a lower frequency is meant as the static limit
_LEAST_MILLIMETRES = 0.1  # below this a number looks like metres, as 0.008 does
_TURN = 2.01 * math.pi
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
    given = list(filter(None, (_sized(item) for item in own.values() if item.unit in (*_MEANT, "rad"))))
    for item, top, _ in (one for one in given if one.is_bare):
        if item.unit == "rad" and top > _TURN:
            mend = f'For degrees, write "{top:g} deg".'
            warn_once(item.name, f"Warning: {item.name} = {top:g} is in radians. {mend}")
    if any(one.is_bare for one in given):
        _Scales(given, not space.model.source, in_spec).warn()


def warn_of_bare_terms(space: Space) -> None:
    """Check the bare numbers in a space's expressions against the values that they meet."""
    for expression in filter(None, [*(item.expr for item in space.variables.values()), space.where]):
        if expression.names and expression.tree.op != "name":
            check_expression(expression, kinds_of(space), _sample(space, expression))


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


def _sample(space: Space, expression: Expression) -> Iterable[Mapping[str, Any]]:
    yield space.thinned(*expression.names).values(*expression.names)


class _Scales:
    """How large a design is, by the inputs that leave no doubt."""

    def __init__(self, given: Sequence[_Given], built_in: bool, in_spec: bool) -> None:
        self.built_in, self.in_spec = built_in, in_spec
        self.sized = [one for one in given if one.item.unit in _AS_LENGTH]
        typed = [one for one in self.sized if not one.is_bare]
        typed = [one for one in typed if one.item.unit[0] == "m"] or typed
        self.typed = [_length(one.item.unit, one.top) for one in typed]
        hertz = [one for one in given if one.item.unit == "Hz"]
        self.low = [one for one in hertz if one.is_bare and one.top < _MOST_BARE]
        sure = [one for one in hertz if not one.is_bare or one.top >= _MOST_BARE]
        self.frequency = min((one.usual for one in sure), default=None)
        self.has_no_unit = all(one.is_bare for one in given)

    def warn(self) -> None:
        if self.has_no_unit and not self.in_spec and any(map(_is_one_metre, self.sized)):
            return  # a normalised design, which may be taken to any limit
        large = [one for one in self.sized if one.is_bare and _LEAST_MILLIMETRES <= one.top < _MOST_BARE]
        size = (
            2 * max(self.typed)
            if self.typed
            else _length("m", C0 / self.frequency / 10)
            if self.frequency
            else None
        )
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
            unit: power * _decades(top * size, expected, expected) for unit, size in _MEANT[item.unit].items()
        }
        misses[next(iter(misses))] -= 0.75  # in favour of the usual unit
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


def _decades(value: float, low: float, high: float) -> float:
    """How far a positive value lies outside a range."""
    value, low, high = (math.log10(x) if x else -math.inf for x in (value, low, high))
    return max(low - value, value - high, 0.0)


@dataclass
class Doubt:
    """A bare number, and the range of the sizes that it stands beside, so far as they have been seen.

    Attributes:
        unit: The SI unit of those values.
        size: The size in SI of the unit in which the number is read.
        computed: They are results, so that the least of them, such as the width of a band that closes,
            says nothing of their unit.
    """

    number: float
    unit: str
    size: float = 1.0
    computed: bool = False
    low: float = math.inf
    high: float = 0.0

    def see(self, values: np.ndarray) -> None:
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        self.low, self.high = min(self.low, sizes.min(initial=math.inf)), max(self.high, sizes.max(initial=0))

    def meant(self) -> str | None:
        """The unit in which the number fits those values, if it is far from them as it is read."""
        if not self.number or not math.isfinite(self.number):
            return None
        if self.unit == "rad":
            return "deg" if self.size == 1 and abs(self.number) > _TURN >= self.high else None
        if not self.high or (self.unit == "Hz" and self.size == 1 and abs(self.number) >= _MOST_BARE):
            return None
        low = max(self.low, 1e-4 * self.high) if self.computed else self.low
        sizes = _MEANT.get(self.unit, {}) | {self.unit: 1.0}
        misses = {unit: _decades(abs(self.number) * size, low, self.high) for unit, size in sizes.items()}
        meant = min(misses, key=misses.__getitem__)
        as_read = _decades(abs(self.number) * self.size, low, self.high)
        return meant if as_read > 1 and misses[meant] < min(as_read, 1.5) else None

    def warn(self, place: str, beside: str) -> None:
        if meant := self.meant():
            read = (
                f"{self.number:g} rad"
                if meant == "deg"
                else format_quantity(self.number * self.size, self.unit)
            )
            log.warning(
                f"Warning: {self.number:g} in '{place}' has no unit, so it is read as {read}, which is far "
                f"from {beside}. If {self.number:g} {meant} is meant, write that."
            )


def check_expression(
    expression: Expression, kinds: Mapping[str, Kind], parts: Iterable[Mapping[str, Any]]
) -> None:
    """Warn of bare numbers that are far from all the values they meet. ``parts`` are read as needed."""
    doubts = []
    for number, side in bare_numbers(expression.text, kinds):
        unit = "rad" if side.kind.unit == "rad" else side.unit
        doubts.append((Doubt(number, unit, side.kind.size, not side.kind.typed), side))
    doubts = [(doubt, side) for doubt, side in doubts if doubt.unit in (*_MEANT, "rad")]
    for values in parts if doubts else ():
        for doubt, side in doubts:
            doubt.see(side(values))
        if all((doubt.high or not doubt.number) and not doubt.meant() for doubt, _ in doubts):
            return
    for doubt, side in {doubt.number: (doubt, side) for doubt, side in doubts if doubt.meant()}.values():
        ends = dict.fromkeys(format_quantity(end, doubt.unit, 3) for end in (doubt.low, doubt.high))
        name = min(side.names) if side.tree.op == "name" else "what it meets"
        doubt.warn(expression.text, f"{name} ({' to '.join(ends)})" if doubt.high else name)
