"""What `ok` promises in the whole catalogue: no wave outruns light, and none travels in a stop band."""

import numpy as np
import plain_pins
import pytest
import xarray as xr
from designs import log_uniform, pin_beds, zipped
from dipole_limits import HERTZ, OUT
from printed_designs import draw_design
from reference import labels, quietly
from scipy.constants import c as C0

import metasweep as ms
from metasweep.physics.waveguide.images import LOADINGS

STEP = 1e-6  # of a wavenumber in rad/m, for cells of about 1 m
SLACK = 1e-5  # what such differences may add to a speed


def along(values):
    return xr.DataArray(values, dims="design")


def is_ok(ds):
    return ds.status.copy(data=labels(ds.status) == "ok")


def draw(model, count, seed=0, **changes):
    """Designs with a = 1 m, from weak to too strong, at up to three times the resonance."""
    rng, family = np.random.default_rng(seed), model.partition(".")[0]

    def between(low, high):
        return rng.uniform(low, high, count)

    b, c = log_uniform(rng, 0.6, 1.6, (2, count))
    eps = rng.choice([1, 1, 1, 1, 0.9, 1.2], count)
    k0 = log_uniform(rng, 0.15, 2.8, count)
    strength = log_uniform(rng, 0.01, 6 if family in ("chain", "grid") else 0.8, count)
    k = k0 * np.where(between(0, 1) < 0.5, 1 + between(-0.4, 0.4) * np.minimum(strength, 1), between(0.3, 3))
    columns = {
        "b": b,
        "c": c,
        "eps_host": eps,
        "f0": k0 * HERTZ,
        "strength": strength,
        "frequency": k * HERTZ,
    }
    columns |= {name: between(0.02, 1.7) ** 2 for name in ("q", "qx", "qy", "qz")}
    columns |= {"theta": between(0.02, 1.55), "phi": between(0.02, 1.55)}
    if family.startswith(("wire", "slab")):
        columns["wire_radius"] = log_uniform(rng, 1e-4, 0.12, count)
    columns["orientation"] = rng.choice(["longitudinal", "transverse"], count)
    loadings = [name for name in LOADINGS if "transverse" in name or "transmission" not in model]
    columns |= {"loading": rng.choice(loadings, count), "axis": rng.choice(list("xyz"), count)}
    side = np.where(columns["loading"] == "magnetic_transverse", 1, b)
    columns["eps_feed"] = (1.2 * np.pi / side / k) ** 2
    columns |= {"incidence_angle": between(0, 1.5), "incidence_plane": rng.choice(["xz", "yz"], count)}
    columns["thickness"] = log_uniform(rng, 2, 10, count)
    inputs = {"a": 1.0, "scatterer": "lorentz", "cells": 1, **zipped(**columns)} | changes
    return {name: value for name, value in inputs.items() if ms.models()[model].input(name)}


def slope(model, inputs, name, step, result):
    """The derivative of ``result(ds)`` by an input."""
    below, above = (quietly(model, **inputs | {name: inputs[name] + s}) for s in (-step, step))
    change = (result(above) - result(below)) / (2 * step)
    return change.where(above.mode_count == below.mode_count) if "mode_count" in above else change


def from_bands(model, inputs, step=STEP):
    """The dataset, and the gradient of its frequencies by the wave vector, over c."""
    names = [name for name in ("q", "qx", "qy", "qz") if name in inputs]
    parts = [slope(model, inputs, name, step, lambda ds: ds.frequency) / HERTZ for name in names]
    return quietly(model, **inputs), np.sqrt(sum(part**2 for part in parts))


