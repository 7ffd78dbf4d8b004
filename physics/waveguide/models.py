"""The models of a rectangular metal guide that is loaded with a row of resonant dipoles."""

from typing import Any

import numpy as np

from ..lattice.limits import DESIGN_LIMITS, FREQUENCY_LIMIT, LOST_BAND, MODE_LIMITS, mode_outputs, phase_limit
from ..numerics.compiled import Floats
from ..quantities import (
    BAND_OUTPUTS,
    EPS_HOST,
    FREQUENCY,
    MODE_OUTPUTS,
    band_outputs,
    host_wavenumber,
    length,
    max_modes,
    option,
    wavenumber,
)
from ..record import Limit, Model, Output, Status
from ..scatterers.models import (
    SCATTERER_INPUTS,
    SCATTERER_LIMITS,
    SCATTERER_OUTPUTS,
    WAVEGUIDE_PAPER,
    fit_limits,
    prepare_scatterer,
)
from . import images
from .images import LOADINGS

_KINDS = {"srr": "magnetic", "bc_srr": "magnetic", "loaded_wire": "electric"}


def _prepare(loading: str, a: Floats, b: Floats, c: Floats, **values: Any) -> dict[str, Any]:
    along, *across = LOADINGS[loading].cell(a, b, c)
    return prepare_scatterer(**values) | {
        "period_along": along,
        "period_across": np.minimum(*across),
        "wrong_loading": np.array(not loading.startswith(_KINDS.get(values["scatterer"], ""))),
    }


def _bands(
    loading: str, a: Floats, b: Floats, c: Floats, f0: Floats, strength: Floats, q: Floats, eps_host: Floats
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    k = images.band(LOADINGS[loading], a, b, c, f0 * per_hertz, strength, q)
    return {"frequency": k / per_hertz, "lost_band": np.isnan(k)}


def _dispersion(
    loading: str,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    point = (LOADINGS[loading], a, b, c, k0, strength, k)
    found = mode_outputs(images.modes(*point, max_modes), eps_host)
    return found | {"q_effective": images.effective_wavenumber(*point)}


def _passband(
    loading: str, a: Floats, b: Floats, c: Floats, f0: Floats, strength: Floats, eps_host: Floats
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    found = images.passband(LOADINGS[loading], a, b, c, f0 * per_hertz, strength)
    lower, upper, backward_lower, backward_upper = (k / per_hertz for k in found)
    cutoff, centre = np.pi / np.maximum(a, b) / per_hertz, (lower + upper) / 2
    return band_outputs(lower, upper, backward_lower, backward_upper) | {
        "cutoff": cutoff,
        "below_cutoff": upper < cutoff * (1 - 1e-14),  # a band can end on the cut-off itself
        "miniaturization": cutoff / centre,
        "lost_band": np.isnan(centre),
    }


_DESIGN = (
    length("a", "guide width", "along x, and so along a transverse dipole"),
    length("b", "guide height", "along y"),
    length("c", "period", "of the scatterers, along the guide"),
    option("loading", "loading", *LOADINGS, note="the kind of dipole, and whether it lies across the guide"),
    *SCATTERER_INPUTS,
    EPS_HOST,
)
_LIMITS = (
    Limit("wrong_loading", Status.INVALID, "a ring needs a magnetic loading, and a wire an electric one"),
    *SCATTERER_LIMITS,
    *fit_limits("period_along", ("period_across",)),
    *DESIGN_LIMITS,
)
_GUIDE = {"a": "10 mm", "c": "10 mm", "scatterer": "lorentz", "strength": "100 mm^3"}

MODELS = (
    Model(
        "waveguide.bands",
        "Frequency of the lowest band of a loaded metal guide, at a wavenumber",
        inputs=(*_DESIGN, wavenumber("q", "wavenumber", "along the guide")),
        outputs=(Output("frequency", "Hz", "frequency", "of the lowest band"), *SCATTERER_OUTPUTS),
        kernel=_bands,
        limits=(*_LIMITS, phase_limit(("q", "c")), LOST_BAND),
        prepare=_prepare,
        example={
            **_GUIDE,
            "b": "10 mm",
            "f0": "4.77 GHz",
            "loading": list(LOADINGS),
            "q": {"start": "0 rad/m", "stop": "314 rad/m", "num": 158},
        },
        references=(WAVEGUIDE_PAPER,),
    ),
    Model(
        "waveguide.dispersion",
        "Wavenumbers and group velocities in a loaded metal guide, beside those of a filled one",
        inputs=(*_DESIGN, FREQUENCY, max_modes()),
        outputs=(
            *MODE_OUTPUTS,
            Output(
                "q_effective",
                "rad/m",
                "wavenumber, Clausius-Mossotti",
                "in a guide filled with that medium; NaN if imaginary, and for magnetic_longitudinal",
            ),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_dispersion,
        limits=(*_LIMITS, FREQUENCY_LIMIT, *MODE_LIMITS),
        prepare=_prepare,
        example={
            **_GUIDE,
            "b": "10 mm",
            "f0": "4.77 GHz",
            "loading": "magnetic_transverse",
            "frequency": {"start": "4.75 GHz", "stop": "5.05 GHz", "num": 601},
        },
        references=(WAVEGUIDE_PAPER,),
    ),
    Model(
        "waveguide.passband",
        "Edges and width of the lowest band of a loaded metal guide, and whether its wave is backward",
        inputs=_DESIGN,
        outputs=(
            *BAND_OUTPUTS,
            Output("cutoff", "Hz", "cut-off frequency", "of the guide with the host alone"),
            Output("below_cutoff", "1", "below cut-off", "the whole band lies below it", dtype=bool),
            Output("miniaturization", "1", "miniaturization", "the cut-off over the centre of the band"),
            *SCATTERER_OUTPUTS,
        ),
        kernel=_passband,
        limits=(*_LIMITS, LOST_BAND),
        prepare=_prepare,
        example={
            **_GUIDE,
            "loading": "electric_transverse",
            "b": {"start": "7 mm", "stop": "20 mm", "num": 66},
            "f0": {"start": "1.5 GHz", "stop": "7 GHz", "num": 56},
        },
        references=(WAVEGUIDE_PAPER,),
    ),
)
