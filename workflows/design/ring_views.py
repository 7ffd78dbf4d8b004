"""The views of a cell that holds rings or another scatterer, labelled with its own model's inputs."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...physics.printed.geometry import (
    BC_SRR,
    SRR,
    Design,
    Outline,
    board_outlines,
    half_ring,
    on_back,
    ring_count,
    ring_outlines,
    ring_radius,
    whole_ring,
    wire_z,
)
from ..plots.drawing import View

#: An input's name to the text of its dimension: "a = 8 mm".
Label = Callable[[str], str]

_FOIL = 0.012  # of the cell: how thick the metal is drawn
_WALL = 0.025  # likewise for a guide's walls


class Cell(NamedTuple):
    """The names of the periods along the scatterer's axis, upward and to the right, and which have walls."""

    along: str | None
    up: str | None
    right: str | None
    walls: tuple[str, ...] = ()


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


def framed(cell: Cell, values: Mapping[str, Any], label: Label, size: float) -> tuple[View, View]:
    """The empty cell from its face and from its side. Where nothing repeats, it is a little over ``size``."""
    views = View("along the axis"), View("from the side")
    for view, across in zip(views, (cell.right, cell.along), strict=True):
        width, height = (values[name] if name else 1.2 * size for name in (across, cell.up))
        thick = _WALL * max(width, height)
        if across or cell.up:
            view.box("cell", 0, width, height)
        for side in (-1, 1):
            if cell.up in cell.walls:
                view.box(
                    "wall", 0.5j * side * (height + thick), width + 2 * thick * (across in cell.walls), thick
                )
            if across in cell.walls:
                view.box("wall", 0.5 * side * (width + thick), thick, height)
        corner = -complex(width, height) / 2
        view.spans += [(label(across), "bottom", corner, corner + width)] if across else []
        view.spans += (
            [(label(cell.up), "left", corner, corner + 1j * height)] if cell.up and view is views[0] else []
        )
    return views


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
    lips = _seen(whole_ring(design, 0, half_ring(design, 0, 0.0))[[0, -1]])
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


def dipole_views(cell: Cell, values: Mapping[str, Any], label: Label) -> list[View]:
    """A loaded wire along the axis, or a dot for a resonance without a shape."""
    periods = [values[name] for name in cell[:3] if name]
    length = 2 * values["half_length"] if "half_length" in values else 0.08 * min(periods, default=1.0)
    face, side = framed(cell, values, label, max(length, 0.5 * min(periods, default=0.0)))
    if "half_length" in values:
        radius = values["wire_radius"]
        face.disc("metal", 0, radius)
        face.callouts.append((label("wire_radius"), 0j, radius + 0j))
        side.box("metal", 0, length, 2 * radius)
        side.box("component", 0, length / 21, max(3 * radius, length / 30))
        side.spans.append((label("half_length"), "top", 0j, length / 2 + 0j))
        side.callouts.append((label("inductance"), -1j * radius, -1j * radius))
    else:
        face.disc("component", 0, length / 2)
        side.polygon(
            "component", length * np.array([-2 - 0.2j, 1 - 0.2j, 1 - 0.6j, 2, 1 + 0.6j, 1 + 0.2j, -2 + 0.2j])
        )
        face.callouts += [(label(name), 0j, 0j) for name in ("f0", "strength")]
    return [face, side]


def add_round_wires(views: list[View], values: Mapping[str, Any], label: Label) -> None:
    """The upright wires of a lattice of wires and rings, which stand halfway between the rings' planes."""
    (face, side), radius = views, values["wire_radius"]
    face.box("wire", 0, 2 * radius, values["a"])
    for end in (-0.5, 0.5):
        side.box("wire", end * values["b"], 2 * radius, values["a"])
    at = complex(values["b"] / 2, -0.3 * values["a"])
    side.callouts.append((label("wire_radius"), at, at + radius))
