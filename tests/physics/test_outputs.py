"""Every output of the dipole and printed models has a reference case, or is derived here from ones that do.

Each derivation yields a model's name, its inputs, the expected outputs and their relative tolerance.
"""

import functools

import numpy as np
import pytest
from dipole_limits import BC_SRR, COPPER, HERTZ, having, point
from medium_designs import medium_cases
from reference import cases, labels, quietly
from scipy.optimize import brentq

import metasweep as ms

OTHER_FAMILIES = ("wires", "slab", "pins", "pattern")
MODELS = [name for name in ms.models() if name.partition(".")[0] not in OTHER_FAMILIES]

EPS = 2.25
HOST = HERTZ / 1.5  # the frequency at which k = 1 rad/m in it
RESONATOR = {"scatterer": "lorentz", "f0": HOST, "strength": 0.1, "eps_host": EPS}
BRICK = {"a": 1.0, "b": 1.2, "c": 0.8, **RESONATOR}
WIRES = BRICK | {"wire_radius": 0.02}
DERIVATIONS = []


def derivation(function):
    DERIVATIONS.append(functools.cache(functools.wraps(function)(lambda: list(function()))))
    return function


def width(lower, upper):
    return (upper - lower) / ((upper + lower) / 2)


def speed(frequency_at, q, step=1e-4):
    return 2 * np.pi * (frequency_at(q + step) - frequency_at(q - step)) / (2 * step)


def ends(name, frequencies):
    return {f"{name}_lower": np.min(frequencies), f"{name}_upper": np.max(frequencies)}


def root(model, **inputs):
    """The frequency near the resonance at which the interaction constant is the inverse polarizability."""

    def gap(f):
        constant = quietly(model, **inputs, eps_host=EPS, frequency=f).interaction.item().real
        return ((HOST / f) ** 2 - 1) / 0.1 - constant

    return brentq(gap, 0.85 * HOST, 1.15 * HOST, rtol=1e-14)


@derivation
def the_scatterer_is_the_same_in_every_model():
    alone = quietly("scatterer", **BC_SRR, **COPPER, eps_host=EPS)
    for model in having("scatterer", " ".join(MODELS)).split():
        lossy = bool(ms.models()[model].input("conductivity"))
        expected = {name: alone[name].item() for name in ("f0", "strength", "quality_factor")[: 2 + lossy]}
        yield model, point(model, BC_SRR | (COPPER if lossy else {}) | {"eps_host": EPS}), expected, 1e-14


@derivation
def open_arrays_from_their_interaction():
    chain = {"a": 1.2, "orientation": "longitudinal"}
    band = functools.cache(lambda q: root("chain.interaction", **chain, q=q))
    wave = {"group_velocity": [speed(band, 2.0)], "mode_count": 1}
    yield "chain.bands", chain | RESONATOR | {"q": 2.0}, {"frequency": band(2.0)}, 1e-10
    yield "chain.dispersion", chain | RESONATOR | {"frequency": band(2.0), "max_modes": 1}, wave, 1e-6

    # The band starts on the light line.
    lower = brentq(lambda k: root("chain.interaction", **chain, q=k) / HOST - k, 0.9, 1.1, xtol=1e-8) * HOST
    edges = {"band_lower": lower, "bandwidth": width(lower, band(np.pi / 1.2))}
    yield "chain.passband", chain | RESONATOR, edges, 1e-5

    cell, phi = {"a": 1.0, "b": 1.2}, 0.3
    grid = functools.cache(lambda q: root("grid.interaction", **cell, qx=q * np.cos(phi), qy=q * np.sin(phi)))
    inputs = cell | RESONATOR | {"frequency": grid(2.0), "phi": phi}
    count = quietly("grid.dispersion", **inputs).q.count().item()
    wave = {"q": [2.0], "group_velocity": [speed(grid, 2.0)], "mode_count": count}
    yield "grid.dispersion", inputs | {"max_modes": 1}, wave, 1e-6


def lattice_band(qx, qy, qz, **design):
    return quietly("lattice.bands", **BRICK | design, qx=qx, qy=qy, qz=qz, bands=1).frequency.isel(band=0)


