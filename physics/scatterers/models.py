"""The scatterer models, and the inputs, outputs and limits of every model that is built from scatterers."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Floats
from ..quantities import EPS_HOST, FREQUENCY, OVERFLOW, exceeds, host_wavenumber, length, option, outside
from ..record import Input, Limit, Model, Output, Status
from . import circuits
from .device import ALONE
from .loss_records import LOSS_INPUTS, LOSS_LIMITS, QUALITY_IF_LOSSY, RINGS, quality, ring_loss, wire_loss
from .resonance import polarizability

WAVEGUIDE_PAPER = (
    "P. A. Belov and C. R. Simovski, Subwavelength metallic waveguides loaded by uniaxial resonant "
    "scatterers, Phys. Rev. E 72, 036618 (2005), doi:10.1103/PhysRevE.72.036618"
)
RING_PAPER = (
    "C. R. Simovski, P. A. Belov and S. He, Backward wave region and negative material parameters of a "
    "structure formed by lattices of wires and split-ring resonators, "
    "IEEE Trans. Antennas Propag. 51, 2582 (2003)"
)

_SLACK = 1e-9  # a round-number design that lies on a bound must not fall either side of it by rounding

# Where the refined ring circuits were fitted: strip_width, then ring_gap, over the mean radius.
_FITTED = {"srr": ((0.02, 0.4), (0.01, 0.3)), "bc_srr": ((0.02, 0.7), (0.02, 0.6))}
_SLENDERNESS = (50, 10_000)
_BOARDS = (1, 11)  # the permittivities with which the rings were compared to full wave


def _only(labels: tuple[str, ...], *inputs: Input) -> Iterable[Input]:
    return (replace(item, only_with=("scatterer", labels)) for item in inputs)


def _ranges(which: int) -> str:
    spans = (f"{ranges[which][0]} to {ranges[which][1]} for {ring}" for ring, ranges in _FITTED.items())
    return f"over the rings' mean radius is outside the fitted range ({', '.join(spans)})"


def electrically_large(frequency: Floats, span: Floats, eps: Floats) -> Booleans:
    """Where a span is over a third of a wavelength, and so a ring about one wavelength round."""
    return np.asarray(exceeds(host_wavenumber(frequency, eps) * span, 2 * np.pi / 3))


def _large(f0: Floats, frequency: Floats | None, span: Floats, eps_effective: Floats) -> Booleans | bool:
    highest = f0 if frequency is None else np.maximum(f0, frequency)
    return bool(span.any()) and electrically_large(highest, span, eps_effective)


def revised(model: Model, own: str = "") -> Model:
    """A model with the corrections of revision 2, which all models of scatterers share, after its own."""
    cases = "electrically large scatterers and boards out of range"
    if any(limit.name == "superluminal" for limit in model.limits):
        cases = f"waves faster than light, rings that are no point dipoles in their cell, {cases}"
    shared = f"{cases} are outside_validity"
    corrections = {2: f"{own}; {shared}" if own else shared, **model.corrections}
    return replace(model, revision=max(corrections), corrections=corrections)


SCATTERER_OUTPUTS = (
    Output("f0", "Hz", "resonant frequency", "of one scatterer alone, in the host"),
    Output("strength", "m^3", "resonance strength", "Re(1/polarizability) = (f0^2/f^2 - 1)/strength"),
)

SCATTERER_INPUTS = (
    Input(
        "scatterer",
        "",
        "scatterer",
        "a resonance given directly, edge-coupled or broadside-coupled split rings, or a loaded wire",
        options=("lorentz", *RINGS, "loaded_wire"),
        fixed=True,
    ),
    *_only(
        ("lorentz",),
        *(Input(out.name, out.unit, out.long_name, out.note, domain="positive") for out in SCATTERER_OUTPUTS),
    ),
    *_only(
        RINGS,
        length("ring_radius", "ring radius", "srr: inner radius of the inner ring; bc_srr: mean radius"),
        length(
            "strip_width", "strip width", "each split is as wide; the printed models take any split_width"
        ),
        length(
            "ring_gap",
            "gap between the rings",
            "srr: from edge to edge; bc_srr: between their planes, which is the board's thickness",
        ),
        Input(
            "substrate_eps",
            "1",
            "substrate permittivity",
            "of a board in air: under an srr, or filling the ring_gap of a bc_srr",
            domain="positive",
            optional=True,
        ),
    ),
    *_only(
        ("srr",),
        replace(
            length("substrate_thickness", "substrate thickness", "if left out, much thicker than the strips"),
            optional=True,
            needs="substrate_eps",
        ),
    ),
    *_only(
        ("loaded_wire",),
        length("half_length", "half length of the wire"),
        length("wire_radius", "wire radius"),
        Input("inductance", "H", "load inductance", "at the centre of the wire", domain="nonnegative"),
    ),
    *_only(
        (*RINGS, "loaded_wire"),
        option(
            "circuit",
            "circuit model",
            "refined",
            "paper",
            default="refined",
            note="refined is fitted to full-wave results; paper, up to ten times off, reproduces the papers",
        ),
    ),
)

SCATTERER_LIMITS = (
    Limit("substrate_in_host", Status.INVALID, "a substrate needs air around it (eps_host = 1)"),
    Limit("substrate_on_paper", Status.INVALID, "the papers' circuits have no substrate; use 'refined'"),
    Limit("no_hole", Status.INVALID, "strip_width is twice ring_radius or more, so the ring has no hole"),
    Limit("no_capacitance", Status.INVALID, "the paper's srr circuit needs ring_gap < 2 strip_width"),
    Limit("no_inductance", Status.INVALID, "the paper's circuit gives this scatterer no positive inductance"),
    Limit("stubby_wire", Status.INVALID, "the loaded wire is too thick for its length to count as a wire"),
    Limit("no_resonance", Status.INVALID, "the scatterer's dimensions are too extreme to give a resonance"),
    Limit("strip_outside_fit", Status.OUTSIDE_VALIDITY, f"strip_width {_ranges(0)}"),
    Limit("gap_outside_fit", Status.OUTSIDE_VALIDITY, f"ring_gap {_ranges(1)}"),
    Limit(
        "wire_outside_fit",
        Status.OUTSIDE_VALIDITY,
        "half_length over wire_radius is outside the fitted range ({} to {})".format(*_SLENDERNESS),
    ),
    Limit(
        "load_outside_fit",
        Status.OUTSIDE_VALIDITY,
        "the inductance is too small for the wire to be short at resonance (k half_length > 1)",
    ),
    Limit(
        "substrate_outside_fit",
        Status.OUTSIDE_VALIDITY,
        "substrate_eps is outside the range that was compared with full wave ({} to {})".format(*_BOARDS),
    ),
    Limit(
        "electrically_large",
        Status.OUTSIDE_VALIDITY,
        "the scatterer spans over a third of a wavelength on its board, so it has further resonances",
        _large,
    ),
)


def prepare_scatterer(
    scatterer: str,
    eps_host: Floats,
    circuit: str | None = None,
    f0: Floats | None = None,
    strength: Floats | None = None,
    ring_radius: Floats | None = None,
    strip_width: Floats | None = None,
    ring_gap: Floats | None = None,
    substrate_eps: Floats | None = None,
    substrate_thickness: Floats | None = None,
    half_length: Floats | None = None,
    wire_radius: Floats | None = None,
    inductance: Floats | None = None,
    **others: Any,
) -> dict[str, Any]:
    """A `Model.prepare` for `SCATTERER_INPUTS` and, in a model that has them, `LOSS_INPUTS`.

    Gives ``f0``, ``strength``, ``quality_factor`` and its inverse ``loss``, a mask for each of
    `SCATTERER_LIMITS` and `LOSS_LIMITS`, and the scatterer's full extents ``span_along`` and ``span_across``
    its dipole axis, which `fit_limits` reads. ``span`` is the greatest extent of its metal, ``eps_effective``
    the permittivity that this sees, and ``mean_radius`` is given for rings alone.
    """
    paper = circuit == "paper"
    given = {item.name: others[item.name] for item in LOSS_INPUTS if others.get(item.name) is not None}
    found: dict[str, Any]
    if scatterer in RINGS:
        assert ring_radius is not None and strip_width is not None and ring_gap is not None
        ring = (ring_radius, strip_width, ring_gap)
        found = _rings(scatterer, paper, *ring, eps_host, substrate_eps, substrate_thickness)
        found |= ring_loss(scatterer, *ring, found, substrate_eps, substrate_thickness, **given)
    elif scatterer == "loaded_wire":
        assert half_length is not None and wire_radius is not None and inductance is not None
        found = _wire(paper, half_length, wire_radius, inductance, eps_host)
        found |= wire_loss(half_length, wire_radius, found["f0"], eps_host, inductance, **given)
    else:
        found = {"f0": f0, "strength": strength, "span_along": np.zeros(()), "span_across": np.zeros(())}
        found["loss"] = 1 / given["quality_factor"] if given else np.zeros(())
    span = found["span_along" if scatterer == "loaded_wire" else "span_across"]
    found = {"span": span, "eps_effective": eps_host} | found
    f0, strength = found["f0"], found["strength"]
    found["no_resonance"] = ~((f0 > 0) & (f0 < np.inf) & (strength > 0) & (strength < np.inf))
    found |= quality(found["loss"]) | {"loss_on_paper": np.array(paper and bool(given))}
    return {limit.name: np.zeros((), bool) for limit in (*SCATTERER_LIMITS, *LOSS_LIMITS)} | found


def fit_limits(along: str, across: tuple[str, ...]) -> tuple[Limit, Limit]:
    """The limits that a cell sets on the size of its scatterer.

    Args:
        along: The name of the input, or of the array from ``prepare``, that is the period along the dipole.
        across: Likewise for the periods across it. A direction in which nothing repeats has infinity.
    """

    def narrowest(values: dict[str, Any]) -> Any:
        return reduce(np.minimum, (values[name] for name in across), np.inf)

    def touches(**values: Any) -> Booleans:
        long = values["span_along"] >= values[along] * (1 - _SLACK)
        return long | (values["span_across"] >= narrowest(values) * (1 - _SLACK))

    def crowds(**values: Any) -> Booleans:
        span = np.maximum(values["span_along"], values["span_across"])
        return span > 0.75 * (1 + _SLACK) * np.minimum(values[along], narrowest(values))

    crowded = "the scatterer spans more than three quarters of the shortest period, so it is no point dipole"
    return (
        Limit("does_not_fit", Status.INVALID, "the scatterer does not fit its cell", touches),
        Limit("large_scatterer", Status.OUTSIDE_VALIDITY, crowded, crowds),
    )


def _rings(
    kind: str,
    paper: bool,
    r: Floats,
    w: Floats,
    d: Floats,
    eps: Floats,
    board_eps: Floats | None,
    thickness: Floats | None,
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if board_eps is not None:
        found.update(substrate_in_host=eps != 1, substrate_on_paper=np.array(paper))
        found["substrate_outside_fit"] = outside(board_eps, *_BOARDS)
    if kind == "srr":
        radius, circuit = (
            circuits.srr_mean_radius(r, w, d),
            circuits.srr_paper if paper else circuits.srr,
        )
        found["span_along"] = np.zeros(()) if thickness is None else thickness
        found["span_across"] = 2 * (r + 2 * w + d)
        if paper:
            found["no_capacitance"] = d >= 2 * w * (1 - _SLACK)
        if board_eps is not None:
            eps = circuits.srr_permittivity(w, d, board_eps, thickness)
    else:
        radius, circuit = r, circuits.bc_srr_paper if paper else circuits.bc_srr
        found.update(span_along=d, span_across=2 * r + w, no_hole=w >= 2 * r * (1 - _SLACK))
        if board_eps is not None:
            eps = circuits.bc_srr_permittivity(w, d, board_eps)
    found.update(circuit(r, w, d, eps)._asdict(), mean_radius=radius, eps_effective=eps)
    if paper:
        found["no_inductance"] = found["strength"] < 0
    else:
        widths, gaps = _FITTED[kind]
        found.update(
            strip_outside_fit=outside(w / radius, *widths), gap_outside_fit=outside(d / radius, *gaps)
        )
    return found


def _wire(paper: bool, l: Floats, a: Floats, inductance: Floats, eps: Floats) -> dict[str, Any]:
    circuit = circuits.loaded_wire_paper if paper else circuits.loaded_wire
    found = circuit(l, a, inductance, eps)._asdict() | {"span_along": 2 * l, "span_across": 2 * a}
    if paper:
        return found | {"stubby_wire": a >= l, "no_inductance": inductance == 0}
    return found | {
        "stubby_wire": math.e * a >= l,
        "wire_outside_fit": outside(l / a, *_SLENDERNESS),
        "load_outside_fit": host_wavenumber(found["f0"], eps) * l > 1,
    }


def _resonance(f0: Floats, strength: Floats) -> circuits.Resonance:
    return circuits.Resonance(f0, strength)


def _polarizability(
    f0: Floats, strength: Floats, loss: Floats, frequency: Floats, eps_host: Floats
) -> dict[str, Any]:
    alpha = polarizability(f0, strength, loss, frequency, eps_host)
    return {"polarizability": alpha, "overflow": ~np.isfinite(alpha)}


_MODELS = (
    Model(
        "scatterer",
        "Resonant frequency, strength and Q of a split ring or a loaded wire, from its dimensions",
        inputs=(*SCATTERER_INPUTS, *LOSS_INPUTS, EPS_HOST),
        outputs=(*SCATTERER_OUTPUTS, QUALITY_IF_LOSSY),
        kernel=_resonance,
        limits=(*SCATTERER_LIMITS, *LOSS_LIMITS),
        prepare=prepare_scatterer,
        example={
            "scatterer": "srr",
            "ring_radius": "3 mm",
            "strip_width": {"start": "0.1 mm", "stop": "1.5 mm", "num": 57},
            "ring_gap": {"start": "0.05 mm", "stop": "1 mm", "num": 58},
        },
        references=(WAVEGUIDE_PAPER, RING_PAPER),
        device=ALONE,
    ),
    Model(
        "scatterer.polarizability",
        "Complex polarizability of one scatterer, with its radiation loss",
        inputs=(*SCATTERER_INPUTS, *LOSS_INPUTS, EPS_HOST, FREQUENCY),
        outputs=(
            Output(
                "polarizability",
                "m^3",
                "polarizability",
                "m = alpha H for a ring, p = eps alpha E for a wire; fields vary as exp(jwt)",
                dtype=complex,
            ),
            *SCATTERER_OUTPUTS,
            QUALITY_IF_LOSSY,
        ),
        kernel=_polarizability,
        limits=(*SCATTERER_LIMITS, *LOSS_LIMITS, OVERFLOW),
        prepare=prepare_scatterer,
        example={
            "scatterer": "bc_srr",
            "ring_radius": "2.3 mm",
            "strip_width": "0.5 mm",
            "ring_gap": ["0.18 mm", "0.2 mm", "0.22 mm"],
            "frequency": {"start": "4.7 GHz", "stop": "5.4 GHz", "num": 1401},
        },
        references=(WAVEGUIDE_PAPER, RING_PAPER),
        device=ALONE,
    ),
)
MODELS = tuple(map(revised, _MODELS))
