"""Normally distributed inputs, and the mean and std reductions, against closed forms."""

import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
import toys
from query_models import limited
from scipy.stats import norm

import metasweep as ms
from metasweep.cli.main import main
from metasweep.physics.record import Limit
from metasweep.sweeps.compute.block import compute
from metasweep.sweeps.run.evaluate import as_dataset
from metasweep.sweeps.spec.load import load_spec
from metasweep.workflows.plots import composition
from metasweep.workflows.plots.colouring import VALUE

OK, OUTSIDE, PENDING, EXCLUDED = (
    ms.Status.OK,
    ms.Status.OUTSIDE_VALIDITY,
    ms.Status.PENDING,
    ms.Status.EXCLUDED,
)
DRAWS = 2048
IN_BAND = "band_lower < 2.45 GHz < band_upper"


@ms.model(
    inputs=[ms.Input("width", "m", domain="positive"), ms.Input("gap", "m")],
    outputs={"band_lower": "Hz", "band_upper": "Hz"},
    vectorized=True,
)
def linear(width, gap):
    """A band 100 MHz wide, whose centre moves by 1 GHz a millimetre of width, and half that of gap."""
    centre = 2.15e9 + 1e12 * width + 0.5e12 * gap
    return centre - 50e6, centre + 50e6


def spec(model=linear, method="sobol", seed=0, **more):
    inputs = {
        "nominal": ["0.02 mm", "0.2 mm", "0.25 mm", "0.3 mm", "0.33 mm"],
        "etch": {"mean": 0, "std": "25 um"},
        "width": {"expr": "nominal - etch"},
        "gap": {"mean": "0 mm", "std": "0.04 mm"},
    }
    return {
        "model": model,
        "sample": {"num": DRAWS, "method": method, "seed": seed},
        "inputs": inputs,
        **more,
    }


def run(tmp_path, given):
    with pytest.warns(ms.PointWarning):
        return toys.run(given, tmp_path / "s.zarr", block_size=1024, overwrite=True)


@pytest.fixture(scope="module")
def ds(tmp_path_factory):
    return run(tmp_path_factory.mktemp("yield"), spec())


SPREAD = np.hypot(25e6, 20e6)


def exact_yield(ds):
    centre = 2.15e9 + 1e12 * ds.nominal.values
    return norm.cdf(2.5e9, centre, SPREAD) - norm.cdf(2.4e9, centre, SPREAD)


@pytest.mark.parametrize("method", ["sobol", "latin"])
def test_a_yield_agrees_with_its_closed_form_within_its_error(tmp_path, method):
    ds = run(tmp_path, spec(method=method))
    found = ds.metasweep.reduce(IN_BAND, {"sample": "mean"})
    assert (
        abs(found["yield"] - exact_yield(ds)) < found.sampling_error * (1 if method == "sobol" else 2)
    ).all()
    assert (found.status == OK).all() and 0 < found.sampling_error.min() < found.sampling_error.max() < 0.0111


def test_the_error_is_that_of_independent_draws():
    misses = []
    for seed in range(100):
        space = load_spec(spec(method="random", seed=seed)).space.take(
            {"nominal": slice(2, 3), "sample": slice(0, 400)}
        )
        ds = as_dataset(space, compute(space))
        found = ds.metasweep.reduce(IN_BAND, {"sample": "mean"})
        misses.append(((found["yield"] - exact_yield(ds)) / found.sampling_error).item())
    assert abs(np.mean(misses)) < 0.3 and 0.8 < np.std(misses) < 1.2


def test_the_mean_and_std_of_a_number(ds):
    part = ds.metasweep.select(nominal="0.2 mm:")
    mean, std = (part.metasweep.reduce("band_centre", {"sample": way}) for way in ("mean", "std"))
    assert (abs(mean.value - (2.15e9 + 1e12 * part.nominal)) < mean.sampling_error).all()
    assert (abs(std.value - SPREAD) < std.sampling_error).all()
    np.testing.assert_allclose(mean.sampling_error, SPREAD / np.sqrt(DRAWS), rtol=0.01)
    assert mean.value.attrs["units"] == std.sampling_error.attrs["units"] == "Hz"


@pytest.mark.parametrize(
    "condition", ["band_lower > 0", "not band_lower < 0", "nominal > 0", "status != 'invalid'"]
)
def test_a_board_that_cannot_be_built_is_a_reject(ds, condition):
    found = ds.metasweep.reduce(condition, {"sample": "mean"}, at={"nominal": "0.02 mm"})
    assert abs(found["yield"] - norm.cdf(20 / 25)) < found.sampling_error and found.status == OK


def test_the_share_of_rejects_can_be_asked_for(ds):
    first = ds.isel(nominal=0)
    assert (
        first.metasweep.reduce("status == 'invalid'", {"sample": "mean"})["yield"]
        == (first.width <= 0).mean()
    )
    own = first.assign(low=~(first.band_lower > 9e9))  # true where there is no result, too
    assert own.metasweep.reduce("low", {"sample": "mean"})["yield"] == (first.width > 0).mean()
    none = first.isel(sample=(first.width <= 0).values)
    assert none.metasweep.reduce("band_lower > 0", {"sample": "mean"})["yield"] == 0
    assert none.metasweep.reduce("band_lower", {"sample": "mean"}).status == ms.Status.INVALID


