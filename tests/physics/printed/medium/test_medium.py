"""eps(omega, q), the local medium and the verdict: symmetries, limits, and their ties to other models."""

import numpy as np
import pytest
import xarray as xr
from medium_designs import BROADSIDE, COPPER, EDGE_COUPLED, LOADED, MM, SMITH
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.printed.medium import local, solve, verdict

LOSS = COPPER | {"substrate_loss_tangent": 0.01, "roughness": 0.3e-6}
OBLIQUE = {"qx": 150.0, "qy": -210.0, "qz": 95.0}
WIRED = EDGE_COUPLED | {"split_axis": "z", "wire_width": 0.4 * MM}
AROUND = np.array([0.5, 0.93, 0.99, 1.02, 1.6])


def adjoint(matrix):
    return np.swapaxes(matrix, -1, -2).conj()


@pytest.mark.parametrize(
    "cell", [BROADSIDE, WIRED, LOADED | {"capacitor_resistance": 0.3}], ids=["bc_srr", "wire", "loaded"]
)
def test_the_permittivity_is_reciprocal_and_passive(cell):
    both_ways = {name: xr.DataArray([q, -q], dims="way") for name, q in OBLIQUE.items()}
    ds = ms.evaluate("printed.permittivity", **cell, **LOSS, **both_ways, relative_frequency=AROUND)
    ahead, behind = ds.eps.transpose("way", ...).values
    np.testing.assert_allclose(behind, np.swapaxes(ahead, 1, 2), atol=1e-9 * abs(ahead).max())
    assert np.linalg.eigvalsh((ahead - adjoint(ahead)) / 2j).max() < 0


def test_without_loss_the_permittivity_is_hermitian_and_the_local_tensors_are_real():
    eps = ms.evaluate("printed.permittivity", **EDGE_COUPLED, **OBLIQUE, relative_frequency=AROUND).eps.values
    np.testing.assert_allclose(eps, adjoint(eps), atol=1e-10)
    ds = ms.evaluate("printed.medium", **EDGE_COUPLED, relative_frequency=AROUND)
    assert max(abs(ds[name].imag).max() for name in ("eps", "mu", "kappa")) < 1e-7


def test_a_wires_currents_are_continuous_as_qy_leaves_zero():
    eps = ms.evaluate(
        "printed.permittivity", **WIRED, qz=100.0, qy=[0.0, 1e-4], relative_frequency=AROUND
    ).eps.values
    np.testing.assert_allclose(eps[1], eps[0], atol=2e-3)


@pytest.mark.parametrize("cell", [BROADSIDE, EDGE_COUPLED, SMITH], ids=["bc_srr", "srr", "smith"])
def test_the_local_medium_has_the_exact_long_waves(cell):
    """Along z, n^2 = eps_y mu_wave - kappa_yx^2. Smith's cell is long, and its n is good to 7 %."""
    frequency = {"relative_frequency": [1.001, 1.01] if cell is SMITH else [0.05, 0.2]}
    medium = ms.evaluate("printed.medium", **cell, **frequency)
    exact = ms.evaluate("printed.propagation", **cell, setting="lattice", frequency=medium.frequency.values)
    square = (medium.eps_y * medium.mu_wave).values - medium.kappa.values[:, 1, 0] ** 2
    np.testing.assert_allclose(square, exact.refractive_index**2, rtol=0.14 if cell is SMITH else 1e-3)


def test_smiths_wave_meets_another_permeability_than_mu_x():
    ds = ms.evaluate("printed.medium", **SMITH, substrate_loss_tangent=0.02, frequency=11.5e9)
    assert ds.mu_x.real.item() == pytest.approx(-0.09, abs=0.01)
    assert ds.mu_wave.real.item() == pytest.approx(-1.8, abs=0.1)


