"""Cutting a space into blocks: boxes of one shape, each a task and a chunk of every array."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from .layout import point_bytes
from .space import Region, Space

BLOCK_SECONDS = 0.5

_MOST_POINTS = 2**20
_MOST_BYTES = 2**24
_MOST_BLOCKS = 10**6  # past this, longer blocks are better than more files


@dataclass(frozen=True)
class Blocks:
    """A grid of blocks over a space, numbered in C order. Those at the far edges may be smaller."""

    shape: tuple[int, ...]
    block_shape: tuple[int, ...]

    @classmethod
    def of_size(cls, space: Space, points: float, *, cut_designs: bool = False) -> "Blocks":
        """Blocks of at most that many points, whole along the dimensions that the kernel shares work on.

        They hold all of a design's `Space.design_points`, if those fit in memory, unless ``cut_designs``.
        """
        if not cut_designs and points < space.design_points:
            points = min(space.design_points, largest_block(space))
        block = [1] * len(space.shape)
        room = max(1, int(points))
        for axis in reversed(space.kernel_order()):
            size = space.shape[axis]
            block[axis] = math.ceil(size / math.ceil(size / room))  # equal parts
            room = max(1, room // size)
        return cls(space.shape, tuple(block))

    @classmethod
    def for_cost(cls, space: Space, seconds_per_point: float, seconds: float = BLOCK_SECONDS) -> "Blocks":
        """Blocks that take about that long, unless they would take too much memory."""
        points = max(seconds / max(seconds_per_point, 1e-12), space.size / _MOST_BLOCKS)
        return cls.of_size(space, min(points, largest_block(space)))

    @functools.cached_property
    def grid(self) -> tuple[int, ...]:
        return tuple(math.ceil(size / step) for size, step in zip(self.shape, self.block_shape, strict=True))

    def __len__(self) -> int:
        return math.prod(self.grid)

    def position(self, number: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(number, self.grid)) if self.grid else ()

    def number(self, position: tuple[int, ...]) -> int:
        return int(np.ravel_multi_index(position, self.grid)) if self.grid else 0

    def region(self, number: int) -> Region:
        steps = zip(self.position(number), self.block_shape, self.shape, strict=True)
        return tuple(slice(i * step, min((i + 1) * step, size)) for i, step, size in steps)

    def around(self, point: int) -> Region:
        """The region of the block that holds a point, given by its flat position in the space."""
        return self.region(int(self.holding(np.asarray(point))))

    def holding(self, points: np.ndarray) -> np.ndarray:
        """The number of the block of each point, given by its flat position in the space."""
        if not self.shape:
            return np.zeros_like(points)
        index = zip(np.unravel_index(points, self.shape), self.block_shape, strict=True)
        return np.asarray(np.ravel_multi_index([i // step for i, step in index], self.grid))

    def touching(self, region: Region) -> list[int]:
        """The numbers of the blocks that overlap a region."""
        cuts = zip(region, self.block_shape, strict=True)
        spans = (range(cut.start // step, (cut.stop - 1) // step + 1) for cut, step in cuts)
        return [self.number(position) for position in itertools.product(*spans)]

    def points(self, chosen: np.ndarray) -> int:
        """The number of points in the blocks where ``chosen``, a mask by block number, holds."""
        counts = np.ones((), np.int64)
        for size, step in zip(self.shape, self.block_shape, strict=True):
            counts = np.multiply.outer(counts, np.diff([*range(0, size, step), size]))
        return int(counts.ravel()[chosen].sum())


def largest_block(space: Space) -> int:
    return max(1, min(_MOST_POINTS, _MOST_BYTES // point_bytes(space)))


def region_shape(region: Region) -> tuple[int, ...]:
    return tuple(cut.stop - cut.start for cut in region)


def is_inside(inner: Region, outer: Region) -> bool:
    return all(b.start <= a.start and a.stop <= b.stop for a, b in zip(inner, outer, strict=True))


def overlap(first: Region, second: Region) -> tuple[Region, Region] | None:
    """The box that two regions share, as an index into each of them."""
    shared = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True)]
    if any(start >= stop for start, stop in shared):
        return None
    inside = [
        tuple(
            slice(start - cut.start, stop - cut.start)
            for (start, stop), cut in zip(shared, region, strict=True)
        )
        for region in (first, second)
    ]
    return inside[0], inside[1]
