"""The slab's dispersion function by a plain method: a transfer matrix, kept orthonormal step by step.

It shares no code with the kernels, and has no count of modes, no doubling and no adaptive sampling. Lengths
are in units of the slab's thickness, so d is k0 and ``density`` is kp.
"""

from typing import NamedTuple

import numpy as np


class Design(NamedTuple):
    e: float
    density: float
    theta: float
    phi: float
    theory: str
    gap: float | None = None

    @property
    def u(self):
        theta, phi = self.theta, self.phi
        u = np.array([np.sin(theta) * np.sin(phi), np.sin(theta) * np.cos(phi), np.cos(theta)])
        return np.where(abs(u) < 1e-12, 0.0, u)


def standing(b, d):
    """cos(d sqrt b) and sin(d sqrt b)/sqrt b, divided by their growth."""
    root = np.sqrt(b + 0j)
    fade = np.exp(2j * d * root)
    turn = np.exp(-1j * d * root.real)
    return (turn * (1 + fade) / 2).real, (turn * np.expm1(2j * d * root) / (2j * root)).real


def air(design, d, q2):
    if design.gap is None:
        return 1.0, np.sqrt(q2), 1.0, np.sqrt(q2)
    c, s = standing(np.where(q2 == 0, 1e-300, -q2), d * design.gap)
    return s, c, c, q2 * s


def flat_nonlocal(design, d, q2):
    """Flat nonlocal wires, whose matrix has a pole."""
    (ux, uy, _), e = design.u, design.e
    pe, re, pm, rm = air(design, d, q2)
    bo = e - 1 - q2
    (co, so), (ce, se) = standing(bo, d), standing(bo - (design.density / d) ** 2, d)
    across = e * ux**2 * (pe * ce + re * se) * (pm * bo * so - e * rm * co)
    along = uy**2 * bo * (pe * co + re * so) * (pm * bo * se - e * rm * ce)
    return across + along if ux else along / bo


def system(design, d, q2):
    """M of (X, Y)' = M (X, Y), with X = (Ex, Ey, wire potential), Y = (-j Hy, j Hx, wire polarization)."""
    (ux, uy, uz), e = design.u, design.e
    n, kap2 = np.sqrt(1 + q2), (design.density / d) ** 2
    m = 3 if design.theory == "abc" and uz else 2
    a, b, g = np.zeros((3, len(n), m, m), complex)
    b[:, 0, 0], g[:, 0, 0], g[:, 1, 1] = 1, n**2 - e, -e
    if m == 3:
        a[:, 2, 0], a[:, 2, 1], a[:, 2, 2] = ux / uz, uy / uz, 1j * n * uy / uz
        b[:, 1, 1], b[:, 1, 2], b[:, 2, 1] = 1 - n**2 / e, 1j * n / e, -1j * n / e
        b[:, 2, 2], g[:, 2, 2] = 1 / (kap2 * uz**2) - 1 / e, -e * kap2
    else:
        if design.theory == "local":
            chi, ez = -kap2, e - kap2 * uz**2
        else:
            rest = e * ux**2 + n**2 * uz**2
            chi, ez = -e * kap2 / (rest + kap2 * uz**2), e * rest / (rest + kap2 * uz**2)
        a[:, 1] = np.outer(1j * n * chi * uz / ez, [ux, uy])
        b[:, 1, 1] = 1 - n**2 / ez
        g -= (e * chi / ez)[:, None, None] * np.outer([ux, uy], [ux, uy])
    return np.block([[a, b], [g, -a.conj().swapaxes(1, 2)]])


def exponential(matrices):
    """exp of each matrix, by a series and squaring."""
    square = matrices @ matrices
    squarings = int(np.log2(1 + abs(square @ square).sum(-1).max()) / 4) + 2
    total = identity = np.eye(matrices.shape[-1])
    for order in range(16, 0, -1):
        total = identity + matrices @ total / (order * 2.0**squarings)
    for _ in range(squarings):
        total = total @ total
    return total


def dispersion_function(design, d, q2):
    """A real function of d and q^2 = n^2 - 1, without poles, that changes sign at each mode."""
    d, q2 = np.broadcast_arrays(np.atleast_1d(d).astype(float), q2)
    if design.theory != "local" and design.u[2] == 0:
        return flat_nonlocal(design, d, q2)
    whole = system(design, d, q2) * d[:, None, None]
    m = whole.shape[-1] // 2
    some = whole[np.linspace(0, len(d) - 1, 12).astype(int)]
    steps = int(np.linalg.eigvals(some).real.max() / 5) + 1
    step = exponential(whole / steps)
    fields = np.broadcast_to(np.eye(2 * m)[:, m:], (len(d), 2 * m, m))
    for _ in range(steps):
        fields = step @ fields
        columns = np.ascontiguousarray(fields.T)
        for i, column in enumerate(columns):
            for earlier in columns[:i]:
                column -= earlier * (earlier.conj() * column).sum(0)
            column /= np.sqrt((column.real**2 + column.imag**2).sum(0))
        fields = np.ascontiguousarray(columns.T)
    pe, re, pm, rm = air(design, d, q2)
    x, y = columns[:, :m].swapaxes(0, 1), columns[:, m:].swapaxes(0, 1)
    rows = np.array([pe * y[0] + re * x[0], pm * x[1] - rm * y[1], *y[2:]])
    return (np.linalg.det(rows.T) * np.exp(-np.trace(whole, axis1=1, axis2=2) / 2)).real


def disagreements(function, grid, roots, rtol):
    """Where a function's changes of sign, on a grid and either side of each root, are not those roots."""
    roots = np.sort(roots)
    points = np.unique(np.concatenate([grid, roots * (1 - rtol), roots * (1 + rtol)]))
    if len(roots):
        points = points[abs(points[:, None] / roots - 1).min(1) > rtol / 2]
    signs = np.concatenate([np.sign(function(part)) for part in np.array_split(points, 4)])
    inside = np.diff(np.searchsorted(roots, points))
    return points[:-1][(signs[1:] != signs[:-1]) != (inside % 2 == 1)]
