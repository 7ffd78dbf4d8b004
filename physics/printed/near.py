"""The near part of the matrices, which depends on neither the frequency nor the wave vector.

For the functions of `.basis` and the kernels of `.images`, L is the integral of J.J' G, and P that of
div J div J' G. Sources in the 3 x 3 nearest cells count. Beyond a wall they are mirror images, in which
the charge and the current along the wall change sign. Two rules deal with the singularity of G:

- A filament sees itself at the distance w sqrt(1 - u^2)/(4 M), which makes the logarithm exact for T_0.
- Where a node is near a filament, s = s0 + delta sinh(tau) spreads the peak over Gauss's nodes in tau.

This is most of a design's cost. So each stage runs over all nodes of a pair of pieces at once, in a loop
that vectorises; tests/support/plain_printed.py has the same sums in their plain form.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, Integers, as_int, jit
from ..numerics.lapack import PLAIN, TRANSPOSED, multiply
from ..numerics.special import vector_exp
from .basis import Nodes, Pieces, charged_count, cut_pieces, place_nodes
from .geometry import AXIAL_GUIDE, LATTICE, Design
from .images import CURRENT, KERNELS, RANGE, image_weights, space_table, spectrum_series
from .mesh import WIRE
from .rules import GAUSS, MOST_NODES, Rules
from .symmetry import Symmetries, copies, symmetries

_CLOSE = 1.5  # strip widths of clearance, past which a piece's field is smooth across another
_MOST_ALONG = MOST_NODES // 2


def _moment_weights() -> Floats:
    """By rule: from the integrals of G s^l to the values of G at the nodes that give the same integrals."""
    found = np.zeros((_MOST_ALONG + 1, _MOST_ALONG, _MOST_ALONG))
    for n in range(1, _MOST_ALONG + 1):
        found[n, :n, :n] = np.linalg.inv(np.vander(GAUSS[n, 0, :n], increasing=True)) / GAUSS[n, 1, :n]
    return found


_FROM_MOMENTS = _moment_weights()

# The rows of the list of near integrals. Along the filament R^2 = base + (speed x sinc(bend x))^2, with
# x = s - centre, and s = foot + scale sinh(tau) for tau within span of mean.
_BASE, _SPEED, _BEND, _CENTRE, _FOOT, _SCALE, _MEAN, _SPAN, _PLACE, _WEIGHT = range(10)


class Cell(NamedTuple):
    """All that a geometry fixes.

    Attributes:
        near: By shift, kernel and two functions. Shift 0 has all sources that are in phase with the cell,
            and shift 1 those one period on along z.
        series: See `.images.spectrum_series`.
    """

    design: Design
    rules: Rules
    pieces: Pieces
    nodes: Nodes  # the coarse ones
    near: Floats
    series: Floats


class _Work(NamedTuple):
    square: Floats  # distances squared
    values: Floats  # the kernels there
    block: Floats  # the kernels between the source's nodes and the observer's
    tasks: Floats
    places: Integers
    moments: Floats
    seen: Floats
    half: Floats
    local: Floats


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
        for kernel in range(KERNELS):
            out[kernel, i] = (table[row, kernel] + (place - row) * table[row, KERNELS + kernel]) * inverse


@jit(fastmath=REORDER, _nrt=False)
def _near_integrals(rules: Rules, table: Floats, count: int, work: _Work) -> None:
    """The moments in s of the kernels, for the first so many of the tasks."""
    tasks, square, values, moments = work.tasks, work.square, work.values, work.moments
    for row in range(rules.nodes * KERNELS):
        for i in range(count):
            moments[row, i] = 0.0
    place, weight = tasks[_PLACE], tasks[_WEIGHT]
    for n in range(rules.inner):
        tau, share = GAUSS[rules.inner, 0, n], GAUSS[rules.inner, 1, n]
        for i in range(count):
            rising = vector_exp(tasks[_MEAN, i] + tasks[_SPAN, i] * tau)
            falling, scale = 1.0 / rising, 0.5 * tasks[_SCALE, i]
            place[i] = tasks[_FOOT, i] + scale * (rising - falling)
            weight[i] = share * tasks[_SPAN, i] * scale * (rising + falling)
        for i in range(count):
            x = place[i] - tasks[_CENTRE, i]
            y = (tasks[_BEND, i] * x) ** 2
            sinc = 1 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * (1 / 362880 - y * (1 / 39916800)))))
            square[i] = tasks[_BASE, i] + (tasks[_SPEED, i] * x * sinc) ** 2
        _look_up(table, RANGE * rules.sigma, square, count, values)
        for power in range(rules.nodes):
            for kernel in range(KERNELS):
                for i in range(count):
                    moments[power * KERNELS + kernel, i] += values[kernel, i] * weight[i]
            for i in range(count):
                weight[i] *= place[i]


@jit(fastmath=REORDER, _nrt=False)
def _kernel_block(
    rules: Rules,
    nodes: Nodes,
    source: int,
    table: Floats,
    depth: float,
    radius: float,
    near: bool,
    work: _Work,
) -> None:
    """The kernels from a piece's nodes to the points ``work.seen``. ``radius`` is w/(4 M) on one strip."""
    size, along = nodes.point.shape[1], rules.nodes
    seen, square, block, tasks, places = work.seen, work.square, work.block, work.tasks, work.places
    for node in range(size):
        r, row = nodes.point[source, node], np.uint64(node * size)
        for i in range(size):
            square[row + np.uint64(i)] = (
                (seen[0, i] - r.real) ** 2 + (seen[1, i] - r.imag) ** 2 + depth * depth
            )
        filament = node // along
        for i in range(filament * along, (filament + 1) * along):
            square[node * size + i] += radius * radius * (1.0 - nodes.u[filament] ** 2)
    _look_up(table, RANGE * rules.sigma, square, size * size, block)
    if not near:
        return

    count = as_int(0)
    for filament in range(len(nodes.u)):
        middle, slope = nodes.middle[source, filament], nodes.slope[source, filament]
        angle, speed = nodes.angle[source, filament], math.sqrt(slope.real**2 + slope.imag**2)
        for i in range(size):
            first, least = filament * along * size + i, math.inf
            for j in range(along):
                least = min(least, square[first + j * size])
            if least > speed * speed:  # half the piece's length away, its own nodes are good to 3e-5
                continue
            r, own = complex(seen[0, i], seen[1, i]), radius * (i // along == filament)
            if angle > 0.0:
                turned, arc = r * middle.conjugate(), speed / angle
                from_centre = math.sqrt(r.real**2 + r.imag**2)
                centre, side = math.atan2(turned.imag, turned.real) / angle, from_centre - arc
                chord = angle * math.sqrt(arc * from_centre)
            else:
                turned = (r - middle) * slope.conjugate()
                centre, side, chord = turned.real / (speed * speed), turned.imag / speed, speed
            base = side * side + depth * depth + own * own * (1.0 - nodes.u[filament] ** 2)
            foot = min(max(centre, -1.0), 1.0)
            scale = math.sqrt(base + (chord * (foot - centre)) ** 2) / speed
            before, after = (1.0 + foot) / scale, (1.0 - foot) / scale
            low = -math.log(before + math.sqrt(before * before + 1.0))
            high = math.log(after + math.sqrt(after * after + 1.0))
            tasks[_BASE, count], tasks[_SPEED, count], tasks[_BEND, count] = base, chord, 0.5 * angle
            tasks[_CENTRE, count], tasks[_FOOT, count], tasks[_SCALE, count] = centre, foot, scale
            tasks[_MEAN, count], tasks[_SPAN, count] = 0.5 * (high + low), 0.5 * (high - low)
            places[count] = first
            count += 1
    _near_integrals(rules, table, count, work)
    moments, total = work.moments, tasks[_WEIGHT]
    for kernel in range(KERNELS):
        for j in range(along):
            for i in range(count):
                total[i] = 0.0
            for power in range(along):
                share = _FROM_MOMENTS[along, power, j]
                for i in range(count):
                    total[i] += share * moments[power * KERNELS + kernel, i]
            for i in range(count):
                block[kernel, np.uint64(places[i] + j * size)] = total[i]


@jit(_nrt=False)
def _project(
    nodes: Nodes,
    charged: int,
    observer: int,
    source: int,
    signs: tuple[float, float, float],
    work: _Work,
    local: Floats,
) -> None:
    """Add ``work.block`` to a pair's own matrices. ``signs`` weigh currents along y and z, and charges."""
    size, own = nodes.point.shape[1], local.shape[1]
    for kernel in range(KERNELS):
        block = work.block[kernel, : size * size].reshape(size, size)
        count = own if kernel == CURRENT else charged
        left = nodes.current[observer] if kernel == CURRENT else nodes.charge
        right = nodes.current[source] if kernel == CURRENT else nodes.charge
        parts, half = 2 if kernel == CURRENT else 1, work.half[:size]
        multiply(block, TRANSPOSED, right[:, : parts * count], PLAIN, half[:, : parts * count], 1.0, 0.0)
        for part in range(parts):
            columns, sign = slice(part * count, (part + 1) * count), signs[part if kernel == CURRENT else 2]
            multiply(
                left[:, columns],
                TRANSPOSED,
                half[:, columns],
                PLAIN,
                local[kernel, :count, :count],
                sign,
                1.0,
            )


@jit(_nrt=False)
def _scatter(
    found: Symmetries,
    g: int,
    observer: int,
    source: int,
    charged: int,
    local: Floats,
    weight: float,
    turned: bool,
    out: Floats,
) -> None:
    """Add a pair's own matrices to the whole ones, at its image under a symmetry, or at the transpose."""
    rows, columns, sign = found.function[g, observer], found.function[g, source], found.sign[g]
    down, right = (1, out.shape[1]) if turned else (out.shape[1], 1)
    for kernel in range(KERNELS):
        count, matrix = len(rows) if kernel == CURRENT else charged, out[kernel].reshape(-1)
        for i in range(count):
            for j in range(count if rows[i] >= 0 else 0):
                if columns[j] >= 0:
                    matrix[np.uint64(rows[i] * down + columns[j] * right)] += (
                        weight * sign[i] * sign[j] * local[kernel, i, j]
                    )


@jit(forceinline=True)
def _image(design: Design, r: complex, m: int, n: int) -> complex:
    """A point as the sources m cells along y and n along z see it."""
    y, z = r.real - m * design.b, r.imag - n * design.c
    return complex(
        -y if m and design.setting != LATTICE else y, -z if n and design.setting == AXIAL_GUIDE else z
    )


@jit(_nrt=False)
def _clearance(design: Design, nodes: Nodes, along: int, observer: int, source: int, m: int, n: int) -> float:
    """About the least distance in the plane between the middle filaments of two pieces."""
    filament = len(nodes.u) // 2
    apart = _image(design, nodes.middle[observer, filament], m, n) - nodes.middle[source, filament]
    lengths = abs(nodes.slope[observer, filament]) + abs(nodes.slope[source, filament])
    least = apart.real**2 + apart.imag**2
    if least > 9.0 * lengths * lengths:
        return math.sqrt(least) - lengths
    for i in range(filament * along, (filament + 1) * along):
        seen = _image(design, nodes.point[observer, i], m, n)
        for j in range(filament * along, (filament + 1) * along):
            apart = seen - nodes.point[source, j]
            least = min(least, apart.real**2 + apart.imag**2)
    return math.sqrt(least) - 0.1 * lengths  # the nearest points may lie between the nodes


@jit(_nrt=False)
def _couple(
    design: Design,
    rules: Rules,
    pieces: Pieces,
    fine: Nodes,
    coarse: Nodes,
    table: Floats,
    first: int,
    second: int,
    shift: int,
    work: _Work,
) -> bool:
    """Fill ``work.local`` for two pieces, each as the observer. Tells whether any image is in range."""
    walls_y, walls_z = design.setting != LATTICE, design.setting == AXIAL_GUIDE
    width = design.wire if pieces.strip[second] == WIRE else design.width
    widest = max(width, design.wire if pieces.strip[first] == WIRE else design.width)
    longest = max(abs(coarse.slope[first, 0]), abs(coarse.slope[second, 0]))
    other_face, both, felt = pieces.back[first] ^ pieces.back[second], not shift and first != second, False
    depth = other_face * design.thickness
    for n in range(-1 if walls_z else shift, 2 if walls_z else shift + 1):
        for m in range(-1, 2):
            clear = _clearance(design, coarse, rules.nodes, first, second, m, n) - widest
            if clear > RANGE * rules.sigma:
                continue
            if not felt:
                work.local.fill(0.0)
            felt, clear = True, math.hypot(max(clear, 0.0), depth)
            close = clear < _CLOSE * widest
            nodes = fine if close else coarse
            radius = width / (4.0 * rules.fine) * (close and pieces.strip[first] == pieces.strip[second])
            # At a joint the errors of two pieces cancel, if each is the observer in turn.
            turns = 2 if both and clear < 0.5 * longest else 1
            weight = 2.0 / turns if both else 1.0
            flip_y, flip_z = -1.0 if m and walls_y else 1.0, -1.0 if n and walls_z else 1.0
            signs = (weight * flip_z, weight * flip_y, weight * flip_y * flip_z)
            for turn in range(turns):
                observer, source = (second, first) if turn else (first, second)
                for i in range(nodes.point.shape[1]):
                    seen = _image(design, nodes.point[observer, i], -m if turn and not walls_y else m, n)
                    work.seen[0, i], work.seen[1, i] = seen.real, seen.imag
                _kernel_block(rules, nodes, source, table[other_face], depth, radius, clear < longest, work)
                _project(nodes, charged_count(rules), observer, source, signs, work, work.local[turn])
    return felt


@jit
def make_cell(design: Design, rules: Rules, rings: bool) -> Cell:
    """The near part for all the metal, or for the wire alone."""
    pieces, weights = cut_pieces(design, rules, rings), image_weights(design, rules)
    fine, coarse = (
        place_nodes(design, rules, rings, rules.fine),
        place_nodes(design, rules, rings, rules.coarse),
    )
    (count, own), size, charged = pieces.function.shape, rules.fine * rules.nodes, charged_count(rules)
    table, found = (
        space_table(design, rules, weights[: len(weights) if count else 0]),
        symmetries(design, rules, pieces),
    )
    work = _Work(
        np.empty(size * size),
        np.empty((KERNELS, size * rules.fine)),
        np.empty((KERNELS, size * size)),
        np.empty((_WEIGHT + 1, size * rules.fine)),
        np.empty(size * rules.fine, np.int64),
        np.empty((rules.nodes * KERNELS, size * rules.fine)),
        np.empty((2, size)),
        np.empty((size, 2 * own)),
        np.empty((2, KERNELS, own, own)),
    )
    near = np.zeros((2, KERNELS, pieces.functions, pieces.functions))
    for shift in range(1 if design.setting == AXIAL_GUIDE else 2):
        for first in range(count):
            for second in range(0 if shift else first, count):  # shift 0 is symmetric
                wire = pieces.strip[first] == WIRE or pieces.strip[second] == WIRE
                same = 1 if wire else copies(found, first, second, shift)
                if not (
                    same and _couple(design, rules, pieces, fine, coarse, table, first, second, shift, work)
                ):
                    continue
                local = work.local[0]
                for kernel in range(KERNELS):
                    for i in range(own):
                        for j in range(own):
                            local[kernel, i, j] += work.local[1, kernel, j, i]
                for g in range(1 if wire else len(found.piece)):
                    turned = shift == 1 and found.flips_z[g] == 1
                    _scatter(found, g, first, second, charged, local, 1.0 / same, turned, near[shift])
    for kernel in range(KERNELS):
        for i in range(pieces.functions):
            for j in range(0 if kernel == CURRENT else pieces.loops, i):
                near[0, kernel, i, j] = near[0, kernel, j, i] = 0.5 * (
                    near[0, kernel, i, j] + near[0, kernel, j, i]
                )
    return Cell(design, rules, pieces, coarse, near, spectrum_series(design, rules, weights))
