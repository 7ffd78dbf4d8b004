"""Where each limit of the slab lies, and what `ok` is worth inside them."""

import json
import os

import numpy as np
import pytest
from designs import log_uniform, pin_beds, zipped
from limit_table import crossing, missing, repeated, rows
from reference import FOLDER, labels, quietly
from scipy.constants import c
from wire_limits import lattice_rows, thick_rows

from metasweep.physics.slab import modes

BEDS = 40 * int(os.environ.get("METASWEEP_DESIGNS", "50"))
HERTZ = c / (2 * np.pi)  # the frequency at which k0 = 1 rad/m
RIGHT = np.pi / 2
WAVES, CUTOFF = "slab.dispersion", "slab.cutoff"
PINS = {"a": 1.0, "wire_radius": 0.02, "thickness": 10.0}
MEDIUM = {"kp": 5.0, "thickness": 1.0}
WAVE = MEDIUM | {"frequency": HERTZ}
FLAT, LOCAL = {"theta": RIGHT, "phi": RIGHT}, {"theory": "local"}
OUT = "outside_validity"


def shared_rows(model, pins, medium):
    leaning = medium | {"theta": 0.5, "eps_host": 3.0}
    thick = pins | {"wire_radius": 0.1, "thickness": 3.0}
    return [
        *repeated([*lattice_rows(model, pins, "thick_wires"), *thick_rows(model, pins)]),
        crossing(model, "invalid host_below_vacuum", medium, eps_host=(1.0, 0.999)),
        crossing(model, "invalid nonlocal_tilt", leaning | {"theory": "nonlocal"}, phi=(RIGHT, RIGHT - 1e-3)),
        crossing(model, "invalid extreme_slab", medium, kp=(0.99e12, 1.01e12)),
        crossing(model, "invalid extreme_slab", medium | FLAT, "", cover_gap=(1.01e-9, 0.99e-9)),
        crossing(
            model, "invalid stiff_tilt", leaning | {"theory": "nonlocal", "phi": RIGHT}, kp=(9990, 10010)
        ),
        crossing(model, f"{OUT} few_periods", pins | {"eps_host": 3.0}, thickness=(2.0, 1.99)),
        crossing(model, "invalid stiff_tilt", medium | {"theta": 0.5}, kp=(8.7e7, 8.8e7)),
        crossing(model, f"{OUT} loaded_tips", thick | {"cover_gap": 0.1}, theory=("nonlocal", "abc")),
        crossing(model, f"{OUT} few_periods", pins, b=(5.0, 5.01)),
        crossing(model, f"{OUT} loaded_tips", thick, cover_gap=(0.155, 0.145)),
        crossing(model, f"{OUT} loaded_tips", thick | {"eps_host": 4.0}, cover_gap=(0.026, 0.025)),
        crossing(model, f"{OUT} loaded_tips", thick | {"theta": 0.6}, cover_gap=(0.0925, 0.09)),
        crossing(model, f"{OUT} loaded_tips", thick | {"b": 1.4}, cover_gap=(0.37, 0.34)),
        crossing(model, f"{OUT} loaded_tips", medium | {"kp": 10.0}, cover_gap=(1.3e-4, 1e-4)),
        crossing(
            model,
            f"{OUT} faster_than_light",
            leaning | {"theory": "nonlocal", "phi": RIGHT},
            cover_gap=(None, 1),
        ),
    ]


