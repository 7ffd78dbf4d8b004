"""The currents that each piece of a strip can carry.

A piece is r(s, u), with s along and u across it, both from -1 to 1. With Chebyshev's T, Legendre's P and the
measure dm = ds du/(pi sqrt(1 - u^2)), which has a flat strip's edge singularity, the currents are::

    along:   J dA = f(s) T_m(u) dr/ds dm                       div J dA = f'(s) T_m dm
    across:  J dA = P_n(s) (T_m+1 - T_m-1)/(2 m) dr/du dm      div J dA = P_n T_m dm      (m >= 1)

f is a hat at a joint, or the integral of a P_n on one piece. From each current along with m >= 1, the one
across that has the same charge is taken away. That leaves a *loop*, which has no charge at all. So has a
uniform current on the wire. Loops are numbered first; the count of modes rests on their being exact.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats, Integers, jit
from .geometry import LATTICE, Design, on_back
from .mesh import WIRE, between, piece_ends
from .rules import GAUSS, Rules

_ACROSS_STEP = 1e-5  # of u, in the central difference for dr/du


class Pieces(NamedTuple):
    """``function[piece, local]`` is the function that a piece's own current is a part of, or -1."""

    strip: Integers
    back: Integers  # 1 on the back of the board. Those pieces come last
    function: Integers
    loops: int
    functions: int
    capacitor: int  # the function that runs round a bridged ring, or -1


class Nodes(NamedTuple):
    """A quadrature rule on every piece, filament by filament.

    Attributes:
        middle, slope, angle: By piece and filament: r and dr/ds at s = 0, and half the angle of an arc.
        point, area: By piece and node: r, and the area per ds du.
        current: By piece, node and local function, times the node's weight: all y parts, then all z parts.
        charge: By node and local function, likewise. Only the first local functions have any.
    """

    u: Floats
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
    return rules.along + 1 + (rules.across - 1) * rules.along


@jit
def cut_pieces(design: Design, rules: Rules, rings: bool) -> Pieces:
    """The pieces of all the metal, or of the wire alone, with their currents joined up and numbered."""
    strips = piece_ends(design, rules, rings, 0.0)[1]
    shapes, charged = rules.along + 1, charged_count(rules)
    uniform = charged + (rules.across - 1) * shapes
    index, back = np.full((len(strips), uniform + 1), -1), np.empty(len(strips), np.int64)
    count, loops, capacitor = 0, 0, -1
    for is_loop in (True, False):
        loops, first = count, 0
        for p in range(len(strips)):
            strip, wire = strips[p], strips[p] == WIRE
            first = first if strips[first] == strip else p
            last = first - 1
            while last + 1 < len(strips) and strips[last + 1] == strip:
                last += 1
            bridged = design.bridged and strip == 0
            last -= bridged
            back[p] = wire or on_back(design, strip)
            if wire if is_loop else bridged:
                index[p, uniform] = count if p == first else index[first, uniform]
                capacitor = capacitor if is_loop else index[p, uniform]
                count += p == first
            for local in range(charged if is_loop else 0, (uniform if is_loop else charged) * (p <= last)):
                shape = (local - charged) % shapes if is_loop else min(local, shapes)  # 0 falls, 1 rises
                if shape == 0 and p > first:
                    index[p, local] = index[p - 1, local + 1]
                elif shape == 1 and p == last and wire and design.setting == LATTICE:
                    index[p, local] = index[first, local - 1]
                # No current leaves a lip. On the wire, the uniform current stands in for the first hat.
                elif (wire and is_loop) if shape == 0 else (shape > 1 or p < last or wire):
                    index[p, local] = count
                    count += 1
    return Pieces(strips, back, index, loops, count, capacitor)


@jit
def _local_functions(rules: Rules, u: Floats) -> Floats:
    """By node and local function: the factors of dr/ds and of dr/du, and the charge."""
    along, shapes, charged = rules.along, rules.along + 1, charged_count(rules)
    table = np.zeros((3, len(u) * rules.nodes, charged + (rules.across - 1) * shapes + 1))
    legendre, chebyshev = np.ones(along + 1), np.ones(rules.across + 1)
    for node in range(table.shape[1]):
        s, x = GAUSS[rules.nodes, 0, node % rules.nodes], u[node // rules.nodes]
        weight = GAUSS[rules.nodes, 1, node % rules.nodes] / len(u)
        legendre[1], chebyshev[1] = s, x
        for n in range(1, along):
            legendre[n + 1] = ((2 * n + 1) * s * legendre[n] - n * legendre[n - 1]) / (n + 1)
        for m in range(1, rules.across):
            chebyshev[m + 1] = 2.0 * x * chebyshev[m] - chebyshev[m - 1]
        table[0, node, -1] = weight
        for shape in range(shapes):
            n = max(shape - 1, 0)
            f = (legendre[n + 1] - legendre[n - 1]) / (2 * n + 1) if n else 0.5 + (shape - 0.5) * s
            rise = weight * (legendre[n] if n else shape - 0.5)
            table[0, node, shape], table[2, node, shape] = weight * f, rise
            for m in range(1, rules.across):
                spread = (chebyshev[m + 1] - chebyshev[m - 1]) / (2 * m)
                loop, across = charged + (m - 1) * shapes + shape, shapes + (m - 1) * along + n
                table[0, node, loop], table[1, node, loop] = weight * f * chebyshev[m], -rise * spread
                table[1, node, across] = weight * legendre[n] * spread
                table[2, node, across] = weight * legendre[n] * chebyshev[m]
    return table


@jit
def place_nodes(design: Design, rules: Rules, rings: bool, filaments: int) -> Nodes:
    """Gauss's nodes along each piece, on that many filaments at Chebyshev's nodes."""
    u = np.empty(filaments)
    for i in range(filaments):
        u[i] = math.cos((i + 0.5) * math.pi / filaments)
    local = _local_functions(rules, u)
    count, size, own = len(piece_ends(design, rules, rings, 0.0)[1]), local.shape[1], local.shape[2]
    middle, slope = np.empty((count, filaments), np.complex128), np.empty((count, filaments), np.complex128)
    angle, area = np.zeros((count, filaments)), np.empty((count, size))
    point, current = np.empty((count, size), np.complex128), np.empty((count, size, 2 * own))
    for i in range(filaments):
        ends, strips = piece_ends(design, rules, rings, u[i])
        inner = piece_ends(design, rules, rings, u[i] - _ACROSS_STEP)[0]
        outer = piece_ends(design, rules, rings, u[i] + _ACROSS_STEP)[0]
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
                    current[p, node, f] = local[0, node, f] * by_s.real + local[1, node, f] * by_u.real
                    current[p, node, own + f] = local[0, node, f] * by_s.imag + local[1, node, f] * by_u.imag
    return Nodes(u, middle, slope, angle, point, area, current, local[2])
