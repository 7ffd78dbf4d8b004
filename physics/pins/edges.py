"""The stop band's edges: the top of the lowest band, and the bottom of the next.

Lengths are in periods, k = 2 pi f a/c0, and equation numbers are those of docs/theory/pins.md. The lowest
band peaks at the zone's corner, and along an axis at the zone's edge. The next is lowest on the line (kx, 0):
usually at kx = 0, but further along if the pins are about a period high. An open top is replaced by a distant
cover, and its next band starts on the light line, as either an even or an odd mode.
"""

import math
from typing import NamedTuple

import numpy as np

from ..constants import C0
from ..numerics.compiled import Booleans, Floats, Records, as_bool, jit, kernel, records
from ..numerics.roots import bracket, narrow
from .bessel import LARGEST_DISC
from .count import CELL, count_bands, set_cell
from .lattice import LATTICE, set_bloch_vector, set_radius

_PRECISION = 1e-6  # of an edge: far inside the model's error, so that maps and optimizers see no steps
#: At a resonance of the layers two large terms of Q cancel, and the count can be wrong this near to it.
_CLEARANCE = 3e-4
_STEP = math.pi / 12.0
_SCAN = (0, 12, 6, 9, 3, 11, 10, 8, 7, 5, 4, 2, 1)  # coarse steps first, so that few of them lower the edge
_CENTRE = 1e-3  # for kx = 0, at which a plane wave of the sum has no direction
_HALVINGS = 4  # of the step, about a least value inside the zone
_FAR_COVERS = (1.4, 1.9)  # the pins' near field has died by there; two, so that one is always off resonance
_LIGHT_LINE = 1.0 + 1e-6
_HIGHEST_OPEN = 3.1  # just short of pi, where the light line leaves the zone


class Probe(NamedTuple):
    """Which band is sought, and in which of the cells."""

    band: int
    cell: int
    on_light_line: bool  # then the cell is the first of a pair, with the two far covers


_FIRST, _SECOND = Probe(1, 0, False), Probe(2, 0, False)
_EVEN_SURFACE_WAVE, _ODD_SURFACE_WAVE = Probe(2, 0, True), Probe(1, 2, True)


class Edges(NamedTuple):
    stop_lower: Floats
    stop_lower_axis: Floats
    stop_upper: Floats
    edge_not_found: Booleans


_EDGES = np.dtype([("lower", np.float64), ("lower_axis", np.float64), ("upper", np.float64)])


def stop_band(
    a: Floats, height: Floats, radius: Floats, gap: Floats | None, eps: Floats, top_face: Floats | float
) -> Edges:
    """The edges in Hz, for lengths in m. They are NaN where the bands overlap; no gap means an open top."""
    gap_over_a = 0.0 if gap is None else gap / a
    shape, beds = records(height=height / a, radius=radius / a, gap=gap_over_a, eps=eps, top_face=top_face)
    edges = np.empty(len(beds), _EDGES)
    _solve(beds, np.zeros(2 * len(_FAR_COVERS), CELL), np.zeros(1, LATTICE), edges)
    lower, lower_axis, upper = (edges[name].reshape(shape) for name in ("lower", "lower_axis", "upper"))
    hertz, hertz_axis = (np.where(upper <= edge, np.nan, C0 / math.tau / a) for edge in (lower, lower_axis))
    return Edges(lower * hertz, lower_axis * hertz_axis, upper * hertz, np.isnan(lower + upper))


@kernel
def _solve(beds: Records, cells: Records, lattices: Records, edges: Records) -> None:
    lattice = lattices[0]
    for i in range(len(beds)):
        bed, found = beds[i], edges[i]
        set_radius(lattice, bed.radius)
        quarter_wave = 0.5 * math.pi / (bed.height * math.sqrt(bed.eps))
        # Above this the disc over a pin resonates, or the lattice's sum is too short.
        ceiling = min(LARGEST_DISC / bed.radius, lattice.decay) / math.sqrt(bed.eps)
        covered = bed.gap > 0.0
        if covered:
            set_cell(cells[0], bed.height, bed.gap, bed.eps, bed.top_face, as_bool(False))
        else:
            for j in range(len(cells)):
                odd = j >= _ODD_SURFACE_WAVE.cell
                set_cell(cells[j], bed.height, _FAR_COVERS[j % 2], bed.eps, bed.top_face, odd)

        # Each search starts well above its edge: the lower lies below a quarter wave, the upper below a half
        # wave under a cover, and below three quarters of a wave when open.
        set_bloch_vector(lattice, math.pi, math.pi)
        start = min(1.1 * quarter_wave, ceiling)
        found.lower = _edge_below(cells, lattice, _FIRST, start, 0.7)  # eq. 17
        set_bloch_vector(lattice, math.pi, 0.0)
        found.lower_axis = _edge_below(cells, lattice, _FIRST, start, 0.7)
        if covered:
            found.upper = _covered_upper(cells, lattice, min(2.5 * quarter_wave, ceiling))
        else:
            found.upper = _open_upper(cells, lattice, min(4.0 * quarter_wave, _HIGHEST_OPEN, ceiling))


