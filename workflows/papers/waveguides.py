"""Belov and Simovski's chains of resonators, in free space and in a square metal guide."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...sweeps.run.evaluate import evaluate
from ...sweeps.spec.find_model import find_model
from ..plots.style import COLOURS, dress
from .checks import (
    CUBE,
    LENGTH,
    LIGHT_LINE,
    RESONATOR,
    UNIT_FREQUENCY,
    Check,
    Known,
    Paper,
    Plate,
    either,
    legend,
    trend,
    zero,
)

_GUIDE = CUBE | RESONATOR
_EDGE = np.pi / LENGTH
# The two grids share no value, so that no point lies on the light line.
_KA, _QA = np.pi * (np.arange(100) + 0.5) / 100, np.linspace(0, np.pi, 101)


def _surface(ax: Axes, constant: xr.DataArray) -> np.ndarray:
    """Draw an interaction constant over frequency and wavenumber, and return it normalized."""
    values = np.real(constant.values) * LENGTH**3
    levels = MaxNLocator(14).tick_values(*np.nanquantile(values, [0.005, 0.995]))
    filled = ax.contourf(_QA / np.pi, _KA / np.pi, values, levels, extend="both")
    bar = ax.figure.colorbar(filled, label=r"Re $Ca^3$")
    dress(bar.ax)
    ax.set(xlabel=r"$qa/\pi$", ylabel=r"$ka/\pi$", xlim=(0, 1), ylim=(0, 1))
    return values


def _chain(orientation: str, ka: np.ndarray, qa: np.ndarray) -> xr.DataArray:
    inputs = {"a": LENGTH, "orientation": orientation, "frequency": ka * UNIT_FREQUENCY, "q": qa / LENGTH}
    return evaluate("chain.interaction", **inputs).interaction


def _guided_surface(ax: Axes, orientation: str) -> np.ndarray:
    values = _surface(ax, _chain(orientation, _KA, _QA))
    ax.plot([0, 1], [0, 1], color="white", linewidth=0.8, linestyle=":")
    return np.where(_KA[:, None] < _QA, values, np.nan)


def _longitudinal_constant(ax: Axes) -> Iterator[Check]:
    guided = _guided_surface(ax, "longitudinal")
    yield Check("greatest |Re C| a^3 of guided waves", "< 1", float(np.nanmax(abs(guided))))
    yield Check("Re C against q, for guided waves", "falls", trend(guided))


def _transverse_constant(ax: Axes) -> Iterator[Check]:
    _guided_surface(ax, "transverse")
    ka = np.linspace(1, 2, 201)
    slope = np.diff(_chain("transverse", ka, np.pi - np.array([1e-2, 0])).values.real)[:, 0]
    cause = "the curvature of C at the zone's edge changes sign a little below pi/2"
    yield Check(
        "ka up to which a backward wave exists", "1.571", zero(ka, slope), erratum=Known("1.517", cause)
    )


def _chain_bands(ax: Axes) -> Iterator[Check]:
    qa = np.concatenate([np.linspace(0.9, 1.1, 200), np.linspace(1.105, np.pi, 200)])
    edges = {}
    for orientation, colour in zip(("transverse", "longitudinal"), COLOURS, strict=False):
        chain = {"a": LENGTH, "orientation": orientation, **RESONATOR}
        ka = evaluate("chain.bands", q=qa / LENGTH, **chain).frequency / UNIT_FREQUENCY
        ax.plot(qa / np.pi, ka, color=colour, label=orientation)
        edges[orientation] = evaluate("chain.passband", **chain)
    ax.plot(qa / np.pi, qa, **LIGHT_LINE)
    ax.set(xlabel=r"$qa/\pi$", ylabel="$ka$", xlim=(0.25, 1), ylim=(0.96, 1.03))
    legend(ax, loc="lower right")
    across, along = edges.values()
    yield Check(
        "ka from which two transverse modes exist", "0.995", across.backward_lower.item() / UNIT_FREQUENCY
    )
    yield Check("ka up to which they do", "1 +- 0.005", across.backward_upper.item() / UNIT_FREQUENCY)
    yield Check("ka at the top of the longitudinal band", "1.020", along.band_upper.item() / UNIT_FREQUENCY)
    yield Check("longitudinal wave", "forward", either(along, "backward", "backward", "forward"))


def _lattice(**q: float | np.ndarray) -> xr.DataArray:
    return evaluate("lattice.interaction", frequency=_KA * UNIT_FREQUENCY, qy=0.0, **q, **CUBE).interaction


def _transverse_guide_constant(ax: Axes) -> Iterator[Check]:
    values = _surface(ax, _lattice(qx=_EDGE, qz=_QA / LENGTH))
    yield Check("least Re C a^3", "> -2", float(values.min()))
    yield Check("greatest Re C a^3", "< 0.5", float(values.max()))
    yield Check("Re C against q", "rises", trend(values))


def _longitudinal_guide_constant(ax: Axes) -> Iterator[Check]:
    yield Check("Re C against q", "falls", trend(_surface(ax, _lattice(qx=_QA / LENGTH, qz=0.0))))


def _band(loading: str, **changes: float) -> xr.Dataset:
    return evaluate("waveguide.passband", loading=loading, **_GUIDE | changes)


def _width(loading: str) -> float:
    band = _band(loading)
    return (band.band_upper - band.band_lower).item()


def _direction(loading: str, published: str) -> Check:
    band = _band(loading)
    ours = either(band, "backward", "backward", "forward") if band.below_cutoff else "not below cut-off"
    return Check(f"{loading.split('_')[1]} wave below cut-off", published, ours)


def _guide_bands(ax: Axes, kind: str, ka: np.ndarray) -> np.ndarray:
    """Draw both loadings, and return the effective medium's q a for the transverse one."""
    found = {}
    for direction, colour in zip(("transverse", "longitudinal"), COLOURS, strict=False):
        guide = {"loading": f"{kind}_{direction}", **_GUIDE}
        exact = evaluate("waveguide.bands", q=_QA / LENGTH, **guide).frequency / UNIT_FREQUENCY
        ax.plot(_QA / np.pi, exact, color=colour, label=direction)
        medium = evaluate("waveguide.dispersion", frequency=ka * UNIT_FREQUENCY, **guide).q_effective
        found[direction] = medium.values * LENGTH
        if medium.notnull().any():
            ax.plot(
                medium / _EDGE, ka, "--", color=colour, linewidth=1, label=f"{direction}, effective medium"
            )
    ax.set(xlabel=r"$qa/\pi$", ylabel="$ka$", xlim=(0, 1), ylim=(ka[0], ka[-1]))
    legend(ax)
    return found["transverse"]


