"""`submit`, `status` and `cancel` on a real Slurm."""

import dataclasses
import json
import math
import os
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from cluster_kit import assert_same, until, write_profile

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.run import driver_job
from metasweep.sweeps.run.choose_executor import load_site
from metasweep.sweeps.run.driver_job import drive
from metasweep.sweeps.run.options import Options
from metasweep.sweeps.run.submit import SubmittedRun
from metasweep.sweeps.spec.load import load_spec

pytestmark = pytest.mark.slow


@pytest.fixture
def status(sweep, capsys):
    def ask(*options):
        capsys.readouterr()
        main(["status", str(sweep.store), *options])
        text = capsys.readouterr().out
        return json.loads(text) if options else text

    return ask


def await_end(slurm, status):
    until(lambda: not slurm.jobs(), "the jobs to end")
    assert status("--json")["complete"], status()


def test_submit_freezes_the_sweep_and_gives_the_local_values(slurm, sweep, status, capsys):
    profile = write_profile(sweep.folder)
    slurm.set_partition("DOWN")
    assert sweep.call("submit", "--cluster", profile) == 0
    (job,) = slurm.jobs()
    assert f"Submitted job {job}." in capsys.readouterr().out
    until(lambda: f"Job {job} (slurm): queued (PartitionDown)" in status(), "the queue's reason")
    assert "not begun" in status()
    assert sweep.call("submit", "--cluster", profile) == 1
    assert f"has a job already: {job} is queued" in capsys.readouterr().err

    originals = {path: path.read_bytes() for path in (sweep.spec, sweep.module, profile)}
    for path in originals:
        path.write_text("no longer valid")
    slurm.set_partition("UP")
    await_end(slurm, status)
    sweep.assert_clean()
    found = status("--json")["job"]
    assert (found["id"], found["state"]) == (str(job), "ended")
    assert any("Wrote 24 points" in line for line in found["tail"])
    assert {path.suffix for path in sweep.store.glob("_sweep/*")} == {".json", ""}  # records, and the lock

    for path, content in originals.items():
        path.write_bytes(content)
    assert sweep.call("submit", "--cluster", profile) == 0
    assert "complete already" in capsys.readouterr().out
    assert not slurm.jobs()


def test_a_cancelled_run_resumes_and_outlives_a_cancelled_worker(slurm, sweep, status, capsys):
    profile = write_profile(sweep.folder)
    sweep.switch("hold")
    assert sweep.call("submit", "--cluster", profile) == 0
    sweep.held()
    until(lambda: sweep.done() >= 1, "a block")
    report = status()
    assert "of 8 blocks done, running" in report
    assert "(slurm): running\nWorker jobs: 1 running\nLog: " in report
    assert "  The driver started on" in report

    assert main(["cancel", str(sweep.store)]) == 0
    assert "Cancelled 2 job(s)" in capsys.readouterr().out
    assert not slurm.jobs()
    assert "(slurm): ended" in status()
    assert "Submit it again" in status()

    done = {int(path.parent.name) + 1 for path in sweep.store.glob("status/c/*/0")}
    sweep.forget_calls()
    assert sweep.call("submit", "--cluster", profile) == 0
    _, job = sweep.held()
    slurm("scancel", str(job))
    until(lambda: job not in slurm.jobs(), "the worker job to end")
    sweep.switch("hold", None)
    await_end(slurm, status)
    sweep.assert_clean()
    assert {x for x, _, _ in sweep.calls()} == set(range(1, 9)) - done


def test_submit_into_a_bucket_keeps_its_keys_out_of_every_file(slurm, sweep, status, s3):
    sweep.store = "s3://sweeps/queued.zarr"
    assert sweep.call("submit", "--cluster", write_profile(sweep.folder)) == 0
    await_end(slurm, status)
    assert_same(ms.open(sweep.store), sweep.clean)
    secret = os.environ["AWS_SECRET_ACCESS_KEY"].encode()
    assert not [path for path in sweep.folder.glob("jobs/*/*") if secret in path.read_bytes()]


@pytest.mark.filterwarnings("ignore::metasweep.PointWarning")
def test_the_tutorial_s_profile_gives_the_local_values(slurm, sweep, tmp_path, monkeypatch):
    example = Path(__file__).parents[2] / "examples" / "bed-of-nails"
    local = sweep.run_from_cache(example / "nails.toml")
    (tmp_path / "site.toml").write_text(
        (example / "site.toml").read_text() + 'folder = "jobs"\ninterface = "lo"\n'
    )
    monkeypatch.chdir(tmp_path)
    assert main(["submit", str(example / "nails.toml"), "--out", "nails.zarr", "--cluster", "site.toml"]) == 0
    until(lambda: not slurm.jobs(), "the jobs to end")
    assert_same(ms.open("nails.zarr"), local)


