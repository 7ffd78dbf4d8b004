"""Where a wave among point dipoles would outrun light.

Lorentz's polarizability tends to -strength, and not to 0, above the resonance. From sqrt(3) times the
resonance, as the neighbours shift it, the scatterer therefore stores negative energy and speeds waves up.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Floats
from ..quantities import exceeds
from ..record import Limit, Status

# A strength of up to half the cube of the shortest period lowers the resonance by under 10 %. So with these
# two margins no wave is too fast below 1.2 f0, and most sweeps are spared the search for one.
_WEAK, _NEAR = 0.5, 1.2
_ACROSS_BAND = (np.arange(48) + 0.5) / 48  # even in frequency, of which a steep part takes the most

#: A kernel adds its own mask to this one.
SUPERLUMINAL = Limit(
    "superluminal",
    Status.OUTSIDE_VALIDITY,
    "a wave outruns light, as it can far above f0, among very strong scatterers, or at eps_host < 1",
    lambda eps_host: eps_host < 1,
)


def too_fast(speeds: Floats) -> Booleans:
    """Whether any of the group speeds along the last axis, over that of light in the host, is above 1."""
    return np.asarray(exceeds(abs(speeds), 1.0).any(axis=-1))


def superluminal(speeds: Callable[..., Floats], shortest: Floats, **point: Any) -> Booleans:
    """The mask of `SUPERLUMINAL`, for a model that does not compute group speeds anyway.

    Args:
        speeds: Gives those of the lossless waves, for `too_fast`. It is called only where one can be.
        shortest: The shortest period.
        point: The arguments of ``speeds``, which broadcast. Among them are ``k``, ``k0`` and ``strength``.
    """
    k, shape = point["k"], np.broadcast_shapes(*map(np.shape, point.values()))
    possible = ((k > _NEAR * point["k0"]) | (point["strength"] > _WEAK * shortest**3)) & np.isfinite(k)
    if not possible.any():
        return np.zeros((), bool)
    mask = np.broadcast_to(possible, shape).copy()
    mask[mask] = too_fast(speeds(**{name: np.broadcast_to(x, shape)[mask] for name, x in point.items()}))
    return mask


def superluminal_modes(
    speeds: Callable[..., Floats], shortest: Floats, modes: dict[str, Floats], **point: Any
) -> Booleans:
    """The same for any of several modes. The arguments in ``modes`` have a last axis for them."""
    shared = {name: np.expand_dims(value, -1) for name, value in point.items()}
    return np.asarray(
        np.atleast_1d(superluminal(speeds, shortest[..., None], **modes, **shared)).any(axis=-1)
    )


def superluminal_band(
    speeds: Callable[..., Floats], shortest: Floats, lower: Floats, **point: Any
) -> Booleans:
    """The same anywhere in a band, whose wavenumbers in the host run from ``lower`` to ``k``."""

    def fastest(lower: Floats, k: Floats, **design: Floats) -> Floats:
        samples = (speeds(k=lower + share * (k - lower), **design) for share in _ACROSS_BAND)
        return np.stack([np.fmax.reduce(abs(found), axis=-1) for found in samples], axis=-1)

    return superluminal(fastest, shortest, lower=lower, **point)
