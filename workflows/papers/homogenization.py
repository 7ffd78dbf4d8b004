"""Belov and Simovski's cubic lattice of resonators: where it is a uniaxial medium, and where it is not."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from ...physics.quantities import HOMOGENIZATION_PAPER
from ...sweeps.run.evaluate import evaluate
from ..plots.band_diagrams import band_diagram, isofrequency
from ..plots.style import COLOURS, MUTED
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
    zero,
)

_LATTICE = CUBE | RESONATOR
_EDGE = np.pi / LENGTH
_JUDGED = (
    "judged by contours within 10 % of those of a medium with the dynamic susceptibility. Where the paper's "
    "own medium gives another verdict, both errors follow"
)
_BY_EYE = Known(
    "0.15 +- 0.01",
    "the paper sets no tolerance; at ours, its statement needs the dynamic medium, not its own",
)


def _medium(ka: float | np.ndarray) -> xr.Dataset:
    return evaluate("lattice.homogenization", frequency=ka * UNIT_FREQUENCY, **_LATTICE)


def _edge(name: str) -> float:
    return evaluate("lattice.passband", **_LATTICE)[name].item() / UNIT_FREQUENCY


def _homogenization(ka: float, published: str, plane: str | None = None) -> Iterator[Check]:
    """The verdict of the dynamic medium and, where the paper's own medium gives another, both errors."""
    point = _medium(ka)
    if plane:
        point = point.sel(plane=[plane])
        point["valid"] = point.error_dynamic.squeeze() <= point.tolerance
        point["valid_static"] = point.error_static.squeeze() <= point.tolerance
    quantity = f"homogenization at ka = {ka:g}" + (f", in the {plane} plane" if plane else "")
    yield Check(quantity, published, either(point, "valid", "holds", "fails"), _JUDGED)
    if point.valid != point.valid_static:
        bound = f"< {point.tolerance.item():g}"
        yield Check("its error with the dynamic medium", bound, point.error_dynamic.max().item())
        own = point.error_static.max().item()
        yield Check("its error with the paper's Clausius-Mossotti medium", bound, own, unexplained=_BY_EYE)


def _contours(ax: Axes, plane: str, medium: str, kas: Sequence[float]) -> xr.Dataset:
    ds = isofrequency(plane, frequency=np.array(kas) * UNIT_FREQUENCY, **_LATTICE).sel(medium=medium)
    colours = colormaps["viridis"](np.linspace(0, 0.88, len(kas)))
    for i, (ka, colour) in enumerate(zip(kas, colours, strict=True)):
        ax.plot(*(ds[f"q{axis}"][i] / _EDGE for axis in plane), color=colour, linewidth=1.2, label=f"{ka:g}")
    ax.set(
        xlabel=f"$q_{plane[0]}a/\\pi$", ylabel=f"$q_{plane[1]}a/\\pi$", xlim=(-1, 1), ylim=(-1, 1), aspect=1
    )
    legend(ax, title="$ka$", loc="center left", bbox_to_anchor=(1, 0.5))
    return ds.assign_coords(ka=("frequency", list(kas))).swap_dims(frequency="ka")


def _shape(contours: xr.Dataset, ka: float, published: str) -> Check:
    width, height = (abs(contours[name].sel(ka=ka)) for name in ("qx", "qy"))
    shape = "ellipse along y" if height.max() > width.max() else "ellipse along x"
    through_axis = width.min() < 1e-6 * _EDGE
    return Check(f"contour at ka = {ka:g}", published, shape if through_axis else "hyperbola")


def _permeability(ax: Axes) -> Iterator[Check]:
    ka = np.linspace(0.9, 1.1, 400)
    chi = _medium(ka).chi_static.values
    alpha = evaluate("scatterer.polarizability", frequency=ka * UNIT_FREQUENCY, **RESONATOR).polarizability
    ax.plot(ka, np.where(abs(chi) < 40, 1 + chi, np.nan), color=COLOURS[0], label=r"$\mu$, Clausius-Mossotti")
    ax.plot(ka, alpha.real / LENGTH**3, "--", color=COLOURS[1], label=r"Re $\alpha/a^3$")
    ax.plot(ka, alpha.imag / LENGTH**3, ":", color=COLOURS[1], label=r"Im $\alpha/a^3$")
    ax.axhline(0, color=MUTED, linewidth=0.5)
    ax.set(xlabel="$ka$", ylabel="permeability, polarizability", xlim=(0.9, 1.1), ylim=(-20, 20))
    legend(ax)
    pole, null = zero(ka, 1 / chi), zero(ka, 1 / chi + 1)
    static = evaluate("lattice.passband", **_LATTICE).static_interaction.item() * LENGTH**3
    yield Check("static interaction constant times the volume", "0.333333", static)
    yield Check("ka of the pole of mu", "0.984", pole)
    yield Check("ka at which mu is 0", "1.0352 +- 0.0002", null)
    cause = "sec. V gives the exact stop band here; sec. III has the right range"
    yield Check("ka from which mu < 0, sec. V", "0.9803", pole, erratum=Known("0.98374", cause))
    yield Check("ka up to which mu < 0, sec. V", "1.044", null, erratum=Known("1.03510", cause))


