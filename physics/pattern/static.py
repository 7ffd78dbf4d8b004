"""All harmonics beyond the exact ones, as two static matrices between triangles, made once a design."""

import itertools

import numpy as np
from scipy.fft import fht, fhtoffset, irfft, rfft
from scipy.special import betainc

from ..numerics.compiled import Complexes, Floats, Integers
from .design import Design
from .harmonics import Harmonics
from .lattice import orders_within
from .mesh import areas
from .near import NODES, ROWS, Triangles, pair_integrals
from .rule import REACH
from .symmetry import first_images

#: Sheets whose last exact harmonic decays to less than this between them have no static coupling.
_UNCOUPLED = 1e-4
_ROWS_AT_ONCE = 128  # of a product that is subtracted, so that it stays in the processor's cache

# The Hankel transform takes wavenumbers even in ln q, from 1e-4 to 1e12 of the cut-off.
_STEP, _COUNT, _MIDDLE = 0.009, 4096, 1e4
_GRID = np.exp(_STEP * (np.arange(_COUNT) - (_COUNT - 1) / 2))
_OFFSET = fhtoffset(_STEP, 1)
#: On that grid it is a convolution, read backward. Most of the time of `fht` goes into these coefficients.
_HANKEL = rfft(fht(np.eye(1, _COUNT)[0], _STEP, 1, _OFFSET)[::-1])
_LEAST_RADIUS = 1e-4  # over the cut-off; R g is constant below it


def _window(share_of_cutoff: Floats) -> Floats:
    """The share of a static spectrum that is integrated in space."""
    return np.asarray(betainc(6, 6, np.minimum(share_of_cutoff, 1)))  # (12)


_GRID_WINDOW = _window(_MIDDLE * _GRID)


def _table(spectra: Floats, cutoff: float, span: float) -> Floats:
    """The table that `near` reads, from the three spectra on the transform's grid."""
    radii = np.exp(_OFFSET) / (_MIDDLE * cutoff) * _GRID
    moments = irfft(rfft(spectra * _GRID_WINDOW) * _HANKEL)[:, ::-1] / (2 * np.pi)  # (14)
    columns = np.concatenate([np.gradient(moments, _STEP, axis=-1), moments]) / radii
    wanted = np.maximum(span * (np.arange(ROWS + 2) / ROWS) ** 2, _LEAST_RADIUS / cutoff)
    return np.stack([np.interp(wanted, radii, column) for column in columns], axis=1)


def _prepared(vertices: Floats, images: Integers, row: Integers) -> Triangles:
    centroid = vertices.mean(axis=1)
    radius = np.linalg.norm(vertices - centroid[:, None], axis=2).max(axis=1)
    nodes = vertices.swapaxes(1, 2) @ NODES.T
    return Triangles(vertices, centroid.T.copy(), radius, areas(vertices), nodes, images, row)


def static_matrices(
    design: Design,
    vertices: Floats,
    starts: Integers,
    images: Integers,
    transforms: Complexes,
    harmonics: Harmonics,
    cutoff: float,
) -> Floats:
    """P and L of equation (13), as [`SCALAR`, `VECTOR` or `SCALAR_LOSS`, first image, triangle].

    ``starts`` has the first triangle of each sheet, and then the number of all. ``images`` is as in
    `Triangles`, and ``transforms`` is chi[triangle, harmonic].
    """
    layers, (firsts, row) = design.near_layers, first_images(images)
    triangles, reach = _prepared(vertices, images, row), REACH / cutoff
    span = reach + 2 * triangles.radius.max()
    extent = np.hypot(*np.ptp(triangles.centroid, axis=1))
    shifts = orders_within(design.lattice, reach + extent) @ design.lattice

    # G and -G give complex conjugates, so half of the harmonics give twice the real part.
    q = np.linalg.norm(harmonics.vectors[1::2], axis=1)
    spectra = layers.static_spectra(np.append(q, _MIDDLE * cutoff * _GRID), design.interfaces)
    exact, on_grid = np.tile(2 * spectra[..., : len(q)] * _window(q / cutoff), 2), spectra[..., len(q) :]
    parts = np.hstack([transforms[:, 1::2].real, transforms[:, 1::2].imag])

    found = np.zeros((3 if layers.eps.imag.any() else 2, len(firsts), len(vertices)))
    depths, row_starts = layers.depths[design.interfaces], np.searchsorted(firsts, starts)
    for i, j in itertools.combinations_with_replacement(range(len(depths)), 2):
        if np.exp(-cutoff * (depths[j] - depths[i])) < _UNCOUPLED:
            continue
        tested = firsts[row_starts[i] : row_starts[i + 1]]
        sources = starts[j] + np.argsort(row[starts[j] : starts[j + 1]], kind="stable")
        table = _table(on_grid[i, j], cutoff, span)
        pair_integrals(triangles, tested, sources, shifts, table, span, reach, found)
        for own, other in {(i, j), (j, i)}:
            columns = slice(starts[other], starts[other + 1])
            for start in range(row_starts[own], row_starts[own + 1], _ROWS_AT_ONCE):
                rows = slice(start, min(start + _ROWS_AT_ONCE, row_starts[own + 1]))
                weighted = parts[firsts[rows]] * exact[i, j, : len(found), None]
                found[:, rows, columns] -= weighted @ parts[columns].T  # (13)
    return found
