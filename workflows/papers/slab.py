"""Nefedov and Viitanen's grounded slab of wire medium. Their theory is the one called ``nonlocal``."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...sweeps.run.evaluate import evaluate
from ...sweeps.spec.find_model import find_model
from ..plots.style import COLOURS, INK, NORMAL
from .checks import LENGTH, UNIT_FREQUENCY, Check, Known, Paper, Plate, legend

_SLAB: dict[str, Any] = {
    "thickness": LENGTH,
    "eps_host": 3.0,
    "kp": 1.9 / LENGTH,
    "theory": "nonlocal",
    "theta": np.pi / 2,
    "phi": np.pi / 2,
}
_K0D = np.linspace(0.01, 4, 300)
_ANGLES = {r"\pi/2": np.pi / 2, r"\pi/4": np.pi / 4, r"\pi/6": np.pi / 6, "0": 0.0}


def _solve(k0d: Any, **changes: Any) -> xr.Dataset:
    return evaluate("slab.dispersion", frequency=k0d * UNIT_FREQUENCY, **_SLAB | changes)


def _modes(k0d: Any, **changes: Any) -> np.ndarray:
    return _solve(k0d, **changes).slow_wave_factor.values


def _cutoffs(**changes: Any) -> np.ndarray:
    return evaluate("slab.cutoff", **_SLAB | changes).cutoff.values / UNIT_FREQUENCY


def _two_lowest(ax: Axes, modes: np.ndarray, colour: str, label: str) -> None:
    ax.plot(_K0D, modes[:, 0], color=colour, label=label)
    ax.plot(_K0D, modes[:, 1], "--", color=colour, linewidth=1.1)
    ax.set(xlabel="$k_0d$", ylabel="$k_y/k_0$", xlim=(0, _K0D[-1]))


def _flat_wires(ax: Axes, oblique: Axes) -> Iterator[Check]:
    plain, slanted = _modes(_K0D, kp=0.0), _modes(_K0D, phi=np.pi / 4)
    _two_lowest(ax, _modes(_K0D), COLOURS[0], r"$\phi = \pi/2$")
    _two_lowest(ax, slanted[:, 1:], COLOURS[1], r"$\phi = \pi/4$")
    _two_lowest(ax, _modes(_K0D, phi=0.0), COLOURS[2], r"$\phi = 0$")
    ax.plot(_K0D, plain[:, 1], color=COLOURS[4], linewidth=3, alpha=0.4, zorder=1, label="TE, no wires")
    old = _modes(_K0D, phi=0.0, theory="local", max_slow_wave_factor=3**0.5)[:, 0]
    ax.plot(_K0D, old, ":", color=INK, linewidth=1, label=r"local theory, $\phi = 0$")
    ax.set_title("lowest (solid) and second (dashed) modes", fontsize=NORMAL)
    ax.set_ylim(1, 1.75)
    legend(ax, loc="upper left")
    _two_lowest(oblique, slanted[:, 1:], COLOURS[1], "as on the left")
    oblique.plot(_K0D, slanted[:, 0], color=COLOURS[3], label="a slower mode")
    oblique.set_title(r"$\phi = \pi/4$, with the mode that the text omits", fontsize=NORMAL)
    legend(oblique, loc="center left")

    lowest = max(_cutoffs(phi=phi)[0] for phi in (0.0, np.pi / 4, np.pi / 2))
    yield Check("k0 d at the lowest mode's cut-off, at each angle", "0 +- 1e-9", float(lowest))
    ratio = _modes(2.0)[0] / _modes(2.0, kp=0.0)[0]
    yield Check("phi = pi/2: lowest mode over that without wires", "1 +- 1e-9", float(ratio))
    yield Check("phi = pi/2: TE cut-off over that without wires", "> 1", _cutoffs()[1] / _cutoffs(kp=0.0)[1])
    yield Check(
        "phi = pi/4: greatest ky/k0 at k0 d = 2",
        "< 1.732",
        _modes(2.0, phi=np.pi / 4)[0],
        erratum=Known(
            "2.4204", "oblique wires carry a mode slower than light in the host, which the text omits"
        ),
    )


def _covered(ax: Axes) -> Iterator[Check]:
    for gap, colour in zip((5, 0.5), COLOURS, strict=False):
        _two_lowest(ax, _modes(_K0D, phi=0.0, cover_gap=gap * LENGTH), colour, f"$d_2/d_1 = {gap}$")
    ax.set_ylim(0, 1.75)
    legend(ax, loc="lower right")
    closed = _modes(0.5, phi=0.0, cover_gap=1e-6 * LENGTH)[0]
    yield Check("ky/k0 as the cover meets the slab", "1.7321", closed)


def _upright_wires(ax: Axes, real: Axes) -> Iterator[Check]:
    for (name, theta), colour in zip(_ANGLES.items(), COLOURS, strict=False):
        _two_lowest(ax, _modes(_K0D, theta=theta), colour, rf"$\vartheta = {name}$")
    below = np.linspace(0.002, 1.2, 600)
    old = _solve(below, theta=0.0, theory="local", max_slow_wave_factor=1.75, max_modes=3)
    ax.plot(below, old.slow_wave_factor, ".", color=INK, markersize=1.2, label=r"local, $\vartheta = 0$")
    ax.set_title("the paper's theory: lowest and second modes", fontsize=NORMAL)
    ax.set_ylim(1, 1.75)
    legend(ax, loc="lower right")
    for theory, colour, size in (("nonlocal", COLOURS[3], 5), ("abc", COLOURS[6], 1.5)):
        modes = _modes(_K0D, theta=0.0, theory=theory)
        real.plot(_K0D, modes, ".", markersize=size, color=colour, label=theory)
    real.set(xlabel="$k_0d$", ylabel="$k_y/k_0$", xlim=(0, _K0D[-1]), ylim=(1, 2.5))
    real.set_title(r"$\vartheta = 0$, without and with the TEM wave", fontsize=NORMAL)
    legend(real, markerscale=2, loc="upper right")

    upright, plain = _cutoffs(theta=0.0), _cutoffs(kp=0.0)
    shifted = upright[~np.isclose(upright[:, None], plain).any(axis=1)]
    yield Check("theta = 0: k0 d at the TM cut-off, kp d/sqrt(eps - 1)", "1.3435", shifted[0])
    earlier = Known("1.1107", "the TE mode starts first if kp d > pi/2, as in the paper's own slab")
    yield Check("theta = 0: k0 d at which the lowest mode starts", "1.3435", upright[0], erratum=earlier)
    yield Check(
        "theta = 0: ky/k0 at k0 d = 0.5, with the TEM wave",
        "no mode",
        _modes(0.5, theta=0.0, theory="abc")[0],
        erratum=Known(
            "1.132608", "the cut-off comes from dropping the wires' TEM wave; real pins guide a wave"
        ),
    )
    yield Check(
        "theta = 0: k0 d at which the local modes pile up",
        "1.9",
        below[np.argmax(old.mode_count.values)],
        erratum=Known("1.097 +- 0.002", "the permittivity's zero lies at kp/sqrt(eps), not at kp"),
    )


PAPER = Paper(
    find_model("slab.dispersion").references[0],
    (
        Plate(2, "Wires along the ground plane", _flat_wires, columns=2),
        Plate(3, "Wires along the wave, under a cover: lowest and second modes", _covered),
        Plate(4, "Wires that lean across the wave", _upright_wires, columns=2),
    ),
)
