"""The near part of the matrices, which depends on neither the frequency nor the wave vector.

For the functions of `.basis` and the kernels of `.images`, L is the integral of J.J' G, and P that of
div J div J' G (Eq. 4). Sources in the 3 x 3 nearest cells count. Beyond a wall they are mirror images, in
which the charge and the current along the wall change sign. Two rules deal with the singularity of G:

- A filament sees itself at the distance w sqrt(1 - u^2)/(4 M), which makes the logarithm exact for T_0.
- Where a node is near a filament, s = s0 + delta sinh(tau) spreads the peak over Gauss's nodes in tau.

This is most of a design's cost. So each stage runs over all nodes of a pair of pieces at once, in a loop
that vectorises; tests/support/plain_printed.py has the same sums in their plain form.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, Integers, as_int, jit, kernel
from ..numerics.lapack import PLAIN, TRANSPOSED, multiply
from ..numerics.special import vector_exp
from .basis import Nodes, Pieces, cut_pieces, place_nodes
from .geometry import AXIAL_GUIDE, LATTICE, Design
from .images import KERNELS, RANGE
from .mesh import WIRE
from .quadrature import GAUSS, MOST_NODES, Rules
from .symmetry import Symmetries, copies, symmetries

#: The cells whose sources `Cell.near` has, as periods along y and z. The opposite cell's is the transpose.
#: Unless the rules keep the cells apart there are only two, and each has its neighbours along y too.
SHIFTS = ((0, 0), (0, 1), (1, 0), (1, 1), (-1, 1))

_SYMMETRIC_SHIFTS = 2  # the rings' symmetries map the first two onto themselves, or onto their transposes
_CLOSE = 1.5  # strip widths of clearance, past which a piece's field is smooth across another
_MOST_ALONG = MOST_NODES // 2


def _moment_weights() -> Floats:
    """By rule: from the integrals of G s^l to the values of G at the nodes that give the same integrals."""
    found = np.zeros((_MOST_ALONG + 1, _MOST_ALONG, _MOST_ALONG))
    for n in range(1, _MOST_ALONG + 1):
        found[n, :n, :n] = np.linalg.inv(np.vander(GAUSS[n, 0, :n], increasing=True)) / GAUSS[n, 1, :n]
    return found


_FROM_MOMENTS = _moment_weights()


class Cell(NamedTuple):
    """All that a geometry fixes; `.cell.make_cell` makes it.

    Attributes:
        near: By shift, kernel and two functions; see `SHIFTS`.
        series: See `.images.spectrum_series`.
        flat_profiles: For a ring and for the wire; see `.thickness.flat_profiles`.
    """

    design: Design
    rules: Rules
    pieces: Pieces
    nodes: Nodes  # the coarse ones
    near: Floats
    series: Floats
    flat_profiles: Floats


class Layout(NamedTuple):
    """The functions on the metal, and the nodes at which they are integrated."""

    pieces: Pieces
    fine: Nodes
    coarse: Nodes
    symmetries: Symmetries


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


class Sources(NamedTuple):
    """By shift, the first and the last of the cells that it sums along y, and along z."""

    along_y: Integers
    along_z: Integers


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


class _Work(NamedTuple):
    square: Floats  # distances squared
    values: Floats  # the kernels there
    block: Floats  # the kernels between the source's nodes and the observer's
    tasks: _Tasks
    places: Integers  # of the tasks' results in the block
    moments: Floats
    seen: Floats  # the observer's nodes
    no_radius: Floats
    half: Floats
    local: Floats  # a pair's own matrices, with each piece as the observer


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
def _near_integrals(rules: Rules, table: Floats, count: int, work: _Work) -> None:
    """The moments in s of the kernels, for the first so many of the tasks."""
    tasks, square, values, moments = work.tasks, work.square, work.values, work.moments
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


@jit(fastmath=REORDER, _nrt=False)
def _kernel_block(
    rules: Rules,
    nodes: Nodes,
    source: int,
    table: Floats,
    depth: float,
    radius: Floats,
    near: bool,
    work: _Work,
) -> None:
    """The kernels from a piece's nodes to the points ``work.seen``. ``radius`` is a filament's, or 0."""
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
            square[node * size + i] += radius[filament] ** 2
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
            r, own = complex(seen[0, i], seen[1, i]), radius[filament] if i // along == filament else 0.0
            if angle > 0.0:
                turned, arc = r * middle.conjugate(), speed / angle
                from_centre = math.sqrt(r.real**2 + r.imag**2)
                centre, side = math.atan2(turned.imag, turned.real) / angle, from_centre - arc
                chord = angle * math.sqrt(arc * from_centre)
            else:
                turned = (r - middle) * slope.conjugate()
                centre, side, chord = turned.real / (speed * speed), turned.imag / speed, speed
            base = side * side + depth * depth + own * own
            foot = min(max(centre, -1.0), 1.0)
            scale = math.sqrt(base + (chord * (foot - centre)) ** 2) / speed
            before, after = (1.0 + foot) / scale, (1.0 - foot) / scale
            low = -math.log(before + math.sqrt(before * before + 1.0))
            high = math.log(after + math.sqrt(after * after + 1.0))
            tasks.base[count], tasks.speed[count], tasks.bend[count] = base, chord, 0.5 * angle
            tasks.centre[count], tasks.foot[count], tasks.scale[count] = centre, foot, scale
            tasks.mean[count], tasks.span[count] = 0.5 * (high + low), 0.5 * (high - low)
            places[count] = first
            count += 1
    _near_integrals(rules, table, count, work)
    moments, total = work.moments, tasks.weight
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
def _add_own_line(rules: Rules, nodes: Nodes, piece: int, kernels: Kernels, kind: int, block: Floats) -> None:
    """Add `Kernels.own_line` to a piece's block with itself. It is short, and so acts at one node alone."""
    size = nodes.point.shape[1]
    for node in range(size):
        filament = node // rules.nodes
        length = abs(nodes.slope[piece, filament]) * GAUSS[rules.nodes, 1, node % rules.nodes]
        length = max(length, kernels.own_length)
        for which in range(KERNELS):
            block[which, node * size + node] += kernels.own_line[kind, which, filament] / length


