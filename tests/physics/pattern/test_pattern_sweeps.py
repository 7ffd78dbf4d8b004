"""What makes a sweep fast must not change its result: iteration, interpolation, and a shared layout."""

import gc
import weakref

import numpy as np
import plain_pattern
import pytest
from pattern_designs import FR4, GROUND, MM, MODEL, scatter, sheet, solve

import metasweep as ms
from metasweep.cluster.threads import usable_cores
from metasweep.physics.pattern import classes, iteration, layout, preconditioner, scattering, systems
from metasweep.physics.pattern.transmission import transmission
from metasweep.sweeps.compute import call_sizer

LOSSLESS = {"eps": 3.0, "thickness": 0.7 * MM}
DECADE = np.linspace(1.6e9, 16e9, 61)


def bridged_patch(**circuit):
    load = {"start": [3.5 * MM, 0], "end": [6.5 * MM, 0], "width": MM, **circuit}
    return sheet("rectangle") | {"loads": [load]}


SLOT = {"fill": True, **sheet("square_loop", cut=True)}
CELLS = {
    "slot": {"stack": [SLOT, LOSSLESS], "incidence_angle": 1.0},
    "skew": {"stack": [sheet("tripole"), FR4], "lattice_angle": 1.2, "incidence_angle": 0.5, "azimuth": 0.4},
    "film-and-load": {
        "stack": [sheet("cross") | {"resistance": 30.0}, FR4, bridged_patch(capacitance=2e-13), FR4, GROUND],
        "incidence_angle": 0.5,
    },
    "face-on": {"stack": [sheet("split_ring"), LOSSLESS], "eps_front": 1.5, "eps_back": 2.0},
}


@pytest.fixture
def iterated(monkeypatch):
    """Small cells are iterated too. The list gets the number of waves that are factored all the same."""
    factored, original = [], systems.FullSystem.currents_of
    monkeypatch.setattr(classes, "_FEWEST_TO_ITERATE", 1)
    monkeypatch.setattr(scattering, "_MOST_TO_FACTOR", np.inf)
    monkeypatch.setattr(
        systems.FullSystem,
        "currents_of",
        lambda own, waves: factored.append(len(waves)) or original(own, waves),
    )
    return factored


def in_full(frequency, **inputs):
    """At every fifteenth frequency: too few to reduce, and with the highest, for the same mesh."""
    return scatter(frequency=frequency[::15], **inputs)


@pytest.mark.parametrize("name", CELLS)
def test_a_sweep_and_single_waves_are_those_of_plain_numpy(name):
    angles = {key: value for key, value in CELLS[name].items() if key in ("incidence_angle", "azimuth")}
    design = {key: value for key, value in CELLS[name].items() if key not in angles}
    plain = plain_pattern.Sweep(plain_pattern.Cell(a=10 * MM, top=DECADE[-1], **design), DECADE, **angles)
    exact = [plain.in_full(wave)[0] for wave in range(0, len(DECADE), 15)]
    np.testing.assert_allclose(in_full(DECADE, **CELLS[name]), exact, rtol=0, atol=1e-6)
    np.testing.assert_allclose(scatter(frequency=DECADE, **CELLS[name]), plain.reduced(), rtol=0, atol=1e-3)


@pytest.mark.parametrize("name", CELLS)
def test_iteration_needs_no_factorization_and_gives_what_one_does(name, iterated):
    swept = scatter(frequency=DECADE, **CELLS[name])
    assert not iterated
    np.testing.assert_allclose(swept[::15], in_full(DECADE, **CELLS[name]), rtol=0, atol=1e-4)


@pytest.mark.parametrize(("name", "error"), [("slot", 1e-10), ("face-on", 1e-10), ("film-and-load", 1e-7)])
def test_a_few_waves_that_are_iterated_are_all_but_exact(name, error, iterated, monkeypatch):
    factored = in_full(DECADE, **CELLS[name])
    iterated.clear()
    monkeypatch.setattr(scattering, "_MOST_TO_FACTOR", 1)
    np.testing.assert_allclose(in_full(DECADE, **CELLS[name]), factored, rtol=0, atol=error)
    assert not iterated


def test_an_iterated_map_keeps_energy_and_reciprocity(iterated):
    waves = {"frequency": DECADE[:40:4], "incidence_angle": [0, 0.6], "azimuth": [0.4, 0.4 + np.pi]}
    s = scatter([sheet("split_ring"), LOSSLESS], **waves)
    assert not iterated
    np.testing.assert_allclose(s.conj().swapaxes(-1, -2) @ s - np.eye(4), 0, atol=1e-9)
    np.testing.assert_allclose(s[:, :, 0], s[:, :, 1].swapaxes(-1, -2), rtol=0, atol=1e-9)


