"""A table's columns that no input takes: labels, a solver's results, and perhaps mistyped inputs."""

import difflib
import json
import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ....physics.record import Model
from ...errors import InputError
from ...space.space import Variable, label_array
from ..binding import unknown_input
from ..derive import RESERVED
from ..other_models import is_missing_effect, who_takes
from ..schema import Table
from ..text import match
from ..units import is_usual
from .columns import Column, has_no_value, holds_numbers, proven_decimal_mark, read_column
from .headings import as_long_name, as_name

log = logging.getLogger("metasweep")

_IDENTIFIERS = ("", "id", "no", "nr", "design", "name", "label", "note", "notes", "comment", "comments")
#: Tables with a column of any other name have run, and must go on running, so a newer effect only warns.
_REFUSED_EFFECTS = (
    "conductivity",
    "inductor_quality_factor",
    "metal_thickness",
    "quality_factor",
    "substrate_loss_tangent",
    "wire_conductivity",
    "wire_width",
)
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")  # a part number, which a float would change
_WHOLE = re.compile(r"[-+]?[0-9]+")
_ALIKE = 0.75  # a slip of one letter in four
_LONGEST_NAME = 80
_MOST_LISTED = 30


def is_listed(column: Column, keep: Collection[str]) -> bool:
    """Whether ``keep`` names it: by its whole heading, or without its unit."""
    heading = column.heading
    names = (heading.text, heading.whole, heading.name, heading.stem, as_long_name(_words(column)))
    return any(match(name, keep) is not None for name in names)


def choose_kept(
    columns: Sequence[Column], model: Model, options: Table, given: Collection[str]
) -> list[Column]:
    """Those to carry along. One error lists all that may be mistyped inputs, unless the spec allows them."""
    inputs = [item.name for item in model.inputs]
    missing = [name for name in inputs if name not in (*given, *model.output_names)]
    kept, unknown = [], []
    for column in (
        column for column in columns if any(cell != "" for cell in column.cells) or column.heading.name
    ):
        key = as_name(_words(column))
        if key not in _IDENTIFIERS and is_missing_effect(key, model):
            _object_to_effect(column, key, model)
        if is_listed(column, options.keep):
            kept.append(column)
        elif key in _IDENTIFIERS or is_result(key, model):
            kept += [column] * (options.others != "drop")
        elif options.others:
            kept += [column] * (options.others == "keep")
            if key not in model.output_names and (meant := _resembles(key, missing)):
                log.warning(f"Warning: column '{column.heading.text}' is not taken for the input {meant}.")
        elif holds_numbers(column.cells) or difflib.get_close_matches(key, inputs, cutoff=_ALIKE):
            unknown.append(column)
        else:
            kept.append(column)
    if unknown:
        raise _unknown(unknown, model)
    return [column for column in kept if any(cell != "" for cell in column.cells)]


def _object_to_effect(column: Column, key: str, model: Model) -> None:
    """Refuse a column that names an effect which the model leaves out, or at least warn of it."""
    message = f"column '{column.heading.text}': {unknown_input(key, model)}"
    if match(key, _REFUSED_EFFECTS):
        raise InputError(f"{message} To keep it as a remark, rename it.")
    log.warning(f"Warning: {message}")


def is_result(key: str, model: Model) -> bool:
    """Whether it is an output or a part of one, such as ``q_2``, that cannot be meant as an input."""
    outputs = [item.name for item in model.outputs if item.dims or item.dtype is complex]
    is_part = any(re.fullmatch(rf"{name}(_\d+|_[a-z]{{2}})?(_real|_imag)?", key) for name in outputs)
    return (is_part or key in model.output_names) and not model.input(key) and not who_takes(key, model)


def _resembles(key: str, inputs: Sequence[str]) -> str | None:
    """The input that it may be meant for: by its spelling, as its short form, or with a unit tacked on."""
    stem, _, last = key.rpartition("_")
    if is_usual(last) and (found := match(stem.removesuffix("_in"), inputs)):
        return found
    short = (name for name in inputs if len(key) > 3 and name.startswith(key))
    return next(iter(difflib.get_close_matches(key, inputs, cutoff=_ALIKE)), next(short, None))


