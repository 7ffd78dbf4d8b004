import numpy as np
import pytest

from metasweep.physics.numerics import lapack


@pytest.mark.parametrize("rows", [1, 2, 3])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("before", "keep"), [(np.nan, 0.0), (1.5, 2.0)])
def test_a_product_of_slices_is_that_of_numpy(rows, transposed, before, keep):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(4, 9))[:rows, 2:7], rng.normal(size=(9, 9))
    b = b[1:5, 2:7] if transposed else b[2:7, 1:5]
    whole = np.full((4, 6), before)
    how = lapack.TRANSPOSED if transposed else lapack.PLAIN
    lapack.multiply(a, lapack.PLAIN, b, how, whole[:rows, 1:5], -0.5, keep)
    expected = np.full((4, 6), before)
    expected[:rows, 1:5] = -0.5 * a @ (b.T if transposed else b) + (keep * before if keep else 0.0)
    np.testing.assert_allclose(whole, expected, rtol=1e-13)


def test_a_scipy_with_64_bit_integers_is_refused(monkeypatch):
    built = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    monkeypatch.setattr("scipy.show_config", lambda mode: built)
    lapack._refuse_64_bit_integers.cache_clear()
    with pytest.raises(RuntimeError, match="ILP64"), lapack.one_blas_thread():
        pass
