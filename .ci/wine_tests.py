"""What must work on Windows, as a user would meet it. .ci/wine runs these under Wine, with a drive D:."""

import json
import subprocess
import sys
import threading
import time
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import metasweep as ms
from metasweep.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

PATIENCE = 600  # seconds; only a failing test waits this long
COMMAND = [sys.executable, "-m", "metasweep.cli"]

MODEL = """
import faulthandler, os, subprocess, sys, time
from pathlib import Path
import metasweep as ms

HERE = Path(__file__).parent

@ms.model(outputs=["y"])
def solver(x, crash_at=-1.0, hang_at=-1.0):
    (HERE / f"call {x:g} {os.getpid()}").touch()
    if x in (crash_at, hang_at):
        program = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(900)"])
        (HERE / f"program {program.pid}").touch()
        faulthandler._read_null() if x == crash_at else time.sleep(900)
    while x > 2 and (HERE / "hold").exists():
        time.sleep(0.05)
    return x * (7 - x)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with a user's model in it. The temporary folder must be empty again at the end."""
    made, temporary = tmp_path / "it's my fólder", tmp_path / "temporary"
    made.mkdir()
    temporary.mkdir()
    (made / "mine.py").write_text(MODEL.replace("Path(__file__).parent", f"Path({str(made)!a})"))
    monkeypatch.chdir(made)
    monkeypatch.setenv("TEMP", str(temporary))
    monkeypatch.setenv("TMP", str(temporary))
    monkeypatch.delenv("TMPDIR", raising=False)
    monkeypatch.setattr("tempfile.tempdir", None)
    yield made
    sys.modules.pop("mine", None)
    until(lambda: not list(temporary.glob("metasweep-*")))


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def own_spec(**inputs):
    lines = ['model = "mine.py:solver"', "[inputs]", "x = [1, 2, 3, 4, 5, 6]"]
    Path("own.toml").write_text("\n".join([*lines, *(f"{name} = {value}" for name, value in inputs.items())]))
    return ["run", "own.toml", "--out", "own.zarr", "--block-size", "1"]


def numbers_in(pattern, place):
    """From the names of the files that the model leaves."""
    return sorted(int(path.name.split()[place]) for path in Path().glob(pattern))


def all_have_ended(pids):
    return not set(pids) & set(psutil.pids())


def assert_whole():
    assert ms.open("own.zarr").y.values.tolist() == [6, 10, 12, 12, 10, 6]
    assert main(["verify", "own.zarr"]) == 0


def test_refusals_name_their_cause_and_leave_nothing(capsys):
    Path("named.toml").write_text(
        'model = "mine.py:solver"\n[inputs]\nAux = [1, 2]\nx = { expr = "2 * Aux" }'
    )
    assert main(["run", "named.toml", "--out", "named.zarr"]) == 2
    assert "'Aux' is a device on Windows" in capsys.readouterr().err

    @ms.model(outputs=["y"])
    def hopeless(x):
        raise ValueError

    with pytest.raises(ms.RunError):
        ms.run({"model": hopeless, "inputs": {"x": [1.0, 2.0]}}, "hopeless.zarr", workers=1)
    assert not list(Path().glob("*.zarr"))

    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.writestr("zarr.json", "{}")
    assert main(["status", "packed.zip"]) == 2
    assert f'tar -xf "{Path("packed.zip").resolve()}"' in capsys.readouterr().err


def test_a_design_is_saved_to_another_drive():
    Path("free.toml").write_text('model = "mine.py:solver"\n[inputs]\nx = [1, 3, 5]')
    best = "D:\\best.toml"
    assert main(["optimize", "free.toml", "--maximize", "y", "--workers", "1", "-o", best]) == 0
    sys.modules.pop("mine", None)
    assert float(ms.run(best, "best.zarr", workers=1).y) == 12


def test_the_main_job_with_its_maps_and_exports(capsys):
    assert main(["init", "waveguide.passband"]) == 0
    Path("sweep.toml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert main(["run", "sweep.toml", "--out", "s.zarr"]) == 0
    assert main(["status", "s.zarr"]) == 0
    assert main(["query", "s.zarr", "--where", "backward", "--top", "3"]) == 0
    ds = ms.open("s.zarr").load()
    assert ds.backward.any()

    for ending in ("png", "svg", "pdf"):
        assert main(["map", "s.zarr", "-o", f"map.{ending}"]) == 0
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse("map.svg").getroot().tag.endswith("svg")
    assert main(["report", "s.zarr", "-o", "report.html"]) == 0
    for ending in ("csv", "parquet", "nc"):
        assert main(["export", "s.zarr", "-o", f"all.{ending}"]) == 0
    assert len(pd.read_csv("all.csv")) == len(pd.read_parquet("all.parquet")) == ds.status.size
    np.testing.assert_array_equal(xr.load_dataset("all.nc").bandwidth, ds.bandwidth)

    # A reader that has had enough, as `more` or `head`, is no error.
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "query", "s.zarr", "--csv"], **pipes) as query:
        query.stdout.read(10)
        query.stdout.close()
        assert b"Error" not in query.stderr.read()


