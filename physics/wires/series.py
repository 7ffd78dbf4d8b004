"""The full-wave plasma wavenumber as a Chebyshev series, within 2e-8 of `.ritz`.

Lengths are in units of the distance between nearest wires. The series give pi/(kp aspect), which tends to 1
in a long cell, for every aspect and for radii from `THINNEST` to touching wires.
"""

import numpy as np
from scipy import special

from ..numerics.compiled import REORDER, Floats, flatten, kernel
from . import coefficients

#: Below this radius the thin-wire lattice equation is right to 1e-9, and is solved instead.
THINNEST = 1e-4

# The series run over ln(r) + _STRETCH r: logarithmic for thin wires, linear for thick ones.
_STRETCH = 16.0
_LOW, _HIGH = (np.log(radius) + _STRETCH * radius for radius in (THINNEST, 0.5))


def _parse(text: str) -> Floats:
    rows = [np.array(row.split(), float) for row in text.split(";")]
    width = max(map(len, rows))
    return coefficients.UNIT * np.array([np.pad(row, (0, width - len(row))) for row in rows])


_HEXAGONAL, _RECTANGULAR = _parse(coefficients.HEXAGONAL), _parse(coefficients.RECTANGULAR)


def radius_at(x: Floats) -> Floats:
    """The radius at which the series' first variable is x, in [-1, 1]."""
    return special.lambertw(_STRETCH * np.exp(_LOW + (x + 1.0) / 2.0 * (_HIGH - _LOW))).real / _STRETCH


def aspect_at(y: Floats) -> Floats:
    """The aspect at which the series' second variable is y, in [-1, 1]."""
    return 2.0 / (y + 1.0)


def interpolate(hexagonal: bool, radius: Floats, aspect: Floats) -> Floats:
    """kp for THINNEST <= radius <= 1/2 and aspect >= 1, which broadcast. A hexagonal cell has aspect 1."""
    x = 2.0 * (np.log(radius) + _STRETCH * radius - _LOW) / (_HIGH - _LOW) - 1.0
    shape, (x, y) = flatten(x, 2.0 / aspect - 1.0)
    return np.pi / aspect / _chebyshev(_HEXAGONAL if hexagonal else _RECTANGULAR, x, y).reshape(shape)


@kernel(fastmath=REORDER)
def _chebyshev(table: Floats, x: Floats, y: Floats) -> Floats:
    """numpy's ``chebval2d``, which would hold a row of the table for every point in memory at once."""
    values, in_y = np.zeros(x.size), np.empty(table.shape[1])
    for point in range(x.size):
        before, term = y[point], 1.0
        for j in range(in_y.size):
            in_y[j], before, term = term, term, 2.0 * y[point] * term - before
        before, term = x[point], 1.0
        for i in range(len(table)):
            row = 0.0
            for j in range(in_y.size):
                row += table[i, j] * in_y[j]
            values[point] += row * term
            before, term = term, 2.0 * x[point] * term - before
    return values
