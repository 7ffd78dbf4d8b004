"""A spec, from a file or a dict, as a checked space."""

import contextlib
import json
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.record import Input, Model
from ..errors import InputError, about
from ..space.space import Space, Variable
from . import caps
from .axes import ends_variable, range_variable, sample_variables
from .bare_terms import warn_of_bare_terms
from .binding import given_variable, input_names, unknown_input
from .check_designs import check_designs
from .checking import CONSTANTS
from .derive import build_space, check_size
from .expression import names_in
from .find_model import resolve_model
from .lost_units import warn_of_lost_units
from .other_models import explaining_complex, is_missing_effect, who_takes
from .schema import Bounds, Document, Formula, Normal, Range, Sample, Table, read_section
from .structures import names_in_structures, read_structures, refuse_unknown_names
from .tables.table import read_table
from .text import fold, match, user_path
from .tomlfile import read_toml
from .values import is_complex_table, outside_domain

log = logging.getLogger("metasweep")

SpecSource = str | os.PathLike[str] | Mapping[str, Any]

_LONGEST_LIST_SHOWN = 1000


@dataclass(frozen=True)
class Spec:
    """A spec as it was written, the folder that its paths start from, and the space that it means."""

    document: Document
    folder: Path
    space: Space

    def as_json(self) -> str:
        """The document for the record. A long list is cut short; the coordinates hold all of it."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {str(key): plain(item) for key, item in value.items()}
            if isinstance(value, np.ndarray | np.generic | range):
                return plain(np.asarray(value).tolist())
            if isinstance(value, list | tuple):
                more = [f"... {len(value)} values"] if len(value) > _LONGEST_LIST_SHOWN else []
                return [*map(plain, value[:_LONGEST_LIST_SHOWN]), *more]
            return (
                value if isinstance(value, str | int | float) else getattr(value, "name", None) or str(value)
            )

        return json.dumps(plain({key: value for key, value in self.document if value}))


def load_spec(source: SpecSource, folder: Path | None = None, *, free: bool = False) -> Spec:
    """Read and check a spec. Its paths start from its file's folder or, for a dict, from ``folder``.

    With ``free`` nothing is drawn: each input that would be has two values along ``sample``.
    """
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a spec is the path of a TOML file or a dict, not a {type(source).__name__}.")
    path = None if isinstance(source, Mapping) else user_path(source)
    with about(path) if path else contextlib.nullcontext():
        document = read_section(Document, read_toml(path) if path else source)  # type: ignore[arg-type]
        folder = (path.parent if path else folder or Path()).resolve()
        with about("model"):
            model = resolve_model(document.model, folder)
        with explaining_complex(model):
            space = _space(document, model, folder, free)
        _check_fixed(space)
        warn_of_lost_units(space, in_spec=True)
        check_designs(space, free)
    warn_of_bare_terms(space)
    return Spec(document, folder, space)


def _section(entry: Any) -> Range | Bounds | Normal | Formula | None:
    if not isinstance(entry, Mapping) or is_complex_table(entry):
        return None
    keys = {fold(str(key)) for key in entry}
    if "expr" in keys:
        return read_section(Formula, entry)
    if keys & {"mean", "std", "sigma", "sd", "stdev"}:
        return read_section(Normal, entry)
    if keys & {"min", "max"} and keys & {"num", "step"}:
        raise InputError("min and max are for a [sample]. For an axis, write start and stop.")
    return read_section(Bounds, entry) if keys & {"min", "max"} else read_section(Range, entry)


def _space(document: Document, model: Model, folder: Path, free: bool) -> Space:
    for key in document.inputs:
        if fold(key) in ("model", "title", "where") and model.input(key) is None:
            raise InputError(f"'{key}' stands under [inputs]. Move it to the top, above every heading.")
    entries = {proper: document.inputs[name] for name, proper in input_names(model, document.inputs).items()}
    structures = read_structures(model, entries, list(entries), folder)
    entries = {name: entry for name, entry in entries.items() if name not in structures}
    sections = {}
    for name, entry in entries.items():
        with about(name):
            sections[name] = _section(entry)
    check_size({name: item.num for name, item in sections.items() if isinstance(item, Range) and item.num})
    formulas = {name: item.expr for name, item in sections.items() if isinstance(item, Formula)}

    used = _names_used(document, model, formulas, list(entries))
    used |= names_in_structures(structures, [*entries, *(item.name for item in model.inputs)])
    given = _table(document, model, folder, used, entries)
    for name, entry in entries.items():
        with about(name):
            _refuse_expression(entry, model.input(name), [*entries, *given])
    refuse_unknown_names(structures, [*entries, *given, *(item.name for item in model.inputs)])
    for name in entries:  # before its value is judged, which may be right for another model
        if model.input(name) is None and name not in used:
            raise unknown_input(name, model, ", and no expression uses it")
    notes = tuple(name for name, column in given.items() if column.kept or not column.unit)
    spreads = {name: item for name, item in sections.items() if isinstance(item, Bounds | Normal)}
    drawn = _free(model, spreads) if free else _sample(document, model, spreads)
    sizes: dict[str, int] = {dim: len(item.values) for item in given.values() for dim in item.dims}
    for name, section in sections.items():
        if name in formulas:
            continue
        with about(name):
            given[name] = drawn[name] if name in drawn else _variable(name, entries[name], section, model)
        sizes |= zip(given[name].dims, given[name].values.shape, strict=True)
        check_size(sizes)
    return build_space(model, sizes, given, formulas, document.where.strip() or None, notes, structures)


def _refuse_expression(entry: Any, record: Input | None, names: list[str]) -> None:
    """An expression without its ``expr`` could pass for a quantity, as most short names are units to pint."""
    if isinstance(entry, str) and not (record and record.options):
        found = re.match(r"[\s(+-]*([\d.]+\s*\*\s*)?([^\W\d]\w*)", entry)
        if found and match(found[2], names if found[1] else [*names, *CONSTANTS]):  # "2*pi" is a quantity
            raise InputError(f'this is an expression. Write {{ expr = "{entry}" }}.')


def _variable(name: str, entry: Any, section: Any, model: Model) -> Variable:
    record = model.input(name)
    if isinstance(section, Range):
        variable = range_variable(name, section, record)
    else:
        is_axis = isinstance(entry, list | tuple | range) or np.ndim(getattr(entry, "magnitude", entry)) > 0
        if is_axis and not 0 < len(entry) <= caps.AXIS_LENGTH:
            raise InputError(f"a list needs from 1 to {caps.AXIS_LENGTH:,} values, and has {len(entry):,}.")
        variable = given_variable(name, entry, (name,) if is_axis else (), model)
    if variable.unit and not np.isfinite(variable.values).all():
        raise InputError("it must be a finite number.")
    values, counts = np.unique(variable.values, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"the value {values[counts.argmax()]} comes twice. An axis needs distinct values.")
    return variable


def _names_used(document: Document, model: Model, formulas: Mapping[str, str], names: list[str]) -> set[str]:
    """The names in the spec's expressions."""
    known = [*names, *(item.name for item in model.inputs)]
    used: set[str] = set()
    for name, text in formulas.items():
        with about(name):
            used |= names_in(text, known)
    with about("where"):
        tested = names_in(document.where.strip() or "true", known)
    for name in sorted(tested - used):
        if is_missing_effect(name, model):
            log.warning(f"Warning: {name} has no effect on {model.name}. {who_takes(name, model)}")
    return used | tested


