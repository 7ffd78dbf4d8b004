"""The chain's and the grid's searches against dense scans of independent sums.

Each design is tried at the detunings that are hardest to get right: just inside every extreme of C (two roots
within one step of the scan), just outside it, beside the light line and beside the edge of the zone.
"""

import os

import numpy as np
import pytest
import xarray as xr
from plain_dipole_arrays import chain_constant, grid_constant
from reference import labels, quietly
from scipy.optimize import brentq

from metasweep.physics.constants import C0

pytestmark = [pytest.mark.slow, pytest.mark.timeout(0)]

DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "30"))
HERTZ = C0 / (2 * np.pi)  # per rad/m
# q - k over its range: from the least that is listed to the edge of the zone.
SCAN = np.concatenate([np.geomspace(1e-9, 1e-3, 150, endpoint=False), np.linspace(1e-3**0.5, 1, 1200) ** 2])
SCAN = np.insert(SCAN, -1, 1 - np.geomspace(1e-3, 1e-5, 10))  # an extreme can lie right beside the edge


def evaluate(model, fixed, **columns):
    columns = {name: xr.DataArray(np.array(values), dims="design") for name, values in columns.items()}
    ds = quietly(model, scatterer="lorentz", **fixed, **columns)
    assert set(labels(ds.status)) <= {"ok", "outside_validity"}
    return ds


def fraction_of_zone(rng):
    return rng.choice([rng.uniform(0.02, 0.98), 10 ** rng.uniform(-3, 0), 1 - 10 ** rng.uniform(-4, 0)])


def hard_detunings(rng, m, c):
    nudge = 1e-8 * (1 + np.abs(c))
    values = [c[i] + nudge[i] for i in (*rng.integers(len(c), size=3), 1, 100, -12)]
    values += [c.min() - 1 - 1e-3 * np.abs(c.min()), c[-1] - nudge[-1], c[-1] + nudge[-1]]
    widths = np.diff(m)
    slopes = np.diff(c) / widths
    for i in np.flatnonzero(slopes[:-1] * slopes[1:] < 0) + 1:
        bend = (slopes[i] - slopes[i - 1]) * widths[i - 1 : i + 1].max()  # more than the scan can miss by
        values = [d for d in values if not 0 < (c[i] - d) / bend < 1]  # here it cannot count the roots
        values += [c[i] + np.sign(bend) * nudge[i], c[i] - bend - np.sign(bend) * nudge[i]]
    return [d for d in values if np.abs((c - d) / nudge).min() > 1e-3]  # else rounding decides the scan


def compare_modes(model, fixed, designs, rng):
    """Each design is (inputs, k, the scan's q - k, C on it, a volume of the order of 1/C)."""
    rows, expected = [], []
    for inputs, k, m, c, volume in designs:
        for d in hard_detunings(rng, m, c * volume):
            strength = min(10 ** rng.uniform(-3, 0), 0.9 / abs(d))
            f0 = k * np.sqrt(1 + strength * d) * HERTZ
            rows.append(inputs | {"frequency": k * HERTZ, "f0": f0, "strength": strength * volume})
            cells = np.flatnonzero(np.diff(c * volume > d))
            expected.append((k + m[cells], k + m[cells + 1]))
    ds = evaluate(model, fixed | {"max_modes": 8}, **{name: [row[name] for row in rows] for name in rows[0]})
    counts = ds.mode_count.values
    for row, q, count, (below, above) in zip(rows, ds.q.values, counts, expected, strict=True):
        assert count == len(below), row
        assert np.all((below * (1 - 1e-14) <= q[:count]) & (q[:count] <= above * (1 + 1e-14))), row
    print(f"{model} {fixed}: {DESIGNS} designs, {len(rows)} points, by number of modes {np.bincount(counts)}")
    return counts


