"""The matrix X of the metal's currents at any real wave vector, with loss: Eqs. (1) to (5).

X is omega eps0 times the reactance, as in `..modes`. A `Table` has all that depends on the wave vector but
not on the frequency or the loss, so that a further frequency costs only the sum over the harmonics.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats
from ..bloch import near_spectrum
from ..geometry import GUIDE, LATTICE, Design, air_gap
from ..images import CHARGE, CHARGE_BY_EPS, CURRENT
from .algebra import Numbers, adjoint
from .strips import LOSSLESS, Loss, Strips, has_back

TE, TM = range(2)
EVEN, ODD = range(2)

_LEAST_SQUARE = 1e-4  # added to kt^2 in Eq. (5), whose two terms each have a pole at 0 that cancels
_STEP = 1e-4  # relative, of a difference in eps


class Table(NamedTuple):
    """The currents at some wave vectors, which run along the first axis of each field.

    Attributes:
        kt: By harmonic. Harmonic 0 is the fundamental.
        amplitudes: F, by harmonic, TE or TM, face and current. Only faces with metal are there.
        mean: The fundamental's F_y and F_z, by component, face and current.
        spectrum: By harmonic, parity and kernel: what the near part already holds of the harmonic.
    """

    q: Floats
    kt: Floats
    amplitudes: Complexes
    mean: Complexes
    spectrum: Floats

    def rows(self, index: Any) -> "Table":
        """For some of the wave vectors."""
        return Table(*(field[index] for field in self))

    def within(self, basis: Numbers) -> "Table":
        """For the currents that the columns of a matrix make of these."""
        combined = self.amplitudes.reshape(len(self.q), -1, len(basis)) @ basis
        amplitudes = combined.reshape(*self.amplitudes.shape[:-1], -1)
        return self._replace(amplitudes=amplitudes, mean=self.mean @ basis)


def harmonics(strips: Strips) -> tuple[Floats, Floats]:
    """ky and kz at q = 0, the fundamental first. One set serves all q, so that X is smooth in q."""
    lattice = strips.design.setting == LATTICE
    step = (2 if lattice else 1) * math.pi / strips.design.b
    top_m, top_n = int(strips.reach / step), int(strips.reach / (2 * math.pi))
    m, n = np.mgrid[-top_m if lattice else 0 : top_m + 1, -top_n : top_n + 1].reshape(2, -1)
    ky, kz = step * m, 2 * math.pi * n
    order = np.argsort(np.hypot(ky, kz), kind="stable")
    order = order[np.hypot(ky, kz)[order] <= strips.reach]
    return ky[order], kz[order]


def _waves(strips: Strips, ky: Floats, kz: Floats) -> tuple[Complexes, Complexes]:
    """By node and harmonic: the factor of J_y in a transform, and that of J_z and of the charge."""
    b, y, z = strips.design.b, strips.point.real, strips.point.imag
    (rows, row), (orders, order) = np.unique(ky, return_inverse=True), np.unique(kz, return_inverse=True)
    along_z = np.exp(1j * np.outer(z, orders))[:, order] / math.sqrt(b)
    if strips.design.setting == LATTICE:
        wave = np.exp(1j * np.outer(y, rows))[:, row] * along_z
        return wave, wave
    standing = np.exp(1j * np.outer(y + b / 2, rows)) * np.where(rows > 0, math.sqrt(2), 1)
    return standing.real[:, row] * along_z, 1j * standing.imag[:, row] * along_z


def _transform(values: Any, waves: Complexes) -> Complexes:
    """The sum over nodes, by harmonic and current. Real values take half the work."""
    if np.iscomplexobj(values):
        return (values.T @ waves).T
    return np.ascontiguousarray(values.T @ np.ascontiguousarray(waves).view(float)).view(complex).T


def tabulate(strips: Strips, q: Floats, through_zero: bool = True) -> Table:
    """For wave vectors along the rows of q.

    F_TM comes from the charge, since quadrature would give a loop a little, and so a false resonance. The
    fundamental's comes from the current if the table must be smooth ``through_zero``.
    """
    distinct, index = np.unique(q[:, 1:], axis=0, return_inverse=True)
    (ky, kz), faces = harmonics(strips), strips.faces()
    at_zero, transforms = _waves(strips, ky, kz), []
    by_face = [[values[face] for face in faces] for values in strips.values]
    for qy, qz in distinct:
        phase = np.exp(1j * (qy * strips.point.real + qz * strips.point.imag))[:, None]
        for_y = at_zero[0] * phase
        for_z = for_y if at_zero[1] is at_zero[0] else at_zero[1] * phase
        transforms.append(
            [
                np.stack([_transform(values[i], waves[face]) for i, face in enumerate(faces)], axis=1)
                for values, waves in zip(by_face, (for_y, for_z, for_z), strict=True)
            ]
        )
    along_y, along_z, charge = np.moveaxis(np.array(transforms), 1, 0)
    ky, kz = ky + distinct[:, :1], kz + distinct[:, 1:]
    kt = np.hypot(ky, kz)
    length = np.where(kt > 0, kt, 1.0)[..., None, None]
    unit_y, unit_z = ky[..., None, None] / length, np.where(kt > 0, kz, 1.0)[..., None, None] / length
    te, tm = unit_z * along_y - unit_y * along_z, 1j * charge / length
    if through_zero:
        tm[:, 0] = unit_y[:, 0] * along_y[:, 0] + unit_z[:, 0] * along_z[:, 0]
    spectrum = near_spectrum(strips.cell, kt.ravel()).reshape(*kt.shape, 2, -1)
    if strips.design.metal:
        spectrum = spectrum - _thickness_spectrum(strips.design, kt)
    mean = np.stack([along_y[:, 0], along_z[:, 0]], axis=1)
    return Table(distinct, kt, np.stack([te, tm], axis=2), mean, spectrum).rows(index.ravel())._replace(q=q)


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


def board_eps(design: Design, loss: Loss) -> complex:
    """The board's permittivity. It stays real without loss."""
    return design.eps * (1 - 1j * loss.tangent) if loss.tangent else design.eps


