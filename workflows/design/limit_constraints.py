"""A model's limits as constraints of a search. They only say yes or no, but those on the inputs cost little.

So a search can ask them often enough to learn where a limit is and which way it faces, without the kernel.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...sweeps.compute.block import compute
from .free_variables import Cube
from .target import Target

_CUTS = 32  # of a line in one call, which costs as much for that many points as for one
_SIDESTEP = 1e-5  # between the parallel lines that show a limit's slope
_STEEPEST = 100.0  # of the slopes that are measured; a line that grazes a limit gives no normal


def _no_kernel() -> dict[str, Any]:
    return {}


class LimitConstraints:
    """``cube`` needs only those points of each design at which it is likeliest to break a limit."""

    def __init__(self, cube: Cube, target: Target) -> None:
        self.cube, self.target = cube, target
        self._model = replace(cube.space.model, kernel=_no_kernel, outputs=())

    def passes(self, points: np.ndarray) -> np.ndarray:
        """Where neither a limit on the inputs nor the spec's ``where`` rules the design out."""
        if not len(points):
            return np.zeros(0, bool)
        batches = map(self.cube.batch, self.cube.in_batches(np.clip(points, 0.0, 1.0)))
        statuses = (compute(replace(batch, model=self._model)).status for batch in batches)
        return np.concatenate([self.target.allows(status) for status in statuses])

    def _reach(self, starts: np.ndarray, step: np.ndarray, rounds: int) -> np.ndarray:
        """How much of a step each start can take before it first meets a limit, to one part in 32**rounds."""
        taken = np.zeros(len(starts))
        for width in float(_CUTS) ** -np.arange(1, rounds + 1):
            shares = taken[:, None] + width * np.arange(1, _CUTS)
            passed = self.passes((starts[:, None] + shares[..., None] * step).reshape(-1, len(step)))
            taken += width * np.cumprod(passed.reshape(shares.shape), axis=1).sum(axis=1)
        return taken

    def between(
        self, inside: np.ndarray, outside: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The last point that passes on the way out, and any outward normal there in the ``free`` sides."""
        way = outside - inside
        near = inside + way * self._reach(inside[None], way, 3)[0]
        way *= _STEEPEST * _SIDESTEP / np.linalg.norm(way)
        sidesteps = np.zeros((len(free) + 1, len(way)))
        sidesteps[np.arange(len(free)) + 1, free] = signed = np.where(near[free] > 0.5, -_SIDESTEP, _SIDESTEP)
        reach = self._reach(near - way + sidesteps, 2 * way, 5)
        if reach.min() == 0 or reach.max() > 1 - 1e-6:
            return near, None
        normal = (reach[0] - reach[1:]) / signed
        return near - way + 2 * way * reach[0], normal / np.linalg.norm(normal)
