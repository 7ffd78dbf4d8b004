"""The S-parameters of docs/theory/printed-medium.md in plain NumPy, with all frequencies in each array.

It is for guides and lattices of flat, perfect metal on boards that may have loss. Lengths are in m.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre
from plain_medium import Rings, layers
from scipy import constants, linalg

PHASES = np.array([1, 3]) * np.pi / 4
FEED_MODES = 12  # across the aperture


def transposed(matrix):
    return matrix.swapaxes(-1, -2)


def root(square):
    """That of a wave that decays or travels toward +z."""
    found = np.sqrt(square + 0j)
    return np.where(found.real + found.imag < 0, -found, found)


def eigenpairs(matrices):
    values, vectors = (np.linalg.eig if np.iscomplexobj(matrices) else np.linalg.eigh)(matrices)
    order = np.argsort(-values.real)
    vectors = np.take_along_axis(vectors, order[:, None], axis=-1)
    return np.take_along_axis(values, order, axis=-1), vectors / np.sqrt(
        (vectors**2).sum(axis=1, keepdims=True)
    )


def cascade(left, right):
    """Eq. (22), for (S11, S12, S21, S22)."""
    loop = np.eye(left[3].shape[-1]) - left[3] @ right[0]
    inside = np.linalg.solve(loop, np.concatenate([left[2], left[3] @ right[1]], axis=-1))
    through, back = np.split(inside, [left[2].shape[-1]], axis=-1)
    echo = left[1] @ right[0]
    return (
        left[0] + echo @ through,
        left[1] @ right[1] + echo @ back,
        right[2] @ through,
        right[3] + right[2] @ back,
    )


class Boards:
    """The bare boards' modes of one parity, by frequency, ky and mode."""

    def __init__(self, rings, odd, k, ky):
        (a, b, _), self.odd, self.k, self.ky = rings.periods, odd, k, ky
        self.lengths, self.short_side = np.array([rings.t, a - rings.t]) / 2, odd or rings.cell.guide
        derivative, starts, ends, self.layer, self.degree = layers(self.lengths, [4, 9])
        self.joined = linalg.null_space(
            [ends[0] - starts[1], *[starts[0]] * odd, *[ends[1]] * self.short_side]
        )
        self.loose = self.degree < np.array([4, 9])[self.layer]
        eps, slope = np.where(self.layer, 1, rings.eps), (derivative @ self.joined)[self.loose]
        mass, square, dense = (
            self.joined.T * eps @ self.joined,
            k[:, None, None] ** 2,
            np.sqrt(eps[self.loose])[:, None],
        )
        lift = np.linalg.solve(mass, slope.T)
        te, phi = eigenpairs(square * mass - slope.T @ slope)  # (17)
        tm, psi = eigenpairs(dense * (square * np.eye(len(slope)) - slope @ lift) * dense.T)
        across, psi = np.hstack([te, tm])[:, None], dense * psi
        self.gamma, self.first_tm = root(ky[:, None] ** 2 - across), te.shape[1]
        scale = (1j / np.sqrt(4 * b * self.gamma) / root(-across))[:, :, None]
        k, ky, one = k[:, None, None, None], ky[:, None, None], np.ones((len(ky), 1, 1))
        te, tm, phi, psi, g = (
            te[:, None, None],
            tm[:, None, None],
            phi[:, None],
            psi[:, None],
            (-lift @ psi)[:, None],
        )
        kz_te, kz_tm = np.split(-1j * self.gamma[:, :, None], [self.first_tm], axis=-1)
        curl = ky * (slope @ phi)
        self.electric = scale * np.block(
            [[0 * curl, 1j * one * tm * psi / dense**2], [k * kz_te * phi, ky * g]]
        )  # (18)
        self.magnetic = scale * np.block([[1j * curl, 1j * k * kz_tm * psi], [one * te * phi, 0 * ky * g]])
        on_te, on_tm = (ends[:1] @ self.joined @ profile for profile in (phi, g))
        on_te = k * on_te / kz_te
        self.on_face = scale * np.block(
            [[te * on_te, 0 * one * on_tm], [ky * on_te, -one * on_tm]]
        )  # J_y, div J

    def junction(self, eps, width):
        """Eq. (24): the modes' reflection, what the feed's lowest mode starts, and its share of each mode."""
        half, (s, weight) = width / 2, legendre.leggauss(4 * FEED_MODES)
        kx = np.arange(int(FEED_MODES * half / self.lengths.sum())) + (self.odd != self.short_side) / 2
        kx, x = kx * np.pi / half, [[0], [self.lengths[0]]] + np.outer(self.lengths, s + 1) / 2
        values = (
            legendre.legvander(s, 9).T[self.degree]
            * np.sqrt((2 * self.degree + 1) * self.lengths[self.layer])[:, None]
        )
        waves = np.exp(1j * np.multiply.outer(kx, x))[:, self.layer] * (-1j if self.odd else 1)
        waves = (waves * values * weight / 2).sum(axis=-1) * np.sqrt(np.where(kx > 0, 2, 1) / half)[:, None]
        from_x, from_y = -waves.imag[:, self.loose], waves.real @ self.joined
        k, ky, loose = self.k[:, None, None], self.ky[:, None], self.loose.sum()
        over = 1j / (k * root(kx**2 + ky**2 - eps * k**2))
        xx, xy, yy = (
            (x * over)[:, :, None] for x in (eps * k**2 - ky**2, 1j * kx * ky, eps * k**2 - kx**2)
        )  # (23)
        mixed = from_x.T * xy @ from_y
        load = (
            np.block([[from_x.T * xx @ from_x, mixed], [-transposed(mixed), from_y.T * yy @ from_y]])
            @ self.electric
        )
        port = np.r_[np.zeros(loose), from_y[0]]
        sides = np.concatenate([self.magnetic - load, 2 * port[:, None] * yy[..., :1]], axis=-1)
        solved = np.linalg.solve(self.magnetic + load, sides)
        return solved[..., :-1], solved[:, 0, :, -1], port @ self.electric[:, 0]


