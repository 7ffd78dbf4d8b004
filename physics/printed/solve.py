"""Many printed designs at once: SI arrays in, SI arrays out.

The near part is kept from one point to the next while the geometry stays the same, so further wavenumbers,
capacitors and loss inputs cost only the search for modes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..constants import C0, EPS0, MU0
from ..numerics.compiled import Floats, Records, as_bool, as_int, jit, kernel, records
from ..numerics.lapack import one_blas_thread
from ..numerics.zone import fold
from .band import (
    DAMPING,
    IN_BOARD,
    ON_METAL,
    SLOPE,
    Loss,
    S,
    U,
    band_edges,
    first_guess,
    space_for,
    trace_band,
)
from .geometry import AXIAL_GUIDE, LATTICE, Design
from .harmonics import make_wave, plane_waves
from .loss import Metal, usable_band
from .modes import FINE, ROUGH, find_mode
from .near import Cell, make_cell
from .rules import NO_BOARD, rules_for

_LONG_WAVE = 1e-3  # rad a period. Below it a lattice's plane waves are scaled, as rounding hides their k


class Method(NamedTuple):
    """Ways to check the solver against itself: finer rules, and the whole basis in place of a reduced one."""

    extra: int = 0
    reduced: bool = True


class Passband(NamedTuple):
    """Frequencies in Hz. ``second`` is the lowest above the first band, in a lattice without a wire.

    ``lower`` is infinite where the rules do not resolve the metal, and ``upper`` is NaN if a search failed.
    """

    lower: Floats
    upper: Floats
    falling_lower: Floats
    falling_upper: Floats
    second: Floats
    cutoff: Floats
    usable_lower: Floats
    usable_upper: Floats
    least_attenuation: Floats
    damping: Floats  # 1/Q at the edge of the zone
    board_filling: Floats  # likewise
    on_metal: Floats  # the lesser of the two ends; see `.modes.Energy`


_FREQUENCIES = Passband._fields.index("least_attenuation")
_RESULTS = len(Passband._fields)


def _points(design: Design, **others: ArrayLike) -> tuple[tuple[int, ...], Records]:
    """A record for each point, in units of c. The design's lengths are arrays here."""
    fields: dict[str, Any] = design._asdict()
    for name in ("a", "b", "c", "thickness", "size", "width", "gap", "split", "wire"):
        fields[name] = fields[name] / design.c
    fields["thickness"] = np.maximum(fields["thickness"], NO_BOARD)
    inputs = {
        "lumped": 0.0,
        "phase": 0.0,
        "tangent": 0.0,
        "conductance": np.inf,
        "metal": 0.0,
        "most": np.nan,
    }
    return records(**fields, **(inputs | others))


@jit
def _design(p: Any) -> Design:
    kind = (int(p.setting), int(p.ring), bool(p.square), bool(p.split_on_z), bool(p.bridged))
    return Design(*kind, p.a, p.b, p.c, p.eps, p.thickness, p.size, p.width, p.gap, p.split, p.wire)


@jit(inline="always")
def _cell(design: Design, method: Method, rings: bool, all_waves: bool) -> Cell:
    return make_cell(design, rules_for(design, method.extra, method.reduced, all_waves), rings)


@jit(inline="always")
def _lowest_modes(cell: Cell, lumped: float, phase: float, out: Floats) -> None:
    """Fill ``out`` with the k of the lowest modes above zero: NaN if lost, infinite if unresolved."""
    space, sound = space_for(cell, lumped, np.full(1, phase), len(out))
    wave, k = make_wave(cell, space, phase), first_guess(cell)
    for n in range(len(out)):
        number = n + 1
        out[n] = find_mode(cell.design, space, wave, number, k, FINE).k if sound else math.inf
        k = out[n] * (1.0 + ROUGH)


