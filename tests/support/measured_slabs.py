"""Seeded slabs as a laboratory measures them: a little misplaced, with noise and a calibration's residue."""

import warnings
from typing import NamedTuple

import numpy as np
import skrf
from plain_planes import slab

import metasweep as ms

KINDS, HOLDERS = ("dielectric", "magnetic", "doubly resonant"), ("free space", "coax", "guide")
WR90 = 0.02286


class Case(NamedTuple):
    """``errors`` are the true rms errors of S11 and of S21, at each frequency."""

    kind: str
    holder: str
    frequency: np.ndarray
    eps: np.ndarray
    mu: np.ndarray
    thickness: float
    width: float
    s: np.ndarray
    errors: tuple


def network(frequency, s):
    return skrf.Network(f=frequency, s=s, f_unit="Hz")


def retrieved(source, **options):
    """The dataset, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", ms.PointWarning)
        ds = ms.retrieve(source, **options)
    return ds, "\n".join(str(warning.message) for warning in told)


def lorentz(frequency, f0, strength, quality):
    return 1 + strength * f0**2 / (f0**2 - frequency**2 + 1j * frequency * f0 / quality)


def ring(frequency, f0, strength, quality):
    return 1 + strength * frequency**2 / (f0**2 - frequency**2 + 1j * frequency * f0 / quality)


def between(rng, low, high):
    """Evenly in the logarithm."""
    return low * (high / low) ** rng.uniform()


def material(rng, kind, frequency):
    low, high = max(frequency[0], frequency[-1] / 6), frequency[-1]

    def resonance():
        law = (lorentz, ring)[rng.integers(2)]
        return law(
            frequency, rng.uniform(0.8 * low, 1.2 * high), rng.uniform(0.05, 0.5), between(rng, 10, 100)
        )

    eps = between(rng, 1.2, 12) * (1 - 1j * between(rng, 2e-4, 0.1)) + 0 * frequency
    if kind == "dielectric":
        relaxing = rng.uniform(0, 1) / (1 + 1j * frequency / between(rng, low / 3, 3 * high))
        return eps * (1 + relaxing * (rng.uniform() < 0.25)), 1 + 0j * frequency
    if kind == "magnetic":
        steady = rng.uniform(1.2, 4) * (1 - 1j * between(rng, 1e-3, 0.3)) + 0 * frequency
        relaxing = 1 + rng.uniform(0.5, 5) / (1 + 1j * frequency / between(rng, low / 5, high))
        return eps, (steady, relaxing, resonance())[rng.integers(3)]
    plasma = 1 - (rng.uniform(low, 1.3 * high)) ** 2 / (
        frequency * (frequency - 1j * high / between(rng, 20, 200))
    )
    is_plasma = rng.uniform() < 0.25 and frequency[0] > high / 10
    return plasma if is_plasma else rng.uniform(1, 5) * resonance(), resonance()


def with_errors(rng, frequency, s, residue, noise):
    """With white noise, and with a residue that ripples with frequency or is steady, and may grow with it.

    The residue is that of two small networks round the sample, or else a term added to each S-parameter.
    """
    growth, ripples = (frequency / frequency[-1]) ** rng.choice([0, 0.5, 1]), rng.choice([0, 2, 6])

    def term(size):
        delay = rng.uniform(0, ripples) / np.ptp(frequency)
        return (
            size
            * growth
            * (rng.normal(size=2) @ [1, 1j])
            / np.sqrt(2)
            * np.exp(-2j * np.pi * frequency * delay)
        )

    def adapter():
        through = 1 + term(residue / 4)
        return network(frequency, np.moveaxis([[term(residue), through], [through, term(residue)]], -1, 0))

    if rng.uniform() < 0.5:
        measured = (adapter() ** network(frequency, s) ** adapter()).s
    else:
        passed = [s[:, 1, 0] * term(residue) + term(residue**2) for _ in range(2)]
        measured = s + np.moveaxis([[term(residue), passed[0]], [passed[1], term(residue)]], -1, 0)
    return measured + noise * (rng.normal(size=(*s.shape, 2)) @ [1, 1j]) / np.sqrt(2)


def case(seed, number):
    rng = np.random.default_rng([seed, number])
    kind, holder = KINDS[number % 3], HOLDERS[number // 3 % 3]
    bands = {"free space": [(2e9, 18e9), (8e9, 12e9)], "coax": [(3e5, 8.5e9), (5e8, 18e9)]}
    band = bands.get(holder, [(8.2e9, 12.4e9)] * 2)[rng.integers(2)]
    frequency, width = np.linspace(*band, rng.choice([101, 201, 401])), WR90 if holder == "guide" else np.inf
    (eps, mu), thickness = material(rng, kind, frequency), between(rng, 1e-3, 0.05)
    residue, noise, misplaced = between(rng, 1e-3, 0.02), between(rng, 3e-5, 3e-3), between(rng, 2e-6, 3e-5)
    with np.errstate(all="ignore"):
        exact = slab(frequency, eps, mu, thickness, width)
        moved = slab(frequency, eps, mu, thickness, width, offsets=rng.normal(0, misplaced, 2))
    s = with_errors(rng, frequency, np.nan_to_num(moved) + 1e-100, residue, noise)
    if rng.uniform() < 0.2:  # a one-path analyser
        s[:, :, 1] = 0
    in_s11 = np.sqrt(np.nanmean(abs(s - exact)[:, 0, 0] ** 2))
    errors = (in_s11, np.hypot(noise, in_s11 * abs(exact[:, 1, 0])))
    return Case(kind, holder, frequency, eps, mu, thickness, width, s, errors)


def is_well_conditioned(one):
    """Where errors of the true size move eps and mu by under 5 %, by the slopes of the forward formula."""

    def parameters(eps, mu):
        return slab(one.frequency, eps, mu, one.thickness, one.width)[:, :, 0].T

    with np.errstate(all="ignore"):
        exact = parameters(one.eps, one.mu)
        a, c = (parameters(one.eps * (1 + 1e-7), one.mu) - exact) / 1e-7
        b, d = (parameters(one.eps, one.mu * (1 + 1e-7)) - exact) / 1e-7
        in_s11, in_s21 = one.errors
        moved = np.maximum(
            np.hypot(abs(d) * in_s11, abs(b) * in_s21), np.hypot(abs(c) * in_s11, abs(a) * in_s21)
        )
        return (moved / abs(a * d - b * c) < 0.05) & (in_s21 < 0.1 * abs(exact[1]))


def tally(one):
    """The points that are ok, ok and over 25 % wrong, well conditioned, and both well conditioned and ok."""
    width = None if np.isinf(one.width) else one.width
    ds, _ = retrieved(network(one.frequency, one.s), thickness=one.thickness, guide_width=width)
    ok, well = ds.status.values == ms.Status.OK, is_well_conditioned(one)
    wrong = (
        np.maximum(abs(ds.eps_retrieved.values / one.eps - 1), abs(ds.mu_retrieved.values / one.mu - 1))
        > 0.25
    )
    return np.array([ok.sum(), (ok & wrong).sum(), well.sum(), (well & ok).sum()])
