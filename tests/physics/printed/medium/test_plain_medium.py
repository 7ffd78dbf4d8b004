"""The verdict and the sample against their plain forms, and the compiled loops against NumPy."""

import numpy as np
import plain_medium
import plain_medium_sample
import pytest
from medium_designs import BROADSIDE, EDGE_COUPLED, MM
from reference import labels, quietly

from metasweep.physics.printed.medium.elimination import eliminated, solved
from metasweep.physics.printed.medium.harmonic_sum import add_sums


def random(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize("cell", [BROADSIDE, EDGE_COUPLED | {"split_axis": "z"}], ids=["bc_srr", "srr"])
def test_the_verdict_is_that_of_the_plain_form(cell):
    sweep = [0.3, 0.85, 0.945, 0.985, 1.06, 1.5]
    f0, regime, errors, chi = plain_medium.homogenization(sweep, **cell)
    ds = quietly("printed.homogenization", **cell, relative_frequency=sweep)
    np.testing.assert_allclose(ds.f0, f0, rtol=5e-4)
    assert labels(ds.regime).tolist() == regime.tolist() and len(set(regime)) > 1
    np.testing.assert_allclose(ds.error_dynamic, errors, atol=3e-3)
    np.testing.assert_allclose(
        np.arctan(ds.chi_dynamic), np.arctan(chi), rtol=5e-3, atol=2e-5
    )  # it has a pole


@pytest.mark.parametrize(
    "cell",
    [
        EDGE_COUPLED | {"setting": "lattice", "split_axis": "z", "substrate_loss_tangent": 0.02},
        EDGE_COUPLED | {"setting": "guide", "eps_feed": 60.0},
        BROADSIDE | {"setting": "guide", "feed_width": 80 * MM, "substrate_loss_tangent": 0.02},
    ],
    ids=["slab", "filled", "wide"],
)
def test_the_sample_is_that_of_the_plain_form(cell):
    """Both guides' sweeps pass cut-offs of their feeds. The quadratures differ by 0.1 % of a wave's phase."""
    sweep = np.linspace(0.71, 1.31, 13)
    f0, s11, s21 = plain_medium_sample.transmission(sweep, cells=3, **cell)
    ds = quietly("printed.transmission", **cell, cells=3, relative_frequency=sweep)
    np.testing.assert_allclose(ds.f0, f0, rtol=5e-4)
    np.testing.assert_allclose([ds.s11, ds.s21], [s11, s21], atol=0.01)
    np.testing.assert_allclose(abs(ds.s21), abs(s21), rtol=0.03)


@pytest.mark.parametrize("size", [1, 2, 4, 5, 11, 32])
def test_elimination_is_lapacks(size):
    rng = np.random.default_rng(size)
    matrices, sides = random(rng, 2, 3, size, size), random(rng, size, 7)
    matrices[..., 0, 0] *= size == 1  # so that it must pivot
    np.testing.assert_allclose(solved(matrices, sides), np.linalg.solve(matrices, sides), atol=1e-9)
    whole = random(rng, 3, size + 4, size + 4)
    for start, stop in ((1, size + 1), (0, size), (2, 2)):
        expected = plain_medium.without(whole, slice(start, stop))
        np.testing.assert_allclose(eliminated(whole, start, stop), expected, atol=1e-9)


def test_a_singular_matrix_gives_nan_and_spares_its_stack():
    found = solved(np.array([np.ones((2, 2)), np.full((2, 2), np.nan), 2 * np.eye(2)]), np.ones((2, 1)))
    assert np.isnan(found[:2]).all() and (found[2] == 0.5).all()


@pytest.mark.parametrize(("size", "faces"), [(1, 1), (7, 1), (5, 2), (12, 2)])
def test_the_sum_over_harmonics_is_the_complex_product(size, faces):
    rng = np.random.default_rng(size)
    amplitudes, weights, place = (
        random(rng, 2, size, faces, 9),
        rng.normal(size=(2, 3, 3, 9)),
        np.array([1, 0, 1]),
    )
    own, across = weights[:, :, 0], weights[:, :, 1] + 1j * weights[:, :, 2]
    impedance = np.array([[own, across.conj()], [across, own]])[:faces, :faces]
    expected = np.einsum("qifh,fgkqh,qjgh->kqij", amplitudes[place].conj(), impedance, amplitudes[place])
    found = np.ones(expected.shape, complex)
    add_sums(amplitudes, place, weights, 1j, found)
    np.testing.assert_allclose(found, 1 + 1j * expected, atol=1e-12)
