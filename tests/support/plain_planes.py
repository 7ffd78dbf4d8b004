"""Plain, slow methods for planes of dipoles, and for a uniform slab, sharing no code with the kernels."""

import numpy as np
from plain_lattice import cell_of, ewald

C0 = 299792458.0


def inverse_polarizability(k0, strength, quality_factor, k):
    return ((k0 / k) ** 2 - 1 + 1j * k0 / (k * quality_factor)) / strength


class Guide:
    """A loaded guide at the wavenumber k, as every mode of its cross-section that the dipoles excite."""

    def __init__(self, loading, a, b, c, k, depth=36):
        self.loading, self.c, self.k, self.area = loading, c, k, a * b
        self.periods, self.origin, self.axis = cell_of(loading, a, b, c)
        reach = 4 * np.pi / min(a, b) + depth / c
        first = np.delete(self.origin, self.axis)
        steps = [np.arange(-(n := int(reach * side / 6) + 1), n + 1) * 2 * np.pi / side for side in (a, b)]
        kx, ky = (grid.ravel() for grid in np.meshgrid(first[0] + steps[0], first[1] + steps[1]))
        keep = (np.hypot(kx, ky) > 0) & (np.hypot(kx, ky) < reach)
        self.kx, self.square = kx[keep], (kx**2 + ky**2)[keep]
        self.gamma = np.sqrt(self.square - k * k + 0j)
        self.weight = (self.square if self.axis == 0 else k * k - self.kx**2) / (2 * a * b * self.gamma)

    def interaction(self, q):
        """C at a complex q, by the sum in three dimensions."""
        return ewald(*self.periods, self.k, *(self.origin + q * np.eye(3)[self.axis]))

    def least_attenuation(self, d):
        """The least |Im q| c, from the eigenvalues of a diagonal matrix plus one of rank one, polished."""
        anchor = 1.3 - 0.2j
        _, first, group = np.unique(np.round(np.log(self.square), 11), return_index=True, return_inverse=True)
        residues = np.bincount(group, (self.weight * np.sinh(self.gamma * self.c)).real)
        poles, u0 = np.cosh(self.gamma[first] * self.c).real, np.cos(anchor)
        gap, near = d - self.interaction(anchor / self.c), poles < 1e3 * poles[1]
        inverse, weights = 1 / (poles - u0), residues / (poles - u0) ** 2
        matrix = np.diag(inverse[near]) + weights[near, None] / gap
        matrix[-1] += weights[~near].sum() / gap
        u = u0 + 1 / np.linalg.eigvals(matrix)
        u = u[np.argsort(abs(np.arccos(u).imag))[:3], None]
        for _ in range(8):
            value = gap - (u - u0) * np.sum(residues * inverse / (poles - u), axis=1, keepdims=True)
            slope = residues / (poles - u) ** 2 + value * near / (poles - u)
            u = u + value / slope.sum(axis=1, keepdims=True)
        return abs(np.arccos(u).imag).min()

    def scattering(self, inverses, feed):
        """S of cells with those 1/alpha, by cascading the scattering matrices of all TE and TM modes.

        The guide around them is filled with ``feed`` times the host's permittivity.
        """
        k, g, magnetic = self.k, self.gamma, self.loading.startswith("magnetic")
        e, sign = np.exp(-g * self.c), -1 if magnetic else 1
        own = self.interaction(0.5 * np.pi / self.c) + np.sum(self.weight * 2 * e * e / (1 + e * e))
        along = -g * self.kx**2 / (2 * self.area * self.square)
        parts = [along, self.weight - along][::-sign]
        outside = np.sqrt(self.square - feed * k * k + 0j)
        rho = sign * np.r_[(g - outside) / (g + outside), (outside - feed * g) / (outside + feed * g)]
        # Harmonics of one kappa and polarization move together, and make one mode.
        key = np.r_[np.round(np.log(self.square), 11), np.round(np.log(self.square), 11) + 1000]
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        w = np.zeros(len(first), complex)
        np.add.at(w, group, np.concatenate(parts))
        rho, half, one = (
            np.diag(rho[first]),
            np.diag(np.exp(-np.r_[g, g] * self.c / 2)[first]),
            np.eye(len(w)),
        )

        total = (-rho, one - rho, one + rho, rho)
        for d in inverses:
            radiated = half @ np.outer(w, np.ones(len(w))) @ half / (d - own)
            total = _cascade(total, (radiated, half @ half + radiated, half @ half + radiated, radiated))
        s11, s21, s12, s22 = (part[0, 0] for part in _cascade(total, (rho, one + rho, one - rho, -rho)))
        return np.array([[sign * s11, s12], [s21, sign * s22]])


def _cascade(left, right):
    """Redheffer's product of two (S11, S21, S12, S22)."""
    (a11, a21, a12, a22), (b11, b21, b12, b22) = left, right
    one = np.eye(len(a11))
    onward, back = np.linalg.solve(one - a22 @ b11, a21), np.linalg.solve(one - b11 @ a22, b12)
    return a11 + a12 @ b11 @ onward, b21 @ onward, a12 @ back, b22 + b21 @ a22 @ back


def slab(frequency, eps, mu, thickness, width=np.inf, feed=1.0, offsets=(0.0, 0.0)):
    """S, as (frequency, 2, 2), of an isotropic slab in free space or a guide's TE10, by its ABCD matrix."""
    k, across = 2 * np.pi * frequency / C0, np.pi / width
    beta, q = np.sqrt(feed * k**2 - across**2 + 0j), np.sqrt(eps * mu * k**2 - across**2 + 0j)
    z = mu * beta / q
    common = 2 * np.cos(q * thickness) + 1j * (z + 1 / z) * np.sin(q * thickness)
    s11, s21 = 1j * (z - 1 / z) * np.sin(q * thickness) / common, 2 / common
    lines = np.exp(-1j * np.multiply.outer(beta, offsets))
    return np.moveaxis([[s11, s21], [s21, s11]], -1, 0) * lines[:, :, None] * lines[:, None, :]
