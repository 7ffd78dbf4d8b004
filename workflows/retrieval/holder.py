"""How a slab was measured, and its S-parameters at its own faces."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...physics.constants import C0, MU0
from ...physics.numerics.compiled import Complexes, Floats
from ...physics.propagation.retrieval import Port

_AT_ONCE = 2**15  # frequencies, which bounds the memory of a formula's intermediate values

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


class TwoPort(NamedTuple):
    """S-parameters along frequency. One that was not measured is None."""

    frequency: Floats
    s11: Any
    s21: Any
    s12: Any
    s22: Any


@dataclass(frozen=True)
class Holder:
    """The slab's surroundings, and what is to be undone in its data. All is SI.

    Attributes:
        guide_width: Infinite in free space or a coaxial line.
        axial_mu: None for an isotropic slab.
        offsets: From each port's reference plane to the slab.
        reference: The impedances of the two ports in the file.
        port_impedance: The ports' own, far above their cut-off, if the data were renormalised from it.
        flipped: The ports count their fields in opposite directions.
    """

    thickness: float
    guide_width: float = np.inf
    eps_feed: float = 1.0
    axial_mu: float | None = None
    offsets: tuple[float, float] = (0.0, 0.0)
    conjugate: bool = False
    reference: tuple[float, float] = (50.0, 50.0)
    port_impedance: float | None = None
    flipped: bool = False

    @property
    def wave_impedance(self) -> float:
        """That of a plane wave in the feeds."""
        return float(MU0 * C0 / np.sqrt(self.eps_feed))

    def port(self, frequency: Floats) -> Port:
        return Port(2 * np.pi * frequency / C0, np.array(np.pi / self.guide_width), np.array(self.eps_feed))

    def at_faces(self, data: TwoPort) -> TwoPort:
        """The data with exp(+jwt), normalised to the ports' mode, and referred to the slab's faces."""
        return in_blocks(self._at_faces, data)

    def _at_faces(self, data: TwoPort) -> TwoPort:
        if self.conjugate:
            data = TwoPort(data.frequency, *(None if s is None else s.conj() for s in data[1:]))
        port = self.port(data.frequency)
        if self.port_impedance is not None:
            own = self.port_impedance * np.sqrt(port.eps) * port.vacuum / port.along  # of a TE mode
            data = _renormalized(data, *((own - stated) / (own + stated) for stated in self.reference))
        one, two = (np.exp(1j * port.along * offset) for offset in self.offsets)
        through = -one * two if self.flipped else one * two
        lines = (one**2, through, through, two**2)
        moved = (None if s is None else s * line for s, line in zip(data[1:], lines, strict=True))
        return TwoPort(data.frequency, *moved)

    def slab(self, frequency: Floats, eps: Complexes) -> tuple[Complexes, Complexes]:
        """S11 and S21 at the faces of a slab with mu = 1."""
        port, q = self.port(frequency), self.wavenumber(frequency, eps)
        return slab_parameters(port.along / q, q * self.thickness)

    def wavenumber(self, frequency: Floats, eps: Complexes) -> Complexes:
        """In a slab with mu = 1, of the wave that runs or decays forward."""
        port = self.port(frequency)
        q = np.sqrt(eps * port.vacuum**2 - port.across**2 + 0j)
        return np.where(q.imag > q.real, -q, q)


def slab_parameters(z: Complexes, phase: Complexes) -> tuple[Complexes, Complexes]:
    """S11 and S21 of a slab with the relative impedance z, across which the wave gains that phase."""
    face, passage = (z - 1) / (z + 1), np.exp(-1j * phase)
    echoes = 1 - (face * passage) ** 2
    return face * (1 - passage**2) / echoes, passage * (1 - face**2) / echoes


def _renormalized(data: TwoPort, r1: Floats, r2: Floats) -> TwoPort:
    """S for other real reference impedances, whose reflections in the present ones are r1 and r2.

    Where only one direction was measured, the other is taken to be the same.
    """
    s11, s21 = data.s11, 0.0 if data.s21 is None else data.s21
    s12, s22 = s21 if data.s12 is None else data.s12, s11 if data.s22 is None else data.s22
    loop = s12 * s21
    common = (1 - r1 * s11) * (1 - r2 * s22) - r1 * r2 * loop
    through = np.sqrt((1 - r1**2) * (1 - r2**2)) / common
    found = (
        ((s11 - r1) * (1 - r2 * s22) + r2 * loop) / common,
        s21 * through,
        s12 * through,
        ((s22 - r2) * (1 - r1 * s11) + r1 * loop) / common,
    )
    return TwoPort(
        data.frequency, *(None if s is None else new for s, new in zip(data[1:], found, strict=True))
    )


def take(arrays: Arrays, index: Any) -> Arrays:
    """Those frequencies of a named tuple of arrays, which may hold others."""
    parts = (
        take(part, index) if isinstance(part, tuple) else part[index] if np.ndim(part) else part
        for part in arrays
    )
    return arrays._make(parts)  # type: ignore[attr-defined]


def spread(count: int, most: int) -> slice:
    """At most so many of ``count`` points, evenly spaced."""
    return slice(None, None, max(1, -(-count // most)))


def in_blocks(function: Callable[..., Arrays], *arguments: Any) -> Arrays:
    """A function of named tuples that treats each frequency by itself, a block of them at a time."""
    count, whole = len(arguments[0][0]), None
    if count <= _AT_ONCE:
        return function(*arguments)
    for start in range(0, count, _AT_ONCE):
        block = slice(start, start + _AT_ONCE)
        found = function(*(take(argument, block) for argument in arguments))
        whole = whole or [None if part is None else np.empty(count, part.dtype) for part in found]
        for target, part in zip(whole, found, strict=True):
            if target is not None:
                target[block] = part
    return found._make(whole)  # type: ignore[attr-defined]