TABLE = [
    *shared_rows(WAVES, PINS | {"frequency": 0.02 * HERTZ}, MEDIUM | {"frequency": 0.01 * HERTZ}),
    crossing(WAVES, "invalid extreme_frequency", MEDIUM, frequency=(1.01e-10 * HERTZ, 0.99e-10 * HERTZ)),
    crossing(
        WAVES, "invalid extreme_frequency", MEDIUM, "overmoded", frequency=(0.99e6 * HERTZ, 1.01e6 * HERTZ)
    ),
    crossing(
        WAVES,
        "singular zero_permittivity",
        MEDIUM | LOCAL | {"max_slow_wave_factor": 3},
        frequency=(5.000001 * HERTZ, 5 * HERTZ),
    ),
    crossing(WAVES, "invalid endless_modes", MEDIUM | LOCAL, frequency=(5.01 * HERTZ, 4.99 * HERTZ)),
    crossing(WAVES, "invalid endless_modes", WAVE | LOCAL | FLAT, phi=(RIGHT, 0)),
    crossing(WAVES, "invalid endless_modes", WAVE | LOCAL, max_slow_wave_factor=(3, None)),
    crossing(WAVES, "invalid overmoded", WAVE, theta=(RIGHT, 1.5708)),
    crossing(
        WAVES,
        "singular quarter_wave",
        MEDIUM,
        "short_wave",
        frequency=((RIGHT - 2e-9) * HERTZ, RIGHT * HERTZ),
    ),
    crossing(WAVES, f"{OUT} short_wave", MEDIUM, frequency=(1.48 * HERTZ, 1.485 * HERTZ)),
    crossing(
        WAVES,
        f"{OUT} short_wave",
        PINS | {"b": 3.0, "wire_radius": 0.18} | FLAT | {"eps_host": 1.0, "cover_gap": 1.0},
        frequency=(1.04 * HERTZ, 1.05 * HERTZ),
    ),
    crossing(WAVES, f"{OUT} long_period", PINS | FLAT, frequency=(3.14 * HERTZ, 3.15 * HERTZ)),
    crossing(WAVES, f"{OUT} long_period", PINS | FLAT | {"b": 2.0}, frequency=(1.57 * HERTZ, 1.58 * HERTZ)),
    crossing(WAVES, f"{OUT} long_period", MEDIUM | FLAT, frequency=(15.7 * HERTZ, 15.8 * HERTZ)),
    crossing(
        WAVES,
        f"{OUT} long_period",
        PINS | {"eps_host": 9.0, "max_slow_wave_factor": 1.2},
        frequency=(1.04 * HERTZ, 1.05 * HERTZ),
    ),
    #
    *shared_rows(CUTOFF, PINS, MEDIUM),
    crossing(CUTOFF, "invalid endless_modes", MEDIUM | LOCAL | FLAT, phi=(RIGHT, RIGHT - 1e-3)),
    crossing(CUTOFF, "invalid faint_wires", MEDIUM, "loaded_tips", kp=(1.01e-4, 0.99e-4)),
    crossing(CUTOFF, "invalid overmoded", MEDIUM, theta=(RIGHT - 4e-4, RIGHT - 1e-4)),
    crossing(
        CUTOFF, "failed search_failed", MEDIUM | FLAT | {"eps_host": 3}, theta=(RIGHT - 1e-5, RIGHT - 1e-7)
    ),
    crossing(CUTOFF, f"{OUT} short_wave", MEDIUM, kp=(3.95, 3.9)),
    crossing(CUTOFF, f"{OUT} short_wave", MEDIUM | {"max_modes": 1}, kp=(3.95, 3.9)),
    crossing(CUTOFF, f"{OUT} long_period", MEDIUM | FLAT | {"cover_gap": 1.0}, kp=(0.505, 0.498)),
    crossing(CUTOFF, f"{OUT} slow_waves_left_out", MEDIUM | {"kp": 8.0}, max_slow_wave_factor=(3.29, 3.25)),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "slab") == {(WAVES, "search_failed")}


def test_a_search_that_fails_says_so(monkeypatch):
    """No design is known to make the search at one frequency fail."""
    monkeypatch.setattr(modes, "_solve", lambda *arrays: arrays[-1].fill(modes.FAILED))
    ds = quietly(WAVES, **WAVE)
    assert (labels(ds.status), labels(ds.reason)) == ("failed", "search_failed")


def test_a_slab_without_wires_has_none_of_their_limits():
    plain = {"kp": 0.0, "thickness": 1.0, "eps_host": 3.0, "cover_gap": 1e-4}
    assert labels(quietly(WAVES, **plain, frequency=100 * HERTZ).status) == "ok"
    ds = quietly(CUTOFF, **plain)
    assert (labels(ds.status), ds.valid_cutoffs) == ("ok", 8)


def test_cutoffs_past_the_medium_are_counted_out():
    open_, covered = (quietly(CUTOFF, **PINS, **top, max_modes=40) for top in ({}, {"cover_gap": 1.0}))
    for ds, highest in ((open_, open_.kp), (covered, np.pi)):
        assert labels(ds.status) == "ok"
        assert 1 < ds.valid_cutoffs == (ds.cutoff <= highest * HERTZ).sum() < 40
    assert quietly(CUTOFF, **MEDIUM, **FLAT).valid_cutoffs == 0  # in air there are none to count


def edge_errors(beds):
    """The status of `slab.cutoff`, and its edges' errors against `pins.stopband`, as [edge, design]."""
    slab, pins = quietly(CUTOFF, **beds, max_modes=1), quietly("pins.stopband", **beds)
    return slab, np.array([slab[edge] / pins[edge] - 1 for edge in ("stop_lower", "stop_upper")])


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("covered", [False, True])
def test_ok_edges_are_within_ten_percent_of_real_pins(covered):
    slab, errors = edge_errors(pin_beds(1, BEDS, covered, heights=(1.5, 20), radii=(0.005, 0.35)))
    ok = labels(slab.status) == "ok"
    print(f"{ok.sum()} of {BEDS} are ok. Median, 95 % and worst errors of the lower and the upper edge:")
    print(np.round(100 * np.percentile(errors[:, ok], [50, 95, 100], axis=1).T, 1))
    assert ok.mean() > 0.55
    assert errors[:, ok].min() > -0.002
    assert errors[:, ok].max() < 0.1


