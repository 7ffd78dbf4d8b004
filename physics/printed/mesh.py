"""Cutting the strips of `.geometry` into pieces: arcs and straight runs, shorter where the charge crowds."""

import cmath
import math

import numpy as np

from ..numerics.compiled import Complexes, Integers, as_bool, as_int, jit
from .geometry import SRR, Design, half_ring, ring_count, ring_radius, whole_ring, wire_z
from .quadrature import ALL_CUTS, Rules

WIRE = 2  # the number of the wire among the strips; the rings are 0 and 1

_TIP = 0.3  # the greatest share of a side that a piece at a lip, or a graded one, may have
_GROWTH = 5.0  # of each graded piece's distance from where the grading starts
_ROOM = 160  # for the cuts of half a strip; the limits of the model allow about 100


@jit
def between(start: complex, end: complex, arc: bool, share: float) -> complex:
    if arc:
        return start * cmath.rect(1.0, share * cmath.phase(end / start))
    return start + share * (end - start)


@jit
def _cut(
    cuts: Complexes, count: int, end: complex, arc: bool, first: float, last: float, most: float, steps: int
) -> int:
    """Add the cuts from the latest one to ``end``, and return their new number.

    The other numbers are shares of that side: the first piece and the last, or 1, and the longest. The
    pieces grow from the first in at most so many ``steps``.
    """
    start, low, high = cuts[count - 1], 0.0, 1.0
    while first <= _TIP and steps > 0:
        cuts[count], low = between(start, end, arc, first), first
        count, first, steps = count + 1, first * _GROWTH, steps - 1
    ends = 0
    while last * _GROWTH**ends <= _TIP:
        high, ends = 1.0 - last * _GROWTH**ends, ends + 1
    parts = math.ceil((high - low) / most - 1e-9)
    for i in range(1, parts + ends + 1):
        share = (
            low + (high - low) * i / parts if i <= parts else 1.0 - last * _GROWTH ** (parts + ends - i - 1)
        )
        cuts[count], count = end if i == parts + ends else between(start, end, arc, share), count + 1
    return count


@jit
def _ring_stops(design: Design, rules: Rules, ring: int, u: float) -> Complexes:
    """Where a half ring must be cut: the lip, the corners or the quarter, and opposite the lip."""
    corners = half_ring(design, ring, u)
    stops = np.empty(3 if not design.square else 5 if rules.crossings else 4, np.complex128)
    stops[0], stops[-1] = corners[0], -corners[0].conjugate()
    stops[len(stops) // 2] = 1j * ring_radius(design, ring, u)
    if design.square:
        stops[1], stops[-2] = corners[1], corners[2]
    return stops


@jit
def _ring_joints(design: Design, rules: Rules, ring: int, u: float) -> Complexes:
    stops, centre = _ring_stops(design, rules, ring, u), _ring_stops(design, rules, ring, 0.0)
    cuts, count, sides = np.empty(_ROOM, np.complex128), as_int(1), len(stops) - 1
    cuts[0], graded, arc = stops[0], rules.graded, not design.square
    for side in range(sides):
        chord = abs(centre[side + 1] - centre[side])
        tip = min(rules.tip / chord, _TIP)
        # A twin's lip lies opposite, and the wire passes behind the quarter if the split is on z.
        behind = min(0.5 * design.wire / chord, _TIP) if rules.crossings and design.split_on_z else 1.0
        first = tip if side == 0 else behind if 2 * side == sides else 1.0
        last = tip if side == sides - 1 and graded else behind if 2 * side + 2 == sides else 1.0
        count = _cut(cuts, count, stops[side + 1], arc, first, last, rules.longest / chord, rules.lip_cuts)
    far = 0.5 * design.split
    if 2.0 * far > rules.longest or (graded and far > 3.0 * design.width):  # the piece across the axis
        end = -ring_radius(design, ring, u) + 0j
        first = design.width / far if graded else 1.0
        count = _cut(cuts, count, end, arc, first, 1.0, rules.longest / far, rules.lip_cuts)
    return whole_ring(design, ring, cuts[:count])


@jit
def _wire_joints(design: Design, rules: Rules, u: float) -> Complexes:
    """Cuts at the middle and behind the rings, or at each of their edges, and on to the edge of the cell."""
    cuts, count = np.zeros(_ROOM, np.complex128), as_int(1)
    edges = 2 * ring_count(design) if rules.crossings else 1
    for edge in range(edges + 1):
        if edge == edges:
            y = 0.5 * design.b
        elif rules.crossings:
            y = ring_radius(design, (edges - 1 - edge) // 2, 2.0 * (edge & 1) - 1.0)
        else:
            y = 0.5 * (ring_radius(design, 0, 0.0) + ring_radius(design, int(design.ring == SRR), 0.0))
        length = y - cuts[count - 1].real
        near = max(design.wire, design.width) / length if rules.crossings else 1.0
        first, last = near if edge == edges else 1.0, 1.0 if edge else near
        most = min(0.5 * min(design.b, design.c), rules.longest) / length
        count = _cut(cuts, count, y + 0j, as_bool(False), first, last, most, as_int(ALL_CUTS))
    joints = np.empty(2 * count - 1, np.complex128)
    for i in range(count):
        joints[count - 1 + i] = cuts[i] + 1j * wire_z(design, u)
        joints[count - 1 - i] = -cuts[i] + 1j * wire_z(design, u)
    return joints


@jit
def piece_ends(design: Design, rules: Rules, u: float) -> tuple[Complexes, Integers]:
    """Where a filament starts and ends on each piece, and the piece's strip. A capacitor is a piece too."""
    ends, strips, count = np.empty((6 * _ROOM, 2), np.complex128), np.empty(6 * _ROOM, np.int64), 0
    for strip in range(WIRE + 1):
        if strip == WIRE and design.wire > 0.0:
            joints = _wire_joints(design, rules, u)
        elif design.rings and strip < ring_count(design):
            joints = _ring_joints(design, rules, strip, u)
        else:
            continue
        closed = design.bridged and strip == 0
        for i in range(len(joints) if closed else len(joints) - 1):
            ends[count, 0], ends[count, 1] = joints[i], joints[(i + 1) % len(joints)]
            strips[count] = strip
            count += 1
    return ends[:count], strips[:count]
