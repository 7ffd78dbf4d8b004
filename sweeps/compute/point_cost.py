"""What a point costs. Whatever sizes a call, a block or a batch, or tells a time, asks a `PointCost`."""

from dataclasses import dataclass
from typing import Any

from ..space.space import Space

#: The seconds for a point, if a coarse clock shows none.
LEAST_COST = 1e-9
#: Fewer points show the fixed cost of a call rather than their own, unless they are slow.
TELLING_POINTS = 64

_SLOW_ENOUGH_TO_TELL = 1e-3  # seconds for a point; the fixed cost of a call is a fraction of that


@dataclass
class PointCost:
    """The points that have been timed, and the seconds that they took. It is false until there are any.

    Attributes:
        memory: The weight that the earlier timings keep at each new one. Under 1, it follows a drift.
    """

    points: float = 0
    seconds: float = 0.0
    memory: float = 1.0

    def __bool__(self) -> bool:
        return self.points > 0

    def add(self, other: "PointCost") -> None:
        self.points = self.memory * self.points + other.points
        self.seconds = self.memory * self.seconds + other.seconds

    @property
    def per_point(self) -> float:
        """In seconds. It is 0 while nothing has been timed."""
        return max(self.seconds / self.points, LEAST_COST) if self else 0.0

    def points_in(self, seconds: float) -> int:
        """How many points take that long. It is at least one, and just one while nothing has been timed."""
        return max(1, int(seconds / self.per_point)) if self else 1


#: The cost in the latest telling call of each kind, in this process.
_remembered: dict[tuple[Any, ...], PointCost] = {}


def recall_cost(space: Space) -> PointCost:
    """What such points cost when they were last computed here, if they ever were."""
    return _remembered.get(_kind(space), PointCost())


def remember_cost(space: Space, cost: PointCost) -> None:
    """Keep a cost, unless it is mostly that of a call. Even then it is an upper bound, and may lower one."""
    is_telling = cost.points >= TELLING_POINTS or cost.per_point > _SLOW_ENOUGH_TO_TELL
    if cost and (is_telling or cost.per_point < recall_cost(space).per_point):
        _remembered[_kind(space)] = cost


def _kind(space: Space) -> tuple[Any, ...]:
    """What decides a point's cost, as far as can be told at a glance: the inputs given, and the options."""
    options = [space.variables.get(item.name) for item in space.model.inputs if item.options]
    labels = (frozenset(item.values.flat) for item in options if item and item.expr is None)
    return space.model.name, *space.variables, *labels
