"""The bed of pins as a thing to draw."""

import numpy as np

from ..device import Device, Drawing, Values
from ..drawing.artwork import Artwork, Contour, Copper, Region
from ..wires.drawing import bed_views


def pin_artwork(values: Values, columns: int, rows: int) -> Artwork:
    """The pins from above, on their ground."""
    a, corner = values["a"], values.get("pin_width", 0.0) * (0.5 + 0.5j)
    if corner:
        pin = Contour.box(-corner, corner)
    else:
        pin = Contour(values["wire_radius"] * np.array([1, -1 + 0j]), np.full(2, np.pi))
    pins = [Region([pin.shifted(a * complex(n, m))]) for n in range(columns) for m in range(rows)]
    ground = Contour.box(-a * (0.5 + 0.5j), a * complex(columns - 0.5, rows - 0.5))
    return Artwork([Copper("FRONT", pins)], ground, not_etched="pins are milled or drilled, not etched.")


DEVICE = Device(drawing=Drawing(views=bed_views, artwork=pin_artwork), is_full_wave=True)
