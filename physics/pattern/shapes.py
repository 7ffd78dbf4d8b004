"""The named shapes, as outlines with true arcs. Lengths are in m.

A shape is a list of regions, which may overlap. A region is a list of outlines, and holds the points that are
inside an odd number of them: so a ring is two circles, and its hole cuts nothing else.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..numerics.compiled import Floats
from .lattice import orders_within
from .limits import BAD_SHAPE, CROSSING, BuildError, millimetres, within
from .outlines import Outline, as_complex, outlines_of

Region = list[Outline]
Points = Sequence[Sequence[float]]

#: Corners stay sharp when an outline is moved, unless they would then reach out twice as far.
MITRE: dict[str, Any] = {"join_style": "mitre", "mitre_limit": 2.0}
_MOST_COPIES = 64
_LONGEST_PERIOD = 3.0  # of an endless shape, in units of the cell's longer side


def _require(holds: bool | np.bool_, key: str, mend: str) -> None:
    if not holds:
        raise BuildError(BAD_SHAPE, f"{key}: {mend}.")


def _box(x: float, y: float) -> Outline:
    return Outline.straight(np.array([x + 1j * y, -x + 1j * y, -x - 1j * y, x - 1j * y]) / 2)


def _arms(count: int, upper_half: Sequence[complex]) -> Outline:
    """Equal arms. The first lies along x, and is given from its tip to where it meets the next."""
    half = np.array(upper_half)
    arm = np.concatenate([half[-2::-1].conj(), half])
    return Outline.straight(np.outer(np.exp(2j * np.pi * np.arange(count) / count), arm).ravel())


def _refuse_crossing(polygon: shapely.Polygon, key: str, mend: str) -> None:
    if not polygon.is_valid:
        place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")[2].split()
        at = f" at {millimetres(complex(*map(float, place[:2])))}" if place else ""
        raise BuildError(CROSSING, f"{key}: {mend.format(at)}.")


def rectangle(size: Sequence[float]) -> list[Region]:
    return [[_box(*size)]]


def circle(radius: float) -> list[Region]:
    return [[Outline.circle(radius)]]


def polygon(points: Points, holes: Sequence[Points] = ()) -> list[Region]:
    mend = "the polygon crosses itself{}. List its corners in their order around it"
    _refuse_crossing(shapely.Polygon(points), "points", mend)
    mend = (
        "a hole crosses itself, another hole or the polygon's edge{}. Keep each inside, or cut it as a shape"
    )
    _refuse_crossing(shapely.Polygon(points, holes), "holes", mend)
    return [[Outline.straight(as_complex(np.array(ring))) for ring in (points, *holes)]]


def path(points: Points, width: float) -> list[Region]:
    """A strip about a line, with ends that stop at its first and last point. If those are one, a loop."""
    line = shapely.LineString(points)
    _require(line.length > 0, "points", "they are all the same. Give two that differ")
    return [
        outlines_of(part) for part in shapely.get_parts(line.buffer(width / 2, cap_style="flat", **MITRE))
    ]


def cross(size: float, width: float) -> list[Region]:
    _require(width < size, "width", f"it must be less than size, {millimetres(size)}")
    return [[_arms(4, [(size + 1j * width) / 2, (width + 1j * width) / 2])]]


def jerusalem_cross(size: float, width: float, cap: float, cap_width: float | None = None) -> list[Region]:
    """A cross with a bar of the length ``cap`` across each end. ``size`` includes the bars."""
    inner = size - 2 * (cap_width or width)
    mend = f"it must be between width and the space between two caps, {millimetres(inner)}"
    _require(width < cap < inner, "cap", mend)
    corners = [size + 1j * cap, inner + 1j * cap, inner + 1j * width, width + 1j * width]
    return [[_arms(4, [corner / 2 for corner in corners])]]


def square_loop(size: float, width: float) -> list[Region]:
    _require(2 * width < size, "width", f"it must be less than half of size, {millimetres(size / 2)}")
    return [[_box(size, size), _box(size - 2 * width, size - 2 * width)]]


def ring(radius: float, width: float) -> list[Region]:
    """``radius`` is the outer one."""
    _require(width < radius, "width", f"it must be less than radius, {millimetres(radius)}")
    return [[Outline.circle(radius), Outline.circle(radius - width)]]


def split_ring(radius: float, width: float, gap: float) -> list[Region]:
    """A ring with a gap of parallel sides on +x."""
    _require(width < radius, "width", f"it must be less than radius, {millimetres(radius)}")
    inner = radius - width
    _require(gap < 2 * inner, "gap", f"it must be less than the inner diameter, {millimetres(2 * inner)}")
    outer_lip, inner_lip = (np.sqrt(r**2 - gap**2 / 4) + 0.5j * gap for r in (radius, inner))
    outer_turn, inner_turn = np.pi - np.angle([outer_lip, inner_lip])
    points = [outer_lip, -radius, outer_lip.conj(), inner_lip.conj(), -inner, inner_lip]
    return [[Outline(np.array(points), np.array([outer_turn, outer_turn, 0, -inner_turn, -inner_turn, 0]))]]


def tripole(length: float, width: float) -> list[Region]:
    """Three arms of that length from the centre, one of them along +y."""
    _require(width < 2 * length, "width", f"it must be less than twice the length, {millimetres(2 * length)}")
    return [[_arms(3, [length + 0.5j * width, width / 2 * (1 / np.sqrt(3) + 1j)]).moved(1j)]]


def strips(width: float, period: float) -> list[Region]:
    """An endless strip along x."""
    return [[_box(period, width)]]


def meander(height: float, width: float, period: float, periods: float = 1) -> list[Region]:
    """An endless square wave along x, ``height`` over its outer edges, with a crest on the y axis."""
    step, top = period / periods, (height - width) / 2
    _require(periods <= _MOST_COPIES, "periods", f"it must be at most {_MOST_COPIES}")
    _require(width < height, "width", f"it must be less than height, {millimetres(height)}")
    _require(width < step / 2, "width", f"it must be less than half a period, {millimetres(step / 2)}")
    wave = np.array([(-2, -1), (-1, -1), (-1, 1), (1, 1), (1, -1), (2, -1)]) * (step / 4, top)
    (region,) = path(wave.tolist(), width)
    places = step * (np.arange(int(periods)) - int(periods) // 2)
    return [[outline.moved(1, place) for outline in region] for place in places]


def grid(width: float, lattice: Floats) -> list[Region]:
    """Endless strips along both vectors of the lattice."""
    return [[_box(abs(vector), width).moved(vector / abs(vector))] for vector in as_complex(lattice)]


def dxf(outlines: Sequence[Mapping[str, Any]], scale: float = 1.0) -> list[Region]:
    """The outlines that were read from a drawing."""
    region = []
    for number, item in enumerate(outlines, 1):
        points = as_complex(np.array(item["points"]))
        turns = np.array(item.get("turns", np.zeros(len(points))))
        fits = len(turns) == len(points) and abs(turns).max() < 2 * np.pi and (len(points) > 2 or turns.any())
        _require(fits, f"outline {number}", "it needs an area, and for each point an angle of under a turn")
        region.append(Outline(points * scale, turns))
        mend = "it crosses itself{}. Mend the drawing"
        _refuse_crossing(region[-1].polygon(32), f"outline {number}", mend)
    return [region]


_ALL = rectangle, circle, polygon, path, cross, jerusalem_cross, square_loop, ring, split_ring, tripole
SHAPES: dict[str, Callable[..., list[Region]]] = {
    shape.__name__: shape  # type: ignore[misc]
    for shape in (*_ALL, strips, meander, grid, dxf)
}


class Figure(NamedTuple):
    """A shape in its place, with all its copies. ``offset`` moves each of its edges outward."""

    regions: list[Region]
    cut: bool
    offset: float

    def area(self, sides_per_turn: int, unit: float) -> shapely.Geometry:
        """As polygons, in that unit of length."""
        parts = []
        for region in self.regions:
            polygons = [outline.moved(1 / unit).polygon(sides_per_turn) for outline in region]
            # Chords can cross where the arcs that they stand for do not.
            valid = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
            parts.append(functools.reduce(shapely.symmetric_difference, valid))
        area = shapely.union_all(parts) if len(parts) > 1 else parts[0]
        return area.buffer(self.offset / unit, **MITRE) if self.offset else area


def even_turns(copies: float) -> list[complex]:
    """The factors that turn that many copies evenly about the origin."""
    _require(copies <= _MOST_COPIES, "copies", f"it must be at most {_MOST_COPIES}")
    return np.exp(2j * np.pi * np.arange(int(copies)) / copies).tolist()


def place_shape(entry: Mapping[str, Any], lattice: Floats) -> Figure:
    """An entry of a sheet's ``shapes``: turned about its own origin, moved to its centre, and copied."""
    keys = dict(entry)
    name, cut, offset = keys.pop("shape"), keys.pop("cut", False), keys.pop("offset", 0.0)
    centre, turn = complex(*keys.pop("center", (0, 0))), np.exp(1j * keys.pop("rotate", 0.0))
    regions = []
    for copy in even_turns(keys.pop("copies", 1)):
        if name in ("strips", "meander"):
            with within("rotate" if copy == 1 else "copies"):
                along = _lattice_vector_along(turn * copy, lattice)
            keys["period"], factor = abs(along), along / abs(along)
        else:
            keys |= {"lattice": lattice} if name == "grid" else {}
            factor = turn * copy
        regions += [[line.moved(factor, centre * copy) for line in region] for region in SHAPES[name](**keys)]
    return Figure(regions, cut, offset)


def _lattice_vector_along(direction: complex, lattice: Floats) -> complex:
    """The shortest one, which is the period of an endless shape. A typed angle may be off by 0.01 degrees."""
    radius = _LONGEST_PERIOD * np.linalg.norm(lattice, axis=1).max()
    vectors = as_complex(orders_within(lattice, radius)[1:] @ lattice)
    misses = abs(np.angle(vectors / direction))
    if misses.min() > np.radians(0.01):
        nearest = np.degrees(np.angle(vectors[misses.argmin()]))
        mend = f"an endless shape must run along a row of the lattice. The nearest is at {nearest:.6g} deg."
        raise BuildError(BAD_SHAPE, mend)
    return complex(vectors[np.argmax(misses <= np.radians(0.01))])
