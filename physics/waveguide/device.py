"""The loaded guide as a thing to draw and to confirm."""

import numpy as np

from ..device import DesignError, Inputs, Values, Zone
from ..drawing.cell import Cell
from ..scatterers.device import printed_medium, printed_rings, scatterer_device


def _cell(values: Values) -> Cell:
    periods = ("c", "a", "b") if values["loading"].endswith("longitudinal") else ("a", "b", "c")
    return Cell(*periods, walls=("a", "b"))


def printed_cell(values: Values) -> Inputs:
    """The printed models have ``a`` along the rings' axis, which may be the guide's."""
    a, b, c = (values[name] for name in "abc")
    loading = np.asarray(values["loading"], str)
    if np.char.startswith(loading, "electric").any():
        raise DesignError("a ring needs a magnetic loading. Leave out the electric ones.")
    axial = loading == "magnetic_longitudinal"
    periods = {"a": np.where(axial, c, a), "b": np.where(axial, a, b), "c": np.where(axial, b, c)}
    return {"setting": np.where(axial, "axial_guide", "guide"), **periods}


def _cell_along_z(values: Values) -> Inputs:
    cell = printed_cell(values)
    if np.any(cell["setting"] != "guide"):
        raise DesignError(
            "the printed wave is solved for boards along the guide. Keep to loading = 'magnetic_transverse'."
        )
    return cell | {"setting": "guide"}


DEVICE = scatterer_device(
    _cell, zone=Zone(periods=lambda values: {"c": 1.0}, turns_at_centre=True), on_boards=True
)
PRINTED_PASSBAND = printed_rings("printed.passband", printed_cell)
PRINTED_PROPAGATION = printed_medium("printed.propagation", _cell_along_z)
PRINTED_TRANSMISSION = printed_medium("printed.transmission", _cell_along_z)
