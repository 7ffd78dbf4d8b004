"""Putting together all that a geometry fixes: the basis, and the near part of the matrices."""

import math

import numpy as np

from . import thickness
from .basis import Nodes, Pieces
from .filaments import Kernels, own_radius
from .geometry import AXIAL_GUIDE, Design
from .images import CHARGE, CURRENT, KERNELS, board_images, space_table, spectrum_series
from .near import SHIFTS, Cell, Sources, lay_out, near_matrices
from .normal_field import add_normal_field
from .quadrature import Rules

_APART = Sources(*(np.repeat(cells, 2).reshape(-1, 2) for cells in zip(*SHIFTS, strict=True)))
_ROWS = Sources(along_y=np.array([[-1, 1], [-1, 1]]), along_z=np.array([[0, 0], [1, 1]]))
_FOUR_WALLS = Sources(along_y=np.array([[-1, 1]]), along_z=np.array([[-1, 1]]))


def make_cell(design: Design, rules: Rules) -> Cell:
    """The cell of a design in units of c; see `.geometry.in_periods` and `.rules.rules_for`."""
    layout, images = lay_out(design, rules), board_images(design, rules)
    profiles = np.zeros((2, rules.coarse, rules.coarse))  # only thick metal has a loss
    radius, own_line = own_radius(design, layout.close.u), np.zeros((2, KERNELS, rules.fine))
    if design.metal > 0.0:
        layer = thickness.layer_images(design, rules)
        images = thickness.joined(images, layer)
        radius, own_line = thickness.own_filament(images, radius, guarded=slice(CURRENT, CHARGE + 1))
        profiles = thickness.flat_profiles(design, rules, layout.close.u, layer)
    kernels = Kernels(space_table(rules, images, True), radius, own_line, design.metal, of_currents=1)
    sources = _APART if rules.cells_apart else _FOUR_WALLS if design.setting == AXIAL_GUIDE else _ROWS
    near = near_matrices(design, rules, layout, kernels, sources)
    if design.metal > 0.0:
        add_normal_field(design, rules, layout.pieces, near[0])
    far = layout.far
    pieces = layout.pieces._replace(
        function=layout.pieces.function.take(far.functions, 1), charged=far.charged
    )
    return Cell(design, rules, pieces, far, near, spectrum_series(rules, images), profiles)


def bare_board(cell: Cell) -> Cell:
    """The same cell without any metal, for its lowest mode alone."""
    pieces = cell.pieces
    # The harmonics do not couple, and the lowest mode is at most half a wave along y and along z.
    reach = 1.01 * math.pi * math.hypot(1.0 / cell.design.b, 1.0)
    return cell._replace(
        design=cell.design._replace(rings=False, wire=0.0),
        rules=cell.rules._replace(reach=reach),
        pieces=Pieces(pieces.strip[:0], pieces.back[:0], pieces.function[:0], pieces.charged, 0, 0, -1),
        nodes=Nodes._make(field[:0] if isinstance(field, np.ndarray) else field for field in cell.nodes),
        near=np.zeros((2, KERNELS, 0, 0)),
        series=cell.series[:0],
    )
