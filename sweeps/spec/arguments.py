"""The keyword arguments of `evaluate` as a space."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Model
from ..errors import InputError, about
from ..space.space import Space, Variable
from .axes import range_variable
from .binding import given_variable, input_names, unknown_input
from .derive import build_space, check_size
from .lost_units import warn_of_lost_units
from .other_models import explaining_complex
from .schema import Range, read_section
from .structures import names_in_structures, read_structures, refuse_unknown_names
from .text import fold
from .values import is_complex_table


def space_of_arguments(model: Model, arguments: Mapping[str, Any]) -> tuple[Space, dict[str, xr.Variable]]:
    """The space, and the coordinates that came with DataArrays. An argument that is None is not given."""
    with explaining_complex(model):
        return _space(model, {name: value for name, value in arguments.items() if value is not None})


def _space(model: Model, arguments: Mapping[str, Any]) -> tuple[Space, dict[str, xr.Variable]]:
    arguments = {proper: arguments[name] for name, proper in input_names(model, arguments).items()}
    structures = read_structures(model, arguments, list(arguments), Path())
    arguments = {name: value for name, value in arguments.items() if name not in structures}
    known = [*arguments, *(item.name for item in model.inputs)]
    refuse_unknown_names(structures, known)
    helpers = names_in_structures(structures, known)
    sizes: dict[str, int] = {}
    dims: dict[str, tuple[str, ...]] = {}
    ranges: dict[str, Variable] = {}
    for name, value in arguments.items():
        if model.input(name) is None and name not in helpers:
            raise unknown_input(name, model)
        with about(name):
            if isinstance(value, Mapping) and not is_complex_table(value):
                ranges[name] = range_variable(name, _range(value), model.input(name))
            own = _sizes(name, ranges[name].values if name in ranges else value)
            for dim, size in own.items():
                if size == 0:
                    raise InputError("it is empty. Give at least one value.")
                if sizes.setdefault(dim, size) != size:
                    raise InputError(f"its dimension '{dim}' has {size} values, but {sizes[dim]} elsewhere.")
        dims[name] = tuple(dim for dim in sizes if dim in own)
        check_size(sizes)
    given = {}
    for name, value in arguments.items():
        with about(name):
            turned = value.transpose(*dims[name]) if isinstance(value, xr.DataArray) else value
            given[name] = ranges.get(name) or given_variable(name, turned, dims[name], model)
    space = build_space(model, sizes, given, {}, structures=structures)
    warn_of_lost_units(space, in_spec=False)
    taken = {"status", "reason", *model.output_names_with(given)}
    for dim in sizes:
        if space.variables[dim].dims != (dim,) if dim in space.variables else dim in taken:
            raise InputError(
                f"the dimension '{dim}' has the name of another variable of the result. Rename it."
            )
    labelled = [value for value in arguments.values() if isinstance(value, xr.DataArray)]
    try:
        xr.align(*labelled, join="exact", copy=False)
    except ValueError:
        raise InputError("DataArrays that share a dimension differ in its coordinate. Align them.") from None
    coords = {
        str(key): item.variable for value in labelled for key, item in value.coords.items() if item.ndim
    }
    return space, {key: item for key, item in coords.items() if key not in taken}


def _range(value: Mapping[str, Any]) -> Range:
    if {fold(str(key)) for key in value} & {"expr", "min", "max", "mean", "std"}:
        raise InputError("expressions and samples are for specs. Give values, or {'start', 'stop', 'num'}.")
    return read_section(Range, value)


def _sizes(name: str, value: Any) -> dict[str, int]:
    if isinstance(value, xr.DataArray):
        return {str(dim): size for dim, size in value.sizes.items()}
    value = getattr(value, "magnitude", value)
    shape = value.shape if hasattr(value, "shape") else np.array(value, dtype=object).shape
    if len(shape) > 1:
        raise InputError("an array of several dimensions needs their names. Pass an xarray.DataArray.")
    return {name: shape[0]} if shape else {}
