"""Touchstone files and networks as metasweep writes them."""

import numpy as np
import pytest
import skrf
import xarray as xr
from pattern_designs import s_matrix, sheet, solve
from reference import quietly

import metasweep as ms


def sample(**more):
    guide = {"a": "10 mm", "b": "10 mm", "c": "10 mm", "loading": "magnetic_transverse", "eps_feed": 15}
    rings = {
        "scatterer": "lorentz",
        "f0": "4.77 GHz",
        "strength": "100 mm^3",
        "quality_factor": 500,
        "cells": 3,
    }
    return quietly("waveguide.transmission", **guide | rings | more)


def test_an_export_reads_back_to_the_last_bit_with_its_design(tmp_path):
    ds = sample(frequency=np.linspace(5.1e9, 4.8e9, 31), cells=[3, 4]).metasweep.select(cells=4)
    ds.attrs["title"] = "2 \u00b5m \u03b5\n# Hz S DB\nPort Impedance"
    assert ds.metasweep.export(tmp_path / "x.s2p") == 31
    theirs = skrf.Network()
    theirs.read_touchstone(str(tmp_path / "x.s2p"))
    expected = np.array([[ds.s11, ds.s21], [ds.s21, ds.s11]]).T[::-1]
    for s in (theirs.s, ds.metasweep.network().s):
        np.testing.assert_array_equal(s, expected)
    np.testing.assert_array_equal(theirs.f, ds.frequency[::-1])
    text = (tmp_path / "x.s2p").read_text("ascii")
    assert text.count("\n#") == 1 and theirs.is_reciprocal() and theirs.is_passive()
    for words in ("waveguide.transmission", "cells = 4", "a = 10 mm", "TE10", "reference planes", "nominal"):
        assert words in text and words in ds.metasweep.network().comments


def test_frequencies_without_a_result_are_left_out_and_doubtful_ones_noted():
    with pytest.warns(ms.PointWarning, match="2 invalid at 3 GHz to 3.5 GHz .the feeds are cut off"):
        network = sample(frequency=[3e9, 3.5e9, 5e9, 9e9]).metasweep.network()
    assert network.f.tolist() == [5e9, 9e9] and "Kept: 1 outside_validity at 9 GHz" in network.comments


def test_one_frequency_or_a_derived_one_makes_a_network(tmp_path):
    assert sample(frequency=5e9).metasweep.network().f.tolist() == [5e9]
    inputs = ms.models()["lattice.transmission"].example | {
        "x": [1.1, 0.9],
        "frequency": {"expr": "x * 4.7 GHz"},
    }
    ds = ms.run({"model": "lattice.transmission", "inputs": inputs}, tmp_path / "s.zarr", progress=False)
    np.testing.assert_array_equal(ds.metasweep.network().s[:, 1, 0], ds.s21[::-1])


def test_what_cannot_be_a_touchstone_file_is_refused(tmp_path):
    together = {
        name: xr.DataArray(v, dims="design") for name, v in {"frequency": [5e9, 6e9], "cells": [1, 2]}.items()
    }
    for ds, options, message in [
        (sample(frequency=[5e9, 6e9], cells=[1, 2]), {}, "one design, but cells varies"),
        (sample(frequency=5e9, cells=[1, 2]), {}, "one design, but cells varies"),
        (sample(**together), {}, "one design, but cells varies"),
        (sample(frequency=[1e9, 2e9]), {}, "no frequency of this design has a result"),
        (sample(frequency=[5e9, 6e9]), {"where": "cells == 3"}, "takes no condition"),
        (ms.evaluate("scatterer", scatterer="lorentz", f0=1, strength=1), {}, "scatterer has no s11 and s21"),
    ]:
        with pytest.raises(ms.InputError, match=message):
            ds.metasweep.export(tmp_path / "x.s2p", **options)
    assert not list(tmp_path.iterdir())


def test_both_polarizations_of_a_pattern_are_four_ports(tmp_path):
    stack = [sheet("split_ring", radius="r"), {"eps": 3.0, "thickness": "1 mm"}]
    waves = {"frequency": [6e9, 9e9, 1e13], "incidence_angle": 0.5, "azimuth": 0.7}
    ds = solve(stack, r="4 mm", polarization=["tm", "te"], **waves)
    with pytest.warns(ms.PointWarning, match="Left out: 1 invalid"):
        assert ds.metasweep.export(tmp_path / "x.s4p") == 2
    theirs = skrf.Network()
    theirs.read_touchstone(str(tmp_path / "x.s4p"))
    np.testing.assert_array_equal(theirs.s, s_matrix(ds)[:2])
    assert theirs.s[0, 3, 0] == ds.s21_cross.sel(polarization="te")[0] and theirs.is_lossless(1e-9)
    for words in ("1, te in front; 2, tm in front", "r = 4 mm", 'shape = "split_ring", radius = "r"'):
        assert words in theirs.comments

    ds = ds.isel(frequency=[0, 1])
    one = ds.metasweep.select(polarization="tm")
    with pytest.warns(ms.PointWarning, match="leave out a cross-polar wave of up to -"):
        np.testing.assert_array_equal(one.metasweep.network().s, theirs.s[:, 1::2, 1::2])
    with pytest.raises(ms.InputError, match=r"Write a .s4p file, or choose one with --at polarization=te"):
        ds.metasweep.export(tmp_path / "y.s2p")
    with pytest.raises(ms.InputError, match=r"write a .s2p file"):
        sample(frequency="5 GHz").metasweep.export(tmp_path / "y.s4p")
    assert [path.name for path in tmp_path.iterdir()] == ["x.s4p"]
