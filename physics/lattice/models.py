"""The models of a rectangular lattice of resonant dipoles, which lie along x."""

from functools import partial
from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from ..quantities import (
    EPS_HOST,
    FREQUENCY,
    HOMOGENIZATION_PAPER,
    MODE_OUTPUTS,
    QX,
    QY,
    QZ,
    A,
    B,
    C,
    fractional_width,
    host_wavenumber,
    max_modes,
)
from ..record import Dimension, Input, Limit, Model, Output, Status
from ..scatterers.light_speed import superluminal_modes
from ..scatterers.models import (
    SCATTERER_OUTPUTS,
    electrically_large,
    revised,
)
from . import contours, edges, homogenization, interaction, medium, modes
from .bands import lowest_bands
from .design import CHI, CUBE, DESIGN, LIMITS, RESONATOR, prepare
from .limits import (
    CELL_LIMIT,
    FREQUENCY_LIMIT,
    LOST_BAND,
    MODE_LIMITS,
    fast_waves,
    longest_period,
    mode_outputs,
    phase_limit,
    shortest_period,
)
from .lossy_models import PROPAGATION, TRANSMISSION
from .speed import axis_speeds, group_speed


def _interaction(
    a: Floats, b: Floats, c: Floats, frequency: Floats, qx: Floats, qy: Floats, qz: Floats, eps_host: Floats
) -> dict[str, Any]:
    value = interaction.interaction(a, b, c, host_wavenumber(frequency, eps_host), qx, qy, qz)
    return {"interaction": value, "light_line": np.isnan(value)}


