import mpmath
import numpy as np
import pytest
import xarray as xr
from plain_dipole_arrays import chain_constant, grid_constant, grid_constant_by_rows
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.open_arrays import chain, chain_sums, grid_sums

HERTZ = C0 / (2 * np.pi)  # per rad/m
LORENTZ = {"scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}  # with a = 1 m, the papers' example
ORIENTATIONS = ["longitudinal", "transverse"]
both_chains = pytest.mark.parametrize("orientation", ORIENTATIONS)


def zipped(**columns):
    return {name: xr.DataArray(values, dims="point") for name, values in columns.items()}


def chain_c(orientation, k, q):
    points = zipped(frequency=k * HERTZ, q=q)
    return ms.evaluate("chain.interaction", a=1, orientation=orientation, **points).interaction.values


def grid_c(b, k, qx, qy):
    points = zipped(b=b, frequency=k * HERTZ, qx=qx, qy=qy)
    return ms.evaluate("grid.interaction", a=1, **points).interaction.values


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        ("chain.interaction", {"frequency": 1.3 * HERTZ, "q": 0.4}),
        ("chain.bands", LORENTZ | {"q": 2.0}),
        ("chain.dispersion", LORENTZ | {"frequency": 0.997 * HERTZ}),
        ("chain.passband", LORENTZ),
        ("grid.interaction", {"b": 0.6, "frequency": 1.3 * HERTZ, "qx": 0.4, "qy": -2.0}),
        ("grid.dispersion", LORENTZ | {"b": 1.2, "frequency": 0.99 * HERTZ, "phi": 0.7}),
    ],
)
def test_scale_invariance(model, inputs):
    powers = {"m": 1, "m^3": 3, "1/m^3": -3, "Hz": -1, "rad/m": -1}
    record = ms.models()[model]
    power = {item.name: powers.get(item.unit, 0) for item in (*record.inputs, *record.outputs)}
    fixed = {"orientation": ORIENTATIONS} if model.startswith("chain") else {}
    metre = ms.evaluate(model, a=1, **inputs, **fixed)
    assert np.isfinite(metre[record.outputs[0].name]).any()
    for scale in (1e-9, 3e-4):
        scaled = {
            name: value * scale ** power[name] if power[name] else value for name, value in inputs.items()
        }
        small = ms.evaluate(model, a=scale, **scaled, **fixed)
        for name in (item.name for item in record.outputs):
            np.testing.assert_allclose(small[name] / scale ** power[name], metre[name] * 1, rtol=1e-11)


def test_a_host_only_rescales_frequency():
    inputs = {"a": 1, "b": 0.8, "phi": 1.0, "scatterer": "lorentz", "strength": 0.1}
    air = ms.evaluate("grid.dispersion", f0=HERTZ, frequency=0.98 * HERTZ, **inputs)
    host = ms.evaluate("grid.dispersion", f0=HERTZ / 2, frequency=0.49 * HERTZ, eps_host=4, **inputs)
    assert air.mode_count > 0
    np.testing.assert_allclose([host.q, 2 * host.group_velocity], [air.q, air.group_velocity], rtol=1e-12)


@both_chains
def test_chain_is_even_and_periodic(orientation, rng):
    k, q, turns = rng.uniform(0.01, 12, 100), rng.uniform(-np.pi, np.pi, 100), rng.integers(-5, 6, 100)
    np.testing.assert_allclose(
        chain_c(orientation, k, 2 * np.pi * turns - q), chain_c(orientation, k, q), rtol=1e-10
    )
    here, there = (
        ms.evaluate("chain.bands", a=1, orientation=orientation, **LORENTZ, **zipped(q=values)).frequency
        for values in (q, 2 * np.pi * turns - q)
    )
    np.testing.assert_allclose(there, here, rtol=1e-11)


def test_grid_is_even_and_periodic(rng):
    b, k = 5 ** rng.uniform(-1, 1, 100), rng.uniform(0.01, 12, 100)
    qx, qy = rng.uniform(-4, 4, (2, 100))
    turns, signs = 2 * np.pi * rng.integers(-3, 4, (2, 100)), rng.choice([-1, 1], (2, 100))
    moved = grid_c(b, k, signs[0] * qx + turns[0], signs[1] * qy + turns[1] / b)
    np.testing.assert_allclose(moved, grid_c(b, k, qx, qy), rtol=1e-9)


@both_chains
def test_chain_radiates_what_its_open_orders_carry(orientation, rng):
    k, q = 10 ** rng.uniform(-3, 1.7, 300), rng.uniform(-np.pi, np.pi, 300)
    orders = q + 2 * np.pi * np.arange(-10, 11)[:, None]
    power = (k**2 - orders**2) / 4 if orientation == "longitudinal" else (k**2 + orders**2) / 8
    expected = k**3 / (6 * np.pi) - np.sum(power * (abs(orders) < k), axis=0)
    np.testing.assert_allclose(chain_c(orientation, k, q).imag, expected, rtol=1e-9)


