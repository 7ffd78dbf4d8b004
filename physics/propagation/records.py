"""The inputs, outputs and limits of the `.propagation` and `.transmission` models, and of a usable band."""

from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats
from ..quantities import fractional_width, host_wavenumber, usable_band_outputs
from ..record import Input, Limit, Output, Status
from . import retrieval
from .phase import DECIBELS

RANGE = "k c < pi and k max(a, b) < 2 pi"
_INSIDE = 1.0 - 1e-9  # a round-number design on the end of that range is outside it
#: The work grows as the cube of the number of cells.
_MOST_CELLS = 200
#: Past this insertion loss, in dB, S21 is a difference of far larger terms. In a slab it stalls near 290 dB.
_DEEPEST = 200.0


def beyond_range(a: Floats, b: Floats, c: Floats, k: Floats) -> Booleans:
    """Whether planes a by b, c apart, reach their first Bragg resonance or grating lobe."""
    return k * np.maximum(np.maximum(a, b), 2.0 * c) >= 2.0 * np.pi * _INSIDE


TOO_HIGH = Limit(
    "frequency_too_high",
    Status.INVALID,
    f"the frequency is too high for this cell: the model needs {RANGE}",
    lambda a, b, c, frequency, eps_host: beyond_range(a, b, c, host_wavenumber(frequency, eps_host)),
)
BAND_TOO_HIGH = Limit("band_too_high", Status.INVALID, f"the lowest band leaves the model's range, {RANGE}")
SEARCH_FAILED = Limit("search_failed", Status.FAILED, "the search for the mode did not converge")

_BLOCH = Output(
    "q",
    "rad/m",
    "Bloch wavenumber",
    "of the least attenuated wave that carries power forward, so Im q <= 0; Re q < 0 is a backward wave",
    dtype=complex,
)
WAVE_OUTPUTS = (
    Output("attenuation", "1", "attenuation, dB a cell", "of the least attenuated wave"),
    _BLOCH,
    Output("backward", "1", "backward wave", "Re q < 0; it holds in parts of stop bands too", dtype=bool),
    Output("refractive_index", "1", "refractive index", "q over the wavenumber in vacuum", dtype=complex),
    Output("figure_of_merit", "1", "figure of merit", "|Re q/Im q|; infinite if Im q = 0"),
)


def wave_outputs(phase: Complexes, period: Floats, frequency: Floats) -> dict[str, Any]:
    """`WAVE_OUTPUTS` and the mask of `SEARCH_FAILED`, from the phase across a period."""
    q = phase / period
    return {
        "attenuation": DECIBELS * abs(phase.imag),
        "q": q,
        "backward": phase.real < 0,
        "refractive_index": q / host_wavenumber(frequency, np.ones(())),
        "figure_of_merit": np.where(phase.imag == 0, np.inf, abs(phase.real / phase.imag)),
        "search_failed": np.isnan(phase),
    }


def usable_outputs(losses: tuple[str, ...]) -> tuple[Output, ...]:
    """`usable_band_outputs`, and the part of that band in which the wave is backward."""
    note = "where the least attenuated wave is both backward and within max_attenuation"
    return (
        *usable_band_outputs(losses),
        *(
            Output(
                f"usable_backward_{edge}",
                "Hz",
                f"{edge} edge of the usable backward band",
                note,
                only_if=losses,
            )
            for edge in ("lower", "upper")
        ),
    )


def usable_values(found: Floats, per_hertz: Floats) -> dict[str, Any]:
    """`usable_outputs`, from what `usable_band` gave along a first axis."""
    lower, upper, backward_lower, backward_upper = (k / per_hertz for k in found[1:])
    return {
        "least_attenuation": found[0],
        "usable_lower": lower,
        "usable_upper": upper,
        "usable_bandwidth": np.nan_to_num(fractional_width(lower, upper)),
        "usable_backward_lower": backward_lower,
        "usable_backward_upper": backward_upper,
    }


CELLS = Input("cells", "1", "number of cells", f"a whole number up to {_MOST_CELLS}", domain="positive")
_UNIFORM = "of the uniform slab that has the same S-parameters"
RETRIEVED_OUTPUTS = (
    Output("eps_retrieved", "1", "retrieved permittivity", f"{_UNIFORM}; relative to vacuum", dtype=complex),
    Output("mu_retrieved", "1", "retrieved permeability", _UNIFORM, dtype=complex),
    Output("q_retrieved", "rad/m", "retrieved wavenumber", _UNIFORM, dtype=complex),
)
SAMPLE_LIMITS = (
    Limit(
        "cell_count",
        Status.INVALID,
        f"cells is not a whole number from 1 to {_MOST_CELLS}",
        lambda cells: (abs(cells - np.round(cells)) > 1e-9 * cells) | (np.round(cells) > _MOST_CELLS),
    ),
    Limit("trapped_mode", Status.SINGULAR, "the lossless sample traps a mode at exactly this frequency"),
    Limit(
        "opaque_sample",
        Status.OUTSIDE_VALIDITY,
        f"the insertion loss exceeds {_DEEPEST:g} dB, so rounding may hide S21",
    ),
    SEARCH_FAILED,
)


def sample_outputs(ports: str) -> tuple[Output, ...]:
    """The outputs of a `.transmission` model. ``ports`` says what feeds it, for Touchstone files too."""
    faces = "the reference planes are the sample's faces, c/2 outside its first and last scatterers"
    return (
        Output("s21", "1", "S21", "equal to S12; a ratio of transverse electric fields", dtype=complex),
        Output("s11", "1", "S11", f"equal to S22; {ports}; {faces}", dtype=complex),
        Output("insertion_loss", "1", "insertion loss, dB", "-20 log10 |S21|"),
        Output("return_loss", "1", "return loss, dB", "-20 log10 |S11|"),
        Output("absorption", "1", "absorbed share of the power", "1 - |S11|^2 - |S21|^2"),
        *RETRIEVED_OUTPUTS,
        _BLOCH,
    )


def power_values(s11: Complexes, s21: Complexes) -> dict[str, Any]:
    """The S-parameters, and the outputs that their magnitudes give."""
    reflected, passed = abs(s11), abs(s21)
    return {
        "s11": s11,
        "s21": s21,
        "insertion_loss": -DECIBELS * np.log(passed),
        "return_loss": -DECIBELS * np.log(reflected),
        "absorption": 1 - reflected**2 - passed**2,
    }


def sample_values(
    found: Complexes, cells: Floats, period: Floats, port: retrieval.Port, magnetic_mode: bool = False
) -> dict[str, Any]:
    """`sample_outputs` and the masks of `SAMPLE_LIMITS`, from S11, S21 and the Bloch phase on a first axis.

    The retrieval takes the branch nearest to the Bloch wave. ``magnetic_mode`` tells that the ports are TM.
    """
    s11, s21, phase = found
    slab = retrieval.invert(s11, s21)
    q = retrieval.nearest_branch(slab.phase, phase * cells) / (cells * period)
    medium = retrieval.transverse_magnetic if magnetic_mode else retrieval.transverse_electric
    eps, mu = medium(slab.impedance, q, port)
    powers = power_values(s11, s21)
    return powers | {
        "eps_retrieved": eps,
        "mu_retrieved": mu,
        "q_retrieved": q,
        "q": phase / period,
        "trapped_mode": ~np.isfinite(s11 + s21),
        "opaque_sample": powers["insertion_loss"] > _DEEPEST,
        "search_failed": np.isnan(phase),
    }
