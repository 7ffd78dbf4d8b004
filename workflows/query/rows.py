"""A dataset as a table that is read a box of rows at a time, so that its size does not matter."""

import functools
import itertools
import math
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...physics.record import Status
from ...sweeps.compute.counts import with_result
from ...sweeps.errors import InputError, PointWarning
from ...sweeps.space.blocks import region_shape
from ...sweeps.space.layout import fill_value
from ...sweeps.space.space import Region
from ...sweeps.spec.bare_terms import check_expression
from ...sweeps.spec.checking import Kind
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.syntax import Node
from ...sweeps.spec.text import choose
from ..variables import (
    classes,
    figures,
    is_text,
    kinds,
    names,
    own_unit,
    sweep_dims,
    with_inputs,
)

#: Chunks are read together up to this many values of one variable.
BOX_VALUES = 2**20

_BOOKKEEPING = ("status", "reason")


@dataclass(frozen=True)
class Column:
    """A variable, or its values at one place along its own dimensions: ``q_2`` is ``q`` at mode 2."""

    source: str
    at: dict[str, int] = field(default_factory=dict)


def _columns(ds: xr.Dataset) -> dict[str, Column]:
    sweep, taken = sweep_dims(ds), set(names(ds))
    found = {}
    for name in names(ds):
        found[name] = Column(name)
        own = [str(dim) for dim in ds[name].dims if dim not in sweep and name in ds.data_vars]
        for place in np.ndindex(*(ds.sizes[dim] for dim in own)) if own else ():
            labels = (str(ds[dim].values[i]) for dim, i in zip(own, place, strict=True))
            key = "_".join([name, *labels])
            while key in taken:
                key += "_"
            taken.add(key)
            found[key] = Column(name, dict(zip(own, place, strict=True)))
    return found | {name: Column(name) for name in figures(ds) if name not in found}


def column_kinds(ds: xr.Dataset) -> dict[str, Kind]:
    """The names that a query may use: the variables, their parts along own dimensions, and the figures."""
    known = kinds(ds) | {name: Kind.of_number(item.unit, typed=False) for name, item in figures(ds).items()}
    return {name: known[column.source] for name, column in _columns(ds).items()}


