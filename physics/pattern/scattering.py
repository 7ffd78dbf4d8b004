"""The S-matrices of one board for many waves: in full at a few, and elsewhere on those currents."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats, Integers
from ..numerics.lapack import one_blas_thread
from .board import Board
from .currents import X, Y
from .design import Design
from .iteration import Iteration
from .preconditioner import Preconditioner
from .rule import TOLERANCE
from .symmetry import SymmetryClass, symmetry_classes
from .systems import FullSystem, ReducedSystem
from .waves import FREQUENCY, Waves, along_board, incident_waves

#: A shorter sweep is solved in full, since a reduced one takes three snapshots at least.
_FEWEST_TO_REDUCE = 6
#: From this many currents of a class on, its snapshots are found sooner by iteration.
_FEWEST_TO_ITERATE = 300
#: Past this many snapshots a reduced solve is no longer cheap, and unsettled waves are solved in full.
_MOST_SNAPSHOTS = 60
_TRIAL_WAVES = 32  # that are tried before all are
_GOLDEN = (3 - 5**0.5) / 2  # steps of this share spread evenly over any grid
#: Where in the sweep the first snapshots lie. Two are too few: the ends of a sweep from -theta to theta span
#: the same currents. An iteration takes more, as it finds them together for little more than one.
_FIRST, _FIRST_ITERATED = (0.0, 1.0, _GOLDEN), (0.0, 1.0, 0.15, 0.6, 0.8, _GOLDEN)
#: For the same reason it adds up to this many at a time, if they are this share of the sweep apart.
_MOST_AT_ONCE, _APART = 3, 0.08
#: The preconditioner's wavenumber: this share of the sweep's highest, which needs the fewest steps, but at
#: least so much that the loops' inductance is not lost in the rounding of small triangles' capacitance.
_REFERENCE_SHARE, _LEAST_REFERENCE = 0.3, 0.3
_NUMBERS_AT_ONCE = 2**17  # of the largest array of a batch, which bounds the memory
_NUMBERS_KEPT = 2**20  # of a sweep's impedances: if there are more, they are made anew for each batch
_NOT_EXCITED = 1e-9  # the mean current of a class that no plane wave drives is rounding
_NOTHING_NEW = 1e-7  # of a snapshot: a smaller part outside the span is rounding


def scattering_matrices(design: Design, board: Board, rows: Floats, sweep: Floats) -> Complexes:
    """S[wave, out, in] of some waves. ``sweep`` has those of the whole sweep, in order and each once.

    The snapshots are chosen from the sweep alone, so a wave's result does not depend on the other rows.
    """
    found = np.empty((len(rows), 4, 4), complex)
    along_mirror = along_board(design, rows) == 0
    axes = (along_board(design, sweep) == 0).all(axis=0)
    is_done = np.zeros(len(rows), bool)
    if len(sweep) >= _FEWEST_TO_REDUCE:
        with one_blas_thread():
            reduced = _Reduced(_Classes(design, board, axes), sweep)
            swept, is_settled = reduced.fit()
            positions = {wave: n for n, wave in enumerate(map(tuple, sweep.tolist()))}
            where = np.array([positions.get(wave, -1) for wave in map(tuple, rows.tolist())], int)
            found[:], is_done[:] = swept[where], is_settled[where] & (where >= 0)
            others = np.flatnonzero((where < 0) & along_mirror[:, axes].all(axis=1))
            if len(others):
                found[others], change = reduced.solve(rows[others])
                is_done[others] = change <= TOLERANCE
    for own_axes in () if is_done.all() else np.unique(along_mirror[~is_done], axis=0):
        classes = _Classes(design, board, own_axes)
        for n in np.flatnonzero(~is_done & (along_mirror == own_axes).all(axis=1)):
            wave = classes.waves(rows[n : n + 1])
            found[n] = wave.bare[0] + sum(system.solve(wave)[0][0] for system in classes.systems)
    return found


def _peaks(positions: Integers, change: Floats, most: int, apart: float) -> list[int]:
    """Where the change is over the tolerance, from the worst on, and never near to one that is worse."""
    found: list[int] = []
    while len(found) < most and change.max() > TOLERANCE:
        found.append(int(positions[change.argmax()]))
        change = np.where(abs(positions - found[-1]) <= apart, 0.0, change)
    return found


class _Classes:
    """The symmetry classes that a wave excites, if its kt has no part along the ``axes`` that are true."""

    def __init__(self, design: Design, board: Board, axes: Booleans) -> None:
        self.design, self.used = design, np.flatnonzero([True, *~axes])
        mirrors = [mirror for mirror in board.mirrors if axes[mirror.axis]]
        counts = board.harmonics.multiplicities([mirror.axis for mirror in mirrors])
        chosen, rows = np.flatnonzero(counts), board.tested_rows(mirrors)
        self.harmonics = board.harmonics.vectors[chosen]
        functions = board.functions
        means = [
            functions.sums(functions.values[:, part] * board.areas[functions.triangle]) for part in (X, Y)
        ]

        def is_excited(members: SymmetryClass) -> bool:
            sums = [np.bincount(members.current + 1, members.sign * mean) for mean in means]
            return bool(np.abs(sums).max() > _NOT_EXCITED)

        self.systems = [
            FullSystem(board, members, rows, chosen, counts[chosen])
            for members in filter(is_excited, symmetry_classes(mirrors, functions.size))
        ]

    def waves(self, rows: Floats) -> Waves:
        return incident_waves(self.design, self.harmonics, rows)

    def solver(self, system: FullSystem, top_frequency: float) -> Callable[[Waves], Complexes]:
        """What finds a class's currents as [wave, current, port], for a sweep up to that frequency."""
        if system.size >= _FEWEST_TO_ITERATE:
            frequency = max(_REFERENCE_SHARE * top_frequency, _LEAST_REFERENCE / self.design.wavenumber(1.0))
            reference = self.waves(np.array([[frequency, 0.0, 0.0]]))
            with contextlib.suppress(np.linalg.LinAlgError):
                preconditioner = Preconditioner(self.design, system, self.harmonics, reference)
                return Iteration(system, self.used, preconditioner).currents
        return lambda waves: system.solve(waves)[1]


