"""How well a slab's eps and mu follow the simple laws that materials have.

A wrong branch, a wrong sign or a wrong impedance gives values that fit the S-parameters as well as the right
ones do. But it adds terms in 1/f, copies a resonance of one parameter into the other, and gives them gain. So
each reading gets a score, like a negative log likelihood: its misfit to a law, and that law's price. The
lowest score is the most likely reading.
"""

from typing import NamedTuple

import numpy as np

from ...physics.numerics.compiled import Complexes, Floats
from .sample import Medium

#: The price of each law: the more it can bend, the less a fit proves. The prices and `WEIGHT` were set on
#: seeded slabs, whose figures benchmarks/retrieval.py gives.
PRICES = {
    "dielectric": 0.0,  # mu = 1, and a steady eps
    "non-magnetic": 4.0,  # mu = 1, and any eps
    "steady": 5.0,  # eps and mu both
    "one resonance": 10.0,  # and the other parameter steady
    "impossible": 12.0,  # both steady, at values that only a resonance could give
    "two resonances": 13.0,
    "one steady": 13.0,  # and the other anything
}
NON_MAGNETIC = ("dielectric", "non-magnetic")
#: Of the logarithm of a squared misfit. A calibration's errors are smooth, so few of them are independent.
WEIGHT = 5.0
_CHANCE = 0.3  # a misfit below this share of the errors is luck, and proves no more
_SLACK = 0.003  # relative, by which a real material may stray from a law
#: Far from a resonance, eps and eps mu are at least 1. A periodic sample's may be a little less.
LEAST_EPS = 0.7
_LEAST_MU = 0.1  # closed metal loops give a steady mu below 1
#: (f0^2, width) over the middle frequency: of a plasma, of relaxations, and of a resonance far above.
_USUAL_POLES = np.array([(0, 0), (0, 0.3), (0, 1), (0, 3), (10, 0.1)])


class Fit(NamedTuple):
    """For each branch: its score, the place in `PRICES` of its best law, and the misfit in units of error."""

    score: Floats
    law: np.ndarray
    misfit: Floats


def fit_laws(frequency: Floats, found: Medium, phase: Complexes, non_magnetic: bool = False) -> Fit:
    """``found`` and ``phase`` have a row for each branch."""
    eps, mu = found.eps, found.mu
    eps_error, mu_error = found.eps_error + _SLACK * abs(eps), found.mu_error + _SLACK * abs(mu)
    # The product needs no impedance, so it is the sharpest test. Loss makes it drift (Kramers and Kronig).
    drift = _SLACK + abs(phase.imag / phase)
    product, index = _steady(eps * mu, found.product_error + drift * abs(eps * mu))
    gain = _size(np.maximum(np.maximum(eps.imag / eps_error, mu.imag / mu_error), 0))
    unity = _size((mu - 1) / mu_error)
    misfits = {"dielectric": np.maximum(unity, index), "non-magnetic": unity}
    if not non_magnetic:
        (eps_value, eps_steady), (mu_value, mu_steady) = _steady(eps, eps_error), _steady(mu, mu_error)
        both = np.maximum(np.maximum(eps_steady, mu_steady), index)
        eps_steady[eps_value.real < LEAST_EPS] = np.inf
        mu_steady[mu_value.real < _LEAST_MU] = np.inf
        possible = np.isfinite(eps_steady + mu_steady) & (product.real > LEAST_EPS)
        x = frequency / np.mean(frequency)
        eps_resonant, mu_resonant = _resonant(x, eps, eps_error), _resonant(x, mu, mu_error)
        misfits |= {
            "steady": np.where(possible, both, np.inf),
            "impossible": np.where(possible, np.inf, both),
            "one resonance": np.minimum(
                np.maximum(eps_steady, mu_resonant), np.maximum(mu_steady, eps_resonant)
            ),
            "two resonances": np.maximum(eps_resonant, mu_resonant),
            "one steady": np.minimum(eps_steady, mu_steady),
        }
    table = np.array([misfits.get(name, np.full(len(eps), np.inf)) for name in PRICES]) + gain
    table[np.isnan(table)] = np.inf
    scores = WEIGHT * np.log(1 + (table / _CHANCE) ** 2) + np.array(list(PRICES.values()))[:, None]
    law = scores.argmin(axis=0)
    return Fit(scores.min(axis=0), law, table[law, np.arange(len(eps))])


def _size(residuals: Complexes | Floats) -> Floats:
    """The mean of each row, which a few wild points move less than they would an rms."""
    return abs(residuals).mean(axis=-1)


def _steady(values: Complexes, errors: Floats) -> tuple[Complexes, Floats]:
    """For each row, the constant that fits it best, and the misfit."""
    weights = errors**-2.0
    for _ in range(2):  # the second pass makes light of outliers
        value = (weights * values).sum(axis=1) / weights.sum(axis=1)
        residuals = (values - value[:, None]) / errors
        weights = errors**-2.0 / np.maximum(abs(residuals), 1)
    return value, _size(residuals)


def _resonant(x: Floats, values: Complexes, errors: Floats) -> Floats:
    """For each row, the misfit to c + (a + j b x)/(u + j g x - x^2), with a, u and g not negative.

    That covers the laws of Lorentz, Drude and Debye. The pole (u, g) comes from the equation that is left
    when the denominator is multiplied out, weighted by the last pole's (Sanathanan and Koerner).
    """
    if len(x) < 8:  # the law has six numbers
        return np.full(len(values), np.inf)
    one, weights = np.ones_like(values), 1 / errors
    terms = np.stack(
        [values, 1j * x * values, one, 1j * one, x * one, 1j * x * one, x**2 * one, 1j * x**2 * one]
    )
    for _ in range(3):
        pole = np.maximum(_least_squares(terms * weights, values * x**2 * weights)[:2], 0)
        weights = 1 / (errors * abs(pole[0, :, None] + 1j * pole[1, :, None] * x - x**2) + 1e-12)
    poles = np.concatenate([pole.T[None], np.repeat(_USUAL_POLES[:, None], len(values), axis=1)])
    shape = 1 / (poles[..., :1] + 1j * poles[..., 1:] * x - x**2 + 1e-12j)
    terms = np.stack(np.broadcast_arrays(one, 1j * one, shape, 1j * x * shape)) / errors
    numbers = _least_squares(terms, values / errors)
    misfits = _size((numbers[..., None] * terms).sum(axis=0) - values / errors)
    # A relaxation is b j x/(j g x - x^2), whose a is zero but for the errors.
    passive = numbers[2] > -0.1 * abs(numbers[3])
    return np.where(passive & (numbers[0] > 0), misfits, np.inf).min(axis=0)


def _least_squares(terms: Complexes, target: Complexes) -> Floats:
    """The real factors, along a first axis, with which the terms sum to the target along the last."""
    terms = np.moveaxis(terms, 0, -2)
    sizes = np.linalg.norm(terms, axis=-1, keepdims=True) + 1e-300
    terms = terms / sizes
    normal = (terms.conj() @ terms.swapaxes(-1, -2)).real + 1e-12 * np.eye(terms.shape[-2])
    found = np.linalg.solve(np.nan_to_num(normal), np.nan_to_num((terms.conj() @ target[..., None]).real))
    return np.moveaxis((found / sizes)[..., 0], -1, 0)
