"""Where the lossless wave among wires and rings outruns light, for the models that give no group velocity."""

from functools import partial
from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from ..scatterers.light_speed import superluminal, superluminal_band
from ..scatterers.resonance import detuning
from .lossy import Lattice
from .modes import dispersion


def _speeds(
    exact: bool, a: Floats, b: Floats, radius: Floats, k0: Floats, strength: Floats, k: Floats
) -> Floats:
    return dispersion(exact, a, b, radius, strength, k, detuning(k, k0)).group_velocity[..., None]


def fast_waves(exact: bool, lattice: Lattice, k: Floats, lower: Floats | None = None) -> dict[str, Any]:
    """The mask of `SUPERLUMINAL` at k, or from ``lower`` up to it, in the units of `.equation`."""
    a, b, radius, k0, strength, *_ = lattice
    point = {"a": a, "b": b, "radius": radius, "k0": k0, "strength": strength, "k": k}
    speeds, shortest = partial(_speeds, exact), np.minimum(np.minimum(a, b), 1.0)
    if lower is None:
        return {"superluminal": superluminal(speeds, shortest, **point)}
    return {"superluminal": superluminal_band(speeds, shortest, lower, **point)}
