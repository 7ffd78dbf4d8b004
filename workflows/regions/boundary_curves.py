"""Joining the points at which a boundary crosses grid lines into curves."""

import collections
import math

import numpy as np


def join(
    corners: np.ndarray, places: list[int], which: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The crossings in order along their curves, and the number of each one's curve, from 1.

    Two crossings are neighbours if they lie on sides of one cell of the grid. A closed curve ends with its
    first crossing again. Along one axis there are no cells, and each crossing is a curve of its own.

    Args:
        corners: The index of the grid point at which each crossing's piece of line begins.
        places: The positions in that index of the axes that were bisected.
        which: The one of these that each piece runs along.
        shares: How far along its piece each crossing lies, from 0 to 1.
    """
    if len(places) == 1:
        return np.arange(len(corners)), np.arange(1, len(corners) + 1)
    links = _links(corners, places, which, shares)
    order: list[int] = []
    curves: list[int] = []
    seen: set[int] = set()
    for start in sorted(range(len(links)), key=lambda i: len(links[i]) == 2):  # open curves, from one end
        if start not in seen:
            path = [start]
            seen.add(start)
            while onward := [other for other in links[path[-1]] if other not in seen]:
                path.append(onward[0])
                seen.add(onward[0])
            path += [start] * (len(links[start]) == 2)
            order += path
            curves += [curves[-1] + 1 if curves else 1] * len(path)
    return np.array(order, np.intp), np.array(curves, np.intp)


def _links(corners: np.ndarray, places: list[int], which: np.ndarray, shares: np.ndarray) -> list[list[int]]:
    cells = collections.defaultdict(list)
    for number, (corner, axis) in enumerate(zip(corners.tolist(), which.tolist(), strict=True)):
        cells[tuple(corner)].append(number)
        corner[places[1 - axis]] -= 1
        cells[tuple(corner)].append(number)
    spots = corners[:, places] + np.eye(2)[which] * shares[:, None]

    def length(pairs: list[tuple[int, int]]) -> float:
        return sum(math.dist(spots[first], spots[second]) for first, second in pairs)

    links: list[list[int]] = [[] for _ in corners]
    for members in cells.values():
        pairs = [(members[0], members[1])] if len(members) == 2 else []
        if len(members) == 4:  # a saddle: the curves cut off two corners, and the shorter way is taken
            a, b, c, d = sorted(members, key=which.__getitem__)
            pairs = min([(a, c), (b, d)], [(a, d), (b, c)], key=length)
        for first, second in pairs:
            links[first].append(second)
            links[second].append(first)
    return links
