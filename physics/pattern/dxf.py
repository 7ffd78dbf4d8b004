"""Reading the outlines of a DXF drawing, with their true arcs. A point is x + jy, in the drawing's unit."""

import contextlib
import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..numerics.compiled import Complexes
from ..structure import StructureError
from .arcs import with_arcs
from .limits import within
from .outlines import Outline, as_xy

#: The size in m of each value of the header's $INSUNITS that a board may be drawn in.
_UNITS = {1: 0.0254, 4: 1e-3, 5: 1e-2, 6: 1.0, 9: 25.4e-6, 12: 1e-9, 13: 1e-6}
_R12 = "AC1009"  # this version of the format, and those before it, have no unit
_POLYLINES = ("LWPOLYLINE", "POLYLINE")
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE", "HATCH", "MPOLYGON")
_SOLIDS = ("REGION", "3DSOLID", "BODY", "SURFACE", "MESH")  # geometry that only its own CAD program reads
_JOINED = 1e-5  # of the drawing's size: ends that near are one point, as files round their numbers
_CHORDS = 128  # for a curve that is no arc, which `with_arcs` then follows with arcs
_DIGITS = 13  # of a coordinate in m
_MOST_ENTITIES = 100_000
_DEEPEST_BLOCK = 16
_ORIGIN = "design_origin"  # the custom property in which `draw` says where the cell's centre lies, as "x, y"


def load_drawing(entry: dict[str, Any]) -> dict[str, Any]:
    """A ``dxf`` shape with its outlines, in m, in place of ``file``, ``layer`` and ``unit``."""
    entry = dict(entry)
    path, layer, unit = (entry.pop(key, None) for key in ("file", "layer", "unit"))
    if "outlines" in entry and path is None:
        return entry
    if path is None or "outlines" in entry:
        raise StructureError('a dxf shape needs either file or outlines. Give file = "cell.dxf".')
    with within(f"file: {path.name}"):
        document = _read(path)
        if unit is None and (document.loaded_dxfversion or "") > _R12:
            unit = _UNITS.get(document.header.get("$INSUNITS", 0))
        if unit is None:
            raise StructureError('the drawing does not say its unit. Add it to the shape: unit = "mm".')
        lines = [line for entity in _on_layer(document, layer) for line in _lines(entity)]
        outlines = _distinct([with_arcs(outline) for outline in _closed(lines)])
        shift = -unit * _origin(document)
    return entry | {"outlines": [_as_table(outline.moved(unit, shift)) for outline in outlines]}


def _origin(document: Any) -> complex:
    """The drawing's own, unless it names another. A board that was drawn here starts at its corner."""
    text = document.header.custom_vars.get(_ORIGIN, "0, 0")
    with contextlib.suppress(ValueError):
        x, y = map(float, text.split(","))
        if math.isfinite(x + y):
            return complex(x, y)
    raise StructureError(f"its property {_ORIGIN} is '{text[:40]}'. Make it 'x, y', or remove it.")


def _as_table(outline: Outline) -> dict[str, Any]:
    """Rounded far below any feature, so that the same drawing is the same when it is exported again."""
    turns = {"turns": outline.turns.round(10).tolist()} if outline.turns.any() else {}
    return {"points": (as_xy(outline.points).round(_DIGITS) + 0.0).tolist(), **turns}


def _read(path: Path) -> Any:
    from ezdxf import filemanagement, recover
    from ezdxf.lldxf.validator import is_binary_dxf_file

    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise StructureError(f"{error.strerror or error}. It was looked for at {path}.") from None
    if start == b"AC10":
        raise StructureError("it is a DWG file. Save it as DXF.")
    try:
        if is_binary_dxf_file(str(path)):
            return filemanagement.readfile(path)
        return recover.read(_as_plain_text(path))[0]
    except Exception as error:  # ezdxf raises errors of many kinds for a damaged file
        raise StructureError(f"it cannot be read as DXF ({str(error)[:200]}). Export it again.") from None


def _as_plain_text(path: Path) -> Any:
    """The bytes of a file that an editor may have saved again, as UTF-16 or with stray spaces."""
    content = path.read_bytes()
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        content = content.decode("utf-16").encode()
    lines = content.removeprefix(b"\xef\xbb\xbf").strip().splitlines()
    content = b"\n".join(line.rstrip() for line in lines)
    if not content.rstrip(b"\x1a\n ").upper().endswith(b"EOF"):
        raise ValueError("it does not end with EOF, so it is cut short or of another kind")
    return io.BytesIO(content + b"\n")


