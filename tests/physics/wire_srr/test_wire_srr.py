import os

import numpy as np
import pytest
import xarray as xr
from plain_wire_srr import Lattice
from reference import labels, quietly
from scipy import optimize
from scipy.constants import c as C0

import metasweep as ms

DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "20"))
COUPLINGS = ["exact", "plane_wave"]
HERTZ = C0 / (2 * np.pi)  # the frequency at which k = 1 rad/m
PAPER = {"a": 8e-3, "b": 8e-3, "c": 8e-3, "wire_radius": 2e-4, "scatterer": "lorentz", "f0": 6e9}
PAPER["strength"] = 9.25e-9
TURNING = PAPER | {"b": 10e-3, "c": 4e-3, "wire_radius": 1e-5, "f0": 11e9, "strength": 8e-9}


def designs(coupling, seed, count=DESIGNS):
    """Random lattices with c = 1 m: flat and long cells, thin and dense wires, weak and strong rings."""
    rng = np.random.default_rng(seed)

    def spread(lo, hi):
        return np.exp(rng.uniform(np.log(lo), np.log(hi), count))

    b = spread(0.25, 3.5)
    a = b * spread(0.4, 2.5) if coupling == "exact" else b
    radius = np.minimum(b, 1) * spread(1e-3, 0.155)
    k0 = np.minimum(np.pi, 2 * np.pi / np.maximum(a, b)) * rng.uniform(0.05, 0.75, count)
    strength = np.minimum(np.minimum(a, b), 1) ** 3 * spread(1e-3, 0.3)
    columns = {"a": a, "b": b, "wire_radius": radius, "f0": k0 * HERTZ, "strength": strength}
    inputs = {name: xr.DataArray(values, dims="design") for name, values in columns.items()}
    lattices = [Lattice(coupling, *row) for row in zip(a, b, radius, k0, strength, strict=True)]
    return inputs | {"c": 1.0, "scatterer": "lorentz", "coupling": coupling}, lattices


def scan_depth(lattice, k):
    return 0.995 * np.sqrt((2 * np.pi / lattice.b) ** 2 - k * k) if lattice.exact else 12.0


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("coupling", COUPLINGS)
def test_dominant_mode_agrees_with_a_dense_scan(coupling):
    inputs, lattices = designs(coupling, 1)
    band = quietly("wire_srr.passband", **inputs)
    rng = np.random.default_rng(2)
    top = np.array([lattice.top for lattice in lattices])
    width = inputs["f0"].values * (inputs["strength"] / (inputs["a"] * inputs["b"])).values
    near_edges = [
        edge.values + width * rng.normal(0, 0.3, DESIGNS) for edge in (band.band_lower, band.band_upper)
    ]
    ks = np.clip(
        np.array([*near_edges, top * HERTZ * rng.random(DESIGNS)]).T / HERTZ, 1e-3, 0.98 * top[:, None]
    )
    ds = quietly(
        "wire_srr.dispersion", **inputs, frequency=xr.DataArray(ks * HERTZ, dims=("design", "trial"))
    )
    ds = ds.transpose("design", "trial")
    assert np.isin(labels(ds.status), ["ok", "outside_validity"]).all()
    found, kinds = (ds.q_real + 1j * ds.q_imag).values, labels(ds.mode_class)
    for (i, j), k in np.ndenumerate(ks):
        lattice = lattices[i]
        q = lattice.dominant(k, min(found[i, j].imag + 0.5, 1.05 * scan_depth(lattice, k)))
        assert found[i, j] == pytest.approx(q, rel=1e-6), (i, j)
        if q.imag:
            assert kinds[i, j] == {0.0: "evanescent", np.pi: "staggered"}.get(q.real, "complex")
            continue
        h = 1e-6 * k
        by_k = (lattice.at(k + h)(np.cos(q))[0] - lattice.at(k - h)(np.cos(q))[0]).real / (2 * h)
        by_q = lattice.at(k)(np.cos(q + 1e-20j))[0].imag / 1e-20
        assert ds.group_velocity.values[i, j] == pytest.approx(-C0 * by_q / by_k, rel=1e-4), (i, j)
        assert kinds[i, j] == ("backward" if by_q * by_k > 0 else "forward")
        assert ds.mu.values[i, j] == pytest.approx(lattice.permeability(k, q).real, rel=1e-5), (i, j)
    print(coupling, dict(zip(*np.unique(kinds, return_counts=True), strict=True)))


