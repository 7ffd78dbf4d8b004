"""The wire slab against its limits, its symmetries, published numbers and real pins."""

import numpy as np
import pytest
import xarray as xr
from reference import labels, quietly
from scipy.constants import c
from scipy.optimize import brentq

import metasweep as ms

HERTZ = c / (2 * np.pi)  # the frequency at which d = k0 h = 1, for a slab 1 m thick
RIGHT = np.pi / 2
THEORIES = ["abc", "nonlocal", "local"]
COVERS = [{}, {"cover_gap": 0.7}]


def dispersion(d, **inputs):
    return quietly("slab.dispersion", thickness=1.0, frequency=np.multiply(d, HERTZ), max_modes=64, **inputs)


def modes(d, **inputs):
    ds = dispersion(d, **inputs)
    assert labels(ds.status) in ("ok", "outside_validity")
    return ds.slow_wave_factor.dropna("mode").values


def cutoff(**inputs):
    """The frequencies of `slab.cutoff` as values of d."""
    ds = quietly("slab.cutoff", thickness=1.0, **inputs)
    assert np.isin(labels(ds.status), ["ok", "outside_validity"]).all()
    return ds[["cutoff", "stop_lower", "stop_upper"]] / HERTZ


def plain_slab(e, d):
    """The textbook modes of a grounded dielectric slab: TM for even orders and TE for odd."""
    v = d * np.sqrt(e - 1)

    def phase(x, order):
        return x - np.arctan2((1 if order % 2 else e) * np.sqrt(v**2 - x**2), x) - order * RIGHT

    x = [brentq(phase, 0, v, (order,), xtol=1e-14) for order in range(int(v / RIGHT) + 1)]
    return np.sqrt(e - (np.array(x) / d) ** 2)


@pytest.mark.parametrize("theory", THEORIES)
@pytest.mark.parametrize(("theta", "phi"), [(0, 0), (RIGHT, 0), (RIGHT, RIGHT), (0.7, RIGHT), (0.7, 0.4)])
@pytest.mark.parametrize("kp", [0.0, 1e-6])
def test_vanishing_wires_leave_the_plain_slab(theory, theta, phi, kp):
    if theory == "nonlocal" and phi == 0.4 and kp:
        theta = 0.0
    got = modes(5.0, kp=kp, eps_host=3.0, theta=theta, phi=phi, theory=theory)
    np.testing.assert_allclose(got, plain_slab(3.0, 5.0), rtol=1e-10)


def test_vanishing_oblique_wires_keep_one_more_mode_on_their_tem_line():
    got = modes(5.0, kp=1e-5, eps_host=3.0, theta=RIGHT, phi=0.6)
    np.testing.assert_allclose(got, [np.sqrt(3) / np.cos(0.6), *plain_slab(3.0, 5.0)], rtol=1e-9)


def test_plain_slab_and_parallel_plates_have_their_textbook_cutoffs():
    np.testing.assert_allclose(cutoff(kp=0.0, eps_host=3.0).cutoff, np.arange(8) * RIGHT / np.sqrt(2))
    plates = cutoff(kp=0.0, cover_gap=1.0).cutoff
    np.testing.assert_allclose(plates, np.array([0, 1, 1, 2, 2, 3, 3, 4]) * np.pi / 2)


@pytest.mark.parametrize("theta", [0.0, 0.5, 1.0])
def test_dense_wires_approach_the_bed_of_nails_as_one_over_kp(theta):
    e, d = 2.2, 0.4
    expected = np.cos(theta) * np.tan(np.sqrt(e) * d / np.cos(theta)) / np.sqrt(e)
    q = np.array([np.sqrt(modes(d, kp=kp, eps_host=e, theta=theta)[0] ** 2 - 1) for kp in (1e3, 1e4, 1e5)])
    error = abs(q / expected - 1)
    assert error[-1] < 1e-4
    np.testing.assert_allclose(error[:-1] / error[1:], 10, rtol=0.01)


@pytest.mark.parametrize("e", [1.0, 4.0])
def test_pins_have_no_cutoff(e):
    d, kp = 1e-3, 3.0
    q = np.sqrt(modes(d, kp=kp, eps_host=e) ** 2 - 1)
    np.testing.assert_allclose(q, [d * (1 - np.tanh(kp) / (e * kp))], rtol=1e-5)
    assert modes(1e-9, kp=kp, eps_host=e) > 1


@pytest.mark.parametrize("cover", COVERS)
@pytest.mark.parametrize("theory", THEORIES)
def test_general_solver_agrees_with_the_closed_forms_for_vertical_wires(theory, cover):
    slab = {"kp": 2.6, "eps_host": 3.0, "theory": theory, "max_slow_wave_factor": 6.0, "phi": RIGHT, **cover}
    ds = dispersion(np.linspace(0.2, 7, 25), theta=[0, 1e-7], **slab)
    assert ds.mode_count.sum() > 100
    n = ds.slow_wave_factor.transpose("theta", ...)
    if theory == "nonlocal" and cover:  # the least tilt adds a branch, with n of the order of the tilt
        assert (n[1] < 1e-5).any()
        n = n.where(n > 1e-5)
    else:
        np.testing.assert_allclose(*cutoff(theta=[0, 1e-7], **slab).cutoff, rtol=1e-7)
    np.testing.assert_allclose(*n, rtol=1e-9)


