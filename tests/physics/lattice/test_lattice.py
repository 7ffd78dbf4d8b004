"""Symmetries, limits and exact grid points of the dipole lattice."""

import numpy as np
import pytest
import xarray as xr
from plain_lattice import ewald
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.lattice.interaction import interaction

HERTZ = C0 / (2 * np.pi)  # per rad/m
RESONATOR = {"scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}
CUBE = {"a": 1.0, "b": 1.0, "c": 1.0, **RESONATOR}
BRICK = {"a": 1.0, "b": 1.3, "c": 0.8, **RESONATOR}


def zipped(**columns):
    return {name: xr.DataArray(values, dims="p") for name, values in columns.items()}


def random_points(count=200):
    rng = np.random.default_rng(1)
    periods = 5 ** rng.uniform(-1, 1, (3, count))
    k = rng.uniform(0.01, 8, count) / periods.max(axis=0)
    return periods, k, rng.uniform(-np.pi, np.pi, (3, count)) / periods


def test_interaction_is_even_periodic_and_alike_in_b_and_c():
    (a, b, c), k, (qx, qy, qz) = random_points()
    expected = interaction(a, b, c, k, qx, qy, qz) * a * b * c
    for found in (
        interaction(a, b, c, k, -qx, qy, -qz),
        interaction(a, b, c, k, qx + 2 * np.pi / a, qy - 4 * np.pi / b, qz + 6 * np.pi / c),
        interaction(a, c, b, k, qx, qz, qy),
    ):
        np.testing.assert_allclose(found * a * b * c, expected, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize("split", [1.2, 1.8, 3.0])
def test_interaction_does_not_depend_on_the_split(split):
    point = (1.0, 1.3, 0.8, 2.0, 0.4, -2.1, 1.5)
    assert interaction(*point) == pytest.approx(ewald(*point, split=split), rel=1e-11)


def test_interaction_is_continuous_where_the_kernel_changes_its_split():
    k = np.pi * np.arange(3, 12)[:, None] / 3 * [1 - 1e-15, 1 + 1e-15]
    below, above = interaction(1, 0.7, 0.9, k, 0.31, 1.7, 2.3).T
    np.testing.assert_allclose(below, above, rtol=1e-11)


@pytest.mark.parametrize("periods", [(1, 1, 1000), (1000, 1, 1), (1, 300, 300), (300, 1, 30)])
def test_interaction_in_the_longest_cells(periods):
    point = (*periods, 2 / max(periods), *(np.array([0.9, 0.3, 2.0]) / periods))
    assert interaction(*point) == pytest.approx(ewald(*point), rel=1e-10)


def test_a_point_has_the_same_bits_on_any_grid_and_alone():
    axes = {"qz": np.linspace(0, 4, 150), "b": [0.4, 1.1], "qx": [0.0, 0.7, np.pi], "qy": [0.2, 9.0]}
    grid = ms.evaluate("lattice.interaction", a=1, c=1, frequency=HERTZ, **axes).interaction
    points = {name: grid[name].broadcast_like(grid).transpose(*grid.dims).values.ravel() for name in axes}
    alone = ms.evaluate("lattice.interaction", a=1, c=1, frequency=HERTZ, **zipped(**points)).interaction
    np.testing.assert_array_equal(alone, grid.values.ravel())


def test_static_constant_of_the_cube_and_the_sum_rule():
    assert ms.evaluate("lattice.passband", **CUBE).static_interaction == pytest.approx(1 / 3, rel=1e-12)
    turned = zipped(a=[1, 2, 3.5], b=[2, 3.5, 1], c=[3.5, 1, 2])
    assert ms.evaluate(
        "lattice.passband", **turned, **RESONATOR
    ).static_interaction.sum() * 7 == pytest.approx(1)


def test_long_wave_limit():
    """Equation A38 of the homogenization paper."""
    k, qx, qy, qz = np.array([1.0, 0.6, 1.3, 0.4]) * 1e-5
    static = ms.evaluate("lattice.passband", **BRICK).static_interaction.item()
    expected = static - (k**2 - qx**2) / (k**2 - qx**2 - qy**2 - qz**2) / (1.3 * 0.8)
    assert interaction(1, 1.3, 0.8, k, qx, qy, qz) == pytest.approx(expected, rel=1e-9)


def test_long_waves_see_the_clausius_mossotti_medium():
    design = BRICK | {"f0": 1e-4 * HERTZ, "frequency": 0.9e-4 * HERTZ}
    ds = ms.evaluate("lattice.dispersion", **design, theta=1.0, phi=0.4)
    np.testing.assert_allclose([ds.q_static, ds.q_dynamic], ds.q[0].item(), rtol=1e-8)
    assert ms.evaluate("lattice.homogenization", **design).error_static.max() < 1e-7


POWERS = {"m": 1, "m^3": 3, "1/m^3": -3, "Hz": -1, "rad/m": -1}
POINTS = {
    "lattice.bands": {"qx": 0.3, "qy": 1.1, "qz": 2.0},
    "lattice.dispersion": {"frequency": 0.95 * HERTZ, "theta": 1.0, "phi": 0.4},
    "lattice.passband": {},
    "lattice.homogenization": {"frequency": 0.97 * HERTZ},
    "waveguide.bands": {"loading": "electric_longitudinal", "q": 1.0},
    "waveguide.dispersion": {"loading": "magnetic_transverse", "frequency": 1.02 * HERTZ},
    "waveguide.passband": {"loading": "electric_transverse"},
}


@pytest.mark.parametrize("model", POINTS)
@pytest.mark.parametrize(("scale", "eps"), [(1e-9, 1.0), (3e-3, 9.0)])
def test_scale_invariance(model, scale, eps):
    def factor(unit):
        return scale ** POWERS.get(unit, 0) / (np.sqrt(eps) if unit in ("Hz", "m/s") else 1)

    record, inputs = ms.models()[model], BRICK | POINTS[model]
    scaled = {
        name: value if isinstance(value, str) else value * factor(record.input(name).unit)
        for name, value in inputs.items()
    }
    found = ms.evaluate(model, **scaled, eps_host=eps)
    for name, expected in ms.evaluate(model, **inputs).items():
        np.testing.assert_allclose(found[name] / factor(expected.units), expected, rtol=1e-7, err_msg=name)


def test_swapping_b_and_c_swaps_the_planes():
    frequency = np.linspace(0.9, 1.1, 21) * HERTZ
    cells = zipped(b=[1.3, 0.8], c=[0.8, 1.3])
    ds = ms.evaluate("lattice.homogenization", **BRICK | cells, frequency=frequency)
    np.testing.assert_array_equal(ds.regime[0], ds.regime[1])
    np.testing.assert_allclose(ds.error_dynamic[0], ds.error_dynamic[1, :, [1, 0, 2]], rtol=0.01)
    ds = ms.evaluate("lattice.passband", **BRICK | cells | {"f0": 0.2 * HERTZ})
    for name in ("edge_lower", "stop_lower", "stop_upper", "axial_upper"):
        assert ds[name][0] == pytest.approx(ds[name][1].item(), rel=1e-10)


@pytest.mark.parametrize(("theta", "phi"), [(0.02, 0.3), (0.7, 1.0), (np.pi / 2, 0), (2.5, -2.0)])
def test_bands_and_dispersion_invert_each_other(theta, phi):
    direction = np.array([np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)])
    x = xr.DataArray([0.4, 1.01, 2.3], dims="x")
    near = x + xr.DataArray([-1e-5, 0, 1e-5], dims="step")
    bands = ms.evaluate(
        "lattice.bands", **BRICK, **{f"q{n}": near * d for n, d in zip("xyz", direction, strict=True)}
    )
    frequency = bands.frequency.drop_vars(bands.coords).rename(band="n")
    ds = ms.evaluate("lattice.dispersion", **BRICK, frequency=frequency.isel(step=1), theta=theta, phi=phi)
    same = ds.isel(mode=abs(ds.q - x).fillna(9).argmin("mode"))
    assert abs(same.q / x - 1).max() < 1e-9
    slope = 2 * np.pi * (frequency.isel(step=2) - frequency.isel(step=0)) / 2e-5
    np.testing.assert_allclose(same.group_velocity, slope, rtol=1e-5)


def test_the_light_line_is_singular_except_on_the_axis():
    q = zipped(qx=[1, 0, 0.6, 1 + 1e-9], qy=[0, 1, 0.8, 0])
    ds = quietly("lattice.interaction", a=1, b=1, c=1, frequency=HERTZ, qz=0, **q)
    assert list(labels(ds.status)) == ["ok", "singular", "singular", "ok"]
    assert ds.interaction[0] == pytest.approx(ds.interaction[3].item(), rel=1e-8)


def test_bands_are_continuous_at_points_of_symmetry():
    share = xr.DataArray([0, 1], dims="x"), xr.DataArray([0, 1], dims="y"), xr.DataArray([0, 1], dims="z")
    off = xr.DataArray([0, 1e-8], dims="off")
    q = {f"q{n}": np.pi * abs(s - off * w) for n, s, w in zip("xyz", share, (1, 0.7, 0.4), strict=True)}
    ds = ms.evaluate("lattice.bands", **CUBE, **q, bands=10)
    np.testing.assert_allclose(ds.frequency.isel(off=0) / HERTZ, ds.frequency.isel(off=1) / HERTZ, atol=1e-7)


def test_band_edges_are_modes_at_the_ends_of_the_ray():
    edges = ms.evaluate("lattice.passband", **CUBE)
    frequency = [edges.axial_lower.item(), edges.axial_upper.item()]
    ds = ms.evaluate("lattice.dispersion", **CUBE, frequency=frequency, theta=[0, np.pi], phi=0.3)
    assert (ds.mode_count == 1).all() and (ds.group_velocity.sel(mode=1) == 0).all()
    np.testing.assert_allclose(ds.q.sel(mode=1), [[0, 0], [np.pi, np.pi]])


@pytest.mark.parametrize("theta", [1e-3, 1e-7, 1e-12, 1e-200])
def test_a_mode_beside_the_light_line_is_found(theta):
    ds = ms.evaluate("lattice.dispersion", **CUBE, frequency=[0.5 * HERTZ, 1.2 * HERTZ], theta=theta, phi=0)
    assert (ds.mode_count == 1).all()
    np.testing.assert_allclose(ds.q.sel(mode=1), [0.5, 1.2], rtol=1e-6)
    np.testing.assert_allclose(ds.group_velocity.sel(mode=1), C0, rtol=1e-5)


def test_round_frequencies_on_poles_give_results():
    frequency = np.pi * np.array([0.5, 1, np.sqrt(2), 2, 3]) * HERTZ
    angles = {"theta": np.radians([0, 45, 90]), "phi": np.radians([0, 45, 90])}
    ds = ms.evaluate("lattice.dispersion", **CUBE, frequency=frequency, **angles, max_modes=20)
    assert (ds.q.count("mode") == ds.mode_count).all()
    assert not (ds.q.diff("mode") < 1e-3).any()
    along_y = ds.isel(frequency=1, theta=2, phi=0, mode=0)  # band 2 ends on the light line at Y
    assert (along_y.mode_count, along_y.q, along_y.group_velocity) == (1, np.pi, 0)
    ds = ms.evaluate("lattice.homogenization", **CUBE, frequency=frequency)
    assert list(labels(ds.regime)) == ["elliptic", *["bragg"] * 4]
    assert np.isfinite(ds.error_dynamic[0]).all() and not ds.valid[1:].any()


WIDE_CELL = {"a": "12.8 mm", "b": "8 mm", "c": "8 mm", "scatterer": "srr", "ring_radius": "1.2 mm"}
WIDE_CELL |= {"ring_gap": "0.15 mm", "strip_width": "0.3 mm"}
WIDE_CELL |= {"substrate_eps": 3.55, "substrate_thickness": "0.508 mm"}


def test_nothing_compared_is_no_agreement():
    ds = ms.evaluate("lattice.homogenization", **WIDE_CELL, frequency=[6.89e9, 6.92e9])
    np.testing.assert_allclose(1 + ds.chi_static, [-21.9, -0.94], rtol=0.01)
    np.testing.assert_allclose(1 + ds.chi_dynamic, [4.7, -3.95], rtol=0.02)
    assert ds.error_static.sel(plane=["xy", "xz"]).isnull().all() and not ds.valid_static.any()
    assert list(labels(ds.status)) == ["ok", "ok"] and ds.error_dynamic.sel(plane="yz")[0] == 1
    assert not ds.metasweep.region("homogenization").valid.sel(medium="static", plane="xy").any()


@pytest.mark.parametrize("ka", [1.3, 1.45, 1.55, 1.5707])
def test_the_window_never_shrinks_to_the_point_that_all_contours_share(ka):
    f0 = ka * HERTZ / np.linspace(0.99, 1.03, 200)
    ds = quietly("lattice.homogenization", **CUBE | {"f0": f0, "strength": 0.05}, frequency=ka * HERTZ)
    hyperbolic = (labels(ds.regime) == "open") & (abs(1 + ds.chi_static) < 3)
    assert hyperbolic.any() and (ds.error_static.sel(plane="xy")[hyperbolic] > 0.02).all()


def test_where_the_cube_is_no_local_medium():
    ka = np.arange(0.9, 1.1, 1e-4)
    ds = ms.evaluate("lattice.homogenization", **CUBE, frequency=ka * HERTZ)
    changes = ka[1:][np.diff(ds.valid)]
    np.testing.assert_allclose(changes, [0.975, 0.988, 1.0425, 1.0505], atol=1e-3)


def test_canalization_of_the_cube():
    ds = ms.evaluate("lattice.passband", **CUBE)
    assert ds.canalization_frequency / HERTZ == pytest.approx(0.98866, abs=1e-5)
    assert ds.flatness == pytest.approx(0.031, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", POINTS)
def test_any_finite_input_gives_a_result_or_a_reason(model):
    rng, inputs = np.random.default_rng(2), BRICK | POINTS[model]
    for name, value in inputs.items():
        if not isinstance(value, str):
            power = rng.choice([-300, -25, -6, -2, 0, 1, 2, 6, 300], 150) * (rng.random(150) < 0.25)
            inputs[name] = xr.DataArray(value * 10.0 ** np.minimum(power, 290), dims="p")
    ds = quietly(model, **inputs)
    status = labels(ds.status)
    assert {"ok", "invalid"} <= set(status) <= {"ok", "outside_validity", "invalid", "singular"}
    for name in {"frequency", "stop_width", "bandwidth", "error_dynamic"} & set(ds.data_vars):
        assert np.isfinite(ds[name].values[status == "ok"]).all()


def test_scatterers_that_are_too_large_or_too_strong():
    ring = {"scatterer": "bc_srr", "strip_width": "0.5 mm", "ring_gap": "0.2 mm", "ring_radius": "2 mm"}
    ds = quietly("lattice.passband", a="8 mm", b=[4e-3, 5e-3, 8e-3], c="8 mm", **ring)
    assert list(labels(ds.status)) == ["invalid", "outside_validity", "ok"]
    assert labels(quietly("lattice.passband", **CUBE | {"strength": 0.6}).reason) == "strong_coupling"
