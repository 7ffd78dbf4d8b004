"""The medium models against finite elements, closed forms and a separate code of the same method."""

import numpy as np
import pytest
from medium_designs import medium_cases
from reference import labels, quietly

from metasweep.physics.constants import C0

CASES = medium_cases()


def found(ds, name):
    if name == "regime":
        return labels(ds.regime)
    return ds.eps.values[..., 1, 1] if name == "eps_yy" else ds[name].values


def share_of_tolerance(value, expected, tolerance):
    """By frequency. A tensor is judged by its greatest entry."""
    if expected.dtype.kind in "bU":
        return np.where(value == expected, 0.0, np.inf)
    size = abs(expected).max(axis=(1, 2), keepdims=True) if expected.ndim == 3 else abs(expected)
    share = abs(value - expected) / (tolerance.get("atol", 0) + tolerance.get("rtol", 0) * size)
    return np.nan_to_num(share, nan=np.inf)


@pytest.mark.parametrize(
    "case",
    [case for case in CASES if case["model"] != "printed.bands" and case["kind"] != "published"],
    ids=lambda c: c["id"],
)
def test_a_case_agrees_once_all_its_frequencies_may_shift_alike(case):
    """A sharp resonance turns a mesh's small error of frequency into a large one of S."""
    inputs, tolerance = case["inputs"], case["tolerance"]

    def worst(shift):
        ds = quietly(case["model"], **inputs | {"frequency": np.array(inputs["frequency"]) * (1 + shift)})
        return max(
            share_of_tolerance(found(ds, name), x, tolerance).max() for name, x in case["expected"].items()
        )

    best = worst(0.0), 0.0
    for step in tolerance.get("shift", 0.0) / 2.0 ** np.arange(1, 6):
        if step and best[0] > 1:
            best = min(best, *((worst(shift), shift) for shift in (best[1] - step, best[1] + step)))
    assert best[0] <= 1


@pytest.mark.parametrize(
    "case", [case for case in CASES if case["model"] == "printed.bands"], ids=lambda c: c["id"]
)
def test_the_permittivity_has_a_wave_at_each_band(case):
    """At a band's frequency, eps(omega, q) - (q^2 - q q)/k^2 gains a positive eigenvalue."""
    inputs = {name: value for name, value in case["inputs"].items() if name != "max_modes"}
    q = np.array([inputs.get(name, 0.0) for name in ("qx", "qy", "qz")])
    expected = case["expected"]["frequency"].ravel()
    bands = quietly(
        "printed.bands", **{"q" if name == "qz" else name: x for name, x in case["inputs"].items()}
    )
    np.testing.assert_allclose(bands.frequency, expected, rtol=case["tolerance"]["rtol"])
    if inputs["substrate_eps"] == 1:  # its line wave has no mean field
        return
    frequency = np.outer(bands.frequency.values, [1 - 3e-4, 1 + 3e-4]).ravel()
    eps = quietly("printed.permittivity", **inputs, frequency=frequency).eps.values
    curl = (q @ q * np.eye(3) - np.outer(q, q)) / (2 * np.pi * frequency[:, None, None] / C0) ** 2
    below, above = (np.linalg.eigvalsh(eps - curl) > 0).sum(axis=1).reshape(-1, 2).T
    assert (above == below + 1).all()


def test_smiths_cell_has_the_published_band_of_negative_index():
    (case,) = (case for case in CASES if case["kind"] == "published")
    ds = quietly(case["model"], **case["inputs"])
    negative = ds.frequency.values[(ds.q_retrieved.real * C0 / (2 * np.pi * ds.frequency)).values < -0.3]
    np.testing.assert_allclose(
        negative[[0, -1]], case["expected"]["negative_index_band"], **case["tolerance"]
    )
