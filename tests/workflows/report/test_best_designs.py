"""The report leads with designs that a user would want, and shows what a model has."""

import json
import re

import numpy as np
import pytest
from pictures import CUBE

import metasweep as ms
from metasweep.workflows.plots.composition import compose
from metasweep.workflows.regions.regions import available
from metasweep.workflows.report.best import best_designs
from metasweep.workflows.report.findings import region_finding

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

CELL = {
    "a": 8e-3,
    "b": 8e-3,
    "c": 8e-3,
    "substrate_eps": 2.2,
    "substrate_thickness": 1e-3,
    "strip_width": 4e-4,
}


def best(ds, where=None):
    regions = {name: ds.metasweep.region(name) for name in available(ds)}
    return {one.heading: one.table for one in best_designs(ds, regions, 5, where)}


@pytest.fixture(scope="module")
def guides():
    sweep = {"f0": np.linspace(2e9, 25e9, 24), "loading": ["magnetic_transverse", "electric_transverse"]}
    return ms.evaluate("waveguide.passband", **CUBE | sweep | {"strength": 3e-8})


def test_the_ordinary_band_above_cut_off_does_not_lead(guides):
    widest = guides.bandwidth.where(guides.below_cutoff).max()
    assert widest < guides.bandwidth.max() / 2
    assert best(guides)["Widest passbands below cut-off"].bandwidth[0] == widest
    assert f"and up to {widest:.2g} at the" in region_finding(guides.metasweep.region("passband")).text
    assert "Widest passbands (none lies below cut-off)" in best(guides, "not below_cutoff")


def test_the_wires_own_band_does_not_lead():
    ds = ms.evaluate(
        "wire_srr.passband", **CUBE | {"f0": [3e9, 4e9, 12e9], "strength": 3e-8}, wire_radius=1e-4
    )
    assert ds.bandwidth.argmax("f0") == 2
    assert all(table.f0.max() < 5e9 for table in best(ds).values())


def test_where_takes_any_name_of_the_sweep_or_its_regions(guides, tmp_path):
    for where in (
        "miniaturization > 3 or f0 < 0",
        "band_centre < 5 GHz",
        "passband and backward_width < 0.012",
    ):
        tables = best(guides, where)
        assert tables and all(0 < table.f0.max() < 5.5e9 or "width" in where for table in tables.values())
    assert all((table.backward_width < 0.012).all() for table in tables.values())
    page = guides.metasweep.report(tmp_path / "page.html", where="f0 < 1 GHz").read_text("utf-8")
    assert "No design with <code>f0 &lt; 1 GHz</code>" in page
    with pytest.raises(ms.InputError, match="where"):
        best(guides, "f0 > 0) or (f0 > 0")


def test_where_reaches_the_planes_of_a_lattice():
    ds = ms.evaluate("lattice.homogenization", **CUBE, frequency=np.linspace(4e9, 5.4e9, 15))
    tables = best(ds, "error_static_xy < 0.02")
    allowed = ds.frequency[ds.error_static.sel(plane="xy") < 0.02]
    assert tables and all(set(table.frequency) <= set(allowed.values) for table in tables.values())


@pytest.mark.slow
def test_a_sweep_that_has_lost_an_input_has_a_report_without_a_drawing(guides, tmp_path):
    page = guides.drop_vars("b").metasweep.report(tmp_path / "page.html").read_text("utf-8")
    assert "Widest backward bands" in page and 'id="cell"' not in page


def test_a_table_is_not_repeated(guides):
    assert list(best(guides.sel(loading="magnetic_transverse", f0=slice(0, 9e9)))) == [
        "Widest backward bands"
    ]


def test_a_band_that_is_not_the_rings_does_not_lead():
    ds = ms.evaluate("printed.passband", **CELL, setting="guide", ring="single", ring_size=[1.6e-3, 6e-3])
    assert ds.ring_mode.values.tolist() == [False, True] and ds.bandwidth.argmax("ring_size") == 0
    assert all(table.ring_size.tolist() == [6e-3] for table in best(ds).values())


def test_a_printed_lattice_shows_its_stop_band(tmp_path):
    both = ms.evaluate(
        "printed.passband", **CELL, setting=["guide", "lattice"], ring="bc_srr", ring_size=[5e-3, 6e-3]
    )
    assert compose(both).subject.name == "backward" and "Widest stop bands" in best(both)
    assert compose(both, at={"setting": "lattice"}).subject.name == "stop_width"
    ds = both.sel(setting="lattice")
    assert compose(ds).subject.name == "stop_width" and list(best(ds)) == ["Widest stop bands"]
    with pytest.raises(ms.InputError, match="use stop_width"):
        ds.metasweep.region("passband")
    page = ds.metasweep.report(tmp_path / "page.html").read_text("utf-8")
    labels = [one["label"] for one in json.loads(re.search(r'id="data">(.*?)</script>', page)[1])]
    assert labels[0].endswith("(stop_width)") and not any("backward" in label.lower() for label in labels)


def test_a_reduced_verdict_leads_with_its_least_errors():
    sweep = {"b": [0.009, 0.01], "frequency": np.linspace(2e9, 5.4e9, 15)}
    region = ms.evaluate("lattice.homogenization", **CUBE | sweep).metasweep.region(
        "homogenization", reduce={"b": "all"}
    )
    ((heading, table),) = best(region).items()
    assert heading == "Least errors" and table.valid.all()
    assert table.error[0] == region.error.sel(medium="dynamic", plane="all").min()


@pytest.mark.slow
def test_a_printed_sample_is_reported_by_its_losses_in_decibels(tmp_path):
    sweep = {"setting": "lattice", "cells": 3, "relative_frequency": np.linspace(0.8, 1.2, 21)}
    ds = ms.evaluate(
        "printed.transmission", **CELL | sweep, ring="bc_srr", ring_size=6e-3, substrate_loss_tangent=0.002
    )
    tables = best(ds)
    assert tables["Least insertion loss"].insertion_loss[0] == ds.insertion_loss.min()
    assert tables["Greatest insertion loss"].insertion_loss[0] == ds.insertion_loss.max()
    page = ds.metasweep.report(tmp_path / "page.html").read_text("utf-8")
    assert f"{ds.insertion_loss.max().item():.6g} dB" in page and 'id="cell"' in page
