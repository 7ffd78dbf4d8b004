"""A family's artwork as a board to order: its copper merged, cut to size and widened for the etch."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...physics.drawing.artwork import Artwork, Contour, Copper, Region
from ...sweeps.errors import InputError
from ...sweeps.spec.quantities import format_quantity
from .clearances import Clearances, clearances
from .contours import as_polygon, circles_of, corners_of, with_arcs

#: An offset keeps corners sharp, down to 23 degrees.
_SHARP: dict[str, Any] = {"join_style": "mitre", "mitre_limit": 5.0}
_OVERLAP = 1e-9  # m by which each region is grown for a moment, so that those which abut merge
_SLIVER = 1e-15  # m^2; a piece of less is what rounding has left

#: A margin on all sides, or one at the two ends in x and one at those in y.
Margin = float | tuple[float, float]


@dataclass(frozen=True)
class Board:
    """All that is written. Its least corner is the origin.

    Attributes:
        layers: By name, the separate pieces of copper, the largest first.
        origin: Where that corner is in the ``artwork``.
        is_cut_off: Some copper reaches the edge of the cells.
    """

    artwork: Artwork
    layers: dict[str, list[Region]]
    outline: Contour
    origin: complex
    etch: float
    is_cut_off: bool

    @property
    def size(self) -> complex:
        return complex(self.outline.points.real.max(), self.outline.points.imag.max())


def copper_layers(artwork: Artwork) -> list[Copper]:
    return [layer for layer in artwork.stack if isinstance(layer, Copper)]


def make_board(artwork: Artwork, etch: float = 0.0, margin: Margin = 0.0) -> Board:
    """``etch`` moves every edge of the copper outward, but not past the outline."""
    edge = as_polygon([artwork.edge])
    outline = _with_margin(edge, margin)
    origin = complex(*outline.bounds[:2])
    layers = {}
    for layer in copper_layers(artwork):
        pieces = _pieces(layer.regions, edge, outline, etch)
        layers[layer.name] = [Region([one.shifted(-origin) for one in piece.contours]) for piece in pieces]
    corners = corners_of(outline.exterior) - origin
    points = [piece.contours[0].points + origin for pieces in layers.values() for piece in pieces]
    spots = shapely.multipoints(np.concatenate([np.zeros(0, complex), *points]).view(float).reshape(-1, 2))
    is_cut_off = edge.exterior.distance(spots) < (abs(etch) if margin else 0.0) + 100 * _OVERLAP
    return Board(artwork, layers, Contour(corners, np.zeros(len(corners))), origin, etch, is_cut_off)


def narrowest(artwork: Artwork) -> Clearances:
    """Of the finished copper, on all layers."""
    edge = as_polygon([artwork.edge])
    found = [Clearances()]
    for layer in copper_layers(artwork):
        polygons = [as_polygon(region.contours) for region in layer.regions]
        found.append(clearances(_merged(layer.regions, polygons, edge), edge))
    return Clearances(*map(min, zip(*found, strict=True)))


def check_etch(etch: float, least: Clearances) -> None:
    kind, width = ("closes a gap", least.gap) if etch > 0 else ("removes a strip", least.strip)
    if 2 * abs(etch) >= 0.999 * width:  # which is known to about a thousandth where edges are curved
        raise InputError(
            f"etch: {_length(etch)} on each edge {kind} of {_length(width)}. Give less than "
            f"{_length(width / 2)}{' in size' * (etch < 0)}. A bare number is in metres."
        )


def _length(value: float) -> str:
    return format_quantity(value, "m", 3)


def _with_margin(edge: shapely.Polygon, margin: Margin) -> shapely.Polygon:
    if not isinstance(margin, tuple):
        return edge.buffer(margin, join_style="mitre", mitre_limit=math.inf) if margin else edge
    left, bottom, right, top = edge.bounds
    return shapely.box(left - margin[0], bottom - margin[1], right + margin[0], top + margin[1])


def _pieces(
    regions: Sequence[Region], edge: shapely.Polygon, outline: shapely.Polygon, etch: float
) -> list[Region]:
    polygons = [as_polygon(region.contours) for region in regions]
    if not etch and _are_finished(regions, polygons, edge):
        pieces = list(regions)
    else:
        copper = _etched(_merged(regions, polygons, edge), outline, etch)
        pieces = with_arcs(copper, circles_of(regions, polygons, etch))
        polygons = [as_polygon(piece.contours[:1]) for piece in pieces]

    def rank(place: int) -> tuple[float, ...]:
        outer = shapely.Polygon(polygons[place].exterior)
        return -float(f"{outer.area:.4g}"), *np.round(outer.bounds[:2], 7)

    return [pieces[place] for place in sorted(range(len(pieces)), key=rank)]


def _are_finished(regions: Sequence[Region], polygons: list[shapely.Polygon], edge: shapely.Polygon) -> bool:
    """Whether they are separate pieces on the board already, as rings are."""
    if any(region.cut or region.offset for region in regions):
        return False
    tree = shapely.STRtree(polygons)
    near = tree.query(tree.geometries, "dwithin", 2 * _OVERLAP)
    return near.shape[1] == len(polygons) == len(tree.query(edge, "covers"))


def _merged(regions: Sequence[Region], polygons: list[shapely.Polygon], edge: shapely.Polygon) -> Any:
    """The finished copper. All regions grow a little, and the copper then shrinks by as much."""
    copper = shapely.Polygon()
    for cut, group in itertools.groupby(zip(regions, polygons, strict=True), lambda pair: pair[0].cut):
        area = shapely.union_all([one.buffer(region.offset + _OVERLAP, **_SHARP) for region, one in group])
        copper = copper - area if cut else copper | area
    return _areas(copper.buffer(-_OVERLAP, **_SHARP) & edge)


def _areas(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and slivers that are left where shapes only touch."""
    return shapely.MultiPolygon([part for part in shapely.get_parts(geometry) if part.area > _SLIVER])


def _etched(copper: shapely.MultiPolygon, outline: shapely.Polygon, etch: float) -> shapely.MultiPolygon:
    """Copper that reaches the outline still does afterwards, as it may have to touch a wall."""
    if not etch:
        return copper
    if etch > 0:
        moved = _areas(copper.buffer(etch, **_SHARP) & outline)
    else:
        bare = _areas(outline.buffer(-10 * _OVERLAP, **_SHARP) - copper)
        moved = _areas(copper - bare.buffer(-etch, **_SHARP))
    if len(moved.geoms) != len(copper.geoms) or (etch > 0 and _holes(moved) > _holes(copper)):
        fault = "closes a gap" if etch > 0 else "removes a strip"
        raise InputError(
            f"etch: {_length(etch)} on each edge {fault}, at a tip or the board's edge. Give less."
        )
    return moved


def _holes(copper: shapely.MultiPolygon) -> int:
    return sum(len(piece.interiors) for piece in copper.geoms)