class _Reduced:
    """Each class on the span of its snapshots.

    Attributes:
        earlier: The size of each span before the last snapshot.
    """

    def __init__(self, classes: _Classes, sweep: Floats) -> None:
        self.classes, self.sweep = classes, sweep
        self.systems = [ReducedSystem(full, classes.used) for full in classes.systems]
        self.solvers = [classes.solver(full, sweep[:, FREQUENCY].max()) for full in classes.systems]
        self.earlier = [0] * len(self.systems)
        self._numbers = 2 * len(classes.harmonics) * len(classes.design.sheets) ** 2  # of a wave's impedances
        self._kept = classes.waves(sweep) if self._numbers * len(sweep) <= _NUMBERS_KEPT else None

    def fit(self) -> tuple[Complexes, Booleans]:
        """Add snapshots where S is least sure. Returns S of the sweep, and where it is within tolerance."""
        count = len(self.sweep)
        is_large = any(system.full.size >= _FEWEST_TO_ITERATE for system in self.systems)
        shares = _FIRST_ITERATED if is_large else _FIRST
        taken = list(dict.fromkeys(min(int(share * count), count - 1) for share in shares))
        self._add_snapshots(taken)
        everywhere = np.arange(count)
        trial = np.unique((np.arange(_TRIAL_WAVES) * _GOLDEN % 1 * count).astype(int))
        while True:
            for tried in (trial, everywhere) if len(taken) < _MOST_SNAPSHOTS else (everywhere,):
                s, change = self._solve(map(self._swept, self._batches(tried)))
                change[np.isin(tried, taken)] = 0.0
                if change.max() > TOLERANCE:
                    break
            if change.max() <= TOLERANCE or len(taken) >= _MOST_SNAPSHOTS:
                return s, change <= TOLERANCE
            worst = _peaks(tried, change, _MOST_AT_ONCE if is_large else 1, _APART * count)
            self._add_snapshots(worst[::-1])
            taken += worst
            trial = np.union1d(trial, tried[np.argsort(change)[-_TRIAL_WAVES // 2 :]])

    def solve(self, rows: Floats) -> tuple[Complexes, Floats]:
        """S of any waves, and how much the last snapshot changed each."""
        return self._solve(map(self.classes.waves, self._batches(rows)))

    def _swept(self, positions: Integers) -> Waves:
        return self.classes.waves(self.sweep[positions]) if self._kept is None else self._kept[positions]

    def _add_snapshots(self, positions: list[int]) -> None:
        """The spans are real, so that the reduced systems keep energy and reciprocity."""
        waves = self._swept(np.array(positions))
        for number, (system, solver) in enumerate(zip(self.systems, self.solvers, strict=True)):
            span = system.span
            for currents in solver(waves):
                self.earlier[number] = span.shape[1]
                new = np.hstack([currents.real, currents.imag]) / (np.linalg.norm(currents) or 1.0)
                for least in (_NOTHING_NEW, 0.5):  # a second pass removes the rounding of the first
                    vectors, sizes, _ = np.linalg.svd(new - span @ (span.T @ new), full_matrices=False)
                    new = vectors[:, sizes > least]
                span = np.hstack([span, new])
            system.extend(span[:, system.size :])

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
