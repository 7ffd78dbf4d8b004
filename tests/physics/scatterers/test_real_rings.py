"""What `ok` is worth for real rings, against full wave. benchmarks/dipoles.py measures it on thousands."""

import itertools

import numpy as np
import pandas as pd
import pytest
from ring_designs import CASES, KINDS, POPULATIONS, compare, rings, with_copper

BOARDS = np.array([2.2, 3.0, 3.55, 4.4, 6.15, 10.2])
#: In mm, on a board of 10 mil.
RINGS = {
    "srr": {"ring_radius": 1.3, "strip_width": 0.3, "ring_gap": 0.1, "substrate_thickness": 0.254},
    "bc_srr": {"ring_radius": 1.8, "strip_width": 0.4, "ring_gap": 0.254},
}
CELLS = {
    "magnetic_transverse": {"a": 6.5, "b": 6.5, "c": 9},
    "magnetic_longitudinal": {"a": 7, "b": 14, "c": 14},
    "lattice": {"a": 6.5, "b": 6.5, "c": 6.5},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_ok_rings_are_within_the_promised_errors(case):
    """Few rings on a guide's axis are `ok`, and none of the tight ones."""
    axial = case == "magnetic_longitudinal"
    populations, count = (["small", "oblong"], 20) if axial else (POPULATIONS, 8)
    table = pd.concat(
        compare(case, kind, rings(population, kind, 1, count), "status == 'ok'")
        for population, kind in itertools.product(populations, KINDS)
    )
    assert len(table) >= 20 and table.ok.all()
    assert table.good.mean() >= 0.95


@pytest.mark.slow
def test_so_are_they_with_real_copper_and_their_loss_is_within_its_stated_excess():
    table = pd.concat(
        compare("magnetic_transverse", kind, with_copper(rings(name, kind, 1, 12), 35e-6), "status == 'ok'")
        for name, kind in itertools.product(["catalogue", "tight", "oblong"], KINDS)
    )
    assert len(table) >= 20 and table.good.mean() >= 0.95
    assert table.loss.between(0.8, 2.6).all() and table.quality.between(0.85, 1.1).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", CASES)
def test_an_ordinary_ring_is_ok_and_right_on_every_common_board(case, kind):
    design = {name: np.full(len(BOARDS), size * 1e-3) for name, size in (CELLS[case] | RINGS[kind]).items()}
    table = compare(case, kind, design | {"substrate_eps": BOARDS})
    assert len(table) == len(BOARDS)
    assert table.ok.all() and table.good.all(), table
