"""The three `.propagation` models, against plain sums, the lossless models and passivity."""

import numpy as np
import pytest
from lossy_designs import HERTZ, designs, evaluate
from plain_planes import Guide, inverse_polarizability
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.waveguide.images import LOADINGS

CUBE = {"a": 1.0, "b": 1.0, "c": 1.0, "scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}
WAVES = [
    *(("waveguide", {"loading": loading}) for loading in LOADINGS),
    *(("lattice", {"axis": axis}) for axis in "xyz"),
    ("wire_srr", {"wire_radius": 0.02}),
    ("wire_srr", {"wire_radius": 0.02, "coupling": "plane_wave"}),
]


@pytest.mark.parametrize("loading", LOADINGS)
@pytest.mark.parametrize(("flat", "count"), [(0.3, 40), (0.1, 6)])
def test_the_wave_solves_the_ewald_sum_and_no_other_decays_less(loading, flat, count):
    ds = evaluate("waveguide.propagation", designs(1, count, flat=flat), loading=loading)
    for point in (ds.isel(p=i) for i in range(count)):
        k, c, q = float(point.frequency) / HERTZ, float(point.c), complex(point.q)
        guide = Guide(loading, 1.0, float(point.b), c, k, depth=30)
        d = inverse_polarizability(
            float(point.f0) / HERTZ, float(point.strength), float(point.quality_factor), k
        )
        assert -q.imag * c == pytest.approx(guide.least_attenuation(d), rel=1e-6, abs=1e-9)
        if -q.imag * c < 1:  # further out, the plain sum in three dimensions loses its digits
            slope = (guide.interaction(q + 1e-7) - guide.interaction(q)) / 1e-7
            assert abs((d - guide.interaction(q)) / slope) < 1e-7


@pytest.mark.parametrize("loading", LOADINGS)
def test_without_loss_it_is_the_first_mode_with_the_sign_of_its_group_velocity(loading):
    cells = designs(2, 2000, lossy=False)
    ds, modes = (
        evaluate(f"waveguide.{name}", cells, loading=loading) for name in ("propagation", "dispersion")
    )
    travels = modes.mode_count.values > 0
    assert travels.sum() > 50
    first = (modes.q * np.sign(modes.group_velocity)).values[travels, 0]
    np.testing.assert_allclose(ds.q.values[travels], first, rtol=1e-6)
    np.testing.assert_array_equal(ds.attenuation == 0, travels)
    np.testing.assert_array_equal(np.isinf(ds.figure_of_merit), travels)


@pytest.mark.parametrize("axis", "yz")
def test_a_lattice_without_loss_has_the_modes_along_that_axis(axis):
    cells = designs(3, 300, lossy=False)
    ds = evaluate("lattice.propagation", cells, axis=axis)
    modes = evaluate("lattice.dispersion", cells, theta=np.pi / 2, phi=np.pi / 2 * (axis == "z"))
    first = (modes.q * np.sign(modes.group_velocity)).values[:, 0]
    np.testing.assert_allclose(ds.q.where(ds.attenuation == 0).real, first, rtol=1e-6)


def test_along_its_dipoles_a_lattice_is_a_longitudinal_guide():
    cells = designs(4, 50)
    ds = evaluate(
        "lattice.propagation", cells | {"a": cells["c"], "b": cells["a"], "c": cells["b"]}, axis="x"
    )
    np.testing.assert_array_equal(
        ds.q, evaluate("waveguide.propagation", cells, loading="magnetic_longitudinal").q
    )
    assert ds.chi_bloch.isnull().all()


def test_long_waves_see_the_medium_of_clausius_and_mossotti():
    ka = np.array([1e-7, 1e-3])
    ds = ms.evaluate("lattice.propagation", **CUBE, quality_factor=20, frequency=ka * HERTZ, eps_host=1)
    static = 1 / (inverse_polarizability(1, 0.1, 20, ka) - 1 / 3)
    np.testing.assert_allclose(ds.chi_dynamic, static, rtol=1e-6)
    np.testing.assert_allclose(ds.refractive_index, np.sqrt(1 + static), rtol=1e-12)
    slow = ms.evaluate(
        "lattice.propagation", **CUBE | {"f0": 1e-4 * HERTZ}, quality_factor=20, frequency=1e-4 * HERTZ
    )
    np.testing.assert_allclose(slow.chi_bloch, 1 / (0.5j - 1 / 3), rtol=1e-6)


@pytest.mark.parametrize("coupling", ["exact", "plane_wave"])
def test_wires_and_rings_without_loss_keep_their_mode(coupling):
    cells = designs(5, 400, lossy=False, wires=True) | (
        {"b": np.ones(400)} if coupling == "plane_wave" else {}
    )
    ds, old = (
        evaluate(f"wire_srr.{name}", cells, coupling=coupling) for name in ("propagation", "dispersion")
    )
    np.testing.assert_allclose(abs(ds.q.real) - 1j * ds.q.imag, old.q_real + 1j * old.q_imag, rtol=1e-9)
    travels = old.eps.notnull().values
    assert travels.sum() > 50
    np.testing.assert_array_equal(ds.backward[travels], labels(old.mode_class)[travels] == "backward")
    for name in ("eps", "mu"):
        np.testing.assert_allclose(ds[name][travels], old[name][travels], rtol=1e-7)


@pytest.mark.parametrize(("family", "more"), WAVES)
def test_no_loss_is_the_limit_of_small_loss(family, more):
    sweep = CUBE | more | {"frequency": np.linspace(0.9, 1.1, 400) * HERTZ}
    none = ms.evaluate(f"{family}.propagation", **sweep).q.values
    small = ms.evaluate(f"{family}.propagation", **sweep, quality_factor=[1e10, 1e19]).q
    pair = (none.imag < 0) & (abs(np.sin(none.real)) > 1e-9)  # either of a complex pair may win
    for q in small.transpose("quality_factor", ...).values:
        np.testing.assert_allclose(np.where(pair, abs(q.real) + 1j * q.imag, q), none, atol=1e-4)


@pytest.mark.parametrize(("family", "more"), WAVES)
def test_with_loss_every_wave_decays_and_the_attenuation_is_continuous(family, more):
    steps = []
    for count in (1000, 4000):
        frequency = np.linspace(0.8, 1.2, count) * HERTZ
        ds = ms.evaluate(f"{family}.propagation", **CUBE, **more, quality_factor=100, frequency=frequency)
        assert (ds.q.imag < 0).all()
        np.testing.assert_allclose(ds.attenuation, -8.685889638 * ds.q.imag)
        steps.append(abs(np.diff(ds.attenuation)).max())
    assert steps[1] < 0.3 * steps[0]


@pytest.mark.parametrize(("family", "more"), WAVES[:-1])
def test_no_search_fails_and_no_point_depends_on_its_neighbours(family, more):
    cells = designs(6, 1500, wires=family == "wire_srr")
    more = {} if family == "wire_srr" else more
    ds = evaluate(f"{family}.propagation", cells, **more)
    assert set(labels(ds.reason)) <= {"none", "superluminal"} and (ds.q.imag < 0).all()
    backwards = evaluate(f"{family}.propagation", {name: v[::-1] for name, v in cells.items()}, **more)
    np.testing.assert_array_equal(backwards.q[::-1], ds.q)


def test_scaling_lengths_against_frequency_and_conductivity_keeps_the_phase():
    lengths = {"a": 8e-3, "b": 7e-3, "c": 9e-3, "wire_radius": 2e-4, "metal_thickness": 3e-5}
    lengths |= {"ring_radius": 1.6e-3, "strip_width": 5e-4, "ring_gap": 1e-4}
    rates = {"frequency": 6.05e9, "conductivity": 5.8e7, "wire_conductivity": 1e6}

    def phase(s):
        inputs = {name: value * s for name, value in lengths.items()} | {n: v / s for n, v in rates.items()}
        return complex(ms.evaluate("wire_srr.propagation", scatterer="bc_srr", **inputs).q) * inputs["c"]

    assert phase(1e-3) == pytest.approx(phase(1), rel=1e-9)


def test_lossy_wires_alone_have_drudes_permittivity():
    wires = CUBE | {"strength": 1e-9, "f0": 3 * HERTZ, "wire_radius": 1e-3, "coupling": "plane_wave"}
    k, sigma = 0.05, 40.0  # the skin is deeper than the wire
    ds = ms.evaluate("wire_srr.propagation", **wires, frequency=k * HERTZ, wire_conductivity=sigma)
    impedance = 1j * k * np.log(1 / (2e-3 * np.pi)) / (2 * np.pi) + 1 / (np.pi * 1e-6 * sigma * 376.7303)
    assert complex(ds.refractive_index) ** 2 == pytest.approx(1 + 1 / (1j * k * impedance), rel=0.01)


@pytest.mark.parametrize("loading", ["magnetic_transverse", "electric_transverse", "electric_longitudinal"])
@pytest.mark.parametrize("loss", [{}, {"quality_factor": 50}])
def test_the_hollow_guides_cut_off_is_no_special_point(loading, loss):
    cutoff = np.pi * np.hypot(1, loading == "electric_longitudinal") * HERTZ
    sweep = CUBE | {"c": 0.5, "strength": 0.02, "frequency": cutoff * (1 + np.array([-1e-11, 0, 1e-11]))}
    q = ms.evaluate("waveguide.propagation", **sweep, **loss, loading=loading).q.values
    np.testing.assert_allclose(q, q[0], atol=1e-4)


def test_a_sparse_guide_decays_as_the_hollow_one():
    ds = ms.evaluate(
        "waveguide.propagation",
        **CUBE | {"c": 30, "f0": 0.1 * HERTZ},
        loading="electric_longitudinal",
        frequency=0.05 * HERTZ,
    )
    assert -ds.q.imag == pytest.approx(np.pi * np.sqrt(2), rel=0.01)


@pytest.mark.parametrize(
    ("model", "inputs", "reason"),
    [
        ("waveguide", {"loading": "magnetic_transverse", "frequency": np.pi * HERTZ}, "frequency_too_high"),
        (
            "waveguide",
            {"loading": "magnetic_transverse", "b": 3, "frequency": 2.1 * HERTZ},
            "frequency_too_high",
        ),
        ("waveguide", {"loading": "magnetic_transverse", "c": 0.033}, "oblong_cell"),
        ("lattice", {"a": 3.2, "axis": "x"}, "frequency_too_high"),
        ("lattice", {"a": 3.2, "axis": "z"}, "none"),
        ("wire_srr", {"c": 3.2, "wire_radius": 0.01}, "frequency_too_high"),
        ("wire_srr", {"wire_radius": 0.01, "quality_factor": 5}, "low_quality"),
    ],
)
def test_each_limit_tells_its_cause(model, inputs, reason):
    assert labels(quietly(f"{model}.propagation", **CUBE | {"frequency": HERTZ} | inputs).reason) == reason
