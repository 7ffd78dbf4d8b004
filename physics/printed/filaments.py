"""The near part's kernels between the nodes of two pieces, such that Gauss's weights integrate them.

Two rules deal with the singularity of G:

- A filament sees itself at the distance w sqrt(1 - u^2)/(4 M), which makes the logarithm exact for T_0.
- Where a node is near a filament, s = s0 + delta sinh(tau) spreads the peak over Gauss's nodes in tau.

This is much of a design's cost. So each stage runs over all nodes of a pair of pieces at once, in a loop
that vectorises; tests/support/plain_printed.py has the same sums in their plain form.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, Integers, as_int, jit
from ..numerics.special import vector_exp
from .basis import Nodes
from .geometry import Design
from .images import KERNELS, RANGE
from .quadrature import GAUSS, MOST_NODES, Rules

_MOST_ALONG = MOST_NODES // 2


def _moment_weights() -> Floats:
    """By rule: from the integrals of G s^l to the values of G at the nodes that give the same integrals."""
    found = np.zeros((_MOST_ALONG + 1, _MOST_ALONG, _MOST_ALONG))
    for n in range(1, _MOST_ALONG + 1):
        found[n, :n, :n] = np.linalg.inv(np.vander(GAUSS[n, 0, :n], increasing=True)) / GAUSS[n, 1, :n]
    return found


_FROM_MOMENTS = _moment_weights()


class Kernels(NamedTuple):
    """Three Green's functions, which are integrated together.

    Attributes:
        table: See `.images.space_table`.
        own_radius: By ring or wire, and fine filament: the distance at which it sees itself.
        own_line: By ring or wire, kernel and fine filament: what that leaves out of the kernel's integral
            along a filament from a point on it. Only thick metal has any.
        own_length: About the length of filament that this rest comes from.
        of_currents: How many of them, the first, act between currents. The others act between charges.
    """

    table: Floats
    own_radius: Floats
    own_line: Floats
    own_length: float
    of_currents: int


class _Tasks(NamedTuple):
    """A list of nearly singular integrals along filaments, a row for each of their numbers.

    R^2 = base + (speed x sinc(bend x))^2 with x = s - centre, and s = foot + scale sinh(tau) for tau within
    span of mean. The last two rows are room for the nodes in s and their weights.
    """

    base: Floats
    speed: Floats
    bend: Floats
    centre: Floats
    foot: Floats
    scale: Floats
    mean: Floats
    span: Floats
    place: Floats
    weight: Floats


class Pair(NamedTuple):
    """Room for the work on one pair of pieces. Each array is used from its start, as far as is needed."""

    seen: Floats  # y and z of the observer's nodes
    azimuth: Floats  # their angle about the rings' centre, or NaN until it is needed
    block: Floats  # the result: the kernels between the source's nodes and the observer's
    square: Floats  # distances squared
    values: Floats  # the kernels there
    tasks: _Tasks
    places: Integers  # of the tasks' results in the block
    moments: Floats
    no_radius: Floats


@jit
def room_for_pair(rules: Rules) -> Pair:
    size = rules.fine * rules.nodes
    most = size * rules.fine  # of the tasks: each node against each filament
    rows = np.empty((10, most))
    return Pair(
        seen=np.empty((2, size)),
        azimuth=np.empty(size),
        block=np.empty((KERNELS, size * size)),
        square=np.empty(size * size),
        values=np.empty((KERNELS, most)),
        tasks=_Tasks(
            rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]
        ),
        places=np.empty(most, np.int64),
        moments=np.empty((rules.nodes * KERNELS, most)),
        no_radius=np.zeros(rules.fine),
    )


def own_radius(design: Design, u: Floats) -> Floats:
    """Eq. 8, by ring or wire and by filament: `Kernels.own_radius` for flat metal."""
    return np.multiply.outer((design.width, design.wire or design.width), np.sqrt(1.0 - u * u) / (4 * len(u)))


@jit(fastmath=REORDER, _nrt=False)
def _look_up(table: Floats, top: float, square: Floats, count: int, out: Floats) -> None:
    """The kernels at the first so many squared distances."""
    cells = float(len(table) - 1)
    scale = cells / math.sqrt(top)
    for i in range(count):
        distance = math.sqrt(square[i])
        out[0, i], out[1, i] = min(math.sqrt(distance) * scale, cells), 1.0 / distance
    for i in range(count):
        place, inverse = out[0, i], out[1, i]
        row = np.uint32(place)
        for which in range(KERNELS):
            out[which, i] = (table[row, which] + (place - row) * table[row, KERNELS + which]) * inverse


@jit(fastmath=REORDER, _nrt=False)
def _near_integrals(rules: Rules, table: Floats, count: int, pair: Pair) -> None:
    """The moments in s of the kernels, for the first so many of the tasks."""
    tasks, square, values, moments = pair.tasks, pair.square, pair.values, pair.moments
    for row in range(rules.nodes * KERNELS):
        for i in range(count):
            moments[row, i] = 0.0
    place, weight = tasks.place, tasks.weight
    for n in range(rules.inner):
        tau, share = GAUSS[rules.inner, 0, n], GAUSS[rules.inner, 1, n]
        for i in range(count):
            rising = vector_exp(tasks.mean[i] + tasks.span[i] * tau)
            falling, scale = 1.0 / rising, 0.5 * tasks.scale[i]
            place[i] = tasks.foot[i] + scale * (rising - falling)  # Eq. 9
            weight[i] = share * tasks.span[i] * scale * (rising + falling)
        for i in range(count):
            x = place[i] - tasks.centre[i]
            y = (tasks.bend[i] * x) ** 2
            sinc = 1 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * (1 / 362880 - y * (1 / 39916800)))))
            square[i] = tasks.base[i] + (tasks.speed[i] * x * sinc) ** 2
        _look_up(table, RANGE * rules.sigma, square, count, values)
        for power in range(rules.nodes):
            for which in range(KERNELS):
                for i in range(count):
                    moments[power * KERNELS + which, i] += values[which, i] * weight[i]
            for i in range(count):
                weight[i] *= place[i]


@jit(fastmath=REORDER, forceinline=True, _nrt=False)
def _list_tasks(rules: Rules, nodes: Nodes, source: int, depth: float, radius: Floats, pair: Pair) -> int:
    """Make a task of each observer's node that is near a filament of the source, and return their number."""
    size, along = nodes.point.shape[1], rules.nodes
    seen, tasks, count = pair.seen, pair.tasks, as_int(0)
    toward_piece = nodes.middle[source, 0].conjugate()  # angles about the rings' centre are counted from here
    pair.azimuth.fill(math.nan)
    for filament in range(len(nodes.u)):
        middle, slope = nodes.middle[source, filament], nodes.slope[source, filament]
        angle, speed = nodes.angle[source, filament], math.sqrt(slope.real**2 + slope.imag**2)
        own_azimuth = cmath.phase(middle * toward_piece) if angle > 0.0 else 0.0
        for i in range(size):
            first, least = filament * along * size + i, math.inf
            for j in range(along):
                least = min(least, pair.square[np.uint64(first + j * size)])
            if least > speed * speed:  # half the piece's length away, its own nodes are good to 3e-5
                continue
            r = complex(seen[0, i], seen[1, i])
            if angle > 0.0:
                if math.isnan(pair.azimuth[i]):
                    pair.azimuth[i] = cmath.phase(r * toward_piece)
                from_centre, arc = math.sqrt(r.real**2 + r.imag**2), speed / angle
                centre, side = (pair.azimuth[i] - own_azimuth) / angle, from_centre - arc
                chord = angle * math.sqrt(arc * from_centre)
            else:
                turned = (r - middle) * slope.conjugate()
                centre, side, chord = turned.real / (speed * speed), turned.imag / speed, speed
            own = radius[filament] if filament * along <= i < (filament + 1) * along else 0.0
            base = side * side + depth * depth + own * own
            foot = min(max(centre, -1.0), 1.0)
            scale = math.sqrt(base + (chord * (foot - centre)) ** 2) / speed
            before, after = (1.0 + foot) / scale, (1.0 - foot) / scale
            low = -math.log(before + math.sqrt(before * before + 1.0))
            high = math.log(after + math.sqrt(after * after + 1.0))
            tasks.base[count], tasks.speed[count], tasks.bend[count] = base, chord, 0.5 * angle
            tasks.centre[count], tasks.foot[count], tasks.scale[count] = centre, foot, scale
            tasks.mean[count], tasks.span[count] = 0.5 * (high + low), 0.5 * (high - low)
            pair.places[count] = first
            count += 1
    return int(count)


