import pytest
import toys

from metasweep.sweeps.compute.timing_sample import TimingSample, _settled
from metasweep.sweeps.spec.load import load_spec

pytestmark = pytest.mark.slow


def test_a_cheap_start_does_not_lead_to_a_huge_box_of_costly_points(log, monkeypatch):
    monkeypatch.setenv("TOY_SLEEP", "0.002")
    space = load_spec({**toys.spec(toys.fragile, 1000, 1000), "where": "x > 500"}).space
    sample = TimingSample(space)
    while task := sample.next_task():
        sample.record(task, task())
    assert sample.typical >= 0.002
    assert sample.where_sample.live == pytest.approx(500_000, rel=0.01)
    assert len(toys.calls(log)) < 1000


def test_one_pause_is_not_taken_for_the_cost_of_points():
    assert not _settled([0.001, 0.001, 0.05], 0.008)
    assert not _settled([0.02, 0.021], 0.008)
    assert _settled([0.001, 0.002, 0.005, 0.017], 0.008)
    assert _settled([30.0], 0.008)
