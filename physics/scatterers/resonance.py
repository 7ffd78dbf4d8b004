"""The response of one resonant point dipole. Every dipole model takes its frequency dependence from here."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..numerics.compiled import Complexes, Floats
from ..quantities import host_wavenumber


@register_jitable(error_model="numpy")
def detuning(f: Any, f0: Any) -> Any:
    """Lorentz's f0^2/f^2 - 1, of frequencies or of wavenumbers, for arrays and in compiled code.

    In this form it keeps its digits next to the resonance, where a weak scatterer has its whole band.
    """
    return (f0 - f) / f * (f0 / f + 1.0)


@register_jitable(error_model="numpy")
def lossy_detuning(f: Any, f0: Any, loss: Any) -> Any:
    """f0^2/f^2 - 1 + j f0/(f Q), for loss = 1/Q. Over the strength, it is 1/alpha without its radiation."""
    return detuning(f, f0) + 1j * (loss * f0 / f)


def polarizability(f0: Floats, strength: Floats, loss: Floats, frequency: Floats, eps: Floats) -> Complexes:
    """alpha in m^3: 1/alpha = `lossy_detuning`/strength + j k^3/(6 pi) (Belov & Simovski 2005, eq. A3)."""
    radiation = strength * host_wavenumber(frequency, eps) ** 3 / (6 * np.pi)
    return np.asarray(strength / (lossy_detuning(frequency, f0, loss) + 1j * radiation), complex)
