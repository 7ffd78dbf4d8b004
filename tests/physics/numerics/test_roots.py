import math

import numpy as np
import pytest

from metasweep.physics.numerics.roots import bracket, descend, narrow, valley


def solve(f, lo, f_lo, hi, f_hi):
    search = bracket(lo, f_lo, hi, f_hi, 0.0)
    while not search.done:
        search = narrow(search, f(search.x))
    return search


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e12])
def test_a_root_is_found_to_rounding_in_few_steps(scale):
    def f(x):
        return (x / scale) ** 3 - 2.0

    search = solve(f, 0.0, f(0.0), 5 * scale, f(5 * scale))
    assert search.x == pytest.approx(2 ** (1 / 3) * scale, rel=1e-15)
    assert search.steps < 15


def test_the_ends_may_be_poles():
    search = solve(lambda x: math.tan(x) - 1e6, -math.pi / 2, -math.inf, math.pi / 2, math.inf)
    assert search.x == pytest.approx(math.atan(1e6), rel=1e-15)


def test_no_sign_change_or_a_nan_gives_nan():
    assert math.isnan(solve(math.cos, 0.0, 1.0, 1.0, 0.5).x)
    assert math.isnan(solve(lambda x: math.nan, 0.0, -1.0, 1.0, 1.0).x)


def test_minima_are_found_inside_and_at_an_end():
    for centre in [*np.random.default_rng(0).uniform(0, 1, 20), -0.5, 1.5]:
        search = valley(0.0, 0.5, math.cosh(0.5 - centre), 1.0, 1e-7)
        while not search.done:
            search = descend(search, math.cosh(search.x - centre))
        assert search.best == pytest.approx(np.clip(centre, 0, 1), abs=3e-7)