@pytest.mark.parametrize("cover", COVERS)
@pytest.mark.parametrize(
    ("theory", "phi"), [("nonlocal", RIGHT), ("local", RIGHT), ("local", 0), ("local", 0.6)]
)
def test_general_solver_agrees_with_the_closed_forms_for_flat_wires(theory, phi, cover):
    slab = {"kp": 2.6, "eps_host": 3.0, "theory": theory, "max_slow_wave_factor": 6.0, "phi": phi, **cover}
    ds = dispersion(np.linspace(0.2, 7, 25), theta=[RIGHT, RIGHT - 1e-7], **slab)
    assert ds.mode_count.sum() > 100
    np.testing.assert_allclose(*ds.slow_wave_factor.transpose("theta", ...), rtol=1e-9)


@pytest.mark.parametrize("cover", COVERS)
def test_flat_wires_near_an_axis_have_its_modes_and_one_more(cover):
    slab = {"kp": 2.6, "eps_host": 3.0, "theta": RIGHT, **cover}
    near_y, near_x = modes(4.0, phi=1e-7, **slab), modes(4.0, phi=RIGHT - 1e-7, **slab)
    np.testing.assert_allclose(near_y, [np.sqrt(3), *modes(4.0, phi=0.0, **slab)], rtol=1e-9)
    np.testing.assert_allclose(near_x[1:], modes(4.0, phi=RIGHT, **slab), rtol=1e-9)
    assert near_x[0] > 1e7


def test_flat_wires_in_air_guide_one_wave_along_themselves():
    np.testing.assert_allclose(modes(2.0, kp=5.0, theta=RIGHT, phi=0.6), [1 / np.cos(0.6)], rtol=1e-12)
    assert len(modes(2.0, kp=5.0, theta=RIGHT, phi=0.0)) == 0


def test_a_distant_cover_leaves_the_bound_modes_alone():
    slab = {"kp": 4.0, "eps_host": 3.0, "theta": 0.7, "phi": 0.4}
    covered = modes(3.0, cover_gap=30.0, **slab)
    np.testing.assert_allclose(covered[covered > 1.01], modes(3.0, **slab), rtol=1e-10)


def test_only_ratios_of_lengths_matter():
    h = xr.DataArray([1e-9, 1e-3, 1e3], dims="size")
    slab = {"thickness": h, "kp": 4 / h, "cover_gap": h / 2, "eps_host": 3, "theta": 0.7, "phi": 0.4}
    n = quietly("slab.dispersion", frequency=3 * HERTZ / h, **slab).slow_wave_factor
    assert n.count() > 6
    np.testing.assert_allclose(n, np.broadcast_to(n[0], n.shape), rtol=1e-12)


def test_a_forward_and_a_backward_mode_are_found_until_they_merge():
    """Their distance goes as the square root of the distance in frequency from the turn."""
    slab = {"kp": 2.0, "eps_host": 3.0, "theta": 0.7, "phi": 0.5}
    turn = float(cutoff(**slab).stop_lower)
    assert turn > 1.004 * RIGHT * np.cos(0.7) / np.sqrt(3)
    wide, close = (-np.diff(modes(turn * (1 - below), **slab)) for below in (1e-4, 1e-6))
    np.testing.assert_allclose(wide / close, [10], rtol=0.06)
    assert len(modes(turn * (1 + 1e-6), **slab)) == 0


def test_cutoffs_of_the_papers_slab():
    slab = {"kp": 1.9, "eps_host": 3.0, "theory": "nonlocal", "phi": RIGHT}
    d = cutoff(theta=np.radians([0, 30, 45, 60]), **slab).cutoff.values
    np.testing.assert_allclose(d[:, 0], [1.1107, 0.6989, 0.4837, 0.3030], atol=1e-4)
    assert d[0, 1] == pytest.approx(1.9 / np.sqrt(3 - 1), rel=1e-12)  # the paper's formula for TM
    assert len(modes(0.5, **slab)) == 0
    np.testing.assert_allclose(modes(0.5, kp=1.9, eps_host=3.0), [1.132608], atol=1e-6)


def test_local_cutoffs_pile_up_at_the_plasma_frequency():
    d = cutoff(kp=1.9, eps_host=3.0, theory="local", max_modes=40).cutoff.values
    assert (np.diff(d) > 0).all()
    assert 0.9999 < d[-1] / (1.9 / np.sqrt(3)) < 1
    covered = cutoff(kp=1.9, eps_host=3.0, theory="local", cover_gap=0.1).cutoff
    np.testing.assert_allclose(covered, [0] + [1.9 / np.sqrt(3)] * 7)


