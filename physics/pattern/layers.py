"""The bare layers as transmission lines, one for TE and one for TM. Impedances are in units of eta0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.compiled import Complexes, Floats

TE, TM = 0, 1

#: Added to gamma^2, it picks the outgoing root, and gives the limit where a harmonic is exactly at cut-off.
_VANISHING_LOSS = 1e-20j


@dataclass(frozen=True)
class Layers:
    """The media 0 ... n + 1, of which the first and last are half spaces, and the interfaces 0 ... n.

    Attributes:
        thickness: Of the media 1 ... n.
        ground: The interface n is a perfect conductor.
    """

    eps: Complexes
    thickness: Floats
    ground: bool

    @property
    def depths(self) -> Floats:
        """Of each interface."""
        return np.concatenate([[0.0], np.cumsum(self.thickness)])

    @property
    def open_eps(self) -> Floats:
        """Of the half spaces into which a wave can leave."""
        return self.eps[[0] if self.ground else [0, -1]].real

    @property
    def largest_index(self) -> float:
        return float(np.sqrt(self.eps[: -1 if self.ground else None].real.max()))

    def lines(self, q: Floats, k: Floats | float) -> tuple[Complexes, Complexes]:
        """gamma[medium, ...] and y[medium, TE or TM, ...], for the wavenumbers q along the board and k."""
        eps = self.eps.reshape(-1, *[1] * q.ndim)
        gamma = np.sqrt(q * q - eps * (k * k) + _VANISHING_LOSS)  # (9)
        return gamma, np.stack([gamma, eps / gamma], axis=1)

    def voltages(self, q: Floats, k: Floats | float, interfaces: Sequence[int]) -> Complexes:
        """v[i, j, TE or TM, ...]: the voltage at the i-th interface for a unit current at the j-th."""
        gamma, y = self.lines(q, k)
        count = len(self.thickness)
        path = gamma[1:-1] * self.thickness.reshape(-1, *[1] * q.ndim)
        less = np.expm1(-path)  # exp(-path) - 1, which keeps the digits of a thin layer
        rest = -less * (2 + less)
        tanh, sech = rest / (2 - rest), 2 * (1 + less) / (2 - rest)

        y_front = [y[0]]
        for i in range(max(interfaces)):
            y_front.append(y[i + 1] * (y_front[i] + y[i + 1] * tanh[i]) / (y[i + 1] + y_front[i] * tanh[i]))
        # Toward the back (10) is written with impedances, as that of a ground is 0.
        z_back, ratio = {count: np.zeros_like(y[-1]) if self.ground else 1 / y[-1]}, {}
        for i in reversed(range(min(interfaces), count)):
            load = y[i + 1] * z_back[i + 1]
            z_back[i] = (load + tanh[i]) / (y[i + 1] * (1 + load * tanh[i]))
            if i < max(interfaces):
                ratio[i] = load * sech[i] / (load + tanh[i])

        v = np.empty((len(interfaces), len(interfaces), *y.shape[1:]), complex)
        for i, source in enumerate(interfaces):
            at = {source: z_back[source] / (1 + y_front[source] * z_back[source])}
            for step in range(source, max(interfaces)):
                at[step + 1] = at[step] * ratio[step]
            for j, other in enumerate(interfaces):
                if other >= source:
                    v[i, j] = v[j, i] = at[other]
        return v

    def impedances(self, q: Floats, k: Floats, interfaces: Sequence[int]) -> Complexes:
        """z[i, j, TE or TM, ...], the field for a unit current. k has as many axes as q."""
        return self.voltages(q, k, interfaces) * np.stack([1j * k, 1 / (1j * k)])  # (11)

    def static_spectra(self, q: Floats, interfaces: Sequence[int]) -> Floats:
        """[i, j, kernel, q]: the real and the imaginary part of the scalar potential, and the vector one."""
        v = self.voltages(q, 0.0, interfaces)
        scalar = v[:, :, TM] / q**2  # (12)
        return np.stack([scalar.real, scalar.imag, v[:, :, TE].real], axis=2)
