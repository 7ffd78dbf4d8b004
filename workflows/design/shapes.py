"""What a design of each family looks like: its views for a picture, and its layers for a DXF file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics.printed.geometry import (
    AXIAL_GUIDE,
    LATTICE,
    Design,
    Outline,
    board_outlines,
    design_of,
    rectangle,
)
from ...physics.printed.limits import DESIGN_LIMITS
from ...physics.record import Model, Status
from ...sweeps.errors import InputError
from ...sweeps.spec.find_model import find_model
from ..plots.drawing import View
from .ring_views import Cell, Label, add_round_wires, dipole_views, ring_views
from .twins import ring_inputs, twin_of
from .wire_views import bed_views, wire_views

_SCREENS = {"waveguide": "waveguide.passband", "lattice": "lattice.passband", "slab": "slab.cutoff"}
_WALLS = {"guide": ("a", "b"), "lattice": (), "axial_guide": ("b", "c")}
#: Inputs that choose a method or a size of the answer, and say nothing of the device.
_METHOD = ("circuit", "formula", "theory", "coupling", "max_modes", "bands", "max_slow_wave_factor")
_BETWEEN_BOARDS = 2e-3  # m, for a router's bit


class Shape:
    """One design. ``changes`` are inputs of its full-wave twin, as `confirm` takes them."""

    def __init__(self, model: Model, values: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
        self.model, self.family, self.values = model, model.name.partition(".")[0], dict(values)
        self.assumed: list[str] = []
        if changes and self.family not in _SCREENS:
            raise InputError(f"{model.name} leaves nothing of its geometry to be set. Change its spec.")
        if changes:
            self._become_twin(changes)
        elif self.values.get("scatterer") in ("srr", "bc_srr"):
            self.assumed = ["splits one strip wide, at the top and the bottom"]

    def _become_twin(self, changes: Mapping[str, Any]) -> None:
        twin = twin_of(_SCREENS[self.family], self.values, changes)
        self.model, self.assumed = find_model(twin.model), twin.assumed
        self.family = twin.model.partition(".")[0]
        self.values = {name: np.asarray(value).item() for name, value in twin.inputs.items()}
        for item in self.model.inputs:
            if item.name not in self.values and not item.only_if and (item.default or item.default_from):
                self.values[item.name] = item.default or self.values[item.default_from or ""]
        inputs = {item.name: self.values.get(item.name) for item in self.model.inputs}
        for limit in DESIGN_LIMITS if self.family == "printed" else ():
            if limit.status == Status.INVALID and limit.when and limit.when(**inputs):
                raise InputError(f"this design is invalid: {limit.message}.")

    def unit(self, name: str) -> str:
        return getattr(self.model.input(name), "unit", "1")

    def matters(self, name: str) -> bool:
        """Whether an input says something of the device that its default would not."""
        record = self.model.input(name)
        return (
            name not in _METHOD
            and record is not None
            and (name == "split_axis" or self.values[name] != record.default)
        )

    def _cell(self) -> Cell:
        values = self.values
        if self.family == "printed":
            return Cell("a", "b", "c", _WALLS[values["setting"]])
        if self.family == "waveguide":
            along, up, right = (
                ("c", "a", "b") if values["loading"].endswith("longitudinal") else ("a", "b", "c")
            )
            return Cell(along, up, right, ("a", "b"))
        if self.family == "chain":
            return Cell("a", None, None) if values["orientation"] == "longitudinal" else Cell(None, None, "a")
        cells = {
            "lattice": Cell("a", "b", "c"),
            "wire_srr": Cell("b", "a", "c"),
            "grid": Cell("a", None, "b"),
        }
        return cells.get(self.family, Cell(None, None, None))

    def _design(self) -> Design:
        if self.family == "printed":
            return design_of(self.values)
        rings = ring_inputs(self.values)
        cell = {
            key: self.values.get(name or "", 1.2 * rings["ring_size"])
            for key, name in zip("abc", self._cell()[:3], strict=True)
        }
        plain = {"setting": "lattice", "shape": "circle", "split_axis": "y", "substrate_eps": 1.0}
        return design_of(plain | {"split_width": rings["strip_width"]} | cell | rings)

    def views(self, label: Label) -> list[View]:
        values = self.values
        if self.family in ("slab", "pins"):
            return bed_views(values, label)
        if self.family == "wires":
            return wire_views(values, label)
        if "strip_width" in values:
            views = ring_views(self._design(), self._cell(), values, label)
        elif "scatterer" in values and (self.family != "scatterer" or "half_length" in values):
            views = dipole_views(self._cell(), values, label)
        else:
            raise InputError(f"these designs of {self.model.name} have no shape to draw.")
        if self.family == "wire_srr":
            add_round_wires(views, values, label)
        return views

    def layers(self, columns: int, rows: int) -> dict[str, list[Outline]]:
        """The outlines of so many cells, by layer."""
        if self.family in ("slab", "pins"):
            return self._pin_layers(columns, rows)
        if "strip_width" not in self.values or self.family not in ("printed", "waveguide", "lattice"):
            raise InputError(
                "DXF is for rings in a guide or a lattice, and for upright pins. Draw a picture of this."
            )
        design, cell = self._design(), self._cell()
        if rows > 1 and (design.setting != LATTICE or cell.walls):
            raise InputError("a guide has one row of cells. Give one number.")
        if design.setting == AXIAL_GUIDE or cell.right in cell.walls:  # a board for each cell, side by side
            metal, edge = board_outlines(design)
            shifts = 1j * (design.c + _BETWEEN_BOARDS) * np.arange(columns)
            metal, edges = (
                [one._replace(points=one.points + shift) for shift in shifts for one in each]
                for each in (metal, [edge])
            )
        else:
            metal, edge = board_outlines(design, columns, rows)
            edges = [edge]
        return {
            "FRONT": [one for one in metal if not one.back],
            "BACK": [one for one in metal if one.back],
            "BOARD": edges,
        }

    def _pin_layers(self, columns: int, rows: int) -> dict[str, list[Outline]]:
        values = self.values if self.family == "pins" else twin_of(_SCREENS["slab"], self.values, {}).inputs
        a, half = values["a"], values.get("pin_width", 0.0) / 2
        if half:
            pin = rectangle(False, (-half, half), (-half, half))
        else:
            pin = Outline(False, values["wire_radius"] * np.array([1, -1 + 0j]), np.full(2, np.pi))
        pins = [
            pin._replace(points=pin.points + a * complex(m, n)) for n in range(columns) for m in range(rows)
        ]
        return {
            "FRONT": pins,
            "BOARD": [rectangle(False, (-a / 2, (rows - 0.5) * a), (-a / 2, (columns - 0.5) * a))],
        }
