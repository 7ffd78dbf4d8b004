"""The local medium and the verdict of docs/theory/printed-medium.md in plain NumPy, for flat, perfect metal.

It is the second method of the tests and the baseline of the benchmark. What does not depend on the frequency
is computed once, on a few currents, and each frequency is solved in arrays; nothing is interpolated in
frequency. Lengths are in m. The currents and their near field are those of `plain_printed`.
"""

import numpy as np
from numpy.polynomial import chebyshev
from plain_printed import Cell
from scipy import constants, linalg, special

PLANES = [(0, 1), (0, 2), (1, 2)]
NODES = chebyshev.chebpts2(9)
CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2)  # by axis: the matrix of that unit vector x


def adjoint(matrix):
    return matrix.swapaxes(-1, -2).conj()


def without(matrix, gone):
    """Schur's complement of a slice of the unknowns."""
    kept = np.delete(np.arange(matrix.shape[-1]), gone)
    rows = matrix[..., kept, :]
    return rows[..., kept] - rows[..., gone] @ np.linalg.solve(
        matrix[..., gone, gone], matrix[..., gone, kept]
    )


def layers(lengths, degrees):
    """Orthonormal Legendre polynomials on each layer: d/dx, their values at its two faces, layer, degree."""
    layer = np.repeat(range(len(degrees)), np.add(degrees, 1))
    n = np.concatenate([np.arange(degree + 1) for degree in degrees])
    end = np.sqrt((2 * n + 1) / np.take(lengths, layer))
    derivative = (
        2 * np.outer(end, end) * (layer[:, None] == layer) * (n[:, None] < n) * ((n[:, None] + n) % 2)
    )
    ends = end * (layer == np.arange(len(degrees))[:, None])
    return derivative, ends * (-1) ** n, ends, layer, n