def test_so_are_those_of_the_closest_covers_and_the_thickest_pins():
    grid = {
        "thickness": [2, 3, 5, 10],
        "wire_radius": [0.005, 0.02, 0.05, 0.08, 0.11],
        "eps_host": [1, 1.6, 10],
    }
    beds = dict(zip(grid, (axis.ravel() for axis in np.meshgrid(*grid.values())), strict=True))
    gaps = np.geomspace(1e-3, 1, 200)
    ok = labels(quietly(CUTOFF, a=1.0, **zipped(**beds), cover_gap=gaps, max_modes=1).status) == "ok"
    slab, errors = edge_errors({"a": 1.0, **zipped(**beds, cover_gap=gaps[ok.argmax(axis=1)])})
    assert 0.09 < errors[:, labels(slab.status) == "ok"].max() < 0.1

    # A faint host guides a TE wave, which the pins' own polarization brings down the most.
    slab, errors = edge_errors(
        {"a": 1, "thickness": 2, "wire_radius": 0.11, "eps_host": np.linspace(1, 1.5, 51)}
    )
    assert 0.08 < errors[1, labels(slab.status) == "ok"].max() < 0.1


def test_so_are_they_against_finite_elements():
    errors = []
    for case in map(json.loads, (FOLDER / "pins.jsonl").read_text().splitlines()):
        inputs = case["inputs"]
        if "pin_width" in inputs:
            inputs["wire_radius"] = 0.59 * inputs.pop("pin_width")
        if labels((ds := quietly(CUTOFF, **inputs)).status) == "ok":
            errors.append([ds[edge] / value - 1 for edge, value in case["expect"].items()])
    print(len(errors), "are ok. Worst errors:", np.round(100 * np.abs(errors).max(axis=0), 1))
    assert len(errors) >= 12
    assert np.abs(errors).max() < 0.1


def test_ordinary_beds_of_thin_pins_are_ok():
    beds = {"thickness": [3.5, 5, 10], "wire_radius": [0.005, 0.02, 0.05], "eps_host": [1, 2.2, 10.2]}
    for top in ({}, {"cover_gap": [0.1, 0.5, 2]}):
        assert (labels(quietly(CUTOFF, a=1.0, **beds, **top).status) == "ok").all()


@pytest.mark.slow
@pytest.mark.parametrize("covered", [False, True])
@pytest.mark.parametrize("tilted", [False, True])
def test_no_wave_travels_in_an_ok_stop_band(covered, tilted):
    count = 40 if tilted else 600
    beds = pin_beds(2, count, covered, heights=(1.5, 20), radii=(0.005, 0.15))
    if tilted:
        rng = np.random.default_rng(3)
        beds |= zipped(theta=rng.uniform(0, 1.2, count), phi=rng.uniform(0, np.pi, count))
    band = quietly(CUTOFF, **beds, max_modes=1)
    kept = (labels(band.status) == "ok") & band.stop_lower.notnull().values
    assert kept.mean() > 0.5
    band = band.isel(design=kept)
    beds = {name: value if name == "a" else value[kept] for name, value in beds.items()}
    for share in (1e-4, 0.03, 0.25, 0.5, 0.75, 0.97, 1 - 1e-4):
        frequency = (band.stop_lower + share * (band.stop_upper - band.stop_lower)).values
        waves = quietly(WAVES, **beds, **zipped(frequency=frequency))
        assert np.isin(labels(waves.status), ["ok", OUT]).all()
        assert not waves.mode_count.any()


@pytest.mark.parametrize("covered", [False, True])
@pytest.mark.parametrize("theory", ["abc", "nonlocal", "local"])
def test_no_ok_mode_is_faster_than_light(theory, covered):
    rng, count = np.random.default_rng(4), 400
    slabs = zipped(
        kp=log_uniform(rng, 1, 30, count),
        eps_host=np.where(rng.random(count) < 0.4, 1, log_uniform(rng, 1, 10, count)),
        theta=rng.choice([0, RIGHT, 0.4, 1.0], count),
        phi=rng.choice([0, 0.7, RIGHT, RIGHT], count),
        **({"cover_gap": log_uniform(rng, 0.02, 3, count)} if covered else {}),
    )
    k0, step = log_uniform(rng, 0.1, 8, count), 1e-6
    below, above = (
        quietly(
            WAVES, thickness=1, theory=theory, max_slow_wave_factor=8, **slabs, **zipped(frequency=k * HERTZ)
        )
        for k in (k0, k0 * (1 + step))
    )
    speed = abs(step / (above.slow_wave_factor.values * (1 + step) - below.slow_wave_factor.values))
    ok = (labels(below.status) == "ok") & (below.mode_count.values == above.mode_count.values)
    assert np.isfinite(speed[ok]).sum() > 50
    assert np.nanmax(speed[ok]) < 1 + 1e-5
