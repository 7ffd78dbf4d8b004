"""Metal that has a thickness, as a change of the Green's function. Nothing is fitted to any result.

The strips stay flat. Each face with metal gets a layer as thick as the metal, in which E lies along the
board and is the same at every height, and so vanishes in all of the metal if it does on the flat strip
(`.layers.metal_layer`; here its static images). That overstates the capacitance where the field crosses the
layer's openings, which `.normal_field` mends. Lengths are in units of c.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics.compiled import Floats
from .filaments import own_radius
from .geometry import Design, metal_faces
from .images import CURRENT, DEEPEST, KERNELS, Images
from .quadrature import Rules

THINNEST = 1e-7  # for thinner metal the images lie no shallower: it then moves a band by under 1e-5

_SHALLOWEST = 1 / 30  # of t/(1 + eps), the length below which the layer screens a charge
_DEPTHS_AN_E_FOLD = 2  # they then match a kernel to about 1e-5 of its greatest value
_WAVENUMBERS_AN_E_FOLD = 5
_MOST_DECAY = 20.0  # nepers across the board
_EPS_STEP = 1e-20  # imaginary, which gives a derivative in eps without any cancellation
_NEWTON_STEPS = 2  # for a filament's radius. It changes by under 15 %, and `own_line` is nearly linear in it


def board_admittance(design: Design, kt: Floats, eps: Any) -> Any:
    """B of Eq. 21, for even and odd sources along a first axis. With metal on one face they are the same."""
    if metal_faces(design) == 2:
        half = np.tanh(0.5 * kt * design.thickness)
        return np.array([eps * half, eps / half])
    whole = np.tanh(kt * design.thickness)
    return np.array([eps * (1 + eps * whole) / (eps + whole)] * 2)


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


def images_of(design: Design, rules: Rules, kernels: Callable[[Floats], Floats]) -> Images:
    """The images of three kernels, which are given by parity, kernel and kt."""
    least = _SHALLOWEST * max(design.metal, THINNEST) / (1.0 + design.eps)
    depth, kt, to_weights = _fitting(max(math.ceil(math.log(DEEPEST * rules.sigma / least)), 1))
    depth, kt, faces = least * depth, kt / least, metal_faces(design)
    even, odd = kernels(kt)
    values = [kt * (even + odd)]
    if faces == 2:
        # The other face's images lie beyond the board, so its decay is divided out. Where rounding would
        # spoil that quotient, nothing is left of the kernel, and kt is gently held back.
        held = kt / (1.0 + (kt * design.thickness / _MOST_DECAY) ** 4) ** 0.25
        even, odd = kernels(held)
        values.append(held * (even - odd) * np.exp(held * design.thickness))
    beside = design.thickness * np.arange(faces)[:, None]
    return Images(
        face=np.arange(faces).repeat(len(depth)),
        depth=(beside + depth).ravel(),
        beyond=(depth * (depth + 2.0 * beside)).ravel(),
        weights=(np.array(values) @ to_weights).swapaxes(1, 2).reshape(-1, KERNELS).copy(),
    )


def layer_images(design: Design, rules: Rules) -> Images:
    """What the layer adds to the board's images. They vanish with the thickness."""
    eps = complex(design.eps, _EPS_STEP)
    of_kernels = np.array([[1.0], [eps], [eps]])  # currents see no board
    parts = np.array([[1.0], [1.0], [-1j / _EPS_STEP]])  # the last takes the derivative

    def kernels(kt: Floats) -> Any:
        flat = 1.0 + board_admittance(design, kt, of_kernels)
        change = -design.metal / (flat * (flat + kt * design.metal))  # G of Eq. 21, less its flat value
        return (parts * change).real

    return images_of(design, rules, kernels)


def joined(first: Images, second: Images) -> Images:
    return Images(*(np.concatenate(both) for both in zip(first, second, strict=True)))


def _own_distance(depth: Floats, radius: Floats) -> Floats:
    """Eq. 23: the distance at which a filament of that radius sees its own images, along a last axis."""
    x = np.maximum(depth / radius[..., None], 1e-300)
    return np.asarray(radius[..., None] * x / -np.expm1(-x))


def own_filament(images: Images, radius: Floats, guarded: slice) -> tuple[Floats, Floats]:
    """`.filaments.Kernels.own_radius` and `own_line`, for filaments of that radius in flat metal.

    `own_line` is Eq. 23, less Eq. 8 with the new radius. It acts at a point, so a negative one would outweigh
    all else on the shortest pieces. So the new radius is the least that leaves the guarded kernels none.
    """
    same_face = images.face == 0
    depth, weights = images.depth[same_face], images.weights[same_face] / (2.0 * np.pi)
    exact, used = np.log(_own_distance(depth, radius)) @ weights, radius
    for step in range(_NEWTON_STEPS + 1):
        square = depth**2 + used[..., None] ** 2
        own_line = 0.5 * np.log(square) @ weights - exact
        if step < _NEWTON_STEPS:
            slope = (used[..., None] / square) @ weights[:, guarded]
            used = np.maximum(used - (own_line[..., guarded] / slope).min(axis=-1), radius)
    return used, own_line.swapaxes(1, 2).copy()


def flat_profiles(design: Design, rules: Rules, u: Floats, layer: Images) -> Floats:
    """Eq. 26, for a ring and for the wire: from a current's Chebyshev coefficients to those of flat metal.

    The layer draws current to the edges, where it stands for that on the side walls. The formula for the loss
    has the side walls already, so it needs the profile that a flat strip would have in the same outer field.
    """
    same_face, count = layer.face == 0, rules.across
    depth, weights = layer.depth[same_face], layer.weights[same_face, CURRENT]
    orders, radius, each = np.arange(count), own_radius(design, u), np.arange(len(u))
    profiles = np.cos(np.arccos(u)[:, None] * orders) / len(u)
    found = np.zeros((2, rules.coarse, rules.coarse))
    for strip, width in enumerate((design.width, design.wire)):
        if width > 0.0:
            square = (0.5 * width * (u[:, None] - u))[..., None] ** 2 + depth**2
            square[each, each] = _own_distance(depth, radius[strip]) ** 2
            change = -profiles.T @ (0.5 * np.log(square) @ weights) @ profiles
            # Under the same kernel, -ln(distance), a flat strip has the inductance 1/(2 m) for T_m alone.
            found[strip, :count, :count] = np.eye(count) + 2.0 * orders[:, None] * change
    return found
