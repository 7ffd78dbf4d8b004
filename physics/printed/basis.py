"""The currents that each piece of a strip can carry.

A piece is r(s, u), with s along and u across it, both from -1 to 1. With Chebyshev's T, Legendre's P and the
measure dm = ds du/(pi sqrt(1 - u^2)), which has a flat strip's edge singularity, the currents are::

    along:   J dA = f(s) T_m(u) dr/ds dm                     div J dA = f'(s) T_m dm           (1)
    across:  J dA = P_n(s) (T_m+1 - T_m-1)/(2 m) dr/du dm    div J dA = P_n T_m dm,  m >= 1    (2)

f is a hat at a joint, or the integral of a P_n on one piece. From each current along with m >= 1, the one
across that has the same charge is taken away. That leaves a *loop*, which has no charge at all. So has a
uniform current on the wire. Loops are numbered first; the count of modes rests on their being exact.

The side walls of thick metal hold lines of charge, for which `Rules.wall_profiles` more currents across
follow the others. Only close pieces feel them: the harmonics and all other pieces would move a band by 3e-5.

Equation numbers, here and in the other modules, are those of docs/theory/printed.md.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats, Integers, as_int, jit
from .geometry import LATTICE, Design, on_back
from .mesh import WIRE, between, piece_ends
from .quadrature import GAUSS, Rules

_ACROSS_STEP = 1e-5  # of u, in the central difference for dr/du
#: The first two shapes f(s) of a piece are halves of hats. The others vanish at both of its ends.
FALLING, RISING = range(2)


class Pieces(NamedTuple):
    """``function[piece, local]`` is the function that a piece's own current is a part of, or -1."""

    strip: Integers
    back: Integers  # 1 on the back of the board. Those pieces come last
    function: Integers
    charged: int  # the local functions that have charge, which come first
    loops: int
    functions: int
    capacitor: int  # the function that runs round a bridged ring, or -1


class Nodes(NamedTuple):
    """A quadrature rule on every piece, filament by filament.

    Attributes:
        functions: The local functions that it serves, of which the first ``charged`` have charge.
        middle, slope, angle: By piece and filament: r and dr/ds at s = 0, and half the angle of an arc.
        point, area: By piece and node: r, and the area per ds du.
        current: By piece, node and those functions, times the node's weight: all y parts, then all z parts.
        charge: By node and those functions, likewise.
    """

    u: Floats
    functions: Integers
    charged: int
    middle: Complexes
    slope: Complexes
    angle: Floats
    point: Complexes
    area: Floats
    current: Floats
    charge: Floats


@jit
def charged_count(rules: Rules) -> int:
    """A piece's local functions are: along with m = 0, across, the loops, and last a uniform current."""
    return rules.along + 1 + (rules.across + rules.wall_profiles - 1) * rules.along


class _Strip(NamedTuple):
    first: int
    last: int  # of its pieces of metal. A capacitor's piece follows
    wire: bool
    endless: bool  # a wire whose last piece runs on into the first of the next cell


@jit
def _strip_of(design: Design, rules: Rules, strips: Integers, piece: int) -> _Strip:
    first = last = piece
    while first > 0 and strips[first - 1] == strips[piece]:
        first -= 1
    while last + 1 < len(strips) and strips[last + 1] == strips[piece]:
        last += 1
    if design.bridged and strips[piece] == 0:
        last -= 1
    wire = strips[piece] == WIRE
    return _Strip(first, last, wire, wire and design.setting == LATTICE and not rules.cells_apart)


@jit
def _number(index: Integers, strip: _Strip, piece: int, local: int, shape: int, count: int) -> int:
    """Join a half hat to its other half, or give a local function the next number. Returns the count."""
    at_start, at_end = shape == FALLING and piece == strip.first, shape == RISING and piece == strip.last
    if shape == FALLING and not at_start:
        index[piece, local] = index[piece - 1, local + 1]
    elif at_end and strip.endless:
        index[piece, local] = index[strip.first, local - 1]
    elif strip.wire or not (at_start or at_end):  # no current leaves a lip
        index[piece, local] = count
        count += 1
    return count


