import dataclasses

import numpy as np
import pytest
from limit_table import Row, breakdown, crossing, falling, missing, rising, rows
from pattern_designs import FR4, GROUND, MM, MODEL, sheet
from reference import quietly
from scipy.constants import c, mu_0

import metasweep as ms

OUT = "outside_validity"
STRIPS = sheet("strips")
BASE = {"a": 10 * MM, "frequency": 5e9, "stack": [STRIPS]}
WAVELENGTH = c / (10 * MM)  # the frequency at which the cell is one


class AsInASweep(Row):
    """Alone, a design with a mistake is refused. In a sweep it gets a status."""

    def evaluate(self, inputs):
        return quietly(dataclasses.replace(ms.models()[MODEL], check=None), **inputs)


def stacks(verdict, inside, outside, before=""):
    return crossing(MODEL, verdict, BASE, before, stack=(inside, outside))


def checkerboard(size):
    return [sheet("rectangle", size=size, center=[2.5 * MM, 2.5 * MM], copies=2)]


def loaded(end):
    load = {"start": [3.5 * MM, 0], "end": [end, 0], "width": MM, "resistance": 50}
    return [sheet("rectangle") | {"loads": [load]}]


def comb(teeth):
    return [sheet("meander", height=9 * MM, width=0.02 * MM, periods=teeth)]


def copper(gap, board):
    return [sheet("strips", width=10 * MM - gap) | {"metal_thickness": 35e-6}, FR4 | {"thickness": board}]


SQUARE = [[0, 0], [3 * MM, 0], [3 * MM, 3 * MM], [0, 3 * MM]]
TABLE = [
    crossing(MODEL, "invalid flat_cell", BASE | {"stack": [FR4]}, b=rising(300 * MM)),
    crossing(MODEL, "invalid flat_cell", BASE, lattice_angle=("135 deg", "180 deg")),
    crossing(MODEL, "invalid refinement_range", BASE, refinement=falling(0.5)),
    crossing(MODEL, "invalid refinement_range", BASE | {"stack": [FR4]}, refinement=rising(8)),
    stacks("invalid impossible_entry", [STRIPS, FR4, GROUND], [FR4, STRIPS, GROUND]),
    stacks("invalid impossible_entry", [STRIPS, FR4, STRIPS], [STRIPS, STRIPS]),
    stacks("invalid impossible_shape", *([sheet("square_loop", width=w * MM)] for w in (3.9, 4))),
    stacks(
        "invalid crossed_polygon",
        *(
            [sheet("polygon", points=[SQUARE[n] for n in order], holes=[])]
            for order in ((0, 1, 2, 3), (0, 2, 1, 3))
        ),
    ),
    stacks("invalid far_from_cell", *([sheet("circle", center=[x * MM, 0])] for x in (26.4, 26.6))),
    stacks("invalid loose_load", loaded(6.5 * MM), loaded(6 * MM)),
    stacks("invalid mesh_too_large", comb(1), comb(40)),
    stacks(
        "invalid no_metal", *([{"fill": True, **sheet("strips", width=w * MM, cut=True)}] for w in (9, 10))
    ),
    stacks("invalid point_contact", checkerboard(4.9 * MM), checkerboard(5 * MM)),
    stacks(
        "invalid point_contact",
        *([sheet("circle", radius=r)] for r in (4.9 * MM, 5 * MM / (1 + (np.pi / 32) ** 2 / 4))),
    ),
    breakdown(
        MODEL,
        "failed mesh_failed",
        BASE,
        "pattern.meshing.mesh_sheet",
        lambda mesh: mesh._replace(triangles=mesh.triangles[1:]),
    ),
    crossing(MODEL, "invalid grazing_incidence", BASE, incidence_angle=("89.9 deg", "90 deg")),
    crossing(MODEL, "invalid grazing_incidence", BASE, incidence_angle=("-89.9 deg", "-90 deg")),
    crossing(MODEL, "invalid frequency_too_low", BASE, frequency=falling(1e-6 * WAVELENGTH)),
    crossing(MODEL, "invalid frequency_too_high", BASE, "large_cell", frequency=rising(6 * WAVELENGTH)),
    crossing(MODEL, f"{OUT} large_cell", BASE, "grating_lobe", frequency=rising(6 / 2.7 * WAVELENGTH)),
    stacks(f"{OUT} fine_feature", *([sheet("strips", width=w * MM)] for w in (0.01, 0.0099))),
    stacks(f"{OUT} fine_feature", *([sheet("strips", width=w * MM)] for w in (9.99, 9.9901))),
    crossing(MODEL, f"{OUT} total_reflection", BASE | {"eps_front": 4}, incidence_angle=rising(np.pi / 6)),
    crossing(MODEL, f"{OUT} grating_lobe", BASE, frequency=(0.999 * WAVELENGTH, WAVELENGTH)),
    crossing(MODEL, f"{OUT} grating_lobe", BASE | {"eps_back": 4}, frequency=rising(WAVELENGTH / 2)),
    crossing(
        MODEL, f"{OUT} grating_lobe", BASE | {"incidence_angle": "30 deg"}, frequency=rising(WAVELENGTH / 1.5)
    ),
    stacks(f"{OUT} thick_metal", copper(0.1 * MM, MM), copper(0.099 * MM, MM)),
    stacks(f"{OUT} thick_metal", copper(MM, 0.1 * MM), copper(MM, 0.099 * MM)),
    stacks(f"{OUT} thick_metal", copper(9.9 * MM, MM), copper(9.901 * MM, MM)),
    crossing(
        MODEL,
        f"{OUT} penetrated_metal",
        BASE | {"stack": [sheet("strips", width=MM) | {"conductivity": 1e6, "metal_thickness": 35e-6}]},
        frequency=falling((3 / 35e-6) ** 2 / (np.pi * mu_0 * 1e6)),
    ),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    AsInASweep(*row).check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "pattern") == set()


def test_a_harmonic_exactly_at_cut_off_has_the_limit_of_its_neighbours():
    ds = quietly(
        MODEL, **BASE | {"frequency": WAVELENGTH * np.array([1 - 1e-10, 1]), "polarization": ["te", "tm"]}
    )
    np.testing.assert_allclose(ds.s21[0], ds.s21[1], atol=1e-3)
