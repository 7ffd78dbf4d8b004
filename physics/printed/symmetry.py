"""The symmetries of the rings, by which the integrals of one pair of pieces serve up to four.

The mirror along the split's axis maps each ring onto itself, and runs through its pieces backward. Half a
turn about x, with the faces swapped, maps a broadside ring onto its twin. The wire is left out: it has few
pieces, and lies off centre beside broadside rings.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Floats, Integers, jit
from .basis import RISING, Pieces
from .geometry import BC_SRR, Design
from .mesh import WIRE
from .quadrature import Rules


class Symmetries(NamedTuple):
    """By symmetry, the identity first: the image of each piece, and of each of its local functions."""

    piece: Integers
    function: Integers
    sign: Floats  # by local function
    flips_z: Integers


@jit
def _reversed(rules: Rules, pieces: Pieces, local: int) -> tuple[int, float]:
    """What a local function becomes when s is reversed: which one, and its sign."""
    if local == pieces.function.shape[1] - 1:  # the uniform current
        return local, -1.0
    if rules.along < local < pieces.charged:  # a current across, with the charge P_n
        return local, -1.0 if (local - rules.along - 1) % rules.along & 1 else 1.0
    shape = (local - pieces.charged) % (rules.along + 1) if local >= pieces.charged else local
    if shape <= RISING:  # the two half hats swap
        return local + 1 - 2 * shape, -1.0
    return local, -1.0 if (shape - 1) & 1 else 1.0


@jit
def symmetries(design: Design, rules: Rules, pieces: Pieces) -> Symmetries:
    count, own = pieces.function.shape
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
            metal = sizes[ring] - 1 if design.bridged else sizes[ring]
            place = metal - 1 - place if mirror and place < metal else place
            image[g, p] = p if ring == WIRE else place + each * (ring ^ turn)
        for f in range(own):
            local = f
            if mirror:
                local, sign[g, f] = _reversed(rules, pieces, f)
            for p in range(count):
                index[g, p, f] = pieces.function[image[g, p], local]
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
        if (one, other) == (first, second):
            same += 1
    return same
