"""Many printed designs at once: SI arrays in, SI arrays out.

The near part is kept from one point to the next while the geometry stays the same, so further wavenumbers,
capacitors and loss inputs cost only the search for modes.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..constants import C0, EPS0, MU0
from ..numerics.compiled import Floats, flatten, records
from ..numerics.lapack import one_blas_thread
from .cell import bare_board, make_cell
from .geometry import AXIAL_GUIDE, LENGTHS, Design, has_stop_band, in_periods
from .kernels import Passband, lowest_band, modes_along
from .near import Cell
from .oblique import Phases, oblique_modes
from .rules import rules_for

_NO_PHASE = 1e-9  # rad: the rounding of the greatest phase that the limits allow
_NUMBERS = ("eps", *LENGTHS)
_FREQUENCIES = Passband._fields.index("least_attenuation")


class Method(NamedTuple):
    """Ways to check the solver against itself: finer rules, and the whole basis in place of a reduced one."""

    extra: int = 0
    reduced: bool = True


def _cell(design: Design, method: Method, all_waves: bool, cells_apart: bool = False) -> Cell:
    return make_cell(design, rules_for(design, method.extra, method.reduced, all_waves, cells_apart))


def _without_rings(cell: Cell, method: Method) -> Cell:
    """The cell whose lowest mode is the cut-off."""
    if cell.design.wire:
        return _cell(cell.design._replace(rings=False), method, all_waves=False)
    return bare_board(cell)


def _shape(design: Design, *others: ArrayLike) -> tuple[int, ...]:
    return np.broadcast_shapes(*(np.shape(item) for item in (*design, *others)))


def _geometries(design: Design, shape: tuple[int, ...]) -> Iterator[tuple[Design, int, int]]:
    """Each run of points with one geometry: its design in units of c, and its start and stop in C order."""
    numbers = np.stack([np.broadcast_to(getattr(design, name), shape).ravel() for name in _NUMBERS], axis=1)
    changes = np.flatnonzero((numbers[1:] != numbers[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([0, *changes.tolist(), len(numbers)] if len(numbers) else []):
        one: dict[str, Any] = dict(zip(_NUMBERS, numbers[start].tolist(), strict=True))
        yield in_periods(design._replace(**one)), start, stop


def passband(
    design: Design,
    capacitance: ArrayLike,
    tangent: ArrayLike = 0.0,
    conductivity: ArrayLike = np.inf,
    roughness: ArrayLike = 0.0,
    capacitor_resistance: ArrayLike = 0.0,
    max_attenuation: ArrayLike = np.nan,
    method: Method = Method(),  # noqa: B008
) -> Passband:
    """The lowest band of each design, in Hz. Without ``max_attenuation`` there is no usable band."""
    c: Any = np.broadcast_to(design.c, _shape(design))
    shape, points = records(
        lumped=EPS0 * c / capacitance,
        tangent=tangent,
        conductance=conductivity * (MU0 * C0 * c),
        roughness=roughness / c,
        resistance=np.divide(capacitor_resistance, MU0 * C0),
        max_attenuation=max_attenuation,
    )
    table = np.full((len(Passband._fields), len(points)), np.nan)
    rows = Passband(*table)
    with one_blas_thread():
        for one, start, stop in _geometries(design, shape):
            cell = _cell(one, method, all_waves=False)
            bare = cell if has_stop_band(one) else _without_rings(cell, method)
            lowest_band(cell, bare, points, start, stop, rows)
            del cell, bare  # so that the next cell gets their memory, and no fresh pages
    found = table.reshape(len(table), *shape)
    return Passband(*(found[:_FREQUENCIES] * (C0 / (2 * np.pi * c))), *found[_FREQUENCIES:])


def _in_zone(phase: Floats) -> Floats:
    """The same phase from -pi to pi. What rounding leaves of a whole number of turns is 0."""
    folded = np.where(np.abs(phase) > np.pi, np.angle(np.exp(1j * phase)), phase)
    return np.where(np.abs(folded) < _NO_PHASE, 0.0, folded)


def bands(
    design: Design,
    capacitance: ArrayLike,
    wave_vector: tuple[ArrayLike, ArrayLike, ArrayLike],
    count: int,
    method: Method = Method(),  # noqa: B008
) -> Floats:
    """The lowest frequencies in Hz, along a last axis.

    The wave vector is in rad/m. Its last part lies along the wave; only a lattice may have the others.
    """
    c: Any = np.broadcast_to(design.c, _shape(design))
    periods: Any = (design.a, design.b, design.a if design.setting == AXIAL_GUIDE else c)
    phases = (q * period for q, period in zip(wave_vector, periods, strict=True))
    shape, (lumped, x, y, along) = flatten(EPS0 * c / capacitance, *phases)
    x, y, z = _in_zone(x), _in_zone(y), _in_zone(along)
    is_oblique = (x != 0.0) | (y != 0.0)
    out = np.empty((len(along), count))
    with one_blas_thread():
        for one, start, stop in _geometries(design, shape):
            points = np.arange(start, stop)
            straight, oblique = points[~is_oblique[points]], points[is_oblique[points]]
            if len(straight):
                cell = _cell(one, method, all_waves=True)
                out[straight] = modes_along(cell, lumped[straight], along[straight], count)
            if len(oblique):
                cell = _cell(one, method, all_waves=True, cells_apart=True)
                for n in oblique:
                    out[n] = oblique_modes(cell, lumped[n], Phases(x[n], y[n], z[n]), count)
    return out.reshape(*shape, count) * np.expand_dims(C0 / (2 * np.pi * c), -1)
