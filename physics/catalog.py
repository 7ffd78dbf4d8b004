"""The built-in models. Each family has a folder, whose ``models.MODELS`` holds its records."""

import copyreg
import dataclasses
import functools
import importlib
from typing import Any

from .record import Model, html_table

#: The first word of a model's name, and the folder of that family.
_FOLDERS = {
    "scatterer": "scatterers",
    "chain": "open_arrays",
    "grid": "open_arrays",
    "lattice": "lattice",
    "waveguide": "waveguide",
    "wires": "wires",
    "wire_srr": "wire_srr",
    "slab": "slab",
    "pins": "pins",
    "printed": "printed",
    "pattern": "pattern",
}


def _family(folder: str) -> dict[str, Model]:
    return {model.name: model for model in importlib.import_module(f".{folder}.models", __package__).MODELS}


class _Listing(dict[str, Model]):
    """A dict of models that prints as a line for each."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{name:{width}}  {model.summary}" for name, model in self.items())

    def _repr_html_(self) -> str:
        return html_table((name, model.summary) for name, model in self.items())


def models() -> dict[str, Model]:
    """The record of every built-in model, by name."""
    return _Listing(item for folder in _FOLDERS.values() for item in _family(folder).items())


def folder_of(name: str) -> str:
    """The folder of a built-in model's family."""
    return _FOLDERS[name.partition(".")[0]]


def built_in(name: str) -> Model | None:
    """The model of exactly that name, if there is one. Only its own family is imported."""
    folder = _FOLDERS.get(name.partition(".")[0])
    return _family(folder).get(name) if folder else None


def screens_beside(model: Model) -> list[Model]:
    """The models of a built-in model's device that have a full-wave model, itself included."""
    family = _family(folder_of(model.name)).values()
    return [other for other in family if other.device is model.device and other.full_wave]


def _pickle(model: Model) -> tuple[Any, ...]:
    """A built-in model travels to workers by name, so that they use their own cached kernels."""
    if built_in(model.name) is model:
        return built_in, (model.name,)
    return functools.partial(Model, **{f.name: getattr(model, f.name) for f in dataclasses.fields(model)}), ()


copyreg.pickle(Model, _pickle)
