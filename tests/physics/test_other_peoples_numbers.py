"""The table "Other people's numbers" of docs/validation.md, which has the citations.

Each test holds the differences to those that the table states, so that it stays true.
"""

import numpy as np
import pytest
import xarray as xr
from reference import quietly


def span(ours, theirs):
    """The least and the greatest difference, in per cent."""
    difference = 100 * (np.asarray(ours) / np.asarray(theirs) - 1)
    return pytest.approx((difference.min(), difference.max()), abs=0.1)


def plasma(a, radius):
    return quietly("wires.plasma", a=a, wire_radius=radius).plasma_frequency / 1e9


def lone_ring(cell, **ring):
    """There is no model of one ring alone: this is the middle of its band in a wide guide below cut-off."""
    ds = quietly("printed.passband", setting="guide", a=cell, b=cell, c=cell, split_axis=["y", "z"], **ring)
    return ((ds.band_lower + ds.band_upper) / 2e9).mean("split_axis")


def test_wires_against_dominec_s_period_scan():
    thick = [2619.3, 2072.2, 1702.6, 1438.6, 1241.0, 1088.4, 967.1, 868.7, 787.3, 719.1, 661.0, 611.1]
    thick += [567.7, 529.8]
    thin = [2719.8, 2074.9, 1664.7, 1383.3, 1178.9, 1024.4, 903.7, 807.2, 728.2, 662.6, 607.2, 559.9]
    thin += [519.0, 483.5, 452.2, 424.5]
    ours = [*plasma(np.arange(7, 21) * 1e-5, "16 um").values, *plasma(np.arange(5, 21) * 1e-5, "8 um").values]
    assert span(ours, thick + thin) == (-2.3, 3.6)


def test_wires_against_dominec_s_radius_scan():
    radii = xr.DataArray([1, 2, 3, 4, 4, 8, 12, 16, 20, 32], dims="marker", attrs={"units": "um"})
    theirs = [616.1, 725.4, 794.6, 843.9, 859.0, 1061.5, 1254.7, 1471.1, 1710.5, 2644.5]
    assert span(plasma("100 um", radii), theirs) == (-6.0, 6.2)


def test_wires_against_smith_and_pendry():
    assert span(plasma("8 mm", "0.8 mm"), 13) == (8.2, 8.2)
    assert span(plasma("5 mm", "1 um"), 8.2) == (8.5, 8.5)


def test_rings_in_air_against_openmodes():
    ring = {"ring_size": "8 mm", "strip_width": "1.5 mm", "split_width": "1 mm"}
    assert span(lone_ring("12.7 mm", ring="single", **ring), 7.062) == (-0.1, -0.1)
    assert span(lone_ring("15.3 mm", ring="bc_srr", substrate_thickness="2 mm", **ring), 5.86) == (1.4, 1.4)


def test_rings_on_boards_against_baena_s_circuit():
    boards = {"substrate_eps": [2, 4, 6, 8, 10], "substrate_thickness": ["0.1 mm", "0.5 mm", "2 mm"]}
    theirs = [[6.864, 6.368, 6.316], [5.753, 4.968, 4.895], [5.051, 4.211, 4.138], [4.556, 3.720, 3.650]]
    theirs += [[4.182, 3.369, 3.301]]
    ring = {"strip_width": "0.2 mm", "ring_gap": "0.2 mm", **boards}
    cell = xr.DataArray(np.minimum(0.3 * 0.29979 / np.array(theirs), 5 * 4.6e-3), dims=list(boards))
    assert span(lone_ring(cell, ring="srr", ring_size="4.6 mm", **ring).transpose(*boards), theirs) == (
        0.9,
        4.0,
    )
    circuit = quietly("scatterer", scatterer="srr", ring_radius="1.7 mm", **ring).f0.transpose(*boards)
    assert span(circuit / 1e9, theirs) == (1.9, 8.8)


def test_square_pins_against_shamseldin():
    ds = quietly("pins.stopband", a="6.5 mm", pin_width="3 mm", thickness="5 mm", cover_gap="1 mm")
    assert span(ds.stop_upper / ds.stop_lower_axis, 2.39) == (-0.6, -0.6)


@pytest.mark.parametrize("pin", [{"pin_width": "0.39 mm"}, {"wire_radius": "0.195 mm"}])
def test_the_pins_of_a_built_guide_stop_its_whole_band(pin):
    ds = quietly("pins.stopband", a="0.8 mm", thickness="0.77 mm", cover_gap="0.05 mm", **pin)
    assert ds.stop_lower < 110e9 and ds.stop_upper > 170e9
