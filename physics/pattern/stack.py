"""The form of the input `stack`: its sheets, layers and ground, and their keys."""

from ..structure import File, Flag, Form, ListOf, Number, OneOf, Pair, Table, Text, UnitName
from .dxf import load_drawing

_LENGTH = Number("m", "positive")
_POINT = Pair(Number("m"))
_COUNT = Number(domain="positive", default=1, whole=True)
_PLACING: dict[str, Form] = {
    "center": _POINT,
    "rotate": Number("rad", default=0),
    "copies": _COUNT,
    "cut": Flag(),
}


def _shape(name: str, *lengths: str, **optional: Form) -> Table:
    return Table(name, {**dict.fromkeys(lengths, _LENGTH), **optional, **_PLACING}, lengths)


_CORNERS = ListOf(_POINT, "point", least=3)
_OUTLINE = Table(
    "outline",
    {"points": ListOf(_POINT, "point", least=2), "turns": ListOf(Number("rad"), "turn")},
    required=("points",),
)
_DXF = Table(
    "dxf",
    {
        "file": File(),
        "layer": Text(),
        "unit": UnitName("m"),
        "outlines": ListOf(_OUTLINE, "outline", least=1),  # what the three above become
        "scale": Number(domain="positive", default=1),
        "offset": Number("m", default=0),
        **_PLACING,
    },
    load=load_drawing,
)
SHAPE = OneOf(
    (
        Table("rectangle", {"size": Pair(_LENGTH, one_for_both=True), **_PLACING}, ("size",)),
        _shape("circle", "radius"),
        Table("polygon", {"points": _CORNERS, "holes": ListOf(_CORNERS, "hole"), **_PLACING}, ("points",)),
        Table(
            "path", {"points": ListOf(_POINT, "point", 2), "width": _LENGTH, **_PLACING}, ("points", "width")
        ),
        _shape("cross", "size", "width"),
        _shape("jerusalem_cross", "size", "width", "cap", cap_width=_LENGTH),
        _shape("square_loop", "size", "width"),
        _shape("ring", "radius", "width"),
        _shape("split_ring", "radius", "width", "gap"),
        _shape("tripole", "length", "width"),
        _shape("meander", "height", "width", periods=_COUNT),
        _shape("strips", "width"),
        _shape("grid", "width"),
        _DXF,
    ),
    tag="shape",
)
_LOAD = Table(
    "load",
    {
        "start": _POINT,
        "end": _POINT,
        "width": _LENGTH,
        "resistance": Number("ohm", "nonnegative"),
        "inductance": Number("H", "nonnegative"),
        "capacitance": Number("F", "positive"),
        "parallel": Flag(),
        "copies": _COUNT,
    },
    required=("start", "end", "width"),
)
_SHEET = Table(
    "sheet",
    {
        "shapes": ListOf(SHAPE, "shape"),
        "fill": Flag(),
        "loads": ListOf(_LOAD, "load"),
        "resistance": Number("ohm", "nonnegative", default=0),
        "reactance": Number("ohm", default=0),
        "conductivity": Number("S/m", "positive"),
        "metal_thickness": _LENGTH,
    },
)
_LAYER = Table(
    "layer",
    {"thickness": _LENGTH, "eps": Number(domain="positive"), "loss_tangent": Number("1", "nonnegative", 0)},
    required=("thickness", "eps"),
)
STACK = ListOf(OneOf((_SHEET, _LAYER, Table("ground", {"ground": Flag()}))), "entry", least=1)
