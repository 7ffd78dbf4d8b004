"""Figures that a referee would accept: no curve is lost or made up, and each says what it is of."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import to_rgba
from pictures import CUBE, curves, marks, on_own_axis, pieces, words

import metasweep as ms
from metasweep.workflows.plots.composition import compose

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

CHAIN = {"scatterer": "lorentz", "f0": "4.77 GHz", "strength": 1e-7, "orientation": "transverse"}


def arrows(ax):
    return [line for line in ax.lines if line.get_marker() in ("v", "^", "<", ">")]


def levels(ax):
    return [level for item in ax.collections if item.get_gid() == "levels" for level in item.levels]


@pytest.fixture(scope="module")
def wave():
    cell = {"a": 5e-3, "b": 5e-3, "c": 5e-3, "wire_radius": 62.5e-6, "substrate_eps": 4.4}
    ring = {
        "ring_radius": 0.95e-3,
        "strip_width": 0.25e-3,
        "ring_gap": 0.2e-3,
        "substrate_thickness": 0.25e-3,
    }
    return ms.evaluate(
        "wire_srr.dispersion", **cell, scatterer="srr", **ring, frequency=np.linspace(8e9, 14e9, 601)
    )


@pytest.fixture(scope="module")
def lattice():
    sweep = {"b": np.linspace(8e-3, 14e-3, 13), "frequency": np.linspace(2e9, 5.4e9, 35)}
    return ms.evaluate("lattice.homogenization", **CUBE | sweep)


def test_an_error_far_below_the_tolerance_is_still_shown():
    loops = {"a": 0.015, "b": 0.015, "c": 0.015, "scatterer": "lorentz", "f0": 53.4e6, "strength": 866e-9}
    ds = ms.evaluate("lattice.homogenization", **loops, frequency=np.linspace(50e6, 90e6, 101))
    ax = ds.metasweep.map()
    drawn, (low, _) = marks(ax, LineCollection), ax.get_ylim()
    under = [line for line in ax.lines if line.get_linewidth() > 3]  # where the second lies on the first
    assert {to_rgba(line.get_color()) for line in under} == {tuple(drawn[0].get_color()[0])}
    assert np.ptp(np.concatenate([line.get_xdata() for line in under])) > 6
    for curve in drawn:
        seen = [x for line in curve.get_segments() for x, y in line if y > low]
        colour = tuple(curve.get_color()[0])
        seen += [x for one in arrows(ax) if to_rgba(one.get_color()) == colour for x in one.get_xdata()]
        assert np.diff(sorted(x for x in [*seen, 90] if x > 60)).max() < 3
    assert "below the model's accuracy, 0.002" in words(ax)


@pytest.mark.parametrize(
    ("function", "options", "marker"),
    [
        (lambda u: np.where(u > 0.7, 0, np.exp(-20 * u)), {"log": True}, "v"),
        (lambda u: u, {"limits": (0, 0.7)}, "^"),
        (lambda u: np.where(u > 0.99, -1e6, np.sin(9 * u)), {}, "v"),
    ],
)
def test_a_curve_off_the_scale_leaves_arrowheads(function, options, marker):
    @ms.model(outputs={"height": "1"}, vectorized=True)
    def shape(u):
        return function(u)

    ax = ms.evaluate(shape, u=np.linspace(0, 1, 201)).metasweep.map(**options)
    (heads,) = arrows(ax)
    assert heads.get_marker() == marker and heads.get_xdata().min() > 0.7 and heads.get_xdata().max() > 0.96
    assert "past the end of the axis" in words(ax)


def test_no_line_crosses_the_pole_of_mu(wave):
    ax = wave.metasweep.map("mu", limits=(-60, 60))
    assert wave.mu.max() > 50 and max(line[:, 1].max() for line in curves(ax)[0]) < 1
    assert [line.get_ydata().tolist() for line in ax.lines] == [[wave.mu.max()]]
    assert "blank: no mode" in words(ax)


@pytest.mark.parametrize("count", [101, 230, 901])
def test_a_branch_turns_and_reaches_the_zones_edge(count):
    ds = ms.evaluate("chain.dispersion", a=0.01, **CHAIN, frequency=np.linspace(4.65e9, 4.8e9, count))
    (lines,) = curves(ds.metasweep.map())
    q, frequency = np.concatenate(lines).T
    assert pieces(lines) == 1 and q.max() == pytest.approx(np.pi / 0.01) and q.min() > 95
    exact = ms.evaluate("chain.bands", a=0.01, **CHAIN, q=np.unique(q)).frequency.sel(q=q)
    assert abs(exact / 1e9 - frequency).max() < 0.15 / count


def test_a_dispersion_figure_names_the_exact_curve_and_the_geometry():
    ds = ms.evaluate(
        "lattice.dispersion", **CUBE, frequency=np.linspace(4.4e9, 5.3e9, 901), theta="20 deg", phi=0
    )
    ax = ds.metasweep.map()
    assert pieces(curves(ax)[0]) == 2
    shown = words(ax).replace(",\n", ", ")
    assert "wavenumber, exact" in shown and "max_modes" not in shown
    assert (
        "a = b = c = 10 mm, scatterer = lorentz, f0 = 4.77 GHz, strength = 100 mm\u00b3, theta = 20\u00b0"
        in shown
    )
    assert "a = b = c = 10 mm" in words(ds.metasweep.map(ax=plt.subplots()[1]))
    assert "10 mm" not in words(ds.metasweep.map(title=""))


def test_every_input_is_stated_once(tmp_path):
    swept = {"b": [0.008, 0.01, 0.012], "c": {"expr": "1.5 * b"}, "f0": [3e9, 4e9, 5e9], "eps_host": [1, 2]}
    spec = {"model": "waveguide.passband", "inputs": CUBE | swept | {"loading": "magnetic_transverse"}}
    ds = ms.run(spec, tmp_path / "guides.zarr")
    view = compose(ds, at={"eps_host": 2}, reduce={"f0": "any"})
    assert view.notes == ["eps_host = 2", "any over f0"]
    assert set(view.fixed) == {
        *("a = 10 mm", "c = 1.5 * b", "f0 = 3 GHz to 5 GHz"),
        *("loading = magnetic_transverse", "scatterer = lorentz", "strength = 100 mm\u00b3"),
    }
    assert {"a = b = 10 mm", "c = 15 mm"} <= set(compose(ds.sel(b=0.01)).fixed)


def test_wavenumbers_can_be_shown_over_the_period():
    periods = np.array([0.01, 0.012])
    ds = ms.evaluate("chain.dispersion", a=periods, **CHAIN, frequency=np.linspace(4.7e9, 4.8e9, 401))
    ax = ds.metasweep.map(period="a", limits=(0, 1))
    assert ax.get_xlabel() == "wavenumber, q a/\u03c0" and ax.get_xlim() == pytest.approx((0, 1.04))
    for lines, a in zip(curves(ax), periods, strict=True):
        q = np.concatenate(lines)[:, 0]
        assert (q.min(), q.max()) == pytest.approx((ds.q.sel(a=a).min().item() * a / np.pi, 1))
    light = ds.metasweep.map(period="a", at={"a": 0.012}, limits=(0, 1)).lines[-1]
    np.testing.assert_allclose(light.get_xdata(), 2 * ds.frequency * 0.012 / 299792458)

    bands = ms.evaluate("chain.bands", a=periods, **CHAIN, q=np.linspace(110, 250, 30))
    ax = bands.metasweep.map(period="a", at={"a": 0.01})
    assert ax.get_xlabel().endswith(", q a/\u03c0") and ax.get_xlim() == pytest.approx(
        (1.1 / np.pi, 2.5 / np.pi)
    )
    for options, message in (({"period": "a"}, "a varies"), ({"period": "f0"}, "no length")):
        with pytest.raises(ms.InputError, match=message):
            bands.metasweep.map(**options)
    ax = ms.isofrequency("xy", **CUBE, frequency="4.6 GHz").metasweep.map(period="a")
    assert ax.get_ylim() == pytest.approx((-1, 1)) and ax.get_aspect() == 1


def test_outputs_of_one_unit_share_a_panel(wave):
    ax = wave.metasweep.map(y=["eps", "mu"])
    for lines, name in zip(curves(ax), ["eps", "mu"], strict=True):
        frequency, value = np.concatenate(lines).T
        value = on_own_axis(ax, value) if name == "mu" else value
        np.testing.assert_allclose(value, wave[name].sel(frequency=frequency * 1e9, method="nearest"))
        assert wave[name].attrs["long_name"] in words(ax)


def test_expressions_and_decibels_share_an_axis_too():
    ds = ms.evaluate("lattice.transmission", **CUBE, cells=2, frequency=np.linspace(4e9, 4.5e9, 30))
    ax = ds.metasweep.map(y="insertion_loss, return_loss", limits="0 dB:50 dB")
    assert ax.get_ylabel() == "insertion_loss, return_loss (dB)"
    _, (greater,) = curves(ds.metasweep.map(y="abs(s11), max(abs(s11), abs(s21))"))
    np.testing.assert_allclose(greater[:, 1], np.maximum(abs(ds.s11), abs(ds.s21)))
    np.testing.assert_allclose(curves(ds.metasweep.map(y="abs(s11)"))[0][0][:, 1], abs(ds.s11))
    with pytest.raises(ms.InputError, match="s21 has several parts"):
        ds.metasweep.map(y=["s21", "absorption"])


def test_outputs_of_different_units_get_a_scale_each(wave, lattice):
    left, right = wave.metasweep.map(y="eps, group_velocity")
    assert left.get_ylabel() == "permittivity xx" and "m/s" in right.get_ylabel()
    ds = lattice.assign(tone=(lattice.chi_static * 0 + 1e9).assign_attrs(units="Hz", long_name="tone"))
    first, second = (marks(ax, QuadMesh)[0] for ax in ds.metasweep.map(["chi_static", "tone"]))
    np.testing.assert_allclose(first.get_array(), lattice.chi_static.T)
    assert (second.get_array() == 1).all() and len(first.figure.axes) == 4
    with pytest.raises(ms.InputError, match="different units"):
        wave.metasweep.map(y="eps, group_velocity", limits=(0, 1))


def test_no_contour_lies_below_the_models_accuracy(lattice):
    old = lattice.copy()  # as an earlier release stored it
    assert old.error_dynamic.attrs.pop("accuracy") == 0.002 > old.error_dynamic.min()
    for ds, what in ((old, None), (old, "error_dynamic"), (old.metasweep.region("homogenization"), None)):
        for options in ({}, {"limits": (1e-5, 1)}):
            assert (
                0.002
                <= min(min(levels(ax), default=1) for ax in ds.metasweep.map(what, **options).flat)
                <= 0.01
            )
    axes = old.metasweep.map(tolerance=0.001)
    assert not axes[0].lines and "below the model's accuracy" in words(axes)


def test_a_users_model_states_its_accuracy_too():
    @ms.model(outputs=[ms.Output("tilt", accuracy=0.3)], vectorized=True)
    def plane(u, v):
        return u - v

    found = levels(ms.evaluate(plane, u=np.linspace(0, 1, 20), v=np.linspace(0, 1, 20)).metasweep.map())
    assert found == [-0.5, 0, 0.5]
