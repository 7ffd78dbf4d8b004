"""A design's mirror symmetries. Currents that are even and odd in a mirror do not couple, so long as the wave
runs along that mirror; each class is then solved apart, at an eighth of the cost.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..numerics.compiled import Floats, Integers
from .lattice import cell_coordinates, is_mirror_symmetric
from .mesh import MIRRORS
from .meshing import MeshedSheet
from .outlines import as_xy

_SAME_PLACE = 1e-8


class Mirror(NamedTuple):
    """For each sheet, the image of each triangle; and the matrix that takes all currents to their images."""

    axis: int
    triangles: list[Integers]
    currents: sparse.csr_array


def find_mirrors(sheets: Sequence[MeshedSheet], lattice: Floats) -> list[Mirror]:
    """Those in x and y that leave the lattice, every mesh and every load as they are."""
    mirrors = []
    for axis in (0, 1) if is_mirror_symmetric(lattice) else ():
        images = [_sheet_image(sheet, axis, lattice) for sheet in sheets]
        if len(found := [image for image in images if image is not None]) == len(sheets):
            currents = sparse.block_diag([matrix for _, matrix in found], format="csr")
            mirrors.append(Mirror(axis, [triangles for triangles, _ in found], currents))
    return mirrors


def _images(points: Floats, axis: int, lattice: Floats) -> Integers | None:
    """Which point is the image of each, if each has one."""
    tree = KDTree(cell_coordinates(points, lattice), boxsize=1)
    distance, image = tree.query(cell_coordinates(points * MIRRORS[axis], lattice))
    return image if distance.max() < _SAME_PLACE and (image[image] == np.arange(len(image))).all() else None


def _sheet_image(meshed: MeshedSheet, axis: int, lattice: Floats) -> tuple[Integers, sparse.csr_array] | None:
    if axis not in meshed.mirrored:
        return None
    basis, loads = meshed.basis, meshed.sheet.loads
    triangles = _images(basis.triangles.mean(axis=1), axis, lattice)
    functions = _images(as_xy(basis.places), axis, lattice)
    if triangles is None or functions is None:
        return None
    first_load = len(functions) - len(loads)
    for load, image in zip(loads, functions[first_load:] - first_load, strict=True):
        if image < 0 or (load.circuit, load.width) != (loads[image].circuit, loads[image].width):
            return None
    directions = as_xy(basis.directions)
    signs = np.sign((directions * MIRRORS[axis] * directions[functions]).sum(axis=1))
    return triangles, sparse.csr_array((signs, (functions, np.arange(len(functions)))))


def triangle_images(mirrors: Sequence[Mirror], sheet: int, count: int) -> Integers:
    """[symmetry, triangle] of one sheet, for the identity and every product of the mirrors."""
    images = [np.arange(count)]
    for mirror in mirrors:
        images += [mirror.triangles[sheet][image] for image in images]
    return np.array(images)


def symmetry_classes(mirrors: Sequence[Mirror], unknowns: int) -> list[sparse.csr_array]:
    """For each choice of even or odd in each mirror, the currents that are so, as columns: equation (20).

    A column lies on one sheet, and the sheets come in order.
    """
    identity, classes = sparse.eye_array(unknowns, format="csr"), []
    first_image = np.arange(unknowns)
    for mirror in mirrors:
        first_image = np.minimum(first_image, first_image[mirror.currents.indices])
    for parities in itertools.product((1, -1), repeat=len(mirrors)):
        columns = identity[:, first_image == np.arange(unknowns)]
        for mirror, parity in zip(mirrors, parities, strict=True):
            columns = columns + parity * (mirror.currents @ columns)
        classes.append(sparse.csr_array(columns[:, abs(columns).sum(axis=0) > 0]))
    return classes
