"""The inputs and limits that every model of a loaded guide has, and the examples' design."""

from typing import Any

import numpy as np

from ..lattice.limits import DESIGN_LIMITS
from ..numerics.compiled import Floats
from ..quantities import EPS_HOST, length, option
from ..record import Limit, Status
from ..scatterers import real_rings
from ..scatterers.examples import RING
from ..scatterers.light_speed import SUPERLUMINAL
from ..scatterers.models import SCATTERER_INPUTS, SCATTERER_LIMITS, fit_limits, prepare_scatterer
from .images import LOADINGS

_KINDS = {"srr": "magnetic", "bc_srr": "magnetic", "loaded_wire": "electric"}


def prepare(loading: str, a: Floats, b: Floats, c: Floats, **values: Any) -> dict[str, Any]:
    along, *across = LOADINGS[loading].cell(a, b, c)
    found = prepare_scatterer(**values)
    if ring := real_rings.ring_of(values | found):
        masks = real_rings.along_guide if LOADINGS[loading].longitudinal else real_rings.across_guide
        found |= masks(ring, along, *across)
    return found | {
        "period_along": along,
        "period_across": np.minimum(*across),
        "wrong_loading": np.array(not loading.startswith(_KINDS.get(values["scatterer"], ""))),
    }


DESIGN = (
    length("a", "guide width", "along x, and so along a transverse dipole"),
    length("b", "guide height", "along y"),
    length("c", "period", "of the scatterers, along the guide"),
    option("loading", "loading", *LOADINGS, note="the kind of dipole, and whether it lies across the guide"),
    *SCATTERER_INPUTS,
    EPS_HOST,
)
LIMITS = (
    Limit("wrong_loading", Status.INVALID, "a ring needs a magnetic loading, and a wire an electric one"),
    *SCATTERER_LIMITS,
    *fit_limits("period_along", ("period_across",)),
    *DESIGN_LIMITS,
    real_rings.COAXIAL_RINGS,
    real_rings.NEAR_CUTOFF,
    real_rings.BOARD_LOADS_CELL,
    real_rings.SECOND_DIPOLE,
    SUPERLUMINAL,
)
GUIDE = {"a": "10 mm", "b": "10 mm", "c": "10 mm", **RING}