def from_modes(model, inputs, wavenumber=lambda ds: ds.q):
    """The same from wavenumbers. Where they depend on the direction, the energy travels askew and faster."""
    ds, step = quietly(model, **inputs), STEP / 100
    turns = {"theta": 1.0, "phi": np.sin(inputs.get("theta", np.pi / 2))} if "phi" in inputs else {}
    askew = [
        slope(model, inputs, name, step, wavenumber) / (x * wavenumber(ds))
        for name, x in turns.items()
        if name in inputs
    ]
    speed = np.sqrt(1 + sum(part**2 for part in askew)) / abs(
        slope(model, inputs, "frequency", step * HERTZ, wavenumber) * HERTZ
    )
    return ds, np.fmax(speed, abs(ds.group_velocity) / C0) if "group_velocity" in ds else speed


def bands(model):
    return from_bands(model, draw(model, 1500))


def modes(model):
    return from_modes(model, draw(model, 1500))


def complex_waves(model):
    return from_modes(model, draw(model, 1500), lambda ds: ds.q.real.where(ds.q.imag == 0))


def wires_and_rings(model):
    return from_modes(model, draw(model, 1500), lambda ds: ds.q_real.where(ds.q_imag == 0))


def oblique_waves(model):
    """At a fixed angle the wave vector also grows across the slab, so the speed is taken from the bands."""
    inputs = draw(model, 1500)
    ds = quietly(model, **inputs)
    k = inputs["frequency"] / HERTZ * np.sqrt(inputs["eps_host"])
    across, in_xz = k * np.sin(inputs["incidence_angle"]), inputs["incidence_plane"] == "xz"
    q = {"qx": across * in_xz, "qy": across * ~in_xz, "qz": along(np.nan_to_num(ds.q.real))}
    found, speed = from_bands("lattice.bands", draw("lattice.bands", 1500, **q, bands=3))
    same = (abs(found.frequency / inputs["frequency"] - 1) < 1e-8) & (ds.q.imag == 0)
    return ds, speed.where(same)


def slab_modes(model):
    inputs = draw(model, 300, b=1.0, theta=0.0)
    del inputs["phi"]
    return from_modes(model, inputs, lambda ds: ds.slow_wave_factor * ds.frequency / HERTZ)


def wire_lattice(model):
    return from_bands(model, draw(model, 200))


def patches(model):
    """The wave along the wires, whose slow-wave factor does not depend on the frequency."""
    gaps = along(np.geomspace(0.01, 0.7, 300))
    inputs = draw(model, 300, b=1.0, qx=0.1, qy=0.1, qz=0.1, patch_gap=gaps, patch_spacing=0.5)
    ds = quietly(model, **inputs)
    return ds, 1 / (ds.slow_wave_factor * np.sqrt(inputs["eps_host"]))


def printed_bands(model):
    rng, found = np.random.default_rng(1), []
    for design in (draw_design(rng) for _ in range(12)):
        edge = np.pi / design["a" if design["setting"] == "axial_guide" else "c"]
        inputs = design | {"q": along(edge * rng.uniform(0.02, 0.98, 4)), "max_modes": 3}
        ds, speed = from_bands(model, inputs, 0.01 * edge)
        found.append((ds[["status"]].reset_coords(drop=True), speed.reset_coords(drop=True)))
    return [xr.concat(parts, "cell", coords="minimal") for parts in zip(*found, strict=True)]


def printed_waves(model):
    """Lossless cells, from far below their resonance to above it."""
    rng, found = np.random.default_rng(1), []
    lossless = {item.name for item in ms.models()["printed.bands"].inputs}
    relative, step = along(np.linspace(0.3, 1.5, 25)), 1e-4
    for design in (draw_design(rng) for _ in range(12)):
        if design["setting"] == "axial_guide":  # which these models lack
            continue
        inputs = {name: value for name, value in design.items() if name in lossless} | {"setting": "lattice"}
        inputs |= {"cells": 1} if ms.models()[model].input("cells") else {}
        below, above = (quietly(model, **inputs, relative_frequency=relative + s) for s in (-step, step))
        speed = abs((above.frequency - below.frequency) / HERTZ / (above.q.real - below.q.real))
        travels = (abs(below.q.imag) + abs(above.q.imag)) * design["c"] < 1e-9
        found.append(
            (below[["status"]].reset_coords(drop=True), speed.where(travels).reset_coords(drop=True))
        )
    return [xr.concat(parts, "cell", coords="minimal") for parts in zip(*found, strict=True)]


