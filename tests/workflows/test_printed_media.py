"""The printed medium models in every workflow: regions, refine, optimize, confirm, draw, diagrams, files."""

import numpy as np
import pytest
from medium_designs import BROADSIDE, COPPER, MM, SMITH
from reference import labels, quietly

import metasweep as ms
from metasweep.workflows.caveats import caveats

CELL = {name: BROADSIDE[name] for name in "abc"}
#: The same rings as `BROADSIDE`, as the dipole models take them.
DIPOLES = CELL | {"scatterer": "bc_srr", "ring_radius": 2.45 * MM, "strip_width": 0.5 * MM}
DIPOLES |= {"ring_gap": 0.8 * MM, "substrate_eps": 3.55}
LOSS = COPPER | {"substrate_loss_tangent": 0.005}
FREQUENCY = np.linspace(4.2e9, 4.9e9, 15)


@pytest.fixture(scope="module")
def verdict():
    return ms.evaluate("printed.homogenization", **BROADSIDE, relative_frequency=np.linspace(0.8, 1.1, 31))


def test_the_region_is_the_models_verdict_at_any_tolerance(verdict):
    region = verdict.metasweep.region("homogenization")
    assert (region.valid.sel(plane="all") == verdict.valid).all() and "medium" not in region.dims
    strict = verdict.metasweep.region("homogenization", tolerance=0.02).valid.sel(plane="all")
    assert 0 < strict.sum() < verdict.valid.sum() < verdict.valid.size


def test_refine_finds_where_the_verdict_changes(verdict):
    edges = verdict.metasweep.refine("valid").relative_frequency.values.ravel()
    edge = np.nanmin(edges)
    around = ms.evaluate(
        "printed.homogenization", **BROADSIDE, relative_frequency=edge + np.array([-1e-3, 1e-3])
    )
    assert around.valid.values.tolist() == [True, False]


def test_optimize_finds_the_frequency_of_a_given_permeability():
    inputs = BROADSIDE | {"frequency": {"min": 3e9, "max": 4.2e9}}
    best = ms.optimize(
        {"model": "printed.medium", "inputs": inputs},
        maximize="frequency",
        where="real(mu_x) <= 1.8",
        evaluations=50,
        workers=1,
        progress=False,
    )
    assert best.mu_x.real.item() == pytest.approx(1.8, abs=0.02)


@pytest.mark.parametrize(
    ("screen", "more", "setting", "output"),
    [
        ("lattice.homogenization", {"tolerance": 0.05}, "lattice", "chi_dynamic"),
        ("lattice.propagation", LOSS, "lattice", "attenuation"),
        ("lattice.transmission", LOSS | {"cells": 3}, "lattice", "insertion_loss"),
        ("waveguide.propagation", LOSS, "guide", "attenuation"),
        ("waveguide.transmission", LOSS | {"cells": 3, "eps_feed": 25.0}, "guide", "insertion_loss"),
    ],
)
def test_confirm_takes_a_screen_to_its_printed_twin(screen, more, setting, output):
    loading = {"loading": "magnetic_transverse"} if setting == "guide" else {}
    ds = quietly(screen, **DIPOLES, **loading, **more, frequency=FREQUENCY[::5])
    table = ds.metasweep.confirm().sort_values("frequency")
    twin = "printed." + screen.partition(".")[2]
    direct = quietly(twin, **BROADSIDE, setting=setting, **more, frequency=FREQUENCY[::5])
    np.testing.assert_allclose(table[f"{output}_full"], direct[output], rtol=1e-6)
    assert table.attrs["model"] == twin and "they are a screen" in caveats(ds)[0]
    assert not caveats(direct)


@pytest.mark.parametrize(
    ("screen", "more", "words"),
    [
        ("lattice.propagation", {"axis": "y"}, "b and c swapped"),
        ("lattice.transmission", {"cells": 1, "incidence_angle": 0.3}, "normal incidence"),
        ("lattice.homogenization", {"eps_host": 2.0}, "eps_host = 1"),
        ("waveguide.propagation", {"loading": "magnetic_longitudinal"}, "magnetic_transverse"),
    ],
)
def test_confirm_refuses_what_the_twin_cannot_solve(screen, more, words):
    rings = {name: x for name, x in DIPOLES.items() if name != "substrate_eps"}
    with pytest.raises(ms.InputError, match=words):
        quietly(screen, **rings, **more, frequency=3e9).metasweep.confirm()


