"""The built-in models. Each family has a module here, whose ``MODELS`` holds its records."""

import copyreg
import dataclasses
import importlib
from typing import Any

from ..errors import InputError, suggest
from ..record import Model

_FAMILIES = ("scatterer", "chain", "grid", "lattice", "waveguide", "wires", "wire_srr", "slab")


def _family(name: str) -> dict[str, Model]:
    return {model.name: model for model in importlib.import_module(f".{name}", __name__).MODELS}


def models() -> dict[str, Model]:
    """The record of every built-in model, by name."""
    return {name: model for family in _FAMILIES for name, model in _family(family).items()}


def find_model(name: str) -> Model:
    """The built-in model of that name, in any letter case. Only its own family is imported."""
    key = name.strip().lower().replace("-", "_")
    family = key.partition(".")[0]
    if family in _FAMILIES and key in (found := _family(family)):
        return found[key]
    raise InputError(f"there is no model '{name}'. {suggest(key, models(), 'models')}")


def _pickle(model: Model) -> tuple[Any, ...]:
    """A built-in model travels to workers by name, so that they use their own cached kernels."""
    family = model.name.partition(".")[0]
    if family in _FAMILIES and _family(family).get(model.name) is model:
        return find_model, (model.name,)
    return Model, tuple(getattr(model, item.name) for item in dataclasses.fields(model))


copyreg.pickle(Model, _pickle)
