"""The currents that a sheet can carry: an RWG function for each pair of sides, and one for each load.

Each has unit flux. Lengths are in the solver's unit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..numerics.compiled import Complexes, Floats, Integers
from .currents import Currents
from .design import Load
from .lattice import cell_coordinates, wrapped
from .limits import LOOSE_LOAD, OPEN_MESH, BuildError, millimetres, within
from .mesh import Mesh, areas
from .metal import OVERLAP
from .outlines import as_complex, as_xy
from .rule import GROWTH

#: A load's strip is this many triangles about its centre, which makes it its own mirror image.
LOAD_TRIANGLES = 4


class Basis(NamedTuple):
    """On a triangle, a function is (X, Y) + D (r - centroid)/2: equation (5).

    Attributes:
        triangles: Those of the mesh, and then those of the loads. The loads' functions are last too.
        places, directions: Where each function's flux crosses, and which way, as x + jy.
    """

    triangles: Floats
    functions: Currents
    places: Complexes
    directions: Complexes


class _Sides(NamedTuple):
    """The sides of all triangles. Side 3 t + i faces the vertex i of triangle t."""

    middle: Complexes
    length: Floats
    outward: Complexes


def make_basis(mesh: Mesh, loads: Sequence[Load], lattice: Floats, unit: float, rim: float) -> Basis:
    """It raises `BuildError`."""
    vertices, area = as_complex(mesh.triangles), areas(mesh.triangles)
    if not len(area) or area.min() < 1e-13:
        raise BuildError(OPEN_MESH)
    start, end = np.roll(vertices, -1, axis=1).ravel(), np.roll(vertices, -2, axis=1).ravel()
    sides = _Sides((start + end) / 2, np.abs(end - start), -1j * (end - start) / abs(end - start))
    pairs = _paired(sides.middle, lattice)
    partners = np.bincount(pairs.ravel(), minlength=len(start))
    on_edge = np.flatnonzero(partners == 0)
    if partners.max() > 1 or abs(sides.length[on_edge].sum() - mesh.edge) > 1e-5:
        raise BuildError(OPEN_MESH)

    # Function `function` sends `flux` out of its triangle through `side`.
    side, flux = [pairs.ravel()], [np.tile([1.0, -1.0], len(pairs))]
    function = [np.arange(pairs.size) // 2]
    places, directions = [*sides.middle[pairs[:, 0]]], [*sides.outward[pairs[:, 0]]]
    strips, currents = [], []
    for number, load in enumerate(loads, len(pairs)):
        along, width, ends = (load.end - load.start) / abs(load.end - load.start), load.width / unit, []
        for key, point, sign in (("start", load.start, 1), ("end", load.end, -1)):
            with within(f"{load.place}: {key}"):
                lip, offsets = _lip(point / unit, sign * along, width, sides, on_edge, lattice, unit, rim)
            shares = sides.length[lip] / sides.length[lip].sum()
            side, flux = [*side, lip], [*flux, sign * shares]
            function.append(np.full(len(lip), number))
            ends.append(point / unit + shares @ offsets)
        span, half, centre = ends[1] - ends[0], 0.5j * width * along, (ends[0] + ends[1]) / 2
        if (span / along).real <= 0:
            raise BuildError(
                LOOSE_LOAD, f"{load.place}: it lies on metal. Put its ends on two sides of a gap."
            )
        corners = [ends[0] - half, ends[1] - half, ends[1] + half, ends[0] + half]
        strips += [(centre, corners[i - 1], corners[i]) for i in range(LOAD_TRIANGLES)]
        currents += LOAD_TRIANGLES * [span / (width * (span / along).real)]
        places.append(centre)
        directions.append(along)

    through, rows = np.concatenate(side), np.concatenate(side) // 3
    divergence = np.concatenate(flux) / area[rows]
    mean = divergence * (vertices.mean(axis=1)[rows] - vertices.ravel()[through]) / 2  # (5)
    on_strips = np.arange(len(strips))
    rows = np.concatenate([rows, len(area) + on_strips])
    columns = np.concatenate([*function, len(pairs) + on_strips // LOAD_TRIANGLES])
    divergence, mean = np.append(divergence, np.zeros(len(strips))), np.append(mean, currents)
    values = np.column_stack([divergence, mean.real, mean.imag])
    functions = Currents.collect(columns, rows, values, len(places))
    triangles = np.concatenate([mesh.triangles, as_xy(np.array(strips, complex).reshape(-1, 3))])
    return Basis(triangles, functions, np.array(places), np.array(directions))


def _paired(middles: Complexes, lattice: Floats) -> Integers:
    """The sides that coincide: exactly within the mesh, and up to welding across a cut or a mirror line."""
    order = np.argsort(middles, kind="stable")
    firsts = np.flatnonzero(np.diff(middles[order]) == 0)
    inner = np.stack([order[firsts], order[firsts + 1]], axis=1)
    rest = np.setdiff1d(order, inner)
    tree = KDTree(cell_coordinates(as_xy(middles[rest]), lattice), boxsize=1)
    pairs = np.concatenate([inner, rest[tree.query_pairs(10 * OVERLAP, output_type="ndarray")]])
    return pairs[np.argsort(pairs[:, 0])]


def _lip(
    point: complex,
    outward: complex,
    width: float,
    sides: _Sides,
    on_edge: Integers,
    lattice: Floats,
    unit: float,
    rim: float,
) -> tuple[Integers, Complexes]:
    """The sides on the metal's edge that feed one end of a load, and their offsets from that end."""
    offsets = as_complex(wrapped(as_xy(sides.middle[on_edge] - point), lattice))
    local = offsets / outward  # along the load, and across it
    facing = (sides.outward[on_edge] / outward).real > 0.7  # within 45 degrees
    near = facing & (abs(local.imag) < width / 2) & (abs(local.real) < rim + width / 4)
    if near.any():
        nearest = local[near][abs(local[near]).argmin()]
        near &= abs((local - nearest).real) <= abs((local - nearest).imag) + rim  # not the next strip's edge
        return on_edge[near], offsets[near]
    mend = "Put start and end on the two edges of a gap, and cut the gap if there is none"
    in_line = local.real[facing & (abs(local.imag) < (width + sides.length[on_edge]) / 2)]
    if len(in_line):
        move = in_line[abs(in_line).argmin()] - GROWTH * rim
        mend = f"The nearest edge that faces the gap is near {millimetres((point + move * outward) * unit)}"
    raise BuildError(LOOSE_LOAD, f"{millimetres(point * unit)} is on no edge of a gap in the metal. {mend}.")
