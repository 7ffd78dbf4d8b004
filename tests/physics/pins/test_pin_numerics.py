"""The small matrix routines against LAPACK, and the Bessel tables against SciPy; the count at its hardest."""

import numpy as np
import pytest
from scipy import special

from metasweep.physics.pins import bessel, count, edges, lattice, matrices

ORDERS = np.arange(3)


def symmetric(rng, n):
    a = rng.normal(size=(n, n))
    return a + a.T


@pytest.mark.parametrize("n", [1, 2, 3, 10])
@pytest.mark.parametrize("kind", ["full", "graded", "diagonal", "repeated"])
def test_diagonalize(n, kind):
    rng = np.random.default_rng(n)
    scale = np.geomspace(1e4, 1, n)
    a = {
        "full": symmetric(rng, n),
        "graded": symmetric(rng, n) * scale * scale[:, None],
        "diagonal": np.diag(np.arange(n) - 1.0),
        "repeated": np.eye(n) + np.ones((n, n)),
    }[kind]
    values, vectors = np.empty(n), np.eye(n)
    matrices.diagonalize(a.copy(), n, values, vectors, np.empty(n))
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(n), atol=1e-14)
    np.testing.assert_allclose(vectors @ a @ vectors.T, np.diag(values), atol=1e-14 * abs(a).max())


def test_elimination_counts_negative_eigenvalues():
    rng = np.random.default_rng(0)
    for _ in range(50):
        a = symmetric(rng, 20)
        negative, determinant = matrices.eliminate(np.triu(a), 20)
        assert negative == (np.linalg.eigvalsh(a) < 0).sum()
        assert determinant == pytest.approx(np.linalg.det(a), rel=1e-7)

        small, upper = a[:3, :3], np.triu_indices(3)
        inverse, negative = lattice.invert(lattice.Symmetric(*small[upper]))
        assert negative == (np.linalg.eigvalsh(small) < 0).sum()
        np.testing.assert_allclose(inverse, np.linalg.inv(small)[upper], rtol=1e-8)


def test_bessel_functions():
    for x in np.linspace(1e-3, bessel.LARGEST_ARGUMENT, 777):
        np.testing.assert_allclose(bessel.plane_wave_parts(x), special.jv(ORDERS, x) / x**ORDERS, atol=1e-12)
    for x in np.linspace(1e-3, bessel.LARGEST_DISC, 50):
        expected = x * special.jvp(ORDERS, x) / special.jv(ORDERS, x)
        np.testing.assert_allclose(bessel.regular_slopes(x * x), expected, rtol=1e-10)
    for x in np.geomspace(1e-5, 1e6, 300):
        growing = ORDERS + x * special.ive(ORDERS + 1, x) / special.ive(ORDERS, x)
        decaying = x * special.kve(ORDERS + 1, x) / special.kve(ORDERS, x) - ORDERS
        np.testing.assert_allclose(bessel.regular_slopes(-x * x), growing, rtol=1e-10)
        np.testing.assert_allclose(bessel.decaying_slopes(x), decaying, rtol=1e-9)


@pytest.mark.slow
def test_the_search_keeps_clear_of_the_layers_resonance():
    """There K = 0, and Q is singular. Away from the zone's centre the second band lies well above it."""
    cells, rim = np.zeros(1, count.CELL), np.zeros(1, lattice.LATTICE)[0]
    count.set_cell(cells[0], 2.0, 0.2, 1.0, 1.0, False)
    lattice.set_radius(rim, 0.3)
    lattice.set_bloch_vector(rim, 2.0, 0.0)
    resonance = cells[0]["around"]["resonances"][:9].min()
    assert resonance == pytest.approx(np.pi / 2.2, rel=1e-4)
    for offset in (0.0, *np.geomspace(1e-15, 1e-3, 40), *-np.geomspace(1e-15, 1e-3, 40)):
        assert edges._excess(cells, rim, edges._SECOND, resonance * (1 + offset)) < 0
