"""Maslovski and Silveirinha's quasistatic model of wire media, with and without patches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...sweeps.run.evaluate import evaluate
from ...sweeps.spec.find_model import find_model
from ..plots.style import COLOURS, NORMAL
from .checks import LENGTH, UNIT_FREQUENCY, Check, Known, Paper, Plate, legend, trend, zero

_WIRES: dict[str, Any] = {"a": LENGTH, "wire_radius": 0.05 * LENGTH, "formula": "quasistatic"}
_SIMULATED = "they come from a commercial field solver, and metasweep has no full-wave model of patches"


def _kp(formula: str, radius: Any, cell: str = "rectangular") -> Any:
    """The plasma wavenumber times the period, for a radius in periods."""
    ds = evaluate("wires.plasma", cell=cell, a=LENGTH, wire_radius=radius * LENGTH, formula=formula)
    return ds.kp.values * LENGTH


def _excess(formula: str, radius: Any, cell: str = "rectangular") -> Any:
    return 100 * (_kp(formula, radius, cell) / _kp("full_wave", radius, cell) - 1)


def _plasma(ax: Axes) -> Iterator[Check]:
    dense, sparse = np.linspace(0.002, 0.49, 245), np.linspace(0.01, 0.49, 17)
    cells = (("rectangular", "square", 1.0, "s"), ("hexagonal", "hexagonal", 0.75**0.25, "^"))
    for (cell, name, side, marker), colour in zip(cells, COLOURS, strict=False):
        ax.plot(dense / side, _kp("quasistatic", dense, cell) * side, color=colour, label=f"{name}, eq. 14")
        exact = _kp("full_wave", sparse, cell) * side
        ax.plot(sparse / side, exact, marker, color=colour, markersize=3.5, label=f"{name}, full wave")
    thin = _kp("thin_wire", dense)
    ax.plot(dense, thin, "--", color=COLOURS[2], linewidth=1, label="square, eq. 15")
    ax.set(xlabel=r"$r_0/\sqrt{A}$", ylabel=r"$k_p\sqrt{A}$", xlim=(0, 0.53), ylim=(0, 16))
    legend(ax, loc="upper left")

    yield Check("excess of eq. 14 at r = 0.05 a, %", "3 +- 0.5", _excess("quasistatic", 0.05))
    yield Check("excess of eq. 15 at r = 0.05 a, %", "3 +- 0.5", _excess("thin_wire", 0.05))
    yield Check("excess of eq. 14 at r = a/5, hexagonal, %", "< 10", _excess("quasistatic", 0.2, "hexagonal"))
    nearly = Known("10.3", "nearly so: the excess reaches 10 % at r = 0.196 a")
    yield Check("the same, square, %", "< 10", _excess("quasistatic", 0.2), erratum=nearly)
    yield Check(
        "r/a past which eq. 14 beats eq. 15", "0.05 to 0.1", zero(dense, thin - _kp("quasistatic", dense))
    )
    constant = 2 * np.pi / _kp("thin_wire", 0.01) ** 2 + np.log(2 * np.pi * 0.01)
    series = Known("0.527344", "the sum of the lattice's series; it moves kp by 5e-5")
    yield Check("the constant in eq. 15", "0.5275", constant, erratum=series)
    fine = np.linspace(0.26, 0.28, 201)
    yield Check("r/a at which eq. 15 ends", "0.27", float(fine[np.isfinite(_kp("thin_wire", fine))].max()))
    cavity = Known("9 to 11", "the gap between four touching wires is a cavity of finite size")
    yield Check("kp a as the wires touch (r = 0.499 a)", "unbounded", _kp("full_wave", 0.499), erratum=cavity)


def _bands(theory: str, width: float, degrees: float, qa: np.ndarray) -> np.ndarray:
    """k a of the two bands, along a ray at that angle from the wires."""
    q, angle = xr.DataArray(qa / LENGTH, dims="point"), np.radians(degrees)
    patches = {"patch_gap": (1 - width) * LENGTH, "patch_spacing": LENGTH}
    ds = evaluate(
        "wires.bands", theory=theory, qx=q * np.sin(angle), qz=q * np.cos(angle), **patches, **_WIRES
    )
    return ds.frequency.values / UNIT_FREQUENCY


def _patches(*axes: Axes) -> Iterator[Check]:
    qa = np.linspace(0, np.pi, 121)
    cases = [(theory, width) for width in (0.5, 0.9) for theory in ("quasistatic", "transfer_matrix")]
    for ax, letter, (theory, width) in zip(axes, "abcd", cases, strict=True):
        for degrees, colour in zip((0, 30, 60), COLOURS, strict=False):
            ax.plot(qa, _bands(theory, width, degrees, qa), color=colour, label=f"{degrees}\u00b0")
        ax.set(xlabel="$qa$", ylabel="$ka$", xlim=(0, np.pi), ylim=(0, 4))
        ax.set_title(f"({letter}) {theory.replace('_', ' ')}, $w = {width}a$", fontsize=NORMAL)
    legend(axes[0], title="angle from the wires")

    plasmon = {case: _bands(*case, 0, np.array([0, 1.0]))[:, 1] for case in cases}
    rise = {case: float(ka[1] / ka[0] - 1) for case, ka in plasmon.items()}
    yield Check("(b) rise of the plasmon along the wires, to qa = 1", "0 +- 1e-9", rise[cases[1]])
    yield Check("(c) over (a), that rise", "< 1", rise[cases[2]] / rise[cases[0]])
    edge = np.pi - np.array([1e-4, 0])
    for letter, case, published in (("c", cases[2], "no gap"), ("d", cases[3], "gap")):
        slope = np.diff(_bands(*case, 0, edge)[:, 0]).item() / 1e-4
        ours = "gap" if abs(slope) < 1e-3 else "no gap" if slope > 0 else "no band"
        yield Check(f"({letter}) lowest band at the zone's edge, along the wires", published, ours)
    yield Check("simulated points", "symbols", None, _SIMULATED)


def _slow_wave(ax: Axes) -> Iterator[Check]:
    ratio = np.geomspace(1.5, 30, 100)
    still = {"frequency": UNIT_FREQUENCY, "qx": 0.0, "qy": 0.0, "qz": 0.0}
    spacing = LENGTH / np.array([1, 3])
    ds = evaluate("wires.permittivity", patch_spacing=spacing, patch_gap=LENGTH / ratio, **still, **_WIRES)
    squares = ds.slow_wave_factor.values**2
    for square, label, dashes, colour in zip(squares, ("a", "a/3"), "-:", COLOURS, strict=False):
        ax.loglog(ratio, square, dashes, color=colour, label=f"$h = {label}$")
    ax.set_xticks([2, 3, 5, 10, 20, 30], ["2", "3", "5", "10", "20", "30"])
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.set(xlabel="period over gap, $a/d$", ylabel="$n^2$")
    legend(ax)
    yield Check("n^2 as the gap narrows", "rises", trend(squares))
    yield Check("simulated points", "symbols", None, _SIMULATED)


PAPER = Paper(
    find_model("wires.bands").references[0],
    (
        Plate(2, "Plasma wavenumber", _plasma),
        Plate(3, "Bands of wires with patches", _patches, rows=2, columns=2),
        Plate(4, "Slow-wave factor of wires with patches", _slow_wave),
    ),
)
