"""Worker processes, a scheduler by its address, and a client of the user's own."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from cluster_kit import BUILT_IN, PATIENCE, assert_same, is_gone, listening, until
from distributed import Client, Security

import metasweep as ms
from metasweep.cluster.dask_cluster.client import ClientExecutor
from metasweep.cluster.dask_cluster.local import LocalClusterExecutor
from metasweep.cluster.dask_cluster.tls_keys import new_keys, read_keys
from metasweep.sweeps.run import worker_checks
from metasweep.sweeps.run.task_window import run_calls
from metasweep.sweeps.spec.load import load_spec

pytestmark = pytest.mark.slow

SCRIPT = """
import os, sys, threadpoolctl
import metasweep as ms
import neighbour

print("the script runs")

@ms.model(outputs=["total", "threads", "pid"])
def mine(x):
    import numba
    blas = max(library["num_threads"] for library in threadpoolctl.threadpool_info())
    return neighbour.double(x), max(blas, numba.config.NUMBA_NUM_THREADS), os.getpid()

ds = ms.run({"model": mine, "inputs": {"x": [1, 2, 3]}}, "out.zarr", cluster="local", workers=1)
print(ds.total.values.tolist(), ds.threads.values.tolist(), os.getpid() in ds.pid.values)
"""


def test_local_processes_need_no_main_guard_and_have_one_thread_each(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/script.py").write_text(SCRIPT)
    (tmp_path / "code/neighbour.py").write_text("def double(x):\n    return 2 * x\n")
    wide = os.environ | {f"{name}_NUM_THREADS": "2" for name in ("OMP", "OPENBLAS", "NUMBA")}
    command = [sys.executable, "code/script.py"]
    done = subprocess.run(command, cwd=tmp_path, env=wide, capture_output=True, text=True, timeout=PATIENCE)
    assert done.stdout == "the script runs\n[2.0, 4.0, 6.0] [1.0, 1.0, 1.0] False\n", done.stderr
    assert "dashboard: http://127.0.0.1:" in done.stderr
    assert "Traceback" not in done.stderr
    assert "Warning" not in done.stderr


def test_a_killed_worker_costs_only_its_blocks(sweep):
    sweep.switch("hold")
    driver = sweep.start("--cluster", "local", "--workers", 2)
    pid, _ = sweep.held()
    family = psutil.Process(driver.pid).children(recursive=True)
    assert {port.ip for port in listening(psutil.Process(driver.pid))} == {"127.0.0.1"}
    os.kill(pid, signal.SIGKILL)
    until(lambda: is_gone(pid), "the worker to end")
    sweep.switch("hold", None)
    assert sweep.finish() == 0, sweep.output()
    sweep.assert_clean()
    assert 8 < len(sweep.calls()) <= 8 + 2
    assert "Traceback" not in sweep.output()
    until(lambda: all(is_gone(process.pid) for process in family), "every process to end")


def test_a_point_that_kills_its_process_is_named_and_the_rest_go_on(sweep, caplog):
    sweep.switch("poison")
    assert sweep.call("run", "--cluster", "local", "--workers", 1) == 1
    assert "The point x = 2.0, y = 1.0 has failed: its process was killed (signal 9)" in caplog.text
    found = ms.open(sweep.store)
    assert (found.status == ms.Status.FAILED).sum() == 1
    assert_same(found.total, sweep.clean.total.where((found.x != 2) | (found.y != 1)))

    sweep.switch("poison", None)
    assert sweep.call("run") == 0
    sweep.assert_clean()


def test_a_cluster_of_ours_refuses_a_client_without_its_keys():
    with LocalClusterExecutor(1) as executor, new_keys() as other_keys:
        (address,) = executor.addresses
        assert address.startswith("tls://127.0.0.1:")
        assert executor.keys.stat().st_mode & 0o777 == 0o600
        assert list(run_calls(executor, "sum", [("sum", lambda: 1 + 1)])) == [("sum", 2)]
        ours, theirs = read_keys(executor.keys), read_keys(other_keys)
        with Client(address, security=ours, set_as_default=False) as client:
            (worker,) = client.nthreads()
        assert worker.startswith("tls://127.0.0.1:")

        clients = set(executor.client.cluster.scheduler.clients)
        trusting = Security(  # it trusts the scheduler, so that only the scheduler can refuse
            tls_ca_file=ours.tls_ca_file,
            tls_client_cert=theirs.tls_client_cert,
            tls_client_key=theirs.tls_client_key,
        )
        for target, security in ((address.replace("tls", "tcp"), None), (address, trusting)):
            with pytest.raises(OSError):
                Client(target, security=security, timeout=2, set_as_default=False)
        assert set(executor.client.cluster.scheduler.clients) <= clients

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(executor.dashboard, timeout=PATIENCE) as page:
            assert b"Dask" in page.read()
    assert not executor.keys.exists()


class Borrowed:
    """A cluster as dask's own commands start it, behind TLS."""

    def __init__(self, stack, folder):
        self.stack, self.file = stack, folder / "scheduler.json"
        self.keys = stack.enter_context(new_keys(folder))
        self.tls = [f"--tls-{name}={self.keys}" for name in ("ca-file", "cert", "key")]
        self.log = stack.enter_context((folder / "log").open("w"))
        self.scheduler = self.dask("scheduler", "--port=0")
        until(lambda: self.file.exists() and self.file.read_text().endswith("}"), "the scheduler")
        self.address = json.loads(self.file.read_text())["address"]
        self.client = Client(self.address, security=read_keys(self.keys), set_as_default=False)
        stack.callback(self.client.close)

    def dask(self, role, *options):
        command = [sys.executable, "-P", "-m", f"distributed.cli.dask_{role}", *options, *self.tls]
        command += ["--host=127.0.0.1", "--protocol=tls", f"--scheduler-file={self.file}"]
        command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        process = subprocess.Popen(command, stdout=self.log, stderr=self.log)
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def add_worker(self):
        return self.dask("worker", "--no-nanny", "--nthreads=1", "--memory-limit=0")