def _table(
    document: Document, model: Model, folder: Path, used: set[str], others: Mapping[str, Any]
) -> dict[str, Variable]:
    if document.table is None:
        return {}
    with about("[table]"):
        options = read_section(Table, document.table)
    with about(options.path):
        return read_table(table_path(options, folder), options, model, used, others)


def table_path(options: Table, folder: Path) -> Path:
    return folder / user_path(options.path.replace("\\", "/"))


def _sample(document: Document, model: Model, spreads: Mapping[str, Bounds | Normal]) -> dict[str, Variable]:
    if document.sample is None:
        for name, item in spreads.items():
            if isinstance(item, Normal):
                raise InputError(f"{name}: mean and std need a [sample]. Add one, with num = 1024.")
            raise InputError(
                f"{name}: min and max need a [sample], or `optimize`. For an axis, write start and stop."
            )
        return {}
    with about("[sample]"):
        if not spreads:
            raise InputError("no input is sampled. Give at least one as { min, max } or { mean, std }.")
        sample = read_section(Sample, document.sample)
    return sample_variables(sample, {name: (item, model.input(name)) for name, item in spreads.items()})


def _free(model: Model, spreads: Mapping[str, Bounds | Normal]) -> dict[str, Variable]:
    found = {}
    for name, item in spreads.items():
        with about(name):
            found[name] = ends_variable(name, item, model.input(name))
    return found


def _check_fixed(space: Space) -> None:
    """An impossible value that every point shares is a mistake, not a finding."""
    for record in space.model.inputs:
        item = space.variables.get(record.name)
        if item is not None and not item.dims and not record.options:
            value = space.values(record.name)[record.name]
            allowed = record.domain == "any" or value > 0 or (value == 0 and record.domain == "nonnegative")
            if not (np.isfinite(value) and allowed):
                raise InputError(f"{record.name}: {outside_domain(value, record)}")
