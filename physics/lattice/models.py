"""The models of a rectangular lattice of resonant dipoles, which lie along x."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Floats
from ..propagation import verdict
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
from ..propagation.relative_frequency import FREQUENCY_INPUTS, FREQUENCY_OUTPUTS, both_frequencies
from ..propagation.retrieval import Port
from ..quantities import (
    EPS_HOST,
    FREQUENCY,
    HOMOGENIZATION_PAPER,
    MODE_OUTPUTS,
    QX,
    QY,
    QZ,
    A,
    B,
    C,
    fractional_width,
    host_wavenumber,
    max_modes,
    option,
)
from ..record import Dimension, Input, Limit, Model, Output, Status
from ..scatterers.examples import COPPER, LOSS_TANGENTS, RING
from ..scatterers.light_speed import superluminal_modes
from ..scatterers.loss_records import LOSS_INPUTS, LOSS_LIMITS, QUALITY_FACTOR
from ..scatterers.models import (
    SCATTERER_OUTPUTS,
    electrically_large,
    revised,
)
from ..scatterers.real_rings import COAXIAL_RINGS
from . import bloch, contours, edges, homogenization, interaction, medium, modes, stack
from .bands import lowest_bands
from .design import CHI, CUBE, DESIGN, LIMITS, prepare
from .device import (
    DEVICE,
    PRINTED_HOMOGENIZATION,
    PRINTED_PASSBAND,
    PRINTED_PROPAGATION,
    PRINTED_TRANSMISSION,
)
from .limits import (
    CELL_LIMIT,
    FREQUENCY_LIMIT,
    LOST_BAND,
    MODE_LIMITS,
    OBLONG_CELL,
    fast_waves,
    longest_period,
    mode_outputs,
    phase_limit,
    shortest_period,
)
from .speed import axis_speeds, group_speed


def _interaction(
    a: Floats, b: Floats, c: Floats, frequency: Floats, qx: Floats, qy: Floats, qz: Floats, eps_host: Floats
) -> dict[str, Any]:
    value = interaction.interaction(a, b, c, host_wavenumber(frequency, eps_host), qx, qy, qz)
    return {"interaction": value, "light_line": np.isnan(value)}


def _bands(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    qx: Floats,
    qy: Floats,
    qz: Floats,
    eps_host: Floats,
    span: Floats,
    eps_effective: Floats,
    bands: int,
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    k = lowest_bands(a, b, c, f0 * per_hertz, strength, (qx, qy, qz), bands)
    frequency = k / np.expand_dims(per_hertz, -1)
    point = {"a": a, "b": b, "c": c, "k0": f0 * per_hertz, "strength": strength, "qx": qx, "qy": qy, "qz": qz}
    return {
        "frequency": frequency,
        "lost_band": np.isnan(k).any(axis=-1),
        "electrically_large": electrically_large(frequency[..., -1], span, eps_effective),
        "superluminal": superluminal_modes(group_speed, shortest_period(a, b, c), {"k": k}, **point),
    }


def _dispersion(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    theta: Floats,
    phi: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    point, direction = {"a": a, "b": b, "c": c, "k0": k0, "strength": strength, "k": k}, modes.ray(theta, phi)
    static, dynamic = (medium.inverse_susceptibility(**point, dynamic=flag) for flag in (False, True))
    found = modes.modes_on_line(**point, origin=(0.0, 0.0, 0.0), direction=direction, size=max_modes)
    outputs = mode_outputs(found, eps_host)
    # The output is the velocity along q. The whole of it may be greater.
    q = {f"q{axis}": found.q * np.expand_dims(part, -1) for axis, part in zip("xyz", direction, strict=True)}
    fast = outputs["superluminal"] | superluminal_modes(group_speed, shortest_period(a, b, c), q, **point)
    return outputs | {
        "superluminal": fast,
        "q_static": medium.local_wavenumber(static, k, direction[0]),
        "q_dynamic": medium.local_wavenumber(dynamic, k, direction[0]),
    }


def _passband(
    a: Floats, b: Floats, c: Floats, f0: Floats, strength: Floats, eps_host: Floats
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    found = edges.edges(a, b, c, f0 * per_hertz, strength)
    flattest, flatness = edges.canalization(a, b, c, f0 * per_hertz, strength, found)
    gap = fractional_width(found.stop_lower, found.stop_upper)
    return {name: k / per_hertz for name, k in found._asdict().items()} | {
        "stop_width": np.maximum(gap, 0),
        "static_interaction": medium.regular_part(a, b, c, 0.0) / (a * b * c),
        "canalization_frequency": flattest / per_hertz,
        "flatness": flatness,
        "lost_band": np.isnan(found).any(axis=0),
    }


def _with_frequencies(**values: Any) -> dict[str, Any]:
    found = prepare(**values)
    return found | both_frequencies(values["frequency"], values["relative_frequency"], found["f0"])


def _homogenization(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    tolerance: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    k, design = host_wavenumber(frequency, eps_host), (a, b, c, host_wavenumber(f0, eps_host), strength)
    found = edges.edges(*design)
    regime = homogenization.regime(k, longest_period(a, b, c), found)
    static, dynamic = (medium.inverse_susceptibility(*design, k, dynamic=flag) for flag in (False, True))
    error_static, error_dynamic, lost = homogenization.contour_errors(*design, k, (static, dynamic))
    return {
        "regime": regime,
        "chi_static": 1 / static,
        "chi_dynamic": 1 / dynamic,
        "error_static": error_static,
        "error_dynamic": error_dynamic,
        "valid": verdict.holds(regime, error_dynamic, tolerance),
        "valid_static": verdict.holds(regime, error_static, tolerance),
        "lost_band": np.isnan(found).any(axis=0),
        "superluminal": fast_waves(
            partial(axis_speeds, "yz"), a=a, b=b, c=c, k0=design[3], strength=strength, k=k
        ),
        "infinite_chi": (static == 0) | (dynamic == 0),
        "lost_contour": lost,
    }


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


_PHASE_LIMIT = phase_limit(("qx", "a"), ("qy", "b"), ("qz", "c"))
_REFERENCES = (HOMOGENIZATION_PAPER,)

_INTERACTION, *_WAVES = (
    Model(
        "lattice.interaction",
        "Interaction constant of a lattice of dipoles: the field at one of them from all the others",
        inputs=(A, B, C, EPS_HOST, FREQUENCY, QX, QY, QZ),
        outputs=(
            Output(
                "interaction", "1/m^3", "interaction constant", "the real part; the imaginary is k^3/(6 pi)"
            ),
        ),
        kernel=_interaction,
        limits=(
            CELL_LIMIT,
            FREQUENCY_LIMIT,
            _PHASE_LIMIT,
            Limit("light_line", Status.SINGULAR, "q lies on a light line, where the constant is infinite"),
        ),
        example={
            **CUBE,
            "frequency": "4.77 GHz",
            "qx": {"start": "0 rad/m", "stop": "314 rad/m", "num": 158},
            "qy": {"start": "120 rad/m", "stop": "314 rad/m", "num": 98},
            "qz": "0 rad/m",
        },
        references=_REFERENCES,
        device=DEVICE,
    ),
    Model(
        "lattice.bands",
        "Frequencies of the lowest bands of a lattice of resonant dipoles, at a wave vector",
        inputs=(
            *DESIGN,
            QX,
            QY,
            QZ,
            Input(
                "bands",
                "1",
                "bands kept",
                "length of the band dimension",
                dtype=int,
                domain="positive",
                default=2,
            ),
        ),
        outputs=(
            Output(
                "frequency",
                "Hz",
                "frequency",
                "band n lies between light lines n - 1 and n, and is one of them where they meet",
                dims=(Dimension("band", "bands"),),
            ),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_bands,
        limits=(*LIMITS, _PHASE_LIMIT, LOST_BAND),
        prepare=prepare,
        example={
            **CUBE,
            **RING,
            "qx": "0 rad/m",
            "qy": {"start": "0 rad/m", "stop": "314 rad/m", "num": 315},
            "qz": "0 rad/m",
        },
        references=_REFERENCES,
        device=DEVICE,
    ),
    Model(
        "lattice.dispersion",
        "Wavenumbers along a direction in a lattice of resonant dipoles, beside those of a local medium",
        inputs=(
            *DESIGN,
            FREQUENCY,
            Input("theta", "rad", "angle from the dipoles", "from x", inner=True),
            Input("phi", "rad", "angle around the dipoles", "from y toward z", inner=True),
            max_modes(),
        ),
        outputs=(
            *MODE_OUTPUTS,
            Output("q_static", "rad/m", "wavenumber, Clausius-Mossotti", "NaN where it is imaginary"),
            Output("q_dynamic", "rad/m", "wavenumber, dynamic medium", "NaN where it is imaginary"),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_dispersion,
        limits=(*LIMITS, FREQUENCY_LIMIT, *MODE_LIMITS),
        prepare=prepare,
        example={
            **CUBE,
            **RING,
            "frequency": {"start": "4.4 GHz", "stop": "5.3 GHz", "num": 901},
            "theta": "20 deg",
            "phi": "0 deg",
        },
        references=_REFERENCES,
        device=DEVICE,
    ),
    Model(
        "lattice.passband",
        "Stop band, two-mode band and canalization frequency of a lattice of resonant dipoles",
        inputs=DESIGN,
        outputs=(
            Output(
                "stop_width",
                "1",
                "stop band's fractional width",
                "for waves across the dipoles; 0 if it is closed",
            ),
            Output(
                "edge_lower", "Hz", "onset of the zone edge", "least band 1 on the rim of the plane qx = 0"
            ),
            Output("stop_lower", "Hz", "lower stop band edge", "greatest band 1 in the plane qx = 0"),
            Output("stop_upper", "Hz", "upper stop band edge", "least band 2 in the plane qx = 0"),
            Output("axial_lower", "Hz", "lower axial band edge", "of the longitudinal wave along x"),
            Output("axial_upper", "Hz", "upper axial band edge", "of the longitudinal wave along x"),
            Output(
                "canalization_frequency",
                "Hz",
                "canalization frequency",
                "where the contour in the xy plane is flattest; NaN if it does not flatten",
            ),
            Output(
                "flatness", "1", "departure from a flat contour", "the greatest |qx - k|/k there, up to 1"
            ),
            Output("static_interaction", "1/m^3", "static interaction constant", "1/(3 V) for a cube"),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_passband,
        limits=(*LIMITS, LOST_BAND),
        prepare=prepare,
        example={
            **RING,
            "a": "10 mm",
            "b": {"start": "8 mm", "stop": "16 mm", "num": 33},
            "c": {"start": "8 mm", "stop": "16 mm", "num": 33},
        },
        references=_REFERENCES,
        device=DEVICE,
        full_wave=PRINTED_PASSBAND,
    ),
    Model(
        "lattice.homogenization",
        "Whether a lattice of resonant dipoles is a local medium, with its susceptibility and the error",
        inputs=(*DESIGN, *FREQUENCY_INPUTS, verdict.TOLERANCE),
        outputs=(
            verdict.VALID,
            Output("valid_static", "1", "Clausius-Mossotti holds", "likewise with error_static", dtype=bool),
            verdict.REGIME,
            Output("chi_static", "1", "susceptibility, Clausius-Mossotti", CHI),
            Output("chi_dynamic", "1", "susceptibility, dynamic", CHI),
            verdict.contour_error("error_static", "Clausius-Mossotti", accuracy=0.002),
            verdict.contour_error("error_dynamic", "dynamic medium", accuracy=0.002),
            *SCATTERER_OUTPUTS,
            *FREQUENCY_OUTPUTS,
        ),
        kernel=_homogenization,
        limits=(
            *LIMITS,
            FREQUENCY_LIMIT,
            LOST_BAND,
            Limit(
                "infinite_chi", Status.SINGULAR, "the susceptibility is infinite at exactly this frequency"
            ),
            Limit("lost_contour", Status.FAILED, "an isofrequency contour could not be traced"),
        ),
        prepare=_with_frequencies,
        warm_up=(contours.compile_curves,),
        revision=3,
        corrections={
            3: "where no contour lies in the inner half of the zone, the error is NaN and the verdict no; "
            "from k a = 1.26 on, more of the contours is compared"
        },
        example={
            **RING,
            "a": "10 mm",
            "b": {"start": "8 mm", "stop": "16 mm", "num": 101},
            "c": {"expr": "b"},
            "relative_frequency": {"start": 0.94, "stop": 1.08, "num": 201},
        },
        references=_REFERENCES,
        device=DEVICE,
        full_wave=PRINTED_HOMOGENIZATION,
    ),
)

_LOSSY_LIMITS = (*LIMITS, *LOSS_LIMITS, FREQUENCY_LIMIT, OBLONG_CELL)
_LOSSY_CUBE = {**CUBE, **RING, "frequency": {"start": "4.2 GHz", "stop": "5.4 GHz", "num": 601}}

_PROPAGATION = Model(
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
        *_LOSSY_LIMITS,
        replace(
            TOO_HIGH, message=f"{TOO_HIGH.message}, where c is the period along the axis", when=_too_high
        ),
        Limit("infinite_chi", Status.SINGULAR, "the susceptibility is infinite at exactly this frequency"),
        SEARCH_FAILED,
        COAXIAL_RINGS,
    ),
    prepare=prepare,
    example={**_LOSSY_CUBE, **COPPER, "substrate_loss_tangent": LOSS_TANGENTS},
    references=(HOMOGENIZATION_PAPER,),
    device=DEVICE,
    full_wave=PRINTED_PROPAGATION,
)

_TRANSMISSION = Model(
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
        *_LOSSY_LIMITS,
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
    example={**_LOSSY_CUBE, **COPPER, "substrate_loss_tangent": 0.0009, "cells": 5},
    references=(HOMOGENIZATION_PAPER,),
    device=DEVICE,
    full_wave=PRINTED_TRANSMISSION,
)

_BAND_2 = {
    "lattice.passband": "stop_upper is the least of band 2, which may close a high stop band",
    "lattice.homogenization": "the open regime ends at the least of band 2",
}

MODELS = (_INTERACTION, *(revised(m, _BAND_2.get(m.name, "")) for m in _WAVES), _PROPAGATION, _TRANSMISSION)
