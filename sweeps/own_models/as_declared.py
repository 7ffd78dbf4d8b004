"""Giving a user's function its arguments in the types that its author wrote."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_MOST_WHOLE = 2**31  # a larger whole number is no count, and its square would overflow in NumPy


@dataclass(frozen=True, eq=False)
class AsDeclared:
    """A model's ``prepare``. A store holds options as text and undeclared numbers as floats; this undoes it.

    Attributes:
        options: For each option that was declared by other values than text, the value of each label.
        whole: The parameters that get an ``int`` wherever their value is a whole number.
    """

    options: Mapping[str, Mapping[str, Any]]
    whole: tuple[str, ...]
    vectorized: bool

    def __call__(self, **values: Any) -> dict[str, Any]:
        found = {
            name: known[values[name]] for name, known in self.options.items() if values[name] is not None
        }
        for name in self.whole:
            value = values[name]
            if value is None or (self.vectorized and value.ndim):  # its type must not depend on the block
                continue
            is_whole = (value == np.round(value)) & (np.abs(value) < _MOST_WHOLE)
            mixed = value.astype(object)
            mixed[is_whole] = value[is_whole].astype(np.int64).tolist()
            found[name] = mixed if mixed.ndim else mixed.item()
        return found
