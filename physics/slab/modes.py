"""The real modes of the slab at one frequency."""

import math
from typing import NamedTuple

import numpy as np

from ..constants import C0
from ..numerics.compiled import Booleans, Floats, Integers, jit, kernel
from .closed_forms import antinodes
from .search import FINE, MOST_SAMPLES, Line, failed, keep_least, turn, workspace, zeros
from .structure import (
    LOCAL,
    NONLOCAL,
    TE,
    THEORIES,
    design,
    has_pins,
    is_tilted,
    layer,
    polarizations,
    squares,
    tabulate,
    variable,
)

SOLVED, OVERMODED, RESONANT, FAILED = range(4)

_MOST_TURN = MOST_SAMPLES / 4  # radians; some 16,000 modes
_RESONANCE = 1e-9  # nearer than this to a quarter wave, in radians, rounding decides the slowest mode
_NOISE = 4e-13  # tilted wires widen that window by this times ky h kp h, which is 1,000 times their rounding
_ABOVE_ONE = 1.0 + 2.0**-52


class Modes(NamedTuple):
    slow_wave_factor: Floats
    mode_count: Integers
    overmoded: Booleans
    quarter_wave: Booleans
    search_failed: Booleans


def slab_modes(
    thickness: Floats,
    kp: Floats,
    eps_host: Floats,
    frequency: Floats,
    theta: Floats,
    phi: Floats,
    theory: str,
    cover_gap: Floats | None,
    max_slow_wave_factor: Floats | None,
    max_modes: int,
) -> Modes:
    """The slow-wave factors n = ky/k0 of the real modes, descending: n > 1 when open, n > 0 under a cover.

    Args:
        thickness: Of the wire medium, m.
        kp: Its plasma wavenumber, rad/m.
        eps_host: The host's relative permittivity, 1 or more.
        frequency: Hz.
        theta, phi: The wires' direction (`.structure.direction`), rad.
        theory: One of `.structure.THEORIES`.
        cover_gap: The air between the slab and a metal cover, m, or None.
        max_slow_wave_factor: Slower modes are left out. A hyperbolic local medium needs it.
        max_modes: The length of the last axis of ``slow_wave_factor``.
    """
    cap = math.inf if max_slow_wave_factor is None else max_slow_wave_factor
    d = math.tau / C0 * frequency * thickness
    shape, table, (d, cap) = tabulate(thickness, kp, eps_host, theta, phi, cover_gap, d, cap)
    n = np.full((len(table), max_modes), math.nan)
    count, outcome = np.zeros((2, len(table)), np.int64)
    _solve(table, THEORIES.index(theory), d, cap, n, count, outcome)
    outcome = outcome.reshape(shape)
    masks = (outcome == kind for kind in (OVERMODED, RESONANT, FAILED))
    return Modes(-n.reshape(*shape, max_modes), count.reshape(shape), *masks)


@kernel
def _solve(
    table: Floats, theory: int, d: Floats, cap: Floats, minus_n: Floats, count: Integers, outcome: Integers
) -> None:
    samples = workspace()
    for i in range(len(table)):
        slab = design(table, i, theory)
        first, stop = polarizations(slab)
        for polarization in range(first, stop):
            line = Line(slab, polarization, False, d[i])
            lo, hi, reach, last, outcome[i] = extent(line, cap[i])
            if outcome[i] != SOLVED:
                break
            roots = zeros(line, lo, hi, reach, last, len(samples), FINE, samples)
            if failed(roots):
                outcome[i] = FAILED
                break
            count[i] += len(roots)
            for x in roots:
                n = x if slab.gap > 0.0 else max(math.sqrt(squares(slab, x)[0]), _ABOVE_ONE)
                keep_least(minus_n[i], -n)


@jit
def extent(line: Line, cap: float) -> tuple[float, float, float, float, int]:
    """`zeros`' arguments lo, hi, reach and last for the modes up to n = cap, and whether they can be found.

    As n grows without bound, the count of modes tends to the number of quarter-wave resonances of the wires
    that lie below this frequency; that is 0 in all but the `abc` theory. Up to ``reach`` the branches may
    turn back. Past it they are monotonic, so a mode remains only if the count is not yet at its limit.
    """
    slab, d = line.slab, line.fixed
    index, kap = math.sqrt(slab.e), slab.density / d
    # A mode exactly at its cut-off is not listed, nor the plane wave that grazes flat wires in air.
    lo = 1e-7 if slab.gap > 0.0 else 1e-8 * min(max(d, 1e-6), 1.0)
    if slab.gap > 0.0 and slab.theory == NONLOCAL and is_tilted(slab):
        lo *= min(slab.ux / kap, 1.0)  # eps_zz is small here, and the quasi-TEM mode has n of this order
    hi, reach, last, outcome = variable(slab, cap), 1.01 * index, 0.0, SOLVED
    hyperbolic = slab.theory == LOCAL and slab.e <= kap**2 * (slab.uy**2 + slab.uz**2)
    if hyperbolic and line.polarization != TE:
        reach = hi
    elif has_pins(slab) and line.polarization != TE:
        # A very slow mode needs a large reactance, so wires near resonance, and dies out past ky = kp.
        tem = layer(slab.e / slab.uz**2, d)
        scale = max(index / slab.uz, 1.0 / d, 1.0 / (d * slab.gap) if slab.gap > 0.0 else 0.0)
        reach, last = 20.0 * max(scale, min(kap, scale / abs(tem.c))), antinodes(tem)
        window = _RESONANCE if hi > reach else 0.0
        if is_tilted(slab):
            window = max(window, _NOISE * min(hi, reach) * d * (1.0 + slab.density + slab.uy / slab.uz))
        if tem.phase > _MOST_TURN:
            outcome = OVERMODED
        elif abs(tem.c) < window and hi > scale:
            outcome = RESONANT
    elif slab.theory != LOCAL and slab.uz == 0.0 and slab.ux * slab.uy > 0.0:
        reach /= slab.uy
    hi = min(hi, 1e6 * reach)
    if not turn(line, lo, max(lo, min(hi, reach))) < _MOST_TURN:
        outcome = OVERMODED
    return lo, hi, reach, last, outcome
