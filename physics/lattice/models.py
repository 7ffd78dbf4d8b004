"""The models of a rectangular lattice of resonant dipoles, which lie along x."""

from dataclasses import replace

import numpy as np

from ..propagation import verdict
from ..propagation.records import (
    CELLS,
    SAMPLE_LIMITS,
    SEARCH_FAILED,
    TOO_HIGH,
    WAVE_OUTPUTS,
    sample_outputs,
)
from ..propagation.relative_frequency import FREQUENCY_INPUTS, FREQUENCY_OUTPUTS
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
    max_modes,
    option,
)
from ..record import Dimension, Input, Limit, Model, Output, Status
from ..scatterers.examples import COPPER, LOSS_TANGENTS, RING
from ..scatterers.loss_records import LOSS_INPUTS, LOSS_LIMITS, QUALITY_FACTOR
from ..scatterers.models import (
    SCATTERER_OUTPUTS,
    revised,
)
from ..scatterers.real_rings import COAXIAL_RINGS
from . import contours, results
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
    phase_limit,
)

_GRAZING = 0.5 * np.pi * (1 - 1e-4)  # nearer to the plane than this, cos(angle) loses half its digits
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
        kernel=results.of_interaction,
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
        kernel=results.of_bands,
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
        kernel=results.of_dispersion,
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
        kernel=results.of_passband,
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
        kernel=results.of_homogenization,
        limits=(
            *LIMITS,
            FREQUENCY_LIMIT,
            LOST_BAND,
            Limit(
                "infinite_chi", Status.SINGULAR, "the susceptibility is infinite at exactly this frequency"
            ),
            Limit("lost_contour", Status.FAILED, "an isofrequency contour could not be traced"),
        ),
        prepare=results.with_frequencies,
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
    kernel=results.of_propagation,
    limits=(
        *_LOSSY_LIMITS,
        replace(
            TOO_HIGH,
            message=f"{TOO_HIGH.message}, where c is the period along the axis",
            when=results.too_high,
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
    kernel=results.of_transmission,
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
            "grating_lobe",
            Status.INVALID,
            "a second plane wave leaves the slab at this angle",
            results.grating_lobe,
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
