"""The currents of a large symmetry class for some waves, without its complex matrix.

All waves are solved on one real span, which grows by the corrections that their residuals ask for. So what
one wave has found serves the others, and a later wave needs few steps or none.
"""

import numpy as np

from ..numerics.compiled import Complexes, Floats
from ..numerics.products import real_product
from .preconditioner import Preconditioner
from .reduced import ReducedSystem
from .systems import coupling
from .waves import Waves

_MOST_STEPS = 40  # ten to twenty are usual; a wave that is left is solved in full
#: So are all once the span is a third of the class, within these bounds, as in a cell with scores of
#: resonances. A few steps then cost as much as a factorization.
_LARGEST_SPAN = (200, 700)
_WORTH_ADDING = 0.02  # of the largest of a step's corrections: a smaller one waits for a later step
_NOT_DRIVEN = 1e-7  # of the strongest mixture of ports: a weaker one is rounding


class Iteration:
    """``reduced`` holds the span. It starts empty.

    ``tolerance`` is the estimated error in S at which a wave is solved. Below k = 1 it falls with k, as the
    reflection does.
    """

    def __init__(self, reduced: ReducedSystem, preconditioner: Preconditioner, tolerance: float) -> None:
        self.full, self.reduced, self.preconditioner = reduced.full, reduced, preconditioner
        self.tolerance = tolerance

    def currents_of(self, waves: Waves) -> Complexes:
        """[wave, current, port]."""
        drive = 2 * coupling(self.full.spectra, self.full.size, waves)
        # The two sides of a single sheet drive it alike, and a class takes one polarization.
        strengths, mixtures = np.linalg.eigh(drive.conj().swapaxes(1, 2) @ drive)
        mixtures = mixtures[:, :, (strengths >= _NOT_DRIVEN**2 * strengths[:, -1:]).any(axis=0)]
        drive = (drive @ mixtures).swapaxes(0, 1)

        found, left = np.empty((len(waves), self.full.size, 4), complex), np.arange(len(waves))
        for _ in range(_MOST_STEPS):
            if self.reduced.size > np.clip(self.full.size / 3, *_LARGEST_SPAN):
                break
            own, residuals = waves[left], drive[:, left]
            ports = 2 * coupling(self.reduced.spectra, self.reduced.size, own) @ mixtures[left]
            weights = np.asarray(np.linalg.solve(self.reduced.matrices(own), ports), complex)
            if self.reduced.size:
                residuals = residuals - self.reduced.full_product(own, weights.swapaxes(0, 1))
            corrections = self.preconditioner(own, residuals)
            # S is stationary, so its error is that of the currents times the residual.
            errors = abs(np.einsum("pnwc,nwc->pwc", corrections, residuals.conj())).sum(axis=(0, 2)) / 2
            is_solved = (errors <= self.tolerance * np.minimum(own.k, 1)) & (self.reduced.size > 0)
            done = left[is_solved]
            found[done] = real_product(self.reduced.span, weights[is_solved]) @ mixtures[
                done
            ].conj().swapaxes(1, 2)
            if not len(left := left[~is_solved]):
                return found
            self.reduced.extend(self._new_currents(corrections[:, :, ~is_solved].sum(axis=0)))
        found[left] = self.full.currents_of(waves[left])
        return found

    def _new_currents(self, corrections: Complexes) -> Floats:
        """The main directions of corrections[current, wave, column], orthonormal to the span in energy."""
        span, energy = self.reduced.span, self.preconditioner.energy
        new = np.ascontiguousarray(corrections).view(float).reshape(len(span), -1)
        new = new - span @ (span.T @ energy(new))
        weighted = energy(new)
        of_wave = (new * weighted).reshape(len(span), corrections.shape[1], -1).sum(axis=(0, 2))
        scale = np.repeat(np.maximum(of_wave, np.finfo(float).tiny) ** -0.5, 2 * corrections.shape[2])
        squares, vectors = np.linalg.eigh(scale[:, None] * (new.T @ weighted) * scale)
        kept = squares > _WORTH_ADDING**2 * squares[-1]
        return np.asarray(new @ (scale[:, None] * vectors[:, kept] / np.sqrt(squares[kept])))
