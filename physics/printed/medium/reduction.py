"""A few currents that stand for the hundreds of `..basis`, over a range of frequencies and wave vectors.

`..reduced` grows currents for single modes. Here they must hold the response to any smooth field, anywhere
in the zone. So the driven problem is solved at a few points, each solution is corrected by what its residual
induces, Eq. (6), and the leading directions of all those solutions are kept.

A current is either an exact loop, or has charge and links no flux with any loop. One with a little charge
on a large loop would resonate far too low.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...numerics.compiled import Complexes, Floats
from ..geometry import LATTICE, Design
from ..images import CHARGE, CURRENT
from .algebra import Numbers, adjoint, leading, times
from .matrix import EVEN, ODD, fields, matrix, weights
from .strips import LOSSLESS, Strips
from .table import Harmonics, Table

#: The currents hold up to so many times the first resonance.
RANGE = 3.0
#: A static mode that lies more than this factor above a frequency has no pole near it, anywhere in the zone.
FAR_MODE = 1.6

#: The least singular value that is kept in each round, for each wave vector. What is dropped has the square
#: of it, as a share of the energy; the first round keeps more, as its solutions are rough.
_CUTS = (0.003, 0.006)
#: Times those, for the whole zone. Its models have no row of cells to add up an error of phase.
_COARSER = 2.5
_STATIC = 0.01  # of the Bragg wavenumber: X is then k^2 L - P to about 1e-8
_BELOW_POLES = 0.8  # likewise: the greatest k at which X is asked for the resonance
_DRIVEN_MODES = 2
_POTENTIALS = [(i, j) for i in range(4) for j in range(4 - i)]  # powers of y and z
_INDEPENDENT = 1e-5  # the least singular value among the first currents


class Reduced(NamedTuple):
    """The currents with charge come first: they are the static modes, with P = 1, in the order of their k.

    Attributes:
        static: The k of those modes.
        resonance: f0 as a k. NaN for a wire with a phase along y.
        highest: The k of `bragg`.
        usual: Columns of coefficients, each as large as its share in the solutions that were seen.
    """

    strips: Strips
    static: Floats
    resonance: float
    highest: float
    usual: Numbers

    @property
    def top(self) -> float:
        """The k up to which the currents hold."""
        return min(RANGE * self.resonance, self.highest)


def mean_index(design: Design) -> float:
    """The refractive index of the bare boards, for a long wave with E along them."""
    return math.sqrt(1 + (design.eps - 1) * design.thickness / design.a)


def bragg(design: Design, whole_zone: bool) -> float:
    """Eq. (15): the k at which the models end, as a wave of the bare boards reaches the zone's boundary.

    A wave along z has no zone across it. There the next mode of the boards starts, at twice that k, unless it
    fits between walls across y.
    """
    a, b = design.a, design.b
    across = max(a, b) if whole_zone else max(a / 2, b / 2 if design.setting == LATTICE else b)
    return math.pi / (max(across, 1.0) * mean_index(design))


def _wave_vectors(design: Design, whole_zone: bool, phase_y: float) -> Floats:
    """Where the driven problem is solved. The centre comes first."""
    points = [(0.0, 0.0, 0.0), (0, 0, 0.5), (0, 0, 1)]  # in units of the zone's edge
    if whole_zone:
        points.append((1, 0, 0))
    if phase_y:  # complex currents do not hold their mirror images
        points += [(0, 0, -0.5), (0.5, 0, 0.5), (-0.5, 0, 0.5)]
    elif whole_zone and not design.wire:
        points += [(0, 0.5, 0), (0, 1, 0), (0, 1, 1), (0.5, 0.5, 0.5)]
    return np.array(points) * math.pi / [design.a, design.b, 1.0] + [0, phase_y / design.b, 0]


class _Energy:
    """The near part's static energy, which gives the currents coordinates and turns fields into currents.

    In those coordinates a loop has the energy k^2 L, a current with charge P + k^2 L, and both are unit
    vectors. All currents that leave this class are coefficients of the whole, untied basis.
    """

    def __init__(self, whole: Strips, phase_y: float, k: float) -> None:
        self.tie, self.loops = whole.tied(phase_y)
        inductance, elastance = (self.tie.T.conj() @ part @ self.tie for part in whole.static_near(phase_y))
        loops, rest = slice(self.loops), slice(self.loops, None)
        self.loop_factor = scipy.linalg.cholesky(inductance[loops, loops], lower=True, check_finite=False)
        self.linked = self._solve(self.loop_factor, inductance[loops, rest])
        self.inductance = inductance[rest, rest] - adjoint(self.linked) @ self.linked
        energy = elastance[rest, rest] + k**2 * self.inductance
        self.rest_factor = scipy.linalg.cholesky(energy, lower=True, check_finite=False)

    @staticmethod
    def _solve(factor: Numbers, columns: Numbers, trans: str = "N") -> Numbers:
        if np.iscomplexobj(columns) and not np.iscomplexobj(factor):
            return _Energy._solve(factor, columns.real, trans) + 1j * _Energy._solve(
                factor, columns.imag, trans
            )
        return scipy.linalg.solve_triangular(factor, columns, trans, lower=True, check_finite=False)

    def induced(self, tested: Numbers) -> tuple[Numbers, Numbers]:
        """The coordinates of the currents with charge, and of the loops, that columns of fields induce."""
        tested = self.tie.T.conj() @ tested
        loops = self._solve(self.loop_factor, tested[: self.loops])
        return self._solve(self.rest_factor, tested[self.loops :] - adjoint(self.linked) @ loops), loops

    def toward_modes(self, charged: Numbers) -> Numbers:
        """A step of inverse iteration, which brings currents with charge nearer to the lowest modes."""
        return self._solve(self.rest_factor, self.inductance @ self._solve(self.rest_factor, charged, "C"))

    def currents(self, charged: Numbers, loops: Numbers) -> Numbers:
        """The columns with those coordinates: first those with charge, and then the loops."""
        rest = self._solve(self.rest_factor, charged, "C")
        own = self._solve(self.loop_factor, np.hstack([-self.linked @ rest, loops]), "C")
        return self.tie @ np.vstack([own, np.hstack([rest, np.zeros((len(rest), loops.shape[1]))])])


def _unit(columns: Numbers) -> Numbers:
    """Each over its length, without those that are mere rounding."""
    length = np.linalg.norm(columns, axis=0)
    kept = length > 1e-12 * length.max()
    return columns[:, kept] / length[kept]


def _first_currents(whole: Strips, energy: _Energy) -> tuple[Numbers, Numbers]:
    """The responses of each strip alone to smooth potentials, and to smooth fields along the board."""
    along_y, along_z, charge = whole.values
    y, z = whole.point.real / whole.design.size, whole.point.imag / whole.design.size
    masks = (whole.strip[:, None] == np.unique(whole.strip)).T[..., None]
    powers = np.stack([y**i * z**j for i, j in _POTENTIALS[1:]], axis=1)
    potentials = [charge.T @ (mask * powers) for mask in masks]
    circling = [along_z.T @ (mask * y[:, None]) - along_y.T @ (mask * z[:, None]) for mask in masks]
    uniform = [along_y.T @ (mask * 1.0) for mask in masks]
    smooth = leading(_unit(energy.induced(np.hstack(potentials + circling))[0]), _INDEPENDENT)[0]
    loops = leading(_unit(energy.induced(np.hstack(circling + uniform))[1]), 0.01)[0]
    return leading(_unit(energy.toward_modes(smooth)), _INDEPENDENT)[0], loops


def _at_centre(strips: Strips, centre: Table, *k: float) -> Numbers:
    """X at the centre of the zone, by k, without the field of the mean current."""
    found = matrix(strips, centre, np.array(k), without=(EVEN,))[:, 0]
    return found if centre.q.any() else found.real


def _static_modes(strips: Strips, centre: Table, charged: int) -> tuple[Floats, Numbers, Numbers]:
    """The k of each solution of P u = k^2 L u, ascending; those u, with P + k_1^2 L = 1; and L."""
    step = _STATIC * bragg(strips.design, True)
    one, two = _at_centre(strips, centre, step, 2 * step)
    inductance, elastance = (two - one) / (3 * step**2), (two - 4 * one) / 3
    rest, loops = slice(charged), slice(charged, None)
    unlinked = np.vstack(
        [np.eye(charged), -np.linalg.solve(inductance[loops, loops], inductance[loops, rest])]
    )
    own = adjoint(unlinked) @ inductance @ unlinked
    # A wire whose phase along y is nearly 0 has a current with nearly no charge, so P alone may be singular.
    share, modes = scipy.linalg.eigh(own, elastance[rest, rest] + step**2 * own, check_finite=False)
    square = 1 / np.maximum(share[::-1], 1e-12) - step**2
    return np.sqrt(np.maximum(square, 0.0)), unlinked @ modes[:, ::-1], inductance


def _resonance(strips: Strips, centre: Table, charged: int, static: float) -> float:
    """Eq. (7): the lowest root of det X at the centre of the zone, without the field of the mean current.

    X is nearly linear in k^2, so its chord from 0 to a guess gives a better one. Toward the Bragg wavenumber,
    where X has poles, the chord stays as it is.
    """
    k, rest, loops = static, slice(charged), slice(charged, None)
    elastance = -_at_centre(strips, centre, 1e-6 * min(static, 1.0))[0, rest, rest]
    for _ in range(50):
        end = min(k, _BELOW_POLES * bragg(strips.design, False))
        chord = _at_centre(strips, centre, end)[0]
        chord = chord[rest, rest] - chord[rest, loops] @ np.linalg.solve(
            chord[loops, loops], chord[loops, rest]
        )
        greatest = scipy.linalg.eigvalsh(chord + elastance, elastance, check_finite=False)[-1]
        k, before = end / math.sqrt(greatest), k
        if abs(k / before - 1) < 1e-7:
            break
    return k


def _solutions(
    whole: Strips, harmonics: Harmonics, columns: Numbers, charged: int, highest: float
) -> tuple[Numbers, Floats, Complexes, Complexes]:
    """Solve the driven problems among the columns, and find the field that each solution leaves unbalanced.

    Returns the static modes that are near the range, and the k, solutions and residuals of the problems.
    """
    products = times(whole.near, columns)
    design, strips = whole.design, whole.within(columns, products)
    table = harmonics.table(strips)
    static, modes, _ = _static_modes(strips, table.rows(slice(1)), charged)
    # With a phase along y the lowest mode may be the wire's own wave, which says nothing of the range.
    top = highest if table.q[0].any() else min(RANGE * static[0], highest)
    low = modes[:, : max(1, int((static < FAR_MODE * top).sum()))]
    k = np.array([0.2 * top if table.q[0].any() else 0.5 * min(static[0], top), 0.6 * top])
    # The fundamental's rows are among the drives, so its own field, which has poles, may be left out.
    matrices = matrix(strips, table, k, without=(EVEN, ODD))
    weight, means = weights(design, table, LOSSLESS, k, (EVEN, ODD)), harmonics.means(whole)
    solutions, residuals, on_nodes, their_k = [], [], [], []
    for i, (place, near) in enumerate(
        zip(table.place, whole.near_times(columns, products, table.q), strict=True)
    ):
        drives = _unit(np.hstack([means[place].conj(), near[CURRENT] @ low[:, :_DRIVEN_MODES]]))
        u = np.hstack(list(np.linalg.solve(matrices[:, i], times(adjoint(columns), drives))))
        square = np.repeat(k**2, drives.shape[1])
        residuals.append(np.hstack([drives, drives]) - near[CURRENT] @ u * square + near[CHARGE] @ u)
        amplitudes = np.split(table.of_currents(place, u), len(k), axis=-1)
        induced = [fields(*pair) for pair in zip(weight[:, i], amplitudes, strict=True)]
        on_nodes.append(harmonics.on_nodes(place, np.concatenate(induced, axis=-1)))
        solutions.append(u)
        their_k.append(np.sqrt(square))
    unbalanced = np.hstack(residuals)
    for values, tested in zip(whole.values, np.concatenate(on_nodes, axis=-1), strict=True):
        unbalanced -= times(values.T, tested)
    return low, np.concatenate(their_k), np.hstack(solutions), unbalanced


def reduce(whole: Strips, whole_zone: bool, phase_y: float = 0.0, top: float = math.inf) -> Reduced:
    """The few currents, for waves along z or for the ``whole_zone``.

    With a wire they hold for one phase along y. If that is not 0, give the ``top`` of those for 0.
    """
    design, highest = whole.design, bragg(whole.design, whole_zone)
    q, energy = _wave_vectors(design, whole_zone, phase_y), _Energy(whole, phase_y, _STATIC * highest)
    harmonics = Harmonics(whole, q)
    charged, loops = _first_currents(whole, energy)
    for cut in _CUTS:
        count, columns = charged.shape[1], energy.currents(charged, loops)
        low, k, solved, residuals = _solutions(whole, harmonics, columns, count, min(top, highest))
        more_charged, more_loops = energy.induced(residuals)
        on_charged = times(charged, solved[:count]) - more_charged  # (6)
        on_loops = k * times(loops, solved[count:]) + more_loops / k
        size = np.hypot(np.linalg.norm(on_charged, axis=0), np.linalg.norm(on_loops, axis=0))
        on_charged, on_loops = on_charged / size, on_loops / size
        if not phase_y:  # real currents hold the solutions at -q too
            on_charged, on_loops = (np.hstack([part.real, part.imag]) for part in (on_charged, on_loops))
        modes, least = np.linalg.qr(charged @ low[:count])[0], cut * math.sqrt(len(q))
        least *= _COARSER if whole_zone and not design.wire else 1.0
        higher, higher_size = leading(on_charged - modes @ (adjoint(modes) @ on_charged), least)
        charged, (loops, loop_size) = np.hstack([modes, higher]), leading(on_loops, least)

    count, columns = charged.shape[1], energy.currents(charged, loops)
    strips, at_centre = whole.within(columns), Harmonics(whole, q[:1])
    static, modes, _ = _static_modes(strips, at_centre.table(strips), count)
    loop_scale = 1 / min(max(static[0], _STATIC), highest)  # so that k^2 L is about 1 too
    turn = np.hstack([modes, loop_scale * np.eye(len(modes))[:, count:]])
    strips = strips.within(turn)
    sizes = np.concatenate([higher_size, loop_scale * loop_size]) / math.sqrt(len(q))
    usual = np.linalg.solve(turn, np.diag(np.concatenate([np.ones(len(turn) - len(sizes)), sizes])))
    resonance = math.nan if phase_y else _resonance(strips, at_centre.table(strips), count, static[0])
    return Reduced(strips, static, resonance, highest, usual)
