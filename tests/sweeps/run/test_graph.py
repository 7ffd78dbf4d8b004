"""`lazy` and `tasks`: a sweep in a user's own dask graphs."""

import dask
import numpy as np
import pytest
import toys
import xarray as xr
from commands import is_sound, status_of
from dask.utils import key_split
from distributed import Client, LocalCluster

import metasweep as ms
from metasweep.cluster.processes.executor import ProcessExecutor
from metasweep.cluster.threads import ThreadExecutor
from metasweep.sweeps.store import create

TOY = toys.spec(kind=["plain", "double"], x={"expr": "u * y"}, u=["1 m", "2 m", "3 m"]) | {"where": "y != 4"}
WIRES = {
    "model": "wires.plasma",
    "inputs": {"a": ["8 mm", "10 mm"], "wire_radius": {"start": "0.1 mm", "stop": "6 mm", "num": 30}},
}
OWN_MODULE = """
import metasweep as ms

SCALE = 3


@ms.model(outputs=["y"])
def triple(x):
    return SCALE * x
"""

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@pytest.fixture(scope="module")
def client():
    """With a worker in another process."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, worker_dashboard_address="127.0.0.1:0", **local
        ) as own,
        Client(own, set_as_default=False) as client,
    ):
        yield client


def assert_same_dataset(found, stored):
    """To the last bit, with the attributes of every variable."""
    found, stored = found.compute(), stored.compute()
    assert found.attrs.items() <= stored.attrs.items()
    xr.testing.assert_identical(found.drop_attrs(deep=False), stored.drop_attrs(deep=False))


@pytest.mark.parametrize("spec", [TOY, WIRES, {"model": toys.ripple, "inputs": {"x": 1, "y": 2}}])
@pytest.mark.parametrize("block_size", [None, 7])
def test_both_equal_a_run(spec, block_size, tmp_path):
    expected = toys.run(spec, tmp_path / "run.zarr")
    assert_same_dataset(ms.lazy(spec, block_size), expected)
    dask.compute(ms.tasks(spec, tmp_path / "tasks.zarr", block_size))
    toys.assert_same(ms.open(tmp_path / "tasks.zarr"), expected)
    assert is_sound(tmp_path / "tasks.zarr")
    assert ms.tasks(spec, tmp_path / "tasks.zarr") == []


@pytest.mark.slow
def test_both_equal_a_run_on_a_client(client, tmp_path):
    (tmp_path / "beside_the_spec.py").write_text(OWN_MODULE)
    (tmp_path / "own.toml").write_text('model = "beside_the_spec:triple"\n[inputs]\nx = [1, 2, 3]\n')
    for name, spec in {"wires": WIRES, "own": tmp_path / "own.toml"}.items():
        expected = ms.run(spec, tmp_path / f"{name}-run.zarr", client=client, progress=False)
        assert_same_dataset(client.compute(ms.lazy(spec, 7)).result(), expected)
        client.gather(client.compute(ms.tasks(spec, tmp_path / f"{name}.zarr", 7)))
        toys.assert_same(ms.open(tmp_path / f"{name}.zarr"), expected)


def test_a_run_shows_a_client_the_keys_that_tasks_have(client, tmp_path):
    keys = [task.key for task in ms.tasks(WIRES, tmp_path / "s.zarr", block_size=30)]
    assert [(key_split(key), key[1]) for key in keys] == [("wires.plasma", 0), ("wires.plasma", 1)]
    ms.run(WIRES, tmp_path / "s.zarr", client=client, progress=False)
    seen = client.run_on_scheduler(
        lambda dask_scheduler: [entry[0] for entry in dask_scheduler.transition_log]
    )
    assert {("wires.plasma", 0), ("wires.plasma", 1)} <= {(key_split(key), key[1]) for key in seen}


@pytest.mark.parametrize("executor", [ThreadExecutor, ProcessExecutor])
def test_an_executor_of_ours_is_a_scheduler_for_dask(executor, tmp_path):
    with executor(2) as workers:
        assert list(workers.map(pow, [2, 3], [3, 2])) == [8, 9]
        dask.compute(ms.tasks(TOY, tmp_path / "s.zarr", 20), scheduler=workers)
    toys.assert_same(ms.open(tmp_path / "s.zarr"), ms.lazy(TOY))


def test_a_run_finishes_a_store_that_tasks_began(tmp_path, log):
    first, *others = ms.tasks(toys.spec(), tmp_path / "s.zarr", block_size=30)
    assert len(others) == 3
    assert not toys.calls(log)
    first.compute()
    assert status_of(tmp_path / "s.zarr")["status"]["pending"] == 90
    assert [task.key[1] for task in ms.tasks(toys.spec(), tmp_path / "s.zarr")] == [1, 2, 3]
    found = toys.run(toys.spec(), tmp_path / "s.zarr")
    assert len(toys.calls(log)) == len(set(toys.calls(log))) == 120
    toys.assert_same(found, ms.lazy(toys.spec()))


def test_tasks_try_only_the_failed_points_again(tmp_path, log, monkeypatch):
    spec = toys.spec(toys.fragile, nx=4, ny=2)
    monkeypatch.setenv("TOY_FAIL", "3")
    dask.compute(ms.tasks(spec, tmp_path / "s.zarr", block_size=4))
    assert status_of(tmp_path / "s.zarr")["status"]["failed"] == 2
    monkeypatch.delenv("TOY_FAIL")
    log.unlink()
    dask.compute(ms.tasks(spec, tmp_path / "s.zarr"))
    assert toys.calls(log) == [(3, 1), (3, 2)]
    assert status_of(tmp_path / "s.zarr")["complete"]


def test_one_point_of_ten_billion_computes_one_block(log):
    spec = toys.spec(nx=100_000, ny=100_000, ratio={"expr": "x / y"}) | {"where": "ratio > 0"}
    ds = ms.lazy(spec, block_size=1000)
    assert ds.status.size == 10**10
    assert not toys.calls(log)
    point = ds.isel(x=54_321, y=777).compute()
    assert len(toys.calls(log)) == 1000
    assert point.wave == np.sin(54_322.0 + 7780)
    assert point.ratio == 54_322 / 778


def test_a_large_derived_input_is_as_in_a_store(tmp_path, monkeypatch):
    monkeypatch.setattr(create, "_LARGEST_DERIVED", 20)
    ds = ms.lazy(TOY)
    assert ds.x.chunks
    assert_same_dataset(ds, toys.run(TOY, tmp_path / "s.zarr"))


def test_a_persisted_dataset_answers_queries_without_computing_again(log):
    ds = ms.lazy(toys.spec()).persist()
    best = ds.metasweep.query("high", sort="wave", top=1)
    assert best.wave.item() == ds.wave.max()
    assert len(toys.calls(log)) == 120


def test_the_default_blocks_keep_a_design_s_frequencies_together():
    inputs = {
        "a": ["8 mm", "9 mm"],
        "wire_radius": "0.1 mm",
        "frequency": {"start": 1e9, "stop": 2e9, "num": 50},
    }
    assert ms.lazy({"model": "wires.permittivity", "inputs": inputs}).status.chunks == ((1, 1), (50,))


def test_bad_input_is_refused_and_nothing_is_changed(tmp_path):
    with pytest.raises(ms.InputError, match="block_size: 0 is not a number of points"):
        ms.lazy(TOY, block_size=0)
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(ms.InputError, match="holds files and is not a metasweep store"):
        ms.tasks(TOY, tmp_path)
    ms.tasks(TOY, tmp_path / "s.zarr")
    with pytest.raises(ms.InputError, match="holds a different sweep"):
        ms.tasks(WIRES, tmp_path / "s.zarr")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.zarr", "thesis.tex"]
