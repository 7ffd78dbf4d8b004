"""Integrals over triangles, compiled: of the static kernels over each pair, and of the exact harmonics.

A table has a row for each R = span (row/ROWS)^2. Its first three columns are R g(R) of the three kernels, and
its last three are u(R), the integral of R g from 0 to R, over R.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats, Integers, jit, kernel

ROWS = 2048

#: The barycentric nodes of two symmetric rules, one after the other: 6 points (degree 4), and 3 (degree 2).
NODES = np.concatenate([a + (1 - 3 * a) * np.eye(3) for a in (0.445948490915965, 0.091576213509771, 1 / 6)])
_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322, 1 / 3], 3)
#: The positive half of the Gauss rule of four nodes.
_GAUSS_NODES, _GAUSS_WEIGHTS = (part[2:].copy() for part in np.polynomial.legendre.leggauss(4))
_TAU_PER_RULE = 3.0  # the stretch of tau in (15) that four Gauss nodes integrate
#: Distances of two centroids, over the sum of the triangles' radii, from which each of the two rules serves.
_SIX_POINTS, _THREE_POINTS = 1.1, 2.5

Sums = tuple[float, float, float]


class Triangles(NamedTuple):
    """Those of all sheets. ``centroid`` is [xy, triangle], and ``nodes`` is [triangle, xy, node].

    Attributes:
        images: [g, t]: the triangle into which the g-th symmetry takes t.
        row: The row of the static matrices that belongs to a triangle's first image.
    """

    vertices: Floats
    centroid: Floats
    radius: Floats
    area: Floats
    nodes: Floats
    images: Integers
    row: Integers


@jit(fastmath=True, inline="always")
def _plus_entry(sums: Sums, weight: float, table: Floats, column: int, position: float) -> Sums:
    row = np.uint64(min(position, ROWS))  # unsigned, which spares the test for an index from the end
    above = weight * (min(position, ROWS) - row)
    below, following = weight - above, row + np.uint64(1)
    return (
        sums[0] + below * table[row, column] + above * table[following, column],
        sums[1] + below * table[row, column + 1] + above * table[following, column + 1],
        sums[2] + below * table[row, column + 2] + above * table[following, column + 2],
    )


@jit(fastmath=True, _nrt=False)
def _plus_potential(
    sums: Sums, weight: float, table: Floats, scale: float, vertices: Floats, x: float, y: float
) -> Sums:
    """Add the kernels' integrals over a triangle, as seen from (x, y): equation (15).

    It works with |d| exp(tau), which is the distance plus the position along the side, and needs no arcsinh.
    """
    for side in range(3):
        ax, ay = vertices[side - 1, 0] - x, vertices[side - 1, 1] - y
        bx, by = vertices[side, 0] - x, vertices[side, 1] - y
        length = np.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
        height = (ax * by - ay * bx) / length
        if abs(height) > 1e-12:
            start = (ax * (bx - ax) + ay * (by - ay)) / length
            low, high = abs(start) + np.sqrt(ax**2 + ay**2), abs(start + length) + np.sqrt(bx**2 + by**2)
            low, high = low if start > 0 else height**2 / low, high if start > -length else height**2 / high
            stretch = np.log(high / low)
            rules = 1 + int(stretch / _TAU_PER_RULE)
            half = stretch / (2 * rules)
            step = np.sqrt(high / low) if rules == 1 else np.exp(half)
            for node in range(len(_GAUSS_NODES)):
                share, aside = (
                    weight * height * half * _GAUSS_WEIGHTS[node],
                    np.exp(half * _GAUSS_NODES[node]),
                )
                middle = low * step
                for _ in range(rules):
                    for growth in (middle * aside, middle / aside):
                        distance = (growth + height**2 / growth) / 2
                        sums = _plus_entry(sums, share, table, 3, np.sqrt(distance * scale))
                    middle *= step**2
    return sums


@jit(fastmath=True, _nrt=False)
def _close_pair(of: Triangles, i: int, j: int, dx: float, dy: float, table: Floats, scale: float) -> Sums:
    """Both ways round, so that the errors of neighbours cancel. Triangle j is moved by (dx, dy)."""
    sums = (0.0, 0.0, 0.0)
    for m in range(6):
        x, y, weight = of.nodes[i, 0, m] - dx, of.nodes[i, 1, m] - dy, _WEIGHTS[m] / 2
        sums = _plus_potential(sums, weight * of.area[i], table, scale, of.vertices[j], x, y)
        x, y = of.nodes[j, 0, m] + dx, of.nodes[j, 1, m] + dy
        sums = _plus_potential(sums, weight * of.area[j], table, scale, of.vertices[i], x, y)
    return sums


@jit(fastmath=True, _nrt=False)
def _add_by_points(
    of: Triangles,
    i: int,
    others: Integers,
    shift: Floats,
    nodes: tuple[int, int],
    table: Floats,
    scale: float,
    work: Floats,
    found: Floats,
) -> None:
    """Add the integrals between triangle i and some others, by the rule with that range of `NODES`.

    The roots have a loop of their own, which the processor takes several at a time.
    """
    xs, ys, inverses, positions = work[0], work[1], work[2], work[3]
    points = nodes[1] - nodes[0]
    count = len(others) * points
    for number in range(len(others)):
        for n in range(points):
            xs[number * points + n] = of.nodes[others[number], 0, nodes[0] + n] + shift[0]
            ys[number * points + n] = of.nodes[others[number], 1, nodes[0] + n] + shift[1]
    for m in range(nodes[0], nodes[1]):
        x, y = of.nodes[i, 0, m], of.nodes[i, 1, m]
        for n in range(count):
            distance = np.sqrt((x - xs[n]) ** 2 + (y - ys[n]) ** 2)
            inverses[n], positions[n] = 1 / distance, np.sqrt(distance * scale)
        for number in range(len(others)):
            sums, j = (0.0, 0.0, 0.0), others[number]
            for n in range(points):
                at = np.uint64(number * points + n)
                sums = _plus_entry(sums, _WEIGHTS[nodes[0] + n] * inverses[at], table, 0, positions[at])
            weight = of.area[i] * of.area[j] * _WEIGHTS[m]
            for column in range(3):
                found[j, column] += weight * sums[column]


@kernel(fastmath=True)
def pair_integrals(
    of: Triangles,
    tested: Integers,
    sources: Integers,
    shifts: Floats,
    table: Floats,
    span: float,
    reach: float,
    out: Floats,
) -> None:
    """The first term of (13), over the cells at those shifts, into ``out[kernel, row, triangle]``.

    ``tested`` are first images, and ``sources`` are all triangles of the same sheet or a later one, in the
    order of their rows. A pair is integrated once for all its mirror images, and for both its orders.
    """
    count, scale = len(sources), ROWS**2 / span
    xs, ys, radii = np.empty(count), np.empty(count), np.empty(count)
    for n in range(count):
        xs[n], ys[n], radii[n] = of.centroid[0, sources[n]], of.centroid[1, sources[n]], of.radius[sources[n]]
    found, work = np.zeros((len(of.area), 3)), np.empty((4, 6 * count))
    squares, near, far = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    first = 0
    for i in tested:
        while of.row[sources[first]] < of.row[i]:
            first += 1
        for shift in shifts:
            x, y, least = of.centroid[0, i] - shift[0], of.centroid[1, i] - shift[1], 2 * reach**2
            for n in range(np.uint64(first), np.uint64(count)):
                squares[n] = (x - xs[n]) ** 2 + (y - ys[n]) ** 2
                least = min(least, squares[n])
            if least > reach**2:
                continue
            nears = fars = 0
            for n in range(np.uint64(first), np.uint64(count)):
                j, both = sources[n], (of.radius[i] + radii[n]) ** 2
                if squares[n] >= _THREE_POINTS**2 * both or squares[n] > reach**2:
                    far[fars] = j
                    fars += squares[n] <= reach**2
                elif squares[n] >= _SIX_POINTS**2 * both:
                    near[nears] = j
                    nears += 1
                else:
                    sums = _close_pair(of, i, j, shift[0], shift[1], table, scale)
                    for column in range(3):
                        found[j, column] += sums[column]
            _add_by_points(of, i, near[:nears], shift, (0, 6), table, scale, work, found)
            _add_by_points(of, i, far[:fars], shift, (6, 9), table, scale, work, found)
        for j in sources[first:]:
            first_image = j
            for symmetry in range(len(of.images)):
                first_image = min(first_image, of.images[symmetry, j])
            for column in range(len(out)):
                out[column, of.row[i], j] = found[j, column]
                for symmetry in range(len(of.images)):
                    if of.images[symmetry, j] == first_image:
                        out[column, of.row[j], of.images[symmetry, i]] = found[j, column]
            found[j, 0] = found[j, 1] = found[j, 2] = 0.0


@kernel(fastmath=True)
def triangle_transforms(arms: Floats, weights: Floats, phases: Complexes, orders: Integers) -> Complexes:
    """[triangle, 3, harmonic]: the integrals of exp(j G.r) times 1, and times x and y from the centroid.

    Of each triangle's nodes, ``arms[triangle, xy, node]`` is the offset from the centroid, and
    ``phases[triangle, axis, node]`` is exp(j G.r) of the two reciprocal vectors. That of G is a product of
    their powers. The harmonics after the first come in pairs, G and -G.
    """
    most, nodes = 0, weights.shape[1]
    for h in range(len(orders)):
        most = max(most, abs(orders[h, 0]), abs(orders[h, 1]))
    found = np.empty((len(weights), 3, len(orders)), np.complex128)
    real, imag = np.empty((2, 2 * most + 1, nodes)), np.empty((2, 2 * most + 1, nodes))
    for t in range(len(weights)):
        for axis in range(2):
            for node in range(nodes):
                power = complex(1.0 if axis else weights[t, node])
                for order in range(most + 1):
                    real[axis, most + order, node] = real[axis, most - order, node] = power.real
                    imag[axis, most - order, node], imag[axis, most + order, node] = -power.imag, power.imag
                    power *= phases[t, axis, node]
        for h in range(0, len(orders), 2):
            m, n = most + orders[h, 0], most + orders[h, 1]
            cos = sin = x_cos = x_sin = y_cos = y_sin = 0.0
            for node in range(nodes):
                c = real[0, m, node] * real[1, n, node] - imag[0, m, node] * imag[1, n, node]
                s = real[0, m, node] * imag[1, n, node] + imag[0, m, node] * real[1, n, node]
                cos, x_cos, y_cos = cos + c, x_cos + arms[t, 0, node] * c, y_cos + arms[t, 1, node] * c
                sin, x_sin, y_sin = sin + s, x_sin + arms[t, 0, node] * s, y_sin + arms[t, 1, node] * s
            for part, value in enumerate((complex(cos, sin), complex(x_cos, x_sin), complex(y_cos, y_sin))):
                found[t, part, max(h - 1, 0)], found[t, part, h] = value.conjugate(), value
    return found