@kernel
def _passbands(points: Records, method: Method, out: Floats) -> None:
    phases, cutoff, two = np.array([math.pi, 0.5 * math.pi, 0.0]), np.empty(1), np.empty(2)
    start = 0
    while start < len(points):
        design = _design(points[start])
        cell, open_lattice = (
            _cell(design, method, as_bool(True), as_bool(False)),
            design.setting == LATTICE and not design.wire,
        )
        cutoff[0] = math.nan
        if not open_lattice:
            _lowest_modes(_cell(design, method, as_bool(False), as_bool(False)), 0.0, 0.0, cutoff)
        while start < len(points) and _design(points[start]) == design:
            point, row = points[start], out[start]
            start += 1
            space, sound = space_for(cell, point.lumped, phases, as_int(1))
            if not sound:
                row[0] = math.inf
                continue
            loss = Loss(
                point.most > 0.0 and not open_lattice, point.tangent, Metal(point.conductance, point.metal)
            )
            table, centre = trace_band(cell, space, loss)
            second = least = usable_lower = usable_upper = math.nan
            if open_lattice:  # band 2 is lowest at q = 0, unless the lattice itself reflects first
                edge = make_wave(cell, space, math.pi)
                two[1] = find_mode(cell.design, space, edge, as_int(2), math.sqrt(centre), FINE).k
                if two[1] ** 2 < 1.2 * centre:  # these currents were chosen for the first band alone
                    _lowest_modes(cell, point.lumped, math.pi, two)
                second = min(two[1] ** 2, centre)
            if loss.wanted:
                least, usable_lower, usable_upper = usable_band(
                    table[U], table[S], table[SLOPE], table[DAMPING], point.most
                )
            for n, s in enumerate(
                (*band_edges(table[S]), second, cutoff[0] ** 2, usable_lower, usable_upper)
            ):
                row[n] = math.sqrt(s)
            ends = table[ON_METAL, -1] if open_lattice else min(table[ON_METAL, 0], table[ON_METAL, -1])
            for n, value in enumerate((least, table[DAMPING, -1], table[IN_BOARD, -1], ends)):
                row[_FREQUENCIES + n] = value


def passband(
    design: Design,
    capacitance: ArrayLike,
    tangent: ArrayLike = 0.0,
    conductivity: ArrayLike = np.inf,
    metal_thickness: ArrayLike = 0.0,
    max_attenuation: ArrayLike = np.nan,
    method: Method = Method(),  # noqa: B008
) -> Passband:
    """The lowest band of each design. Without ``max_attenuation`` there is no usable band."""
    c: Any = design.c
    loss = {"tangent": tangent, "conductance": conductivity * (MU0 * C0 * c), "metal": metal_thickness / c}
    shape, points = _points(design, lumped=EPS0 * c / capacitance, most=max_attenuation, **loss)
    out = np.full((len(points), _RESULTS), np.nan)
    with one_blas_thread():
        _passbands(points, method, out)
    found = np.moveaxis(out.reshape(*shape, _RESULTS), -1, 0)
    return Passband(*(found[:_FREQUENCIES] * (C0 / (2 * np.pi * c))), *found[_FREQUENCIES:])


@kernel
def _bands(points: Records, method: Method, out: Floats) -> None:
    start = 0
    while start < len(points):
        design = _design(points[start])
        cell = _cell(design, method, as_bool(True), as_bool(True))
        still = plane_waves(cell)
        while start < len(points) and _design(points[start]) == design:
            phase, row = fold(points[start].phase, math.pi), out[start]
            if still and phase < _LONG_WAVE:
                _lowest_modes(cell, points[start].lumped, _LONG_WAVE, row)
                for n in range(min(still, len(row))):
                    row[n] *= phase / _LONG_WAVE
            else:
                _lowest_modes(cell, points[start].lumped, phase, row)
            start += 1


def bands(
    design: Design,
    capacitance: ArrayLike,
    q: ArrayLike,
    count: int,
    method: Method = Method(),  # noqa: B008
) -> Floats:
    """The lowest frequencies in Hz, along a last axis, at the wavenumber q in rad/m."""
    c: Any = design.c
    period: Any = design.a if design.setting == AXIAL_GUIDE else c
    shape, points = _points(design, lumped=EPS0 * c / capacitance, phase=q * period)
    out = np.empty((len(points), count))
    with one_blas_thread():
        _bands(points, method, out)
    return out.reshape(*shape, count) * np.expand_dims(C0 / (2 * np.pi * c), -1)
