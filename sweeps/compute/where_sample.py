"""A sample of a space's points, with those marked that its ``where`` lets in. No model is called."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..space.space import Space

_POINTS = 4096  # enough to find a region of a thousandth of the space


class WhereSample:
    """``points`` are flat positions, one from each of equal stretches, and ``inside`` is a mask over them."""

    def __init__(self, space: Space) -> None:
        count, self.size = min(space.size, _POINTS), space.size
        drawn = (np.arange(count) + np.random.default_rng(0).random(count)) * (space.size / count)
        self.points = np.minimum(drawn.astype(np.int64), space.size - 1)
        self.inside = np.ones(count, bool)
        if space.where is not None:
            values = at_points(space, self.points).values(*space.where.names)
            self.inside &= space.where(values)

    @property
    def live(self) -> float:
        """About how many points of the space are not excluded."""
        return float(self.inside.mean()) * self.size

    def spread(self, count: int) -> list[int]:
        """At most that many points from all over the live part."""
        live = self.points[self.inside]
        count = min(count, len(live))
        picks = (np.arange(count) + np.random.default_rng(1).random(count)) * len(live) / max(count, 1)
        return [int(point) for point in np.unique(live[picks.astype(int)])]

    def shuffled(self) -> Iterator[int]:
        yield from np.random.default_rng(2).permutation(self.points[self.inside]).tolist()


def at_points(space: Space, positions: np.ndarray) -> Space:
    """The points at some flat positions, as a space of one dimension."""
    index = (
        dict(zip(space.sizes, np.unravel_index(positions, space.shape), strict=True)) if space.sizes else {}
    )
    variables = {
        name: dataclasses.replace(
            item,
            dims=("point",),
            values=None if item.expr else item.values[tuple(index[dim] for dim in item.dims)],
        )
        if item.dims
        else item
        for name, item in space.variables.items()
    }
    return dataclasses.replace(space, sizes={"point": len(positions)}, variables=variables)
