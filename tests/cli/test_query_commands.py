import io

import pandas as pd
import pytest
from query_models import make_store, part_done

import metasweep as ms
from metasweep.cli.main import main
from metasweep.workflows.query.text import format_cell, readable, telling

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("commands") / "sweep.zarr"
    make_store(path)
    return str(path)


def test_a_table_has_readable_units_and_counts_on_standard_error(store, capsys):
    assert main(["query", store, "--where", "high", "--sort", "tone", "--top", "2", "--at", "a=8mm"]) == 0
    out, err = capsys.readouterr()
    best = ms.open(store).metasweep.select(a="8 mm").metasweep.query("high", sort="tone")
    header, first, _ = out.splitlines()
    assert header.split()[:4] == ["kind", "ratio", "b", "tone"]
    assert f"{best.tone[0] / 1e9:.6g} GHz" in first
    assert f"Rows that match: {len(best)}, from 40 points (2 invalid). Shown: the first 2." in err


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ([], {}),
        (["--where", "not high"], {"where": "not high"}),
        (["--sort", "gain", "--ascending"], {"sort": "gain", "ascending": True}),
        (["--maximize", "gain", "--minimize", "a * b"], {"maximize": "gain", "minimize": "a * b"}),
        (["--where", "gain > 2", "--top", "3"], {"where": "gain > 2"}),
    ],
)
def test_csv_is_the_python_answer_in_si(store, capsys, flags, arguments):
    assert main(["query", store, "--csv", "--columns", "tone, b", *flags]) == 0
    table = pd.read_csv(io.BytesIO(capsys.readouterr().out.encode()), engine="pyarrow")
    expected = ms.open(store).metasweep.query(**arguments)
    assert table.to_dict("list") == {"tone [Hz]": expected.tone.tolist(), "b [m]": expected.b.tolist()}


def test_a_long_answer_is_cut_and_an_unfinished_store_is_noted(store, tmp_path, capsys):
    part_done(store, tmp_path / "part.zarr")
    assert main(["query", str(tmp_path / "part.zarr")]) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 101
    assert "--top N or --csv gives more" in err
    assert "Warning: the sweep is not complete" in err


def test_a_narrow_terminal_keeps_the_columns_that_were_asked_about(store):
    ds = ms.open(store)
    cells, dropped = telling(readable(ds.metasweep.query(top=3), ds), ds, ["Q_2 > 1"], 70)
    assert {"kind", "a", "ratio", "q_2", "status", "tone"} <= set(cells)
    assert "phase" in dropped
    assert sum(max(map(len, [name, *column])) + 2 for name, column in cells.items()) <= 72
    assert format_cell("a\x1b[2Jb\n", "1") == r"a\x1b[2Jb\n"


def test_a_wide_answer_shows_ten_columns_and_doubts_a_leader_that_is_not_ok(tmp_path, capsys):
    inputs = {"a": "10 mm", "b": {"expr": "r * a"}, "c": "10 mm", "r": [0.6, 0.8], "f0": ["5 GHz", "6 GHz"]}
    inputs |= {"loading": "magnetic_transverse", "scatterer": "lorentz", "strength": ["50 mm^3", "400 mm^3"]}
    ds = ms.run({"model": "waveguide.passband", "inputs": inputs}, tmp_path / "s.zarr", progress=False)
    ranking = ["query", str(tmp_path / "s.zarr"), "--sort", "bandwidth"]
    best = ds.metasweep.query(sort="bandwidth", top=1)
    assert best.status[0] == "outside_validity"
    why = ds.reason.flag_messages[best.reason.cat.codes[0]]
    assert "Row 1 is outside the model's validity" in repr(best)

    assert main(ranking) == 0
    out, err = capsys.readouterr()
    header = out.splitlines()[0].split()
    assert len(header) == 10
    assert {"r", "f0", "strength", "bandwidth", "band_lower", "band_upper", "backward", "status"} < set(
        header
    )
    assert "miniaturization" in err.partition("Not shown: ")[2]
    for flags in ([], ["--columns", "b"], ["--csv"]):
        assert main([*ranking, *flags]) == 0
        assert f"(row 1: {why}). To leave such rows out, add status == 'ok'" in capsys.readouterr().err
    assert main([*ranking, "--where", "status == 'ok'"]) == 0
    assert "outside the model's validity" not in capsys.readouterr().err


def test_export_and_refine_write_their_files(store, tmp_path, capsys):
    table, picture = tmp_path / "t.csv", tmp_path / "edge.png"
    assert main(["export", store, "-o", str(table), "--at", "kind=plain", "--at", "a=4mm:5mm"]) == 0
    assert len(pd.read_csv(table)) == 40
    refine = ["refine", store, "--model", "query_models:mixed", "--where", "q > 0.5 and b < 9 mm"]
    assert main([*refine, "-o", str(picture), "-o", str(table)]) == 2
    assert not picture.exists()
    assert main([*refine, "-o", str(picture), "-o", str(table), "--overwrite"]) == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
    capsys.readouterr()
    assert main([*refine, "--along", "a,ratio"]) == 0
    out, err = capsys.readouterr()
    assert out == table.read_text()
    assert "within 1e-06 of the range of a and ratio" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["query", "--where", "gian > 1", "--csv"], "Did you mean 'gain'"),
        (["query", "--at", "a"], "NAME=VALUE"),
        (["query", "--at", "a=5mm,8mm"], "Repeat the option"),
        (["query", "--at", "kind=plain,a=8mm"], "Repeat the option"),
        (["query", "--at", "a=8.5mm"], "The nearest are 8 mm and 9 mm"),
        (["export", "-o", "x.txt"], "must end in"),
        (["refine"], "--model MODULE:FUNCTION"),
    ],
)
def test_a_mistake_is_one_message(store, capsys, arguments, message):
    assert main([arguments[0], store, *arguments[1:]]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize("name", ["part.csv", "part.nc"])
def test_an_export_of_a_part_done_store_says_so(store, tmp_path, capsys, name):
    part_done(store, tmp_path / "part.zarr")
    assert main(["export", str(tmp_path / "part.zarr"), "-o", str(tmp_path / name)]) == 0
    assert "the sweep is not complete" in capsys.readouterr().err
