"""The picture and the artwork of printed rings. The dipole models draw their rings here too."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from ..device import DesignError, Device, Drawing, Values
from ..drawing.artwork import Artwork, Contour, Copper, Laminate, Part, Region
from ..drawing.cell import Cell, framed
from ..drawing.outlines import Outline
from ..drawing.views import Label, View
from .geometry import (
    AXIAL_GUIDE,
    BC_SRR,
    LATTICE,
    SRR,
    Design,
    board_outlines,
    design_of,
    half_ring,
    on_back,
    ring_count,
    ring_outlines,
    ring_radius,
    whole_ring,
    wire_z,
)
from .inputs import LOSSES

_FOIL = 0.012  # of the cell: how thick the metal is drawn
_FOIL_UNITS = {"metal_thickness": "m", "conductivity": "S/m", "roughness": "m"}
#: For each setting, the periods that end on metal.
_WALLS = {"guide": ("a", "b"), "lattice": (), "axial_guide": ("b", "c"), "parallel_plate": ("b",)}


def _seen(point: Any) -> Any:
    """A point y + jz of the board, with z to the right and y up."""
    return 1j * np.conj(point)


def _polygon(outline: Outline) -> np.ndarray:
    """The outline with each arc as many short lines."""
    steps = [
        start * np.exp(1j * turn * np.arange(60) / 60) if turn else [start]
        for start, turn in zip(outline.points, outline.turns, strict=True)
    ]
    return np.asarray(_seen(np.concatenate(steps)))


def _on_ring(design: Design, ring: int, u: float, height: float) -> complex:
    """A point of a filament on the right of the face, at that share of the innermost edge's radius."""
    radius, hole = ring_radius(design, ring, u), ring_radius(design, ring_count(design) - 1, -1.0)
    return complex(radius, height * hole) if design.square else radius * np.exp(1j * np.arcsin(height))


def ring_views(design: Design, cell: Cell, values: Mapping[str, Any], label: Label) -> list[View]:
    """``values`` has the inputs of a printed model, or a dipole model's with ``ring_radius``."""
    face, side = framed(cell, values, label, design.size)
    face.title = "front of the board" if design.thickness else face.title
    height, outer = design.b, design.size / 2
    metal = board_outlines(design)[0] if design.wire else ring_outlines(design)
    if design.thickness:
        look = "board" if design.eps > 1 else "host"
        face.box(look, 0, design.c, height)
        side.box(look, 0, design.thickness, height)
    for outline in metal:
        face.polygon("back" if outline.back else "front", _polygon(outline))
    foil = _FOIL * height
    for back in {on_back(design, ring) for ring in range(ring_count(design))} | (
        {True} if design.wire else set()
    ):
        length = height if back and design.wire else design.size
        side.box("back" if back else "front", (design.thickness + foil) * (0.5 - back), foil, length)

    face.callouts.append((label("strip_width"), _on_ring(design, 0, -1, 0.8), _on_ring(design, 0, 1, 0.8)))
    if design.ring == SRR:
        face.callouts.append((label("ring_gap"), _on_ring(design, 1, 1, 0.45), _on_ring(design, 0, -1, 0.45)))
    if "ring_radius" in values:
        end = _on_ring(design, 1, -1, -0.5) if design.ring == SRR else _on_ring(design, 0, 0, -0.5)
        face.callouts.append((label("ring_radius"), 0j, end))
    else:
        face.spans.append((label("ring_size"), "top", -outer + 0j, outer + 0j))
    lips = _lips(design)
    if "split_width" in values:
        face.callouts.append((label("split_width"), lips[0], lips[1]))
    if design.bridged:
        across = 0.35j * design.width * (lips[1] - lips[0]) / design.split
        face.polygon("component", [lips[0] - across, lips[0] + across, lips[1] + across, lips[1] - across])
        face.callouts.append((label("capacitance"), lips.mean(), lips.mean()))
    if design.wire:
        level, low, high = -0.25j * (design.b + design.size), wire_z(design, -1.0), wire_z(design, 1.0)
        face.callouts.append((label("wire_width"), level + low, level + high))
    name = "ring_gap" if design.ring == BC_SRR and "ring_radius" in values else "substrate_thickness"
    if name in values:
        top = 0.5j * height
        side.spans.append((label(name), "top", top - design.thickness / 2, top + design.thickness / 2))
    return [face, side]


def ring_artwork(design: Design, cell: Cell, values: Values, columns: int, rows: int) -> Artwork:
    """The board of so many cells, with the wave along x. ``values`` tell what it is made of."""
    if rows > 1 and (design.setting != LATTICE or cell.walls):
        raise DesignError("a guide has one row of cells. Give one number.")
    stands_across = design.setting == AXIAL_GUIDE or cell.right in cell.walls  # a board for each cell
    copies, columns = (columns, 1) if stands_across else (1, columns)
    metal, edge = board_outlines(design, columns, rows)
    foil = [(name, values[name], unit) for name, unit in _FOIL_UNITS.items() if values.get(name)]
    front, back = ([Region([_contour(one)]) for one in metal if one.back == side] for side in (False, True))
    capacitors = []
    if design.bridged:
        centres = [complex(n * design.c, m * design.b) for n in range(columns) for m in range(rows)]
        start, end = _lips(design)
        capacitance = [("capacitance", values["capacitance"], "F")]
        capacitors = [Part(start + centre, end + centre, capacitance) for centre in centres]
    laminate = Laminate(design.thickness, design.eps, values.get("substrate_loss_tangent", 0.0))
    stack: list[Copper | Laminate] = [
        Copper("FRONT", front, foil, capacitors),
        laminate,
        Copper("BACK", back, foil),
    ]
    remarks = ["The wave runs along x."] * (not stands_across)
    if cell.up in cell.walls:
        edges = "The cells' edges" if stands_across else "The cells' upper and lower edges"
        remarks.append(f"{edges} lie at the metal walls, so a margin there needs a slot in the wall.")
        remarks += ["The straight strips on the back must touch both walls."] * bool(design.wire)
    return Artwork(stack, _contour(edge), copies, remarks)


def _contour(outline: Outline) -> Contour:
    """Swapping the axes mirrors the plane, and so each arc turns the other way."""
    return Contour(_seen(outline.points), -outline.turns)


def _lips(design: Design) -> np.ndarray:
    """The middles of the two ends of the outer ring."""
    return np.asarray(_seen(whole_ring(design, 0, half_ring(design, 0, 0.0))[[0, -1]]))


def _cell(values: Values) -> Cell:
    return Cell("a", "b", "c", _WALLS[values["setting"]])


def _loss_note(names: Container[Any]) -> str:
    if (
        "capacitance" not in names
        or "capacitor_resistance" in names
        or not any(name in names for name in LOSSES)
    ):
        return ""
    return (
        "The capacitor is taken as lossless, so Q is too high and the loss too low: a real one often has "
        "most of the loss. Give its series resistance as capacitor_resistance."
    )


DEVICE = Device(
    drawing=Drawing(
        views=lambda values, label: ring_views(design_of(values), _cell(values), values, label),
        artwork=lambda values, *cells: ring_artwork(design_of(values), _cell(values), values, *cells),
        always_stated=("split_axis", "capacitance"),
    ),
    is_full_wave=True,
    loss_note=_loss_note,
)
