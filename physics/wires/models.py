"""Wire media: the plasma frequency, the nonlocal permittivity, the bands, and where homogenization holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Floats
from ..quantities import (
    CONDUCTIVITY,
    EPS_HOST,
    FREQUENCY,
    OVERFLOW,
    QX,
    QY,
    QZ,
    exceeds,
    length,
    option,
)
from ..record import Dimension, Input, Limit, Model, Output, Status
from . import limits, results
from .drawing import DEVICE
from .geometry import WIRE_INPUTS, WIRE_LIMITS, prepare_wires

_PAPER = (
    "S. I. Maslovski and M. G. Silveirinha, Nonlocal permittivity from a quasistatic model for a class of "
    "wire media, Phys. Rev. B 80, 245101 (2009), doi:10.1103/PhysRevB.80.245101"
)
_LATTICE_PAPER = (
    "P. A. Belov, S. A. Tretyakov and A. J. Viitanen, Dispersion and reflection properties of artificial "
    "media formed by regular lattices of ideally conducting wires, "
    "J. Electromagn. Waves Appl. 16, 1153 (2002)"
)
_SKIN_PAPER = (
    "H. A. Wheeler, Formulas for the skin effect, Proc. IRE 30, 412 (1942), doi:10.1109/JRPROC.1942.232015"
)

_STRUCTURE = option(
    "structure",
    "structure",
    "uniaxial",
    "mesh",
    default="uniaxial",
    note="wires along z, or a cubic mesh of joined wires",
)
_PATCH_INPUTS = (
    replace(
        length("patch_gap", "gap between patches", "each wire carries square patches of width a - patch_gap"),
        optional=True,
        needs="patch_spacing",
    ),
    replace(length("patch_spacing", "patch spacing", "along the wires"), optional=True, needs="patch_gap"),
)


def _long_phase(*phases: Floats) -> Any:
    return sum(abs(phase) for phase in phases) > 1e6


_LONG_PHASE = "the wave vector is over 1e6 rad a period, where rounding spoils its phase"
_ALONG_PATCHES = "|qz| patch_spacing is more than pi/2, where the patches no longer act as a medium"
_NO_LONGER_OK = "thick wires, and wave vectors or frequencies beyond the medium, are outside validity"
_FAST_HOST = "a host in which waves outrun light is outside validity"

MODELS: tuple[Model, ...] = (
    Model(
        "wires.plasma",
        "Plasma frequency of a lattice of parallel wires, and the Q of that mode",
        inputs=(*WIRE_INPUTS, EPS_HOST, CONDUCTIVITY),
        outputs=(
            Output(
                "plasma_frequency", "Hz", "plasma frequency", "c0 kp / (2 pi sqrt(eps_host)), without loss"
            ),
            Output("kp", "rad/m", "plasma wavenumber", "depends on the geometry alone"),
            Output(
                "quality_factor",
                "1",
                "quality factor",
                "of the endless lattice's plasma mode, by the wires' loss alone",
                only_if=("conductivity",),
            ),
        ),
        kernel=results.of_plasma,
        limits=(
            *WIRE_LIMITS,
            OVERFLOW,
            Limit(
                "low_quality",
                Status.OUTSIDE_VALIDITY,
                f"the quality factor is below {results.LEAST_QUALITY:g}, so the loss is no small correction",
            ),
        ),
        prepare=prepare_wires,
        example={
            "a": "10 mm",
            "b": {"start": "5 mm", "stop": "30 mm", "num": 51},
            "wire_radius": {"start": "0.01 mm", "stop": "2 mm", "num": 60, "log": True},
        },
        references=(_PAPER, _LATTICE_PAPER, _SKIN_PAPER),
        device=DEVICE,
    ),
    Model(
        "wires.permittivity",
        "Nonlocal permittivity of uniaxial wires or a wire mesh, with patches or lossy metal",
        inputs=(
            *WIRE_INPUTS,
            _STRUCTURE,
            *_PATCH_INPUTS,
            # Each of the three ways to give the metal excludes the next, so that no two go together.
            Input(
                "eps_metal",
                "1",
                "metal permittivity",
                "loss is Im < 0; for wires thinner than the skin depth",
                dtype=complex,
                optional=True,
                instead_of="wire_impedance",
            ),
            Input(
                "wire_impedance",
                "ohm/m",
                "wire impedance",
                "internal impedance per length, as of a plated or loaded wire",
                dtype=complex,
                optional=True,
                instead_of="conductivity",
            ),
            EPS_HOST,
            FREQUENCY,
            *(replace(q, default=0.0) for q in (QX, QY, QZ)),
            replace(CONDUCTIVITY, note="gives wire_impedance; copper has 5.8e7", instead_of="eps_metal"),
        ),
        outputs=(
            *(
                Output(
                    f"eps_{axes}",
                    "1",
                    f"permittivity {axes}",
                    "relative to vacuum; loss is Im < 0",
                    dtype=complex,
                )
                for axes in ("zz", "xx", "yy", "xy", "xz", "yz")
            ),
            Output("slow_wave_factor", "1", "slow-wave factor", "of a patch-loaded wire, against the host"),
        ),
        kernel=results.of_permittivity,
        limits=(
            *WIRE_LIMITS,
            *limits.STRUCTURE_LIMITS,
            Limit(
                "metal_is_host",
                Status.INVALID,
                "eps_metal equals eps_host, so there are no wires",
                lambda eps_metal, eps_host: eps_metal is not None and eps_metal == eps_host,
            ),
            Limit("pole", Status.SINGULAR, "the permittivity has a pole here: a wave runs along the wires"),
            OVERFLOW,
            Limit(
                "gain",
                Status.OUTSIDE_VALIDITY,
                "the wires have gain: with exp(+jwt), loss is Im(eps_metal) < 0 or Re(wire_impedance) > 0",
                lambda eps_metal, wire_impedance: (
                    eps_metal.imag > 0.0
                    if eps_metal is not None
                    else wire_impedance is not None and wire_impedance.real < 0.0
                ),
            ),
            Limit(
                "skin_effect",
                Status.OUTSIDE_VALIDITY,
                "the wire is thicker than the skin depth, so its current is not uniform: give conductivity",
                lambda eps_metal, frequency, wire_radius: (
                    eps_metal is not None
                    and 2.0 * np.pi * frequency / C0 * wire_radius * abs(np.sqrt(eps_metal + 0j).imag) > 1.0
                ),
            ),
            limits.THICK_WIRES,
            limits.ACROSS_PATCHES,
            Limit("along_patches", Status.OUTSIDE_VALIDITY, _ALONG_PATCHES),
            limits.SHORT_WAVE,
            limits.LONG_PERIOD,
        ),
        prepare=prepare_wires,
        example={
            "a": "10 mm",
            "wire_radius": "0.5 mm",
            "wire_impedance": "2000 ohm/m",
            "qz": {"start": "0 rad/m", "stop": "200 rad/m", "num": 81},
            "frequency": {"start": "4 GHz", "stop": "14 GHz", "num": 101},
        },
        references=(_PAPER,),
        revision=2,
        corrections={2: _NO_LONGER_OK},
        device=DEVICE,
    ),
    Model(
        "wires.bands",
        "The two lowest bands of uniaxial wires, with or without patches, or of a wire mesh",
        inputs=(
            *WIRE_INPUTS,
            _STRUCTURE,
            *_PATCH_INPUTS,
            option(
                "theory",
                "theory",
                "quasistatic",
                "transfer_matrix",
                default="quasistatic",
                note="quasistatic for qz patch_spacing up to pi/2, transfer_matrix for small gaps",
            ),
            EPS_HOST,
            *(replace(q, default=0.0) for q in (QX, QZ)),
        ),
        outputs=(
            Output("frequency", "Hz", "frequency", "ascending; H along y", dims=(Dimension("band", 2),)),
        ),
        kernel=results.of_bands,
        limits=(
            *WIRE_LIMITS,
            *limits.STRUCTURE_LIMITS,
            Limit(
                "mesh_transfer_matrix",
                Status.INVALID,
                "a mesh has no transfer-matrix theory",
                lambda structure, theory: structure == "mesh" and theory == "transfer_matrix",
            ),
            Limit(
                "long_phase",
                Status.INVALID,
                _LONG_PHASE,
                lambda patch_spacing, qz: patch_spacing is not None and _long_phase(qz * patch_spacing),
            ),
            OVERFLOW,
            Limit(
                "wide_gap",
                Status.OUTSIDE_VALIDITY,
                "the transfer-matrix theory needs wide patches, and patch_gap is more than a/2",
                lambda theory, patch_gap, a: (
                    theory == "transfer_matrix" and patch_gap is not None and exceeds(patch_gap / a, 0.5)
                ),
            ),
            limits.THICK_WIRES,
            limits.ACROSS_PATCHES,
            Limit("beyond_zone", Status.OUTSIDE_VALIDITY, f"{_ALONG_PATCHES}: use transfer_matrix"),
            limits.SHORT_WAVE,
            limits.LONG_PERIOD,
            limits.FASTER_THAN_LIGHT,
        ),
        prepare=prepare_wires,
        example={
            "a": "10 mm",
            "wire_radius": "0.5 mm",
            "patch_gap": "1 mm",
            "patch_spacing": "10 mm",
            "theory": ["quasistatic", "transfer_matrix"],
            "qx": "100 rad/m",
            "qz": {"start": "0 rad/m", "stop": "314 rad/m", "num": 101},
        },
        references=(_PAPER,),
        revision=2,
        corrections={2: f"{_NO_LONGER_OK}; {_FAST_HOST}"},
        device=DEVICE,
    ),
    Model(
        "wires.homogenization",
        "Where the effective wire medium agrees with the lattice of thin wires",
        inputs=(
            *WIRE_INPUTS,
            EPS_HOST,
            Input("tolerance", "1", "tolerance", "the largest valid error", domain="positive", default=0.02),
            *(replace(q, default=0.0) for q in (QX, QY, QZ)),
        ),
        outputs=(
            Output(
                "error", "1", "homogenization error", "|frequency_effective / frequency - 1|", accuracy=6e-4
            ),
            Output("valid", "1", "homogenization holds", "the error is within the tolerance", dtype=bool),
            Output("frequency", "Hz", "lattice frequency", "the lowest TM band of the thin-wire lattice"),
            Output("frequency_effective", "Hz", "effective-medium frequency", "from k^2 = kp^2 + q.q"),
        ),
        kernel=results.of_homogenization,
        limits=(
            *WIRE_LIMITS,
            Limit(
                "long_phase",
                Status.INVALID,
                _LONG_PHASE,
                lambda a, b, qx, qy: _long_phase(qx * a, qy * b),
            ),
            OVERFLOW,
            Limit(
                "thick_for_lattice",
                Status.OUTSIDE_VALIDITY,
                "wire_radius is over 0.05 of a period, where the thin-wire lattice itself errs by over 1.5 %",
                lambda a, b, wire_radius: exceeds(wire_radius / np.minimum(a, b), 0.05),
            ),
            limits.FASTER_THAN_LIGHT,
        ),
        prepare=prepare_wires,
        example={
            "a": "10 mm",
            "wire_radius": "0.1 mm",
            "qx": {"start": "-314 rad/m", "stop": "314 rad/m", "num": 81},
            "qy": {"start": "-314 rad/m", "stop": "314 rad/m", "num": 81},
        },
        references=(_PAPER, _LATTICE_PAPER),
        revision=2,
        corrections={2: _FAST_HOST},
        device=DEVICE,
    ),
)
