"""Whatever happens to a run, the same command finishes it, and finished blocks are not done again."""

import contextlib
import json
import os
import signal
import time
from pathlib import Path

import filelock
import numpy as np
import pytest
import toys
import victim
from commands import is_sound

import metasweep as ms
from metasweep.cli.main import main

pytestmark = pytest.mark.slow

CLEAN = ms.evaluate(toys.ripple, x=np.arange(1.0, 9), y=np.arange(1.0, 7))


def resume_and_check(folder, log):
    """Returns the number of points that were done before."""
    done = set()
    if (folder / "s.zarr/zarr.json").exists():
        part = ms.open(folder / "s.zarr").compute()
        ok = part.status == ms.Status.OK
        assert (ok | (part.status == ms.Status.PENDING)).all()
        np.testing.assert_array_equal(part.wave, CLEAN.wave.where(ok))
        assert not part.high.where(~ok, False).any()
        done = {(x + 1, y + 1) for x, y in np.argwhere(ok.values)}
    log.unlink(missing_ok=True)
    assert main([*victim.arguments(folder), "--workers", "3"]) == 0
    assert sorted(toys.calls(log)) == sorted({(x, y) for x in range(1, 9) for y in range(1, 7)} - done)
    toys.assert_same(ms.open(folder / "s.zarr"), CLEAN)
    assert is_sound(folder / "s.zarr")
    assert not list(folder.rglob("*.partial"))
    return len(done)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_sigkill_at_twenty_seeded_steps(tmp_path, log):
    rng = np.random.default_rng(5)
    steps = [
        *rng.choice(np.arange(1, 17), 8, replace=False),
        *rng.choice(np.arange(17, 70), 12, replace=False),
    ]
    kept = []
    for step in steps:
        process = victim.start(tmp_path / str(step), "killed", after=step)
        process.join()
        assert process.exitcode == -signal.SIGKILL
        kept.append(resume_and_check(tmp_path / str(step), log))
    assert min(kept) == 0
    assert len(set(kept)) > 3


def test_sigkill_from_outside_at_seeded_times(tmp_path, log):
    for number, delay in enumerate(np.random.default_rng(6).uniform(0, 0.5, 6)):
        process = victim.start(tmp_path / str(number), sleep=0.05)
        time.sleep(delay)
        process.kill()
        process.join()
        resume_and_check(tmp_path / str(number), log)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_blocks_under_way(tmp_path, log, stop):
    process = victim.start(tmp_path, sleep=1.0)
    wait_for((tmp_path / "s.zarr/status/c/0/0").exists)
    os.kill(process.pid, stop)
    process.join()
    assert process.exitcode == 1
    assert victim.errors(tmp_path).startswith("Interrupted.")
    assert 0 < resume_and_check(tmp_path, log) < 48


@pytest.mark.parametrize(("fate", "after"), [("full", 2), ("full", 9), ("full", 45), ("size limit", 2000)])
def test_a_full_disk(tmp_path, log, fate, after):
    process = victim.start(tmp_path, fate, after)
    process.join()
    assert process.exitcode == 1
    assert "no room left" in victim.errors(tmp_path)
    assert "Traceback" not in victim.errors(tmp_path)
    assert (resume_and_check(tmp_path, log) > 0) == (after == 45)


def test_status_works_during_a_run_and_a_second_run_is_turned_away(tmp_path, log, capsys):
    process = victim.start(tmp_path, sleep=0.5)
    wait_for((tmp_path / "s.zarr/status/c/0/0").exists)
    os.kill(process.pid, signal.SIGSTOP)
    try:
        assert main(["status", str(tmp_path / "s.zarr"), "--json"]) == 1
        found = json.loads(capsys.readouterr().out)
        assert str(process.pid) in found["running"]
        assert found["status"]["ok"] == 48 - found["status"]["pending"] == 6 * found["blocks_done"]
        assert main(victim.arguments(tmp_path)) == 1
        assert f"in use by process {process.pid}" in capsys.readouterr().err
    finally:
        os.kill(process.pid, signal.SIGCONT)
    process.join()
    assert resume_and_check(tmp_path, log) == 48


def test_two_runs_started_together(tmp_path, log):
    processes = [victim.start(tmp_path, sleep=0.05) for _ in range(2)]
    for process in processes:
        process.join()
    assert sorted(process.exitcode for process in processes) in ([0, 0], [0, 1])
    assert resume_and_check(tmp_path, log) == 48


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*args, **kwargs):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)


@pytest.mark.parametrize("rival", [{}, {"kind": "double"}])
def test_without_locks_the_claim_decides(tmp_path, monkeypatch, no_locks, rival):
    """The rival makes the store in the moment after this run has found none."""
    link, rivals = os.link, []

    def too_late(draft, claim):  # a link makes a file only if there is none
        monkeypatch.setattr(os, "link", link)
        content = Path(draft).read_bytes()
        rivals.append(toys.run(toys.spec(**rival), tmp_path / "s.zarr", block_size=20))
        Path(draft).write_bytes(content)
        link(draft, claim)

    monkeypatch.setattr(os, "link", too_late)
    with pytest.raises(ms.InputError, match="another sweep") if rival else contextlib.nullcontext():
        toys.run(toys.spec(), tmp_path / "s.zarr", block_size=7)
    assert len(rivals) == 1
    toys.assert_same(ms.open(tmp_path / "s.zarr"), toys.run(toys.spec(**rival), tmp_path / "clean.zarr"))


def test_a_file_system_without_locks(tmp_path, no_locks):
    assert (toys.run(toys.spec(), tmp_path / "s.zarr").status == ms.Status.OK).all()
