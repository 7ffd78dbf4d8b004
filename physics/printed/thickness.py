"""Metal that has a thickness, as a change of the Green's function. Nothing is fitted to any result.

The strips stay flat. Each face with metal gets a layer as thick as the metal, in which E lies along the
board and is the same at every height, and so vanishes in all of the metal if it does on the flat strip
(`.layers.metal_layer`; here its static images). That overstates the capacitance where the field crosses the
layer's openings, which `add_normal_field` mends. Lengths are in units of c.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.linalg import blas, lapack

from ..numerics.compiled import Floats
from .basis import FALLING, RISING, Nodes, Pieces
from .geometry import Design, metal_faces
from .images import CHARGE, CURRENT, DEEPEST, KERNELS, Images, space_table
from .near import Kernels, Layout, Sources, add_expanded, lay_out, near_matrices, own_radius
from .quadrature import GAUSS, Rules

_SHALLOWEST = 1 / 30  # of t/(1 + eps), the length below which the layer screens a charge
_THINNEST = 1e-7  # for thinner metal the images lie no shallower: it then moves a band by under 1e-5
_DEPTHS_AN_E_FOLD = 2  # they then match a kernel to about 1e-5 of its greatest value
_WAVENUMBERS_AN_E_FOLD = 5
_MOST_DECAY = 20.0  # nepers across the board
_EPS_STEP = 1e-20  # imaginary, which gives a derivative in eps without any cancellation
#: Legendre polynomials along a piece in the charge that crosses the layer. Its whole effect is under 1 %.
_CROSSING_ALONG = 2
#: Of the metal's thickness plus the filaments' spacing. On a shorter piece the quadrature cannot resolve the
#: three terms of Eq. 22, which nearly cancel. So its charge is faded out, which moves a band by under 2e-4.
_SHORT = 1.5
_OWN_CELL = Sources(along_y=np.zeros((1, 2), np.int64), along_z=np.zeros((1, 2), np.int64))


class _Static(NamedTuple):
    """Eq. 21, for one board in open air. Each is given by the same or the other face, and by kt."""

    potential: Any  # G
    crossing: Any  # Z, sZ and s^2 Z along a first axis


def _static_kernels(kt: Floats, eps: complex, design: Design, metal: float) -> _Static:
    if metal_faces(design) == 2:
        half = np.tanh(0.5 * kt * design.thickness)
        board = np.array([eps * half, eps / half])  # its admittance over kt, even and odd
    else:
        whole = np.tanh(kt * design.thickness)
        board = np.array([eps * (1 + eps * whole) / (eps + whole)] * 2)
    x = kt * metal
    total = 1 + board + x
    share = (1 - board) / (2 * total)
    normal = metal / (1 + x * ((1 + board) / 4 + x / 12 - share**2 * total))
    to_faces = np.array([[0.5, 0.5], [0.5, -0.5]])
    return _Static(
        to_faces @ (1 / (kt * total)), to_faces @ np.array([normal, share * normal, share**2 * normal])
    )


@functools.cache
def _fitting(e_folds: int) -> tuple[Floats, Floats, Floats]:
    """Depths and wavenumbers, in units of the least depth, and the least-squares map from values to weights.

    A kernel f(kt)/(2 kt) has images of the weights w at the depths d if f = sum w exp(-kt d).
    """
    depth = np.append(0.0, np.exp(np.arange(_DEPTHS_AN_E_FOLD * e_folds + 1) / _DEPTHS_AN_E_FOLD))
    # From well below the decay of the deepest image to just past that of the shallowest. Further out no image
    # can follow a kernel, and the attempt would leave a ripple at all kt.
    steps = _WAVENUMBERS_AN_E_FOLD * (e_folds + 4)
    kt = np.exp(0.5 - np.arange(steps + 1) / _WAVENUMBERS_AN_E_FOLD)
    return depth, kt, np.linalg.pinv(np.exp(-np.outer(depth, kt)))


def _images_of(design: Design, rules: Rules, kernels: Callable[[Floats], Floats]) -> Images:
    """The images of three kernels, which are given by kernel, face and kt."""
    least = _SHALLOWEST * max(design.metal, _THINNEST) / (1.0 + design.eps)
    depth, kt, to_weights = _fitting(max(math.ceil(math.log(DEEPEST * rules.sigma / least)), 1))
    depth, kt, faces = least * depth, kt / least, metal_faces(design)
    values = [2.0 * kt * kernels(kt)[:, 0]]
    if faces == 2:
        # The other face's images lie beyond the board, so its decay is divided out. Where rounding would
        # spoil that quotient, nothing is left of the kernel, and kt is gently held back.
        held = kt / (1.0 + (kt * design.thickness / _MOST_DECAY) ** 4) ** 0.25
        values.append(2.0 * held * kernels(held)[:, 1] * np.exp(held * design.thickness))
    beside = design.thickness * np.arange(faces)[:, None]
    return Images(
        face=np.repeat(np.arange(faces), len(depth)),
        depth=(beside + depth).ravel(),
        beyond=(depth * (depth + 2.0 * beside)).ravel(),
        weights=np.ascontiguousarray((np.stack(values, axis=1) @ to_weights).reshape(KERNELS, -1).T),
    )


def layer_images(design: Design, rules: Rules) -> Images:
    """What the layer adds to the board's images. They vanish with the thickness."""

    def change(kt: Floats, eps: complex) -> Any:
        thick, flat = (_static_kernels(kt, eps, design, metal).potential for metal in (design.metal, 0.0))
        return thick - flat

    def kernels(kt: Floats) -> Floats:
        charges = change(kt, complex(design.eps, _EPS_STEP))
        return np.array([change(kt, 1.0), charges.real, charges.imag / _EPS_STEP])

    return _images_of(design, rules, kernels)


