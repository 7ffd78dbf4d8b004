import os
import signal
import subprocess
import sys
import threading
import time
import tomllib

import numpy as np
import pytest
import xarray as xr
from design_problems import PROBLEMS, free
from query_models import limited

import metasweep as ms
from metasweep.cli.main import main
from metasweep.physics.record import Limit
from metasweep.workflows.design import batches

SEEN = []


@ms.model(
    inputs={"x": "m", "y": "m", "kind": ("plain", "double")},
    outputs={"tone": "Hz", "area": "m^2"},
    vectorized=True,
)
def plate(x, y, kind="plain"):
    SEEN.extend(zip(*(part.ravel().tolist() for part in np.broadcast_arrays(x, y)), strict=True))
    return 1e7 / np.hypot(x, y), x * y * (2 if kind == "double" else 1)


SIZES = {"x": free("1 mm", "9 mm"), "y": free("1 mm", "9 mm")}
CENTRED = "abs(tone - 2 GHz) < 1 MHz"


def optimize(inputs=SIZES, model=plate, top=(), **options):
    options = {"maximize": "area", "where": CENTRED, "evaluations": 3000, "progress": False} | options
    return ms.optimize({"model": model, "inputs": inputs, **dict(top)}, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_it_beats_a_grid(name):
    """The benchmarks compare with a million points; the cheap models get them here too."""
    problem = PROBLEMS[name]
    design = problem.optimize(seed=1)
    best, _ = problem.grid(10**5 if isinstance(problem.model, str) else 10**6)
    assert design.attrs["goal_value"] >= best > -np.inf and design.attrs["evaluations"] < 20_000
    found = design.metasweep.query(problem.where, sort=problem.maximize)
    assert (found[problem.maximize].tolist(), design.status) == ([design.attrs["goal_value"]], ms.Status.OK)


def test_a_narrow_target_is_met_at_its_exact_optimum_by_a_design_that_was_run():
    SEEN.clear()
    design = optimize()
    assert design.area == pytest.approx((1e7 / 1.999e9) ** 2 / 2, rel=1e-9) and abs(design.tone - 2e9) < 1e6
    assert (design.x.item(), design.y.item()) in SEEN
    assert len(set(SEEN)) == len(SEEN) == design.attrs["evaluations"] <= 3000
    assert (design.attrs["bounds"], design.attrs["limits"]) == ("", CENTRED)


def test_the_same_seed_gives_the_same_design_on_any_number_of_workers(monkeypatch):
    first = optimize(seed=3, workers=1, evaluations=600)
    monkeypatch.setattr(batches, "_WORTH_WORKERS", 0.0)
    xr.testing.assert_identical(
        optimize(dict(reversed(SIZES.items())), seed=3, workers=3, evaluations=600).assign_attrs(
            varied=first.varied
        ),
        first,
    )
    assert optimize(seed=4, evaluations=600).x != first.x


def test_it_says_which_bounds_and_limits_the_design_sits_on():
    model = limited(
        plate, Limit("wide", ms.Status.OUTSIDE_VALIDITY, "it is too wide", lambda x, y: y > 0.6 * x)
    )
    design = optimize(model=model, where="tone > 0.1 GHz")
    assert (design.x, design.y.item(), design.status) == (
        0.009,
        pytest.approx(0.0054, rel=1e-6),
        ms.Status.OK,
    )
    assert (design.attrs["bounds"], design.attrs["limits"]) == (
        "x = 9 mm is its max",
        "beyond it, it is too wide (wide)",
    )
    allowed = optimize(model=model, where="status != 'invalid'")
    assert (allowed.y, allowed.status) == (0.009, ms.Status.OUTSIDE_VALIDITY)
    kept = optimize(top={"where": "x + y <= 10 mm"}, where=None)
    assert (kept.area.item(), kept.attrs["limits"]) == (pytest.approx(25e-6, rel=1e-7), "x + y <= 10 mm")


def test_lists_tables_and_counts_are_choices_and_derived_inputs_follow(tmp_path):
    (tmp_path / "t.csv").write_text("name,ratio\nsquat,0.3\nnear,1.1\ntall,2\n")
    inputs = {"x": {**SIZES["x"], "log": True}, "y": {"expr": "ratio * x"}, "kind": ["plain", "double"]}
    design = optimize(inputs, top={"table": {"path": tmp_path / "t.csv"}})
    assert (design["name"], design.kind, design.y) == ("near", "double", 1.1 * design.x)
    assert design.tone == pytest.approx(1.999e9, rel=1e-9)

    model = ms.model(inputs={"n": int}, outputs=["miss"])(
        lambda n, x: (n - 37.3) ** 2 + len(range(n)) * (x - 0.2) ** 2
    )
    design = optimize({"n": free(1, 500), "x": free(0, 1)}, model, maximize=None, minimize="miss", where=None)
    assert (design.n, design.x.item()) == (37, pytest.approx(0.2, abs=1e-5))


@pytest.mark.parametrize("seed", range(3))
def test_a_short_budget_is_used_and_no_neighbouring_count_is_better(seed):
    stack = ms.model(inputs={"n": int}, outputs=["fit"])(lambda n: -abs(n - 7.3))
    options = {"evaluations": 300, "seed": seed}
    assert optimize({"n": free(1, 100_000)}, stack, maximize="fit", where=None, **options).n == 7
    design = optimize(**options | {"evaluations": 100})
    assert design.area == pytest.approx((1e7 / 1.999e9) ** 2 / 2, rel=1e-6)


def test_a_table_that_is_longer_than_the_budget_gets_all_of_it(tmp_path):
    sizes = np.random.default_rng(0).permutation(np.linspace(1, 9, 400))
    (tmp_path / "t.csv").write_text("\n".join(["x [mm]", *map(str, sizes)]))
    table = {"table": {"path": tmp_path / "t.csv"}}
    assert optimize({"y": "1 mm"}, top=table, where=None, evaluations=300).attrs["evaluations"] == 300


def test_a_few_choices_are_all_tried():
    design = optimize({"x": {"start": "1 mm", "stop": "9 mm", "num": 9}, "y": ["3 mm", "4 mm", "5 mm"]})
    assert (design.area.item(), design.attrs["evaluations"]) == (pytest.approx(12e-6), 27)


@pytest.mark.parametrize(
    ("where", "area"),
    [
        ("not (x > 2 mm or y >= 3 mm)", 6e-6),
        ("max(x, y) <= 2 mm or 4 mm < min(x, y) and x + y <= 10 mm", 25e-6),
        ("abs(tone - 2 GHz) < 1 Hz", 12.5e-6),
        ("tone == 2 GHz", 12.5e-6),
        ("x == 3 mm and abs(y - 5 mm) > 3.9 mm and not isnan(tone)", 27e-6),
    ],
)
def test_every_form_of_condition_steers(where, area):
    assert optimize(where=where).area == pytest.approx(area, rel=1e-6)


def test_a_condition_on_modes_holds_for_one_and_the_same_mode():
    model = ms.model(outputs=[ms.Output("q", dims=(ms.Dimension("mode", 2),))])(
        lambda x: [x, 3 * x] if x < 0.5 else [x]
    )
    design = optimize({"x": free(0, 1)}, model, maximize="q", where="q < 1.2", evaluations=500)
    assert (design.q.dims, design.attrs["goal_value"]) == (("mode",), pytest.approx(1.2, rel=1e-6))
    assert optimize(
        {"x": free(0, 1)}, model, maximize="q_2", where=None, evaluations=1000
    ).x == pytest.approx(0.5, abs=1e-3)


def test_the_nearest_miss(tmp_path, capsys, caplog):
    with pytest.raises(
        ms.RunError, match=r"nearest miss, 'tone > 9 GHz' fails, with tone = 7\.07107 GHz"
    ) as error:
        optimize(where="x > 0 and tone > 9 GHz", out=tmp_path / "best.toml")
    assert (error.value.nearest.x, error.value.nearest.y, list(tmp_path.iterdir())) == (0.001, 0.001, [])
    (tmp_path / "s.toml").write_text(
        'model = "wires.plasma"\n[inputs]\na = { min = "8 mm", max = "9 mm" }\nwire_radius = "0.1 mm"'
    )
    words = ["optimize", str(tmp_path / "s.toml"), "--maximize", "a", "--evaluations", "200", "--where"]
    assert main([*words, "plasma_frequency < 2.45"]) == 1
    out, err = capsys.readouterr()
    assert "The nearest miss" in out and "9 mm" in out and "none of the" in err
    assert "If 2.45 GHz is meant" in caplog.text


def test_designs_that_fail_are_passed_over():
    model = ms.model(outputs=["y"])(lambda x: x if x < 0.7 else 1 // 0)
    with pytest.warns(ms.PointWarning, match=r"failed at .* ZeroDivisionError"):
        design = optimize({"x": free(0, 1)}, model, maximize="y", where=None, evaluations=1500)
    assert design.y == pytest.approx(0.7, abs=1e-4) and "raised" in design.attrs["limits"]
    with pytest.raises(ms.RunError, match="failed at all"):
        optimize({"x": free(0.8, 1)}, model, maximize="y", where=None)
    with pytest.raises(ms.RunError, match=r"has a result: .* invalid"):
        ms.optimize(
            {"model": "wires.plasma", "inputs": {"a": free("1 mm", "2 mm"), "wire_radius": "5 mm"}},
            maximize="kp",
            evaluations=100,
        )


@pytest.mark.parametrize("calls", [3, 40, 700])
def test_ctrl_c_gives_the_best_so_far(calls):
    seen = []

    def rising(x, y):
        if len(seen) == calls:
            raise KeyboardInterrupt
        seen.append(x - (y - 0.4) ** 2)
        return seen[-1]

    with pytest.warns(ms.PointWarning, match="interrupted"):
        design = optimize(
            {"x": free(0, 1), "y": free(0, 1)},
            ms.model(outputs=["z"])(rising),
            maximize="z",
            where=None,
            workers=1,
        )
    assert (design.z, design.attrs["stopped"]) == (max(seen[: design.attrs["evaluations"]]), "interrupted")
    for thread in (thread for thread in threading.enumerate() if thread.name == "metasweep-search"):
        thread.join(30)
        assert not thread.is_alive()


OWN = """
import os, time
import metasweep as ms

@ms.model(inputs={"x": "m"}, outputs={"y": "1", "process": "1"})
def bowl(x):
    until = time.thread_time() + 0.003
    while time.thread_time() < until:
        pass
    with open(os.environ["CALLS"], "a") as log:
        log.write(f"{os.getpid()}\\n")
    return (x * 1000 - 3) ** 2, os.getpid()
"""


@pytest.mark.slow
def test_a_busy_python_function_gets_processes_and_a_real_interrupt_saves_the_design(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "s.toml").write_text('model = "own:bowl"\n[inputs]\nx = { min = "1 mm", max = "9 mm" }')
    (tmp_path / "out").mkdir()
    (log := tmp_path / "calls").touch()
    words = [
        "optimize",
        "s.toml",
        "--minimize",
        "y",
        "--workers",
        "2",
        "--evaluations",
        "100000",
        "-o",
        "out/best.toml",
    ]
    environment = {**os.environ, "CALLS": str(log)}
    program = subprocess.Popen(
        [sys.executable, "-m", "metasweep.cli", *words],
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    try:
        while program.poll() is None and (len(calls := log.read_text().split()) < 400 or len(set(calls)) < 3):
            time.sleep(0.1)
        program.send_signal(signal.SIGINT)
        out = program.communicate(timeout=120)[0]
    finally:
        program.kill()
    assert program.returncode == 1 and "The best design so far" in out
    saved = tomllib.loads((tmp_path / "out/best.toml").read_text())
    assert saved["model"] == "../own.py:bowl" and float(
        saved["inputs"]["x"].removesuffix(" mm")
    ) == pytest.approx(3, abs=0.2)


def test_a_design_that_ends_its_process_is_passed_over():
    model = ms.model(outputs=["y"])(lambda x: os._exit(3) if x == 1 else x)
    with pytest.warns(ms.PointWarning, match="failed at 1 of 21"):
        inputs = {"x": {"start": 0, "stop": 1, "num": 21}}
        assert optimize(
            inputs, model, maximize="y", where=None, cluster="local", workers=2
        ).y == pytest.approx(0.95)


GUIDE = """
model = "waveguide.passband"
title = "A guide"
[inputs]
loading = "magnetic_transverse"
scatterer = "bc_srr"
a = "12 mm"
aspect = { min = 0.7, max = 1.3 }
b = { expr = "aspect * a" }
c = "12 mm"
ring_radius = { min = "2 mm", max = "4 mm" }
strip_width = "0.5 mm"
ring_gap = ["0.254 mm", "0.508 mm"]
"""


def test_the_design_is_an_ordinary_dataset_and_is_saved_to_the_last_bit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(GUIDE)
    asked = {"maximize": "backward_width", "where": "band_centre > 3 GHz", "evaluations": 400}
    design = ms.optimize("s.toml", **asked, progress=False)
    words = ["optimize", "s.toml", *(word for key, item in asked.items() for word in (f"--{key}", str(item)))]
    assert main([*words, "-o", "best.zarr", "-o", "best.toml", "-o", "best.nc"]) == 0
    assert "It sits on" in capsys.readouterr().out
    for again in (
        ms.open("best.zarr"),
        ms.run("best.toml", "again.zarr", progress=False),
        xr.load_dataset("best.nc"),
    ):
        xr.testing.assert_equal(again.compute(), design)
        assert (again.attrs["model"], again.attrs["title"]) == ("waveguide.passband", "A guide")
    assert (design.ring_gap.attrs["role"], design.aspect.attrs["role"], design.b.attrs["expr"]) == (
        "input",
        "helper",
        "aspect * a",
    )
    design.metasweep.draw("design.svg")
    assert main(["draw", "best.zarr", "-o", "best.dxf"]) == 0
    assert main([*words, "-o", "best.zarr"]) == main([*words, "-o", "best.png"]) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"maximize": None}, "give one goal"),
        ({"minimize": "tone"}, "give one goal"),
        ({"maximize": "are"}, "maximize: .*Did you mean 'area'"),
        ({"maximize": "kind"}, "is a label"),
        ({"maximize": "2 * 3"}, "the same for all designs"),
        ({"where": "tone"}, "where: .* not a condition"),
        ({"where": "sample < 3"}, "'sample' is not defined"),
        ({"seed": -1}, "seed: give a whole number"),
        ({"evaluations": 10}, "evaluations: give a whole number from 50"),
        ({"grid": 10}, "grid: x: a step of 10 m does not fit"),
        ({"grid": "1 pF"}, "grid: x: "),
        ({"grid": {"z": "1 um"}}, "grid: .*'z'"),
        ({"workers": 0}, "workers"),
        ({"cluster": "site.toml"}, "it runs here"),
        ({"inputs": {"x": "1 mm", "y": "1 mm"}}, "nothing is free"),
        ({"inputs": {**SIZES, "x": free("2 mm", "1 mm")}}, "x: the range is empty"),
        ({"inputs": {**SIZES, "x": {"mean": "2 mm", "std": "1 um"}}}, "x: mean and std are for the yield"),
    ],
)
def test_a_wrong_request_is_refused_before_the_model_runs(options, cause):
    SEEN.clear()
    with pytest.raises(ms.InputError, match=cause):
        optimize(**options)
    assert not SEEN


