"""The loaded waveguide: where its wave is backward, and its limits."""

import numpy as np
import pytest
import xarray as xr
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.waveguide.images import LOADINGS

HERTZ = C0 / (2 * np.pi)  # per rad/m
CUBE = {"a": 1.0, "b": 1.0, "c": 1.0, "scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}


@pytest.mark.parametrize(("b", "boundary"), [(0.5, np.inf), (1, 0.896), (1.5, 0.666), (2, 0.602)])
def test_where_each_loading_is_backward(b, boundary):
    k0 = np.union1d(np.linspace(0.3, 1.5, 25), np.clip([boundary - 6e-4, boundary + 6e-4], 0.3, 1.5))
    guide = CUBE | {"b": b, "f0": k0 * HERTZ, "strength": 0.05 * b}
    backward = ms.evaluate("waveguide.passband", **guide, loading=list(LOADINGS)).backward
    np.testing.assert_array_equal(backward.sel(loading="electric_transverse"), k0 < boundary)
    assert backward.sel(loading="magnetic_transverse").all()
    assert not backward.sel(loading=["magnetic_longitudinal", "electric_longitudinal"]).any()


def test_bands_of_the_cube():
    ds = ms.evaluate("waveguide.passband", **CUBE, loading=list(LOADINGS))
    np.testing.assert_allclose(ds.band_lower / HERTZ, [1.01561, 1.04383, 0.97919, 0.98025], atol=1e-5)
    np.testing.assert_allclose(ds.band_upper / HERTZ, [1.05055, 1.05055, 0.98025, 1.00417], atol=1e-5)
    np.testing.assert_allclose(ds.miniaturization, 2 * np.pi * HERTZ / (ds.band_lower + ds.band_upper))


@pytest.mark.parametrize("loading", LOADINGS)
def test_bands_and_dispersion_invert_each_other(loading):
    guide = CUBE | {"b": 1.4, "c": 0.9, "loading": loading}
    q = xr.DataArray(np.linspace(0, np.pi / 0.9, 8), dims="p")
    below, at, above = (
        xr.DataArray(ms.evaluate("waveguide.bands", **guide, q=q + step).frequency.values, dims="p")
        for step in (-1e-4, 0, 1e-4)
    )
    ds = ms.evaluate("waveguide.dispersion", **guide, frequency=at)
    assert (ds.mode_count == 1).all()
    np.testing.assert_allclose(ds.q.sel(mode=1), q, rtol=1e-9)
    slope = 2 * np.pi * (above - below) / 2e-4
    np.testing.assert_allclose(ds.group_velocity.sel(mode=1), slope, rtol=1e-6, atol=1e-2)


def test_a_branch_that_turns_has_two_close_modes_below_its_peak():
    guide = CUBE | {"f0": 0.8 * HERTZ, "strength": 0.05, "loading": "electric_transverse"}
    peak = ms.evaluate("waveguide.passband", **guide).band_upper.item()
    ds = ms.evaluate("waveguide.dispersion", **guide, frequency=peak * (1 + np.array([-1e-12, 1e-12])))
    assert list(ds.mode_count) == [2, 0]
    assert 0 < ds.q[0, 1] - ds.q[0, 0] < 1e-3
    assert ds.group_velocity[0, 0] > 0 > ds.group_velocity[0, 1]


def test_a_band_narrower_than_rounding_keeps_its_direction():
    guide = CUBE | {"b": 0.8, "c": 25.0, "loading": list(LOADINGS), "f0": 0.1 * HERTZ}
    ds = ms.evaluate("waveguide.passband", **guide)
    assert list(ds.backward) == [True, False, False, False] and (ds.bandwidth < 1e-13).all()
    frequency = xr.DataArray(ds.band_lower.values, dims="loading")
    assert (labels(quietly("waveguide.dispersion", **guide, frequency=frequency).reason) == "flat_band").all()


def test_a_resonance_above_cutoff_starts_the_band_at_the_cutoff():
    guide = CUBE | {"f0": 3.6 * HERTZ, "loading": "magnetic_transverse"}
    assert ms.evaluate("waveguide.dispersion", **guide, frequency=np.pi * HERTZ).q[0] == 0
    ds = ms.evaluate("waveguide.passband", **guide)
    assert ds.band_lower == pytest.approx(ds.cutoff.item(), rel=1e-14)
    assert not ds.below_cutoff


def test_the_light_line_is_no_mode():
    guide = CUBE | {"loading": "magnetic_longitudinal"}
    assert ms.evaluate("waveguide.bands", **guide, q=[0, 0.5, 1]).frequency.min() > HERTZ
    assert ms.evaluate("waveguide.dispersion", **guide, frequency=0.5 * HERTZ).mode_count == 0


def test_weak_scatterers_leave_the_hollow_guides_mode():
    guide = CUBE | {"c": 0.2, "strength": 1e-9, "frequency": 5 * HERTZ}
    loadings = ["magnetic_transverse", "electric_transverse", "electric_longitudinal"]
    ds = ms.evaluate("waveguide.dispersion", **guide, loading=loadings)
    q = np.sqrt(25 - np.pi**2 * np.array([1, 1, 2]))
    np.testing.assert_allclose(ds.q.sel(mode=1), q, rtol=1e-7)
    np.testing.assert_allclose(ds.q_effective, q, rtol=1e-7)
    np.testing.assert_allclose(ds.group_velocity.sel(mode=1), C0 * q / 5, rtol=1e-6)


def test_the_filled_guide_follows_the_papers_equations():
    k = np.array([0.982, 1.02])
    ds = ms.evaluate("waveguide.dispersion", **CUBE, loading=list(LOADINGS), frequency=k * HERTZ)
    mu = 1 + 1 / ((1 / k**2 - 1) / 0.1 - 1 / 3)
    squares = np.array([mu * (k**2 - np.pi**2), k * np.nan, mu * k**2 - np.pi**2, k**2 - 2 * np.pi**2 / mu])
    np.testing.assert_allclose(ds.q_effective**2, np.where(squares > 0, squares, np.nan), rtol=1e-9)


def test_the_scatterer_must_suit_the_loading_and_fit_the_guide():
    ring = {"scatterer": "bc_srr", "strip_width": "0.5 mm", "ring_gap": "0.2 mm", "ring_radius": "2 mm"}
    ds = quietly("waveguide.passband", a="8 mm", b="8 mm", c="4 mm", loading=list(LOADINGS), **ring)
    assert list(labels(ds.reason)) == ["does_not_fit", "large_scatterer", "wrong_loading", "wrong_loading"]
