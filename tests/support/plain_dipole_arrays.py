"""Slow, plain interaction constants of a chain and a grid, which share no code or series with the kernels."""

import numpy as np
from scipy import special

_STEP = 0.25
_T = np.exp(np.arange(-30, 3.8, _STEP))


def _polylogarithms(x):
    """Im Li2 and Re Li3 at exp(j x), from the Bose integral by the trapezoid rule in ln(t)."""
    half = np.sin(x / 2) ** 2
    kernel = 1 / (np.expm1(_T) ** 2 + 4 * np.exp(_T) * half[..., None])
    weights = _STEP * np.array([_T**2 * np.exp(_T), _T**3 * np.expm1(_T) / 2, _T**3 * np.exp(_T)])
    second, third, rest = np.moveaxis(kernel @ weights.T, -1, 0)
    return np.sin(x) * second, third - half * rest


def chain_constant(k, m, transverse):
    """Re C of a chain of unit period at q = k + m (Belov & Simovski 2005, eq. B1 and B5)."""
    k, m = np.broadcast_arrays(k, m)
    (sine_p, cosine_p), (sine_m, cosine_m) = _polylogarithms(m + 2 * k), _polylogarithms(m)
    longitudinal = (cosine_p + cosine_m + k * (sine_p - sine_m)) / (2 * np.pi)
    if not transverse:
        return longitudinal
    return -(k**2) / (4 * np.pi) * np.log(4 * np.sin(k + m / 2) * np.sin(m / 2)) - longitudinal / 2


def _points(step_x, step_y, radius):
    x, y = (np.arange(-(n := int(radius / step)), n + 1) * step for step in (step_x, step_y))
    x, y = (values.ravel() for values in np.meshgrid(x, y))
    inside = np.hypot(x, y) <= radius
    return x[inside], y[inside]


def grid_constant(a, b, k, m, phi):
    """Re C of a grid for surface waves with |q| = k + m, by the textbook Ewald sum with complex erfc."""
    split = max(np.sqrt(np.pi / (a * b)), k / 2.5)
    h = k / (2 * split)
    qx, qy = (k + m[:, None]) * np.cos(phi), (k + m[:, None]) * np.sin(phi)

    gx, gy = _points(2 * np.pi / a, 2 * np.pi / b, 12 * split + k + m.max())
    g2 = (m * (m + 2 * k))[:, None] + gx * (gx + 2 * qx) + gy * (gy + 2 * qy)
    far = ((qy + gy) ** 2 - g2) * special.erfc(np.sqrt(g2) / (2 * split)) / (2 * a * b * np.sqrt(g2))

    x, y = _points(a, b, 6.2 / split)
    x, y = x[(x != 0) | (y != 0)], y[(x != 0) | (y != 0)]
    r = np.hypot(x, y)
    wave = np.exp(-1j * k * r) * special.erfc(r * split - 1j * h)
    gauss = 2 * split / np.sqrt(np.pi) * np.exp(h**2 - (r * split) ** 2)
    p = wave.real / r
    p1 = (k * wave.imag - gauss - p) / r
    p2 = (-(k**2) * wave.real + 2 * r * split**2 * gauss - 2 * p1) / r
    near = np.cos(qx * x + qy * y) @ (k**2 * p + (x / r) ** 2 * p2 + (y / r) ** 2 * p1 / r) / (4 * np.pi)

    own = k**3 * special.erfi(h) + 2 * split / np.sqrt(np.pi) * (split**2 - k**2) * np.exp(h**2)
    return far.sum(axis=1) + near + own / (6 * np.pi)


def grid_constant_by_rows(a, b, k, qx, qy):
    """Re C of a grid for k < qx <= pi/a, as its own chain plus the other rows (eq. A19 and A22)."""
    decay = np.sqrt((qx + 2 * np.pi / a * np.arange(-60, 61)) ** 2 - k**2)[:, None]
    y = b * np.arange(1, 2000)
    rows = -(decay**2) * special.k0(decay * y) * np.cos(qy * y) / (np.pi * a)
    return rows.sum() + chain_constant(k * a, (qx - k) * a, False) / a**3
