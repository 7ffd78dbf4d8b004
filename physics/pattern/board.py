"""All of the moment method that depends on neither frequency nor angle."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse

from ..numerics.compiled import Complexes, Floats
from .basis import LOAD_TRIANGLES
from .design import Design
from .harmonics import Harmonics, current_transforms, triangle_transforms
from .mesh import areas
from .meshing import MeshedSheet
from .rule import GROWTH, Rule
from .static import static_matrices
from .symmetry import find_mirrors, triangle_images

#: The current at a foil's edge stops growing at its thickness over this from there.
_EDGE_CUTOFF = 290.0


class Lumped(NamedTuple):
    """A term of (7) that is an impedance in ohm, as a function of frequency, times a fixed matrix."""

    impedance: Callable[[Floats], Complexes]
    matrix: sparse.csr_array


class Board:
    """A design's matrices, over the triangles and the currents of all its sheets in order.

    Attributes:
        starts: The first current of each sheet, and then the number of all.
        spectra: F[x or y, harmonic, current].
        scalar, vector: P and L.
    """

    def __init__(self, design: Design, sheets: Sequence[MeshedSheet], rule: Rule) -> None:
        self.design, self.harmonics = design, Harmonics.within(rule.cutoff, design.lattice)
        self.mirrors = find_mirrors(sheets, design.lattice)
        bases = [sheet.basis for sheet in sheets]
        self.starts = np.cumsum([0, *(sheet.unknowns for sheet in sheets)])
        self.divergence = sparse.block_diag([basis.divergence for basis in bases], format="csr")
        self.x = sparse.block_diag([basis.x for basis in bases], format="csr")
        self.y = sparse.block_diag([basis.y for basis in bases], format="csr")

        meshes = [basis.triangles for basis in bases]
        transforms = [triangle_transforms(mesh, self.harmonics) for mesh in meshes]
        self.spectra = current_transforms(
            np.concatenate(transforms, axis=1), self.divergence, self.x, self.y, self.harmonics
        )
        images = [triangle_images(self.mirrors, number, len(mesh)) for number, mesh in enumerate(meshes)]
        self.scalar, self.vector = static_matrices(
            design, meshes, images, [item[0] for item in transforms], self.harmonics, rule.cutoff
        )
        self.lumped: list[Lumped] = []
        for sheet, start, end in zip(sheets, self.starts, self.starts[1:], strict=False):
            self._add_lumped(sheet, start, end)

    def _add_lumped(self, meshed: MeshedSheet, start: int, end: int) -> None:
        sheet, shape = meshed.sheet, (self.starts[-1],) * 2
        if not sheet.surface.is_perfect:
            own = _squared_currents(meshed, self.design.unit).tocoo()
            matrix = sparse.csr_array((own.data, (own.row + start, own.col + start)), shape)
            self.lumped.append(Lumped(sheet.surface.impedance, matrix))
        for current, load in enumerate(sheet.loads, end - len(sheet.loads)):
            matrix = sparse.csr_array(([1.0], ([current], [current])), shape)
            self.lumped.append(Lumped(load.circuit.impedance, matrix))


def _squared_currents(meshed: MeshedSheet, unit: float) -> sparse.csr_array:
    """The integrals of f.f over a sheet's metal, with more weight on its rim."""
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
    parts = (basis.x, weights), (basis.y, weights), (basis.divergence, weights * spread)
    return sparse.csr_array(sum(field.T @ sparse.diags_array(weight) @ field for field, weight in parts))
