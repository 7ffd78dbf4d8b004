import toys

from metasweep.sweeps.pilot import fly
from metasweep.sweeps.spec.load import load_spec


def test_a_cheap_start_does_not_lead_to_a_huge_box_of_costly_points(log, monkeypatch):
    monkeypatch.setenv("TOY_SLEEP", "0.002")
    space = load_spec({**toys.spec(toys.fragile, 1000, 1000), "where": "x > 500"}).space
    assert fly(space).seconds_per_point >= 0.0009  # half of the places cost at least the sleep
    assert len(toys.calls(log)) < 1000
