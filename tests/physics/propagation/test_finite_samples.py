"""The three `.transmission` models: energy, reciprocity, passivity, the Bloch limit and the retrieval."""

import numpy as np
import pytest
from lossy_designs import HERTZ, designs, evaluate
from plain_planes import Guide, inverse_polarizability, slab
from reference import labels, quietly

import metasweep as ms

CUBE = {"a": 1.0, "b": 1.0, "c": 1.0, "scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}
GUIDES = [("waveguide", {"loading": f"{kind}_transverse"}) for kind in ("magnetic", "electric")]
SLABS = [
    ("lattice", {"dipole": dipole, "incidence_plane": plane})
    for dipole in ("magnetic", "electric")
    for plane in ("xz", "yz")
]
SAMPLES = [*GUIDES, *SLABS, ("wire_srr", {})]


def samples(family, more, seed, count, most=39, **kinds):
    rng, cells = np.random.default_rng(seed), designs(seed, count, wires=family == "wire_srr", **kinds)
    cells["cells"] = rng.integers(1, most + 1, count)
    if family == "waveguide":
        side = cells["a" if more["loading"].startswith("magnetic") else "b"]
        cells["eps_feed"] = (np.pi / side * HERTZ / cells["frequency"] * rng.uniform(1.02, 1.45, count)) ** 2
    if family == "lattice":
        cells["incidence_angle"] = rng.uniform(-1.4, 1.4, count)
    ds = evaluate(f"{family}.transmission", cells, **more)
    assert set(labels(ds.reason)) <= {"none", "opaque_sample", "superluminal"}
    return ds


@pytest.mark.parametrize(("family", "more"), [*SAMPLES, ("wire_srr", {"coupling": "plane_wave", "b": 1.0})])
def test_a_lossless_sample_keeps_the_energy_and_a_lossy_one_absorbs(family, more):
    cells = {"flat": 1.0} if "coupling" in more else {}
    ds = samples(family, more, 1, 150, lossy=False, **cells)
    assert abs(ds.absorption).max() < 1e-9
    assert abs((ds.s11 * ds.s21.conj()).real).max() < 1e-9  # the rest of unitarity
    ds = samples(family, more, 2, 150, **cells)
    assert ((ds.absorption > 0) & (ds.absorption < 1)).all()
    np.testing.assert_allclose(
        10 ** (-ds.insertion_loss / 10) + 10 ** (-ds.return_loss / 10), 1 - ds.absorption
    )


@pytest.mark.parametrize(("family", "more"), GUIDES)
def test_a_cascade_of_every_mode_gives_the_same_reciprocal_two_port(family, more):
    ds = samples(family, more, 3, 6, most=5, flat=0.5)
    for point in (ds.isel(p=i) for i in range(6)):
        k, count = float(point.frequency) / HERTZ, int(point.cells)
        guide = Guide(more["loading"], 1.0, float(point.b), float(point.c), k, depth=24)
        d = inverse_polarizability(
            float(point.f0) / HERTZ, float(point.strength), float(point.quality_factor), k
        )
        ours = np.array([[point.s11, point.s21], [point.s21, point.s11]])
        np.testing.assert_allclose(ours, guide.scattering([d] * count, float(point.eps_feed)), rtol=1e-6)
    uneven = guide.scattering(d + np.array([0, 0.3, -1j]), float(point.eps_feed))
    assert uneven[0, 1] == pytest.approx(uneven[1, 0], rel=1e-9) and abs(uneven[0, 0] - uneven[1, 1]) > 1e-9


@pytest.mark.parametrize(
    ("family", "more", "ka"),
    [
        ("waveguide", {"loading": "magnetic_transverse", "eps_feed": 15}, 1.03),
        ("waveguide", {"loading": "electric_transverse", "eps_feed": 15, "quality_factor": 8000}, 0.9797),
        ("lattice", {}, 0.965),
        ("lattice", {"incidence_angle": 0.5, "incidence_plane": "xz"}, 0.97),
        ("wire_srr", {"wire_radius": 0.02, "wire_conductivity": 1e4}, 1.02),
        ("wire_srr", {"wire_radius": 0.02, "coupling": "plane_wave"}, 1.02),
    ],
)
def test_each_further_cell_of_a_long_sample_is_a_step_of_the_bloch_wave(family, more, ka):
    inputs = CUBE | {"quality_factor": 200, "frequency": ka * HERTZ} | more
    ds = ms.evaluate(f"{family}.transmission", **inputs, cells=[100, 101])
    assert complex(ds.s21[1] / ds.s21[0]) == pytest.approx(np.exp(-1j * complex(ds.q[0])), rel=1e-5)
    assert complex(ds.q_retrieved[0]) == pytest.approx(complex(ds.q[0]), abs=0.04)


@pytest.mark.parametrize(("family", "more"), [*GUIDES, *SLABS])
def test_a_vanishing_strength_leaves_a_slab_of_the_host(family, more):
    guide = family == "waveguide"
    more = more | ({"eps_feed": 20} if guide else {"incidence_angle": 0.6})
    frequency = np.array([0.8, 1.9]) * HERTZ  # below and above the cut-off of the guide with the host
    inputs = CUBE | {"c": 0.6, "strength": 1e-12, "eps_host": 3.2 if guide else 2, "frequency": frequency}
    ds = quietly(f"{family}.transmission", **inputs, **more, cells=4)
    np.testing.assert_allclose(ds.eps_retrieved, inputs["eps_host"], rtol=1e-8)
    np.testing.assert_allclose(ds.mu_retrieved, 1, rtol=1e-8)
    if guide:
        np.testing.assert_allclose(
            np.c_[ds.s11, ds.s21], slab(frequency, 3.2, 1, 2.4, 1, 20)[:, 0], rtol=1e-8
        )


@pytest.mark.parametrize(("dipole", "plane"), [tuple(more.values()) for _, more in SLABS])
def test_a_dilute_slab_of_fine_cells_retrieves_its_susceptibility_at_any_angle(dipole, plane):
    inputs = CUBE | {"f0": 0.02 * HERTZ, "frequency": 0.019 * HERTZ, "strength": 0.01, "quality_factor": 50}
    chi = complex(ms.evaluate("lattice.propagation", **inputs).chi_dynamic)
    angles = {"dipole": dipole, "incidence_plane": plane, "incidence_angle": [0, 0.8]}
    ds = ms.evaluate("lattice.transmission", **inputs, **angles, cells=40)
    resonant, plain = (ds.mu_retrieved, ds.eps_retrieved)[:: 1 if dipole == "magnetic" else -1]
    np.testing.assert_allclose(resonant, 1 + chi, atol=2e-4)
    np.testing.assert_allclose(plain, 1, atol=2e-4)


def test_the_retrieved_slab_has_the_same_s_parameters_through_the_stop_bands():
    frequency = np.linspace(0.9, 1.1, 300) * HERTZ
    for loss in ({}, {"quality_factor": 300}):
        ds = quietly("wire_srr.transmission", **CUBE, **loss, wire_radius=0.02, cells=3, frequency=frequency)
        again = slab(frequency, ds.eps_retrieved.values, ds.mu_retrieved.values, 3.0)[:, 0]
        np.testing.assert_allclose(again, np.c_[ds.s11, ds.s21], rtol=1e-7)
        assert (abs((ds.q_retrieved - ds.q).real) <= np.pi / 3 * (1 + 1e-12)).all()


def test_a_wire_is_an_electric_dipole_and_a_ring_a_magnetic_one():
    cell = {"a": 0.03, "b": 0.03, "c": 0.03, "cells": 2, "frequency": 1.7e9}
    wire = {"scatterer": "loaded_wire", "half_length": 0.01, "wire_radius": 1.25e-4, "inductance": 1e-7}
    ring = {"scatterer": "bc_srr", "ring_radius": 0.01, "strip_width": 3e-4, "ring_gap": 2e-3}
    for scatterer, dipole in ((wire, "electric"), (ring, "magnetic")):
        ds = ms.evaluate("lattice.transmission", **cell, **scatterer)
        same = {"scatterer": "lorentz", "f0": float(ds.f0), "strength": float(ds.strength), "dipole": dipole}
        assert ms.evaluate("lattice.transmission", **cell, **same).s11 == ds.s11


@pytest.mark.parametrize(("family", "more"), GUIDES)
def test_the_hollow_guides_cut_off_is_bridged(family, more):
    frequency = np.pi * HERTZ * (1 + np.array([-1e-5, 0, 1e-5]))
    inputs = CUBE | {"c": 0.5, "strength": 0.02, "cells": 5, "eps_feed": 2, "frequency": frequency}
    s21 = ms.evaluate("waveguide.transmission", **inputs, **more).s21.values
    assert s21[1] == pytest.approx((s21[0] + s21[2]) / 2, rel=1e-5)


def test_ten_cells_of_the_ring_guide():
    ring = {"ring_radius": "2.8 mm", "strip_width": "0.4 mm", "ring_gap": "1 mm", "substrate_eps": 2.2}
    loss = {"conductivity": 5.8e7, "metal_thickness": "35 um", "substrate_loss_tangent": 0.0009}
    guide = {"a": "8 mm", "b": "8 mm", "c": "8 mm", "loading": "magnetic_transverse", "scatterer": "bc_srr"}
    ds = ms.evaluate(
        "waveguide.transmission", **guide, **ring, **loss, cells=10, eps_feed=20, frequency="5 GHz"
    )
    assert ds.insertion_loss.round(2) == 4.08


FED = {"loading": "magnetic_transverse", "eps_feed": 15}


@pytest.mark.parametrize(
    ("family", "inputs", "status", "reason"),
    [
        ("waveguide", FED | {"loading": "electric_longitudinal"}, "invalid", "longitudinal_loading"),
        ("waveguide", FED | {"eps_feed": 9.3}, "invalid", "feed_cut_off"),
        ("waveguide", FED | {"b": 0.7, "loading": "electric_transverse"}, "invalid", "feed_cut_off"),
        ("waveguide", FED | {"eps_feed": 46}, "ok", "none"),
        ("waveguide", FED | {"eps_feed": 47}, "outside_validity", "overmoded_feed"),
        ("waveguide", FED | {"eps_feed": 84, "b": 0.6}, "outside_validity", "overmoded_feed"),
        ("waveguide", FED | {"frequency": 1.5 * HERTZ, "cells": 12}, "outside_validity", "opaque_sample"),
        ("waveguide", FED | {"cells": 2.5}, "invalid", "cell_count"),
        ("wire_srr", {"wire_radius": 0.02, "cells": 201}, "invalid", "cell_count"),
        ("lattice", {"cells": 200, "frequency": 0.5 * HERTZ}, "ok", "none"),
        ("lattice", {"incidence_angle": "90 deg"}, "invalid", "grazing_incidence"),
        ("lattice", {"incidence_angle": "-60 deg", "b": 3.3}, "invalid", "grating_lobe"),
        ("lattice", {"incidence_angle": "60 deg", "b": 3.3, "incidence_plane": "xz"}, "ok", "none"),
        ("lattice", {"c": 3.1}, "invalid", "frequency_too_high"),
    ],
)
def test_each_limit_tells_its_cause(family, inputs, status, reason):
    ds = quietly(f"{family}.transmission", **CUBE | {"frequency": 1.03 * HERTZ, "cells": 2} | inputs)
    assert (labels(ds.status), labels(ds.reason)) == (status, reason)