class Rings:
    """A few currents of a cell. With a ``whole_zone`` they hold at any q, and otherwise for q along z."""

    def __init__(self, whole_zone, substrate_loss_tangent=0.0, **inputs):
        d = self.d = inputs
        self.eps = d["substrate_eps"] * (1 - 1j * substrate_loss_tangent if substrate_loss_tangent else 1)
        cell = self.cell = Cell(**d | {"substrate_eps": self.eps})
        self.periods, self.t = np.array([d["a"], d["b"], d["c"]]), cell.t
        self.index = np.sqrt(1 + (d["substrate_eps"] - 1) * cell.t / d["a"])
        self.bragg = np.pi / (self.periods.max() * self.index)  # (15)
        if whole_zone:
            self.shifts = np.array([(0, 0), (1, 0), (-1, 1), (0, 1), (1, 1)])
            self.near = np.array([cell.near_part(n, [m]) for m, n in self.shifts])
        else:
            self.shifts, self.near = np.array([(0, 0), (0, 1)]), np.array(cell.near)
        self.near[0, 1] += np.diag(cell.lumped)
        self.values = np.array([cell.current.real.T, cell.current.imag.T, cell.charge.T])
        reach, step = 3.5 * max(1 / cell.sigma, 2 / (d["a"] - cell.t)), (2 - cell.guide) * np.pi / d["b"]
        ky, kz = np.meshgrid(
            step * np.arange(0 if cell.guide else -60, 61), 2 * np.pi / d["c"] * np.arange(-30, 31)
        )
        order = np.argsort(np.hypot(ky, kz), axis=None)[: (np.hypot(ky, kz) <= reach).sum()]
        self.ky, self.kz = ky.ravel()[order], kz.ravel()[order]
        self.reduce(whole_zone)

    def table(self, q):
        """By row of q: kt; F by harmonic, part, parity and current; the fundamental's F_y, F_z; L and P."""
        cell, (b, c) = self.cell, self.periods[1:]
        distinct, place = np.unique(q[:, 1:], axis=0, return_inverse=True)
        across = np.outer(self.ky, cell.r.real + cell.guide * b / 2)
        along = np.exp(1j * np.outer(self.kz, cell.r.imag)) / np.sqrt(b * c)
        if cell.guide:
            along *= np.where(self.ky > 0, np.sqrt(2), 1)[:, None]
            waves = np.array([np.cos(across), 1j * np.sin(across), 1j * np.sin(across)]) * along
        else:
            waves = (np.exp(1j * across) * along)[None]
        rows, front = [], (cell.face > 0).sum()
        for qy, qz in distinct:
            wave = waves * np.exp(1j * (qy * cell.r.real + qz * cell.r.imag))
            faces = [wave[..., part] @ self.values[:, part] for part in (slice(front), slice(front, None))]
            along_y, along_z, charge = np.stack([faces[0] + faces[1], faces[0] - faces[1]], axis=2)
            kt = np.hypot(self.ky + qy, self.kz + qz)
            least = np.maximum(kt, 1e-4 / cell.sigma)[:, None]
            angle = np.arctan2(self.ky + qy, self.kz + qz)[:, None, None]
            te, tm = np.cos(angle) * along_y - np.sin(angle) * along_z, 1j * charge / least[..., None]
            if kt[0] * c < 0.1:  # where the charge gives 0/0
                tm[0] = np.sin(angle[0]) * along_y[0] + np.cos(angle[0]) * along_z[0]
            h = cell.depth / (2 * cell.sigma)
            spectrum = np.exp(-least * cell.depth) * special.erfc(h - least * cell.sigma)
            spectrum -= np.exp(least * cell.depth) * special.erfc(h + least * cell.sigma)
            signs = (-1.0) ** np.outer(range(len(h)), [0, 1])
            vector, scalar = (spectrum / (8 * least) * images @ signs for images in cell.images)
            phases = np.exp(-1j * self.shifts @ [qy * b, qz * c]) * np.where(self.shifts.any(axis=1), 1, 0.5)
            near = np.tensordot(phases, self.near, 1) + np.tensordot(phases.conj(), self.near, 1).swapaxes(
                1, 2
            )
            for kernel, part, weight in (
                (0, te, vector),
                (0, tm, vector),
                (1, tm, scalar * kt[:, None] ** 2),
            ):
                flat = part.reshape(-1, part.shape[-1])
                near[kernel] -= adjoint(flat) @ (weight.reshape(-1, 1) * flat)
            mean = np.array([[face[axis, 0] for face in faces] for axis in (0, 1)])
            rows.append((kt, np.stack([te, tm], axis=1), mean, near))
        return q, *(np.array(column)[place.ravel()] for column in zip(*rows, strict=True))

    def matrix(self, k, table, left_out=()):
        """Eq. (2) by row of the table, without the fundamental's field in those parities."""
        (q, kt, amplitudes, _, near), a = table, self.periods[0]

        def admittances(eps, half):
            gamma = np.sqrt(kt**2 - eps * k**2 + 0j)
            line, tanh = np.stack([gamma, eps / gamma], axis=-1), np.tanh(gamma * half)[..., None]
            return line * tanh, line / tanh

        (board_open, board_short), (air_open, air_short) = (
            admittances(self.eps, self.t / 2),
            admittances(1, (a - self.t) / 2),
        )
        phase, step = q[:, 0, None, None] * a, 0 if self.cell.guide else air_short - air_open
        even = board_open + air_short - step * np.cos(phase / 2) ** 2  # (1)
        odd, mixed = board_short + air_short - step * np.sin(phase / 2) ** 2, 0.5j * step * np.sin(phase)
        weights = (
            np.array([[odd, mixed + 0 * odd], [0 * odd - mixed, even]])
            * [k**2, -1]
            / (2 * (even * odd + mixed**2))
        )
        for parity in left_out:
            weights[parity, :, :, 0] = weights[:, parity, :, 0] = 0
        weights = np.moveaxis(weights, 0, -1)[..., None]
        found = k**2 * near[:, 0] - near[:, 1] + 0j
        for own, rows, from_even, from_odd in zip(found, amplitudes, *weights, strict=True):  # in the cache
            fields = from_even * rows[..., :1, :] + from_odd * rows[..., 1:, :]
            own += adjoint(rows.reshape(-1, len(own))) @ fields.reshape(-1, len(own))
        return found

    def keep(self, basis):
        self.values, self.near = self.values @ basis, basis.T @ self.near @ basis

    def static_modes(self, loops):
        """The k of the modes with charge; all modes, the loops first, in units of their energy; and L."""
        centre, k = self.table(np.zeros((1, 3))), 0.01 * self.bragg
        one, two = (self.matrix(x, centre, [0])[0].real for x in (k, 2 * k))
        inductance, elastance = (two - one) / (3 * k**2), (two - 4 * one) / 3
        share, modes = linalg.eigh(elastance, elastance + (0.3 * self.bragg) ** 2 * inductance)
        return (
            0.3 * self.bragg * np.sqrt(share[loops:] / np.maximum(1 - share[loops:], 1e-12)),
            modes,
            inductance,
        )

    def reduce(self, whole_zone):
        """Keep the lowest static modes, and the leading directions of some driven solutions."""
        loops = self.cell.loops
        self.static, modes, inductance = self.static_modes(loops)
        top = min(3 * self.static[0], self.bragg)
        low = max(1, (self.static < 1.6 * top).sum())
        points = [(0, 0, 0), (0, 0, 0.5), (0, 0, 1)]
        points += [(1, 0, 0), (0, 0.5, 0), (0, 1, 0), (0, 1, 1), (0.5, 0.5, 0.5)] * whole_zone
        table = self.table(np.array(points) * np.pi / self.periods)
        means = adjoint(table[3].reshape(len(points), 4, -1))
        driven = np.tile(inductance @ modes[:, loops : loops + 2], (len(points), 1, 1))
        drives = np.concatenate([means, driven], axis=-1)
        solutions = [
            np.linalg.solve(self.matrix(k, table, [0, 1]), drives) for k in (0.5 * self.static[0], 0.6 * top)
        ]
        shares = np.linalg.solve(modes, np.hstack(list(np.concatenate(solutions))))
        shares = shares[:, shares.any(axis=0)] / np.linalg.norm(shares[:, shares.any(axis=0)], axis=0)
        basis = [modes[:, loops : loops + low]]
        for part in (slice(loops + low, None), slice(loops)):
            directions, sizes, _ = np.linalg.svd(
                np.hstack([shares[part].real, shares[part].imag]), full_matrices=False
            )
            basis.append(modes[:, part] @ directions[:, sizes > (0.03 if whole_zone else 0.01)])
        self.keep(np.hstack(basis))

    def resonance(self):
        """Eq. (7), in Hz, by the secant method in k^2."""
        centre, k = self.table(np.zeros((1, 3))), [self.static[0], 0.99 * self.static[0]]

        def reactance(k):
            return without(self.matrix(k, centre, [0])[0].real, slice(1, None)).item()

        while abs(k[1] / k[0] - 1) > 1e-9:
            before, now = reactance(k[0]), reactance(k[1])
            k = [k[1], np.sqrt(k[1] ** 2 - now * (k[1] ** 2 - k[0] ** 2) / (now - before))]
        return k[1] * constants.c / (2 * np.pi)