@jit(_nrt=False)
def _project(
    nodes: Nodes,
    charged: int,
    of_currents: int,
    observer: int,
    source: int,
    signs: tuple[float, float, float],
    work: _Work,
    local: Floats,
) -> None:
    """Add ``work.block`` to a pair's own matrices. ``signs`` weigh currents along y and z, and charges."""
    size, own = nodes.point.shape[1], local.shape[1]
    half = work.half[:size]
    for which in range(KERNELS):
        block = work.block[which, : size * size].reshape(size, size)
        if which < of_currents:
            left, right, count, parts, first_sign = nodes.current[observer], nodes.current[source], own, 2, 0
        else:
            left, right, count, parts, first_sign = nodes.charge, nodes.charge, charged, 1, 2
        multiply(block, TRANSPOSED, right[:, : parts * count], PLAIN, half[:, : parts * count], 1.0, 0.0)
        for part in range(parts):
            columns, out = slice(part * count, (part + 1) * count), local[which, :count, :count]
            multiply(
                left[:, columns], TRANSPOSED, half[:, columns], PLAIN, out, signs[first_sign + part], 1.0
            )


@jit(_nrt=False)
def _scatter(
    layout: Layout,
    g: int,
    observer: int,
    source: int,
    of_currents: int,
    local: Floats,
    weight: float,
    turned: bool,
    out: Floats,
) -> None:
    """Add a pair's own matrices to the whole ones, at its image under a symmetry, or at the transpose."""
    found = layout.symmetries
    rows, columns, sign = found.function[g, observer], found.function[g, source], found.sign[g]
    down, right = (1, out.shape[1]) if turned else (out.shape[1], 1)
    for which in range(KERNELS):
        count, matrix = len(rows) if which < of_currents else layout.pieces.charged, out[which].reshape(-1)
        for i in range(count):
            if rows[i] < 0:
                continue
            for j in range(count):
                if columns[j] >= 0:
                    matrix[np.uint64(rows[i] * down + columns[j] * right)] += (
                        weight * sign[i] * sign[j] * local[which, i, j]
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
    layout: Layout,
    kernels: Kernels,
    sources: Sources,
    first: int,
    second: int,
    shift: int,
    work: _Work,
) -> bool:
    """Fill ``work.local`` for two pieces, each as the observer. Tells whether any image is in range."""
    pieces, coarse = layout.pieces, layout.coarse
    walls_y, walls_z = design.setting != LATTICE, design.setting == AXIAL_GUIDE
    kind = 1 if pieces.strip[second] == WIRE else 0
    width = design.wire if kind else design.width
    widest = max(width, design.wire if pieces.strip[first] == WIRE else design.width)
    longest = max(abs(coarse.slope[first, 0]), abs(coarse.slope[second, 0]))
    other_face = pieces.back[first] ^ pieces.back[second]
    table, depth = kernels.table[other_face], design.thickness if other_face else 0.0
    both_ways = shift == 0 and first != second  # the pair stands for its transpose too
    felt = False
    for n in range(sources.along_z[shift, 0], sources.along_z[shift, 1] + 1):
        for m in range(sources.along_y[shift, 0], sources.along_y[shift, 1] + 1):
            clear = _clearance(design, coarse, rules.nodes, first, second, m, n) - widest
            if clear > RANGE * rules.sigma:
                continue
            if not felt:
                work.local.fill(0.0)
            felt, clear = True, math.hypot(max(clear, 0.0), depth)
            close = clear < _CLOSE * widest
            nodes = layout.fine if close else coarse
            one_strip = close and pieces.strip[first] == pieces.strip[second]
            radius = kernels.own_radius[kind] if one_strip else work.no_radius
            # At a joint the errors of two pieces cancel, if each is the observer in turn.
            turns = 2 if (both_ways or shift >= _SYMMETRIC_SHIFTS) and clear < 0.5 * longest else 1
            weight = (2.0 if both_ways else 1.0) / turns
            flip_y, flip_z = -1.0 if m and walls_y else 1.0, -1.0 if n and walls_z else 1.0
            signs = (weight * flip_z, weight * flip_y, weight * flip_y * flip_z)
            for turn in range(turns):
                observer, source = (second, first) if turn else (first, second)
                cell_y, cell_z = -m if turn and not walls_y else m, -n if turn and not walls_z else n
                for i in range(nodes.point.shape[1]):
                    seen = _image(design, nodes.point[observer, i], cell_y, cell_z)
                    work.seen[0, i], work.seen[1, i] = seen.real, seen.imag
                _kernel_block(rules, nodes, source, table, depth, radius, clear < longest, work)
                if first == second and m == 0 and n == 0:
                    _add_own_line(rules, nodes, source, kernels, kind, work.block)
                local = work.local[turn]
                _project(nodes, pieces.charged, kernels.of_currents, observer, source, signs, work, local)
    return felt


