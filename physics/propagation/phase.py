"""The complex phase q c of a Bloch wave across one cell, from a root cos(q c) of its dispersion equation."""

import cmath
import math

from ..numerics.compiled import jit

#: Decibels in a neper.
DECIBELS = 20 / math.log(10)


@jit
def is_real(offset: complex, lossy: bool, scale: float) -> bool:
    """Whether rounding hides the imaginary part of a root, whose size is about ``scale``."""
    return abs(offset.imag) <= (1e-14 if lossy else 1e-9) * scale


@jit
def signed_phase(offset: complex, forward: bool) -> complex:
    """q c with Im q <= 0, from offset = cos(q c) - 1, in which a long wave keeps its digits.

    That is the wave that decays and carries power toward +z. With loss it is forward, Re q > 0, if the offset
    has a positive imaginary part. Without loss the caller takes the limit of small loss.
    """
    half = cmath.asin(cmath.sqrt(-0.5 * offset))
    turn = 2.0 * abs(half.real)
    return complex(turn if forward else 0.0 - turn, 0.0 - 2.0 * abs(half.imag))