class MeanField:
    """S of Eq. (10) at the rows of q, for lossless rings without a wire."""

    def __init__(self, rings, q):
        a, t = rings.periods[0], rings.t
        self.rings, self.q, self.table = rings, q, rings.table(q)
        derivative, starts, ends, layer, degree = layers([t, a - t], [4, 7])
        constant = (degree == 0) * np.sqrt(np.array([t, a - t])[layer] / a)
        loose, joined = (
            linalg.null_space(np.vstack([constant, *jumps])) for jumps in ((), ends - starts[::-1])
        )
        fields = np.hstack([np.kron(np.eye(3), constant[:, None]), linalg.block_diag(loose, joined, joined)])
        curl = np.kron(CROSS[0], derivative) @ fields - 1j * np.tensordot(
            q, np.kron(CROSS, np.eye(len(layer))) @ fields, 1
        )
        self.stiffness = adjoint(curl) @ curl
        self.mass = fields.T * np.tile(np.where(layer, 1, rings.eps), 3) @ fields
        on_faces = np.array([ends[0], starts[0]]) @ fields.reshape(3, len(layer), -1)[1:]
        self.on_faces = on_faces.reshape(4, -1)
        phases = np.exp(1j * np.outer(q[:, 0], [0, -t]))  # x is counted from the front
        self.sources = (self.table[3] * phases[:, None, :, None]).reshape(len(q), 4, -1)

    def __call__(self, k, modes):
        """H among so many static modes and the mean field."""
        inner = np.zeros((len(self.q), 4 + len(self.mass), 4 + len(self.mass)), complex)
        inner[:, 4:, 4:] = self.mass - self.stiffness / k**2  # (9)
        inner[:, :4, 4:], inner[:, 4:, :4] = self.on_faces, self.on_faces.T
        count = self.sources.shape[-1]
        outer = np.zeros((len(self.q), 7, count + 3), complex)
        outer[:, :4, :count], outer[:, 4:, count:] = self.sources, np.eye(3)
        whole = adjoint(outer) @ without(inner, slice(7, None)) @ outer
        whole[:, :count, :count] += self.rings.matrix(k, self.table, [0, 1])
        return without(whole, slice(modes, count))


