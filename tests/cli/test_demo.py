import re
import shlex
import zipfile
from pathlib import Path

import pytest
from matplotlib.image import imread
from query_models import make_store
from skrf.io import Touchstone

import metasweep as ms
from metasweep.cli.main import main

FILES = """demo.zarr passband.png backward.png homogenization.zarr homogenization.png report.html ring.png
transmission.png transmission.s2p board.zip board.dxf"""

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_answers_the_three_questions_by_full_wave_and_runs_again(capsys):
    earlier = {"a": 0.01, "wire_radius": 1e-4}
    ms.run(
        {"model": "wires.plasma", "title": "Backward waves in a loaded guide", "inputs": earlier},
        "demo/demo.zarr",
    )
    assert main(["demo"]) == 0
    set_aside, first = capsys.readouterr().out.split("\n", 1)
    assert set_aside.startswith("demo/earlier-1") and ms.open("demo/earlier-1/demo.zarr").kp > 0
    paths = [Path("demo", name) for name in FILES.split()]
    assert [line.split()[0] for line in first.splitlines()[: len(paths)]] == list(map(str, paths))
    assert all(imread(path).std() > 0.05 if path.suffix == ".png" else path.exists() for path in paths)

    guides, lattices = ms.open("demo/demo.zarr"), ms.open("demo/homogenization.zarr")
    assert (guides.model, lattices.model) == ("printed.passband", "printed.homogenization")
    usable = guides.metasweep.region("backward")
    assert 0.2 < usable.backward.mean() < 0.9 and usable.too_lossy.any()
    assert 0.5 < lattices.valid.mean() < 0.99
    assert main(shlex.split(first[first.index("metasweep query") :].partition("\n")[0])[1:]) == 0
    best = guides.metasweep.query("backward and status == 'ok'", sort="usable_bandwidth", top=1).iloc[0]
    assert f"{best.band_lower / 1e9:.6g} GHz" in set(re.findall(r"\S+ GHz", first)) & set(
        re.findall(r"\S+ GHz", capsys.readouterr().out)
    )

    sample = Touchstone("demo/transmission.s2p")
    passing = sample.f[abs(sample.s[:, 1, 0]) > 0.1]
    assert best.band_lower < passing.min() < passing.max() < best.band_upper
    assert {"front.gbr", "back.gbr", "outline.gbr"} <= set(zipfile.ZipFile("demo/board.zip").namelist())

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
