"""The space that a store or a dataset was computed on, and how it differs from another."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Model
from ..errors import InputError
from ..space.layout import CRASHED, TIMED_OUT, Coordinate, fields
from ..space.space import Space, Variable, label_array
from ..spec.checking import Kind
from ..spec.derive import build_space
from ..spec.describe import summarize
from ..spec.quantities import format_quantity
from ..spec.structures import read_structures, structure_changes
from ..spec.units import unit_text
from .store import Store

#: Coordinates that differ by less than this share of their size are the same.
TOLERANCE = 1e-11


def same(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Where two arrays of labels or numbers agree, to `TOLERANCE`."""
    is_text = [array.dtype.kind in "OU" for array in (first, second)]
    if any(is_text):
        return first == second if all(is_text) else np.array(False)
    return np.isclose(first, second, rtol=TOLERANCE, atol=0.0, equal_nan=True)


def _restore(
    model: Model, sizes: Mapping[str, int], coords: Mapping[str, Any], attrs: Mapping[str, Any]
) -> Space:
    given, formulas = {}, {}
    for name, item in coords.items():
        if item.attrs.get("role") == "helper" and model.input(name):
            raise InputError(f"{name} was a helper, and is now an input of {model.name}. Rename it.")
        if "expr" in item.attrs:
            formulas[name] = item.attrs["expr"]
        elif "role" in item.attrs:
            dims = tuple(dim for dim in sizes if dim in item.dims)
            values = np.asarray(item.values).transpose([item.dims.index(dim) for dim in dims])
            is_text = values.dtype.kind in "OTU"
            values = label_array(values.tolist()) if is_text else values
            unit, log = "" if is_text else item.attrs["units"], item.attrs.get("scale") == "log"
            record = model.input(name)
            is_own = item.attrs["role"] == "kept" or is_text or (record and unit_text(unit) == record.unit)
            if not is_own and not math.isclose(Kind.of_number(unit_text(unit)).size, 1):
                raise InputError(
                    f"{name} has been put into {unit}. Use the dataset as it was computed, in SI."
                )
            given[name] = Variable(
                name, unit, item.attrs["long_name"], dims, values, log=log, kept=item.attrs["role"] == "kept"
            )
    names = (*given, *formulas)
    structures = read_structures(model, attrs, names, Path())
    return build_space(model, sizes, given, formulas, attrs.get("where"), names, structures)


def space_of_store(store: Store, model: Model) -> Space:
    coords = store.coordinates()
    for name in store.attrs["block_coordinates"].split():
        coords[name] = Coordinate((), np.empty(0), store.metadata[name]["attributes"])
    sizes = dict(zip(store.dims, store.blocks.shape, strict=True))
    return fit_to_store(_restore(model, sizes, coords, store.attrs), store)


def fit_to_store(space: Space, store: Store) -> Space:
    """The space with the outputs and reason codes of a store that was begun before its model grew."""
    return with_layout(space, store.outputs, store.reasons)


def with_layout(space: Space, outputs: Container[str], reasons: Iterable[str]) -> Space:
    whole = replace(space, left_out=())
    lacking = tuple(item.name for item in whole.outputs if item.name not in outputs)
    return replace(whole, left_out=lacking, first_reasons=tuple(reasons))


def space_of_dataset(ds: xr.Dataset, model: Model) -> Space:
    """The space of a dataset from `evaluate`, `run` or `open`, or of a selection from one."""
    if changes := model_changes(ds.attrs, model):
        raise InputError(f"the dataset was not computed by this model: {'; '.join(changes)}.")
    sizes = {str(dim): size for dim, size in ds["status"].sizes.items()}
    return _restore(model, sizes, {str(name): item for name, item in ds.coords.items()}, ds.attrs)


def model_changes(attrs: Mapping[str, Any], model: Model) -> list[str]:
    if attrs.get("model") != model.name:
        return [f"its model is {attrs.get('model')}, not {model.name}"]
    if (revision := attrs.get("model_revision")) != model.revision:
        corrected = model.corrected_since(revision) if isinstance(revision, int) else ""
        why = f" (corrected since: {corrected})" if corrected else ""
        return [f"it has revision {revision} of {model.name}, not revision {model.revision}{why}"]
    if attrs.get("model_source", "") != model.source:
        return [f"the source of {model.name}, or a function or constant that it uses, has changed"]
    return []


def output_changes(store: Store, space: Space) -> list[str]:
    """How the store's arrays differ from those that the space's model would write."""
    changes = []
    if space.model.source:  # a user's declaration is part of the function, and must stay as it was
        space = replace(space, left_out=(), first_reasons=())
    layout = fields(space)
    # A user's function may return a tuple, to which the order gives its meaning.
    if store.outputs != list(layout) if space.model.source else set(store.outputs) != set(layout):
        return [f"its outputs are {', '.join(store.outputs[:-2])}, not {', '.join(list(layout)[:-2])}"]
    for dim in {dim.name: dim for output in space.outputs for dim in output.dims}.values():
        if (
            dim.labels
            and dim.name in store.metadata
            and store.read_coordinate(dim.name).tolist() != list(dim.labels)
        ):
            changes.append(f"its dimension {dim.name} has other labels")
    later = (CRASHED.message, TIMED_OUT.message)  # which a store of the first release lacks
    was, now = (
        [m for m in ms if m not in later] for ms in (store.messages, layout["reason"].attrs["flag_messages"])
    )
    if space.model.source and was != now:
        changes.append("its inputs have other names, types or domains")
    for name, item in layout.items():
        array, attrs = store.array(name), store.metadata[name]["attributes"]
        keys = ("units", "flag_meanings") if name != "reason" else ()
        stored = array.dtype, array.shape[len(store.dims) :], [attrs.get(key) for key in keys]
        if stored != (item.dtype, tuple(item.extra.values()), [item.attrs.get(key) for key in keys]):
            changes.append(f"its output {name} has another type, size or unit")
    return changes


def space_changes(old: Space, new: Space) -> list[str]:
    """Each difference that matters, in words."""
    changes = [
        change
        for name, structure in new.structures.items()
        for change in structure_changes(old.structures[name], structure)
    ]
    for name in dict.fromkeys([*new.variables, *old.variables]):
        was, now = old.variables.get(name), new.variables.get(name)
        if was is None or now is None or (was.expr and was.expr.tree) != (now.expr and now.expr.tree):
            changes.append(f"{name} was {summarize(was)} and is now {summarize(now)}")
        elif now.kept and not was.unit and was.values.shape == now.values.shape:
            continue  # the first release stored a kept column as text
        elif was.expr is None:
            alike = (was.dims, was.values.shape, was.unit) == (now.dims, now.values.shape, now.unit)
            if not alike or (
                summarize(was, 12) != summarize(now, 12) and not same(was.values, now.values).all()
            ):
                changes.append(f"{name} was {summarize(was, 12)} and is now {summarize(now, 12)}")
            elif len(odd := np.flatnonzero(~same(was.values, now.values))):
                pair = (format_quantity(item.values.flat[odd[0]], item.unit, 12) for item in (was, now))
                changes.append("value {} of {} was {} and is now {}".format(odd[0] + 1, name, *pair))
    if (old.where and old.where.tree) != (new.where and new.where.tree):
        texts = (f"'{space.where.text}'" if space.where else "not given" for space in (old, new))
        changes.append("where was {} and is now {}".format(*texts))
    if not changes and list(old.sizes) != list(new.sizes):
        changes.append(f"its axes are in the order {', '.join(old.sizes)}")
    return changes
