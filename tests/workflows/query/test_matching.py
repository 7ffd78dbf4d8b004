"""What a query says besides its rows: a number that has lost its unit, and why nothing matches."""

import pickle

import numpy as np
import pandas as pd
import pytest

import metasweep as ms
from metasweep.cli.main import main
from metasweep.workflows.query import pareto, query, rows


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    inputs = {"wire_radius": "0.1 mm", "a": ["10 mm", "12 mm", "16 mm", "20 mm"], "formula": "thin_wire"}
    path = tmp_path_factory.mktemp("wires") / "wires.zarr"
    ms.run({"model": "wires.plasma", "inputs": inputs}, path, block_size=1, progress=False)
    return path


@pytest.mark.parametrize(
    ("where", "meant"),
    [
        ("plasma_frequency > 2.4", "2.4 GHz"),
        ("plasma_frequency > 2400", "2400 MHz"),
        ("4 < plasma_frequency < 6 GHz", "4 GHz"),
        ("9 < a < 13 mm", "9 mm"),
        ("abs(plasma_frequency - 5) < 10 GHz", "5 GHz"),
        ("min(a, wire_radius) >= 0.15 or a > 0", "0.15 mm"),
        ("a * b < 150", "150 mm^2"),
        ("plasma_frequency > 4e9 and 0 < a < 0.019 and a + 1e-6 > 1e-9 and kp > 1 and eps_host < 50", None),
    ],
)
def test_a_bare_number_far_from_the_data(store, caplog, monkeypatch, where, meant):
    monkeypatch.setattr(rows, "BOX_VALUES", 1)
    ms.open(store).metasweep.query(where)
    assert caplog.text.count(f"If {meant} is meant" if meant else "Warning") == bool(meant)


def test_it_is_warned_of_wherever_a_dataset_is_asked(store, caplog, tmp_path):
    ds = ms.open(store).metasweep
    ds.query(minimize="abs(plasma_frequency - 5)")
    ds.export(tmp_path / "t.csv", "plasma_frequency > 5")
    ds.refine("plasma_frequency > 5")
    assert caplog.text.count("If 5 GHz is meant") == 3
    assert ds.select(a=":13").sizes["a"] == 4
    assert "If 13 mm is meant" in caplog.text


def test_an_angle_in_degrees(caplog):
    ds = ms.evaluate(ms.model(inputs={"phi": "rad"}, outputs=["y"])(lambda phi: phi), phi=["0 deg", "45 deg"])
    assert len(ds.metasweep.query("phi < 3")) == len(ds.metasweep.query("phi < 30")) == 2
    assert [message.count("If 30 deg is meant") for message in caplog.messages] == [1]


@pytest.mark.parametrize(
    ("where", "said"),
    [
        (
            "a > 1 m",
            "'a > 1 m' holds for none of the 4 row(s) that have a result. There, a runs from 10 mm to 20 mm.",
        ),
        (
            "a > 11 mm and b < 17 mm and a < 5 mm and kp > 0",
            "'a < 5 mm' holds for none of the 2 row(s) that meet 'a > 11 mm and b < 17 mm'. "
            "There, a runs from 12 mm to 16 mm.",
        ),
        ("a > 0 and formula == 'full_wave'", "There, formula is 'thin_wire'."),
        ("status == 'invalid'", "There, status is 'ok'."),
        ("a / wire_radius < 50", "wire_radius is 0.1 mm; the value compared runs from 100 to 200."),
        ("a > 0 and a > 1 m or a > 2 m", "'a > 0 and a > 1 m or a > 2 m' holds for none"),
    ],
)
def test_a_query_that_matches_nothing_names_the_clause(store, caplog, monkeypatch, where, said):
    monkeypatch.setattr(rows, "BOX_VALUES", 1)
    assert ms.open(store).metasweep.query(where).empty
    assert said in caplog.text


def test_the_commands_say_so_too(store, caplog, tmp_path):
    for words in (["query"], ["query", "--csv"], ["export", "-o", str(tmp_path / "t.csv")]):
        assert main([*words, str(store), "--where", "a > 1 m"]) == 0
    assert caplog.text.count("Nothing matches") == 3


def test_a_long_list_of_alternatives(store):
    where = " or ".join(f"a == {i} mm" for i in range(11, 500))
    assert len(ms.open(store).metasweep.query(where)) == 3


@pytest.mark.parametrize(
    ("typed", "mend"),
    [
        ("8mm-9mm", "8mm:9mm"),
        ("8 - 9.5 mm", "8 mm:9.5 mm"),
        ("8..9mm", "8mm:9mm"),
        ("8 to 9 mm", "8 mm:9 mm"),
    ],
)
def test_a_range_written_another_way_gets_its_mend(store, typed, mend):
    with pytest.raises(ms.InputError, match=f"with a colon: '{mend}'"):
        ms.open(store).metasweep.select(a=typed)
    assert ms.open(store).metasweep.select(a="1.2e-2").a == 0.012


def test_a_frame_shows_its_units_in_a_notebook(store):
    frame = ms.open(store).metasweep.query()
    for part in (frame, frame.head(2), frame[["a", "plasma_frequency"]], frame.sort_values("kp")):
        assert "[Hz]" in part._repr_html_()
    assert "[m]" not in (frame[["a"]] * 1e3)._repr_html_()
    copy = pickle.loads(pickle.dumps(frame))
    assert (type(copy), copy.attrs) == (pd.DataFrame, frame.attrs)
    pd.testing.assert_frame_equal(frame, copy)


@pytest.mark.parametrize("levels", [5, 40, 10**6])
def test_a_three_goal_front_agrees_with_all_pairs(levels, monkeypatch):
    monkeypatch.setattr(pareto, "_CACHED_BITS", 6)
    costs = np.random.default_rng(levels).integers(levels, size=(1500, 3)).astype(float)
    costs[:, 2] = costs[:, 2] // 4 - costs[:, 0] - costs[:, 1]  # so that the front is large
    beats = (costs[None] <= costs[:, None]).all(2) & (costs[None] < costs[:, None]).any(2)
    np.testing.assert_array_equal(pareto.on_front(costs), ~beats.any(1))


@pytest.mark.parametrize("waiting", [100, 10**6])
def test_the_work_on_a_front_grows_in_step_with_it(monkeypatch, waiting):
    counted = []
    monkeypatch.setattr(query, "on_front", lambda costs: counted.append(len(costs)) or pareto.on_front(costs))
    monkeypatch.setattr(rows, "BOX_VALUES", 200)
    monkeypatch.setattr(query, "_SIEVE", 8)
    monkeypatch.setattr(query, "_MERGE_AT", waiting)
    model = ms.model(outputs=["y"], vectorized=True)(lambda x: np.sin(1e3 * x))
    ds = ms.evaluate(model, x=np.linspace(0, 1, 10_000))
    assert len(ds.metasweep.query(maximize=["x", "y"], minimize="x + y")) == 10_000
    assert sum(counted) < 4 * 10_000
