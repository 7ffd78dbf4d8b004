"""What users do with a store and plain xarray or dask."""

import json

import numpy as np
import pytest
import toys
import xarray as xr
from commands import is_sound

import metasweep as ms
from metasweep.sweeps.spec import axes
from metasweep.sweeps.store import create

SPEC = toys.spec(r={"start": 0.4, "stop": 1.6, "step": 0.1}, y={"expr": "2 * r"}, nx=3)


@pytest.fixture
def store(tmp_path):
    toys.run(SPEC, tmp_path / "s.zarr", block_size=4)
    return tmp_path / "s.zarr"


def test_it_is_a_dask_dataframe_and_can_be_saved_again(store, tmp_path):
    ds = xr.open_zarr(store)
    frame = ds.to_dask_dataframe().compute()
    assert len(frame) == 3 * 13 * 3
    np.testing.assert_array_equal(frame.y, 2 * frame.r)
    toys.assert_same(ds, ms.open(store))
    ds.to_zarr(tmp_path / "copy.zarr", consolidated=False)
    toys.assert_same(xr.open_zarr(tmp_path / "copy.zarr", consolidated=False), ds)


def test_the_columns_of_a_table_are_cut_as_the_blocks_too(tmp_path):
    (tmp_path / "t.csv").write_text("name,x [m],y\n" + "".join(f"row {n},{n},{2 * n}\n" for n in range(1, 8)))
    toys.run(
        {"model": toys.ripple, "table": {"path": str(tmp_path / "t.csv")}}, tmp_path / "s.zarr", block_size=3
    )
    frame = xr.open_zarr(tmp_path / "s.zarr").isel(power=0).to_dask_dataframe().compute()
    assert (
        frame.name.tolist()
        == ms.open(tmp_path / "s.zarr").name.values.tolist()
        == [f"row {n}" for n in range(1, 8)]
    )


def test_past_a_thousand_files_a_coordinate_is_one_chunk(tmp_path, monkeypatch):
    monkeypatch.setattr(create, "_MOST_COORDINATE_FILES", 3)
    toys.run(SPEC, tmp_path / "s.zarr", block_size=4)
    ds = xr.open_zarr(tmp_path / "s.zarr")
    assert ds.y.chunks == ((13,),)
    assert len(ds.unify_chunks().to_dask_dataframe()) == 3 * 13 * 3


@pytest.mark.parametrize(("harm", "words"), [("unlink", "is missing"), ("touch", "fails its checksum")])
def test_a_damaged_chunk_of_a_coordinate_is_named_and_mended(store, harm, words):
    expected = ms.open(store).load()
    (store / "y/c.2").unlink()
    if harm == "touch":
        (store / "y/c.2").touch()
    with pytest.raises(ms.DamageError, match=f"y/c.2 {words}"):
        ms.open(store)
    assert not is_sound(store)
    toys.assert_same(toys.run(SPEC, store), expected)


@pytest.mark.parametrize(
    ("start", "stop", "step", "typed"),
    [
        (0.4, 1.6, 0.1, [f"{n / 10}" for n in range(4, 17)]),
        (0.35, -0.3, -0.07, [f"{n / 100}" for n in range(35, -30, -7)]),
        ("0.05 mm", "3 mm", "0.05 mm", [f"{5 * n}e-5" for n in range(1, 61)]),
        ("1 fm", "3 fm", "0.1 fm", [f"{n}e-16" for n in range(10, 31)]),
    ],
)
def test_a_value_on_a_range_with_a_step_is_selected_as_it_is_typed(start, stop, step, typed):
    ds = ms.evaluate(toys.ripple, x={"start": start, "stop": stop, "step": step}, y=1)
    assert ds.x.values.tolist() == list(map(float, typed))


@pytest.mark.parametrize("damaged", [False, True])
def test_a_store_whose_steps_were_not_rounded_resumes(tmp_path, monkeypatch, damaged):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(axes, "_as_typed", lambda values, start, step: values)
        earlier_release.setattr(create, "_MOST_COORDINATE_FILES", 0)
        expected = toys.run(SPEC, tmp_path / "s.zarr", block_size=4).load()
    assert 0.7 not in expected.r
    (tmp_path / "s.zarr/status/c/0/1").unlink()
    if damaged:
        (tmp_path / "s.zarr/zarr.json").write_text(json.dumps({}))
    xr.testing.assert_allclose(toys.run(SPEC, tmp_path / "s.zarr"), expected, rtol=1e-12)


@pytest.mark.parametrize("condition", ["high", "not high", "high and x > 1"])
def test_a_masked_flag_is_explained(store, condition):
    ds = xr.open_zarr(store)
    masked = ds.where(ds.status == 1)
    with pytest.raises(ms.InputError, match=r"turns true and false into floats\. Write 'high == 1'"):
        masked.metasweep.query(condition)
    assert len(masked.metasweep.query("high == 1", sort="wave")) == ds.high.sum()
