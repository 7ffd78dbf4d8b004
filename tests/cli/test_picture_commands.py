"""`map` and `report` as a user types them."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from query_models import make_store, part_done

from metasweep.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("pictures") / "mixed.zarr"
    make_store(path)
    return path


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("name", "start"), [("m.png", b"\x89PNG"), ("m.SVG", b"<?xml"), ("m.pdf", b"%PDF")])
def test_a_map_says_what_it_shows_and_what_it_fixed(store, capsys, name, start):
    assert main(["map", str(store), "q", "--at", "kind=double", "--limits", "-1:1", "-o", name]) == 0
    assert capsys.readouterr().out == f"Wrote {name}: q over a and ratio.\n  double; mode = 1\n"
    assert Path(name).read_bytes().startswith(start)


def test_dpi_sets_the_size_of_a_png(store):
    for dpi in (50, 100):
        assert main(["map", str(store), "--dpi", str(dpi), "-o", f"{dpi}.png"]) == 0
    small, large = (np.array(imread(f"{dpi}.png").shape[:2]) for dpi in (50, 100))
    assert abs(large - 2 * small).max() <= 1


@pytest.mark.parametrize("options", ["--y gain,count", "--y gain --y count", "gain,count --at ratio=1"])
def test_several_outputs_share_a_plot(store, capsys, options):
    assert main(["map", str(store), *options.split(), "--x", "a", "-o", "m.png"]) == 0
    assert "gain, count over a, a curve for each output, a panel for each kind" in capsys.readouterr().out


def test_pending_points_are_mentioned(store, capsys, tmp_path):
    part_done(store, tmp_path / "part.zarr")
    assert main(shlex.split("map part.zarr gain --reduce kind=max -o m.png")) == 0
    assert "are pending or failed" in capsys.readouterr().err
    assert main(shlex.split("report part.zarr -o r.html")) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Warning: the sweep is not complete")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("map {} -o m.jpg", ".png or .svg or .pdf"),
        ("map {} -o nowhere/m.png", "no folder"),
        ("map {} -o m.png --x ration", "Did you mean 'ratio'"),
        ("map {} -o m.png --reduce a", "DIM=HOW"),
        ("map {} -o m.png --at a", "NAME=VALUE"),
        ("map {} -o m.png --dpi 5", "from 30 to 1200"),
        ("map {} -o m.png --period a", "no wavenumber"),
        ("map {} -o m.png --y tone,side", "side is no number"),
        ("report {} -o m.html --where gian>1", "Did you mean 'gain'"),
        ("map absent.zarr -o m.png", "absent.zarr"),
        ("report {} -o m.png", ".html"),
        ("report {} -o m.html --tolerance 0.1", "no outputs for 'homogenization'"),
        ("demo --out m.png/inside", "in the way"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(store, capsys, line, message):
    Path("m.png").write_text("old")
    assert main([str(store) if word == "{}" else word for word in line.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["m.png"] and Path("m.png").read_text() == "old"
