"""The Pareto front of many points, by the divide and conquer of Kung, Luccio and Preparata (1975).

It takes n log n steps for two or three goals, even where most points are on the front.
"""

import numpy as np

_FEW = 64  # this many points are compared pair by pair


def on_front(costs: np.ndarray) -> np.ndarray:
    """Which rows no other row beats, by being no greater in any column and less in one. There is no NaN."""
    order = np.lexsort(costs.T[::-1])
    ranked = costs[order]
    is_new = np.ones(len(costs), bool)
    is_new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    found = np.empty(len(costs), bool)
    # Among distinct rows in this order, only an earlier one can beat a row, and the first column is settled.
    found[order] = _uncovered(ranked[is_new, 1:])[np.cumsum(is_new) - 1]
    return found


def beaten(costs: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Which rows are beaten by one of a front."""
    # No row of a front beats another, so a row that lies between two of them equals both.
    return _covered(costs, front) & ~_covered(-costs, -front)


def _pairs(rows: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    return np.asarray((rivals[None] <= rows[:, None]).all(axis=2))


def _uncovered(rows: np.ndarray) -> np.ndarray:
    """Which rows have no earlier row that is no greater in any column."""
    found = np.arange(len(rows)) == 0
    if rows.shape[1] == 0:
        return found
    if rows.shape[1] == 1:
        found[1:] = rows[1:, 0] < np.minimum.accumulate(rows[:-1, 0])
        return found
    if len(rows) <= _FEW:
        return np.count_nonzero(np.tril(_pairs(rows, rows), -1), axis=1) == 0
    half = len(rows) // 2
    found[:half] = _uncovered(rows[:half])
    rest = half + np.flatnonzero(~_covered(rows[half:], rows[:half][found[:half]]))
    found[rest] = _uncovered(rows[rest])
    return found


def _covered(rows: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    """Which rows have a rival that is no greater in any column."""
    if len(rows) * len(rivals) <= _FEW**2:
        return np.count_nonzero(_pairs(rows, rivals), axis=1) > 0
    if rows.shape[1] <= 2:
        ranked = rivals[np.argsort(rivals[:, 0])]
        count = np.searchsorted(ranked[:, 0], rows[:, 0], side="right")
        return (count > 0) & (np.minimum.accumulate(ranked[:, -1])[count - 1] <= rows[:, -1])
    pivot = np.partition(rivals[:, 0], len(rivals) // 2)[len(rivals) // 2]
    high = rows[:, 0] >= pivot
    found = np.empty(len(rows), bool)
    found[~high] = _covered(rows[~high], rivals[rivals[:, 0] < pivot])
    found[high] = _covered(rows[high, 1:], rivals[rivals[:, 0] <= pivot, 1:])
    rest = high & ~found
    found[rest] = _covered(rows[rest], rivals[rivals[:, 0] > pivot])
    return found