def local_medium(long_waves, k):
    """eps, mu and kappa of Eq. (14), from H at q = 0 and a step along each axis."""
    n = long_waves.q / k
    ahead = long_waves(k, 1)
    ahead[:, 1:, 1:] += (n * n).sum(axis=1)[:, None, None] * np.eye(3) - n[:, :, None] * n[:, None]
    behind, step = ahead.swapaxes(1, 2), n[1, 0]
    slope, bend = (ahead - behind)[1:] / (2 * step), (ahead + behind - 2 * ahead[0])[1:] / step**2
    d, p, m = ahead[0, 0, 0], ahead[0, 1:, 0], np.einsum("aij,aj->i", CROSS, slope[:, 1:, 0]) / 2  # (13)
    inverse_mu = np.diag([1 - (bend[2, 2, 2] + bend[1, 3, 3]) / 4, 1, 1]) - np.outer(m, m) / d
    mu = np.linalg.inv(inverse_mu)
    kappa = 1j * (np.outer([0, *slope[1:, 2, 3]], [1, 0, 0]) + np.outer(p, m) / d) @ mu
    return ahead[0, 1:, 1:] - np.outer(p, p) / d + kappa @ inverse_mu @ kappa.T, mu, kappa


def counter(values):
    """From Hermitian matrices on a grid of Chebyshev and Lobatto: their positive pivots at any points."""
    order, size = len(values), values.shape[-1]
    fit = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(order), order - 1))
    series = np.kron(fit, fit) @ values.reshape(order**2, -1).view(float)

    def count(u, v):
        terms = chebyshev.chebvander2d(*np.broadcast_arrays(u, v), [order - 1] * 2)
        h = (terms.reshape(-1, order**2) @ series).view(complex).T.reshape(size, size, -1).copy()
        for p in range(size - 1):
            h[p + 1 :, p + 1 :] -= h[p + 1 :, p, None] * (h[p, p + 1 :] / h[p, p].real)
        return (np.diagonal(h).real > 0).sum(axis=1).reshape(terms.shape[:-1])

    return count


def trace(count, edges, both_signs):
    """The counts on the mesh; the contour's segments, with ends u + jv in units of k; and their levels."""
    u, v = (np.sinh(np.linspace(0, x, int(np.ceil(x / 0.12)) + 1)) / np.sinh(x) for x in np.arcsinh(edges))
    mesh = (np.r_[-u[:0:-1], u] if both_signs else u)[:, None] + 1j * v
    counts = count(mesh.real, mesh.imag)
    levels = np.arange(counts.min() + 1, counts.max() + 1)
    node = np.arange(mesh.size).reshape(mesh.shape)
    corners = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1).reshape(-1, 4)
    above = counts.ravel()[corners] >= levels[:, None, None]
    level, square, side = np.nonzero(above != np.roll(above, -1, axis=-1))  # in pairs
    turn = above[level, square, side]
    low, high = corners[square, (side + turn) % 4], corners[square, (side + 1 - turn) % 4]
    sides, place = np.unique((level * mesh.size + low) * mesh.size + high, return_inverse=True)
    own, low, high = (
        np.unravel_index(sides, (len(levels), mesh.size, mesh.size)) if len(sides) else [sides] * 3
    )
    middle, step = (mesh.flat[low] + mesh.flat[high]) / 2, (mesh.flat[low] - mesh.flat[high]) / 4
    for _ in range(9 if len(sides) else 0):
        middle, step = (
            middle + np.where(count(middle.real, middle.imag) >= levels[own], step, -step),
            step / 2,
        )
    return counts, (middle.real * edges[0] + 1j * middle.imag * edges[1])[place].reshape(-1, 2), level[::2]