def _magnetic(ax: Axes) -> Iterator[Check]:
    ka = np.linspace(0.99, 1.06, 2000)
    effective = _guide_bands(ax, "magnetic", ka)
    yield _direction("magnetic_transverse", "backward")
    slip = Known("backward", "a slip of the pen; the abstract and the rest of the text say backward")
    yield replace(
        _direction("magnetic_transverse", "forward"), quantity="the same, end of sec. III C", erratum=slip
    )
    yield _direction("magnetic_longitudinal", "forward")
    solved = Known("1.00705", "the paper's eq. 15 and 17, solved for q = pi/a")
    yield Check(
        "ka at which the medium's wave leaves the zone", "1.0055", zero(ka, effective - np.pi), erratum=solved
    )
    ratio = _width("magnetic_longitudinal") / _width("magnetic_transverse")
    yield Check("longitudinal over transverse bandwidth", "< 1", ratio)


def _electric(ax: Axes) -> Iterator[Check]:
    _guide_bands(ax, "electric", np.linspace(0.972, 1.012, 4000))
    yield _direction("electric_transverse", "forward")
    yield _direction("electric_longitudinal", "forward")
    low = _band("electric_transverse", f0=UNIT_FREQUENCY / 2)
    yield Check(
        "transverse wave, with the resonance at ka = 0.5",
        "forward",
        either(low, "backward", "backward", "forward"),
        erratum=Known("backward", "C rises with q at low frequency; the band's edges swap at ka = 0.814"),
    )
    transverse = _width("electric_transverse")
    yield Check(
        "magnetic over electric transverse bandwidth",
        "0.1 to 10",
        _width("magnetic_transverse") / transverse,
        erratum=Known(
            "33",
            "the paper calls them of one order, but ka = 0.979 and 0.9803 of the homogenization paper "
            "bound this band",
        ),
    )
    yield Check(
        "longitudinal over transverse bandwidth",
        "< 1",
        _width("electric_longitudinal") / transverse,
        erratum=Known("23", "the wide electric band is the longitudinal one"),
    )


PAPER = Paper(
    find_model("waveguide.passband").references[0],
    (
        Plate(4, "Interaction constant of a longitudinal chain", _longitudinal_constant),
        Plate(5, "Interaction constant of a transverse chain", _transverse_constant),
        Plate(6, "Guided waves of a chain", _chain_bands),
        Plate(8, "Interaction constant of a guide with transverse rings", _transverse_guide_constant),
        Plate(9, "Interaction constant of a guide with longitudinal rings", _longitudinal_guide_constant),
        Plate(10, "A guide with magnetic scatterers", _magnetic),
        Plate(11, "A guide with electric scatterers", _electric),
    ),
)
