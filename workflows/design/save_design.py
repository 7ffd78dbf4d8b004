"""Saving one design: as a spec that gives it to the last bit, as a store, or as a table."""

import os
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...sweeps.errors import InputError
from ...sweeps.run.run import run
from ...sweeps.space.space import Space, Variable
from ...sweeps.space.structure import Term
from ...sweeps.spec.binding import input_names
from ...sweeps.spec.load import Spec, table_path
from ...sweeps.spec.model_help import toml_tables, toml_value
from ...sweeps.spec.quantities import display_unit, format_quantity, parse_quantity
from ...sweeps.spec.schema import Table, read_section
from ...sweeps.store.admit import refuse_foreign
from ...sweeps.store.format import is_ours
from ...sweeps.store.location import StorePath, locate
from ..exchange.export import export
from ..files import check_target, replacing
from .reduced_axes import SAMPLE, ReducedAxes, nominal

_FILES = ("toml", "csv", "parquet", "nc")
_OTHERS = {"draw": ("png", "svg", "pdf", "dxf"), "export": ("s2p", "s4p"), "report": ("html",)}


def _ending(place: str) -> str:
    return Path(place).suffix[1:].lower()


def check_places(out: StorePath | Sequence[StorePath], overwrite: bool) -> list[str]:
    """Refuse, before the search, a place at which its answer could not be saved."""
    places = [os.fspath(place) for place in ([out] if isinstance(out, str | os.PathLike) else out)]
    for place in places:
        for command, endings in _OTHERS.items():
            if _ending(place) in endings:
                raise InputError(
                    f"{place}: save the design as a store (best.zarr), and give that to `{command}`."
                )
        if _ending(place) in _FILES:
            exists = check_target(place, _FILES).exists()
        else:
            refuse_foreign(location := locate(place))
            exists = is_ours(location)
        if exists and not overwrite:
            raise InputError(
                f"{place} exists. Choose another name, or give --overwrite (overwrite=True in Python)."
            )
    return places


def save_design(
    design: xr.Dataset, spec: Spec, axes: ReducedAxes, space: Space, places: Sequence[str], overwrite: bool
) -> None:
    """``space`` is the design's. A store is made as any other is, by one more run of the model.

    A spec keeps the draws, so that running it gives the yield. All else has the nominal design.
    """
    for place in places:
        if _ending(place) == "toml":
            with replacing(place, ["toml"]) as partial:
                folder = partial.parent.resolve()
                document = {"model": _reference(spec, folder)} | _document(spec, axes, space, folder)
                partial.write_text(_toml(design, space, document), encoding="utf-8")
        elif _ending(place) in _FILES:
            export(design, place, overwrite=overwrite)
        else:
            document = {"model": space.model} | _document(spec, axes, nominal(space), Path.cwd())
            run(
                document, place, workers=1, overwrite=overwrite, block_size=design.status.size, progress=False
            )


def _document(spec: Spec, axes: ReducedAxes, space: Space, folder: Path) -> dict[str, Any]:
    """All of the design's spec but its model. The reduced axes are as the first spec has them."""
    cuts = [cut for cut in axes.cuts if any(space.variables[name].dims for name in cut.names)]
    document: dict[str, Any] = {"title": spec.document.title} if spec.document.title else {}
    if cuts:
        document["where"] = " and ".join(f"({cut.text})" for cut in cuts)
    if axes.sample and SAMPLE in space.sizes:
        document["sample"] = axes.sample.model_dump()
    inputs = _inputs(space, {name for cut in cuts for name in cut.names})
    typed = {proper: name for name, proper in input_names(space.model, spec.document.inputs).items()}
    for name, item in space.variables.items():
        if name not in inputs or not item.dims or item.expr:
            continue
        if item.normal:
            inputs[name] = dict(zip(("mean", "std"), _exact(item, np.array(item.normal)), strict=True))
        elif name in typed:
            entry = spec.document.inputs[typed[name]]
            is_range = isinstance(entry, Mapping) and all(
                isinstance(v, str | int | float) for v in entry.values()
            )
            inputs[name] = dict(entry) if is_range else _exact(item, spec.space.variables[name].values)
        else:
            del inputs[name]
            table = read_section(Table, spec.document.table or {})
            path = _path_from(folder, table_path(table, spec.folder))
            document["table"] = table.model_dump(exclude_unset=True) | {"path": path}
    return document | {"inputs": inputs}