def _bands(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    qx: Floats,
    qy: Floats,
    qz: Floats,
    eps_host: Floats,
    span: Floats,
    eps_effective: Floats,
    bands: int,
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    k = lowest_bands(a, b, c, f0 * per_hertz, strength, (qx, qy, qz), bands)
    frequency = k / np.expand_dims(per_hertz, -1)
    point = {"a": a, "b": b, "c": c, "k0": f0 * per_hertz, "strength": strength, "qx": qx, "qy": qy, "qz": qz}
    return {
        "frequency": frequency,
        "lost_band": np.isnan(k).any(axis=-1),
        "electrically_large": electrically_large(frequency[..., -1], span, eps_effective),
        "superluminal": superluminal_modes(group_speed, shortest_period(a, b, c), {"k": k}, **point),
    }


def _dispersion(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    theta: Floats,
    phi: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    point, direction = {"a": a, "b": b, "c": c, "k0": k0, "strength": strength, "k": k}, modes.ray(theta, phi)
    static, dynamic = (medium.inverse_susceptibility(**point, dynamic=flag) for flag in (False, True))
    found = modes.modes_on_line(**point, origin=(0.0, 0.0, 0.0), direction=direction, size=max_modes)
    outputs = mode_outputs(found, eps_host)
    # The output is the velocity along q. The whole of it may be greater.
    q = {f"q{axis}": found.q * np.expand_dims(part, -1) for axis, part in zip("xyz", direction, strict=True)}
    fast = outputs["superluminal"] | superluminal_modes(group_speed, shortest_period(a, b, c), q, **point)
    return outputs | {
        "superluminal": fast,
        "q_static": medium.local_wavenumber(static, k, direction[0]),
        "q_dynamic": medium.local_wavenumber(dynamic, k, direction[0]),
    }


def _passband(
    a: Floats, b: Floats, c: Floats, f0: Floats, strength: Floats, eps_host: Floats
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    found = edges.edges(a, b, c, f0 * per_hertz, strength)
    flattest, flatness = edges.canalization(a, b, c, f0 * per_hertz, strength, found)
    gap = fractional_width(found.stop_lower, found.stop_upper)
    return {name: k / per_hertz for name, k in found._asdict().items()} | {
        "stop_width": np.maximum(gap, 0),
        "static_interaction": medium.regular_part(a, b, c, 0.0) / (a * b * c),
        "canalization_frequency": flattest / per_hertz,
        "flatness": flatness,
        "lost_band": np.isnan(found).any(axis=0),
    }


def _homogenization(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    tolerance: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    k, design = host_wavenumber(frequency, eps_host), (a, b, c, host_wavenumber(f0, eps_host), strength)
    found = edges.edges(*design)
    regime = homogenization.regime(k, longest_period(a, b, c), found)
    local = np.isin(regime, [homogenization.REGIMES.index(name) + 1 for name in ("elliptic", "open")])
    static, dynamic = (medium.inverse_susceptibility(*design, k, dynamic=flag) for flag in (False, True))
    error_static, error_dynamic = homogenization.contour_errors(*design, k, (static, dynamic))
    return {
        "regime": regime,
        "chi_static": 1 / static,
        "chi_dynamic": 1 / dynamic,
        "error_static": error_static,
        "error_dynamic": error_dynamic,
        "valid": local & (error_dynamic.max(axis=-1) <= tolerance),
        "valid_static": local & (error_static.max(axis=-1) <= tolerance),
        "lost_band": np.isnan(found).any(axis=0),
        "superluminal": fast_waves(
            partial(axis_speeds, "yz"), a=a, b=b, c=c, k0=design[3], strength=strength, k=k
        ),
        "infinite_chi": (static == 0) | (dynamic == 0),
        "lost_contour": np.isnan(error_static + error_dynamic).any(axis=-1),
    }


_PHASE_LIMIT = phase_limit(("qx", "a"), ("qy", "b"), ("qz", "c"))
_PLANE = Dimension("plane", labels=homogenization.PLANES)
_ERROR = "the greatest distance between the exact and the local isofrequency contour, over max(|q|, k)"
_REFERENCES = (HOMOGENIZATION_PAPER,)

_INTERACTION, *_WAVES = (
    Model(
        "lattice.interaction",
        "Interaction constant of a lattice of dipoles: the field at one of them from all the others",
        inputs=(A, B, C, EPS_HOST, FREQUENCY, QX, QY, QZ),
        outputs=(
            Output(
                "interaction", "1/m^3", "interaction constant", "the real part; the imaginary is k^3/(6 pi)"
            ),
        ),
        kernel=_interaction,
        limits=(
            CELL_LIMIT,
            FREQUENCY_LIMIT,
            _PHASE_LIMIT,
            Limit("light_line", Status.SINGULAR, "q lies on a light line, where the constant is infinite"),
        ),
        example={
            **CUBE,
            "frequency": "4.77 GHz",
            "qx": {"start": "0 rad/m", "stop": "314 rad/m", "num": 158},
            "qy": {"start": "120 rad/m", "stop": "314 rad/m", "num": 98},
            "qz": "0 rad/m",
        },
        references=_REFERENCES,
    ),
    Model(
        "lattice.bands",
        "Frequencies of the lowest bands of a lattice of resonant dipoles, at a wave vector",
        inputs=(
            *DESIGN,
            QX,
            QY,
            QZ,
            Input(
                "bands",
                "1",
                "bands kept",
                "length of the band dimension",
                dtype=int,
                domain="positive",
                default=2,
            ),
        ),
        outputs=(
            Output(
                "frequency",
                "Hz",
                "frequency",
                "band n lies between light lines n - 1 and n, and is one of them where they meet",
                dims=(Dimension("band", "bands"),),
            ),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_bands,
        limits=(*LIMITS, _PHASE_LIMIT, LOST_BAND),
        prepare=prepare,
        example={
            **CUBE,
            **RESONATOR,
            "qx": "0 rad/m",
            "qy": {"start": "0 rad/m", "stop": "314 rad/m", "num": 315},
            "qz": "0 rad/m",
        },
        references=_REFERENCES,
    ),
    Model(
        "lattice.dispersion",
        "Wavenumbers along a direction in a lattice of resonant dipoles, beside those of a local medium",
        inputs=(
            *DESIGN,
            FREQUENCY,
            Input("theta", "rad", "angle from the dipoles", "from x", inner=True),
            Input("phi", "rad", "angle around the dipoles", "from y toward z", inner=True),
            max_modes(),
        ),
        outputs=(
            *MODE_OUTPUTS,
            Output("q_static", "rad/m", "wavenumber, Clausius-Mossotti", "NaN where it is imaginary"),
            Output("q_dynamic", "rad/m", "wavenumber, dynamic medium", "NaN where it is imaginary"),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_dispersion,
        limits=(*LIMITS, FREQUENCY_LIMIT, *MODE_LIMITS),
        prepare=prepare,
        example={
            **CUBE,
            **RESONATOR,
            "frequency": {"start": "4.4 GHz", "stop": "5.3 GHz", "num": 901},
            "theta": "20 deg",
            "phi": "0 deg",
        },
        references=_REFERENCES,
    ),
    Model(
        "lattice.passband",
        "Stop band, two-mode band and canalization frequency of a lattice of resonant dipoles",
        inputs=DESIGN,
        outputs=(
            Output(
                "stop_width",
                "1",
                "stop band's fractional width",
                "for waves across the dipoles; 0 if it is closed",
            ),
            Output(
                "edge_lower", "Hz", "onset of the zone edge", "least band 1 on the rim of the plane qx = 0"
            ),
            Output("stop_lower", "Hz", "lower stop band edge", "greatest band 1 in the plane qx = 0"),
            Output("stop_upper", "Hz", "upper stop band edge", "least band 2 in the plane qx = 0"),
            Output("axial_lower", "Hz", "lower axial band edge", "of the longitudinal wave along x"),
            Output("axial_upper", "Hz", "upper axial band edge", "of the longitudinal wave along x"),
            Output(
                "canalization_frequency",
                "Hz",
                "canalization frequency",
                "where the contour in the xy plane is flattest; NaN if it does not flatten",
            ),
            Output(
                "flatness", "1", "departure from a flat contour", "the greatest |qx - k|/k there, up to 1"
            ),
            Output("static_interaction", "1/m^3", "static interaction constant", "1/(3 V) for a cube"),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_passband,
        limits=(*LIMITS, LOST_BAND),
        prepare=prepare,
        example={
            **RESONATOR,
            "a": "10 mm",
            "b": {"start": "7 mm", "stop": "16 mm", "num": 31},
            "c": {"start": "7 mm", "stop": "16 mm", "num": 31},
        },
        references=_REFERENCES,
    ),
    Model(
        "lattice.homogenization",
        "Whether a lattice of resonant dipoles is a local medium, with its susceptibility and the error",
        inputs=(
            *DESIGN,
            FREQUENCY,
            Input(
                "tolerance",
                "1",
                "tolerance",
                "the greatest error that counts as valid",
                domain="positive",
                default=0.1,
                inner=True,
            ),
        ),
        outputs=(
            Output(
                "valid",
                "1",
                "homogenization holds",
                "the regime is elliptic or open, and error_dynamic is within the tolerance in all planes",
                dtype=bool,
            ),
            Output("valid_static", "1", "Clausius-Mossotti holds", "likewise with error_static", dtype=bool),
            Output("regime", "1", "regime", "the shape of the contours", classes=homogenization.REGIMES),
            Output("chi_static", "1", "susceptibility, Clausius-Mossotti", CHI),
            Output("chi_dynamic", "1", "susceptibility, dynamic", CHI),
            Output(
                "error_static",
                "1",
                "contour error, Clausius-Mossotti",
                _ERROR,
                dims=(_PLANE,),
                accuracy=0.002,
            ),
            Output(
                "error_dynamic", "1", "contour error, dynamic medium", _ERROR, dims=(_PLANE,), accuracy=0.002
            ),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_homogenization,
        limits=(
            *LIMITS,
            FREQUENCY_LIMIT,
            LOST_BAND,
            Limit(
                "infinite_chi", Status.SINGULAR, "the susceptibility is infinite at exactly this frequency"
            ),
            Limit("lost_contour", Status.FAILED, "an isofrequency contour could not be traced"),
        ),
        prepare=prepare,
        warm_up=(contours.compile_curves,),
        example={
            **RESONATOR,
            "a": "10 mm",
            "b": {"start": "8 mm", "stop": "16 mm", "num": 101},
            "c": {"expr": "b"},
            "frequency": {"start": "4.5 GHz", "stop": "5.3 GHz", "num": 201},
        },
        references=_REFERENCES,
    ),
)
_BAND_2 = {
    "lattice.passband": "stop_upper is the least of band 2, which may close a high stop band",
    "lattice.homogenization": "the open regime ends at the least of band 2",
}

MODELS = (_INTERACTION, *(revised(m, _BAND_2.get(m.name, "")) for m in _WAVES), PROPAGATION, TRANSMISSION)
