"""Expressions know decibels, units that a user has changed, and the figures of a band."""

import dataclasses
import shutil
import tomllib
from pathlib import Path

import ezdxf
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.spec.load import load_spec


@ms.model(
    inputs=[ms.Input("limit", "1", "greatest loss, dB a cell")],
    outputs=[ms.Output("loss", "1", "loss, dB"), ms.Output("level", "dB"), ms.Output("ratio")],
    vectorized=True,
)
def lossy(limit, x=1.0):
    return limit * x, -limit * x, 10 ** (-limit * x / 20)


@pytest.mark.parametrize(
    "where",
    [
        "loss < 2.5 dB",
        "loss < 2.5",
        "level > -2.5 db",
        "2 * loss < 5 dB/cell",
        "20 * log10(ratio) > -2.5 dB",
        "ratio > 10 ** (-2.5 dB / 20)",
        "max(loss, 1 dB) - 0.5 dB < 2 dB and loss <= limit",
    ],
)
def test_decibels_are_the_plain_number(where):
    ds = ms.evaluate(lossy, limit=["1 dB", "2dB", 3])
    assert ds.metasweep.query(where)["limit"].tolist() == [1, 2]
    assert ds.metasweep.select(limit="2 dB").loss == 2
    assert ds.limit.attrs["units"] == "1"


def test_decibels_in_a_spec():
    inputs = {"budget": {"start": "2 dB", "stop": "6 dB", "num": 3}, "limit": {"expr": "budget / 2 + 1 dB"}}
    space = load_spec({"model": lossy, "inputs": inputs, "where": "budget < 5 dB"}).space
    assert space.values()["limit"].tolist() == [2, 3, 4]


def test_decibels_never_stand_for_a_ratio():
    for inputs, cause in (
        ({"limit": 1, "x": "3 dB"}, "x: '3 dB' is in decibels"),
        ({"limit": 1, "x": {"expr": "2 * 3 dB"}}, "x: .* is in decibels"),
        ({"limit": "50 %"}, "is not in decibels"),
        ({"limit": "1 dBm"}, "Only plain dB"),
    ):
        with pytest.raises(ms.InputError, match=cause):
            load_spec({"model": lossy, "inputs": inputs})
    with pytest.raises(ms.InputError, match=r"mixes decibels.*20 \* log10"):
        ms.evaluate(lossy, limit=1).metasweep.query("ratio > -3 dB")


@pytest.fixture(scope="module")
def rescaled():
    ds = ms.evaluate("wires.plasma", a=["8 mm", "10 mm", "12 mm"], wire_radius="0.1 mm")
    ds = ds.assign_coords(a=("a", ds.a.values * 1e3, {"units": pint.Unit("mm")}))
    fp = (ds.plasma_frequency / 1e9).assign_attrs(units="GHz")
    return ds.assign(fp=fp, power=fp.assign_attrs(units="dBm"))


@pytest.mark.parametrize(
    ("where", "periods"),
    [
        ("a < 9 mm", [8]),
        ("a <= 1 cm", [8, 10]),
        ("a == b", [8, 10, 12]),
        ("a > 90 * wire_radius", [10, 12]),
        ("fp < 7 GHz", [10, 12]),
        ("fp == plasma_frequency", [8, 10, 12]),
        ("fp / plasma_frequency > 0.5", [8, 10, 12]),
        ("a < 9", [8]),
        ("abs(2 * a - 20) < 1", [10]),
        ("4 < fp < 7 and power < 7", [10, 12]),
    ],
)
def test_a_query_honours_a_variables_unit(rescaled, where, periods):
    frame = rescaled.metasweep.query(where, sort="a", ascending=True)
    assert (frame["a"].tolist(), frame.attrs["units"]["a"]) == (periods, "mm")


def test_a_unit_that_is_not_understood_meets_only_bare_numbers(rescaled):
    with pytest.raises(ms.InputError, match="the unit 'dBm' cannot be converted"):
        rescaled.metasweep.query("power < 7 GHz")
    with pytest.raises(ms.InputError, match="mixes a length with a frequency"):
        rescaled.metasweep.query("a < 7 GHz")


def test_a_selection_honours_a_variables_unit(rescaled):
    for value in ("1 cm", 10):
        assert rescaled.metasweep.select(a=value).a == 10
    assert rescaled.metasweep.select(a="9 mm:1.2 cm").a.values.tolist() == [10, 12]
    with pytest.raises(ms.InputError, match=r"no value 9 mm. The nearest are 8 mm and 10 mm"):
        rescaled.metasweep.select(a="9 mm")


def test_a_rescaled_input_is_never_handed_to_the_model_as_si():
    ds = ms.evaluate("wires.plasma", a=["8 mm", "10 mm", "12 mm"], wire_radius="0.1 mm")
    ds = ds.assign_coords(a=("a", ds.a.values * 1e3, ds.a.attrs | {"units": "mm"}))
    with pytest.raises(ms.InputError, match="a has been put into mm"):
        ds.metasweep.refine("a < 9 mm")


