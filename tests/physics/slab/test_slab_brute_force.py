"""Modes, cut-offs and stop bands of seeded random slabs, against dense scans of an independent function.

METASWEEP_DESIGNS sets the number of designs.
"""

import os

import numpy as np
import pytest
from designs import log_uniform
from plain_slab import Design, disagreements, dispersion_function
from reference import labels, quietly
from scipy.constants import c

pytestmark = [pytest.mark.slow, pytest.mark.timeout(0)]

DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "24"))
HERTZ = c / (2 * np.pi)  # the frequency at which d = 1, for a slab 1 m thick


def random_design(seed):
    """A design and a d. One in four has dense wires, and one in four is thick."""
    rng = np.random.default_rng(seed)
    theory = ("abc", "nonlocal", "local")[seed % 3]
    tilt, azimuth = rng.uniform(0.02, 1.5), rng.uniform(0, 2 * np.pi)
    flat, along_x = np.pi / 2, np.pi / 2
    directions = [(0, 0), (flat, 0), (flat, along_x), (flat, azimuth), (tilt, along_x), (tilt, along_x)]
    if theory != "nonlocal":
        directions += [(tilt, 0), (tilt, azimuth), (tilt, azimuth), (np.pi - tilt, azimuth)]
    theta, phi = directions[rng.integers(len(directions))]
    e = 1.0 if rng.random() < 0.2 else rng.uniform(1, 10)
    density = log_uniform(rng, 30, 1500) if seed % 4 == 1 else log_uniform(rng, 0.3, 30)
    d = log_uniform(rng, 6, 40) if seed % 4 == 2 or seed % 16 == 1 else log_uniform(rng, 0.05, 6)
    gap = log_uniform(rng, 0.05, 5) if rng.random() < 0.4 else None
    return Design(e, density, theta, phi, theory, gap), d


def solve(model, design, **inputs):
    inputs |= {"kp": design.density, "eps_host": design.e, "theta": design.theta, "phi": design.phi}
    inputs["cover_gap"] = design.gap
    given = {name: value for name, value in inputs.items() if value is not None}
    ds = quietly(model, thickness=1.0, theory=design.theory, **given)
    assert np.isin(labels(ds.status), ["ok", "outside_validity"]).all(), (design, inputs)
    return ds


def scan(design, d, top, modes):
    """Where a scan up to n = top disagrees with these modes. It is over q when open, else over n."""
    shift = 0.0 if design.gap is None else 1.0
    middle, top = (np.sqrt(n**2 - 1 + shift) for n in (min(top, 1.5 * np.sqrt(design.e)), top))
    grid = [np.geomspace(1e-5, middle, 100), np.linspace(1e-5, middle, 900), np.geomspace(middle, top, 500)]
    roots = np.sqrt((modes - 1) * (modes + 1) + shift)
    rtol = np.max(1e-14 / roots**2, initial=1e-8)  # n holds few digits of a small q
    return disagreements(lambda x: dispersion_function(design, d, x**2 - shift), np.hstack(grid), roots, rtol)


@pytest.mark.parametrize("seed", range(DESIGNS))
def test_modes_agree_with_a_dense_scan(seed):
    design, d = random_design(seed)
    kap, (_, uy, uz) = design.density / d, abs(design.u)
    hyperbolic = design.theory == "local" and design.e <= kap**2 * (uy**2 + uz**2)
    cap = (3 if design.density < 500 else 1.5) * np.sqrt(design.e) if hyperbolic else None
    ds = solve("slab.dispersion", design, frequency=d * HERTZ, max_slow_wave_factor=cap, max_modes=1024)
    modes = ds.slow_wave_factor.dropna("mode").values
    assert len(modes) == ds.mode_count
    assert (np.diff(modes) < 0).all()

    top = 3 * np.sqrt(design.e) / (uy if uz == 0 and uy > 0 else 1)
    if design.theory == "abc" and uz > 0:
        top = max(top, 2 * kap, 2 * modes.max(initial=0))
    assert len(scan(design, d, cap or top, modes)) == 0, (design, d)


@pytest.mark.parametrize("seed", range(DESIGNS))
def test_cutoffs_agree_with_a_dense_scan(seed):
    design, _ = random_design(seed)
    uz = abs(design.u[2])
    cap = 3 * np.sqrt(design.e) if design.theory == "local" else None
    cutoffs = solve("slab.cutoff", design, max_slow_wave_factor=cap).cutoff.values / HERTZ
    assert not (np.diff(cutoffs) < 0).any()

    low = 0.01 * min(1, design.density) * (uz or 1) / design.e / (1 + (design.gap or 0))
    static = solve("slab.dispersion", design, frequency=low * HERTZ, max_slow_wave_factor=cap)
    assert (cutoffs == 0).sum() == min(static.mode_count, 8), design

    top = 30.0 if np.isnan(cutoffs[-1]) else cutoffs[-1] * (1 - 1e-7)
    if design.theory == "local" and uz > 0:
        top = min(top, design.density * uz / np.sqrt(design.e) * (1 - 1e-7))
    if top > 0:
        grid = np.hstack([np.geomspace(low, top, 200), np.linspace(low, top, 800)])
        roots = cutoffs[(cutoffs > 0) & (cutoffs < top)]
        q2 = 1e-20 if design.gap is None else 1e-15 - 1
        assert len(disagreements(lambda d: dispersion_function(design, d, q2), grid, roots, 2e-8)) == 0, (
            design
        )


@pytest.mark.parametrize("seed", range(DESIGNS))
def test_stop_band_is_empty_and_cannot_be_widened(seed):
    design = random_design(3 * seed)[0]
    design = design._replace(theta=design.theta if design.u[2] else 0.0)
    cap = 3 * np.sqrt(design.e) if seed % 5 == 0 else None
    ds = solve("slab.cutoff", design, max_slow_wave_factor=cap)
    lower, upper, second = float(ds.stop_lower), float(ds.stop_upper), float(ds.cutoff[ds.cutoff > 0][0])

    def counts(frequency):
        return solve("slab.dispersion", design, frequency=frequency, max_slow_wave_factor=cap).mode_count

    if np.isnan(lower):
        assert counts(np.linspace(0.01, 0.999, 40) * second).all(), design
        return
    assert counts([lower * (1 - 1e-5) or upper * 1.00001, upper * (1 + 1e-5)]).all(), design
    inside = np.linspace(max(lower * (1 + 1e-5), 1e-3 * upper), upper * (1 - 1e-5), 12)
    assert not counts(inside).any(), design
    for d in inside[[0, -1]] / HERTZ:
        assert len(scan(design, d, cap or max(10, min(design.density, 50) / d), np.empty(0))) == 0, design
