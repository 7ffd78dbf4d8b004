"""The bare layers as transmission lines, one for TE and one for TM. Impedances are in units of eta0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..numerics.compiled import Complexes, Floats

TE, TM = 0, 1

#: Added to gamma^2, it picks the outgoing root, and gives the limit where a harmonic is exactly at cut-off.
_VANISHING_LOSS = 1e-20j
#: The share of a layer that is left at least, if metal would fill it. Such a design is outside validity.
_LEAST_LEFT = 0.1


@dataclass(frozen=True)
class Layers:
    """The media 0 ... n + 1, of which the first and last are half spaces, and the interfaces 0 ... n.

    Attributes:
        thickness: Of the media 1 ... n.
        ground: The interface n is a perfect conductor.
        slabs: By interface, the thickness and the permittivity of a slab that holds thick metal.
    """

    eps: Complexes
    thickness: Floats
    ground: bool
    slabs: Mapping[int, tuple[float, complex]] = field(default_factory=dict)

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

    def with_thick_metal(self, thickness: Mapping[int, float]) -> "Layers":
        """As the harmonics other than the specular one see them, with metal that thick on some interfaces.

        The metal stands in the neighbour of lower permittivity, such as air or foam, which is that much
        thinner. Between equals it stands half in each.
        """
        taken, slabs = np.zeros(len(self.eps)), {}
        for interface, own in thickness.items():
            beside = self.eps[interface : interface + 2]
            holds_it = beside.real == beside.real.min()
            taken[interface : interface + 2] += own * holds_it / holds_it.sum()
            slabs[interface] = own, complex(beside[holds_it].mean())
        left = np.maximum(self.thickness - taken[1:-1], _LEAST_LEFT * self.thickness)
        return replace(self, thickness=left, slabs=slabs)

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

        shunt = {
            i: np.stack([t * (q * q - eps * (k * k)), np.full(y.shape[2:], t * eps)])  # (22)
            for i, (t, eps) in self.slabs.items()
        }

        # A slab counts as in front of its interface.
        y_front = [y[0] + shunt.get(0, 0)]
        for i in range(max(interfaces)):
            y_in = y[i + 1] * (y_front[i] + y[i + 1] * tanh[i]) / (y[i + 1] + y_front[i] * tanh[i])  # (10)
            y_front.append(y_in + shunt.get(i + 1, 0))
        # Toward the back (10) is written with impedances, as that of a ground is 0.
        z_back, ratio = {count: np.zeros_like(y[-1]) if self.ground else 1 / y[-1]}, {}
        for i in reversed(range(min(interfaces), count)):
            load = y[i + 1] * z_back[i + 1]
            if i + 1 in shunt:
                load /= 1 + shunt[i + 1] * z_back[i + 1]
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
