"""The usable band of the `.passband` models, against a dense scan of their `.propagation`."""

import numpy as np
import pytest
import xarray as xr
from lossy_designs import HERTZ, designs, evaluate
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.waveguide.images import LOADINGS

CUBE = {"a": 1.0, "b": 1.0, "c": 1.0, "scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}
SHARES = np.sin(np.linspace(0, np.pi / 2, 801)) ** 2


def compare_with_scan(family, cells, edges, **fixed):
    """Returns the passband, with each design's Q set so that about half have a usable part."""
    cells = {name: values for name, values in cells.items() if name != "frequency"}
    lossless = evaluate(f"{family}.passband", cells, **fixed)
    lower, upper = (lossless[f"{edges}_{edge}"].values for edge in ("lower", "upper"))
    keep = upper > lower * (1 + 1e-9)
    cells, lower, upper = {name: values[keep] for name, values in cells.items()}, lower[keep], upper[keep]
    cells["quality_factor"] = upper / (upper - lower) * np.geomspace(2, 100, len(lower))
    ds = evaluate(f"{family}.passband", cells, **fixed)
    frequency = lower[:, None] + np.outer(upper - lower, SHARES)
    scan = evaluate(
        f"{family}.propagation", cells, frequency=xr.DataArray(frequency, dims=("p", "f")), **fixed
    )
    scan, done = scan.transpose("p", "f"), (labels(ds.reason) != "band_too_high")
    assert done.mean() > 0.8 and np.isin(labels(ds.status)[done], ["ok", "outside_validity"]).all()
    np.testing.assert_allclose(ds.least_attenuation[done], scan.attenuation.min("f")[done], rtol=1e-3)
    for name, inside in (
        ("usable", scan.attenuation <= 1),
        ("usable_backward", (scan.attenuation <= 1) & scan.backward),
    ):
        shares = np.where(inside, SHARES, np.nan)
        for edge, extreme in (("lower", np.fmin), ("upper", np.fmax)):
            found = (ds[f"{name}_{edge}"].values - lower) / (upper - lower)
            np.testing.assert_allclose(
                found[done], extreme.reduce(shares, axis=1)[done], atol=2.5e-3, err_msg=name
            )
    return ds


@pytest.mark.slow
@pytest.mark.parametrize("loading", LOADINGS)
def test_a_guides_usable_band_is_that_of_a_dense_scan(loading):
    ds = compare_with_scan("waveguide", designs(7, 40, lossy=False), "band", loading=loading)
    assert 5 < ds.usable_lower.count() < 38
    np.testing.assert_array_equal(ds.usable_bandwidth == 0, ds.least_attenuation > 1)


def test_where_a_guides_band_turns_the_usable_wave_may_be_the_forward_one():
    k0 = np.linspace(0.72, 0.9, 40)
    cells = {"f0": k0 * HERTZ, "strength": np.full(40, 0.05)}
    ds = compare_with_scan("waveguide", cells, "band", a=1, b=1, c=1, loading="electric_transverse")
    overlap = np.minimum(ds.usable_upper, ds.backward_upper) > np.maximum(ds.usable_lower, ds.backward_lower)
    assert (overlap & ds.usable_backward_lower.isnull()).any() and ds.usable_backward_lower.count()


@pytest.mark.slow
def test_the_usable_band_of_wires_and_rings_is_that_of_a_dense_scan():
    cells = designs(8, 25, lossy=False, wires=True)
    assert compare_with_scan("wire_srr", cells, "backward", wire_conductivity=1e5).usable_lower.count() > 3


def test_wires_and_rings_without_a_backward_band_have_no_usable_one():
    ds = ms.evaluate(
        "wire_srr.passband", **CUBE | {"f0": 2.5 * HERTZ}, wire_radius=1e-3, wire_conductivity=1e5
    )
    assert not ds.backward and np.isnan(ds.least_attenuation) and ds.usable_bandwidth == 0
    assert labels(ds.status) == "ok" and "quality_factor" not in ds


@pytest.mark.parametrize(
    ("family", "more"),
    [("waveguide", {"loading": "magnetic_transverse"}), ("wire_srr", {"wire_radius": 0.02})],
)
def test_it_grows_with_the_limit_and_leaves_the_lossless_outputs(family, more):
    lossless = ms.evaluate(f"{family}.passband", **CUBE, **more)
    limits = [0.1, 0.4, 0.6, 1, 100]
    ds = ms.evaluate(f"{family}.passband", **CUBE, **more, quality_factor=1000, max_attenuation=limits)
    assert ds.usable_bandwidth[0] == 0 and (np.diff(ds.usable_bandwidth) > 0).all()
    for edge in ("lower", "upper"):
        np.testing.assert_allclose(ds[f"usable_{edge}"][-1], lossless[f"band_{edge}"], rtol=1e-15)
    for name in set(lossless.data_vars) - {"reason"}:
        np.testing.assert_array_equal(ds[name], np.full(5, lossless[name]))
    assert not {"least_attenuation", "usable_lower", "max_attenuation"} & set(lossless.variables)


def test_the_rule_of_thumb_holds_for_a_band_that_runs_one_way():
    loadings = [name for name in LOADINGS if name != "electric_transverse"]
    ds = ms.evaluate("waveguide.passband", **CUBE, loading=loadings, quality_factor=[500, 5000])
    rule = 8.686 * np.arcsinh(1 / (ds.quality_factor * ds.bandwidth))
    np.testing.assert_allclose(ds.least_attenuation / rule, 1, rtol=0.09)


RING = {
    "scatterer": "bc_srr",
    "ring_radius": 2.8e-3,
    "strip_width": 4e-4,
    "ring_gap": 1e-3,
    "substrate_eps": 2.2,
}
GUIDE = {"loading": "magnetic_transverse", "a": 8e-3, "b": 8e-3, "c": 8e-3, **RING}


def test_the_ring_guide_in_copper():
    copper = {"conductivity": 5.8e7, "metal_thickness": 35e-6, "substrate_loss_tangent": 9e-4}
    ds = ms.evaluate("waveguide.passband", **GUIDE, **copper)
    assert (ds.quality_factor.round(), ds.least_attenuation.round(3)) == (479, 0.385)
    np.testing.assert_allclose([ds.usable_lower, ds.usable_upper], [4.908e9, 5.138e9], atol=1e6)


def test_a_loss_of_zero_leaves_the_whole_band():
    ds = ms.evaluate("waveguide.passband", **GUIDE, substrate_loss_tangent=0)
    assert ds.least_attenuation == 0
    for edge in ("lower", "upper"):
        whole = float(ds[f"band_{edge}"])
        assert (ds[f"usable_{edge}"], ds[f"usable_backward_{edge}"]) == pytest.approx(
            (whole, whole), rel=1e-12
        )


@pytest.mark.parametrize(
    ("change", "reason"), [({"c": 0.03, "strength": 1e-6}, "oblong_cell"), ({"c": 3.5}, "band_too_high")]
)
def test_loss_narrows_the_range_of_the_guides_passband(change, reason):
    guide = CUBE | change | {"loading": "magnetic_transverse"}
    assert labels(quietly("waveguide.passband", **guide).reason) == "none"
    assert labels(quietly("waveguide.passband", **guide, quality_factor=100).reason) == reason
