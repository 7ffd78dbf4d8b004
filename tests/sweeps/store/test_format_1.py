"""A store that the first release wrote, part-done and with failed points, opens whole and resumes."""

import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from reference import labels

import metasweep as ms
from metasweep.sweeps.store.health import store_status, verify_store

NAN = np.nan


@pytest.fixture
def folder(tmp_path):
    yield shutil.copytree(Path(__file__).parents[2] / "data" / "format-1", tmp_path / "copy")
    sys.modules.pop("frozen", None)


@pytest.mark.parametrize("opener", [ms.open, xr.open_zarr])
def test_it_opens(folder, opener):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ds = opener(folder / "store.zarr").load()
    assert "frozen" not in sys.modules
    assert (ds.format_version, ds.title, ds.kind.values.tolist()) == (1, "Größe", ["plain", "double"])
    assert labels(ds.status).tolist() == [
        ["ok", "failed", "pending", "pending"],
        ["ok", "failed", "ok", "excluded"],
    ]
    np.testing.assert_array_equal(ds["size"], [0.001, 0.002, 0.003, 0.004])
    np.testing.assert_array_equal(ds.ratio, [[1.5, NAN, NAN, NAN], [3, NAN, 9, NAN]])
    np.testing.assert_array_equal(ds.phasor.imag, [[-1.5, NAN, NAN, NAN], [-1.5, NAN, -1.5, NAN]])
    assert ds["count"].values.tolist() == [[2, 0, 0, 0], [3, 0, 9, 0]]
    assert ds.large.values[1].tolist() == [False, False, True, False]
    assert labels(ds.side)[1].tolist() == ["left", "none", "right", "none"]
    assert (ds.multiples.values[1, 2].tolist(), ds.multiples.units) == ([0.003, 0.006], "m")


def test_it_verifies_tells_its_failures_and_resumes(folder):
    assert not verify_store(folder / "store.zarr").problems
    assert {item["error"] for item in store_status(folder / "store.zarr")["failures"]} == {
        "ValueError: broken for now"
    }
    ds = ms.run(folder / "sweep.toml", folder / "store.zarr", progress=False)
    np.testing.assert_allclose(ds.ratio, [[1.5, 3, 4.5, 6], [3, 6, 9, NAN]])
    assert store_status(folder / "store.zarr")["complete"]
    assert not verify_store(folder / "store.zarr").problems


def test_it_gains_codes_for_the_reasons_that_it_lacks(folder):
    before = ms.open(folder / "store.zarr").reason.flag_meanings
    ds = ms.run(folder / "sweep.toml", folder / "store.zarr", progress=False, timeout="1 h")
    assert ds.reason.flag_meanings == f"{before} crashed timed_out"
    assert xr.open_zarr(folder / "store.zarr").reason.attrs == ds.reason.attrs
