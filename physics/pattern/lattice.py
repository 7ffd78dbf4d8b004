"""The lattice on which a pattern repeats. Its two vectors are the rows of a matrix."""

import numpy as np
import shapely

from ..numerics.compiled import Floats, Integers


def lattice_vectors(a: float, b: float, angle: float) -> Floats:
    """(a, 0) and b (cos, sin). A right angle is made exact, so that the cell is its own mirror image."""
    return np.array([[a, 0.0], [b * np.round(np.cos(angle), 15), b * np.sin(angle)]])


def shortest_vectors(lattice: Floats) -> Floats:
    """The same lattice with the least skew cell, by Lagrange's reduction."""
    vectors = lattice.copy()
    while True:
        short, long = np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")
        share = vectors[long] @ vectors[short] / (vectors[short] @ vectors[short])
        if abs(share) < 0.5 + 1e-6:
            return vectors
        vectors[long] -= round(share) * vectors[short]


def orders_within(lattice: Floats, radius: float) -> Integers:
    """The whole multiples of the two vectors that lie within a radius, nearest first."""
    m, n = (radius * np.linalg.norm(np.linalg.inv(lattice), axis=0)).astype(int) + 1
    orders = np.mgrid[-m : m + 1, -n : n + 1].reshape(2, -1).T
    lengths = np.linalg.norm(orders @ lattice, axis=1)
    return orders[np.argsort(lengths, kind="stable")][: np.count_nonzero(lengths < radius * (1 + 1e-9))]


def repeated(points: Floats, lattice: Floats) -> Floats:
    """Points with their copies in the eight cells around."""
    shifts = np.mgrid[-1:2, -1:2].reshape(2, -1).T @ lattice
    return (points[:, None] + shifts).reshape(-1, 2)


def wrapped(points: Floats, lattice: Floats) -> Floats:
    """The copy of each point in the cell about the origin."""
    return points - np.round(points @ np.linalg.inv(lattice)) @ lattice


def cell_coordinates(points: Floats, lattice: Floats) -> Floats:
    """Coordinates from 0 up to 1, the same for all copies of a point, for a periodic search tree."""
    return (points @ np.linalg.inv(lattice) % 1.0) % 1.0  # the first remainder of -1e-20 is 1


def parallelogram(lattice: Floats, cells: float = 1.0, centre: Floats | float = 0.0) -> shapely.Polygon:
    """That many cells across, about a centre in units of the two vectors."""
    corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    return shapely.Polygon((centre + cells * corners) @ lattice)


def is_mirror_symmetric(lattice: Floats) -> bool:
    """Whether the lattice is its own image in x. It then is in y too."""
    orders = (lattice * [-1, 1]) @ np.linalg.inv(lattice)
    return bool(abs(orders - np.round(orders)).max() < 1e-9)
