"""Integrals of the static kernels over pairs of triangles: the one compiled part of the family.

A table has a row for each R = span (row/ROWS)^2. Its first three columns are R g(R) of the three kernels, and
its last three are u(R), the integral of R g from 0 to R, over R.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, Integers, jit, kernel

ROWS = 2048

#: The barycentric nodes of two symmetric rules, one after the other: 6 points (degree 4), and 3 (degree 2).
NODES = np.concatenate([a + (1 - 3 * a) * np.eye(3) for a in (0.445948490915965, 0.091576213509771, 1 / 6)])
_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322, 1 / 3], 3)
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_TAU_PER_RULE = 3.0  # the stretch of tau in (15) that four Gauss nodes integrate
#: Distances of two centroids, over the sum of the triangles' radii, from which each of the two rules serves.
_SIX_POINTS, _THREE_POINTS = 1.1, 2.5

Sums = tuple[float, float, float]


class Triangles(NamedTuple):
    """Those of one sheet. ``images[g, t]`` is the triangle into which the g-th symmetry takes t."""

    vertices: Floats
    centroid: Floats
    radius: Floats
    area: Floats
    nodes: Floats
    images: Integers


@jit(fastmath=True, inline="always")
def _plus_entry(sums: Sums, weight: float, table: Floats, column: int, share_of_span: float) -> Sums:
    position = min(np.sqrt(share_of_span), 1.0) * ROWS
    row = int(position)
    above = weight * (position - row)
    below = weight - above
    return (
        sums[0] + below * table[row, column] + above * table[row + 1, column],
        sums[1] + below * table[row, column + 1] + above * table[row + 1, column + 1],
        sums[2] + below * table[row, column + 2] + above * table[row + 1, column + 2],
    )


@jit(fastmath=True)
def _plus_potential(
    sums: Sums, weight: float, table: Floats, span: float, vertices: Floats, x: float, y: float
) -> Sums:
    """Add the kernels' integrals over a triangle, as seen from (x, y): equation (15)."""
    for side in range(3):
        ax, ay = vertices[side - 1, 0] - x, vertices[side - 1, 1] - y
        bx, by = vertices[side, 0] - x, vertices[side, 1] - y
        length = np.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
        height = (ax * by - ay * bx) / length
        if abs(height) > 1e-12:
            start = (ax * (bx - ax) + ay * (by - ay)) / length
            low, high = np.arcsinh(start / abs(height)), np.arcsinh((start + length) / abs(height))
            rules = 1 + int((high - low) / _TAU_PER_RULE)
            half = (high - low) / (2 * rules)
            for rule in range(rules):
                for node in range(len(_GAUSS_NODES)):
                    growth = np.exp(low + half * (2 * rule + 1 + _GAUSS_NODES[node]))
                    distance = abs(height) * (growth + 1 / growth) / 2
                    share = weight * height * half * _GAUSS_WEIGHTS[node]
                    sums = _plus_entry(sums, share, table, 3, distance / span)
    return sums


@kernel(fastmath=True)
def pair_integrals(
    test: Triangles, source: Triangles, shifts: Floats, table: Floats, span: float, reach: float, same: bool
) -> Floats:
    """[kernel, test triangle, source triangle]: the first term of (13), over the cells at those shifts.

    A pair is integrated once for all its mirror images and, on the ``same`` sheet, for both its orders.
    """
    found = np.empty((3, len(test.area), len(source.area)))
    done = np.zeros((len(test.area), len(source.area)), np.bool_)
    for i in range(len(test.area)):
        for j in range(len(source.area)):
            if done[i, j]:
                continue
            sums, radii = (0.0, 0.0, 0.0), test.radius[i] + source.radius[j]
            apart_x = test.centroid[i, 0] - source.centroid[j, 0]
            apart_y = test.centroid[i, 1] - source.centroid[j, 1]
            for cell in range(len(shifts)):
                dx, dy = shifts[cell, 0], shifts[cell, 1]
                square = (apart_x - dx) ** 2 + (apart_y - dy) ** 2
                if square > reach**2:
                    continue
                if square < (_SIX_POINTS * radii) ** 2:  # both ways round, so that neighbours' errors cancel
                    for m in range(6):
                        x, y, weight = test.nodes[i, m, 0] - dx, test.nodes[i, m, 1] - dy, _WEIGHTS[m] / 2
                        sums = _plus_potential(
                            sums, weight * test.area[i], table, span, source.vertices[j], x, y
                        )
                        x, y = source.nodes[j, m, 0] + dx, source.nodes[j, m, 1] + dy
                        sums = _plus_potential(
                            sums, weight * source.area[j], table, span, test.vertices[i], x, y
                        )
                    continue
                first, last = (0, 6) if square < (_THREE_POINTS * radii) ** 2 else (6, 9)
                for m in range(first, last):
                    x, y = test.nodes[i, m, 0] - dx, test.nodes[i, m, 1] - dy
                    weight = test.area[i] * source.area[j] * _WEIGHTS[m]
                    for n in range(first, last):
                        distance = np.sqrt(
                            (x - source.nodes[j, n, 0]) ** 2 + (y - source.nodes[j, n, 1]) ** 2
                        )
                        sums = _plus_entry(sums, weight * _WEIGHTS[n] / distance, table, 0, distance / span)
            for symmetry in range(len(test.images)):
                row, column = test.images[symmetry, i], source.images[symmetry, j]
                done[row, column] = True
                found[0, row, column], found[1, row, column], found[2, row, column] = sums
                if same:
                    done[column, row] = True
                    found[0, column, row], found[1, column, row], found[2, column, row] = sums
    return found
