"""The modes of the bare boards that travel or decay along z, and of the feeds: Eqs. (17) and (18).

Each is even or odd about the middle of the board, so half the width is solved, in polynomials. A mode is
TE or TM to x, and its profile does not depend on ky.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats
from .algebra import Numbers, transposed
from .elements import Elements, elements


class Section(NamedTuple):
    """Half a cross-section, in orthonormal functions: continuous ones for E_y and E_z, loose ones for E_x.

    Attributes:
        value, loose: The two kinds of functions, by node.
        derivative: D, from the continuous functions to the loose ones.
        in_board: The board's part of the continuous functions' mass matrix.
        loose_in_board: Which loose functions lie in the board.
        on_face: The continuous functions on the board's face.
    """

    elements: Elements
    value: Floats
    loose: Floats
    derivative: Floats
    in_board: Floats
    loose_in_board: Floats
    on_face: Floats


def section(
    lengths: Sequence[float], degrees: Sequence[int], board: bool, short_centre: bool, short_side: bool
) -> Section:
    """From the middle of the board outward. The first layer is the ``board``, if there is one."""
    found = elements(lengths, degrees)
    shorted = [hat for hat, short in ((0, short_centre), (len(lengths), short_side)) if short]
    free = np.delete(np.eye(found.value.shape[1]), shorted, axis=1)
    mass = free.T @ (found.value.T * found.weight) @ found.value @ free
    free = free @ np.linalg.inv(np.linalg.cholesky(mass)).T
    value, loose = found.value @ free, found.loose / np.sqrt(found.weight @ found.loose**2)
    inside = found.weight * ((found.layer == 0) & board)
    derivative = (loose.T * found.weight) @ found.slope @ free
    return Section(
        found,
        value,
        loose,
        derivative,
        (value.T * inside) @ value,
        np.round(inside @ loose**2),
        free[int(board)],
    )


class Profiles(NamedTuple):
    """The solutions of Eq. (17), by frequency. Modes run along the last axis, with falling lambda."""

    te: Numbers  # lambda
    phi: Numbers
    tm: Numbers
    psi: Numbers
    g: Numbers


def _eigenvectors(matrix: Numbers, beside_wall: Floats) -> Numbers:
    """Those of real or complex symmetric matrices, with v^T v = 1, in the order of falling eigenvalues.

    Each is positive beside the side of the cell, where no low mode has a node, so that it is smooth in k.
    """
    if np.iscomplexobj(matrix):
        values, vectors = np.linalg.eig(matrix)
        vectors = np.take_along_axis(vectors, np.argsort(-values.real)[:, None], axis=-1)
        vectors = vectors / np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
    else:
        vectors = np.linalg.eigh(matrix)[1][..., ::-1]
    return np.where((beside_wall @ vectors).real[:, None] < 0, -vectors, vectors)


def _dot(first: Numbers, second: Numbers) -> Numbers:
    return (first * second).sum(axis=1)


def profiles(inner: Section, eps: complex, k: Floats) -> Profiles:
    """Eq. (17). Each lambda is Rayleigh's quotient: a thin board's large ones would hide its digits."""
    derivative, square = inner.derivative, k[:, None] ** 2
    mass = np.eye(len(inner.in_board)) + (eps - 1) * inner.in_board
    phi = _eigenvectors(square[..., None] * mass - derivative.T @ derivative, inner.value[-1])
    slope = derivative @ phi
    te = square * _dot(phi, mass @ phi) - _dot(slope, slope)

    root, lift = np.sqrt(1 + (eps - 1) * inner.loose_in_board)[:, None], np.linalg.solve(mass, derivative.T)
    operator = square[..., None] * np.eye(len(root)) - derivative @ lift
    psi = root * _eigenvectors(root * operator * root.T, inner.loose[-1])
    g = -lift @ psi
    return Profiles(te, phi, square * _dot(psi, psi) + _dot(g, derivative.T @ psi), psi, g)


def decay(square: Numbers) -> Complexes:
    """The root Gamma of Gamma^2 for a wave that decays or travels toward +z."""
    root = np.sqrt(square + 0j)
    return np.where(root.real + root.imag < 0, -root, root)


class Modes(NamedTuple):
    """The modes toward +z, TE and then TM along the last axis, by frequency and ky.

    They are scaled by 1/sqrt(4 b Gamma) besides, so that a current sends into a mode what it would receive
    from the one that runs the other way.

    Attributes:
        across: lambda, by frequency and mode.
        electric, magnetic: (E_x, E_y) and (h_y, -h_x), by function of the section.
        on_face: The field on the front, as the factors of J_y and div J in Eq. (19), along a first axis.
    """

    across: Numbers
    gamma: Complexes
    electric: Complexes
    magnetic: Complexes
    on_face: Complexes


def modes(inner: Section, eps: complex, b: float, k: Floats, ky: Floats) -> Modes:
    """Eq. (18)."""
    found, (loose, count) = profiles(inner, eps, k), inner.derivative.shape
    across = np.concatenate([found.te, found.tm], axis=-1)
    gamma = decay(ky[:, None] ** 2 - across[:, None])
    scale = (1j / np.sqrt(4 * b * gamma) / decay(-across)[:, None])[:, :, None]  # j/decay is 1/sqrt(lambda)
    te, tm, along_x, along_y = slice(count), slice(count, None), slice(loose), slice(loose, None)
    k, ky, kz = k[:, None, None, None], ky[:, None, None], -1j * gamma[:, :, None]
    phi, psi, g = found.phi[:, None], found.psi[:, None], found.g[:, None]
    layer_eps = (1 + (eps - 1) * inner.loose_in_board)[:, None]

    electric, magnetic = np.zeros((2, *gamma.shape, gamma.shape[-1]), complex)
    electric[..., along_y, te] = phi * (k * kz * scale)[..., te]
    electric[..., along_x, tm] = psi / layer_eps * (1j * found.tm[:, None, None] * scale[..., tm])
    electric[..., along_y, tm] = g * (ky * scale[..., tm])
    magnetic[..., along_x, te] = (inner.derivative @ phi) * (1j * ky * scale[..., te])
    magnetic[..., along_y, te] = phi * (found.te[:, None, None] * scale[..., te])
    magnetic[..., along_x, tm] = psi * (1j * k * kz * scale)[..., tm]

    on_face = np.zeros((2, *scale.shape), complex)
    te_value = k * transposed(transposed(phi) @ inner.on_face[:, None]) * (scale / kz)[..., te]
    on_face[0, ..., te], on_face[1, ..., te] = found.te[:, None, None] * te_value, ky * te_value
    on_face[1, ..., tm] = -transposed(transposed(g) @ inner.on_face[:, None]) * scale[..., tm]
    return Modes(across, gamma, electric, magnetic, on_face[..., 0, :])