def _lossy(design: Design, loss: Loss, value: Numbers, by_eps: Numbers) -> Numbers:
    """Eq. (4): a kernel of the charges at the complex permittivity, from its value and slope at the real."""
    if not loss.tangent:
        return value
    real, lossy = design.eps + 1, board_eps(design, loss) + 1
    return (real * value - real**2 * (1 / lossy - 1 / real) * (value + real * by_eps)) / lossy


def _half_layer(k: Floats, kt: Floats, eps: complex, half: float) -> tuple[Numbers, Numbers]:
    """The admittances of half a layer that ends open, and shorted. TE and TM lie along a last axis."""
    square = kt**2 - eps * k**2
    square = np.where(square == 0, 1e-30, square)  # at its cut-off the formulas are 0/0
    if np.iscomplexobj(square):
        x = np.sqrt(square) * half
        ratio = half * np.tanh(x) / x
    else:
        x = np.sqrt(abs(square)) * half
        ratio = half * np.where(square > 0, np.tanh(x), np.tan(x)) / x
    te_open = square * ratio
    return np.stack([te_open, eps * ratio], axis=-1), np.stack([1 / ratio, eps / te_open], axis=-1)


class Weights(NamedTuple):
    """Of Eq. (2), less the near part's, by frequency, wave vector, harmonic, and TE or TM.

    Between the even and the odd sum of the two faces they form the matrix [[even, j mixed], [-j mixed, odd]].
    """

    even: Numbers
    odd: Numbers
    mixed: Numbers


def weights(design: Design, table: Table, loss: Loss, k: Floats, without: tuple[int, ...] = ()) -> Weights:
    """``without`` names the parities in which the fundamental's own field is left out."""
    k, kt = k[:, None, None], table.kt
    board_open, board_short = _half_layer(k, kt, board_eps(design, loss), design.thickness / 2)
    air_open, air_short = _half_layer(k, kt, 1.0, (design.a - design.thickness) / 2)
    if design.setting != LATTICE:  # electric walls short the air, and magnetic ones leave it open
        air_open = air_short = air_short if design.setting == GUIDE else air_open
    turn = table.q[:, 0, None, None] * design.a / 2
    cos, sin = np.cos(turn), np.sin(turn)
    air_even = air_open * cos**2 + air_short * sin**2
    even, odd = board_open + air_even, board_short + air_short * cos**2 + air_open * sin**2  # (1)
    # Y+ Y- - x^2, multiplied out so that no large terms cancel beside the light line.
    determinant = board_open * odd + board_short * air_even + air_open * air_short
    scale = np.stack([k**2 / 2, np.full_like(k, -0.5)], axis=-1) / determinant
    found = [scale * odd, scale * even, scale * (air_short - air_open) * sin * cos]
    for parity in without:
        found[parity][:, :, 0] = found[-1][:, :, 0] = 0.0
    for parity in (EVEN, ODD):
        near = table.spectrum[:, :, parity]
        charges = kt**2 * _lossy(design, loss, near[..., CHARGE], near[..., CHARGE_BY_EPS])
        currents = k**2 * near[..., CURRENT]
        found[parity] = found[parity] - np.stack([currents, currents - charges], axis=-1) / 2
    return Weights(*found)


def fields(design: Design, weight: Weights, amplitudes: Complexes) -> Complexes:
    """Z F of Eq. (2): the field that each harmonic of each current leaves on the faces."""
    own = (weight.even + weight.odd)[..., None, None]
    if not has_back(design):
        return own * amplitudes
    across, mixed = weight.even - weight.odd, 2j * weight.mixed
    other = np.stack([across - mixed, across + mixed], axis=-1)[..., None]
    found = other * amplitudes[..., ::-1, :]
    found += own * amplitudes
    return found


def as_rows(amplitudes: Complexes) -> Complexes:
    """Harmonic, part and face along one axis."""
    return amplitudes.reshape(*amplitudes.shape[:-4], -1, amplitudes.shape[-1])


def matrix(
    strips: Strips, table: Table, k: Floats, loss: Loss = LOSSLESS, without: tuple[int, ...] = ()
) -> Complexes:
    """Eq. (2): X by frequency and wave vector."""
    design, (near, capacitor) = strips.design, strips.near_at(table.q)
    induced = fields(design, weights(design, table, loss, k, without), table.amplitudes)
    found = adjoint(as_rows(table.amplitudes)) @ as_rows(induced)
    found += k[:, None, None, None] ** 2 * near[:, CURRENT]
    found -= _lossy(design, loss, near[:, CHARGE], near[:, CHARGE_BY_EPS]) + capacitor
    if loss.in_metal:
        found -= 1j * (k[:, None, None] * strips.resistance(loss, k))[:, None]
    return found
