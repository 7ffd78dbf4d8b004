import pytest

from metasweep.physics.numerics import lapack


def test_a_scipy_with_64_bit_integers_is_refused(monkeypatch):
    built = {"Build Dependencies": {"blas": {"cython blas ilp64": True}}}
    monkeypatch.setattr("scipy.show_config", lambda mode: built)
    lapack._refuse_64_bit_integers.cache_clear()
    with pytest.raises(RuntimeError, match="ILP64"), lapack.one_blas_thread():
        pass
