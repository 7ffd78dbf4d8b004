"""Where each limit of the printed models lies."""

import numpy as np
import pytest
from limit_table import LESSER, breakdown, crossing, falling, missing, rising, rows
from printed_designs import solved
from reference import quietly
from scipy.constants import mu_0
from scipy.optimize import brentq

EDGES, BANDS = "printed.passband", "printed.bands"
OUT = "outside_validity"
BARE = {
    "setting": "guide",
    "ring": "single",
    "a": 1.0,
    "b": 1.0,
    "c": 1.0,
    "ring_size": 0.6,
    "strip_width": 0.06,
}
SINGLE = BARE | {"substrate_eps": 2.2, "substrate_thickness": 0.05}
SRR, BC_SRR = SINGLE | {"ring": "srr", "ring_gap": 0.03}, SINGLE | {"ring": "bc_srr"}
LATTICE = SINGLE | {"setting": "lattice"}
MODE = {"q": 1.0, "max_modes": 1}
UNSOLVED = MODE | {"max_modes": 33}  # spares the solver a design that would take it seconds
COPPER = {"conductivity": 5.8e7, "metal_thickness": 1e-3}


def both(verdict, base, before="", **steps):
    return crossing(EDGES, verdict, base, before, **steps) + crossing(
        BANDS, verdict, base | MODE, before, **steps
    )


def tangent_for_a_q_of_ten():
    return 0.1 / quietly(EDGES, **BC_SRR).board_filling.item()


def skin_depth(metal_thickness=2e-5, conductivity=COPPER["conductivity"]):
    frequency = quietly(EDGES, **SINGLE, metal_thickness=metal_thickness).band_lower.item()
    return 1 / np.sqrt(np.pi * frequency * mu_0 * conductivity)


def half_on_the_metal():
    return brentq(lambda size: solved(LATTICE | {"ring_size": size}).on_metal - 0.5, 0.3, 0.4, xtol=1e-5)


def hairline_period():
    return brentq(lambda c: quietly(EDGES, **BC_SRR | {"c": c}).bandwidth.item() - 5e-4, 2, 4, xtol=1e-4)


