"""The complex wave and the S-parameters of printed rings: conservation, and their ties to the bands."""

import numpy as np
import pytest
from medium_designs import BROADSIDE, EDGE_COUPLED, LOADED, MM, SMITH
from reference import labels, quietly

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.printed.medium import chain, network, reduction, solve, waves

THICK = {"metal_thickness": 35e-6}
GUIDE = BROADSIDE | {"setting": "guide"}
SAMPLES = {
    "smith": SMITH | {"setting": "lattice"},
    "plates": SMITH | {"setting": "parallel_plate", "split_axis": "z", "board_margin": 0.4 * MM},
    "filled": GUIDE | {"eps_feed": 40.0, "split_axis": "z"},
    "wide": EDGE_COUPLED | THICK | {"setting": "guide", "feed_width": 60 * MM},
    "no board": {name: x for name, x in LOADED.items() if "substrate" not in name} | {"setting": "lattice"},
}
AROUND = np.linspace(0.8, 1.2, 21)


@pytest.fixture
def anew():
    """For a test that changes how designs are prepared: call it to forget those that are kept."""
    solve.prepared.cache_clear()
    yield solve.prepared.cache_clear
    solve.prepared.cache_clear()


@pytest.mark.parametrize("cell", SAMPLES.values(), ids=SAMPLES)
def test_a_lossless_sample_conserves_power(cell):
    ds = quietly("printed.transmission", **cell, cells=[1, 2, 7, 200], relative_frequency=AROUND)
    np.testing.assert_allclose(abs(ds.s11) ** 2 + abs(ds.s21) ** 2 + ds.converted, 1, atol=1e-7)
    np.testing.assert_allclose(ds.absorption, 0, atol=1e-7)
    on_z = cell.get("split_axis") == "z"
    assert ds.eps_retrieved.isnull().all() == on_z
    if on_z and cell["ring"] != "bc_srr":  # broadside rings are the same when turned over
        assert abs(ds.s22 - ds.s11).max() > 0.1
    else:
        np.testing.assert_allclose(ds.s22, ds.s11, atol=1e-6)


@pytest.mark.parametrize("metal", [{}, THICK], ids=["flat", "thick"])
@pytest.mark.parametrize(
    "cell",
    [
        GUIDE,
        EDGE_COUPLED | {"setting": "lattice"},
        SMITH | {"setting": "parallel_plate"},
        LOADED | {"setting": "guide"},
    ],
    ids=["bc_srr", "srr", "smith", "loaded"],
)
def test_a_band_gives_its_frequency_back(cell, metal):
    """The wave at each frequency of the band is real, has its direction, and lies on it within 0.1 %."""
    q = np.array([0.3, 0.5, 0.7]) * np.pi / cell["c"]
    band = quietly("printed.bands", **cell, **metal, q=q, max_modes=1).frequency.values[:, 0]
    ds = quietly("printed.propagation", **cell, **metal, frequency=band)
    assert (ds.attenuation == 0).all() and (ds.backward == (band[1] < band[0])).all()
    again = quietly("printed.bands", **cell, **metal, q=ds.q.values.real, max_modes=1).frequency.values[:, 0]
    np.testing.assert_allclose(again, band, rtol=1e-3)


@pytest.mark.parametrize(
    ("cell", "loss"),
    [
        (GUIDE, {"substrate_loss_tangent": 1e-5}),
        (GUIDE, THICK | {"conductivity": 5.8e12}),
        (EDGE_COUPLED | {"setting": "lattice"}, THICK | {"conductivity": 5.8e12, "roughness": 2e-9}),
        (SMITH | {"setting": "lattice"}, {"conductivity": 5.8e10, "metal_thickness": 17e-6}),
        (LOADED | {"setting": "guide"}, {"capacitor_resistance": 5e-4}),
    ],
    ids=["board", "copper", "rough", "wire", "capacitor"],
)
def test_the_attenuation_is_that_of_the_first_order_q(cell, loss):
    """Near the zone's edge, Q = omega/(2 v_g attenuation). The loss is small, so that this holds."""
    q = 0.85 * np.pi / cell["c"]
    design = cell | {name: x for name, x in loss.items() if name == "metal_thickness"}
    frequency = quietly("printed.bands", **design, q=q, max_modes=1).frequency.item()
    wave = quietly(
        "printed.propagation", **cell, **loss, frequency=frequency * np.array([1 - 1e-6, 1 + 1e-6])
    ).q.values
    quality = (wave[1] - wave[0]).real / 2e-6 / (-2 * wave.mean().imag)
    assert quality == pytest.approx(
        quietly("printed.passband", **cell, **loss).quality_factor.item(), rel=0.015
    )


@pytest.mark.parametrize("name", ["plates", "filled"])
def test_one_more_cell_adds_the_bloch_wave(name):
    lossy = SAMPLES[name] | {"substrate_loss_tangent": 0.03, "relative_frequency": [0.96, 0.98]}
    ds = quietly("printed.transmission", **lossy, cells=[24, 25]).transpose("cells", ...)
    np.testing.assert_allclose(ds.s21[1] / ds.s21[0], np.exp(-1j * ds.q[0] * lossy["c"]), rtol=2e-3)
    shared = {key: value for key, value in lossy.items() if key not in ("eps_feed", "board_margin")}
    np.testing.assert_allclose(quietly("printed.propagation", **shared).q, ds.q[0], rtol=1e-3)


