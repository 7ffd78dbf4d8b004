import asyncio
import json
import warnings

import numpy as np
import pytest
import toys
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from reference import labels

import metasweep as ms
from metasweep.cluster.threads import ThreadExecutor
from metasweep.sweeps.run.task_window import run_calls
from metasweep.sweeps.space.blocks import Blocks
from metasweep.sweeps.spec.load import load_spec
from metasweep.sweeps.store import create

GUIDES = {
    "model": "waveguide.passband",
    "where": "b != 10 mm or k0a < 1",
    "inputs": {
        "b": {"start": "5 mm", "stop": "20 mm", "num": 7},
        "loading": ["magnetic_transverse", "electric_transverse"],
        "k0a": {"start": 0.3, "stop": 1.5, "num": 9},
        "a": "10 mm",
        "c": {"expr": "a"},
        "scatterer": "lorentz",
        "f0": {"expr": "k0a * c0 / (2 * pi * a)"},
        "strength": {"expr": "0.05 * a * b * c"},
    },
}


def test_results_do_not_depend_on_block_size_or_workers(tmp_path):
    first = toys.run(GUIDES, tmp_path / "first.zarr")
    assert set(labels(first.status).ravel()) == {"ok", "excluded"}
    assert first.bandwidth.where(first.status == ms.Status.EXCLUDED).isnull().all()
    for block_size, workers in ((5, 3), (20, 1), (1000, 2)):
        out = tmp_path / f"{block_size}.zarr"
        toys.assert_same(toys.run(GUIDES, out, block_size=block_size, workers=workers), first)


def test_plain_xarray_opens_the_store_without_a_warning(tmp_path):
    ours = toys.run(toys.spec(kind=["plain", "double"]), tmp_path / "s.zarr", block_size=70)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(tmp_path / "s.zarr").load()
        listed = xr.open_zarr(tmp_path / "s.zarr", consolidated=False).load()
    expected = ms.evaluate(toys.ripple, x=np.arange(1.0, 13), y=np.arange(1.0, 11), kind=["plain", "double"])
    for ds in (ours, plain, listed):
        assert {name: item.dtype for name, item in ds.items()} == {n: v.dtype for n, v in expected.items()}
        toys.assert_same(ds.assign_coords(kind=ds.kind.values.tolist()), expected)
        assert all({"units", "long_name"} <= item.attrs.keys() for item in ds.variables.values())
    assert plain.status.flag_meanings == "pending ok outside_validity invalid excluded singular failed"
    assert (plain.format_version, plain.model, json.loads(plain.spec)["inputs"]["x"]["num"]) == (
        1,
        "ripple",
        12,
    )


def test_a_single_point(tmp_path):
    ds = toys.run(toys.spec(x=1, y=2), tmp_path / "s.zarr")
    toys.assert_same(ds, ms.evaluate(toys.ripple, x=1, y=2))
    assert xr.open_zarr(tmp_path / "s.zarr").wave == ds.wave


def test_a_large_derived_input_is_written_by_the_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(create, "_LARGEST_DERIVED", 20)
    spec = toys.spec(u=[1, 2, 3], x={"expr": "u * y * 1 m"})
    for _ in range(2):
        ds = toys.run(spec, tmp_path / "s.zarr", block_size=7)
    assert ds.x.chunks is not None
    for opened in (ds, xr.open_zarr(tmp_path / "s.zarr")):
        np.testing.assert_array_equal(opened.coords["x"], ds.y * ds.u)


def test_opening_reads_no_results(tmp_path):
    toys.run(toys.spec(), tmp_path / "s.zarr", block_size=30)
    (tmp_path / "s.zarr/wave/c/3/0").write_bytes(b"")
    assert np.isfinite(ms.open(tmp_path / "s.zarr").wave[:9]).all()


def test_a_run_inside_an_event_loop_as_in_a_notebook(tmp_path):
    async def cell():
        return toys.run(toys.spec(), tmp_path / "s.zarr").status.values

    assert (asyncio.run(cell()) == ms.Status.OK).all()


