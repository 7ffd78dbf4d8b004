"""The numbers that a user gives `retrieve`, checked and in SI."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics.constants import C0
from ...physics.numerics.compiled import Floats
from ...physics.quantities import FREQUENCY, length
from ...physics.record import Input
from ...sweeps.errors import InputError, PointWarning, about
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.values import convert_one, is_bare, is_integer, outside_domain
from .result import span

THICKNESS, WIDTH = length("thickness", "slab thickness"), length("guide_width", "guide width")
FEED = Input("eps_feed", "1", "permittivity of the feeds", domain="positive")
AXIAL_MU = Input("axial_mu", "1", "permeability along the guide", domain="positive")
OFFSETS = [Input(f"offset_{port}", "m", f"offset of port {port}") for port in (1, 2)]
HOLDER_LENGTH = length("holder_length", "distance between the reference planes")
PORT_IMPEDANCE = Input("port_impedance", "ohm", "impedance of the ports' mode", domain="positive")
_OPTIONAL = (WIDTH, AXIAL_MU, HOLDER_LENGTH, PORT_IMPEDANCE)


def numbers(typed: Mapping[Input, Any]) -> dict[Input, float]:
    """Without the optional ones that were left out."""
    return {
        item: _number(value, item)
        for item, value in typed.items()
        if value is not None or item not in _OPTIONAL
    }


def typed_offsets(offset: Any, backing: str | None) -> list[Any] | None:
    """One for each port, or None for a fit. A backing touches the slab unless a second is given."""
    offsets = list(offset) if isinstance(offset, list | tuple | np.ndarray) else [offset]
    fit = [isinstance(one, str) and one.strip().lower() == "fit" for one in offsets]
    if not 1 <= len(offsets) <= 2 or any(fit) != all(fit):
        raise InputError('offset: give one length for both ports, one for each, or "fit" alone.')
    return None if all(fit) else [offsets[0], 0.0 if backing and not offsets[1:] else offsets[-1]]


def _number(typed: Any, item: Input) -> float:
    value = convert_one(typed, item)
    with about(item.name):
        if not np.isfinite(value) or (item.domain == "positive" and value <= 0):
            raise outside_domain(value, item)
    return float(value)


def warn_of_metres(typed: Mapping[Input, Any], given: Mapping[Input, float], frequency: float) -> None:
    """A bare number is SI. One that is half a metre and five wavelengths long was likely meant in mm."""
    for item, value in given.items():
        if (
            item.unit == "m"
            and is_bare(typed[item])
            and abs(value) >= 0.5
            and abs(value) * frequency / C0 > 5
        ):
            message = f"{item.name} has no unit, so it is read as {value:g} m. Did you mean '{value:g} mm'?"
            warnings.warn(message, PointWarning, stacklevel=3)


def given_branches(branch: Any, frequency: Floats) -> dict[int, int]:
    """The branches that the user set, by the index of the nearest frequency."""
    chosen = {}
    with about("branch"):
        if not isinstance(branch, Mapping):
            branch = {} if branch is None else {frequency[0]: branch}
        for typed, turns in branch.items():
            if not is_integer(turns) or abs(int(turns)) > 10**6:
                raise InputError(f"{turns!r:.30} is not a whole number of wavelengths, such as 0, 2 or -1.")
            at = _number(typed, FREQUENCY)
            if not frequency[0] * (1 - 1e-3) <= at <= frequency[-1] * (1 + 1e-3):
                raise InputError(f"{format_quantity(at, 'Hz')} is outside the data, {span(frequency)}.")
            chosen[int(np.argmin(abs(frequency - at)))] = int(turns)
    return chosen