def clipped(segments, bounds):
    """The ends of the segments within the bounds, and which segments those are."""
    start, step = segments[:, :1].copy().view(float), np.diff(segments).view(float)
    with np.errstate(divide="ignore"):
        shares = np.sort((np.multiply.outer([-1, 1], bounds * (1 + 1e-9))[:, None] - start) / step, axis=0)
    first, last = np.maximum(shares[0].max(axis=1), 0), np.minimum(shares[1].min(axis=1), 1)
    inside = first <= last
    return (
        segments[inside, 0] + np.array([first, last])[:, inside] * np.diff(segments[inside])[:, 0]
    ).ravel(), inside


def farthest(segments, others, bounds):
    """Eq. (16)."""
    points, step = clipped(segments, bounds)[0][:, None], np.diff(others)[:, 0] + 1e-30
    offsets = points - others[:, 0]
    distances = abs(offsets - (offsets / step).real.clip(0, 1) * step) / np.maximum(abs(points), 1)
    return distances.min(axis=1, initial=1).max(initial=0)


def is_open(counts):
    return counts.min() > counts[0, 0] - 2


def error(true, model, edges, index, across_x):
    inner = edges / 2
    if across_x:
        if is_open(true[0]) and not is_open(model[0]):
            return 1.0
        return max(farthest(true[1], model[1], edges), farthest(model[1], true[1], inner))
    waves = max(len(set(levels[clipped(segments, inner)[1]])) for _, segments, levels in (true, model))
    if waves < 1 + (index > inner[0]):
        return np.nan
    window = inner * [np.interp(1 / edges[0], [0.4, 0.5], [1, 2]), 1]
    return max(farthest(true[1], model[1], window), farthest(model[1], true[1], window))


def homogenization(relative_frequency, **inputs):
    """f0, and by frequency the regime, the error in each plane, and mu_xx - 1."""
    rings = Rings(True, setting="lattice", **inputs)
    f0, edge = rings.resonance(), np.pi / rings.periods
    long_waves = MeanField(rings, np.eye(4, 3, -1) * 2e-3 / rings.periods.max())
    grid = np.stack(np.meshgrid(NODES, NODES, indexing="ij"), axis=-1).round(15)
    q = np.array([grid @ np.diag(edge)[list(axes)] for axes in PLANES])
    zones = [MeanField(rings, plane.reshape(-1, 3)[:41]) for plane in q]  # the rest are these at -q
    regimes, errors, chi = [], [], []
    for k in 2 * np.pi * f0 / constants.c * np.asarray(relative_frequency):
        (eps, mu, kappa), modes = local_medium(long_waves, k), max(1, (rings.static < 1.6 * k).sum())
        cross = np.tensordot(q[:, ::4, ::4] / k, CROSS, 1)
        local = eps - (kappa - 1j * cross) @ np.linalg.inv(mu) @ (kappa.T - 1j * cross)  # (12)
        errors.append([])
        for plane, axes in enumerate(PLANES):
            half, edges = zones[plane](k, modes), edge[list(axes)] / k
            exact = np.concatenate([half, half[-2::-1].conj()]).reshape(9, 9, modes + 3, modes + 3)
            counts = counter(exact), counter(local[plane])
            is_skew = plane == (inputs.get("split_axis") == "z")
            true, model = (trace(count, edges, is_skew) for count in counts)
            errors[-1].append(error(true, model, edges, rings.index, plane == 2))
            if plane == 0:
                x = np.sinh(np.linspace(0, np.arcsinh(edges[0]), 300)) / edges[0]
                waves = [
                    abs(np.diff(count(u, 0))).sum()
                    for count, u in zip(counts, (x, np.r_[x, 100]), strict=True)
                ]
        on_edge = true[0].min() < max(true[0][-1].max(), true[0][:, -1].max())
        signs = [waves[0] > waves[1], on_edge, is_open(true[0]), True]
        regimes.append(("two_mode", "zone_edge", "open", "elliptic")[signs.index(True)])
        chi.append(mu[0, 0].real - 1)
    return f0, np.array(regimes), np.array(errors), np.array(chi)