def check_band(lattice, edges):
    """Compare one design's outputs, as wavenumbers, with a scan. Returns the number of turning points."""
    lower, upper = edges["band_lower"], edges["band_upper"]
    width = upper - lower
    phases = np.pi * np.linspace(0, 1, 241) ** 1.3
    start = max(lower - 0.1 * width, 0.9 * lower)
    for k in np.linspace(0.05, 1, 4) * start:
        assert (lattice.at(k)(np.cos(phases[::20]))[0] > 0).all()
    branch = lattice.branch(phases, start, min(upper + 0.02 * width, (upper + lattice.top) / 2))
    falls = np.diff(branch) < 0
    falling = np.r_[falls, False] | np.r_[False, falls]
    turns = np.count_nonzero(np.diff(falls))
    slack = (3e-4 if turns else 1e-6) * width  # the scan samples a turning point
    assert [lower, upper] == pytest.approx([branch.min(), branch.max()], abs=slack)
    if not falls.any():
        assert not edges["backward_upper"] - edges["backward_lower"] > slack
        return turns
    backward = [edges["backward_lower"], edges["backward_upper"]]
    assert backward == pytest.approx([branch[falling].min(), branch[falling].max()], abs=slack)

    inner = np.flatnonzero(falling[1:-1]) + 1
    for i in inner[np.linspace(0, len(inner) - 1, 6).astype(int)]:
        if lattice.permeability(branch[i], phases[i]) < 0:
            assert edges["negative_lower"] - slack <= branch[i] <= edges["negative_upper"] + slack
        elif turns < 2:
            assert not edges["negative_lower"] + slack < branch[i] < edges["negative_upper"] - slack
    if not turns and np.isfinite(edges["negative_lower"]):
        for side in (-1, 1):
            k = edges["negative_lower"] + side * 1e-7 * width
            u = optimize.brentq(lambda u, f: f(np.array(u))[0], -1, 1, (lattice.at(k),), xtol=1e-15)
            assert side * lattice.permeability(k, np.arccos(u)) < 0

    if falls[-1] and branch.argmin() == len(branch) - 1:
        start, end = edges["staggered_lower"], edges["staggered_upper"]
        assert end == pytest.approx(branch[-1], abs=slack)
        depth = scan_depth(lattice, start)
        for share in (1e-4, -1e-4, 0.7):
            q = lattice.dominant(start + share * (end - start), depth)
            assert (q.real == np.pi) == (share > 0)
            depth = min(depth, q.imag + 0.5)
    else:
        assert np.isnan(edges["staggered_lower"])
    return turns


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("coupling", COUPLINGS)
def test_band_agrees_with_a_dense_scan(coupling):
    inputs, lattices = designs(coupling, 3)
    ds = quietly("wire_srr.passband", **inputs)
    assert np.isin(labels(ds.status), ["ok", "outside_validity"]).all()
    edges = {name: ds[name].values / HERTZ for name in ds.data_vars if name.endswith(("_lower", "_upper"))}
    turns = [check_band(lattice, {n: v[i] for n, v in edges.items()}) for i, lattice in enumerate(lattices)]
    print(coupling, "backward:", int(ds.backward.sum()), "by turning points:", np.bincount(turns))


@pytest.mark.timeout(0)
def test_the_search_succeeds_where_two_roots_meet():
    inputs, _ = designs("exact", 5, 5 * DESIGNS)
    band = quietly("wire_srr.passband", **inputs)
    assert np.isfinite(band.bandwidth).all()
    edges = np.array([band.band_upper, band.staggered_lower.fillna(band.band_lower)])
    frequency = edges * (1 + np.array([-1e-13, -1e-15, 0, 1e-15, 1e-13]))[:, None, None]
    frequency = xr.DataArray(frequency, dims=("offset", "edge", "design"))
    assert "failed" not in labels(quietly("wire_srr.dispersion", **inputs, frequency=frequency).status)


def test_the_papers_band():
    ds = ms.evaluate("wire_srr.passband", **PAPER, coupling="plane_wave")
    names = ["staggered_lower", "backward_lower", "negative_lower", "negative_upper", "plasma_frequency"]
    assert [float(ds[name]) / 1e9 for name in names] == pytest.approx(
        [5.948, 5.979, 5.982, 6.044, 9.652], abs=6e-4
    )
    assert ds.staggered_upper == ds.backward_lower
    assert ds.negative_upper == ds.backward_upper