@jit
def _number_uniform(index: Integers, strip: _Strip, piece: int, count: int) -> int:
    """The current that is the same on all pieces of a strip has one number. Returns the count."""
    if piece == strip.first:
        index[piece, -1] = count
        return count + 1
    index[piece, -1] = index[strip.first, -1]
    return count


@jit
def _number_loops(design: Design, rules: Rules, strips: Integers, index: Integers) -> int:
    """Number the currents without charge, and return how many there are."""
    charged, count = charged_count(rules), as_int(0)
    for piece in range(len(strips)):
        strip = _strip_of(design, rules, strips, piece)
        if strip.wire:
            count = _number_uniform(index, strip, piece, count)
        if piece <= strip.last:
            for local in range(charged, index.shape[1] - 1):
                count = _number(index, strip, piece, local, (local - charged) % (rules.along + 1), count)
    return count


@jit
def _number_charges(design: Design, rules: Rules, strips: Integers, index: Integers, count: int) -> int:
    """Number the currents with charge, after so many loops, and return how many there are in all."""
    for piece in range(len(strips)):
        strip = _strip_of(design, rules, strips, piece)
        if design.bridged and strips[piece] == 0:  # its charge is the capacitor's
            count = _number_uniform(index, strip, piece, count)
        if piece <= strip.last:
            # The wire's uniform current stands in for its first half hat.
            start = RISING if strip.wire and piece == strip.first else FALLING
            for local in range(start, charged_count(rules)):
                count = _number(index, strip, piece, local, local, count)
    return count


@jit
def cut_pieces(design: Design, rules: Rules) -> Pieces:
    """The pieces of the metal, with their currents joined up and numbered."""
    strips, charged = piece_ends(design, rules, 0.0)[1], charged_count(rules)
    index = np.full((len(strips), charged + (rules.across - 1) * (rules.along + 1) + 1), -1)
    loops = _number_loops(design, rules, strips, index)
    functions = _number_charges(design, rules, strips, index, loops)
    back = np.empty(len(strips), np.int64)
    for piece in range(len(strips)):
        back[piece] = strips[piece] == WIRE or on_back(design, strips[piece])
    capacitor = index[0, -1] if design.bridged and design.rings else -1
    return Pieces(strips, back, index, charged, loops, functions, capacitor)


