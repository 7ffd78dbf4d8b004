"""The printed models against a plain version, closed forms, symmetries, and finer rules of their own."""

import os

import numpy as np
import plain_printed
import pytest
import threadpoolctl
import xarray as xr
from printed_designs import draw_design, solved
from reference import labels, quietly
from scipy.constants import c as C0
from scipy.optimize import brentq

import metasweep as ms
from metasweep.physics.numerics.lapack import one_blas_thread
from metasweep.physics.printed import solve

MM = 1e-3
DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "24"))
CELL = {"a": 8 * MM, "b": 7 * MM, "c": 9 * MM, "ring_size": 5 * MM, "strip_width": 0.4 * MM}
BOARD = CELL | {"substrate_eps": 3.5, "substrate_thickness": 0.5 * MM}
GUIDE = BOARD | {"setting": "guide", "ring": "bc_srr"}
PAIR = BOARD | {"setting": "lattice", "ring": "srr", "ring_gap": 0.2 * MM}
SINGLE = BOARD | {"setting": "guide", "ring": "single"}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 35e-6}


def band(inputs, **changes):
    return quietly("printed.passband", **inputs | changes)


def modes(inputs, q, count=1, **changes):
    return quietly("printed.bands", **inputs | changes, q=q, max_modes=count).frequency.values


def drawn(seed, count, wild=False):
    rng = np.random.default_rng(seed)
    return [draw_design(rng, wild) for _ in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "inputs",
    [
        GUIDE,
        GUIDE | {"shape": "square", "split_axis": "z", "wire_width": 0.3 * MM},
        PAIR | {"split_axis": "z"},
        PAIR | {"shape": "square", "wire_width": 0.3 * MM},
        SINGLE | {"capacitance": 2e-13, "wire_width": 0.5 * MM},
    ],
)
def test_the_plain_method_gives_the_same_modes(inputs):
    plain, q = plain_printed.Cell(**inputs), 0.37 * np.pi / inputs["c"]
    np.testing.assert_allclose(modes(inputs, q, 3), [plain.frequency(q, n) for n in (1, 2, 3)], rtol=2e-4)


@pytest.mark.parametrize("inputs", drawn(0, 6))
def test_the_reduced_basis_gives_what_the_whole_one_does(inputs):
    np.testing.assert_allclose(solved(inputs)[:2], solved(inputs, reduced=False)[:2], rtol=5e-5)


@pytest.mark.slow
def test_no_design_fails_and_finer_rules_move_no_ok_centre_by_a_per_cent():
    checked = 0
    for inputs in drawn(2, DESIGNS, wild=True):
        status = labels(band(inputs).status)
        assert status != "failed", inputs
        if status == "ok":
            usual, finer = (
                np.nansum(f.upper + np.nan_to_num(f.second) + f.lower)
                for f in (solved(inputs, extra=n) for n in (0, 1))
            )
            assert abs(usual / finer - 1) < 0.01, inputs
            checked += 1
    assert checked > DESIGNS / 4


@pytest.mark.parametrize("inputs", drawn(3, DESIGNS))
def test_the_edges_bound_the_band_at_every_wavenumber(inputs):
    ds = band(inputs)
    period = inputs["a" if inputs["setting"] == "axial_guide" else "c"]
    q, lattice = np.linspace(0, np.pi / period, 17), inputs["setting"] == "lattice"
    f = modes(inputs, q, 1 + 2 * lattice)
    if lattice:  # leave out the wave with E across the boards, and the places where it crosses a band
        t, e = inputs.get("substrate_thickness", 0) / inputs["a"], inputs.get("substrate_eps", 1)
        light = q * C0 / (2 * np.pi) * np.sqrt(1 - t + t / e)
        f = np.array([np.delete(row, np.argmin(abs(row - x))) for row, x in zip(f, light, strict=True)])
        f[abs(f - light[:, None]) < 0.15 * light[:, None]] = np.nan
    lowest, highest = np.nanmin(f, axis=0), np.nanmax(f, axis=0)
    if labels(ds.reason) == "bragg_stop_band":
        assert ds.stop_lower > 0.6 * C0 / (2 * period * np.sqrt(inputs.get("substrate_eps", 1)))
    elif np.isfinite(ds.stop_lower):
        np.testing.assert_allclose([highest[0], lowest[1]], [ds.stop_lower, ds.stop_upper], rtol=1e-3)
    else:
        slack = 2e-5 * lowest[0] + (0.03 if lattice else 0.003) * (highest[0] - lowest[0])
        np.testing.assert_allclose([lowest[0], highest[0]], [ds.band_lower, ds.band_upper], atol=slack)


