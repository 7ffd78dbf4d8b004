"""The field that crosses the openings in the layer of thick metal, which `.thickness` leaves out.

The potential may vary linearly through the layer, while charge crosses it on the metal. That charge has
functions of its own, and is eliminated (Eq. 22). The field is static and short, and is summed within the
cell alone. Its whole effect is under 1 %, so it has no wall profiles. Lengths are in units of c.
"""

import functools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.linalg import blas, lapack

from ..numerics.compiled import Floats, kernel
from .basis import FALLING, RISING, Nodes, Pieces
from .filaments import Kernels, own_radius
from .geometry import Design, metal_faces
from .images import CHARGE, CURRENT, KERNELS, space_table
from .near import Layout, Sources, lay_out, near_matrices
from .quadrature import GAUSS, Rules
from .thickness import THINNEST, board_admittance, images_of, own_filament

_ALONG = 2  # Legendre polynomials along a piece in the charge that crosses the layer
_INNER = 8  # see `Rules`
#: Of the metal's thickness plus the filaments' spacing. On a shorter piece the quadrature cannot resolve the
#: three terms of Eq. 22, which nearly cancel. So its charge is faded out, which moves a band by under 2e-4.
_SHORT = 1.5
_OWN_CELL = Sources(along_y=np.zeros((1, 2), np.int64), along_z=np.zeros((1, 2), np.int64))


def _kernels(design: Design, eps: float, kt: Floats) -> Any:
    """Eq. 21: Z, S Z and S^2 Z, by parity, kernel and kt."""
    board, x = board_admittance(design, kt, eps), kt * design.metal
    total = 1 + board + x
    share = (1 - board) / (2 * total)
    normal = design.metal / (1 + x * ((1 + board) / 4 + x / 12 - share**2 * total))
    return np.array([normal, share * normal, share**2 * normal]).swapaxes(0, 1)


def _rules(rules: Rules) -> Rules:
    """For the same pieces."""
    fine = rules.fine - rules.wall_profiles
    nodes = 2 * _ALONG if rules.graded else _ALONG + 1  # on plain pieces, one more moves a band by under 1e-4
    return rules._replace(along=_ALONG, wall_profiles=0, nodes=nodes, inner=_INNER, fine=fine)


@functools.cache
def _shapes(along: int, across: int, nodes: int, filaments: int) -> tuple[Floats, Floats]:
    """P_n(s) T_m(u) by node and function: as it is, and times the node's weight."""
    u, (s, weights) = np.cos((np.arange(filaments) + 0.5) * np.pi / filaments), GAUSS[nodes, :, :nodes]
    shapes = np.kron(chebyshev.chebvander(u, across - 1), legendre.legvander(s, along - 1))
    weighted = np.tile(weights, filaments)[:, None] / filaments * shapes
    return np.asarray(shapes, float), np.ascontiguousarray(weighted)


def _layout(design: Design, rules: Rules) -> Layout:
    """The functions P_n(s) T_m(u) on each piece, as charges and as currents along it. None is joined up."""
    layout, own = lay_out(design, rules), rules.along * rules.across

    def on(nodes: Nodes) -> Nodes:
        shapes, charge = _shapes(rules.along, rules.across, rules.nodes, len(nodes.u))
        by_component = nodes.current.reshape(*nodes.point.shape, 2, -1)
        current = by_component[..., -1:] * shapes[:, None, :]  # the last local function is the uniform one
        current = np.ascontiguousarray(current.reshape(*nodes.point.shape, -1))
        return nodes._replace(functions=np.arange(own), charged=own, current=current, charge=charge)

    index = np.arange(len(layout.pieces.strip) * own).reshape(-1, own)
    pieces = layout.pieces._replace(function=index, charged=own, loops=0, functions=index.size, capacitor=-1)
    images = layout.symmetries.piece
    mirrored, degree = np.arange(len(images)) & 1, np.arange(own) % rules.along
    symmetries = layout.symmetries._replace(function=index[images], sign=(-1.0) ** np.outer(mirrored, degree))
    return Layout(pieces, on(layout.close), on(layout.far), symmetries)


