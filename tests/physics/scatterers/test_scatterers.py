import numpy as np
import pytest
from reference import labels, quietly
from scipy.special import ellipk

import metasweep as ms
from metasweep.physics.constants import C0

RING = ("ring_radius", "strip_width", "ring_gap")
WIRE = ("half_length", "wire_radius", "inductance")

# Lengths in mm, inductance in nH; then f0 in GHz and strength in m^3, from NEC-2 or a surface MoM.
FULL_WAVE = [
    ("srr", (5, 0.15, 0.28), 2.847, 3.396e-07),
    ("srr", (8, 0.25, 0.9), 1.884, 1.594e-06),
    ("srr", (1.5, 0.8, 0.2), 6.727, 6.251e-08),
    ("srr", (3, 0.4, 0.1), 3.949, 1.269e-07),
    ("bc_srr", (5, 0.2, 0.8), 3.313, 3.191e-07),
    ("bc_srr", (10, 0.3, 2), 1.754, 2.483e-06),
    ("bc_srr", (2.3, 0.5, 0.2), 5.069, 4.051e-08),
    ("bc_srr", (1.6, 1, 0.6), 11.18, 1.651e-08),
    ("loaded_wire", (10, 0.125, 100), 1.725, 9.096e-07),
    ("loaded_wire", (15, 0.025, 1000), 0.5783, 1.934e-06),
    ("loaded_wire", (5, 0.025, 20), 5.862, 9.517e-08),
]
KINDS = [row[:2] for row in FULL_WAVE[2::4]]


def geometry(kind, sizes, scale=1.0):
    names, units = (WIRE, (1e-3, 1e-3, 1e-9)) if kind == "loaded_wire" else (RING, (1e-3,) * 3)
    sized = zip(names, sizes, units, strict=True)
    return {"scatterer": kind} | {name: size * unit * scale for name, size, unit in sized}


def resonance(kind, sizes, scale=1.0, **more):
    ds = ms.evaluate("scatterer", **geometry(kind, sizes, scale), **more)
    return float(ds.f0), float(ds.strength)


@pytest.mark.parametrize(("kind", "sizes", "f0", "strength"), FULL_WAVE)
def test_the_default_circuit_meets_its_stated_accuracy(kind, sizes, f0, strength):
    wire = kind == "loaded_wire"
    got = resonance(kind, sizes)
    assert got[0] == pytest.approx(f0 * 1e9, rel=0.02 if wire else 0.015)
    assert got[1] == pytest.approx(strength, rel=0.05 if wire else 0.03)


@pytest.mark.parametrize(("kind", "sizes", "f0", "strength"), FULL_WAVE[6:7])
def test_the_papers_broadside_circuit_misses_by_its_stated_errors(kind, sizes, f0, strength):
    errors = np.array(resonance(kind, sizes, circuit="paper")) / (f0 * 1e9, strength) - 1
    assert list(np.round(100 * errors)) == [-12, 7]


@pytest.mark.parametrize("circuit", ["refined", "paper"])
@pytest.mark.parametrize(("kind", "sizes"), KINDS)
def test_scale_invariance(kind, sizes, circuit):
    f0, strength = resonance(kind, sizes, circuit=circuit)
    for scale in (1e-6, 1e3):
        scaled = resonance(kind, sizes, scale, circuit=circuit)
        np.testing.assert_allclose(scaled, (f0 / scale, strength * scale**3), rtol=1e-13)


@pytest.mark.parametrize(("kind", "sizes"), KINDS)
def test_a_host_slows_the_resonance_and_leaves_the_strength(kind, sizes):
    f0, strength = resonance(kind, sizes)
    np.testing.assert_allclose(resonance(kind, sizes, eps_host=4), (f0 / 2, strength), rtol=1e-13)


def effective_permittivity(kind, sizes, **substrate):
    return (resonance(kind, sizes)[0] / resonance(kind, sizes, **substrate)[0]) ** 2


def test_a_board_under_edge_coupled_rings():
    sizes = _, w, d = 1.5, 0.8, 0.2

    def on(thickness):
        return effective_permittivity("srr", sizes, substrate_eps=4.4, substrate_thickness=thickness * 1e-3)

    def ratio(k):
        return ellipk(1 - k**2) / ellipk(k**2)

    k1 = np.tanh(np.pi * d / (4 * 0.25)) / np.tanh(np.pi * (d + 2 * w) / (4 * 0.25))
    assert on(0.25) == pytest.approx(1 + 1.7 * ratio(k1) / ratio(d / (d + 2 * w)), rel=1e-12)
    assert resonance("srr", sizes)[0] / np.sqrt(on(0.25)) == pytest.approx(4.89e9, rel=1e-3)
    assert on(1e6) == pytest.approx(2.7) == effective_permittivity("srr", sizes, substrate_eps=4.4)
    # A thin film adds a parallel-plate capacitance (eps - 1) t/d across the slot.
    assert on(1e-5) - 1 == pytest.approx(3.4 * 1e-5 / d / ratio(d / (d + 2 * w)), rel=1e-3)


