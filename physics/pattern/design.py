"""One design: the entries of its stack as sheets and layers. Lengths are in m, unless said otherwise."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..constants import C0, MU0
from ..numerics.compiled import Complexes, Floats
from .lattice import lattice_vectors, shortest_vectors
from .layers import Layers
from .limits import (
    BAD_CELL,
    BAD_ENTRY,
    FAR_SHAPE,
    LOOSE_LOAD,
    MOST_OBLONG,
    BuildError,
    millimetres,
    within,
)
from .shapes import Figure, even_turns, place_shape

Entry = Mapping[str, Any]

#: How far a shape may reach from the origin, in units of the cell's longer side. A lost unit goes farther.
_FARTHEST = 3.0


class Circuit(NamedTuple):
    """R, L and C. A part that is None is not there."""

    resistance: float | None = None
    inductance: float | None = None
    capacitance: float | None = None
    parallel: bool = False

    def impedance(self, frequency: Floats) -> Complexes:
        """In ohm."""
        s = 2j * np.pi * frequency
        if self.parallel and 0 in (self.resistance, self.inductance):
            return np.zeros_like(s)
        parts = []
        if self.resistance is not None:
            parts.append(np.full_like(s, self.resistance))
        if self.inductance is not None:
            parts.append(s * self.inductance)
        if self.capacitance is not None:
            parts.append(1 / (s * self.capacitance))
        return 1 / np.sum(np.reciprocal(parts), axis=0) if self.parallel else np.sum(parts, axis=0)


class Load(NamedTuple):
    """A lumped circuit across a gap. ``place`` is how a message names it."""

    start: complex
    end: complex
    width: float
    circuit: Circuit
    place: str

    @property
    def corners(self) -> Complexes:
        half = 0.5j * self.width * (self.end - self.start) / abs(self.end - self.start)
        return np.array([self.start - half, self.end - half, self.end + half, self.start + half])


class Surface(NamedTuple):
    """What a sheet is made of: a film of so many ohm a square, or a foil."""

    resistance: float = 0.0
    reactance: float = 0.0
    conductivity: float | None = None
    metal_thickness: float = 0.0

    @property
    def is_perfect(self) -> bool:
        return not (self.resistance or self.reactance or self.conductivity)

    def impedance(self, frequency: Floats) -> Complexes:
        """In ohm a square. A foil carries the same current on its two faces."""
        if self.conductivity is None:
            return np.full(frequency.shape, complex(self.resistance, self.reactance))
        gamma: Complexes = np.sqrt(2j * np.pi * frequency * MU0 * self.conductivity)
        return gamma / (2 * self.conductivity * np.tanh(gamma * self.metal_thickness / 2))  # (16)


@dataclass(frozen=True)
class Sheet:
    """A sheet starts empty or, with ``fill``, full. Its figures are then added or cut, in order."""

    place: str
    interface: int
    fill: bool
    figures: list[Figure]
    loads: list[Load]
    surface: Surface


@dataclass(frozen=True)
class Design:
    """A board, apart from the wave that meets it.

    Attributes:
        vectors: Those of the lattice, as they were given.
        unit: The square root of the cell's area, which is the solver's unit of length.
        lattice: The shortest vectors of the lattice, in that unit.
        layers: With their thickness in that unit.
    """

    vectors: Floats
    unit: float
    lattice: Floats
    sheets: list[Sheet]
    layers: Layers

    @property
    def interfaces(self) -> list[int]:
        return [sheet.interface for sheet in self.sheets]

    @functools.cached_property
    def near_layers(self) -> Layers:
        """The layers with the metal's thickness, for every harmonic but the specular one."""
        thick = [sheet for sheet in self.sheets if sheet.surface.metal_thickness]
        return self.layers.with_thick_metal(
            {s.interface: s.surface.metal_thickness / self.unit for s in thick}
        )

    def wavenumber(self, frequency: Any) -> Any:
        """In vacuum, in the solver's unit."""
        return 2 * np.pi / C0 * self.unit * frequency


def is_layer(entry: Entry) -> bool:
    return "thickness" in entry