@pytest.mark.parametrize("top", [1e6, 16e9])
def test_iteration_resolves_the_small_reflection_of_a_low_frequency(top, iterated):
    frequency, inputs = np.geomspace(1e5, top, 61), {"stack": [sheet("square_loop")], "incidence_angle": 0.5}
    swept, exact = scatter(frequency=frequency, **inputs), in_full(frequency, **inputs)
    for port in (0, 1):
        np.testing.assert_allclose(swept[::15, port, port], exact[:, port, port], rtol=1e-3)


@pytest.mark.parametrize("fault", ["no convergence", "large span", "no factor"])
def test_an_iteration_that_fails_gives_way_to_factorizations(fault, iterated, monkeypatch):
    if fault == "no convergence":
        monkeypatch.setattr(iteration, "_MOST_STEPS", 2)
    elif fault == "large span":
        monkeypatch.setattr(iteration, "_LARGEST_SPAN", (10, 10))
    else:
        monkeypatch.setattr(preconditioner, "_static_matrix", lambda design, full, *_: -np.eye(full.size))
    swept = scatter(frequency=DECADE, **CELLS["skew"])
    assert iterated
    np.testing.assert_allclose(swept[::15], in_full(DECADE, **CELLS["skew"]), rtol=0, atol=1e-4)


def test_an_iterated_point_does_not_depend_on_its_block(iterated):
    spec = {"model": MODEL, "inputs": {"a": 10 * MM, "frequency": DECADE.tolist(), **CELLS["skew"]}}
    np.testing.assert_array_equal(ms.lazy(spec, 25).s21, solve(frequency=DECADE, **CELLS["skew"]).s21)


@pytest.mark.parametrize("name", ["skew", "film-and-load"])
def test_interpolating_the_far_harmonics_changes_nothing(name, monkeypatch):
    interpolated = scatter(frequency=DECADE, **CELLS[name])
    monkeypatch.setattr(scattering, "pays_to_interpolate", lambda sweep: False)
    assert 0 < abs(interpolated - scatter(frequency=DECADE, **CELLS[name])).max() < 1e-6


def test_a_layout_lasts_through_the_calls_of_a_block_and_no_longer(monkeypatch):
    boards, make = [], layout.Board

    def counted(*arguments):
        boards.append(weakref.ref(board := make(*arguments)))
        return board

    monkeypatch.setattr(layout, "Board", counted)
    monkeypatch.setattr(call_sizer, "SHORT_CALL", 0.0)  # each call then has one design
    spec = {"stack": [bridged_patch(capacitance="varactor")], "frequency": 7e9}
    solve(**spec, varactor=np.linspace(1e-13, 1e-12, 40 * usable_cores()))
    assert len(boards) <= 5 * usable_cores()  # one for each block
    solve(**spec, varactor=1e-13)
    gc.collect()
    assert not any(board() for board in boards)


def test_designs_that_share_a_layout_give_what_each_does_alone(monkeypatch):
    """A sheet without resistance, and loads that differ, each need a layout of their own."""
    gaps = {"shape": "rectangle", "size": [MM, 2 * MM], "center": [0, 3.5 * MM], "cut": True, "copies": 2}

    def stack(film, upper, lower):
        loads = [
            {"start": [-MM / 2, y], "end": [MM / 2, y], "width": MM, "resistance": resistance}
            for y, resistance in ((3.5 * MM, upper), (-3.5 * MM, lower))
        ]
        return [{"shapes": [*sheet("square_loop")["shapes"], gaps], "loads": loads, "resistance": film}]

    values = [(0.0, 10.0, 10.0), (2.0, 10.0, 10.0), (2.0, 10.0, 400.0), (5.0, 0.0, 0.0), (9.0, 50.0, 0.0)]
    stacks, boards, make = np.empty(len(values), object), [], layout.Board
    stacks[:] = [stack(*own) for own in values]
    monkeypatch.setattr(layout, "Board", lambda *arguments: boards.append(1) or make(*arguments))
    wave = {"frequency": np.array([7e9]), "incidence_angle": np.zeros(1), "azimuth": np.zeros(1)}
    with np.errstate(all="ignore"):
        together = transmission(
            stacks, np.array([wave]), 10 * MM, 10 * MM, np.pi / 2, 1, 1, 1, **wave, polarization="tm"
        )
    assert len(boards) == 3
    alone = [solve(own, frequency=7e9, polarization="tm").s11.item() for own in stacks]
    np.testing.assert_array_equal(together["s11"], alone)
