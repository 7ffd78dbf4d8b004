"""What band diagrams and isofrequency plots show of one lossless lattice, in SI."""

import math

import numpy as np

from ...constants import C0
from ...numerics.compiled import Floats, Integers
from ...numerics.lapack import one_blas_thread
from ...propagation.verdict import PLANES
from . import contours, local
from .solve import Values, prepare_one
from .strips import LOSSLESS

_PITCH = contours.PITCH / 3  # fine enough to look smooth
_NODES, _LOWEST = 160, 1e-3  # of the spline in ln k, and its least k over its greatest
_SECOND_MODE = 0.9  # of its static k. The local medium has the first resonance alone, and ends before it
_BISECTIONS = 30


def local_bands(values: Values, q: Floats, count: int) -> Floats:
    """The lowest frequencies of the local medium, by row of q. NaN where it has none, or does not hold."""
    from scipy.interpolate import CubicSpline  # slow to load

    if (cell := prepare_one(values, whole_zone=True)) is None:
        return np.full((len(q), count), np.nan)
    reduced, q = cell.reduced, q * values["c"]
    top = min([reduced.top, *(_SECOND_MODE * reduced.static[1:2])])
    nodes = np.linspace(math.log(_LOWEST * top), math.log(top), _NODES)
    with one_blas_thread():
        splines = [CubicSpline(nodes, part) for part in cell.expansion(np.exp(nodes), LOSSLESS)]

    def modes_below(log_k: Floats) -> Integers:
        """By row of q and band. A wave adds a positive eigenvalue; at the pole d = 0 one passes over to d."""
        parts = local.Expansion(*(spline(log_k.ravel()) for spline in splines))
        n = (q[:, None] / np.exp(log_k)[..., None]).reshape(-1, 1, 3)
        positive = (np.linalg.eigvalsh(local.wave_matrix(parts, n)[:, 0]) > 0).sum(axis=1)
        return (positive + (parts.d.real.ravel() > 0) - 1).reshape(
            log_k.shape
        )  # E along q counts from the start

    number = np.arange(1, count + 1)
    low, high = np.full((2, len(q), count), nodes[[0, -1], None, None])
    from_zero, exists = modes_below(low) >= number, modes_below(high) >= number
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        passed = modes_below(middle) >= number
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    if cell.design.wire:
        exists &= q[:, 1:2] == 0
    return np.where(exists, np.where(from_zero, 0.0, np.exp(high)), np.nan) * C0 / (2 * math.pi * values["c"])


def contour_segments(values: Values, frequency: float, plane: str) -> list[Floats]:
    """The exact and the local contour, as segments by end and axis in rad/m. They end at `bragg`."""
    cell, k = prepare_one(values, whole_zone=True), np.array([2 * math.pi * frequency / C0 * values["c"]])
    if cell is None or k[0] >= cell.reduced.highest:
        return [np.empty((0, 2, 2))] * 2
    with one_blas_thread():
        zone, place = cell.zone(), PLANES.index(plane)
        both = zone.exact(k), zone.local(cell.expansion(k, LOSSLESS), k)
    edges = np.ascontiguousarray(zone.edges(k)[0, place])
    halves = (contours.segments(series[0, place], edges, _PITCH).reshape(-1, 2, 2) for series in both)
    return [np.concatenate([half, -half]) * k[0] / values["c"] for half in halves]
