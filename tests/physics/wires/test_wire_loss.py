"""Wires of finite conductivity, against the limits of a thin skin and of a uniform current."""

import numpy as np
import pytest
from designs import log_uniform, zipped
from reference import labels, quietly
from scipy.constants import epsilon_0, mu_0

import metasweep as ms

COPPER = 5.8e7
WIRES = {"a": 7e-3, "wire_radius": 0.25e-3}


def eps(**inputs):
    return quietly("wires.permittivity", **inputs).eps_zz.values


def test_a_thin_skin_is_a_surface_impedance():
    depth = 1 / np.sqrt(np.pi * mu_0 * 11.8e9 * COPPER)
    impedance = (1 + 1j) / (2 * np.pi * WIRES["wire_radius"] * COPPER * depth)
    perfect, skin = (eps(**WIRES, frequency=11.8e9, **metal) for metal in ({}, {"wire_impedance": impedance}))
    ds = ms.evaluate("wires.permittivity", **WIRES, frequency="11.8 GHz", conductivity="58 MS/m")
    assert labels(ds.status) == "ok" and ds.eps_zz.imag < 0
    assert ds.eps_zz.item() - perfect == pytest.approx(skin - perfect, rel=2e-3)


@pytest.mark.parametrize("structure", ["uniaxial", "mesh"])
def test_a_wire_thinner_than_its_skin_is_a_lossy_dielectric(structure):
    wires = {"a": 7e-3, "wire_radius": 5e-8, "frequency": 1e9, "structure": structure, "qz": 10.0}
    metal = 1 - 1j * COPPER / (2 * np.pi * 1e9 * epsilon_0)
    assert eps(**wires, conductivity=COPPER) - 1 == pytest.approx(eps(**wires, eps_metal=metal) - 1, rel=1e-3)


@pytest.mark.parametrize("cell", ["rectangular", "hexagonal"])
@pytest.mark.parametrize("radius", [5e-7, 3e-6, 3e-5])
def test_the_quality_factor_of_thin_wires_is_that_of_the_permittivity_zero(cell, radius):
    """At the lossless plasma frequency, 1/(1 - eps) = 1 + (a shift) - j/Q, to the order 1/ln(a/r)^2."""
    wires = {"cell": cell, "a": 1e-2, "wire_radius": radius, "conductivity": COPPER, "eps_host": 2.1}
    mode = quietly("wires.plasma", **wires)
    inverse = 1 / (1 - eps(**wires, frequency=mode.plasma_frequency.item()) / 2.1)
    assert -1 / inverse.imag == pytest.approx(mode.quality_factor.item(), rel=0.01)


def test_the_quality_factor_is_smooth_up_to_touching_wires_and_perfect_metal():
    ds = ms.evaluate("wires.plasma", a=1.0, wire_radius=np.linspace(0.498, 0.49999, 50), conductivity=COPPER)
    assert (abs(np.diff(np.log(ds.quality_factor))) < 1e-3).all()
    conductivity = np.geomspace(1e9, 1e30, 200)
    ds = ms.evaluate("wires.plasma", **WIRES, conductivity=conductivity)
    np.testing.assert_allclose(np.diff(np.log(ds.quality_factor / np.sqrt(conductivity))), 0, atol=1e-4)


def test_absurd_metal_gets_a_result_or_a_reason():
    rng = np.random.default_rng(0)
    a = log_uniform(rng, 1e-100, 1e100, 2000)
    radius, conductivity = a * log_uniform(rng, 1e-30, 0.6, 2000), log_uniform(rng, 1e-300, 1e300, 2000)
    ds = quietly("wires.plasma", **zipped(a=a, wire_radius=radius, conductivity=conductivity))
    assert set(labels(ds.status)) == {"ok", "outside_validity", "invalid"}
    assert (ds.quality_factor[labels(ds.status) == "ok"] >= 10).all()


def test_without_a_conductivity_there_is_no_quality_factor():
    lossless, lossy = (ms.evaluate("wires.plasma", **WIRES, **metal) for metal in ({}, {"conductivity": 1e7}))
    assert "quality_factor" not in lossless and lossless.plasma_frequency == lossy.plasma_frequency


@pytest.mark.parametrize("other", [{"eps_metal": -1e3}, {"wire_impedance": 10.0}])
def test_the_metal_is_given_in_one_way(other):
    with pytest.raises(ms.InputError, match="cannot be given together"):
        eps(**WIRES, frequency=1e9, conductivity=COPPER, **other)
