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
ROUNDING = 1e-8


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


def calls(number):
    """By model, its inputs: frequencies around the resonance, and below the Bragg frequency."""
    cell, loss, feeds = draw(number)
    found = {"printed.transmission": cell | loss | feeds, "printed.propagation": cell | loss}
    if cell["setting"] == "lattice":
        q = {"qx": 0.9 / cell["a"], "qy": -1.9 / cell["b"], "qz": 2.8 / cell["c"]}
        found |= {
            "printed.medium": cell | loss,
            "printed.permittivity": cell | loss | q,
            "printed.homogenization": cell,
        }
    f0 = quietly("printed.propagation", **cell, frequency=bragg_frequency(cell) / 10).f0.item()
    for model, inputs in found.items():
        top = 0.99 * bragg_frequency(cell, model in ("printed.propagation", "printed.transmission"))
        yield model, inputs | {"frequency": np.minimum(AROUND * np.fmin(f0, top / 1.7), top)}


@pytest.mark.slow
@pytest.mark.parametrize("number", range(lines(6)))
def test_no_point_fails_gains_power_or_depends_on_its_block(number):
    asked = dict(calls(number))
    found = {model: quietly(model, **inputs) for model, inputs in asked.items()}
    solve.prepared.cache_clear()
    for model, ds in found.items():
        assert not (ds.status == Status.FAILED).any(), model
        for index in ([4], [5, 3]):
            part = quietly(model, **asked[model] | {"frequency": asked[model]["frequency"][index]})
            for name, item in part.data_vars.items():
                np.testing.assert_array_equal(item, ds[name][index], err_msg=f"{model}: {name}")
        found[model] = ds.isel(frequency=ds.status.isin([Status.OK, Status.OUTSIDE_VALIDITY]).values)

    sample = found["printed.transmission"]
    assert np.isfinite(sample.s11 + sample.s21 + sample.s22 + sample.q).all()
    assert (sample.absorption > -ROUNDING).all()
    assert (abs(sample.s22) ** 2 + abs(sample.s21) ** 2 < 1 + ROUNDING).all()
    assert (found["printed.propagation"].q.imag <= 0).all()
    if "printed.medium" in found:
        assert np.isfinite(found["printed.medium"].mu).all()
        eps = found["printed.permittivity"].eps.values
        assert (np.linalg.eigvalsh((eps - np.swapaxes(eps, 1, 2).conj()) / 2j) < ROUNDING).all()
        verdict = found["printed.homogenization"]
        assert not (verdict.error_dynamic > 1).any() and verdict.valid[:1].all()