@derivation
def the_lattice_from_its_bands():
    theta, phi = 1.0, 0.4
    ray = np.array([np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)])
    frequency = lattice_band(*(0.8 * ray)).item()
    medium = quietly("lattice.homogenization", **BRICK, frequency=frequency)
    wave = {"group_velocity": [speed(lambda q: lattice_band(*(q * ray)).item(), 0.8)], "mode_count": 1}
    for kind in ("static", "dynamic"):  # qy^2 + qz^2 = (1 + chi) (k^2 - qx^2)
        mu = 1 + medium[f"chi_{kind}"].item()
        wave[f"q_{kind}"] = frequency / HOST / np.sqrt(ray[0] ** 2 + (1 - ray[0] ** 2) / mu)
    inputs = BRICK | {"frequency": frequency, "theta": theta, "phi": phi, "max_modes": 1}
    yield "lattice.dispersion", inputs, wave, 1e-6

    # Band 2 starts at the centre of the zone.
    lower = lattice_band(0, np.linspace(0, np.pi / 1.2, 41), np.linspace(0, np.pi / 0.8, 81)).max().item()
    upper = quietly("lattice.bands", **BRICK, qx=0, qy=0, qz=0).frequency.values[1]
    yield "lattice.passband", BRICK, {"stop_width": width(lower, upper)}, 1e-5

    # A long wave along the dipoles adds -1/V to the static constant.
    slow = quietly("lattice.interaction", a=1.0, b=1.2, c=0.8, frequency=1e-5 * HERTZ, qx=2e-5, qy=0, qz=0)
    yield "lattice.passband", BRICK, {"static_interaction": slow.interaction.item() + 1 / 0.96}, 1e-7

    flattest = quietly("lattice.passband", **BRICK).canalization_frequency.item()
    qx, qy = np.linspace(0.5, 1.5, 201), np.linspace(0.2, np.pi / 1.2, 30)
    surface = lattice_band(qx, qy, 0.0).transpose("qy", "qx").values
    contour = np.array([np.interp(flattest, row, qx) for row in surface])
    yield "lattice.passband", BRICK, {"flatness": abs(contour / (flattest / HOST) - 1).max()}, 3e-3


@derivation
def the_verdicts_of_homogenization_from_its_errors():
    inputs = BRICK | {"frequency": np.linspace(0.9, 1.12, 45) * HOST, "tolerance": 0.05}
    ds = quietly("lattice.homogenization", **inputs)
    local = np.isin(labels(ds.regime), ["elliptic", "open"])
    valid, static = (
        local & (ds[f"error_{kind}"].values <= 0.05).all(axis=1) for kind in ("dynamic", "static")
    )
    assert (valid != static).any()
    yield "lattice.homogenization", inputs, {"valid": valid, "valid_static": static}, 0
    yield "lattice.homogenization", BRICK | {"frequency": 0.9 * HOST}, {"relative_frequency": 0.9}, 1e-12
    yield "lattice.homogenization", BRICK | {"relative_frequency": 0.9}, {"frequency": 0.9 * HOST}, 1e-12


@derivation
def the_guide_from_its_lattice_of_images():
    guide = BRICK | {"loading": "magnetic_transverse"}
    band = functools.cache(lambda q: lattice_band(np.pi, 0, q).item())
    yield "waveguide.bands", guide | {"q": 1.5}, {"frequency": band(1.5)}, 1e-10

    mu = 1 + quietly("lattice.homogenization", **BRICK, frequency=band(1.5)).chi_static.item()
    wave = {"mode_count": 1, "q_effective": np.sqrt(mu * ((band(1.5) / HOST) ** 2 - np.pi**2))}
    yield "waveguide.dispersion", guide | {"frequency": band(1.5)}, wave, 1e-9

    centre = (band(0) + band(np.pi / 0.8)) / 2
    yield "waveguide.passband", guide, {"miniaturization": np.pi / 1.2 * HOST / centre}, 1e-9
    above = guide | {"f0": np.array([1, 2.58, 4]) * HOST}  # the second band straddles the cut-off
    yield "waveguide.passband", above, {"below_cutoff": [True, False, False]}, 0