def test_a_band_that_turns_has_its_true_edges_and_its_backward_part():
    inputs = {
        "setting": "guide",
        "ring": "srr",
        "shape": "square",
        "a": 6.374 * MM,
        "b": 5.601 * MM,
        "c": 5.125 * MM,
    }
    inputs |= {"substrate_eps": 3.5, "substrate_thickness": 0.33 * MM, "ring_size": 2.768 * MM}
    inputs |= {"strip_width": 0.3078 * MM, "split_width": 0.5312 * MM, "ring_gap": 0.2003 * MM}
    f, ds = modes(inputs, np.linspace(0, np.pi / inputs["c"], 65))[:, 0], band(inputs)
    assert f.min() < f[0] - 5e6 < f[-1] and ds.backward
    got = [ds[name] for name in ("band_lower", "band_upper", "backward_lower", "backward_upper")]
    np.testing.assert_allclose(got, [f.min(), f[-1], f.min(), f[0]], rtol=3e-6)
    assert ds.bandwidth == pytest.approx(2 * (f[-1] - f.min()) / (f[-1] + f.min()), rel=2e-3)


def test_frequencies_scale_with_size_and_are_even_and_periodic_in_q():
    q = np.array([120.0, -120.0, 120 + 2 * np.pi / GUIDE["c"]])
    f = modes(GUIDE, q, 4)
    np.testing.assert_allclose(f, f[[0, 0, 0]], rtol=1e-8)
    larger = {name: 7 * GUIDE[name] for name in (*CELL, "substrate_thickness")}
    np.testing.assert_allclose(modes(GUIDE, q / 7, 4, **larger), f / 7, rtol=1e-6)
    assert (np.diff(f) > 0).all()


def test_many_modes_start_as_few_do():
    np.testing.assert_allclose(modes(PAIR, 200.0, 12)[:3], modes(PAIR, 200.0, 3), rtol=1e-4)


def test_a_lattice_has_plane_waves_from_zero_frequency():
    assert (modes(PAIR, 0.0, 3) == 0).tolist() == [True, True, False]
    assert (modes(PAIR, 0.0, 3, wire_width=0.3 * MM) == 0).tolist() == [True, False, False]
    share = PAIR["substrate_thickness"] / PAIR["a"]
    for q in (1e-6, 0.5):  # with a vanishing ring, the boards are a layered medium
        index = (
            C0
            * q
            / (2 * np.pi * modes(PAIR, q, 2, ring_size=0.2 * MM, strip_width=0.02 * MM, ring_gap=0.02 * MM))
        )
        np.testing.assert_allclose(index**2, [1 + 2.5 * share, 1 / (1 - share + share / 3.5)], rtol=1e-4)


def test_a_board_of_air_is_no_board():
    bare = band({name: value for name, value in PAIR.items() if not name.startswith("substrate")})
    air = band(PAIR, substrate_eps=1, substrate_thickness=[0.3 * MM, 2 * MM])
    np.testing.assert_allclose(air.stop_lower, bare.stop_lower.item(), rtol=2e-5)
    assert bare.board_filling == 0 and (air.board_filling > 0.2).all()


def test_turning_a_lattice_keeps_its_mode_at_rest():
    turned = band(PAIR, b=PAIR["c"], c=PAIR["b"], split_axis="z")
    assert turned.stop_upper.item() == pytest.approx(band(PAIR).stop_upper.item(), rel=1e-5)


def test_an_axial_guide_is_a_quarter_of_a_lattice_of_images():
    """Far apart, its rings resonate as one alone does, whatever the phase and whichever way it is turned."""
    axial = GUIDE | {"setting": "axial_guide"}
    ds = band(axial, a=[3 * MM, 6 * MM, 40 * MM])
    turned = band(axial, a=[3 * MM, 6 * MM, 40 * MM], b=axial["c"], c=axial["b"], split_axis="z")
    np.testing.assert_allclose(turned.band_upper, ds.band_upper, rtol=1e-5)
    assert not ds.backward.any() and ds.bandwidth[2] < 1e-5 < ds.bandwidth[1] < ds.bandwidth[0]
    assert ds.cutoff[2] == pytest.approx(C0 / (2 * axial["c"]), rel=0.1)


def test_a_capacitor_tunes_the_ring():
    f = band(SINGLE, capacitance=[1e-20, 1e-10, 4e-10]).band_lower.values
    assert f[0] == pytest.approx(band(SINGLE).band_lower.item(), rel=1e-5)
    assert f[1] / f[2] == pytest.approx(2, rel=1e-3)