@pytest.mark.parametrize("orientation", ["longitudinal", "transverse"])
def test_chain_modes(orientation):
    rng = np.random.default_rng(1)
    transverse = orientation == "transverse"

    def design():
        a, k = 10 ** rng.uniform(-8, 0), np.pi * fraction_of_zone(rng)
        m = (np.pi - k) * (SCAN if transverse else np.insert(SCAN, 0, 0))
        return {"a": a}, k / a, m / a, chain_constant(k, m, transverse) / a**3, a**3

    designs = (design() for _ in range(DESIGNS))
    counts = compare_modes("chain.dispersion", {"orientation": orientation}, designs, rng)
    assert set(counts) == ({0, 1, 2} if transverse else {0, 1})


def test_grid_modes():
    rng = np.random.default_rng(2)

    def design():
        a, ratio = 10 ** rng.uniform(-8, 0), 5 ** rng.uniform(-1, 1)
        corner, tilt = np.arctan(1 / ratio), 10 ** rng.uniform(-3, -0.5)
        phi = rng.choice([0, np.pi / 2, corner, tilt, corner + tilt * rng.normal(), *rng.uniform(-4, 4, 3)])
        edge = np.pi / max(abs(np.cos(phi)), abs(np.sin(phi)) * ratio)
        k = edge * fraction_of_zone(rng)
        m = (edge - k) * SCAN
        c = grid_constant(1.0, ratio, k, m, phi)
        return {"a": a, "b": a * ratio, "phi": phi}, k / a, m / a, c / a**3, (a * min(1, ratio)) ** 3

    counts = compare_modes("grid.dispersion", {}, (design() for _ in range(DESIGNS)), rng)
    assert {0, 1, 2} <= set(counts)


def scanned_branch(k0, strength, q, transverse):
    """k at each q by bisection; q itself where the branch is on or past the light line."""
    lo, hi = np.zeros_like(q), q.copy()
    for _ in range(44):
        k = (lo + hi) / 2
        above = k**2 * (1 + strength * chain_constant(k, q - k, transverse)) > k0**2
        lo, hi = np.where(above, lo, k), np.where(above, k, hi)
    return hi


@pytest.mark.parametrize("orientation", ["longitudinal", "transverse"])
def test_chain_band_edges(orientation):
    rng = np.random.default_rng(3)
    transverse = orientation == "transverse"
    k0s, strengths = rng.uniform(0.05, 3.3, DESIGNS), 10 ** rng.uniform(-3, np.log10(1.5), DESIGNS)
    fixed, columns = {"a": 1.0, "orientation": orientation}, {"f0": k0s * HERTZ, "strength": strengths}
    q = np.linspace(0, np.pi, 121)[1:]
    band = evaluate("chain.passband", fixed, **columns)
    lower, upper, turn = (
        band[name].values / HERTZ for name in ("band_lower", "band_upper", "backward_lower")
    )
    branches = quietly(
        "chain.bands",
        scatterer="lorentz",
        q=q,
        **fixed,
        **{name: xr.DataArray(values, dims="design") for name, values in columns.items()},
    )
    branches = branches.frequency.transpose("design", "q").values / HERTZ

    for i, (k0, strength) in enumerate(zip(k0s, strengths, strict=True)):
        k = scanned_branch(k0, strength, q, transverse)
        guided = (k < q) | transverse
        np.testing.assert_allclose(branches[i], np.where(guided, k, np.nan), rtol=1e-10)
        if not guided.any():
            assert np.isnan([lower[i], upper[i]]).all()
        elif transverse:
            peak = k.argmax()
            around = np.linspace(q[peak] - q[0], min(q[peak] + q[0], np.pi), 60)
            summit = scanned_branch(k0, strength, around, True).max()
            assert lower[i] == 0
            assert summit - 1e-12 <= upper[i] <= summit + 1e-5 * strength * k0
            assert band.backward[i] == (summit > k[-1] + 1e-12)
            assert turn[i] == pytest.approx(k[-1] if band.backward[i] else np.nan, rel=1e-10, nan_ok=True)
        else:

            def on_light_line(k, k0=k0, strength=strength):
                return k**2 * (1 + strength * chain_constant(k, 0.0, False)) - k0**2

            assert np.all(np.diff(k) > 0)
            assert not band.backward[i]
            assert (lower[i], upper[i]) == pytest.approx((brentq(on_light_line, 0, np.pi), k[-1]), rel=1e-10)
