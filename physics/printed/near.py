"""The near part of the matrices, which depends on neither the frequency nor the wave vector.

For the functions of `.basis` and the kernels of `.images`, L is the integral of J.J' G, and P that of
div J div J' G (Eq. 4). Sources in the 3 x 3 nearest cells count. Beyond a wall they are mirror images, in
which the charge and the current along the wall change sign. `.filaments` has the quadrature.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Floats, Integers, as_bool, as_int, jit, kernel
from ..numerics.lapack import PLAIN, TRANSPOSED, multiply
from .basis import Nodes, Pieces, cut_pieces, place_nodes
from .filaments import Kernels, Pair, add_own_line, fill_block, room_for_pair
from .geometry import AXIAL_GUIDE, LATTICE, Design
from .images import KERNELS, RANGE
from .mesh import WIRE
from .quadrature import Rules
from .symmetry import Symmetries, copies, symmetries

#: The cells whose sources `Cell.near` has, as periods along y and z. The opposite cell's is the transpose.
#: Unless the rules keep the cells apart there are only two, and each has its neighbours along y too.
SHIFTS = ((0, 0), (0, 1), (1, 0), (1, 1), (-1, 1))

_SYMMETRIC_SHIFTS = 2  # the rings' symmetries map the first two onto themselves, or onto their transposes
_CLOSE_WIDTHS = 1.5  # of clearance, past which a piece's field is smooth across another
_CLOSE, _FAR, _UNFELT = range(3)


class Cell(NamedTuple):
    """All that a geometry fixes; `.cell.make_cell` makes it.

    Attributes:
        pieces, nodes: The far ones of `Layout`, with the local functions that those serve.
        near: By shift, kernel and two functions; see `SHIFTS`.
        series: See `.images.spectrum_series`.
        flat_profiles: For a ring and for the wire; see `.thickness.flat_profiles`.
    """

    design: Design
    rules: Rules
    pieces: Pieces
    nodes: Nodes
    near: Floats
    series: Floats
    flat_profiles: Floats


class Layout(NamedTuple):
    """The functions on the metal, and the nodes for pairs of pieces that are close, and for all others."""

    pieces: Pieces
    close: Nodes
    far: Nodes
    symmetries: Symmetries


class Sources(NamedTuple):
    """By shift, the first and the last of the cells that it sums along y, and along z."""

    along_y: Integers
    along_z: Integers


class _Place(NamedTuple):
    """Two pieces, of which the second lies in the cells of that shift."""

    first: int
    second: int
    shift: int
    longest: float  # half the length of the longer one
    symmetries: int  # how many of them apply, the identity included
    copies: int  # how many of those leave the pair as it is; 0 if another pair stands for it


class _Work(NamedTuple):
    pair: Pair
    ranges: Integers  # of a pair's images, by the cell along y and along z from -1 to 1: `_CLOSE` and so on
    clearance: Floats  # likewise, between their metal
    sums: Floats  # of the blocks of a pair's images, by kernel and by the component of the current
    half: Floats
    local: Floats  # a pair's own matrices, by kernel and two of the nodes' functions


@jit
def _make_work(rules: Rules, own: int) -> _Work:
    size = rules.fine * rules.nodes
    return _Work(
        pair=room_for_pair(rules),
        ranges=np.empty((3, 3), np.int64),
        clearance=np.empty((3, 3)),
        sums=np.empty((KERNELS, 2, size * size)),
        half=np.empty((size, own)),
        local=np.empty((KERNELS, own, own)),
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


@jit(forceinline=True, _nrt=False)
def _place(layout: Layout, first: int, second: int, shift: int) -> _Place:
    strip, slope, found = layout.pieces.strip, layout.far.slope, layout.symmetries
    longest = max(abs(slope[first, 0]), abs(slope[second, 0]))
    if shift < _SYMMETRIC_SHIFTS and max(strip[first], strip[second]) < WIRE:
        return _Place(first, second, shift, longest, len(found.piece), copies(found, first, second, shift))
    return _Place(first, second, shift, longest, as_int(1), as_int(1))


@jit(forceinline=True)
def _width(design: Design, strip: int) -> float:
    return design.wire if strip == WIRE else design.width


@jit(_nrt=False)
def _has(ranges: Integers, wanted: int) -> bool:
    found = False
    for each in ranges.flat:
        found |= each == wanted
    return found


@jit(_nrt=False)
def _find_images(
    design: Design, rules: Rules, layout: Layout, sources: Sources, place: _Place, work: _Work
) -> None:
    """Fill in how each image of the second piece lies to the first."""
    pieces, first, second, shift = layout.pieces, place.first, place.second, place.shift
    widest = max(_width(design, pieces.strip[first]), _width(design, pieces.strip[second]))
    depth = design.thickness if pieces.back[first] != pieces.back[second] else 0.0
    work.ranges.fill(_UNFELT)
    for n in range(sources.along_z[shift, 0], sources.along_z[shift, 1] + 1):
        for m in range(sources.along_y[shift, 0], sources.along_y[shift, 1] + 1):
            clear = _clearance(design, layout.far, rules.nodes, first, second, m, n) - widest
            if clear <= RANGE * rules.sigma:
                work.clearance[m + 1, n + 1] = clear = math.hypot(max(clear, 0.0), depth)
                work.ranges[m + 1, n + 1] = _CLOSE if clear < _CLOSE_WIDTHS * widest else _FAR


@jit(fastmath=REORDER, _nrt=False)
def _add_block(
    size: int, of_currents: int, signs: tuple[float, float, float], is_first: bool, work: _Work
) -> None:
    """Add an image's block to ``work.sums``. ``signs`` weigh currents along y and z, and charges."""
    for which in range(KERNELS):
        for part in range(2 if which < of_currents else 1):
            sign = signs[part if which < of_currents else 2]
            total, block = work.sums[which, part], work.pair.block[which]
            for i in range(size * size):
                total[i] = sign * block[i] + (0.0 if is_first else total[i])