def test_grid_radiates_what_its_open_orders_carry(rng):
    b, k = 5 ** rng.uniform(-1, 1, 200), 10 ** rng.uniform(-3, 1.3, 200)
    qx, qy = rng.uniform(-3, 3, (2, 200))
    n = 2 * np.pi * np.arange(-25, 26)
    kx, ky = qx + n[:, None, None], qy + n[:, None] / b
    kz2 = k**2 - kx**2 - ky**2
    power = np.sum((kz2 > 0) * (k**2 - kx**2) / (2 * b * np.sqrt(abs(kz2))), axis=(0, 1))
    np.testing.assert_allclose(grid_c(b, k, qx, qy).imag, k**3 / (6 * np.pi) - power, rtol=1e-10)


@both_chains
def test_chain_against_polylogarithms(orientation):
    for k, q in [(1e-4, 3.0), (0.7, 0.0), (1.2, 1.2 + 1e-6), (2.0, np.pi), (40.0, 1.0)]:
        with mpmath.workdps(20):
            li1, li2, li3 = (
                complex(sum(mpmath.polylog(n, mpmath.expj(-mpmath.mpf(k) - sign * q)) for sign in (1, -1)))
                for n in (1, 2, 3)
            )
        expected = (li3 + 1j * k * li2) / (2 * np.pi)
        if orientation == "transverse":
            expected = k**2 * li1 / (4 * np.pi) - expected / 2
        assert chain_c(orientation, np.array([k]), np.array([q]))[0] == pytest.approx(expected, rel=1e-10)


def test_grid_against_a_sum_over_rows(rng):
    b, k, qy = 10 ** rng.uniform(-0.7, 3, 12), rng.uniform(0.01, 2, 12), rng.uniform(-3, 3, 12)
    qx = rng.uniform(k + 0.5, np.pi)
    expected = [grid_constant_by_rows(1.0, *point) for point in zip(b, k, qx, qy, strict=True)]
    np.testing.assert_allclose(grid_c(b, k, qx, qy).real, expected, rtol=1e-11, atol=1e-12)


def test_static_square_grid():
    """Half of Topping's sum of 1/R^3, which is 4 zeta(3/2) beta(3/2), over 4 pi."""
    total = 4 * mpmath.zeta(1.5) * mpmath.dirichlet(1.5, [0, 1, 0, -1])
    ds = ms.evaluate("grid.interaction", a=1, b=1, frequency=1e-20, qx=0, qy=0)
    assert complex(ds.interaction) == pytest.approx(float(total) / (8 * np.pi), rel=1e-13)


@pytest.mark.slow
def test_grid_does_not_depend_on_the_split(rng):
    for _ in range(50):
        a, k = 5 ** rng.uniform(-0.5, 0.5), rng.uniform(0.01, 9)
        qx, qy = rng.uniform(0, np.pi / a), rng.uniform(0, np.pi * a)
        values = []
        for factor in (1.0, 1.5, 3.0):
            sums = grid_sums.tabulate(a, factor * grid_sums.choose_split(k))
            grid_sums.set_frequency(sums, k)
            values.append(grid_sums.constant(sums, k, qx, qy, 0.0))
        np.testing.assert_allclose(values, values[0], rtol=1e-12, atol=1e-12)


def test_light_lines():
    k = 2 * np.pi * 5e9 / C0
    q = [k, -k, k + 200 * np.pi, k * (1 + 1e-11)]
    ds = quietly("chain.interaction", a=0.01, orientation=ORIENTATIONS, frequency=5e9, q=q)
    assert list(labels(ds.status.sel(orientation="transverse"))) == ["singular"] * 3 + ["ok"]
    along = ds.interaction.sel(orientation="longitudinal").values
    np.testing.assert_allclose(along, along[-1], rtol=1e-9, equal_nan=False)

    qx, qy = np.array([[k, 0], [k - 200 * np.pi, 0], [k * (1 + 1e-13), 0], [0, k], [0.6 * k, 0.8 * k]]).T
    ds = quietly("grid.interaction", a=0.01, b=0.007, frequency=5e9, **zipped(qx=qx, qy=qy))
    assert list(labels(ds.status)) == ["ok"] * 3 + ["singular"] * 2
    np.testing.assert_allclose(ds.interaction[:2], complex(ds.interaction[2]), rtol=1e-5)