def _unknown(columns: Sequence[Column], model: Model) -> InputError:
    listed = json.dumps([column.heading.text for column in columns[:_MOST_LISTED]], ensure_ascii=False)
    hints = list(filter(None, (_hint(column, model) for column in columns[:_MOST_LISTED])))
    if len(columns) == 1:
        hint = hints[0] if hints else f"The inputs are: {', '.join(item.name for item in model.inputs)}."
        return InputError(
            f"column '{columns[0].heading.text}': '{_words(columns[0])}' is not an input of {model.name}, "
            f"and no expression uses it. {hint} To carry it along, add keep = {listed} to [table]."
        )
    return InputError(
        f"{len(columns)} columns are not inputs of {model.name}, and no expression uses them: "
        + " ".join([f"{listed[1:-1]}.", *hints])
        + ' To carry them along, add others = "keep" to [table]. To leave them out, add others = "drop", '
        "and list any exceptions in keep = [...]."
    )


def _hint(column: Column, model: Model) -> str:
    heading, key = column.heading, as_name(_words(column))
    inputs = [item.name for item in model.inputs]
    if heading.form == "slash" and match(heading.name, inputs):
        helper = as_name(f"{heading.name} over {heading.unit}")
        return (
            f"If '{heading.text}' is a ratio, name it {helper}, and add "
            f'{heading.name} = {{ expr = "{helper} * {heading.unit}" }} to [inputs].'
        )
    if elsewhere := who_takes(key, model):
        return f"Of '{heading.name}': {elsewhere}"
    if (meant := _resembles(key, inputs)) is None:
        return ""
    if is_usual(unit := re.split(r"[\W_]", heading.name)[-1]):
        return f"Did you mean '{meant} [{unit}]' for '{heading.text}'?"
    return f"Did you mean '{meant}' for '{heading.name}'?"


def _has_unit(column: Column) -> bool:
    """Whether the end of its heading is a unit, which that of mag(S11) or b/a is not."""
    heading = column.heading
    set_apart = heading.form == "square" or (
        heading.form == "round" and heading.text[-2:] != "))" and " (" in heading.text
    )
    return set_apart or is_usual(heading.unit) or heading.unit in ("", "1")


def _words(column: Column) -> str:
    return column.heading.name if _has_unit(column) else column.heading.whole


def kept_variables(
    columns: Sequence[Column],
    lines: Sequence[int],
    model: Model,
    options: Table,
    decimal: str | None,
    taken: Collection[str],
) -> dict[str, Variable]:
    """Numbers stay numbers, in SI if their unit is a usual one. Each gets a name that nothing else has."""
    reserved = ["", "where", *RESERVED, *model.output_names, *(item.name for item in model.inputs), *taken]
    stems = [as_name(column.heading.stem) for column in columns]
    shorts = [as_long_name(_words(column)) for column in columns]
    found: dict[str, Variable] = {}
    for column, stem, short in zip(columns, stems, shorts, strict=True):
        variable = _numbers(column, lines, decimal) if as_name(_words(column)) not in _IDENTIFIERS else None
        by_stem = variable is None or match(column.heading.stem, options.keep) is not None
        key = stem if by_stem and stems.count(stem) == 1 else short
        key = as_long_name(column.heading.whole) if key == short and shorts.count(short) > 1 else key
        key = key[:_LONGEST_NAME]
        if match(key, reserved) is not None or key[0].isdigit():
            key = f"table_{key or 'row'}"
        names = (
            f"{key}_{number}" if number > 1 else key for number in range(1, len(columns) + len(taken) + 2)
        )
        key = next(name for name in names if match(name, [*found, *taken]) is None)
        if variable is None:
            labels = label_array([str(cell) for cell in column.cells])
            found[key] = Variable(key, "", column.heading.stem or key, ("design",), labels)
        else:
            found[key] = replace(variable, name=key)
    return found


def _numbers(column: Column, lines: Sequence[int], decimal: str | None) -> Variable | None:
    """The column as numbers, or None if it is not all numbers and gaps."""
    distinct = {str(cell) for cell in column.cells if not has_no_value(cell)}
    if not holds_numbers(column.cells) or any(map(_CODE.fullmatch, distinct)):
        return None
    stated = column.unit if _has_unit(column) or column.unit != column.heading.unit else ""
    usual = replace(column, record=None, unit=stated if is_usual(stated) else "")
    try:
        values, unit, bare = read_column(usual, lines, decimal or proven_decimal_mark([column]), gaps=True)
    except InputError as error:
        log.warning(f"Warning: column '{column.heading.text}' is kept as text, not as numbers: {error}")
        return None
    if bare and not stated and np.isfinite(values).all() and all(map(_WHOLE.fullmatch, distinct)):
        values = values.astype(np.int64) if (values == np.round(values)).all() else values
    is_as_typed = bare and stated and not usual.unit  # in a unit such as dBi, which is not converted
    return Variable("", stated if is_as_typed else unit, _words(column), ("design",), values, kept=True)
