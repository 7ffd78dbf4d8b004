"""`printed.bands` at any wave vector, and the setting between parallel plates."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from reference import labels, quietly
from scipy.constants import c as C0

from metasweep.physics.printed import solve
from metasweep.physics.printed.geometry import design_of

MM = 1e-3
OBLIQUE = Path(__file__).parents[2] / "data" / "printed" / "oblique_bands.jsonl"
CASES = [json.loads(line) for line in OBLIQUE.read_text().splitlines()]
CELL = {"setting": "lattice", "a": 4 * MM, "b": 5 * MM, "c": 4.5 * MM, "ring_size": 3.4 * MM}
CELL |= {"strip_width": 0.3 * MM, "split_width": 0.3 * MM, "shape": "circle", "split_axis": "y"}
BOARD = CELL | {"substrate_eps": 3.5, "substrate_thickness": 0.5 * MM}
WIRED = BOARD | {"ring": "single", "capacitance": 1e-13, "wire_width": 0.3 * MM}
DESIGNS = [
    BOARD | {"ring": "srr", "ring_gap": 0.2 * MM},
    WIRED,
    BOARD | {"ring": "bc_srr", "split_axis": "z", "wire_width": 0.2 * MM, "metal_thickness": 35e-6},
]
TINY_RING = {"ring": "single", "ring_size": 0.1 * MM, "strip_width": 0.02 * MM, "split_width": 0.02 * MM}


def modes(inputs, qx, qy, qz, count=3):
    ds = quietly("printed.bands", **inputs, qx=qx, qy=qy, q=qz, max_modes=count)
    assert np.all(labels(ds.status) == "ok")
    return ds.frequency.values


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_oblique_bands_are_those_of_finite_elements_and_closed_forms(case):
    ds = quietly("printed.bands", **case["inputs"])
    np.testing.assert_allclose(ds.frequency, case["frequency"], rtol=case["rtol"])


@pytest.mark.parametrize("design", DESIGNS)
def test_a_wave_that_is_all_but_along_z_has_the_bands_of_that_wave(design):
    along = modes(design, 0, 0, 400.0)
    np.testing.assert_array_equal(along, quietly("printed.bands", **design, q=400.0, max_modes=3).frequency)
    np.testing.assert_allclose(modes(design, 1e-3, 0, 400.0), along, rtol=2e-4)
    if "wire_width" in design:  # the wave along the wires starts from zero, at their speed
        (slow, *others), faster = modes(design, 0, 1e-4, 400.0, 4), modes(design, 0, 1.0, 400.0, 1)
        np.testing.assert_allclose(others, along, rtol=2e-4)
        assert slow == pytest.approx(1e-4 * faster.item(), rel=1e-3)
    else:
        np.testing.assert_allclose(modes(design, 0, 1e-3, 400.0), along, rtol=2e-4)


@pytest.mark.parametrize("design", DESIGNS)
def test_bands_are_even_and_periodic_in_the_wave_vector(design):
    q, turns = np.array([300.0, -200.0, 250.0]), 2 * np.pi / np.array([design[name] for name in "abc"])
    f = modes(design, *q)
    np.testing.assert_allclose(modes(design, *-q), f, rtol=1e-6)
    np.testing.assert_allclose(modes(design, *q + turns * [1, -2, 1]), f, rtol=1e-6)


@pytest.mark.parametrize("design", DESIGNS[:2])
def test_the_few_currents_give_what_the_whole_basis_does(design):
    few, whole = (
        solve.bands(design_of(design), design.get("capacitance", np.inf), (500, 300, -150), 4, method)
        for method in (solve.Method(), solve.Method(reduced=False))
    )
    np.testing.assert_allclose(few, whole, rtol=1e-4)


def test_turning_a_lattice_turns_its_wave_vector():
    turned = DESIGNS[0] | {"b": CELL["c"], "c": CELL["b"], "split_axis": "z"}
    np.testing.assert_allclose(modes(turned, 0, -400.0, 0), modes(DESIGNS[0], 0, 0, 400.0), rtol=2e-4)
    np.testing.assert_allclose(modes(turned, 90, -400, 200), modes(DESIGNS[0], 90, 200, 400), rtol=1e-4)


@pytest.mark.parametrize("design", DESIGNS[:2])
@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 1, 0), (1, 2, -2)])
def test_long_waves_keep_their_speed(design, direction):
    slow, fast = (modes(design, *size * np.array(direction)) for size in (1e-5, 1.0))
    from_zero = 1 if "wire_width" in design and not direction[1] else 2
    np.testing.assert_allclose(slow[:from_zero] * 1e5, fast[:from_zero], rtol=1e-3)
    np.testing.assert_allclose(slow[from_zero:], fast[from_zero:], rtol=1e-3)


def test_the_layers_of_thick_metal_do_not_hurry_a_wave_across_the_boards():
    """They would by 1 % here. A layer is as thick as the metal, however little of it there is."""
    air = CELL | TINY_RING | {"ring_size": 0.5 * MM, "strip_width": 0.12 * MM, "split_width": 0.12 * MM}
    qx = np.array([10.0, 300.0, 600.0])
    flat, thick = (modes(air | {"metal_thickness": t}, qx, 0, 0, 2) for t in (0, 40e-6))
    np.testing.assert_allclose(flat, np.outer(qx * C0 / (2 * np.pi), [1, 1]), rtol=2e-3)
    np.testing.assert_allclose(thick, flat, rtol=5e-4)


def test_a_point_does_not_depend_on_its_block():
    qx, qy = xr.DataArray([0, 200.0, 0], dims="n"), xr.DataArray([0, 0, 100.0], dims="n")
    together = modes(WIRED, qx, qy, 300.0)
    np.testing.assert_array_equal(
        together, [modes(WIRED, x, y, 300.0) for x, y in zip(qx.values, qy.values, strict=True)]
    )


def test_smiths_cube_between_plates_is_backward_a_tenth_lower():
    """The walls turn every other row of rings over. The edges are those of a separate, dense solver."""
    sizes = {"a": 2.5, "b": 2.5, "c": 2.5, "ring_size": 2.2, "strip_width": 0.2, "ring_gap": 0.15}
    sizes |= {"split_width": 0.3, "wire_width": 0.14, "substrate_thickness": 0.25}
    cube = {name: size * MM for name, size in sizes.items()} | {"ring": "srr", "shape": "square"}
    ds = quietly("printed.passband", **cube, setting="parallel_plate", substrate_eps=4.4)
    np.testing.assert_allclose([ds.negative_lower, ds.negative_upper], [10.1e9, 11.4e9], rtol=0.006)


def test_plates_are_a_lattice_where_the_cell_is_its_own_mirror_image():
    cell = CELL | {"ring": "srr", "ring_gap": 0.2 * MM, "split_axis": "z"}
    ds = quietly("printed.passband", **cell | {"setting": ["lattice", "parallel_plate"]})
    for name in ("stop_lower", "stop_upper"):
        assert ds[name][1].item() == pytest.approx(ds[name][0].item(), rel=2e-5)
    assert np.isnan(ds.bandwidth).all() and np.isnan(ds.cutoff).all()


def test_plates_carry_one_wave_from_zero_frequency():
    plates = BOARD | TINY_RING | {"setting": "parallel_plate"}
    f = quietly("printed.bands", **plates, q=[0, 1e-5, 1.0], max_modes=2).frequency.values
    index = np.sqrt(1 + 2.5 * BOARD["substrate_thickness"] / BOARD["a"])
    np.testing.assert_allclose(f[:, 0], np.array([0, 1e-5, 1.0]) * C0 / (2 * np.pi * index), rtol=1e-4)
    assert (f[:, 1] > 1e10).all()
