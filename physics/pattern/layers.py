"""The bare layers as transmission lines, one for TE and one for TM. Impedances are in units of eta0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..numerics.compiled import REORDER, Complexes, Floats, Integers, jit, kernel

TE, TM = 0, 1

#: Added to gamma^2, it picks the outgoing root, and gives the limit where a harmonic is exactly at cut-off.
_VANISHING_LOSS = 1e-20j
#: The share of a layer that is left at least, if metal would fill it. Such a design is outside validity.
_LEAST_LEFT = 0.1
_OPAQUE = 40.0  # nepers: what passes a layer of more is below rounding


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

    def admittances(self, q: Floats, k: Floats) -> Complexes:
        """Y[front or back, TE or TM, wave] of the half spaces. q is the wavenumber along the board."""
        eps = self.eps[[0, -1], None]
        gamma = np.sqrt(q * q - eps * (k * k) + _VANISHING_LOSS)  # (9)
        return np.stack([gamma / (1j * k), 1j * k * eps / gamma], axis=1)

    def impedances(self, q: Floats, k: Floats | Complexes, interfaces: Sequence[int]) -> Complexes:
        """z[wave, i, j, TE or TM, harmonic]: the field at the i-th interface for a unit current at the j-th.

        q is [wave, harmonic]. k may be imaginary.
        """
        jk = 1j * k
        return self._voltages(q, -(jk * jk).real, np.column_stack([jk, 1 / jk]), interfaces)  # (11)

    def static_spectra(self, q: Floats, interfaces: Sequence[int]) -> Floats:
        """[i, j, kernel, q]: the real part of Phi, then A, and then the imaginary part of Phi."""
        v = self._voltages(q[None], np.zeros(1), np.ones((1, 2), complex), interfaces)[0]
        scalar = v[:, :, TM] / q**2  # (12)
        return np.stack([scalar.real, v[:, :, TE].real, scalar.imag], axis=2)

    def _voltages(self, q: Floats, k_squared: Floats, factors: Complexes, at: Sequence[int]) -> Complexes:
        slabs = np.zeros((len(self.thickness) + 1, 2), complex)
        for interface, (thickness, eps) in self.slabs.items():
            slabs[interface] = thickness, thickness * eps
        stack = _Stack(self.eps.astype(complex), self.thickness.astype(float), self.ground, slabs)
        found = np.empty((len(q), len(at), len(at), 2, q.shape[1]), complex)
        if len(at):
            voltages(
                stack, np.array(q, float, order="C"), k_squared.copy(), factors, np.array(at, np.int64), found
            )
        return found


class _Stack(NamedTuple):
    """`Layers` for compiled code. ``slabs`` has t and t eps of the slab at each interface, or zeros."""

    eps: Complexes
    thickness: Floats
    ground: bool
    slabs: Complexes


@jit(fastmath=REORDER)
def _inverse(z: complex) -> complex:
    """Complex division guards against an overflow that cannot happen here, and takes three times as long."""
    scale = 1 / (z.real**2 + z.imag**2)
    return complex(scale * z.real, -scale * z.imag)


@jit(fastmath=REORDER)
def _root(z: complex) -> complex:
    """The square root of a number above the real axis."""
    larger = np.sqrt((np.sqrt(z.real**2 + z.imag**2) + abs(z.real)) / 2)
    smaller = z.imag / (2 * larger)
    return complex(larger, smaller) if z.real >= 0 else complex(smaller, larger)


@jit(fastmath=REORDER)
def _tanh_and_sech(path: complex) -> tuple[complex, complex]:
    if path.real > _OPAQUE:
        return 1 + 0j, 0j
    shrink, sin, cos = np.expm1(-path.real), np.sin(path.imag / 2), np.cos(path.imag / 2)
    # exp(-path) - 1, in a form that keeps the digits of a thin layer
    less = complex(shrink - 2 * (1 + shrink) * sin**2, -2 * (1 + shrink) * sin * cos)
    rest = -less * (2 + less)
    inverse = _inverse(2 - rest)
    return rest * inverse, 2 * (1 + less) * inverse


@kernel(fastmath=REORDER)
def voltages(
    stack: _Stack, q: Floats, k_squared: Floats, factors: Complexes, at: Integers, out: Complexes
) -> None:
    """``out[wave, i, j, TE or TM, harmonic]`` = v_ij of those interfaces times ``factors[wave, mode]``."""
    count, first, last = len(stack.thickness), at[0], at[0]
    for interface in at:
        first, last = min(first, interface), max(last, interface)
    y, shunt = np.empty((2, count + 2), np.complex128), np.empty((2, count + 1), np.complex128)
    work = np.empty((5, count + 1), np.complex128)
    tanh, sech, y_front, z_back, ratio = work[0], work[1], work[2], work[3], work[4]
    for wave in range(len(q)):
        for h in range(q.shape[1]):
            for medium in range(count + 2):
                gamma = _root(q[wave, h] ** 2 - stack.eps[medium] * k_squared[wave] + _VANISHING_LOSS)  # (9)
                y[TE, medium], y[TM, medium] = gamma, stack.eps[medium] * _inverse(gamma)
                if 0 < medium <= count:
                    tanh[medium - 1], sech[medium - 1] = _tanh_and_sech(gamma * stack.thickness[medium - 1])
            for i in range(count + 1):
                shunt[TE, i] = (
                    stack.slabs[i, 0] * q[wave, h] ** 2 - stack.slabs[i, 1] * k_squared[wave]
                )  # (25)
                shunt[TM, i] = stack.slabs[i, 1]

            for mode in range(2):
                y_front[0] = y[mode, 0] + shunt[mode, 0]  # a slab counts as in front of its interface
                for i in range(last):
                    line = y[mode, i + 1]
                    y_in = (
                        line * (y_front[i] + line * tanh[i]) * _inverse(line + y_front[i] * tanh[i])
                    )  # (10)
                    y_front[i + 1] = y_in + shunt[mode, i + 1]
                # Toward the back (10) is written with impedances, as that of a ground is 0.
                z_back[count] = 0j if stack.ground else _inverse(y[mode, count + 1])
                for i in range(count - 1, first - 1, -1):
                    load = y[mode, i + 1] * z_back[i + 1]
                    if shunt[TM, i + 1].real:
                        load *= _inverse(1 + shunt[mode, i + 1] * z_back[i + 1])
                    z_back[i] = (load + tanh[i]) * _inverse(y[mode, i + 1] * (1 + load * tanh[i]))
                    if i < last:
                        ratio[i] = load * sech[i] * _inverse(load + tanh[i])
                for i in range(len(at)):
                    own = factors[wave, mode] * z_back[at[i]] * _inverse(1 + y_front[at[i]] * z_back[at[i]])
                    for j in range(len(at)):
                        if at[j] >= at[i]:
                            v = own
                            for step in range(at[i], at[j]):
                                v *= ratio[step]
                            out[wave, i, j, mode, h] = out[wave, j, i, mode, h] = v
