"""The report says at which frequencies homogenization fails, eps or mu is negative, or a wave is stopped."""

import html
import re

import numpy as np
import pytest

import metasweep as ms
from metasweep.physics.record import Status
from metasweep.workflows.regions.regions import available
from metasweep.workflows.report.bands import band_sections
from metasweep.workflows.report.best import best_designs
from metasweep.workflows.report.findings import variable_finding

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::metasweep.PointWarning")]

CELL = {"a": 8e-3, "b": 8e-3, "c": 8e-3, "substrate_eps": 2.2, "substrate_thickness": 0.787e-3}
RINGS = CELL | {"ring": "bc_srr", "ring_size": 6e-3, "strip_width": 5e-4}


def named_bands(ds):
    """For each frequency of one design, the names of the bands in which the report's text puts it."""
    text = html.unescape(band_sections(ds, {name: ds.metasweep.region(name) for name in available(ds)}))
    bands = re.findall(r"<li>([\d.]+) GHz(?: to ([\d.]+) GHz)?[^:]*: ([^<,]*)", text)
    return [
        {name for low, high, name in bands if float(low) <= float(f"{value:.4g}") <= float(high or low)}
        for value in ds.frequency.values / 1e9
    ]


def within(ds, *names):
    return [not found.isdisjoint(names) for found in named_bands(ds)]


@pytest.mark.parametrize(
    "sweep",
    [{"frequency": np.linspace(5.2e9, 4.4e9, 17)}, {"relative_frequency": np.linspace(0.9005, 1.0205, 13)}],
    ids=["hertz", "relative"],
)
def test_real_rings_fail_in_the_bands_that_are_named(sweep):
    ds = ms.evaluate("printed.homogenization", **RINGS, **sweep)
    assert 0 < ds.valid.sum() < ds.valid.size
    assert [bool(names) for names in named_bands(ds)] == (~ds.valid).values.tolist()
    at_edge = ds.regime == ds.regime.attrs["flag_meanings"].split().index("zone_edge")
    assert at_edge.any() and within(ds, "contour at the zone edge") == at_edge.values.tolist()
    assert named_bands(ds.chunk(5)) == named_bands(ds)


def test_a_medium_tells_its_negative_bands():
    ds = ms.evaluate("printed.medium", **RINGS, wire_width=2e-4, frequency=np.linspace(4.3e9, 5.3e9, 21))
    both = (ds.eps_y.real < 0) & (ds.mu_wave.real < 0)
    assert both.any() and within(ds, "both negative") == both.values.tolist()
    (ranking,) = best_designs(ds, {}, 3)
    assert set(ranking.table.frequency) <= set(ds.frequency[both].values)
    assert f"real part, ranges from {ds.mu_wave.real.min():.4g} to" in variable_finding(ds, "mu_wave").text


def test_a_sheet_tells_where_it_passes_and_stops(tmp_path):
    stack = [{"shapes": [{"shape": "square_loop", "size": "8 mm", "width": "1 mm"}]}]
    ds = ms.evaluate("pattern.transmission", a=0.01, stack=stack, frequency=np.linspace(2e9, 16e9, 15))
    for name, inside in (("passband", ds.insertion_loss <= 3), ("stop band", ds.insertion_loss >= 10)):
        assert inside.any() and within(ds, name) == inside.values.tolist()
    least, greatest = (one.table.insertion_loss[0] for one in best_designs(ds, {}, 3))
    assert (least, greatest) == (ds.insertion_loss.min(), ds.insertion_loss.max())
    assert 'id="cell"' in ds.metasweep.report(tmp_path / "page.html").read_text("utf-8")

    doubtful = ds.assign(status=ds.status.copy(data=np.full(15, Status.OUTSIDE_VALIDITY, np.uint8)))
    assert "stop band, outside the model" in band_sections(doubtful, {})
    assert "so it may be wrong" in variable_finding(doubtful, "insertion_loss").text