SPEEDS = {
    **dict.fromkeys(("chain.bands", "lattice.bands", "waveguide.bands", "wires.bands"), bands),
    **{f"{family}.dispersion": modes for family in ("chain", "grid", "lattice", "waveguide")},
    **{f"{family}.propagation": complex_waves for family in ("lattice", "waveguide", "wire_srr")},
    **{f"{family}.transmission": complex_waves for family in ("waveguide", "wire_srr")},
    "lattice.transmission": oblique_waves,
    "wire_srr.dispersion": wires_and_rings,
    "slab.dispersion": slab_modes,
    "wires.homogenization": wire_lattice,
    "wires.permittivity": patches,
    "printed.bands": printed_bands,
    **dict.fromkeys(("printed.propagation", "printed.transmission"), printed_waves),
}


def models_with(*outputs):
    """Those that find one of the outputs. A frequency that only restates the relative one does not count."""
    return {
        name
        for name, model in ms.models().items()
        if any(output in model.output_names and not model.is_either_or(output) for output in outputs)
    }


def test_every_model_of_a_wave_has_its_speed_checked():
    assert set(SPEEDS) == models_with("group_velocity", "frequency", "q", "q_real", "slow_wave_factor")


@pytest.mark.parametrize("model", SPEEDS)
def test_no_ok_wave_outruns_light(model):
    ds, speed = SPEEDS[model](model)
    speed = speed.where(is_ok(ds))
    print(int(speed.count()), "ok waves; the fastest has", float(speed.max()))
    assert speed.count() > 50
    assert 0.1 < speed.max() < 1 + SLACK


@pytest.mark.parametrize("family", ["chain", "waveguide", "wire_srr"])
def test_no_wave_of_an_ok_pass_band_outruns_light(family):
    count = 1200
    band = quietly(f"{family}.passband", **draw(f"{family}.passband", count, 1))
    share = xr.DataArray(np.linspace(0.01, 0.99, 15), dims="share")
    frequency = (band.band_lower + share * (band.band_upper - band.band_lower)).fillna(1.0)
    inputs = draw(f"{family}.dispersion", count, 1, frequency=frequency.reset_coords(drop=True))
    speed = abs(quietly(f"{family}.dispersion", **inputs).group_velocity) / C0
    assert is_ok(band).sum() > count / 3
    assert speed.where(is_ok(band)).max() < 1 + 1e-9


def test_a_lattice_is_no_medium_where_a_wave_across_its_dipoles_outruns_light():
    inputs = draw("lattice.homogenization", 150, eps_host=1.0, strength=0.05)
    waves = quietly("lattice.dispersion", **inputs, theta=np.pi / 2, phi=[0, np.pi / 2])
    y, z = (abs(waves.group_velocity).max("mode") > C0).transpose("phi", "design").values
    assert (y & ~z).any() and (z & ~y).any()
    np.testing.assert_array_equal(is_ok(quietly("lattice.homogenization", **inputs)), ~(y | z))


def within(band, shares=(1e-3, 0.1, 0.5, 0.9, 1 - 1e-3), name="stop"):
    """Which designs have an `ok` stop band, and frequencies in it."""
    lower, upper = (band[f"{name}_{edge}"].values for edge in ("lower", "upper"))
    kept = is_ok(band).values & (upper > lower)
    assert kept.mean() > 0.2
    return kept, xr.DataArray(
        lower[kept, None] + np.outer((upper - lower)[kept], shares), dims=("design", "share")
    )


def only(inputs, kept):
    return {name: x[kept] if isinstance(x, xr.DataArray) else x for name, x in inputs.items()}


