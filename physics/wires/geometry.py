"""The inputs that describe a lattice of wires, their limits, and the plasma wavenumber that follows."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from ..quantities import A, B, exceeds, length, option
from ..record import Limit, Status
from . import plasma
from .limits import unequal

WIRE_INPUTS = (
    option("cell", "shape of the cell", "rectangular", "hexagonal", default="rectangular"),
    replace(A, note="in a hexagonal cell, the distance between neighbouring wires"),
    replace(B, note="a hexagonal cell has b = a", default_from="a"),
    length("wire_radius", "wire radius"),
    option(
        "formula",
        "plasma formula",
        *plasma.FORMULAS,
        default="full_wave",
        note="full_wave holds for any radius; the other two are the closed forms of the papers",
    ),
)

#: `prepare_wires` returns their masks.
WIRE_LIMITS = (
    Limit("hexagonal_periods", Status.INVALID, "a hexagonal cell has one period: leave b out"),
    Limit("wires_touch", Status.INVALID, "the wires touch: 2 wire_radius must be less than both periods"),
    Limit("no_thin_wire_value", Status.INVALID, "thin_wire has no value for so thick a wire: use full_wave"),
    Limit("extreme_cell", Status.INVALID, "the cell's size or proportions are beyond floating point"),
    Limit(
        "quasistatic_oblong",
        Status.OUTSIDE_VALIDITY,
        "the quasistatic formula is meant for a = b: use full_wave",
    ),
    Limit(
        "thick_for_formula",
        Status.OUTSIDE_VALIDITY,
        "the wires are so thick that this formula is about 10 % or more too high: use full_wave",
    ),
)

# The radius, over the shorter period, at which a closed form is 10 % above the full-wave value.
_TEN_PERCENT = {
    ("thin_wire", "rectangular"): 0.12,
    ("thin_wire", "hexagonal"): 0.12,
    ("quasistatic", "rectangular"): 0.2,
    ("quasistatic", "hexagonal"): 0.36,
}


def prepare_wires(cell: str, a: Floats, b: Floats, wire_radius: Floats, formula: str) -> dict[str, Any]:
    """``kp`` and the masks of `WIRE_LIMITS`."""
    hexagonal = cell == "hexagonal"
    kp = plasma.FORMULAS[formula](hexagonal, a, b, wire_radius)
    ratio = wire_radius / np.minimum(a, b)
    return {
        "kp": kp,
        "hexagonal_periods": unequal(a, b) & hexagonal,
        "wires_touch": ratio >= 0.5,
        "no_thin_wire_value": np.isnan(kp) & (formula == "thin_wire"),
        "extreme_cell": ~((kp > 1e-150) & (kp < 1e150)) | (np.maximum(a / b, b / a) > 1e100),
        "quasistatic_oblong": unequal(a, b) & (formula == "quasistatic"),
        "thick_for_formula": exceeds(ratio, _TEN_PERCENT.get((formula, cell), np.inf)),
    }
