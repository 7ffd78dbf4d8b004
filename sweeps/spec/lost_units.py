"""Warnings of numbers that seem to have lost their unit. A bare number is always read as SI."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...physics.constants import C0, EPS0, MU0
from ..space.space import Space, Variable
from .derive import kinds_of
from .expression import Expression, Kind, bare_numbers
from .quantities import format_quantity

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

_MOST_MEGAHERTZ = 1e5  # from here on a number is taken to be in hertz: nobody writes 100 GHz in MHz
_LEAST_MILLIMETRES = 0.1  # below this a number looks like metres, as 0.008 does
_TURN = 2.01 * math.pi
_USUAL_SIZE = 0.01  # m, of a microwave cell


def warn_of_lost_units(space: Space) -> None:
    """Check a space's bare inputs against its other inputs."""
    # An input that defaults to another shares that one's values, and is no second witness.
    own: dict[int, Variable] = {}
    for item in space.variables.values():
        own.setdefault(id(item if item.expr else item.values), item)
    given = [(item, _top(item)) for item in own.values() if item.unit in (*_MEANT, "rad")]
    given = [(item, top) for item, top in given if top]
    for item, top in given:
        if item.unit == "rad" and top > _TURN and _is_bare(item):
            log.warning(f'Warning: {item.name} = {top:g} is in radians. For degrees, write "{top:g} deg".')
    if any(_is_bare(item) for item, _ in given):
        _Scales(given, built_in=not space.model.source).warn()


def warn_of_bare_terms(space: Space) -> None:
    """Check the bare numbers in a space's expressions against the values that they meet."""
    for expression in filter(None, [*(item.expr for item in space.variables.values()), space.where]):
        if expression.names and expression.tree.op != "name":
            check_expression(expression, kinds_of(space), _sample(space, expression))


def _is_bare(item: Variable) -> bool:
    return item.bare if item.expr is None else item.expr.kind.dimensions is None and not item.expr.names


def _top(item: Variable) -> float:
    """The greatest size of a variable's own values, or 0 if it follows other variables."""
    if item.kept or (item.expr is not None and item.expr.names):
        return 0.0
    sizes = np.abs(item.values if item.expr is None else item.expr({}))
    return float(np.max(sizes, where=np.isfinite(sizes), initial=0.0))


def _sample(space: Space, expression: Expression) -> Iterable[Mapping[str, Any]]:
    yield space.thinned(*expression.names).values(*expression.names)


class _Scales:
    """How large a design is, by the inputs that leave no doubt."""

    def __init__(self, given: Sequence[tuple[Variable, float]], built_in: bool) -> None:
        self.built_in = built_in
        self.bare = [(item, top) for item, top in given if _is_bare(item)]
        self.sizes = [(item, _length(item.unit, top)) for item, top in given if item.unit in _AS_LENGTH]
        typed = [(item, size) for item, size in self.sizes if not _is_bare(item)]
        self.typed = [size for item, size in typed if item.unit[0] == "m"] or [size for _, size in typed]
        hertz = [(item, top) for item, top in given if item.unit == "Hz"]
        sure = [top for item, top in hertz if top >= _MOST_MEGAHERTZ or not _is_bare(item)]
        self.frequency = min(sure, default=None)

    def warn(self) -> None:
        large = [
            (item, top) for item, top in self.bare if item.unit in _AS_LENGTH and top >= _LEAST_MILLIMETRES
        ]
        size = 2 * max(self.typed) if self.typed else C0 / self.frequency / 10 if self.frequency else None
        lost = any(self._too_large(item, top, len(large)) for item, top in large)
        for item, top in large if lost else ():
            factor, power = _AS_LENGTH[item.unit]
            _warn(item, top, (size or _USUAL_SIZE) ** (1 / power) / factor)
        known = max((size for _, size in self.sizes), default=None)
        size = size or (None if lost else known)
        for item, top in self.bare:
            if item.unit == "Hz" and top < _MOST_MEGAHERTZ and self._too_low(top, size):
                _warn(item, top, self.frequency or C0 / (size or _USUAL_SIZE) / 10)

    def _too_large(self, item: Variable, top: float, doubtful: int) -> bool:
        size = _length(item.unit, top)
        if item.unit[0] != "m":  # henries and farads are a million times too large, if at all
            return self.built_in or size > 1e5 * max(self.typed, default=math.inf)
        if self.frequency is not None and not 0.5 < (waves := size * self.frequency / C0) < 10:
            return waves > 1  # a cell is smaller than its wavelength, and even a slab is not ten
        if not self.typed:
            return self.built_in and top >= (1 if "design" in item.dims else 5)
        # A period may well be a thousand times a thin wire's radius, but not a hundred times all the rest.
        ratio = size / max(self.typed)
        return ratio > 3000 or (top >= 1 and ratio > 100) or (ratio > 30 and doubtful < len(self.typed))

    def _too_low(self, top: float, size: float | None) -> bool:
        if self.frequency is not None:
            return self.frequency > 1e4 * top
        return self.built_in if size is None else size * top / C0 < 1e-5


def _length(unit: str, value: float) -> float:
    factor, power = _AS_LENGTH[unit]
    return float((factor * value) ** power)


def _warn(item: Variable, top: float, expected: float) -> None:
    power = _AS_LENGTH.get(item.unit, (1, 1))[1]
    misses = {
        unit: power * _decades(top * size, expected, expected) for unit, size in _MEANT[item.unit].items()
    }
    misses[next(iter(misses))] -= 0.75  # in favour of the usual unit
    meant = min(misses, key=misses.__getitem__)
    mend = f'write "{top:g} {meant}"'
    if item.dims == ("design",):
        mend = (
            f'write {item.name} [{meant}] in the header, or units = {{ {item.name} = "{meant}" }} in [table]'
        )
    log.warning(
        f"Warning: {item.name} = {top:g} has no unit, so it is read as {format_quantity(top, item.unit)}. "
        f"If {top:g} {meant} is meant, {mend}."
    )


def _decades(value: float, low: float, high: float) -> float:
    """How far a positive value lies outside a range."""
    value = math.log10(value) if value else -math.inf
    return max(math.log10(low) - value, value - math.log10(high), 0.0)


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
        if not self.high or (self.unit == "Hz" and self.size == 1 and abs(self.number) >= _MOST_MEGAHERTZ):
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
