"""What to tell a user who gives a model something under the name that other models have for it."""

from typing import NamedTuple

from .record import Model


class _OtherName(NamedTuple):
    """For one of the ``typed`` names, in a model that has all the inputs in ``has``."""

    typed: tuple[str, ...]
    has: tuple[str, ...]
    advice: str


_OTHER_NAMES = (
    _OtherName(
        ("substrate_thickness", "thickness", "board_thickness"),
        ("ring_radius", "ring_gap"),
        "A bc_srr lies on the two faces of its board, so the board's thickness is its ring_gap here. "
        "An srr takes substrate_thickness.",
    ),
    _OtherName(
        ("ring_gap",),
        ("ring_size", "substrate_thickness"),
        "The rings of a bc_srr lie on the two faces of the board, so give substrate_thickness.",
    ),
    _OtherName(
        ("thickness", "board_thickness"),
        ("ring_size", "substrate_thickness"),
        "The board's is substrate_thickness, and the copper's is metal_thickness.",
    ),
    _OtherName(
        ("height", "pin_height", "pin_length", "wire_length", "length", "substrate_thickness"),
        ("thickness", "cover_gap"),
        "The pins' height is thickness here, as it is that of the slab which they form.",
    ),
    _OtherName(("pin_radius",), ("wire_radius", "cover_gap"), "A round pin's radius is wire_radius here."),
    _OtherName(
        ("ring_radius", "radius", "ring_diameter"),
        ("ring_size",),
        "Give ring_size, the outer diameter: 2 ring_radius + strip_width for a bc_srr, "
        "and 2 (ring_radius + 2 strip_width + ring_gap) for an srr.",
    ),
    _OtherName(
        ("ring_size", "ring_diameter"),
        ("ring_radius",),
        "Give ring_radius: (ring_size - strip_width)/2 for a bc_srr, "
        "and ring_size/2 - 2 strip_width - ring_gap for an srr.",
    ),
    _OtherName(("scatterer",), ("ring",), "The kind of ring is ring here."),
    _OtherName(("ring",), ("scatterer",), "The kind of ring is scatterer here."),
    _OtherName(
        ("loading",),
        ("setting",),
        "Give setting: 'guide' for magnetic_transverse, and 'axial_guide' for magnetic_longitudinal.",
    ),
    _OtherName(
        ("setting",),
        ("loading",),
        "Give loading: 'magnetic_transverse' for guide, and 'magnetic_longitudinal' for axial_guide.",
    ),
    _OtherName(
        ("wire_radius",),
        ("wire_width",),
        "The wire is a strip here: give wire_width = 4 wire_radius. It runs along y, and in wire_srr "
        "along x, so swap a and b too.",
    ),
    _OtherName(
        ("wire_width",),
        ("wire_radius", "scatterer", "coupling"),
        "The wire is round here: give wire_radius = wire_width/4. It runs along x, and in the printed models "
        "along y, so swap a and b too.",
    ),
    _OtherName(("period", "pitch"), ("a",), "A period is a here, with b and c for further axes."),
)


def advice_on(name: str, model: Model) -> str:
    """What a built-in model calls the thing that was given under this name, or nothing."""
    for other in () if model.source else _OTHER_NAMES:
        if name.lower() in other.typed and all(map(model.input, other.has)):
            return other.advice
    return ""
