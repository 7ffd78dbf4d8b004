"""What an optimization may vary, as a unit cube: a point of the cube is a design."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...sweeps.space.space import Space, Variable
from .reduced_axes import DIM, with_variables

#: The most points to compute in one batch, so that its results take some tens of megabytes.
BATCH_POINTS = 2**18

_FINEST = 2.0**46  # steps along a side, so that a point is the same after scipy has rescaled it
_ON_GRID = 1e-7  # of a step
_FEW_STEPS = 8  # in a longer list of numbers, neighbours are taken to be alike


@dataclass(frozen=True)
class FreeVariable:
    """One side of the cube: an input between two ends, or a dimension of the spec that has a list of choices.

    Attributes:
        count: The number of its values, or 0 if it is continuous.
        ordered: Values that are near on the side give designs that are alike.
        ends: The input, with its two ends as values. A choice has none.
        step: Of the grid to which it is rounded in the end, or 0.
    """

    name: str
    count: int
    ordered: bool
    ends: Variable | None = None
    step: float = 0.0

    def position(self, shares: np.ndarray) -> np.ndarray:
        """Which of its values each share of the side stands for."""
        return np.minimum((shares * self.count).astype(np.int64), self.count - 1)

    def values(self, shares: np.ndarray) -> np.ndarray:
        assert self.ends is not None
        low, high = self.ends.values
        if self.count:
            return low + self.position(shares)
        inside = low * (high / low) ** shares if self.ends.log else low + (high - low) * shares
        values = np.where(shares >= 1, high, np.clip(inside, low, high))
        return self._exact_on_grid(values) if self.step else values

    def shares(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `values`, for a continuous input."""
        assert self.ends is not None
        low, high = self.ends.values
        return np.asarray(
            np.log(values / low) / np.log(high / low) if self.ends.log else (values - low) / (high - low)
        )

    @property
    def grid_ends(self) -> tuple[int, int]:
        """The least and the greatest multiple of the step between its ends."""
        assert self.ends is not None
        low, high = self.ends.values / self.step
        return math.ceil(low - _ON_GRID), math.floor(high + _ON_GRID)

    def _exact_on_grid(self, values: np.ndarray) -> np.ndarray:
        """A share gives a point of the grid only to its rounding. That becomes the float of the decimal."""
        multiples = np.round(values / self.step)
        numerator, denominator = Fraction(f"{self.step:.12g}").as_integer_ratio()
        exact = multiples * float(numerator) / float(denominator)
        return np.where(abs(values / self.step - multiples) < _ON_GRID, exact, values)


class Cube:
    """The designs of a spec whose free inputs hold their two ends along `DIM`.

    Attributes:
        reduced: The sizes of the dimensions that are no choice. Each design has all their points.
    """

    def __init__(
        self, space: Space, reduced: Collection[str] = (), steps: Mapping[str, float] | None = None
    ) -> None:
        self.space = space
        self.reduced = {dim: size for dim, size in space.sizes.items() if dim in reduced}
        self.points_per_design = math.prod(self.reduced.values())
        choices = {dim: size for dim, size in space.sizes.items() if dim != DIM and dim not in reduced}
        given = [item for item in space.variables.values() if item.expr is None]
        # In the order of their names, so that the order of a spec's lines does not change the answer.
        self.variables = sorted(
            [
                *(_between(item, (steps or {}).get(item.name, 0.0)) for item in given if item.dims == (DIM,)),
                *(_choice(dim, size, space.variables) for dim, size in choices.items()),
            ],
            key=lambda variable: variable.name,
        )
        self.counts = np.array([variable.count for variable in self.variables])
        self.continuous = np.flatnonzero(self.counts == 0)

    @property
    def designs(self) -> float:
        """How many there are."""
        return math.prod(variable.count or math.inf for variable in self.variables)

    def in_batches(self, points: np.ndarray) -> list[np.ndarray]:
        size = max(1, BATCH_POINTS // self.points_per_design)
        return np.split(points, range(size, len(points), size))

    def snapped(self, points: np.ndarray) -> np.ndarray:
        """The points within the cube, and at the middle of each choice's share, so that a design has one."""
        points = np.abs(np.round(np.clip(points, 0.0, 1.0) * _FINEST) / _FINEST)
        for side, variable in enumerate(self.variables):
            if variable.count:
                points[:, side] = (variable.position(points[:, side]) + 0.5) / variable.count
        return points

    def spread(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which distance tells how unlike designs are: different choices lie far apart."""
        return points * [1 if variable.ordered else variable.count for variable in self.variables]

    def batch(self, points: np.ndarray) -> Space:
        """The designs at these points, along `DIM`."""
        sides = {
            variable.name: (variable, shares)
            for variable, shares in zip(self.variables, points.T, strict=True)
        }

        def at_points(item: Variable) -> Variable:
            if item.expr is not None or set(item.dims) <= self.reduced.keys():
                return item
            variable, shares = sides[item.name if item.dims == (DIM,) else item.dims[0]]
            values = variable.values(shares) if variable.ends else item.values[variable.position(shares)]
            return replace(item, dims=(DIM,), values=values)

        variables = {name: at_points(item) for name, item in self.space.variables.items()}
        return with_variables(self.space, {DIM: len(points), **self.reduced}, variables)

    def design(self, point: np.ndarray) -> Space:
        """One design, as a space with no dimensions but the reduced ones."""
        batch = self.batch(point[None])
        variables = {
            name: replace(item, dims=(), values=item.values.reshape(()), log=False)
            if item.expr is None and item.dims == (DIM,)
            else item
            for name, item in batch.variables.items()
        }
        return with_variables(batch, self.reduced, variables)


def rows_of(space: Space, rows: slice | np.ndarray) -> Space:
    """The points at those positions along the first dimension: in a batch, those designs."""
    whole: dict[str, slice | np.ndarray] = {dim: slice(0, size) for dim, size in space.sizes.items()}
    return space.take(whole | {next(iter(whole)): rows})


def _between(item: Variable, step: float) -> FreeVariable:
    is_whole = item.values.dtype.kind == "i"
    return FreeVariable(
        item.name, int(item.values[1] - item.values[0] + 1) if is_whole else 0, True, item, step
    )


def _choice(dim: str, size: int, variables: Mapping[str, Variable]) -> FreeVariable:
    values = variables[dim].values if dim in variables else np.array([""])
    is_scale = size > _FEW_STEPS and values.dtype.kind in "if" and len(set(np.sign(np.diff(values)))) == 1
    return FreeVariable(dim, size, is_scale)
