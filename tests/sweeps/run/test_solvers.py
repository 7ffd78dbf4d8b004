"""What users' solvers need of the place where they run: the main thread, the GIL, their module, one core."""

import ctypes
import multiprocessing
import os
import threading

import pytest
import threadpoolctl
import toys
from cluster_kit import until

import metasweep as ms
from metasweep.cluster.call_status import current_call_status
from metasweep.cluster.dask_cluster.local import LocalClusterExecutor
from metasweep.cluster.processes import supervisor
from metasweep.sweeps.run.task_window import TaskWindow, as_delayed

SOLVER = """
import builtins, signal, threading
import metasweep as ms

builtins.solver_order = 3  # as gmsh.initialize() sets up a library
lock = threading.Lock()  # which cannot be pickled
state = {"calls": 0}

@ms.model(outputs={"order": int, "calls": int})
def solve(x):
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    with lock:
        state["calls"] += 1
    return builtins.solver_order, state["calls"]
"""


@pytest.mark.parametrize("place", ["default", "without fork", "local", "threads"])
def test_a_solver_has_the_main_thread_and_its_module_s_state(solvers, monkeypatch, place):
    if place == "without fork":  # as on macOS and Windows
        monkeypatch.setattr(supervisor, "FORK", False)
    options = ("--cluster", place) if place in ("local", "threads") else ()
    solvers.module.write_text(SOLVER)
    solvers.spec("solve", 6)
    assert solvers.run("--workers", 1, "--block-size", 2, *options) == 0
    ds = ms.open(solvers.store)
    assert ds.order.values.tolist() == [3] * 6
    assert sorted(ds.calls.values) == [1, 2, 3, 4, 5, 6]


def test_a_module_whose_constants_differ_at_each_import_gives_one_set_of_values(solvers):
    solvers.module.write_text(
        "import os\nimport metasweep as ms\nSEED = os.getpid()\n"
        "@ms.model(outputs={'seed': int})\ndef drawn(x):\n    return SEED\n"
    )
    solvers.spec("drawn", 4)
    assert solvers.run("--workers", 2, "--block-size", 1) == 0
    assert ms.open(solvers.store).seed.values.tolist() == [os.getpid()] * 4


def test_workers_start_under_a_temporary_folder_too_long_for_a_socket(solvers, tmp_path, monkeypatch):
    (long := tmp_path / ("long" * 30)).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(long))
    monkeypatch.delitem(multiprocessing.current_process()._config, "tempdir", raising=False)
    solvers.spec("gated", 3)
    assert solvers.run("--workers", 1) == 0
    assert not list(long.iterdir())


def test_one_worker_is_the_calling_thread(tmp_path):
    caller = threading.get_ident()
    model = ms.model(outputs={"same": bool})(lambda x: threading.get_ident() == caller)
    assert toys.run({"model": model, "inputs": {"x": [1, 2]}}, tmp_path / "s.zarr", workers=1).same.all()


def test_blas_has_one_thread_in_each_of_several_workers_and_gets_its_own_back(tmp_path):
    def threads():
        return max(
            item["num_threads"] for item in threadpoolctl.threadpool_info() if item["user_api"] == "blas"
        )

    spec = {"model": ms.model(outputs={"count": int})(lambda x: threads()), "inputs": {"x": [1, 2, 3]}}
    with threadpoolctl.threadpool_limits(2, "blas"):
        assert toys.run(spec, tmp_path / "two.zarr", workers=2)["count"].values.tolist() == [1, 1, 1]
        assert threads() == 2
        assert toys.run(spec, tmp_path / "one.zarr", workers=1)["count"].values.tolist() == [2, 2, 2]


def test_a_worker_goes_on_with_its_heartbeats_while_a_call_holds_the_gil(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")

    def hold_the_gil():
        current_call_status().begin(5, 1)
        return ctypes.PyDLL(None).open(bytes(pipe), os.O_RDONLY) > 0  # until there is a writer

    with LocalClusterExecutor(1) as executor:
        window = TaskWindow(executor)
        window.start("held", as_delayed(hold_the_gil, ("held", 0)))
        assert until(window.running_calls, "word of the call")[0][1][:2] == (5, 1)
        (worker,) = executor.scheduler.workers.values()
        before = worker.last_seen
        until(lambda: worker.last_seen > before, "a heartbeat")
        pipe.open("w").close()
        assert until(lambda: list(window.ended()), "the call to end") == [("held", True)]


def test_a_function_that_evaluates_a_model_gets_all_its_points_when_its_task_is_told_to_stop(tmp_path):
    @ms.model(outputs={"ok": bool})
    def outer(x):
        current_call_status().stop()
        return bool((ms.evaluate(toys.fragile, x=range(5), y=1).status == ms.Status.OK).all())

    assert toys.run({"model": outer, "inputs": {"x": [1, 2]}}, tmp_path / "s.zarr", workers=1).ok.all()
