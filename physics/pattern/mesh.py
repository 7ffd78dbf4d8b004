"""The triangles of one sheet. They lie in rows between contours of the distance from the metal's edge, so
that long thin ones hold the edge's singularity. Lengths are in the solver's unit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..numerics.compiled import Floats
from .lattice import cell_coordinates, is_mirror_symmetric, parallelogram, repeated, wrapped
from .limits import MOST_UNKNOWNS, TOO_LARGE, BuildError
from .metal import OVERLAP, Metal, segments
from .rule import GROWTH, Sizes
from .shapes import MITRE

#: The factors of (x, y) that give the mirror images in x and in y.
MIRRORS = np.array([[-1.0, 1.0], [1.0, -1.0]])

_ON_LINE = 1e-9  # the distance within which a point lies on a line
_FAR = 99.0  # beyond any cell
#: Where the size is sampled along a piece. They crowd toward its ends, where the corners are.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
#: A piece gets one more part from 0.29 of a part on. No round design lies at this step, where rounding could
#: cut two opposite sides of the cell differently.
_ROUND_UP = 0.7123


class Mesh(NamedTuple):
    """``triangles`` is [triangle, vertex, xy], anticlockwise. ``edge`` is the length of the metal's edge."""

    triangles: Floats
    edge: float
    mirrored: tuple[int, ...]  # the axes in which it was made as its own mirror image


def areas(triangles: Floats) -> Floats:
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


def mesh_sheet(
    metal: Metal, close: Sequence[Metal], pads: Floats, lattice: Floats, sizes: Sizes, mirror: bool = True
) -> Mesh:
    """The mesh of one cell. ``close`` is the metal of close sheets; ``pads`` are the corners of the loads.

    A symmetric pattern gets a symmetric mesh, since any other would excite its dark modes.
    """
    shadow = _shadow(metal, close, sizes)
    pads = repeated(wrapped(pads, lattice), lattice)
    corners = [metal.corners, pads, shapely.get_coordinates(shadow.boundary), *(m.corners for m in close)]

    axes = [axis for axis in (0, 1) if mirror and _is_symmetric(axis, close, pads, lattice)]
    islands = _islands(metal.area, lattice)
    as_islands = [axis for axis in axes if islands and _same(islands, _image(islands, axis))]
    as_cell = []
    if as_islands != axes and lattice[0, 1] == 0 and is_mirror_symmetric(lattice):
        as_cell = [axis for axis in axes if _is_symmetric(axis, [metal], pads[:0], lattice)]

    if islands and len(as_islands) >= len(as_cell):  # nothing has to be cut at the cell's sides
        mirrored, cell = as_islands, islands.envelope.buffer(1, **MITRE)
        regions = _contours(islands, shadow, cell, pads, sizes)
    else:
        islands, mirrored = None, as_cell
        # A rectangle tiles a skew lattice too, as bricks do a wall, and is its own mirror image.
        frame = np.diag(np.diag(lattice)) if mirrored else lattice
        regions = _contours(metal.area, shadow, parallelogram(frame), pads, sizes)
        cell = _cell_clear_of_vertices(regions, frame, mirrored)
    cell &= shapely.box(*(0 if axis in mirrored else -_FAR for axis in (0, 1)), _FAR, _FAR)

    lines = _noded_lines(regions, cell, sizes)
    if islands is None:
        lines = _with_opposite_nodes(lines, cell, lattice, mirrored)
    sides = _subdivided(_pieces(lines, cell, regions[0]), np.concatenate(corners), sizes, 2 ** len(mirrored))
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(sides)))
    faces = faces[shapely.contains(regions[0], shapely.point_on_surface(faces))]
    triangles = shapely.get_coordinates(shapely.constrained_delaunay_triangles(faces)).reshape(-1, 4, 2)[
        :, :3
    ]
    for axis in mirrored:
        triangles = np.concatenate([triangles, triangles * MIRRORS[axis]])
    # The first vertex stays first, so that a triangle's image has the images of its quadrature nodes.
    triangles = np.where(areas(triangles)[:, None, None] < 0, triangles[:, [0, 2, 1]], triangles)
    return Mesh(triangles, (regions[0].boundary & cell).length * 2 ** len(mirrored), tuple(mirrored))


