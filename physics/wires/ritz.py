"""The plasma wavenumber of round wires of any thickness, by a Ritz method.

kp^2 is the lowest eigenvalue of -Laplacian(u) = kp^2 u, with u periodic and zero on the wires. By symmetry
u has no normal slope on the faces and mirror lines of the Wigner-Seitz cell, so a wedge of it is enough.
Lengths are in units of the distance between nearest wires.

A solution takes tens of milliseconds. Sweeps use the interpolant that `.tabulate` makes from this module.
"""

import math

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, optimize

from ..numerics.compiled import Floats

_DEGREE = 18
_NODES = np.r_[-1.0, legendre.legroots(legendre.legder([0] * _DEGREE + [1])).real, 1.0]  # Lobatto
_HARMONICS = 2.0 * np.pi * np.arange(48)


def _basis(points: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Gauss points and weights on [0, 1], and the Lagrange polynomials and their slopes at the points."""
    x, weight = legendre.leggauss(points)
    series = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
    values, slopes = legendre.legval(x, series).T, legendre.legval(x, legendre.legder(series)).T
    return (x + 1.0) / 2.0, weight / 2.0, values, np.asarray(2.0 * slopes, float)


def _sector(radius: float, span: float) -> tuple[Floats, Floats]:
    """Stiffness and mass matrices of the sector between the wire and a face at distance 1/2.

    The unit square maps to it by tan(angle) = sinh t, 0 <= t <= span, and rho = radius exp(s l), with
    l = ln(cosh t / (2 radius)). Unknowns run over s fastest, without the nodes on the wire.
    """
    x, weight, values, slopes = _basis(_DEGREE + 10)
    t, s = span * x[:, None], x[None, :]
    l = np.log(np.cosh(t) / (2.0 * radius))
    root_area = np.sqrt(span * np.outer(weight, weight) * l / np.cosh(t))

    def weighted(factor: Floats, along_t: Floats, along_s: Floats) -> Floats:
        return (factor * root_area).reshape(-1, 1) * np.kron(along_t, along_s[:, 1:])

    radial = weighted(1.0 / l, values, slopes)
    angular = weighted(np.cosh(t) / span, slopes, values) - weighted(s * np.sinh(t) / l, values, slopes)
    field = weighted(radius * np.exp(s * l), values, values)
    return radial.T @ radial + angular.T @ angular, field.T @ field


def hexagonal(radius: float) -> float:
    """kp a of a hexagonal lattice, for radius = r/a."""
    stiffness, mass = _sector(radius, math.asinh(math.tan(math.pi / 6.0)))
    return float(linalg.eigh(mass, stiffness, eigvals_only=True)[-1] ** -0.5)


def rectangular(radius: float, aspects: Floats) -> Floats:
    """kp a of rectangular lattices, for radius = r/a and each aspect b/a >= 1.

    A quarter of the cell is a square round the wire, of two sectors, and an empty strip of length
    d = (b - a)/2. The strip is solved exactly: it loads each harmonic cos(2 pi m x) on the square's face
    with the admittance g tanh(g d), g^2 = (2 pi m)^2 - k^2. So long cells are as accurate as square ones.
    """
    span = math.asinh(1.0)
    size = _DEGREE * (_DEGREE + 1)
    first = np.arange(size)
    second = np.r_[size + first[:-_DEGREE], first[-_DEGREE:]]  # the two share the ray to the corner
    stiffness, mass = matrices = np.zeros((2, 2 * size - _DEGREE, 2 * size - _DEGREE))
    for matrix, part in zip(matrices, _sector(radius, span), strict=True):
        matrix[np.ix_(first, first)] += part
        matrix[np.ix_(second, second)] += part
    face = first[_DEGREE - 1 :: _DEGREE]
    inner = np.setdiff1d(np.arange(len(mass)), face)
    compliance, modes = linalg.eigh(mass[np.ix_(inner, inner)], stiffness[np.ix_(inner, inner)])
    own = matrices[:, face][:, :, face]
    shared = matrices[:, face][:, :, inner] @ modes

    x, weight, values, _ = _basis(4 * len(_HARMONICS))
    cosines = np.cos(np.outer(np.sinh(span * x) / 2.0, _HARMONICS)) * np.where(_HARMONICS, 2.0, 2.0**0.5)
    overlap = (values.T * weight * span * np.cosh(span * x) / 2.0) @ cosines

    def least_energy(k: float, strip: float) -> float:
        """The least eigenvalue of the problem condensed on the face, which falls through zero at kp."""
        g = np.emath.sqrt(_HARMONICS**2 - k * k)
        coupling = shared[0] - k * k * shared[1]
        inside = own[0] - k * k * own[1] - (coupling / (1.0 - k * k * compliance)) @ coupling.T
        return float(np.linalg.eigvalsh(inside + (overlap * (g * np.tanh(g * strip)).real) @ overlap.T)[0])

    def solve(strip: float) -> float:
        top = (1.0 - 1e-9) / max(compliance[-1] ** 0.5, 2.0 * strip / math.pi)  # below the first pole
        return optimize.brentq(least_energy, 0.0, top, args=(strip,), xtol=1e-13 * top)

    return np.array([solve((aspect - 1.0) / 2.0) for aspect in aspects])