def joined(first: Images, second: Images) -> Images:
    return Images(*(np.concatenate(both) for both in zip(first, second, strict=True)))


def _own_distance(depth: Floats, radius: Floats) -> Floats:
    """Eq. 23: the distance at which a filament of that radius sees its own images, along a last axis."""
    x = np.maximum(depth / radius[..., None], 1e-300)
    return np.asarray(radius[..., None] * x / -np.expm1(-x))


def own_line(images: Images, radius: Floats, used: Floats) -> Floats:
    """`.near.Kernels.own_line`: Eq. 23 for filaments of that radius, less Eq. 8 with the radius ``used``."""
    depth, weights = images.depth[images.face == 0], images.weights[images.face == 0]
    ratio = np.hypot(depth, used[..., None]) / _own_distance(depth, radius)
    return np.ascontiguousarray((np.log(ratio) @ weights).swapaxes(1, 2)) / (2.0 * np.pi)


def widened_radius(images: Images, radius: Floats, kernels: list[int]) -> Floats:
    """The least radius for Eq. 8 that leaves those kernels no negative `own_line`, by Newton's method.

    That correction acts at a point, so a negative one would outweigh all else on the shortest pieces.
    """
    depth, weights = images.depth[images.face == 0], images.weights[images.face == 0]
    used = radius
    for _ in range(2):  # it is within 15 % of the radius, and the correction is nearly linear in it
        slope = (used[..., None] / (depth**2 + used[..., None] ** 2) @ weights).swapaxes(1, 2) / (2.0 * np.pi)
        excess = own_line(images, radius, used)[:, kernels] / slope[:, kernels]
        used = np.maximum(used - excess.min(axis=1), radius)
    return used


def flat_profiles(design: Design, rules: Rules, u: Floats, layer: Images) -> Floats:
    """Eq. 26, for a ring and for the wire: from a current's Chebyshev coefficients to those of flat metal.

    The layer draws current to the edges, where it stands for that on the side walls. The formula for the loss
    has the side walls already, so it needs the profile that a flat strip would have in the same outer field.
    """
    same_face, count = layer.face == 0, rules.across
    depth, weights = layer.depth[same_face], layer.weights[same_face, CURRENT]
    profiles, found = chebyshev.chebvander(u, count - 1) / len(u), np.zeros((2, rules.coarse, rules.coarse))
    for strip, width in enumerate((design.width, design.wire)):
        if width > 0.0:
            distance = np.hypot(0.5 * width * (u[:, None] - u), depth[:, None, None])
            distance[:, range(len(u)), range(len(u))] = _own_distance(depth, own_radius(design, u)[strip]).T
            change = -profiles.T @ np.tensordot(weights, np.log(distance), 1) @ profiles
            # Under the same kernel, -ln(distance), a flat strip has the inductance 1/(2 m) for T_m alone.
            found[strip, :count, :count] = np.eye(count) + 2.0 * np.arange(count)[:, None] * change
    return found


def _crossing_kernels(kt: Floats, eps: float, design: Design) -> Any:
    return _static_kernels(kt, eps, design, design.metal).crossing


@functools.cache
def _crossing_shapes(along: int, across: int, nodes: int, filaments: int) -> tuple[Floats, Floats]:
    """P_n(s) T_m(u) by node and function: as it is, and times the node's weight."""
    u, (s, weights) = np.cos((np.arange(filaments) + 0.5) * np.pi / filaments), GAUSS[nodes, :, :nodes]
    shapes = np.kron(chebyshev.chebvander(u, across - 1), legendre.legvander(s, along - 1))
    return np.asarray(shapes, float), np.ascontiguousarray(
        np.tile(weights, filaments)[:, None] / filaments * shapes
    )


