"""From given variables and expressions to a checked space."""

import graphlib
import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...physics.record import Model
from ..errors import InputError, about
from ..space.space import Space, Variable
from ..space.structure import Structure
from . import caps
from .binding import complete, unknown_input
from .checking import Kind
from .expression import Expression, names_in
from .structures import checked, names_in_structures, with_implied_units
from .syntax import KEYWORDS
from .text import match
from .units import NO_DIMENSIONS, describe, parse_unit, si_name
from .values import not_real, wanted_unit

RESERVED = ("status", "reason", "design", "sample", "pi", "c0", "true", "false", *KEYWORDS)


def check_size(sizes: Mapping[str, int]) -> None:
    """Refuse a space that is past the caps."""
    if len(sizes) > caps.AXES:
        raise InputError(f"there are {len(sizes)} axes, and the limit is {caps.AXES}. Use a [sample].")
    if math.prod(sizes.values()) > caps.POINTS:
        product = " x ".join(f"{size:,} ({dim})" for dim, size in sizes.items())
        raise InputError(
            f"{product} is more than the limit of {caps.POINTS:.0e} points. Use coarser axes or a [sample]."
        )


def check_name(name: str, taken: list[str]) -> None:
    """Refuse a name that cannot be a variable of a dataset beside those taken."""
    if not re.fullmatch(r"[^\W\d_]\w{0,99}", name):
        raise InputError(f"'{name}' cannot be a name. Use letters, digits and underscores, a letter first.")
    if match(name, [*RESERVED, *taken]):
        raise InputError(f"the name '{name}' is taken (letter case does not count). Choose another.")


def kinds_of(space: Space) -> dict[str, Kind]:
    """What each of a space's variables stands for in an expression."""
    return {name: _kind(item, space.model) for name, item in space.variables.items()}


def build_space(
    model: Model,
    sizes: Mapping[str, int],
    given: Mapping[str, Variable],
    formulas: Mapping[str, str],
    where: str | None = None,
    notes: tuple[str, ...] = (),
    structures: Mapping[str, Structure] | None = None,
) -> Space:
    """Fill in the defaults, and check names and dimensions. ``notes`` are given variables that go unused."""
    check_size(sizes)
    names, structures = [*given, *formulas], structures or {}
    known = [*names, *(item.name for item in model.inputs)]
    uses = {}
    for name, text in {**formulas, **({"where": where} if where else {})}.items():
        with about(name):
            uses[name] = names_in(text, known)
    followed = names_in_structures(structures, known)
    used = set(notes).union(*uses.values(), followed)
    taken = model.output_names_with(names)
    for name in names:
        if (record := model.input(name)) and record.structure is not None:
            raise InputError(f"{name}: it is a list of tables, and cannot be a column or be derived.")
        if record is None:
            if name not in used:
                raise unknown_input(name, model, ", and no expression uses it")
            check_name(name, [*taken, "where"])

    defaults, copies = complete(model, {**given, **dict.fromkeys([*formulas, *structures])})
    variables = {**given, **defaults}
    formulas = {**formulas, **copies}
    # Sorted, since the order of a set changes from process to process, and that of the columns would too.
    needs = {name: [copies[name]] if name in copies else sorted(uses[name]) for name in formulas}
    try:
        order = [name for name in graphlib.TopologicalSorter(needs).static_order() if name in formulas]
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(
            f"the expressions go round in a circle: {circle}. Give one of them a value."
        ) from None
    # Plain `evaluate` has no expressions but copies, and should not pay for loading the unit registry.
    has_expressions = bool(uses or followed)
    kinds = {name: _kind(item, model) for name, item in variables.items()} if has_expressions else {}
    for name in order:
        with about(name):
            if name in copies:
                variables[name] = _copy(name, variables[copies[name]], model)
            else:
                variables[name] = _derive(name, Expression.parse(formulas[name], kinds), model)
            dims = {dim for other in needs[name] for dim in variables[other].dims}
            variables[name] = replace(variables[name], dims=tuple(dim for dim in sizes if dim in dims))
            if has_expressions:
                kinds[name] = _kind(variables[name], model)
    bare = followed.difference(*(uses[name] for name in formulas if name in uses))
    helpers = {
        name: given[name] for name in bare if name in given and given[name].bare and not model.input(name)
    }
    for name, item in with_implied_units(structures, helpers, kinds).items():
        variables[name], kinds[name] = item, _kind(item, model)
    structures = {name: checked(structure, kinds) for name, structure in structures.items()}
    with about("where"):
        if where and (outputs := sorted(uses["where"].intersection(taken) - set(kinds))):
            raise InputError(f"'{outputs[0]}' is an output, unknown before the run. Use it in a query.")
        condition = Expression.condition(where, kinds) if where else None
    return Space(model, dict(sizes), variables, condition, structures=structures)


def _kind(item: Variable, model: Model) -> Kind:
    if not item.unit:
        record = model.input(item.name)
        return Kind("label", labels=record.options if record else ())
    is_complex = item.expr.kind.complex if item.expr else np.iscomplexobj(item.values)
    in_decibels = item.expr is not None and item.expr.kind.decibels and model.input(item.name) is None
    return Kind.of_number("dB" if in_decibels else item.unit, item.long_name, complex=is_complex)


def _copy(name: str, source: Variable, model: Model) -> Variable:
    record = model.input(name)
    assert record is not None
    if not source.dims and source.expr is None:
        return replace(source, name=name, long_name=record.long_name)
    return Variable(
        name, record.unit, record.long_name, expr=Expression.parse(source.name, {source.name: Kind("number")})
    )


def _derive(name: str, expr: Expression, model: Model) -> Variable:
    record, kind = model.input(name), expr.kind
    if kind.type != "number" or (record and record.options):
        raise InputError("only a number can be derived. List the labels of an option, or use `where`.")
    if record is None:
        return Variable(name, si_name(kind.dimensions or NO_DIMENSIONS), name, expr=expr)
    wanted = parse_unit(record.unit).dimensions
    if kind.dimensions not in (None, wanted):
        raise InputError(
            f"'{expr.text}' is {describe(kind.dimensions or NO_DIMENSIONS)}, but {describe(wanted)} is "
            "needed. Check the expression, and give each helper its unit."
        )
    if record.dtype is int:
        raise InputError("a whole number cannot be derived. List its values, or give a range.")
    if kind.complex and record.dtype is not complex:
        value = None if expr.names else complex(expr({}))
        error = not_real(record, value, f"'{expr.text}' is complex, but it must be real.")
        error.mend = "Use real(x) or abs(x)."
        raise error
    if kind.decibels == "typed" and wanted_unit(record) != "dB":
        raise InputError(f"'{expr.text}' is in decibels. Give the plain value.")
    return Variable(name, record.unit, record.long_name, expr=expr)
