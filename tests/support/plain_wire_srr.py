"""The wire and ring lattice the plain way: every sum written out term by term, and roots by dense scans.

Lengths are in units of the period c, and wavenumbers in units of 1/c.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import ndimage, special

_X, _W = legendre.leggauss(60)


def clausen(x):
    """Cl2 and Cl3 for 0 < x < 2 pi, by integrating the smooth part of ln(2 sin(t/2))."""
    sign, x = (1, x) if x < np.pi else (-1, 2 * np.pi - x)
    t = x * (_X + 1) / 2
    smooth = np.log(np.sinc(t / (2 * np.pi))) * _W * x / 2
    cl3 = special.zeta(3) + x * x * (np.log(x) / 2 - 0.75) + smooth @ (x - t)
    return sign * (x - x * np.log(x) - smooth.sum()), cl3


def tail(x):
    n = np.arange(1.0, 301.0)
    return np.sum(1 / np.sqrt(n * n - x * x) - 1 / n) + x * x / 2 * special.zeta(3, 301)


def bessel_rows(x):
    return special.k0(np.outer(x, np.arange(1, 2 + int(30 / x.min())))).sum(axis=1)


class Lattice:
    def __init__(self, coupling, a, b, radius, k0, strength):
        self.exact = coupling == "exact"
        self.a, self.b, self.radius, self.k0, self.strength = a, b, radius, k0, strength
        self.top = min(np.pi, 2 * np.pi / max(a, b))

    def at(self, k):
        """The function of u that gives F and rho/sin(q) at this frequency."""
        a, b = self.a, self.b
        inverse = (self.k0**2 / k**2 - 1) / self.strength
        log = np.log(b / (2 * np.pi * self.radius))
        s = k * a / 1.438
        plane_wave = k * b / np.pi * log, 2 * a * b / k * inverse - (np.cos(s) / s - np.sin(s)) / 2, 0.0
        parts = self._sums(k, inverse, log) if self.exact else lambda u: plane_wave

        def evaluate(u):
            x, y, z = parts(u)
            d, sin = np.cos(k) - u, np.sin(k)
            f = (x * y + (1 - u * u) * z * z) * d + (y - x) * sin + np.cos(k) + u + 2 * (1 - u * u) * z
            return f, -(1 + z * d) / (x * d + sin)

        return evaluate

    def _sums(self, k, inverse, log):
        a, b = self.a, self.b
        kx, ky = (2 * np.pi / p * np.arange(3 + int(30 * p / (2 * np.pi))) for p in (a, b))
        square = kx[:, None] ** 2 + ky**2 - k * k
        square[0, 0] = 1.0
        g = np.sqrt(square)
        e = np.exp(-g)
        e[0, 0] = 0.0
        twice_x, twice_y = np.where(kx, 2, 1)[:, None], np.where(ky, 2, 1)
        far = np.sqrt((2 * np.pi / b * np.arange(1, 3 + int(6 * b / a))) ** 2 - k * k)
        cl2, cl3 = clausen(k * b)
        plane = (cl3 + k * b * cl2) / (np.pi * b**3) - 2 / (np.pi * b) * far**2 @ bessel_rows(far * a)
        lines = np.log(k * a / (4 * np.pi)) + np.euler_gamma + tail(k * a / (2 * np.pi))
        plane += k * k / (2 * np.pi * b) * lines
        own = special.k0(g[1:, 0] * self.radius) / 2 + bessel_rows(g[1:, 0] * b)
        own = np.r_[(log + tail(k * b / (2 * np.pi))) / 2, own] / np.pi

        def parts(u):
            column = u[..., None, None]
            q = 2 * e / (1 + e * e - 2 * e * column)
            r = (column - e) * q / g
            c = plane + (r * twice_x).sum(axis=-2) @ (twice_y * (k * k - ky**2)) / (2 * a * b)
            w = own + r @ twice_y / (2 * b)
            t = q @ (twice_y * (-1.0) ** np.arange(len(ky))) / (2 * b)
            h = 2 / a * (1 - u * u) * ((t * t / w)[..., 1:] @ (k * k / (k * k - kx[1:] ** 2)))
            return 2 * b * k * w[..., 0], 2 * a * b / k * (inverse - c + h), 2 * b * t[..., 0]

        return parts

    def dominant(self, k, depth):
        """The least attenuated q with Im q up to about `depth`.

        Newton's method starts at every dip of |F| on a grid, and at every change of sign on the real axis.
        """
        evaluate = self.at(k)
        grid = np.cos(np.linspace(0.02, np.pi - 0.02, 40)[:, None] + 1j * np.linspace(0.01, depth, 16))
        size = abs(evaluate(grid)[0])
        decays = np.cosh(np.linspace(0, depth, 200)[1:])
        line = np.r_[-decays[::-1], np.cos(np.linspace(np.pi, 0, 500)), decays]
        changes = np.flatnonzero(np.diff(evaluate(line)[0] > 0))
        u = np.r_[grid[size == ndimage.minimum_filter(size, 3)], line[changes], line[changes + 1]]
        with np.errstate(all="ignore"):
            for _ in range(25):
                h = 1e-7 * (1 + abs(u))
                here, ahead = evaluate(np.array([u, u + h]))[0]
                step = h * here / (ahead - here)
                u = u - step
            u = u[abs(step) < 1e-9 * (1 + abs(u))]
        q = np.arccos(np.where(abs(u.imag) < 1e-9 * (1 + abs(u)), u.real + 0j, u))
        return min(q.real + 1j * abs(q.imag), key=lambda root: (round(root.imag, 7), root.real))

    def permeability(self, k, q):
        n, rho = q / k, np.sin(q) * self.at(k)(np.cos(q))[1]
        return n * (n + rho) / (1 + n * rho)

    def branch(self, phases, lo, hi):
        """The first root in lo < k < hi at each phase, from a polynomial in k through k F."""
        nodes = chebyshev.chebpts1(28)
        values = [k * self.at(k)(np.cos(phases))[0] for k in lo + (hi - lo) * (nodes + 1) / 2]
        series = chebyshev.chebfit(nodes, np.array(values), len(nodes) - 1)
        scan = np.linspace(-1, 1, 2001)
        negative = series.T @ chebyshev.chebvander(scan, len(nodes) - 1).T < 0
        assert negative.any(axis=1).all() and not negative[:, 0].any()
        right = scan[negative.argmax(axis=1)]
        left = right - 1e-3
        for _ in range(40):
            middle = (left + right) / 2
            above = chebyshev.chebval(middle, series, tensor=False) < 0
            left, right = np.where(above, left, middle), np.where(above, middle, right)
        return lo + (hi - lo) * (left + 1) / 2
