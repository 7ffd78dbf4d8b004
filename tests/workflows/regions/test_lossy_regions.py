"""With loss, the backward and passband regions hold what is usable, and tell too lossy from none."""

import shlex

import numpy as np
import pytest
import xarray as xr
from reference import labels

import metasweep as ms
from metasweep.cli.main import main
from metasweep.workflows.plots.colouring import SWATCH, subject
from metasweep.workflows.report.best import best_designs
from metasweep.workflows.report.findings import region_finding

GUIDE = {"a": 0.01, "b": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": 4.77e9, "strength": 1e-7}


@pytest.fixture(scope="module")
def guides():
    loadings = ["magnetic_transverse", "electric_longitudinal"]
    return ms.evaluate("waveguide.passband", **GUIDE, loading=loadings, quality_factor=[100, 1000])


def shown(ds, name, reduce=None, **options):
    one = subject(ds, name, {}, reduce or {}, **options)
    return np.array([swatch.label if swatch else "value" for swatch in one.swatches])[
        one.ds[SWATCH].values
    ].tolist()


LOSSY = "exists, but too lossy: not within 1 dB a cell"


def test_usable_too_lossy_and_none(guides):
    backward, passband = (guides.metasweep.region(name) for name in ("backward", "passband"))
    assert (
        backward.backward.values.tolist()
        == passband.backward.values.tolist()
        == [[False, True], [False, False]]
    )
    assert backward.too_lossy.values.tolist() == [[True, False], [False, False]]
    assert passband.passband.values.tolist() == (~passband.too_lossy).values.tolist() == [[False, True]] * 2
    np.testing.assert_array_equal(passband.bandwidth.fillna(0), guides.usable_bandwidth)
    np.testing.assert_array_equal(passband.band_lower, guides.usable_lower)
    assert backward.backward_width[0, 1] == guides.usable_bandwidth[0, 1] < guides.bandwidth[0, 1]
    assert shown(guides, "backward") == [[LOSSY, "value"], ["forward wave only"] * 2]
    assert shown(guides, "passband") == [[LOSSY, "value"]] * 2


def test_the_least_width_applies_to_the_usable_band(guides):
    between = float(guides.usable_bandwidth[0, 1] + guides.bandwidth[0, 1]) / 2
    assert shown(guides, "backward", min_width=between)[0] == [LOSSY, "narrower than asked"]


def test_reductions_keep_the_cause(guides):
    assert shown(guides, "backward", {"loading": "any"}) == [LOSSY, "value"]
    assert shown(guides, "backward", {"quality_factor": "all"}) == [LOSSY, "no usable backward wave"]


def test_findings_follow_the_region(guides):
    region = guides.metasweep.region("backward")
    text = region_finding(region).text
    assert text.startswith("A backward wave within 1 dB a cell exists at 1 of 4 points")
    assert text.endswith("at 1 more it exists but is too lossy.")
    ((heading, _, table, _),) = best_designs(guides, {"backward": region}, 5)
    assert heading == "Widest backward bands within 1 dB a cell" and table.quality_factor.tolist() == [1000]


def test_where_a_band_turns_usable_means_usable_and_backward():
    design = GUIDE | {"strength": 5e-8, "loading": "electric_transverse", "quality_factor": 1e5}
    f0 = xr.DataArray(np.linspace(3.4e9, 4.3e9, 46), dims="p")
    ds = ms.evaluate("waveguide.passband", **design | {"f0": f0})
    region = ds.metasweep.region("backward")
    assert (
        region.too_lossy & (ds.usable_lower < ds.backward_upper) & (ds.usable_upper > ds.backward_lower)
    ).any()
    inside = region.backward.values
    middle = xr.DataArray((region.backward_lower + region.backward_upper).values[inside] / 2, dims="p")
    waves = ms.evaluate("waveguide.propagation", **design | {"f0": f0[inside]}, frequency=middle)
    assert inside.any() and waves.backward.all() and (waves.attenuation <= 1).all()


def test_a_model_that_gives_only_the_usable_band_has_its_overlap_with_the_backward_one(guides):
    plain = guides.drop_vars(["usable_backward_lower", "usable_backward_upper"]).copy(deep=True)
    plain["backward_upper"][0, 1] = middle = float(plain.usable_lower[0, 1] + plain.usable_upper[0, 1]) / 2
    region = plain.metasweep.region("backward")
    assert (region.backward_lower[0, 1], region.backward_upper[0, 1]) == (plain.usable_lower[0, 1], middle)
    assert region.backward.sum() == 1
    plain["backward_upper"][0, 1] = plain.usable_lower[0, 1] - 1
    assert plain.metasweep.region("backward").too_lossy[0, 1]


def test_wires_and_rings_claim_nothing_of_a_forward_band():
    ds = ms.evaluate(
        "wire_srr.passband", **GUIDE | {"f0": [4e9, 12e9]}, wire_radius=1e-5, quality_factor=[20, 2000]
    )
    assert shown(ds, "passband") == [[LOSSY, "value"], ["loss not known"] * 2]
    assert labels(ds.metasweep.region("passband").reason)[1].tolist() == ["loss_unknown"] * 2
    assert ds.metasweep.region("backward").double_negative.values.tolist() == [[False, True], [False, False]]


def test_what_loss_leaves_of_the_manuals_backward_designs():
    b = xr.DataArray(np.linspace(5e-3, 20e-3, 61), dims="height")
    inputs = GUIDE | {
        "b": b,
        "strength": 5e-6 * b,
        "f0": np.linspace(1.5e9, 7e9, 56),
        "quality_factor": [300, 500],
    }
    ds = ms.evaluate("waveguide.passband", **inputs, loading=["magnetic_transverse", "electric_transverse"])
    region, over = ds.metasweep.region("backward"), ["height", "f0", "loading"]
    assert (region.backward | region.too_lossy).sum(over).values.tolist() == [5064, 5064]
    assert (region.backward.sum(over) / 5064).round(2).values.tolist() == [0, 0.31]


def test_a_screen_that_is_too_lossy_within_its_error_says_so(tmp_path, capsys):
    rings = {"scatterer": "bc_srr", "ring_radius": 3.55e-3, "ring_gap": 0.508e-3, "strip_width": 0.4e-3}
    rings |= {"substrate_eps": 3.55, "substrate_loss_tangent": 0.0027}
    guide = {"loading": "magnetic_transverse", "a": 0.01, "b": 0.01, "c": [0.01, 0.0105, 0.016]}
    inputs = rings | guide | {"conductivity": 5.8e7, "metal_thickness": 35e-6}
    ds = ms.run({"model": "waveguide.passband", "inputs": inputs}, store := str(tmp_path / "s.zarr"))
    assert shown(ds, "backward") == ["value", "too lossy, but within the screen's error", LOSSY]
    assert ds.isel(c=[1, 2]).metasweep.region("backward", reduce={"c": "any"}).may_be_usable
    assert (
        "at 1 of them by less than the screen's error" in region_finding(ds.metasweep.region("backward")).text
    )

    capsys.readouterr()
    assert main(["confirm", store, "--where", "usable_bandwidth > 0"]) == 0
    advice = capsys.readouterr().err.partition("1 design(s) are too lossy by less")[2]
    assert main(["confirm", store, *shlex.split(advice.partition("To include them:")[2])]) == 0
    printed = capsys.readouterr()
    assert printed.out.count("usable after all") == 1 and "inf" not in printed.out
    assert "too lossy" not in printed.err


def test_a_resonance_without_a_shape_has_no_such_error(guides):
    assert "may_be_usable" not in guides.metasweep.region("backward")
