"""File systems whose locks do not cross nodes, whose nodes die, or whose files are busy."""

import os
import subprocess
import sys
from pathlib import Path

import dask
import pytest
import toys

import metasweep as ms
from metasweep.sweeps.run.choose_executor import choose_executor
from metasweep.sweeps.spec.load import load_spec
from metasweep.sweeps.store import leftovers, windows
from metasweep.sweeps.store.health import verify_store


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return toys.run(toys.spec(), tmp_path_factory.mktemp("clean") / "s.zarr").compute()


def before_renaming(monkeypatch, key, action):
    """Once, between the writing of a file and its getting its name."""
    rename, waiting = Path.replace, [action]

    def replace(partial, target):
        if Path(target).as_posix().endswith(key) and waiting:
            waiting.pop()(partial)
        return rename(partial, target)

    monkeypatch.setattr(Path, "replace", replace)
    return waiting


@pytest.mark.parametrize("first", ["run", "tasks"])
def test_a_second_run_leaves_the_first_one_s_files_in_flight(first, tmp_path, monkeypatch, clean):
    store = tmp_path / "s.zarr"
    monkeypatch.setattr("fcntl.flock", lambda *arguments: None)  # as another node sees Lustre's localflock

    def run_on_another_node(partial):
        probe = store / f"_sweep/probe-{leftovers.owned_name()}"
        probe.touch()
        with monkeypatch.context() as node:
            node.setattr("socket.gethostname", lambda: "another")
            node.setattr("psutil.pid_exists", lambda pid: False)
            toys.assert_same(toys.run(toys.spec(), store), clean)
            verify_store(store, repair=True)
        assert (partial.exists(), probe.exists()) == (True, True)

    waiting = before_renaming(monkeypatch, "wave/c/1/0", run_on_another_node)
    if first == "run":
        toys.run(toys.spec(), store, block_size=40, workers=1)
    else:
        dask.compute(ms.tasks(toys.spec(), store, block_size=40), scheduler="synchronous")
    assert not waiting
    toys.assert_same(ms.open(store), clean)


def test_only_the_files_of_ended_processes_are_cleared_away(tmp_path):
    store = tmp_path / "s.zarr"
    ms.tasks(toys.spec(), store)
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    live = leftovers.owned_name()
    dead = live.replace(f"-{os.getpid()}-", f"-{ended.pid}-")
    files = {
        name: [store / f"wave/0.{name}.partial", store / f"_sweep/probe-{name}"] for name in (live, dead)
    }
    for path in (*files[live], *files[dead]):
        path.touch()
    toys.run(toys.spec(), store)
    assert [path.exists() for path in (*files[live], *files[dead])] == [True, True, False, False]


def test_a_partial_file_that_an_older_release_takes_away_is_written_again(tmp_path, monkeypatch, clean):
    waiting = before_renaming(monkeypatch, "wave/c/1/0", Path.unlink)
    toys.assert_same(toys.run(toys.spec(), tmp_path / "s.zarr", block_size=40), clean)
    assert not waiting


def test_a_busy_file_is_waited_for_and_a_forbidden_one_is_named(tmp_path, monkeypatch, clean):
    def deny(partial, *target):
        raise PermissionError(13, "Access is denied", str(partial))

    in_store, in_export = (before_renaming(monkeypatch, key, deny) for key in ("wave/c/1/0", "s.csv"))
    ds = toys.run(toys.spec(), tmp_path / "s.zarr", block_size=40)
    ds.metasweep.export(tmp_path / "s.csv")
    toys.assert_same(ds, clean)
    assert (in_store, in_export, (tmp_path / "s.csv").exists()) == ([], [], True)

    monkeypatch.setattr(windows, "_PAUSES", (0, 0))
    monkeypatch.setattr(Path, "replace", deny)
    with pytest.raises(ms.RunError, match="Access is denied"):
        toys.run(toys.spec(), tmp_path / "t.zarr")


def test_a_chunk_that_another_host_may_write_is_on_the_disk_before_it_has_its_name(tmp_path, monkeypatch):
    tasks, flushed = ms.tasks(toys.spec(), tmp_path / "s.zarr", block_size=40), {}

    def note(descriptor):
        facts = os.fstat(descriptor)
        assert Path(f"/proc/self/fd/{descriptor}").readlink().suffix == ".partial"
        flushed[facts.st_ino] = facts.st_size

    monkeypatch.setattr(os, "fsync", note)
    dask.compute(tasks, scheduler="synchronous")
    chunks = [path.stat() for path in tmp_path.glob("s.zarr/*/c/1/0") if path.is_file()]
    assert len(chunks) > 3
    assert all(flushed[chunk.st_ino] == chunk.st_size for chunk in chunks)

    profile = {"system": "slurm", "cores": 1, "memory": "1 GB", "walltime": "1 h"}
    places = [{"cluster": profile}, {"scheduler": "tcp://127.0.0.1:1"}, {"cluster": "local"}, {}]
    executors = [choose_executor(load_spec(toys.spec()), tmp_path, **place) for place in places]
    assert [executor.on_other_hosts for executor in executors] == [True, True, False, False]