@pytest.mark.parametrize("metal", [{}, {"metal_thickness": 35e-6}], ids=["flat", "thick"])
def test_the_resonance_of_broadside_rings_is_the_upper_edge_of_their_stop_band(metal):
    edge = ms.evaluate("printed.passband", **BROADSIDE, **metal, setting="lattice").stop_upper.item()
    ds = ms.evaluate("printed.medium", **BROADSIDE, **metal, frequency=edge * np.array([0.998, 1.002]))
    np.testing.assert_allclose(ds.f0, edge, rtol=1e-3)
    assert ds.mu_x.real[0] < 0 < ds.mu_x.real[1]


def test_loops_have_no_false_resonance_far_below_the_rings():
    """A loop with a little charge would resonate at a few hundredths of the frequency."""
    ds = ms.evaluate("printed.medium", **EDGE_COUPLED, relative_frequency=np.geomspace(2e-4, 0.1, 200))
    assert (ds.status == ms.Status.OK).all()
    assert np.ptp(ds.mu_x.real.values) < 2e-3 and np.ptp(ds.eps_y.real.values) < 1e-2


def test_swapping_y_and_z_swaps_the_planes():
    frequency = {"relative_frequency": np.linspace(0.85, 1.1, 26)}
    one = ms.evaluate("printed.homogenization", **EDGE_COUPLED, **frequency)
    turned = EDGE_COUPLED | {"b": EDGE_COUPLED["c"], "c": EDGE_COUPLED["b"], "split_axis": "z"}
    other = ms.evaluate("printed.homogenization", **turned, **frequency)
    np.testing.assert_allclose(one.error_dynamic, other.error_dynamic[:, [1, 0, 2]], atol=2e-3, rtol=0.01)
    assert (one.regime == other.regime).all() and len(set(one.valid.values)) == 2


def test_the_regimes_change_at_the_edges_of_the_bands():
    band = ms.evaluate("printed.passband", **BROADSIDE | {"b": BROADSIDE["c"]}, setting="lattice")
    edges = np.outer([band.stop_lower.item(), band.stop_upper.item()], [0.998, 1.002]).ravel()
    ds = ms.evaluate(
        "printed.homogenization", **BROADSIDE | {"b": BROADSIDE["c"]}, frequency=[1e9, *edges, 30e9]
    )
    regimes = labels(ds.regime).tolist()
    assert regimes[:2] == ["elliptic", "elliptic"] and regimes[2] in ("zone_edge", "open")
    assert (
        regimes[3] in ("open", "two_mode")
        and regimes[4] in ("elliptic", "two_mode")
        and regimes[5] == "bragg"
    )
    assert ds.valid.values[[0, 1, 5]].tolist() == [True, False, False] and (ds.status == ms.Status.OK).all()


def test_a_small_loaded_ring_in_air_is_a_dipole():
    """Its Lorentz scatterer is fitted to mu_xx at two frequencies, and then holds through the band."""
    cell = {"a": 10 * MM, "b": 11 * MM, "c": 12 * MM}
    ring = {"ring": "single", "ring_size": 3.5 * MM, "strip_width": 0.3 * MM, "capacitance": 5e-12}
    real = ms.evaluate(
        "printed.homogenization", **cell, **ring, relative_frequency=np.linspace(0.97, 1.02, 201)
    )
    frequency, chi, volume = real.frequency.values, real.chi_dynamic.values, np.prod([*cell.values()])
    guess = {"scatterer": "lorentz", "f0": real.f0.values[0], "strength": 0.01 * volume}
    alone = quietly("lattice.homogenization", **cell, **guess, frequency=frequency).chi_dynamic.values
    interaction = ((guess["f0"] / frequency) ** 2 - 1) / 0.01 - 1 / alone
    # 1/chi + interaction = ((f0/f)^2 - 1) V/strength, at both ends.
    slope, offset = np.polyfit(frequency[[0, -1]] ** -2, (1 / chi + interaction)[[0, -1]], 1)
    fitted = guess | {"f0": np.sqrt(-slope / offset), "strength": -volume / offset}
    dipoles = quietly("lattice.homogenization", **cell, **fitted, frequency=frequency)
    np.testing.assert_allclose(1 / dipoles.chi_dynamic, 1 / chi, rtol=0.02, atol=0.05)
    differ = np.flatnonzero(dipoles.valid.values != real.valid.values)
    changes = np.flatnonzero(np.diff(dipoles.valid.values))
    assert len(changes) >= 2 and all(abs(changes + 0.5 - i).min() < 3 for i in differ)


