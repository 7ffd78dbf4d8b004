"""The exact edge of a region, by bisecting with the model between neighbouring points that disagree."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ...physics.record import Model, Status
from ...sweeps.compute.block import Results
from ...sweeps.errors import InputError, about
from ...sweeps.run.evaluate import as_dataset, compute_in_memory
from ...sweeps.space.space import Space, Variable
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.find_model import find_model, resolve_model
from ...sweeps.spec.text import choose, match
from ...sweeps.store.stored import space_of_dataset
from ..query.query import listed, parse_condition
from ..query.rows import Box, Rows, column_kinds
from ..variables import sweep_dims
from .boundary_curves import join

#: The dimension of a boundary's points.
DIM = "crossing"

_INSIDE, _UNKNOWN, _OUTSIDE = 1, 0, -1
_FINEST = 1e-14
_MOST_CROSSINGS = 2 * 10**6


def refine(
    ds: xr.Dataset,
    where: str | None = None,
    *,
    along: str | Sequence[str] | None = None,
    tolerance: float = 1e-6,
    model: str | Model | None = None,
) -> xr.Dataset:
    """The points at which the boundary of a region crosses the lines of a dataset's grid.

    Derived inputs follow their expressions. The edge of the points that have no result is not a boundary,
    unless the condition asks about ``status``. A part of a region that holds no grid point is not found.

    Args:
        where: The region, as in `query`. The default is the model's first true-or-false output. A condition
            on an output such as ``q``, along ``mode``, holds where it does for any mode.
        along: One or two axes to bisect along. The default is the two that have the most values. Each
            combination of the other dimensions gets a boundary of its own.
        tolerance: The greatest distance from the boundary, as a share of the axis's range.
        model: Your own model, if the dataset came from one, since opening a store imports nothing.

    Returns:
        A dataset along ``crossing``, with the inputs and outputs of designs just inside the region.
        ``along`` names the axis that was bisected, and ``<axis>_outside`` is the point just outside.
        Points that share a ``curve`` number are in order along it; a closed curve ends with its first point.
        The attribute ``evaluations`` is the cost, and ``gaps`` counts the pairs of grid points between which
        the two sides are parted by points with no result, and which were therefore left out.
    """
    if not isinstance(tolerance, numbers.Real) or not _FINEST <= tolerance < 1:
        raise InputError(f"tolerance is a share of the axis's range, from {_FINEST} to 1, not {tolerance!r}.")
    sweep_dims(ds)
    if "region" in ds.attrs:
        raise InputError("the model does not compute a region's variables. Refine the sweep's own dataset.")
    record = _model(ds, model)
    axes = _axes(space_of_dataset(ds, record), along)
    ds = _in_order(ds, axes)
    space = space_of_dataset(ds, record)
    axes = [space.variables[axis.name] for axis in axes]
    condition = parse_condition(where if where is not None else _usual_region(ds), column_kinds(ds))
    assert condition is not None

    places = [list(space.sizes).index(axis.dims[0]) for axis in axes]
    corners, which, rising = _crossings(ds, condition, places)
    lines = _Lines(ds, space, condition, axes, corners, which, tolerance)
    ends = lines.grid_value(0), lines.grid_value(1)
    inside, outside, found = lines.bisect(np.where(rising, ends[1], ends[0]), np.where(rising, *ends))

    kept = np.flatnonzero(found)
    shares = (inside - ends[0]) / (ends[1] - ends[0])
    order, curve = join(corners[kept], places, which[kept], shares[kept])
    kept = kept[order]
    boundary = lines.evaluate(kept, inside[kept])
    boundary = _labelled(boundary, ds, axes, corners[kept], which[kept], outside[kept], curve)
    boundary.attrs |= {"title": ds.attrs["title"]} if "title" in ds.attrs else {}
    return boundary.assign_attrs(
        boundary=condition.text,
        along=" ".join(axis.name for axis in axes),
        tolerance=float(tolerance),
        evaluations=lines.evaluations,
        gaps=int((~found).sum()),
    )


def _labelled(
    points: xr.Dataset,
    ds: xr.Dataset,
    axes: list[Variable],
    corners: np.ndarray,
    which: np.ndarray,
    outside: np.ndarray,
    curve: np.ndarray,
) -> xr.Dataset:
    """The points inside the boundary, with the coordinates that make them a boundary of ``ds``."""
    own: dict[str, tuple[np.ndarray, dict]] = {
        "curve": (curve, {"long_name": "number of the curve"}),
        "along": (np.array([axis.name for axis in axes])[which], {"long_name": "bisected axis"}),
    }
    for number, axis in enumerate(axes):
        values = np.where(which == number, outside, points[axis.name].values)
        own[f"{axis.name}_outside"] = (
            values,
            {"units": axis.unit, "long_name": f"{axis.long_name}, outside"},
        )
    if taken := sorted(own.keys() & set(points.variables)):
        raise InputError(f"a boundary needs the name '{taken[0]}' for itself. Rename that input or output.")
    for dim, index in zip(sweep_dims(ds), corners.T, strict=True):
        if dim not in points.coords and all((dim,) != axis.dims for axis in axes):  # a table's `design`
            own[dim] = (ds[dim].values[index], ds[dim].attrs)
    for name, item in ds.coords.items():
        if name in points.coords and item.ndim == 1 and "expr" not in item.attrs and item.dtype.kind == "f":
            points[name].attrs["range"] = [float(item.min()), float(item.max())]
    return points.assign_coords({name: (DIM, *item) for name, item in own.items()})


def _model(ds: xr.Dataset, given: str | Model | None) -> Model:
    if given is not None:
        return resolve_model(given)
    if "model" not in ds.attrs:
        raise InputError("the dataset has lost its attributes, which name its model. Keep them.")
    if ds.attrs.get("model_source"):
        raise InputError(
            f"{ds.attrs['model']} is your own model, and a store holds no code. "
            "Pass it: --model MODULE:FUNCTION (model=... in Python)."
        )
    return find_model(ds.attrs["model"])  # among the built-in ones only: a store must not cause an import


def _usual_region(ds: xr.Dataset) -> str:
    for name, variable in ds.data_vars.items():
        if variable.dtype.kind == "b":
            return str(name)
    raise InputError("no output is true or false, so name the region: --where 'x > 1' (where=... in Python).")


def _axes(space: Space, along: str | Sequence[str] | None) -> list[Variable]:
    """The inputs to bisect along. Each is alone on its dimension, but for those derived from it."""
    given = [item for item in space.variables.values() if item.expr is None]
    free = {
        item.name: item
        for item in given
        if len(item.dims) == 1
        and item.values.dtype.kind == "f"
        and len(np.unique(item.values[np.isfinite(item.values)])) > 1
        and sum(item.dims[0] in other.dims for other in given) == 1
    }
    if not free:
        raise InputError(
            "there is no axis of numbers to bisect along. Refine a grid, not a table or a sample."
        )
    if along is None:
        longest = sorted(free, key=lambda name: -free[name].values.size)[:2]
        return [item for name, item in free.items() if name in longest]
    with about("along"):
        for name in listed(along):
            if match(name, space.variables) and not match(name, free):
                raise InputError(f"'{name}' is not an axis of numbers. The axes are: {', '.join(free)}.")
        chosen = list(dict.fromkeys(choose(name, free, "axes") for name in listed(along)))
        if len(chosen) not in (1, 2):
            raise InputError("give one axis or two. The others are gone through value by value.")
    return [free[name] for name in chosen]


def _in_order(ds: xr.Dataset, axes: list[Variable]) -> xr.Dataset:
    """The dataset with these axes rising or falling, so that neighbours in it are neighbours in value."""
    for axis in axes:
        steps = np.diff(axis.values)
        if not (np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all())):
            values, first = np.unique(axis.values, return_index=True)
            ds = ds.isel({axis.dims[0]: first[np.isfinite(values)]})
    return ds


def _sides(box: Box, condition: Expression) -> np.ndarray:
    """Whether each point of a box is inside the region, outside it, or unknown."""
    own = tuple(range(len(box.rows.sweep), len(box.shape)))
    holds, fails = box.truth(condition)
    settled = (box["status"] != Status.PENDING).all(axis=own)
    return (holds.any(axis=own).astype(np.int8) - fails.all(axis=own)) * settled


def sides(ds: xr.Dataset, condition: Expression) -> np.ndarray:
    """For each point of a dataset in memory: 1 inside the region, -1 outside it, 0 if that is unknown."""
    rows = Rows(ds, condition.names)
    return _sides(Box(rows, tuple(map(slice, [0] * len(rows.shape), rows.shape))), condition)


def _crossings(ds: xr.Dataset, condition: Expression, places: list[int]) -> tuple[np.ndarray, ...]:
    """The pairs of neighbours on opposite sides.

    Returns the first point's index, which of the axes leads to the second, and whether that one is inside.
    """
    rows = Rows(ds, condition.names)
    rows.warn_of_lost_units(condition)
    found = [np.empty((0, len(rows.sweep) + 2), np.intp)]
    for box in rows.boxes():
        wider = [
            slice(cut.start, min(cut.stop + (place in places), size))
            for place, (cut, size) in enumerate(zip(box.region, rows.shape, strict=True))
        ]
        known = _sides(Box(rows, tuple(wider)), condition)
        for number, place in enumerate(places):
            cuts = [
                slice(None if axis == place else size) for axis, size in enumerate(box.shape[: known.ndim])
            ]
            steps = np.diff(known[tuple(cuts)], axis=place)
            index = np.nonzero(abs(steps) == _INSIDE - _OUTSIDE)
            corners = [at + cut.start for at, cut in zip(index, box.region, strict=False)]
            found.append(np.column_stack([*corners, np.full(len(index[0]), number), steps[index] > 0]))
        if sum(map(len, found)) > _MOST_CROSSINGS:
            raise InputError(
                f"the boundary crosses the grid more than {_MOST_CROSSINGS:,} times. Select a part first."
            )
    rows.warn_if_unfinished()
    table = np.concatenate(found)
    table = table[np.lexsort(table.T[::-1])]
    return table[:, :-2], table[:, -2], table[:, -1].astype(bool)


@dataclass
class _Lines:
    """Pieces of grid lines: each begins at one of ``corners``, and runs along the axis in ``which``."""

    ds: xr.Dataset
    space: Space
    condition: Expression
    axes: list[Variable]
    corners: np.ndarray
    which: np.ndarray
    tolerance: float
    evaluations: int = 0

    def _index(self, lines: np.ndarray | slice) -> Mapping[str, np.ndarray]:
        return dict(zip(self.space.sizes, self.corners[lines].T, strict=True))

    def grid_value(self, step: int) -> np.ndarray:
        """The value of its axis at each line's beginning (0) or end (1)."""
        index = self._index(slice(None))
        values = [axis.values.take(index[axis.dims[0]] + step, mode="clip") for axis in self.axes]
        return np.choose(self.which, values)

    def evaluate(self, lines: np.ndarray, values: np.ndarray) -> xr.Dataset:
        """The model at one point on each of these lines."""
        index, variables = self._index(lines), dict(self.space.variables)
        for name, item in self.space.variables.items():
            if item.dims:
                picked = None if item.expr else item.values[tuple(index[dim] for dim in item.dims)]
                variables[name] = replace(item, dims=(DIM,), values=picked)
        for number, axis in enumerate(self.axes):
            moved = np.where(self.which[lines] == number, values, variables[axis.name].values)
            variables[axis.name] = replace(variables[axis.name], values=moved)
        space = replace(self.space, sizes={DIM: len(lines)}, variables=variables)
        results = compute_in_memory(space) if len(lines) else Results.empty(space)
        self.evaluations += len(lines)
        found = as_dataset(space, results)
        # Where the dataset holds only some modes or planes, so does the boundary.
        return found.sel(
            {dim: self.ds[dim].values for dim in found.dims if dim != DIM and dim in self.ds.coords}
        )

    def probe(self, lines: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = self.evaluate(lines, values)
        if unknown := sorted(self.condition.names - set(column_kinds(found))):
            raise InputError(
                f"where: '{unknown[0]}' is not of the model, so it is unknown between grid points."
            )
        return sides(found, self.condition)

    def near(self, first: np.ndarray, second: np.ndarray, tolerance: float) -> np.ndarray:
        """Whether two points on each line are within that share of its axis's range, on its own scale too."""
        found = []
        for axis in self.axes:
            close = abs(first - second) <= tolerance * np.ptp(axis.values)
            if axis.log:
                decades = abs(math.log(axis.values[0] / axis.values[-1]))
                close &= abs(first - second) <= tolerance * decades * np.minimum(abs(first), abs(second))
            found.append(close)
        return np.choose(self.which, found)

    def narrow(self, own: np.ndarray, other: np.ndarray, side: int, todo: np.ndarray) -> np.ndarray:
        """Move ``own``, on that side, and ``other`` together, in place. Returns the side of ``other``."""
        beyond = np.full(len(own), -side)
        while True:
            middle = own / 2 + other / 2
            todo = todo & ~self.near(own, other, self.tolerance / 2) & (middle != own) & (middle != other)
            if not len(lines := np.flatnonzero(todo)):
                return beyond
            found = self.probe(lines, middle[lines])
            same, rest = lines[found == side], lines[found != side]
            own[same], other[rest], beyond[rest] = middle[same], middle[rest], found[found != side]

    def bisect(self, inside: np.ndarray, outside: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A point on each side of the boundary, and whether the two could be brought together.

        Where the search from the inside ends at a point with no result, a second one comes from the outside.
        If that ends likewise, a gap parts the two sides; it may be as narrow as one singular point.
        """
        every = np.arange(len(inside))
        if (self.probe(every, inside) != _INSIDE).any() or (self.probe(every, outside) != _OUTSIDE).any():
            raise InputError(
                f"at some grid points the model and the dataset disagree on '{self.condition.text}'. "
                "Refine the dataset as it was computed, without changing its values."
            )
        ahead = outside.copy()
        blocked = self.narrow(inside, ahead, _INSIDE, np.ones(len(inside), bool)) == _UNKNOWN
        outside, ahead = np.where(blocked, outside, ahead), inside.copy()
        parted = self.narrow(outside, ahead, _OUTSIDE, blocked) == _UNKNOWN
        inside = np.where(blocked & ~parted, ahead, inside)
        return inside, outside, ~parted | self.near(inside, outside, self.tolerance)
