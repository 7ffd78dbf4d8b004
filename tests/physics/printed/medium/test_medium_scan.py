"""Seeded designs up to the limits and past them. METASWEEP_DESIGNS sets their number."""

import numpy as np
import pytest
from medium_designs import bragg_frequency
from printed_designs import draw_design
from reference import quietly
from spikes import lines

from metasweep.physics.printed.medium import solve
from metasweep.physics.record import Status

AROUND = np.array([0.01, 0.5, 0.9, 0.97, 1.0, 1.03, 1.3, 2.5])


def draw(number):
    """A cell, its loss, and its feeds. Every third is wild."""
    rng = np.random.default_rng([25, number])
    cell = draw_design(rng, wild=number % 3 == 2)
    cell["setting"] = str(rng.choice(["guide", "lattice", "lattice", "parallel_plate"]))
    loss, feeds = (
        {},
        {"cells": int(rng.choice([1, 2, 5, 30, 200])), "board_margin": rng.choice([0, 0.3]) * cell["c"]},
    )
    if "substrate_eps" in cell and rng.random() < 0.7:
        loss["substrate_loss_tangent"] = 10 ** rng.uniform(-4, -1)
    if "capacitance" in cell and rng.random() < 0.5:
        loss["capacitor_resistance"] = 10 ** rng.uniform(-2, 0.5)
    if not loss or rng.random() < 0.4:
        cell["metal_thickness"] = min(cell["strip_width"], cell["split_width"]) * rng.uniform(0.01, 0.2)
        loss |= {"conductivity": 10 ** rng.uniform(6, 8), "roughness": rng.uniform(0, 1e-6)}
    if cell["setting"] == "guide":
        feeds |= {
            "eps_feed": rng.choice([1.0, 10.0, 60.0]),
            "feed_width": cell["a"] * rng.choice([1, 2.5, 10]),
        }
    return cell, loss, feeds


def twice(model, **inputs):
    """The points around the resonance, below the Bragg frequency. Some are computed again, alone."""
    top = 0.99 * bragg_frequency(inputs, model in ("printed.propagation", "printed.transmission"))
    f0 = quietly(model, **inputs, frequency=0.9 * top).f0.item()
    frequency = np.unique(np.minimum(AROUND * np.fmin(f0, top / 1.3), top))
    ds = quietly(model, **inputs, frequency=frequency)
    assert not (ds.status == Status.FAILED).any(), ds.attrs
    solve.prepared.cache_clear()
    for index in ([4], [5, 1]):
        part = quietly(model, **inputs, frequency=frequency[index])
        for name, item in part.data_vars.items():
            np.testing.assert_array_equal(item, ds[name][index], err_msg=f"{model}: {name}")
    return ds.isel(frequency=ds.status.isin([Status.OK, Status.OUTSIDE_VALIDITY]))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(lines(6)))
def test_no_point_fails_gains_power_or_depends_on_its_block(number):
    cell, loss, feeds = draw(number)
    sample = twice("printed.transmission", **cell, **loss, **feeds)
    assert np.isfinite(sample.s11 + sample.s21 + sample.s22 + sample.q).all()
    assert (sample.absorption > -1e-9).all() and (
        abs(sample.s22) ** 2 + abs(sample.s21) ** 2 < 1 + 1e-9
    ).all()
    assert (twice("printed.propagation", **cell, **loss).q.imag <= 0).all()
    if cell["setting"] != "lattice":
        return
    assert np.isfinite(twice("printed.medium", **cell, **loss).mu).all()
    q = {
        f"q{axis}": share * np.pi / cell[period]
        for axis, period, share in zip("xyz", "abc", (0.3, -0.6, 0.9), strict=True)
    }
    eps = twice("printed.permittivity", **cell, **loss, **q).eps.values
    assert (np.linalg.eigvalsh((eps - np.swapaxes(eps, 1, 2).conj()) / 2j) < 1e-9).all()
    verdict = twice("printed.homogenization", **cell)
    assert not (verdict.error_dynamic > 1).any() and verdict.valid[:1].all()