def test_the_shape_on_which_the_chains_brackets_rest():
    fractions = np.concatenate([np.geomspace(1e-9, 0.01, 30, endpoint=False), np.linspace(0.01, 1, 100)])
    for k in [*np.geomspace(1e-3, 0.1, 5), *np.linspace(0.1, 3.14, 60)]:
        m = (np.pi - k) * fractions
        along, across = chain_constant(k, m, False), chain_constant(k, m, True)
        assert np.all(np.diff(along) < 1e-13)
        assert chain._LEAST_LONGITUDINAL < along.min() < along.max() < chain._GREATEST
        assert across.min() > chain._LEAST_TRANSVERSE
        assert np.all(across[m >= k] < chain._GREATEST)
        rise = np.array([chain_sums.rise(k, x) for x in m])
        assert np.count_nonzero(np.diff(rise > 0)) == (k < 1.517)
        for c, transverse, s in (
            (along, False, chain._STRONG_LONGITUDINAL),
            (across, True, chain._STRONG_TRANSVERSE),
        ):
            by_k = np.array([chain_sums.slopes(k, x, transverse)[0] for x in m])
            assert np.all(1 + s * (c + k * by_k / 2) > 0)


def test_the_backward_wave_ends_at_ka_1_517():
    weak = LORENTZ | {"f0": np.array([1.516, 1.518]) * HERTZ, "strength": 1e-5}
    assert ms.evaluate("chain.passband", a=1, orientation="transverse", **weak).backward.values.tolist() == [
        1,
        0,
    ]


@both_chains
def test_bands_and_dispersion_invert_each_other(orientation, rng):
    k0, strength = rng.uniform(0.1, 2.5, 300), 10 ** rng.uniform(-3, 0, 300)
    q = rng.uniform(1.2 * k0, 3.1)
    design = {"a": 1, "orientation": orientation, "scatterer": "lorentz"} | zipped(
        f0=k0 * HERTZ, strength=strength
    )
    f, before, after = (
        ms.evaluate("chain.bands", **design, **zipped(q=q + step)).frequency.values
        for step in (0, -1e-5, 1e-5)
    )
    assert np.isfinite(f).all()
    ds = ms.evaluate("chain.dispersion", **design, **zipped(frequency=f))
    mode = np.arange(300), np.nanargmin(abs(ds.q.values - q[:, None]), axis=1)
    np.testing.assert_allclose(ds.q.values[mode], q, rtol=1e-7)
    slope = 2 * np.pi * (after - before) / 2e-5
    np.testing.assert_allclose(ds.group_velocity.values[mode], slope, rtol=1e-5, atol=1e-9 * C0)


def test_a_band_edge_has_its_mode(rng):
    design = zipped(f0=rng.uniform(0.7, 1.4, 100) * HERTZ, strength=10 ** rng.uniform(-3, -0.5, 100))

    def at(orientation, edge):
        inputs = {"a": 1, "orientation": orientation, "scatterer": "lorentz"} | design
        ds = ms.evaluate(
            "chain.dispersion", frequency=ms.evaluate("chain.passband", **inputs)[edge], **inputs
        )
        last = np.arange(100), ds.mode_count.values - 1
        return set(ds.mode_count.values), ds.q.values[last], ds.group_velocity.values[last]

    for orientation, edge, count in (("longitudinal", "band_upper", 1), ("transverse", "backward_lower", 2)):
        counts, q, velocity = at(orientation, edge)
        assert (counts, set(q), set(velocity)) == ({count}, {np.pi}, {0})
    counts, _, velocity = at("transverse", "band_upper")
    assert (counts, set(velocity)) == ({1}, {0})
    counts, _, velocity = at("longitudinal", "band_lower")
    assert (counts, set(velocity)) == ({1}, {C0})


def test_bands_below_the_resonance():
    ds = ms.evaluate("chain.bands", a=1, orientation=ORIENTATIONS, q=[0, 1e-6, 0.5], **LORENTZ)
    assert np.isnan(ds.frequency.sel(orientation="longitudinal")).all()
    np.testing.assert_allclose(ds.frequency.sel(orientation="transverse"), ds.q * HERTZ, rtol=1e-15)


def test_a_folded_branch_gives_its_lowest_frequency():
    k = np.linspace(1e-3, np.pi, 4000, endpoint=False)
    roots = np.flatnonzero(np.diff(k**2 * (1 + 2.5 * chain_constant(k, np.pi - k, False)) > 0.2**2))
    assert len(roots) == 3
    strong = LORENTZ | {"f0": 0.2 * HERTZ, "strength": 2.5}
    ds = quietly("chain.bands", a=1, orientation="longitudinal", q=np.pi, **strong)
    assert labels(ds.reason) == "strong_coupling"
    assert k[roots[0]] < ds.frequency / HERTZ < k[roots[0] + 1]


