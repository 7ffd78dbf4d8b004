"""A model's record in words: the rows of its help text, and a commented spec to start from."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...physics.record import Input, Model, Output
from ...physics.structure import Form, ListOf, OneOf, Table


def _only_if(item: Input | Output) -> str:
    return f"only with {' or '.join(item.only_if)}" if item.only_if else ""


def describe_input(item: Input, model: Model) -> str:
    parts = [item.long_name + (f": {' | '.join(item.options)}" if item.options else ""), item.note]
    if item.default is not None or item.default_from:
        parts.append(f"default {item.default_from or item.default}")
    parts.append("optional" if item.optional else "")
    parts.append("complex" if item.dtype is complex else "")
    parts.append("cannot be an axis" if model.is_fixed(item) else "whole number" * (item.dtype is int))
    if item.only_with:
        parts.append(f"only with {item.only_with[0]} = {' or '.join(item.only_with[1])}")
    parts.append(f"not with {item.instead_of}" if item.instead_of else "")
    parts.append(f"needs {item.needs}" if item.needs else "")
    parts.append(_only_if(item))
    return "; ".join(filter(None, parts))


def describe_output(item: Output) -> str:
    kind = {complex: "complex", bool: "true or false"}.get(item.dtype, "")
    classes = f": {' | '.join(item.classes)}" if item.classes else ""
    return "; ".join(filter(None, [item.long_name + classes, item.note, kind, _only_if(item)]))


def sections(model: Model) -> dict[str, list[tuple[str, str, str]]]:
    """The rows of a model's tables, by heading."""

    def unit(item: Input | Output) -> str:
        return "" if item.unit == "1" else item.unit

    def shape(item: Output) -> str:
        return item.name + (f"[{', '.join(dim.name for dim in item.dims)}]" if item.dims else "")

    return {
        "Inputs": [(item.name, unit(item), describe_input(item, model)) for item in model.inputs],
        "Outputs": [(shape(item), unit(item), describe_output(item)) for item in model.outputs],
        "Limits": [(item.name, item.status.name.lower(), item.message) for item in model.limits],
        "Corrections": [(f"revision {number}", "", text) for number, text in model.corrections.items()],
    }


def toml_value(value: Any) -> str:
    if isinstance(value, complex):
        return toml_value({"re": value.real, "im": value.imag})
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value.item() if isinstance(value, np.generic) else value, ensure_ascii=True)


def toml_tables(name: str, tables: Sequence[Mapping[str, Any]]) -> list[str]:
    """The lines of an input that is a list of tables. They must come after all other inputs."""
    lines = []
    for table in tables:
        lines += ["", f"[[inputs.{name}]]"]
        for key, value in table.items():
            if isinstance(value, list) and value and isinstance(value[0], Mapping):
                lines += [f"{key} = [", *(f"  {toml_value(item)}," for item in value), "]"]
            else:
                lines.append(f"{key} = {toml_value(value)}")
    return lines


def describe_form(form: Form) -> list[str]:
    """A line for each table of a structure, with its keys. Those that may be left out are in brackets."""
    if isinstance(form, ListOf):
        return describe_form(form.item)
    tables = form.tables if isinstance(form, OneOf) else (form,) if isinstance(form, Table) else ()
    tag = form.tag if isinstance(form, OneOf) else ""
    shared = [key for key in tables[0].keys if all(key in table.keys for table in tables)] if tag else []
    lines = [f"every {tag}: {', '.join(f'[{key}]' for key in shared)}"] if shared else []
    for table in tables:
        keys = [key if key in table.required else f"[{key}]" for key in table.keys if key not in shared]
        lines.append(f"{f'{tag} = {toml_value(table.name)}' if tag else table.name}: {', '.join(keys)}")
    return lines + [line for table in tables for item in table.keys.values() for line in describe_form(item)]


def starter_spec(model: Model, name: str) -> str:
    """A spec that runs as it is, with every other input as a comment. ``name`` is how it names the model."""
    required = [item for item in model.inputs if item.default is None and not item.optional]
    example = model.example or {item.name: item.options[0] if item.options else 1 for item in required}
    lines = [
        f"# {model.summary}",
        '# A value is a number in SI or a quantity ("8 mm"). A list or { start, stop, num } is an axis.',
        f"# Outputs: {', '.join(item.name for item in model.outputs)}",
        f"model = {toml_value(name)}",
        "",
        "[inputs]",
    ]
    structures = {item.name: item for item in model.inputs if item.structure and item.name in example}
    for key, value in example.items():
        if key in structures:
            continue
        item = model.input(key)
        lines += [
            f"# {describe_input(item, model) if item else 'a helper for the expressions'}",
            f"{key} = {toml_value(value)}",
        ]
    others = [item for item in model.inputs if item.name not in example]
    lines += ["", "# Further inputs:"] if others else []
    for item in others:
        unit = f" [{item.unit}]" if item.unit not in ("", "1") else ""
        lines.append(f"#   {item.name}{unit}: {describe_input(item, model).removeprefix(f'{item.name}: ')}")
    for key, item in structures.items():
        lines += [
            "",
            f"# {describe_input(item, model)}",
            "# Its tables and their keys, the optional ones in brackets:",
        ]
        lines += [f"#   {line}" for line in describe_form(item.structure)] if item.structure else []
        lines += toml_tables(key, example[key])
    return "\n".join(lines)
