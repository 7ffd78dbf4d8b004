"""Where the lattice sums and searches hold. A loaded guide, as a lattice of images, shares them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..constants import C0
from ..numerics.compiled import Booleans, Floats
from ..quantities import host_wavenumber
from ..record import Limit, Status
from ..scatterers.light_speed import SUPERLUMINAL, superluminal, too_fast
from . import ewald, modes, planes
from .bands import STRONG

_EXTREME = 1e30
_MAX_PHASE = 1e6  # past it, rounding in q moves C by more than 1e-10


def longest_period(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.maximum(a, b), c)


def shortest_period(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.minimum(np.minimum(a, b), c)


def _extreme(value: Floats) -> Booleans:
    return ~((value > 1 / _EXTREME) & (value < _EXTREME))


def _extreme_cell(a: Floats, b: Floats, c: Floats) -> Booleans:
    longest = longest_period(a, b, c)
    return _extreme(longest) | (longest > ewald.MAX_RATIO * (1 + 1e-9) * shortest_period(a, b, c))


def _beyond_sums(a: Floats, b: Floats, c: Floats, frequency: Floats, eps_host: Floats) -> Booleans:
    waves = host_wavenumber(frequency, eps_host) / (2 * np.pi)
    longest = waves * longest_period(a, b, c)
    volume = (waves * a) * (waves * b) * (waves * c)
    return _extreme(longest) | (longest > ewald.MAX_WAVES_LONGEST) | (volume > ewald.MAX_WAVES_MEAN**3)


def too_oblong(a: Floats, b: Floats, c: Floats) -> Booleans:
    """Whether a cell is beyond the sums over planes, which loss and finite samples need."""
    return longest_period(a, b, c) > planes.MAX_ASPECT * (1 + 1e-9) * shortest_period(a, b, c)


def _wavelength_limit(name: str, where: str, when: Any) -> Limit:
    message = (
        f"{where} the longest period is not between {1 / _EXTREME:g} and {ewald.MAX_WAVES_LONGEST:g} "
        f"wavelengths, or the cell holds more than {ewald.MAX_WAVES_MEAN**3:g} cubic wavelengths"
    )
    return Limit(name, Status.INVALID, message, when)


def phase_limit(*pairs: tuple[str, str]) -> Limit:
    """The limit on wavenumbers, each named with its period."""

    def when(**values: Any) -> Any:
        far = [np.abs(values[q] * values[period]) > _MAX_PHASE for q, period in pairs]
        return np.logical_or.reduce(np.broadcast_arrays(*far)) if any(map(np.any, far)) else np.False_

    message = f"the phase across one period exceeds {_MAX_PHASE:g} rad, so rounding hides it"
    return Limit("extreme_phase", Status.INVALID, message, when)


CELL_LIMIT = Limit(
    "extreme_cell",
    Status.INVALID,
    f"the periods differ more than {ewald.MAX_RATIO:g} times, or are too extreme for floating-point numbers",
    _extreme_cell,
)
FREQUENCY_LIMIT = _wavelength_limit("extreme_frequency", "at this frequency", _beyond_sums)
DESIGN_LIMITS = (
    CELL_LIMIT,
    _wavelength_limit(
        "extreme_resonance",
        "at the scatterer's resonance",
        lambda a, b, c, f0, eps_host: _beyond_sums(a, b, c, f0, eps_host),
    ),
    Limit(
        "extreme_strength",
        Status.INVALID,
        "strength is not between 1e-12 and 1e6 times the cell's volume",
        lambda a, b, c, strength: ~((strength > 1e-12 * a * b * c) & (strength < 1e6 * a * b * c)),
    ),
    Limit(
        "strong_coupling",
        Status.OUTSIDE_VALIDITY,
        "strength exceeds half the cube of the shortest period, so a band may fold over in frequency",
        lambda a, b, c, strength: strength > STRONG * (1 + 1e-9) * shortest_period(a, b, c) ** 3,
    ),
)
OBLONG_CELL = Limit(
    "oblong_cell",
    Status.INVALID,
    f"one period is more than {planes.MAX_ASPECT:g} times another, too much for loss or a finite sample",
    too_oblong,
)
LOST_BAND = Limit("lost_band", Status.INVALID, "a band lies higher than the lattice sums reach")
MODE_LIMITS = (
    Limit(
        "flat_band", Status.SINGULAR, "the band is narrower than rounding, so its frequency does not fix q"
    ),
    Limit("lost_mode", Status.FAILED, "the search for a mode did not converge"),
)


def fast_waves(speeds: Callable[..., Floats], **point: Any) -> Booleans:
    """`superluminal` for a point that has the periods ``a``, ``b`` and ``c``."""
    return superluminal(speeds, shortest_period(point["a"], point["b"], point["c"]), **point)


def mode_outputs(found: modes.Modes, eps_host: Floats) -> dict[str, Any]:
    """`MODE_OUTPUTS` and the masks of `MODE_LIMITS` and `SUPERLUMINAL`."""
    return {
        "q": found.q,
        "group_velocity": found.speed * np.expand_dims(C0 / np.sqrt(eps_host), -1),
        "mode_count": found.number,
        "flat_band": found.flat,
        "lost_mode": found.lost,
        SUPERLUMINAL.name: too_fast(found.speed),
    }
