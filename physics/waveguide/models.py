"""The models of a rectangular metal guide that is loaded with a row of resonant dipoles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..lattice import bloch, stack
from ..lattice.bloch import Row
from ..lattice.limits import (
    FREQUENCY_LIMIT,
    LOST_BAND,
    MODE_LIMITS,
    OBLONG_CELL,
    fast_waves,
    mode_outputs,
    phase_limit,
    shortest_period,
    too_oblong,
)
from ..numerics.compiled import Booleans, Floats
from ..propagation.records import (
    BAND_TOO_HIGH,
    CELLS,
    SAMPLE_LIMITS,
    SEARCH_FAILED,
    TOO_HIGH,
    WAVE_OUTPUTS,
    beyond_range,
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
    MODE_OUTPUTS,
    band_outputs,
    host_wavenumber,
    max_attenuation,
    max_modes,
    wavenumber,
)
from ..record import Input, Limit, Model, Output, Status
from ..scatterers.examples import COPPER, LOSS_TANGENTS
from ..scatterers.light_speed import superluminal_band
from ..scatterers.loss_records import LOSS_INPUTS, LOSS_LIMITS, LOSSES, QUALITY_FACTOR, QUALITY_IF_LOSSY
from ..scatterers.models import (
    SCATTERER_OUTPUTS,
    WAVEGUIDE_PAPER,
    revised,
)
from ..scatterers.real_rings import METAL_MOVES_BAND, metal_moves_band
from . import images
from .design import DESIGN, GUIDE, LIMITS, prepare
from .device import DEVICE, PRINTED_PASSBAND, PRINTED_PROPAGATION, PRINTED_TRANSMISSION
from .images import LOADINGS, speeds


def _bands(
    loading: str, a: Floats, b: Floats, c: Floats, f0: Floats, strength: Floats, q: Floats, eps_host: Floats
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    k = images.band(LOADINGS[loading], a, b, c, f0 * per_hertz, strength, q)
    fast = fast_waves(
        partial(images.speeds, loading), a=a, b=b, c=c, k0=f0 * per_hertz, strength=strength, k=k
    )
    return {"frequency": k / per_hertz, "lost_band": np.isnan(k), "superluminal": fast}


def _dispersion(
    loading: str,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    point = (LOADINGS[loading], a, b, c, k0, strength, k)
    found = mode_outputs(images.modes(*point, max_modes), eps_host)
    return found | {"q_effective": images.effective_wavenumber(*point)}


def _passband(
    loading: str,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    loss: Floats,
    eps_host: Floats,
    max_attenuation: Floats | None,
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    design = {"a": a, "b": b, "c": c, "k0": f0 * per_hertz, "strength": strength}
    found = images.passband(LOADINGS[loading], **design)
    speeds = partial(images.speeds, loading)
    usable = {}
    if max_attenuation is not None:
        row = Row.of(a, b, c, f0 * per_hertz, strength, loss)
        usable = _usable_band(loading, row, [k * c for k in found], max_attenuation, per_hertz * c)
    lower, upper, backward_lower, backward_upper = (k / per_hertz for k in found)
    cutoff, centre = np.pi / np.maximum(a, b) / per_hertz, (lower + upper) / 2
    return (
        band_outputs(lower, upper, backward_lower, backward_upper)
        | usable
        | {
            "cutoff": cutoff,
            "below_cutoff": upper < cutoff * (1 - 1e-14),  # a band can end on the cut-off itself
            "miniaturization": cutoff / centre,
            "lost_band": np.isnan(centre),
            "superluminal": superluminal_band(
                speeds, shortest_period(a, b, c), found[0], k=found[1], **design
            ),
        }
    )


def _oblong_and_lossy(a: Floats, b: Floats, c: Floats, max_attenuation: Floats | None) -> Any:
    return max_attenuation is not None and too_oblong(a, b, c)


def _usable_band(
    loading: str, row: bloch.Row, band: Sequence[Floats], limit: Floats, per_hertz: Floats
) -> dict[str, Any]:
    """The outputs and masks that loss adds to `waveguide.passband`. Wavenumbers are in units of 1/c."""
    too_high = beyond_range(row.a, row.b, np.ones(()), band[1])
    band = [np.where(too_high, np.nan, k) for k in band]
    found = bloch.usable(row, band, limit, *LOADINGS[loading].planes)
    masks = {"band_too_high": too_high, "search_failed": np.isnan(found[0]) & ~np.isnan(band[0])}
    return usable_values(found, per_hertz) | masks


def _propagation(
    loading: str,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    loss: Floats,
    frequency: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    phase = bloch.phase(bloch.Row.of(a, b, c, k0, strength, loss), k * c, *LOADINGS[loading].planes)
    fast = fast_waves(partial(speeds, loading), a=a, b=b, c=c, k0=k0, strength=strength, k=k)
    return wave_outputs(phase, c, frequency) | {"superluminal": fast}


def _port(loading: str, a: Floats, b: Floats, frequency: Floats, eps_feed: Floats) -> Port:
    """TE10 for a magnetic dipole across the guide, and TE01 for an electric one."""
    side = a if loading.startswith("magnetic") else b
    return Port(host_wavenumber(frequency, np.ones(())), np.pi / side, eps_feed)


def _feed_cut_off(loading: str, a: Floats, b: Floats, frequency: Floats, eps_feed: Floats) -> Booleans:
    return host_wavenumber(frequency, eps_feed) <= _port(loading, a, b, frequency, eps_feed).across * (
        1 + 1e-9
    )


def _overmoded(loading: str, a: Floats, b: Floats, frequency: Floats, eps_feed: Floats) -> Booleans:
    """A dipole on the axis excites only the modes with the port's symmetry: TE30 and TE12 come next."""
    side, other = (a, b) if loading.startswith("magnetic") else (b, a)
    return host_wavenumber(frequency, eps_feed) > np.pi * np.minimum(3 / side, np.hypot(1 / side, 2 / other))


