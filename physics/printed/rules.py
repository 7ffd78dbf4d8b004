"""How finely a design is solved. docs/physics/printed.md gives the error that these choices leave."""

import math
from typing import Any

import numpy as np

from .geometry import BC_SRR, NO_BOARD, SRR, Design, air_gap
from .quadrature import ALL_CUTS, Rules

MOST_FILAMENTS = 75
#: Of the strips' width. Thinner metal moves a band by under 0.2 %, and needs no finer rules than flat metal.
FOIL = 2e-3
_WALLS = 0.6  # see `_side_walls_matter`. Below it, the rules of flat metal give the shift to 0.25 % of f


def _distance_through_board(design: Design) -> Any:
    """To other metal, or to an image."""
    return design.thickness * (1.0 if design.ring == BC_SRR else 2.0)


def slenderness(design: Design) -> Any:
    """The widest strip over that distance; 0 without a board."""
    distance = _distance_through_board(design)
    return np.maximum(design.width, design.wire) / np.where(distance > 0.0, distance, np.inf)


def _level(design: Design) -> int:
    """0, 1 or 2. Charge crowds into an edge that is close to other metal, or on a thin, dense board."""
    through = design.thickness if design.thickness > NO_BOARD else math.inf
    contrast = 1.0 if design.ring == BC_SRR else 0.7 * (design.eps - 1.0) / (design.eps + 1.0)
    beside = 1.5 * design.gap if design.ring == SRR else math.inf
    crowding = max(contrast * design.width / through, design.width / min(beside, design.split))
    return 0 if crowding <= 5.0 else 1 if crowding <= 20.0 else 2


def _side_walls_matter(design: Design) -> bool:
    """Whether the lines of charge on the sides of thick metal need finer rules than flat metal has.

    They do across a narrow gap, unless a dense board holds most of the field. A short split counts half.
    """
    gap = min(design.gap or math.inf, 2.0 * design.split, 2.0 * (min(design.b, design.c) - design.size))
    return design.metal > FOIL * design.width and 2.0 / (1.0 + design.eps) * design.width > _WALLS * gap


def rules_for(
    design: Design, extra: int = 0, reduced: bool = True, all_waves: bool = True, cells_apart: bool = False
) -> Rules:
    """The rules for a design in units of c. Each step of ``extra`` makes all finer, to show the error."""
    widest, air, flat_level = max(design.width, design.wire), air_gap(design), _level(design)
    thin = widest / _distance_through_board(design) if design.thickness > NO_BOARD else 0.0
    crossings = design.wire > 0.0 and design.ring != BC_SRR and widest > 2.0 * design.thickness
    level, along = flat_level + extra, 3 + extra
    across, graded = 3 + 2 * level, level > 0 or crossings
    wall_profiles, spare_filaments, tip_share = 0, 2, 0.3
    if _side_walls_matter(design):
        if flat_level == 0:
            level, wall_profiles = level + 1, 2
        else:  # a further level would cost three times as much as nodes that lie nearer to the edges
            spare_filaments, tip_share = 4, 0.18
    tip = tip_share * (
        min(design.width / 3.0**level, design.split / 2.0**extra) if level or graded else design.width
    )
    # Filaments must lie closer to each other than to their images. A ratio on a bound is not rounded up.
    spacing = max(1.25 * thin, 0.5 * design.width / design.split if level else 0.0)
    fine = max(across + spare_filaments, min(math.ceil(spacing - 1e-9), MOST_FILAMENTS) + 2 * extra)
    sigma = min(design.b, design.c) / (8.0 + extra)  # so that the near part ends within the 3 x 3 cells
    reach = (3.5 + 0.25 * extra) * max(1.0 / sigma, 2.0 / air)  # leaves exp(-3.5^2) and exp(-7)
    return Rules(
        along=along,
        across=across,
        wall_profiles=wall_profiles,
        nodes=2 * along,
        inner=12 + 4 * min(flat_level + extra, 3) if graded else 12,
        fine=fine + wall_profiles,
        coarse=min(fine, max(across, 2 + math.ceil(0.25 * reach * widest))),
        crossings=crossings,
        tip=tip,
        lip_cuts=ALL_CUTS if graded else 1,
        graded=graded,
        longest=max(2.0 * air, 0.2 * min(design.b, design.c)),  # the next board or wall sees each piece
        sigma=sigma,
        reach=reach,
        shapes=3 + 2 * extra if reduced else 0,
        all_waves=all_waves,
        cells_apart=cells_apart,
    )
