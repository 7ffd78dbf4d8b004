"""The records of the medium models: printed rings as a material, and as a sample between two ports."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...propagation import verdict
from ...propagation.records import CELLS, WAVE_OUTPUTS, sample_outputs, sample_values, wave_outputs
from ...propagation.relative_frequency import FREQUENCY_INPUTS, FREQUENCY_OUTPUTS
from ...propagation.retrieval import Port
from ...quantities import HOMOGENIZATION_PAPER, QX, QY, QZ, host_wavenumber, length, option
from ...record import Dimension, Input, Model, Output
from ..drawing import DEVICE
from ..inputs import DESIGN_INPUTS, LOSS_INPUTS
from ..limits import DESIGN_LIMITS, LOSS_LIMITS, metal_masks
from . import contours, limits, solve
from .local import X, Y, Z
from .waves import OPAQUE

_NAN = complex(np.nan, np.nan)


def _with_metal_masks(found: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    metal = (values[name] for name in ("conductivity", "metal_thickness", "roughness"))
    return found | metal_masks(found["frequency"], *metal)


def _permittivity(**values: Any) -> dict[str, Any]:
    return _with_metal_masks(solve.permittivity(values), values)


def _medium(**values: Any) -> dict[str, Any]:
    found = _with_metal_masks(solve.medium(values), values)
    eps, mu, kappa = found["eps"], found["mu"], found["kappa"]
    mu_wave = mu[..., X, X] - kappa[..., Z, X] ** 2 / eps[..., Z, Z]
    return found | {"eps_y": eps[..., Y, Y].copy(), "mu_x": mu[..., X, X].copy(), "mu_wave": mu_wave}


def _homogenization(**values: Any) -> dict[str, Any]:
    found = solve.homogenization(values)
    return found | {"valid": verdict.holds(found["regime"], found["error_dynamic"], values["tolerance"])}


def _one_contour() -> None:
    """Reaches the kernel that isofrequency plots use."""
    contours.segments(np.ones((3, 3, 1)), np.ones(2), 1.0)


def _wave_masks(phase: Any) -> dict[str, Any]:
    return {"mode_at_cutoff": np.isnan(phase), "opaque_cell": -phase.imag > OPAQUE}


def _propagation(**values: Any) -> dict[str, Any]:
    found = _with_metal_masks(solve.propagation(values), values)
    return found | wave_outputs(found["phase"], values["c"], found["frequency"]) | _wave_masks(found["phase"])


def _transmission(**values: Any) -> dict[str, Any]:
    found, c = _with_metal_masks(solve.transmission(values), values), values["c"]
    width = values["a"] if values["feed_width"] is None else values["feed_width"]
    across = np.pi / width * (values["setting"] == "guide")
    port = Port(host_wavenumber(found["frequency"], np.ones(())), across, values["eps_feed"])
    periods = np.round(values["cells"]) + 2 * values["board_margin"] / c
    found |= sample_values(np.array([found["s11"], found["s21"], found["phase"]]), periods, c, port)
    found["absorption"] = found["absorption"] - found["converted"]
    if (
        values["split_axis"] == "z"
    ):  # the two ends may differ, and then no uniform slab has these S-parameters
        found |= dict.fromkeys(("eps_retrieved", "mu_retrieved", "q_retrieved"), _NAN)
    return found | _wave_masks(found["phase"])


def _design(setting: Input) -> tuple[Input, ...]:
    """Those of ``printed.bands``. A capacitor shapes the few currents, so its values share no work."""
    others = (item for item in DESIGN_INPUTS if item.name != "setting")
    return setting, *(replace(item, inner=False) for item in others)


_LATTICE = _design(option("setting", "setting", "lattice", default="lattice", note="a lattice of boards"))
_ANY_SETTING = _design(
    option(
        "setting",
        "setting",
        "guide",
        "lattice",
        "parallel_plate",
        note="boards along a metal guide, a lattice of boards, or one between plates with magnetic sides",
    )
)
_FREQUENCIES = (
    Output(
        "f0",
        "Hz",
        "resonance of the rings",
        "the lowest with all cells in phase, without loss and without the field of their mean current",
    ),
    *FREQUENCY_OUTPUTS,
)
_TENSOR = (Dimension("row", labels=("x", "y", "z")), Dimension("column", labels=("x", "y", "z")))
_RELATIONS = "of D/eps0 = eps E - j kappa h and c0 B = mu h + j kappa^T E, with h = eta0 H"


def _sample_outputs() -> tuple[Output, ...]:
    planes = "the reference planes are the boards' ends, board_margin beyond the outer cells"
    ports = "each port is a plane wave with E along y, or a guide's TE10, in eps_feed and feed_width"
    notes = {
        "s21": "equal to S12; a ratio of E_y",
        "s11": f"{ports}; {planes}",
        "absorption": "1 - |S11|^2 - |S21|^2 - converted",
    }
    s21, s11, *others = (
        replace(item, note=f"{item.note}; NaN if the splits are on z")
        if item.name.endswith("_retrieved")
        else replace(item, note=notes.get(item.name, item.note))
        for item in sample_outputs(ports)
    )
    s22 = Output(
        "s22", "1", "S22", "it differs from S11 if a single ring or an srr is split on z", dtype=complex
    )
    converted = Output(
        "converted",
        "1",
        "converted share of the power",
        "what leaves in other modes, such as E across the boards",
    )
    return s21, s11, s22, *others, converted


_LIMITS = (*DESIGN_LIMITS, *LOSS_LIMITS, *limits.SHARED)
_CURRENT_DRIVEN = (
    "M. G. Silveirinha, Phys. Rev. B 75, 115104 (2007), and A. Alu, Phys. Rev. B 84, 075153 (2011), for the "
    "definition of eps(omega, q)"
)
_SMITH_PAPER = (
    "D. R. Smith, D. C. Vier, Th. Koschny and C. M. Soukoulis, Phys. Rev. E 71, 036617 (2005), for the "
    "cell of square rings and a wire"
)
_SMITH = {
    "a": "2.5 mm",
    "b": "2.5 mm",
    "c": "2.5 mm",
    "ring": "srr",
    "shape": "square",
    "ring_size": "2.2 mm",
    "strip_width": "0.2 mm",
    "ring_gap": "0.15 mm",
    "split_width": "0.3 mm",
    "wire_width": "0.14 mm",
    "substrate_eps": 4.4,
    "substrate_thickness": "0.25 mm",
    "substrate_loss_tangent": 0.02,
    "frequency": {"start": "7 GHz", "stop": "16 GHz", "num": 181},
}
_RINGS = {
    "a": "8 mm",
    "b": "8 mm",
    "c": "8 mm",
    "ring": "bc_srr",
    "ring_size": "5.6 mm",
    "strip_width": "0.5 mm",
    "substrate_eps": 3.55,
    "substrate_thickness": "0.8 mm",
}

MEDIUM_MODELS = (
    Model(
        "printed.homogenization",
        "Whether a lattice of printed rings is a local medium, by full wave, with the error of its contours",
        inputs=(*_LATTICE, *FREQUENCY_INPUTS, verdict.TOLERANCE),
        outputs=(
            verdict.VALID,
            verdict.REGIME,
            Output(
                "chi_dynamic", "1", "susceptibility, dynamic", "mu_xx - 1; NaN from the Bragg frequency on"
            ),
            verdict.contour_error("error_dynamic", "dynamic medium", accuracy=0.003),
            *_FREQUENCIES,
        ),
        kernel=_homogenization,
        limits=(*DESIGN_LIMITS, *limits.VERDICT, *limits.SHARED),
        example=_RINGS
        | {
            "a": {"start": "4 mm", "stop": "10 mm", "num": 13},
            "relative_frequency": {"start": 0.88, "stop": 1.06, "num": 91},
        },
        warm_up=(_one_contour,),
        references=(HOMOGENIZATION_PAPER, _CURRENT_DRIVEN),
        device=DEVICE,
        per_design=True,
    ),
    Model(
        "printed.medium",
        "Local eps, mu and magneto-electric tensor of a lattice of printed rings and wires, by full wave",
        inputs=(*_LATTICE, *LOSS_INPUTS, *FREQUENCY_INPUTS),
        outputs=(
            Output("mu_x", "1", "permeability along x", "mu_xx, along the rings' axis", dtype=complex),
            Output("eps_y", "1", "permittivity along y", "eps_yy", dtype=complex),
            Output(
                "mu_wave",
                "1",
                "permeability of the wave along z",
                "mu_xx - kappa_zx^2/eps_zz, which a wave with E along y meets",
                dtype=complex,
            ),
            Output("eps", "1", "permittivity", _RELATIONS, dtype=complex, dims=_TENSOR),
            Output("mu", "1", "permeability", _RELATIONS, dtype=complex, dims=_TENSOR),
            Output("kappa", "1", "magneto-electric coupling", _RELATIONS, dtype=complex, dims=_TENSOR),
            *_FREQUENCIES,
        ),
        kernel=_medium,
        limits=(*_LIMITS, limits.TOO_HIGH, limits.WIRE_DRIVES_RING),
        example=_SMITH,
        warm_up=({"metal_thickness": "17 um", "conductivity": 5.8e7, "frequency": "10 GHz"},),
        references=(_CURRENT_DRIVEN, _SMITH_PAPER),
        device=DEVICE,
        per_design=True,
    ),
    Model(
        "printed.permittivity",
        "Nonlocal permittivity eps(omega, q) of a lattice of printed rings and wires, by full wave",
        inputs=(*_LATTICE, *LOSS_INPUTS, *(replace(q, default=0.0) for q in (QX, QY, QZ)), *FREQUENCY_INPUTS),
        outputs=(
            Output("eps", "1", "permittivity", "it holds all magnetism too", dtype=complex, dims=_TENSOR),
            *_FREQUENCIES,
        ),
        kernel=_permittivity,
        limits=(*_LIMITS, limits.TOO_HIGH, limits.BEYOND_ZONE),
        example=_RINGS
        | {
            "substrate_loss_tangent": 0.01,
            "qz": "200 rad/m",
            "frequency": {"start": "3.4 GHz", "stop": "4.6 GHz", "num": 121},
        },
        references=(_CURRENT_DRIVEN,),
        device=DEVICE,  # not per_design: one design may have millions of wave vectors, to share among workers
    ),
    Model(
        "printed.propagation",
        "Complex wavenumber and attenuation of printed rings and wires, in any band or gap, by full wave",
        inputs=(*_ANY_SETTING, *LOSS_INPUTS, *FREQUENCY_INPUTS),
        outputs=(*WAVE_OUTPUTS, *_FREQUENCIES),
        kernel=_propagation,
        limits=(*_LIMITS, limits.TOO_HIGH_ALONG_Z, *limits.WAVE),
        example=_SMITH | {"setting": "lattice"},
        references=(_SMITH_PAPER,),
        device=DEVICE,
        per_design=True,
    ),
    Model(
        "printed.transmission",
        "Full-wave S-parameters of a slab or a guide of printed rings and wires, and retrieved eps and mu",
        inputs=(
            *_ANY_SETTING,
            *LOSS_INPUTS,
            Input(
                "eps_feed",
                "1",
                "permittivity of the feeds",
                "it fills the space, or the guides, on both sides of the sample",
                domain="positive",
                default=1.0,
                inner=True,
            ),
            replace(
                length("feed_width", "width of the feeds", "centred on the sample's guide"),
                default_from="a",
                only_with=("setting", ("guide",)),
                inner=True,
            ),
            Input(
                "board_margin",
                "m",
                "board margin",
                "beyond the outer cells, at each end",
                default=0.0,
                inner=True,
            ),
            replace(CELLS, inner=True),
            *FREQUENCY_INPUTS,
        ),
        outputs=(*_sample_outputs(), *_FREQUENCIES),
        kernel=_transmission,
        limits=(*_LIMITS, limits.TOO_HIGH_ALONG_Z, *limits.SAMPLE, *limits.WAVE),
        example=_SMITH | {"setting": "parallel_plate", "cells": 1},
        references=(_SMITH_PAPER,),
        device=DEVICE,
        per_design=True,
    ),
)
