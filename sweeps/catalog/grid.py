"""The models of a plane rectangular grid of resonant scatterers, whose dipoles point along x."""

from typing import Any

import numpy as np

from ...physics.compiled import Booleans, Floats
from ...physics.dipoles import grid
from ...physics.dipoles.scatterers import host_wavenumber
from ..record import Input, Limit, Model, Status
from .chain import GUIDED_OUTPUTS, INTERACTION, LIGHT_LINE, SUPERLUMINAL, guided_outputs, interaction_outputs
from .common import EPS_HOST, FREQUENCY, HOMOGENIZATION_PAPER, QX, QY, A, B, max_modes
from .scatterer import OVERFLOW, SCATTERER_INPUTS, SCATTERER_LIMITS, fit_limits, prepare_scatterer


def _elongated(a: Floats, b: Floats) -> Booleans:
    return np.maximum(a / b, b / a) > grid.MAX_RATIO


def _sparse(a: Floats, b: Floats, frequency: Floats, eps_host: Floats) -> Booleans:
    return host_wavenumber(frequency, eps_host) * np.sqrt(a) * np.sqrt(b) > grid.MAX_SIZE


def _interaction(
    a: Floats, b: Floats, frequency: Floats, qx: Floats, qy: Floats, eps_host: Floats
) -> dict[str, Any]:
    return interaction_outputs(grid.interaction(a, b, host_wavenumber(frequency, eps_host), qx, qy))


def _dispersion(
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
    return guided_outputs(found, eps_host) | {"unresolved": found.total < 0}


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

MODELS = (
    Model(
        "grid.interaction",
        "Interaction constant of a plane grid of point dipoles",
        inputs=(A, B, EPS_HOST, FREQUENCY, QX, QY),
        outputs=(INTERACTION,),
        kernel=_interaction,
        limits=(_ELONGATED, _SPARSE, OVERFLOW, LIGHT_LINE),
        example={
            "a": "10 mm",
            "b": "10 mm",
            "frequency": "5 GHz",
            "qx": {"start": -314, "stop": 314, "num": 158},
            "qy": {"start": -314, "stop": 314, "num": 158},
        },
        references=(HOMOGENIZATION_PAPER,),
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
        outputs=GUIDED_OUTPUTS,
        kernel=_dispersion,
        limits=(
            *SCATTERER_LIMITS,
            *fit_limits("a", ("b",)),
            _ELONGATED,
            OVERFLOW,
            SUPERLUMINAL,
            Limit("unresolved", Status.FAILED, "the search could not separate the surface waves"),
        ),
        prepare=prepare_scatterer,
        example={
            "a": "10 mm",
            "b": "10 mm",
            "scatterer": "lorentz",
            "f0": "4.7713 GHz",
            "strength": "100 mm^3",
            "frequency": {"start": "4.55 GHz", "stop": "4.95 GHz", "num": 161},
            "phi": {"start": "0 deg", "stop": "90 deg", "num": 91},
        },
        references=(HOMOGENIZATION_PAPER,),
    ),
)
