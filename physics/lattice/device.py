"""The lattice as a thing to draw and to confirm."""

from typing import Any

import numpy as np

from ..device import DesignError, Inputs, SecondDirection, Values, Zone
from ..drawing.cell import Cell
from ..quantities import fractional_width
from ..scatterers.device import printed_medium, printed_rings, scatterer_device


def _periods(values: Values) -> dict[str, float]:
    theta, phi = values.get("theta", np.nan), values.get("phi", np.nan)
    return {"a": np.cos(theta), "b": np.sin(theta) * np.cos(phi), "c": np.sin(theta) * np.sin(phi)}


def printed_cell(values: Values) -> Inputs:
    return {"setting": "lattice", **{name: values[name] for name in "abc"}}


def _cell_along_z(values: Values) -> Inputs:
    if np.any(np.asarray(values.get("axis", "z"), str) != "z"):
        raise DesignError(
            "the printed wave runs along z. For one along y, sweep axis = 'z' with b and c swapped."
        )
    if np.any(values.get("incidence_angle", 0) != 0):
        raise DesignError("the printed slab is solved at normal incidence. Keep to incidence_angle = 0.")
    return printed_cell(values)


def _along_y(inputs: Values) -> Inputs | None:
    """The printed wave runs along z. The same lattice with y and z swapped has the wave along y."""
    if "wire_width" in inputs:  # the wires run along y, so that there is no such wave
        return None
    split_axis = "y" if inputs.get("split_axis") == "z" else "z"
    return {**inputs, "b": inputs["c"], "c": inputs["b"], "split_axis": split_axis}


def _common_stop_band(first: Values, second: Values) -> dict[str, Any]:
    """What stops waves along both axes."""
    lower = np.maximum(first["stop_lower"], second["stop_lower"])
    upper = np.minimum(first["stop_upper"], second["stop_upper"])
    return {
        "stop_lower": lower,
        "stop_upper": upper,
        "stop_width": np.maximum(fractional_width(lower, upper), 0),
        "ring_mode": first["ring_mode"] & second["ring_mode"],
    }


DEVICE = scatterer_device(
    lambda values: Cell("a", "b", "c"), zone=Zone(periods=_periods, turns_at_centre=True), on_boards=True
)
PRINTED_PASSBAND = printed_rings(
    "printed.passband", printed_cell, SecondDirection(_along_y, _common_stop_band)
)
PRINTED_HOMOGENIZATION = printed_medium("printed.homogenization", printed_cell)
PRINTED_PROPAGATION = printed_medium("printed.propagation", _cell_along_z)
PRINTED_TRANSMISSION = printed_medium("printed.transmission", _cell_along_z)
