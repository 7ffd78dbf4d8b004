"""The S-matrices of one board for many waves: in full at a few, and elsewhere on those currents."""

from collections.abc import Iterator

import numpy as np

from ..numerics.compiled import Complexes, Floats
from .board import Board
from .rule import TOLERANCE
from .symmetry import symmetry_classes
from .systems import FullSystem, ReducedSystem
from .waves import Waves, along_board

#: A shorter sweep is solved in full, since a reduced one takes three snapshots at least.
_FEWEST_TO_REDUCE = 6
#: Past this many snapshots a reduced solve is no longer cheap, and unsettled waves are solved in full.
_MOST_SNAPSHOTS = 60
_TRIAL_WAVES = 32  # that are tried before all are
_GOLDEN = (3 - 5**0.5) / 2  # steps of this share spread evenly over any grid
_NUMBERS_AT_ONCE = 2**16  # of the largest array of a batch, so that it stays in the processor's cache
_NOT_EXCITED = 1e-9  # the mean current of a class that no plane wave drives is rounding
_NOTHING_NEW = 1e-7  # of a snapshot: a smaller part outside the span is rounding


def scattering_matrices(board: Board, rows: Floats, sweep: Floats) -> Complexes:
    """S[point, out, in] of some waves. ``sweep`` has those of the whole sweep, in order and each once.

    The snapshots are chosen from the sweep alone, so a wave's result does not depend on the other rows.
    """
    found = np.empty((len(rows), 4, 4), complex)
    along_mirror = along_board(board.design, rows) == 0
    axes = (along_board(board.design, sweep) == 0).all(axis=0)
    is_done = np.zeros(len(rows), bool)
    if len(sweep) >= _FEWEST_TO_REDUCE:
        reduced = _Reduced(_Full(board, axes))
        swept, is_settled = reduced.fit(sweep)
        positions = {wave: n for n, wave in enumerate(map(tuple, sweep.tolist()))}
        where = np.array([positions.get(wave, -1) for wave in map(tuple, rows.tolist())], int)
        found[:], is_done[:] = swept[where], is_settled[where] & (where >= 0)
        others = np.flatnonzero((where < 0) & along_mirror[:, axes].all(axis=1))
        if len(others):
            found[others], change = reduced.solve(rows[others])
            is_done[others] = change <= TOLERANCE
    for own_axes in np.unique(along_mirror[~is_done], axis=0):
        full = _Full(board, own_axes)
        for n in np.flatnonzero(~is_done & (along_mirror == own_axes).all(axis=1)):
            found[n] = full.solve(rows[n])[0]
    return found


class _Full:
    """The symmetry classes that a wave excites, if its kt has no part along the ``axes`` that are true."""

    def __init__(self, board: Board, axes: np.ndarray) -> None:
        self.board = board
        mirrors = [mirror for mirror in board.mirrors if axes[mirror.axis]]
        counts = board.harmonics.multiplicities([mirror.axis for mirror in mirrors])
        self.harmonics = board.harmonics.vectors[counts > 0]
        spectra = board.spectra[:, counts > 0] * np.sqrt(counts[counts > 0, None])
        self.systems = [
            FullSystem(board, members, spectra)
            for members in symmetry_classes(mirrors, board.starts[-1])
            if abs(spectra[:, 0].real @ members).max(initial=0) > _NOT_EXCITED
        ]

    def waves(self, rows: Floats) -> Waves:
        return Waves(self.board.design, self.harmonics, rows)

    def solve(self, row: Floats) -> tuple[Complexes, list[Complexes]]:
        """S of one wave, and the currents of each class as [current, port]."""
        wave = self.waves(row[None])
        solutions = [system.solve(wave) for system in self.systems]
        return wave.bare[0] + sum(s[0] for s, _ in solutions), [currents[0] for _, currents in solutions]


class _Reduced:
    """Each class on the span of its snapshots."""

    def __init__(self, full: _Full) -> None:
        self.full = full
        self.spans = [np.empty((system.size, 0)) for system in full.systems]
        self.systems: list[ReducedSystem] = []

    def fit(self, sweep: Floats) -> tuple[Complexes, np.ndarray]:
        """Add snapshots where S is least sure. Returns S of the sweep, and where it is within tolerance."""
        # Two are too few: the ends of a sweep from -theta to theta span the same currents.
        taken = [0, len(sweep) - 1, int(_GOLDEN * len(sweep))]
        for n in taken[:-1]:
            self._extend(sweep[n])
        everywhere = np.arange(len(sweep))
        trial = np.unique((np.arange(_TRIAL_WAVES) * _GOLDEN % 1 * len(sweep)).astype(int))
        while True:
            earlier = [span.shape[1] for span in self.spans]
            self._extend(sweep[taken[-1]])
            self.systems = list(map(ReducedSystem, self.full.systems, self.spans, earlier))
            for tried in (trial, everywhere) if len(taken) < _MOST_SNAPSHOTS else (everywhere,):
                s, change = self.solve(sweep[tried])
                change[np.isin(tried, taken)] = 0.0
                if change.max() > TOLERANCE:
                    break
            if change.max() <= TOLERANCE or len(taken) >= _MOST_SNAPSHOTS:
                return s, change <= TOLERANCE
            taken.append(int(tried[change.argmax()]))
            trial = np.union1d(trial, tried[np.argsort(change)[-_TRIAL_WAVES // 2 :]])

    def _extend(self, row: Floats) -> None:
        """The spans are real, so that the reduced systems keep energy and reciprocity."""
        for number, currents in enumerate(self.full.solve(row)[1]):
            span = self.spans[number]
            new = np.hstack([currents.real, currents.imag]) / (np.linalg.norm(currents) or 1.0)
            for least in (_NOTHING_NEW, 0.5):  # a second pass removes the rounding of the first
                vectors, sizes, _ = np.linalg.svd(new - span @ (span.T @ new), full_matrices=False)
                new = vectors[:, sizes > least]
            self.spans[number] = np.hstack([span, new])

    def solve(self, rows: Floats) -> tuple[Complexes, Floats]:
        """S of some waves, and how much the last snapshot changed each."""
        found, change = [], []
        for waves in self._batches(rows):
            solutions = np.array([system.solve(waves) for system in self.systems], complex)
            now, before = solutions.reshape(-1, 2, len(waves), 4, 4).sum(axis=0)
            found.append(waves.bare + now)
            change.append(np.nan_to_num(abs(now - before).max(axis=(1, 2)), nan=np.inf))
        return np.concatenate(found), np.concatenate(change)

    def _batches(self, rows: Floats) -> Iterator[Waves]:
        largest = max((system.size for system in self.systems), default=1)
        count = max(8, _NUMBERS_AT_ONCE // (2 * len(self.full.harmonics) * max(1, largest)))
        for start in range(0, len(rows), count):
            yield self.full.waves(rows[start : start + count])
