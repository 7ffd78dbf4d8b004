"""Sweeps and pictures over the frequency relative to a design's own resonance; eps and mu side by side."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pictures import curves

import metasweep as ms

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

RINGS = {"a": "8 mm", "b": "12 mm", "c": "12 mm", "scatterer": "bc_srr", "strip_width": "0.4 mm"}
RINGS |= {"ring_gap": "0.5 mm", "ring_radius": np.linspace(2.6e-3, 3.0e-3, 8)}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def in_hertz():
    return ms.evaluate("lattice.homogenization", **RINGS, frequency=np.linspace(4.5e9, 7e9, 251))


def test_a_relative_sweep_is_the_sweep_at_those_frequencies():
    relative = ms.evaluate("lattice.homogenization", **RINGS, relative_frequency=[0.9, 0.99, 1.03])
    np.testing.assert_array_equal(relative.frequency, relative.f0 * relative.relative_frequency)
    designs = relative.frequency.rename(ring_radius="design", relative_frequency="step")
    plain = ms.evaluate(
        "lattice.homogenization",
        **RINGS | {"ring_radius": designs.design.drop_vars("design")},
        frequency=designs.drop_vars(list(designs.coords)),
    )
    np.testing.assert_array_equal(plain.error_dynamic, relative.error_dynamic)
    np.testing.assert_allclose(plain.relative_frequency, [[0.9, 0.99, 1.03]] * 8, rtol=1e-15)


def test_one_of_the_two_frequencies_is_needed():
    with pytest.raises(ms.InputError, match="also needs frequency"):
        ms.evaluate("lattice.homogenization", **RINGS)
    with pytest.raises(ms.InputError, match="Remove one of the two"):
        ms.evaluate("lattice.homogenization", **RINGS, frequency=5e9, relative_frequency=1)


def test_a_map_moves_each_design_onto_the_relative_axis(in_hertz):
    """The frequency itself, mapped over the relative one, is their product with f0."""
    at = {"relative_frequency": "0.7:1.1"}
    ax = in_hertz.assign(hertz=in_hertz.frequency + 0 * in_hertz.f0).metasweep.map(
        "hertz", x="ring_radius", y="relative_frequency", at=at
    )
    assert ax.get_ylim() == (0.7, 1.1)
    assert "resonance" in ax.get_ylabel()
    drawn = ax.collections[0].get_array()
    expected = np.outer(np.linspace(0.7, 1.1, len(drawn)), in_hertz.f0.isel(frequency=0))
    np.testing.assert_array_equal(drawn.mask, (expected < 4.5e9) | (expected > 7e9))
    assert 0 < drawn.mask.mean() < 1
    np.testing.assert_allclose((drawn / expected).compressed(), (drawn / expected).compressed()[0])
    assert "not swept" in [text.get_text() for text in ax.figure.legends[0].get_texts()]


def test_the_region_is_a_map_along_it_and_curves_are_not_joined_across_a_pole(in_hertz):
    axes = in_hertz.metasweep.map(y="relative_frequency", at={"relative_frequency": slice(0.95, 1.05)})
    assert [ax.get_ylim() for ax in axes] == [(0.95, 1.05)] * 2
    ax = in_hertz.metasweep.map(x="relative_frequency", y="chi_dynamic", at={"ring_radius": "3 mm"})
    (pieces,) = curves(ax)
    assert len(pieces) >= 2
    assert all(len(set(np.sign(piece[:, 1]))) == 1 for piece in pieces)


def test_what_cannot_be_drawn_along_it_is_refused(in_hertz):
    with pytest.raises(ms.InputError, match="give it a range"):
        in_hertz.metasweep.map(y="relative_frequency", at={"relative_frequency": 1})
    with pytest.raises(ms.InputError, match="no result lies in that range"):
        in_hertz.metasweep.map(y="relative_frequency", at={"relative_frequency": "3:"})
    with pytest.raises(ms.InputError, match="differs between the designs that are reduced"):
        in_hertz.metasweep.map("chi_dynamic", x="relative_frequency", reduce={"ring_radius": "max"})


@ms.model(outputs=["eps", "mu"], vectorized=True)
def medium(x, size):
    return size * np.cos(x), np.sin(x)


def test_eps_and_mu_get_an_axis_each_where_their_sizes_differ():
    ds = ms.evaluate(medium, x=np.linspace(0, 6, 50), size=[2, 30, 31, 32, 33, 34, 35, 36])
    assert not ds.metasweep.map(y=["eps", "mu"], at={"size": 2}).child_axes
    assert not ds.metasweep.map(y=["eps", "mu"], at={"size": 30}, limits=(-1, 1)).child_axes
    ax = ds.metasweep.map(y=["eps", "mu"], at={"size": 30})
    ax.figure.canvas.draw()
    (right,) = ax.child_axes
    assert (ax.get_ylabel(), right.get_ylabel()) == ("eps", "mu")
    (eps,), (mu,) = curves(ax)
    np.testing.assert_allclose(eps[:, 1], 30 * np.cos(ds.x))
    np.testing.assert_allclose(np.interp(mu[:, 1], ax.get_ylim(), right.get_ylim()), np.sin(ds.x), atol=1e-12)
    maps = ds.metasweep.map(["eps", "mu"], x="x", y="size")
    assert [round(ax.collections[0].norm.vmax) for ax in maps] == [36, 1]