def test_surface_waves_solve_their_equation_and_move_at_its_slope(rng):
    b, phi = 3 ** rng.uniform(-1, 1, 150), rng.uniform(-np.pi, np.pi, 150)
    k, strength = rng.uniform(0.97, 1.01, 150), 0.1 * np.minimum(b, 1) ** 3
    design = {"a": 1, "scatterer": "lorentz", "f0": HERTZ} | zipped(b=b, phi=phi, strength=strength)
    ds, before, after = (
        ms.evaluate("grid.dispersion", **design, **zipped(frequency=(k + step) * HERTZ))
        for step in (0, -1e-8, 1e-8)
    )
    assert ds.mode_count.sum() > 100
    np.testing.assert_allclose(C0 / ds.group_velocity, (after.q - before.q) / 2e-8, rtol=1e-4)
    for i, q in enumerate(ds.q.values):
        if (m := q[q - k[i] > 1e-4] - k[i]).size:
            c = grid_constant(1.0, b[i], k[i], m, phi[i])
            np.testing.assert_allclose(c * strength[i], 1 / k[i] ** 2 - 1, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("phi", "qx", "qy"), [(0, np.pi, 0), (np.pi, np.pi, 0), (np.pi / 4, np.pi, np.pi)])
def test_a_surface_wave_on_the_edge_of_the_zone(phi, qx, qy):
    c = complex(ms.evaluate("grid.interaction", a=1, b=1, frequency=HERTZ, qx=qx, qy=qy).interaction).real
    tuned = LORENTZ | {"f0": HERTZ * np.sqrt(1 + 0.1 * c)}
    ds = ms.evaluate("grid.dispersion", a=1, b=1, frequency=HERTZ, phi=phi, **tuned)
    assert ds.mode_count == 1
    assert (ds.q[0], ds.group_velocity[0] / C0) == pytest.approx((np.hypot(qx, qy), 0), abs=1e-12)


def test_modes_past_max_modes_are_counted():
    two = {"a": 1, "frequency": 0.997 * HERTZ, "orientation": "transverse"} | LORENTZ
    ds = ms.evaluate("chain.dispersion", max_modes=1, **two)
    assert (ds.mode_count, ds.q[0]) == (2, ms.evaluate("chain.dispersion", **two).q[0])


def test_a_point_does_not_depend_on_its_block(rng):
    points = {"b": rng.choice([0.5, 1, 2], 60), "frequency": rng.choice([0.98, 0.99, 3.1], 60) * HERTZ}
    points["phi"] = rng.uniform(0, 2, 60)
    forward, backward = (
        ms.evaluate(
            "grid.dispersion", a=1, **LORENTZ, **zipped(**{n: v[::step] for n, v in points.items()})
        ).q.values
        for step in (1, -1)
    )
    np.testing.assert_array_equal(forward, backward[::-1])


@pytest.mark.parametrize("model", [name for name in ms.models() if name.startswith(("chain", "grid"))])
def test_absurd_inputs_get_a_status(model, rng):
    record = ms.models()[model]
    inputs = {}
    for item in record.inputs:
        if item.name in ("a", "b", "f0", "strength", "frequency", "q", "qx", "qy", "phi"):
            usual = HERTZ if item.unit == "Hz" else 1
            inputs |= zipped(
                **{item.name: usual * 10 ** (rng.uniform(-1, 1, 3000) * rng.choice([1, 1, 5, 30, 300], 3000))}
            )
        elif item.name in ("orientation", "scatterer"):
            inputs[item.name] = ORIENTATIONS if item.name == "orientation" else "lorentz"
    ds = quietly(model, **inputs)
    assert "failed" not in labels(ds.status)
    computed = ds.status.copy(data=np.isin(labels(ds.status), ["ok", "outside_validity"]))
    assert 0.1 < computed.mean() < 0.99
    if "mode" in ds.dims:
        for name in ("q", "group_velocity"):
            assert (np.isfinite(ds[name]).sum("mode") == ds.mode_count).all()
    else:
        values = ds[record.outputs[0].name]
        assert not np.isinf(values).any()
        always = (np.isfinite(values) == computed) | (ds.get("orientation", "") == "longitudinal")
        assert always.all()


def test_a_wave_faster_than_light_is_flagged():
    strong = LORENTZ | {"strength": 3.0, "frequency": np.linspace(0.5, 3, 200) * HERTZ}
    ds = quietly("grid.dispersion", a=1, b=1, phi=0, **strong)
    fast = (abs(ds.group_velocity) > C0).any("mode").values
    assert 0 < fast.sum() < len(fast)
    np.testing.assert_array_equal(labels(ds.reason) == "superluminal", fast)
