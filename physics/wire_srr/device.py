"""The lattice of wires and rings as a thing to draw."""

from ..device import Values
from ..drawing.cell import Cell
from ..drawing.views import Label, View
from ..scatterers.device import scatterer_device, scatterer_views


def _views(cell: Cell, values: Values, label: Label) -> list[View]:
    """The upright wires stand halfway between the rings' planes."""
    (face, side), radius = scatterer_views(cell, values, label), values["wire_radius"]
    face.box("wire", 0, 2 * radius, values["a"])
    for end in (-0.5, 0.5):
        side.box("wire", end * values["b"], 2 * radius, values["a"])
    at = complex(values["b"] / 2, -0.3 * values["a"])
    side.callouts.append((label("wire_radius"), at, at + radius))
    return [face, side]


DEVICE = scatterer_device(
    lambda values: Cell("b", "a", "c"),
    views=_views,
    no_full_wave=(
        "No full-wave model has round wires that stand free between the rings. For strips on the rings' "
        "board, use printed.passband with setting = 'lattice' and wire_width = 4 wire_radius, "
        "and swap a and b."
    ),
)