@functools.cache
def _local_expansion(along: int, across: int, wall_profiles: int, which: int) -> Floats:
    """By local function of `.basis`, its charge or its current along the strip in `_layout`'s."""
    shapes = np.zeros((along + 1, along + 1))  # f(s) of Eq. 1, as Legendre's series
    shapes[FALLING, :2], shapes[RISING, :2] = (0.5, -0.5), (0.5, 0.5)
    for n in range(1, along):
        shapes[n + 1, [n - 1, n + 1]] = np.array([-1.0, 1.0]) / (2 * n + 1)
    profiles = np.eye(across + wall_profiles, across)
    lengthwise: Any
    if which == CURRENT:
        lengthwise = in_loops = shapes[:, :_ALONG]
        crosswise, uniform = np.zeros((along, _ALONG)), np.eye(1, across * _ALONG)
    else:
        lengthwise, in_loops = legendre.legder(shapes, axis=1)[:, :_ALONG], np.zeros((along + 1, _ALONG))
        crosswise, uniform = np.eye(along, _ALONG), np.zeros((1, across * _ALONG))
    charged = np.kron(profiles[:1], lengthwise), np.kron(profiles[1:], crosswise)
    return np.concatenate([*charged, np.kron(profiles[1:across], in_loops), uniform])


@kernel
def _add_expanded(pieces: Pieces, expansion: Floats, rows: Floats, out: Floats) -> None:
    """Add rows that are given for other functions, so many on each piece, to those of the cell's functions.

    ``expansion`` has each local function in terms of the others, and few of its entries are not zero.
    """
    (count, own), terms = pieces.function.shape, expansion.shape[1]
    for p in range(count):
        for f in range(own):
            for term in range(terms):
                row, share = pieces.function[p, f], expansion[f, term]
                if row >= 0 and share != 0.0:
                    for j in range(rows.shape[1]):
                        out[row, j] += share * rows[p * terms + term, j]


def add_normal_field(design: Design, rules: Rules, pieces: Pieces, near: Floats) -> None:
    """Eq. 22: add the field's energy to a cell's own L and P."""
    both_faces = metal_faces(design) == 2
    wanted = {CURRENT: 1.0} if both_faces else {}
    if both_faces or design.eps != 1.0:
        wanted[CHARGE] = design.eps
    if not wanted or design.metal < THINNEST:  # the field is even about the layer, or nothing to speak of
        return
    coarser = _rules(rules)
    layout = _layout(design, coarser)
    radius = own_radius(design, layout.close.u)
    length = 2.0 * np.abs(layout.close.slope[:, coarser.fine // 2])
    shortest = _SHORT * (design.metal + 2.0 * np.pi * radius[0].max())
    share = np.repeat(length**2 / (length**2 + shortest**2), layout.pieces.charged)
    for which, eps in wanted.items():
        images = images_of(design, rules, functools.partial(_kernels, design, eps))
        used, own_line = own_filament(images, radius, guarded=slice(1))
        of_currents = KERNELS if which == CURRENT else 0
        kernels = Kernels(space_table(coarser, images, False), used, own_line, design.metal, of_currents)
        normal, mixed, direct = near_matrices(design, coarser, layout, kernels, _OWN_CELL)[0]
        factor, failed = lapack.dpotrf(normal, lower=True)
        if failed:  # the metal is not resolved, which the solver then sees in L and P
            near[which] = -np.eye(pieces.functions)
            return
        half = blas.dtrsm(1.0, factor, mixed, lower=True)
        added = np.ascontiguousarray(share[:, None] * (direct - half.T @ half) * share)  # Eq. 22
        local = _local_expansion(rules.along, rules.across, rules.wall_profiles, which)
        columns = np.zeros((pieces.functions, len(added)))
        _add_expanded(pieces, local, added, columns)
        _add_expanded(pieces, local, np.ascontiguousarray(columns.T), near[which])
