"""The matrix X of the metal's currents at any real wave vector, with loss: Eqs. (1) to (4).

X is omega eps0 times the reactance, as in `..modes`. Given a `.table`, a frequency costs only the sum over
the harmonics.
"""

import numpy as np

from ...numerics.compiled import Complexes, Floats
from ..geometry import GUIDE, LATTICE, Design
from ..images import CHARGE, CHARGE_BY_EPS, CURRENT
from .algebra import Numbers
from .harmonic_sum import add_sums
from .strips import LOSSLESS, Loss, Strips
from .table import TM, Table

EVEN, ODD = range(2)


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
    """The admittances of half a layer that ends open, and shorted. TE and TM lie along a first axis."""
    square = kt**2 - eps * k**2
    square[square == 0] = 1e-30  # at its cut-off the formulas are 0/0
    if np.iscomplexobj(square):
        x = np.sqrt(square) * half
        ratio = np.tanh(x)
    else:
        x = np.sqrt(abs(square)) * half
        ratio, travels = np.tanh(x), square < 0
        ratio[travels] = np.tan(x[travels])
    ratio *= half / x
    te_open = square * ratio
    return np.array([te_open, eps * ratio]), np.array([1 / ratio, eps / te_open])


def weights(design: Design, table: Table, loss: Loss, k: Floats, without: tuple[int, ...] = ()) -> Numbers:
    """Z of Eq. (2), less the near part's: by frequency and wave vector; Z_11, Re Z_21, Im Z_21; TE or TM;
    and harmonic. With loss, each of the three is complex.

    ``without`` names the parities in which the fundamental's own field is left out.
    """
    k, kt, spectrum = k[:, None, None], table.kt[table.place], table.spectrum[table.place]
    board_open, board_short = _half_layer(k, kt, board_eps(design, loss), design.thickness / 2)
    air_open, air_short = _half_layer(k, kt, 1.0, (design.a - design.thickness) / 2)
    if design.setting != LATTICE:  # electric walls short the air, and magnetic ones leave it open
        air_open = air_short = air_short if design.setting == GUIDE else air_open
    turn = table.q[:, :1] * design.a / 2
    cos, sin = np.cos(turn), np.sin(turn)
    air_even = air_open * cos**2 + air_short * sin**2
    y_even, y_odd = board_open + air_even, board_short + air_short * cos**2 + air_open * sin**2  # (1)
    # Y+ Y- - x^2, multiplied out so that no large terms cancel beside the light line.
    determinant = board_open * y_odd + board_short * air_even + air_open * air_short
    scale = np.array([k**2 / 2, np.full_like(k, -0.5)]) / determinant
    by_parity, mixed = [scale * y_odd, scale * y_even], scale * (air_short - air_open) * (2 * sin * cos)
    for parity in without:
        by_parity[parity][..., 0] = mixed[..., 0] = 0.0
    for parity, found in enumerate(by_parity):
        near = spectrum[:, parity] / 2
        found -= k**2 * near[:, CURRENT]
        found[TM] += kt**2 * _lossy(design, loss, near[:, CHARGE], near[:, CHARGE_BY_EPS])
    even, odd = by_parity
    return np.ascontiguousarray(np.array([even + odd, even - odd, mixed]).transpose(2, 3, 0, 1, 4))


def fields(weight: Numbers, amplitudes: Complexes) -> Complexes:
    """Z F of Eq. (2) at one frequency and wave vector, by face, TE or TM, harmonic and column."""
    own, real, imag = weight[..., None]
    if len(amplitudes) == 1:
        return own * amplitudes
    return own * amplitudes + np.array([real - 1j * imag, real + 1j * imag]) * amplitudes[::-1]


def matrix(
    strips: Strips, table: Table, k: Floats, loss: Loss = LOSSLESS, without: tuple[int, ...] = ()
) -> Complexes:
    """Eq. (2): X by frequency and wave vector."""
    design, near = strips.design, table.near[table.place]
    found = k[:, None, None, None] ** 2 * near[:, CURRENT]
    found -= _lossy(design, loss, near[:, CHARGE], near[:, CHARGE_BY_EPS]) + strips.lumped_elastance()
    if loss.in_metal:
        found -= 1j * (k[:, None, None] * strips.resistance(loss, k))[:, None]
    weight = weights(design, table, loss, k, without).reshape(len(k), len(table.q), 3, -1)
    amplitudes = table.amplitudes.reshape(*table.amplitudes.shape[:3], -1)
    add_sums(amplitudes, table.place, np.ascontiguousarray(weight.real), 1 + 0j, found)
    if loss.tangent:
        add_sums(amplitudes, table.place, np.ascontiguousarray(weight.imag), 1j, found)
    return found
