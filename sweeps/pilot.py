"""A pilot: a few boxes of the space, computed to learn what a point costs and whether the model works."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from .blocks import Blocks, largest_block, overlap, region_shape
from .compute import Results, compute
from .record import Status
from .space import Region, Space

#: Results that are known already, and where they lie.
Piece = tuple[Region, Results]
#: Fills in the results of a region that need no computing.
Prefill = Callable[[Space, Results], None]

_FEWEST_PROBES, _MOST_PROBES = 20, 200
_PROBE_SECONDS = 10.0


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
        start = time.perf_counter()
        compute(part, results)
        seconds = time.perf_counter() - start
        self.failed += int(np.count_nonzero(results.status[new] == Status.FAILED))
        self.worked += int(np.isin(results.status, (Status.OK, Status.OUTSIDE_VALIDITY)).sum())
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


def fly(space: Space, prefill: Prefill | None = None, seconds: float = 0.02, boxes: int = 8) -> Pilot:
    """Grow a box until it takes that many seconds, then time several of that size all over the space.

    A built-in kernel may be compiled on the way, so a box of it that is suddenly slow is timed again.
    """
    pilot, rng = Pilot(), np.random.default_rng(0)
    most = min(space.size, largest_block(space) // 4 or 1)
    size = 1 if space.model.source else 16
    timed: list[tuple[float, int]] = []
    while len(timed) < boxes and sum(spent for spent, _ in timed) < 100 * seconds:
        blocks = Blocks.of_size(space, min(size, most))
        number = int((len(timed) + rng.random()) / boxes * len(blocks))
        spent, new = pilot.visit(space, blocks.region(number), prefill)
        if spent > 5 * seconds and not space.model.source:
            spent, new = pilot.visit(space, blocks.region(number), prefill)
        if pilot.hopeless and probe(space, prefill, pilot).hopeless:
            return pilot
        starting = len(pilot.pieces) == 1 and spent < 100 * seconds  # a first call may load what it needs
        if not timed and size < most and (spent < seconds or starting):
            size *= 4 if spent < seconds else 1
        else:
            timed.append((spent, new))
            if len(blocks) == 1:
                break
    pilot.seconds_per_point = sum(spent for spent, _ in timed) / max(1, sum(new for _, new in timed))
    return pilot


def probe(space: Space, prefill: Prefill | None = None, pilot: Pilot | None = None) -> Pilot:
    """Try single points all over the space, two corners first, until one works."""
    pilot, start = pilot or Pilot(), time.perf_counter()
    points = Blocks.of_size(space, 1)
    count = min(space.size, max(_FEWEST_PROBES, min(_MOST_PROBES, space.size // 10)))
    drawn = np.random.default_rng(1).choice(space.size, count, replace=False)
    for tried, number in enumerate([0, space.size - 1, *drawn.tolist()]):
        if pilot.worked or (tried > _FEWEST_PROBES and time.perf_counter() - start > _PROBE_SECONDS):
            break
        pilot.visit(space, points.region(number), prefill)
    return pilot