@jit
def _make_work(rules: Rules, own: int) -> _Work:
    size = rules.fine * rules.nodes
    most = size * rules.fine  # of the tasks: each node against each filament
    rows = np.empty((10, most))
    return _Work(
        square=np.empty(size * size),
        values=np.empty((KERNELS, most)),
        block=np.empty((KERNELS, size * size)),
        tasks=_Tasks(
            rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9]
        ),
        places=np.empty(most, np.int64),
        moments=np.empty((rules.nodes * KERNELS, most)),
        seen=np.empty((2, size)),
        no_radius=np.zeros(rules.fine),
        half=np.empty((size, 2 * own)),
        local=np.empty((2, KERNELS, own, own)),
    )


def own_radius(design: Design, u: Floats) -> Floats:
    """Eq. 8, by ring or wire and by filament: `Kernels.own_radius` for flat metal."""
    return np.multiply.outer((design.width, design.wire or design.width), np.sqrt(1.0 - u * u) / (4 * len(u)))


@kernel
def lay_out(design: Design, rules: Rules) -> Layout:
    pieces = cut_pieces(design, rules)
    fine, coarse = place_nodes(design, rules, rules.fine), place_nodes(design, rules, rules.coarse)
    return Layout(pieces, fine, coarse, symmetries(design, rules, pieces))


@kernel
def near_matrices(design: Design, rules: Rules, layout: Layout, kernels: Kernels, sources: Sources) -> Floats:
    """Eq. 4, by shift, kernel and two functions. The first shift must be symmetric about the cell."""
    pieces, found = layout.pieces, layout.symmetries
    count, own = pieces.function.shape
    work = _make_work(rules, own)
    near = np.zeros((max(len(sources.along_y), 2), KERNELS, pieces.functions, pieces.functions))
    for shift in range(len(sources.along_y)):
        for first in range(count):
            for second in range(0 if shift else first, count):
                symmetric = (
                    shift < _SYMMETRIC_SHIFTS and max(pieces.strip[first], pieces.strip[second]) < WIRE
                )
                same = copies(found, first, second, shift) if symmetric else 1
                if not (
                    same and _couple(design, rules, layout, kernels, sources, first, second, shift, work)
                ):
                    continue
                local = work.local[0]
                for which in range(KERNELS):
                    for i in range(own):
                        for j in range(own):
                            local[which, i, j] += work.local[1, which, j, i]
                for g in range(len(found.piece) if symmetric else 1):
                    turned = shift == 1 and found.flips_z[g] == 1
                    _scatter(
                        layout, g, first, second, kernels.of_currents, local, 1.0 / same, turned, near[shift]
                    )
    for which in range(KERNELS):
        matrix = near[0, which]
        for i in range(pieces.functions):
            for j in range(0 if which < kernels.of_currents else pieces.loops, i):
                matrix[i, j] = matrix[j, i] = 0.5 * (matrix[i, j] + matrix[j, i])
    return near


@kernel
def add_expanded(pieces: Pieces, expansion: Floats, rows: Floats, out: Floats) -> None:
    """Add rows that are given for other functions, so many on each piece, to those of the cell's functions.

    ``expansion`` has each local function in terms of the others, and few of its entries are not zero.
    """
    (count, own), terms = pieces.function.shape, expansion.shape[1]
    for p in range(count):
        for f in range(own):
            for term in range(terms):
                row, share = pieces.function[p, f], expansion[f, term]
                if row >= 0 and share != 0.0:
                    for j in range(rows.shape[1]):
                        out[row, j] += share * rows[p * terms + term, j]
