"""A matrix product that NumPy would do with twice the work."""

from typing import Any

import numpy as np

from .compiled import Complexes


def real_product(real: Any, columns: Complexes) -> Complexes:
    """A real matrix, dense or sparse, times a complex one, at half the cost of a complex product."""
    return np.ascontiguousarray(real @ np.ascontiguousarray(columns).view(float)).view(complex)