@jit
def _local_functions(rules: Rules, u: Floats) -> tuple[Floats, Floats, Floats]:
    """By node and local function, times the node's weight: the factors of dr/ds and dr/du, and the charge."""
    along, shapes, charged = rules.along, rules.along + 1, charged_count(rules)
    profiles = rules.across + rules.wall_profiles
    size = (len(u) * rules.nodes, charged + (rules.across - 1) * shapes + 1)
    by_s, by_u, charge = np.zeros(size), np.zeros(size), np.zeros(size)
    legendre, chebyshev = np.ones(along + 1), np.ones(profiles + 1)
    for node in range(len(charge)):
        s, x = GAUSS[rules.nodes, 0, node % rules.nodes], u[node // rules.nodes]
        weight = GAUSS[rules.nodes, 1, node % rules.nodes] / len(u)
        legendre[1], chebyshev[1] = s, x
        for n in range(1, along):
            legendre[n + 1] = ((2 * n + 1) * s * legendre[n] - n * legendre[n - 1]) / (n + 1)
        for m in range(1, profiles):
            chebyshev[m + 1] = 2.0 * x * chebyshev[m] - chebyshev[m - 1]
        by_s[node, -1] = weight  # the uniform current
        for shape in range(shapes):
            n = max(shape - 1, 0)
            if shape <= RISING:
                f, rise = 0.5 + (shape - 0.5) * s, weight * (shape - 0.5)
            else:
                f, rise = (legendre[n + 1] - legendre[n - 1]) / (2 * n + 1), weight * legendre[n]
            by_s[node, shape], charge[node, shape] = weight * f, rise  # Eq. 1 with m = 0
            for m in range(1, profiles):
                spread = (chebyshev[m + 1] - chebyshev[m - 1]) / (2 * m)
                loop, across = charged + (m - 1) * shapes + shape, shapes + (m - 1) * along + n
                by_u[node, across] = weight * legendre[n] * spread  # Eq. 2
                charge[node, across] = weight * legendre[n] * chebyshev[m]
                if m < rules.across:  # Eq. 1 less Eq. 2
                    by_s[node, loop], by_u[node, loop] = weight * f * chebyshev[m], -rise * spread
    return by_s, by_u, charge


@jit
def place_nodes(design: Design, rules: Rules, filaments: int, with_walls: bool) -> Nodes:
    """Gauss's nodes along each piece, on that many filaments at Chebyshev's nodes."""
    u = np.empty(filaments)
    for i in range(filaments):
        u[i] = math.cos((i + 0.5) * math.pi / filaments)
    along, across, charge = _local_functions(rules, u)
    left_out = 0 if with_walls else rules.wall_profiles * rules.along  # they are the last with charge
    charged, own = charged_count(rules) - left_out, charge.shape[1] - left_out
    functions, kept_charge = np.empty(own, np.int64), np.empty((len(charge), own))
    for f in range(own):
        functions[f] = f if f < charged else f + left_out
        for node in range(len(charge)):
            kept_charge[node, f] = charge[node, functions[f]]
    count, size = len(piece_ends(design, rules, 0.0)[1]), len(charge)
    middle, slope = np.empty((count, filaments), np.complex128), np.empty((count, filaments), np.complex128)
    angle, area = np.zeros((count, filaments)), np.empty((count, size))
    point, current = np.empty((count, size), np.complex128), np.empty((count, size, 2 * own))
    for i in range(filaments):
        ends, strips = piece_ends(design, rules, u[i])
        inner = piece_ends(design, rules, u[i] - _ACROSS_STEP)[0]
        outer = piece_ends(design, rules, u[i] + _ACROSS_STEP)[0]
        for p in range(count):
            start, end, arc = ends[p, 0], ends[p, 1], strips[p] != WIRE and not design.square
            start_by_u = (outer[p, 0] - inner[p, 0]) / (2.0 * _ACROSS_STEP)
            end_by_u = (outer[p, 1] - inner[p, 1]) / (2.0 * _ACROSS_STEP)
            middle[p, i] = between(start, end, arc, 0.5)
            angle[p, i] = 0.5 * cmath.phase(end / start) if arc else 0.0
            slope[p, i] = 1j * angle[p, i] * middle[p, i] if arc else 0.5 * (end - start)
            if arc:  # ln r is what varies linearly along an arc
                start_by_u, end_by_u = start_by_u / start, end_by_u / end
            for j in range(rules.nodes):
                node, s = i * rules.nodes + j, GAUSS[rules.nodes, 0, j]
                turn = cmath.rect(1.0, angle[p, i] * s)
                r = middle[p, i] * turn if arc else middle[p, i] + s * slope[p, i]
                by_s = slope[p, i] * turn
                by_u = (start_by_u * (0.5 - 0.5 * s) + end_by_u * (0.5 + 0.5 * s)) * (r if arc else 1.0 + 0j)
                point[p, node], area[p, node] = r, abs((by_s.conjugate() * by_u).imag)
                for f in range(own):
                    of_s, of_u = along[node, np.uint64(functions[f])], across[node, np.uint64(functions[f])]
                    current[p, node, f] = of_s * by_s.real + of_u * by_u.real
                    current[p, node, own + f] = of_s * by_s.imag + of_u * by_u.imag
    return Nodes(u, functions, charged, middle, slope, angle, point, area, current, kept_charge)
