"""The models of a chain of resonant scatterers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...physics.compiled import Booleans, Floats
from ...physics.constants import C0
from ...physics.dipoles import chain
from ...physics.dipoles.guided import Interaction, Modes
from ...physics.dipoles.scatterers import host_frequency, host_wavenumber
from ..record import Limit, Model, Output, Status
from .common import BAND_OUTPUTS, EPS_HOST, FREQUENCY, MODE_OUTPUTS, length, max_modes, option, wavenumber
from .scatterer import (
    OVERFLOW,
    SCATTERER_INPUTS,
    SCATTERER_LIMITS,
    SCATTERER_OUTPUTS,
    WAVEGUIDE_PAPER,
    fit_limits,
    prepare_scatterer,
)

INTERACTION = Output(
    "interaction",
    "1/m^3",
    "interaction constant",
    "the field of all other dipoles at one of them, per unit moment; fields vary as exp(jwt)",
    dtype=complex,
)
LIGHT_LINE = Limit("light_line", Status.SINGULAR, "the interaction constant is infinite on a light line")
SUPERLUMINAL = Limit(
    "superluminal",
    Status.OUTSIDE_VALIDITY,
    "a group velocity exceeds the host's speed of light: the scatterers are too strong for their spacing",
)
GUIDED_OUTPUTS = (
    replace(MODE_OUTPUTS[0], note="ascending, from the light line to the edge of the zone"),
    *MODE_OUTPUTS[1:],
    *SCATTERER_OUTPUTS,
)

_CHAIN = (
    length("a", "period"),
    option("orientation", "orientation", "longitudinal", "transverse", note="of the dipoles to the chain"),
)
_Q = wavenumber("q", "wavenumber along the chain")
_LIMITS = (*SCATTERER_LIMITS, *fit_limits("period_along", ("period_across",)), OVERFLOW)


def interaction_outputs(found: Interaction) -> dict[str, Any]:
    return {"interaction": found.value, LIGHT_LINE.name: found.singular, OVERFLOW.name: found.extreme}


def guided_outputs(found: Modes, eps_host: Floats) -> dict[str, Any]:
    return {
        "q": found.q,
        "group_velocity": found.velocity * np.expand_dims(C0 / np.sqrt(eps_host), -1),
        "mode_count": found.total,
        SUPERLUMINAL.name: (abs(found.velocity) > 1 + 1e-9).any(axis=-1),
        OVERFLOW.name: found.extreme,
    }


def _prepare(a: Floats, orientation: str, eps_host: Floats, **values: Any) -> dict[str, Any]:
    found = prepare_scatterer(eps_host=eps_host, **values)
    free = np.array(np.inf)
    along, across = (free, a) if orientation == "transverse" else (a, free)
    k0 = host_wavenumber(found["f0"], eps_host)
    return found | {"period_along": along, "period_across": across, "k0": k0}


def _strong(a: Floats, orientation: str, strength: Floats) -> Booleans:
    return chain.strong(a, strength, orientation == "transverse")


def _interaction(
    a: Floats, orientation: str, frequency: Floats, q: Floats, eps_host: Floats
) -> dict[str, Any]:
    k = host_wavenumber(frequency, eps_host)
    return interaction_outputs(chain.interaction(a, k, q, orientation == "transverse"))


def _bands(
    a: Floats, orientation: str, k0: Floats, strength: Floats, q: Floats, eps_host: Floats
) -> dict[str, Any]:
    k, extreme = chain.bands(a, k0, strength, q, orientation == "transverse")
    return {"frequency": host_frequency(k, eps_host), OVERFLOW.name: extreme}


def _dispersion(
    a: Floats,
    orientation: str,
    k0: Floats,
    strength: Floats,
    frequency: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k = host_wavenumber(frequency, eps_host)
    return guided_outputs(
        chain.dispersion(a, k0, strength, k, orientation == "transverse", max_modes), eps_host
    )


def _passband(a: Floats, orientation: str, k0: Floats, strength: Floats, eps_host: Floats) -> dict[str, Any]:
    band = chain.passband(a, k0, strength, orientation == "transverse")
    lower, upper, turn = (host_frequency(k, eps_host) for k in (band.lower, band.upper, band.backward))
    backward = ~np.isnan(turn)
    return {
        "bandwidth": 2 * (upper - lower) / (upper + lower),
        "band_lower": lower,
        "band_upper": upper,
        "backward": backward,
        "backward_lower": turn,
        "backward_upper": np.where(backward, upper, np.nan),
        OVERFLOW.name: band.extreme,
    }


_STRONG = Limit(
    "strong_coupling",
    Status.OUTSIDE_VALIDITY,
    "strength is so large beside a^3 that the branch may fold over in frequency, which is unphysical",
    _strong,
)

# The chain of the paper's figure 6: k0 a = 1 and strength = 0.1 a^3.
_PAPER_CHAIN = {
    "a": "10 mm",
    "orientation": ["longitudinal", "transverse"],
    "scatterer": "lorentz",
    "f0": "4.7713 GHz",
    "strength": "100 mm^3",
}

MODELS = (
    Model(
        "chain.interaction",
        "Interaction constant of a chain of point dipoles",
        inputs=(*_CHAIN, EPS_HOST, FREQUENCY, _Q),
        outputs=(INTERACTION,),
        kernel=_interaction,
        limits=(OVERFLOW, LIGHT_LINE),
        example={
            "a": "10 mm",
            "orientation": "transverse",
            "frequency": {"start": "0.1 GHz", "stop": "15 GHz", "num": 150},
            "q": {"start": 0, "stop": 314, "num": 158},
        },
        references=(WAVEGUIDE_PAPER,),
    ),
    Model(
        "chain.bands",
        "Frequency of the wave that a chain of resonant scatterers guides at a given wavenumber",
        inputs=(*_CHAIN, *SCATTERER_INPUTS, EPS_HOST, _Q),
        outputs=(Output("frequency", "Hz", "frequency", "NaN where no wave is guided"), *SCATTERER_OUTPUTS),
        kernel=_bands,
        limits=(*_LIMITS, _STRONG),
        prepare=_prepare,
        example=_PAPER_CHAIN | {"q": {"start": 96, "stop": 314, "num": 219}},
        references=(WAVEGUIDE_PAPER,),
    ),
    Model(
        "chain.dispersion",
        "Wavenumbers and group velocities of the waves that a chain of resonant scatterers guides",
        inputs=(*_CHAIN, *SCATTERER_INPUTS, EPS_HOST, FREQUENCY, max_modes()),
        outputs=GUIDED_OUTPUTS,
        kernel=_dispersion,
        limits=(*_LIMITS, _STRONG, SUPERLUMINAL),
        prepare=_prepare,
        example=_PAPER_CHAIN | {"frequency": {"start": "4.65 GHz", "stop": "4.9 GHz", "num": 501}},
        references=(WAVEGUIDE_PAPER,),
    ),
    Model(
        "chain.passband",
        "Band edges of a chain of resonant scatterers, and where its wave is backward",
        inputs=(*_CHAIN, *SCATTERER_INPUTS, EPS_HOST),
        outputs=(*BAND_OUTPUTS, *SCATTERER_OUTPUTS),
        kernel=_passband,
        limits=(*_LIMITS, _STRONG),
        prepare=_prepare,
        example={
            "orientation": "longitudinal",
            "scatterer": "bc_srr",
            "ring_gap": "0.2 mm",
            "strip_width": "0.5 mm",
            "a": {"start": "7.5 mm", "stop": "15 mm", "num": 76},
            "ring_radius": {"start": "1 mm", "stop": "2.5 mm", "num": 61},
        },
        references=(WAVEGUIDE_PAPER,),
    ),
)
