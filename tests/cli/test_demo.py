import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib.image import imread
from query_models import make_store

import metasweep as ms
from metasweep.cli.main import main

FILES = "backward.png passband.png ring.png transmission.png board.dxf report.html demo.zarr demo.toml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_runs_twice_and_keeps_an_edited_spec(capsys):
    assert main(["demo"]) == 0
    first = capsys.readouterr().out
    for path in (Path("demo", name) for name in FILES.split()):
        assert str(path) in first and path.exists()
        assert path.suffix != ".png" or imread(path).std() > 0.05
    usable = ms.open("demo/demo.zarr").metasweep.region("backward")
    assert 0.2 < usable.backward.mean() < 0.8 and usable.too_lossy.any()
    assert main(shlex.split(first[first.index("metasweep confirm") :].partition("\n")[0])[1:]) == 0
    assert (table := capsys.readouterr().out).count("full wave") == 3 and table in first

    Path("demo/demo.toml").write_text("# mine")
    assert main(["demo"]) == 0
    assert capsys.readouterr().out == first
    assert Path("demo/demo.toml").read_text() == "# mine"


def test_the_demo_leaves_another_store_alone(capsys, tmp_path):
    (tmp_path / "out").mkdir()
    make_store(tmp_path / "out/demo.zarr")
    assert main(["demo", "--out", "out"]) == 2
    assert "another folder" in capsys.readouterr().err
    assert "tone" in ms.open("out/demo.zarr")


def test_an_earlier_demo_is_set_aside_whole():
    spec = {
        "model": "wires.plasma",
        "title": "Backward waves in a loaded guide",
        "inputs": {"a": 0.01, "wire_radius": 1e-4},
    }
    ms.run(spec, "old.zarr", progress=False)
    shutil.move("old.zarr", "demo/demo.zarr")
    assert main(["demo"]) == 0
    assert ms.open("demo/earlier-1/demo.zarr").kp > 0 and "bandwidth" in ms.open("demo/demo.zarr")