@jit(_nrt=False)
def _project(nodes: Nodes, of_currents: int, observer: int, source: int, turned: bool, work: _Work) -> None:
    """From ``work.sums`` to a pair's own matrices. The second turn adds its transposes to them."""
    size = nodes.point.shape[1]
    for which in range(KERNELS):
        is_current = which < of_currents
        count = len(nodes.functions) if is_current else nodes.charged
        half, out = work.half[:size, :count], work.local[which, :count, :count]
        for part in range(2 if is_current else 1):
            columns = slice(part * count, (part + 1) * count)
            left = (nodes.current[observer] if is_current else nodes.charge)[:, columns]
            right = (nodes.current[source] if is_current else nodes.charge)[:, columns]
            block = work.sums[which, part, : size * size].reshape(size, size)
            multiply(block, TRANSPOSED, right, PLAIN, half, 1.0, 0.0)
            one, other = (half, left) if turned else (left, half)
            multiply(one, TRANSPOSED, other, PLAIN, out, 1.0, 1.0 if part or turned else 0.0)


@jit(_nrt=False)
def _couple(
    design: Design,
    rules: Rules,
    pieces: Pieces,
    nodes: Nodes,
    kernels: Kernels,
    place: _Place,
    wanted: int,
    work: _Work,
) -> None:
    """Fill ``work.local`` from those of a pair's images that lie in the wanted range."""
    first, second, longest = place.first, place.second, place.longest
    walls_y, walls_z = design.setting != LATTICE, design.setting == AXIAL_GUIDE
    kind, size = 1 if pieces.strip[second] == WIRE else 0, nodes.point.shape[1]
    other_face = pieces.back[first] ^ pieces.back[second]
    table, depth = kernels.table[other_face], design.thickness if other_face else 0.0
    one_strip = wanted == _CLOSE and pieces.strip[first] == pieces.strip[second]
    radius = kernels.own_radius[kind] if one_strip else work.pair.no_radius
    both_ways = place.shift == 0 and first != second  # the pair stands for its transpose too
    # At a joint the errors of two pieces cancel, if each is the observer in turn. Two rings have no joint,
    # so between them the costly nodes for side walls take one turn.
    strips = pieces.strip[first], pieces.strip[second]
    one_turn = rules.wall_profiles > 0 and strips[0] != strips[1] and max(strips) < WIRE
    in_turn = (both_ways or place.shift >= _SYMMETRIC_SHIFTS) and not one_turn
    for turn in range(2):
        observer, source = (second, first) if turn else (first, second)
        images = 0
        for cell in range(9):
            m, n = cell % 3 - 1, cell // 3 - 1
            clear = work.clearance[m + 1, n + 1]
            turns = 2 if in_turn and clear < 0.5 * longest else 1
            if work.ranges[m + 1, n + 1] != wanted or turn == turns:
                continue
            cell_y, cell_z = -m if turn and not walls_y else m, -n if turn and not walls_z else n
            for i in range(size):
                seen = _image(design, nodes.point[observer, i], cell_y, cell_z)
                work.pair.seen[0, i], work.pair.seen[1, i] = seen.real, seen.imag
            fill_block(rules, nodes, source, table, depth, radius, clear < longest, work.pair)
            if first == second and m == 0 and n == 0:
                add_own_line(rules, nodes, source, kernels, kind, work.pair.block)
            weight = (2.0 if both_ways else 1.0) / turns
            flip_y, flip_z = -1.0 if m and walls_y else 1.0, -1.0 if n and walls_z else 1.0
            signs = (weight * flip_z, weight * flip_y, weight * flip_y * flip_z)
            _add_block(size, kernels.of_currents, signs, images == 0, work)
            images += 1
        if images:
            _project(nodes, kernels.of_currents, observer, source, turn == 1, work)


