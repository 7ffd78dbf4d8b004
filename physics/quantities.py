"""Inputs, outputs and formulas that several families share, so that one word means one thing."""

from typing import Any

import numpy as np

from .constants import C0
from .numerics.compiled import Floats
from .record import Dimension, Input, Limit, Output, Status

HOMOGENIZATION_PAPER = (
    "P. A. Belov and C. R. Simovski, Homogenization of electromagnetic crystals formed by uniaxial "
    "resonant scatterers (2005)"
)


def host_wavenumber(frequency: Floats, eps: Floats) -> Floats:
    """k in rad/m, for a frequency in Hz."""
    return 2 * np.pi / C0 * np.sqrt(eps) * frequency


def host_frequency(k: Floats, eps: Floats) -> Floats:
    """The inverse of `host_wavenumber`."""
    return C0 / (2 * np.pi) / np.sqrt(eps) * k


def fractional_width(lower: Any, upper: Any) -> Any:
    """The difference of a band's edges over their mean."""
    return 2 * (upper - lower) / (upper + lower)


def length(name: str, long_name: str, note: str = "") -> Input:
    return Input(name, "m", long_name, note, domain="positive")


def wavenumber(name: str, long_name: str, note: str = "") -> Input:
    return Input(name, "rad/m", long_name, note, inner=True)


def option(name: str, long_name: str, *labels: str, default: str | None = None, note: str = "") -> Input:
    return Input(name, "", long_name, note, options=labels, default=default)


def max_modes(default: int = 4) -> Input:
    note = "length of the mode dimension; mode_count tells if there are more"
    return Input("max_modes", "1", "modes kept", note, dtype=int, domain="positive", default=default)


A = length("a", "period along x")
B = length("b", "period along y")
C = length("c", "period along z")
QX = wavenumber("qx", "wave vector along x")
QY = wavenumber("qy", "wave vector along y")
QZ = wavenumber("qz", "wave vector along z")
FREQUENCY = Input("frequency", "Hz", "frequency", domain="positive", inner=True)
EPS_HOST = Input("eps_host", "1", "host permittivity", "relative to vacuum", domain="positive", default=1.0)

MODE = Dimension("mode", "max_modes")
MODE_COUNT = Output("mode_count", "1", "number of modes", "all of them, even past max_modes", dtype=int)
MODE_OUTPUTS = (
    Output("q", "rad/m", "wavenumber", "ascending, from 0 to the edge of the zone", dims=(MODE,)),
    Output("group_velocity", "m/s", "group velocity", "along q; negative for a backward wave", dims=(MODE,)),
    MODE_COUNT,
)

BAND_OUTPUTS = (
    Output("bandwidth", "1", "fractional bandwidth", "the difference of the band's edges over their mean"),
    Output("band_lower", "Hz", "lower band edge"),
    Output("band_upper", "Hz", "upper band edge"),
    Output("backward", "1", "backward wave", "the branch falls somewhere", dtype=bool),
    Output("backward_lower", "Hz", "lower edge of the backward band"),
    Output("backward_upper", "Hz", "upper edge of the backward band"),
)

OVERFLOW = Limit("overflow", Status.INVALID, "the inputs are too extreme for floating-point numbers")


def band_outputs(
    lower: Floats, upper: Floats, backward_lower: Floats, backward_upper: Floats
) -> dict[str, Any]:
    """`BAND_OUTPUTS`, from the edges of a band and of its falling part, which are NaN if it has none."""
    return {
        "bandwidth": fractional_width(lower, upper),
        "band_lower": lower,
        "band_upper": upper,
        "backward": ~np.isnan(backward_lower),
        "backward_lower": backward_lower,
        "backward_upper": backward_upper,
    }
