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

from ..numerics.compiled import Complexes

SETTINGS = ("guide", "lattice", "axial_guide")
GUIDE, LATTICE, AXIAL_GUIDE = range(3)
RINGS = ("single", "srr", "bc_srr")
SINGLE, SRR, BC_SRR = range(3)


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


def design_of(inputs: Mapping[str, Any]) -> Design:
    """The design that the inputs of the ``printed`` models describe. Their numbers may be arrays."""
    lengths = ("substrate_thickness", "ring_size", "strip_width", "ring_gap", "split_width", "wire_width")
    numbers: list[Any] = [
        0.0 if inputs.get(name) is None else inputs[name]
        for name in ("a", "b", "c", "substrate_eps", *lengths)
    ]
    return Design(
        SETTINGS.index(inputs["setting"]),
        RINGS.index(inputs["ring"]),
        inputs["shape"] == "square",
        inputs["split_axis"] == "z",
        inputs.get("capacitance") is not None,
        *numbers,
    )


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
