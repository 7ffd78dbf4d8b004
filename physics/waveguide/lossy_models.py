"""The guide's models that take loss: its complex wave, the usable part of its band, and a finite length."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..lattice import bloch, stack
from ..lattice.limits import FREQUENCY_LIMIT, OBLONG_CELL, fast_waves
from ..numerics.compiled import Booleans, Floats
from ..propagation.records import (
    CELLS,
    SAMPLE_LIMITS,
    SEARCH_FAILED,
    TOO_HIGH,
    WAVE_OUTPUTS,
    beyond_range,
    sample_outputs,
    sample_values,
    usable_values,
    wave_outputs,
)
from ..propagation.retrieval import Port
from ..quantities import FREQUENCY, host_wavenumber
from ..record import Input, Limit, Model, Status
from ..scatterers.loss_records import LOSS_INPUTS, LOSS_LIMITS, QUALITY_FACTOR
from ..scatterers.models import SCATTERER_OUTPUTS, WAVEGUIDE_PAPER
from .design import DESIGN, GUIDE, LIMITS, prepare
from .images import LOADINGS, speeds


def usable_band(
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


_LIMITS = (*LIMITS, *LOSS_LIMITS, FREQUENCY_LIMIT, OBLONG_CELL, TOO_HIGH)
_LOSSY_GUIDE = {
    **GUIDE,
    "b": "10 mm",
    "f0": "4.77 GHz",
    "loading": "magnetic_transverse",
    "frequency": {"start": "4.7 GHz", "stop": "5.15 GHz", "num": 451},
}

PROPAGATION = Model(
    "waveguide.propagation",
    "Complex wavenumber and attenuation in a metal guide with lossy scatterers, in any band or gap",
    inputs=(*DESIGN, *LOSS_INPUTS, FREQUENCY),
    outputs=(*WAVE_OUTPUTS, *SCATTERER_OUTPUTS, QUALITY_FACTOR),
    kernel=_propagation,
    limits=(*_LIMITS, SEARCH_FAILED),
    prepare=prepare,
    example={**_LOSSY_GUIDE, "quality_factor": [70, 300, 1000]},
    references=(WAVEGUIDE_PAPER,),
)

TRANSMISSION = Model(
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
        *_LIMITS,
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
    example={**_LOSSY_GUIDE, "quality_factor": 500, "cells": 5, "eps_feed": 15},
    references=(WAVEGUIDE_PAPER,),
)
