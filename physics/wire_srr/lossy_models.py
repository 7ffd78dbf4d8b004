"""The models of wires and rings that take loss: the complex wave, and a slab."""

from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from ..propagation.records import (
    CELLS,
    SAMPLE_LIMITS,
    SEARCH_FAILED,
    TOO_HIGH,
    WAVE_OUTPUTS,
    sample_outputs,
    sample_values,
    wave_outputs,
)
from ..propagation.retrieval import Port
from ..quantities import FREQUENCY, host_wavenumber
from ..record import Limit, Model, Output, Status
from ..scatterers.loss import skin_depth
from ..scatterers.loss_records import LOSS_LIMITS, QUALITY_FACTOR
from ..scatterers.models import RING_PAPER, SCATTERER_OUTPUTS
from . import lossy, stack
from .design import ALL_LOSS_INPUTS, EXTREME, INPUTS, LIMITS, RING, per_hertz, prepare
from .speed import fast_waves


def scaled_lattice(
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
    point = (coupling == "exact", scaled_lattice(**design), k)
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
    point = (coupling == "exact", scaled_lattice(**design), k)
    port = Port(host_wavenumber(frequency, np.ones(())), np.zeros(()), design["eps_host"])
    return sample_values(stack.transmission(*point, cells), cells, design["c"], port) | fast_waves(*point)


_LIMITS = (*LIMITS, *LOSS_LIMITS, TOO_HIGH, EXTREME)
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

PROPAGATION = Model(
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
        *_LIMITS,
        Limit("pole", Status.SINGULAR, "eps or mu is infinite at this frequency"),
        SEARCH_FAILED,
    ),
    prepare=prepare,
    example=_COPPER,
    references=(RING_PAPER,),
)

TRANSMISSION = Model(
    "wire_srr.transmission",
    "S-parameters of a slab of wires and split rings, and the eps and mu retrieved from them",
    inputs=(*INPUTS, *ALL_LOSS_INPUTS, CELLS, FREQUENCY),
    outputs=(
        *sample_outputs("each port is a plane wave in the host, at normal incidence with E along the wires"),
        *SCATTERER_OUTPUTS,
        QUALITY_FACTOR,
    ),
    kernel=_transmission,
    limits=(*_LIMITS, *SAMPLE_LIMITS),
    prepare=prepare,
    example={**_COPPER, "cells": 3},
    references=(RING_PAPER,),
)
