"""The inputs and limits that every model of a lattice of scatterers has, and the examples' cell."""

from typing import Any

import numpy as np

from ..quantities import EPS_HOST, A, B, C
from ..scatterers import real_rings
from ..scatterers.light_speed import SUPERLUMINAL
from ..scatterers.models import SCATTERER_INPUTS, SCATTERER_LIMITS, fit_limits, prepare_scatterer
from .limits import DESIGN_LIMITS


def prepare(**values: Any) -> dict[str, Any]:
    found = prepare_scatterer(**values)
    if ring := real_rings.ring_of(values | found):
        a, side = values["a"], np.maximum(values["b"], values["c"])
        found |= real_rings.in_lattice(ring, a, side)
        if values.get("axis") == "x":
            found |= real_rings.on_axis(ring, a, side)
    return found


DESIGN = (A, B, C, *SCATTERER_INPUTS, EPS_HOST)
LIMITS = (
    *SCATTERER_LIMITS,
    *fit_limits("a", ("b", "c")),
    *DESIGN_LIMITS,
    real_rings.NEAR_BRAGG,
    real_rings.BOARD_LOADS_CELL,
    real_rings.SECOND_DIPOLE,
    SUPERLUMINAL,
)
CHI = "1 + chi is mu for rings and eps/eps_host for wires"
CUBE = {"a": "10 mm", "b": "10 mm", "c": "10 mm"}