def _shadow(metal: Metal, close: Sequence[Metal], sizes: Sizes) -> shapely.Geometry:
    """The edges of close sheets, where they lie well over this metal. Its charge crowds there too."""
    if not close:
        return shapely.MultiLineString()
    edges = shapely.union_all([other.area.boundary for other in close])
    return shapely.line_merge(edges & metal.area.buffer(-2.9 * sizes.rim, **MITRE))


def _islands(area: shapely.Geometry, lattice: Floats) -> shapely.Geometry | None:
    """One copy of each piece of metal, even if it sticks out of the cell. None if the metal is endless."""
    parts = shapely.get_parts(area)
    # Slightly off centre, so that a piece on the cell's side is counted once.
    own = parts[shapely.contains(parallelogram(lattice, 1, 1e-4), shapely.centroid(parts))]
    islands = shapely.multipolygons(own)
    if not len(own) or not parallelogram(lattice, 2.98).contains(islands):
        return None
    return islands if abs(islands.area - (area & parallelogram(lattice)).area) < 1e-5 else None


def _image(area: shapely.Geometry, axis: int) -> shapely.Geometry:
    return shapely.transform(area, lambda points: points * MIRRORS[axis])


def _same(one: shapely.Geometry, other: shapely.Geometry) -> bool:
    return bool((one ^ other).area < 10 * OVERLAP)


def _is_symmetric(axis: int, metals: Sequence[Metal], pads: Floats, lattice: Floats) -> bool:
    """Whether endless sheets, and the corners of their loads, are their own mirror images."""
    if len(pads):
        tree = KDTree(cell_coordinates(pads, lattice), boxsize=1)
        if tree.query(cell_coordinates(pads * MIRRORS[axis], lattice))[0].max() > OVERLAP:
            return False
    if not metals:
        return True
    cell = parallelogram(lattice, 1.01)
    return all(_same(metal.area & cell, _image(metal.area, axis) & cell) for metal in metals)


def _contours(
    area: shapely.Geometry, shadow: shapely.Geometry, cell: shapely.Polygon, pads: Floats, sizes: Sizes
) -> list[shapely.Geometry]:
    """The grown metal, and then its parts that lie ever deeper from its edge and from the shadow's lines."""
    regions = [_with_vertices_at(area.buffer(GROWTH * sizes.rim, **MITRE), pads, sizes)]
    depth, margin = sizes.rim, 0.3 * sizes.rim
    while True:
        core = area.buffer(-depth - margin, **MITRE)
        if not shadow.is_empty:
            core -= shadow.buffer(depth + margin, cap_style="square", **MITRE)
        core = core.buffer(margin, **MITRE)  # going too deep and coming back removes slivers
        if not core.intersects(cell):
            return regions
        regions.append(core)
        row = sizes.next_row(depth)
        depth, margin = depth + row, 0.4 * row


def _with_vertices_at(region: shapely.Geometry, pads: Floats, sizes: Sizes) -> shapely.Geometry:
    """A region with a vertex beside each corner of a load, unless it has one there."""
    if not len(pads):
        return region
    lines = shapely.shortest_line(region.boundary, shapely.points(pads))
    feet = shapely.get_point(lines[shapely.length(lines) < sizes.feature], 0)
    feet = feet[shapely.distance(feet, shapely.extract_unique_points(region)) > 0.5 * sizes.rim]
    return shapely.snap(region, shapely.multipoints(feet), _ON_LINE) if len(feet) else region


def _cell_clear_of_vertices(
    regions: list[shapely.Geometry], frame: Floats, mirrored: Sequence[int]
) -> shapely.Polygon:
    """A cell whose sides pass no vertex closely. It stays centred along a mirrored axis."""
    vertices = shapely.get_coordinates(regions) @ np.linalg.inv(frame)
    vertices = vertices[abs(vertices).max(axis=1) < 0.8]
    moves = np.linspace(-0.15, 0.15, 61)
    clearance = abs((vertices[:, :, None] - moves) % 1 - 0.5).min(axis=0, initial=0.03)
    centre = moves[np.argmax(clearance - 0.02 * abs(moves + 1e-4), axis=1)]  # of equals, the least move
    centre[list(mirrored)] = 0.0
    return parallelogram(frame, 1, centre)