def rows_along_y(rings, slow):
    """The ky, each row's place among them, and its factors of J_y and div J at the nodes."""
    (_, b, c), size, guide = rings.periods, rings.d["ring_size"], rings.cell.guide
    step = (2 - guide) * np.pi / b
    ky = step * np.arange(
        int(max(slow, step, min(8 / max(c - size, 0.05 * c), 2.6 * 6 / size)) / step + 1e-9) + 1
    )
    waves = np.exp(1j * np.outer(ky, rings.cell.r.real + b / 2)) * np.where(ky > 0, np.sqrt(2), 1)[:, None]
    row = np.arange(len(ky))
    if guide:
        return ky, row, np.array([waves.real, waves.imag])
    waves[0] *= 1 - 1j  # the plane wave with E along y, and that with E across the boards
    waves = np.vstack([waves, -1j * waves[1:]])
    return ky, np.r_[row, row[1:]], np.array([waves.real, waves.imag])


def near_blocks(rings, k, passed, onward, back):
    """X_0 and X_1 of Eq. (20)."""
    table = rings.table(np.outer(PHASES / rings.periods[2], [0, 0, 1]))
    zeta, p = np.exp(1j * PHASES)[:, None, None], passed[:, None, :, None]
    onward, back = onward[:, None], back[:, None]
    carried = transposed(onward) @ (zeta / (1 - p * zeta) * back) + transposed(back) @ (onward / (zeta - p))
    rest = np.array([rings.matrix(x, table) for x in k]) - carried
    return (rest + transposed(rest)).sum(axis=1) / 4, (rest / zeta + transposed(rest) * zeta).sum(axis=1) / 4