def read_design(
    stack: Sequence[Entry], a: float, b: float, lattice_angle: float, eps_front: float, eps_back: float
) -> Design:
    """The design of a model's inputs. It raises `BuildError`."""
    vectors = lattice_vectors(a, b, lattice_angle)
    if not (lattice_angle < np.pi and np.sin(lattice_angle) > 1e-3):
        raise BuildError(BAD_CELL, 'lattice_angle: it must be between 0 and 180 deg, such as "60 deg".')
    unit = float(np.sqrt(vectors[0, 0] * vectors[1, 1]))
    lattice = shortest_vectors(vectors / unit)
    if np.linalg.norm(lattice, axis=1).max() ** 2 > MOST_OBLONG:
        raise BuildError(BAD_CELL, f"{BAD_CELL.message}. Check a, b and lattice_angle.")
    sheets: list[Sheet] = []
    eps = [complex(eps_front)]
    thickness: list[float] = []
    for number, entry in enumerate(stack, 1):
        place = f"stack: entry {number}"
        with within(place):
            follows_sheet = bool(sheets) and sheets[-1].interface == len(thickness)
            if is_layer(entry):
                eps.append(entry["eps"] * (1 - 1j * entry.get("loss_tangent", 0.0)))
                thickness.append(entry["thickness"] / unit)
            elif "ground" in entry:
                _require(number == len(stack), "ground: nothing lies behind a ground. Make it the last entry")
                _require(not follows_sheet, "ground: a sheet lies on it. Put a layer between the two")
            else:
                _require(not follows_sheet, "it lies on the sheet before it. Put a layer between the two")
                sheets.append(_sheet(entry, place, len(thickness), vectors))
    layers = Layers(np.array([*eps, eps_back]), np.array(thickness), "ground" in stack[-1])
    return Design(vectors, unit, lattice, sheets, layers)


def _require(holds: bool, mend: str) -> None:
    if not holds:
        raise BuildError(BAD_ENTRY, f"{mend}.")


def _sheet(entry: Entry, place: str, interface: int, vectors: Floats) -> Sheet:
    surface = Surface(**{key: entry[key] for key in Surface._fields if key in entry})
    _require("shapes" in entry or "fill" in entry, "a sheet needs shapes, or fill = true for solid metal")
    if surface.conductivity:
        _require("metal_thickness" in entry, 'conductivity: it needs metal_thickness too, such as "35 um"')
        is_film = surface.resistance or surface.reactance
        _require(not is_film, "conductivity: it cannot go with resistance or reactance. Remove one")
    figures, loads = [], []
    for number, shape in enumerate(entry.get("shapes", ()), 1):
        with within(f"shape {number}"):
            figures.append(figure := place_shape(shape, vectors))
            points = np.concatenate([outline.points for region in figure.regions for outline in region])
            _refuse_far(points, vectors, figure.offset)
    for number, load in enumerate(entry.get("loads", ()), 1):
        with within(f"load {number}"):
            loads += _loads(load, f"load {number}")
            _refuse_far(loads[-1].corners, vectors)
    return Sheet(place, interface, entry.get("fill", False), figures, loads, surface)


def _loads(entry: Entry, place: str) -> list[Load]:
    """A load and its copies."""
    circuit = Circuit(**{key: entry[key] for key in Circuit._fields if key in entry})
    _require(circuit[:3] != (None,) * 3, "it needs a resistance, an inductance or a capacitance")
    start, end = complex(*entry["start"]), complex(*entry["end"])
    if start == end:
        raise BuildError(LOOSE_LOAD, "end: it is the same point as start. Put them on two sides of a gap.")
    return [
        Load(start * turn, end * turn, entry["width"], circuit, place + f", copy {copy + 1}" * (copy > 0))
        for copy, turn in enumerate(even_turns(entry.get("copies", 1)))
    ]


def _refuse_far(points: Complexes, vectors: Floats, offset: float = 0.0) -> None:
    side, reach = np.linalg.norm(vectors, axis=1).max(), abs(points).max() + max(offset, 0.0)
    if reach > _FARTHEST * side:
        middle = complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
        is_small = abs(points - middle).max() + max(offset, 0.0) < _FARTHEST * side
        mend = f"Its middle is at {millimetres(middle)}: move it" if is_small else "Check its units"
        raise BuildError(
            FAR_SHAPE,
            f"it reaches {millimetres(reach)} from the origin, and the cell is {millimetres(side)} across. "
            f"{mend}. A bare number is in metres.",
        )
