"""Plain, slow methods for the dipole lattice, which share no code with the kernels."""

import numpy as np
from scipy.special import erfc, erfi


def _points(steps, reach):
    """The points of a rectangular lattice that lie within ``reach`` of the origin along each axis."""
    counts = (reach / steps).astype(int)
    axes = [step * np.arange(-n, n + 1) for step, n in zip(steps, counts, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _terms(a, b, c, k, split):
    """Ewald's split E, the reciprocal lattice, the direct one with its terms, and the self term."""
    periods = np.array([a, b, c], float)
    E = split or max(np.sqrt(np.pi) / np.cbrt(a * b * c), k / 3)
    h = k / (2 * E)
    depth = np.sqrt(33 + h**2)
    G = _points(2 * np.pi / periods, 2 * E * depth + np.pi / periods)
    R = _points(periods, depth / E)
    r = np.linalg.norm(R, axis=1)
    keep = (r > 0) & (r < depth / E)
    R, r = R[keep], r[keep]

    # f = r p is the real part of exp(-jkr) erfc(rE - jh).
    wave = np.exp(-1j * k * r) * erfc(r * E - 1j * h)
    bell = 2 * E / np.sqrt(np.pi) * np.exp(h**2 - (r * E) ** 2)
    f, df = wave.real, k * wave.imag - bell
    ddf = 2 * E**2 * r * bell - k**2 * f
    p, dp, ddp = f / r, df / r - f / r**2, ddf / r - 2 * df / r**2 + 2 * f / r**3
    u = (R[:, 0] / r) ** 2
    direct = (k**2 * p + u * ddp + (1 - u) * dp / r) / (4 * np.pi)
    own = (k**3 * erfi(h) + 2 * E / np.sqrt(np.pi) * (E**2 - k**2) * np.exp(h**2)) / (6 * np.pi)
    return E, G, R, direct, own


def ewald(a, b, c, k, qx, qy, qz, split=None):
    """Re C at one point, to about 1e-12, by the textbook Ewald sum with the split E."""
    q, zone = np.array([qx, qy, qz], float), 2 * np.pi / np.array([a, b, c])
    q -= zone * np.round(q / zone)
    E, G, R, direct, own = _terms(a, b, c, k, split)
    K = q + G
    gap = (K**2).sum(axis=1) - k**2
    spectral = (k**2 - K[:, 0] ** 2) * np.exp(-gap / (4 * E**2)) / gap
    return spectral.sum() / (a * b * c) + np.cos(R @ q) @ direct + own
