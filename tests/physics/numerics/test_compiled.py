"""Deferring the machine code changes no value, and leaves numba as it was for other code."""

import gc
import io
import sys
import time

import numba
import numpy as np
import pytest

from metasweep.physics.numerics import deferred
from metasweep.physics.numerics.compile_progress import shown_compiling
from metasweep.physics.numerics.compiled import jit, kernel
from metasweep.physics.numerics.roots import bracket, narrow


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("METASWEEP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("metasweep.physics.numerics.compiled.KERNELS", {})


def new_functions():
    @jit
    def cube_root(value):
        if value < 0:
            raise ValueError("negative")
        search = bracket(0.0, -value, 9.0, 729.0 - value, 0.0)
        while not search.done:
            search = narrow(search, search.x**3 - value)
        return search.x

    @kernel
    def cube_roots(values):
        out = np.empty(len(values))
        for i in range(len(values)):
            out[i] = cube_root(values[i])
        return out

    return cube_root, cube_roots


def test_both_ways_of_compiling_give_the_same_values(tmp_path, monkeypatch):
    values = np.linspace(1, 500, 50)
    once = new_functions()[1](values)
    monkeypatch.setattr(deferred, "TESTED_VERSIONS", set())
    monkeypatch.setenv("METASWEEP_CACHE_DIR", str(tmp_path / "other"))
    assert np.array_equal(new_functions()[1](values), once)
    assert once == pytest.approx(np.cbrt(values), rel=1e-14)


def test_a_callee_can_be_called_from_python_and_from_plain_numba():
    cube_root, cube_roots = new_functions()
    with pytest.raises(ValueError, match="negative"):
        cube_roots(np.array([-1.0]))
    assert gc.isenabled()
    assert cube_root(27.0) == pytest.approx(3)
    assert numba.njit(lambda value: cube_root(value) + np.empty(2).size)(8.0) == pytest.approx(4)


def test_a_terminal_shows_that_compiling_moves(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with shown_compiling("pins.edges"):
        while terminal.getvalue().count("Compiling") < 2:
            time.sleep(0.01)
    first, second, *_, last = filter(None, terminal.getvalue().rpartition("\n")[2].split("\r"))
    assert "Compiling pins.edges" in first and first != second and last.isspace()
