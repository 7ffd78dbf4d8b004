"""The axes of a spec that are no choice: each design is computed all along them, and judged as a whole."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...sweeps.errors import InputError, about, suggest
from ...sweeps.space.space import Space, Variable
from ...sweeps.spec.axes import normal_values, sample_shares
from ...sweeps.spec.derive import kinds_of
from ...sweeps.spec.expression import Expression
from ...sweeps.spec.load import Spec
from ...sweeps.spec.schema import Sample, read_section
from ...sweeps.spec.syntax import clauses
from ...sweeps.spec.text import choose, match
from ..regions.reductions import WAYS

#: The dimension of the draws. A loaded spec has the two ends of its free inputs along it too.
SAMPLE = "sample"
#: The dimension along which a batch has its designs. No name in a spec can start as it does.
DIM = "_design"

_MOST_POINTS = 2**22  # of one design, all of whose results are in memory at once
_FRESH_DRAWS = 1024  # at least: a yield then has a sampling error of 1.6 % at most
_FRESH_FACTOR = 4  # times the search's draws, at least, which halves their error


@dataclass(frozen=True)
class ReducedAxes:
    """What is reduced, and how.

    Attributes:
        ways: For each dimension one of `WAYS`, in the order in which they are applied.
        sample: How the draws are made, if there are any.
        cuts: The clauses of the spec's ``where`` that only leave out points of one of these axes.
    """

    ways: Mapping[str, str]
    sample: Sample | None = None
    cuts: tuple[Expression, ...] = ()

    @classmethod
    def of(cls, spec: Spec, reduce: Mapping[str, str] | None) -> "ReducedAxes":
        space = spec.space
        with about("reduce"):
            ways = _ways(space, {} if reduce is None else reduce)
        drawn = [name for name, item in space.variables.items() if item.normal]
        if drawn and (SAMPLE not in ways or spec.document.sample is None):
            raise InputError(
                f"{drawn[0]}: mean and std are for the yield, which needs a [sample] with num = 256, and "
                "--reduce sample=mean. Otherwise give a value, or min and max."
            )
        with about("[sample]"):
            sample = read_section(Sample, spec.document.sample) if drawn and spec.document.sample else None
            if drawn and sample is None:
                raise InputError("the key 'num' is missing. Add it.")
        cuts = []
        for text in clauses(space.where.text) if space.where else ():
            clause = Expression.condition(text, kinds_of(space))
            dims = {_axis(item) for name in clause.names for item in _sources(space, name)}
            if len(dims) > 1 and dims <= ways.keys():
                raise InputError(f"where: '{text}' ties two reduced axes. List their points in a [table].")
            cuts += [clause] if dims and dims <= ways.keys() else []
        return cls(ways, sample, tuple(cuts))

    def __str__(self) -> str:
        return ", then ".join(f"{way} over {dim}" for dim, way in self.ways.items())

    @property
    def fresh_sample(self) -> Sample | None:
        """Draws that the search has not seen, and so cannot have fitted. An extreme grows with more draws."""
        if self.sample is None or self.ways[SAMPLE] not in ("mean", "std"):
            return None
        num = max(_FRESH_DRAWS, _FRESH_FACTOR * self.sample.num)
        return self.sample.model_copy(update={"num": num, "seed": self.sample.seed + 1})

    def arrange(self, space: Space, sample: Sample | None) -> Space:
        """A loaded space with its free inputs along `DIM`, and those draws along `SAMPLE`."""
        variables = {
            name: replace(item, dims=(DIM,)) if item.dims == (SAMPLE,) and not item.normal else item
            for name, item in space.variables.items()
        }
        sizes = {DIM: 2} | {dim: size for dim, size in space.sizes.items() if dim != SAMPLE}
        if sample:
            normals = {name: item.normal for name, item in variables.items() if item.normal}
            for name, shares in sample_shares(sample, normals).items():
                variables[name] = replace(variables[name], values=normal_values(*normals[name], shares))
            sizes = {DIM: 2, SAMPLE: sample.num} | sizes
        space = with_variables(space, sizes, variables)
        for clause in self.cuts:
            space = _cut(space, clause)
        if (points := math.prod(space.sizes[dim] for dim in self.ways)) > _MOST_POINTS:
            raise InputError(
                f"reduce: a design has {points:,} points along {' and '.join(self.ways)}, and the limit is "
                f"{_MOST_POINTS:,}. Use fewer."
            )
        return space

    def ends(self, space: Space) -> Space:
        """The space with only the least, the middle and the greatest of each number along these axes."""
        picks = {dim: np.arange(size) for dim, size in space.sizes.items()}
        for dim in self.ways:
            given = [item for item in space.variables.values() if item.expr is None and item.dims == (dim,)]
            if all(item.unit and not item.kept for item in given):
                ranks = [0, space.sizes[dim] // 2, -1]
                picks[dim] = np.unique([np.argsort(item.values)[ranks] for item in given])
        return _taken(space, picks)


def nominal(space: Space) -> Space:
    """The space with each drawn input at its mean."""
    variables = {
        name: replace(item, dims=(), values=np.array(item.normal[0])) if item.normal else item
        for name, item in space.variables.items()
    }
    return with_variables(space, {dim: n for dim, n in space.sizes.items() if dim != SAMPLE}, variables)


def with_variables(space: Space, sizes: Mapping[str, int], variables: Mapping[str, Variable]) -> Space:
    """The space with other dimensions. Each derived variable gets those of the variables that it uses."""
    found: dict[str, Variable] = {}
    for name, item in variables.items():
        if item.expr is not None:
            dims = {dim for other in item.expr.names for dim in found[other].dims}
            item = replace(item, dims=tuple(dim for dim in sizes if dim in dims))
        found[name] = item
    return replace(space, sizes=dict(sizes), variables=found)


def _ways(space: Space, reduce: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(reduce, Mapping):
        raise InputError(f"give a dict such as {{'frequency': 'max'}}, not {reduce!r:.40}.")
    ways = {_dimension(space, str(name)): choose(way, WAYS, "reductions") for name, way in reduce.items()}
    if len(ways) < len(reduce):
        raise InputError(f"{' and '.join(reduce)} name the same dimension twice. Reduce it once.")
    return ways


def _dimension(space: Space, typed: str) -> str:
    """The dimension of that name, or the one that an input of that name runs along."""
    axes = {_axis(item) for item in space.variables.values() if item.dims and item.expr is None} - {DIM}
    if name := match(typed, axes):
        return name
    if match(typed, [SAMPLE]):
        raise InputError("nothing is drawn. Give the inputs that scatter as { mean, std }, and a [sample].")
    offer = f"Give an axis: {', '.join(sorted(axes))}." if axes else "Give it a list or a range of values."
    if not (name := match(typed, space.variables)):
        own = (dim.name for output in space.outputs for dim in output.dims)
        if match(typed, list(own)):
            raise InputError(f"{typed} is no axis of the spec. Name one of its values instead, as in q_1.")
        raise InputError(f"'{typed}' is no input of the spec. {suggest(typed, sorted(axes), 'axes')}")
    dims = {_axis(item) for item in _sources(space, name)}
    if DIM in dims:
        raise InputError(f"{name} is free, or follows a free input. {offer}")
    if len(dims) != 1:
        cause = f"varies along {' and '.join(sorted(dims))}" if dims else "has one value only"
        raise InputError(f"{name} {cause}. {offer}")
    return dims.pop()


def _axis(item: Variable) -> str:
    return DIM if item.dims == (SAMPLE,) and not item.normal else item.dims[0]


def _sources(space: Space, name: str) -> list[Variable]:
    """The given variables that a variable is, or follows, and that vary."""
    item = space.variables[name]
    if item.expr is None:
        return [item] if item.dims else []
    return [source for other in item.expr.names for source in _sources(space, other)]


def _cut(space: Space, clause: Expression) -> Space:
    (dim,) = {dim for name in clause.names for dim in space.variables[name].dims}
    kept = np.flatnonzero(clause(space.values(*clause.names)))
    if not len(kept):
        raise InputError(f"where: '{clause.text}' leaves no point along {dim}.")
    return _taken(space, {dim: np.arange(size) for dim, size in space.sizes.items()} | {dim: kept})


def _taken(space: Space, picks: Mapping[str, np.ndarray]) -> Space:
    """Those points as a whole space, which keeps no memory of being a part."""
    part = space.take(picks)
    return replace(space, sizes=part.sizes, variables=part.variables)
