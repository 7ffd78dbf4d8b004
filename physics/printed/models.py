"""The full-wave models of rings and strips that are printed on boards."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from ..quantities import (
    BAND_OUTPUTS,
    MODE,
    MODE_COUNT,
    band_outputs,
    fractional_width,
    max_attenuation,
    max_modes,
    usable_band_outputs,
    wavenumber,
)
from ..record import Limit, Model, Output, Status
from . import solve
from .drawing import DEVICE
from .geometry import AXIAL_GUIDE, LATTICE, SETTINGS, design_of, has_stop_band
from .inputs import DESIGN_INPUTS, LOSS_INPUTS, LOSSES, REFERENCES
from .limits import DESIGN_LIMITS, LOSS_LIMITS, MOST_MODES, metal_masks
from .medium.models import MEDIUM_MODELS

_RING_SHARE = 0.5  # of a mode's electric energy, on the metal, from which the mode counts as the ring's
_HAIRLINE = 5e-4  # such a width is what is left where electric and magnetic coupling cancel
_LEAST_Q = 10.0  # loss is a first-order perturbation


def _passband(
    capacitance: Floats | None,
    substrate_loss_tangent: Floats | None,
    conductivity: Floats | None,
    roughness: Floats | None,
    capacitor_resistance: Floats | None,
    max_attenuation: Floats | None,
    **values: Any,
) -> dict[str, Any]:
    design = design_of(values | {"capacitance": capacitance})
    loss = {
        "tangent": substrate_loss_tangent,
        "conductivity": conductivity,
        "roughness": roughness,
        "capacitor_resistance": capacitor_resistance,
        "max_attenuation": max_attenuation,
    }
    given: dict[str, Any] = {name: value for name, value in loss.items() if value is not None}
    found = solve.passband(design, np.inf if capacitance is None else capacitance, **given)
    stops = bool(np.all(has_stop_band(design)))
    nothing = np.full_like(found.lower, np.nan)
    edges = (nothing,) * 4 if stops else (found.lower, found.upper, found.falling_lower, found.falling_upper)
    stop_lower = found.upper if stops else nothing
    negative = found.falling_lower < found.cutoff
    usable = fractional_width(found.usable_lower, found.usable_upper)
    return (
        band_outputs(*edges)
        | metal_masks(found.upper if stops else found.lower, conductivity, design.metal, roughness)
        | {
            "stop_lower": stop_lower,
            "stop_upper": found.second,
            "stop_width": np.maximum(fractional_width(stop_lower, found.second), 0.0),
            "ring_mode": found.on_metal > _RING_SHARE,
            "cutoff": found.cutoff,
            "below_cutoff": found.upper < found.cutoff * (1 - 1e-6),  # a band can end on the cut-off itself
            "miniaturization": 2 * found.cutoff / (found.lower + found.upper),
            "negative_lower": np.where(negative, found.falling_lower, np.nan),
            "negative_upper": np.where(negative, np.minimum(found.falling_upper, found.cutoff), np.nan),
            "board_filling": np.where(design.thickness > 0, found.board_filling, 0.0),
            "quality_factor": 1 / np.abs(found.damping),
            "least_attenuation": found.least_attenuation,
            "usable_lower": found.usable_lower,
            "usable_upper": found.usable_upper,
            "usable_bandwidth": nothing if stops else np.nan_to_num(usable),
            "bragg_stop_band": stops & ~(found.on_metal > _RING_SHARE),
            "hairline_band": (design.setting != AXIAL_GUIDE) & (fractional_width(*edges[:2]) < _HAIRLINE),
            "low_quality_factor": found.damping > 1 / _LEAST_Q,
            "unresolved": np.isinf(found.lower) | np.isinf(found.cutoff),
            "search_failed": np.isnan(found.upper + (found.second if stops else found.cutoff)),
        }
    )


def _bands(
    capacitance: Floats | None, q: Floats, qx: Floats | None, qy: Floats | None, max_modes: int, **values: Any
) -> dict[str, Any]:
    design = design_of(values | {"capacitance": capacitance})
    vector = (0.0 if qx is None else qx, 0.0 if qy is None else qy, q)
    frequency = solve.bands(design, np.inf if capacitance is None else capacitance, vector, max_modes)
    return {
        "frequency": frequency,
        "mode_count": max_modes,
        "unresolved": np.isinf(frequency).any(axis=-1),
        "search_failed": np.isnan(frequency).any(axis=-1),
    }


def _long_phase(
    setting: str, a: Floats, b: Floats, c: Floats, q: Floats, qx: Floats | None, qy: Floats | None
) -> Any:
    greatest = np.abs(q * (a if setting == SETTINGS[AXIAL_GUIDE] else c))
    for wavenumber_across, period in ((qx, a), (qy, b)):
        if wavenumber_across is not None:
            greatest = np.maximum(greatest, np.abs(wavenumber_across * period))
    return greatest > 1e6


def _oblique_between_walls(setting: str, qx: Floats | None, qy: Floats | None) -> Any:
    oblique = (False if qx is None else qx != 0) | (False if qy is None else qy != 0)
    return oblique & (setting != SETTINGS[LATTICE])


_FAILED = Limit("search_failed", Status.FAILED, "the search for a mode did not converge")
_STOP = "along z, in a lattice or between plates, without a wire"
_NEGATIVE = "where the wave is backward and below the cut-off"
_CORRECTION = "a false root, about once in 40,000 points, is no longer accepted"
_GUIDE = {
    "setting": "guide",
    "a": "8 mm",
    "b": "8 mm",
    "c": "8 mm",
    "ring": "bc_srr",
    "substrate_eps": 2.2,
    "substrate_thickness": "0.787 mm",
}

MODELS = (
    Model(
        "printed.passband",
        "Full-wave band of printed rings and wires in a guide or a lattice: its edges, direction and loss",
        inputs=(
            *DESIGN_INPUTS,
            *LOSS_INPUTS,
            replace(max_attenuation(LOSSES), inner=True),
        ),
        outputs=(
            replace(BAND_OUTPUTS[0], accuracy=_HAIRLINE),
            *BAND_OUTPUTS[1:],
            Output(
                "stop_width",
                "1",
                "stop band's fractional width",
                f"{_STOP}; 0 if it is closed",
                accuracy=_HAIRLINE,
            ),
            Output("stop_lower", "Hz", "lower stop band edge", _STOP),
            Output("stop_upper", "Hz", "upper stop band edge", _STOP),
            Output(
                "ring_mode",
                "1",
                "the band is the ring's",
                "false if it is, at either end, a wave of the guide, the wires or the boards",
                dtype=bool,
            ),
            Output(
                "cutoff",
                "Hz",
                "cut-off frequency",
                "without the rings: of the guide with its board, or of the wires",
            ),
            Output("below_cutoff", "1", "below cut-off", "the whole band lies below it", dtype=bool),
            Output("miniaturization", "1", "miniaturization", "the cut-off over the centre of the band"),
            Output(
                "negative_lower",
                "Hz",
                "lower edge of the double-negative band",
                _NEGATIVE,
                only_if=("wire_width",),
            ),
            Output(
                "negative_upper",
                "Hz",
                "upper edge of the double-negative band",
                _NEGATIVE,
                only_if=("wire_width",),
            ),
            Output("board_filling", "1", "board's share of the electric energy", "at the edge of the zone"),
            Output(
                "quality_factor",
                "1",
                "unloaded Q",
                "at the edge of the zone; without capacitor_resistance a capacitor is lossless",
                only_if=LOSSES,
            ),
            *usable_band_outputs(LOSSES),
        ),
        kernel=_passband,
        limits=(
            *DESIGN_LIMITS,
            *LOSS_LIMITS,
            Limit(
                "low_quality_factor",
                Status.OUTSIDE_VALIDITY,
                f"Q is below {_LEAST_Q:g}, so the loss is no small change",
            ),
            Limit(
                "hairline_band",
                Status.OUTSIDE_VALIDITY,
                f"the band is under {100 * _HAIRLINE:g} % wide, so its width and direction are not resolved",
            ),
            Limit(
                "bragg_stop_band",
                Status.OUTSIDE_VALIDITY,
                "the lattice reflects below the ring's resonance, so this stop band is not the ring's",
            ),
            _FAILED,
        ),
        example=_GUIDE
        | {
            "ring_size": {"start": "4 mm", "stop": "7.6 mm", "num": 19},
            "strip_width": {"start": "0.2 mm", "stop": "1.2 mm", "num": 11},
            "metal_thickness": "35 um",
            "conductivity": "5.8e7 S/m",
            "substrate_loss_tangent": 0.0009,
        },
        revision=2,
        corrections={
            2: f"{_CORRECTION}; metal_thickness moves the band, by up to 3 % for 35 um, and has new limits; "
            "the attenuation came out too low in some steep or very narrow bands, and in lattices with "
            "wires, where a ripple could also pass for a backward wave; "
            "a gap or a split that is far too fine is invalid"
        },
        references=REFERENCES,
        device=DEVICE,
        warm_up=({"metal_thickness": "35 um", "conductivity": 5.8e7},),
    ),
    Model(
        "printed.bands",
        "Full-wave frequencies of printed rings and wires in a guide or a lattice, at a wave vector",
        inputs=(
            *DESIGN_INPUTS,
            wavenumber("q", "wavenumber", "along z, or along x in an axial guide"),
            replace(wavenumber("qx", "wave vector along x", "in a lattice; left out, 0"), optional=True),
            replace(wavenumber("qy", "wave vector along y", "in a lattice; left out, 0"), optional=True),
            replace(max_modes(), note="how many frequencies are listed"),
        ),
        outputs=(
            Output(
                "frequency",
                "Hz",
                "frequency",
                "ascending; a lattice also has the wave with E across the boards",
                dims=(MODE,),
            ),
            replace(MODE_COUNT, note="those that are listed, as they never end"),
        ),
        kernel=_bands,
        limits=(
            *DESIGN_LIMITS,
            Limit(
                "extreme_phase",
                Status.INVALID,
                "the phase across one period exceeds 1e6 rad, so rounding hides it",
                _long_phase,
            ),
            Limit(
                "oblique_between_walls",
                Status.INVALID,
                "qx and qy need setting = lattice; between walls the wave has q alone",
                _oblique_between_walls,
            ),
            Limit(
                "many_modes",
                Status.INVALID,
                f"max_modes is more than {MOST_MODES}",
                lambda max_modes: max_modes > MOST_MODES,
            ),
            _FAILED,
        ),
        example=_GUIDE
        | {
            "ring_size": "6 mm",
            "strip_width": "0.4 mm",
            "q": {"start": "0 rad/m", "stop": "392 rad/m", "num": 29},
            "max_modes": 3,
        },
        warm_up=({"setting": "lattice", "qx": "100 rad/m", "q": "100 rad/m"},),
        revision=2,
        corrections={2: f"{_CORRECTION}; a gap or a split that is far too fine is invalid"},
        references=REFERENCES,
        device=DEVICE,
    ),
    *MEDIUM_MODELS,
)
