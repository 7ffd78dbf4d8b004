"""The mode matching of a bed of pins in plain NumPy and SciPy: for any Bloch vector, and on whole arrays.

Lengths are in periods. It shares the kernel's equations but none of its code: the integrals are quadratures,
LAPACK solves the eigenproblems and counts, and all five harmonics can be coupled, off any mirror line.
"""

import functools

import numpy as np
from scipy import linalg, special

# Each harmonic is (m, whether it is a sine).
COSINES, SINES = ((0, 0), (1, 0), (2, 0)), ((1, 1), (2, 1))
PARITIES = {"even": (COSINES, SINES), "odd": (SINES, COSINES), "both": (COSINES + SINES, COSINES + SINES)}
GAP_POWERS, PIN_POWERS = (0, -1 / 3, 1, 2), (0, -1 / 3, 1, 2, 3, 4)
CORNER = [(np.pi, np.pi)]
AXIS = [(max(kx, 1e-3), 0.0) for kx in np.linspace(0, np.pi, 13)]


@functools.cache
def layer(powers):
    """Quadrature nodes s and weights, and at the nodes the orthonormal u and their integrals from 0."""
    t, weight = special.roots_sh_legendre(24)
    s, weight, powers = (
        t**3,
        3 * t**2 * weight,
        np.array(powers),
    )  # s = t^3 makes every integrand a polynomial
    raw = s[:, None] ** powers
    mix = np.linalg.inv(np.linalg.qr(np.sqrt(weight)[:, None] * raw)[1])
    return s, weight, raw @ mix, (raw * s[:, None] / (powers + 1)) @ mix


def negatives(matrices):
    scale = abs(np.diagonal(matrices, axis1=-2, axis2=-1)) ** -0.5
    return (np.linalg.eigvalsh(matrices * scale[..., None] * scale[..., None, :]) < 0).sum(axis=-1)


class Region:
    """The radial waves above a pin (no height) or around it, sampled at the nodes of both layers."""

    def __init__(self, gap, magnetic, height=None, eps=1.0):
        s, weight, u, w = layer(GAP_POWERS)
        extra = [s[:, None]] if magnetic else []
        w, slope = np.hstack([w[:, 1:], *extra]), np.hstack([u[:, 1:], *(x**0 for x in extra)]) / gap
        u, dz, self.mouth = u / gap**0.5, weight * gap, w.shape[1]
        host, self.eps = np.ones(len(s)), np.ones(len(GAP_POWERS))
        if height:
            _, weight, below, integral = layer(PIN_POWERS)
            hat, hat_slope = np.tile(1 - s, 2), np.repeat([-1 / gap, 1 / height], len(s))
            w = np.column_stack([linalg.block_diag(w, integral[:, 1:]), hat])
            slope = np.column_stack([linalg.block_diag(slope, -below[:, 1:] / height), hat_slope])
            u, dz = linalg.block_diag(u, below / height**0.5), np.append(dz, weight * height)
            host, self.eps = np.append(host, eps * host), np.append(self.eps, np.full(len(PIN_POWERS), eps))
        self.D, self.M, self.Me = (u.T * dz) @ slope, (w.T * dz) @ w, (w.T * dz * host) @ w
        self.tm_stiffness = self.D @ np.linalg.solve(self.Me, self.D.T)
        self.resonances = np.sqrt(linalg.eigvalsh(self.D.T @ self.D, self.Me))
        self.in_air = self.solve(0.0) if eps == 1 else None

    def solve(self, k):
        tm, Y = linalg.eigh(k * k * np.eye(len(self.eps)) - self.tm_stiffness, np.diag(1 / self.eps))
        te, S = linalg.eigh(k * k * self.Me - self.D.T @ self.D, self.M)
        gap = len(GAP_POWERS)
        return tm, te, Y[:gap].T, (self.D @ S)[:gap].T, (self.M @ S)[: self.mouth].T

    def waves(self, k):
        """K of the TM and of the TE waves, and a row of y, d and f for each."""
        if self.in_air is None:
            return self.solve(k)
        tm, te, *traces = self.in_air
        return tm + k * k, te + k * k, *traces


