"""Writes `.coefficients` from `.ritz`: ``python -m metasweep.physics.wires.tabulate``, in under a minute."""

import textwrap
from pathlib import Path

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics.compiled import Floats
from . import ritz, series

_UNIT = 1e-10
_MODULE = '''"""Chebyshev coefficients for `.series`. This file is written by `.tabulate`.

They are whole multiples of UNIT. A semicolon starts the next order in the radius; within one, the order in
the aspect rises, and the trailing coefficients that do not exceed UNIT are left out.
"""

UNIT = {unit}

HEXAGONAL = """
{hexagonal}
"""

RECTANGULAR = """
{rectangular}
"""
'''


def fit(radii: int, aspects: int) -> tuple[Floats, Floats]:
    """The hexagonal and the rectangular series that interpolate the solver on so many Chebyshev points."""
    x, y = chebyshev.chebpts1(radii), chebyshev.chebpts1(aspects)
    radius, aspect = series.radius_at(x), series.aspect_at(y)
    hexagonal = np.pi / np.array([[ritz.hexagonal(r)] for r in radius])
    rectangular = np.pi / aspect / np.array([ritz.rectangular(r, aspect) for r in radius])
    in_radius = chebyshev.chebfit(x, rectangular, radii - 1)
    in_both = np.asarray(chebyshev.chebfit(y, in_radius.T, aspects - 1), float).T
    return chebyshev.chebfit(x, hexagonal, radii - 1), in_both


def _text(table: Floats) -> str:
    rows = []
    for row in np.rint(table / _UNIT).astype(int):
        kept = 1 + max(np.flatnonzero(abs(row) > 1), default=0)
        rows.append(" ".join(map(str, row[:kept])))
    return textwrap.fill("; ".join(rows), 110, break_on_hyphens=False)


if __name__ == "__main__":
    hexagonal, rectangular = map(_text, fit(60, 52))
    module = _MODULE.format(unit=_UNIT, hexagonal=hexagonal, rectangular=rectangular)
    Path(__file__).with_name("coefficients.py").write_text(module)
