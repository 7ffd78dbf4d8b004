"""The Floquet harmonics that are exact, and the Fourier transforms of triangles at them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi

from ..numerics.compiled import Complexes, Floats, Integers
from .lattice import orders_within
from .mesh import areas
from .near import triangle_transforms


def _triangle_rule(n: int) -> tuple[Floats, Floats]:
    """The barycentric nodes and the weights of the collapsed Gauss rule with n^2 points."""
    (u, u_weights), (v, v_weights) = roots_jacobi(n, 1, 0), roots_jacobi(n, 0, 0)
    u, v = np.repeat(u + 1, n) / 2, np.tile(v + 1, n) / 2
    return np.stack([u, (1 - u) * v, (1 - u) * (1 - v)], axis=1), np.outer(u_weights, v_weights).ravel() / 4


_NODES, _WEIGHTS = _triangle_rule(5)


class Harmonics(NamedTuple):
    """G = orders @ reciprocal, by rising length. The first is G = 0, and the others are pairs of G and -G."""

    orders: Integers
    reciprocal: Floats
    vectors: Floats

    @classmethod
    def within(cls, cutoff: float, lattice: Floats) -> "Harmonics":
        reciprocal = 2 * np.pi * np.linalg.inv(lattice).T
        orders = orders_within(reciprocal, cutoff)
        m, n = orders.T
        half = orders[(m > 0) | ((m == 0) & (n > 0))]
        orders = np.concatenate([orders[:1], np.hstack([half, -half]).reshape(-1, 2)], dtype=np.int64)
        return cls(orders, reciprocal, orders.astype(float) @ reciprocal)

    def multiplicities(self, axes: Sequence[int]) -> Floats:
        """How often each counts in a symmetry class of those mirrors, where one stands for its images."""
        return np.prod(1 + np.sign(np.round(self.vectors[:, list(axes)], 6)), axis=1)

    def transforms(self, triangles: Floats) -> Complexes:
        """[triangle, 3, harmonic]: the integrals of exp(j G.r) times 1, and x and y from the centroid."""
        points = triangles.swapaxes(1, 2) @ _NODES.T
        arms = points - triangles.mean(axis=1)[:, :, None]
        phases = np.exp(1j * (self.reciprocal @ points))
        return triangle_transforms(arms, _WEIGHTS * areas(triangles)[:, None], phases, self.orders)
