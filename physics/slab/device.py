"""The slab of wires as a thing to draw and to confirm."""

import numpy as np

from ..device import DesignError, Device, Drawing, FullWaveModel, Inputs, Values
from ..pins.device import pin_artwork
from ..wires.drawing import bed_views


def _pin_inputs(values: Values) -> Inputs:
    if "kp" in values:
        raise DesignError(
            "kp does not tell the pins' period and radius. Sweep a and wire_radius in its place."
        )
    if np.any(np.abs(np.sin(values["theta"])) > 1e-9):
        raise DesignError("tilted wires have no full-wave twin. Keep to upright pins, with theta = 0.")
    rectangular = np.all(np.asarray(values["cell"]) == "rectangular")
    if not (rectangular and np.allclose(values["a"], values["b"], atol=0)):
        raise DesignError("pins.stopband has a square lattice only. Keep to a rectangular cell with b = a.")
    shared = ("a", "thickness", "wire_radius", "cover_gap", "eps_host")
    return {name: values[name] for name in shared if name in values}


DEVICE = Device(
    drawing=Drawing(
        views=bed_views,
        artwork=lambda values, columns, rows: pin_artwork(_pin_inputs(values), columns, rows),
        never_stated=("formula", "theory", "max_slow_wave_factor"),
    )
)
REAL_PINS = FullWaveModel(
    name="pins.stopband",
    inputs=_pin_inputs,
    assumed=lambda inputs, set_by_user: [] if "pin_width" in set_by_user else ["round pins"],
)
