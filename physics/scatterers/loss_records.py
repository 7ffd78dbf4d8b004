"""The inputs, output and limits that a scatterer's loss adds to a model, and how they are prepared."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from ..quantities import CONDUCTIVITY, LOSS_TANGENT, METAL_THICKNESS
from ..record import Input, Limit, Output, Status
from . import circuits, loss

RINGS = ("srr", "bc_srr")

#: Below this Q, loss moves the resonance and changes the currents, which one number cannot describe.
_LEAST_QUALITY = 10.0
#: A Q under this is no resonance at all, and would overflow the searches.
_ABSURD_QUALITY = 1e-6
_PAST = 1 + 1e-9  # a round-number design that lies on a bound is inside it

_UNLOADED = "unloaded, at f0: without radiation, which cancels in a lattice"

LOSS_INPUTS = (
    Input(
        "quality_factor",
        "1",
        "quality factor",
        _UNLOADED,
        domain="positive",
        optional=True,
        only_with=("scatterer", ("lorentz",)),
    ),
    replace(CONDUCTIVITY, only_with=("scatterer", (*RINGS, "loaded_wire")), needs="metal_thickness"),
    replace(METAL_THICKNESS, only_with=("scatterer", RINGS)),
    replace(LOSS_TANGENT, only_with=("scatterer", RINGS)),
    Input(
        "inductor_quality_factor",
        "1",
        "quality factor of the load",
        "of the inductor alone, at f0",
        domain="positive",
        optional=True,
        only_with=("scatterer", ("loaded_wire",)),
    ),
)
#: The inputs of which any one makes a scatterer lossy.
LOSSES = tuple(item.name for item in LOSS_INPUTS if item.name != "metal_thickness")

QUALITY_FACTOR = Output("quality_factor", "1", "quality factor", _UNLOADED)
#: The same, in a model that stores it only for a lossy sweep.
QUALITY_IF_LOSSY = replace(QUALITY_FACTOR, only_if=LOSSES)

LOSS_LIMITS = (
    Limit("loss_on_paper", Status.INVALID, "the papers' circuits have no loss; use 'refined'"),
    Limit("extreme_loss", Status.INVALID, f"the quality factor is below {_ABSURD_QUALITY:g}, or overflows"),
    Limit(
        "thick_metal",
        Status.OUTSIDE_VALIDITY,
        "metal_thickness exceeds strip_width/4 or ring_gap/2, so the metal's loss comes out too high",
    ),
    Limit(
        "low_quality",
        Status.OUTSIDE_VALIDITY,
        f"the quality factor is below {_LEAST_QUALITY:g}, so the loss is no small correction",
    ),
)


def quality(total: Floats) -> dict[str, Any]:
    """``quality_factor`` and the masks that it decides, from the total loss 1/Q."""
    return {
        "quality_factor": 1 / total,
        "extreme_loss": ~(total * _ABSURD_QUALITY <= 1),
        "low_quality": total * _LEAST_QUALITY > _PAST,
    }


def ring_loss(
    kind: str,
    r: Floats,
    w: Floats,
    d: Floats,
    ring: dict[str, Any],
    board_eps: Floats | None,
    board_thickness: Floats | None,
    conductivity: Floats | None = None,
    metal_thickness: Floats | None = None,
    substrate_loss_tangent: Floats | None = None,
) -> dict[str, Any]:
    """``loss`` and the mask ``thick_metal``, for rings whose ``f0`` and ``strength`` are in ``ring``."""
    found: dict[str, Any] = {"loss": np.zeros(())}
    if conductivity is not None and metal_thickness is not None:
        radius = circuits.srr_mean_radius(r, w, d) if kind == "srr" else r
        resonance = circuits.Resonance(ring["f0"], ring["strength"])
        found["loss"] = loss.ring_metal(kind, radius, w, d, resonance, conductivity, metal_thickness)
        found["thick_metal"] = metal_thickness > np.minimum(w / 4, d / 2) * _PAST
    if substrate_loss_tangent is not None and board_eps is not None:
        two = np.full((), 2.0)  # eps_eff is linear in the board's permittivity, so this gives its slope
        if kind == "srr":
            filling = circuits.srr_permittivity(w, d, two, board_thickness) - 1
        else:
            filling = circuits.bc_srr_permittivity(w, d, two) - 1
        found["loss"] = found["loss"] + loss.board(filling, board_eps, substrate_loss_tangent)
    return found


def wire_loss(
    l: Floats,
    a: Floats,
    f0: Floats,
    eps: Floats,
    inductance: Floats,
    conductivity: Floats | None = None,
    inductor_quality_factor: Floats | None = None,
) -> dict[str, Any]:
    """``loss`` for a loaded wire."""
    total = np.zeros(())
    if conductivity is not None:
        total = total + loss.wire_metal(l, a, f0, eps, conductivity)
    if inductor_quality_factor is not None:
        total = total + loss.inductor(l, a, f0, eps, inductance, inductor_quality_factor)
    return {"loss": total}
