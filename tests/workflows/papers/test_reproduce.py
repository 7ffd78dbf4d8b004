import math
import re
from pathlib import Path

import pytest

from metasweep.cli.main import main
from metasweep.workflows.papers import slab
from metasweep.workflows.papers.checks import Check, Known, holds
from metasweep.workflows.papers.reproduce import reproduce

FIGURES = {
    "homogenization": [4, 5, 6, 7, 8, 9, 10, 11],
    "waveguides": [4, 5, 6, 8, 9, 10, 11],
    "wire-media": [2, 3, 4],
    "slab": [2, 3, 4],
    "wires-and-rings": [3, 4, 5, 6, 7],
}


@pytest.mark.parametrize("paper", FIGURES)
def test_every_figure_is_checked_and_the_manual_shows_what_comes_out(paper):
    table = reproduce(paper)
    assert sorted(set(table.figure)) == FIGURES[paper]
    assert table[table.verdict == "differs"].to_dict("records") == []
    assert all(table.note[table.verdict != "agrees"])
    assert table.fitted.any() == (paper == "wires-and-rings")

    page = (Path(__file__).parents[3] / "docs" / "validation.md").read_text(encoding="utf-8")
    section = page.split(f"### `{paper}`")[1].split("\n#")[0]
    assert table.attrs["citations"][paper] in section
    shown = [
        re.split(r" (?<!\\)\| ", line[2:-2]) for line in section.splitlines() if re.match(r"\| \d", line)
    ]
    for (figure, quantity, published, ours, verdict), row in zip(shown, table.itertuples(), strict=True):
        assert (int(figure), quantity.replace("\\|", "|"), published) == (
            row.figure,
            row.quantity,
            row.published,
        )
        assert verdict.startswith(row.verdict + ", fitted" * row.fitted)
        if isinstance(row.ours, str):
            assert ours == row.ours
        else:
            assert float(ours or "nan") == pytest.approx(row.ours, rel=1e-4, abs=1e-9, nan_ok=True)


def test_a_verdict_that_needs_the_dynamic_medium_shows_the_papers_own_too():
    table = reproduce("homogenization")
    own = table[table.quantity.str.contains("paper's Clausius-Mossotti")]
    assert list(own.ours) == pytest.approx([0.15, 0.15], abs=0.01)
    assert set(own.verdict) == {"not reproduced"}
    assert all(table.ours[own.index - 1] < 0.03)
    assert all(table.ours[own.index - 2] == "holds")


@pytest.mark.parametrize(
    ("statement", "inside", "outside"),
    [
        ("0.984", 0.9849, 0.9851),
        ("5.970", 5.9691, 5.9689),
        ("3 +- 0.5", 2.5, 3.6),
        ("1.0455 to 1.046", 1.04546, 1.04544),
        ("< 10", 9.9, 10.3),
        ("> -2", -1.6, -2.1),
        ("forward", "forward", "backward"),
        ("no mode", "no mode", 1.13),
    ],
)
def test_statements(statement, inside, outside):
    assert holds(statement, inside)
    assert not holds(statement, outside)
    assert not holds(statement, math.nan)


def test_an_erratum_does_not_excuse_a_wrong_value():
    known = Known("1.517", "the cause")
    verdicts = [Check("x", "1.571", ours, erratum=known).judge()[0] for ours in (1.571, 1.517, 1.4, math.nan)]
    assert verdicts == ["agrees", "erratum", "differs", "differs"]


def test_the_command_draws_and_prints_and_fails_if_a_model_drifts(tmp_path, capsys, monkeypatch):
    assert main(["reproduce", "Slab", "--out", str(tmp_path / "figures")]) == 0
    assert sorted(path.name for path in (tmp_path / "figures").iterdir()) == [
        f"slab-fig{n}.png" for n in "234"
    ]
    assert re.search(r"1\.3435 +1\.11072 +erratum \[2\]", capsys.readouterr().out)
    monkeypatch.setitem(slab._SLAB, "eps_host", 3.01)
    assert main(["reproduce", "slab", "--csv"]) == 1
    assert "differs" in capsys.readouterr().out
    assert main(["reproduce", "slap"]) == 2
    assert "Did you mean 'slab'" in capsys.readouterr().err
