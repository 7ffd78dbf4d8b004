"""The symmetry classes that some waves excite, and the way in which each is solved in full."""

from collections.abc import Callable, Iterator

import numpy as np

from ..numerics.compiled import Booleans, Complexes, Floats
from .board import Board
from .currents import X, Y
from .design import Design
from .iteration import Iteration
from .preconditioner import Preconditioner
from .reduced import ReducedSystem
from .symmetry import SymmetryClass, symmetry_classes
from .systems import FullSystem, coupling
from .waves import FREQUENCY, Waves, incident_waves

#: From this many currents of a class on, its snapshots are found sooner by iteration.
_FEWEST_TO_ITERATE = 300
#: The error in S to which an iteration finds a snapshot, and a wave of a sweep that is too short to reduce.
_SNAPSHOT_ERROR, _FINAL_ERROR = 1e-6, 1e-12
#: The preconditioner's wavenumber: this share of the sweep's highest, which needs the fewest steps, but at
#: least so much that the loops' inductance is not lost in the rounding of small triangles' capacitance.
_REFERENCE_SHARE, _LEAST_REFERENCE = 0.3, 0.3
#: Single precision serves an iteration down to this share of that wavenumber. Its rounding, beside the
#: inductance of a loop, grows as the inverse square.
_SINGLE_FROM = 0.05
_NOT_EXCITED = 1e-9  # the mean current of a class that no plane wave drives is rounding


class Classes:
    """Those that a wave excites, if its kt has no part along the ``axes`` that are true."""

    def __init__(self, design: Design, board: Board, axes: Booleans) -> None:
        self.design, self.axes, self.used = design, axes, np.flatnonzero([True, *~axes])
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
        self.static = rows.static
        self.is_large = any(system.size >= _FEWEST_TO_ITERATE for system in self.systems)

    def waves(self, rows: Floats) -> Waves:
        return incident_waves(self.design, self.harmonics, rows)

    def solvers(self, frequencies: Floats, final: bool = False) -> Iterator[Callable[[Waves], Complexes]]:
        """For each class, what finds its currents as [wave, current, port] in a sweep of frequencies."""
        if not self.is_large:
            yield from (system.currents_of for system in self.systems)
            return
        frequency = max(_REFERENCE_SHARE * frequencies.max(), _LEAST_REFERENCE / self.design.wavenumber(1.0))
        reference = self.waves(np.array([[frequency, 0.0, 0.0]]))
        is_single = not final and frequencies.min() > _SINGLE_FROM * frequency
        static = self.static.astype(np.float32) if is_single else self.static
        tolerance = _FINAL_ERROR if final else _SNAPSHOT_ERROR
        for system in self.systems:
            try:
                preconditioner = Preconditioner(self.design, system, self.harmonics, reference)
            except np.linalg.LinAlgError:
                yield system.currents_of
            else:
                yield Iteration(
                    ReducedSystem(system, self.used, static), preconditioner, tolerance
                ).currents_of

    def iterate(self, rows: Floats) -> Complexes:
        """S[wave, out, in] of a few waves, as factorizations would give it."""
        waves = self.waves(rows)
        found = waves.bare.copy()
        for system, solver in zip(self.systems, self.solvers(rows[:, FREQUENCY], final=True), strict=True):
            found -= coupling(system.spectra, system.size, waves).swapaxes(1, 2) @ solver(waves)  # (19)
        return found