class Rows:
    """A row for each point, and along each dimension such as ``mode`` that one of the ``used`` names has."""

    def __init__(self, ds: xr.Dataset, used: Iterable[str] = ()) -> None:
        self._ds, self.columns = ds, _columns(ds)
        ds = with_inputs(ds)
        self.variables = {name: ds[name].variable.to_base_variable() for name in names(ds)}
        self.figures, self._used = figures(ds), set(used)
        for name, figure in self.figures.items():  # it has the shape of an edge; a box computes its values
            self.variables[name] = self.variables[figure.edges[0]].copy(deep=False)
            self.variables[name].attrs = {"units": figure.unit, "long_name": figure.long_name}
        self.outputs = {str(name) for name in (*ds.data_vars, *self.figures) if name not in _BOOKKEEPING}
        self.sweep = sweep_dims(ds)
        own = (dim for name in sorted(self._used) for dim in self._dims(name))
        self.dims = tuple(dict.fromkeys([*self.sweep, *own]))
        self.shape = tuple(ds.sizes[dim] for dim in self.dims)
        self.points = {status.name.lower(): 0 for status in Status}
        self._depth = math.prod(size for dim, size in ds.sizes.items() if dim not in self.sweep)

    def _dims(self, name: str) -> list[str]:
        return [str(dim) for dim in self.variable(name).dims if dim not in self.columns[name].at]

    def variable(self, name: str) -> xr.Variable:
        """The variable behind a column."""
        return self.variables[self.columns[name].source]

    def uses_outputs(self, columns: Collection[str]) -> bool:
        return any(self.columns[name].source in self.outputs for name in columns)

    def names(self, wanted: Sequence[str] | None = None) -> list[str]:
        """The columns: axes, other swept inputs, outputs, status, then fixed inputs; or those wanted."""

        def rank(name: str) -> int:
            source = self.columns[name].source
            if source in _BOOKKEEPING:
                return 3 + _BOOKKEEPING.index(source)
            return 0 if name in self.dims else 2 if source in self.outputs else 1 if self._dims(name) else 5

        flat = [
            name
            for name, column in self.columns.items()
            if set(self._dims(name)) <= set(self.dims) and not set(column.at) & set(self.dims)
        ]
        if wanted is None:
            flat = [name for name in flat if name in self._used or name not in self.figures]
            return sorted(dict.fromkeys([*self.dims, *flat]), key=rank)
        if not wanted:
            raise InputError("the list is empty. Name at least one column.")
        found = []
        for name in (choose(name, self.columns, "columns") for name in wanted):
            fits = set(self._dims(name)) <= set(self.dims)
            parts = [name] if fits else [other for other in flat if self.columns[other].source == name]
            if not parts:
                raise InputError(f"there is no column '{name}', as no condition or goal runs along it.")
            found += parts
        return list(dict.fromkeys(found))

    def units(self, columns: Iterable[str]) -> dict[str, str]:
        """The unit of each column that has one."""
        variables = {name: self.variable(name) for name in columns}
        return {
            name: own_unit(item)
            for name, item in variables.items()
            if item.dtype.kind in "fc" and own_unit(item)
        }

    def edges(self) -> list[list[int]]:
        """Where boxes begin and end along each dimension. They hold whole chunks, last dimension first."""
        chunks = self.variables["status"].chunksizes
        steps = [max(chunks.get(dim, [1]), default=1) or 1 for dim in self.sweep]
        found = [[0, size] for size in self.shape]
        room = BOX_VALUES // max(1, self._depth * math.prod(steps))
        for axis, dim in reversed(list(enumerate(self.sweep))):
            size = self.shape[axis]
            starts = np.cumsum([0, *chunks[dim]])[:-1] if dim in chunks else np.arange(size)
            found[axis] = [*dict.fromkeys([*starts[:: max(1, room)].tolist(), size])]
            room //= max(1, len(starts))
        return found

    def all_boxes(self) -> Iterator["Box"]:
        """All rows, a box at a time."""
        cuts = [[slice(*ends) for ends in itertools.pairwise(edges)] for edges in self.edges()]
        return (Box(self, region) for region in itertools.product(*cuts))

    def boxes(self) -> Iterator["Box"]:
        """As `all_boxes`. On the way, ``points`` counts the points of each status."""
        for box in self.all_boxes():
            for status in Status:
                self.points[status.name.lower()] += int(np.count_nonzero(box["status"] == status.value))
            yield box

    def warn_of_lost_units(self, *expressions: Expression | None) -> None:
        """Tell of bare numbers that are far from the values which they are compared with."""
        for expression in filter(None, expressions):
            check_expression(expression, self.kinds, self.all_boxes())

    @functools.cached_property
    def kinds(self) -> dict[str, Kind]:
        return column_kinds(self._ds)

    def warn_if_unfinished(self) -> None:
        """After `boxes`, tell that an answer may change once the sweep is complete."""
        if counts := [f"{self.points[key]:,} {key}" for key in ("pending", "failed") if self.points[key]]:
            warnings.warn(
                f"the sweep is not complete: of its {sum(self.points.values()):,} points, "
                f"{' and '.join(counts)} have no result. Run its spec again to go on.",
                PointWarning,
                stacklevel=3,
            )

    def frame(self, flat: np.ndarray, columns: Sequence[str]) -> pd.DataFrame:
        """The rows at these flat positions, in that order. Only the boxes that hold one are read."""
        if not len(flat):
            return Box(self, tuple(slice(0, 0) for _ in self.dims)).frame(flat, columns)
        edges, index = self.edges(), unravel(flat, self.shape)
        number = np.zeros(len(flat), np.int64)
        for ends, at in zip(edges, index, strict=True):
            number = number * len(ends) + np.searchsorted(ends, at, side="right")
        order = np.argsort(number, kind="stable")
        frames = []
        for group in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            box = Box(self, tuple(slice(at[group].min(), at[group].max() + 1) for at in index))
            inside = [at[group] - cut.start for at, cut in zip(index, box.region, strict=True)]
            frames.append(box.frame(ravel(inside, box.shape, len(group)), columns).set_axis(group))
        return pd.concat(frames).sort_index().reset_index(drop=True)