@pytest.fixture(scope="module")
def _borrowed(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Borrowed(stack, tmp_path_factory.mktemp("dask"))


@pytest.fixture
def borrowed(_borrowed):
    """With two workers."""
    for _ in range(2 - len(_borrowed.client.nthreads())):
        _borrowed.add_worker()
    _borrowed.client.wait_for_workers(2, timeout=PATIENCE)
    return _borrowed


def test_a_client_of_the_user_s_gives_the_local_values_and_is_left_as_it_was(borrowed, tmp_path):
    local = ms.run(BUILT_IN, tmp_path / "local.zarr", progress=False)
    assert_same(ms.run(BUILT_IN, tmp_path / "dask.zarr", client=borrowed.client, progress=False), local)
    until(lambda: not borrowed.client.who_has(), "the results to be dropped")
    assert borrowed.client.submit(abs, -3).result() == 3
    assert not borrowed.client.run_on_scheduler(lambda: "metasweep" in __import__("sys").modules)


@contextlib.contextmanager
def altered(client, code):
    """One worker is made to differ, by a patch that ``code`` gives."""
    worker = [max(client.nthreads())]
    setup = "from unittest import mock; import sys, dataclasses, metasweep.sweeps.run.worker_checks; "
    client.run(eval, f"exec({setup + f'sys.patch = {code}; sys.patch.start()'!r}, {{}})", {}, workers=worker)
    try:
        yield
    finally:
        client.run(eval, "__import__('sys').patch.stop() and None", {}, workers=worker)


@pytest.mark.parametrize(
    ("patch", "words"),
    [
        ("mock.patch('importlib.metadata.version', lambda name: '0.0.1')", "has metasweep 0.0.1, and the"),
        (
            "mock.patch.dict(sys.modules, {'metasweep.cluster.dask_cluster.worker_task': None})",
            "a worker lacks metasweep",
        ),
        (
            "mock.patch('metasweep.physics.catalog.built_in', lambda name: dataclasses.replace("
            "metasweep.physics.catalog._family('wires')[name], revision=99))",
            "has wires.plasma revision 99, and the driver has",
        ),
        (
            "mock.patch('metasweep.sweeps.run.worker_checks.locate', "
            "lambda path: metasweep.sweeps.store.location.locate(path + '-on-another-disk'))",
            "does not see the store",
        ),
        (
            "mock.patch('metasweep.sweeps.store.location.Folder.write', side_effect=OSError('read-only'))",
            "cannot write to the store .*read-only",
        ),
    ],
    ids=["version", "absent", "revision", "unshared", "read-only"],
)
def test_one_unfit_worker_stops_the_run_before_any_work(borrowed, tmp_path, patch, words):
    with altered(borrowed.client, patch), pytest.raises(ms.RunError, match=words):
        ms.run(BUILT_IN, tmp_path / "out.zarr", client=borrowed.client, progress=False)
    assert not (tmp_path / "out.zarr" / "zarr.json").exists()


def test_a_borrowed_worker_calls_a_function_in_a_main_thread_and_keeps_no_process(borrowed, tmp_path):
    @ms.model(outputs={"main": bool, "pid": int})
    def where(x):
        return threading.current_thread() is threading.main_thread(), os.getpid()

    spec = {"model": where, "inputs": {"x": [1, 2, 3]}}
    found = ms.run(spec, tmp_path / "out.zarr", client=borrowed.client, progress=False)
    assert found.main.all()
    until(lambda: all(map(is_gone, found.pid.values.tolist())), "its processes to end")
    assert len(borrowed.client.nthreads()) == 2


def test_a_worker_that_has_left_is_not_waited_for(borrowed):
    with ClientExecutor(borrowed.client) as executor:
        assert executor._soon(executor._check("tls://127.0.0.1:1")).result(PATIENCE) is None


def test_a_model_that_cannot_travel_is_refused(borrowed, tmp_path):
    lock = threading.Lock()

    @ms.model(outputs=["y"])
    def locked(x):
        with lock:
            return x

    with pytest.raises(ms.InputError, match="locked cannot be sent to other processes"):
        ms.run({"model": locked, "inputs": {"x": [1, 2]}}, tmp_path / "out.zarr", client=borrowed.client)
    assert not (tmp_path / "out.zarr").exists()


def test_a_scheduler_needs_its_keys(borrowed, sweep, capsys):
    assert sweep.call("run", "--scheduler", borrowed.address) == 1
    assert "--tls-ca-file" in capsys.readouterr().err
    assert sweep.call("run", "--scheduler", borrowed.file, *borrowed.tls) == 0
    sweep.assert_clean()


def test_a_scheduler_s_worker_is_killed_mid_run(borrowed, sweep):
    sweep.switch("hold")
    sweep.start("--scheduler", borrowed.address, *borrowed.tls)
    pid, _ = sweep.held()
    before = len(borrowed.client.nthreads())
    psutil.Process(pid).parent().parent().kill()  # the dask worker, above the parent of its processes
    until(lambda: is_gone(pid), "its process to end")
    until(lambda: len(borrowed.client.nthreads()) < before, "the worker to be missed")
    sweep.switch("hold", None)
    assert sweep.finish() == 0, sweep.output()
    sweep.assert_clean()


def test_a_worker_that_joins_later_is_checked_too(borrowed, sweep):
    sweep.switch("hold")
    sweep.start("--scheduler", borrowed.address, *borrowed.tls)
    sweep.held()
    (probe,) = sweep.store.glob("_sweep/probe-*")
    probe.unlink()  # as on a node that lacks the shared disk
    late = borrowed.add_worker()
    assert sweep.finish() == 1
    assert "does not see the store" in sweep.output()
    assert late.poll() is None
    assert max(x for x, _, _ in sweep.calls()) <= 4  # only the two that were there have begun blocks


def test_one_worker_compiles_for_all_that_share_its_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("METASWEEP_CACHE_DIR", str(tmp_path))
    compiled = []
    monkeypatch.setattr(worker_checks, "compute", lambda sample: (time.sleep(0.2), compiled.append(sample)))
    formulas = ["full_wave", "thin_wire", "quasistatic"]
    space = load_spec(BUILT_IN | {"inputs": BUILT_IN["inputs"] | {"formula": formulas}}).space
    sample = worker_checks._sample(space)
    assert sample.size <= 30
    assert sample.variables["formula"].values.tolist() == formulas
    with ThreadPoolExecutor(8) as workers:
        list(workers.map(worker_checks._compile_in_turn, [sample] * 8, ["one run"] * 8))
    assert len(compiled) == 1


def test_a_run_says_that_there_is_no_worker_and_ends_if_the_scheduler_does(sweep, tmp_path):
    with contextlib.ExitStack() as stack:
        empty = Borrowed(stack, tmp_path)
        empty.client.close()
        sweep.start("--scheduler", empty.address, *empty.tls)
        until(lambda: f"the scheduler at {empty.address} has none" in sweep.output(), "a word on the wait")
        empty.scheduler.kill()
        assert sweep.finish() == 1
    assert "Error: the connection to the dask scheduler was lost" in sweep.output()
    assert "Traceback" not in sweep.output()
    assert not sweep.store.exists()
