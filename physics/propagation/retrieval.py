"""The uniform slab that has given S-parameters (the method of Nicolson, Ross and Weir).

A slab of thickness L lies between two ports that carry one mode, and is referred to its own faces. Its wave
has the wavenumber q along the axis, and z times the ports' wave impedance. Arrays broadcast.
"""

from typing import Any, NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats

_ROUNDING = 1e-11


class Port(NamedTuple):
    """The mode that feeds a slab: its wavenumbers in vacuum and across the axis (rad/m), and its medium."""

    vacuum: Floats
    across: Floats
    eps: Floats

    @property
    def along(self) -> Floats:
        return np.sqrt(self.eps * self.vacuum**2 - self.across**2)


class Slab(NamedTuple):
    """What S-parameters tell before a branch is chosen.

    Attributes:
        phase: q L, with its real part between -pi and pi. The branches differ from it by 2 pi n.
        contrast: About the change of an S-parameter that would change z by its own size.
    """

    impedance: Complexes
    phase: Complexes
    contrast: Floats


def invert(s11: Complexes, s21: Complexes) -> Slab:
    """z^2 = ((1 + S11)^2 - S21^2)/((1 - S11)^2 - S21^2), and exp(-j q L) = S21/(1 - S11 (z - 1)/(z + 1)).

    A passive slab has Re z >= 0 and Im q <= 0. Their sum picks the sign of z, as either may be lost in
    rounding. A lossless slab of whole half waves reflects nothing whatever its z, and gives NaN.
    """
    above, below = (1 + s11) ** 2 - s21**2, (1 - s11) ** 2 - s21**2
    contrast = abs(above) + abs(below)
    z = np.where(contrast > _ROUNDING, np.sqrt(above / below), np.nan)
    reflection = (z - 1) / (z + 1)
    one, other = s21 / (1 - s11 * reflection), s21 * reflection / (reflection - s11)
    flip = np.log(abs(one / other)) > 2 * z.real / abs(z)
    flip &= abs(reflection) > 0.5  # the other z is far from passive, and in a matched slab `other` is 0/0
    return Slab(np.where(flip, -z, z), 1j * np.log(np.where(flip, other, one)), contrast)


def nearest_branch(phase: Complexes, near: Any) -> Complexes:
    """The phase plus the multiple of 2 pi that brings its real part nearest to that of another."""
    return phase + 2 * np.pi * np.round((near - phase).real / (2 * np.pi))


def transverse_electric(
    z: Complexes, q: Complexes, port: Port, axial_mu: Any = 1.0
) -> tuple[Complexes, Complexes]:
    """eps and mu, for a TE mode or normal incidence. An ``axial_mu`` of None means an isotropic slab."""
    mu = z * q / port.along
    return (q**2 / mu + port.across**2 / (mu if axial_mu is None else axial_mu)) / port.vacuum**2, mu


def transverse_magnetic(z: Complexes, q: Complexes, port: Port) -> tuple[Complexes, Complexes]:
    """eps and mu for a TM mode, where the slab's permittivity along the axis is that of the ports."""
    eps = port.eps * q / (z * port.along)
    return eps, (q**2 / eps + port.across**2 / port.eps) / port.vacuum**2
