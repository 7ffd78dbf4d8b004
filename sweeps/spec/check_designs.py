"""Refusing a sweep none of whose designs can be built, with what its model says of the first."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...physics.structure import StructureError
from ..errors import InputError, about
from ..space.space import Space
from .quantities import format_quantity
from .structures import impossible

log = logging.getLogger("metasweep")

_MOST_TRIED = 32  # designs; the first that can be built ends the search


def check_designs(space: Space, free: bool = False) -> None:
    """An impossible corner of a sweep is a finding, but a fault of every design is a mistake.

    With ``free``, the dimension ``sample`` holds the ends of each free input.
    """
    if space.model.check is None:
        return
    random = np.random.default_rng(0)
    space = _drawn_between_ends(space, random) if free else space
    sizes = {dim: 1 if dim in space.shared_dims else size for dim, size in space.sizes.items()}
    count = math.prod(sizes.values())
    faults: list[tuple[str, Space]] = []
    for number in random.choice(count, min(count, _MOST_TRIED), replace=False):
        index = np.unravel_index(number, tuple(sizes.values())) if sizes else ()
        design = space.part(tuple(slice(int(i), int(i) + 1) for i in index))
        if design.where is not None and not design.where(design.values()).any():
            continue
        try:
            _check(design)
        except (InputError, StructureError) as error:
            faults.append((str(error), design))
        else:
            return
    if not faults:
        return
    message, design = faults[0]
    if all(other == message for other, _ in faults) and (len(faults) > 1 or count == 1):
        raise InputError(message)
    example = f"With {_chosen_values(design)}: {message}"
    if count <= _MOST_TRIED and not free and space.where is None:
        raise InputError(f"none of the {count} designs can be built. {example}")
    log.warning(f"Warning: none of {len(faults)} designs that were tried can be built. {example}")


def _drawn_between_ends(space: Space, random: np.random.Generator) -> Space:
    variables = dict(space.variables)
    for name, item in space.variables.items():
        if item.dims == ("sample",) and item.expr is None:
            variables[name] = replace(
                item, values=random.uniform(item.values[0], item.values[1], _MOST_TRIED)
            )
    sizes = {dim: _MOST_TRIED if dim == "sample" else size for dim, size in space.sizes.items()}
    return replace(space, sizes=sizes, variables=variables)


def _check(design: Space) -> None:
    values = design.values()
    for structure in design.structures.values():
        for term in structure.expressions:
            assert term.expr is not None
            if not term.allows(value := term.expr(values).item()):
                with about(f"{term.place}: '{term.text}'"):
                    raise impossible(term, value)
    inputs: dict[str, Any] = {name: array.item() for name, array in design.kernel_inputs(values).items()}
    for item in design.model.inputs:  # such a point is `invalid`, whatever the rest of its design
        number = inputs.get(item.name)
        is_judged = isinstance(number, float) and item.domain == "positive" and not item.inner
        if is_judged and not 0 < inputs[item.name] < math.inf:
            return
    assert design.model.check is not None
    design.model.check(**inputs)


def _chosen_values(design: Space) -> str:
    given = [item for item in design.variables.values() if item.dims and item.expr is None and not item.kept]
    shown = [item for item in given if not set(item.dims) <= set(design.shared_dims)]
    return ", ".join(f"{item.name} = {format_quantity(item.values.item(), item.unit)}" for item in shown)