def _local_contours_below(ax: Axes) -> Iterator[Check]:
    contours = _contours(ax, "xy", "static", (0.9, 0.96, 0.975, 0.982, 0.986, 0.995, 1.01))
    yield _shape(contours, 0.96, "ellipse along y")
    yield _shape(contours, 0.995, "hyperbola")


def _local_contours_above(ax: Axes) -> Iterator[Check]:
    contours = _contours(ax, "xy", "static", (1.02, 1.03, 1.034, 1.037, 1.045, 1.06, 1.1))
    yield _shape(contours, 1.03, "hyperbola")
    yield _shape(contours, 1.045, "ellipse along x")


def _bands(whole: Axes, close: Axes) -> Iterator[Check]:
    ds = band_diagram("GXKGYLRG", steps=120, **_LATTICE)
    named, stop = ds.isel(point=ds.label != ""), (_edge("stop_lower"), _edge("stop_upper"))
    for ax, limits in ((whole, (0, 2)), (close, (0.96, 1.08))):
        ax.plot(ds.distance, ds.frequency / UNIT_FREQUENCY, color=COLOURS[0], label="extraordinary waves")
        ax.plot(ds.distance, ds.frequency_light / UNIT_FREQUENCY, **LIGHT_LINE)
        ax.axhspan(*stop, color=COLOURS[4], alpha=0.2, linewidth=0, label="stop band across the dipoles")
        ax.set_xticks(named.distance, [r"$\Gamma$" if name == "G" else name for name in named.label.values])
        ax.set(ylabel="$ka$", xlim=(0, ds.distance[-1]), ylim=limits)
        ax.grid(axis="x", linewidth=0.4)
    legend(whole, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)
    yield Check("ka at the bottom of the stop band", "0.9803", stop[0])
    yield Check("ka at the top of the stop band", "1.044", stop[1])
    yield from _homogenization(1.02, "holds")


def _across(ax: Axes) -> Iterator[Check]:
    ds = band_diagram("GY", steps=300, **_LATTICE)
    q = ds.qy / _EDGE
    ax.plot(q, ds.frequency / UNIT_FREQUENCY, color=COLOURS[0], label="exact")
    ax.plot(q, ds.frequency_static / UNIT_FREQUENCY, "--", color=COLOURS[1], label="Clausius-Mossotti")
    ax.plot(q, ds.frequency_light / UNIT_FREQUENCY, **LIGHT_LINE)
    ax.set(xlabel=r"$q_ya/\pi$", ylabel="$ka$", xlim=(0, 1), ylim=(0.8, 1.2))
    legend(ax)
    at_edge = ds.frequency_static.isel(point=-1, band=0).item() / UNIT_FREQUENCY
    yield Check("ka at which the medium's wave leaves the zone", "0.98", at_edge)
    yield from _homogenization(0.9, "holds")


def _contours_across(ax: Axes) -> Iterator[Check]:
    _contours(ax, "yz", "exact", (0.96, 0.975, 0.9785, 0.9793, 0.9798, 0.9801, 1.05, 1.1))
    yield Check("ka at which the contours reach the zone's edge", "0.979", _edge("edge_lower"))
    yield from _homogenization(0.96, "holds")
    yield from _homogenization(0.9797, "fails")
    yield from _homogenization(1.049, "holds", "yz")


def _contours_near_top(ax: Axes) -> Iterator[Check]:
    _contours(ax, "xy", "exact", (1.03, 1.042, 1.0445, 1.0455, 1.0465, 1.049, 1.06))
    qa = np.linspace(0.5, 1.5, 101)
    # A guide with longitudinal rings carries the lattice's longitudinal wave.
    axial = evaluate("waveguide.bands", loading="magnetic_longitudinal", q=qa / LENGTH, **_LATTICE).frequency
    ends = np.array([_edge("axial_lower"), _edge("axial_upper")])
    yield Check("ka at which a second contour appears", "1.0435 +- 0.0005", ends[0])
    yield Check("ka at which the two swap roles", "1.0455 to 1.046", zero(qa, axial / UNIT_FREQUENCY - qa))
    yield Check("ka at which the hyperbolic one vanishes", "1.051", ends[1])
    yield Check(
        "greatest |mu| with two contours", "0.2 +- 0.05", abs(1 + _medium(ends).chi_static).max().item()
    )
    yield from _homogenization(1.049, "fails")
    yield from _homogenization(1.06, "holds")


def _contours_near_bottom(ax: Axes) -> Iterator[Check]:
    _contours(ax, "xy", "exact", (0.96, 0.975, 0.979, 0.983, 0.989, 0.995, 1.005))
    yield Check("ka of the flat contour", "0.989", _edge("canalization_frequency"))
    yield from _homogenization(0.9797, "holds", "xy")


PAPER = Paper(
    HOMOGENIZATION_PAPER,
    (
        Plate(4, "Permeability and polarizability", _permeability),
        Plate(5, "Contours of the Clausius-Mossotti medium near its pole", _local_contours_below),
        Plate(6, "Contours of the Clausius-Mossotti medium near its zero", _local_contours_above),
        Plate(7, "Bands of the cubic lattice", _bands, rows=2),
        Plate(8, "Dispersion across the dipoles", _across),
        Plate(9, "Exact contours across the dipoles", _contours_across),
        Plate(10, "Exact contours near the top of the stop band", _contours_near_top),
        Plate(11, "Exact contours near the bottom of the stop band", _contours_near_bottom),
    ),
)
