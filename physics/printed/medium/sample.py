"""The S-parameters of a row of cells between the two ends of `.feeds`."""

from typing import NamedTuple

import numpy as np

from ...numerics.compiled import Complexes, Floats, Integers
from .chain import Scattering, cascade, doubled


class Response(NamedTuple):
    """By number of cells and frequency. ``converted`` is the power from port 1 that leaves in other modes."""

    s11: Complexes
    s21: Complexes
    s22: Complexes
    converted: Floats


def responses(ends: list[Scattering], first: Scattering, following: Scattering, counts: Integers) -> Response:
    """The first cell is followed by doubled rows of the others.

    A row that is joined to the feed costs half of a doubling, so the longest row is two of half its length.
    """
    left, right, rows, found = cascade(ends[0], first), Scattering(*ends[1][::-1]), [following], []
    while 2 ** (len(rows) + 1) < counts.max():
        rows.append(doubled(rows[-1]))
    for count in counts.tolist():
        powers = [power for power in range(count.bit_length()) if (count - 1) >> power & 1]
        if powers and powers[-1]:
            powers[-1:] = [powers[-1] - 1] * 2
        total = left
        for power in powers:
            total = cascade(total, rows[power])
        total = cascade(total, right)
        others = np.concatenate([total.s11[:, 1:, 0], total.s21[:, 1:, 0]], axis=1)
        found.append(
            (total.s11[:, 0, 0], total.s21[:, 0, 0], total.s22[:, 0, 0], (abs(others) ** 2).sum(axis=1))
        )
    return Response(*(np.array(column) for column in zip(*found, strict=True)))
