"""The Floquet harmonics that are exact, and the Fourier transforms of triangles and currents at them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import roots_jacobi

from ..numerics.compiled import Complexes, Floats, Integers
from .lattice import orders_within
from .mesh import areas


class Harmonics(NamedTuple):
    """G = orders @ reciprocal, by rising length. The first is G = 0."""

    orders: Integers
    reciprocal: Floats
    vectors: Floats

    @classmethod
    def within(cls, cutoff: float, lattice: Floats) -> "Harmonics":
        reciprocal = 2 * np.pi * np.linalg.inv(lattice).T
        orders = orders_within(reciprocal, cutoff)
        return cls(orders, reciprocal, orders.astype(float) @ reciprocal)

    def multiplicities(self, axes: Sequence[int]) -> Floats:
        """How often each counts in a symmetry class of those mirrors, where one stands for its images."""
        return np.prod(1 + np.sign(np.round(self.vectors[:, list(axes)], 6)), axis=1)


def _triangle_rule(n: int) -> tuple[Floats, Floats]:
    """The barycentric nodes and the weights of the collapsed Gauss rule with n^2 points."""
    (u, u_weights), (v, v_weights) = roots_jacobi(n, 1, 0), roots_jacobi(n, 0, 0)
    u, v = np.repeat(u + 1, n) / 2, np.tile(v + 1, n) / 2
    return np.stack([u, (1 - u) * v, (1 - u) * (1 - v)], axis=1), np.outer(u_weights, v_weights).ravel() / 4


_NODES, _WEIGHTS = _triangle_rule(5)


def triangle_transforms(triangles: Floats, harmonics: Harmonics) -> Complexes:
    """[3, triangle, harmonic]: the integrals of exp(j G.r) times 1, and times x and y from the centroid."""
    points = _NODES @ triangles
    most = abs(harmonics.orders).max(axis=0)
    # exp(j G.r) is a product of two powers, so the sum over a triangle's nodes is a product of matrices.
    first, second = (_powers(np.exp(1j * (points @ harmonics.reciprocal[i])), most[i]) for i in (0, 1))
    arms = points - triangles.mean(axis=1, keepdims=True)
    weights = _WEIGHTS * areas(triangles)[:, None]
    m, n = (harmonics.orders + most).T
    return np.stack(
        [
            (first.transpose(1, 0, 2) * (weights * factor)[:, None] @ second.transpose(1, 2, 0))[:, m, n]
            for factor in (1.0, arms[..., 0], arms[..., 1])
        ]
    )


def _powers(phases: Complexes, most: int) -> Complexes:
    """The powers from -most to most of numbers of unit size, along a new first axis."""
    powers = np.ones((2 * most + 1, *phases.shape), complex)
    for power in range(1, most + 1):
        powers[most + power] = powers[most + power - 1] * phases
        powers[most - power] = powers[most + power].conj()
    return powers


def current_transforms(
    transforms: Complexes,
    divergence: sparse.csr_array,
    x: sparse.csr_array,
    y: sparse.csr_array,
    of: Harmonics,
) -> Complexes:
    """F[x or y, harmonic, function]: equation (8)."""
    plain, times_x, times_y = transforms
    found = np.stack(
        [(x.T @ plain + divergence.T @ times_x / 2).T, (y.T @ plain + divergence.T @ times_y / 2).T]
    )
    # The part along G is taken from the charge, so that a loop has none at all, whatever the quadrature.
    lengths = np.linalg.norm(of.vectors[1:], axis=1)[:, None]
    along = of.vectors[1:].T[:, :, None] / lengths
    from_charge = 1j * (divergence.T @ plain).T[1:] / lengths
    found[:, 1:] += along * (from_charge - (along * found[:, 1:]).sum(axis=0))
    return found
