"""The bed of pins as a thing to draw."""

import numpy as np

from ..device import Device, Drawing, Values
from ..drawing.outlines import Layers, Outline, rectangle
from ..wires.drawing import bed_views


def pin_layers(values: Values, columns: int, rows: int) -> Layers:
    a, half = values["a"], values.get("pin_width", 0.0) / 2
    if half:
        pin = rectangle(False, (-half, half), (-half, half))
    else:
        pin = Outline(False, values["wire_radius"] * np.array([1, -1 + 0j]), np.full(2, np.pi))
    pins = [pin._replace(points=pin.points + a * complex(m, n)) for n in range(columns) for m in range(rows)]
    ground = rectangle(False, (-a / 2, (rows - 0.5) * a), (-a / 2, (columns - 0.5) * a))
    return {"FRONT": pins, "BOARD": [ground]}


DEVICE = Device(drawing=Drawing(views=bed_views, layers=pin_layers), is_full_wave=True)
