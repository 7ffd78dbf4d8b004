"""Simovski, Belov and He's lattice of wires and split rings. Their theory is the ``plane_wave`` coupling.

The paper gives no strength for its ring. The one here is fitted to the width of its backward band, so that
only the band's position, and whatever else follows, is a test.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...physics.constants import C0
from ...sweeps.run.evaluate import evaluate
from ...sweeps.spec.find_model import find_model
from ..plots.style import COLOURS, MUTED
from .checks import LIGHT_LINE, Check, Known, Paper, Plate, either, legend, trend, zero

_PERIOD = 8e-3
_LATTICE: dict[str, Any] = {
    **dict.fromkeys("abc", _PERIOD),
    "wire_radius": 0.2e-3,
    "scatterer": "lorentz",
    "f0": 6e9,
    "strength": 9.25e-9,
    "coupling": "plane_wave",
}
_GHZ = "frequency (GHz)"


def _band(**changes: Any) -> xr.Dataset:
    return evaluate("wire_srr.passband", **_LATTICE | changes)


def _waves(ghz: np.ndarray, **changes: Any) -> xr.Dataset:
    ds = evaluate("wire_srr.dispersion", frequency=ghz * 1e9, **_LATTICE | changes)
    return ds.assign(
        phase=(ds.q_real * ds.c).where(ds.q_imag == 0), light=2 * np.pi * ds.frequency * ds.c / C0
    )


def _inside(band: xr.Dataset) -> np.ndarray:
    """Frequencies in GHz over the backward band, closer together toward its edges."""
    share = (1 - np.cos(np.linspace(0.002, np.pi - 0.002, 400))) / 2
    return (band.backward_lower.item() + (band.backward_upper - band.backward_lower).item() * share) / 1e9


def _long_cell(ax: Axes) -> Iterator[Check]:
    band = _band(c=2 * _PERIOD)
    ghz = np.sort(np.concatenate([np.linspace(0.05, 9.36, 1500), _inside(band)]))
    ds = _waves(ghz, c=2 * _PERIOD)
    ax.plot(ds.phase, ghz, color=COLOURS[0], label="E along the wires")
    ax.plot(ds.light, ghz, **LIGHT_LINE)
    ax.set(xlabel=r"$\beta d$", ylabel=_GHZ, xlim=(0, np.pi), ylim=(0, 9.4))
    legend(ax, loc="lower right")
    ring = evaluate(
        "scatterer", scatterer="bc_srr", ring_radius="1.4 mm", strip_width="1 mm", ring_gap="0.84 mm"
    )
    cause = "a full-wave solution gives 14.7 and the paper's own formula 15.6, so f0 = 6 GHz is imposed"
    yield Check(
        "resonance of the ring, GHz", "6.0", ring.f0.item() / 1e9, erratum=Known("14.7 +- 0.2", cause)
    )
    yield Check("middle of the narrow band, GHz", "6.0", _inside(band).mean(), fitted=True)
    yield Check("wave in it", "backward", either(band, "backward", "backward", "forward"), fitted=True)
    yield Check(
        "any band above 9.4 GHz", "curves", None, "the model ends where the period is half a wavelength"
    )


def _backward_band(ax: Axes) -> Iterator[Check]:
    for coupling, dashes, colour in zip(("plane_wave", "exact"), ("-", "--"), COLOURS, strict=False):
        ghz = _inside(_band(coupling=coupling))
        label = f"{coupling.replace('_', '-')} coupling"
        ax.plot(ghz, _waves(ghz, coupling=coupling).phase, dashes, color=colour, label=label)
    ends = np.array([5.96, 6.06])
    ax.plot(ends, _waves(ends).light, **LIGHT_LINE)
    ax.set(xlabel=_GHZ, ylabel=r"$\beta d$", xlim=ends, ylim=(0, np.pi))
    legend(ax)
    band = _band()
    note = "strength = 9.25 mm^3 is fitted to the band's width; its position about f0 is not"
    yield Check(
        "bottom of the backward band, GHz",
        "5.980 +- 0.002",
        band.backward_lower.item() / 1e9,
        note,
        fitted=True,
    )
    yield Check(
        "top of the backward band, GHz", "6.045 +- 0.002", band.backward_upper.item() / 1e9, fitted=True
    )
    speed = abs(_waves(_inside(band)).group_velocity).mean().item() / C0
    yield Check("mean group velocity in the band, over c", "0.005 +- 0.002", speed, fitted=True)
    wider = (band.bandwidth / _band(c=2 * _PERIOD).bandwidth).item()
    yield Check("bandwidth over that with twice the period", "> 1", wider, fitted=True)


def _complex_band(ax: Axes) -> Iterator[Check]:
    ghz = np.linspace(5.85, 6.15, 3001)
    ds = _waves(ghz)
    ax.plot(ghz, ds.q_real * _PERIOD, color=COLOURS[0], label=r"Re $\beta d$")
    ax.plot(ghz, ds.q_imag * _PERIOD, "--", color=COLOURS[1], label=r"|Im $\beta d$|")
    ax.plot(ghz, ds.light, **LIGHT_LINE)
    ax.set(xlabel=_GHZ, ylabel="phase and decay over a period", xlim=(ghz[0], ghz[-1]), ylim=(-0.1, 6))
    legend(ax)
    band = _band()
    cause = "the paper's own equation puts it there for a backward band of that width"
    lower, upper = band.staggered_lower.item() / 1e9, band.staggered_upper.item() / 1e9
    yield Check("bottom of the complex band, GHz", "5.92", lower, erratum=Known("5.948", cause), fitted=True)
    yield Check("top of the complex band, GHz", "5.98", upper, fitted=True)


def _parameters(ax: Axes, ghz: np.ndarray, limits: tuple[float, float]) -> xr.Dataset:
    ds = _waves(ghz)
    ax.plot(ghz, ds.mu.where(abs(ds.mu) < 30), color=COLOURS[0], label=r"$\mu_{yy}$")
    ax.plot(ghz, ds.eps, "--", color=COLOURS[1], label=r"$\varepsilon_{xx}$")
    if (stopped := ds.q_imag.values > 0).any():
        ax.fill_between(ghz, *limits, where=stopped, color=MUTED, alpha=0.12, linewidth=0, label="stop band")
    ax.axhline(0, color=MUTED, linewidth=0.5)
    ax.set(xlabel=_GHZ, ylabel="relative permittivity, permeability", ylim=limits)
    legend(ax, loc="lower right")
    return ds


def _all_parameters(ax: Axes) -> Iterator[Check]:
    _parameters(ax, np.sort(np.concatenate([np.linspace(5, 14, 900), _inside(_band())])), (-4, 2))
    ax.set_xlim(5, 14)
    far = _waves(np.array([12.0])).mu.item()
    yield Check("mu far from the resonance (12 GHz)", "1 +- 0.05", far, fitted=True)
    reason = "the model gives eps and mu only for a wave that propagates"
    yield Check("eps and mu in the stop bands", "curves", None, reason)


def _resonant_parameters(ax: Axes) -> Iterator[Check]:
    band = _band()
    ghz = _inside(band)
    ds = _parameters(ax, ghz, (-6, 3))
    ax.set_xlim(5.97, 6.05)
    cause = "eps mu is the square of the index, so both are negative only in the pass band, and up to its top"
    for name, edge, published, right in (
        ("from", "lower", "5.970", "5.982"),
        ("to", "upper", "6.020", "6.044"),
    ):
        ours = band[f"negative_{edge}"].item() / 1e9
        yield Check(
            f"eps and mu negative {name}, GHz", published, ours, erratum=Known(right, cause), fitted=True
        )
    negative = ds.isel(frequency=(ds.eps < 0) & (ds.mu < 0))
    matched = zero(negative.frequency / 1e9, negative.eps / negative.mu - 1)
    unknown = Known("6.010", "the paper gives no strength, and the one that fits its band does not give this")
    yield Check("eps equals mu at, GHz", "6.005", matched, unexplained=unknown, fitted=True)
    yield Check("eps against frequency in the band", "falls", trend(negative.eps), fitted=True)


PAPER = Paper(
    find_model("wire_srr.passband").references[0],
    (
        Plate(3, "Bands for a period of 16 mm (fitted strength)", _long_cell),
        Plate(4, "The backward band (fitted strength)", _backward_band),
        Plate(5, "Phase and decay near the resonance (fitted strength)", _complex_band),
        Plate(6, "Permittivity and permeability (fitted strength)", _all_parameters),
        Plate(7, "The same, in the backward band (fitted strength)", _resonant_parameters),
    ),
)
