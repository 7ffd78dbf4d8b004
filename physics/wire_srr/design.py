"""The inputs and limits that every model of wires and rings has, and the examples' ring."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Floats
from ..quantities import EPS_HOST, OVERFLOW, A, B, C, exceeds, length, option
from ..record import Input, Limit, Status
from ..scatterers import real_rings
from ..scatterers.light_speed import SUPERLUMINAL
from ..scatterers.loss_records import LOSS_INPUTS, LOSSES
from ..scatterers.models import SCATTERER_INPUTS, SCATTERER_LIMITS, fit_limits, prepare_scatterer
from ..wires.limits import THICK_WIRES, thick_wires, unequal
from ..wires.plasma import thin_wire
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


INPUTS = (
    replace(A, note="between rings, along the wires; the printed models call it b"),
    replace(B, note="between wires, along the rings' axes; the printed models call it a"),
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


#: With this mean permittivity the full-wave plasma frequency is 6 % below that of the bare wires.
_MOST_MEAN_EPS = 1.15


def prepare(**values: Any) -> dict[str, Any]:
    found = prepare_scatterer(**values)
    if ring := real_rings.ring_of(values | found):
        b, c = values["b"], values["c"]
        plasma = thin_wire(False, b, c, values["wire_radius"])
        # The lowest band is the wires' own if the rings resonate above it, and their errors then spare it.
        matters = True if "frequency" in values else ~(ring.k > plasma)
        found |= {name: mask & matters for name, mask in real_rings.in_lattice(ring, b, c).items()}
        found["board_loads_wires"] = exceeds(ring.mean_eps(b), _MOST_MEAN_EPS)
        found["near_cutoff"] = real_rings.near_cutoff(ring, b, plasma)
    return found


def _aspect(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.maximum(a, b), c) / np.minimum(np.minimum(a, b), c)


def _extreme(*ratios: Floats | float) -> Any:
    return ~(sum(abs(np.log10(ratio)) for ratio in ratios) < 60.0)


LIMITS = (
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
    replace(THICK_WIRES, when=lambda b, c, wire_radius: thick_wires("rectangular", b, c, wire_radius)),
    Limit(
        "board_loads_wires",
        Status.OUTSIDE_VALIDITY,
        f"the cell's mean permittivity is over {_MOST_MEAN_EPS}, so the boards lower the plasma frequency",
    ),
    real_rings.NEAR_CUTOFF,
    real_rings.NEAR_BRAGG,
    real_rings.BOARD_LOADS_CELL,
    real_rings.SECOND_DIPOLE,
    SUPERLUMINAL,
)


def per_hertz(c: Floats, eps_host: Floats) -> Floats:
    """The host's wavenumber times c, at 1 Hz."""
    return 2.0 * np.pi / C0 * np.sqrt(eps_host) * c


def _overflow(
    c: Floats,
    wire_radius: Floats,
    f0: Floats,
    strength: Floats,
    eps_host: Floats,
    frequency: Floats | None = None,
) -> Any:
    scale = per_hertz(c, eps_host)
    k = 1.0 if frequency is None else frequency * scale
    return _extreme(f0 * scale, k, strength / c / c / c, wire_radius / c)


EXTREME = replace(OVERFLOW, when=_overflow)

ALL_LOSS_INPUTS = (
    *filter(None, map(_magnetic, LOSS_INPUTS)),
    Input(
        "wire_conductivity",
        "S/m",
        "conductivity of the wires",
        "copper has 5.8e7; if left out, they are perfect",
        domain="positive",
        optional=True,
    ),
)
RING_LOSSES = tuple(item.name for item in ALL_LOSS_INPUTS if item.name in LOSSES)
ALL_LOSSES = (*RING_LOSSES, "wire_conductivity")
RING = {"scatterer": "bc_srr", "ring_radius": "1.6 mm", "strip_width": "0.5 mm"}
