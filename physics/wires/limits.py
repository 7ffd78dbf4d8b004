"""Which structures the wire medium's models take, and where the wires stop acting as a medium.

Most bounds lie where a result is about 10 % off that of the lattice itself.
"""

from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats
from ..quantities import exceeds
from ..record import Limit, Status
from .plasma import cell_side

#: The most that the wires' own transverse polarization, which every model leaves out, may add to the
#: permittivity across them. It keeps the upper stop band edge of a bed of pins within 10 %.
_MOST_POLARIZATION = 0.08
_DIPOLES_ONLY = 0.3  # the radius, over the shorter period, up to which that polarization is a dipole's
_MESH_PHASE = 2.0 * np.pi / 3.0  # |q| a at which finite elements find the longitudinal band 6 % lower
_PATCH_PHASE = 1.0  # across the wires; by finite elements the lowest band is 8 to 15 % low at pi/2


def unequal(a: Floats, b: Floats) -> Booleans:
    """Where two periods differ by more than the rounding of their units."""
    return abs(a - b) > 1e-9 * a


def thick_wires(
    cell: str, a: Floats, b: Floats, wire_radius: Floats, contrast: Complexes | float = 1.0
) -> Booleans:
    """Where the wires polarize across themselves too much to be left out, by Maxwell Garnett's formula.

    The local field is that of the nearest wires. ``contrast`` is (eps_metal - eps_host)/(eps_metal +
    eps_host); near its pole even thin wires resonate.
    """
    ratio = wire_radius / np.minimum(a, b)
    fill = np.pi * (wire_radius / cell_side(cell == "hexagonal", a, b)) ** 2
    added = 2.0 * fill * contrast / (1.0 - np.pi * ratio**2 * contrast)
    return ~(abs(added) <= _MOST_POLARIZATION) | exceeds(ratio, _DIPOLES_ONLY)


def short_wave(structure: str, a: Floats, b: Floats, qx: Floats, qy: Floats | float, qz: Floats) -> Any:
    """Where the wave's phase changes too much from one wire to the next.

    The bound is 2.4 rad in a square or hexagonal cell. It falls to 1.3 rad along the longer period of an
    oblong one, whose rows act as separate grids.
    """
    if structure == "mesh":
        return exceeds(np.hypot(np.hypot(qx, qy), qz) * a, _MESH_PHASE)
    along_x, along_y = (1.3 + 1.1 * np.minimum(ratio, 1.0) for ratio in (b / a, a / b))
    return exceeds(np.hypot(qx * a / along_x, qy * b / along_y), 1.0)


def across_patches(patch_gap: Floats | None, a: Floats, qx: Floats, qy: Floats | float) -> Any:
    return patch_gap is not None and exceeds(np.hypot(qx, qy) * a, _PATCH_PHASE)


def along_patches(patch_spacing: Floats | None, qz: Floats) -> Any:
    """Where the sheets of patches no longer load the wires evenly, and the two theories part by 10 %."""
    return patch_spacing is not None and exceeds(abs(qz) * patch_spacing, np.pi / 2.0)


def long_period(k: Floats, *periods: Floats | None) -> Any:
    """Where one of the periods is over half a wavelength, for the wavenumber k."""
    return sum(exceeds(k * period, np.pi) for period in periods if period is not None) > 0


# A model's kernel returns the masks of these four, from the functions of the same names.
THICK_WIRES = Limit(
    "thick_wires",
    Status.OUTSIDE_VALIDITY,
    "the wires add over 8 % to the permittivity across them, as from a radius of 0.11 a in a square cell",
)
SHORT_WAVE = Limit(
    "short_wave",
    Status.OUTSIDE_VALIDITY,
    "the wave is too short for the wires to act as a medium, as from 2.4 rad a period in a square cell",
)
ACROSS_PATCHES = Limit(
    "across_patches",
    Status.OUTSIDE_VALIDITY,
    "the wave vector across the wires is over 1/a, where their patches no longer act as a medium",
)
LONG_PERIOD = Limit("long_period", Status.OUTSIDE_VALIDITY, "a period is over half a wavelength in the host")

FASTER_THAN_LIGHT = Limit(
    "faster_than_light",
    Status.OUTSIDE_VALIDITY,
    "with eps_host below 1 at every frequency, the waves would outrun light",
    lambda eps_host: eps_host < 1.0,
)

STRUCTURE_LIMITS = (
    Limit(
        "mesh_not_cubic",
        Status.INVALID,
        "a mesh needs a rectangular cell with a = b",
        lambda structure, cell, a, b: (structure == "mesh") & (unequal(a, b) | (cell == "hexagonal")),
    ),
    Limit(
        "patches_misplaced",
        Status.INVALID,
        "patches need uniaxial wires in a square cell",
        lambda patch_gap, structure, cell, a, b: (
            (patch_gap is not None) & (unequal(a, b) | (cell == "hexagonal" or structure == "mesh"))
        ),
    ),
    Limit(
        "patches_too_small",
        Status.INVALID,
        "the patches are no wider than the wire: patch_gap must be less than a - 2 wire_radius",
        lambda patch_gap, a, wire_radius: patch_gap is not None and a - patch_gap <= 2.0 * wire_radius,
    ),
)