def test_a_board_between_broadside_rings():
    assert effective_permittivity("bc_srr", (2.3, 0.5, 0.3), substrate_eps=3) == pytest.approx(2.5)
    with pytest.raises(ValueError, match="substrate_thickness"):
        resonance("bc_srr", (2.3, 0.5, 0.3), substrate_eps=3, substrate_thickness=1e-3)


@pytest.mark.parametrize(
    ("kind", "sizes", "more", "status", "reason"),
    [
        ("srr", (3, 0.4, 0.1), {"substrate_eps": 4, "eps_host": 2}, "invalid", "substrate_in_host"),
        ("bc_srr", (3, 0.4, 0.1), {"substrate_eps": 4, "circuit": "paper"}, "invalid", "substrate_on_paper"),
        ("bc_srr", (1, 2, 0.1), {}, "invalid", "no_hole"),
        ("srr", (8, 0.25, 0.5), {"circuit": "paper"}, "invalid", "no_capacitance"),
        ("bc_srr", (1, 1.9, 20), {"circuit": "paper"}, "invalid", "no_inductance"),
        ("loaded_wire", (10, 0.1, 0), {"circuit": "paper"}, "invalid", "no_inductance"),
        ("loaded_wire", (10, 4, 100), {}, "invalid", "stubby_wire"),
        ("srr", (1e200, 1e199, 1e199), {}, "invalid", "no_resonance"),
        ("srr", (10, 0.1, 0.3), {}, "outside_validity", "strip_outside_fit"),
        ("bc_srr", (2, 0.5, 1.3), {}, "outside_validity", "gap_outside_fit"),
        ("loaded_wire", (10, 0.5, 100), {}, "outside_validity", "wire_outside_fit"),
        ("loaded_wire", (10, 0.1, 0), {}, "outside_validity", "load_outside_fit"),
        ("bc_srr", (3, 2.1, 0.06), {}, "ok", "none"),  # on two bounds of the fit
    ],
)
def test_each_limit_tells_its_cause(kind, sizes, more, status, reason):
    ds = quietly("scatterer", **geometry(kind, sizes), **more)
    assert (labels(ds.status), labels(ds.reason)) == (status, reason)
    assert np.isnan(ds.f0) == (status == "invalid")


def test_polarizability_obeys_the_optical_theorem():
    frequency = np.array([1e6, 4e9, 5e9, 6e9])
    lorentz = {"scatterer": "lorentz", "f0": 5e9, "strength": 1e-7, "eps_host": 2.25}
    inverse = (
        1 / ms.evaluate("scatterer.polarizability", frequency=frequency, **lorentz).polarizability.values
    )
    np.testing.assert_allclose(
        inverse.imag, (2 * np.pi * frequency * 1.5 / C0) ** 3 / (6 * np.pi), rtol=1e-12
    )
    np.testing.assert_allclose(inverse.real, ((5e9 / frequency) ** 2 - 1) / 1e-7, rtol=1e-12)


@pytest.mark.parametrize(
    ("orientation", "kind", "sizes", "span"),
    [
        ("transverse", "srr", (3, 0.4, 0.1), 7.8),
        ("transverse", "bc_srr", (2.3, 0.5, 0.2), 5.1),
        ("longitudinal", "loaded_wire", (10, 0.125, 100), 20),
    ],
)
def test_a_scatterer_must_fit_its_cell(orientation, kind, sizes, span):
    a = span * 1e-3 * np.array([0.9, 1, 1.3, 4 / 3])
    ds = quietly("chain.passband", a=a, orientation=orientation, **geometry(kind, sizes))
    assert list(labels(ds.reason)) == ["does_not_fit", "does_not_fit", "large_scatterer", "none"]


def test_rings_may_be_stacked_closer_than_their_diameter():
    ring = geometry("bc_srr", (2.3, 0.5, 0.2))
    stacked = quietly("chain.passband", a=[0.1e-3, 4e-3], orientation="longitudinal", **ring)
    assert list(labels(stacked.status)) == ["invalid", "outside_validity"]
    grid = quietly("grid.dispersion", a=[4e-3, 8e-3], b=[4e-3, 8e-3], frequency=5e9, phi=0, **ring)
    assert labels(grid.status.transpose("a", "b")).tolist() == [
        ["invalid", "outside_validity"],
        ["invalid", "ok"],
    ]