@pytest.mark.parametrize(
    ("setting", "edges"), [("parallel_plate", (9.4e9, 11.6e9)), ("lattice", (10.45e9, 12.3e9))]
)
def test_mirror_walls_are_no_lattice(setting, edges):
    """The edges of Re n < -0.3 for one of Smith's cells are those of finite elements, on a coarse mesh."""
    frequency = np.linspace(9e9, 13e9, 81)
    ds = ms.evaluate(
        "printed.transmission",
        **SMITH,
        setting=setting,
        substrate_loss_tangent=0.02,
        cells=1,
        frequency=frequency,
    )
    negative = frequency[ds.q_retrieved.real.values * C0 / (2 * np.pi * frequency) < -0.3]
    np.testing.assert_allclose(negative[[0, -1]], edges, rtol=0.015)


def test_a_guide_above_its_cut_off_is_a_plain_guide_but_for_the_ring():
    """WR-90 with a ring too small to matter delays TE10 by its length, margins included."""
    cell = {"setting": "guide", "a": 22.86 * MM, "b": 10.16 * MM, "c": 6 * MM, "ring": "single"}
    frequency = np.array([8.2e9, 10e9, 12.4e9])
    ds = ms.evaluate(
        "printed.transmission",
        **cell,
        ring_size=0.1 * MM,
        strip_width=0.02 * MM,
        cells=3,
        board_margin=1 * MM,
        frequency=frequency,
    )
    q = np.sqrt((2 * np.pi * frequency / C0) ** 2 - (np.pi / cell["a"]) ** 2)
    np.testing.assert_allclose(ds.s21, np.exp(-1j * q * 20 * MM), atol=1e-5)
    np.testing.assert_allclose(ds.q, q, rtol=1e-5)
    assert (ds.status == ms.Status.OK).all()


def test_a_wave_of_the_boards_at_a_sampled_phase_is_no_trouble():
    cell = SAMPLES["no board"]
    frequency = C0 / (8 * cell["c"]) * np.array([1 - 1e-3, 1, 1 + 1e-3])  # k c = pi/4
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network, "_TOLERANCE", -1.0)  # no interpolation
        solve.prepared.cache_clear()
        q = quietly("printed.propagation", **cell, frequency=frequency).q.values
    solve.prepared.cache_clear()
    assert q[1] == pytest.approx(q[[0, 2]].mean(), rel=1e-5)


@pytest.mark.parametrize("name", ["smith", "wide"])
def test_each_short_cut_leaves_the_sample_as_it_is(name, anew, monkeypatch):
    inputs = SAMPLES[name] | {"substrate_loss_tangent": 0.01, "cells": 4, "relative_frequency": AROUND[::2]}
    fast = quietly("printed.transmission", **inputs)

    def differences():
        anew()
        ds = quietly("printed.transmission", **inputs)
        return max(
            abs(ds.s11 - fast.s11).max(), abs(ds.s21 - fast.s21).max(), abs(ds.q - fast.q).max() * inputs["c"]
        )

    monkeypatch.setattr(network, "_TOLERANCE", -1.0)  # no interpolation
    monkeypatch.setattr(network, "_MOST_MATCHED", 0)  # the feeds' modes have their own admittances at once
    monkeypatch.setattr(waves, "_CONVERGED", -1.0)  # all eigenvalues
    assert 0 < differences() < 1e-6
    monkeypatch.setattr(reduction, "_CUTS", (3e-4, 6e-4))  # more currents
    monkeypatch.setattr(chain, "_FAINT", 1e-7)  # more shapes of the near field
    monkeypatch.setattr(chain, "_SLOW", 14.0)  # more modes between the cells
    assert differences() < 2e-3


def test_more_rows_at_the_ends_stay_within_what_the_nodes_resolve(anew, monkeypatch):
    """Faster rows would alias, and move the resonance. With none but ky = 0, S would be off by 0.05."""
    cell = SMITH | {
        "setting": "lattice",
        "substrate_loss_tangent": 0.02,
        "cells": 1,
        "relative_frequency": AROUND,
    }
    usual = quietly("printed.transmission", **cell)
    anew()
    monkeypatch.setattr(chain, "_END", 80.0)
    assert abs(quietly("printed.transmission", **cell).s21 - usual.s21).max() < 1e-9


def test_a_deep_stop_band_has_a_decay_and_no_phase():
    ds = ms.evaluate("printed.propagation", **GUIDE, relative_frequency=0.3)
    empty = np.sqrt((np.pi / GUIDE["a"]) ** 2 - (2 * np.pi * ds.frequency.item() / C0) ** 2)
    assert labels(ds.status) == "ok" and ds.q.real == 0 and not ds.backward
    assert -ds.q.imag.item() == pytest.approx(empty, rel=0.15)


@pytest.mark.parametrize("cell", [EDGE_COUPLED, BROADSIDE, SMITH], ids=["srr", "bc_srr", "smith"])
def test_a_long_wave_has_its_static_limit(cell):
    """That is a constant index, or the wires' constant decay. A loop with a little charge would spoil it."""
    inputs = cell | {"setting": "lattice", "substrate_loss_tangent": 0.04, "cells": 2}
    ds = quietly("printed.transmission", **inputs, relative_frequency=[3e-4, 1e-3, 3e-3])
    constant = ds.q.values if cell is SMITH else (ds.q / ds.frequency).values
    np.testing.assert_allclose(constant, constant[-1], rtol=1e-4)
    assert (ds.absorption > -1e-10).all()


def test_where_two_waves_mix_one_of_them_is_taken():
    """Broadside rings couple their wave to that with E across the boards. Neither decays where they cross."""
    cell = BROADSIDE | {"setting": "lattice", "substrate_loss_tangent": 1e-4}
    q = quietly("printed.propagation", **cell, relative_frequency=np.linspace(1.02, 1.3, 600)).q.values
    assert abs(q.imag).max() * cell["c"] < 1e-2
    assert (abs(np.diff(q.real)) * cell["c"] > 0.02).sum() == 1  # from one branch to the other
