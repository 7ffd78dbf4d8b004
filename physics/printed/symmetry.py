"""The symmetries of the rings, by which the integrals of one pair of pieces serve up to four.

The mirror along the split's axis maps each ring onto itself, and runs through its pieces backward. Half a
turn about x, with the faces swapped, maps a broadside ring onto its twin. The wire is left out: it has few
pieces, and lies off centre beside broadside rings.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, Integers, jit
from .basis import Pieces, charged_count
from .geometry import BC_SRR, Design
from .mesh import WIRE
from .rules import Rules


class Symmetries(NamedTuple):
    """By symmetry, the identity first: the image of each piece, and of each of its local functions."""

    piece: Integers
    function: Integers
    sign: Floats  # by local function
    flips_z: Integers


@jit
def symmetries(design: Design, rules: Rules, pieces: Pieces) -> Symmetries:
    (count, own), charged = pieces.function.shape, charged_count(rules)
    sizes = np.zeros(WIRE + 1, np.int64)
    for p in range(count):
        sizes[pieces.strip[p]] += 1
    each, total = sizes[0], 4 if design.ring == BC_SRR else 2
    image, index = np.zeros((total, count), np.int64), np.empty((total, count, own), np.int64)
    sign, flips_z = np.ones((total, own)), np.empty(total, np.int64)
    for g in range(total):
        mirror, turn = g & 1, g >> 1
        flips_z[g] = (mirror and not design.split_on_z) != turn
        for p in range(count):
            ring, place = pieces.strip[p], p - each * pieces.strip[p]
            metal = sizes[ring] - design.bridged
            place = metal - 1 - place if mirror and place < metal else place
            image[g, p] = p if ring == WIRE else place + each * (ring ^ turn)
        for f in range(own):
            # Reversing s swaps the two hats, and gives a charge P_n the sign (-1)^n.
            shape = (f - charged) % (rules.along + 1) if f >= charged else f
            across = rules.along < f < charged
            hat = not across and shape < 2 and f < own - 1
            n = (f - rules.along - 1) % rules.along if across else shape - 1
            if mirror and (hat or f == own - 1 or n & 1):
                sign[g, f] = -1.0
            for p in range(count):
                index[g, p, f] = pieces.function[image[g, p], f + (1 - 2 * shape) * (mirror and hat)]
    return Symmetries(image, index, sign, flips_z)


@jit(_nrt=False)
def copies(found: Symmetries, first: int, second: int, shift: int) -> int:
    """How many symmetries leave a pair of ring pieces as it is, or 0 if another pair stands for it.

    A source one period ahead is, after a flip of z, one behind: the same as the pair the other way round.
    """
    same = 0
    for g in range(len(found.piece)):
        one, other = found.piece[g, first], found.piece[g, second]
        if found.flips_z[g] if shift else one > other:
            one, other = other, one
        if (one, other) < (first, second):
            return 0
        same += (one, other) == (first, second)
    return same