TABLE = [
    both("invalid no_thickness", BARE, substrate_eps=(1.0, 1.001)),
    both("invalid no_thickness", BARE, wire_width=(None, 0.05)),
    both("invalid no_thickness", BARE | {"ring": "bc_srr"}, substrate_thickness=(0.05, None)),
    both("invalid board_below_vacuum", SINGLE, substrate_eps=(1.0, 0.999)),
    both("invalid board_too_thick", SINGLE, "long_cell", substrate_thickness=(0.999, 1.0)),
    both("invalid metal_too_thick", SINGLE, "long_cell", metal_thickness=(0.949, 0.95)),
    both("invalid metal_too_thick", BC_SRR, "long_cell", metal_thickness=(0.474, 0.475)),
    both("invalid does_not_fit", SINGLE, "close_neighbours", b=(0.605, 0.6)),
    both("invalid does_not_fit", SINGLE, "close_neighbours", c=(0.605, 0.6)),
    both("invalid no_hole", SINGLE, LESSER, split_width=(0.479, 0.48)),
    both("invalid no_hole", SRR, LESSER, split_width=(0.299, 0.3)),
    both("invalid wire_touches", SINGLE, LESSER, wire_width=(0.99, 1.0)),
    both("invalid wire_touches", BC_SRR, LESSER, wire_width=(0.399, 0.4)),
    both("invalid wire_touches", BC_SRR | {"wire_width": 0.05}, LESSER, setting=("guide", "axial_guide")),
    crossing(BANDS, "invalid extreme_cell", SINGLE | MODE, "fine_gap", split_width=falling(1e-5)),
    both("invalid extreme_cell", SINGLE, LESSER, a=rising(1e3)),
    both("invalid extreme_cell", SINGLE, "dense_board", substrate_eps=(1000, 1001)),
    both("invalid long_cell", SINGLE, LESSER, b=(10.0, 10.01)),
    both("invalid long_cell", SINGLE, "little_air", a=(0.1, 0.0999)),
    crossing(EDGES, "invalid film", BC_SRR, substrate_thickness=(0.05, 0.999e-3)),
    crossing(BANDS, "invalid film", BC_SRR | UNSOLVED, "many_modes", substrate_thickness=(1e-3, 0.999e-3)),
    crossing(BANDS, "invalid film", SINGLE | UNSOLVED, "many_modes", substrate_thickness=(5e-4, 4.99e-4)),
    crossing(BANDS, "invalid fine_gap", SINGLE | UNSOLVED, "many_modes", split_width=(4e-4, 3.99e-4)),
    crossing(BANDS, "invalid fine_gap", SRR | UNSOLVED, "many_modes", ring_gap=(2e-4, 1.99e-4)),
    crossing(EDGES, "invalid fine_gap", SRR, ring_gap=(0.03, 2e-5)),
    crossing(EDGES, f"{OUT} thin_board", BC_SRR, substrate_thickness=(2e-3, 1.99e-3)),
    crossing(BANDS, f"{OUT} thin_board", SINGLE | MODE, substrate_thickness=(1e-3, 0.999e-3)),
    both(f"{OUT} narrow_gap", SRR, ring_gap=(2e-3, 1.99e-3)),
    both(f"{OUT} narrow_split", SINGLE, split_width=(5e-3, 4.99e-3)),
    both(f"{OUT} wire_close_behind", SINGLE, LESSER, wire_width=(0.25, 0.251)),
    both(f"{OUT} wire_close_behind", SINGLE | {"wire_width": 0.02}, substrate_thickness=(0.012, 0.0119)),
    both(f"{OUT} wire_close_behind", SINGLE | {"wire_width": 0.3}, LESSER, ring=("bc_srr", "single")),
    both(f"{OUT} little_air", SINGLE, LESSER, a=(0.17, 0.169)),
    both(f"{OUT} little_air", SINGLE | {"strip_width": 0.2, "split_width": 0.05}, LESSER, a=(0.21, 0.209)),
    both(f"{OUT} little_air", BC_SRR | {"wire_width": 0.2}, LESSER, a=(0.21, 0.209)),
    both(f"{OUT} close_neighbours", SINGLE, c=(0.606, 0.6059)),
    both(f"{OUT} dense_board", SINGLE, substrate_eps=(13, 13.01)),
    both(f"{OUT} thick_metal", SINGLE, metal_thickness=(0.021, 0.0211)),
    both(f"{OUT} thick_metal", SINGLE | {"wire_width": 0.02}, metal_thickness=(0.007, 0.0071)),
    both(f"{OUT} thick_metal", SINGLE | {"split_width": 0.02}, metal_thickness=(0.014, 0.0141)),
    both(f"{OUT} thick_metal", SRR | {"ring_gap": 0.02}, metal_thickness=(0.014, 0.0141)),
    both(f"{OUT} thick_metal", BC_SRR | {"substrate_thickness": 0.02}, metal_thickness=(0.014, 0.0141)),
    both(f"{OUT} thick_metal", SINGLE | {"c": 0.62}, metal_thickness=(0.014, 0.0141)),
    #
    crossing(EDGES, "invalid no_metal", SINGLE | COPPER, metal_thickness=(1e-3, 0.0)),
    crossing(EDGES, f"{OUT} thin_metal", SINGLE | COPPER, metal_thickness=falling(lambda: 3 * skin_depth())),
    crossing(EDGES, f"{OUT} rough_metal", SINGLE | COPPER, roughness=rising(lambda: skin_depth(**COPPER))),
    crossing(
        EDGES, f"{OUT} low_quality_factor", BC_SRR, substrate_loss_tangent=rising(tangent_for_a_q_of_ten)
    ),
    crossing(EDGES, f"{OUT} hairline_band", BC_SRR, c=rising(hairline_period)),
    crossing(
        EDGES, f"{OUT} hairline_band", BC_SRR, setting=("axial_guide", "guide"), a=(4.0, 1.0), c=(1.0, 4.0)
    ),
    crossing(EDGES, f"{OUT} bragg_stop_band", LATTICE, ring_size=falling(half_on_the_metal)),
    breakdown(
        EDGES, "invalid unresolved", SINGLE, "printed.solve.passband", lambda x: x._replace(lower=np.inf)
    ),
    breakdown(
        EDGES, "invalid unresolved", SINGLE, "printed.solve.passband", lambda x: x._replace(cutoff=np.inf)
    ),
    *(
        breakdown(
            EDGES,
            "failed search_failed",
            SINGLE | {"setting": setting},
            "printed.solve.passband",
            lambda found, name=name: found._replace(**{name: np.nan}),
        )
        for setting, name in (("guide", "upper"), ("guide", "cutoff"), ("lattice", "second"))
    ),
    #
    crossing(BANDS, "invalid extreme_phase", SINGLE | MODE | {"c": 2.0}, q=rising(-5e5)),
    crossing(
        BANDS, "invalid extreme_phase", SINGLE | MODE | {"setting": "axial_guide", "a": 2.0}, q=rising(5e5)
    ),
    crossing(BANDS, "invalid extreme_phase", LATTICE | MODE | {"a": 2.0}, qx=rising(5e5)),
    crossing(BANDS, "invalid extreme_phase", LATTICE | MODE | {"b": 2.0}, qy=rising(5e5)),
    crossing(BANDS, "invalid oblique_between_walls", SINGLE | MODE, qx=(0.0, 0.1)),
    crossing(
        BANDS, "invalid oblique_between_walls", SINGLE | MODE | {"qy": 0.1}, setting=("lattice", "guide")
    ),
    crossing(BANDS, "invalid many_modes", SINGLE | MODE, max_modes=(32, 33)),
    breakdown(BANDS, "invalid unresolved", SINGLE | MODE, "printed.solve.bands", lambda f: f * np.inf),
    breakdown(BANDS, "failed search_failed", SINGLE | MODE, "printed.solve.bands", lambda f: f * np.nan),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    of_media = {pair for pair in missing([], "printed") if pair[0] not in (EDGES, BANDS)}  # see medium/
    assert missing(TABLE, "printed") == of_media
