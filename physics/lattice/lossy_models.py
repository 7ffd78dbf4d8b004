"""The lattice's models that take loss: its complex wave along an axis, and a slab of it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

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
    wave_outputs,
)
from ..propagation.retrieval import Port
from ..quantities import FREQUENCY, HOMOGENIZATION_PAPER, host_wavenumber, option
from ..record import Input, Limit, Model, Output, Status
from ..scatterers.loss_records import LOSS_INPUTS, LOSS_LIMITS, QUALITY_FACTOR
from ..scatterers.models import SCATTERER_OUTPUTS
from ..scatterers.real_rings import COAXIAL_RINGS
from . import bloch, medium, stack
from .design import CHI, CUBE, DESIGN, LIMITS, RESONATOR, prepare
from .limits import FREQUENCY_LIMIT, OBLONG_CELL, fast_waves
from .speed import axis_speeds, group_speed

_GRAZING = 0.5 * np.pi * (1 - 1e-4)  # nearer to the plane than this, cos(angle) loses half its digits


def _periods(axis: str, a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats, Floats]:
    """Those of a plane across the axis, and then the one along it."""
    return {"x": (b, c, a), "y": (a, c, b), "z": (a, b, c)}[axis]


def _too_high(axis: str, a: Floats, b: Floats, c: Floats, frequency: Floats, eps_host: Floats) -> Booleans:
    return beyond_range(*_periods(axis, a, b, c), host_wavenumber(frequency, eps_host))


def _propagation(
    axis: str,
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
    first, second, period = _periods(axis, a, b, c)
    phase = bloch.phase(
        bloch.Row.of(first, second, period, k0, strength, loss), k * period, 0.0, 0.0, axis == "x"
    )
    lossless = medium.inverse_susceptibility(a, b, c, k0, strength, k, dynamic=True)
    inverse = lossless + 1j * (loss * k0 / k * (a * b * c / strength))
    return wave_outputs(phase, period, frequency) | {
        "chi_bloch": complex(np.nan, np.nan) if axis == "x" else (phase / (k * period)) ** 2 - 1,
        "chi_dynamic": 1 / inverse,
        "infinite_chi": inverse == 0,
        "superluminal": fast_waves(partial(axis_speeds, axis), a=a, b=b, c=c, k0=k0, strength=strength, k=k),
    }


def _grating_lobe(
    incidence_plane: str, incidence_angle: Floats, a: Floats, b: Floats, frequency: Floats, eps_host: Floats
) -> Booleans:
    waves = host_wavenumber(frequency, eps_host) * (a if incidence_plane == "xz" else b) / (2 * np.pi)
    return waves * (1 + abs(np.sin(incidence_angle))) >= 1 - 1e-9


def _oblique_speed(
    a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats, sx: Floats, sy: Floats
) -> Floats:
    """That of the lossless Bloch wave whose phases across a and b are pi sx and pi sy."""
    row = bloch.Row.of(a, b, c, k0, strength, np.zeros(()))
    phase = stack.transmission(row, k * c, np.ones(()), sx, sy, 1.0, True)[2]
    qz = np.where(phase.imag == 0, phase.real / c, np.nan)
    return group_speed(
        a=a, b=b, c=c, k0=k0, strength=strength, k=k, qx=np.pi * sx / a, qy=np.pi * sy / b, qz=qz
    )


def _transmission(
    scatterer: str,
    dipole: str | None,
    incidence_plane: str,
    incidence_angle: Floats,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    loss: Floats,
    cells: Floats,
    frequency: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    magnetic, along_x = scatterer != "loaded_wire" and dipole != "electric", incidence_plane == "xz"
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    port = Port(k / np.sqrt(eps_host), k * abs(np.sin(incidence_angle)), eps_host)
    sx, sy = port.across * a / np.pi * along_x, port.across * b / np.pi * (not along_x)
    row = bloch.Row.of(a, b, c, k0, strength, loss)
    found = stack.transmission(row, k * c, cells, sx, sy, 1.0, magnetic)
    design = {"a": a, "b": b, "c": c, "k0": k0, "strength": strength}
    fast = fast_waves(partial(axis_speeds, "z"), **design, k=k)
    fast = fast | fast_waves(_oblique_speed, **design, k=np.where(sx + sy > 0, k, np.nan), sx=sx, sy=sy)
    return sample_values(found, cells, c, port, magnetic_mode=magnetic != along_x) | {"superluminal": fast}


_LIMITS = (*LIMITS, *LOSS_LIMITS, FREQUENCY_LIMIT, OBLONG_CELL)
_LOSSY_CUBE = {**CUBE, **RESONATOR, "frequency": {"start": "4.2 GHz", "stop": "5.4 GHz", "num": 601}}

PROPAGATION = Model(
    "lattice.propagation",
    "Complex wavenumber and attenuation along an axis of a lattice of lossy dipoles, in any band or gap",
    inputs=(
        *DESIGN,
        *LOSS_INPUTS,
        FREQUENCY,
        option("axis", "axis of the wave", "x", "y", "z", default="z", note="the dipoles lie along x"),
    ),
    outputs=(
        *WAVE_OUTPUTS,
        Output("chi_bloch", "1", "susceptibility, Bloch", f"q^2/k^2 - 1; NaN along x; {CHI}", dtype=complex),
        Output("chi_dynamic", "1", "susceptibility, dynamic", CHI, dtype=complex),
        *SCATTERER_OUTPUTS,
        QUALITY_FACTOR,
    ),
    kernel=_propagation,
    limits=(
        *_LIMITS,
        replace(
            TOO_HIGH, message=f"{TOO_HIGH.message}, where c is the period along the axis", when=_too_high
        ),
        Limit("infinite_chi", Status.SINGULAR, "the susceptibility is infinite at exactly this frequency"),
        SEARCH_FAILED,
        COAXIAL_RINGS,
    ),
    prepare=prepare,
    example={**_LOSSY_CUBE, "quality_factor": [70, 300, 1000]},
    references=(HOMOGENIZATION_PAPER,),
)

TRANSMISSION = Model(
    "lattice.transmission",
    "S-parameters of a slab of a lattice of dipoles, and the eps and mu retrieved from them",
    inputs=(
        *DESIGN,
        replace(
            option("dipole", "kind of dipole", "magnetic", "electric", default="magnetic"),
            only_with=("scatterer", ("lorentz",)),
        ),
        *LOSS_INPUTS,
        CELLS,
        FREQUENCY,
        Input("incidence_angle", "rad", "angle of incidence", "from z, in the host", default=0.0),
        option("incidence_plane", "plane of incidence", "xz", "yz", default="yz"),
    ),
    outputs=(
        *sample_outputs("each port is a plane wave in the host, in the polarization that meets the dipoles"),
        *SCATTERER_OUTPUTS,
        QUALITY_FACTOR,
    ),
    kernel=_transmission,
    limits=(
        *_LIMITS,
        TOO_HIGH,
        Limit(
            "grazing_incidence",
            Status.INVALID,
            "incidence_angle reaches 90 degrees, so no wave meets the slab",
            lambda incidence_angle: abs(incidence_angle) >= _GRAZING,
        ),
        Limit(
            "grating_lobe", Status.INVALID, "a second plane wave leaves the slab at this angle", _grating_lobe
        ),
        *SAMPLE_LIMITS,
    ),
    prepare=prepare,
    example={**_LOSSY_CUBE, "quality_factor": 300, "cells": 5},
    references=(HOMOGENIZATION_PAPER,),
)
