"""The lattice of wires and split rings: its dominant mode, and its left-handed band."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Floats
from ..quantities import (
    BAND_OUTPUTS,
    EPS_HOST,
    FREQUENCY,
    OVERFLOW,
    A,
    B,
    C,
    fractional_width,
    length,
    option,
)
from ..record import Input, Limit, Model, Output, Status
from ..scatterers.models import (
    RING_PAPER,
    SCATTERER_INPUTS,
    SCATTERER_LIMITS,
    SCATTERER_OUTPUTS,
    fit_limits,
    prepare_scatterer,
)
from ..scatterers.resonance import detuning
from ..wires.models import unequal
from . import band, modes
from .equation import MAX_ASPECT


def _magnetic(item: Input) -> Input | None:
    """A scatterer's input without the loaded wire, which is electric."""
    if item.name == "scatterer":
        note = "a magnetic resonance given directly, or edge-coupled or broadside-coupled split rings"
        return replace(item, note=note, options=tuple(o for o in item.options if o != "loaded_wire"))
    if item.only_with is None:
        return item
    labels = tuple(label for label in item.only_with[1] if label != "loaded_wire")
    return replace(item, only_with=("scatterer", labels)) if labels else None


_INPUTS = (
    replace(A, note="between rings, along the wires"),
    replace(B, note="between wires, along the rings' axes"),
    replace(C, note="between planes, along the wave"),
    length("wire_radius", "wire radius"),
    *filter(None, map(_magnetic, SCATTERER_INPUTS)),
    option(
        "coupling",
        "coupling between planes",
        "exact",
        "plane_wave",
        default="exact",
        note="by all harmonics, or as in the paper by the plane wave alone",
    ),
    EPS_HOST,
)


def _aspect(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.maximum(a, b), c) / np.minimum(np.minimum(a, b), c)


def _extreme(*ratios: Floats | float) -> Any:
    return ~(sum(abs(np.log10(ratio)) for ratio in ratios) < 60.0)


_LIMITS = (
    *SCATTERER_LIMITS,
    *fit_limits("b", ("a", "c")),
    Limit(
        "thick_wire",
        Status.INVALID,
        "the wires are not thin: wire_radius must be less than min(b, c)/(2 pi)",
        lambda b, c, wire_radius: 2.0 * np.pi * wire_radius >= np.minimum(b, c),
    ),
    Limit(
        "ring_touches_wire",
        Status.INVALID,
        "the ring is too thick to fit between two wires",
        lambda b, wire_radius, span_along: span_along + 2.0 * wire_radius >= b,
    ),
    Limit(
        "plane_wave_oblong",
        Status.INVALID,
        "plane_wave coupling needs a = b: use exact",
        lambda coupling, a, b: unequal(a, b) & (coupling == "plane_wave"),
    ),
    Limit(
        "extreme_cell",
        Status.INVALID,
        f"one period is more than {MAX_ASPECT:.0f} times another",
        lambda a, b, c: _aspect(a, b, c) > MAX_ASPECT * (1.0 + 1e-9),
    ),
    Limit(
        "plane_wave_short_cell",
        Status.OUTSIDE_VALIDITY,
        "with c < a the planes' near fields couple, which plane_wave leaves out: use exact",
        lambda coupling, a, c: (c < a) & unequal(a, c) & (coupling == "plane_wave"),
    ),
    Limit(
        "strong_ring",
        Status.OUTSIDE_VALIDITY,
        "strength is more than the cell's volume, which no small ring can give",
        lambda a, b, c, strength: strength / a / b / c > 1.0,
    ),
)
_FAILED = Limit("search_failed", Status.FAILED, "the search for the mode did not converge")
_RANGE = "k c < pi and k max(a, b) < 2 pi"


def _per_hertz(c: Floats, eps_host: Floats) -> Floats:
    """The host's wavenumber times c, at 1 Hz."""
    return 2.0 * np.pi / C0 * np.sqrt(eps_host) * c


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
    k = frequency * _per_hertz(c, eps_host)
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
) -> dict[str, Any]:
    scale = _per_hertz(c, eps_host)
    found = band.passband(
        coupling == "exact", a / c, b / c, wire_radius / c, f0 * scale, strength / c / c / c
    )
    return {name: k / scale for name, k in found._asdict().items()} | {
        "bandwidth": fractional_width(found.band_lower, found.band_upper),
        "backward": ~np.isnan(found.backward_lower),
        "band_too_high": np.isinf(found.band_upper),
        "search_failed": np.isnan(found.band_upper),
    }


def _overflow(
    c: Floats,
    wire_radius: Floats,
    f0: Floats,
    strength: Floats,
    eps_host: Floats,
    frequency: Floats | None = None,
) -> Any:
    scale = _per_hertz(c, eps_host)
    k = 1.0 if frequency is None else frequency * scale
    return _extreme(f0 * scale, k, strength / c / c / c, wire_radius / c)


def _range(name: str, what: str, note: str) -> tuple[Output, ...]:
    return tuple(
        Output(f"{name}_{edge}", "Hz", f"{edge} edge of the {what}", note) for edge in ("lower", "upper")
    )


_PROPAGATING = "of one Bloch mode, from cell-averaged fields; NaN unless it propagates"
_RING = {"scatterer": "bc_srr", "ring_radius": "1.6 mm", "strip_width": "0.5 mm"}

MODELS: tuple[Model, ...] = (
    Model(
        "wire_srr.dispersion",
        "The least attenuated mode of a lattice of wires and split rings, with its eps and mu",
        inputs=(*_INPUTS, FREQUENCY),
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
            *_LIMITS,
            Limit(
                "frequency_too_high",
                Status.INVALID,
                f"the frequency is too high for this cell: the model needs {_RANGE}",
                lambda a, b, c, eps_host, frequency: (
                    frequency * _per_hertz(np.maximum(np.maximum(a, b), 2.0 * c), eps_host)
                    >= 2.0 * np.pi * (1.0 - 1e-9)
                ),
            ),
            replace(OVERFLOW, when=_overflow),
            Limit("pole", Status.SINGULAR, "the attenuation, eps or mu is infinite at this frequency"),
            _FAILED,
        ),
        prepare=prepare_scatterer,
        example={
            **_RING,
            "ring_gap": "0.1 mm",
            "a": "8 mm",
            "b": "8 mm",
            "c": {"start": "5 mm", "stop": "12 mm", "num": 57},
            "wire_radius": "0.2 mm",
            "frequency": {"start": "5.8 GHz", "stop": "6.3 GHz", "num": 241},
        },
        references=(RING_PAPER,),
    ),
    Model(
        "wire_srr.passband",
        "The lowest band of a lattice of wires and split rings: where it is backward and double-negative",
        inputs=_INPUTS,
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
            *SCATTERER_OUTPUTS,
        ),
        kernel=_passband,
        limits=(
            *_LIMITS,
            replace(OVERFLOW, when=_overflow),
            Limit("band_too_high", Status.INVALID, f"the lowest band leaves the model's range, {_RANGE}"),
            _FAILED,
        ),
        prepare=prepare_scatterer,
        example={
            **_RING,
            "a": "8 mm",
            "b": "8 mm",
            "c": "8 mm",
            "wire_radius": {"start": "0.01 mm", "stop": "0.5 mm", "num": 30, "log": True},
            "ring_gap": {"start": "0.04 mm", "stop": "0.5 mm", "num": 47},
        },
        references=(RING_PAPER,),
    ),
)