def test_the_verdict_follows_the_tolerance():
    ds = ms.evaluate("printed.homogenization", **BROADSIDE, relative_frequency=0.85, tolerance=[1e-4, 0.1])
    assert ds.valid.values.tolist() == [False, True]


def test_nothing_compared_is_no_agreement():
    """With boards this far apart, no wave in the stop band enters the inner half of the zone along x."""
    cell = BROADSIDE | {"a": 24 * MM}
    band = ms.evaluate("printed.passband", **cell, setting="lattice")
    ds = quietly(
        "printed.homogenization", **cell, frequency=[1e9, (band.stop_lower + band.stop_upper).item() / 2]
    )
    assert ds.error_dynamic[0].notnull().all() and ds.valid.values.tolist() == [True, False]
    assert ds.error_dynamic[1].isnull().any()


def test_interpolation_in_frequency_leaves_the_verdict_as_it_is(monkeypatch):
    inputs = EDGE_COUPLED | {"relative_frequency": [0.1, 0.7, 0.94, 0.97, 1.01, 1.4, 2.2]}
    fast = quietly("printed.homogenization", **inputs)
    solve.prepared.cache_clear()
    monkeypatch.setattr(verdict, "_TOLERANCE", -1.0)
    monkeypatch.setattr(local, "_TOLERANCE", -1.0)
    direct = quietly("printed.homogenization", **inputs)
    solve.prepared.cache_clear()
    np.testing.assert_allclose(fast.error_dynamic, direct.error_dynamic, atol=1e-3)
    np.testing.assert_allclose(fast.chi_dynamic, direct.chi_dynamic, rtol=1e-6, atol=1e-7)
    assert (fast.regime == direct.regime).all()


@pytest.mark.parametrize(("split_axis", "size"), [("y", 5.4), ("z", 5.4), ("y", 3.0), ("z", 4.0)])
def test_f0_itself_is_no_spike(split_axis, size):
    """There the first mode's reactance is 0 to rounding, and a sweep of relative_frequency often holds 1."""
    inputs = BROADSIDE | {"split_axis": split_axis, "ring_size": size * MM}
    inputs["relative_frequency"] = 1 + np.array([-1e-7, 0, 1e-7])
    below, at, above = ms.evaluate("printed.homogenization", **inputs).error_dynamic.fillna(-1).values
    assert min(abs(at - below).max(), abs(at - above).max()) < 1e-3
    ds = ms.evaluate("printed.medium", **inputs)
    for tensor in (ds.eps.values, ds.mu.values, ds.kappa.values):
        np.testing.assert_allclose(tensor[1], tensor[[0, 2]].mean(axis=0), atol=1e-8)


def test_results_scale_with_size():
    small = {
        name: x * 1e-3 if isinstance(x, float) and name != "substrate_eps" else x
        for name, x in BROADSIDE.items()
    }
    one, other = (
        ms.evaluate("printed.medium", **cell, relative_frequency=0.95) for cell in (BROADSIDE, small)
    )
    np.testing.assert_allclose(other.f0, 1e3 * one.f0, rtol=1e-7)
    np.testing.assert_allclose(other.mu, one.mu, atol=1e-5)
    assert one.frequency.item() == pytest.approx(0.95 * one.f0.item()) and one.frequency < C0 / (16 * MM)
