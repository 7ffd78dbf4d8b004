"""The frequency as a multiple of the design's own resonance, ``f0``.

What happens near a resonance is about 1 % wide, and moves with every dimension. A model with these inputs and
outputs takes either frequency, and gives the other.
"""

from dataclasses import replace

import numpy as np

from ..numerics.compiled import Floats
from ..quantities import FREQUENCY
from ..record import Input, Output

RELATIVE = "relative_frequency"
_LONG_NAME = "frequency over the resonance f0"

FREQUENCY_INPUTS = (
    replace(FREQUENCY, instead_of=RELATIVE),
    Input(
        RELATIVE,
        "1",
        _LONG_NAME,
        "in place of frequency, to sweep around each design's own resonance",
        domain="positive",
        optional=True,
        inner=True,
    ),
)
FREQUENCY_OUTPUTS = (
    Output("frequency", "Hz", "frequency", only_if=(RELATIVE,)),
    Output(RELATIVE, "1", _LONG_NAME, only_if=("frequency",)),
)


def both_frequencies(
    frequency: Floats | None, relative_frequency: Floats | None, f0: Floats
) -> dict[str, Floats]:
    """From the one that is given."""
    if relative_frequency is None:
        return {"frequency": np.asarray(frequency), RELATIVE: np.asarray(frequency) / f0}
    return {"frequency": relative_frequency * f0, RELATIVE: relative_frequency}
