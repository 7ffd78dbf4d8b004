"""One design with its model's drawing: the views for a picture, and the artwork of its board."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics.catalog import screens_beside
from ...physics.drawing.artwork import Artwork
from ...physics.drawing.views import Label, View
from ...physics.record import Model, Status
from ...sweeps.errors import InputError
from .full_wave import design_errors_as_input_errors, full_wave_designs


class Shape:
    """One design. ``changes`` are inputs of its full-wave model, as `confirm` takes them.

    ``helpers`` has the units of those values that are no inputs, but that a structure follows.
    """

    def __init__(
        self, model: Model, values: Mapping[str, Any], changes: Mapping[str, Any], helpers: Mapping[str, str]
    ) -> None:
        self.model, self.values, self.helpers = model, dict(values), helpers
        assumed = self._become_full_wave(changes) if changes else None
        if not (self.model.device and self.model.device.drawing):
            raise InputError(f"these designs of {model.name} have no shape to draw.")
        self.drawing = self.model.device.drawing
        self.assumed = self.drawing.assumed(self.values) if assumed is None else assumed

    def _become_full_wave(self, changes: Mapping[str, Any]) -> list[str]:
        """Returns what that assumes."""
        screen = next(iter(screens_beside(self.model)), self.model)
        if screen.full_wave is None:
            raise InputError(f"{screen.name} leaves nothing of its geometry to be set. Change its spec.")
        self.model, inputs, assumed = full_wave_designs(screen, screen.full_wave, self.values, changes)
        self.values = {name: np.asarray(value).item() for name, value in inputs.items()}
        for item in self.model.inputs:
            if item.name not in self.values and not item.only_if and (item.default or item.default_from):
                self.values[item.name] = item.default or self.values[item.default_from or ""]
        _refuse_invalid(self.model, self.values)
        return assumed

    def unit(self, name: str) -> str:
        return self.helpers.get(name) or getattr(self.model.input(name), "unit", "1")

    @property
    def plain_values(self) -> dict[str, Any]:
        """Those that are a number or a label."""
        return {name: value for name, value in self.values.items() if not isinstance(value, list | dict)}

    def matters(self, name: str) -> bool:
        """Whether an input says something of the device that its default would not."""
        record = self.model.input(name)
        if record is None:
            return name in self.helpers
        if name in self.drawing.never_stated or self.model.sizes_a_dimension(record):
            return False
        return name in self.drawing.always_stated or self.values[name] != record.default

    def views(self, label: Label) -> list[View]:
        with design_errors_as_input_errors():
            return self.drawing.views(self.values, label)

    def mesh_views(self, label: Label, greatest: Mapping[str, float]) -> list[View]:
        """``greatest`` has the greatest value of each inner number."""
        if self.drawing.mesh_views is None:
            raise InputError(f"{self.model.name} has no mesh to show. Draw it without.")
        with design_errors_as_input_errors():
            return self.drawing.mesh_views({**self.values, **greatest}, label)

    def artwork(self, columns: int, rows: int) -> Artwork:
        with design_errors_as_input_errors():
            artwork = self.drawing.artwork(self.values, columns, rows) if self.drawing.artwork else None
        if artwork is None:
            raise InputError(
                "DXF is for rings in a guide or a lattice, for patterns and for upright pins, and Gerber for "
                "the first two. Draw a picture of this."
            )
        return artwork


def _refuse_invalid(model: Model, given: Mapping[str, Any]) -> None:
    """By the limits that need no kernel, so that drawing compiles nothing."""
    values = {item.name: given.get(item.name) for item in model.inputs}

    def call(function: Any) -> Any:
        parameters = inspect.signature(function).parameters
        takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        return function(**(values if takes_all else {name: values[name] for name in parameters}))

    with np.errstate(all="ignore"):
        values |= call(model.prepare) if model.prepare else {}
        for limit in model.limits:
            if limit.status == Status.INVALID and limit.when and call(limit.when):
                raise InputError(f"this design is invalid: {limit.message}.")