@pytest.mark.parametrize(
    ("radius", "height", "theory", "pins", "rtol"),
    [
        (0.01, 5, [1.061, 1.291, 1.95], [1.063, 1.298, 1.99], 0.025),
        (0.05, 5, [1.0675, 1.325, 2.11], [1.070, 1.340, 2.19], 0.04),
        (0.01, 2, [1.034, 1.153, 1.47], [1.036, 1.166, 1.52], 0.04),
    ],
)
def test_real_pins_in_air(radius, height, theory, pins, rtol):
    """``pins`` is a thin-wire moment-method solution, and ``theory`` the abc value to the digits given."""
    geometry = {"a": 1 / height, "wire_radius": radius / height}
    ds = dispersion([0.4, 0.8, 1.2], **geometry)
    assert (labels(ds.status) == "ok").all()
    assert (ds.mode_count == 1).all()
    n = ds.slow_wave_factor.isel(mode=0)
    assert (abs(n - theory) <= [5e-4, 5e-4, 5e-3]).all()
    np.testing.assert_allclose(n, pins, rtol=rtol)
    assert not dispersion([0.4, 0.8, 1.2], theory="nonlocal", **geometry).mode_count.any()


def test_geometry_and_kp_give_the_same_slab():
    geometry = {"cell": "hexagonal", "a": 0.2, "wire_radius": 0.01}
    kp = float(ms.evaluate("wires.plasma", **geometry).kp)
    assert dispersion(1.0, **geometry).kp == kp
    assert quietly("slab.cutoff", thickness=1.0, **geometry).kp == kp
    np.testing.assert_array_equal(modes(1.0, **geometry), modes(1.0, kp=kp))


def test_stop_band_of_pins_in_air():
    kp = 8.0
    upper = brentq(lambda d: kp * np.tan(d) - d * np.tanh(kp), np.pi, 4.5, xtol=1e-14)
    band = cutoff(kp=kp, max_modes=1)
    np.testing.assert_allclose([band.stop_lower, band.stop_upper], [RIGHT, upper], rtol=1e-12)

    covered = quietly("slab.cutoff", thickness=1.0, kp=kp, cover_gap=[0.25, 1.1])
    np.testing.assert_allclose(covered.stop_lower / HERTZ, [RIGHT, np.nan])
    np.testing.assert_allclose(covered.stop_upper / HERTZ, [np.pi / 1.25, np.nan])
    np.testing.assert_allclose(covered.stop_width, [2 * 0.3 / 1.3, np.nan])


def test_a_cap_moves_the_lower_edge_to_where_the_wave_is_that_slow():
    lower = float(cutoff(kp=8.0, max_slow_wave_factor=3.0).stop_lower)
    np.testing.assert_allclose(modes(lower, kp=8.0), [3.0], rtol=1e-11)


def test_a_cap_below_the_lowest_mode_leaves_a_stop_band_up_to_the_first_cutoff():
    band = cutoff(kp=8.0, eps_host=3.0, cover_gap=0.2, theta=0.5, phi=0.7, max_slow_wave_factor=1.2)
    assert band.stop_lower == 0
    assert band.stop_upper == band.cutoff[0] < 0.99 * band.cutoff[1]


def test_a_mode_exactly_at_its_cutoff_is_not_listed():
    assert len(modes(RIGHT, kp=0.0, cover_gap=1.0)) == 1
    assert len(modes(RIGHT * (1 + 1e-9), kp=0.0, cover_gap=1.0)) == 3


def test_mode_count_goes_past_max_modes():
    ds = quietly("slab.dispersion", thickness=1.0, frequency=30 * HERTZ, kp=0.0, eps_host=3.0, max_modes=2)
    expected = plain_slab(3.0, 30.0)
    assert ds.mode_count == len(expected)
    np.testing.assert_allclose(ds.slow_wave_factor, expected[:2])


@pytest.mark.parametrize("model", ["slab.dispersion", "slab.cutoff"])
@pytest.mark.parametrize("cover", [False, True])
def test_absurd_inputs_get_a_result_or_a_reason(model, cover):
    rng = np.random.default_rng(0)

    def pick(*values):
        return xr.DataArray(rng.choice(values, 150), dims="design")

    sizes = (1e-300, 1e-6, 1.0, 1.0, 1.0, 1e6, 1e300)
    inputs = {"thickness": pick(*sizes), "kp": pick(*sizes), "eps_host": pick(1, 1, 3, 3, 1e5, 1e300)}
    inputs |= {"theta": pick(0, 1e-9, 0.7, RIGHT, 1e300), "phi": pick(0, 1e-9, 0.7, RIGHT)}
    if cover:
        inputs |= {"cover_gap": pick(*sizes), "max_slow_wave_factor": pick(*sizes, 3.0)}
    if model == "slab.dispersion":
        inputs["frequency"] = pick(*sizes) * 1e7
    ds = quietly(model, theory=THEORIES, **inputs)
    assert (
        {"ok", "invalid"}
        <= set(labels(ds.status).ravel())
        <= {"ok", "outside_validity", "invalid", "singular"}
    )
    assert not any(np.isinf(variable).any() for variable in ds.data_vars.values())