def _noded_lines(regions: list[shapely.Geometry], cell: shapely.Polygon, sizes: Sizes) -> shapely.Geometry:
    """The contours and the cell's sides, with a node wherever they meet. Deep contours lose fine detail."""
    rings = shapely.get_parts([region.boundary for region in regions])
    rings = rings[shapely.intersects(rings, cell)]
    depth = shapely.distance(rings, regions[0].boundary)
    is_deep = (depth > 6 * sizes.rim) & shapely.disjoint(rings, cell.boundary)
    rings[is_deep] = shapely.simplify(rings[is_deep], 0.05 * depth[is_deep] / sizes.refinement)
    return shapely.union_all([*rings, cell.boundary], grid_size=1e-11)


def _with_opposite_nodes(
    lines: shapely.Geometry, cell: shapely.Polygon, lattice: Floats, mirrored: Sequence[int]
) -> shapely.Geometry:
    """Give opposite sides of the cell the same nodes. Contours of periodic metal need not be periodic."""
    nodes, sides = shapely.extract_unique_points(lines), cell.boundary
    points = shapely.get_parts(nodes)
    on_sides = shapely.get_coordinates(points[shapely.dwithin(sides, points, _ON_LINE)])
    for axis in mirrored:
        on_sides = np.concatenate([on_sides, on_sides * MIRRORS[axis]])
    copies = shapely.points(repeated(on_sides, lattice))
    copies = copies[shapely.dwithin(sides, copies, _ON_LINE)]
    missing = copies[shapely.distance(nodes, copies) > 10 * OVERLAP]
    return shapely.snap(lines, shapely.multipoints(missing), 10 * _ON_LINE) if len(missing) else lines


def _pieces(lines: shapely.Geometry, cell: shapely.Polygon, metal: shapely.Geometry) -> Floats:
    """The straight pieces within the cell's metal. Nodes that all but coincide are welded."""
    pieces = segments(lines)
    for area in (cell, metal):
        shapely.prepare(area)
        pieces = pieces[shapely.dwithin(area, shapely.points(pieces.mean(axis=1)), _ON_LINE)]
    ends = pieces.reshape(-1, 2)
    welded = np.array([min(near) for near in KDTree(ends).query_ball_point(ends, 3 * OVERLAP)], int)
    pairs = np.sort(welded.reshape(-1, 2))
    return ends[np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)]


def _subdivided(pieces: Floats, corners: Floats, sizes: Sizes, images: int) -> Floats:
    """Pieces cut into parts of the local size, whichever way they run. The mesh has ``images`` of each."""
    steps = pieces[:, 1] - pieces[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    is_long = lengths > min(sizes.at_corner, sizes.longest)
    long, steps = pieces[is_long], steps[is_long]
    samples = long[:, :1] + ((_SAMPLES[1:] + _SAMPLES[:-1]) / 2)[:, None] * steps[:, None]
    to_corner = KDTree(corners).query(samples)[0] if len(corners) else np.full(samples.shape[:2], np.inf)
    size = np.minimum(sizes.longest, sizes.at_corner + to_corner / sizes.refinement)  # (3)
    parts_so_far = np.cumsum(lengths[is_long, None] * np.diff(_SAMPLES) / size, axis=1)
    counts = np.maximum(1, (parts_so_far[:, -1] + _ROUND_UP).astype(int))
    if images * (counts.sum() + len(pieces) - len(long)) > 2 * MOST_UNKNOWNS:  # not worth triangulating
        raise BuildError(TOO_LARGE)
    sides = [pieces[~is_long]]
    for (start, end), so_far, count in zip(long, parts_so_far, counts, strict=True):
        shares = np.interp(np.arange(1, count) * so_far[-1] / count, np.append(0, so_far), _SAMPLES)
        nodes = np.concatenate([[start], start + shares[:, None] * (end - start), [end]])
        sides.append(np.stack([nodes[:-1], nodes[1:]], axis=1))
    return np.concatenate(sides)
