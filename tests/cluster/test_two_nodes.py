"""Slurm and Grid Engine, each with a head and two nodes: the commands, and the troubles of a real site."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from cluster_kit import assert_same, is_gone, until
from queues import ADDRESSES

import metasweep as ms

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::metasweep.PointWarning")]
only_slurm = pytest.mark.parametrize("site", ["slurm"], indirect=True)
only_sge = pytest.mark.parametrize("site", ["sge"], indirect=True)


def submit(sweep, profile, *options):
    status, output = sweep.ask(*sweep.arguments("submit", "--cluster", profile, *options))
    assert status == 0, output
    return int(re.search(r"Submitted job (\d+)", output)[1])


def await_end(site, sweep):
    until(lambda: not site.jobs(), "the jobs to end")
    status, output = sweep.ask("status", sweep.store)
    assert status == 0, output


def held_by_host(site, sweep):
    """Wait until each node has a held block, and return the (process, job) of one on each."""
    sweep.held()

    def find():
        found = {site.hosts.host_of(pid): (pid, job) for x, pid, job in sweep.calls() if x > 2}
        return found if found.keys() == {"n1", "n2"} else None

    return until(find, "a held block on each node")


def logs(sweep, role):
    return sorted(sweep.folder.glob(f"jobs/*/{role}-*.log"))


def own_name(site):
    return {"slurm": '["--job-name=mysweep"]', "sge": '["-N mysweep"]'}[site.system]


def test_submit_status_and_cancel_follow_jobs_that_the_user_has_named(site, sweep, monkeypatch):
    monkeypatch.setenv("SBATCH_PARTITION", "other")  # which is down
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    monkeypatch.setenv("SQUEUE_STATES", "all")
    monkeypatch.setenv("SCANCEL_PARTITION", "other")
    queue = '"main"' if site.system == "slurm" else '"all.q"'
    profile = site.profile(sweep.folder, queue=queue, cores=2, jobs=2, directives=own_name(site))
    sweep.switch("hold")
    driver = submit(sweep, profile)
    workers = held_by_host(site, sweep)
    until(lambda: sweep.done() == 2, "two blocks")
    assert site.jobs() == sorted([driver, *(job for _, job in workers.values())])

    status, output = sweep.ask("status", sweep.store)
    assert status == 1
    assert "2 of 8 blocks done, running" in output
    assert f"Job {driver} ({site.system}): running\nWorker jobs: 2 running\n" in output
    assert "has a job already" in sweep.ask(*sweep.arguments("submit", "--cluster", profile))[1]

    assert sweep.ask("cancel", sweep.store)[1].startswith("Cancelled 3 job(s)")
    assert not site.jobs()
    assert {path.suffix for path in sweep.folder.glob("jobs/*/*")} == {".log"}  # and no key
    assert len(logs(sweep, "worker")) == 2
    until(lambda: all(is_gone(pid) for pid, _ in workers.values()), "the processes to end")

    sweep.switch("hold", None)
    sweep.forget_calls()
    submit(sweep, profile)
    await_end(site, sweep)
    sweep.assert_clean()
    assert [x for x, _, _ in sweep.calls()] == [3, 4, 5, 6, 7, 8]


def test_a_store_on_a_node_s_own_disk_is_refused(site, sweep, tmp_path):
    (tmp_path / "own").mkdir()
    sweep.store = tmp_path / "own" / "out.zarr"
    for node in ("n1", "n2"):
        site.hosts.run(node, "mount", "-t", "tmpfs", "tmpfs", sweep.store.parent)
    try:
        submit(sweep, site.profile(sweep.folder))
        until(lambda: not site.jobs(), "the driver to end")
        assert not any(site.hosts.run(node, "ls", sweep.store.parent) for node in ("n1", "n2"))
    finally:
        for node in ("n1", "n2"):
            site.hosts.run(node, "umount", sweep.store.parent)
    status, output = sweep.ask("status", sweep.store)
    assert status == 1
    assert re.search("the driver on n[12] does not see the store", output)
    assert not sweep.calls()


@only_slurm
def test_a_submitted_full_wave_sweep_equals_the_local_run(site, sweep):
    (sweep.folder / "rings.toml").write_text(sweep.ask("init", "printed.passband")[1])
    local = sweep.run_from_cache(sweep.folder / "rings.toml")
    assert np.isfinite(local.band_lower).sum() > 100
    sweep.spec, sweep.block_size = sweep.folder / "rings.toml", None
    submit(sweep, site.profile(sweep.folder, cores=2, jobs=2))
    await_end(site, sweep)
    assert_same(ms.open(sweep.store), local)


@only_slurm
def test_a_head_named_on_loopback_and_nodes_whose_clocks_are_behind(site, sweep):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    setup = f'["export LD_PRELOAD={library} FAKETIME=-120s FAKETIME_DONT_FAKE_MONOTONIC=1"]'
    site.hosts.name_hosts("head", head="127.0.1.1")
    try:
        sweep.start("--cluster", site.profile(sweep.folder, setup=setup))
        assert sweep.finish() == 0, sweep.output()
    finally:
        site.hosts.name_hosts("head")
    sweep.assert_clean()
    assert len(logs(sweep, "worker")) == 1


@only_slurm
def test_a_controller_that_is_down_at_the_hand_over_is_tried_again(site, sweep):
    sweep.spec.write_text(sweep.spec.read_text().replace("1, 2, 3, 4, 5, 6, 7, 8", "3, 4"))
    sweep.switch("hold")
    # The driver's lifetime is over at once, so it hands over after its first block.
    quick = site.hosts.home / "quick.conf"  # a command gives up on the controller after 2 s, not 10
    quick.write_text((site.hosts.home / "slurm.conf").read_text() + "MessageTimeout=2\n")
    profile = site.profile(sweep.folder, driver='lifetime = "1 s"', setup=f'["export SLURM_CONF={quick}"]')
    submit(sweep, profile)
    sweep.held()
    site.hosts.stop(site.controller)
    try:
        sweep.switch("hold", None)
        until(lambda: "will be tried again" in logs(sweep, "driver")[0].read_text(), "a failed hand-over")
    finally:
        site.start_controller()
    await_end(site, sweep)
    assert_same(ms.open(sweep.store), sweep.clean.sel(x=[3, 4]))
    assert len(logs(sweep, "driver")) > 1


@only_sge
def test_points_that_outlast_the_timing_sample_and_a_driver_are_each_computed_once(site, sweep):
    sweep.spec.write_text(f'model = "{sweep.module.stem}:steered"\n[inputs]\nx = [1, 2, 3]\ny = 1\n')
    sweep.switch("slow", 3)
    sweep.block_size = None
    submit(sweep, site.profile(sweep.folder, driver='lifetime = "1 s"'))
    await_end(site, sweep)
    assert_same(ms.open(sweep.store), sweep.clean.sel(x=[1, 2, 3], y=1))
    assert sorted(x for x, _, _ in sweep.calls()) == [1, 2, 3]
    assert len(logs(sweep, "driver")) > 1


@only_sge
def test_another_user_sees_no_key_and_the_jobs_reach_their_bucket(site, sweep, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    address, secret = f"http://{ADDRESSES['head']}:5000", "dummy-secret-key"
    settings = {"ENDPOINT_URL": address, "ACCESS_KEY_ID": "DUMMYKEYID", "SECRET_ACCESS_KEY": secret}
    for name, value in (settings | {"REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("LICENCE_TOKEN", secret)
    moto = site.hosts.start("head", sys.executable, "-m", "moto.server", "--host", ADDRESSES["head"])
    defaults = site.root / "default/common/sge_request"
    defaults.write_text("-V\n")  # as many sites have it
    try:
        site.hosts.wait_for(lambda: ":5000" in site("ss", "-Hltn"), "moto")
        make_bucket = f"import urllib.request as u; u.urlopen(u.Request('{address}/sweeps', method='PUT'))"
        site(sys.executable, "-c", make_bucket)
        sweep.store = "s3://sweeps/queued.zarr"
        sweep.switch("hold")
        submit(sweep, site.profile(sweep.folder, setup='["test -n \\"$LICENCE_TOKEN\\" || exit"]'))
        sweep.held()
        shown = site("setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "qstat", "-j", "*")
        assert shown.count("env_list:") == 2  # the driver's, and the worker's
        assert secret not in shown
        assert "DUMMYKEYID" not in shown
        sweep.switch("hold", None)
        await_end(site, sweep)
    finally:
        defaults.unlink()
        site.hosts.stop(moto)
    files = [path for path in (*sweep.folder.rglob("*"), *site.root.rglob("*")) if path.is_file()]
    assert not [path for path in files if secret.encode() in path.read_bytes()]


LEAK = """
import metasweep as ms
kept = []

