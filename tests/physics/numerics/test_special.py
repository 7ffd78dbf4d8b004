import math

import mpmath
import numpy as np
import pytest

from metasweep.physics.numerics.special import ZETA3, bessel_k0, bessel_k1, clausen2, clausen3

RNG = np.random.default_rng(0)
ANGLES = [*RNG.uniform(-12, 12, 40), 1e-300, 1e-9, 2.0943, 2.0945, math.pi, -math.pi, 2 * math.pi, 1e6]
ARGUMENTS = [*np.geomspace(1e-3, 700, 40), *(1 / RNG.uniform(0, 1, 40)), 1e-300, 1.0, 1 + 1e-15, 2.0, 16.0]


def test_clausen_functions_are_parts_of_polylogarithms():
    with mpmath.workdps(30):
        for x in ANGLES:
            assert clausen2(x) == pytest.approx(float(mpmath.clsin(2, x).real), rel=1e-15, abs=4e-16)
            assert clausen3(x) == pytest.approx(float(mpmath.clcos(3, x).real), rel=1e-15, abs=4e-16)


@pytest.mark.parametrize(("order", "function"), [(0, bessel_k0), (1, bessel_k1)])
def test_bessel_functions(order, function):
    for x in ARGUMENTS:
        assert function(x) == pytest.approx(float(mpmath.besselk(order, x)), rel=2e-15, abs=0)


def test_ends_of_the_range():
    assert (clausen2(0.0), clausen3(0.0)) == (0.0, ZETA3)
    assert abs(clausen2(1e300)) < 1.015
    assert bessel_k0(0.0) == bessel_k1(0.0) == math.inf
    assert bessel_k0(1e300) == bessel_k1(math.inf) == 0.0
    assert all(math.isnan(f(math.nan)) for f in (clausen2, clausen3, bessel_k0, bessel_k1))
    assert math.isnan(bessel_k0(-1.0))