def driver_of(slurm, job):
    rows = slurm("scontrol", "listpids", str(job)).splitlines()[1:]
    processes = [psutil.Process(int(row.split()[0])) for row in rows]
    return next(process for process in processes if "metasweep.cli.driver" in process.cmdline())


@pytest.mark.parametrize("how", ["scancel", "kill"])
def test_a_driver_that_is_ended_from_outside_leaves_no_worker(slurm, sweep, status, how):
    blocked = write_profile(sweep.folder, directives='["--hold"]', driver="directives = []", jobs=2)
    assert sweep.call("submit", "--cluster", blocked) == 0
    driver = int(status("--json")["job"]["id"])
    until(lambda: len(slurm.jobs("PENDING")) == 2 and driver in slurm.jobs("RUNNING"), "the worker jobs")
    if how == "scancel":
        slurm("scancel", str(driver))
    else:  # it cannot clear up, so `cancel` must
        driver_of(slurm, driver).send_signal(signal.SIGKILL)
        until(lambda: driver not in slurm.jobs(), "the driver to end")
        assert "Worker jobs: 2 queued" in status()
        assert main(["cancel", str(sweep.store)]) == 0
    until(lambda: not slurm.jobs(), "the queue to empty")
    assert status("--json")["job"]["state"] == "ended"


def test_a_driver_near_its_walltime_hands_over(slurm, sweep, status):
    ms.run(sweep.spec, sweep.store, progress=False)  # to be overwritten, once
    sweep.spec.write_text(sweep.spec.read_text().replace(", 4, 5, 6, 7, 8", ""))
    sweep.switch("hold")
    profile = write_profile(sweep.folder, driver='lifetime = "1 s"')
    assert sweep.call("submit", "--cluster", profile, "--overwrite") == 0
    first = status("--json")["job"]
    until(lambda: int(first["id"]) not in slurm.jobs(), "the first driver to end")
    assert sweep.done() in (1, 2)
    sweep.switch("hold", None)
    await_end(slurm, status)
    assert_same(ms.open(sweep.store), sweep.clean.sel(x=[1, 2, 3]))
    last = status("--json")["job"]
    assert "This job's time is up" in Path(first["log"]).read_text()
    assert last["id"] != first["id"]


def test_drivers_that_have_workers_and_get_nothing_done_do_not_go_on_for_ever(slurm, sweep):
    sweep.spec.write_text(sweep.spec.read_text().replace("1, 2, 3, 4,", ""))
    sweep.switch("hold")
    site = load_site(write_profile(sweep.folder), sweep.store)
    run = SubmittedRun(load_spec(sweep.spec), site, Options(), [], idle_drivers=2)
    with pytest.MonkeyPatch.context() as patch:  # its time is up once a point has begun
        patch.setattr(
            driver_job,
            "time",
            SimpleNamespace(time=lambda: 1e9 * len(sweep.calls()), monotonic=time.monotonic),
        )
        with pytest.raises(ms.RunError, match="3 drivers in a row ran out of time"):
            drive(run, until=1)
    until(lambda: not slurm.jobs(), "the queue to empty")


def test_in_a_busy_queue_workers_keep_their_place_and_drivers_wait_for_max_wait(slurm, sweep, monkeypatch):
    slurm.set_partition("DOWN")
    site = load_site(write_profile(sweep.folder, max_wait='"1 h"'), sweep.store)
    run, workers = SubmittedRun(load_spec(sweep.spec), site, Options(), []), set()
    clock = SimpleNamespace(time=lambda: 1e9 * len(site.records.entries("worker")), monotonic=time.monotonic)
    monkeypatch.setattr(driver_job, "time", clock)  # a driver's time is up once there is a worker job
    for _ in range(5):
        record, waited = drive(run, until=1), run.waited
        run = SubmittedRun.load(Path(record["log"]).with_suffix(".order"))
        slurm("scancel", record["id"])
        workers |= set(slurm.jobs())
        assert run.waited > waited
    assert workers == set(map(int, run.passed_on))
    assert len(workers) == 1
    with pytest.raises(ms.RunError, match="there was no worker for 60 min"):
        drive(dataclasses.replace(run, waited=3600.0), until=math.inf)
    assert not slurm.jobs()
