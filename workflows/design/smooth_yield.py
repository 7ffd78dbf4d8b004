"""A smooth stand-in for a yield, which still has a slope where every draw passes or every draw fails.

A draw with the margin m counts as Phi(m / w) of a board that works, where Phi is the normal distribution
function and w a small share of the margin's scatter over the draws. The mean p of these is a kernel estimate
of the yield. The search works with the score s, where p = Phi(s). Far from the edge of the condition, s is
the margin of the draw that is nearest to that edge, in units of w.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

#: The scatter of a margin that has none, as a share of how much it varies among designs.
_LEAST_SCATTER = 1e-4


def scatter(gaps: np.ndarray, axis: int, *, is_drawn: bool) -> np.ndarray:
    """The width w of each gap. The infinite gaps of flags and rejects have no part in it."""
    is_finite = np.isfinite(gaps)
    count = np.maximum(1, is_finite.sum(axis, keepdims=True))
    mean = np.where(is_finite, gaps, 0).sum(axis, keepdims=True) / count
    std = np.sqrt(np.where(is_finite, (gaps - mean) ** 2, 0).sum(axis, keepdims=True) / count)
    # The best width for a distribution function falls as n^(-1/3) for n draws. Half of that adds under 2 %
    # to the scatter from 32 draws on. The points of an axis are exact, and need only the steps smoothed.
    share = gaps.shape[axis] ** (-1 / 3) / 2 if is_drawn else 1 / gaps.shape[axis]
    return np.asarray(share * np.hypot(std, _LEAST_SCATTER))


def mean_score(scores: np.ndarray, axis: int) -> np.ndarray:
    """The score of the mean of the scores' shares. Both tails are summed as logarithms, to keep digits."""
    passing, failing = (
        logsumexp(log_ndtr(sign * scores), axis=axis) - np.log(scores.shape[axis]) for sign in (1, -1)
    )
    return np.asarray(np.where(passing < failing, 1, -1) * ndtri_exp(np.minimum(passing, failing)))