def test_the_cutoff_is_that_of_the_guide_with_its_board():
    a, t, n = GUIDE["a"], GUIDE["substrate_thickness"], np.sqrt(GUIDE["substrate_eps"])
    k = brentq(lambda k: n * np.tan(n * k * t / 2) - 1 / np.tan(k * (a - t) / 2), 1, np.pi / a)
    ds = band(GUIDE)
    assert ds.cutoff.item() == pytest.approx(k * C0 / (2 * np.pi), rel=1e-8)
    assert ds.below_cutoff and ds.ring_mode
    assert ds.miniaturization.item() == pytest.approx(
        2 * ds.cutoff.item() / (ds.band_lower + ds.band_upper).item()
    )


def test_a_strip_is_a_wire_of_a_quarter_of_its_width():
    ds = band(PAIR, substrate_eps=1, wire_width=0.1 * MM)
    cell = {"a": PAIR["b"], "b": PAIR["a"], "c": PAIR["c"], "wire_radius": 0.025 * MM}
    wires = quietly("wire_srr.passband", **cell, scatterer="lorentz", f0=3e9, strength=5e-8)
    assert ds.cutoff.item() == pytest.approx(wires.plasma_frequency.item(), rel=1e-4)


@pytest.mark.parametrize(
    "inputs", [GUIDE, PAIR, SINGLE | {"ring_size": 1 * MM, "strip_width": 0.1 * MM, "a": 3 * MM}]
)
def test_board_filling_is_the_change_of_frequency_with_permittivity(inputs):
    f = modes(inputs, np.pi / inputs["c"], substrate_eps=[3.5 / 1.01, 3.5 * 1.01])[:, 0]
    assert band(inputs).board_filling.item() == pytest.approx(np.log(f[0] / f[1]) / np.log(1.01), rel=2e-3)


def test_a_ring_that_resonates_above_the_cutoff_does_not_own_the_lowest_band():
    ds = band(SINGLE, ring_size=1.5 * MM, strip_width=0.1 * MM)
    assert not (ds.ring_mode or ds.below_cutoff or ds.backward)
    assert ds.band_lower.item() == pytest.approx(ds.cutoff.item(), rel=0.01)


def test_smiths_cube_is_double_negative():
    """Finite elements give 10.81 to 12.75 GHz."""
    sizes = {
        "a": 2.5,
        "b": 2.5,
        "c": 2.5,
        "ring_size": 2.2,
        "strip_width": 0.2,
        "ring_gap": 0.15,
        "split_width": 0.3,
    }
    sizes |= {"wire_width": 0.14, "substrate_thickness": 0.25}
    ds = band(PAIR | {name: size * MM for name, size in sizes.items()}, shape="square", substrate_eps=4.4)
    np.testing.assert_allclose([ds.negative_lower, ds.negative_upper], [10.81e9, 12.75e9], rtol=0.012)
    assert ds.ring_mode and np.isnan(ds.stop_width) and "negative_lower" not in band(PAIR)


def test_a_thick_board_lowers_the_wires_cutoff_below_the_ring():
    sizes = {
        "a": 5,
        "b": 5,
        "c": 5,
        "ring_size": 2.7,
        "strip_width": 0.25,
        "ring_gap": 0.2,
        "wire_width": 0.25,
    }
    ds = band(
        PAIR | {name: size * MM for name, size in sizes.items()},
        substrate_eps=4.4,
        substrate_thickness=1.6 * MM,
    )
    assert labels(ds.status) == "ok" and ds.cutoff < 10.2e9
    assert np.isnan(ds.negative_lower) and np.isnan(ds.negative_upper) and not ds.ring_mode


def test_the_double_negative_band_ends_at_the_cutoff(monkeypatch):
    """No design is known whose backward band crosses it."""
    wired = GUIDE | {"wire_width": 0.3 * MM}
    found = solved(wired)
    middle = (found.falling_lower + found.falling_upper) / 2
    monkeypatch.setattr(solve, "passband", lambda *_: found._replace(cutoff=middle))
    ds = band(wired)
    assert (ds.negative_lower, ds.negative_upper) == (found.falling_lower, middle)
    monkeypatch.setattr(solve, "passband", lambda *_: found._replace(cutoff=0.99 * found.falling_lower))
    assert np.isnan(band(wired).negative_lower) and np.isnan(band(wired).negative_upper)


def test_bands_that_overlap_leave_a_stop_band_of_no_width(monkeypatch):
    found = solved(PAIR)
    monkeypatch.setattr(solve, "passband", lambda *_: found._replace(second=0.99 * found.upper))
    assert band(PAIR).stop_width == 0


def test_a_lossy_lattice_without_a_wire_has_a_q_and_no_usable_band():
    ds = band(PAIR, **COPPER)
    assert ds.quality_factor > 10
    assert all(np.isnan(ds[name]) for name in ("bandwidth", "usable_bandwidth", "usable_lower"))


