"""One bad point costs one point, and is named by its inputs and its true cause."""

import datetime
import re
import signal
import sys

import numpy as np
import pytest
import toys
from cluster_kit import PATIENCE, is_gone, until
from commands import is_sound, status_of
from reference import labels

import metasweep as ms
from metasweep.cli.main import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::metasweep.PointWarning")]

CAUSES = {
    "sysexit": ("raised", "the model called sys.exit(None)"),
    "memory": ("raised", "MemoryError: matrix too large"),
    "exit": ("crashed", "it ended its process, with exit status 0"),
    "segv": ("crashed", "its process crashed (signal 11, Segmentation fault)"),
    "hang": ("timed_out", "it took longer than the timeout of 2 s"),
}


def assert_only(store, failed, how):
    ds = ms.open(store).load()
    np.testing.assert_array_equal(ds.y, (2 * ds.x).where(~ds.x.isin(failed)))
    reason, error = CAUSES[how]
    assert labels(ds.reason).tolist() == [reason if x in failed else "none" for x in ds.x.values]
    found = status_of(store)["failures"]
    assert sorted((item["inputs"]["x"], item["error"]) for item in found) == [(x, error) for x in failed]
    assert is_sound(store)
    assert not (store / "_sweep/parts").exists()


@pytest.mark.parametrize("how", CAUSES)
@pytest.mark.parametrize(
    "options", [(), ("--cluster", "local", "--block-size", 50)], ids=["default", "local"]
)
def test_it_fails_alone(solvers, how, options):
    solvers.spec("bad", 200, how=how)
    assert solvers.run(*options, *("--timeout", 2) * (how == "hang")) == 1
    assert_only(solvers.store, [77], how)
    until(lambda: all(map(is_gone, solvers.pids())), "every process to end")


@pytest.mark.parametrize("how", ["segv", "memory", "hang"])
def test_it_is_found_among_the_points_of_one_call(solvers, how):
    solvers.spec("bad_arrays", 10 if how == "hang" else 5000, how=how, at=7)
    assert solvers.run("--block-size", 5000, *("--timeout", "2 s") * (how == "hang")) == 1
    assert_only(solvers.store, [7], how)


def test_many_crashes_in_a_block_cost_little_and_a_rerun_tries_only_them(solvers):
    solvers.spec("bad", 200, how="segv", at=3, every=20)
    failed = list(range(3, 200, 20))
    assert solvers.run("--block-size", 200) == 1
    assert_only(solvers.store, failed, "segv")
    assert len(solvers.calls()) <= 2 * 200
    solvers.forget_calls()
    assert solvers.run() == 1
    assert solvers.calls() == sorted(2 * failed)


def test_a_model_that_always_crashes_stops_the_run(solvers, capsys):
    solvers.spec("bad", 10_000, how="segv", at=0, every=1)
    assert solvers.run() == 1
    assert "the run stops here. The first error: its process crashed" in capsys.readouterr().err
    assert len(solvers.calls()) < 300


@pytest.mark.parametrize("how", ["sysexit", "memory"])
@pytest.mark.parametrize("function", ["bad", "bad_arrays"])
def test_in_this_process_too(solvers, function, how):
    spec = solvers.spec(function, 200, how=how)
    for workers in (1, 2):
        toys.run(spec, solvers.store, workers=workers, overwrite=True)
        assert_only(solvers.store, [77], how)
    ds = ms.evaluate(getattr(sys.modules[solvers.name], function), x=[76, 77], how=how)
    assert labels(ds.status).tolist() == ["ok", "failed"]


def test_a_process_that_leaks_is_replaced_and_no_point_is_blamed(solvers):
    solvers.spec("leaky", 40)
    assert solvers.run("--workers", 1) == 0
    assert ms.open(solvers.store).y.values.tolist() == list(range(0, 80, 2))
    assert len(solvers.pids()) > 5