def inner(radius, squares, orders):
    """Lin, as [wave, m, m]."""
    x = np.sqrt(abs(squares))[:, None] * radius
    growing = x * special.ive(orders + 1, x) / special.ive(orders, x)
    x = np.where(squares[:, None] > 0, x, 1.0)
    ratio = np.where(squares[:, None] > 0, -x * special.jv(orders + 1, x) / special.jv(orders, x), growing)
    return ((orders + ratio) / radius)[..., None] * np.eye(len(orders))


class Rim:
    """The admittance of the lattice outside a pin, in some harmonics, at several Bloch vectors."""

    def __init__(self, radius, bloch, harmonics):
        self.radius, self.decay = radius, max(10, 6.5 / (1 - 2 * radius))
        self.orders, sine = np.array(harmonics).T
        steps = 2 * np.pi * np.arange(-int(self.decay / 2) - 1, int(self.decay / 2) + 2)
        q = (np.array(bloch) @ [1, 1j])[:, None] + (steps + 1j * steps[:, None]).ravel()
        weight = 1.0 * (abs(q) < 3 * self.decay)
        if len(harmonics) < 5:  # a wave and its mirror image are one wave of each kind
            weight *= np.where(q.imag > 0, 2, (q.imag == 0) * (1 - sine[0]))
        q, weight = q[:, weight.any(axis=0)], weight[:, weight.any(axis=0)]
        self.q2, self.P = np.where(weight > 0, abs(q) ** 2, np.inf), self.decay**2 * np.arange(1, 4)
        angle = np.angle(q)[..., None] * self.orders - sine * np.pi / 2
        v = (
            special.jv(self.orders, abs(q)[..., None] * radius)
            * np.cos(angle)
            * np.sqrt(1 + (self.orders > 0))
        )
        weight *= 2 * np.pi * radius / np.prod(self.q2[..., None] + self.P, axis=-1)
        self.terms = (weight[..., None, None] * v[..., None] * v[..., None, :]).reshape(*q.shape, -1)
        x = radius * np.sqrt(self.P)[:, None]
        self.alone = radius * special.ive(self.orders, x) * special.kve(self.orders, x)

    def admittance(self, squares):
        """L as [Bloch vector, wave, m, m], and the number of its poles below each K."""
        size, r, near = len(self.orders), self.radius, squares >= -self.P[0]
        result = np.zeros((len(self.q2), len(squares), size, size))
        poles = np.zeros(result.shape[:2], int)
        x = np.sqrt(-squares[~near])[:, None] * r
        alone = (x * special.kve(self.orders + 1, x) / special.kve(self.orders, x) - self.orders) / r
        result[:, ~near] = alone[..., None] * np.eye(size)

        K = squares[near][:, None]
        product = np.prod(K + self.P, axis=1, keepdims=True)
        green = ((product / (self.q2[:, None] - K)) @ self.terms).reshape(len(self.q2), -1, size, size)
        lagrange = product / (K + self.P) / (self.P[0] ** 2 * np.array([2, -1, 2]))
        green += (lagrange @ self.alone)[..., None] * np.eye(size)
        result[:, near] = np.linalg.inv(green) - inner(r, squares[near], self.orders)
        poles[:, near] = (self.q2[:, None] < K).sum(axis=-1) - negatives(green)
        return result, poles