def test_the_band_starts_at_the_lower_of_two_close_edges():
    cell = {"a": 0.2867, "b": 0.2867, "c": 1.0, "wire_radius": 0.001742}
    ring = {"scatterer": "lorentz", "f0": np.linspace(2.052, 2.054, 50) * HERTZ, "strength": 0.002356}
    ds = ms.evaluate("wire_srr.passband", **cell, **ring, coupling="plane_wave")
    assert (ds.band_upper < ds.plasma_frequency * (1 - 5e-4)).all()


def test_the_band_is_followed_round_a_sharp_bend():
    """A weak ring cuts the wires' band off high up, where long steps in phase land on the second band."""
    design = {"a": 0.9, "b": 1.45, "wire_radius": 1.2e-4, "f0": 2.471 * HERTZ, "strength": 0.0029}
    branch = Lattice("exact", 0.9, 1.45, 1.2e-4, 2.471, 0.0029).branch(np.linspace(0, np.pi, 49), 0.6, 2.6)
    ds = ms.evaluate("wire_srr.passband", **design, c=1, scatterer="lorentz")
    assert (np.diff(branch) > 0).all() and not ds.backward
    assert ds.band_upper / HERTZ == pytest.approx(branch[-1], rel=1e-6)


def test_a_forward_wave_hides_the_staggered_band():
    ds = ms.evaluate("wire_srr.passband", **TURNING)
    assert ds.backward
    assert ds.band_lower == pytest.approx(ds.plasma_frequency.item(), rel=1e-10)
    assert np.isnan(ds.staggered_lower)
    top = ds.band_upper.item() * np.array([1 - 1e-9, 1 + 1e-9])
    assert list(labels(ms.evaluate("wire_srr.dispersion", **TURNING, frequency=top).mode_class)) == [
        "forward",
        "complex",
    ]


def test_a_backward_mode_can_have_positive_eps_and_mu():
    band = ms.evaluate("wire_srr.passband", **PAPER)
    ds = ms.evaluate("wire_srr.dispersion", **PAPER, frequency=band.backward_lower.item() * (1 + 1e-12))
    assert labels(ds.mode_class) == "backward"
    assert ds.eps == pytest.approx(1, rel=1e-3)
    assert not ds.valid


def test_eps_and_mu_are_smooth_across_the_light_line():
    def mode(frequency):
        return ms.evaluate("wire_srr.dispersion", **PAPER, frequency=frequency)

    crossing = optimize.brentq(lambda f: mode(f).q_real.item() - f / HERTZ, 5.98e9, 6.04e9, xtol=1e-5)
    before, on, after = mode(crossing + np.array([-1e3, 0, 1e3])).mu.values
    assert on == pytest.approx((before + after) / 2, rel=1e-7)


def test_vanishing_rings_give_the_wire_lattice():
    cell = PAPER | {"b": 10e-3, "strength": 1e-24}
    ds = ms.evaluate("wire_srr.dispersion", **cell, frequency=np.linspace(9e9, 15e9, 7))
    wires = ms.evaluate("wires.homogenization", a=8e-3, b=10e-3, wire_radius=2e-4, qx=ds.q_real.values)
    np.testing.assert_allclose(wires.frequency, ds.frequency, rtol=1e-9)
    np.testing.assert_allclose(ds.mu, 1, rtol=1e-9)
    band = ms.evaluate("wire_srr.passband", **cell | {"f0": 1e12})
    wires = ms.evaluate("wires.homogenization", a=8e-3, b=10e-3, wire_radius=2e-4, qx=[0, np.pi / 8e-3])
    np.testing.assert_allclose([band.band_lower, band.band_upper], wires.frequency, rtol=2e-7)
    assert band.plasma_frequency == pytest.approx(wires.frequency.values[0], rel=1e-9)
    assert not band.backward


def test_dense_wires_decay_faster_than_the_rings_near_field():
    cell = PAPER | {"a": 32e-3, "b": 2e-3, "c": 2e-3, "strength": 1e-20}
    ds = ms.evaluate("wire_srr.dispersion", **cell, frequency=1e9)
    assert ds.q_imag > 2 * np.pi / cell["a"]
    other = ms.evaluate("wire_srr.dispersion", **cell | {"a": 2e-3}, frequency=1e9)
    assert ds.q_imag == pytest.approx(other.q_imag.item(), rel=1e-9)


