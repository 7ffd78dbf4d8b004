"""The far harmonics of a sweep over frequency, interpolated from a few frequencies.

A harmonic has a singularity only where it starts to propagate in some medium. Far from that, k times its term
in (7) is all but a polynomial in k. So each wave needs only the few near harmonics exactly.
"""

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics.compiled import Booleans, Floats
from .design import Design
from .waves import FREQUENCY, INCIDENCE_ANGLE, incident_waves

#: A far harmonic could propagate only from this many times the highest frequency on. With this many nodes
#: the error is then 3e-10 of its term.
_FAR_FROM, _NODES = 1.75, 14
_FEWEST_WAVES = 4 * _NODES  # with fewer, the nodes cost what they save
#: The widest sweep. The inductance of a loop falls as k^2, and must stay well above the error.
_WIDEST = 100.0
_PLACES = chebyshev.chebpts1(_NODES)
_FROM_VALUES = np.linalg.inv(chebyshev.chebvander(_PLACES, _NODES - 1))


def pays_to_interpolate(sweep: Floats) -> bool:
    """Whether it has enough frequencies, all at one angle."""
    is_at_one_angle = (sweep[:, INCIDENCE_ANGLE:] == sweep[0, INCIDENCE_ANGLE:]).all()
    is_narrow = sweep[:, FREQUENCY].max() <= _WIDEST * sweep[:, FREQUENCY].min()
    return bool(len(sweep) >= _FEWEST_WAVES and is_at_one_angle and is_narrow)


class FarHarmonics:
    """``harmonics`` are the vectors G, by rising length.

    Attributes:
        near: Those that each wave needs.
        nodes: The waves from which the others are interpolated. They have no impedance at the near ones.
    """

    def __init__(self, design: Design, harmonics: Floats, sweep: Floats) -> None:
        self._low, self._high = sweep[:, FREQUENCY].min(), sweep[:, FREQUENCY].max()
        self._angles, eps = sweep[0, INCIDENCE_ANGLE:], abs(design.layers.eps)
        index = np.sqrt(eps.max()) + np.sqrt(eps[0]) * abs(np.sin(sweep[0, INCIDENCE_ANGLE]))
        self.near = harmonics[
            : np.sum(np.hypot(*harmonics.T) < _FAR_FROM * index * design.wavenumber(self._high))
        ]
        self._frequencies = self._low + (self._high - self._low) * (_PLACES + 1) / 2
        rows = np.column_stack([self._frequencies, np.tile(self._angles, (_NODES, 1))])
        self.nodes = incident_waves(design, harmonics, rows)
        self.nodes.impedances[..., : len(self.near)] = 0.0

    def covers(self, rows: Floats) -> Booleans:
        is_within = (self._low <= rows[:, FREQUENCY]) & (rows[:, FREQUENCY] <= self._high)
        return is_within & (rows[:, INCIDENCE_ANGLE:] == self._angles).all(axis=1)

    def weights(self, rows: Floats) -> Floats:
        """[wave, node]. They are real, so the sum keeps energy."""
        frequency = rows[:, FREQUENCY]
        places = 2 * (frequency - self._low) / (self._high - self._low) - 1
        # A product for each wave, so that its rounding does not depend on the other waves.
        polynomials = np.ascontiguousarray(chebyshev.chebvander(places, _NODES - 1))
        return np.asarray(
            (polynomials[:, None] @ _FROM_VALUES)[:, 0] * self._frequencies / frequency[:, None]
        )