def _inputs(space: Space, others: set[str]) -> dict[str, Any]:
    """The model's inputs and the helpers that they follow. One that only copies another is left to do so."""
    records = {item.name: item for item in space.model.inputs if item.name in space.variables}
    followed = (name for item in space.structures.values() for name in item.names)
    needed = space.values(*records, *others, *followed)
    return {
        name: {"expr": item.expr.text} if item.expr else _exact(item, item.values)
        for name, item in space.variables.items()
        if name in needed and not (name in records and _is_copy(item, records[name].default_from, space))
    } | {name: item.filled(_exact_term) for name, item in space.structures.items()}


def _exact_term(term: Term) -> Any:
    if term.form.whole and not term.text:
        return round(term.value)
    return term.text or _exact(Variable("", term.form.unit, ""), np.array(term.value))


def _is_copy(item: Variable, source: str | None, space: Space) -> bool:
    return source is not None and item.expr is not None and item.expr.text == source


def _exact(item: Variable, values: np.ndarray) -> Any:
    """A value in a readable unit, with all the digits that it takes to read back as the same float."""
    if values.ndim:
        return [_exact(item, np.asarray(value)) for value in values]
    value = values.item()
    if item.unit in ("", "1"):
        return value
    if isinstance(value, complex):
        return f"({value.real!r}{value.imag:+}j) {item.unit}"
    size, unit = display_unit(item.unit, value)
    readable = f"{(Decimal(repr(value)) / Decimal(f'{size:.12g}')).normalize():f} {unit}".replace(
        "\u00b5", "u"
    )
    return (
        readable
        if len(readable) < 40 and parse_quantity(readable).value == value
        else f"{value!r} {item.unit}"
    )


def _reference(spec: Spec, folder: Path) -> str:
    """How a spec in that folder names the model."""
    model, given = spec.space.model, spec.document.model
    if not model.source:
        return model.name
    function = getattr(model, "function", None)
    module, name = getattr(function, "__module__", "__main__"), getattr(function, "__name__", model.name)
    if isinstance(given, str):
        module, _, name = (part.strip() for part in given.rpartition(":"))
        module = Path(module).stem if module.endswith(".py") else module
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or "." in module or "site-packages" in Path(file).parts:
        return f"{module}:{name}"
    return f"{_path_from(folder, file)}:{name}"


def _path_from(folder: Path, file: str | Path) -> str:
    """A relative path if there is one. On Windows, none leads to another drive."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        return Path(file).absolute().as_posix()


def _toml(design: xr.Dataset, space: Space, document: dict[str, Any]) -> str:
    found, inputs = design.attrs, document["inputs"]
    value = format_quantity(found["goal_value"], found["goal_units"])
    notes = [f"The design that was found to {found['goal']}: {value}"]
    notes += [f"({found['goal_reduced']})"] if "goal_reduced" in found else []
    notes += [f"where {found['condition']}"] if "condition" in found else []
    notes += [f"Seed {found['seed']}, {found['evaluations']:,} evaluations, {found['stopped']}."]
    notes += [
        f"{name} = {toml_value(item.values.item())}"
        for name, item in space.variables.items()
        if name not in inputs and item.expr is None and not item.dims
    ]
    lines = [f"# {' '.join(note.split())}" for note in notes]
    lines += [f"{key} = {toml_value(value)}" for key, value in document.items() if isinstance(value, str)]
    for heading, table in document.items():
        if isinstance(table, dict):
            names = [name for name in table if name not in space.structures]
            keys = {name: name if name.isascii() else toml_value(name) for name in names}
            lines += ["", f"[{heading}]", *(f"{keys[name]} = {toml_value(table[name])}" for name in names)]
    lines += [line for name in space.structures for line in toml_tables(name, inputs[name])]
    return "\n".join([*lines, ""])
