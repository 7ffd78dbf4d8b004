"""All that X holds of the wave vector, but not of the frequency or the loss: the currents' harmonics."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats, Integers
from ..bloch import near_spectrum
from ..geometry import GUIDE, LATTICE, Design, air_gap
from ..images import CHARGE, CHARGE_BY_EPS, CURRENT
from .algebra import times, transposed
from .strips import Strips, has_back

TE, TM = range(2)

_LEAST_SQUARE = 1e-4  # added to kt^2 in Eq. (5), whose two terms each have a pole at 0 that cancels
_STEP = 1e-4  # relative, of a difference in eps


class Table(NamedTuple):
    """The currents at some wave vectors. Those that differ in qx alone share a ``place`` in the other fields.

    Attributes:
        kt: By harmonic. Harmonic 0 is the fundamental.
        spectrum: By parity, kernel and harmonic: what the near part already holds of the harmonic.
        amplitudes: F, by current, face, TE or TM, and harmonic. Only faces with metal are there.
        mean: The fundamental's F_y and F_z, by component, face and current.
        near: Eq. (3), by kernel and two currents.
    """

    q: Floats
    place: Integers
    kt: Floats
    spectrum: Floats
    amplitudes: Complexes
    mean: Complexes
    near: Complexes

    def rows(self, index: Any) -> "Table":
        """For some of the wave vectors."""
        return self._replace(q=self.q[index], place=np.ascontiguousarray(self.place[index]))

    def of_currents(self, place: int, columns: Complexes) -> Complexes:
        """F of the currents that are the columns of a matrix, by face, TE or TM, harmonic and column."""
        own = self.amplitudes[place]
        return (own.reshape(len(own), -1).T @ columns).reshape(*own.shape[1:], -1)


def _orders(strips: Strips) -> tuple[Floats, Floats]:
    """ky and kz at q = 0, the fundamental first. One set serves all q, so that X is smooth in q."""
    lattice = strips.design.setting == LATTICE
    step = (2 if lattice else 1) * math.pi / strips.design.b
    top_m, top_n = int(strips.reach / step), int(strips.reach / (2 * math.pi))
    m, n = np.mgrid[-top_m if lattice else 0 : top_m + 1, -top_n : top_n + 1].reshape(2, -1)
    ky, kz = step * m, 2 * math.pi * n
    order = np.argsort(np.hypot(ky, kz), kind="stable")
    order = order[np.hypot(ky, kz)[order] <= strips.reach]
    return ky[order], kz[order]


def _phases(k: Floats, place: Floats) -> Complexes:
    """exp(j k place), by k and place. Few of the k differ."""
    distinct, index = np.unique(k, return_inverse=True)
    return np.exp(1j * np.outer(distinct, place))[index]


def _waves(strips: Strips, ky: Floats, kz: Floats) -> tuple[Complexes, Complexes]:
    """By node and harmonic: the factor of J_y in a transform, and that of J_z and of the charge."""
    b, y, z = strips.design.b, strips.point.real, strips.point.imag
    along_z = np.ascontiguousarray(_phases(kz, z).T) / math.sqrt(b)
    if strips.design.setting == LATTICE:
        wave = np.ascontiguousarray(_phases(ky, y).T) * along_z
        return wave, wave
    standing = np.ascontiguousarray(_phases(ky, y + b / 2).T) * np.where(ky > 0, math.sqrt(2), 1)
    return standing.real * along_z, 1j * standing.imag * along_z


class Harmonics:
    """The harmonics of a design at the wave vectors along the rows of q, whatever its currents.

    F_TM comes from the charge, since quadrature would give a loop a little, and so a false resonance. The
    fundamental's comes from the current if a table must be smooth ``through_zero``.
    """

    def __init__(self, strips: Strips, q: Floats, through_zero: bool = True) -> None:
        distinct, self.place = np.unique(q[:, 1] + 1j * q[:, 2], return_inverse=True)
        self.q, self.distinct = q, np.outer(distinct.real, [0, 1, 0]) + np.outer(distinct.imag, [0, 0, 1])
        (ky, kz), self.faces = _orders(strips), strips.faces()
        self.at_zero = _waves(strips, ky, kz)
        self.phases = _phases(distinct.real, strips.point.real) * _phases(distinct.imag, strips.point.imag)
        ky, kz = ky + distinct.real[:, None], kz + distinct.imag[:, None]
        self.kt = kt = np.hypot(ky, kz)
        length = np.where(kt > 0, kt, 1.0)
        self.unit_y, self.unit_z = ky / length, np.where(kt > 0, kz, 1.0) / length
        self.by_charge, self.through_zero = 1j / length, through_zero
        spectrum = near_spectrum(strips.cell, kt.ravel()).reshape(*kt.shape, 2, -1)
        if strips.design.metal:
            spectrum = spectrum - _thickness_spectrum(strips.design, kt)
        self.spectrum = np.ascontiguousarray(np.moveaxis(spectrum, 1, -1))

    def _waves_at(self, place: int) -> list[tuple[slice, Complexes]]:
        """`_waves`, each with those of J_y, J_z and the charge that it is for."""
        phase, (for_y, for_z) = self.phases[place, :, None], self.at_zero
        if for_y is for_z:
            return [(slice(3), for_y * phase)]
        return [(slice(1), for_y * phase), (slice(1, 3), for_z * phase)]

    def table(self, strips: Strips) -> Table:
        count, faces = self.kt.shape[1], len(self.faces)
        amplitudes = np.empty((len(self.kt), strips.size, faces, 2, count), complex)
        mean = np.empty((len(self.kt), 2, faces, strips.size), complex)
        values = [np.array([part[face].T for part in strips.values]) for face in self.faces]
        for place, found in enumerate(amplitudes):
            waves, unit_y, unit_z = self._waves_at(place), self.unit_y[place], self.unit_z[place]
            for i, face in enumerate(self.faces):
                along_y, along_z, charge = (
                    sums
                    for parts, wave in waves
                    for sums in times(values[i][parts].reshape(-1, values[i].shape[-1]), wave[face]).reshape(
                        -1, strips.size, count
                    )
                )
                np.subtract(unit_z * along_y, unit_y * along_z, out=found[:, i, TE])
                np.multiply(charge, self.by_charge[place], out=found[:, i, TM])
                mean[place, :, i] = along_y[:, 0], along_z[:, 0]
        if self.through_zero:
            along = self.unit_y[:, :1, None] * mean[:, 0] + self.unit_z[:, :1, None] * mean[:, 1]
            amplitudes[..., TM, 0] = transposed(along)
        return Table(
            self.q, self.place, self.kt, self.spectrum, amplitudes, mean, strips.near_at(self.distinct)
        )

    def on_nodes(self, place: int, fields: Complexes) -> Complexes:
        """The adjoint of `table`, for fields by face, TE or TM, harmonic and column.

        It gives what J_y, J_z and div J test, by node and column.
        """
        te, tm = fields[:, TE], fields[:, TM]
        unit_y, unit_z = self.unit_y[place, :, None], self.unit_z[place, :, None]
        tested = np.array([unit_z * te, -unit_y * te, self.by_charge[place, :, None].conj() * tm])
        if self.through_zero:
            tested[0, :, 0] += unit_y[0] * tm[:, 0]
            tested[1, :, 0] += unit_z[0] * tm[:, 0]
            tested[2, :, 0] = 0.0
        found = np.empty((3, self.phases.shape[1], fields.shape[-1]), complex)
        for parts, wave in self._waves_at(place):
            for i, face in enumerate(self.faces):
                found[parts, face] = wave[face] @ tested[parts, i].conj()
        return found.conj()

    def means(self, whole: Strips) -> Complexes:
        """`Table.mean` alone, by place, current, and component and face in turn. It suits a sparse basis."""
        on_face = np.stack([~whole.back, whole.back][: len(self.faces)], axis=1)[:, None]
        found = []
        for values, waves in zip(whole.values[:2], self.at_zero, strict=True):
            columns = (self.phases.T * waves[:, :1])[..., None] * on_face
            found.append(times(values.T, columns.reshape(len(columns), -1)).reshape(-1, *columns.shape[1:]))
        return np.concatenate(found, axis=-1).swapaxes(0, 1)


def tabulate(strips: Strips, q: Floats, through_zero: bool = True) -> Table:
    return Harmonics(strips, q, through_zero).table(strips)


def _thickness_change(design: Design, kt: Floats, eps: float) -> Floats:
    """Eq. (5), by parity along a last axis: what the metal's thickness adds to a static kernel."""

    def flat(air: float) -> Floats:
        board, gap = np.tanh(kt * design.thickness / 2), np.tanh(kt * air / 2)
        outside = 1 / gap if design.setting == GUIDE else gap
        odd_outside = 1 / gap if design.setting in (GUIDE, LATTICE) else gap
        return np.stack([kt * (eps * board + outside), kt * (eps / board + odd_outside)], axis=-1)

    before, after = flat(design.a - design.thickness), flat(air_gap(design))
    layer = (design.metal * kt**2)[..., None]
    if has_back(design):
        return 1 / (after + layer) - 1 / before
    front = (1 / after).mean(axis=-1, keepdims=True)
    return front / (1 + layer * front) - (1 / before).mean(axis=-1, keepdims=True) + np.zeros(2)


def _thickness_spectrum(design: Design, kt: Floats) -> Floats:
    """The same for each kernel."""
    kt, change = np.sqrt(kt**2 + _LEAST_SQUARE), np.empty((*kt.shape, 2, 3))
    change[..., CURRENT] = _thickness_change(design, kt, 1.0)
    change[..., CHARGE] = _thickness_change(design, kt, design.eps)
    denser = _thickness_change(design, kt, design.eps * (1 + _STEP))
    change[..., CHARGE_BY_EPS] = (denser - change[..., CHARGE]) / (design.eps * _STEP)
    return change
