"""Guided waves on a grounded wire-medium slab, open or under a metal cover."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Booleans, Floats
from ..quantities import EPS_HOST, FREQUENCY, MODE, MODE_COUNT, fractional_width, length, max_modes, option
from ..record import Input, Limit, Model, Output, Status
from ..wires.geometry import WIRE_INPUTS, WIRE_LIMITS, prepare_wires
from ..wires.limits import LONG_PERIOD, THICK_WIRES, thick_wires
from . import validity
from .cutoffs import slab_cutoffs
from .device import DEVICE, REAL_PINS
from .modes import slab_modes
from .structure import THEORIES, direction

_REFERENCES = (
    "I. S. Nefedov and A. J. Viitanen, Guided waves in uniaxial wire medium slab, Prog. Electromagn. Res. "
    "51, 167-185 (2005)",
    "M. G. Silveirinha, C. A. Fernandes and J. R. Costa, New J. Phys. 10, 053011 (2008), for the additional "
    "boundary conditions",
)

_STRUCTURE = (
    length("thickness", "slab thickness", "for vertical wires, the pins' height"),
    Input(
        "kp",
        "rad/m",
        "plasma wavenumber",
        "or give the wires' geometry; 0 is a slab without wires",
        domain="nonnegative",
        optional=True,
    ),
    *(replace(item, instead_of="kp") for item in WIRE_INPUTS),
    replace(EPS_HOST, note="relative to vacuum; 1 or more"),
    Input(
        "theta", "rad", "wire tilt", "from the slab's normal: 0 for pins, 90 deg for flat wires", default=0.0
    ),
    Input("phi", "rad", "wire azimuth", "from y, the direction of travel, toward x", default=0.0),
    option(
        "theory",
        "theory",
        *THEORIES,
        default="abc",
        note="abc, with the wires' TEM wave, is the physical one; the paper has the other two",
    ),
    replace(length("cover_gap", "gap under the cover", "left out, the slab is open"), optional=True),
    Input(
        "max_slow_wave_factor",
        "1",
        "largest slow-wave factor",
        "slower modes are left out; a hyperbolic local medium needs it",
        domain="positive",
        optional=True,
    ),
)
_KP = Output("kp", "rad/m", "plasma wavenumber")

#: Rounding in the tilted-wire solver grows with the fastest decay in the slab; this keeps it below 1e-7.
_STIFFEST = 1e8


def _prepare(
    thickness: Floats,
    kp: Floats | None,
    cell: str,
    a: Floats,
    b: Floats,
    wire_radius: Floats,
    formula: str,
    theta: Floats,
    phi: Floats,
) -> dict[str, Any]:
    wires: dict[str, Any] = {}
    if kp is None:
        wires = prepare_wires(cell, a, b, wire_radius, formula)
        wires["few_periods"] = thickness < (2.0 - 1e-9) * np.maximum(a, b)
        wires["thick_wires"] = thick_wires(cell, a, b, wire_radius)
    density = thickness * (wires["kp"] if kp is None else kp)
    ux, uy, uz = direction(theta, phi, density)
    return wires | {"density": density, "ux": ux, "uy": uy, "uz": uz, "tilted": uz * (ux + uy) > 0.0}


def _outside(value: Floats, least: float, most: float) -> Booleans:
    return ~((value >= least) & (value <= most))


def _extreme(thickness: Floats, density: Floats, eps_host: Floats, cover_gap: Floats | None) -> Booleans:
    extreme = _outside(thickness, 1e-100, 1e100) | (density > 1e12) | (eps_host > 1e6)
    return extreme if cover_gap is None else extreme | _outside(cover_gap / thickness, 1e-9, 1e9)


def _stiff(
    thickness: Floats, density: Floats, uz: Floats, tilted: Booleans, theory: str, cover_gap: Floats | None
) -> Booleans:
    rate = np.maximum(density, 1.0 if cover_gap is None else np.maximum(thickness / cover_gap, 1.0))
    return tilted & ((density**2 if theory == "nonlocal" else 0.0) + rate / uz > _STIFFEST)


def _wavenumber(frequency: Floats) -> Floats:
    return 2.0 * np.pi / C0 * frequency


def _plasma_share(kp: Floats, frequency: Floats, eps_host: Floats) -> Floats:
    """(plasma frequency / frequency)^2."""
    return (kp / _wavenumber(frequency)) ** 2 / eps_host


def _endless(
    kp: Floats,
    frequency: Floats,
    eps_host: Floats,
    uy: Floats,
    uz: Floats,
    theory: str,
    max_slow_wave_factor: Floats | None,
) -> Booleans:
    hyperbolic = _plasma_share(kp, frequency, eps_host) * (uy**2 + uz**2) >= 1.0
    return hyperbolic & (theory == "local" and max_slow_wave_factor is None)


def _zero_permittivity(kp: Floats, frequency: Floats, eps_host: Floats, uz: Floats, theory: str) -> Booleans:
    return (abs(1.0 - _plasma_share(kp, frequency, eps_host) * uz**2) < 1e-9) & (theory == "local")


def _dispersion(
    thickness: Floats,
    kp: Floats,
    a: Floats | None,
    b: Floats | None,
    eps_host: Floats,
    frequency: Floats,
    theta: Floats,
    phi: Floats,
    theory: str,
    cover_gap: Floats | None,
    max_slow_wave_factor: Floats | None,
    max_modes: int,
) -> dict[str, Any]:
    modes = slab_modes(
        thickness, kp, eps_host, frequency, theta, phi, theory, cover_gap, max_slow_wave_factor, max_modes
    )
    k0 = _wavenumber(frequency)
    return modes._asdict() | {
        "short_wave": validity.short_wave(modes.slow_wave_factor[..., 0] * k0, kp, a, b),
        "long_period": validity.high_frequency(k0, eps_host, kp, a, b),
    }


def _cutoff(
    thickness: Floats,
    kp: Floats,
    a: Floats | None,
    b: Floats | None,
    eps_host: Floats,
    theta: Floats,
    phi: Floats,
    uz: Floats,
    theory: str,
    cover_gap: Floats | None,
    max_slow_wave_factor: Floats | None,
    max_modes: int,
) -> dict[str, Any]:
    found = slab_cutoffs(
        thickness, kp, eps_host, theta, phi, theory, cover_gap, max_slow_wave_factor, max_modes
    )

    def beyond(frequency: Floats) -> tuple[Any, Any]:
        k0 = _wavenumber(frequency)
        ky = k0 * (cover_gap is None)
        return validity.short_wave(ky, kp, a, b), validity.high_frequency(k0, eps_host, kp, a, b)

    listed = np.moveaxis(found.cutoff, -1, 0)
    first = np.fmin.reduce(np.where(listed > 0.0, listed, np.nan))
    short_wave, long_period = beyond(np.fmin(first, found.stop_upper))
    quarter_wave = C0 * uz / (4.0 * thickness * np.sqrt(eps_host))
    return found._asdict() | {
        "stop_width": fractional_width(found.stop_lower, found.stop_upper),
        "valid_cutoffs": (~np.isnan(listed) & ~np.logical_or(*beyond(listed))).sum(axis=0),
        "short_wave": short_wave,
        "long_period": long_period,
        "slow_waves_left_out": found.stop_lower < 0.9 * quarter_wave,
    }


_LIMITS = (
    *WIRE_LIMITS,
    Limit("host_below_vacuum", Status.INVALID, "eps_host must be 1 or more", lambda eps_host: eps_host < 1.0),
    Limit(
        "nonlocal_tilt",
        Status.INVALID,
        "the nonlocal theory does not conserve power if the wires lean along y: use abc",
        lambda theory, uy, uz: (uy * uz > 0.0) & (theory == "nonlocal"),
    ),
    Limit(
        "extreme_slab", Status.INVALID, "the slab's size or proportions are beyond floating point", _extreme
    ),
    Limit(
        "stiff_tilt",
        Status.INVALID,
        "rounding swamps tilted wires this dense or this nearly flat; flat wires have theta = 90 deg",
        _stiff,
    ),
    Limit("few_periods", Status.OUTSIDE_VALIDITY, "the slab is less than two wire periods thick"),
    THICK_WIRES,
    Limit(
        "loaded_tips",
        Status.OUTSIDE_VALIDITY,
        "the capacitance of the wires' tips lowers their resonance by about 10 % or more: use pins.stopband",
        validity.loaded_tips,
    ),
    Limit(
        "faster_than_light",
        Status.OUTSIDE_VALIDITY,
        "under a cover, the nonlocal theory gives tilted wires a wave that can outrun light: use abc",
        lambda theory, tilted, cover_gap: tilted & (theory == "nonlocal" and cover_gap is not None),
    ),
)
_CORRECTION = (
    "thick wires, tips that a cover loads, periods over half a wavelength, and the nonlocal theory's wave "
    "that outruns light are outside validity"
)
_ENDLESS = "the local medium is hyperbolic and its modes never end: give max_slow_wave_factor"
_OVERMODED = Limit(
    "overmoded",
    Status.INVALID,
    "the slab, its gap or its wires span thousands of wavelengths; flat wires have theta = 90 deg exactly",
)
_FAILED = Limit("search_failed", Status.FAILED, "the search for modes did not converge")

DISPERSION = Model(
    name="slab.dispersion",
    summary="Guided modes of a grounded wire-medium slab, open or covered, at one frequency",
    inputs=(*_STRUCTURE, FREQUENCY, max_modes(8)),
    outputs=(
        Output(
            "slow_wave_factor",
            "1",
            "slow-wave factor",
            "ky/k0 of each real mode, descending; above 1 when open, above 0 under a cover",
            dims=(MODE,),
        ),
        MODE_COUNT,
        _KP,
    ),
    prepare=_prepare,
    kernel=_dispersion,
    limits=(
        *_LIMITS,
        Limit(
            "extreme_frequency",
            Status.INVALID,
            "k0 thickness must lie between 1e-10 and 1e6",
            lambda frequency, thickness: _outside(_wavenumber(frequency) * thickness, 1e-10, 1e6),
        ),
        Limit("zero_permittivity", Status.SINGULAR, "the local medium has eps_zz = 0", _zero_permittivity),
        Limit("endless_modes", Status.INVALID, _ENDLESS, _endless),
        _OVERMODED,
        Limit("quarter_wave", Status.SINGULAR, "the wires are at a quarter-wave resonance: ky diverges"),
        _FAILED,
        Limit(
            "short_wave",
            Status.OUTSIDE_VALIDITY,
            "the slowest mode has ky above kp or pi/period, where the wires no longer act as a medium",
        ),
        LONG_PERIOD,
    ),
    example={
        "thickness": "10 mm",
        "a": "2 mm",
        "wire_radius": "0.1 mm",
        "eps_host": 2.2,
        "theta": ["0 deg", "30 deg"],
        "frequency": {"start": "0.1 GHz", "stop": "15 GHz", "num": 299},
    },
    references=_REFERENCES,
    revision=2,
    corrections={2: _CORRECTION},
    device=DEVICE,
)

_STOP_BAND = "no mode travels along y in it; for the abc theory and wires that meet the ground"

CUTOFF = Model(
    name="slab.cutoff",
    summary="Cut-off frequencies of a grounded wire-medium slab, and the stop band of a bed of nails",
    inputs=(*_STRUCTURE, replace(max_modes(8), note="how many cut-offs are listed")),
    outputs=(
        Output(
            "stop_width",
            "1",
            "stop band's fractional width",
            "its edges' difference over their mean",
            accuracy=0.1,
        ),
        Output("stop_lower", "Hz", "lower stop band edge", f"the top of the lowest branch; {_STOP_BAND}"),
        Output("stop_upper", "Hz", "upper stop band edge", "the bottom of the next branch"),
        Output(
            "cutoff",
            "Hz",
            "cut-off frequency",
            "where a mode has ky = k0 (ky = 0 under a cover), ascending; 0 for a mode with no cut-off",
            dims=(MODE,),
        ),
        Output(
            "valid_cutoffs",
            "1",
            "cut-offs within the medium's range",
            "the status speaks of the first above 0; those after this many are beyond the medium",
            dtype=int,
        ),
        _KP,
    ),
    prepare=_prepare,
    kernel=_cutoff,
    limits=(
        *_LIMITS,
        Limit(
            "endless_modes",
            Status.INVALID,
            _ENDLESS,
            lambda theory, uy, uz, max_slow_wave_factor: (
                (uy > 0.0) & (uz == 0.0) & (theory == "local" and max_slow_wave_factor is None)
            ),
        ),
        Limit(
            "faint_wires",
            Status.INVALID,
            "with kp thickness below 1e-4, the wires' cut-offs are lost in rounding: set kp = 0",
            lambda density, uz: (density < 1e-4) & (uz > 0.0),
        ),
        _OVERMODED,
        _FAILED,
        Limit(
            "short_wave",
            Status.OUTSIDE_VALIDITY,
            "the first cut-off has ky above kp or pi/period, where the wires no longer act as a medium",
        ),
        replace(LONG_PERIOD, message=f"at the first cut-off, {LONG_PERIOD.message}"),
        Limit(
            "slow_waves_left_out",
            Status.OUTSIDE_VALIDITY,
            "max_slow_wave_factor hides waves that travel over 10 % above stop_lower",
        ),
    ),
    example={
        "a": "2 mm",
        "thickness": {"start": "4 mm", "stop": "12 mm", "num": 41},
        "wire_radius": {"start": "0.02 mm", "stop": "0.22 mm", "num": 41},
    },
    references=_REFERENCES,
    revision=2,
    corrections={2: f"{_CORRECTION}, as is a lower edge that max_slow_wave_factor moves by over 10 %"},
    device=DEVICE,
    full_wave=REAL_PINS,
)

MODELS = (DISPERSION, CUTOFF)
