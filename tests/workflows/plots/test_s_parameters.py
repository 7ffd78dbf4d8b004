"""Pictures of finite samples, and measurements over them."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import skrf
from pattern_designs import FR4, GROUND, sheet, solve
from pictures import on_own_axis
from touchstone_files import write

import metasweep as ms
from metasweep.workflows.plots.colouring import VALUE, subject

CUBE = {"a": 0.01, "b": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": 4.77e9, "strength": 1e-7}
FREQUENCY = np.linspace(4.2e9, 5.4e9, 301)


@pytest.fixture(autouse=True)
def close():
    yield
    plt.close("all")


def slab(**more):
    return ms.evaluate(
        "lattice.transmission", **CUBE | {"quality_factor": 100, "cells": 2, "frequency": FREQUENCY} | more
    )


def curves(ax):
    return [np.concatenate(one.get_segments())[:, 1] for one in ax.collections]


def legend(ax):
    return [text.get_text() for text in ax.figure.legends[0].get_texts()]


def test_the_usual_picture_is_both_magnitudes_in_decibels():
    ds = slab()
    ax = ds.metasweep.map()
    np.testing.assert_allclose(curves(ax), [-ds.return_loss, -ds.insertion_loss])
    assert legend(ax) == ["|S11|", "|S21|"] and "dB" in ax.get_ylabel() and "GHz" in ax.get_xlabel()


def test_a_deep_stop_band_does_not_take_over_the_scale():
    assert -90 < slab(cells=10, quality_factor=1000).metasweep.map().get_ylim()[0] < -80


def test_frequency_is_an_axis_even_if_others_are_longer():
    ds = slab(frequency=FREQUENCY[::30], b=np.linspace(0.009, 0.011, 20), c=np.linspace(0.009, 0.011, 15))
    assert ["GHz" in ax.get_xlabel() for ax in ds.metasweep.map()] == [True, True]


def test_eps_and_mu_run_through_the_stop_band():
    ds = slab()
    for ax, part in zip(ds.metasweep.map("retrieved"), (np.real, np.imag), strict=True):
        eps, mu = curves(ax)
        np.testing.assert_allclose(eps, part(ds.eps_retrieved.values))
        np.testing.assert_allclose(on_own_axis(ax, mu), part(ds.mu_retrieved.values))
    assert ds.mu_retrieved.real.min() < 0


@pytest.fixture
def measurement(tmp_path):
    """Another sample, over a wider band than the picture."""
    other = slab(cells=3, frequency=np.linspace(4e9, 6e9, 101))
    write(tmp_path / "vna.s2p", other.frequency.values, other.metasweep.network().s)
    return tmp_path / "vna.s2p", other.sel(frequency=slice(4.19e9, 5.41e9))


def test_a_measurement_lies_over_each_curve(measurement):
    file, other = measurement
    ax = slab().metasweep.map(measured=file)
    np.testing.assert_allclose(
        [line.get_ydata() for line in ax.lines], [-other.return_loss, -other.insertion_loss]
    )
    np.testing.assert_allclose(ax.lines[0].get_xdata(), other.frequency / 1e9)
    assert legend(ax)[-1] == "measured: vna.s2p" and ax.get_xlim() == pytest.approx((4.2, 5.4))


def test_a_measurement_follows_panels_selections_and_other_outputs(measurement):
    file, other = measurement
    family = slab(cells=[2, 3], b=np.linspace(0.009, 0.011, 21))
    left, right = family.metasweep.map(measured=file)
    for ax, expected in [
        (left, -other.return_loss),
        (right, -other.insertion_loss),
        (family.metasweep.map(at={"part": "S21"}, measured=file), -other.insertion_loss),
        (family.metasweep.map("absorption", measured=other.metasweep.network()), other.absorption),
        (family.metasweep.map("s21", measured=file)[1], other.s21.imag),
    ]:
        (line,) = [line for line in ax.lines if line.get_gid() != "hidden"]
        np.testing.assert_allclose(line.get_ydata(), expected)


def test_retrieved_values_lie_over_the_models():
    ds = slab(cells=1)
    theirs = ms.retrieve(ds.metasweep.network(), thickness="10 mm", branch=0)
    ax = ds.metasweep.map("mu_retrieved", measured=theirs)
    np.testing.assert_allclose(
        [line.get_ydata() for line in ax.lines], [ds.mu_retrieved.real, ds.mu_retrieved.imag]
    )


def test_a_measurement_that_has_no_place_is_refused(measurement):
    file, _ = measurement
    waves = ms.evaluate("lattice.propagation", **CUBE, frequency=FREQUENCY)
    for ds, options, message in [
        (waves, {}, "it has no attenuation"),
        (slab(), {"what": "eps_retrieved"}, "give the dataset of `ms.retrieve`"),
        (slab(frequency=5e9, cells=[1, 2, 3]), {}, "curves against frequency"),
        (slab(), {"measured": skrf.Network(f=[9], s=np.eye(2)[None], f_unit="GHz")}, "covers 9 GHz"),
    ]:
        with pytest.raises(ms.InputError, match=f"measured: .*{message}"):
            ds.metasweep.map(**{"measured": file} | options)


def test_a_pattern_is_mapped_in_decibels_with_its_cross_terms_and_without_s21_over_a_ground():
    waves = {"frequency": np.linspace(4e9, 9e9, 12), "incidence_angle": np.linspace(0, 1, 9), "azimuth": 0.5}
    for back, parts in (([], ["S11", "S21"]), ([GROUND], ["S11"])):
        ds = solve([sheet("rectangle"), FR4, *back], **waves)
        for what, name in (("s_parameters", "s11"), ("cross_polar", "s11_cross")):
            shown = subject(ds, what, {}, {}).ds[VALUE]
            assert shown.part.values.tolist() == parts
            np.testing.assert_allclose(shown.sel(part="S11"), 20 * np.log10(abs(ds[name])))
        assert np.size(ds.metasweep.map()) == len(parts)
