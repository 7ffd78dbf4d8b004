"""Which printed designs can be built, and for which the solver is good to its stated accuracy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..constants import MU0
from ..quantities import exceeds
from ..record import Limit, Status
from .geometry import AXIAL_GUIDE, BC_SRR, SRR, Design, air_gap, design_of, ring_count, ring_radius
from .rules import MOST_FILAMENTS, slenderness

MOST_MODES = 32

_FINEST_SPLIT = 2 * MOST_FILAMENTS  # of the strips' width; past it the filaments cannot be dense enough
_FINEST_GAP = 300  # likewise; ten times the limit of validity
_THICKEST = (
    0.35  # of a strip's width, and twice that of a gap: where the comparison with finite elements ends
)
_SKIN_DEPTHS = 3  # in thinner metal the field is not kept out, as the layer of `.thickness` assumes


def _reaches(value: Any, bound: Any) -> Any:
    return np.logical_not(exceeds(bound, value))


def _limit(name: str, status: Status, message: str, when: Callable[[Design], Any]) -> Limit:
    return Limit(name, status, message, lambda **values: when(design_of(values)))


def _ratio(name: str, message: str, most: float, ratio: Callable[[Design], Any]) -> Limit:
    return _limit(name, Status.OUTSIDE_VALIDITY, message.format(most), lambda d: exceeds(ratio(d), most))


def _hole(d: Design) -> Any:
    """The radius, or the half side, of the innermost edge."""
    return ring_radius(d, ring_count(d) - 1, -1.0)


def _shortest(d: Design) -> Any:
    return np.minimum(d.b, d.c)


def _widest(d: Design) -> Any:
    return np.maximum(d.width, d.wire)


def _thick(d: Design) -> Any:
    """Where the metal is too thick for its narrowest strip, or for its narrowest gap. 0 stands for none."""
    strips, gaps = (d.width, d.wire), (d.split, d.gap, d.thickness, _shortest(d) - d.size)
    bounds = [_THICKEST * strip for strip in strips] + [2 * _THICKEST * gap for gap in gaps]
    return np.logical_or.reduce(
        np.broadcast_arrays(*((item > 0) & exceeds(d.metal, item) for item in bounds))
    )


def _extreme(d: Design) -> Any:
    lengths = [d.a, d.b, d.c, d.size, d.width, d.split, d.gap, d.wire, d.thickness]
    tiny = [(item > 0) & ((item < 1e-5 * _shortest(d)) | (item < 1e-100)) for item in lengths]
    return np.logical_or.reduce(
        np.broadcast_arrays(*tiny, d.c > 1e100, d.a > 1e3 * _shortest(d), d.eps > 1e3)
    )


DESIGN_LIMITS = (
    _limit(
        "no_thickness",
        Status.INVALID,
        "a board, a bc_srr and a wire each need substrate_thickness",
        lambda d: (d.thickness == 0) & ((d.eps != 1) | (d.wire > 0) | (d.ring == BC_SRR)),
    ),
    _limit("board_below_vacuum", Status.INVALID, "substrate_eps must be 1 or more", lambda d: d.eps < 1),
    _limit(
        "board_too_thick", Status.INVALID, "the board is as thick as a", lambda d: _reaches(d.thickness, d.a)
    ),
    _limit(
        "metal_too_thick",
        Status.INVALID,
        "the board and the metal on it are as thick as a",
        lambda d: _reaches(d.a - air_gap(d), d.a),
    ),
    _limit(
        "does_not_fit",
        Status.INVALID,
        "the ring does not fit its cell",
        lambda d: _reaches(d.size, _shortest(d)),
    ),
    _limit(
        "no_hole",
        Status.INVALID,
        "the strips leave no hole that is wider than the split",
        lambda d: _reaches(d.split / 2, _hole(d)),
    ),
    _limit(
        "wire_touches",
        Status.INVALID,
        "the wire touches its neighbour, a wall, or the ring on its face",
        lambda d: (
            (d.wire > 0)
            & (
                _reaches(d.wire, d.c - d.size * (d.ring == BC_SRR))
                | (d.ring == BC_SRR and d.setting == AXIAL_GUIDE)
            )
        ),
    ),
    _limit(
        "extreme_cell",
        Status.INVALID,
        "the cell's size, proportions or permittivity are too extreme",
        _extreme,
    ),
    _limit(
        "long_cell",
        Status.INVALID,
        "b and c differ over 10 times, or the air beside the board is under 1/20 of them: too many harmonics",
        lambda d: exceeds(np.maximum(d.b, d.c), 10 * _shortest(d)) | exceeds(_shortest(d), 20 * air_gap(d)),
    ),
    _limit(
        "film",
        Status.INVALID,
        "the board is too thin for the solver: under 1/60 of a bc_srr's strips, or 1/120 of others",
        lambda d: exceeds(slenderness(d), 60),
    ),
    _limit(
        "fine_gap",
        Status.INVALID,
        f"the gaps are too fine for the solver: strip_width is over {_FINEST_GAP} times ring_gap, "
        f"or {_FINEST_SPLIT} times split_width",
        lambda d: (
            exceeds(d.width, _FINEST_SPLIT * d.split)
            | (d.ring == SRR and exceeds(d.width, _FINEST_GAP * d.gap))
        ),
    ),
    Limit("unresolved", Status.INVALID, "the gaps are too fine, beside the strips, for the solver"),
    # Within these, finer rules move the centre of the band by under 1 %.
    _ratio(
        "thin_board",
        "a bc_srr's strips are over {} times the board's thickness, or others twice that",
        30,
        slenderness,
    ),
    _ratio(
        "narrow_gap",
        "strip_width is over {} times ring_gap",
        30,
        lambda d: d.width / d.gap if d.ring == SRR else 0.0,
    ),
    _ratio("narrow_split", "strip_width is over {} times split_width", 12, lambda d: d.width / d.split),
    _ratio(
        "wire_close_behind",
        "a wire crosses behind the ring, and a strip is over {} times as wide as the board is thick",
        5,
        lambda d: (d.wire > 0) * 2 * slenderness(d) * (d.ring != BC_SRR),
    ),
    _ratio(
        "little_air",
        "the ring, or four times a strip's width, is over {} times the air beside the board",
        5,
        lambda d: np.maximum(d.size, 4 * _widest(d)) / air_gap(d),
    ),
    _ratio(
        "close_neighbours",
        "strip_width is over {} times the gap to the next ring, or to its image in a wall",
        10,
        lambda d: d.width / (_shortest(d) - d.size),
    ),
    _ratio("dense_board", "substrate_eps is over {}", 13, lambda d: d.eps),
    _limit(
        "thick_metal",
        Status.OUTSIDE_VALIDITY,
        f"the metal is thicker than {_THICKEST:g} of a strip's width, or {2 * _THICKEST:g} of a gap, "
        "the split or the board",
        _thick,
    ),
)
#: The last two depend on the frequency; see `metal_masks`.
LOSS_LIMITS = (
    Limit(
        "no_metal",
        Status.INVALID,
        "conductivity needs a metal_thickness above 0",
        lambda conductivity, metal_thickness: conductivity is not None and metal_thickness == 0,
    ),
    Limit(
        "thin_metal",
        Status.OUTSIDE_VALIDITY,
        f"the metal is under {_SKIN_DEPTHS} skin depths thick, so the field passes through it",
    ),
    Limit(
        "rough_metal",
        Status.OUTSIDE_VALIDITY,
        "roughness is over a skin depth, where the formula for its loss stops growing and real foils do not",
    ),
)


def metal_masks(frequency: Any, conductivity: Any, metal_thickness: Any, roughness: Any) -> dict[str, Any]:
    """Where the limits that depend on the skin depth apply, in SI. An input that is left out is None."""
    if conductivity is None:
        return {"thin_metal": False, "rough_metal": False}
    skin_depth = 1 / np.sqrt(np.pi * frequency * MU0 * conductivity)
    return {
        "thin_metal": metal_thickness < _SKIN_DEPTHS * skin_depth,
        "rough_metal": roughness is not None and roughness > skin_depth,
    }