def _transmission(
    loading: str,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    loss: Floats,
    cells: Floats,
    eps_feed: Floats,
    frequency: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    row, (sx, sy, _) = bloch.Row.of(a, b, c, k0, strength, loss), LOADINGS[loading].planes
    found = stack.transmission(row, k * c, cells, sx, sy, eps_feed / eps_host, loading.startswith("magnetic"))
    fast = fast_waves(partial(speeds, loading), a=a, b=b, c=c, k0=k0, strength=strength, k=k)
    return sample_values(found, cells, c, _port(loading, a, b, frequency, eps_feed)) | {"superluminal": fast}


_MODELS = (
    Model(
        "waveguide.bands",
        "Frequency of the lowest band of a loaded metal guide, at a wavenumber",
        inputs=(*DESIGN, wavenumber("q", "wavenumber", "along the guide")),
        outputs=(Output("frequency", "Hz", "frequency", "of the lowest band"), *SCATTERER_OUTPUTS),
        kernel=_bands,
        limits=(*LIMITS, phase_limit(("q", "c")), LOST_BAND),
        prepare=prepare,
        example={
            **GUIDE,
            "a": ["8 mm", "10 mm", "12 mm"],
            "loading": "magnetic_transverse",
            "q": {"start": "0 rad/m", "stop": "314 rad/m", "num": 158},
        },
        references=(WAVEGUIDE_PAPER,),
        device=DEVICE,
    ),
    Model(
        "waveguide.dispersion",
        "Wavenumbers and group velocities in a loaded metal guide, beside those of a filled one",
        inputs=(*DESIGN, FREQUENCY, max_modes()),
        outputs=(
            *MODE_OUTPUTS,
            Output(
                "q_effective",
                "rad/m",
                "wavenumber, Clausius-Mossotti",
                "in a guide filled with that medium; NaN if imaginary, and for magnetic_longitudinal",
            ),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_dispersion,
        limits=(*LIMITS, FREQUENCY_LIMIT, *MODE_LIMITS),
        prepare=prepare,
        example={
            **GUIDE,
            "loading": "magnetic_transverse",
            "frequency": {"start": "4.7 GHz", "stop": "4.95 GHz", "num": 601},
        },
        references=(WAVEGUIDE_PAPER,),
        device=DEVICE,
    ),
    Model(
        "waveguide.passband",
        "Edges and width of the lowest band of a loaded metal guide, and whether its wave is backward",
        inputs=(*DESIGN, *LOSS_INPUTS, max_attenuation(LOSSES)),
        outputs=(
            *BAND_OUTPUTS,
            Output("cutoff", "Hz", "cut-off frequency", "of the guide with the host alone"),
            Output("below_cutoff", "1", "below cut-off", "the whole band lies below it", dtype=bool),
            Output("miniaturization", "1", "miniaturization", "the cut-off over the centre of the band"),
            *usable_outputs(LOSSES),
            *SCATTERER_OUTPUTS,
            QUALITY_IF_LOSSY,
        ),
        kernel=_passband,
        limits=(
            *LIMITS,
            LOST_BAND,
            *LOSS_LIMITS,
            replace(OBLONG_CELL, when=_oblong_and_lossy),
            BAND_TOO_HIGH,
            SEARCH_FAILED,
            replace(METAL_MOVES_BAND, when=metal_moves_band),
        ),
        revision=3,
        corrections={3: "rings whose metal is thick enough to move the band are outside_validity"},
        prepare=prepare,
        example={
            "loading": "magnetic_transverse",
            "a": "10 mm",
            "b": "10 mm",
            "c": {"start": "7.5 mm", "stop": "12 mm", "num": 46},
            "scatterer": "bc_srr",
            "ring_radius": {"start": "1.8 mm", "stop": "3.4 mm", "num": 81},
            "strip_width": "0.5 mm",
            "ring_gap": "0.787 mm",
            "substrate_eps": 2.2,
            "substrate_loss_tangent": 0.0009,
            "conductivity": "5.8e7 S/m",
            "metal_thickness": "35 um",
        },
        references=(WAVEGUIDE_PAPER,),
        device=DEVICE,
        full_wave=PRINTED_PASSBAND,
    ),
)

_LOSSY_LIMITS = (*LIMITS, *LOSS_LIMITS, FREQUENCY_LIMIT, OBLONG_CELL, TOO_HIGH)
_LOSSY_GUIDE = {
    **GUIDE,
    "loading": "magnetic_transverse",
    "frequency": {"start": "4.6 GHz", "stop": "5.05 GHz", "num": 451},
}

_PROPAGATION = Model(
    "waveguide.propagation",
    "Complex wavenumber and attenuation in a metal guide with lossy scatterers, in any band or gap",
    inputs=(*DESIGN, *LOSS_INPUTS, FREQUENCY),
    outputs=(*WAVE_OUTPUTS, *SCATTERER_OUTPUTS, QUALITY_FACTOR),
    kernel=_propagation,
    limits=(*_LOSSY_LIMITS, SEARCH_FAILED),
    prepare=prepare,
    example={**_LOSSY_GUIDE, **COPPER, "substrate_loss_tangent": LOSS_TANGENTS},
    references=(WAVEGUIDE_PAPER,),
    device=DEVICE,
    full_wave=PRINTED_PROPAGATION,
)

_TRANSMISSION = Model(
    "waveguide.transmission",
    "S-parameters of a loaded guide between two filled ones, and the eps and mu retrieved from them",
    inputs=(
        *DESIGN,
        *LOSS_INPUTS,
        CELLS,
        Input(
            "eps_feed",
            "1",
            "permittivity of the feeds",
            "it fills the same guide on both sides, so that a sample can be fed below its cut-off",
            domain="positive",
        ),
        FREQUENCY,
    ),
    outputs=(
        *sample_outputs(
            "each port is the guide filled with eps_feed, in TE10 (magnetic loading) or TE01 (electric)"
        ),
        *SCATTERER_OUTPUTS,
        QUALITY_FACTOR,
    ),
    kernel=_transmission,
    limits=(
        Limit(
            "longitudinal_loading",
            Status.INVALID,
            "the ports' mode does not excite a longitudinal dipole on the axis",
            lambda loading: LOADINGS[loading].longitudinal,
        ),
        *_LOSSY_LIMITS,
        Limit(
            "feed_cut_off",
            Status.INVALID,
            "the feeds are cut off at this frequency: raise eps_feed",
            _feed_cut_off,
        ),
        *SAMPLE_LIMITS,
        Limit(
            "overmoded_feed",
            Status.OUTSIDE_VALIDITY,
            "a second mode leaves through the feeds: S is right, but absorption includes that power",
            _overmoded,
        ),
    ),
    prepare=prepare,
    example={**_LOSSY_GUIDE, **COPPER, "substrate_loss_tangent": 0.0009, "cells": 5, "eps_feed": 15},
    references=(WAVEGUIDE_PAPER,),
    device=DEVICE,
    full_wave=PRINTED_TRANSMISSION,
)

MODELS = (*map(revised, _MODELS), _PROPAGATION, _TRANSMISSION)
