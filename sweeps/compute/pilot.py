"""A pilot: a few boxes of the space, computed to learn what a point costs and whether the model works."""

import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ...physics.record import Status
from ..space.blocks import Blocks, largest_block, overlap, region_shape
from ..space.space import Region, Space
from .block import Results, compute
from .counts import count, tally

#: Results that are known already, and where they lie.
Piece = tuple[Region, Results]
#: Fills in the results of a region that need no computing.
Prefill = Callable[[Space, Results], None]

_FEWEST_PROBES, _MOST_PROBES = 20, 200
_PROBE_SECONDS = 10.0
_SLOW_SECONDS = 0.25


@dataclass
class Pilot:
    """``pieces`` holds the results, so that a user's function is not called twice for one point."""

    seconds_per_point: float = 0.0
    pieces: list[Piece] = field(default_factory=list)
    failed: int = 0
    worked: int = 0
    error: str = ""

    @property
    def hopeless(self) -> bool:
        """Whether the model raised at every point that was tried."""
        return self.failed > 0 and self.worked == 0

    def pieces_in(self, region: Region) -> list[Piece]:
        return [piece for piece in self.pieces if overlap(piece[0], region) is not None]

    def visit(self, space: Space, region: Region, prefill: Prefill | None) -> tuple[float, int]:
        """Compute a box, and return the seconds that it took and the points that were new."""
        part = space.part(region)
        results = paste(Results.empty(part), region, self.pieces if space.model.source else ())
        if prefill is not None:
            prefill(part, results)
        new = results.status == Status.PENDING
        clock = time.perf_counter if space.model.source else time.thread_time  # a user's function may wait
        start = clock()
        compute(part, results)
        seconds = clock() - start
        self.failed += int(np.count_nonzero(results.status[new] == Status.FAILED))
        self.worked += count(tally(results.arrays), Status.OK, Status.OUTSIDE_VALIDITY)
        self.error = self.error or next(iter(results.errors.values()), "")
        self.pieces.append((region, results))
        return seconds, int(np.count_nonzero(new))


def paste(results: Results, region: Region, pieces: Iterable[Piece]) -> Results:
    """Copy into the results of a region what the pieces know of it."""
    for place, piece in pieces:
        if (shared := overlap(region, place)) is None:
            continue
        for name, array in piece.arrays.items():
            results.arrays[name][shared[0]] = array[shared[1]]
        for position, message in piece.errors.items():
            index = np.unravel_index(position, region_shape(place))
            index = tuple(
                i + there.start - here.start for i, there, here in zip(index, place, region, strict=True)
            )
            if all(0 <= i < size for i, size in zip(index, results.status.shape, strict=True)):
                results.errors[int(np.ravel_multi_index(index, results.status.shape)) if index else 0] = (
                    message
                )
    return results


def run_pilot(space: Space, prefill: Prefill | None = None, seconds: float = 0.008, places: int = 8) -> Pilot:
    """At several places across the space, grow a box until its points take that many seconds.

    Each place starts small, since one where points are excluded or invalid tells nothing of the next.
    """
    pilot, rng = Pilot(), np.random.default_rng(0)
    most = min(space.size, largest_block(space) // 16 or 1)
    rates, total = [], 0.0
    for place in range(places):
        centre = min(int((place + rng.random()) / places * space.size), space.size - 1)
        size, times = 1 if space.model.source else 16, []
        while True:
            region = Blocks.of_size(space, min(size, most)).around(centre)
            spent, new = pilot.visit(space, region, prefill)
            if spent > 8 * seconds and not space.model.source:  # it may have been compiled just now
                spent, new = pilot.visit(space, region, prefill)
            if pilot.hopeless and probe(space, prefill, pilot).hopeless:
                return pilot
            times.append(spent)
            if size >= most or _settled(times, seconds):
                break
            size *= 4
        rates += [spent / new] if new else []
        total += spent
        if size >= space.size == most or (total > 10 * _SLOW_SECONDS and len(rates) > 1):
            break
    pilot.seconds_per_point = statistics.fmean(rates or [0.0])
    return pilot


def _settled(times: list[float], seconds: float) -> bool:
    """Whether the last of the times of boxes, each four times the one before, is the cost of its points.

    It is not while the fixed cost of a call prevails, nor if it jumped as a pause of the process makes it.
    """
    *before, last = times
    if last > _SLOW_SECONDS:
        return last > 4 * _SLOW_SECONDS or bool(before and last < 6 * before[-1])
    return bool(before) and max(seconds, 3 * min(before)) < last < 6 * before[-1]


def probe(space: Space, prefill: Prefill | None = None, pilot: Pilot | None = None) -> Pilot:
    """Try single points all over the space, two corners first, until one works."""
    pilot, start = pilot or Pilot(), time.perf_counter()
    points = Blocks.of_size(space, 1)
    tries = min(space.size, max(_FEWEST_PROBES, min(_MOST_PROBES, space.size // 10)))
    drawn = np.random.default_rng(1).choice(space.size, tries, replace=False)
    for tried, number in enumerate([0, space.size - 1, *drawn.tolist()]):
        if pilot.worked or (tried > _FEWEST_PROBES and time.perf_counter() - start > _PROBE_SECONDS):
            break
        pilot.visit(space, points.region(number), prefill)
    return pilot
