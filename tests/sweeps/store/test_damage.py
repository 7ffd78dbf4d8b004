"""Damage is found, never reads as data, and costs only the blocks that it hit."""

import os
import shutil
import threading

import numpy as np
import pytest
import toys
import xarray as xr

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.store.health import store_status
from metasweep.sweeps.store.store import Store


def flip(path, position=None):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 if position is None else position // 8] ^= 1 << (position or 0) % 8
    path.write_bytes(content)


DAMAGE = {
    "flipped": flip,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "emptied": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "four zeros": lambda path: path.write_bytes(bytes(4)),  # the right checksum of nothing
    "missing": lambda path: path.unlink(),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "s.zarr"
    return path, toys.run(toys.spec(), path, block_size=40).compute()


@pytest.fixture
def store(clean, tmp_path):
    return shutil.copytree(clean[0], tmp_path / "s.zarr")


@pytest.mark.parametrize("kind", DAMAGE)
@pytest.mark.parametrize("chunk", ["wave/c/1/0", "powers/c/1/0/0", "status/c/1/0"])
def test_a_damaged_chunk(store, clean, log, capsys, kind, chunk):
    DAMAGE[kind](store / chunk)
    if (kind, chunk) == ("missing", "status/c/1/0"):
        ds = ms.open(store)
        assert (ds.status[4:8] == ms.Status.PENDING).all()
        assert ds.wave[4:8].isnull().all()
    else:
        with pytest.raises(ms.DamageError, match=f"{chunk} .*verify --repair"):
            ms.open(store).load()
    assert main(["verify", str(store)]) == 1
    assert chunk in capsys.readouterr().out
    assert main(["verify", str(store), "--repair"]) == 0
    assert main(["verify", str(store)]) == 0
    assert xr.open_zarr(store).wave[4:8].isnull().all()
    toys.assert_same(toys.run(toys.spec(), store), clean[1])
    assert {x for x, _ in toys.calls(log)} == {5, 6, 7, 8}


def test_no_flipped_bit_passes(store):
    path, source = store / "wave/c/0/0", Store(store)
    for position in np.random.default_rng(0).choice(8 * path.stat().st_size, 100, replace=False).tolist():
        flip(path, position)
        with pytest.raises(ms.DamageError):
            source.read("wave", 0)
        flip(path, position)


@pytest.mark.parametrize("kind", ["flipped", "emptied", "missing"])
@pytest.mark.parametrize("name", ["zarr.json", "x/c/0", "kind/c"])
def test_damaged_metadata_or_coordinates_are_restored_by_a_run(store, clean, log, kind, name):
    DAMAGE[kind](store / name)
    with pytest.raises(ms.DamageError, match="spec"):
        ms.open(store)
    assert main(["verify", str(store)]) == 1
    with pytest.raises(ms.InputError, match="different sweep"):
        toys.run(toys.spec(nx=13), store)
    toys.assert_same(toys.run(toys.spec(), store), clean[1])
    assert toys.calls(log) == []
    assert main(["verify", str(store)]) == 0


def test_an_arrays_own_metadata_is_repaired(store, clean):
    flip(store / "wave/zarr.json")
    toys.assert_same(ms.open(store), clean[1])
    assert [main(["verify", str(store), *flag]) for flag in ([], ["--repair"], [])] == [1, 0, 0]


def test_a_block_of_fill_values_is_stored_and_an_unwritten_one_is_no_zero(tmp_path):
    spec = {**toys.spec(), "where": "x > 4 m"}
    toys.run(spec, tmp_path / "s.zarr", block_size=40)
    assert (tmp_path / "s.zarr/phase/c/0/0").exists()
    assert main(["verify", str(tmp_path / "s.zarr")]) == 0
    for name in ("phase", "status"):
        (tmp_path / f"s.zarr/{name}/c/2/0").unlink()
    plain = xr.open_zarr(tmp_path / "s.zarr")
    assert np.isnan(plain.phase.values[8:].imag).all()
    assert (plain.status[8:] == ms.Status.PENDING).all()


def test_a_partial_file_is_no_block(store, clean):
    (store / "status/c/1/0").rename(store / "status/c/1/0.0123abcd.partial")
    assert Store(store).done().tolist() == [True, False, True]
    os.utime(store / "status/c/1/0.0123abcd.partial", (0, 0))
    toys.assert_same(toys.run(toys.spec(), store), clean[1])
    assert not list(store.rglob("*.partial"))


@pytest.mark.parametrize("kind", ["truncated", "emptied", "zeroed", "four zeros", "missing"])
@pytest.mark.parametrize("chunk", ["powers/c/1/0/0", "reason/c/1/0"])
def test_a_block_that_cannot_be_whole_is_computed_again(store, clean, log, capsys, caplog, kind, chunk):
    DAMAGE[kind](store / chunk)
    assert main(["status", str(store)]) == 1
    assert "2 of 3 blocks done, incomplete" in capsys.readouterr().out
    toys.assert_same(ms.run(toys.spec(), store), clean[1])
    assert f"computed again ({chunk} is missing, empty or cut short)" in caplog.text
    assert {x for x, _ in toys.calls(log)} == {5, 6, 7, 8}


def test_tasks_include_a_block_that_cannot_be_whole(store, clean):
    DAMAGE["emptied"](store / "status/c/1/0")
    (task,) = ms.tasks(toys.spec(), store)
    task.compute()
    toys.assert_same(ms.open(store), clean[1])


@pytest.mark.parametrize(
    ("form", "words"), [("zip", "zipped store.*unzip "), ("gztar", "packed store.*tar -xf ")]
)
def test_a_packed_store_is_told_apart(store, capsys, form, words):
    archive = shutil.make_archive(store, form, store.parent, store.name)
    for path in (archive, f"{archive}/{store.name}"):
        with pytest.raises(ms.InputError, match=words):
            ms.open(path)
        with pytest.raises(ms.InputError, match=words):
            toys.run(toys.spec(), path)
    assert [main([command, archive]) for command in ("status", "verify", "query")] == [2, 2, 2]
    assert capsys.readouterr().err.count("Unpack it first") == 3


def test_status_reads_many_blocks_at_once(store, monkeypatch):
    together, read = threading.Barrier(3, timeout=120), Store.read
    monkeypatch.setattr(Store, "read", lambda *given: (together.wait(), read(*given))[1])
    assert store_status(store)["status"]["ok"] == 120
