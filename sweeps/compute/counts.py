"""Counting points by status and reason, and saying in words what the counts mean."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...physics.record import Status
from ..errors import PointWarning

#: The number of points for each (status, reason code).
Tally = Counter[tuple[int, int]]

#: The statuses of points whose outputs mean something.
WITH_RESULT = (Status.OK, Status.OUTSIDE_VALIDITY)


def with_result(status: Any) -> Any:
    """Where statuses, in any kind of array, are among `WITH_RESULT`."""
    first, second = map(np.uint8, WITH_RESULT)  # or each status would be widened for the comparison
    return (status == first) | (status == second)


def tally(arrays: Mapping[str, np.ndarray]) -> Tally:
    status, reason = arrays["status"].ravel(), arrays["reason"].ravel()
    other = status != Status.OK
    codes, counts = np.unique(status[other].astype(np.uint16) << 8 | reason[other], return_counts=True)
    found = Counter({divmod(int(code), 256): int(count) for code, count in zip(codes, counts, strict=True)})
    return found + Counter({(int(Status.OK), 0): status.size - int(counts.sum())})


def count(counts: Tally, *statuses: Status) -> int:
    return sum(number for (status, _), number in counts.items() if status in statuses)


def explain(counts: Tally, messages: Sequence[str]) -> list[str]:
    """A line for each status and reason: "12 invalid: the ring is wider than its cell"."""
    return [
        f"{number:,} {Status(status).name.lower()}" + (f": {messages[reason]}" if reason else "")
        for (status, reason), number in sorted(counts.items())
    ]


def warn_of(counts: Tally, messages: Sequence[str], first_error: str | None = None) -> None:
    """One warning for all the points that are neither `ok` nor left out on purpose."""
    odd = Counter({key: n for key, n in counts.items() if key[0] not in (Status.OK, Status.EXCLUDED)})
    if odd:
        text = f"Of {counts.total():,} point(s), {'; '.join(explain(odd, messages))}."
        warnings.warn(text + (f" The first error: {first_error}" if first_error else ""), PointWarning, 3)