def _crossing_layout(design: Design, rules: Rules) -> Layout:
    """The functions P_n(s) T_m(u) on each piece, as charges and as currents along it. None is joined up."""
    layout, own = lay_out(design, rules), rules.along * rules.across

    def on(nodes: Nodes) -> Nodes:
        shapes, charge = _crossing_shapes(rules.along, rules.across, rules.nodes, len(nodes.u))
        by_component = nodes.current.reshape(*nodes.point.shape, 2, -1)
        current = by_component[..., -1:] * shapes[:, None, :]  # the last local function is the uniform one
        return nodes._replace(
            current=np.ascontiguousarray(current.reshape(*nodes.point.shape, -1)), charge=charge
        )

    index = np.arange(len(layout.pieces.strip) * own).reshape(-1, own)
    pieces = layout.pieces._replace(function=index, charged=own, loops=0, functions=index.size, capacitor=-1)
    images = layout.symmetries.piece
    mirrored, degree = np.arange(len(images)) & 1, np.arange(own) % rules.along
    symmetries = layout.symmetries._replace(function=index[images], sign=(-1.0) ** np.outer(mirrored, degree))
    return Layout(pieces, on(layout.fine), on(layout.coarse), symmetries)


@functools.cache
def _local_expansion(along: int, across: int, which: int) -> Floats:
    """By local function of `.basis`, its charge or its current along the strip in `_crossing_layout`'s."""
    shapes = np.zeros((along + 1, along + 1))  # f(s) of Eq. 1, as Legendre's series
    shapes[FALLING, :2], shapes[RISING, :2] = (0.5, -0.5), (0.5, 0.5)
    for n in range(1, along):
        shapes[n + 1, [n - 1, n + 1]] = np.array([-1.0, 1.0]) / (2 * n + 1)
    first, others, uniform = np.eye(across)[:1], np.eye(across)[1:], np.eye(1, across * _CROSSING_ALONG)
    if which == CURRENT:
        f = shapes[:, :_CROSSING_ALONG]
        blocks = (
            np.kron(first, f),
            np.kron(others, np.zeros((along, _CROSSING_ALONG))),
            np.kron(others, f),
            uniform,
        )
    else:
        rise = legendre.legder(shapes, axis=1)[:, :_CROSSING_ALONG]
        blocks = (
            np.kron(first, rise),
            np.kron(others, np.eye(along, _CROSSING_ALONG)),
            np.kron(others, 0 * rise),
            0 * uniform,
        )
    return np.concatenate(blocks)


def add_normal_field(design: Design, rules: Rules, pieces: Pieces, near: Floats) -> None:
    """Eq. 22: add to a cell's own L and P the energy of the field that crosses the layer's openings.

    It is static and short, and is summed within the cell alone.
    """
    both_faces = metal_faces(design) == 2
    wanted = {CURRENT: 1.0} if both_faces else {}
    if both_faces or design.eps != 1.0:
        wanted[CHARGE] = design.eps
    if not wanted or design.metal < _THINNEST:  # the field is even about the layer, or nothing to speak of
        return
    coarser = rules._replace(along=_CROSSING_ALONG, nodes=2 * _CROSSING_ALONG, inner=8)
    layout = _crossing_layout(design, coarser)
    radius = own_radius(design, layout.fine.u)
    length = 2.0 * np.abs(layout.fine.slope[:, rules.fine // 2])
    shortest = _SHORT * (design.metal + 2.0 * np.pi * radius[0].max())
    share = np.repeat(length**2 / (length**2 + shortest**2), layout.pieces.charged)
    for which, eps in wanted.items():
        images = _images_of(design, rules, functools.partial(_crossing_kernels, eps=eps, design=design))
        of_currents = KERNELS if which == CURRENT else 0
        table = space_table(coarser, images, False)
        used = widened_radius(images, radius, [0])
        kernels = Kernels(table, used, own_line(images, radius, used), design.metal, of_currents)
        normal, mixed, direct = near_matrices(design, coarser, layout, kernels, _OWN_CELL)[0]
        factor, failed = lapack.dpotrf(normal, lower=True)
        if failed:  # the metal is not resolved, which the solver then sees in L and P
            near[which] = -np.eye(pieces.functions)
            return
        half = blas.dtrsm(1.0, factor, mixed, lower=True)
        local = _local_expansion(rules.along, rules.across, which)
        columns = np.zeros((pieces.functions, len(direct)))
        add_expanded(
            pieces, local, np.ascontiguousarray(share[:, None] * (direct - half.T @ half) * share), columns
        )
        add_expanded(pieces, local, np.ascontiguousarray(columns.T), near[which])
