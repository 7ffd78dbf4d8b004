"""Copying into a new sweep the points that an old store has already.

A point is looked up along each of the old dimensions, and is copied only if every input of the model then
agrees. So the two specs may differ in any way: a wrong guess costs a computation, never a wrong number.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from ...physics.record import Model, Status
from ..compute.block import Results
from ..errors import DamageError, InputError, RunError, about
from ..space.layout import fields
from ..space.space import Space
from ..store.location import Location, StorePath
from ..store.store import Store
from ..store.stored import model_changes, output_changes, same, space_of_store

_SETTLED = (Status.OK, Status.OUTSIDE_VALIDITY, Status.INVALID, Status.SINGULAR)


@dataclass(frozen=True)
class Reuse:
    """Fills a block's pending points from the old store. It carries that store's address, not its data."""

    location: Location
    identity: tuple[object, ...]
    model: Model = field(compare=False)
    lacking: tuple[str, ...] = ()  # the outputs that the model has gained since

    @classmethod
    def of(cls, path: StorePath, space: Space) -> "Reuse":
        old = Store(path)
        with about(f"{old.location} cannot be reused"):
            changes = model_changes(old.attrs, space.model) or output_changes(
                old, source := space_of_store(old, space.model)
            )
            if changes:
                raise InputError(f"{'; '.join(changes)}. Run without --reuse.")
        lacking = source.left_out if _inputs(source) == _inputs(space) else ()
        return cls(old.location, old.identity, space.model, lacking)

    def __call__(self, space: Space, results: Results) -> None:
        source = _source(self)
        if Store(self.location).identity != source.store.identity:
            raise RunError(f"{self.location} was replaced while it was being reused.")
        if _inputs(source.space) != _inputs(space):
            return
        values = space.values()
        index = [source.nearest(dim, values) for dim in source.space.sizes]
        wanted = results.status == Status.PENDING
        new = _deciding(space, values)
        for name, value in source.values_at(index).items():
            wanted = wanted & same(value, new[name])
        if wanted.any():
            source.copy(
                [np.broadcast_to(i, space.shape)[wanted] for i in index],
                np.flatnonzero(wanted),
                space,
                results,
            )


def _inputs(space: Space) -> list[str]:
    """The names of the model's inputs, and the places of the parts of its structures."""
    places = [place for structure in space.structures.values() for place in structure.parts]
    return [*(item.name for item in space.model.inputs if item.name in space.variables), *sorted(places)]


def _deciding(space: Space, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The values of those, from the values of the variables."""
    for structure in space.structures.values():
        values = values | structure.by_place(values)
    return {name: values[name] for name in _inputs(space)}


@functools.lru_cache(maxsize=1)
def _source(reuse: Reuse) -> "_Source":
    return _Source(Store(reuse.location), reuse.model)


class _Source:
    """The old store and its search trees, made once in each process."""

    def __init__(self, store: Store, model: Model) -> None:
        self.store, self.space = store, space_of_store(store, model)
        self.finders: dict[tuple[str, ...], _Finder] = {}

    def nearest(self, dim: str, values: dict[str, np.ndarray]) -> np.ndarray:
        """For each new point, the best guess at its position along an old dimension."""
        along = [
            name for name, item in self.space.variables.items() if item.dims == (dim,) and name in values
        ]
        inputs = [name for name in along if self.space.model.input(name)]
        helpers = [name for name in along if name not in inputs and self.space.variables[name].unit]
        keys = tuple(inputs + (helpers if not inputs or dim not in self.space.variables else []))
        if not keys:
            return np.zeros((), np.intp)
        if keys not in self.finders:
            old = self.space.values(*keys)
            self.finders[keys] = _Finder([old[name].ravel() for name in keys])
        return self.finders[keys]([values[name] for name in keys])

    def values_at(self, index: list[np.ndarray]) -> dict[str, np.ndarray]:
        """The model's inputs at those positions of the old space."""
        at = dict(zip(self.space.sizes, index, strict=True))
        values: dict[str, np.ndarray] = {}
        for name, item in self.space.variables.items():
            own = tuple(at[dim] for dim in item.dims)
            values[name] = item.expr(values) if item.expr else np.asarray(item.values[own])
        return _deciding(self.space, values)

    def copy(self, index: list[np.ndarray], targets: np.ndarray, space: Space, results: Results) -> None:
        blocks, layout = self.store.blocks, fields(space)
        numbers = np.zeros(len(targets), np.intp)
        for i, step, count in zip(index, blocks.block_shape, blocks.grid, strict=True):
            numbers = numbers * count + i // step
        names = layout["reason"].attrs["flag_meanings"].split()
        old_names = self.store.metadata["reason"]["attributes"]["flag_meanings"].split()
        codes = np.array([names.index(name) if name in names else -1 for name in old_names])
        order = np.argsort(numbers, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            number = int(numbers[group[0]])
            try:
                old = self.store.read_block(number).arrays
            except DamageError:  # not done, or damaged: either way its points are computed
                continue
            flat = np.zeros(len(group), np.intp)
            for i, cut in zip(index, blocks.region(number), strict=True):
                flat = flat * (cut.stop - cut.start) + i[group] - cut.start
            old["reason"] = codes[old["reason"]]
            good = np.isin(old["status"].ravel()[flat], _SETTLED) & (old["reason"].ravel()[flat] >= 0)
            for name, item in layout.items():
                own = math.prod(item.extra.values())
                results.arrays[name].reshape(-1, own)[targets[group][good]] = old[name].reshape(-1, own)[
                    flat[good]
                ]


class _Finder:
    """The nearest row of some columns of numbers or labels."""

    def __init__(self, columns: list[np.ndarray]) -> None:
        from scipy.spatial import KDTree

        self.scales = [
            np.unique(column) if column.dtype.kind in "OU" else _scale(column) for column in columns
        ]
        self.tree = KDTree(self._embed(columns))

    def _embed(self, columns: list[np.ndarray]) -> np.ndarray:
        parts = []
        for column, scale in zip(columns, self.scales, strict=True):
            if isinstance(scale, np.ndarray):
                parts.append(np.searchsorted(scale, column))
            else:
                parts += [column.real / scale, column.imag / scale]
        return np.clip(np.nan_to_num(np.stack(np.broadcast_arrays(*parts), axis=-1).astype(float)), -1e9, 1e9)

    def __call__(self, columns: list[np.ndarray]) -> np.ndarray:
        return np.asarray(self.tree.query(self._embed(columns))[1])


def _scale(column: np.ndarray) -> float:
    return float(np.abs(column[np.isfinite(column)]).max(initial=0.0)) or 1.0
