"""Where the slab's modes start, and the band in which a bed of pins has none."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..constants import C0
from ..numerics.compiled import Booleans, Floats, Integers, Records, jit, kernel
from .modes import FAILED, OVERMODED, RESONANT, SOLVED, extent
from .search import FINE, Line, failed, keep_least, probe, workspace, zeros
from .structure import LOCAL, TE, THEORIES, Slab, design, has_pins, polarizations, tabulate, variable

#: x on the light line. At 0 itself, the plane wave that grazes flat wires in air would be a zero everywhere.
_LIGHT_LINE = 1e-60
_HIGHEST = 1e15
_SLOWEST = 1e7  # a cap on n beyond this moves no band edge
_INSIDE = 1e-7  # how far inside its edges a stop band is shown to be empty
_FAR_INSIDE = 0.05  # for very dense wires, whose branch turns back by next to nothing
_MOST_MOVES = 50
_PAIR: Any = np.int64(2)  # the modes that place a move; a plain 2 would compile the search again
_ROUGH = 1e-10  # their precision, since only a point between them is needed


class Cutoffs(NamedTuple):
    cutoff: Floats
    stop_lower: Floats
    stop_upper: Floats
    overmoded: Booleans
    search_failed: Booleans


def slab_cutoffs(
    thickness: Floats,
    kp: Floats,
    eps_host: Floats,
    theta: Floats,
    phi: Floats,
    theory: str,
    cover_gap: Floats | None,
    max_slow_wave_factor: Floats | None,
    max_modes: int,
) -> Cutoffs:
    """The lowest frequencies, in Hz, at which a mode has n = 1 (n = 0 under a cover), and the stop band.

    A mode that lasts down to zero frequency has the cut-off 0. The arguments are `.modes.slab_modes`'s.
    """
    cap = math.inf if max_slow_wave_factor is None else max_slow_wave_factor
    hertz = C0 / (math.tau * thickness)
    shape, table, (hertz, cap) = tabulate(thickness, kp, eps_host, theta, phi, cover_gap, hertz, cap)
    cutoff = np.full((len(table), max(max_modes, 2)), math.nan)  # the stop band needs the second
    band = np.full((len(table), 2), math.nan)
    outcome = np.zeros(len(table), np.int64)
    _solve(table, THEORIES.index(theory), cap, cutoff, band, outcome)
    lower, upper = (band.T * hertz).reshape(2, *shape)
    cutoff = (cutoff[:, :max_modes] * hertz[:, None]).reshape(*shape, max_modes)
    outcome = outcome.reshape(shape)
    return Cutoffs(cutoff, lower, upper, outcome == OVERMODED, outcome == FAILED)


@kernel
def _solve(table: Floats, theory: int, cap: Floats, cutoff: Floats, band: Floats, outcome: Integers) -> None:
    samples = workspace()
    for i in range(len(table)):
        slab, row = design(table, i, theory), cutoff[i]
        if not _cutoffs(slab, cap[i], row, samples):
            outcome[i] = FAILED
        elif has_pins(slab):
            second = row[0] if row[0] > 0.0 else row[1]
            band[i, 0], band[i, 1], outcome[i] = _stop_band(slab, cap[i], second, samples)


@jit
def _static(slab: Slab) -> float:
    """A d far below every cut-off but 0."""
    sparse = 1.0 if has_pins(slab) or slab.uz == 0.0 else min(slab.density, 1.0)
    return (1e-2 * slab.uz if slab.uz > 0.0 else 1e-5) * sparse / (slab.e * (1.0 + slab.gap))


@jit
def _cutoffs(slab: Slab, cap: float, row: Floats, samples: Records) -> bool:
    """Fill a row with the lowest cut-offs as values of d, and tell whether the search succeeded."""
    lo, ceiling = _static(slab), _HIGHEST
    piles_up = slab.theory == LOCAL and slab.uz > 0.0
    if piles_up:  # endlessly many modes start below, or at, the frequency at which eps_zz = 0
        ceiling = slab.density * slab.uz / math.sqrt(slab.e)
    first, stop = polarizations(slab)
    for polarization in range(first, stop):
        line = Line(slab, polarization, True, _LIGHT_LINE)
        static = probe(line, lo)[1]
        if cap < math.inf and (slab.uz == 0.0 or slab.gap > 0.0):
            x = max(variable(slab, min(cap, _SLOWEST)), _LIGHT_LINE)
            static -= max(probe(Line(slab, polarization, True, x), lo)[1], 0.0 if piles_up else -math.inf)
        if not math.isfinite(static):
            return False
        for _ in range(int(min(static, len(row)))):
            keep_least(row, 0.0)
        if slab.e == 1.0 and slab.gap == 0.0 and (polarization == TE or not (has_pins(slab) or piles_up)):
            continue  # air guides nothing
        hi = ceiling * (1.0 - 1e-9) if math.isnan(row[-1]) else row[-1]
        roots = zeros(line, lo, hi, hi, 0.0, len(row) - int(min(max(static, 0.0), len(row))), FINE, samples)
        if failed(roots):
            return False
        for d in roots:
            keep_least(row, d)
    while piles_up and math.isnan(row[-1]):
        keep_least(row, ceiling)
    return True


@jit
def _stop_band(slab: Slab, cap: float, second: float, samples: Records) -> tuple[float, float, int]:
    """The top of the lowest branch and the bottom of the next, as d, or NaN if they overlap; the outcome.

    The first guesses are the wires' quarter-wave resonance (or where n reaches the cap) and the second
    cut-off. They stand if there is no mode just inside them. Otherwise a branch turns back, and the edge
    moves to that branch's frequency between the two modes, which converges quadratically on the turn.
    TE modes of vertical wires never turn back, so their cut-off is all that matters of them.
    """
    polarization, lo = polarizations(slab)[0], _static(slab)
    lower, upper = 0.5 * math.pi * slab.uz / math.sqrt(slab.e), second
    if cap < _SLOWEST:
        line = Line(slab, polarization, True, variable(slab, cap))
        roots = zeros(line, lo, upper, upper, 0.0, len(samples), FINE, samples)
        if probe(line, lo)[1] > 0.0:
            lower = 0.0
        elif len(roots) == 0 or failed(roots):
            return math.nan, math.nan, FAILED if failed(roots) else SOLVED
        else:
            lower = roots[0]

    at_lower, inside = True, _INSIDE
    for _ in range(_MOST_MOVES):
        inner_lower, inner_upper = max(lower * (1.0 + inside), lo), upper * (1.0 - inside)
        if not inner_lower < inner_upper:
            return math.nan, math.nan, SOLVED
        line = Line(slab, polarization, False, inner_lower if at_lower else inner_upper)
        start, hi, reach, last, outcome = extent(line, cap)
        if outcome == RESONANT and inside < _FAR_INSIDE:
            inside *= 4.0
            continue
        if outcome != SOLVED:
            return math.nan, math.nan, OVERMODED if outcome == OVERMODED else FAILED
        modes = zeros(line, start, hi, reach, last, _PAIR, _ROUGH, samples)
        if failed(modes):
            break
        if len(modes) == 0:
            if not at_lower:
                return lower, upper, SOLVED
            at_lower, inside = False, _INSIDE
            continue

        # The count is 1 at the light line, so the first mode opens a stretch that another branch covers.
        end = min(modes[1] if len(modes) > 1 else hi, 2.5 * modes[0] + 2.0)
        x = math.sqrt((modes[0] + 0.5) * (end + 0.5)) - 0.5
        if (probe(line, x)[1] < 1.0) != at_lower:
            return math.nan, math.nan, SOLVED
        line = Line(slab, polarization, True, x)
        roots = zeros(line, inner_lower, inner_upper, inner_upper, 0.0, len(samples), FINE, samples)
        if len(roots) == 0 or failed(roots):
            return math.nan, math.nan, FAILED if failed(roots) else SOLVED
        lower, upper = (roots[0], upper) if at_lower else (lower, roots[-1])
    return math.nan, math.nan, FAILED