@pytest.mark.filterwarnings("ignore::metasweep.PointWarning")
@pytest.mark.parametrize(
    ("cell", "frequency", "holder"),
    [
        (
            SMITH | {"setting": "parallel_plate", "cells": 1, "board_margin": 0.2 * MM},
            np.linspace(7e9, 16e9, 91),
            {},
        ),
        (
            BROADSIDE | {"setting": "guide", "cells": 1, "eps_feed": 22.0},
            np.linspace(4.5e9, 5.1e9, 41),
            {"guide_width": 8 * MM, "eps_feed": 22.0, "axial_mu": 1},
        ),
    ],
    ids=["plates", "guide"],
)
def test_retrieve_gives_back_the_models_own_values(cell, frequency, holder, tmp_path):
    ds = quietly("printed.transmission", **cell, substrate_loss_tangent=0.02, frequency=frequency)
    ds.metasweep.export(tmp_path / "sample.s2p")
    found = ms.retrieve(
        tmp_path / "sample.s2p", thickness=cell["c"] + 2 * cell.get("board_margin", 0), **holder
    )
    for name in ("eps_retrieved", "mu_retrieved", "q_retrieved"):
        np.testing.assert_allclose(found[name], ds[name], rtol=1e-5)


def test_a_file_holds_s22_and_lies_over_its_own_curves(tmp_path):
    cell = SMITH | {"setting": "lattice", "split_axis": "z", "cells": 1}
    ds = ms.evaluate("printed.transmission", **cell, frequency=np.linspace(8e9, 14e9, 13))
    np.testing.assert_allclose(ds.metasweep.network().s[:, 1, 1], ds.s22)
    ds.metasweep.export(tmp_path / "sample.s2p")
    axes = np.ravel(ds.metasweep.map(measured=tmp_path / "sample.s2p"))
    assert any("measured" in text.get_text() for legend in axes[0].figure.legends for text in legend.texts)


def test_a_sweep_over_the_relative_frequency_exports_in_hertz():
    ds = ms.evaluate(
        "printed.transmission", **SMITH, setting="lattice", cells=1, relative_frequency=[0.9, 1.1]
    )
    np.testing.assert_allclose(ds.metasweep.network().f, ds.frequency)


def test_a_sample_is_drawn(tmp_path):
    ds = ms.evaluate(
        "printed.transmission", **SMITH, setting="parallel_plate", cells=3, frequency=[9e9, 10e9]
    )
    ds.metasweep.draw(tmp_path / "cell.svg")
    assert "ring_size" in (tmp_path / "cell.svg").read_text()


def test_the_local_bands_of_real_rings_meet_the_exact_ones_for_long_waves():
    ds = ms.band_diagram("GZ", steps=8, **BROADSIDE, max_modes=3).isel(point=slice(2))
    assert ds.attrs["model"] == "printed.bands" and "frequency_static" not in ds
    np.testing.assert_allclose(ds.frequency_dynamic, ds.frequency, rtol=3e-3)
    with pytest.raises(ms.InputError, match="only a lattice has a zone"):
        ms.band_diagram("GZ", **BROADSIDE, setting="guide")


def test_the_contours_of_real_rings_lie_on_their_bands():
    ds = ms.isofrequency("xy", **BROADSIDE, relative_frequency=0.98)
    assert ds.medium.values.tolist() == ["exact", "dynamic"] and labels(ds.regime) == "open"
    exact = ds.sel(medium="exact").dropna("vertex", subset=["qx"]).isel(vertex=slice(None, None, 100))
    bands = ms.evaluate(
        "printed.bands",
        **BROADSIDE,
        setting="lattice",
        qx=exact.qx.reset_coords(drop=True),
        qy=exact.qy.reset_coords(drop=True),
        q=0.0,
        max_modes=3,
    )
    assert (
        exact.sizes["vertex"] > 3
        and (abs(bands.frequency / ds.frequency.item() - 1).min("mode") < 1e-3).all()
    )