def test_a_long_cell_couples_by_the_plane_wave():
    ds = ms.evaluate("wire_srr.passband", **PAPER | {"c": 0.2, "f0": 2e8}, coupling=COUPLINGS)
    np.testing.assert_allclose(*ds.bandwidth, rtol=1e-3)


def test_a_narrow_band_keeps_its_shape():
    ds = ms.evaluate("wire_srr.passband", **PAPER | {"strength": [1e-13, 1e-16]})
    assert ds.backward.all()
    for name in ("band_upper", "staggered_lower", "negative_lower"):
        np.testing.assert_allclose(*((ds[name] - ds.band_lower) / ds.strength), rtol=1e-4)


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_size_and_host_only_scale_the_frequency(scale):
    scaled = {name: TURNING[name] * scale for name in ("a", "b", "c", "wire_radius")}
    scaled |= {"strength": TURNING["strength"] * scale**3, "f0": TURNING["f0"] / scale / 2, "eps_host": 4}
    one = ms.evaluate("wire_srr.dispersion", **TURNING, frequency=10.96e9)
    other = ms.evaluate("wire_srr.dispersion", **TURNING | scaled, frequency=10.96e9 / scale / 2)
    for name, factor in {"q_real": 1 / scale, "eps": 4, "mu": 1, "group_velocity": 0.5}.items():
        assert other[name] == pytest.approx(one[name].item() * factor, rel=1e-8)


def test_a_sweep_of_real_rings_has_no_failed_point():
    ds = quietly(
        "wire_srr.passband",
        a="8 mm",
        b="8 mm",
        c=["6 mm", "8 mm", "12 mm"],
        wire_radius=np.geomspace(1e-5, 5e-4, 5),
        ring_gap=np.linspace(4e-5, 9e-4, 12),
        scatterer="bc_srr",
        ring_radius="1.6 mm",
        strip_width="0.5 mm",
    )
    assert set(labels(ds.reason).flat) == {"none", "near_cutoff"}
    assert ds.backward.any() and not ds.backward.all()


@pytest.mark.parametrize(
    ("change", "status", "reason"),
    [
        ({"wire_radius": 1.3e-3}, "invalid", "thick_wire"),
        ({"coupling": "plane_wave", "b": 9e-3}, "invalid", "plane_wave_oblong"),
        ({"coupling": "plane_wave", "c": 4e-3}, "outside_validity", "plane_wave_short_cell"),
        ({"frequency": 19e9}, "invalid", "frequency_too_high"),
        ({"a": 60e-3}, "invalid", "frequency_too_high"),
        ({"a": 1e-4}, "invalid", "extreme_cell"),
        ({"strength": 1e-6}, "outside_validity", "strong_ring"),
        ({"strength": 1e-300}, "invalid", "overflow"),
    ],
)
def test_limits(change, status, reason):
    ds = quietly("wire_srr.dispersion", **PAPER | {"frequency": 6e9} | change)
    assert (labels(ds.status), labels(ds.reason)) == (status, reason)


def test_a_band_beyond_the_first_grating_lobe_is_refused():
    ds = quietly("wire_srr.passband", **PAPER | {"a": 40e-3, "f0": 20e9})
    assert labels(ds.reason) == "band_too_high"


def test_an_electric_scatterer_is_refused():
    with pytest.raises(ms.InputError, match="loaded_wire"):
        ms.evaluate("wire_srr.passband", **PAPER | {"scatterer": "loaded_wire"})


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_absurd_inputs_give_a_result_or_a_reason(coupling):
    rng = np.random.default_rng(4)
    inputs = PAPER | {"frequency": 6e9, "eps_host": 1.0, "coupling": coupling}
    for name in ("a", "b", "c", "wire_radius", "f0", "strength", "frequency", "eps_host"):
        powers = rng.choice([0, 1, 6, 20, 280], 500, p=[0.72, 0.1, 0.07, 0.07, 0.04]) * rng.uniform(
            -1, 1, 500
        )
        inputs[name] = xr.DataArray(inputs[name] * 10.0**powers, dims="design")
    ds = quietly("wire_srr.dispersion", **inputs)
    assert (np.isfinite(ds.q_imag) == (labels(ds.status) != "invalid")).all()
    del inputs["frequency"]
    ds = quietly("wire_srr.passband", **inputs)
    assert (np.isfinite(ds.bandwidth) == np.isin(labels(ds.status), ["ok", "outside_validity"])).all()
