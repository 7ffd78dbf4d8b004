"""Putting together all that a geometry fixes: the basis, and the near part of the matrices."""

import numpy as np

from . import thickness
from .geometry import AXIAL_GUIDE, Design
from .images import CHARGE, CURRENT, KERNELS, board_images, space_table, spectrum_series
from .near import SHIFTS, Cell, Kernels, Sources, lay_out, near_matrices, own_radius
from .quadrature import Rules

_APART = Sources(*(np.repeat(cells, 2).reshape(-1, 2) for cells in zip(*SHIFTS, strict=True)))
_ROWS = Sources(along_y=np.array([[-1, 1], [-1, 1]]), along_z=np.array([[0, 0], [1, 1]]))
_FOUR_WALLS = Sources(along_y=np.array([[-1, 1]]), along_z=np.array([[-1, 1]]))


def make_cell(design: Design, rules: Rules) -> Cell:
    """The cell of a design in units of c; see `.geometry.in_periods` and `.rules.rules_for`."""
    layout, images = lay_out(design, rules), board_images(design, rules)
    has_metal = layout.pieces.functions > 0
    thick = has_metal and design.metal > 0.0
    radius, own_line = own_radius(design, layout.fine.u), np.zeros((2, KERNELS, rules.fine))
    profiles = np.zeros((2, rules.coarse, rules.coarse))  # only thick metal has a loss
    if thick:
        layer = thickness.layer_images(design, rules)
        images = thickness.joined(images, layer)
        plain, radius = radius, thickness.widened_radius(images, radius, [CURRENT, CHARGE])
        own_line = thickness.own_line(images, plain, radius)
        profiles = thickness.flat_profiles(design, rules, layout.fine.u, layer)
    if has_metal:
        kernels = Kernels(space_table(rules, images, True), radius, own_line, design.metal, of_currents=1)
        sources = _APART if rules.cells_apart else _FOUR_WALLS if design.setting == AXIAL_GUIDE else _ROWS
        near = near_matrices(design, rules, layout, kernels, sources)
    else:
        near = np.zeros((2, KERNELS, 0, 0))
    if thick:
        thickness.add_normal_field(design, rules, layout.pieces, near[0])
    return Cell(design, rules, layout.pieces, layout.coarse, near, spectrum_series(rules, images), profiles)
