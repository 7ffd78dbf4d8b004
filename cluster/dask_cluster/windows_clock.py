"""Keeping dask's clock from hanging where Windows' own is finer than dask expects."""

import time
from typing import Any

from distributed import metrics

_READINGS = 100


def allow_fine_clock() -> None:
    """On Windows before Python 3.13, dask sets its clock once five of ten readings of the time are equal.

    That counts on a time that moves in steps of milliseconds. Under Wine it moves with each reading, and
    dask tries for ever. Such a clock needs only one reading.
    """
    clock = getattr(metrics.time, "__self__", None)
    if hasattr(clock, "resync") and len({time.time() for _ in range(_READINGS)}) > _READINGS // 10:
        type(clock).resync = _set_by_one_reading  # type: ignore[union-attr]


def _set_by_one_reading(clock: Any) -> None:
    clock.delta = clock.base_timer() - time.perf_counter()
