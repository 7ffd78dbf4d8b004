"""A smooth stand-in for a yield, which still has a slope where every draw passes or every draw fails.

A draw with the margin m counts as Phi(m / w) of a board that works, where Phi is the normal distribution
function and w a share of the margin's scatter over the draws. The mean p of these is a kernel estimate
of the yield. The search works with the score s, where p = Phi(s). Far from the edge of the condition, s is
the margin of the draw that is nearest to that edge, in units of w.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

#: The scatter of a margin that has none, as a share of how much it varies among designs.
_LEAST_SCATTER = 1e-4
_WIDEST = 0.8  # of the scatter; at 1, nothing would be left of the draws but their mean and std
_FEW_DRAWS = 20  # about as many as have one draw in the tail of a yield of 95 %


def in_widths(gaps: np.ndarray, axis: int, *, is_drawn: bool) -> np.ndarray:
    """Each gap in units of its width w. The infinite gaps of flags and rejects stay as they are."""
    is_finite = np.isfinite(gaps)
    count = np.maximum(1, is_finite.sum(axis, keepdims=True))
    mean = np.where(is_finite, gaps, 0).sum(axis, keepdims=True) / count
    std = np.sqrt(np.where(is_finite, (gaps - mean) ** 2, 0).sum(axis, keepdims=True) / count)
    share = _width_of_draws(gaps.shape[axis]) if is_drawn else min(_WIDEST, 1 / gaps.shape[axis])
    # Smoothing adds w^2 to the variance, so the gaps are first drawn together by as much.
    narrowed = mean + (gaps - mean) * np.sqrt(1 - share**2)
    return np.asarray(narrowed / (share * np.hypot(std, _LEAST_SCATTER)))


def _width_of_draws(count: int) -> float:
    """As a share of the scatter. The best width for a distribution function falls as count^(-1/3).

    Of a few dozen draws only one or two lie in a tail, and so the normal shape has to stand in for it.
    """
    return float(min(_WIDEST, max(count ** (-1 / 3) / 2, _FEW_DRAWS / count)))


def mean_score(scores: np.ndarray, axis: int) -> np.ndarray:
    """The score of the mean of the scores' shares. Both tails are summed as logarithms, to keep digits."""
    passing, failing = (
        logsumexp(log_ndtr(sign * scores), axis=axis) - np.log(scores.shape[axis]) for sign in (1, -1)
    )
    return np.asarray(np.where(passing < failing, 1, -1) * ndtri_exp(np.minimum(passing, failing)))
