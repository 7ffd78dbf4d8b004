"""Stores of the second release open whole, and resume unless their model has been corrected."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from commands import is_sound, status_of
from reference import labels

import metasweep as ms

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

DATA = Path(__file__).parents[2] / "data" / "release-0.2"
NAMES = sorted(path.stem for path in DATA.glob("*.toml"))


@pytest.fixture
def store(name, tmp_path):
    return shutil.copytree(DATA / f"{name}.zarr", tmp_path / "old.zarr")


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_and_answers(store, tmp_path):
    ds = ms.open(store)
    assert ds.versions.startswith("metasweep 0.2.0")
    assert (labels(ds.status) == "pending").tolist() == [False] * 3 + [True] * 3
    xr.testing.assert_equal(xr.open_zarr(store).load(), ds.load())
    assert is_sound(store)
    assert len(ds.metasweep.query()) == np.isin(labels(ds.status), ["ok", "outside_validity"]).sum() > 0
    assert ds.metasweep.export(tmp_path / "old.csv") == 6


@pytest.mark.parametrize("damaged", [False, True], ids=["whole", "without its metadata"])
@pytest.mark.parametrize("name", ["pins", "plasma", "slab"])
def test_it_resumes_and_keeps_its_values(name, store, tmp_path, damaged):
    before = ms.open(store).load()
    if damaged:
        (store / "zarr.json").unlink()
    after = ms.run(DATA / f"{name}.toml", store, progress=False)
    fresh = ms.run(DATA / f"{name}.toml", tmp_path / "new.zarr", progress=False)
    assert status_of(store)["complete"]
    for output in before.data_vars.keys() - {"reason"}:
        np.testing.assert_array_equal(after[output][:3], before[output][:3], output)
        np.testing.assert_allclose(after[output], fresh[output], rtol=1e-9, err_msg=output)


@pytest.mark.parametrize("name", ["printed"])
def test_one_of_a_corrected_model_is_left_whole_and_the_correction_named(name, store):
    before = ms.open(store).load()
    with pytest.raises(ms.InputError, match="thickness"):
        ms.run(DATA / f"{name}.toml", store, progress=False)
    xr.testing.assert_identical(ms.open(store).load(), before)
