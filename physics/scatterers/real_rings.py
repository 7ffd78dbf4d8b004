"""Where a real ring on its board stops acting as a point dipole in its cell.

Within these limits a band's centre is within 7 % of the full-wave one, and its width within 35 %. Three
things that the point dipole leaves out change the width:

- The ring's size, which weights each wave that couples two neighbours.
- Its board, which lowers the cell's cut-off, so that those waves decay more slowly.
- Its second dipole, in its own plane: electric for an srr, magnetic for a bc_srr. That is weak, but may
  couple through a wave that decays far more slowly than the main dipole's.

Each is estimated from the slowest such wave. The weights and bounds are fitted to `printed.passband`, and
``benchmarks/dipoles.py`` checks them on other designs. Periods are named as in the lattice of images, with
``a`` along the ring's axis. The splits may lie on either other axis. All is SI.
"""

from typing import Any, NamedTuple

import numpy as np

from ..numerics.compiled import Booleans, Floats
from ..quantities import exceeds, host_wavenumber
from ..record import Limit, Status

#: The shares of a cut-off between which the small error of f0 decides the band's width and direction.
_BELOW_CUTOFF, _ABOVE_CUTOFF = 0.92, 1.25
_BELOW_BRAGG = 0.7

COAXIAL_RINGS = Limit(
    "coaxial_rings",
    Status.OUTSIDE_VALIDITY,
    "rings on one axis couple less than point dipoles: at this size the band comes out over 35 % too wide",
)
NEAR_CUTOFF = Limit(
    "near_cutoff",
    Status.OUTSIDE_VALIDITY,
    "the ring resonates near a cut-off of the guide or the wires, or past that of a wave which ignores it",
)
NEAR_BRAGG = Limit(
    "near_bragg",
    Status.OUTSIDE_VALIDITY,
    f"the ring resonates above {_BELOW_BRAGG} of the Bragg frequency of the lattice with its boards",
)
BOARD_LOADS_CELL = Limit(
    "board_loads_cell",
    Status.OUTSIDE_VALIDITY,
    "the board slows the waves between the rings, and the model has it only in the rings' resonance",
)
SECOND_DIPOLE = Limit(
    "second_dipole",
    Status.OUTSIDE_VALIDITY,
    "the ring's other dipole (electric for srr), which the model leaves out, takes much of the coupling",
)
METAL_MOVES_BAND = Limit(
    "metal_moves_band",
    Status.OUTSIDE_VALIDITY,
    "metal of this thickness moves and widens the band, and the model has it only in the loss",
)


def metal_moves_band(
    scatterer: str,
    ring_radius: Floats,
    strip_width: Floats,
    ring_gap: Floats,
    substrate_eps: Floats | None,
    metal_thickness: Floats | None,
) -> Booleans | bool:
    """The circuits are those of flat metal. The bounds are fitted to 480 guides with 18 to 70 um of it."""
    if metal_thickness is None:
        return False
    eps = 1.0 if substrate_eps is None else substrate_eps
    if scatterer == "srr":  # the slot's side walls add t/d to a capacitance that grows with (eps + 1)/2
        return np.asarray(exceeds(metal_thickness / ring_gap, (eps + 1) / 6))
    # The inductance falls, and a board's capacitance gains too little from the side walls to make up for it.
    return np.asarray(exceeds(metal_thickness * (eps - 1), 0.16 * np.sqrt(ring_radius * strip_width)))


class Ring(NamedTuple):
    k: Floats  # the host's wavenumber at the resonance
    radius: Floats  # the mean one
    board: Floats  # (substrate_eps - 1) times its thickness
    electric: bool  # whether the second dipole is
    second: Floats  # in proportion to that dipole over the main one

    def mean_eps(self, a: Floats) -> Floats:
        """Of a cell with one board in every length a, for a field along the boards."""
        return 1 + self.board / a

    def loaded(self, a: Floats) -> Floats:
        """k in that cell."""
        return self.k * np.sqrt(self.mean_eps(a))


def ring_of(values: dict[str, Any]) -> Ring | None:
    """From a model's inputs and what `prepare_scatterer` gave; None if the scatterer is no ring."""
    if "mean_radius" not in values:
        return None
    k, radius = host_wavenumber(values["f0"], values["eps_host"]), values["mean_radius"]
    w, d, thickness = values["strip_width"], values["ring_gap"], values["substrate_thickness"]
    electric = values["scatterer"] == "srr"
    if electric:  # opposite charges on the two rings, whose dipoles differ by about this distance
        second = (w + 1.5 * d) / (k * radius**2)
        thickness = 2 * w + d if thickness is None else thickness  # the least that acts as a half space
    else:  # opposite currents on the two faces
        second, thickness = d / radius, d
    eps = 1.0 if values["substrate_eps"] is None else values["substrate_eps"]
    return Ring(k, radius, (eps - 1) * thickness, electric, second)


