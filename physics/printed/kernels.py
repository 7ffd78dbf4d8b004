"""What Python calls to search one cell for its modes. Lengths are in units of c, and results are k."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats, Records, as_int, jit, kernel
from ..numerics.zone import fold
from .band import Loss, band_edges, first_guess, ripple_may_fall, slopes, smooth, space_for, trace_band
from .geometry import Design, has_stop_band
from .harmonics import Space, Wave, make_wave, plane_waves
from .loss import Metal, usable_band
from .modes import JUST_ABOVE, find_mode, induced_fields
from .near import Cell

#: In radians a period. Below it the plane waves are scaled, as rounding hides their k.
LONG_WAVE = 1e-3


class Passband(NamedTuple):
    """The lowest band, a row for each result. ``second`` is the lowest frequency above a stop band.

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
    least_attenuation: Floats  # the first that is no frequency
    damping: Floats  # 1/Q at the edge of the zone
    board_filling: Floats  # likewise
    on_metal: Floats  # the lesser of the two ends; see `.modes.Energy`


@jit
def _lowest_modes(cell: Cell, lumped: float, phase: float, out: Floats) -> None:
    """Fill ``out`` with the k of the lowest modes above zero: NaN if lost, infinite if unresolved."""
    space, sound = space_for(cell, lumped, np.full(1, phase), len(out))
    wave, k = make_wave(cell, space, phase), first_guess(cell.design)
    for n in range(len(out)):
        out[n] = find_mode(cell.design, wave, n + 1, k).k if sound else math.inf
        k = out[n] * JUST_ABOVE


@jit(inline="always")
def _second_band(cell: Cell, space: Space, lumped: float, centre: float) -> float:
    """The least k^2 of band 2. That is its value at q = 0, unless the lattice itself reflects first."""
    two = np.empty(2)
    two[1] = find_mode(cell.design, make_wave(cell, space, math.pi), as_int(2), math.sqrt(centre)).k
    if two[1] ** 2 < 1.2 * centre:  # these currents were chosen for the first band alone
        _lowest_modes(cell, lumped, math.pi, two)
    return float(min(two[1] ** 2, centre))


@kernel
def lowest_band(
    cell: Cell, without_rings: Cell, points: Records, start: int, stop: int, out: Passband
) -> None:
    """Fill in that range of the points, which differ in their capacitors and their loss alone."""
    phases, stops = np.array([math.pi, 0.5 * math.pi, 0.0]), has_stop_band(cell.design)
    cutoff = np.full(1, math.nan)
    if not stops:
        _lowest_modes(without_rings, 0.0, 0.0, cutoff)
    for n in range(start, stop):
        point = points[n]
        space, sound = space_for(cell, point.lumped, phases, as_int(1))
        if not sound:
            out.lower[n] = math.inf
            continue
        metal = Metal(point.conductance, point.roughness)
        loss = Loss(point.max_attenuation > 0.0 and not stops, point.tangent, metal, point.resistance)
        band, centre = trace_band(cell, space, loss)
        lower, upper, falling_lower, falling_upper = band_edges(band.s)
        doubtful = ripple_may_fall(cell, band, len(band.s))
        if doubtful or loss.wanted:
            smooth(band)
        if doubtful and math.isnan(band_edges(band.s)[2]):
            falling_lower = falling_upper = math.nan
        out.lower[n], out.upper[n] = math.sqrt(lower), math.sqrt(upper)
        out.falling_lower[n], out.falling_upper[n] = math.sqrt(falling_lower), math.sqrt(falling_upper)
        out.cutoff[n], out.damping[n], out.board_filling[n] = cutoff[0], band.damping[-1], band.in_board[-1]
        if stops:
            out.second[n] = math.sqrt(_second_band(cell, space, point.lumped, centre))
            out.on_metal[n] = band.on_metal[-1]
        else:
            out.on_metal[n] = min(band.on_metal[0], band.on_metal[-1])
        if loss.wanted:
            slope = slopes(band)
            least, lower, upper = usable_band(band.u, band.s, slope, band.damping, point.max_attenuation)
            out.least_attenuation[n] = least
            out.usable_lower[n], out.usable_upper[n] = math.sqrt(lower), math.sqrt(upper)


@kernel
def modes_along(cell: Cell, lumped: Floats, phases: Floats, count: int) -> Floats:
    """So many lowest modes, for each capacitor and phase along the wave."""
    still, out = plane_waves(cell.design, cell.rules), np.empty((len(phases), count))
    for i in range(len(phases)):
        phase, row = fold(phases[i], math.pi), out[i]
        if still and phase < LONG_WAVE:
            _lowest_modes(cell, lumped[i], LONG_WAVE, row)
            for n in range(min(still, count)):
                row[n] *= phase / LONG_WAVE
        else:
            _lowest_modes(cell, lumped[i], phase, row)
    return out


@kernel
def modes_of(design: Design, wave: Wave, count: int) -> tuple[Floats, Complexes, Complexes]:
    """So many lowest modes of a wave: their k, and rows of their currents and of `.modes.induced_fields`."""
    (rows, size), k, guess = wave.amplitudes.shape, np.empty(count), first_guess(design)
    vectors, fields = np.zeros((count, size), np.complex128), np.zeros((count, rows), np.complex128)
    for n in range(count):
        mode = find_mode(design, wave, n + 1, guess)
        k[n], guess = mode.k, mode.k * JUST_ABOVE
        if not mode.bare:
            induced = induced_fields(design, wave, mode.k, mode.vector)
            for i in range(size):
                vectors[n, i] = mode.vector[i]
            for i in range(rows):
                fields[n, i] = induced[i]
    return k, vectors, fields
