import types

import toys

import metasweep as ms
from metasweep.sweeps.run import progress


def test_the_time_left_follows_the_recent_rate_if_that_is_lower(monkeypatch):
    clock = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: clock.now))
    shown = progress.Progress(shown=False)
    shown.start(0, 20_000, 1, lambda left: left)
    for step in range(10_200):
        clock.now += 0.001 if step < 10_000 else 1.0
        shown.advance(1, 1)
    assert shown._line(clock.now) == "51% of 20,000 points, 1 a second, at this rate 2.7 h left"


def test_progress_in_a_log_is_plain_lines(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LINE", 0.0)
    ms.run(toys.spec(), tmp_path / "s.zarr", block_size=2)
    out, err = capsys.readouterr()
    assert (out, "\x1b" in err, "\r" in err) == ("", False, False)
    assert "% of 120 points" in err
    assert " a second" in err
    assert err.count("\n") < 30
