"""Where a real ring stops being a point dipole: each rule for one ring, and the period at which it is met.

The rules are fits. These rows keep them as they were measured, and test_real_rings.py shows their worth.
"""

import numpy as np
from dipole_limits import BC_SRR, OUT, SRR, each, resonance
from limit_table import LESSER, falling, rising
from scipy.optimize import brentq

RADIUS = 0.25
NARROW = BC_SRR | {"strip_width": 0.025, "ring_gap": 0.005}  # it is no large scatterer three radii apart


def on_board(eps, thickness):
    return SRR | {"substrate_eps": eps, "substrate_thickness": thickness}


def decay(cutoff, k):
    return np.sqrt(cutoff**2 - k**2)


class Ring:
    """Each method takes the period along the ring's axis first, and is 1 on its bound."""

    def __init__(self, inputs):
        w, d, self.k = inputs["strip_width"], inputs["ring_gap"], resonance(inputs)
        self.electric = inputs["scatterer"] == "srr"
        self.second = (w + 1.5 * d) / (self.k * RADIUS**2) if self.electric else d / RADIUS
        thickness = inputs.get("substrate_thickness", 2 * w + d) if self.electric else d
        self.board = (inputs.get("substrate_eps", 1) - 1) * thickness

    def loaded(self, a):
        return self.k * np.sqrt(1 + self.board / a)

    def cutoff(self, a, side):
        return self.loaded(a) * side / (0.92 * np.pi)

    def bragg(self, a, side):
        return self.loaded(a) * side / (0.7 * np.pi)

    def coaxial(self, a, side):
        return RADIUS * np.hypot(2 * np.pi / side, 2.2 / a) / 1.04

    def board_across(self, a, c):
        slower = decay(np.pi / a, self.k) - decay(np.pi / a, self.loaded(a))
        return (2.9 * (RADIUS / a) ** 2 + 0.7 * (RADIUS / c) ** 2 + 3.3 * slower * c) / 0.52

    def second_across(self, a, b, c):
        te10, cutoff = decay(np.pi / a, self.k), np.hypot(np.pi / a, np.pi / b)
        if not self.electric:
            return self.second**2 * np.exp((te10 - decay(np.pi / b, self.loaded(a))) * c)
        tm11 = decay(cutoff, self.k)
        by_tm11 = cutoff**2 / (te10 * tm11) * np.exp((te10 - tm11) * c) / (1 + self.board / a)
        return 1.5 * self.second**2 * max(by_tm11, (self.k / te10) ** 2)

    def board_along(self, a, side):
        return (decay(2 * np.pi / side, self.k) - decay(2 * np.pi / side, self.loaded(a))) * a / 0.3

    def second_along(self, a, side):
        te20, te10 = decay(2 * np.pi / side, self.k), decay(np.pi / side, self.loaded(a))
        second = self.second**2 * np.exp((te20 - te10) * a) / 4
        if self.electric:
            return 0.3 * self.board_along(a, side) + second * self.loaded(a) ** 2 / (te20 * te10)
        return self.coaxial(a, side) ** 2 + second * te10 / te20

    def in_lattice(self, a, side):
        bare, loaded = (k * side * np.tan(k * side / 2) for k in (self.k, self.loaded(a)))
        return 1.2 * (loaded - bare) + self.electric * 0.55 * self.second * self.k * RADIUS * loaded


def bound(inputs, rule, periods, inner, outer):
    """Either side of where a method of `Ring` is 1, for the periods that are None in ``periods``."""

    def find():
        ring = Ring(inputs)
        return brentq(lambda x: rule(ring, *(p or x for p in periods)) - 1, inner, outer)

    return rising(find) if inner < outer else falling(find)


def in_line_rows(models, period, **base):
    return [each(models, f"{OUT} coaxial_rings", NARROW | base, LESSER, **{period: (3 * RADIUS, 0.749)})]


def on_axis_rows(models, along, across, **options):
    coaxial, side = f"{OUT} coaxial_rings", bound(BC_SRR, Ring.coaxial, (1, None), 3, 1)
    return [
        *in_line_rows(models, along, **options, **{across[0]: 2.3}),
        *(each(models, coaxial, BC_SRR | options, LESSER, **{name: side}) for name in across),
    ]


def lattice_rows(models, across, **base):
    """For a period of 1 m along the rings' axes. ``across`` names those that count among the others."""
    half_space, board = SRR | {"substrate_eps": 2.2}, on_board(2.2, 0.115)
    wide = SRR | {"ring_radius": 0.1375, "strip_width": 0.1, "ring_gap": 0.025}
    cases = [
        ("near_bragg", BC_SRR, Ring.bragg, 4, ""),
        ("near_bragg", BC_SRR | {"substrate_eps": 4.0}, Ring.bragg, 8, ""),
        ("near_bragg", half_space, Ring.bragg, 4, "board_loads_cell"),
        ("board_loads_cell", board, Ring.in_lattice, 2.2, ""),
        ("second_dipole", wide, Ring.in_lattice, 1.9, ""),
    ]
    return [
        each(models, f"{OUT} {limit}", ring | base, before, **{name: bound(ring, rule, (1, None), 1, most)})
        for limit, ring, rule, most, before in cases
        for name in across
    ]
