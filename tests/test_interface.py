"""The public interface only grows. After adding to it, run this file to pin the additions."""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import metasweep as ms
from metasweep.cli.main import app
from metasweep.cluster.batch.profile import Profile
from metasweep.sweeps.spec import checking, evaluation, schema
from metasweep.workflows.accessor import Accessor

PINNED = Path(__file__).parent / "data" / "interface.txt"


def signature(name, function):
    """A line for each parameter, with its position if it has one, and its default."""
    yield name
    parameters = [item for item in inspect.signature(function).parameters.values() if item.name != "self"]
    for position, item in enumerate(parameters[name in METHODS and parameters[0].name == "ds" :]):
        place = position if item.kind <= item.POSITIONAL_OR_KEYWORD else item.kind.description
        yield f"{name} [{place}] {item.replace(annotation=item.empty)}"


METHODS = {f"ds.metasweep.{name}": getattr(Accessor, name) for name in dir(Accessor) if name[0] != "_"}


def python_names():
    for name in ms.__all__:
        item = getattr(ms, name)
        if item is ms.Model:  # made by `ms.model`, and only read by users
            yield from (f"ms.Model.{field.name}" for field in dataclasses.fields(item))
        elif inspect.isfunction(item) or dataclasses.is_dataclass(item):
            yield from signature(f"ms.{name}", item)
        else:
            yield f"ms.{name} is a {item.__base__.__name__}"
    yield from (f"ms.Status.{status.name} = {status.value}" for status in ms.Status)
    for name, method in METHODS.items():
        yield from signature(name, method)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"metasweep {name}"
        ordered = sorted(command.params, key=lambda item: item.param_type_name != "argument")
        for position, item in enumerate(ordered):
            flags = [flag for flag in (*item.opts, *item.secondary_opts) if flag.startswith("-")]
            need = " (required)" * item.required
            yield from (f"metasweep {name} {flag}{need}" for flag in flags or [f"[{position}] {item.name}"])


def keys():
    sections = (
        schema.Document,
        schema.Range,
        schema.Bounds,
        schema.Normal,
        schema.Formula,
        schema.Table,
        schema.Sample,
        Profile,
    )
    yield from (f"key {section.__name__}.{key}" for section in sections for key in section.model_fields)
    yield from (f"expression {name}" for name in (*checking.CONSTANTS, *evaluation.FUNCTIONS))


def models():
    for name, model in ms.models().items():
        for item in model.inputs:
            default = "optional" if item.optional else item.default_from or item.default
            yield f"{name} takes {item.name} [{item.unit}] default {default}"
            yield from (f"{name} takes {item.name} = {label}" for label in item.options)
        for item in model.outputs:
            dims = [dim.name for dim in item.dims]
            yield f"{name} gives {item.name}{dims} [{item.unit}] {item.dtype.__name__}"
            yield from (
                f"{name} gives {item.name} {code} = {label}" for code, label in enumerate(item.classes, 1)
            )


def interface():
    return {*python_names(), *commands(), *keys(), *models()}


def pinned():
    return set(PINNED.read_text().splitlines())


def test_nothing_that_was_promised_is_gone_or_changed():
    assert sorted(pinned() - interface()) == []


def test_every_addition_is_pinned():
    assert sorted(interface() - pinned()) == []


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | interface())))
