"""The chain and the grid as things to draw."""

import numpy as np

from ..device import Values, Zone
from ..drawing.cell import Cell
from ..scatterers.device import scatterer_device


def _chain_cell(values: Values) -> Cell:
    return Cell("a", None, None) if values["orientation"] == "longitudinal" else Cell(None, None, "a")


def _grid_periods(values: Values) -> dict[str, float]:
    phi = values.get("phi", np.nan)
    return {"a": np.cos(phi), "b": np.sin(phi)}


CHAIN = scatterer_device(_chain_cell, zone=Zone(periods=lambda values: {"a": 1.0}, turns_at_centre=False))
GRID = scatterer_device(
    lambda values: Cell("a", None, "b"), zone=Zone(periods=_grid_periods, turns_at_centre=False)
)