def test_statuses_carry_over(tmp_path):
    model = limited(linear, Limit("wide", OUTSIDE, "it is wide", lambda width: width > 0.37e-3))
    ds = run(tmp_path, spec(model, where="etch > 0 and nominal != 0.25 mm"))
    found = ds.metasweep.reduce("etch > 25 um", {"sample": "mean"}).isel(nominal=[1, 2])
    assert found.status.values.tolist() == [OK, EXCLUDED]
    np.testing.assert_allclose(found["yield"], [2 * norm.sf(1), np.nan], atol=0.002)

    ds = run(tmp_path, spec(model))
    assert ds.metasweep.reduce(IN_BAND, {"sample": "mean"}).status.values.tolist() == [OK] * 3 + [OUTSIDE] * 2
    shutil.rmtree(tmp_path / "s.zarr/status/c/1")
    for what, way in ((IN_BAND, "mean"), ("band_lower", "mean"), ("band_lower", "std")):
        found = ms.open(tmp_path / "s.zarr").metasweep.reduce(what, {"sample": way}).isel(nominal=1).compute()
        assert found.status == PENDING and found.drop_vars("status").to_array().isnull().all()


def test_the_best_yield_keeps_its_error(ds):
    each = ds.metasweep.reduce(IN_BAND, {"sample": "mean"}).compute()
    best = ds.metasweep.reduce(IN_BAND, {"sample": "mean", "nominal": "max"})
    assert (best["yield"], best.sampling_error) == (each["yield"][3], each.sampling_error[3])
    assert each.metasweep.query("yield > 0.5", sort="yield")["nominal"].tolist() == [0.3e-3, 0.33e-3]


def test_a_yield_map_and_its_table(ds, tmp_path, capsys):
    view = composition.compose(ds, IN_BAND, reduce={"sample": "mean"})
    np.testing.assert_allclose(view.data[VALUE], exact_yield(ds), atol=0.01)
    assert "sampling error up to 0.011" in view.notes
    store = ds.encoding["source"]
    assert main(["map", store, IN_BAND, "--reduce", "sample=mean", "-o", str(tmp_path / "y.png")]) == 0
    assert "sampling error up to" in capsys.readouterr().out
    assert main(["reduce", store, IN_BAND, "--at", "nominal=0.3mm"]) == 0
    header, row = (line.split() for line in capsys.readouterr().out.splitlines())
    assert float(row[header.index("yield")]) == pytest.approx(
        exact_yield(ds)[3], abs=float(row[header.index("sampling_error")])
    )


def test_a_map_of_an_expression_a_figure_and_a_regions_yield():
    guide = {
        "a": "10 mm",
        "c": "10 mm",
        "scatterer": "lorentz",
        "strength": "50 mm^3",
        "loading": "magnetic_transverse",
    }
    ds = ms.evaluate(
        "waveguide.passband", b=np.linspace(8e-3, 12e-3, 7), f0=np.linspace(3e9, 2e10, 8), **guide
    )
    middle = (ds.band_lower + ds.band_upper) / 2
    for what, expected in (
        ("band_centre", middle),
        ("band_upper / 1 GHz", ds.band_upper / 1e9),
        ("b / a", ds.b / ds.a + 0 * ds.f0),
    ):
        np.testing.assert_allclose(composition.compose(ds, what).data[VALUE], expected)
    assert composition.compose(ds, "backward_width", x="band_centre").frame.x == "band_centre"
    share = ds.metasweep.region("backward", reduce={"f0": "mean"})
    np.testing.assert_allclose(share.backward, ds.backward.mean("f0"))
    np.testing.assert_allclose(
        composition.compose(ds, "backward", reduce={"f0": "mean"}).data[VALUE], share.backward
    )
    for picture in (ds.metasweep.map("band_lower < 5 GHz"), share.metasweep.map()):
        assert picture.has_data()
        plt.close(picture.figure)


def test_a_std_in_percent_is_of_the_mean():
    given = spec()
    given["inputs"] |= {"gap": {"mean": "2 mm", "std": "5 %"}}
    gap = load_spec(given).space.variables["gap"].values
    assert (gap.mean(), gap.std()) == pytest.approx((2e-3, 1e-4), rel=2e-3)
    given["inputs"] |= {"slip": {"mean": 0, "std": "5 %"}, "gap": {"expr": "2 mm * (1 + slip)"}}
    assert load_spec(given).space.values()["gap"].std() == pytest.approx(1e-4, rel=2e-3)


@pytest.mark.parametrize(
    ("width", "cause"),
    [
        ({"mean": "1 mm"}, "the key 'std' is missing"),
        ({"mean": "1 mm", "sigma": "1 um"}, "'sigma' is not a key here"),
        ({"mean": "1 mm", "std": 0}, "std must be greater than zero"),
        ({"mean": "0 mm", "std": "5 %"}, "a share of the mean, which is zero"),
        ({"mean": "-1 mm", "std": "1 um"}, "mean: -1 mm is impossible"),
        ({"mean": "1 mm", "std": "1 GHz"}, "is a frequency"),
    ],
)
def test_a_wrong_distribution(width, cause):
    with pytest.raises(ms.InputError, match=f"width: .*{cause}"):
        load_spec({"model": linear, "sample": {"num": 4}, "inputs": {"width": width, "gap": 0}})


def test_a_distribution_needs_a_sample_and_a_unit(caplog):
    inputs = {"width": {"mean": "1 mm", "std": 0.025}, "gap": 0}
    with pytest.raises(ms.InputError, match=r"mean and std need a \[sample\]"):
        load_spec({"model": linear, "inputs": inputs})
    load_spec({"model": linear, "sample": {"num": 4}, "inputs": inputs})
    assert "the std of width, 25 mm, exceeds its mean" in caplog.text


@pytest.mark.parametrize(
    ("what", "ways", "cause"),
    [
        (IN_BAND, {"sample": "std"}, "'std' is for a number"),
        ("status", {"sample": "mean"}, "is a label"),
        ("width", {}, "at least one"),
    ],
)
def test_a_wrong_reduction(ds, what, ways, cause):
    with pytest.raises(ms.InputError, match=cause):
        ds.metasweep.reduce(what, ways)
