"""Results that are known already, and copying them into those of another box."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..space.blocks import overlap, region_shape
from ..space.space import Region, Space
from .block import Results

#: Results, and where they lie.
Piece = tuple[Region, Results]
#: Fills in the results of a region that need no computing.
Prefill = Callable[[Space, Results], None]


def paste(results: Results, region: Region, pieces: Iterable[Piece]) -> Results:
    """Copy into the results of a region what the pieces know of it."""
    for place, piece in pieces:
        if (shared := overlap(region, place)) is None:
            continue
        here: Any = (*shared[0], ...)
        there: Any = (*shared[1], ...)
        known = piece.status[there] != 0
        for name, array in piece.arrays.items():
            if known.all():
                results.arrays[name][here] = array[there]
            else:
                results.arrays[name][here][known] = array[there][known]
        for position, message in piece.errors.items():
            index = np.unravel_index(position, region_shape(place))
            index = tuple(i + old.start - new.start for i, old, new in zip(index, place, region, strict=True))
            if all(0 <= i < size for i, size in zip(index, results.status.shape, strict=True)):
                flat = int(np.ravel_multi_index(index, results.status.shape)) if index else 0
                results.errors[flat] = message
    return results