def test_a_point_does_not_depend_on_its_neighbours():
    sizes = xr.DataArray([5 * MM, 5 * MM, 4 * MM, 5 * MM], dims="n")
    together = band(SINGLE, ring_size=sizes, capacitance=xr.DataArray([1e-13, 5e-13, 5e-13, 5e-13], dims="n"))
    assert together.band_lower[1] == together.band_lower[3] == band(SINGLE, capacitance=5e-13).band_lower


def test_the_boards_loss_gives_its_q_and_losses_add():
    thick = GUIDE | {"metal_thickness": COPPER["metal_thickness"]}
    board, metal = band(thick, substrate_loss_tangent=0.004), band(GUIDE, **COPPER)
    both = band(GUIDE, **COPPER, substrate_loss_tangent=0.004)
    assert board.quality_factor.item() == pytest.approx(1 / (0.004 * board.board_filling.item()))
    assert 1 / both.quality_factor.item() == pytest.approx(
        1 / board.quality_factor.item() + 1 / metal.quality_factor.item()
    )
    assert both.band_lower.item() == pytest.approx(band(thick).band_lower.item(), rel=1e-7)
    assert {"quality_factor", "usable_lower", "max_attenuation"}.isdisjoint(band(GUIDE).variables)
    perfect = band(GUIDE, substrate_loss_tangent=0)
    assert np.isinf(perfect.quality_factor) and perfect.least_attenuation < 1e-6
    assert perfect.usable_bandwidth.item() == pytest.approx(perfect.bandwidth.item())


@pytest.mark.parametrize("seed", range(DESIGNS))
def test_the_metals_q_agrees_with_the_fit_for_circular_pairs(seed):
    rng = np.random.default_rng(seed)
    ring, radius = ("srr", "bc_srr")[seed % 2], rng.uniform(2, 6) * MM
    w, gap = radius * rng.uniform(0.06, 0.3), radius * rng.uniform(0.04, 0.25)
    metal = {"conductivity": 5.8e7, "metal_thickness": min(rng.choice([1e-6, 18e-6, 35e-6]), w / 4)}
    inner, size = (
        (radius - w - gap / 2, 2 * (radius + w) + gap) if ring == "srr" else (radius, 2 * radius + w)
    )
    fit = quietly("scatterer", scatterer=ring, ring_radius=inner, strip_width=w, ring_gap=gap, **metal)
    cell = dict.fromkeys("abc", 1.8 * size) | {"ring_gap" if ring == "srr" else "substrate_thickness": gap}
    ds = band(cell, setting="guide", ring=ring, ring_size=size, strip_width=w, **metal)
    assert ds.quality_factor.item() == pytest.approx(fit.quality_factor.item(), rel=0.2)


def test_the_attenuation_is_that_of_the_group_velocity():
    ds = band(GUIDE, substrate_loss_tangent=0.002, max_attenuation=[0.01, 0.6, 30])
    q = np.linspace(0, np.pi / GUIDE["c"], 81)
    f = modes(GUIDE, q)[:, 0]
    loss = (8.686 * f * GUIDE["c"] / (2 * ds.quality_factor[0].item() * abs(np.gradient(f, q))))[1:-1]
    np.testing.assert_allclose(ds.least_attenuation, loss.min(), rtol=0.02)
    usable, width = f[1:-1][loss <= 0.6], np.ptp(f)
    np.testing.assert_allclose(
        [ds.usable_lower[1], ds.usable_upper[1]], [usable.min(), usable.max()], atol=0.02 * width
    )
    assert np.isnan(ds.usable_lower[0]) and ds.usable_bandwidth[0] == 0
    assert 0 < ds.usable_bandwidth[1] < ds.usable_bandwidth[2] == pytest.approx(ds.bandwidth[2].item())


def test_blas_is_capped_until_the_last_user_leaves():
    def threads():
        return {item["num_threads"] for item in one_blas_thread.libraries.select(user_api="blas").info()}

    with threadpoolctl.threadpool_limits(2, "blas"):
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}


def test_it_is_swept_queried_and_mapped(tmp_path):
    inputs = GUIDE | {"ring_size": [4 * MM, 5 * MM, 7 * MM], "shape": ["circle", "square"]}
    with pytest.warns(ms.PointWarning, match="does not fit"):
        ds = ms.run({"model": "printed.passband", "inputs": inputs}, tmp_path / "s.zarr", progress=False)
    best = ds.metasweep.query("backward", sort="bandwidth", top=1)
    assert (best["shape"][0], best.ring_size[0]) == ("square", 5 * MM)
    assert ds.metasweep.region("backward").backward.sum() == 4
