"""When a lattice counts as a local medium. The dipole and the printed lattices share this rule.

The exact isofrequency contour is compared with the local medium's in three planes, within a window: the inner
half of the zone, and in the yz plane the whole exact contour as well. Nothing compared is no agreement:

- In xy and xz, the error is NaN if neither contour enters the inner half: no wave is then long enough for a
  medium. Both contours start on the x axis at the wavenumber of light, whatever the medium. So that more than
  this shared point is compared, the window opens along x as the point nears its rim (`window_along_x`).
- In yz a lattice in its stop band has no contour at all. The error is then 0 if the local medium has none in
  the whole zone either, and 1 if it has.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..numerics.compiled import Booleans, Floats, Integers
from ..record import Dimension, Input, Output

REGIMES = ("elliptic", "zone_edge", "open", "two_mode", "bragg")
#: Those in which a local medium has contours of the right kind.
LOCAL_REGIMES = ("elliptic", "open")
PLANES = ("xy", "xz", "yz")

#: The share of the zone that is compared along each axis. Nearer to its edge no lattice is a medium.
INNER_HALF = 0.5
#: From this share of the zone on, light leaves under a quarter of its wavenumber to a hyperbolic contour.
_OPENS_FROM = 0.4

TOLERANCE = Input(
    "tolerance",
    "1",
    "tolerance",
    "the greatest error that counts as valid",
    domain="positive",
    default=0.1,
    inner=True,
)
VALID = Output(
    "valid",
    "1",
    "homogenization holds",
    "the regime is elliptic or open, and error_dynamic is within the tolerance in all planes",
    dtype=bool,
)
REGIME = Output("regime", "1", "regime", "the shape of the contours", classes=REGIMES)


def contour_error(name: str, medium: str, accuracy: float) -> Output:
    note = (
        "the greatest distance between the exact and the local isofrequency contour, over max(|q|, k); "
        "NaN if there is nothing to compare"
    )
    planes = (Dimension("plane", labels=PLANES),)
    return Output(name, "1", f"contour error, {medium}", note, dims=planes, accuracy=accuracy)


@register_jitable
def window_along_x(light: Any) -> Any:
    """The share of the zone that is compared along x, where light along x has that share of it.

    It rises evenly from the inner half to the whole zone, which it reaches as light leaves the inner half.
    """
    opened = (light - _OPENS_FROM) / (INNER_HALF - _OPENS_FROM)
    return INNER_HALF + (1.0 - INNER_HALF) * np.minimum(np.maximum(opened, 0.0), 1.0)


def holds(regime: Integers, errors: Floats, tolerance: Floats) -> Booleans:
    """The verdict. ``regime`` counts `REGIMES` from 1, and ``errors`` has `PLANES` along a last axis."""
    local = np.isin(regime, [REGIMES.index(name) + 1 for name in LOCAL_REGIMES])
    return np.asarray(local & (errors.max(axis=-1) <= tolerance))  # false for NaN
