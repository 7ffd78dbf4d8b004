"""All of the moment method that depends on neither frequency nor angle, nor on an impedance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..numerics.compiled import Floats, Integers
from .basis import LOAD_TRIANGLES
from .currents import Currents
from .design import Design
from .harmonics import Harmonics
from .mesh import areas
from .meshing import MeshedSheet
from .rule import GROWTH, Rule
from .static import static_matrices
from .symmetry import Mirror, find_mirrors, first_images, triangle_images

#: The current at a foil's edge stops growing at its thickness over this from there.
_EDGE_CUTOFF = 290.0


class TestedRows(NamedTuple):
    """Within a symmetry class, the field need be tested on only one of a triangle's images.

    Attributes:
        triangles: Those that are tested.
        row: Of each triangle, which of those is its image.
        weight: Of each triangle, the number of images for which it stands, or 0.
        static: P and L as [`SCALAR`, `VECTOR` or `SCALAR_LOSS`, row, triangle].
    """

    triangles: Integers
    row: Integers
    weight: Floats
    static: Floats


class Board:
    """A design's matrices, over the triangles and the functions of all its sheets in order.

    Attributes:
        starts: The first function of each sheet, and then the number of all.
        transforms: [triangle, 3, harmonic], as `Harmonics` gives them.
        surfaces: By the number of each sheet that is not perfect, the weights of D^2, X^2 and Y^2 on every
            triangle that give the integral of f.f.
        loads: The function of each load.
    """

    def __init__(self, design: Design, sheets: Sequence[MeshedSheet], rule: Rule) -> None:
        self.harmonics = Harmonics.within(rule.cutoff, design.lattice)
        self.mirrors = find_mirrors(sheets, design.lattice)
        self.starts = np.cumsum([0, *(sheet.unknowns for sheet in sheets)])
        starts = np.cumsum([0, *(len(sheet.basis.triangles) for sheet in sheets)], dtype=np.int64)
        self.functions = _joined([sheet.basis.functions for sheet in sheets], starts)

        vertices = np.concatenate([sheet.basis.triangles for sheet in sheets])
        self.areas, self.transforms = areas(vertices), self.harmonics.transforms(vertices)
        self._images = triangle_images(self.mirrors, len(vertices))
        self._static = static_matrices(
            design, vertices, starts, self._images, self.transforms[:, 0], self.harmonics, rule.cutoff
        )
        self.surfaces: dict[int, Floats] = {}
        self.loads: list[int] = []
        for number, meshed in enumerate(sheets):
            self.loads += range(self.starts[number + 1] - len(meshed.sheet.loads), self.starts[number + 1])
            if not meshed.sheet.surface.is_perfect:
                self.surfaces[number] = np.zeros((len(vertices), 3))
                self.surfaces[number][starts[number] : starts[number + 1]] = _weights(meshed, design.unit)

    def tested_rows(self, mirrors: Sequence[Mirror]) -> TestedRows:
        """For the classes of some of its mirrors."""
        triangles, row = first_images(triangle_images(mirrors, len(self.areas)))
        weight = np.zeros(len(row))
        weight[triangles] = np.bincount(row)
        if len(mirrors) == len(self.mirrors):
            return TestedRows(triangles, row, weight, self._static)
        # The row of a triangle is that of its first image, with the columns mirrored.
        kept_row = first_images(self._images)[1][triangles]
        symmetry = self._images[:, triangles].argmin(axis=0)
        static = np.empty((len(self._static), len(triangles), len(row)))
        for own, (kept, mirrored) in enumerate(zip(kept_row, symmetry, strict=True)):
            static[:, own] = self._static[:, kept].take(self._images[mirrored], axis=1)
        return TestedRows(triangles, row, weight, static)


def _joined(sheets: Sequence[Currents], first_triangles: Integers) -> Currents:
    counts = np.concatenate([np.diff(own.starts) for own in sheets])
    triangles = [own.triangle + first for own, first in zip(sheets, first_triangles, strict=False)]
    values = np.concatenate([own.values for own in sheets])
    return Currents(np.append(0, np.cumsum(counts)), np.concatenate(triangles), values)


def _weights(meshed: MeshedSheet, unit: float) -> Floats:
    """[triangle, 3]: those of D^2, X^2 and Y^2 in the integral of f.f over a sheet. Its rim weighs more."""
    basis, surface, rim = meshed.basis, meshed.sheet.surface, meshed.sizes.rim
    on_rim = 1 + GROWTH  # gives back the resistance that growing the metal took away
    if surface.conductivity:
        thickness = surface.metal_thickness / unit
        crowding = max(on_rim, np.log(_EDGE_CUTOFF * rim / thickness) / 4)
        on_rim = crowding * 2 * rim / (2 * rim + thickness)  # (17): its current has the side wall too
    centroids, edge = basis.triangles.mean(axis=1), meshed.metal.area.boundary
    shapely.prepare(edge)
    weights = areas(basis.triangles) * np.where(
        shapely.dwithin(edge, shapely.points(centroids), rim), on_rim, 1
    )
    weights[len(weights) - LOAD_TRIANGLES * len(meshed.sheet.loads) :] = 0.0
    # The mean of |(r - centroid)/2|^2 over a triangle.
    spread = ((basis.triangles - centroids[:, None]) ** 2).sum(axis=(1, 2)) / 48
    return np.column_stack([weights * spread, weights, weights])