@jit(fastmath=REORDER, _nrt=False)
def fill_block(
    rules: Rules,
    nodes: Nodes,
    source: int,
    table: Floats,
    depth: float,
    radius: Floats,
    near: bool,
    pair: Pair,
) -> None:
    """The kernels from a piece's nodes to the points ``pair.seen``. ``radius`` is a filament's, or 0."""
    size, along = nodes.point.shape[1], rules.nodes
    seen, square, block, places = pair.seen, pair.square, pair.block, pair.places
    for node in range(size):
        r, row = nodes.point[source, node], np.uint64(node * size)
        for i in range(size):
            square[row + np.uint64(i)] = (
                (seen[0, i] - r.real) ** 2 + (seen[1, i] - r.imag) ** 2 + depth * depth
            )
        filament = node // along
        for i in range(filament * along, (filament + 1) * along):
            square[node * size + i] += radius[filament] ** 2
    _look_up(table, RANGE * rules.sigma, square, size * size, block)
    if not near:
        return

    count = _list_tasks(rules, nodes, source, depth, radius, pair)
    _near_integrals(rules, table, count, pair)
    moments, total = pair.moments, pair.tasks.weight
    for which in range(KERNELS):
        for j in range(along):
            for i in range(count):
                total[i] = 0.0
            for power in range(along):
                share = _FROM_MOMENTS[along, power, j]
                for i in range(count):
                    total[i] += share * moments[power * KERNELS + which, i]
            for i in range(count):
                block[which, np.uint64(places[i] + j * size)] = total[i]


@jit(_nrt=False)
def add_own_line(rules: Rules, nodes: Nodes, piece: int, kernels: Kernels, kind: int, block: Floats) -> None:
    """Add `Kernels.own_line` to a piece's block with itself. It is short, and so acts at one node alone."""
    size = nodes.point.shape[1]
    for node in range(size):
        filament = node // rules.nodes
        length = abs(nodes.slope[piece, filament]) * GAUSS[rules.nodes, 1, node % rules.nodes]
        length = max(length, kernels.own_length)
        for which in range(KERNELS):
            block[which, node * size + node] += kernels.own_line[kind, which, filament] / length