@pytest.mark.parametrize("scale", [{}, {"log": True}])
@pytest.mark.parametrize("where", [CENTRED, "abs(tone - 2.1 GHz) < 0.1 MHz", "tone > 1.7 GHz"])
def test_a_rounded_design_is_the_best_of_its_grid_that_meets_the_condition(where, scale):
    SEEN.clear()
    design = optimize(
        {name: ends | scale for name, ends in SIZES.items()}, where=where, grid="10 um", evaluations=500
    )
    x, y = design.x.item(), design.y.item()
    assert (x, y) in SEEN and (x, y) == (float(f"{x:.5f}"), float(f"{y:.5f}")) and len(SEEN) <= 500
    steps = np.arange(100, 901) / 1e5
    grid = ms.evaluate(plate, x=xr.DataArray(steps, dims="x"), y=xr.DataArray(steps, dims="y"))
    best = grid.metasweep.query(where, sort="area", top=1)["area"][0]
    assert design.attrs["goal_value"] == design.area == pytest.approx(best, rel=1e-4)
    assert (
        best < design.attrs["goal_value_unrounded"]
        and design.attrs["grid"] == "x = 10 \u00b5m, y = 10 \u00b5m"
    )


def test_an_input_without_a_grid_makes_up_for_the_rounding():
    design = optimize(where="abs(tone - 2 GHz) < 1 kHz", grid={"x": "0.5 mm"}, evaluations=500)
    assert design.x == 0.0035 and abs(design.tone - 2e9) < 1e3


def test_a_design_that_cannot_be_rounded_is_kept_and_said_to_be_so(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(
        'model = "wires.plasma"\n[inputs]\na = { min = "8 mm", max = "12 mm" }\nwire_radius = "0.1 mm"'
    )
    words = [
        "optimize",
        "s.toml",
        "--maximize",
        "a",
        "--evaluations",
        "100",
        "--overwrite",
        "-o",
        "best.toml",
    ]
    words += ["--where", "abs(plasma_frequency - 6.5 GHz) < 10 MHz"]
    assert main(words) == 0 and "--grid 10um" in capsys.readouterr().err
    assert main([*words, "--grid", "a=1mm"]) == 1 and "NOT rounded" in " ".join(
        capsys.readouterr().err.split()
    )
    assert main([*words, "--grid", "10um"]) == 0 and "Rounded to steps of a = 10" in capsys.readouterr().out
    assert len(tomllib.loads((tmp_path / "best.toml").read_text())["inputs"]["a"]) <= len("10.01 mm")
