"""A design's mirror symmetries. Currents that are even and odd in a mirror do not couple, so long as the wave
runs along that mirror; each class is then solved apart, at an eighth of the cost.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..numerics.compiled import Floats, Integers
from .lattice import cell_coordinates, is_mirror_symmetric
from .mesh import MIRRORS
from .meshing import MeshedSheet
from .outlines import as_xy

_SAME_PLACE = 1e-8


class Mirror(NamedTuple):
    """The image of each triangle and of each function. A function's image has that sign."""

    axis: int
    triangles: Integers
    functions: Integers
    signs: Floats


class SymmetryClass(NamedTuple):
    """Function n is part of the current ``current[n]`` with ``sign[n]``, or of none if that is 0."""

    current: Integers
    sign: Floats
    size: int


def find_mirrors(sheets: Sequence[MeshedSheet], lattice: Floats) -> list[Mirror]:
    """Those in x and y that leave the lattice, every mesh and every load as they are."""
    axes = [axis for axis in (0, 1) if all(axis in sheet.mirrored for sheet in sheets)]
    if not axes or not is_mirror_symmetric(lattice):
        return []
    triangle_starts = np.cumsum([0, *(len(sheet.basis.triangles) for sheet in sheets)])
    function_starts = np.cumsum([0, *(sheet.unknowns for sheet in sheets)])
    mirrors = []
    for images in zip(*(_sheet_mirrors(sheet, axes, lattice) for sheet in sheets), strict=True):
        if len(own := [image for image in images if image is not None]) == len(sheets):
            triangles = [image.triangles + start for image, start in zip(own, triangle_starts, strict=False)]
            functions = [image.functions + start for image, start in zip(own, function_starts, strict=False)]
            signs = [image.signs for image in own]
            mirrors.append(Mirror(own[0].axis, *map(np.concatenate, (triangles, functions, signs))))
    return mirrors


def _images(points: Floats, axes: Sequence[int], lattice: Floats) -> Iterator[Integers | None]:
    """For each axis, which point is the image of each, if each has one."""
    tree = KDTree(cell_coordinates(points, lattice), boxsize=1)
    mirrored = cell_coordinates(points * MIRRORS[list(axes), None], lattice)
    for image in tree.query(mirrored, distance_upper_bound=_SAME_PLACE)[1]:
        yield image if image.max() < len(image) and (image[image] == np.arange(len(image))).all() else None


def _sheet_mirrors(meshed: MeshedSheet, axes: Sequence[int], lattice: Floats) -> Iterator[Mirror | None]:
    basis, directions = meshed.basis, as_xy(meshed.basis.directions)
    of_triangles = _images(basis.triangles.mean(axis=1), axes, lattice)
    of_functions = _images(as_xy(basis.places), axes, lattice)
    for axis, triangles, functions in zip(axes, of_triangles, of_functions, strict=True):
        if triangles is None or functions is None or not _has_equal_loads(meshed, functions):
            yield None
        else:
            signs = np.sign((directions * MIRRORS[axis] * directions[functions]).sum(axis=1))
            yield Mirror(axis, triangles, functions, signs)


def _has_equal_loads(meshed: MeshedSheet, functions: Integers) -> bool:
    """Whether the image of each load is a load like it."""
    loads = meshed.sheet.loads
    first_load = len(functions) - len(loads)
    return all(
        image >= 0 and (load.circuit, load.width) == (loads[image].circuit, loads[image].width)
        for load, image in zip(loads, functions[first_load:] - first_load, strict=True)
    )


def triangle_images(mirrors: Sequence[Mirror], count: int) -> Integers:
    """[symmetry, triangle], for the identity and every product of the mirrors."""
    images = [np.arange(count)]
    for mirror in mirrors:
        images += [mirror.triangles[image] for image in images]
    return np.array(images, np.int64)


def first_images(images: Integers) -> tuple[Integers, Integers]:
    """Those that come first among their images, and for each of all, which of those is its own."""
    first = images.min(axis=0)
    is_first = first == np.arange(len(first))
    return np.flatnonzero(is_first).astype(np.int64), (np.cumsum(is_first, dtype=np.int64) - 1)[first]


def symmetry_classes(mirrors: Sequence[Mirror], unknowns: int) -> Iterator[SymmetryClass]:
    """For each choice of even or odd in each mirror, the currents that are so: equation (20).

    A current lies on one sheet, and the sheets come in order.
    """
    for parities in itertools.product((1, -1), repeat=len(mirrors)):
        images, signs = np.arange(unknowns)[None], np.ones((1, unknowns))
        for mirror, parity in zip(mirrors, parities, strict=True):
            signs = np.concatenate([signs, parity * signs * mirror.signs[images]])
            images = np.concatenate([images, mirror.functions[images]])
        first = images.min(axis=0)
        sign = np.sign((signs * (images == first)).sum(axis=0))  # 0 if a function is minus its own image
        starts_one = (first == np.arange(unknowns)) & (sign != 0)
        yield SymmetryClass((np.cumsum(starts_one) - 1)[first], sign, int(starts_one.sum()))