def _exploded(entities: Iterable[Any], inherited: str = "0", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each entity with its layer. What a block has on the layer 0 lies on that of its reference."""
    for entity in entities:
        own = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = inherited if own == "0" else own
        if entity.dxftype() != "INSERT":
            yield layer, entity
        elif depth >= _DEEPEST_BLOCK:
            raise StructureError("a block contains itself. Explode the drawing's blocks.")
        else:
            for reference in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _exploded(reference.virtual_entities(), layer, depth + 1)


def _on_layer(document: Any, wanted: str | None) -> list[Any]:
    """The geometry on a layer, or on the only one that has any. Text and dimensions are passed over."""
    layers: dict[str, list[Any]] = {}
    for count, (layer, entity) in enumerate(_exploded(document.modelspace())):
        if count >= _MOST_ENTITIES:
            raise StructureError(f"it has over {_MOST_ENTITIES:,} entities. Export one cell only.")
        if entity.dxftype() in (*_POLYLINES, *_CURVES, *_SOLIDS):
            layers.setdefault(layer.upper(), []).append(entity)
    if not layers:
        raise StructureError("it has no outlines in its model space.")
    names = ", ".join(sorted(layers))
    if wanted is None and len(layers) > 1:
        raise StructureError(
            f'it has outlines on the layers {names}. Name the metal\'s: layer = "{min(layers)}".'
        )
    if wanted is not None and wanted.strip().upper() not in layers:
        raise StructureError(
            f"it has nothing on the layer '{wanted}'. The layers with outlines are: {names}."
        )
    return layers[min(layers) if wanted is None else wanted.strip().upper()]


def _lines(entity: Any) -> Iterator[Outline]:
    """An entity as open lines: the last point of each is its end, and the last turn counts for nothing."""
    from ezdxf import path

    kind = entity.dxftype()
    if kind in _SOLIDS or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
        raise StructureError(f"it has a {kind} that is a surface. Explode that into lines and arcs.")
    if kind in _POLYLINES:
        if entity.has_width:
            raise StructureError("a polyline has a width. Export the metal's outlines, and not its strokes.")
        for part in entity.virtual_entities():
            yield from _lines(part)
    elif kind in ("ARC", "CIRCLE"):
        start = entity.dxf.start_angle if kind == "ARC" else 0.0
        sweep = ((entity.dxf.end_angle - start) % 360 or 360.0) if kind == "ARC" else 360.0
        parts = 4 if sweep == 360 else 1
        turn = math.copysign(
            math.radians(sweep) / parts, entity.dxf.extrusion.z
        )  # it may be seen from behind
        yield Outline(
            _points(entity.vertices(np.linspace(start, start + sweep, parts + 1))), np.full(parts + 1, turn)
        )
    elif kind == "ELLIPSE":
        yield Outline.straight(_points(entity.vertices(entity.params(_CHORDS + 1))))
    elif kind == "SPLINE" and entity.dxf.degree > 1:
        curve = entity.construction_tool()
        knots = np.unique(np.array(curve.knots())[curve.degree : -curve.degree])  # its corners are among them
        places = np.linspace(knots[:-1], knots[1:], max(4, _CHORDS // (len(knots) - 1)), endpoint=False)
        yield Outline.straight(_points(curve.points([*places.T.ravel(), knots[-1]])))
    elif kind == "SPLINE":
        yield Outline.straight(_points(entity.construction_tool().control_points))
    else:
        for line in path.make_path(entity).sub_paths():
            yield Outline.straight(_points(line.flattening(math.inf, segments=_CHORDS // 4)))


def _points(vertices: Iterable[Any]) -> Complexes:
    points = np.array([complex(vertex.x, vertex.y) for vertex in vertices])
    if not np.isfinite(points).all():
        raise StructureError("a coordinate is no number. Export it again.")
    return points


def _closed(lines: list[Outline]) -> Iterator[Outline]:
    """Join lines end to end. Those of a polyline follow each other, and stay together."""
    everything = np.concatenate([line.points for line in lines]) if lines else np.zeros(1, complex)
    near = _JOINED * math.hypot(np.ptp(everything.real), np.ptp(everything.imag))
    lines = [line for line in lines if abs(line.points - line.points[0]).max() > near]
    if not lines:
        raise StructureError("its outlines have no size.")
    tree = KDTree(as_xy(np.array([line.points[[0, -1]] for line in lines]).ravel()))
    unused = dict(enumerate(lines))
    for first in range(len(lines)):
        if first not in unused:
            continue
        chain, last = [unused.pop(first)], first
        while abs((end := chain[-1].points[-1]) - chain[0].points[0]) > near:
            ends = [n for n in tree.query_ball_point((end.real, end.imag), near) if n // 2 in unused]
            if not ends:
                raise StructureError(
                    f"an outline is open: it ends at ({end.real:.6g}, {end.imag:.6g}) in the drawing's unit. "
                    "Close it, or move it to another layer."
                )
            last, is_reversed = divmod(2 * last + 2 if 2 * last + 2 in ends else min(ends), 2)
            line = unused.pop(last)
            chain.append(Outline(line.points[::-1], -line.turns) if is_reversed else line)
        points = np.concatenate([line.points[:-1] for line in chain])
        turns = np.concatenate([line.turns[:-1] for line in chain])
        has_length = abs(np.roll(points, -1) - points) > near
        if np.count_nonzero(has_length) > 2 or turns[has_length].any():  # not a line that was drawn twice
            yield Outline(points[has_length], turns[has_length])


def _distinct(outlines: list[Outline]) -> list[Outline]:
    """Each outline once. By the even-odd rule a hatch would otherwise cancel the polyline around it."""
    kept: list[tuple[Outline, Any]] = []
    for outline in outlines:
        polygon = outline.polygon(_CHORDS).buffer(0)
        twins = (other for _, other in kept if abs(other.area - polygon.area) < 2e-3 * polygon.area)
        if not any((other ^ polygon).area < 2e-3 * polygon.area for other in twins):
            kept.append((outline, polygon))
    if not kept:
        raise StructureError("its outlines have no area.")
    return [outline for outline, _ in kept]
