"""The record of the pattern model."""

import math

from ..propagation.records import RETRIEVED_OUTPUTS
from ..quantities import FREQUENCY, length
from ..record import Input, Model, Output
from .device import DEVICE
from .limits import LIMITS
from .stack import STACK
from .transmission import check, transmission

_INPUTS = (
    Input(
        "stack",
        "",
        "sheets, layers and a ground",
        "a list of them from the front, whose numbers may be expressions",
        structure=STACK,
    ),
    length("a", "period along x"),
    Input("b", "m", "second period", "along lattice_angle from x", domain="positive", default_from="a"),
    Input(
        "lattice_angle",
        "rad",
        "lattice angle",
        "between the two periods; 60 deg makes a hexagonal lattice",
        domain="positive",
        default=math.pi / 2,
    ),
    Input("eps_front", "1", "permittivity in front", domain="positive", default=1.0),
    Input("eps_back", "1", "permittivity behind", domain="positive", default=1.0),
    FREQUENCY,
    Input(
        "incidence_angle", "rad", "angle of incidence", "from the normal, in front", default=0.0, inner=True
    ),
    Input("azimuth", "rad", "azimuth", "of the plane of incidence, from x toward y", default=0.0, inner=True),
    Input(
        "polarization",
        "",
        "incident polarization",
        "at an azimuth of 0, te has E along y, and tm in the plane xz",
        options=("te", "tm"),
        default="te",
        inner=True,
    ),
    Input(
        "refinement",
        "1",
        "mesh refinement",
        "it divides every size of the mesh; compare 1.5 with 1 to check convergence",
        domain="positive",
        default=1.0,
    ),
)


def _s_parameter(ports: str, note: str) -> tuple[Output, Output]:
    cross = f"as s{ports}, into the other polarization"
    return (
        Output(f"s{ports}", "1", f"S{ports}", note, dtype=complex),
        Output(f"s{ports}_cross", "1", f"cross-polar S{ports}", cross, dtype=complex),
    )


_PORTS = "each port is a plane wave in a half space; the reference planes are the stack's faces"
_SLAB = "; only for a stack that is the same from both sides, met face on, without cross-polarization"
_OUTPUTS = (
    *_s_parameter("11", f"from the front, in the incident polarization; {_PORTS}"),
    *_s_parameter("21", "normalised to power; 0 with a ground"),
    *_s_parameter("12", "from behind, with the same wave vector along the board"),
    *_s_parameter("22", "from behind; -1 with a ground"),
    Output("insertion_loss", "1", "insertion loss, dB", "-20 log10 |S21|"),
    Output("return_loss", "1", "return loss, dB", "-20 log10 |S11|"),
    Output("absorption", "1", "absorbed share of the power", "what leaves in neither polarization"),
    Output("reflection_phase", "rad", "reflection phase", "of S11; a bare ground has 180 deg"),
    Output(
        "axial_ratio", "1", "axial ratio, dB", "of the transmitted wave or, with a ground, the reflected one"
    ),
    *(
        Output(item.name, item.unit, item.long_name, item.note + _SLAB, dtype=complex)
        for item in RETRIEVED_OUTPUTS
    ),
)

TRANSMISSION = Model(
    "pattern.transmission",
    "S-parameters of any printed pattern on a layered board, at any angle (full wave)",
    inputs=_INPUTS,
    outputs=_OUTPUTS,
    kernel=transmission,
    limits=LIMITS,
    example={
        "frequency": {"start": "2 GHz", "stop": "14 GHz", "num": 121},
        "a": "10 mm",
        "side": {"start": "6 mm", "stop": "9.5 mm", "num": 36},
        "w": "0.5 mm",
        "stack": [
            {"shapes": [{"shape": "square_loop", "size": "side", "width": "w"}]},
            {"eps": 4.4, "loss_tangent": 0.02, "thickness": "0.8 mm"},
        ],
    },
    references=(
        "S. M. Rao, D. R. Wilton and A. W. Glisson, Electromagnetic scattering by surfaces of arbitrary "
        "shape, IEEE Trans. Antennas Propag. 30, 409 (1982)",
    ),
    device=DEVICE,
    per_design=True,
    check=check,
)

MODELS = (TRANSMISSION,)