def _decay(cutoff: Floats, k: Floats) -> Floats:
    return np.sqrt(np.maximum(cutoff**2 - k**2, 0))


def near_cutoff(ring: Ring, a: Floats, cutoff: Floats) -> Booleans:
    return (ring.loaded(a) > _BELOW_CUTOFF * cutoff) & (ring.k < _ABOVE_CUTOFF * cutoff)


def in_line(ring: Ring, a: Floats) -> dict[str, Any]:
    """In the open, two loops that are three radii apart have 74 % of the mutual inductance of two dipoles."""
    return {COAXIAL_RINGS.name: exceeds(3 * ring.radius, a)}


def across_guide(ring: Ring, a: Floats, b: Floats, c: Floats) -> dict[str, Any]:
    """The main dipole couples by TE10. A second, electric one by TE10 or TM11, and a magnetic one by TE01."""
    k, loaded, tm11 = ring.k, ring.loaded(a), np.pi * np.hypot(1 / a, 1 / b)
    main, below = _decay(np.pi / a, k), k < np.pi / a
    if ring.electric:
        along = tm11**2 / (main * _decay(tm11, k)) * np.exp((main - _decay(tm11, k)) * c)
        second = 1.5 * np.maximum(along / ring.mean_eps(a), (k / main) ** 2)
    else:
        second = np.exp((main - _decay(np.pi / b, loaded)) * c)
    size = 2.9 * (ring.radius / a) ** 2 + 0.7 * (ring.radius / c) ** 2
    wider = size + 3.3 * (main - _decay(np.pi / a, loaded)) * c  # the real width over the model's, less 1
    return {
        NEAR_CUTOFF.name: near_cutoff(ring, a, np.pi / a) | (loaded > _BELOW_CUTOFF * np.pi / b),
        # Above the cut-off the band starts at it, so that the board moves its centre.
        BOARD_LOADS_CELL.name: np.where(below, wider > 0.52, exceeds(ring.mean_eps(a), 1.06)),
        SECOND_DIPOLE.name: below & (ring.second**2 * second > 1),
    }


def _coaxial_size(ring: Ring, a: Floats, side: Floats) -> Floats:
    """The square of the radius over the greatest that coaxial rings may have, between walls or in a lattice.

    The wave that couples them has the wavenumber K = 2 pi/side across the axis, or more if they are close.
    A ring takes it up by 2 J1(K R)/(K R).
    """
    return (ring.radius * np.hypot(2 * np.pi / side, 2.2 / a) / 1.04) ** 2


def on_axis(ring: Ring, a: Floats, side: Floats) -> dict[str, Any]:
    """For a wave along the rings' axes, across which the longest period is ``side``."""
    return {COAXIAL_RINGS.name: (_coaxial_size(ring, a, side) > 1) | in_line(ring, a)[COAXIAL_RINGS.name]}


def along_guide(ring: Ring, a: Floats, b: Floats, c: Floats) -> dict[str, Any]:
    """The main dipole couples by TE20, and the second by TE10, which decays half as fast."""
    side, loaded = np.maximum(b, c), ring.loaded(a)
    main, slow = _decay(2 * np.pi / side, ring.k), _decay(np.pi / side, loaded)
    second = ring.second**2 * np.exp((main - slow) * a) / 4
    size, board = _coaxial_size(ring, a, side), (main - _decay(2 * np.pi / side, loaded)) * a
    # The size and a magnetic second dipole narrow the band; the board and an electric one widen it.
    total = board + second * loaded**2 / (main * slow) if ring.electric else size + second * slow / main
    return on_axis(ring, a, side) | {
        NEAR_CUTOFF.name: loaded > _BELOW_CUTOFF * np.pi / side,
        BOARD_LOADS_CELL.name: board > 0.3,
        SECOND_DIPOLE.name: total > 1,
    }


def in_lattice(ring: Ring, a: Floats, period: Floats) -> dict[str, Any]:
    """For a wave across the rings' axes, along which the longest period is this one.

    The plane wave couples the planes, at the zone's edge as x tan(x/2) for a phase x across a period.
    """
    bare, loaded = ring.k * period, ring.loaded(a) * period
    coupling = loaded * np.tan(loaded / 2)
    board = 1.2 * (coupling - bare * np.tan(bare / 2))
    second = 0.55 * ring.second * ring.k * ring.radius * coupling if ring.electric else 0.0
    return {
        NEAR_BRAGG.name: loaded > _BELOW_BRAGG * np.pi,
        BOARD_LOADS_CELL.name: (board + second > 1) & (board > second),
        SECOND_DIPOLE.name: (board + second > 1) & (board <= second),
    }