def test_only_a_window_of_tasks_is_ever_made():
    drawn = []

    def jobs():
        for number in range(100):
            drawn.append(number)
            yield number, number.bit_length

    with ThreadExecutor(2) as executor:
        for taken, (number, result) in enumerate(run_calls(executor, "count", jobs())):
            assert len(drawn) - taken <= executor.window
            assert result == number.bit_length()
    assert taken == 99


@given(st.integers(1, 30), st.integers(1, 30), st.integers(1, 1000))
def test_blocks_tile_the_space(nx, ny, most):
    space = load_spec(toys.spec(x=list(range(nx)), y=list(range(ny)))).space
    blocks, covered = Blocks.of_size(space, most), np.zeros((nx, ny), int)
    for number in range(len(blocks)):
        covered[blocks.region(number)] += 1
        assert covered[blocks.region(number)].size <= most
        assert blocks.points(np.arange(len(blocks)) <= number) == covered.sum()
    assert (covered == 1).all()


def test_blocks_keep_a_designs_frequencies_together_in_either_order():
    axes = {
        "frequency": {"start": 1e9, "stop": 2e9, "num": 50},
        "b": {"start": 0.01, "stop": 0.02, "num": 50},
    }
    fixed = {"a": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": 1e9, "strength": 1e-7}
    for order, shape in ((axes, (50, 2)), (dict(reversed(axes.items())), (2, 50))):
        space = load_spec({"model": "lattice.homogenization", "inputs": order | fixed}).space
        assert Blocks.of_size(space, 100).block_shape == shape


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"kind": "double"}, "kind was plain and is now double"),
        ({"x": {"start": 1, "stop": 12, "num": 13}}, "x was 12 values from 1 m to 12 m and is now 13 values"),
        ({"y": [1, 2, 3, 4.5, 5, 6, 7, 8, 9, 10]}, "value 4 of y was 4 and is now 4.5"),
        ({"model": toys.fragile}, "its model is ripple, not fragile"),
    ],
)
def test_another_sweep_is_refused_with_the_difference(tmp_path, change, difference):
    before = toys.run(toys.spec(), tmp_path / "s.zarr").compute()
    with pytest.raises(ms.InputError, match=difference):
        toys.run(toys.spec(**change), tmp_path / "s.zarr")
    toys.assert_same(ms.open(tmp_path / "s.zarr"), before)
    replaced = toys.run(toys.spec(**change), tmp_path / "s.zarr", overwrite=True)
    toys.assert_same(replaced, toys.run(toys.spec(**change), tmp_path / "fresh.zarr"))


def test_a_finished_store_is_left_alone_however_the_spec_is_spelled(tmp_path, log):
    toys.run(toys.spec(), tmp_path / "s.zarr")
    log.unlink()
    stamps = {path: path.stat().st_mtime_ns for path in (tmp_path / "s.zarr").glob("[a-z]*/**/*")}
    respelled = toys.spec(x={"start": "1000 mm", "stop": "12 m", "step": "100 cm"}, kind="PLAIN")
    toys.run({**respelled, "title": "Another title"}, tmp_path / "s.zarr", workers=1, block_size=3)
    assert not log.exists()
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}


@pytest.mark.parametrize("overwrite", [False, True])
def test_other_peoples_files_are_never_touched(tmp_path, overwrite):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/thesis.tex").write_text("years of work")
    xr.Dataset({"v": ("x", [1])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = set(tmp_path.rglob("*"))
    for name in ("folder", "other.zarr", "folder/thesis.tex"):
        with pytest.raises(ms.InputError, match=r"not a metasweep store|is a file"):
            toys.run(toys.spec(), tmp_path / name, overwrite=overwrite)
        with pytest.raises(ms.InputError, match=r"not a metasweep store|is a file"):
            ms.open(tmp_path / name)
    assert set(tmp_path.rglob("*")) == before


def test_a_newer_format_is_refused(tmp_path):
    toys.run(toys.spec(), tmp_path / "s.zarr")
    root = tmp_path / "s.zarr/zarr.json"
    root.write_text(root.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(ms.InputError, match="Upgrade metasweep"):
        ms.open(tmp_path / "s.zarr")
