"""The parameter space of a sweep: its dimensions, and each input's values over them."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...physics.record import Model, Output
from .structure import Structure

if TYPE_CHECKING:
    from ..spec.expression import Expression

#: A box in a space: one slice, with start and stop, for each dimension.
Region = tuple[slice, ...]

_THINNED = 100_000  # points
_FEW_SIGNS = 2**20
_MOST_SWEPT = 2**13  # points of one design that a `per_design` kernel is told of


def label_array(labels: Any) -> np.ndarray:
    """Text as an array. It has one width for all, unless a few long labels would make that huge."""
    array = np.array(labels, dtype=object)
    longest = max(map(len, array.flat), default=0)
    return (
        array if longest * array.size > max(_FEW_SIGNS, 4 * sum(map(len, array.flat))) else array.astype(str)
    )


@dataclass(frozen=True)
class Variable:
    """An input of the model, or a helper. It has either ``values`` (SI, one axis per dim) or an ``expr``.

    Attributes:
        bare: Its values were typed without a unit.
        kept: It is a table's column of numbers that is only carried along, such as a solver's results.
        unrounded_ends: Of a range whose values were rounded to the decimals of its step. Releases up to 0.2
            spaced them evenly between these, which shows in the fingerprints of their stores.
        normal: Its mean and std, if it is drawn from a normal distribution.
    """

    name: str
    unit: str
    long_name: str
    dims: tuple[str, ...] = ()
    values: Any = None
    expr: "Expression | None" = None
    log: bool = False
    bare: bool = False
    kept: bool = False
    unrounded_ends: tuple[float, float] | None = None
    normal: tuple[float, float] | None = None


@dataclass(frozen=True)
class Space:
    """The points of a sweep. It holds the axes, never their product.

    Attributes:
        sizes: The length of each dimension, in order.
        variables: By name. A derived one comes after those that it uses.
        where: The condition outside which points are `excluded`.
        left_out: Outputs that are not wanted, because the store was begun before the model had them.
        first_reasons: The names of the reasons to which that store has given codes, in their order.
        structures: The inputs that are lists and tables. They follow the variables.
        uncut: In a part of a space, the variables along the `shared_dims` as the whole space has them.
    """

    model: Model
    sizes: Mapping[str, int]
    variables: Mapping[str, Variable] = field(repr=False)
    where: "Expression | None" = None
    left_out: tuple[str, ...] = ()
    first_reasons: tuple[str, ...] = ()
    structures: Mapping[str, Structure] = field(default_factory=dict)
    uncut: Mapping[str, Variable] = field(default_factory=dict, repr=False)

    @property
    def outputs(self) -> list[Output]:
        """The model's outputs that these points have."""
        return [
            item
            for item in self.model.outputs
            if item.exists_with(self.variables)
            and not (item.name in self.variables or item.name in self.left_out)
        ]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def part(self, region: Region) -> "Space":
        """The points in a box, as a space of their own."""
        return self.take(dict(zip(self.sizes, region, strict=True)))

    def take(self, picks: Mapping[str, slice | np.ndarray]) -> "Space":
        """The points at a slice, or at an array of positions, along each dimension."""

        def cut(item: Variable) -> Variable:
            values = item.values
            for axis, dim in enumerate(item.dims if item.expr is None else ()):
                values = values[(*[slice(None)] * axis, picks[dim])]
            return item if values is item.values else replace(item, values=values)

        sizes = {dim: p.stop - p.start if isinstance(p, slice) else len(p) for dim, p in picks.items()}
        variables = {name: cut(item) for name, item in self.variables.items()}
        return replace(self, sizes=sizes, variables=variables, uncut=self._whole_shared)

    def thinned(self, *names: str) -> "Space":
        """Evenly spread points, with the corners, that show the range of those variables at little cost."""
        dims = {dim for name in names for dim in self.variables[name].dims}
        count = max(2, int(_THINNED ** (1 / max(1, len(dims)))))
        return self.take(
            {
                dim: np.linspace(0, size - 1, min(size, count if dim in dims else 1)).round().astype(int)
                for dim, size in self.sizes.items()
            }
        )

    def values(self, *names: str) -> dict[str, np.ndarray]:
        """The named variables (default: all) and those that they use, as arrays that broadcast to `shape`."""
        needed = set(names or self.variables)
        for item in reversed(list(self.variables.values())):
            if item.name in needed and item.expr is not None:
                needed |= item.expr.names
        values: dict[str, np.ndarray] = {}
        for name, item in self.variables.items():
            if name in needed:
                shape = [size if dim in item.dims else 1 for dim, size in self.sizes.items() if item.dims]
                values[name] = item.values.reshape(shape) if item.expr is None else item.expr(values)
        return values

    def kernel_inputs(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The model's inputs, from the `values` of all variables."""
        inputs = {item.name: values[item.name] for item in self.model.inputs if item.name in values}
        inputs |= {name: structure.designs(values) for name, structure in self.structures.items()}
        return inputs | ({"sweep": self._sweeps()} if self.model.per_design else {})

    @property
    def structure_dims(self) -> set[str]:
        """The dimensions along which a structure changes."""
        names = {name for structure in self.structures.values() for name in structure.names}
        return {dim for name in names for dim in self.variables[name].dims}

    @functools.cached_property
    def shared_dims(self) -> tuple[str, ...]:
        """Those along which a `per_design` model's design stays the same, such as its frequencies."""
        if not self.model.per_design:
            return ()
        outer = {item.name for item in self.model.inputs if not item.inner}
        taken = self.structure_dims
        for name, item in self.variables.items():
            if name in outer or (item.expr is None and len(item.dims) > 1):
                taken.update(item.dims)
        return tuple(dim for dim in self.sizes if dim not in taken)

    @property
    def design_points(self) -> int:
        """How many points share all their set-up, and are best computed together."""
        return math.prod(self.sizes[dim] for dim in self.shared_dims)

    @functools.cached_property
    def _whole_shared(self) -> Mapping[str, Variable]:
        """What a part keeps as `uncut`. A long sweep is thinned evenly, and keeps its extremes."""
        if self.uncut or not self.shared_dims:
            return self.uncut
        counts = {dim: self.sizes[dim] for dim in self.shared_dims}
        given = [item for item in self.variables.values() if item.expr is None and not item.kept]
        along = {dim: [item for item in given if item.dims == (dim,)] for dim in counts}
        while math.prod(counts.values()) > _MOST_SWEPT and max(counts.values()) > 2:
            longest = max(counts, key=counts.__getitem__)
            counts[longest] = math.ceil(counts[longest] / 2)
        found: dict[str, Variable] = {}
        for dim, items in along.items():
            ends = [pick(item.values) for item in items if item.unit for pick in (np.argmin, np.argmax)]
            picks = np.union1d(np.linspace(0, self.sizes[dim] - 1, counts[dim]).round(), ends).astype(int)
            found |= {item.name: replace(item, values=item.values[picks]) for item in items}
        return found

    def _sweeps(self) -> np.ndarray:
        """For each design, its inner numbers over the whole sweep."""
        uncut = {name: item for name, item in self._whole_shared.items() if item.dims[0] in self.shared_dims}
        sizes = {**self.sizes, **{item.dims[0]: len(item.values) for item in uncut.values()}}
        whole = replace(self, sizes=sizes, variables={**self.variables, **uncut})
        names = [i.name for i in self.model.inputs if i.inner and not i.options and i.name in self.variables]
        values = whole.values(*names)
        arrays = np.broadcast_arrays(np.zeros([1] * len(sizes)), *(values[name] for name in names))[1:]
        is_shared = [dim in self.shared_dims for dim in sizes]
        found = np.empty(
            [1 if shared else n for shared, n in zip(is_shared, arrays[0].shape, strict=True)], object
        )
        for index in np.ndindex(found.shape):
            own = tuple(slice(None) if shared else i for shared, i in zip(is_shared, index, strict=True))
            found[index] = {name: np.ravel(array[own]) for name, array in zip(names, arrays, strict=True)}
        return found

    def kernel_order(self) -> list[int]:
        """The dimensions from slowest to fastest as a kernel likes them: options first, inner inputs last."""

        def rank(dim: str) -> int:
            users = [
                i
                for i in self.model.inputs
                if i.name in self.variables and dim in self.variables[i.name].dims
            ]
            if self.model.per_design:
                return int(dim in self.shared_dims)
            if any(i.options for i in users):
                return 0
            return 2 if all(i.inner for i in users) and dim not in self.structure_dims else 1

        ranks = [rank(dim) for dim in self.sizes]
        return sorted(range(len(ranks)), key=ranks.__getitem__)