@ms.model(outputs=["y"])
def leaky(x):
    import numpy
    kept.append(numpy.empty(2**30, numpy.uint8))
    return 2 * x
"""


@only_sge
def test_a_worker_that_leaks_up_to_the_job_s_limit_is_replaced(site, sweep):
    (sweep.folder / "leak.py").write_text(LEAK)
    sweep.spec.write_text('model = "leak:leaky"\n[inputs]\nx = { start = 0, stop = 23, step = 1 }\n')
    sweep.start("--cluster", site.profile(sweep.folder, directives='["-l h_vmem=8G"]'))
    assert sweep.finish() == 0, sweep.output()
    assert ms.open(sweep.store).y.values.tolist() == list(range(0, 48, 2))


@only_sge
def test_a_waiting_job_is_followed_although_qstat_hides_it_by_default(site, sweep):
    defaults = site.root / "default/common/sge_qstat"
    defaults.write_text("-s rs -u $user\n")  # the example in its manual
    try:
        driver = submit(sweep, site.profile(sweep.folder, directives='["-h"]'))
        assert f"Job {driver} (sge): queued (held)" in sweep.ask("status", sweep.store)[1]
        assert sweep.ask("cancel", sweep.store)[1].startswith("Cancelled 1 job(s)")
    finally:
        defaults.unlink()
    assert not site.jobs()


@only_sge
def test_a_job_in_error_is_not_waited_for(site, sweep):
    sweep.start("--cluster", site.profile(sweep.folder, directives='["-i /no/such/input"]'))
    assert sweep.finish() == 1
    assert re.search(
        r"3 worker jobs in a row came to nothing.*cannot start: .*/no/such/input", sweep.output()
    )
    until(lambda: not site.jobs(), "the queue to empty")


def test_a_run_outlives_a_node_that_is_cut_off(site, sweep, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP", "11s")  # the least that dask takes
    profile = site.profile(sweep.folder, cores=2, jobs=2)
    sweep.switch("hold")
    sweep.start("--cluster", profile, constants={"cluster.batch.scaler._OUT_OF_REACH": 0})
    pid, job = held_by_host(site, sweep)["n1"]
    lost = {x for x, _, own in sweep.calls() if own == job and x > 2}
    site.spoilt = True
    site.hosts.cut_off("n1")
    until(lambda: f"Job {job} is out of reach" in sweep.output(), "the job to be given up")
    until(lambda: is_gone(pid), "the cut-off worker to end by itself")
    assert len(site.jobs()) <= 2
    sweep.switch("hold", None)
    assert sweep.finish() == 0, sweep.output()
    sweep.assert_clean()
    assert lost <= {x for x, _, own in sweep.calls() if own != job}
    assert "Traceback" not in sweep.output()
