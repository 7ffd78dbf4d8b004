"""The models of a chain, and of a plane rectangular grid whose dipoles point along x."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Booleans, Floats
from ..quantities import (
    BAND_OUTPUTS,
    EPS_HOST,
    FREQUENCY,
    HOMOGENIZATION_PAPER,
    MODE_OUTPUTS,
    OVERFLOW,
    QX,
    QY,
    A,
    B,
    band_outputs,
    host_frequency,
    host_wavenumber,
    length,
    max_modes,
    option,
    wavenumber,
)
from ..record import Input, Limit, Model, Output, Status
from ..scatterers.examples import RING
from ..scatterers.light_speed import (
    SUPERLUMINAL,
    superluminal,
    superluminal_band,
    superluminal_modes,
    too_fast,
)
from ..scatterers.models import (
    SCATTERER_INPUTS,
    SCATTERER_LIMITS,
    SCATTERER_OUTPUTS,
    WAVEGUIDE_PAPER,
    fit_limits,
    prepare_scatterer,
    revised,
)
from ..scatterers.real_rings import COAXIAL_RINGS, in_line, ring_of
from . import chain, grid
from .device import CHAIN, GRID
from .guided import Interaction, Modes

_INTERACTION = Output(
    "interaction",
    "1/m^3",
    "interaction constant",
    "the field of all other dipoles at one of them, per unit moment; fields vary as exp(jwt)",
    dtype=complex,
)
_LIGHT_LINE = Limit("light_line", Status.SINGULAR, "the interaction constant is infinite on a light line")
_GUIDED_OUTPUTS = (
    replace(MODE_OUTPUTS[0], note="ascending, from the light line to the edge of the zone"),
    *MODE_OUTPUTS[1:],
    *SCATTERER_OUTPUTS,
)

_HUGGING = 1e-6
_CHAIN = (
    length("a", "period"),
    option("orientation", "orientation", "longitudinal", "transverse", note="of the dipoles to the chain"),
)
_Q = wavenumber("q", "wavenumber along the chain")
_LIMITS = (*SCATTERER_LIMITS, *fit_limits("period_along", ("period_across",)), OVERFLOW)


def _interaction_outputs(found: Interaction) -> dict[str, Any]:
    return {"interaction": found.value, _LIGHT_LINE.name: found.singular, OVERFLOW.name: found.extreme}


def _guided_outputs(found: Modes, eps_host: Floats) -> dict[str, Any]:
    return {
        "q": found.q,
        "group_velocity": found.velocity * np.expand_dims(C0 / np.sqrt(eps_host), -1),
        "mode_count": found.total,
        SUPERLUMINAL.name: too_fast(found.velocity),
        OVERFLOW.name: found.extreme,
    }


def _prepare(a: Floats, **values: Any) -> dict[str, Any]:
    """For dipoles that lie along the period a."""
    found = prepare_scatterer(**values)
    ring = ring_of(values | found)
    return found | in_line(ring, a) if ring else found


def _chain_prepare(a: Floats, orientation: str, eps_host: Floats, **values: Any) -> dict[str, Any]:
    free = np.array(np.inf)
    along, across = (free, a) if orientation == "transverse" else (a, free)
    found = _prepare(along, eps_host=eps_host, **values)
    k0 = host_wavenumber(found["f0"], eps_host)
    return found | {"period_along": along, "period_across": across, "k0": k0}


def _strong(a: Floats, orientation: str, strength: Floats) -> Booleans:
    return chain.strong(a, strength, orientation == "transverse")


def _chain_interaction(
    a: Floats, orientation: str, frequency: Floats, q: Floats, eps_host: Floats
) -> dict[str, Any]:
    k = host_wavenumber(frequency, eps_host)
    return _interaction_outputs(chain.interaction(a, k, q, orientation == "transverse"))


def _chain_speeds(orientation: str, **point: Floats) -> Floats:
    return chain.dispersion(**point, transverse=orientation == "transverse", max_modes=2).velocity


def _chain_bands(
    a: Floats, orientation: str, k0: Floats, strength: Floats, q: Floats, eps_host: Floats
) -> dict[str, Any]:
    k, extreme = chain.bands(a, k0, strength, q, orientation == "transverse")
    fast = superluminal(partial(_chain_speeds, orientation), a, a=a, k0=k0, strength=strength, k=k)
    return {"frequency": host_frequency(k, eps_host), OVERFLOW.name: extreme, SUPERLUMINAL.name: fast}


def _chain_dispersion(
    a: Floats,
    orientation: str,
    k0: Floats,
    strength: Floats,
    frequency: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k = host_wavenumber(frequency, eps_host)
    return _guided_outputs(
        chain.dispersion(a, k0, strength, k, orientation == "transverse", max_modes), eps_host
    )


def _chain_passband(
    a: Floats, orientation: str, k0: Floats, strength: Floats, eps_host: Floats
) -> dict[str, Any]:
    band = chain.passband(a, k0, strength, orientation == "transverse")
    lower, upper, turn = (host_frequency(k, eps_host) for k in (band.lower, band.upper, band.backward))
    found = band_outputs(lower, upper, turn, np.where(np.isnan(turn), np.nan, upper))
    speeds = partial(_chain_speeds, orientation)
    fast = superluminal_band(speeds, a, band.lower, a=a, k0=k0, strength=strength, k=band.upper)
    return found | {OVERFLOW.name: band.extreme, SUPERLUMINAL.name: fast}


_STRONG = Limit(
    "strong_coupling",
    Status.OUTSIDE_VALIDITY,
    "strength is so large beside a^3 that the branch may fold over in frequency, which is unphysical",
    _strong,
)

_CHAIN_EXAMPLE = {"a": "10 mm", "orientation": ["longitudinal", "transverse"], **RING}

_CHAIN_MODELS = (
    Model(
        "chain.interaction",
        "Interaction constant of a chain of point dipoles",
        inputs=(*_CHAIN, EPS_HOST, FREQUENCY, _Q),
        outputs=(_INTERACTION,),
        kernel=_chain_interaction,
        limits=(OVERFLOW, _LIGHT_LINE),
        example={
            "a": "10 mm",
            "orientation": "transverse",
            "frequency": {"start": "0.1 GHz", "stop": "15 GHz", "num": 150},
            "q": {"start": 0, "stop": 314, "num": 158},
        },
        references=(WAVEGUIDE_PAPER,),
        device=CHAIN,
    ),
    Model(
        "chain.bands",
        "Frequency of the wave that a chain of resonant scatterers guides at a given wavenumber",
        inputs=(*_CHAIN, *SCATTERER_INPUTS, EPS_HOST, _Q),
        outputs=(Output("frequency", "Hz", "frequency", "NaN where no wave is guided"), *SCATTERER_OUTPUTS),
        kernel=_chain_bands,
        limits=(*_LIMITS, _STRONG, COAXIAL_RINGS, SUPERLUMINAL),
        prepare=_chain_prepare,
        example=_CHAIN_EXAMPLE | {"q": {"start": 96, "stop": 314, "num": 219}},
        references=(WAVEGUIDE_PAPER,),
        device=CHAIN,
    ),
    Model(
        "chain.dispersion",
        "Wavenumbers and group velocities of the waves that a chain of resonant scatterers guides",
        inputs=(*_CHAIN, *SCATTERER_INPUTS, EPS_HOST, FREQUENCY, max_modes()),
        outputs=_GUIDED_OUTPUTS,
        kernel=_chain_dispersion,
        limits=(*_LIMITS, _STRONG, COAXIAL_RINGS, SUPERLUMINAL),
        prepare=_chain_prepare,
        example=_CHAIN_EXAMPLE | {"frequency": {"start": "4.64 GHz", "stop": "4.84 GHz", "num": 501}},
        references=(WAVEGUIDE_PAPER,),
        device=CHAIN,
    ),
    Model(
        "chain.passband",
        "Band edges of a chain of resonant scatterers, and where its wave is backward",
        inputs=(*_CHAIN, *SCATTERER_INPUTS, EPS_HOST),
        outputs=(*BAND_OUTPUTS, *SCATTERER_OUTPUTS),
        kernel=_chain_passband,
        limits=(*_LIMITS, _STRONG, COAXIAL_RINGS, SUPERLUMINAL),
        prepare=_chain_prepare,
        example={
            "orientation": "longitudinal",
            "scatterer": "bc_srr",
            "ring_gap": "0.2 mm",
            "strip_width": "0.5 mm",
            "a": {"start": "7.5 mm", "stop": "15 mm", "num": 76},
            "ring_radius": {"start": "1 mm", "stop": "2.5 mm", "num": 61},
        },
        references=(WAVEGUIDE_PAPER,),
        device=CHAIN,
    ),
)


def _elongated(a: Floats, b: Floats) -> Booleans:
    return np.maximum(a / b, b / a) > grid.MAX_RATIO


def _sparse(a: Floats, b: Floats, frequency: Floats, eps_host: Floats) -> Booleans:
    return host_wavenumber(frequency, eps_host) * np.sqrt(a) * np.sqrt(b) > grid.MAX_SIZE


def _grid_interaction(
    a: Floats, b: Floats, frequency: Floats, qx: Floats, qy: Floats, eps_host: Floats
) -> dict[str, Any]:
    return _interaction_outputs(grid.interaction(a, b, host_wavenumber(frequency, eps_host), qx, qy))


def _grid_speeds(
    a: Floats, b: Floats, k: Floats, phi: Floats, q: Floats, along: Floats, **_design: Any
) -> Floats:
    """The whole group speed, from its part along q: it is normal to the contour of C.

    A wave within `_HUGGING` of the light line runs with it, and differences of C there are only rounding.
    """
    apart = q > k * (1 + _HUGGING)
    q = np.where(apart, q, 2 * k)
    step = 1e-3 * np.minimum(q - k, 1 / np.maximum(a, b))
    ray = np.exp(1j * phi)
    waves = ray * (q + step * np.array([[1], [-1], [1j], [-1j]]))
    ahead, behind, left, right = grid.interaction(a, b, k, waves.real, waves.imag).value.real
    return np.where(apart, along * np.hypot(1, (left - right) / (ahead - behind)), along)[:, None]


def _grid_dispersion(
    a: Floats,
    b: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    phi: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    found = grid.dispersion(a, b, k0, strength, k, phi, max_modes)
    point = {"a": a, "b": b, "k0": k0, "strength": strength, "k": k, "phi": phi}
    waves = {"q": found.q, "along": found.velocity}
    fast = too_fast(found.velocity) | superluminal_modes(_grid_speeds, np.minimum(a, b), waves, **point)
    return _guided_outputs(found, eps_host) | {"unresolved": found.total < 0, SUPERLUMINAL.name: fast}


_ELONGATED = Limit(
    "elongated_cell",
    Status.INVALID,
    f"one period is more than {grid.MAX_RATIO:,.0f} times the other",
    _elongated,
)
_SPARSE = Limit(
    "sparse_grid",
    Status.INVALID,
    f"the cell is too many wavelengths wide (k sqrt(a b) > {grid.MAX_SIZE:.0f})",
    _sparse,
)

_GRID_MODELS = (
    Model(
        "grid.interaction",
        "Interaction constant of a plane grid of point dipoles",
        inputs=(A, B, EPS_HOST, FREQUENCY, QX, QY),
        outputs=(_INTERACTION,),
        kernel=_grid_interaction,
        limits=(_ELONGATED, _SPARSE, OVERFLOW, _LIGHT_LINE),
        example={
            "a": "10 mm",
            "b": "10 mm",
            "frequency": "5 GHz",
            "qx": {"start": -314, "stop": 314, "num": 158},
            "qy": {"start": -314, "stop": 314, "num": 158},
        },
        references=(HOMOGENIZATION_PAPER,),
        device=GRID,
    ),
    Model(
        "grid.dispersion",
        "Wavenumbers and group velocities of the surface waves on a plane grid of resonant scatterers",
        inputs=(
            A,
            B,
            *SCATTERER_INPUTS,
            EPS_HOST,
            FREQUENCY,
            Input("phi", "rad", "direction of the wave vector", "from x, the dipoles' axis", inner=True),
            max_modes(),
        ),
        outputs=_GUIDED_OUTPUTS,
        kernel=_grid_dispersion,
        limits=(
            *SCATTERER_LIMITS,
            *fit_limits("a", ("b",)),
            _ELONGATED,
            OVERFLOW,
            COAXIAL_RINGS,
            SUPERLUMINAL,
            Limit("unresolved", Status.FAILED, "the search could not separate the surface waves"),
        ),
        prepare=_prepare,
        example={
            "a": "10 mm",
            "b": "10 mm",
            **RING,
            "frequency": {"start": "4.58 GHz", "stop": "4.86 GHz", "num": 161},
            "phi": {"start": "0 deg", "stop": "90 deg", "num": 91},
        },
        references=(HOMOGENIZATION_PAPER,),
        device=GRID,
    ),
)

MODELS = tuple(revised(model) if model.prepare else model for model in (*_CHAIN_MODELS, *_GRID_MODELS))
