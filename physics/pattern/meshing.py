"""From a design to the meshes and currents of all its sheets, or to the reason that it has none."""

from typing import NamedTuple

import numpy as np
import shapely

from .basis import Basis, make_basis
from .design import Design, Sheet
from .lattice import wrapped
from .limits import (
    FINEST,
    HIGHEST_COMPARED,
    LOOSE_LOAD,
    MOST_UNKNOWNS,
    OPEN_MESH,
    TOO_LARGE,
    BuildError,
    millimetres,
    within,
)
from .mesh import mesh_sheet
from .metal import Metal, draw_metal
from .outlines import as_xy
from .rule import Rule, Sizes

#: A pinch at a vertex counts as a feature this many times as wide: growing the metal then leaves it open.
_PINCH_AS_FEATURE = 4.0


class MeshedSheet(NamedTuple):
    """``mirrored`` has the axes in which its mesh is its own image."""

    sheet: Sheet
    metal: Metal
    sizes: Sizes
    basis: Basis
    mirrored: tuple[int, ...]

    @property
    def unknowns(self) -> int:
        return len(self.basis.places)

    @property
    def is_too_fine(self) -> bool:
        """Whether it has a feature that the mesh does not resolve."""
        return min(self.metal.strip, self.metal.gap, self.metal.pinch) < FINEST * (1 - 1e-3)


@np.errstate(all="ignore")  # GEOS divides by zero at some mitres, and recovers
def mesh_design(design: Design, rule: Rule, top_frequency: float) -> list[MeshedSheet]:
    """The meshes for frequencies up to that one. It raises `BuildError`."""
    layers, metals = design.layers, []
    for sheet in design.sheets:
        with within(sheet.place):
            metals.append(draw_metal(sheet, design.lattice, design.unit, rule.sides_per_turn))
    k = min(design.wavenumber(top_frequency), HIGHEST_COMPARED * rule.cutoff / layers.largest_index)
    depths = layers.depths[design.interfaces]
    meshed: list[MeshedSheet] = []
    for sheet, metal, depth in zip(design.sheets, metals, depths, strict=True):
        index = np.sqrt(layers.eps[sheet.interface : sheet.interface + 2].real.mean())
        feature = min(
            metal.strip,
            metal.gap,
            _PINCH_AS_FEATURE * metal.pinch,
            2 * distance_to_other_metal(design, sheet),
            *(load.width / design.unit for load in sheet.loads),
        )
        sizes = rule.sizes(2 * np.pi / (k * index), feature)
        reach = sizes.longest * rule.refinement / 2
        close = [other for other, at in zip(metals, depths, strict=True) if 0 < abs(at - depth) < reach]
        with within(sheet.place):
            try:
                meshed.append(_mesh(sheet, metal, close, sizes, design))
            except BuildError as error:
                raise _too_large(None, sizes, design) if error.limit is TOO_LARGE else error from None
    if (count := sum(item.unknowns for item in meshed)) > MOST_UNKNOWNS:
        largest = max(meshed, key=lambda item: item.unknowns)
        with within(largest.sheet.place):
            raise _too_large(count, largest.sizes, design)
    return meshed


def distance_to_other_metal(design: Design, sheet: Sheet) -> float:
    """To the nearest other sheet or the ground, in the solver's unit."""
    depths = design.layers.depths
    others = [i for i in design.interfaces if i != sheet.interface] + [-1] * design.layers.ground
    return float(abs(depths[others] - depths[sheet.interface]).min(initial=np.inf))


def _mesh(sheet: Sheet, metal: Metal, close: list[Metal], sizes: Sizes, design: Design) -> MeshedSheet:
    pads = as_xy(np.array([load.corners for load in sheet.loads], complex).ravel()) / design.unit

    def attempt(mirror: bool) -> MeshedSheet:
        try:
            mesh = mesh_sheet(metal, close, pads, design.lattice, sizes, mirror)
        except shapely.errors.GEOSException:
            raise BuildError(OPEN_MESH) from None
        basis = make_basis(mesh, sheet.loads, design.lattice, design.unit, sizes.rim)
        _refuse_loads_over_metal(sheet, metal, sizes, design)
        return MeshedSheet(sheet, metal, sizes, basis, mesh.mirrored)

    try:
        return attempt(mirror=True)
    except BuildError as error:
        if error.limit is not OPEN_MESH:
            raise
    return attempt(mirror=False)  # a mirror line cannot be moved away from a vertex, as a cut can


def _refuse_loads_over_metal(sheet: Sheet, metal: Metal, sizes: Sizes, design: Design) -> None:
    for load in sheet.loads:
        ends = as_xy(np.array([load.start, load.end])) / design.unit
        line = shapely.LineString(ends - ends.mean(axis=0) + wrapped(ends.mean(axis=0), design.lattice))
        crossed = shapely.get_parts(line & metal.area)
        crossed = crossed[shapely.distance(crossed, line.boundary) > sizes.rim]
        if len(crossed):
            at = complex(*shapely.get_coordinates(crossed)[0]) * design.unit
            mend = f"it crosses metal at {millimetres(at)}. Let it bridge one gap only."
            raise BuildError(LOOSE_LOAD, f"{load.place}: {mend}")


def _too_large(count: int | None, sizes: Sizes, design: Design) -> BuildError:
    """It names what sets the size of the mesh."""
    mends = [f"lower refinement (now {sizes.refinement:g}; at 0.7 resonances are within 0.6 %)"]
    if sizes.feature < sizes.longest * sizes.refinement:
        narrowest = millimetres(sizes.feature * design.unit)
        mends.append(f"widen the narrowest strip, gap or spacing (the mesh is graded to {narrowest})")
    if sizes.longest * sizes.refinement < 0.99 / 7:
        mends.append("lower the highest frequency")
    needs = f"{count:,} unknowns, and the limit is" if count else "far more unknowns than the limit of"
    return BuildError(
        TOO_LARGE, f"the mesh needs {needs} {MOST_UNKNOWNS:,}. Use simpler shapes, or {', or '.join(mends)}."
    )
