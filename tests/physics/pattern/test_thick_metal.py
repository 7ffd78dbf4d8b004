"""Strips of thick metal against their cross-section: a conformal map, and finite differences."""

import numpy as np
import pytest
from pattern_designs import MM, sheet, solve
from scipy import sparse
from scipy.constants import c, mu_0
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve
from scipy.special import ellipe, ellipk

UM = 1e-6


def equivalent_radius(width, thickness):
    """Of the round wire with the capacitance of a rectangular one, by Schwarz and Christoffel's map."""

    def side(m):
        return ellipe(m) - (1 - m) * ellipk(m)

    m = brentq(lambda m: side(1 - m) / side(m) - thickness / width, 1e-12, 1 - 1e-12, xtol=1e-15)
    return width / (4 * side(m))


def impedance_per_length(width, **metal):
    ds = solve([sheet("strips", width=width) | metal], a=5 * MM, frequency=1e10, polarization="tm")
    return -(1 + ds.s11.item()) / (2 * ds.s11.item()) * mu_0 * c / (5 * MM)


@pytest.mark.parametrize(("width", "thickness"), [(100, 35), (250, 35), (500, 35), (500, 9)])
def test_a_strip_has_the_resistance_of_wheelers_rule(width, thickness):
    width, thickness, conductivity, step = width * UM, thickness * UM, 5.8e9, 1e-9
    grown, shrunk = (equivalent_radius(width + n, thickness + n) for n in (2 * step, -2 * step))
    expected = np.sqrt(np.pi * 1e10 * mu_0 / conductivity) / (2 * np.pi) * np.log(grown / shrunk) / (2 * step)
    found = impedance_per_length(width, conductivity=conductivity, metal_thickness=thickness).real
    assert found == pytest.approx(expected, rel=0.08)


def test_a_thick_strip_has_less_inductance():
    change = impedance_per_length(150 * UM, metal_thickness=35 * UM) - impedance_per_length(150 * UM)
    expected = -1e10 * mu_0 * np.log(equivalent_radius(150 * UM, 35 * UM) / (150 * UM / 4))
    assert change.imag == pytest.approx(expected, rel=0.12)


def excess_capacitance(eps_of_row, metal_rows, gap_columns, columns):
    """Over that of air, in eps0 times a step of the grid, for half a period from the middle of a gap."""
    eps = np.asarray(eps_of_row, float)
    number = np.arange((len(eps) + 1) * (columns + 1)).reshape(-1, columns + 1)
    along = np.convolve(eps, [0.5, 0.5])[:, None] * np.ones(columns)
    across = eps[:, None] * np.convolve(np.ones(columns), [0.5, 0.5])
    unit = sparse.eye_array(number.size, format="csr")
    energy = sum(
        (step := unit[ends.ravel()] - unit[starts.ravel()]).T @ sparse.diags_array(weight.ravel()) @ step
        for starts, ends, weight in (
            (number[:, :-1], number[:, 1:], along),
            (number[:-1], number[1:], across),
        )
    )
    potential = np.full(number.shape, np.nan)
    potential[:, 0], potential[:, -1], potential[metal_rows, gap_columns:] = 0, 1, 1
    potential = potential.ravel()
    free = np.isnan(potential)
    potential[free] = spsolve(energy[free][:, free].tocsc(), -energy[free][:, ~free] @ potential[~free])
    return potential @ energy @ potential * columns - len(eps)


@pytest.mark.parametrize("covered", [False, True])
def test_side_walls_add_the_capacitance_of_finite_differences(covered):
    """Gaps of 0.2 mm every 1 mm, in 50 um of metal on a board. The metal stands in its cover."""
    step, cover = 5 * UM, [2.0 if covered else 1.0] * 30
    rows = [1.0] * 150 + cover + [4.0] * 40 + [1.0] * 150
    flat, thick = (excess_capacitance(rows, slice(180 - n, 181), 20, 100) * step for n in (0, 10))

    def capacitance(**metal):
        strips = sheet("strips", width=0.8 * MM) | metal
        stack = [{"eps": cover[0], "thickness": 0.15 * MM}, strips, {"eps": 4.0, "thickness": 0.2 * MM}]
        return -2 * solve(stack, a=MM, frequency=1e7).s11.item().imag / (2 * np.pi * 1e7 / c)

    assert capacitance() == pytest.approx(flat, rel=0.02)
    assert capacitance(metal_thickness=50 * UM) - capacitance() == pytest.approx(thick - flat, rel=0.12)


def test_thick_metal_keeps_energy_between_sheets():
    metal = {"metal_thickness": 35 * UM}
    film = {"eps": 3.0, "thickness": 0.8 * MM}
    stack = [sheet("cross") | metal, film, sheet("strips") | metal, film, sheet("rectangle") | metal]
    ds = solve(stack, frequency=9e9, incidence_angle=0.5, azimuth=0.3)
    mirrored = solve(stack[::-1], frequency=9e9, incidence_angle=0.5, azimuth=0.3)
    assert abs(ds.absorption) < 1e-9 and abs(ds.s11 - mirrored.s22) < 1e-5
