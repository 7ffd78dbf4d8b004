"""`run --cluster PROFILE` on a real Slurm."""

import os
import signal
import subprocess

import psutil
import pytest
from cluster_kit import BUILT_IN, assert_same, is_gone, is_loopback, listening, until, write_profile

import metasweep as ms
from metasweep.cluster.batch.scaler import BatchExecutor

pytestmark = pytest.mark.slow

LIVE = ("PENDING", "RUNNING")


def test_slurm_listens_on_loopback_only(slurm):
    sockets = subprocess.run(["ss", "-Hltnp"], capture_output=True, text=True, check=True).stdout.splitlines()
    own = [line.split()[3] for line in sockets if any(f"pid={d.pid}," in line for d in slurm.hosts.daemons)]
    assert len(own) == 2
    assert all(is_loopback(address.rpartition(":")[0]) for address in own)


def test_a_built_in_model_gives_the_local_values(slurm, tmp_path):
    profile = {"system": "slurm", "cores": 2, "memory": "1 GB", "walltime": "20 min"}  # and no interface
    local = ms.run(BUILT_IN, tmp_path / "local.zarr", progress=False)
    assert (local.status == ms.Status.OK).all()
    assert_same(ms.run(BUILT_IN, tmp_path / "queue.zarr", cluster=profile, progress=False), local)
    assert not slurm.jobs(*LIVE)


def test_a_job_cancelled_mid_run_is_replaced(slurm, sweep):
    sweep.switch("hold")
    driver = sweep.start("--cluster", write_profile(sweep.folder, setup='["echo set up $SLURM_JOB_ID"]'))
    pid, job = sweep.held()

    (keys,) = sweep.folder.glob("jobs/*/keys-*")
    assert keys.stat().st_mode & 0o777 == 0o600
    assert keys.parent.stat().st_mode & 0o777 == 0o700
    worker = psutil.Process(pid)
    ports = listening(psutil.Process(driver.pid)) + listening(worker.parent().parent())
    assert len(ports) == 4
    assert all(is_loopback(port.ip) for port in ports)

    with pytest.MonkeyPatch.context() as patch:  # a second run, from a node that does not see the lock
        patch.setattr("fcntl.flock", lambda *arguments: None)
        with pytest.raises(ms.RunError, match="is in use by a run on"):
            ms.run(sweep.spec, sweep.store, cluster=sweep.folder / "site.toml")
    assert (slurm.jobs(*LIVE), keys.exists()) == ([job], True)

    slurm("scancel", str(job))
    until(lambda: is_gone(pid), "the worker to end")
    sweep.switch("hold", None)
    assert sweep.finish() == 0, sweep.output()
    sweep.assert_clean()
    assert f"Job {job} ended early" in sweep.output()
    assert len(sweep.calls()) <= 8 + 2  # only its blocks in flight were lost
    assert not slurm.jobs(*LIVE)
    assert {path.suffix for path in keys.parent.iterdir()} == {".log"}
    assert any(f"set up {job}" in log.read_text() for log in keys.parent.iterdir())


def test_workers_retire_and_are_replaced_without_losing_a_block(slurm, sweep, capsys):
    sweep.spec.write_text(sweep.spec.read_text().replace(", 4, 5, 6, 7, 8", ""))
    sweep.switch("slow", 1.5)  # a block outlasts a worker's lifetime
    assert sweep.call("run", "--cluster", write_profile(sweep.folder, lifetime='"1 s"', jobs=2)) == 0
    assert_same(ms.open(sweep.store), sweep.clean.isel(x=slice(3)))
    assert [x for x, _, _ in sweep.calls()] == [1, 2, 3]
    assert len({job for _, _, job in sweep.calls()}) > 1
    assert len(list(sweep.folder.glob("jobs/*/worker-*.log"))) > 2
    assert "ended early" not in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_queued_run_says_so_and_an_interrupt_leaves_no_job(slurm, sweep, number):
    slurm.set_partition("DOWN")
    driver = sweep.start("--cluster", write_profile(sweep.folder, jobs=2))
    until(lambda: len(slurm.jobs()) == 2, "two jobs")
    if number == signal.SIGINT:
        until(lambda: "2 job(s) queued (PartitionDown)" in sweep.output(), "a word on the wait")
        first = slurm.jobs()[0]
        slurm("scancel", str(first))
        until(lambda: len(set(slurm.jobs()) - {first}) == 2, "a job in place of the cancelled one")
        until(lambda: "cancelled before it started" in sweep.output(), "a word on the cancelled job")
    os.kill(driver.pid, number)
    assert sweep.finish() == 1
    assert "Interrupted" in sweep.output()
    assert "Traceback" not in sweep.output()
    assert not slurm.jobs()
    assert not sweep.store.exists()
    assert not list(sweep.folder.glob("jobs/*/*"))


def test_a_run_gives_up_on_a_queue_that_starts_nothing(slurm, sweep, capsys):
    slurm.set_partition("DOWN")
    assert sweep.call("run", "--cluster", write_profile(sweep.folder, max_wait='"2 s"')) == 1
    assert "there was no worker for 2 s" in capsys.readouterr().err
    assert not slurm.jobs()


@pytest.mark.parametrize("command", ["run", "submit"])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"queue": '"no such"'}, "invalid partition specified: no such"),
        ({"cores": 999}, "allocation failure"),
    ],
)
def test_the_queue_s_own_refusal_is_shown(slurm, sweep, capsys, command, keys, words):
    assert sweep.call(command, "--cluster", write_profile(sweep.folder, **keys)) == 1
    assert words in capsys.readouterr().err
    assert not slurm.jobs()
    assert not sweep.store.exists()


def test_jobs_that_keep_failing_end_the_run_with_their_log(slurm, sweep, capsys):
    setup = '["echo no such module >&2", "exit 1"]'
    profile = write_profile(sweep.folder, setup=setup, folder=r"'back\slash'")
    assert sweep.call("run", "--cluster", profile) == 1
    message = capsys.readouterr().err.partition("Error:")[2]
    assert "3 worker jobs in a row came to nothing" in message
    assert "no such module" in message
    assert not slurm.jobs(*LIVE)


def test_a_range_of_jobs_follows_the_work(slurm, sweep, monkeypatch):
    monkeypatch.setattr("metasweep.cluster.batch.scaler._WORTH_A_JOB", 1.0)
    sweep.switch("hold")
    counts, plain_watch = [], BatchExecutor.check_health

    def watch(executor):
        plain_watch(executor)
        counts.append(len(slurm.jobs(*LIVE)))
        if len({job for x, _, job in sweep.calls() if x > 2}) == 2 and (sweep.folder / "hold").exists():
            sweep.switch("hold", None)

    monkeypatch.setattr(BatchExecutor, "check_health", watch)
    assert sweep.call("run", "--cluster", write_profile(sweep.folder, jobs="{ min = 1, max = 2 }")) == 0
    sweep.assert_clean()
    assert next(filter(None, counts)) == 1
    assert max(counts) == 2
