"""The lattice of wires and split rings: its dominant mode, and its left-handed band."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Floats
from ..propagation.records import (
    BAND_TOO_HIGH,
    CELLS,
    SAMPLE_LIMITS,
    SEARCH_FAILED,
    TOO_HIGH,
    WAVE_OUTPUTS,
    sample_outputs,
    sample_values,
    usable_outputs,
    usable_values,
    wave_outputs,
)
from ..propagation.retrieval import Port
from ..quantities import (
    BAND_OUTPUTS,
    FREQUENCY,
    fractional_width,
    host_wavenumber,
    max_attenuation,
)
from ..record import Limit, Model, Output, Status
from ..scatterers.light_speed import too_fast
from ..scatterers.loss_records import LOSS_LIMITS, QUALITY_FACTOR
from ..scatterers.models import (
    RING_PAPER,
    SCATTERER_OUTPUTS,
    revised,
)
from ..scatterers.resonance import detuning
from ..wires.loss import skin_depth
from . import band, lossy, modes, stack
from .design import (
    ALL_LOSS_INPUTS,
    ALL_LOSSES,
    EXTREME,
    INPUTS,
    LIMITS,
    RING,
    RING_LOSSES,
    per_hertz,
    prepare,
)
from .device import DEVICE
from .speed import fast_waves


def _dispersion(
    coupling: str,
    a: Floats,
    b: Floats,
    c: Floats,
    wire_radius: Floats,
    f0: Floats,
    strength: Floats,
    eps_host: Floats,
    frequency: Floats,
) -> dict[str, Any]:
    k = frequency * per_hertz(c, eps_host)
    mode = modes.dispersion(
        coupling == "exact", a / c, b / c, wire_radius / c, strength / c / c / c, k, detuning(frequency, f0)
    )
    return {
        "q_real": mode.q_real / c,
        "q_imag": mode.q_imag / c,
        "mode_class": mode.mode_class,
        "eps": eps_host * mode.eps,
        "mu": mode.mu,
        "group_velocity": C0 / np.sqrt(eps_host) * mode.group_velocity,
        "valid": (mode.mode_class <= modes.EVANESCENT) & (np.hypot(mode.q_real, mode.q_imag) <= np.pi / 2.0),
        "pole": np.isinf(mode.q_imag) | np.isinf(mode.eps) | np.isinf(mode.mu),
        "search_failed": mode.mode_class == 0,
        "superluminal": too_fast(mode.group_velocity[..., None]),
    }


def _passband(
    coupling: str,
    a: Floats,
    b: Floats,
    c: Floats,
    wire_radius: Floats,
    f0: Floats,
    strength: Floats,
    eps_host: Floats,
    loss: Floats,
    wire_conductivity: Floats | None,
    max_attenuation: Floats | None,
) -> dict[str, Any]:
    scale = per_hertz(c, eps_host)
    found = band.passband(
        coupling == "exact", a / c, b / c, wire_radius / c, f0 * scale, strength / c / c / c
    )
    values = {name: k / scale for name, k in found._asdict().items()} | {
        "bandwidth": fractional_width(found.band_lower, found.band_upper),
        "backward": ~np.isnan(found.backward_lower),
        "band_too_high": np.isinf(found.band_upper),
        "search_failed": np.isnan(found.band_upper),
    }
    lattice = _scaled_lattice(a, b, c, wire_radius, f0, strength, eps_host, loss, wire_conductivity)
    values |= fast_waves(coupling == "exact", lattice, found.band_upper, found.band_lower)
    if max_attenuation is None:
        return values
    usable = lossy.usable(coupling == "exact", lattice, found, max_attenuation)
    lost = values["backward"] & np.isfinite(found.band_upper) & np.isnan(usable[0])
    return values | usable_values(usable, scale) | {"search_failed": values["search_failed"] | lost}


def _range(name: str, what: str, note: str) -> tuple[Output, ...]:
    return tuple(
        Output(f"{name}_{edge}", "Hz", f"{edge} edge of the {what}", note) for edge in ("lower", "upper")
    )


def _scaled_lattice(
    a: Floats,
    b: Floats,
    c: Floats,
    wire_radius: Floats,
    f0: Floats,
    strength: Floats,
    eps_host: Floats,
    loss: Floats,
    wire_conductivity: Floats | None,
    **_others: Any,
) -> lossy.Lattice:
    """A design in the units of the kernels."""
    scale, conductivity = (
        per_hertz(c, eps_host),
        np.array(np.inf) if wire_conductivity is None else wire_conductivity,
    )
    depths = wire_radius / skin_depth(conductivity, 1 / scale)
    return lossy.Lattice(a / c, b / c, wire_radius / c, f0 * scale, strength / c / c / c, loss, depths)


def _propagation(coupling: str, frequency: Floats, **design: Any) -> dict[str, Any]:
    k = frequency * per_hertz(design["c"], design["eps_host"])
    point = (coupling == "exact", _scaled_lattice(**design), k)
    phase, mu = lossy.waves(*point)
    eps = design["eps_host"] * (phase / k) ** 2 / mu
    pole = np.isfinite(phase) & ~np.isfinite(eps + mu)
    return (
        wave_outputs(phase, design["c"], frequency)
        | fast_waves(*point)
        | {"eps": eps, "mu": mu, "pole": pole}
    )


def _transmission(coupling: str, cells: Floats, frequency: Floats, **design: Any) -> dict[str, Any]:
    k = frequency * per_hertz(design["c"], design["eps_host"])
    point = (coupling == "exact", _scaled_lattice(**design), k)
    port = Port(host_wavenumber(frequency, np.ones(())), np.zeros(()), design["eps_host"])
    return sample_values(stack.transmission(*point, cells), cells, design["c"], port) | fast_waves(*point)


_PROPAGATING = "of one Bloch mode, from cell-averaged fields; NaN unless it propagates"

_MODELS = (
    Model(
        "wire_srr.dispersion",
        "The least attenuated mode of a lattice of wires and split rings, with its eps and mu",
        inputs=(*INPUTS, FREQUENCY),
        outputs=(
            Output("q_real", "rad/m", "phase constant", "from 0 to pi/c; mode_class gives the direction"),
            Output("q_imag", "rad/m", "attenuation constant", "zero or positive"),
            Output(
                "mode_class",
                "1",
                "kind of mode",
                "by root and slope, not by sign of eps",
                classes=modes.CLASSES,
            ),
            Output("eps", "1", "permittivity xx", f"relative to vacuum, {_PROPAGATING}"),
            Output("mu", "1", "permeability yy", _PROPAGATING),
            Output("group_velocity", "m/s", "group velocity", "along q; negative for a backward wave"),
            Output(
                "valid",
                "1",
                "homogenization holds",
                "not staggered or complex, and |q| c <= pi/2",
                dtype=bool,
            ),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_dispersion,
        limits=(
            *LIMITS,
            TOO_HIGH,
            EXTREME,
            Limit("pole", Status.SINGULAR, "the attenuation, eps or mu is infinite at this frequency"),
            SEARCH_FAILED,
        ),
        prepare=prepare,
        example={
            **RING,
            "ring_gap": "0.1 mm",
            "a": "8 mm",
            "b": "8 mm",
            "c": {"start": "5 mm", "stop": "12 mm", "num": 57},
            "wire_radius": "0.2 mm",
            "frequency": {"start": "5.8 GHz", "stop": "6.3 GHz", "num": 241},
        },
        references=(RING_PAPER,),
        device=DEVICE,
    ),
    Model(
        "wire_srr.passband",
        "The lowest band of a lattice of wires and split rings: where it is backward and double-negative",
        inputs=(*INPUTS, *ALL_LOSS_INPUTS, max_attenuation(ALL_LOSSES)),
        outputs=(
            *BAND_OUTPUTS,
            Output(
                "plasma_frequency", "Hz", "plasma frequency", "of the wires alone, with the same coupling"
            ),
            *_range(
                "staggered", "staggered stop band", "just below the backward band; it cannot be homogenized"
            ),
            *_range(
                "negative", "double-negative band", "the part of the backward band with eps < 0 and mu < 0"
            ),
            *(
                replace(item, note="within the backward band; NaN if there is none")
                if item.name == "least_attenuation"
                else item
                for item in usable_outputs(ALL_LOSSES)
            ),
            *SCATTERER_OUTPUTS,
            replace(QUALITY_FACTOR, only_if=RING_LOSSES),
        ),
        kernel=_passband,
        limits=(
            *LIMITS,
            EXTREME,
            BAND_TOO_HIGH,
            SEARCH_FAILED,
            *LOSS_LIMITS,
        ),
        prepare=prepare,
        example={
            **RING,
            "a": "8 mm",
            "b": "8 mm",
            "c": "8 mm",
            "wire_radius": {"start": "0.01 mm", "stop": "0.5 mm", "num": 30, "log": True},
            "ring_gap": {"start": "0.04 mm", "stop": "0.5 mm", "num": 47},
        },
        references=(RING_PAPER,),
        warm_up=({"wire_conductivity": 5.8e7},),
        device=DEVICE,
    ),
)

_LOSSY_LIMITS = (*LIMITS, *LOSS_LIMITS, TOO_HIGH, EXTREME)
_ONE_MODE = "of one Bloch mode, from cell-averaged fields, so its imaginary part may be positive"
_COPPER = {
    **RING,
    "ring_gap": "0.1 mm",
    "conductivity": 5.8e7,
    "metal_thickness": "35 um",
    "a": "8 mm",
    "b": "8 mm",
    "c": "8 mm",
    "wire_radius": "0.2 mm",
    "wire_conductivity": 5.8e7,
    "frequency": {"start": "5.8 GHz", "stop": "6.3 GHz", "num": 501},
}

_PROPAGATION = Model(
    "wire_srr.propagation",
    "Complex wavenumber, attenuation, eps and mu of a lattice of lossy wires and split rings",
    inputs=(*INPUTS, *ALL_LOSS_INPUTS, FREQUENCY),
    outputs=(
        *WAVE_OUTPUTS,
        Output("eps", "1", "permittivity xx", f"relative to vacuum, {_ONE_MODE}", dtype=complex),
        Output("mu", "1", "permeability yy", _ONE_MODE, dtype=complex),
        *SCATTERER_OUTPUTS,
        QUALITY_FACTOR,
    ),
    kernel=_propagation,
    limits=(
        *_LOSSY_LIMITS,
        Limit("pole", Status.SINGULAR, "eps or mu is infinite at this frequency"),
        SEARCH_FAILED,
    ),
    prepare=prepare,
    example=_COPPER,
    references=(RING_PAPER,),
    device=DEVICE,
)

_TRANSMISSION = Model(
    "wire_srr.transmission",
    "S-parameters of a slab of wires and split rings, and the eps and mu retrieved from them",
    inputs=(*INPUTS, *ALL_LOSS_INPUTS, CELLS, FREQUENCY),
    outputs=(
        *sample_outputs("each port is a plane wave in the host, at normal incidence with E along the wires"),
        *SCATTERER_OUTPUTS,
        QUALITY_FACTOR,
    ),
    kernel=_transmission,
    limits=(*_LOSSY_LIMITS, *SAMPLE_LIMITS),
    prepare=prepare,
    example={**_COPPER, "cells": 3},
    references=(RING_PAPER,),
    device=DEVICE,
)

_CORRECTION = "thick wires, and boards that load the wires, are no longer ok"

MODELS = (*(revised(model, _CORRECTION) for model in _MODELS), _PROPAGATION, _TRANSMISSION)