def lattice_waves():
    """Across the dipoles, by a search along rays and by the bands on a grid over the zone."""
    inputs = draw("lattice.passband", 200, 2)
    kept, frequency = within(quietly("lattice.passband", **inputs))
    inputs = only(inputs, kept)
    rays = quietly(
        "lattice.dispersion", **inputs, frequency=frequency, theta=np.pi / 2, phi=np.linspace(0, np.pi / 2, 7)
    )
    assert np.isin(labels(rays.status), ["ok", OUT]).all()
    zone = {
        f"q{n}": np.pi / inputs[period] * xr.DataArray(np.linspace(0, 1, 9), dims=n)
        for n, period in ("yb", "zc")
    }
    grid = quietly("lattice.bands", **inputs, qx=0, **zone, bands=3).frequency
    assert grid.notnull().all()
    return rays.mode_count.sum() + ((grid > frequency.min("share")) & (grid < frequency.max("share"))).sum()


def staggered_waves():
    inputs = draw("wire_srr.passband", 200, 2)
    kept, frequency = within(quietly("wire_srr.passband", **inputs), name="staggered")
    ds = quietly("wire_srr.dispersion", **only(inputs, kept), frequency=frequency)
    return (labels(ds.mode_class) != "staggered").sum()


def slab_waves():
    beds = pin_beds(5, 100, True, heights=(1.5, 20), radii=(0.005, 0.15))
    kept, frequency = within(quietly("slab.cutoff", **beds, max_modes=1))
    ds = quietly("slab.dispersion", **only(beds, kept), frequency=frequency)
    assert np.isin(labels(ds.status), ["ok", OUT]).all()
    return ds.mode_count.sum()


def pin_waves():
    """The plain method counts the bands below a frequency: one, all through the stop band."""
    beds = pin_beds(6, 4, True, heights=(1, 8), radii=(0.02, 0.3))
    kept, frequency = within(quietly("pins.stopband", **beds), (0.005, 0.5, 0.995))
    zone = [(1e-3, 0.0), (1.5, 0.0), (np.pi, 0.0), (1.5, 1.5), (np.pi, 1.5), (np.pi, np.pi)]
    columns = [beds[name].values[kept] for name in ("thickness", "wire_radius", "cover_gap", "eps_host")]
    counters = [plain_pins.Bed(*bed).counter(zone) for bed in zip(*columns, strict=True)]
    return sum(
        (count(k) != 1).sum()
        for count, ks in zip(counters, frequency.values / HERTZ, strict=True)
        for k in ks
    )


def printed_waves():
    """One wave is let through: that with E across the boards, which ignores the rings."""
    rng, checked, inside = np.random.default_rng(3), 0, 0
    while checked < 8:
        design = draw_design(rng)
        if design["setting"] != "lattice" or "wire_width" in design:
            continue
        band = quietly("printed.passband", **design)
        if not (is_ok(band) and band.stop_width > 0):
            continue
        q = np.linspace(0, np.pi / design["c"], 13)
        f = quietly("printed.bands", **design, q=q, max_modes=4).frequency.values
        share, eps = design.get("substrate_thickness", 0) / design["a"], design.get("substrate_eps", 1)
        light = q[:, None] * HERTZ * np.sqrt(1 - share + share / eps)
        stopped = (f > band.stop_lower.item() * 1.001) & (f < band.stop_upper.item() / 1.001)
        inside += (stopped & (abs(f - light) > 0.1 * light)).sum() + (stopped.sum(axis=1) > 1).sum()
        checked += 1
    return inside


STOP_BANDS = {
    "lattice.passband": lattice_waves,
    "wire_srr.passband": staggered_waves,
    "slab.cutoff": slab_waves,
    "pins.stopband": pin_waves,
    "printed.passband": printed_waves,
}


def test_every_stop_band_is_checked():
    assert set(STOP_BANDS) == models_with("stop_lower", "stop_width", "staggered_lower")


@pytest.mark.parametrize("model", STOP_BANDS)
def test_no_wave_travels_in_an_ok_stop_band(model):
    assert STOP_BANDS[model]() == 0