def put_into(ds, name, unit, size):
    changed = {name: (ds[name].dims, ds[name].values / size, ds[name].attrs | {"units": unit})}
    return ds.assign_coords(changed) if name in ds.coords else ds.assign(changed)


@pytest.mark.filterwarnings("ignore::metasweep.PointWarning")
def test_what_reads_a_rescaled_variable_converts_or_refuses_it(tmp_path):
    guide = {
        "loading": "magnetic_transverse",
        "scatterer": "bc_srr",
        "a": "12 mm",
        "b": ["12 mm"],
        "c": "12 mm",
    }
    guide |= {"ring_radius": "3.5 mm", "strip_width": "0.7 mm", "ring_gap": "0.5 mm", "substrate_eps": 3.55}
    ds = ms.evaluate("waveguide.passband", **guide)
    in_mm, in_ghz = put_into(ds, "b", "mm", 1e-3), put_into(ds, "backward_lower", "GHz", 1e9)

    in_mm.metasweep.draw(tmp_path / "cell.dxf")
    corners = [point[:2] for one in ezdxf.readfile(tmp_path / "cell.dxf").modelspace() for point in one]
    assert np.max(corners) == pytest.approx(12)
    widths = [one.metasweep.region("backward").backward_width.item() for one in (ds, in_ghz)]
    assert widths[1] == pytest.approx(widths[0], rel=1e-12)
    for changed, words in ((in_mm, "b has been put into mm"), (in_ghz, "lower has been put into GHz")):
        with pytest.raises(ms.InputError, match=words):
            changed.metasweep.confirm()

    sample = ms.evaluate("waveguide.transmission", **guide, cells=2, eps_feed=9, frequency=[5e9, 6e9])
    assert put_into(sample, "frequency", "GHz", 1e9).metasweep.network().f.tolist() == [5e9, 6e9]


def test_an_input_may_carry_a_unit_of_pint():
    a = xr.DataArray([8, 9], dims="case", attrs={"units": pint.UnitRegistry().mm})
    assert ms.evaluate("wires.plasma", a=a, wire_radius="0.1 mm").a.values == pytest.approx([0.008, 0.009])


@pytest.fixture(scope="module")
def old_guide(tmp_path_factory):
    source = Path(__file__).parents[2] / "data" / "release-0.1" / "guide.zarr"
    store = shutil.copytree(source, tmp_path_factory.mktemp("old") / "guide.zarr")
    spec = tomllib.loads(source.with_suffix(".toml").read_text())
    uncorrected = dataclasses.replace(ms.models()[spec["model"]], revision=1)  # which may finish the store
    with pytest.warns(ms.PointWarning):
        ms.run(spec | {"model": uncorrected}, store, progress=False)
    return store


def test_a_bands_figures_are_in_every_query_and_export_of_an_old_store(old_guide, tmp_path, capsys):
    ds = ms.open(old_guide)
    assert not {"backward_width", "band_centre"} & set(ds.metasweep.query())
    frame = ds.metasweep.query("backward and band_centre > 1 GHz", sort="Backward_Width")
    assert len(frame) > 1 and frame["backward_width"].is_monotonic_decreasing
    middle = (frame["backward_lower"] + frame["backward_upper"]) / 2
    np.testing.assert_allclose(
        frame["backward_width"] * middle, frame["backward_upper"] - frame["backward_lower"]
    )
    np.testing.assert_allclose(2 * frame["band_centre"], frame["band_lower"] + frame["band_upper"])
    assert (frame.attrs["units"]["band_centre"], frame.attrs["units"]["backward_width"]) == ("Hz", "1")

    ds.metasweep.export(tmp_path / "w.csv", "backward_width > 0", columns=["band_centre"])
    assert sorted(pd.read_csv(tmp_path / "w.csv")["band_centre [Hz]"]) == pytest.approx(
        sorted(frame["band_centre"])
    )
    ds.metasweep.export(tmp_path / "w.nc", columns=["backward_width"])
    with xr.open_dataset(tmp_path / "w.nc") as saved:
        assert saved["backward_width"].max() == frame["backward_width"][0]
    assert main(["query", str(old_guide), "--sort", "backward_width", "--top", "1"]) == 0
    assert "backward_width" in capsys.readouterr().out


def test_a_boundary_of_a_figure():
    guide = {"a": "10 mm", "b": "10 mm", "c": "10 mm", "scatterer": "lorentz", "strength": "50 mm^3"}
    ds = ms.evaluate(
        "waveguide.passband", loading="magnetic_transverse", f0=np.linspace(3e9, 6e9, 4), **guide
    )
    edge = ds.metasweep.refine("band_centre < 4.5 GHz")
    assert ((edge.band_lower + edge.band_upper) / 2).values == pytest.approx([4.5e9], rel=1e-6)