def transmission(relative_frequency, cells, eps_feed=1.0, feed_width=None, **inputs):
    """f0, and S11 and S21 by frequency. Each channel is a slow mode or a current."""
    rings = Rings(False, **inputs)
    f0 = rings.resonance()
    k = 2 * np.pi * f0 / constants.c * np.asarray(relative_frequency)
    (a, _, c), z, size = rings.periods, rings.cell.r.imag, rings.values.shape[-1]
    slow = 10 / (2 * c - np.ptp(z))
    (ky, row, along_y), lines = rows_along_y(rings, slow), chebyshev.chebpts1(20)
    spread = chebyshev.chebvander(z / abs(z).max(), 19) @ np.linalg.inv(chebyshev.chebvander(lines, 19))
    tested, gamma, exists, junctions = [], [], [], []
    for odd in (False, True):
        boards = Boards(rings, odd, k, ky)
        on_lines = along_y[:, :, None] * (spread.T * rings.cell.face**odd) @ rings.values[::2, None]
        fading = (
            np.exp(-boards.gamma[..., None] * (c / 2 + abs(z).max() * lines))
            * (boards.gamma.real * c < 60)[..., None]
        )
        weights = (boards.on_face[..., None] * fading[:, :, None])[:, row]
        tested.append(
            [(weights @ way.swapaxes(0, 1)).sum(axis=2) for way in (on_lines, on_lines[:, :, ::-1])]
        )  # (19)
        gamma.append(boards.gamma[:, row])
        exists.append(np.ones(gamma[-1].shape[1:], bool))
        exists[-1][0, boards.first_tm :] = not rings.cell.guide
        junctions.append(boards.junction(eps_feed, feed_width or a))
    is_slow = [mask & (rates[len(k) // 2].real < slow) for mask, rates in zip(exists, gamma, strict=True)]
    passed = np.exp(-c * np.hstack([rates[:, mask] for rates, mask in zip(gamma, is_slow, strict=True)]))
    onward, back = (
        np.hstack([t[way][:, mask] for t, mask in zip(tested, is_slow, strict=True)]) for way in (0, 1)
    )
    own, ahead = near_blocks(rings, k, passed, onward, back)

    count, currents = passed.shape[1], np.broadcast_to(np.eye(size), own.shape)
    onward, back = np.hstack([onward, currents]), np.hstack([back, currents])
    from_left, from_right = np.split(-np.linalg.solve(own, transposed(np.hstack([onward, back]))), 2, axis=-1)
    through = back @ from_left + np.eye(count + size) * np.pad(passed, ((0, 0), (0, size)))[:, None]  # (21)
    first = onward @ from_left, transposed(through), through, back @ from_right
    link = np.tile(np.eye(count + size, dtype=complex), (len(k), 1, 1))
    link[:, count:, count:] = ahead
    cell = transposed(link) @ first[0] @ link, transposed(through @ link), through @ link, first[3]

    ends = []
    for way in (0, 1):
        inside, start = 0, 0
        for odd, (reflected, entered, port) in enumerate(junctions):
            channels = np.pad(
                tested[odd][way] * (exists[odd] & ~is_slow[odd])[..., None], [(0, 0)] * 3 + [(count, 0)]
            )
            channels[:, is_slow[odd], start + np.arange(is_slow[odd].sum())] = 1
            echo, flat, start = reflected[:, row] @ channels, (len(k), -1, count + size), is_slow[odd].sum()
            inside = inside + transposed(channels.reshape(flat)) @ echo.reshape(flat)
            if not odd:
                direct, leaving = (
                    port[:, None] @ entered[..., None] - 1,
                    port[:, None] @ (channels + echo)[:, 0],
                )
                entering = transposed(channels[:, 0]) @ entered[..., None]
        ends.append((direct, leaving, entering, inside))
    total, more = cascade(ends[0], first), cells - 1
    while more:
        total = cascade(total, cell) if more % 2 else total
        more //= 2
        cell = cascade(cell, cell) if more else cell
    total = cascade(total, ends[1][::-1])
    return f0, total[0][:, 0, 0], total[2][:, 0, 0]
