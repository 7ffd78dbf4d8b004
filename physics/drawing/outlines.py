"""The edges of metal on a board. A point is the complex number up + j right, in m."""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import Complexes, Floats


class Outline(NamedTuple):
    """A closed edge of metal. From each point to the next it is an arc of that angle, or straight."""

    back: bool
    points: Complexes
    turns: Floats


#: Artwork: the outlines on each of the layers FRONT, BACK and BOARD that it has.
Layers = dict[str, list[Outline]]


def rectangle(back: bool, y: tuple[float, float], z: tuple[float, float]) -> Outline:
    corners = [complex(y[0], z[0]), complex(y[1], z[0]), complex(y[1], z[1]), complex(y[0], z[1])]
    return Outline(back, np.array(corners), np.zeros(4))
