"""The Pareto front of many points, by the divide and conquer of Kung, Luccio and Preparata (1975).

It takes n log n steps for two or three goals, even where most points are on the front.
"""

import numpy as np

_FEW = 64  # this many points are compared pair by pair
_CACHED_BITS = 14  # a group of 2^14 rows is finished on its own, while it is in the processor's cache


def on_front(costs: np.ndarray) -> np.ndarray:
    """Which rows no other row beats, by being no greater in any column and less in one. There is no NaN."""
    order = _sorted_by(*costs.T)
    ranked = costs[order]
    is_new = np.ones(len(costs), bool)
    is_new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    found = np.empty(len(costs), bool)
    # Among distinct rows in this order, only an earlier one can beat a row, and the first column is settled.
    found[order] = _uncovered(ranked[is_new, 1:])[np.cumsum(is_new) - 1]
    return found


def _sorted_by(*columns: np.ndarray) -> np.ndarray:
    """The stable order by the first column, then the others. Without ties a much faster sort gives it."""
    order = np.argsort(columns[0])
    first = columns[0][order]
    return np.lexsort(columns[::-1]) if (first[1:] == first[:-1]).any() else order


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
    if rows.shape[1] == 2 and len(rows) > _FEW:
        return _uncovered_in_plane(rows)
    if len(rows) <= _FEW:
        return np.count_nonzero(np.tril(_pairs(rows, rows), -1), axis=1) == 0
    half = len(rows) // 2
    found[:half] = _uncovered(rows[:half])
    rest = half + np.flatnonzero(~_covered(rows[half:], rows[:half][found[:half]]))
    found[rest] = _uncovered(rows[rest])
    return found


def _uncovered_in_plane(rows: np.ndarray) -> np.ndarray:
    """`_uncovered` for two columns, with all the halves of one depth of its recursion taken in one step.

    The rows stay grouped by the leading bits of their position, and sorted by the first column within a
    group. There a row of the later half is covered if the earlier half's running minimum has reached it.
    """
    count = len(rows)
    index = _sorted_by(rows[:, 0]).astype(np.int32)
    rank = np.unique(rows[:, 1], return_inverse=True)[1].astype(np.int32)[index]
    index, rank = _sift(index, rank, range(_CACHED_BITS, count.bit_length()), count)
    starts = np.flatnonzero(np.diff(index >> _CACHED_BITS)) + 1
    found = np.zeros(count, bool)
    for group in zip(np.split(index, starts), np.split(rank, starts), strict=True):
        found[_sift(*group, range(min(_CACHED_BITS, count.bit_length())), count)[0]] = True
    return found


def _sift(index: np.ndarray, rank: np.ndarray, bits: range, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are left after the depths at which these bits of the position tell the halves apart."""
    for bit in reversed(bits):
        late, group = (index >> bit & 1).astype(bool), index >> (bit + 1)
        # Each group lies wholly below the one before, so that a running minimum starts afresh in it.
        lowered = rank - (count + 1) * np.cumsum(np.diff(group, prepend=0) != 0)
        least = np.minimum.accumulate(np.where(late, count, lowered))
        kept = np.concatenate([np.flatnonzero(~late), np.flatnonzero(late & (lowered < least))])
        index, rank = index[kept], rank[kept]
    return index, rank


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