@jit
def _clearance(cell: Records, k: float) -> tuple[float, float]:
    """The relative distance from k to the layers' nearest resonance, and that resonance."""
    distance, nearest = math.inf, math.nan
    for resonance in cell.around.resonances[: cell.around.te.count]:
        if abs(k / resonance - 1.0) < distance:
            distance, nearest = abs(k / resonance - 1.0), resonance
    return distance, nearest


@jit
def _excess(cells: Records, lattice: Records, probe: Probe, k: float) -> float:
    """Positive if the band lies below k, and negative if not. Near the band it is smooth."""
    cell = cells[probe.cell]
    if probe.on_light_line:
        other = cells[probe.cell + 1]
        cell = other if _clearance(other, k)[0] > _clearance(cell, k)[0] else cell
    distance, resonance = _clearance(cell, k)
    if distance < _CLEARANCE:
        k = resonance * (1.0 - _CLEARANCE)
    if probe.on_light_line:
        set_bloch_vector(lattice, k * _LIGHT_LINE, 0.0)
    bands, size = count_bands(cell, lattice, k)
    size = min(max(size, 1e-300), 1e300)  # one that underflows would be taken for the root
    return size if bands >= probe.band else -size


@jit
def _edge_below(cells: Records, lattice: Records, probe: Probe, hi: float, step: float) -> float:
    """The band's k, or NaN if it is not below hi. The first try is at step times hi, and the steps grow."""
    f_hi = _excess(cells, lattice, probe, hi)
    while f_hi > 0.0 and step > 1e-3:  # it gives up hundreds of times below the start
        lo = step * hi
        f_lo = _excess(cells, lattice, probe, lo)
        if f_lo < 0.0:
            search = bracket(lo * lo, f_lo, hi * hi, f_hi, _PRECISION * lo * lo)
            while not search.done:
                search = narrow(search, _excess(cells, lattice, probe, math.sqrt(search.x)))
            return math.sqrt(search.x)
        hi, f_hi, step = lo, f_lo, step * step
    return math.nan


@jit
def _covered_upper(cells: Records, lattice: Records, ceiling: float) -> float:
    """The least k of the second band along (kx, 0) (eq. 18).

    At kx = 0 the band lies below the layers' first resonance, unless the gap is wider than the pins are
    high. Thin pins leave it within the clearance, whose lower end then stands for it.
    """
    resonance = min(cells[0].around.resonances[: cells[0].around.te.count])
    best, where, past = ceiling, math.nan, resonance * (1.0 + 2.0 * _CLEARANCE)
    set_bloch_vector(lattice, _CENTRE, 0.0)
    if past < ceiling and _excess(cells, lattice, _SECOND, past) > 0.0:
        best, where = resonance * (1.0 - _CLEARANCE), 0.0
    for j in _SCAN:
        best, where = _lower_to(cells, lattice, j * _STEP, best, where)
    if where > 0.0:
        step = _STEP
        for _ in range(_HALVINGS):
            step, centre = 0.5 * step, where
            for kx in (centre - step, min(centre + step, math.pi)):
                best, where = _lower_to(cells, lattice, kx, best, where)
    return math.nan if math.isnan(where) else best


@jit
def _lower_to(cells: Records, lattice: Records, kx: float, best: float, where: float) -> tuple[float, float]:
    """The second band's k at (kx, 0), and kx, if that is below the best so far."""
    set_bloch_vector(lattice, max(kx, _CENTRE), 0.0)
    k = _edge_below(cells, lattice, _SECOND, best, 0.95)
    return (k, kx) if k < best else (best, where)


@jit
def _open_upper(cells: Records, lattice: Records, ceiling: float) -> float:
    """Of the second even mode and the first odd one, the lower k on the light line (eq. 19)."""
    odd = _edge_below(cells, lattice, _ODD_SURFACE_WAVE, ceiling, 0.7)
    even = _edge_below(cells, lattice, _EVEN_SURFACE_WAVE, odd if odd < ceiling else ceiling, 0.7)
    return odd if math.isnan(even) else even
