import numpy as np
import pytest
from reference import labels, quietly
from scipy.special import jve

import metasweep as ms
from metasweep.physics.constants import C0, MU0
from metasweep.physics.scatterers.loss import wire_resistance

SRR = {"scatterer": "srr", "ring_radius": 2e-3, "strip_width": 5e-4, "ring_gap": 3e-4}
BC_SRR = {"scatterer": "bc_srr", "ring_radius": 2.8e-3, "strip_width": 4e-4, "ring_gap": 1e-3}
WIRE = {"scatterer": "loaded_wire", "half_length": 1e-2, "wire_radius": 1.25e-4, "inductance": 1e-7}
LORENTZ = {"scatterer": "lorentz", "f0": 5e9, "strength": 1e-7}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 35e-6}


def quality(**inputs):
    return ms.evaluate("scatterer", **inputs).quality_factor.values


def test_a_round_wire_is_near_its_bessel_form():
    depths = np.geomspace(0.01, 1000, 200)
    z = (1 - 1j) * depths
    exact = (z / 2 * jve(0, z) / jve(1, z)).real / (2 * np.pi * depths**2)
    np.testing.assert_allclose(wire_resistance(depths), exact, rtol=0.012)


@pytest.mark.parametrize(
    ("design", "one", "other"),
    [
        (SRR | {"substrate_eps": 4.4, "substrate_thickness": 5e-4}, COPPER, {"substrate_loss_tangent": 0.02}),
        (BC_SRR | {"substrate_eps": 2.2}, COPPER, {"substrate_loss_tangent": 9e-4}),
        (WIRE, {"conductivity": 5.8e7}, {"inductor_quality_factor": 60}),
    ],
)
def test_losses_add_and_leave_the_resonance(design, one, other):
    both, lossless = ms.evaluate("scatterer", **design, **one, **other), ms.evaluate("scatterer", **design)
    assert 1 / both.quality_factor == pytest.approx(
        1 / quality(**design, **one) + 1 / quality(**design, **other)
    )
    assert (both.f0, both.strength) == (lossless.f0, lossless.strength)
    assert "quality_factor" not in lossless


@pytest.mark.parametrize("ring", [SRR, SRR | {"substrate_thickness": 2e-4}, BC_SRR])
def test_the_boards_loss_is_the_resonances_response_to_a_complex_permittivity(ring):
    low, high = ms.evaluate("scatterer", **ring, substrate_eps=4 * np.exp([-1e-4, 1e-4])).f0.values
    filling = 2 * np.log(low / high) / 2e-4
    assert quality(**ring, substrate_eps=4, substrate_loss_tangent=0.01) == pytest.approx(100 / filling)
    assert quality(**ring, substrate_eps=4, substrate_loss_tangent=0) == np.inf


@pytest.mark.parametrize("design", [SRR | COPPER, BC_SRR | COPPER, WIRE | {"conductivity": 1e6}])
def test_scaling_lengths_against_conductivity_keeps_q(design):
    scaled = {name: value * 7 for name, value in design.items() if name != "scatterer"}
    assert quality(**design | scaled | {"conductivity": design["conductivity"] / 7}) == pytest.approx(
        quality(**design), rel=1e-12
    )


@pytest.mark.parametrize("ring", [SRR, BC_SRR])
def test_a_film_has_a_q_in_proportion_to_its_sheet_conductance(ring):
    ds = quietly("scatterer", **ring, conductivity=[1e5, 3e5], metal_thickness=[1e-9, 2e-9])
    ratio = (ds.quality_factor / ds.conductivity / ds.metal_thickness).values
    np.testing.assert_allclose(ratio, ratio[0, 0], rtol=1e-2)


def test_loss_adds_to_the_radiation_of_the_polarizability():
    f = np.array([1e9, 5e9, 9e9])
    ds = ms.evaluate("scatterer.polarizability", **LORENTZ, quality_factor=200, frequency=f)
    excess = (1 / ds.polarizability).imag - (2 * np.pi * f / C0) ** 3 / (6 * np.pi)
    np.testing.assert_allclose(excess, 5e9 / (f * 200 * 1e-7), rtol=1e-10)


def test_a_large_load_gives_the_wire_its_own_q():
    inductance = 1e4 * MU0 * WIRE["half_length"]
    assert quality(**WIRE | {"inductance": inductance}, inductor_quality_factor=60) == pytest.approx(
        60, rel=1e-3
    )


@pytest.mark.parametrize(
    ("inputs", "status", "reason"),
    [
        (BC_SRR | COPPER | {"circuit": "paper"}, "invalid", "loss_on_paper"),
        (WIRE | {"inductor_quality_factor": 50, "circuit": "paper"}, "invalid", "loss_on_paper"),
        (LORENTZ | {"quality_factor": 1e-320}, "invalid", "extreme_loss"),
        (BC_SRR | COPPER | {"metal_thickness": 1.01e-4}, "outside_validity", "thick_metal"),
        (SRR | COPPER | {"ring_gap": 6e-5}, "outside_validity", "thick_metal"),
        (BC_SRR | COPPER | {"metal_thickness": 1e-4}, "ok", "none"),
        (LORENTZ | {"quality_factor": 9.9}, "outside_validity", "low_quality"),
        (LORENTZ | {"quality_factor": 10}, "ok", "none"),
    ],
)
def test_each_limit_tells_its_cause(inputs, status, reason):
    ds = quietly("scatterer", **inputs)
    assert (labels(ds.status), labels(ds.reason)) == (status, reason)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (SRR | {"conductivity": 5.8e7}, "needs metal_thickness"),
        (SRR | {"metal_thickness": 1e-5}, "needs conductivity"),
        (SRR | {"substrate_loss_tangent": 0.02}, "needs substrate_eps"),
        (SRR | {"quality_factor": 100}, "quality_factor: it belongs to scatterer = lorentz"),
        (LORENTZ | {"conductivity": 5.8e7}, "conductivity: it belongs to"),
    ],
)
def test_a_loss_input_is_never_ignored(inputs, message):
    with pytest.raises(ms.InputError, match=message):
        ms.evaluate("scatterer", **inputs)