def unravel(flat: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """As NumPy's function, also for a single point with no dimensions and for no points."""
    return np.unravel_index(flat, shape) if shape and len(flat) else (flat,) * len(shape)


def ravel(index: Sequence[np.ndarray], shape: tuple[int, ...], count: int) -> np.ndarray:
    """The inverse of `unravel`, for that many points."""
    return np.ravel_multi_index(tuple(index), shape) if shape and count else np.zeros(count, np.intp)


def truth(where: Expression, values: Mapping[str, Any], outputs: Collection[str]) -> tuple[Any, Any]:
    """Where a condition holds, and where it fails.

    At a point with no result it does neither, unless it asks about the status or the reason, and comes
    out the same whatever the ``outputs`` would be.
    """

    def certainly(node: Node, wanted: bool) -> Any:
        if node.op == "not":
            return certainly(node.operands[0], not wanted)
        if node.op in ("and", "or"):
            first, second = (certainly(operand, wanted) for operand in node.operands)
            return first & second if (node.op == "and") == wanted else first | second
        part = Expression("", node, Kind("condition"))
        return part(values) == wanted if part.names.isdisjoint(outputs) else False

    known = np.asarray(with_result(values["status"]))
    value = where(values) if known.any() else known
    holds, fails = known & value, known & ~value
    if not where.names.isdisjoint(_BOOKKEEPING) and not known.all():
        holds = holds | (~known & certainly(where.tree, True))
        fails = fails | (~known & certainly(where.tree, False))
    return holds, fails


class Box(dict[str, np.ndarray]):
    """The columns over a box of rows, as arrays that broadcast to it. Each is read when it is first used."""

    def __init__(self, rows: Rows, region: Region) -> None:
        self.rows, self.region, self.shape = rows, region, region_shape(region)
        self._loaded: dict[str, xr.Variable] = {}

    def __missing__(self, name: str) -> np.ndarray:
        if figure := self.rows.figures.get(name):
            with np.errstate(all="ignore"):
                return self.setdefault(
                    name, np.asarray(figure.formula(*(self[edge] for edge in figure.edges)))
                )
        column, dims = self.rows.columns[name], self.rows.dims
        cuts = dict(zip(dims, self.region, strict=True))
        if column.source not in self._loaded:
            whole = self.rows.variable(name)
            part = whole.isel({dim: cuts[dim] for dim in self.rows.sweep if dim in whole.dims})
            is_one = all(len(sizes) == 1 for sizes in part.chunks or ())
            self._loaded[column.source] = part.compute(scheduler="synchronous" if is_one else "threads")
        part = self._loaded[column.source].isel(column.at)
        part = part.isel({dim: cuts[str(dim)] for dim in part.dims if dim not in self.rows.sweep})
        values = part.transpose(*(dim for dim in dims if dim in part.dims)).values
        self[name] = values.reshape([part.sizes.get(dim, 1) for dim in dims])
        return self[name]

    def has_result(self) -> np.ndarray:
        return np.asarray(with_result(self["status"]))

    def truth(self, where: Expression) -> tuple[np.ndarray, np.ndarray]:
        """As `truth`, over the whole box."""
        holds, fails = truth(where, self, {name for name in where.names if self.rows.uses_outputs([name])})
        return np.broadcast_to(holds, self.shape), np.broadcast_to(fails, self.shape)

    def matching(self, where: Expression | None) -> np.ndarray:
        """The flat positions in the box of the rows that meet the condition, or else that have a result."""
        return np.flatnonzero(
            self.truth(where)[0] if where else np.broadcast_to(self.has_result(), self.shape)
        )

    def take(self, values: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """The values at flat positions in the box."""
        whole = np.broadcast_to(values, self.shape)
        if len(inside) * 8 > whole.size or not self.shape:
            return whole.reshape(-1)[inside]
        return whole[unravel(inside, self.shape)]

    def key(self, expression: Expression, inside: np.ndarray) -> np.ndarray:
        """An expression's values at flat positions in the box; NaN where it needs a missing result."""
        values = expression(self).astype(np.float64, copy=False)
        if self.rows.uses_outputs(expression.names) and not (known := self.has_result()).all():
            values = np.where(known, values, np.nan)
        return self.take(values, inside)

    def flat(self, inside: np.ndarray) -> np.ndarray:
        """The flat positions among all rows of those in the box."""
        index = [at + cut.start for at, cut in zip(unravel(inside, self.shape), self.region, strict=True)]
        return ravel(index, self.rows.shape, len(inside))

    def frame(self, inside: np.ndarray, columns: Sequence[str]) -> pd.DataFrame:
        """The rows at flat positions in the box. Classes are labels, and a missing result is NaN or NA."""
        missing = ~self.take(self.has_result(), inside)
        data: dict[str, Any] = {}
        for name in columns:
            variable, source = self.rows.variable(name), self[name]
            values = self.take(source.astype(object) if is_text(variable) else source, inside)
            gaps = missing.any() and self.rows.uses_outputs([name])
            if labels := classes(variable):
                codes = np.nan_to_num(values, nan=-1).astype(np.int16)
                data[name] = pd.Categorical.from_codes(np.where(gaps & missing, -1, codes), labels)
            elif gaps and values.dtype.kind in "biu":
                masked = pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
                data[name] = masked(values, missing.copy())
            elif gaps and values.dtype.kind in "fc":
                data[name] = np.where(missing, fill_value(values.dtype), values)
            else:
                data[name] = values
        return pd.DataFrame(data, index=pd.RangeIndex(len(inside)), copy=False)
