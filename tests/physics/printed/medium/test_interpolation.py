"""The interpolation in frequency takes more nodes, halves its range or gives up, and is always right."""

import numpy as np
import pytest

from metasweep.physics.printed.medium.interpolation import Interpolant, Rule


@pytest.mark.parametrize(("pole", "calls"), [(30.0, [8]), (4.0, [8, 7]), (2.0001, None)])
def test_a_nearer_pole_costs_more_values_and_no_accuracy(pole, calls):
    asked = []

    def function(k):
        asked.append(len(k))
        return 1 / (pole - k[:, None])

    k = np.linspace(1, 2, 101)
    found = Interpolant(function, (1.0, 2.0), Rule(8, np.positive, np.positive), 1e-9)(k)
    np.testing.assert_allclose(found[:, 0], 1 / (pole - k), rtol=0, atol=1e-9)
    assert asked == calls if calls else 26 in asked  # the last quarter is computed as it is asked for