def test_a_timeout_from_python_even_if_no_point_is_in_time(solvers):
    ds = toys.run(solvers.spec("bad", 2, how="hang", at=0, every=1), solvers.store, timeout=0.2)
    assert labels(ds.reason).tolist() == ["timed_out"] * 2
    assert solvers.calls() == [0, 1]


@pytest.mark.parametrize("given", [0.3, "0.3", "300 ms", "0.005 min", datetime.timedelta(milliseconds=300)])
def test_the_forms_of_a_timeout(solvers, given):
    toys.run(solvers.spec("bad", 2, how="hang", at=0), solvers.store, timeout=given)
    assert [item["error"] for item in status_of(solvers.store)["failures"]] == [
        "it took longer than the timeout of 0.3 s"
    ]


def test_a_timeout_as_on_a_clock(solvers):
    solvers.spec("bad", 2, how="hang", at=0)
    assert solvers.run("--timeout", "00:00:02") == 1
    assert_only(solvers.store, [0], "hang")


@pytest.mark.parametrize("given", [0, -1, "soon", "5 m", "nan", True, [1]])
def test_a_wrong_timeout(tmp_path, given):
    with pytest.raises(ms.InputError, match=r"timeout: .* is not a length of time"):
        toys.run(toys.spec(), tmp_path / "s.zarr", timeout=given)


def test_threads_cannot_keep_a_timeout(solvers, capsys):
    solvers.spec("gated", 2)
    assert solvers.run("--cluster", "threads", "--timeout", "500 ms") == 2
    assert "timeout needs worker processes" in capsys.readouterr().err


@pytest.mark.parametrize("options", [(), ("--cluster", "local")], ids=["default", "local"])
def test_a_point_that_hangs_is_named_and_one_ctrl_c_ends_the_run(solvers, options):
    solvers.spec("bad", 200, how="hang")
    solvers.start(*options)
    until(lambda: "The point x = 77.0 has run for" in solvers.output(), "a word on the point")
    solvers.process.send_signal(signal.SIGINT)
    assert solvers.finish() == 1
    assert "Traceback" not in solvers.output()
    until(lambda: all(map(is_gone, solvers.pids())), "every process to end")


def test_a_thread_that_hangs_is_named_and_ctrl_c_says_what_it_waits_for(solvers):
    solvers.spec("gated", 200, low=77, high=78)
    solvers.gate.touch()
    solvers.start("--cluster", "threads", "--workers", 2)
    for words in ("The point x = 77.0 has run for", "Ctrl-C leaves without them"):
        until(lambda words=words: words in solvers.output(), words)
        solvers.process.send_signal(signal.SIGINT)
    assert solvers.process.wait(PATIENCE) == 1


def test_a_driver_that_is_killed_leaves_no_process_and_no_program_that_one_started(solvers):
    (path := solvers.folder / "program").touch()
    solvers.spec("bad", 200, how="hang")
    solvers.start()
    program = int(until(path.read_text, "the program"))
    assert not is_gone(program)
    solvers.process.kill()
    until(lambda: all(map(is_gone, [program, *solvers.pids()])), "every process to end")


def test_a_rerun_counts_only_the_points_that_it_computed(tmp_path, log, monkeypatch, capsys):
    (tmp_path / "s.toml").write_text(
        'model = "toys:fragile"\n[inputs]\nx = [1, 2, 3, 4, 5, 6, 7, 8]\ny = 1\n'
    )
    command = ["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "s.zarr"), "--cluster", "threads"]
    monkeypatch.setenv("TOY_FAIL", "3")
    assert main([*command, "--block-size", "4"]) == 1
    assert capsys.readouterr().out.startswith("Wrote 8 points")
    monkeypatch.delenv("TOY_FAIL")
    log.unlink()
    assert main(command) == 0
    assert toys.calls(log) == [(3, 1)]
    assert re.fullmatch(
        r"Wrote 1 point to .*; 7 were done before. In all:\n  8 ok\n", capsys.readouterr().out
    )
