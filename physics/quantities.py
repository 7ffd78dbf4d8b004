"""Inputs, outputs and formulas that several families share, so that one word means one thing."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from .constants import C0
from .numerics.compiled import Floats
from .record import Dimension, Input, Limit, Output, Status

HOMOGENIZATION_PAPER = (
    "P. A. Belov and C. R. Simovski, Homogenization of electromagnetic crystals formed by uniaxial "
    "resonant scatterers, Phys. Rev. E 72, 026615 (2005)"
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


@register_jitable(error_model="numpy")
def edge_cutoff(thickness: Any, skin_depth: Any) -> Any:
    """How near to a flat strip's edge its current stops crowding. It is fitted to single strips."""
    x = thickness / skin_depth
    return 1.55 * thickness + 5.7 * skin_depth / (x * (1.0 + (x / 1.4) ** 2))


def exceeds(value: Any, bound: Any) -> Any:
    """Where a value is above a positive bound by more than the rounding of its units."""
    return value > bound * (1.0 + 1e-9)


def outside(value: Any, least: Any, most: Any) -> Any:
    """Where a value is out of a positive range by more than the rounding of its units."""
    return exceeds(value, most) | exceeds(least, value)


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


CONDUCTIVITY = Input(
    "conductivity",
    "S/m",
    "metal conductivity",
    "copper has 5.8e7; lower it to allow for roughness and plating",
    domain="positive",
    optional=True,
)
METAL_THICKNESS = Input(
    "metal_thickness", "m", "metal thickness", domain="positive", optional=True, needs="conductivity"
)
LOSS_TANGENT = Input(
    "substrate_loss_tangent",
    "1",
    "substrate loss tangent",
    domain="nonnegative",
    optional=True,
    needs="substrate_eps",
)


def max_attenuation(losses: tuple[str, ...]) -> Input:
    """The input that bounds the usable band, in a model with those loss inputs."""
    words = "greatest attenuation, dB a cell", "the most that counts as usable"
    return Input("max_attenuation", "1", *words, domain="positive", default=1.0, only_if=losses)


def usable_band_outputs(losses: tuple[str, ...]) -> tuple[Output, ...]:
    """What loss leaves of a band, in a model with those loss inputs."""
    within = "of the frequencies within max_attenuation; NaN if there are none"
    return (
        Output("least_attenuation", "1", "least attenuation, dB a cell", "within the band", only_if=losses),
        Output("usable_lower", "Hz", "lower edge of the usable band", within, only_if=losses),
        Output("usable_upper", "Hz", "upper edge of the usable band", within, only_if=losses),
        Output(
            "usable_bandwidth", "1", "usable fractional bandwidth", "0 if nothing is usable", only_if=losses
        ),
    )
