"""The stop band of a bed of real pins, round or square, open or under a metal cover."""

from dataclasses import replace
from typing import Any

from ..numerics.compiled import Floats
from ..quantities import EPS_HOST, exceeds, fractional_width, length, outside
from ..record import Limit, Model, Output, Status
from .device import DEVICE
from .edges import stop_band

#: In the plane, a square of unit width has the capacitance and the polarizability of a circle of this radius.
SQUARE_RADIUS = 0.59


def _prepare(wire_radius: Floats, pin_width: Floats | None, cover_gap: Floats | None) -> dict[str, Any]:
    """The round pin that stands for a square one, and its top face's weight (docs/theory/pins.md, eq. 20).

    A square's face is 8.6 % smaller than that circle's, which counts in full under a close cover. How soon
    it stops counting, the 6, is the model's only fitted number.
    """
    if pin_width is None:
        return {"radius": wire_radius, "top_face": 1.0}
    top_face = 1.0 if cover_gap is None else 1.0 - 0.086 / (1.0 + 6.0 * cover_gap / pin_width)
    return {"radius": SQUARE_RADIUS * pin_width, "top_face": top_face}


def _stopband(
    a: Floats, thickness: Floats, radius: Floats, cover_gap: Floats | None, eps_host: Floats, top_face: Floats
) -> dict[str, Any]:
    edges = stop_band(a, thickness, radius, cover_gap, eps_host, top_face)
    return edges._asdict() | {"stop_width": fractional_width(edges.stop_lower, edges.stop_upper)}


def _extreme(a: Floats, thickness: Floats, radius: Floats, cover_gap: Floats | None, eps_host: Floats) -> Any:
    """Within these bounds, rounding in the layers' waves stays far below the model's own error."""
    extreme = outside(a, 1e-100, 1e100) | outside(thickness / a, 1e-2, 1e3) | exceeds(1e-6, radius / a)
    extreme = extreme | exceeds(eps_host, 1e4)
    return extreme if cover_gap is None else extreme | outside(cover_gap / thickness, 1e-4, 1e2)


STOPBAND = Model(
    name="pins.stopband",
    summary="Stop band of a bed of round or square pins, open or covered, by full-wave mode matching",
    inputs=(
        length("a", "period", "of the square lattice"),
        length("thickness", "pin height"),
        replace(length("wire_radius", "pin radius", "for round pins"), instead_of="pin_width"),
        replace(length("pin_width", "pin width", "for square pins, aligned with the lattice"), optional=True),
        replace(
            length("cover_gap", "gap under the cover", "of air, above the pins; left out, the top is open"),
            optional=True,
        ),
        replace(EPS_HOST, note="between the pins, relative to vacuum; 1 or more"),
    ),
    outputs=(
        Output(
            "stop_width",
            "1",
            "stop band's fractional width",
            "its edges' difference over their mean",
            accuracy=0.01,
        ),
        Output(
            "stop_lower",
            "Hz",
            "lower stop band edge",
            "the top of the lowest band, over all directions; NaN if the bands overlap",
        ),
        Output("stop_upper", "Hz", "upper stop band edge", "the bottom of the next band"),
        Output(
            "stop_lower_axis",
            "Hz",
            "lower stop band edge along an axis",
            "the top of the lowest band for a wave along one axis of the lattice, as papers often give it; "
            "NaN if the bands overlap there",
        ),
    ),
    prepare=_prepare,
    kernel=_stopband,
    limits=(
        Limit(
            "pins_touch",
            Status.INVALID,
            "the pins touch, or nearly: wire_radius must be below a/2, and pin_width below 0.847 a",
            lambda radius, a: radius >= 0.5 * a,
        ),
        Limit(
            "host_below_vacuum", Status.INVALID, "eps_host must be 1 or more", lambda eps_host: eps_host < 1.0
        ),
        Limit(
            "extreme_bed", Status.INVALID, "the bed's size or proportions are beyond floating point", _extreme
        ),
        Limit(
            "edge_not_found",
            Status.OUTSIDE_VALIDITY,
            "an edge lies above the frequencies that the model can reach, and is NaN",
        ),
        Limit(
            "wide_pins",
            Status.OUTSIDE_VALIDITY,
            "pin_width is over 0.6 a (0.4 a with an open top), where a square no longer acts as a circle",
            lambda pin_width, a, cover_gap: (
                pin_width is not None and exceeds(pin_width / a, 0.4 if cover_gap is None else 0.6)
            ),
        ),
        Limit(
            "pin_radius",
            Status.OUTSIDE_VALIDITY,
            "wire_radius is outside 0.005 a to 0.35 a, or pin_width is below 0.0085 a",
            lambda radius, pin_width, a: outside(radius / a, 0.005, 0.35 if pin_width is None else 0.5),
        ),
        Limit(
            "pin_height",
            Status.OUTSIDE_VALIDITY,
            "the pins' height is outside 0.5 a (1.3 a with an open top) to 20 a",
            lambda thickness, a, cover_gap: outside(thickness / a, 1.3 if cover_gap is None else 0.5, 20.0),
        ),
        Limit(
            "cover_distance",
            Status.OUTSIDE_VALIDITY,
            "cover_gap is outside 0.005 to 1 times the pins' height",
            lambda cover_gap, thickness: cover_gap is not None and outside(cover_gap / thickness, 0.005, 1.0),
        ),
    ),
    example={
        "a": "2 mm",
        "pin_width": "1 mm",
        "thickness": {"start": "1.5 mm", "stop": "6 mm", "num": 46},
        "cover_gap": {"start": "0.05 mm", "stop": "1.5 mm", "num": 41, "log": True},
    },
    references=(
        "F. W. Williams and D. Kennedy, Historic, recent and ongoing applications of the Wittrick-Williams "
        "algorithm, Computational Technology Reviews 2, 223 (2010), doi:10.4203/ctr.2.10",
    ),
    device=DEVICE,
)

MODELS = (STOPBAND,)
