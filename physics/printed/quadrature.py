"""Gauss's rules, and the record of how finely a design is solved. `.rules` makes that choice."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

MOST_NODES = 24
ALL_CUTS = 99  # more than any grading has room for


def _gauss_rules() -> np.ndarray:
    rules = np.zeros((MOST_NODES + 1, 2, MOST_NODES))
    for n in range(1, MOST_NODES + 1):
        rules[n, :, :n] = legendre.leggauss(n)
    return rules


#: ``GAUSS[n, 0]`` has the nodes of the n-point rule on (-1, 1), and ``GAUSS[n, 1]`` its weights.
GAUSS = _gauss_rules()


class Rules(NamedTuple):
    along: int  # Legendre polynomials of charge along a piece
    across: int  # Chebyshev profiles across a strip
    wall_profiles: int  # further ones, of charge alone, for the side walls of thick metal; see `.basis`
    nodes: int  # Gauss nodes along a piece
    inner: int  # Gauss nodes of a nearly singular integral
    fine: int  # filaments, between pieces that are close. Each of the wall profiles has brought one
    coarse: int  # and for all else
    crossings: bool  # strips are cut where the wire passes behind them
    tip: float  # the length of the piece at a lip
    lip_cuts: int  # the most cuts near a lip, each five times as far from it as the one before
    graded: bool  # pieces also shorten toward the far side, where the other ring has its lips
    longest: float  # of the pieces
    sigma: float  # the length at which the fields are split into a near part and harmonics
    reach: float  # the greatest wavenumber of a harmonic
    shapes: int  # trial currents on each strip that start the reduced basis; 0 keeps the whole basis
    all_waves: bool  # else a lattice lacks the plane wave with E across the boards; see `.layers`
    cells_apart: bool  # a lattice's neighbours along y are kept apart, for a wave that has a phase along y
