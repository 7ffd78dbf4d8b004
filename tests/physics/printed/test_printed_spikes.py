"""The search for modes gives no false root: the cases that once did, and seeded scans along fine lines.

METASWEEP_DESIGNS sets the number of lines of each scan.
"""

import numpy as np
import pytest
from printed_designs import draw_real_design
from reference import labels, quietly
from scipy.optimize import bisect
from spikes import lines, scan

from metasweep.physics.printed.cell import make_cell
from metasweep.physics.printed.geometry import design_of, in_periods
from metasweep.physics.printed.harmonics import make_space, make_wave
from metasweep.physics.printed.layers import harmonic_weights
from metasweep.physics.printed.modes import energy, find_mode
from metasweep.physics.printed.reduced import first_currents
from metasweep.physics.printed.rules import rules_for

MM = 1e-3
JUMP = 3e-4  # a few times the error of the reduced basis
EDGES = dict.fromkeys(("band_lower", "band_upper", "stop_lower", "stop_upper", "cutoff"), JUMP)
EDGES["board_filling"] = (3e-3, 1e-4)  # which needs the mode's current, and so is of the first order
BROADSIDE = {"setting": "lattice", "ring": "bc_srr", "shape": "square", "substrate_eps": 3.55}
BROADSIDE |= {"a": "11.25 mm", "b": "15.7 mm", "c": "15.7 mm"}
BROADSIDE |= {"ring_size": "8.17 mm", "strip_width": "0.6 mm", "wire_width": "0.77 mm"}


def test_a_narrow_band_does_not_come_out_wide():
    sizes = {"a": 7.08, "b": 7.99, "c": 7.08, "ring_size": 3.84, "strip_width": 0.456, "split_width": 0.332}
    sizes |= {"wire_width": 0.665, "substrate_thickness": 1.58}
    design = {name: f"{size} mm" for name, size in sizes.items()} | {"setting": "guide", "ring": "single"}
    ds = quietly("printed.passband", **design, shape="square", substrate_eps=2.2, capacitance="47.07 fF")
    assert ds.band_lower.item() == pytest.approx(6.449e9, rel=2e-4)
    assert ds.bandwidth.item() == pytest.approx(0.0064, abs=1e-4)


def test_the_cutoff_is_no_multiple_of_the_first_guess():
    ds = quietly("printed.passband", **BROADSIDE, substrate_thickness="0.92116 mm")
    assert ds.cutoff.item() == pytest.approx(4.764e9, rel=2e-4)


def test_a_second_mode_is_no_mixture_of_two():
    sizes = {"a": 4.39, "b": 4.39, "c": 4.39, "ring_size": 3.75, "strip_width": 0.289, "split_width": 0.428}
    sizes |= {"ring_gap": 0.153, "wire_width": 0.171, "substrate_thickness": 0.168}
    design = {name: f"{size} mm" for name, size in sizes.items()} | {"setting": "lattice", "ring": "srr"}
    ds = quietly("printed.bands", **design, substrate_eps=3.66, q=674.78)
    assert ds.frequency.sel(mode=2).item() == pytest.approx(18.241e9, rel=2e-4)


def test_a_mode_beside_a_wire_has_no_dip_where_its_first_current_is_a_little_off():
    """The residual of that current once hid the loops that it lacks, and the mode came out 0.15 % low."""
    sizes = {"a": 13.922950292005302, "b": 15.179752397851782, "c": 15.401143188456297}
    sizes |= {"ring_size": 9.445405104408174, "strip_width": 0.8012222660833981}
    sizes |= {"ring_gap": 0.5287659450701346, "split_width": 0.8294009345224189}
    sizes |= {"wire_width": 0.43214142979548635, "substrate_thickness": 0.46587615584237893}
    design = {name: size * MM for name, size in sizes.items()} | {"metal_thickness": 8.640478597405263e-05}
    design |= {"setting": "lattice", "ring": "srr", "substrate_eps": 6.15, "q": np.linspace(63.6, 64.2, 25)}
    two, three = (quietly("printed.bands", **design, max_modes=n).frequency.sel(mode=1) for n in (2, 3))
    np.testing.assert_allclose(two, three, rtol=1e-5)
    assert two.sel(q=63.875, method="nearest").item() == pytest.approx(2.8075e9, rel=2e-4)


def crossing_the_bare_wave():
    """A lattice whose second mode crosses the wave of its bare boards, which is a pole of the matrix."""
    sizes = {
        "a": 3.627,
        "b": 5.374,
        "c": 5.055,
        "ring_size": 3.229,
        "strip_width": 0.166,
        "split_width": 0.186,
    }
    sizes |= {"wire_width": 0.176, "substrate_thickness": 0.1945}
    kind = {
        "setting": "lattice",
        "ring": "bc_srr",
        "shape": "circle",
        "split_axis": "y",
        "substrate_eps": 6.15,
    }
    return kind | {name: size * MM for name, size in sizes.items()}


def test_a_ring_mode_that_crosses_a_mode_of_the_bare_boards_has_no_spike():
    """Within 1e-5 of the crossing it was taken for that mode, was not refined, and came out 0.05 % high."""
    ds = quietly("printed.bands", **crossing_the_bare_wave(), q=np.linspace(312.49, 312.53, 201), max_modes=2)
    assert abs(np.diff(np.log(ds.frequency.sel(mode=2)))).max() < 1e-6


