import csv
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr
from query_models import make_store, mixed, part_done

import metasweep as ms
from metasweep.workflows.query import rows as query_rows

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@pytest.fixture(scope="module")
def ds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    make_store(folder / "whole.zarr")
    return part_done(folder / "whole.zarr", folder / "part.zarr")


@pytest.mark.parametrize("box", [100, 2**20])
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_tables_keep_every_bit_and_leave_gaps_empty(ds, tmp_path, monkeypatch, ending, box):
    monkeypatch.setattr(query_rows, "BOX_VALUES", box)
    path = tmp_path / f"all.{ending}"
    assert ds.metasweep.export(path) == 280
    if ending == "csv":
        table = pd.read_csv(path, engine="pyarrow")
        assert {"a [m]", "ratio", "phase_imag [m^3]", "q_2 [rad/m]"} <= set(table)
        table.columns = [name.split()[0] for name in table]
    else:
        table = pd.read_parquet(path)
        schema = pyarrow.parquet.read_schema(path)
        assert schema.field("phase_real").metadata == {b"units": b"m^3"}
        assert schema.metadata[b"model"] == b"_mixed"
    got = table.set_index(["kind", "a", "ratio"]).to_xarray().sel(kind=["plain", "double"])
    known = ds.status.isin([1, 2]).values
    np.testing.assert_array_equal(got.tone, ds.tone)
    np.testing.assert_array_equal(got.phase_real + 1j * got.phase_imag, ds.phase)
    np.testing.assert_array_equal(got.q_2, ds.q.sel(mode=2))
    assert (got.high.values[known] == ds.high.values[known]).all()
    assert (got["count"].values[known] == ds["count"].values[known]).all()
    for name in ("high", "count", "side"):
        assert (got[name].isnull().values == ~known).all()
    assert set(table.status) == {"pending", "ok", "outside_validity", "invalid", "excluded"}


@pytest.mark.parametrize("where", ["high and b < 9 mm", "q > 1", "gain > 5"])
def test_a_condition_gives_the_rows_of_the_query(ds, tmp_path, where):
    count = ds.metasweep.export(tmp_path / "some.parquet", where, columns=["tone", "kind"])
    expected = ds.metasweep.query(where, columns=["tone", "kind"])
    assert count == len(expected)
    assert pd.read_parquet(tmp_path / "some.parquet").to_dict("list") == expected.to_dict("list")


def test_netcdf_gives_back_the_dataset(ds, tmp_path):
    for number, source in enumerate([ds, ms.evaluate(mixed, a="8 mm", b="3 mm"), ds.isel(a=[3, 1], kind=0)]):
        source.metasweep.export(tmp_path / f"{number}.nc")
        with xr.open_dataset(tmp_path / f"{number}.nc") as back:
            xr.testing.assert_equal(back, source)
            assert (back.phase.dtype, back.high.dtype, back.phase.units) == (complex, bool, "m^3")
            got, expected = (one.metasweep.query("side == 'right'", sort="gain") for one in (back, source))
            pd.testing.assert_frame_equal(got, expected, check_like=True)
    assert isinstance(ds.status.attrs["flag_values"], list)
    ds.metasweep.export(tmp_path / "few.nc", columns="gain")
    with xr.open_dataset(tmp_path / "few.nc") as back:
        assert set(back.data_vars) == {"gain", "status", "reason"}


NO_ROOM = """
import errno, resource, sys
import metasweep as ms

lazy = ms.open(sys.argv[1])
for ds in (lazy, lazy.compute()):
    for limit in (0, 3000, int(sys.argv[3]) // 2, int(sys.argv[3]) - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
        try:
            ds.metasweep.export(sys.argv[2])
        except OSError as error:
            print(errno.errorcode[error.errno])
"""


@pytest.mark.slow
def test_netcdf_without_room_is_one_error_and_no_crash(ds, tmp_path):
    path = tmp_path / "out.nc"
    ds.compute().metasweep.export(path)
    size = path.stat().st_size
    path.unlink()
    command = [sys.executable, "-BP", "-c", NO_ROOM, ds.encoding["source"], path, str(size)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split(), "Traceback" in done.stderr) == (0, ["EFBIG"] * 8, False)
    assert not list(tmp_path.iterdir())


def test_no_text_becomes_a_formula(tmp_path):
    texts = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", " =1", "\t=1", "\uff1d1", 'a,"b"\nc', "a;=1", "\u00b5 fine"]
    a = xr.DataArray(np.full(len(texts), -8e-3), dims="design", coords={"=note": ("design", texts)})
    ms.evaluate(mixed, a=a, b="3 mm").metasweep.export(tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["'=note"] for row in rows] == [f"'{text}" for text in texts[:7]] + texts[7:]
    assert rows[0]["a [m]"] == "-0.008"
    assert '"a;=1"' in (tmp_path / "t.csv").read_text(encoding="utf-8")


def test_a_file_is_replaced_only_on_request_and_only_by_a_whole_one(ds, tmp_path):
    path = tmp_path / "out" / "mine.csv"
    path.parent.mkdir()
    path.write_text("my designs")
    with pytest.raises(ms.InputError, match="exists"):
        ds.metasweep.export(path)
    shutil.copytree(ds.encoding["source"], tmp_path / "damaged.zarr")
    for chunk in (tmp_path / "damaged.zarr" / "gain" / "c").rglob("0"):
        if chunk.is_file():
            chunk.write_bytes(b"broken")
    with pytest.raises(ms.DamageError):
        ms.open(tmp_path / "damaged.zarr").metasweep.export(path, overwrite=True)
    assert (path.read_text(), list(path.parent.iterdir())) == ("my designs", [path])
    assert ds.metasweep.export(path, overwrite=True) == 280


@pytest.mark.parametrize(
    ("name", "where", "message"),
    [("x.xlsx", None, "must end in"), ("x.nc", "high", "whole grids"), ("x.csv", "hihg", "Did you mean")],
)
def test_bad_requests_leave_no_file(ds, tmp_path, name, where, message):
    with pytest.raises(ms.InputError, match=message):
        ds.metasweep.export(tmp_path / name, where)
    assert not list(tmp_path.iterdir())
