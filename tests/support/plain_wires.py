"""Wire media the plain way, with a = 1 m and wavenumbers in rad/m."""

import numpy as np
from scipy import optimize, special


def b12(k, kp, qx, qz, gap, h):
    """Eq. B12 of Maslovski & Silveirinha 2009 as printed, times the denominator of eqs. B8 and B9."""
    tm, tem = np.sqrt(kp**2 + qx**2 - k**2 + 0j), 1j * k
    eps = qx**2 / (kp**2 + qx**2)
    # Each is divided by cosh(Re(tm h)), which would overflow for dense wires.
    decay = np.exp(-2 * tm.real * h)
    up, down = np.exp(1j * tm.imag * h), decay * np.exp(-1j * tm.imag * h)
    sinh, cosh, one = (up - down) / (1 + decay), (up + down) / (1 + decay), 2 * np.sqrt(decay) / (1 + decay)
    below = (1 - eps) * tm * sinh + eps * tem * np.sinh(tem * h) * one
    m11 = (1 - eps) * tm * sinh * np.cosh(tem * h) + eps * tem * cosh * np.sinh(tem * h)
    m12 = 1j * tem * tm * sinh * np.sinh(tem * h) / k
    admittance = 2j * k / np.pi * np.log(1 / np.sin(np.pi * gap / 2))
    return (m11 - admittance / 2 * m12 - np.cos(qz * h) * below).real


def scan(function, grid):
    """Every root at which the function changes sign on the grid."""
    changes = np.flatnonzero(np.diff(function(grid) > 0))
    return [optimize.brentq(function, grid[i], grid[i + 1], xtol=1e-14) for i in changes]


def lattice_mode(hexagonal, b, radius, qx, qy):
    """The lowest sqrt(k^2 - qz^2) of thin wires, by Ewald's sum over the whole plane and a scan."""
    basis = np.array([[0.0, 1.0], [np.sqrt(0.75), 0.5]] if hexagonal else [[1.0, 0.0], [0.0, b]])
    area = abs(np.linalg.det(basis))
    orders = np.mgrid[-9:10, -9:10].reshape(2, -1).T
    sites = orders[orders.any(axis=1)] @ basis
    poles = ((2 * np.pi * orders @ np.linalg.inv(basis).T + [qx, qy]) ** 2).sum(axis=1)
    split = area / (4 * np.pi)
    n = np.arange(25)
    near = special.expn(n[:, None] + 1, (sites**2).sum(axis=1) / (4 * split)) @ np.cos(sites @ [qx, qy])
    near += np.r_[np.log(4 * split / radius**2) - np.euler_gamma, 1 / n[1:]]

    def field(square):
        gaps = poles - np.asarray(square)[..., None]
        series = np.polynomial.polynomial.polyval(square * split, near / special.factorial(n))
        return (np.exp(-gaps * split) / gaps).sum(axis=-1) / area + series / (4 * np.pi)

    first, second = np.sort(poles)[:2]
    assert (field(np.linspace(0, first, 20, endpoint=False)) > 0).all()
    (root,) = scan(field, first + (second - first) * special.expit(np.linspace(-20, 20, 200)))
    return np.sqrt(root)