def test_the_demo_with_its_maps_and_its_board(capsys):
    assert main(["demo"]) == 0
    assert "points of printed.homogenization" in capsys.readouterr().out
    assert len(list(Path("demo").glob("*.png"))) >= 3


def test_a_built_in_model_gives_the_value_of_its_formula():
    """Belov, Tretyakov and Viitanen's plasma frequency of thin wires, to the accuracy of that formula."""
    found = ms.evaluate("wires.plasma", a="10 mm", wire_radius="0.05 mm").plasma_frequency
    expected = 299792458 / (0.01 * np.sqrt(2 * np.pi * (np.log(0.01 / (2 * np.pi * 5e-5)) + 0.5275)))
    assert float(found) == pytest.approx(expected, rel=0.02)


def test_a_killed_run_leaves_no_process_and_resumes(folder):
    arguments = [*own_spec(), "--workers", "1"]
    (folder / "hold").touch()
    with subprocess.Popen([*COMMAND, *arguments]) as driver:
        until(lambda: 3 in numbers_in("call *", 1) or driver.poll() is not None)
        assert main(arguments) == 1  # the store is locked
        driver.kill()
    until(lambda: all_have_ended(numbers_in("call *", 2)))
    for path in (folder / "hold", *folder.glob("call *")):
        path.unlink()
    Path("own.zarr/y/c/0").write_bytes(b"")  # as after a power cut
    assert main(arguments) == 0
    assert numbers_in("call *", 1) == [1, 3, 4, 5, 6]
    assert_whole()


def test_a_crash_and_a_timeout_fail_alone_and_leave_no_program(capsys):
    assert main([*own_spec(crash_at=2, hang_at=5), "--workers", "2", "--timeout", "10 s"]) == 1
    np.testing.assert_array_equal(ms.open("own.zarr").y, [6, np.nan, 12, 12, np.nan, 6])
    capsys.readouterr()
    main(["status", "own.zarr", "--json"])
    crash, timeout = (failure["error"] for failure in json.loads(capsys.readouterr().out)["failures"])
    assert "crashed (access violation, status 0xC0000005)" in crash
    assert "longer than the timeout of 10 s" in timeout
    programs = numbers_in("program *", 1)
    assert len(programs) == 3  # a crash is tried twice
    until(lambda: all_have_ended(programs))


#: Presses Ctrl-C in its own console, for all the processes there, once a point is held.
WITH_CTRL_C = """
import ctypes, pathlib, sys, threading, time
from metasweep.cli.main import main

def press():
    while not list(pathlib.Path().glob("call 3 *")):
        time.sleep(0.1)
    ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)

threading.Thread(target=press, daemon=True).start()
sys.exit(main())
"""


def test_ctrl_c_ends_a_run_with_one_message(folder):
    (folder / "hold").touch()
    command = [sys.executable, "-c", WITH_CTRL_C, *own_spec(), "--workers", "2"]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE, creationflags=subprocess.CREATE_NO_WINDOW
    )
    assert (done.returncode, "Interrupted" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    until(lambda: all_have_ended(numbers_in("call *", 2)))


def test_a_local_dask_cluster():
    assert main([*own_spec(), "--cluster", "local", "--workers", "1"]) == 0
    assert_whole()


def test_a_file_that_another_program_has_open_is_waited_for():
    assert main([*own_spec(), "--cluster", "threads"]) == 0
    ds = ms.open("own.zarr").load()
    Path("rows.csv").write_text("old")
    scanner = Path("rows.csv").open()  # noqa: SIM115

    def let_go():
        until(lambda: list(Path().glob("*.partial")))
        time.sleep(0.3)
        scanner.close()

    threading.Thread(target=let_go).start()
    ds.metasweep.export("rows.csv", overwrite=True)
    assert len(pd.read_csv("rows.csv")) == 6
