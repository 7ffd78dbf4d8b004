"""What loss leaves of a band: its least attenuation, and the frequencies that stay within a limit.

The band is scanned in an angle, k = lower + (upper - lower) sin^2(angle/2). That crowds the samples toward
the edges, where the attenuation rises as the inverse of the group velocity.

The functions take ``wave(design, k)``, the complex phase q c of the least attenuated wave. numba can cache
the kernel that calls them only because they, and ``wave``, are `register_jitable` and not `jit` functions.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..numerics.compiled import Floats, as_bool
from ..numerics.roots import bracket, descend, narrow, valley
from .phase import DECIBELS

Wave = Callable[[Any, float], complex]

#: Samples across a band that runs one way, whose attenuation has one valley, and across one that may turn.
_PLAIN, _TURNING = 9, 33


@register_jitable(error_model="numpy")
def _wavenumber(edges: tuple[float, float], angle: float) -> float:
    return edges[1] if angle == math.pi else edges[0] + (edges[1] - edges[0]) * math.sin(0.5 * angle) ** 2


@register_jitable(error_model="numpy")
def _span(
    wave: Wave, design: Any, edges: tuple[float, float], limit: float, backward: bool, count: int
) -> tuple[float, float, float, bool]:
    """The least attenuation, the least and greatest usable k, and whether a usable wave was forward.

    With ``backward``, a forward wave is never usable.
    """
    met = np.zeros(2, np.bool_)  # a failed search; a usable forward wave

    def excess(angle: float) -> float:
        phase = wave(design, _wavenumber(edges, angle))
        over, forward = -DECIBELS * phase.imag - limit, not phase.real < 0.0
        met[0] |= math.isnan(over)
        met[1] |= forward and over <= 0.0
        return over + 2.0 * limit if backward and forward else over

    step, scan = math.pi / (count - 1), np.empty(count)
    for i in range(count):
        scan[i] = excess(i * step)

    least = first = at_first = at_last = math.inf
    last = -math.inf
    for i in range(count):
        before, after = max(i - 1, 0), min(i + 1, count - 1)
        search = valley(before * step, i * step, scan[i], after * step, 1e-4)
        while scan[i] <= min(scan[before], scan[after]) and search.value > -limit and not search.done:
            search = descend(search, excess(search.x))
        least = min(least, search.value)
        for angle, over in ((i * step, scan[i]), (search.best, search.value)):
            if over <= 0.0 and angle < first:
                first, at_first = angle, over
            if over <= 0.0 and angle > last:
                last, at_last = angle, over

    ends = np.full(2, math.nan)
    for side in range(2 if least <= 0.0 else 0):
        angle, over = (last, at_last) if side else (first, at_first)
        outside = math.floor(angle / step + 1e-9) + 1 if side else math.ceil(angle / step - 1e-9) - 1
        if 0 <= outside < count:
            crossing = bracket(angle, over, outside * step, scan[outside], 1e-9)
            while not crossing.done:
                crossing = narrow(crossing, excess(crossing.x))
            angle = crossing.x
        ends[side] = _wavenumber(edges, angle)
    return math.nan if met[0] else least + limit, ends[0], ends[1], met[1]


@register_jitable(error_model="numpy")
def usable_band(
    wave: Wave,
    design: Any,
    edges: tuple[float, float],
    falling: tuple[float, float],
    may_turn: bool,
    limit: float,
    out: Floats,
) -> None:
    """Fill ``out`` with the least attenuation, the usable range, and the range that is usable and backward.

    Args:
        edges: The range of k to search.
        falling: The range of k in which the lossless band is backward, or NaN.
        may_turn: A forward and a backward wave may share a frequency.
        limit: The greatest usable attenuation, in dB a cell.
    """
    count = _TURNING if may_turn else _PLAIN
    out[0], out[1], out[2], forward = _span(wave, design, edges, limit, as_bool(False), count)
    out[3] = out[4] = math.nan
    if falling == edges and not forward:
        out[3], out[4] = out[1], out[2]
    elif falling[0] <= out[2] and falling[1] >= out[1]:
        least, out[3], out[4], _ = _span(wave, design, falling, limit, as_bool(True), count)
        out[0] = math.nan if math.isnan(least) else min(out[0], least)
        out[1], out[2] = np.fmin(out[1], out[3]), np.fmax(out[2], out[4])