@pytest.mark.slow
def test_a_ring_mode_keeps_its_energy_however_near_it_comes_to_a_mode_of_the_bare_boards():
    design = in_periods(design_of(crossing_the_bare_wave()))
    cell = make_cell(design, rules_for(design))
    space = make_space(cell, first_currents(cell, 0.0, 5, 0))

    def mode_at(phase):
        wave = make_wave(cell, space, phase)
        return wave, find_mode(design, wave, 2, 1.0)

    def bare_modes_below(phase):
        wave, mode = mode_at(phase)
        return harmonic_weights(design, wave, mode.k, 0.0, np.empty((len(wave.harmonics.kt), 2, 3)))

    crossing = bisect(lambda phase: bare_modes_below(phase) - 0.5, 1.5, 1.7, xtol=1e-13)
    phases = crossing * (1 + np.outer([-1, 1], np.geomspace(1e-8, 1e-4, 17)).ravel())
    found = [energy(design, *mode_at(phase), cell.rules.reach) for phase in phases]
    np.testing.assert_allclose([one.in_board for one in found], found[-1].in_board, rtol=2e-4)
    np.testing.assert_allclose([one.on_metal for one in found], found[-1].on_metal, rtol=2e-4)


@pytest.mark.parametrize("metal", [{}, {"conductivity": 5.8e7, "metal_thickness": 35e-6}])
def test_the_attenuation_has_no_step_where_the_other_polarization_crosses_the_band(metal):
    boards = np.linspace(1.0, 1.2, 21) * MM
    loss = {"substrate_loss_tangent": 0.0027, "substrate_thickness": boards} | metal
    ds = quietly("printed.passband", **BROADSIDE, **loss, split_width="0.87 mm")
    assert (labels(ds.status) == "ok").all()
    assert abs(np.diff(np.log(ds.least_attenuation))).max() < 0.025


def along_a_length(rng):
    """A geometry for each point, and so a search for the cut-off too."""
    design = draw_real_design(rng)
    names = [name for name in ("a", "ring_size", "strip_width", "substrate_thickness") if name in design]
    return design, names[rng.integers(len(names))]


def along_a_capacitor(rng):
    while "capacitance" not in (design := draw_real_design(rng)):
        pass
    return design, "capacitance"


def along_the_zone(rng, points=200):
    design = draw_real_design(rng)
    period = design["a" if design["setting"] == "axial_guide" else "c"]
    q = np.linspace(rng.uniform(0, 0.3), rng.uniform(0.7, 1), points) * np.pi / period
    return design | {"q": q, "max_modes": 2 if design["setting"] == "lattice" else 1}, "q"


def across_the_zone(rng):
    while (design := draw_real_design(rng))["setting"] != "lattice":
        pass
    qx, qy, q = rng.uniform(-np.pi, np.pi, 3) / [design[period] for period in "abc"]
    return design | {"qx": qx, "qy": qy, "q": q, "max_modes": 3}, ("qx", "qy")[rng.integers(2)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "draw", "outputs", "count", "points"),
    [
        ("printed.passband", along_a_length, EDGES, 4, 30),
        ("printed.passband", along_a_capacitor, EDGES, 4, 100),
        ("printed.bands", along_the_zone, {"frequency": JUMP}, 6, 200),
        ("printed.bands", across_the_zone, {"frequency": JUMP}, 2, 15),
    ],
)
def test_no_result_has_a_spike(model, draw, outputs, count, points):
    found = scan(model, draw, outputs, lines=lines(count), points=points)
    assert found.spikes == [] and found.points > 0.4 * lines(count) * points


def test_the_ripple_where_the_other_polarization_crosses_is_no_backward_wave():
    sizes = {
        "a": 8.12,
        "b": 6.317,
        "c": 8.404,
        "ring_size": 4.324,
        "strip_width": 0.385,
        "split_width": 0.356,
    }
    design = BROADSIDE | {name: size * MM for name, size in sizes.items()} | {"wire_width": 0.24 * MM}
    boards = np.linspace(1.3, 1.6, 7) * MM
    for loss in ({}, {"substrate_loss_tangent": 0.003}):
        assert not quietly("printed.passband", **design, **loss, substrate_thickness=boards).backward.any()


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        (  # steep next to q = 0
            {"setting": "lattice", "ring": "srr", "shape": "square", "substrate_eps": 4.4},
            {"a": 2.5, "b": 2.5, "c": 2.5, "ring_size": 2.2, "strip_width": 0.2, "ring_gap": 0.15}
            | {"split_width": 0.3, "wire_width": 0.14, "substrate_thickness": 0.25},
        ),
        (  # 0.1 % wide, so that a harmonic which enters the sum makes a step in it
            {"setting": "guide", "ring": "bc_srr", "substrate_eps": 3},
            {"a": 9.695, "b": 8.055, "c": 11.114, "ring_size": 1.941, "strip_width": 0.481}
            | {"substrate_thickness": 0.142},
        ),
    ],
)
def test_the_least_attenuation_of_a_steep_or_a_narrow_band_is_that_of_the_complex_wave(kind, sizes):
    design = kind | {name: size * MM for name, size in sizes.items()} | {"substrate_loss_tangent": 0.004}
    band = quietly("printed.passband", **design)
    frequency = np.linspace(band.band_lower.item(), band.band_upper.item(), 31)
    wave = quietly("printed.propagation", **design, frequency=frequency)
    assert band.least_attenuation.item() == pytest.approx(wave.attenuation.min().item(), rel=0.05)
