"""How finely a design is solved. docs/physics/printed.md gives the error that these choices leave."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.polynomial import legendre

from ..numerics.compiled import jit
from .geometry import BC_SRR, SRR, Design

MOST_NODES = 24
MOST_FILAMENTS = 75
#: In periods: the thickness that stands for no board. It changes nothing, and keeps the formulas finite.
NO_BOARD = 1e-7


def _gauss_rules() -> np.ndarray:
    rules = np.zeros((MOST_NODES + 1, 2, MOST_NODES))
    for n in range(1, MOST_NODES + 1):
        rules[n, :, :n] = legendre.leggauss(n)
    return rules


#: ``GAUSS[n, 0]`` has the nodes of the n-point rule on (-1, 1), and ``GAUSS[n, 1]`` its weights.
GAUSS = _gauss_rules()


class Rules(NamedTuple):
    along: int  # Legendre polynomials of charge along a piece
    across: int  # Chebyshev profiles across a strip
    nodes: int  # Gauss nodes along a piece
    inner: int  # Gauss nodes of a nearly singular integral
    fine: int  # filaments, between pieces that are close
    coarse: int  # and for all else
    crossings: bool  # strips are cut where the wire passes behind them
    tip: float  # the shortest of pieces that are graded toward the lips, or 0 for one plain tip
    longest: float  # of the pieces
    sigma: float  # the length at which the fields are split into a near part and harmonics
    reach: float  # the greatest wavenumber of a harmonic
    shapes: int  # trial currents on each strip that start the reduced basis; 0 keeps the whole basis
    all_waves: bool  # else a lattice lacks the plane wave with E across the boards; see `.layers`


@register_jitable(error_model="numpy")
def slenderness(design: Design) -> Any:
    """The widest strip over the distance through the board to other metal or an image; 0 without a board."""
    distance = design.thickness * (1.0 if design.ring == BC_SRR else 2.0)
    return np.maximum(design.width, design.wire) * (distance > 0.0) / (distance + (distance == 0.0))


@jit
def rules_for(design: Design, extra: int, reduced: bool, all_waves: bool) -> Rules:
    """The rules for a design. Each step of ``extra`` makes all of them finer, to show the error."""
    widest, air = max(design.width, design.wire), design.a - design.thickness
    thin = slenderness(design) if design.thickness > NO_BOARD else 0.0
    # Charge crowds into an edge that faces other metal closely, or lies on a thin, dense board.
    through = design.thickness if design.thickness > NO_BOARD else math.inf
    contrast = 1.0 if design.ring == BC_SRR else 0.7 * (design.eps - 1.0) / (design.eps + 1.0)
    beside = 1.5 * design.gap if design.ring == SRR else math.inf
    crowding = max(contrast * design.width / through, design.width / min(beside, design.split))
    crossings = design.wire > 0.0 and design.ring != BC_SRR and widest > 2.0 * design.thickness
    level = (0 if crowding <= 5.0 else 1 if crowding <= 20.0 else 2) + extra
    across = 3 + 2 * level
    tip = 0.3 * min(design.width / 3.0**level, design.split / 2.0**extra) if level or crossings else 0.0
    # Filaments must lie closer to each other than to their images. A ratio on a bound is not rounded up.
    spacing = max(1.25 * thin, 0.5 * design.width / design.split if level else 0.0)
    fine = max(across + 2, min(math.ceil(spacing - 1e-9), MOST_FILAMENTS) + 2 * extra)
    sigma = min(design.b, design.c) / (8.0 + extra)  # so that the near part ends within the 3 x 3 cells
    reach = (3.5 + 0.25 * extra) * max(1.0 / sigma, 2.0 / air)  # leaves exp(-3.5^2) and exp(-7)
    coarse = min(fine, max(across, 2 + math.ceil(0.25 * reach * widest)))
    longest = max(2.0 * air, 0.2 * min(design.b, design.c))  # the next board or wall sees each piece
    along, inner, shapes = 3 + extra, 12 + 4 * min(level, 3), (3 + 2 * extra) * reduced
    return Rules(
        along,
        across,
        2 * along,
        inner,
        fine,
        coarse,
        crossings,
        tip,
        longest,
        sigma,
        reach,
        shapes,
        all_waves,
    )
