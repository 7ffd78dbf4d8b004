"""The S-matrices of one board for many waves: in full at a few, and elsewhere on those currents."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats, Integers
from ..numerics.lapack import one_blas_thread
from .board import Board
from .classes import Classes
from .design import Design
from .interpolation import FarHarmonics, pays_to_interpolate
from .reduced import ReducedSystem
from .rule import TOLERANCE
from .waves import FREQUENCY, Waves, along_board, incident_waves

#: A shorter sweep is solved in full, since a reduced one takes three snapshots at least.
_FEWEST_TO_REDUCE = 6
#: Its waves are factored, unless their number times the currents of a class is this much or more.
_MOST_TO_FACTOR = 2000
#: Past this many snapshots a reduced solve is no longer cheap, and unsettled waves are solved in full.
_MOST_SNAPSHOTS = 60
_TRIAL_WAVES = 32  # that are tried before all are
_GOLDEN = (3 - 5**0.5) / 2  # steps of this share spread evenly over any grid
#: Where in the sweep the first snapshots lie. Two are too few: the ends of a sweep from -theta to theta span
#: the same currents. An iteration takes more, as it finds several for little more than one.
_FIRST, _FIRST_ITERATED = (0.0, 1.0, _GOLDEN), (0.0, 1.0, 0.15, 0.6, 0.8, _GOLDEN)
#: It then takes up to this many peaks of the change at a time, if they are this share of the sweep apart.
_MOST_PEAKS, _APART = 3, 0.08
#: And it goes on to a smaller change. The latest of many snapshots show less of the error than one of few.
_TOLERANCE_ITERATED = TOLERANCE / 4
_NUMBERS_AT_ONCE = 2**17  # of the largest array of a batch, which bounds the memory
_NUMBERS_KEPT = 2**20  # of a sweep's impedances: if there are more, they are made anew for each batch
_NOTHING_NEW = 1e-7  # of a snapshot: a smaller part outside the span is rounding


def scattering_matrices(design: Design, board: Board, rows: Floats, sweep: Floats) -> Complexes:
    """S[wave, out, in] of some waves. ``sweep`` has those of the whole sweep, in order and each once.

    The snapshots are chosen from the sweep alone, so a wave's result does not depend on the other rows.
    """
    found = np.empty((len(rows), 4, 4), complex)
    along_mirror = along_board(design, rows) == 0
    axes = (along_board(design, sweep) == 0).all(axis=0)
    is_done = np.zeros(len(rows), bool)
    positions = {wave: n for n, wave in enumerate(map(tuple, sweep.tolist()))}
    where = np.array([positions.get(wave, -1) for wave in map(tuple, rows.tolist())], int)
    currents = board.functions.size / 2 ** sum(
        int(axes[mirror.axis]) for mirror in board.mirrors
    )  # of a class
    if len(sweep) >= _FEWEST_TO_REDUCE:
        with one_blas_thread():
            reduced = _Reduced(Classes(design, board, axes), sweep)
            swept, is_settled = reduced.fit()
            found[:], is_done[:] = swept[where], is_settled[where] & (where >= 0)
            others = np.flatnonzero((where < 0) & reduced.covers(rows))
            if len(others):
                found[others], change = reduced.solve(rows[others])
                is_done[others] = change <= TOLERANCE
    elif len(sweep) * currents >= _MOST_TO_FACTOR:
        with one_blas_thread():
            found[:], is_done[:] = Classes(design, board, axes).iterate(sweep)[where], where >= 0
    for own_axes in () if is_done.all() else np.unique(along_mirror[~is_done], axis=0):
        classes = Classes(design, board, own_axes)
        for n in np.flatnonzero(~is_done & (along_mirror == own_axes).all(axis=1)):
            wave = classes.waves(rows[n : n + 1])
            found[n] = wave.bare[0] + sum(system.solve(wave)[0] for system in classes.systems)
    return found


def _peaks(positions: Integers, change: Floats, apart: float) -> list[int]:
    """Where the change is over the tolerance and no worse one is near. The worst comes last."""
    found: list[int] = []
    while len(found) < _MOST_PEAKS and change.max() > _TOLERANCE_ITERATED:
        found.insert(0, int(positions[change.argmax()]))
        change = np.where(abs(positions - found[0]) <= apart, 0.0, change)
    return found


def _middle_of_widest_gap(taken: list[int]) -> list[int]:
    """If there is any gap. With much loss, a snapshot shows the error only near it, and none lies there."""
    ends = np.sort(taken)
    widest = np.diff(ends).argmax()
    middle = int(ends[widest] + ends[widest + 1]) // 2
    return [] if middle in taken else [middle]


class _Reduced:
    """Each class on the span of its snapshots.

    Attributes:
        earlier: The size of each span before the latest snapshots.
    """

    def __init__(self, classes: Classes, sweep: Floats) -> None:
        self.classes, self.sweep = classes, sweep
        self.systems = [ReducedSystem(full, classes.used, classes.static) for full in classes.systems]
        self.solvers = list(classes.solvers(sweep[:, FREQUENCY]))
        self.earlier = [0] * len(self.systems)
        self.far = (
            FarHarmonics(classes.design, classes.harmonics, sweep) if pays_to_interpolate(sweep) else None
        )
        exact = self.far.near if self.far else classes.harmonics
        self._numbers = 2 * len(exact) * len(classes.design.sheets) ** 2  # of a wave's impedances
        self._kept = self._waves(sweep) if self._numbers * len(sweep) <= _NUMBERS_KEPT else None

    def fit(self) -> tuple[Complexes, Booleans]:
        """Add snapshots where S is least sure. Returns S of the sweep, and where it is within tolerance."""
        count, is_large = len(self.sweep), self.classes.is_large
        shares, tolerance = (_FIRST_ITERATED, _TOLERANCE_ITERATED) if is_large else (_FIRST, TOLERANCE)
        taken = list(dict.fromkeys(min(int(share * count), count - 1) for share in shares))
        self._add_snapshots(taken, 1)
        everywhere, is_taken = np.arange(count), np.zeros(count, bool)
        trial = np.unique((np.arange(_TRIAL_WAVES) * _GOLDEN % 1 * count).astype(int))
        while True:
            is_taken[taken] = True
            for tried in (trial, everywhere) if len(taken) < _MOST_SNAPSHOTS else (everywhere,):
                s, change = self._solve(map(self._swept, self._batches(tried)))
                change[is_taken[tried]] = 0.0
                if change.max() > tolerance:
                    break
            if change.max() <= tolerance or len(taken) >= _MOST_SNAPSHOTS:
                return s, change <= TOLERANCE
            peaks = _peaks(tried, change, _APART * count) if is_large else [int(tried[change.argmax()])]
            in_gap = _middle_of_widest_gap(taken + peaks) if is_large else []
            self._add_snapshots(peaks + in_gap, 1 + len(in_gap))
            taken += peaks + in_gap
            trial = np.union1d(trial, tried[np.argsort(change)[-_TRIAL_WAVES // 2 :]])

    def covers(self, rows: Floats) -> Booleans:
        """Which waves it can solve."""
        along_mirrors = (along_board(self.classes.design, rows)[:, self.classes.axes] == 0).all(axis=1)
        return along_mirrors & self.far.covers(rows) if self.far else along_mirrors

    def solve(self, rows: Floats) -> tuple[Complexes, Floats]:
        """S of such waves, and how much the latest snapshots changed each."""
        return self._solve(map(self._waves, self._batches(rows)))

    def _waves(self, rows: Floats) -> Waves:
        if not self.far:
            return self.classes.waves(rows)
        waves = incident_waves(self.classes.design, self.far.near, rows)
        return dataclasses.replace(waves, far_weights=self.far.weights(rows))

    def _swept(self, positions: Integers) -> Waves:
        return self._waves(self.sweep[positions]) if self._kept is None else self._kept[positions]

    def _add_snapshots(self, positions: list[int], latest: int) -> None:
        """The change that the ``latest`` of them make will stand for the error.

        The spans are real, so that the reduced systems keep energy and reciprocity.
        """
        waves = self.classes.waves(self.sweep[positions])
        for number, (system, solver) in enumerate(zip(self.systems, self.solvers, strict=True)):
            span, sizes_before = system.span, []
            for currents in solver(waves):
                sizes_before.append(span.shape[1])
                new = np.hstack([currents.real, currents.imag]) / (np.linalg.norm(currents) or 1.0)
                for least in (_NOTHING_NEW, 0.5):  # a second pass removes the rounding of the first
                    vectors, sizes, _ = np.linalg.svd(new - span @ (span.T @ new), full_matrices=False)
                    new = vectors[:, sizes > least]
                span = np.hstack([span, new])
            self.earlier[number] = sizes_before[-latest]
            system.extend(span[:, system.size :])
            if self.far:
                system.interpolate_from(self.far.nodes)

    def _solve(self, batches: Iterator[Waves]) -> tuple[Complexes, Floats]:
        found, change = [], []
        for waves in batches:
            pairs = zip(self.systems, self.earlier, strict=True)
            solutions = np.array([system.solve(waves, earlier) for system, earlier in pairs], complex)
            now, before = solutions.reshape(-1, 2, len(waves), 4, 4).sum(axis=0)
            found.append(waves.bare + now)
            change.append(np.nan_to_num(abs(now - before).max(axis=(1, 2)), nan=np.inf))
        return np.concatenate(found), np.concatenate(change)

    def _batches(self, waves: np.ndarray) -> list[np.ndarray]:
        largest = max([self._numbers, *(system.size**2 for system in self.systems)])
        count = max(8, _NUMBERS_AT_ONCE // largest)
        return [waves[start : start + count] for start in range(0, len(waves), count)]
