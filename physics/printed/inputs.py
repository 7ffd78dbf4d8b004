"""The inputs and the sources that all the printed models share."""

from dataclasses import replace

from ..quantities import CONDUCTIVITY, LOSS_TANGENT, length, option
from ..record import Input
from .geometry import RINGS, SETTINGS

DESIGN_INPUTS = (
    option(
        "setting",
        "setting",
        *SETTINGS,
        note="boards along a metal guide, a lattice of boards, boards across a guide, or boards between "
        "electric walls across y and magnetic ones across x",
    ),
    length("a", "size along x", "across the boards: the guide's width, or the boards' period"),
    length("b", "size along y", "the guide's height, or the period"),
    length("c", "size along z", "the period along the wave, or an axial guide's width"),
    replace(
        option("ring", "ring", *RINGS, note="one ring, an edge-coupled pair, or a pair on the two faces"),
        fixed=True,
    ),
    option("shape", "shape", "circle", "square", default="circle"),
    length("ring_size", "ring size", "the outer diameter or side"),
    length("strip_width", "strip width"),
    replace(length("ring_gap", "gap between the rings", "from edge to edge"), only_with=("ring", ("srr",))),
    replace(length("split_width", "split width"), default_from="strip_width"),
    option(
        "split_axis",
        "split axis",
        "y",
        "z",
        default="y",
        note="the first ring's split is on its positive half",
    ),
    Input(
        "capacitance",
        "F",
        "capacitance",
        "of a capacitor across the split",
        domain="positive",
        optional=True,
        only_with=("ring", ("single",)),
        inner=True,
    ),
    replace(length("wire_width", "wire width", "of a strip along y on the back"), optional=True),
    Input("substrate_eps", "1", "substrate permittivity", domain="positive", default=1.0),
    replace(
        length("substrate_thickness", "substrate thickness", "left out, there is no board"), optional=True
    ),
    Input(
        "metal_thickness",
        "m",
        "metal thickness",
        "it moves the band; left out, the metal is flat",
        domain="nonnegative",
        optional=True,
    ),
)
LOSS_INPUTS = tuple(
    replace(item, inner=True)
    for item in (
        replace(CONDUCTIVITY, note="copper has 5.8e7", needs="metal_thickness"),
        Input(
            "roughness",
            "m",
            "metal roughness",
            "rms, averaged over both sides of the foil",
            domain="nonnegative",
            optional=True,
            needs="conductivity",
        ),
        LOSS_TANGENT,
        Input(
            "capacitor_resistance",
            "ohm",
            "capacitor's series resistance",
            "its ESR at the working frequency",
            domain="nonnegative",
            optional=True,
            needs="capacitance",
        ),
    )
)
#: The inputs of which any one makes a design lossy.
LOSSES = ("conductivity", "substrate_loss_tangent", "capacitor_resistance")
REFERENCES = (
    "W. H. Wittrick and F. W. Williams, Q. J. Mech. Appl. Math. 24, 263 (1971), for the count of modes",
    "L. V. Keldysh, JETP Lett. 29, 658 (1979), for the static kernel of a layer",
    "E. Hammerstad and O. Jensen, IEEE MTT-S Digest, 407 (1980), for the loss by roughness",
    "D. R. Smith, D. C. Vier, Th. Koschny and C. M. Soukoulis, Phys. Rev. E 71, 036617 (2005), for the "
    "cell of square rings and a wire",
)
