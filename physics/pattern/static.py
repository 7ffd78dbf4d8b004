"""All harmonics beyond the exact ones, as two static matrices between triangles, made once a design."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.fft import fht, fhtoffset
from scipy.special import betainc

from ..numerics.compiled import Complexes, Floats, Integers
from .design import Design
from .harmonics import Harmonics
from .lattice import orders_within
from .mesh import areas
from .near import NODES, ROWS, Triangles, pair_integrals
from .rule import REACH

#: Sheets whose last exact harmonic decays to less than this between them have no static coupling.
_UNCOUPLED = 1e-4

# The Hankel transform takes wavenumbers even in ln q, from 1e-4 to 1e12 of the cut-off.
_STEP, _COUNT, _MIDDLE = 0.009, 4096, 1e4
_GRID = np.exp(_STEP * (np.arange(_COUNT) - (_COUNT - 1) / 2))
_OFFSET = fhtoffset(_STEP, 1)
_LEAST_RADIUS = 1e-4  # over the cut-off; R g is constant below it


def _window(share_of_cutoff: Floats) -> Floats:
    """The share of a static spectrum that is integrated in space."""
    return np.asarray(betainc(6, 6, np.minimum(share_of_cutoff, 1)))  # (12)


_GRID_WINDOW = _window(_MIDDLE * _GRID)


def _table(spectra: Floats, cutoff: float, span: float) -> Floats:
    """The table that `near` reads, from the three spectra on the transform's grid."""
    radii = np.exp(_OFFSET) / (_MIDDLE * cutoff) * _GRID
    moments = fht(spectra * _GRID_WINDOW, _STEP, 1, _OFFSET) / (2 * np.pi)  # (14)
    columns = np.concatenate([np.gradient(moments, _STEP, axis=-1), moments]) / radii
    wanted = np.maximum(span * (np.arange(ROWS + 2) / ROWS) ** 2, _LEAST_RADIUS / cutoff)
    return np.stack([np.interp(wanted, radii, column) for column in columns], axis=1)


def _prepared(vertices: Floats, images: Integers) -> Triangles:
    centroid = vertices.mean(axis=1)
    radius = np.linalg.norm(vertices - centroid[:, None], axis=2).max(axis=1)
    vertices, images = np.ascontiguousarray(vertices), np.ascontiguousarray(images, np.int64)
    return Triangles(vertices, centroid, radius, areas(vertices), NODES @ vertices, images)


def static_matrices(
    design: Design,
    meshes: Sequence[Floats],
    images: Sequence[Integers],
    transforms: Sequence[Complexes],
    harmonics: Harmonics,
    cutoff: float,
) -> tuple[Floats | Complexes, Floats]:
    """P and L of equation (13), over the triangles of all sheets. P is complex if a layer is lossy.

    For each sheet, ``images`` is as in `Triangles`, and ``transforms`` is chi[triangle, harmonic].
    """
    layers = design.near_layers
    sheets = [_prepared(*pair) for pair in zip(meshes, images, strict=True)]
    reach = REACH / cutoff
    span = reach + 2 * max(sheet.radius.max() for sheet in sheets)
    extent = np.hypot(*np.ptp(np.concatenate([sheet.centroid for sheet in sheets]), axis=0))
    shifts = orders_within(design.lattice, reach + extent) @ design.lattice

    # G and -G give complex conjugates, so half of the harmonics give twice the real part.
    m, n = harmonics.orders.T
    half = (m > 0) | ((m == 0) & (n > 0))
    q = np.linalg.norm(harmonics.vectors[half], axis=1)
    exact = np.tile(2 * layers.static_spectra(q, design.interfaces) * _window(q / cutoff), 2)
    parts = [np.hstack([chi[:, half].real, chi[:, half].imag]) for chi in transforms]
    on_grid = layers.static_spectra(_MIDDLE * cutoff * _GRID, design.interfaces)

    ends = np.cumsum([0, *map(len, meshes)])
    is_lossy = bool(layers.eps.imag.any())
    scalar, vector = np.zeros((ends[-1],) * 2, complex if is_lossy else float), np.zeros((ends[-1],) * 2)
    targets = {0: scalar.real, 2: vector} | ({1: scalar.imag} if is_lossy else {})
    depths = layers.depths[design.interfaces]
    for i, j in itertools.combinations_with_replacement(range(len(sheets)), 2):
        if np.exp(-cutoff * (depths[j] - depths[i])) >= _UNCOUPLED:
            table = _table(on_grid[i, j], cutoff, span)
            in_space = pair_integrals(sheets[i], sheets[j], shifts, table, span, reach, i == j)
            rows, columns = slice(*ends[i : i + 2]), slice(*ends[j : j + 2])
            for kernel, matrix in targets.items():
                matrix[rows, columns] = in_space[kernel] - parts[i] * exact[i, j, kernel] @ parts[j].T  # (13)
                if i != j:
                    matrix[columns, rows] = matrix[rows, columns].T
    return scalar, vector