class Bed:
    """Round pins under a metal or a magnetic cover."""

    def __init__(self, height, radius, gap, eps=1.0, top_face=1.0, magnetic=False):
        self.radius, self.top_face = radius, top_face
        self.around, self.above = Region(gap, magnetic, height, eps), Region(gap, magnetic)

    def counter(self, bloch, parity="both"):
        """A function of k that gives the number of bands below it, at each Bloch vector."""
        ez, hz = PARITIES[parity]
        turn = np.array([[m * (m == n) * (s - t) / self.radius for m, s in ez] for n, t in hz])  # d/(r dphi)
        return functools.partial(self.count, Rim(self.radius, bloch, ez), Rim(self.radius, bloch, hz), turn)

    def count(self, ez, hz, turn, k):
        near = self.around.resonances[abs(k / self.around.resonances - 1) < 3e-4]
        k = near[0] * (1 - 3e-4) if near.size else k
        form, bands = 0.0, -self.above.mouth * len(ez.orders)
        for region in (self.around, self.above):
            tm, te, y, d, f = region.waves(k)
            if region is self.around:
                (electric, tm_poles), (magnetic, te_poles), weight = ez.admittance(tm), hz.admittance(te), 1.0
                te_modes = te_poles[:, te > 0] + negatives(magnetic[:, te > 0]) + (ez.orders[0] == 0)
                bands += tm_poles.sum(axis=1) + te_modes.sum(axis=1)
            else:
                electric, magnetic = inner(ez.radius, tm, ez.orders), inner(hz.radius, te, hz.orders)
                weight = self.top_face
            b = spread(np.eye(len(hz.orders)), te[:, None] * f)
            T = np.concatenate([spread(turn, d), b], axis=-1)
            A = spread(np.eye(len(ez.orders)), y)
            A = np.concatenate([A, np.zeros((*A.shape[:2], b.shape[-1]))], axis=-1)
            form += weight * k * k * quadratic(A, electric / tm[:, None, None])
            form -= weight * quadratic(T, np.linalg.inv(magnetic) / te[:, None, None])
        return bands + negatives(form)


def spread(harmonics, traces):
    """The Kronecker product of a matrix and each wave's trace."""
    return (harmonics[:, :, None] * traces[:, None, None]).reshape(len(traces), len(harmonics), -1)


def quadratic(vectors, matrices):
    """The sum over waves of vectors^T matrices vectors."""
    size = vectors.shape[-1]
    return vectors.reshape(-1, size).T @ (matrices @ vectors).reshape(*matrices.shape[:-3], -1, size)


def clearest(beds, k):
    """The bed whose layers resonate farthest from k."""
    return max(beds, key=lambda bed: abs(k / bed.around.resonances - 1).min())


def bisect(reached, lo, hi, precision):
    if not reached(hi):
        return np.nan
    while hi > lo * (1 + 2 * precision):
        middle = np.sqrt(lo * hi)
        lo, hi = (lo, middle) if reached(middle) else (middle, hi)
    return np.sqrt(lo * hi)


def stop_band(height, radius, gap=None, eps=1.0, top_face=1.0, precision=1e-4, axis=AXIS):
    """k a at the top of the first band and at the bottom of the second."""
    quarter, ceiling = np.pi / (2 * height * eps**0.5), 1.8 / (radius * eps**0.5)
    bed = Bed(height, radius, gap or 1.4, eps, top_face)
    corner = bed.counter(CORNER, "even")
    lower = bisect(lambda k: corner(k)[0] >= 1, 0.05 * quarter, min(1.1 * quarter, ceiling), precision)
    if gap:
        along = bed.counter(axis, "even")
        return lower, bisect(lambda k: along(k).max() >= 2, lower / 3, min(2.5 * quarter, ceiling), precision)

    even = [bed, Bed(height, radius, 1.9, eps)]
    odd = [Bed(height, radius, far, eps, magnetic=True) for far in (1.4, 1.9)]

    def guided(k):
        def count(beds, parity):
            return clearest(beds, k).counter([(k * (1 + 1e-6), 0.0)], parity)(k)[0]

        return count(even, "even") >= 2 or count(odd, "odd") >= 1

    return lower, bisect(guided, lower / 2, min(3.1, 4 * quarter, ceiling), precision)