@derivation
def wires_and_rings_from_a_scan_of_their_mode():
    frequency = np.linspace(0.9, 1.15, 12501) * HOST
    scan = quietly("wire_srr.dispersion", **WIRES, frequency=frequency)
    kinds = labels(scan.mode_class)
    band = frequency[kinds == "backward"]
    edges = ends("band", band) | ends("staggered", frequency[kinds == "staggered"])
    edges |= ends("negative", frequency[(scan.eps < 0) & (scan.mu < 0)])
    yield "wire_srr.passband", WIRES, edges, 3e-5
    yield "wire_srr.passband", WIRES, {"bandwidth": width(band[0], band[-1])}, 1e-3
    yield "wire_srr.passband", WIRES | {"f0": np.array([1, 2.5]) * HOST}, {"backward": [True, False]}, 0

    wires = quietly("wires.homogenization", a=0.8, b=1.2, wire_radius=0.02, eps_host=EPS, qx=0)
    yield "wire_srr.passband", WIRES, {"plasma_frequency": wires.frequency.item()}, 1e-8

    short = np.hypot(scan.q_real, scan.q_imag).values * 0.8 > np.pi / 2
    valid = ~short & ~np.isin(kinds, ["staggered", "complex"])
    assert all(set(valid[kinds == kind]) == {True, False} for kind in ("backward", "evanescent"))
    yield "wire_srr.dispersion", WIRES | {"frequency": frequency}, {"valid": valid}, 0

    # A weak ring that resonates in the wires' band makes a complex wave, which may be long.
    crossed = WIRES | {
        "b": 1.45,
        "c": 1.0,
        "wire_radius": 1.2e-4,
        "f0": 2.471 * HOST,
        "strength": 0.0029,
        "a": 0.9,
    }
    crossed["frequency"] = 2.4764 * HOST
    wave = quietly("wire_srr.dispersion", **crossed)
    assert labels(wave.mode_class) == "complex" and np.hypot(wave.q_real, wave.q_imag) < np.pi / 2
    yield "wire_srr.dispersion", crossed, {"valid": False}, 0

    middle = np.flatnonzero(kinds == "backward")[len(band) // 2]
    slope = 2 * np.pi / np.gradient(scan.q_real, frequency)[middle]
    yield "wire_srr.dispersion", WIRES | {"frequency": frequency[middle]}, {"group_velocity": slope}, 1e-5


@derivation
def lossy_waves_from_their_wavenumber():
    frequency = np.linspace(0.9, 1.15, 5001) * HOST
    for family, design in (
        ("lattice", BRICK),
        ("waveguide", BRICK | {"loading": "magnetic_transverse"}),
        ("wire_srr", WIRES),
    ):
        lossy = design | {"quality_factor": 300}
        scan = quietly(f"{family}.propagation", **lossy, frequency=frequency)
        q, few = scan.q.values[::250], lossy | {"frequency": frequency[::250]}
        wave = {"refractive_index": q * HERTZ / few["frequency"]}
        if family == "wire_srr":
            wave["eps"] = wave["refractive_index"] ** 2 / scan.mu.values[::250]
        yield f"{family}.propagation", few, wave, 1e-12

        sample = few | {"cells": 2} | ({"eps_feed": 30} if family == "waveguide" else {})
        ds = quietly(f"{family}.transmission", **sample)
        reflected, passed = abs(ds.s11.values) ** 2, abs(ds.s21.values) ** 2
        powers = {"q": q, "return_loss": -10 * np.log10(reflected), "absorption": 1 - reflected - passed}
        yield f"{family}.transmission", sample, powers, 1e-8

        if family != "lattice":
            band = quietly(f"{family}.passband", **design)
            inside = (frequency >= band.band_lower.item()) & (frequency <= band.band_upper.item())
            usable = frequency[inside & (scan.attenuation <= 1) & (scan.q.real < 0)]
            yield f"{family}.passband", lossy, ends("usable_backward", usable), 6e-5


@derivation
def the_direction_of_a_wave_from_its_group_velocity():
    frequency = np.array([1.02, 2.5]) * HOST
    forward = quietly("wire_srr.dispersion", **WIRES, frequency=frequency).group_velocity.values > 0
    yield "wire_srr.propagation", WIRES | {"frequency": frequency}, {"backward": ~forward}, 0

    inputs = BRICK | {"b": 0.9, "c": 0.6, "f0": 4.7 * HOST, "frequency": np.array([1, 5.123]) * HOST}
    modes = quietly("lattice.dispersion", **inputs, theta=np.pi / 2, phi=np.pi / 2)
    assert modes.mode_count.all()
    yield "lattice.propagation", inputs, {"backward": modes.group_velocity.values[:, 0] < 0}, 0


MM = 1e-3
PRINTED = {
    "ring": "bc_srr",
    "a": 8 * MM,
    "b": 7 * MM,
    "c": 9 * MM,
    "ring_size": 5 * MM,
    "strip_width": 0.4 * MM,
}
PRINTED |= {"setting": "guide", "substrate_eps": 3.5, "substrate_thickness": 0.5 * MM}


@derivation
def a_printed_pass_band_from_its_bands():
    q = np.linspace(0, np.pi / PRINTED["c"], 161)
    f = quietly("printed.bands", **PRINTED, q=q, max_modes=1).frequency.values[:, 0]
    assert (np.diff(f) < 0).all()
    cutoff = quietly("printed.passband", **PRINTED).cutoff.item()
    band = ends("backward", f) | {"miniaturization": cutoff / f[[0, -1]].mean()}
    yield "printed.passband", PRINTED, band, 2e-5
    yield "printed.bands", PRINTED | {"q": 100.0, "max_modes": 3}, {"mode_count": 3}, 0

    # The small ring resonates above the guide's cut-off.
    sizes = PRINTED | {"ring_size": np.array([5, 1.2]) * MM, "strip_width": 0.2 * MM}
    yield "printed.passband", sizes, {"ring_mode": [True, False], "below_cutoff": [True, False]}, 0

    wired = PRINTED | {"wire_width": 0.3 * MM}
    ends_of_zone = quietly("printed.bands", **wired, q=q[[0, -1]], max_modes=1).frequency.values
    yield "printed.passband", wired, ends("negative", ends_of_zone), 2e-5

    # A loss tangent moves the frequency as an imaginary change of the permittivity does.
    tangent, eps = 0.002, 3.5 * np.array([1 / 1.01, 1.01])
    moved = quietly("printed.bands", **PRINTED | {"substrate_eps": eps}, q=q, max_modes=1).frequency
    damping = -tangent * np.log(moved).diff("substrate_eps").values.ravel() / np.log(1.01)
    nepers = (np.pi * f * damping * PRINTED["c"] / abs(2 * np.pi * np.gradient(f, q)))[1:-1]
    decibels = 20 * np.log10(np.e) * nepers
    usable = f[1:-1][decibels <= 0.6]
    lossy = PRINTED | {"substrate_loss_tangent": tangent, "max_attenuation": 0.6}
    yield (
        "printed.passband",
        lossy,
        {"quality_factor": 1 / damping[-1], "least_attenuation": decibels.min()},
        5e-3,
    )
    yield "printed.passband", lossy, ends("usable", usable), 5e-4
    yield "printed.passband", lossy, {"usable_bandwidth": width(usable.min(), usable.max())}, 0.02


@derivation
def printed_media_from_their_tensors_waves_and_s_parameters():
    lattice = PRINTED | {"setting": "lattice"}
    f0 = quietly("printed.passband", **lattice).stop_upper.item()
    for name in ("homogenization", "medium", "permittivity", "propagation", "transmission"):
        cell = lattice | ({"cells": 2} if name == "transmission" else {})
        yield f"printed.{name}", cell | {"frequency": 0.9 * f0}, {"f0": f0, "relative_frequency": 0.9}, 1e-3
        yield f"printed.{name}", cell | {"relative_frequency": 0.9}, {"frequency": 0.9 * f0}, 1e-3

    rings = lattice | {"ring": "srr", "ring_gap": 0.2 * MM, "relative_frequency": 0.9}
    eps, mu, kappa = (quietly("printed.medium", **rings)[name].values for name in ("eps", "mu", "kappa"))
    parts = {"eps_y": eps[1, 1], "mu_x": mu[0, 0], "mu_wave": mu[0, 0] - kappa[2, 0] ** 2 / eps[2, 2]}
    yield "printed.medium", rings, parts, 1e-12
    yield "printed.homogenization", rings, {"chi_dynamic": mu[0, 0].real - 1}, 1e-12

    frequency = np.array([0.5, 1.0]) * quietly("printed.passband", **PRINTED).backward_lower.item() * 1.01
    lossy = PRINTED | {"substrate_loss_tangent": 0.01, "frequency": frequency}
    q, k = quietly("printed.propagation", **lossy).q.values, frequency / HERTZ
    wave = {"attenuation": -20 * np.log10(np.e) * q.imag * PRINTED["c"], "backward": q.real < 0}
    wave |= {"refractive_index": q / k, "figure_of_merit": abs(q.real / q.imag)}
    yield "printed.propagation", lossy, wave, 1e-12
    yield "printed.propagation", rings, {"backward": False}, 0

    # The retrieved slab has the same S-parameters, by the sum of its reflections.
    sample = rings | {"substrate_loss_tangent": 0.01, "cells": 2, "board_margin": 1 * MM}
    ds = quietly("printed.transmission", **sample)
    s11, s21, eps, mu, q = (
        ds[name].item() for name in ("s11", "s21", "eps_retrieved", "mu_retrieved", "q_retrieved")
    )
    z, delay = np.sqrt(mu / eps), np.exp(-1j * q * 20 * MM)
    echo = (z - 1) / (z + 1)
    slab = np.array([echo * (1 - delay**2), delay * (1 - echo**2)]) / (1 - (echo * delay) ** 2)
    np.testing.assert_allclose(slab, [s11, s21], rtol=1e-9)
    converted = 1 - abs(s11) ** 2 - abs(s21) ** 2 - ds.absorption.item()
    found = {"insertion_loss": -20 * np.log10(abs(s21)), "return_loss": -20 * np.log10(abs(s11))}
    found |= {"absorption": 1 - sum(abs(slab) ** 2) - ds.converted.item(), "converted": converted}
    found |= {
        "q_retrieved": ds.frequency.item() / HERTZ * np.sqrt(eps * mu),
        "eps_retrieved": mu / z**2,
        "mu_retrieved": eps * z**2,
    }
    row = {name: value for name, value in sample.items() if name not in ("cells", "board_margin")}
    yield "printed.transmission", sample, found, 1e-6
    yield "printed.transmission", sample, {"q": quietly("printed.propagation", **row).q.item()}, 1e-4


@pytest.mark.parametrize("derive", DERIVATIONS, ids=lambda derive: derive.__name__)
def test_an_output_follows_from_others(derive):
    for model, inputs, expected, tolerance in derive():
        ds = quietly(model, **inputs)
        for name, value in expected.items():
            np.testing.assert_allclose(
                ds[name], value, rtol=tolerance, equal_nan=False, err_msg=f"{model}: {name}"
            )


def test_no_output_is_left_unchecked():
    """A number needs a case in which it is not zero, and a flag or a class needs two different ones."""
    checks = [(case["model"], case["expect"]) for (case,), *_ in cases()]
    checks += [(case["model"], case["expected"]) for case in medium_cases()]
    checks += [(model, expected) for derive in DERIVATIONS for model, _, expected, _ in derive()]
    unchecked = []
    for model in MODELS:
        for output in ms.models()[model].outputs:
            given = [expected.get(output.name) for name, expected in checks if name == model]
            values = [x for value in given if value is not None for x in np.ravel(value)]
            if not (len(set(values)) > 1 if output.dtype is bool or output.classes else any(values)):
                unchecked.append((model, output.name))
    assert not unchecked
