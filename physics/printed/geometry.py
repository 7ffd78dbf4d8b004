"""Where the metal is. The solver, the drawing and the DXF file all take it from here.

The board fills |x| < thickness/2, and its front is x = thickness/2. A point on it is the complex number
y + jz. A strip is swept by its filaments, the lines at u from -1 (a ring's inner edge) to 1. These functions
run as plain Python and in compiled code, in any one unit of length.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..drawing.outlines import Outline, rectangle
from ..numerics.compiled import Complexes

SETTINGS = ("guide", "lattice", "axial_guide", "parallel_plate")
GUIDE, LATTICE, AXIAL_GUIDE, PARALLEL_PLATE = range(4)
RINGS = ("single", "srr", "bc_srr")
SINGLE, SRR, BC_SRR = range(3)
#: In periods: the thickness that stands for no board. It changes nothing, and keeps the formulas finite.
NO_BOARD = 1e-7
#: The fields of `Design` that are lengths.
LENGTHS = ("a", "b", "c", "thickness", "size", "width", "gap", "split", "wire", "metal")


class Design(NamedTuple):
    """One cell, without the value of its capacitor. A length of what is absent is 0."""

    setting: int
    ring: int
    square: bool
    split_on_z: bool
    bridged: bool  # a capacitor spans the split
    a: float
    b: float
    c: float
    eps: float
    thickness: float
    size: float
    width: float
    gap: float
    split: float
    wire: float
    metal: float = 0.0  # its thickness
    rings: bool = True  # without them, the cell is the one whose lowest mode is the cut-off


def design_of(inputs: Mapping[str, Any]) -> Design:
    """The design that the inputs of the ``printed`` models describe. Their numbers may be arrays."""
    lengths = ("substrate_thickness", "ring_size", "strip_width", "ring_gap", "split_width", "wire_width")
    numbers: list[Any] = [
        0.0 if inputs.get(name) is None else inputs[name]
        for name in ("a", "b", "c", "substrate_eps", *lengths, "metal_thickness")
    ]
    return Design(
        SETTINGS.index(inputs["setting"]),
        RINGS.index(inputs["ring"]),
        inputs["shape"] == "square",
        inputs["split_axis"] == "z",
        inputs.get("capacitance") is not None,
        *numbers,
    )


def in_periods(design: Design) -> Design:
    """One design as the solver takes it: in plain floats, with c as the unit of length."""
    period = float(design.c)
    scaled: dict[str, Any] = {name: float(getattr(design, name)) / period for name in LENGTHS}
    scaled["thickness"] = max(scaled["thickness"], NO_BOARD)
    return design._replace(eps=float(design.eps), **scaled)


@register_jitable
def metal_faces(design: Design) -> Any:
    """On how many faces of the board there is metal."""
    if design.rings and design.ring == BC_SRR:
        return 2
    return int(design.rings) + (design.wire > 0.0)


@register_jitable
def air_gap(design: Design) -> Any:
    """What the board and the metal on it leave of a."""
    return design.a - design.thickness - metal_faces(design) * design.metal


@register_jitable
def has_stop_band(design: Design) -> Any:
    """Whether a wave with E along y travels at any low frequency. The rings then stop it, and pass none."""
    return (design.setting == LATTICE or design.setting == PARALLEL_PLATE) & (design.wire == 0.0)


@register_jitable
def ring_count(design: Design) -> int:
    return 1 if design.ring == SINGLE else 2


@register_jitable
def on_back(design: Design, ring: int) -> bool:
    return ring == 1 and design.ring == BC_SRR


@register_jitable
def ring_radius(design: Design, ring: int, u: float) -> float:
    """The radius, or the half side, of a filament. Ring 0 is the outer one, or that on the front."""
    inset = design.width + design.gap if ring == 1 and design.ring == SRR else 0.0
    return 0.5 * (design.size + (u - 1.0) * design.width) - inset


@register_jitable
def half_ring(design: Design, ring: int, u: float) -> Complexes:
    """A filament's corners, anticlockwise from the lip of a split on +y to the far side of that axis."""
    r, lip = ring_radius(design, ring, u), 0.5 * design.split
    corners = np.empty(4 if design.square else 2, np.complex128)
    corners[0] = complex(r if design.square else math.sqrt(r * r - lip * lip), lip)
    corners[-1] = -r
    if design.square:
        corners[1], corners[2] = complex(r, r), complex(-r, r)
    return corners


@register_jitable
def whole_ring(design: Design, ring: int, half: Complexes) -> Complexes:
    """Points of a half ring and their mirror images, from lip to lip, turned to put the split in place."""
    turn = (1j if design.split_on_z else 1.0 + 0j) * (-1.0 if ring else 1.0)
    shared = half[-1].imag == 0.0
    whole = np.empty(2 * len(half) - shared, np.complex128)
    for i in range(len(half)):
        whole[i], whole[-1 - i] = turn * half[i], turn * half[i].conjugate()
    return whole


@register_jitable
def wire_z(design: Design, u: float) -> float:
    """Where a filament of the wire runs, along y on the back: behind the rings, or between them."""
    return (0.5 * design.c if design.ring == BC_SRR else 0.0) + 0.5 * u * design.wire


def ring_outlines(design: Design) -> list[Outline]:
    """Along each ring's outer edge from lip to lip, and back along its inner one."""
    found = []
    for ring in range(ring_count(design)):
        outer, inner = (whole_ring(design, ring, half_ring(design, ring, u)) for u in (1.0, -1.0))
        if design.square:  # the middle of the far side is no corner
            outer, inner = (np.delete(edge, len(edge) // 2) for edge in (outer, inner))
        points = np.concatenate([outer, inner[::-1]])
        turns = np.angle(np.roll(points, -1) / points) * (not design.square)
        turns[[len(outer) - 1, -1]] = 0.0  # across the lips
        found.append(Outline(on_back(design, ring), points, turns))
    return found


def board_outlines(design: Design, along_z: int = 1, along_y: int = 1) -> tuple[list[Outline], Outline]:
    """The metal of so many cells, the first centred on the origin, and the edge of their board.

    A wire runs unbroken through its column. Those between broadside rings are halved by the board's edges.
    """
    y, z = (-design.b / 2, (along_y - 0.5) * design.b), (-design.c / 2, (along_z - 0.5) * design.c)
    centres = [complex(m * design.b, n * design.c) for n in range(along_z) for m in range(along_y)]
    metal = [
        ring._replace(points=ring.points + centre) for centre in centres for ring in ring_outlines(design)
    ]
    for n in range(-1, along_z) if design.wire else ():
        low, high = (min(max(wire_z(design, u) + n * design.c, z[0]), z[1]) for u in (-1.0, 1.0))
        metal += [rectangle(True, y, (low, high))] if low < high else []
    return metal, rectangle(False, y, z)