@jit(_nrt=False)
def _scatter(
    found: Symmetries, nodes: Nodes, of_currents: int, place: _Place, local: Floats, out: Floats
) -> None:
    """Add a pair's own matrices to the whole ones, and at the pair's images under the symmetries."""
    for g in range(place.symmetries):
        rows, columns, sign = found.function[g, place.first], found.function[g, place.second], found.sign[g]
        turned = place.shift == 1 and found.flips_z[g] == 1  # see `.symmetry.copies`
        down, right = (1, out.shape[1]) if turned else (out.shape[1], 1)
        for which in range(KERNELS):
            count = len(nodes.functions) if which < of_currents else nodes.charged
            matrix = out[which].reshape(-1)
            for i in range(count):
                f = np.uint64(nodes.functions[i])
                row, scale = rows[f], sign[f] / place.copies
                if row < 0:
                    continue
                for j in range(count):
                    f = np.uint64(nodes.functions[j])
                    if columns[f] >= 0:
                        matrix[np.uint64(row * down + columns[f] * right)] += (
                            scale * sign[f] * local[which, i, j]
                        )


@kernel
def lay_out(design: Design, rules: Rules) -> Layout:
    pieces = cut_pieces(design, rules)
    close = place_nodes(design, rules, rules.fine, as_bool(True))
    far = place_nodes(design, rules, rules.coarse, as_bool(False))
    return Layout(pieces, close, far, symmetries(design, rules, pieces))


@jit(_nrt=False)
def _make_symmetric(matrix: Floats, start: int) -> None:
    """Replace the rows and columns from ``start`` on by the mean with their transpose."""
    for i in range(start, len(matrix)):
        for j in range(start, i):
            matrix[i, j] = matrix[j, i] = 0.5 * (matrix[i, j] + matrix[j, i])


@kernel
def near_matrices(design: Design, rules: Rules, layout: Layout, kernels: Kernels, sources: Sources) -> Floats:
    """Eq. 4, by shift, kernel and two functions. The first shift must be symmetric about the cell."""
    pieces = layout.pieces
    count, own = pieces.function.shape
    work = _make_work(rules, own)
    near = np.zeros((max(len(sources.along_y), 2), KERNELS, pieces.functions, pieces.functions))
    for shift in range(len(sources.along_y)):
        for first in range(count):
            for second in range(0 if shift else first, count):
                place = _place(layout, first, second, shift)
                if not place.copies:
                    continue
                _find_images(design, rules, layout, sources, place, work)
                for wanted in range(_CLOSE, _FAR + 1):
                    if _has(work.ranges, wanted):
                        nodes = layout.close if wanted == _CLOSE else layout.far
                        _couple(design, rules, pieces, nodes, kernels, place, wanted, work)
                        _scatter(
                            layout.symmetries, nodes, kernels.of_currents, place, work.local, near[shift]
                        )
    for which in range(KERNELS):
        _make_symmetric(near[0, which], 0 if which < kernels.of_currents else pieces.loops)
    return near
