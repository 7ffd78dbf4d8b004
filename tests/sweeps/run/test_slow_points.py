"""Slow points keep all workers busy, are saved as they end, and are never computed twice."""

import re
import signal
import time

import numpy as np
import pytest
import toys
import xarray as xr
from cluster_kit import is_gone, until
from commands import status_of

import metasweep as ms
from metasweep.cli.main import main

pytestmark = pytest.mark.slow


def assert_done(solvers, live):
    ds = ms.open(solvers.store).load()
    np.testing.assert_array_equal(ds.y, (2 * ds.x).where(ds.x.isin(list(live))))
    assert not (solvers.store / "_sweep/parts").exists()


@pytest.mark.parametrize("options", [(), ("--cluster", "local")], ids=["default", "local"])
def test_the_store_is_made_and_all_workers_are_busy_before_any_point_has_ended(solvers, options):
    solvers.spec("gated", 200, where="x >= 100")
    solvers.gate.touch()
    solvers.start("--workers", 12, *options)
    until(lambda: len(solvers.pids()) == 12, "twelve busy workers")
    until((solvers.store / "zarr.json").exists, "the store")
    assert solvers.finish() == 0, solvers.output()
    assert_done(solvers, range(100, 200))
    assert solvers.calls() == list(range(100, 200))


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_no_finished_slow_point_of_a_block_is_lost(solvers, capsys, stop):
    solvers.spec("gated", 12, free=3, seconds=0.15)
    solvers.gate.touch()
    solvers.start("--workers", 1, "--block-size", 12)
    until(lambda: max(solvers.calls(), default=0) >= 3, "the fourth point")
    solvers.process.send_signal(stop)
    until(lambda: all(map(is_gone, solvers.pids())), "the worker to end")
    solvers.finish()
    finished = {x for x in solvers.calls() if x < 3}
    assert main(["status", str(solvers.store)]) == 1
    assert f"Of the pending points, {len(finished)} are computed and saved" in capsys.readouterr().out
    assert (xr.open_zarr(solvers.store).status == ms.Status.PENDING).all()

    solvers.forget_calls()
    assert solvers.run("--workers", 4) == 0
    assert_done(solvers, range(12))
    assert set(solvers.calls()) == set(range(12)) - finished


def test_ctrl_c_keeps_the_points_that_it_waits_for_even_if_the_timing_sample_began_them(solvers):
    solvers.spec("gated", 50)
    solvers.gate.touch()
    solvers.start("--cluster", "threads", "--workers", 3)
    until(lambda: len(solvers.calls()) == 3 and (solvers.store / "zarr.json").exists(), "the store")
    until(lambda: "has run for" in solvers.output(), "a word on the wait")
    solvers.process.send_signal(signal.SIGINT)
    until(lambda: "Waiting for 3 call(s)" in solvers.output(), "a word on the calls")
    assert solvers.finish() == 1
    assert status_of(solvers.store)["status"]["ok"] == 3


def stop_part_way(solvers):
    """Leave the first point of a block as a part."""
    solvers.spec("gated", 4, seconds=0.15, high=1)
    (solvers.folder / "ctrl-c").touch()
    assert solvers.run("--cluster", "threads", "--workers", 1, "--block-size", 4) == 1
    (solvers.folder / "ctrl-c").unlink()
    solvers.forget_calls()
    (part,) = solvers.store.glob("_sweep/parts/0/*")
    return part


def test_no_damage_to_a_part_passes(solvers):
    part = stop_part_way(solvers)
    sound = part.read_bytes()
    assert status_of(solvers.store)["saved"] == 1
    value = sound.index(b"\n", sound.index(b"values-y.npy") + 60) + 8  # its sign and exponent
    for content in (b"", sound[:-30], sound[:value] + b"\x40" + sound[value + 1 :]):
        part.write_bytes(content)
        assert status_of(solvers.store)["saved"] == 0
    assert solvers.run("--cluster", "threads") == 0
    assert_done(solvers, range(4))
    assert solvers.calls() == [0, 1, 2, 3]


def test_a_part_of_another_sweep_is_not_taken(solvers):
    part = stop_part_way(solvers)
    content = part.read_bytes()
    solvers.spec("gated", 4, seconds=0.1, high=1)
    assert solvers.run("--cluster", "threads", "--block-size", 4, "--overwrite") == 0
    (solvers.store / "status/c/0").unlink()
    part.parent.mkdir(parents=True)
    part.write_bytes(content)
    assert status_of(solvers.store)["saved"] == 0


def test_a_costly_stretch_of_one_block_is_shared_and_no_time_is_promised(solvers):
    solvers.spec("gated", 4000, low=2000, high=2100, free=1, seconds=0.8)
    solvers.gate.touch()
    solvers.start("--workers", 4, "--block-size", 100)
    until(lambda: sum(2000 < x < 2100 for x in solvers.calls()) == 4, "four workers in the stretch")
    words = "some points are far slower than others, so the end cannot be told"
    until(lambda: words in solvers.output(), "a line of progress")
    assert solvers.finish() == 0, solvers.output()
    assert_done(solvers, range(4000))
    assert solvers.calls() == list(range(4000))


def test_a_slow_start_does_not_give_a_block_for_each_point(tmp_path):
    started = []

    @ms.model(outputs=["y"], vectorized=True)
    def compiled(x):
        if not started:
            started.append(time.sleep(0.5))
        return x

    spec = {"model": compiled, "inputs": {"x": {"start": 0, "stop": 1, "num": 10**5}}}
    assert len(toys.run(spec, tmp_path / "s.zarr", workers=1).y.chunks[0]) < 1000


def test_plan_answers_while_a_point_goes_on(solvers, capsys):
    solvers.gate.touch()
    assert main(["plan", str(solvers.spec("gated", 200, where="x >= 100")), "--workers", "2"]) == 0
    assert re.search(r"time +at least .* on 2 core\(s\), and perhaps far more", capsys.readouterr().out)
    assert len(solvers.calls()) <= 2
    until(lambda: all(map(is_gone, solvers.pids())), "every process to end")


def test_plan_says_how_rough_it_is_and_leaves_out_the_excluded(solvers, capsys):
    assert main(["plan", str(solvers.spec("gated", 10_000, where="x >= 9000", seconds=0.02))]) == 0
    assert re.search(r"time +about .*; roughly .* to .*, from \d+ point\(s\) timed", capsys.readouterr().out)
    assert min(solvers.calls()) >= 9000
    assert len(solvers.calls()) < 500
